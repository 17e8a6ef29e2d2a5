//! `check` lists the rows of each table that no policy used.

use rust_xlsxwriter::Workbook;

use crate::harness::*;

const LAPSES: &str = "\
product,channel,1,2,3
TERM,agency,0.2,0.1,0.05
TERM,bank,0.2,0.1,0.05
ENDOW,agency,0.1,0.1,0.05
ENDOW,Bank,0.1,0.1,0.05
";

const POLICIES: &str = "\
policy_id,product,channel,sex,issue_age,issue_date,term_years,sum_assured,annual_premium
1,TERM,agency,male,35,2020-03-04,20,1000000,9000
2,ENDOW,agency,female,41,2018-12-25,15,250000,15000
";

fn with_gpv(keys: &str) -> String {
    format!("{}gpv:\n  discount: 0.05\n{keys}", edit(PIPELINE, "[prospective]", "[gpv]"))
}

fn check(scratch: &Scratch) -> Outcome {
    scratch.cadangan(&["check", "pipeline.yaml"])
}

/// The listing's lines, whatever the spacing.
#[track_caller]
fn listing(outcome: Outcome) -> Vec<String> {
    let stdout = outcome.ok().stdout;
    let lines = stdout.lines().skip_while(|line| !line.starts_with("Rows that no policy used"));
    let lines = lines.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    lines.filter(|line| !line.is_empty() && !line.starts_with("The pipeline is ready")).collect()
}

#[test]
fn a_row_of_a_grid_is_used_if_any_of_its_cells_is() {
    let lapse = "  lapse: { path: lapse.csv, by: [product, channel, policy_year], across: policy_year, bands: [policy_year] }\n";
    let scratch = Scratch::with(&with_gpv(lapse), POLICIES);
    scratch.write("lapse.csv", LAPSES);
    assert_eq!(
        listing(check(&scratch)),
        [
            "Rows that no policy used: 2 of 4 in lapse.csv, for `gpv.lapse`",
            "lines product | channel",
            "3 TERM | bank",
            "5 ENDOW | Bank"
        ]
    );
    scratch.write("lapse.csv", "product,channel,1\nTERM,agency,0.2\nENDOW,agency,0.1\n");
    check(&scratch).prints(&["Every row of the look-ups and of the formulas' tables was used"]);
}

#[test]
fn years_that_are_past_use_no_row_of_an_assumption() {
    // The policies are in their years 7 of 20 and 8 of 15.
    let scratch = Scratch::with(&with_gpv("  lapse: { path: lapse.csv, by: [policy_year], value: rate }\n"), POLICIES);
    let years: String = (1..=22).map(|year| format!("{year},0.05\n")).collect();
    scratch.write("lapse.csv", format!("policy_year,rate\n{years}"));
    assert_eq!(listing(check(&scratch))[2..], ["2-7 1 … 6", "22-23 21; 22"]);
}

#[test]
fn two_sheets_with_the_same_figures_are_told_apart() {
    let table = |sheet| format!("{{ path: book.xlsx, sheet: {sheet}, by: [product], value: rate }}");
    let own =
        format!("  products:\n    TERM: {{ lapse: {} }}\n    ENDOW: {{ lapse: {} }}\n", table("One"), table("Two"));
    let (scratch, mut workbook) = (Scratch::with(&with_gpv(&own), POLICIES), Workbook::new());
    for name in ["One", "Two"] {
        let sheet = workbook.add_worksheet().set_name(name).unwrap();
        sheet.write_column(0, 0, ["product", "TERM", "ENDOW"]).unwrap().write(0, 1, "rate").unwrap();
        sheet.write_column(1, 1, [0.1, 0.2]).unwrap();
    }
    workbook.save(scratch.path("book.xlsx")).unwrap();
    check(&scratch).prints(&[
        "1 of 2 in book.xlsx, sheet `One`, for `gpv.products.TERM.lapse` lines product 3 ENDOW",
        "1 of 2 in book.xlsx, sheet `Two`, for `gpv.products.ENDOW.lapse` lines product 2 TERM",
    ]);
}

#[test]
fn a_look_up_lists_each_line_of_a_sum_and_of_its_own_look_ups() {
    let lookups = "  keep: product = 'TERM'
  lookups:
    - { path: units.csv, by: [policy_id], lookups: [{ path: prices.csv, by: [fund] }], formulas: { worth: units * price }, sum: [worth], default: 0 }
";
    let scratch = Scratch::with(&format!("{PIPELINE}{lookups}"), POLICIES);
    scratch.write("units.csv", "policy_id,fund,units\n2,A,7\n1,A,10\n1,B,30\n2,B,5\n");
    scratch.write("prices.csv", "fund,price\nA,2\nB,3\nC,4\n");
    check(&scratch).prints(&[
        "2 of 4 in units.csv, for `portfolio.lookups.0` lines policy_id 2 2 5 2",
        "1 of 3 in prices.csv, for `portfolio.lookups.0.lookups.0` lines fund 4 C",
    ]);
}

#[test]
fn a_long_list_is_cut_short() {
    let scratch = Scratch::with(
        &format!("{PIPELINE}  lookups: [{{ path: ages.csv, by: [issue_age] }}]\n"),
        format!(
            "policy_id,product,sex,issue_age,issue_date,term_years,sum_assured\n{}",
            (10..25).map(|half| format!("{half},TERM,male,{},2020-03-04,20,1000\n", 2 * half)).collect::<String>()
        ),
    );
    scratch.write(
        "ages.csv",
        format!("issue_age,class\n{}", (20..50).map(|age| format!("{age},x\n")).collect::<String>()),
    );
    check(&scratch).prints(&["15 of 30 in ages.csv", "19 37 21 39 … and 5 more"]);
}

#[test]
fn the_list_depends_on_neither_threads_nor_batches() {
    let (scratch, pipeline) = (Scratch::new(), project("tests/projection/pipeline.yaml"));
    let portfolio = read(project("tests/projection/portfolio.csv"));
    scratch.write("some.csv", portfolio.lines().step_by(5).collect::<Vec<_>>().join("\n"));
    let listed = |flags: [&str; 4]| {
        listing(scratch.cadangan(&[&["check", &pipeline, "--portfolio", "some.csv"], &flags[..]].concat()))
    };
    let in_one_batch = listed(["--threads", "1", "--batch-rows", "10000"]);
    assert!(in_one_batch.len() > 3);
    assert_eq!(listed(["--threads", "3", "--batch-rows", "1"]), in_one_batch);
}
