"""LibreOffice recalculates the workbooks of `explain`, and must get the engine's figures."""

import copy
import datetime
import shutil
import subprocess
import zipfile

import openpyxl
import polars as pl
import pytest
import yaml
from conftest import PROJECT, cadangan

REFERENCE = PROJECT / "tests" / "reference"
GPV = {
    "discount": {"curve": "curve.csv", "spread": 0.004},
    "lapse": [0.15, 0.1, 0.05],
    "commission": [0.4, 0.1, 0],
    "expenses": {"per_policy": 150000, "of_premium": 0.02, "inflation": 0.04},
    "surrender_value": {"method": "zillmer", "share": [0, 0, 0.8, 1]},
    "margins": {"mortality": 0.1, "lapse": -0.1, "expenses": 0.1, "interest": -0.005},
    "products": {
        "WHOLE": {"surrender_value": {"method": "fpt", "share": [0]}},
        "ENDOW": {"deaths": "constant_force", "due_on_valuation_date": "unpaid", "discount": 0.05},
        "LOAN": {"death_benefit_paid": "start_of_month", "mortality": {"table": "sult", "multiplier": 3}},
    },
}
ENDED_BY_ITS_RATING = "000099,WHOLE,Bali,male,80,,,,,2011-01-15,,,,1,1000000,,1,,3\n"
# Between them: every plan, loan, claim timing, frequency, kind of interest and number of lives.
CASES = {
    "exact": ({}, [0, 1, 2, 3, 4, 5, 15, 20, 23, 24, 25, 26, 31, 41, 46]),
    "interpolated": ({"interim": "interpolated", "floor": "policy"}, [8, 28, 39]),
    "mean": ({"interim": "mean"}, [12, 51, 99]),
}


def convert(folder):
    office = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    subprocess.run([*office, "--convert-to", "xlsx", "--outdir", folder / "done", *folder.glob("*.xlsx")], check=True)


def shifted(pipeline, shift):
    """The pipeline with every basis's interest moved."""
    pipeline = copy.deepcopy(pipeline)
    for basis in pipeline["bases"].values():
        match basis["interest"]:
            case {"by_policy_year": rates}:
                basis["interest"]["by_policy_year"] = [rate + shift for rate in rates]
            case {"vasicek": model}:
                model |= {"mean": model["mean"] + shift, "initial": model["initial"] + shift}
            case rate:
                basis["interest"] = rate + shift
    return pipeline


def named(workbook, name):
    [(sheet, address)] = workbook.defined_names[name].destinations
    return workbook[sheet][address.replace("$", "")]


def columns(sheet):
    header, *rows = sheet.iter_rows(min_row=3, values_only=True)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_as_written_and_with_the_rate_changed(case, tmp_path):
    settings, numbers = CASES[case]
    pipeline = yaml.safe_load((REFERENCE / "pipeline.yaml").read_text())
    (tmp_path / "portfolio.csv").write_text((REFERENCE / "portfolio.csv").read_text() + ENDED_BY_ITS_RATING)
    pipeline |= {"portfolio": "portfolio.csv", "gpv": GPV, **settings}
    pipeline["methods"].append("gpv")
    pipeline["reports"]["tables"] = ["policies", "reserves"]
    (tmp_path / "curve.csv").write_text("tenor,rate\n0.5,0.05\n3,0.06\n20,0.07\n")
    recalculate(pipeline, [f"{number:06}" for number in numbers], tmp_path)


def test_every_reference_product(tmp_path):
    shutil.copytree(PROJECT / "tests" / "products", tmp_path, dirs_exist_ok=True)
    pipeline = yaml.safe_load((tmp_path / "pipeline.yaml").read_text())
    pipeline["reports"]["tables"] = ["policies", "reserves"]
    # A table that outlasts the basis's, a curve, and a formula that a spreadsheet cannot say.
    pipeline["gpv"]["products"] |= {"WARISAN": {"mortality": "sult"}, "KRITIS": {"discount": {"curve": "curve.csv"}}}
    pipeline["products"]["NAIK"]["benefits"]["death"] = "sum_assured * LENGTH(policy_id || 'x') / 6"
    (tmp_path / "curve.csv").write_text("tenor,rate\n0.5,0.05\n3,0.06\n20,0.07\n")
    # A premium that its benefits follow is an input of the workbook, so those policies give their own.
    numbers = [2, 7, 9, 14, 19, 21, 26, 29, 32, 33, 40, 42, 45, 49, 56]
    recalculate(pipeline, [f"{number:05}" for number in numbers], tmp_path)


def recalculate(pipeline, ids, tmp_path):
    for name, shift in (("written", 0), ("changed", 0.0125)):
        (tmp_path / f"{name}.yaml").write_text(yaml.dump(shifted(pipeline, shift) | {"output": name}, sort_keys=False))
        cadangan("run", tmp_path / f"{name}.yaml")

    for policy in ids:
        cadangan("explain", tmp_path / "written.yaml", "--policy", policy, "--xlsx", tmp_path / f"written{policy}.xlsx")
        workbook = openpyxl.load_workbook(tmp_path / f"written{policy}.xlsx")
        named(workbook, "interest" if "interest" in workbook.defined_names else "interest_shift").value += 0.0125
        workbook.save(tmp_path / f"changed{policy}.xlsx")
    convert(tmp_path)

    for name in ("written", "changed"):
        results = tmp_path / name / "2026-11-30"
        policies, reserves = (pl.read_parquet(results / f"{table}.parquet") for table in ("policies", "reserves"))
        for policy in ids:
            workbook = openpyxl.load_workbook(tmp_path / "done" / f"{name}{policy}.xlsx", data_only=True)
            ours = policies.row(by_predicate=pl.col("policy_id") == policy, named=True)
            now, yearly = columns(workbook["Valuation"]), columns(workbook["Reserves"])
            theirs = dict(zip(now["method"], now["reserve"], strict=True))
            assert list(theirs) == pipeline["methods"]
            for figure in ("net_premium", "gross_premium", "loading", "gpv_best_estimate", "gpv_margin"):
                theirs[figure] = named(workbook, figure).value
            close = {"abs": 1e-9 * ours["sum_assured"], "rel": 0}
            assert theirs == pytest.approx({figure: ours[figure] for figure in theirs}, **close), (name, policy)
            for method in pipeline["methods"][:-1]:
                expected = reserves.filter(policy_id=policy)[method].to_list()
                assert list(yearly[method]) == pytest.approx(expected, **close), (name, policy, method)


def test_floors_reinsurance_and_short_term_cover(tmp_path):
    shutil.copytree(PROJECT / "tests" / "products", tmp_path, dirs_exist_ok=True)
    pipeline = yaml.safe_load((tmp_path / "pipeline.yaml").read_text())
    pipeline |= {"floor": "surrender_value", "methods": ["fpt", "gpv"], "reports": {"tables": ["policies", "reserves"]}}
    pipeline["portfolio"] = {"path": "portfolio.csv", "formulas": {"ceded_share": 0.25}}
    recalculate(pipeline, ["00014"], tmp_path)
    now = columns(openpyxl.load_workbook(tmp_path / "done" / "written00014.xlsx", data_only=True)["Valuation"])
    assert now["ceded"] == pytest.approx([0.25 * reserve for reserve in now["reserve"]])

    folder = tmp_path / "short"
    folder.mkdir()
    (folder / "p.csv").write_text("policy_id,issue_date,term_years,annual_premium\n1,2026-03-01,1,3650000\n")
    product = {"plan": "short_term", "commission": 0.2, "claims_ratio": 0.9}
    pipeline = {"version": 1, "valuation_date": "2026-11-30", "portfolio": "p.csv", "methods": ["prospective"]}
    (folder / "p.yaml").write_text(yaml.dump(pipeline | {"products": {"G": product}}))
    cadangan("explain", folder / "p.yaml", "--policy", "1", "--xlsx", folder / "1.xlsx")
    convert(folder)
    workbook = openpyxl.load_workbook(folder / "done" / "1.xlsx", data_only=True)
    figures = [named(workbook, name).value for name in ("unexpired_premium", "reserve", "unexpired_risk_added")]
    assert figures == pytest.approx([910_000, 728_000, 91_000], rel=1e-12)


TABLES = {
    "bands.csv": "sex,age,1,2,4\nM,0,1,2,3\nM,37,4,5,\nF,0,9,9,9\n",
    "ranges.csv": "policy_year,k\n<2,1\n2-3,2\n>4,3\n",
    "dates.csv": "issue_date,k\n2020-01-01,1\n2025-12-15,2\n2026-01-01,3\n",
    "truths.csv": "late,k\nTRUE,1\nFALSE,2\n",
    "terms.csv": "code,k\n1-6,1\n7+,2\n",
}
STEPS = {
    "threshold": "IF(month = 12 AND premiums_paid >= annual_premium, 2, 1)",
    "whole": "CEIL(1.1 * sum_assured / 1000000) / FLOOR(0.29 * 100) + MOD(0.003 * 100 * month, 0.1) + 0.57 * 100 // 1",
    "total": "PREVIOUS(total) + 0.1",
    "undrifted": "IF(total = month / 10, 1, 2)",
    "text": "IF(month > 12, '', 'a')",
    "filled": "IF(text IS NULL, 1, 2) + IF(note IS NULL, 1, 2) + IF(COALESCE(text, 'b') = 'b', 1, 2)",
    "late": "month > 12",
    "start": "CAST(issue_date AS DATE)",
    "powered": "POWER(month - 1, month - 1 - 12 * (policy_year - 1)) / POWER(month, 11)",
    "banded": {"path": "bands.csv", "by": ["sex", "age"], "across": "policy_year", "bands": ["age", "policy_year"]},
    "ranged": {"path": "ranges.csv", "by": ["policy_year"], "value": "k", "default": 7},
    "emptied": {"path": "ranges.csv", "by": ["policy_year"], "value": "k", "default": None},
    "dated": {"path": "dates.csv", "by": ["issue_date"], "value": "k", "bands": ["issue_date"]},
    "on_date": {"path": "dates.csv", "by": ["start"], "value": "k", "columns": {"start": "issue_date"}},
    "by_truth": {"path": "truths.csv", "by": ["late"], "value": "k"},
    "coded": {"path": "terms.csv", "by": ["code"], "value": "k"},
}


def with_gpv(pipeline):
    pipeline["products"]["P"]["expenses"] = {"acquisition": 0.01}
    return pipeline | {"methods": ["prospective", "gpv"], "gpv": {"discount": 0.06}}


def formulas_in(path):
    cells = (cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row)
    return [cell.value for cell in cells if cell.data_type == "f"]


def test_steps_empty_text_and_every_kind_of_table(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    header, row = (PROJECT / "tests/faults/premiums_paid_threshold/p.csv").read_text().split()
    (tmp_path / "p.csv").write_text(f"{header},note,code\n{row},,8\n")
    pipeline = yaml.safe_load((PROJECT / "tests/faults/premiums_paid_threshold/p.yaml").read_text())
    death = "threshold + whole + undrifted + filled + powered + banded + ranged + COALESCE(emptied, 5)"
    death = f"sum_assured * ({death} + dated + on_date + by_truth + coded)"
    pipeline["products"]["P"] |= {"formulas": STEPS, "benefits": {"death": death}}
    recalculate(with_gpv(pipeline), ["A"], tmp_path)
    # LibreOffice has a value for 0 to the power of 0, and Excel has none.
    powers = [text for text in formulas_in(tmp_path / "writtenA.xlsx") if text.count("POWER") == 2]
    assert powers and all("=0,1,POWER(" in text for text in powers)
    headers = columns(openpyxl.load_workbook(tmp_path / "writtenA.xlsx")["Product"])
    assert not [header for header in headers if "values only" in header]


@pytest.mark.parametrize("folder", ["workbook_empty_text", "workbook_truth_key", "workbook_formula_too_long"])
def test_a_workbook_stays_within_what_excel_can_do(folder, tmp_path):
    shutil.copytree(PROJECT / "tests" / "faults" / folder, tmp_path, dirs_exist_ok=True)
    recalculate(with_gpv(yaml.safe_load((tmp_path / "p.yaml").read_text())), ["A"], tmp_path)
    assert max(map(len, formulas_in(tmp_path / "writtenA.xlsx"))) <= 8192


PROJECTION = PROJECT / "tests" / "projection"
# Between them: every product and state, paid and unpaid, two lives, and funds that last and that run out.
PROJECTED = [3, 6, 15, 16, 18, 22, 28, 33, 38, 39, 41]
ASSUMED = {
    "lapse": 0.07,
    "extra_lapse": 0.002,
    "commission": 0.11,
    "expenses.initial": 70000,
    "expenses.per_policy": 90000,
    "expenses.of_premium": 0.04,
    "expenses.per_claim": 3000000,
    "surrender_value.share": 0.5,
}
SCALED = {
    "basis: mortality": 1.1,
    "gpv: mortality": 1.3,
    "basis: accident": 2,
    "basis: illness": 3,
    "basis: hospital": 4,
}


def case_in(source, folder):
    shutil.copytree(source, folder, dirs_exist_ok=True)
    return yaml.safe_load((folder / "pipeline.yaml").read_text())


def value_and_explain(pipeline, name, ids, folder, explained=True):
    """Runs the pipeline by policy, so that each treaty's totals are one policy's own."""
    reports = {"tables": ["policies", "liability"], "group_by": ["policy_id"]}
    reports["tables"] += ["reinsurance"] if "reinsurance" in pipeline else []
    (folder / f"{name}.yaml").write_text(yaml.dump(pipeline | {"output": name, "reports": reports}, sort_keys=False))
    cadangan("run", folder / f"{name}.yaml")
    for policy in ids if explained else []:
        cadangan("explain", folder / f"{name}.yaml", "--policy", policy, "--xlsx", folder / f"{name}{policy}.xlsx")


def agrees(name, policy, folder):
    """Holds a recalculated workbook against the run of that name, and returns it."""
    [results] = (folder / name).iterdir()
    own = {path.stem: pl.read_parquet(path) for path in results.glob("*.parquet")}
    own = {table: rows.filter(policy_id=policy) for table, rows in own.items() if "policy_id" in rows.columns}
    path = folder / "done" / f"{name}{policy}.xlsx"
    with zipfile.ZipFile(path) as archive:
        assert not [part for part in archive.namelist() if b' t="e"' in archive.read(part)], (name, policy)
    workbook = openpyxl.load_workbook(path, data_only=True, read_only=True)

    ours, now = own["policies"].row(0, named=True), columns(workbook["Valuation"])
    theirs = dict(zip(now["method"], now["reserve"], strict=True))
    for figure in ("net_premium", "gpv_best_estimate", "gpv_margin", "gpv_units", "gpv_tabarru", "gpv_reinsured"):
        if figure in ours:
            theirs[figure] = named(workbook, figure).value if figure in workbook.defined_names else 0
    expected = {figure: ours[figure] for figure in theirs}
    for method, ceded in zip(now["method"], now.get("ceded", ()), strict=False):
        theirs[method, "ceded"] = ceded
        expected[method, "ceded"] = own["liability"].filter(method=method)["ceded"].item()
    if "Treaties" in workbook:
        treaties = columns(workbook["Treaties"])
        for place, treaty in enumerate(treaties["treaty"]):
            for figure in ("pays", "premium"):
                theirs[treaty, figure] = treaties[figure][place]
                expected[treaty, figure] = own["reinsurance"].filter(treaty=treaty)[figure].item()
    size = max(ours["sum_assured"], ours.get("gpv_units", 0))
    assert theirs == pytest.approx(expected, abs=1e-9 * size, rel=0), (name, policy)
    return workbook


def change_inputs(path, changed):
    workbook = openpyxl.load_workbook(path)
    for header, *cells in workbook["Assumptions"].iter_cols(min_col=3, min_row=3):
        for cell in (cell for cell in cells if cell.value is not None):
            cell.value = ASSUMED[header.value.split(" in ")[0]]
    for header, *cells in workbook["Multipliers"].iter_cols(min_col=2, min_row=3):
        for cell in cells:
            cell.value *= SCALED[header.value.split(",")[0]]
    named(workbook, "gpv_spread").value = -0.02
    named(workbook, "as_of").value = datetime.date(2027, 3, 17)
    workbook.save(changed)


def with_changed_inputs(pipeline):
    pipeline = copy.deepcopy(pipeline)
    gpv, basis = pipeline["gpv"], pipeline["bases"]["statutory"]
    for setting, figure in ASSUMED.items():
        section, _, key = setting.rpartition(".")
        (gpv[section] if section else gpv)[key] = figure
    del gpv["products"]["KRITIS"]["lapse"]
    basis["causes"]["accident"] = {"table": basis["causes"]["accident"]}
    events = basis["causes"] | basis["incidence"] | basis["frequencies"] | {"mortality": basis["mortality"]}
    for header, scale in SCALED.items():
        owner, name = header.split(": ")
        table = gpv[name] if owner == "gpv" else events[name]
        table["multiplier"] = f"({table.get('multiplier', 1)}) * {scale}"
    gpv["discount"]["spread"] = -0.02
    gpv["expenses"]["as_of"] = "2027-03-17"
    return pipeline


def test_assumptions_funds_and_treaties_as_written_and_with_every_input_changed(tmp_path):
    pipeline, ids = case_in(PROJECTION, tmp_path), [f"{number:05}" for number in PROJECTED]
    changed = ["00006", "00016", "00039"]
    value_and_explain(pipeline, "written", ids, tmp_path)
    value_and_explain(with_changed_inputs(pipeline), "changed", changed, tmp_path, explained=False)
    for policy in changed:
        change_inputs(tmp_path / f"written{policy}.xlsx", tmp_path / f"changed{policy}.xlsx")
    convert(tmp_path)
    workbooks = [agrees("written", policy, tmp_path) for policy in ids]
    funds = [
        columns(workbook["GPV_with_margins_fund"]) for workbook in workbooks if "GPV_with_margins_fund" in workbook
    ]
    assert {fund["1 until it runs out"][-1] for fund in funds} == {0, 1}
    for policy in changed:
        agrees("changed", policy, tmp_path)


def test_floors_on_the_parts_and_assumptions_that_follow_the_fund(tmp_path):
    pipeline, ids = case_in(PROJECTION, tmp_path), ["00023", "00029", "00040", "00045"]
    pipeline |= {"floor": "surrender_value", "portfolio": {"path": "portfolio.csv", "formulas": {"ceded_share": 0.25}}}
    pipeline["gpv"] |= {"deaths": "constant_force", "extra_lapse": "IF(fund > sum_assured / 10, 0.01, 0)"}
    pipeline["reinsurance"] = {"=1+1 {x}": pipeline["reinsurance"]["surplus"]}
    value_and_explain(pipeline, "floored", ids, tmp_path)
    convert(tmp_path)
    for policy in ids:
        agrees("floored", policy, tmp_path)


def test_the_published_projections(tmp_path):
    names = [folder.name for folder in (PROJECTION / "published").iterdir()]
    assert len(names) == 3
    for name in names:
        value_and_explain(case_in(PROJECTION / "published" / name, tmp_path), name, ["1"], tmp_path)
    convert(tmp_path)
    for name in names:
        agrees(name, "1", tmp_path)


CORNERS = """
version: 1
valuation_date: 2026-11-30
portfolio: p.csv
bases:
  b:
    mortality: { table: cso_1980, multiplier: "IF(age > 92, 9, life / 2 + policy_year / 10)" }
    interest: 0.05
    causes: { accident: 0.001 }
    incidence: { illness: { table: 0.02, multiplier: life } }
products:
  WHOLE: { plan: whole_life, formulas: { loyalty: 1 / (policy_year + 4) } }
  COUPLE:
    plan: custom
    benefits:
      death_1: { pay: sum_assured, then: widowed }
      death_2: sum_assured / 2
      illness_2: { pay: 1000, then: active, after: 17.5 }
    states:
      widowed: { premium_share: 0, mortality_factor: 1 + issue_age / 50, death_2: sum_assured, tabarru: 20 }
  FUND:
    plan: custom
    death_benefit_paid: immediately
    fund: { value: units, paid_in: instalment / 2, charges: 900, withdrawal: 50, fee: 0.01, guaranteed_until: grace }
    benefits:
      illness: { pay: fund / 10, then: ill }
      death: sum_assured + fund
      accident: { pay: 5000, after: 15 }
      tabarru: 70
      maturity: fund
    states:
      ill: { premium_share: 0.5, until: 30, mortality_factor: 4, income: fund_start / 100, death: fund, maturity: 0 }
methods: [illinois, gpv]
floor: policy
gpv:
  discount: 0.06
  lapse: 0.1
  due_on_valuation_date: unpaid
  expenses: { per_policy: "IF(state = 'active', 120, 60)", per_claim: 100, inflation: 0.04, as_of: 2024-01-31 }
  margins: { mortality: 0.2, interest: -0.01 }
  products:
    WHOLE: { lapse: loyalty }
reinsurance:
  rider: { event: illness_2, pays: 2 * claim, premium: pays / 100 }
"""
CORNER_ROWS = """\
policy_id,product,state,sex,issue_age,sex_2,issue_age_2,issue_date,term_years,sum_assured,annual_premium,units,grace
ended_by_its_multiplier,WHOLE,active,male,85,female,80,2024-03-10,,100000,30000,,
two_named_deaths,COUPLE,active,male,60,female,55,2025-11-30,4,100000,3000,,
out_today,FUND,active,male,60,,,2025-10-30,4,100000,3000,500,0
guaranteed,FUND,ill,male,60,,,2025-10-12,4,100000,3000,9000,26
"""


def test_corners_of_multipliers_states_and_funds(tmp_path):
    (tmp_path / "p.csv").write_text(CORNER_ROWS)
    ids = [row.split(",")[0] for row in CORNER_ROWS.splitlines()[1:]]
    value_and_explain(yaml.safe_load(CORNERS), "corner", ids, tmp_path)
    convert(tmp_path)
    for policy in ids:
        agrees("corner", policy, tmp_path)
