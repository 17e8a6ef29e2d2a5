//! An IFRS 17 close is kept as every other result is: whole, signed, in the history, and the same however it is made.

use crate::harness::*;

const DATES: [&str; 3] = [DATE, "2026-12-31", "2027-01-31"];

fn closed() -> Scratch {
    let scratch = Scratch::case("from_policies");
    DATES.iter().for_each(|date| _ = scratch.close(date).ok());
    scratch
}

#[test]
fn run_and_then_ifrs17_give_the_tables_of_close_on_any_threads() {
    let (together, apart) = (closed(), Scratch::case("from_policies"));
    apart.at("ifrs17", DATE).exits(2, &["there is no run of 2026-11-30", "cadangan run"]);
    for (date, command) in DATES.into_iter().flat_map(|date| ["run", "ifrs17"].map(|command| (date, command))) {
        let flags = ["--output", "out", "--valuation-date", date, "--threads", "1", "--batch-rows", "5"];
        apart.cadangan(&[&[command, "pipeline.yaml"], &flags[..]].concat()).ok();
    }
    let [together, apart] = [together, apart].map(|scratch| {
        let mut files = scratch.files("out/ifrs17");
        files.retain(|name, _| name.ends_with(".parquet") || name.ends_with("carried.json"));
        files
    });
    assert!(together.len() == 21 && together == apart);
}

#[test]
fn a_close_that_fails_in_ifrs_17_replaces_nothing() {
    let scratch = closed();
    let before = scratch.files("out");
    scratch.change("pipeline.yaml", "multiplier: 0.8", "multiplier: 0.9");
    scratch.change("actuals.csv", "2027-01-31,BERJANGKA IDR lama,", "2027-01-31,BERJANGKA IDR lma,");
    scratch.close(DATES[2]).exits(2, &["actuals.csv, line", "Did you mean `BERJANGKA IDR lama`?"]);
    assert!(scratch.files("out") == before);
}

#[test]
fn the_history_leaves_out_a_close_that_rests_on_old_figures() {
    let scratch = closed();
    let history = || scratch.stored("history/groups_by_date");
    assert_eq!(history().only("valuation_date", DATES[2]).rows, scratch.closed(DATES[2], "groups").rows);
    scratch.at("ifrs17", DATES[1]).exits(0, &["are not restated: `2027-01-31`"]);
    assert_eq!(history().distinct("valuation_date"), DATES);

    let outcome = scratch.change("actuals.csv", "4982470.37", "5982470.37").at("ifrs17", DATES[1]);
    let outcome = outcome.exits(0, &["the IFRS 17 close of 2027-01-31 is based on old figures"]);
    assert_eq!(history().distinct("valuation_date"), DATES[..2]);
    scratch.at("ifrs17", &outcome.flags("--valuation-date")[1]).ok();
    assert_eq!(history().distinct("valuation_date"), DATES);

    let outcome = scratch.change("pipeline.yaml", "multiplier: 0.8", "multiplier: 0.9").at("run", DATES[2]);
    outcome.exits(0, &["the IFRS 17 close of 2027-01-31 is based on old figures: that date has been run again"]);
    assert_eq!(history().distinct("valuation_date"), DATES[..2]);
}

#[test]
fn a_signature_covers_the_close() {
    let scratch = closed();
    scratch.cadangan(&["sign", "out/ifrs17/2026-12-31"]).exits(2, &["Sign the folder of its date"]);
    scratch.cadangan(&["sign", "out/2026-12-31"]).quiet();
    scratch.at("ifrs17", DATES[1]).exits(2, &["its IFRS 17 close", "sign --withdraw"]);
    let explain = ["explain", "out/2026-12-31", "--policy", "P01", "--xlsx", "out/ifrs17/2026-12-31/one.xlsx"];
    scratch.cadangan(&explain).exits(2, &["nothing can be written to"]);
    scratch.at("ifrs17", DATES[2]).ok();
    scratch.write("out/ifrs17/2026-12-31/ifrs17.html", "");
    for command in ["ifrs17", "close"] {
        scratch.at(command, DATES[2]).exits(2, &["ifrs17.html: this has changed since"]);
    }
    std::fs::remove_dir_all(scratch.path("out/ifrs17/2026-12-31")).unwrap();
    scratch.at("ifrs17", DATES[2]).exits(2, &["has been removed"]);
}

#[test]
fn a_close_of_flows_is_signed_by_itself() {
    let scratch = Scratch::case("example_7");
    let dates = scratch.dates();
    dates[..2].iter().for_each(|date| _ = scratch.close(date).ok());
    let folder = format!("out/ifrs17/{}", dates[1]);
    scratch.cadangan(&["sign", &folder]).quiet();
    scratch.close(&dates[1]).exits(2, &["sign --withdraw"]);
    scratch.close(&dates[2]).ok();
    assert_eq!(scratch.stored("history/groups_by_date").distinct("valuation_date"), dates[1..3]);
    scratch.write(&format!("{folder}/ifrs17.html"), "").close(&dates[2]).exits(2, &["this has changed since"]);
    scratch.cadangan(&["sign", "--withdraw", &folder]).quiet();
    scratch.close(&dates[1]).ok();
}

#[test]
fn an_opening_that_was_edited_is_refused() {
    let scratch = closed();
    scratch.change("out/ifrs17/2026-12-31/carried.json", "\"non_performance\": 0.005", "\"non_performance\": 0.5");
    scratch.at("ifrs17", DATES[2]).exits(2, &["is not as this close wrote it", "close 2026-12-31 again"]);
    DATES[1..].iter().for_each(|date| _ = scratch.at("ifrs17", date).ok());
}

/// The fixture is never regenerated.
#[test]
fn a_stored_close_is_the_opening_of_a_new_one() {
    let scratch = Scratch::copy_of("tests/compatibility/v1_ifrs17");
    scratch.cadangan(&["close", "pipeline.yaml", "--output", "results"]).ok();
    let groups = Table::read(scratch.path("results/ifrs17/2027-01-31/groups.parquet"));
    let expected =
        Table::read(project("tests/ifrs17/from_policies/expected_groups.csv")).only("valuation_date", DATES[2]);
    assert_eq!(groups.distinct("opening_date"), [DATES[1]]);
    for (group, column) in
        expected.texts("group").into_iter().flat_map(|group| expected.headers[3..].iter().map(move |own| (group, own)))
    {
        assert_close(groups.only("group", group).sum(column), expected.only("group", group).sum(column), 1e-3);
    }
}
