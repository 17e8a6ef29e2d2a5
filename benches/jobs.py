"""The parts of the benchmark that time what teams run: the monthly job, and products written as formulas."""

import json
import re
import shutil
import subprocess
from pathlib import Path

from bench import DATE, Bench, valued
from books import cookbook
from measure import HERE, Command, in_turns, once, script, table

NEXT_DATE = "2026-12-31"
GASPATCHIO = "gaspatchio==0.9.0"


def sample(bench: Bench) -> Path:
    """The other program writes it, if there is one: a later release reads an earlier one's pipeline."""
    shutil.rmtree(folder := bench.folder / "sample", ignore_errors=True)
    once([bench.other or bench.program, "init", folder])
    return folder / "monthly.yaml"


def generated(bench: Bench, policies: int) -> Path:
    if not (path := bench.folder / f"{policies}-generated.parquet").exists():
        once([bench.program, "generate", "--policies", str(policies), "--out", path])
    return path


def of_product(bench: Bench, product: str, policies: int) -> Path:
    if not (path := bench.folder / f"{policies}-{product}.parquet").exists():
        script("make_products.py", product, str(policies), path)
    return path


def monthly(bench: Bench) -> None:
    """The pipeline that `init` writes, on generated policies."""
    policies, out = bench.policies // 10, bench.folder / "out"
    pipeline, portfolio = sample(bench), generated(bench, policies)
    runs = {
        out / "ours": bench.ours(pipeline, portfolio, out / "ours"),
        out / "tenfold": bench.ours(pipeline, generated(bench, 10 * policies), out / "tenfold"),
    }
    if bench.other:
        runs[out / "other"] = [bench.other, *bench.ours(pipeline, portfolio, out / "other")[1:]]
    ours, tenfold, *others = in_turns(runs, bench.runs)
    shutil.rmtree(out / "tenfold")

    script("variations.py", "next_month", portfolio, next_month := out / "next_month.parquet")
    once([*bench.ours(pipeline, next_month, out / "ours"), "--valuation-date", NEXT_DATE])
    months, moved = [out / "ours" / DATE, out / "ours" / NEXT_DATE], out / "movement"
    [movement] = in_turns({moved: [bench.program, "movement", *months, "--output", moved]}, bench.runs)
    table(
        ["job, policies", "time, memory"],
        [f"every table, {policies:,}", ours],
        ["`movement` between two such runs", movement],
        [f"every table, {10 * policies:,}", tenfold],
        *([f"every table, {policies:,}, by the other program", other] for other in others),
    )


def endowment(bench: Bench) -> None:
    portfolio, formulas = of_product(bench, "ENDOWMENT", bench.policies // 10), (HERE / "endowment.yaml").read_text()
    jobs = {
        "with margins and surrender values": formulas,
        "with neither": re.sub(r"  (surrender_value|margins):.*\n", "", formulas),
    }
    rows = []
    for name, text in jobs.items():
        commands: dict[Path, Command] = {}
        as_plan = re.sub(r"plan: custom\n.*", "plan: endowment", text)
        for index, own in enumerate((text, as_plan)):
            (pipeline := bench.folder / f"endowment{index}.yaml").write_text(own)
            output = bench.folder / "out" / pipeline.stem
            commands[output] = bench.ours(pipeline, portfolio, output)
        ours, theirs = in_turns(commands, bench.runs)
        totals = [json.loads((output / DATE / "manifest.json").read_text())["totals"] for output in commands]
        gap = max(abs(a["reserve"] / b["reserve"] - 1) for a, b in zip(*totals, strict=True))
        assert gap < 1e-9, totals
        rows.append([name, ours, theirs, f"{ours.seconds / theirs.seconds:.1f}×"])
    table([f"{bench.policies // 10:,} endowments", "as formulas", "as `plan: endowment`", "time taken"], *rows)


def gaspatchio(bench: Bench) -> None:
    environment, policies = bench.folder / "gaspatchio", bench.policies // 100
    python, rows = environment / "bin" / "python", []
    if not environment.exists():
        subprocess.run([bench.newer_python, "-m", "venv", environment], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", GASPATCHIO], check=True)
    for name, product, model in (
        ("a unit-linked plan", "ULK01", HERE / "unit_linked.py"),
        ("term cover that returns its premiums", "RETURN", HERE / "return_of_premium.py"),
    ):
        portfolio, (us, peer) = of_product(bench, product, policies), (bench.folder / "out" / x for x in ("us", "peer"))
        commands: dict[Path, Command] = {
            us: bench.ours(model.with_suffix(".yaml"), portfolio, us),
            peer: [python, model, portfolio, peer],
        }
        ours, theirs = in_turns(commands, bench.runs)
        gap = script("agree_by_policy.py", portfolio, peer, us / DATE)
        rows.append([name, ours, theirs, f"{theirs.seconds / ours.seconds:.0f}×", gap])
    table([f"{policies:,} policies", "cadangan", "gaspatchio", "speed", "largest difference"], *rows)


def products(bench: Bench) -> None:
    """Each of the cookbook's fourteen products alone."""
    (folder, shapes), policies = cookbook(bench), bench.policies // 10
    text = re.sub(r"methods: .*", "methods: [prospective, gpv]", (folder / "pipeline.yaml").read_text())
    (pipeline := folder / "two_tables.yaml").write_text(
        text + "  formats: [parquet]\n  tables: [policies, liability]\n"
    )
    outputs = [bench.folder / "out" / product for product in shapes]
    commands = {out: bench.ours(pipeline, of_product(bench, out.name, policies), out) for out in outputs}
    timed = in_turns(commands, bench.runs)
    assert all(valued(output) == policies for output in outputs)
    table([f"{policies:,} policies", "time, memory"], *zip(shapes.values(), timed, strict=True))
