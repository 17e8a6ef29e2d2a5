"""The parts of the benchmark that time a whole book: its close, and its monthly job."""

import re
import shutil
from pathlib import Path

from bench import DATE, Bench, changed, valued
from measure import HERE, Command, in_turns, once, script, table

LAST_MONTH = "2026-10-31"
PRODUCTS = HERE.parent / "tests" / "products"
FROM_TABLES = (
    ("multiplier: 0.8 }", 'multiplier: "0.8 * POWER(0.99, calendar_year - 2020)" }'),
    (
        "lapse: [0.15, 0.10, 0.05]",
        "lapse: { path: lapse.csv, by: [product, sex, policy_year], value: rate, bands: [policy_year] }",
    ),
    ("commission: [0.30, 0.05, 0]", 'commission: "IF(policy_year = 1, LEAST(0.3, 0.003 * premium_months), 0.02)"'),
    ("per_policy: 150000", 'per_policy: "120000 + 0.0002 * sum_assured"'),
    ("of_premium: 0.02", 'of_premium: "IF(policy_year = 1, 0.04, 0.02)"'),
    (
        "\nreports:",
        "\nreinsurance:\n  surplus:\n    pays: GREATEST(0, LEAST(sum_assured, claim) - 100000000)\n"
        "    premium: IF(month % 12 = 1, 0.0005 * POWER(1.08, age - 20) * pays, 0)\n\nreports:",
    ),
)


def cookbook(bench: Bench) -> tuple[Path, dict[str, str]]:
    """A folder with the fourteen products' tables, and what each product is."""
    folder = shutil.copytree(PRODUCTS, bench.folder / "products", dirs_exist_ok=True)
    return folder, dict(re.findall(r"^  ([A-Z_]+): # (.*)", (PRODUCTS / "pipeline.yaml").read_text(), re.MULTILINE))


def mixed_book(bench: Bench) -> tuple[Path, Path, Path]:
    """All fourteen products in random order, the monthly job for them, and the same with richer assumptions."""
    (folder, products), policies = cookbook(bench), bench.policies // 10
    if not (portfolio := bench.folder / f"{policies}-book.parquet").exists():
        (parts := folder / "book").mkdir(exist_ok=True)
        for product in products:
            script("make_products.py", product, str(policies // len(products)), parts / f"{product}.parquet")
        script("variations.py", "mixed", parts, portfolio)
    sample = (HERE.parent / "pipelines" / "monthly.yaml").read_text()
    text = re.sub(
        r"methods: .*", "methods: [prospective, zillmer, illinois, gpv]", (folder / "pipeline.yaml").read_text()
    )
    text += "  formats: [parquet]\n" + sample[sample.index("\nsensitivities:") : sample.index("\nmovement:")]
    rates = (
        f"{product},{sex},{year},{(0.12 + 0.004 * place + 0.01 * is_male) * 0.8 ** (year - 1):.4f}\n"
        for place, product in enumerate(products)
        for is_male, sex in enumerate(("female", "male"))
        for year in range(1, 7)
    )
    (folder / "lapse.csv").write_text("product,sex,policy_year,rate\n" + "".join(rates))
    (plain := folder / "book.yaml").write_text(text)
    (richer := folder / "richer.yaml").write_text(changed(text, *FROM_TABLES))
    return portfolio, plain, richer


def book(bench: Bench) -> None:
    (portfolio, plain, richer), out = mixed_book(bench), bench.folder / "out"
    jobs = {
        "the monthly job": bench.ours(plain, portfolio, out / "0"),
        "the same with improvement, a lapse table, formulas for costs and a treaty": bench.ours(
            richer, portfolio, out / "1"
        ),
    }
    if bench.other:
        jobs["the monthly job, by the other program"] = [bench.other, *bench.ours(plain, portfolio, out / "2")[1:]]
    timed = in_turns({out / str(place): command for place, command in enumerate(jobs.values())}, bench.runs)
    rows = ([name, own, f"{own.seconds / timed[0].seconds:.2f}×"] for name, own in zip(jobs, timed, strict=True))
    table([f"{valued(out / '0'):,} policies of fourteen products", "time, memory", "against the first row"], *rows)


def insurer(bench: Bench, policies: int) -> Path:
    if not (folder := bench.folder / f"{policies}-insurer").exists():
        shutil.rmtree(partial := bench.folder / "partial-insurer", ignore_errors=True)
        once([bench.program, "init", "--insurer", partial])
        script("make_insurer.py", str(policies), partial)
        partial.rename(folder)
    return folder / "pipeline.yaml"


def close(bench: Bench) -> None:
    """November's close of the insurer sample. October has been closed, on another curve."""
    commands: dict[Path, Command] = {}
    sizes = (bench.policies // 10, bench.policies)
    for policies in sizes:
        pipeline, closed, alone = insurer(bench, policies), *(bench.folder / "out" / f"{policies}{x}" for x in "ab")
        once([bench.program, "close", pipeline, "--valuation-date", LAST_MONTH, "--output", closed])
        commands[alone] = [bench.program, "run", pipeline, "--output", alone]
        commands[closed / DATE] = [bench.program, "close", pipeline, "--output", closed]
    timed = in_turns(commands, bench.runs)
    rows = [
        [f"{valued(output):,}", closing, run, f"{closing.seconds / run.seconds:.2f}×"]
        for output, run, closing in zip(list(commands)[::2], timed[::2], timed[1::2], strict=True)
    ]
    table(["policies", "`close`", "`run` alone", "time taken"], *rows)
    print(f"\nThe larger close takes {timed[3].seconds / timed[1].seconds:.1f} times as long.")


def ifrs17(bench: Bench) -> None:
    """The same close, without IFRS 17 and with it."""
    plain, commands = insurer(bench, bench.policies // 10), dict[Path, Command]()
    for pipeline in (plain, plain.with_name("ifrs17.yaml")):
        output = bench.folder / "out" / pipeline.stem
        once([bench.program, "close", pipeline, "--valuation-date", LAST_MONTH, "--output", output])
        commands[output / DATE] = [bench.program, "close", pipeline, "--output", output]
    without, with_it = in_turns(commands, bench.runs)
    row = [f"{valued(output):,}", without, with_it, f"{with_it.seconds / without.seconds:.2f}×"]
    table(["policies", "`close`", "with `ifrs17`", "time taken"], row)
