"""The pages in a real browser, at desktop and phone width. Set SCREENSHOTS to a folder to keep pictures of them."""

import os
import shutil

import polars as pl
import pytest
from conftest import cadangan
from playwright.sync_api import sync_playwright

HOSTILE = ["=1+1", "<script>window.broken = true</script>", '"><img src=x onerror="window.broken = true">']
DATES = ["2026-11-30", "2026-12-31"]
# How many pixels of a chart are in colour; axes and text are grey.
COLOURED = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) count += data[at + 3] > 0 && Math.abs(data[at] - data[at + 2]) > 20;
  return count;
}"""

SCROLLING = """[...document.querySelectorAll(".scroll")]
  .filter(table => table.scrollWidth > table.clientWidth).map(table => table.parentElement.firstChild.textContent)"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@pytest.fixture(scope="module", params=[3, 3000])
def results(request, tmp_path_factory):
    """The sample, with its policies spread over this many branches."""
    groups, folder = request.param, tmp_path_factory.mktemp("pages")
    cadangan("init", folder)
    pipeline = folder / "monthly.yaml"
    text = pipeline.read_text().replace("[product, branch]", "[branch]").replace("parquet, csv, xlsx, html", "html")
    pipeline.write_text(text)
    names = pl.Series(HOSTILE + [f"Cabang {number}" for number in range(3, groups)])
    for date in DATES:
        policies = pl.read_csv(path := folder / "data" / f"portfolio_{date}.csv", infer_schema=False)
        numbers = policies["policy_id"].str.slice(1).cast(pl.Int32)
        policies.with_columns(branch=names.gather(numbers % groups)).write_csv(path)
        cadangan("run", pipeline, "--valuation-date", date)
    months = [folder / "outputs" / "monthly" / date for date in DATES]
    cadangan("movement", *months, "--output", folder / "movement")
    return groups, {"report": months[0] / "report.html", "movement": folder / "movement" / "movement.html"}


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.parametrize("kind", ["report", "movement"])
def test_a_page_draws_fits_and_keeps_text_as_text(browser, results, kind, width):
    groups, pages = results
    page = browser.new_context(viewport={"width": width, "height": 900}, offline=True).new_page()
    problems, requests = [], []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(pages[kind].as_uri())
    if kind == "movement":
        page.select_option("#method", "gpv")
        page.wait_for_function("document.querySelector('section.method:not([hidden]) canvas').width > 0")
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{kind}-{groups}-{width}.png", full_page=True)

    charts = page.locator("canvas:visible").all()
    assert len(charts) == (6 if kind == "report" else 2)
    assert all(chart.evaluate(COLOURED) > 300 for chart in charts)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    liability = pl.read_parquet(pages["report"].parent / "liability.parquet").filter(method="gpv")
    assert f"{liability['reserve'].sum():,.2f}" in page.inner_text("main")

    if (kind, width) == ("report", 1280):
        assert page.evaluate(SCROLLING) == []

    table = page.locator("#groups" if kind == "report" else "section.method:visible > .grid")
    branches = table.locator("td.words").all_text_contents()
    if groups == 3:
        assert sorted(branches) == sorted(HOSTILE)
    else:
        assert len(branches) == 3000
        table.locator("input").fill(branches[7])
        shown = table.locator("tr:not([hidden]) td.words").all_text_contents()
        assert shown == [branch for branch in branches if branches[7] in branch]
    assert not page.evaluate("window.broken") and not problems and requests == [pages[kind].as_uri()]


def test_a_liability_in_trillions_with_every_part_fits_a_desktop(browser, tmp_path):
    cadangan("init", tmp_path)
    pipeline = tmp_path / "monthly.yaml"
    pipeline.write_text(pipeline.read_text().replace("floor: none", "floor: policy"))
    policies = pl.read_csv(path := tmp_path / "data" / f"portfolio_{DATES[0]}.csv", infer_schema=False)
    policies.with_columns(count=500).write_csv(path)
    cadangan("run", pipeline)
    results = tmp_path / "outputs" / "monthly" / DATES[0]
    page = browser.new_context(viewport={"width": 1280, "height": 900}, offline=True).new_page()
    page.goto((results / "report.html").as_uri())
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/trillions.png", full_page=True)
    assert page.evaluate(SCROLLING) == []
    total = pl.read_parquet(results / "liability.parquet").filter(method="gpv")["reserve"].sum()
    assert total > 1e13 and f"{total:,.0f}\t" in page.inner_text("#totals")


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.parametrize("name", ["2026-11-30/report", "movement/2026-11-30/movement", "history/history"])
def test_a_page_of_a_close_opens_with_the_booked_total_and_one_chart(browser, insurer, name, width):
    page = browser.new_context(viewport={"width": width, "height": 900}, offline=True).new_page()
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.goto((insurer / f"{name}.html").as_uri())
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/close-{name.split('/')[-1]}-{width}.png", full_page=True)
    first = page.locator("section").first
    assert first.locator("h2").inner_text() == "The booked liability at 2026-11-30 is IDR 30,577.4 million."
    assert first.locator("canvas").evaluate(COLOURED) > 300
    assert page.evaluate("document.documentElement.scrollWidth") <= width and not problems
    left_out = pl.read_csv(insurer / "2026-11-30" / "exceptions.csv", infer_schema=False)["policy_id"].drop_nulls()
    assert len(left_out) > 0 and not any(policy in page.inner_text("main") for policy in left_out)


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_of_ifrs_17_opens_with_the_liability_of_its_groups(browser, insurer, width):
    folder = insurer / "ifrs17" / "2026-11-30"
    page = browser.new_context(viewport={"width": width, "height": 900}, offline=True).new_page()
    page.goto((folder / "ifrs17.html").as_uri())
    if screenshots := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{screenshots}/ifrs17-{width}.png", full_page=True)
    issued = pl.read_parquet(folder / "groups.parquet").filter(pl.col("model") != "reinsurance")
    total = (issued["liability"] * issued["exchange_rate"]).sum()
    assert page.locator("h2").first.inner_text().endswith(f"is IDR {total / 1e6:,.1f} million.")
    assert page.locator("canvas").evaluate(COLOURED) > 300
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_history_adds_up_the_months_that_are_chosen(browser, insurer):
    page = browser.new_context(offline=True).new_page()
    page.goto((insurer / "history" / "history.html").as_uri())
    lapses = pl.read_parquet(insurer / "history" / "experience_by_date.parquet").filter(decrement="lapse")
    # The exact 95% limits of a Poisson count, as Garwood gave them.
    for first, count, limits in [("2026-10-31", 22, (13.787, 33.308)), ("2026-11-30", 8, (3.454, 15.763))]:
        page.select_option("#from", first)
        chosen = lapses.filter(pl.col("closing_date").cast(str) >= first)
        _, expected, actual, _, interval = page.locator("[data-decrement=lapse] .total td").all_text_contents()
        assert (expected, int(actual), chosen["actual"].sum()) == (f"{chosen['expected'].sum():.2f}", count, count)
        ends = [float(end.strip("%")) / 100 * chosen["expected"].sum() for end in interval.split(" to ")]
        assert ends == pytest.approx(limits, abs=0.05)
