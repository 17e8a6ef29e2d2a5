"""Each Society of Actuaries table in pymort is read to the same rates, or refused for a true reason."""

import collections
import csv
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pymort
import pytest
from conftest import PROGRAM

FILES = sorted((Path(pymort.__file__).parent / "table_xml").glob("*.xml"))
MORTALITY = ("mortality", "cso", "life table", "group life")
# Their comments say that the ultimate rates run to an attained age past that of the last row.
ULTIMATE_BY_ISSUE_AGE = {3601, 3602, 3603, 3604}
# AM92, AF92, TM92 and TF92, whose rows are those of the printed tables: each is one attained age.
SELECT_BY_ATTAINED_AGE = {2360, 2361, 2362, 2363}


def commutation(path, *flags):
    command = [PROGRAM, "commutation", "--interest", "0", "--mortality", path, *map(str, flags)]
    return subprocess.run(command, capture_output=True, text=True)


def rates(done):
    assert done.returncode == 0, done.stderr
    return {int(row["age"]): float(row["qx"]) for row in csv.DictReader(done.stdout.splitlines())}


def true_reason(message, document):
    about, parts = document.ContentClassification, document.Tables
    axes = [[axis.AxisName.lower() for axis in part.MetaData.AxisDefs] for part in parts]
    if "its content type is" in message:
        assert not any(word in about.ContentType.lower() for word in MORTALITY)
        return "not mortality, by content type"
    if "its name mentions" in message:
        assert any(word in about.TableName.lower() for word in ("factor", "remarriage", "plus waiver"))
        return "not mortality, by name"
    if "they rise here" in message:
        assert parts[0].Values["vals"].max() > 1 and not parts[0].Values["vals"].is_monotonic_decreasing
        return "neither rates nor survivors"
    assert "shape that is not supported" in message, message
    assert axes != [["age"]] and not (len(axes) == 2 and axes[0] == ["age", "duration"])
    return "abridged, by calendar year, or several tables"


def compare(path, document, done):
    by_age = document.Tables[-1].Values["vals"].to_dict()
    if document.ContentClassification.ContentType == "Life Table":
        alive = {age: count for age, count in by_age.items() if count > 0}
        expected = {age: 1 - alive.get(age + 1, 0) / count for age, count in alive.items()}
        assert rates(done) == pytest.approx(expected, abs=1e-15)
        return "read: survivors"
    select = document.Tables[0].Values["vals"] if len(document.Tables) == 2 else None
    if document.ContentClassification.TableIdentity in ULTIMATE_BY_ISSUE_AGE:
        by_age = {age + 15: rate for age, rate in by_age.items()}
    closed = {max(by_age): 1.0}
    assert rates(done) == by_age | closed
    if select is None:
        return "read: by age"
    if select.index.nlevels == 1:
        select = select.to_frame().assign(Duration=1).set_index("Duration", append=True)["vals"]
    ages = sorted(select.xs(select.index.get_level_values("Duration").min(), level="Duration").index)
    if document.ContentClassification.TableIdentity in SELECT_BY_ATTAINED_AGE:
        period = select.index.get_level_values("Duration").max()
        ages = [age for age in ages if (age + period - 1, period) in select.index]
        select = {age: [select[age + year, 1 + year] for year in range(period)] for age in ages}
    for age in (ages[0], ages[len(ages) // 2], ages[-1]):
        whole = by_age | dict(enumerate(select[age], start=age)) | closed
        assert rates(commutation(path, "--issue-age", age)) == {at: whole[at] for at in range(age, max(by_age) + 1)}
    return "read: select"


def outcome_of(path):
    document, done = pymort.MortXML(path.read_text(encoding="utf-8")), commutation(path)
    try:
        assert done.returncode in (0, 2), done.stderr
        return true_reason(done.stderr, document) if done.returncode else compare(path, document, done)
    except AssertionError as failure:
        return f"WRONG {path.name}: {str(failure)[:300]}"


def test_every_table_is_read_or_refused_for_a_true_reason():
    with ThreadPoolExecutor(3) as pool:
        counts = collections.Counter(pool.map(outcome_of, FILES))
    print(*(f"{count} {outcome}" for outcome, count in counts.most_common()), sep="\n")
    assert counts.total() == 3012 and not [outcome for outcome in counts if outcome.startswith("WRONG")]


def test_am92_gives_the_printed_select_rates():
    """These are q[60], q[60]+1 and q62. The file lists the second under age 61."""
    am92 = next(path for path in FILES if path.name == "t2360.xml")
    assert list(rates(commutation(am92, "--issue-age", 60)).values())[:3] == [0.005774, 0.008680, 0.010112]
