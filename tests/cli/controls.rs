//! The controls: what warns, what stops a run, and what is recorded.

use crate::harness::*;

#[test]
fn an_extract_that_is_cut_short_or_is_last_months_is_stopped_and_named() {
    let scratch = Scratch::insurer();
    let pipeline = edit(&read(scratch.path("pipeline.yaml")), "formats: [xlsx, html]", "tables: [liability]");
    scratch.write("pipeline.yaml", pipeline.split("ifrs17:").next().unwrap()).close(OCTOBER).quiet();
    let (before, november) = (scratch.files("out"), "extract/BANK_AJK_20261130.csv");
    let whole = read(scratch.path(november));
    scratch.write(november, whole.lines().take(200).collect::<Vec<_>>().join("\n"));
    scratch.close(DATE).exits(
        4,
        &["the number of rows of the source `kredit` is 199, and was 283 at 2026-10-31", "-29.7%", "--accept-controls"],
    );
    scratch.write(november, read(scratch.path("extract/BANK_AJK_20261031.csv")));
    scratch.write("kurva/Kurva_202611.xlsx", std::fs::read(scratch.path("kurva/Kurva_202610.xlsx")).unwrap());
    let words = [
        "2 controls failed",
        "BANK_AJK_20261130.csv: this has the same content as",
        "Kurva_202611.xlsx: this has the same content as",
    ];
    scratch.close(DATE).exits(4, &words);
    assert_eq!(scratch.files("out"), before);

    scratch.close_with(DATE, &["--accept-controls"]).exits(0, &words[1..]);
    assert_eq!(scratch.table("controls").only("outcome", "accepted").texts("control"), ["same_extract", "same_curve"]);
    assert_eq!(scratch.manifest()["controls"]["accept_controls"], true);
}

#[test]
fn without_the_section_a_control_warns() {
    let scratch = Scratch::months("");
    scratch.run_with(&["--valuation-date", OCTOBER]).quiet();
    scratch.change("policies_2026-11-30.csv", "250000", "750000").run().exits(0, &["sum assured", "booked liability"]);
    let controls = scratch.table("controls");
    let sum_assured = controls.only("control", "sum_assured");
    assert_eq!(
        ["figure", "reference", "against", "outcome"].map(|column| sum_assured.texts(column)[0]),
        ["2251500.5", "1751500.5", OCTOBER, "warned"]
    );
    assert_close(sum_assured.sum("change"), 500_000.0 / 1_751_500.5, 1e-15);
    assert_eq!(controls.only("control", "rows").texts("outcome"), ["passed"]);

    scratch.change("pipeline.yaml", "methods:", "controls:\nmethods:").run().exits(4, &["2 controls failed"]);
    scratch.cadangan(&["check", "pipeline.yaml"]).exits(4, &["2 controls failed"]);
    scratch
        .change("pipeline.yaml", "controls:", "controls: { max_change: 15 }")
        .run()
        .exits(2, &["For 15%, write 0.15"]);
}

#[test]
fn a_rerun_is_held_against_the_results_that_it_replaces() {
    let scratch = Scratch::months("controls: { max_change: 0.1 }\n");
    let first = scratch.valued("liability").sum("reserve");
    scratch
        .change("pipeline.yaml", "interest: 0.05", "interest: 0.12")
        .run()
        .exits(4, &["booked liability", "in the results that this run replaces"]);
    assert_eq!(scratch.table("liability").sum("reserve"), first);
    let outcome = scratch.run_with(&["--accept-controls"]).ok();
    let replaced = outcome.stdout.lines().find(|line| line.contains("replaced")).unwrap().replace(',', "");
    assert!(replaced.contains(&format!("{first:.2}")), "{replaced}");
}

#[test]
fn what_is_read_must_be_what_the_system_and_the_extract_itself_say() {
    let scratch = Scratch::months("controls: { expected: totals.csv }\n");
    scratch.write("totals.csv", "date,rows,sum_assured\n2026-10-31,9,9\n2026-11-30,3,1751500.50\n");
    scratch.write("policies_2026-11-30.csv", format!("{POLICIES}Total,,,,,,,1751500.5\n")).run().quiet();
    assert_eq!(scratch.table("controls").texts("control"), ["total_row", "expected_rows", "expected_sum_assured"]);
    scratch.change("policies_2026-11-30.csv", "003,ENDOW,male,28,2024-02-29,10,4,1500\n", "");
    std::fs::remove_dir_all(scratch.path("out")).unwrap();
    scratch.run().exits(
        4,
        &[
            "is the file's own total",
            "totals.csv, line 3: the sum assured of the portfolio should be 1,751,500.50, but is 1,750,000.50",
        ],
    );
    scratch
        .write("totals.csv", "rows\n4\n")
        .run()
        .exits(4, &["the number of rows of the portfolio should be 4, but is 2"]);
    scratch
        .write("totals.csv", "date,rows\n2026-10-31,3\n")
        .run()
        .exits(2, &["no row has 2026-11-30 in `date`. The nearest is 2026-10-31"]);
}

#[test]
fn a_damaged_earlier_folder_stops_a_close_and_not_a_plain_run() {
    let scratch = Scratch::months("");
    scratch.run_with(&["--valuation-date", OCTOBER]).quiet();
    scratch.write("out/2026-10-31/provisions.parquet", "not Parquet");
    scratch.run().exits(0, &["this run is not compared with the date before it", "provisions.parquet"]);
    scratch.close(DATE).exits(2, &["provisions.parquet: cannot be read"]);
}

#[test]
fn last_months_content_is_known_after_it_has_been_saved_again() {
    let scratch = Scratch::months("controls:\ngpv: { discount: { curve: \"curve_{valuation_date}.csv\" } }\n");
    scratch.change("pipeline.yaml", "[prospective]", "[gpv]").change(
        "pipeline.yaml",
        "policies_{valuation_date}.csv",
        "policies_{valuation_date}.xlsx",
    );
    for (date, end) in [(OCTOBER, "\n"), (DATE, "\r\n")] {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        let sheet = workbook.add_worksheet().set_name(date).unwrap();
        (0..).zip(POLICIES.lines()).for_each(|(row, line)| _ = sheet.write_row(row, 0, line.split(',')).unwrap());
        scratch.write(&format!("policies_{date}.xlsx"), workbook.save_to_buffer().unwrap());
        scratch.write(&format!("curve_{date}.csv"), ["tenor,rate", "1,0.04", "10,0.07"].join(end));
    }
    scratch.close(OCTOBER).ok();
    scratch.close(DATE).exits(
        4,
        &["policies_2026-11-30.xlsx: this has the same content", "curve_2026-11-30.csv: this has the same content"],
    );
}
