//! `close` and the history.

use crate::harness::*;

#[test]
fn three_commands_close_the_insurers_three_months() {
    let scratch = Scratch::insurer();
    MONTHS.iter().for_each(|date| _ = scratch.close(date).quiet().prints(&["The booked liability at", "Open: out"]));

    let (provisions, expected) =
        (scratch.table("provisions"), Table::read(project("tests/close/expected_provisions_2026-11-30.csv")));
    for row in &expected.rows {
        let own = provisions.only("line", &row[0]).only("kind", &row[1]);
        assert_all_close(
            &[own.sum("reporting_amount"), own.sum("reporting_ceded")],
            &[2, 3].map(|column| row[column].parse().unwrap()),
            0.00501,
        );
    }
    assert!(provisions.rows.iter().all(|own| expected.rows.iter().any(|row| row[0] == own[1] && row[1] == own[4])));

    for pair in MONTHS.windows(2) {
        let [before, after] = [pair[0], pair[1]].map(|date| scratch.stored(&format!("{date}/provisions")));
        let moved = |table: &str| scratch.stored(&format!("movement/{}/{table}", pair[1]));
        assert_close(after.sum("previous_reporting_amount"), before.sum("reporting_amount"), 1e-4);
        for (line, column) in after
            .distinct("line")
            .into_iter()
            .flat_map(|line| ["reporting_amount", "reporting_ceded"].map(|column| (line, column)))
        {
            let steps = moved("provisions_movement").only("line", line);
            let ends = [&before, &after].map(|provisions| provisions.only("line", line).sum(column));
            assert_all_close(&["opening", "closing"].map(|step| steps.only("step", step).sum(column)), &ends, 1e-4);
            assert_close(steps.sum(column) - ends[1], ends[1], 1e-3);
        }
        assert!(moved("movement_policies").numbers("data_changes").iter().all(|change| change.abs() < 1e-6));
        for currency in ["IDR", "USD"] {
            let step = moved("movement").only("currency", currency).only("step", "basis_change").sum("amount");
            assert_close(moved("basis_changes").only("currency", currency).sum("amount"), step, 1e-5);
        }
        assert_eq!(
            (moved("movement").distinct("opening_date"), moved("experience").distinct("closing_date")),
            (vec![pair[0]], vec![pair[1]])
        );
    }
    let history = scratch.stored("history/provisions_by_date");
    assert_eq!(history.distinct("valuation_date"), MONTHS);
    assert_eq!(history.only("valuation_date", DATE).texts("reporting_amount"), provisions.texts("reporting_amount"));
    assert_eq!(scratch.stored("history/experience_by_date").distinct("closing_date"), MONTHS[1..]);
    assert_eq!(scratch.stored("history/groups_by_date").distinct("valuation_date"), MONTHS);

    let before = scratch.files("out");
    let mut again =
        scratch.command(&["close", "pipeline.yaml", "--output", "out", "--threads", "1", "--batch-rows", "50"]);
    Outcome::of(again.env("POLARS_MAX_THREADS", "7")).quiet().prints(&["replaced gpv IDR 30,577,402,197.83 0.00"]);
    let differing =
        scratch.files("out").into_iter().filter(|(name, bytes)| before[name] != *bytes).map(|(name, _)| name);
    // Those with a row for each policy have other row groups, and a workbook has the time.
    let is_expected =
        |name: &String| name.ends_with(".xlsx") || ["policies", "inforce"].iter().any(|table| name.contains(table));
    assert_eq!(differing.filter(|name| !is_expected(name)).collect::<Vec<_>>(), [""; 0]);
}

/// Each date of the history is that date's folder, and each movement in it joins two of them.
#[track_caller]
fn assert_history_agrees(scratch: &Scratch) {
    if !scratch.path("out/history").exists() {
        return;
    }
    let history = scratch.stored("history/liability_by_date");
    let total = |date: &str| scratch.stored(&format!("{date}/liability")).sum("reserve");
    history
        .distinct("valuation_date")
        .iter()
        .for_each(|date| assert_eq!(history.only("valuation_date", date).sum("reserve"), total(date)));
    if scratch.path("out/history/movement_by_date.parquet").exists() {
        let movements = scratch.stored("history/movement_by_date");
        for (end, date) in ["opening", "closing"]
            .into_iter()
            .flat_map(|end| movements.distinct(&format!("{end}_date")).into_iter().map(move |date| (end, date)))
        {
            assert_close(
                movements.only(&format!("{end}_date"), date).only("step", end).sum("amount"),
                total(date),
                1e-6,
            );
        }
    }
}

#[test]
fn closing_an_earlier_month_again_names_what_rests_on_its_old_figures() {
    let scratch = Scratch::months("");
    MONTHS.iter().for_each(|date| _ = scratch.close(date).quiet());
    let movements = || scratch.stored("history/movement_by_date").distinct("closing_date").join(" ");
    scratch.close(OCTOBER).quiet();
    assert_eq!(movements(), "2026-10-31 2026-11-30");

    scratch.change("policies_2026-10-31.csv", "250000", "260000");
    let outcome = scratch.close(OCTOBER).exits(0, &["2026-11-30 is based on the old figures of 2026-10-31"]);
    assert_eq!(movements(), OCTOBER);
    assert_history_agrees(&scratch);
    let again = [&["close".into(), "pipeline.yaml".into()], &outcome.flags("--valuation-date")[..]].concat();
    scratch.cadangan(&again.iter().map(String::as_str).collect::<Vec<_>>()).quiet();
    assert_eq!(movements(), "2026-10-31 2026-11-30");

    scratch
        .change("policies_2026-11-30.csv", "250000", "270000")
        .run()
        .exits(0, &["the movement to 2026-11-30 is based on old figures"]);
    assert_eq!(movements(), OCTOBER);
    assert_history_agrees(&scratch);
}

#[test]
fn a_month_that_is_closed_between_two_others_takes_its_place() {
    let scratch = Scratch::months("");
    [MONTHS[0], DATE].iter().for_each(|date| _ = scratch.close(date).quiet());
    scratch.close(OCTOBER).exits(0, &["2026-11-30 is based on old figures: it was not compared with 2026-10-31"]);
    assert_eq!(scratch.stored("history/movement_by_date").distinct("closing_date"), [OCTOBER]);
}

#[test]
fn a_close_that_is_killed_anywhere_leaves_nothing_that_disagrees() {
    let scratch = Scratch::months("");
    MONTHS.iter().for_each(|date| _ = scratch.close(date).quiet());
    let started = std::time::Instant::now();
    scratch.close(OCTOBER).quiet();
    let whole = started.elapsed();
    for step in 0..20 {
        scratch.write("policies_2026-10-31.csv", edit(POLICIES, "250000", &(250_001 + step).to_string()));
        let mut command = scratch.command(&["close", "pipeline.yaml", "--valuation-date", OCTOBER]);
        let mut close =
            command.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::null()).spawn().unwrap();
        std::thread::sleep(whole * (step + 4) / 20);
        _ = close.kill();
        close.wait().unwrap();
        assert_history_agrees(&scratch);
        if scratch.path("out/movement/2026-10-31").exists() {
            let closing = scratch.stored("movement/2026-10-31/movement").only("step", "closing").sum("amount");
            assert_close(closing, scratch.stored("2026-10-31/liability").sum("reserve"), 1e-6);
        }
    }
    [OCTOBER, DATE].iter().for_each(|date| _ = scratch.close(date).ok());
    assert_eq!(scratch.stored("history/movement_by_date").distinct("closing_date"), MONTHS[1..]);
    assert!(scratch.files("out").keys().all(|name| !name.contains(".cadangan-")));
}

#[test]
fn a_close_that_fails_late_replaces_nothing() {
    let scratch = Scratch::months("movement: { exits: exits.csv }\n");
    scratch.write("exits.csv", "policy_id,reason\n");
    MONTHS.iter().for_each(|date| _ = scratch.close(date).quiet());
    let before = scratch.files("out");
    scratch
        .change("policies_2026-11-30.csv", "250000", "260000")
        .write("exits.csv", "policy_id,reason,date\n009,death,yesterday\n");
    scratch.close(DATE).exits(2, &["exits.csv, line 2, column `date`: `yesterday` is not a date"]);
    assert_eq!(scratch.files("out"), before);
}

#[test]
fn a_folder_of_an_earlier_release_serves_as_last_month() {
    for name in ["v1", "v1_whole_book", "v1_tables"] {
        let (scratch, fixture) = (Scratch::new(), project(&format!("tests/compatibility/{name}")));
        for file in std::fs::read_dir(format!("{fixture}/results/{DATE}")).unwrap().map(Result::unwrap) {
            scratch.write(&format!("out/{DATE}/{}", file.file_name().display()), std::fs::read(file.path()).unwrap());
        }
        let stored = scratch.files("out");
        scratch.cadangan(&["history", "out"]).quiet();
        let derived = scratch.stored("history/provisions_by_date");
        let pipeline = format!("{fixture}/pipeline.yaml");
        scratch.cadangan(&["close", &pipeline, "--output", "out", "--valuation-date", "2026-12-31"]).ok();
        assert!(stored.iter().all(|(name, bytes)| scratch.files("out")[name] == *bytes));
        assert_eq!(scratch.stored("history/liability_by_date").distinct("valuation_date"), [DATE, "2026-12-31"]);
        assert_history_agrees(&scratch);

        scratch.cadangan(&["run", &pipeline, "--output", "fresh", "--valuation-date", DATE]).ok();
        let fresh = Table::read(scratch.path(&format!("fresh/{DATE}/provisions.parquet")));
        for (kind, column) in
            fresh.distinct("kind").into_iter().flat_map(|kind| ["amount", "ceded"].map(|column| (kind, column)))
        {
            assert_close(derived.only("kind", kind).sum(column), fresh.only("kind", kind).sum(column), 1e-5);
        }
    }
}

#[test]
fn groups_and_the_booked_method_may_change_between_months() {
    let scratch = Scratch::months("reports: { group_by: [product, sex] }\n");
    scratch.change("pipeline.yaml", "[prospective]", "[prospective, fpt]").close(OCTOBER).quiet();
    scratch.change("pipeline.yaml", "[product, sex]", "[issue_year, product], method: fpt").close(DATE).quiet();
    let (steps, old) = (scratch.moved("provisions_movement"), scratch.stored("2026-10-31/liability"));
    assert_eq!(steps.headers[2..4], ["product", "currency"]);
    let [booked, other] = ["prospective", "fpt"].map(|method| old.only("method", method).sum("reserve"));
    assert_close(steps.only("step", "opening").sum("reporting_amount"), booked, 1e-8);
    assert_close(steps.only("step", "method_change").sum("reporting_amount"), other - booked, 1e-8);
    assert_close(scratch.table("provisions").sum("previous_reporting_amount"), booked, 1e-8);
    let history = scratch.stored("history/liability_by_date");
    assert_eq!(
        (
            history.only("valuation_date", DATE).distinct("sex"),
            history.only("valuation_date", OCTOBER).distinct("issue_year")
        ),
        (vec![""], vec![""])
    );
}

#[test]
fn short_term_cover_that_comes_back_with_a_later_date_is_a_renewal() {
    let scratch = Scratch::months("");
    scratch.change("pipeline.yaml", "{ plan: term }", "{ plan: short_term, commission: 0.1 }");
    let header = "policy_id,product,issue_date,term_months,annual_premium,premium_frequency\n";
    scratch.write("policies_2026-10-31.csv", format!("{header}G,TERM,2025-11-10,12,365,single\n")).close(OCTOBER).ok();
    scratch.write("policies_2026-11-30.csv", format!("{header}G,TERM,2026-11-10,12,730,single\n")).close(DATE).ok();
    let policy = scratch.moved("movement_policies");
    assert_eq!(policy.texts("policy_status"), ["renewed"]);
    let steps =
        ["opening", "premiums", "earned", "data_changes", "new_business", "closing"].map(|step| policy.sum(step));
    // Ten days are left of the old cover at 1 a day, and twenty go of the new at 2.
    assert_all_close(&steps, &[9.0, 657.0, -45.0, 0.0, 0.0, 621.0], 1e-10);
}

#[test]
fn explain_works_from_a_stored_result_alone() {
    let scratch = Scratch::projection(without_shocks);
    let policies = scratch.valued("policies");
    let explain = |from: &str, id: &str| scratch.cadangan(&["explain", from, "--policy", id]);
    let ids: Vec<&str> = policies.texts("policy_id").into_iter().step_by(4).collect();
    // The first table is the row as it was read.
    let working = |outcome: Outcome| outcome.ok().stdout.splitn(3, "\n\n").last().unwrap().to_string();
    let from_pipeline: Vec<String> = ids.iter().map(|id| working(explain("pipeline.yaml", id))).collect();
    ["pipeline.yaml", "policies.csv", "lapse.csv", "curve.csv"]
        .iter()
        .for_each(|name| std::fs::remove_file(scratch.path(name)).unwrap());
    let (folder, agrees) =
        (format!("out/{DATE}"), "\nThis agrees with the figures that are stored in policies.parquet.\n");
    ids.iter()
        .zip(from_pipeline)
        .for_each(|(id, expected)| assert_eq!(working(explain(&folder, id)), expected + agrees));
    explain(&folder, "nobody").exits(2, &["there is no policy `nobody`"]);
    scratch.change(&format!("{folder}/manifest.json"), "\"mortality\": 0.1", "\"mortality\": 0.3");
    explain(&folder, ids[0]).exits(2, &["policies.parquet", "The folder has been changed"]);
}
