"""LibreOffice recalculates one group's IFRS 17 close, and must get the measurement's figures."""

import shutil

import openpyxl
import polars as pl
from conftest import PROJECT, cadangan
from test_explain_workbooks import convert, named

# Between them: new contracts in one month and in two, a margin and a loss, a fund, dollars and every choice.
GROUPS = {
    "from_policies": ("2027-01-31", ["BERJANGKA/2026/other/IDR", "MURAH IDR lama", "PAYDI IDR lama"]),
    "every_model": ("2026-03-31", ["old", "new", "linked"]),
    "other_choices": ("2026-03-31", ["old", "new"]),
    "example_8": ("2028-12-31", [None]),
}
FIGURES = 23


def close(folder, last):
    for date in sorted(path.stem.removeprefix("curve_") for path in folder.glob("curve_*.csv")):
        if date <= last:
            cadangan("close", folder / "pipeline.yaml", "--output", folder / "out", "--valuation-date", date)
    return folder / "out" / "ifrs17" / last


def assert_agrees(path, row):
    workbook = openpyxl.load_workbook(path, data_only=True)
    names = [name for name in row if name in workbook.defined_names]
    largest = max(abs(row[name]) for name in names)
    assert len(names) == FIGURES and largest > 0
    for name in names:
        assert abs(named(workbook, name).value - row[name]) <= 1e-9 * largest, (path.name, name)


def row_of(results, group):
    groups = pl.read_parquet(results / "groups.parquet")
    return (groups.filter(group=group) if group else groups).row(0, named=True)


def test_each_step_is_recalculated(tmp_path):
    rows = {}
    for case, (date, groups) in GROUPS.items():
        folder = shutil.copytree(PROJECT / "tests" / "ifrs17" / case, tmp_path / case)
        results = close(folder, date)
        for group in groups:
            if group:
                flags = ["--output", folder / "out", "--valuation-date", date, "--group", group]
                cadangan("ifrs17", folder / "pipeline.yaml", *flags)
            rows[name := f"{case}{len(rows)}.xlsx"] = row_of(results, group)
            shutil.copy(results / "ifrs17.xlsx", tmp_path / name)
    convert(tmp_path)
    for name, row in rows.items():
        assert_agrees(tmp_path / "done" / name, row)


def test_a_changed_input_gives_the_figures_of_a_close_with_that_input(tmp_path):
    folder = shutil.copytree(PROJECT / "tests" / "ifrs17" / "example_7", tmp_path / "case")
    results = close(folder, "2026-12-31")
    workbook, before = openpyxl.load_workbook(results / "ifrs17.xlsx"), row_of(results, None)
    named(workbook, "actual_premiums").value -= 500
    workbook.save(tmp_path / "changed.xlsx")
    convert(tmp_path)

    actuals = pl.read_csv(folder / "actuals.csv")
    actuals.with_columns(pl.col("premiums") - 500, received=pl.col("premiums")).write_csv(folder / "actuals.csv")
    after = row_of(close(folder, "2026-12-31"), None)
    assert before["loss_component"] == 0 < after["loss_component"]
    assert_agrees(tmp_path / "done" / "changed.xlsx", after)
