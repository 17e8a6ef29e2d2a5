"""The parts of the benchmark that time the five plans."""

import json
import sys

from bench import DATE, Bench
from measure import HERE, in_turns, script, size, table

THREE_METHODS = "[prospective, zillmer, illinois]"
ALL_METHODS = (
    "[prospective, retrospective, fackler, zillmer, illinois, fpt, crvm, new_jersey, canadian, ohio,"
    " premium_sufficiency]"
)


def peers(bench: Bench) -> None:
    rows = []
    for job, policies, form in (
        ("net_reserves", bench.policies, None),
        ("schedule", bench.policies // 10, None),
        ("net_reserves", bench.policies, "csv"),
    ):
        portfolio = bench.portfolio(policies, form)
        outputs = [bench.folder / "out" / name for name in ("ours", "polars", "duckdb")]
        commands = {outputs[0]: bench.ours(HERE / f"{job}.yaml", portfolio, outputs[0])}
        for out in outputs[1:]:
            commands[out] = [sys.executable, HERE / "peer.py", out.name, job, portfolio, out]
        ours, *others = in_turns(commands, bench.runs)
        gap = max(float(script("agree.py", outputs[0] / DATE, out)) for out in outputs[1:])
        speed = min(peer.seconds for peer in others) / ours.seconds
        bulk = size(outputs[0]) / min(size(out) for out in outputs[1:])
        name = f"`{job}`{' from CSV' if form else ''}, {policies:,}"
        rows.append([name, ours, *others, f"{speed:.2f}×", f"{bulk:.2f}×", f"{gap:.0e}"])
    table(["job, policies", "cadangan", "Polars", "DuckDB", "speed", "file size", "totals differ by"], *rows)


def cliffs(bench: Bench) -> None:
    policies = bench.policies // 10
    job = (HERE / "net_reserves.yaml").read_text()
    products = job[job.index("  TERM:") : job.index("methods:")]
    cases = {
        "the plain job": (None, []),
        "credit life, a rate and term for each loan": (
            "loans",
            [(products, "  LOAN: { plan: credit_life, zillmer: { allowance: 0.03 } }\n")],
        ),
        "joint lives with ratings": ("joint", []),
        "all eleven methods": (None, [(THREE_METHODS, ALL_METHODS)]),
        "the run-off table": (None, [("liability]", "liability, runoff]")]),
        "100,000 groups": ("groups", [("[product, branch]", "[agent]")]),
        "one row group": ("one_row_group", []),
    }
    commands = {}
    for index, (variation, changes) in enumerate(cases.values()):
        output = bench.folder / "out" / f"case{index}"
        commands[output] = bench.ours(
            bench.net_reserves_with(output.name, *changes), bench.portfolio(policies, variation), output
        )
    rows, plain = [], 0.0
    for name, output, figures in zip(cases, commands, in_turns(commands, bench.runs), strict=True):
        manifest = json.loads((output / DATE / "manifest.json").read_text())
        values = manifest["rows"]["valued"] * len(manifest["totals"])
        if "run-off" in name:
            values += len(manifest["totals"]) * int(script("years_ahead.py", bench.portfolio(policies), output / DATE))
        cost = figures.seconds / values
        plain = plain or cost
        rows.append([name, figures, f"{values:,}", f"{cost / plain:.2f}×"])
    table([f"{policies:,} policies", "time, memory", "reserves computed", "cost of each"], *rows)


def growth(bench: Bench) -> None:
    sizes = [(bench.policies // 10, None), (bench.policies, None), (bench.policies, "tenfold")]
    outputs = [bench.folder / "out" / f"growth{index}" for index in range(len(sizes))]
    commands = {
        output: bench.ours(HERE / "net_reserves.yaml", bench.portfolio(policies, variation), output)
        for output, (policies, variation) in zip(outputs, sizes, strict=True)
    }
    rows, before = [], None
    for output, figures in zip(outputs, in_turns(commands, bench.runs), strict=True):
        valued = json.loads((output / DATE / "manifest.json").read_text())["rows"]["valued"]
        rows.append([f"{valued:,}", figures, f"{figures.seconds / before:.1f}×" if before else ""])
        before = figures.seconds
    table(["`net_reserves`, policies", "time, memory", "against the row above"], *rows)


def lookups(bench: Bench) -> None:
    policies = bench.policies // 10
    cases = [(policies // 10, None), (policies, None), (policies, "hundred_files")]
    commands = {}
    for index, (count, variation) in enumerate(cases):
        output, ratings = bench.folder / "out" / f"lookup{index}", bench.portfolio(count, "ratings")
        portfolio = f"{{ path: none, lookups: [{{ path: '{ratings}', by: [policy_id] }}] }}"
        pipeline = bench.net_reserves_with(output.name, ("portfolio.parquet", portfolio))
        commands[output] = bench.ours(pipeline, bench.portfolio(count, variation), output)
    rows, before = [], None
    for (count, variation), figures in zip(cases, in_turns(commands, bench.runs), strict=True):
        name = f"{count:,}{', in 100 files' if variation else ''}"
        rows.append([name, figures, f"{figures.seconds / before:.1f}×" if before else ""])
        before = figures.seconds
    table(["policies, each with its own row in a look-up", "time, memory", "against the row above"], *rows)


def lifelib(bench: Bench) -> None:
    rows = []
    for policies in (bench.policies // 1000, bench.policies // 100, bench.policies // 10):
        folder = bench.folder / f"lifelib-{policies}"
        script("basic_term.py", "prepare", folder, str(policies))
        output = folder / "out"
        [ours] = in_turns({output: [bench.program, "run", folder / "basic_term.yaml", "--output", output]}, bench.runs)
        valued = json.loads(next(output.glob("*/manifest.json")).read_text())["rows"]["valued"]
        theirs = json.loads(script("basic_term.py", "compare", folder))
        seconds, gap = theirs["seconds"], theirs["gap"]
        rows.append([f"{valued:,}", ours, f"{seconds:.2f} s", f"{seconds / ours.seconds:.0f}×", f"{gap:.0e}"])
    table(["policies", "cadangan", "lifelib", "speed", "largest difference"], *rows)
