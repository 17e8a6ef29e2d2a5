//! The movement between two runs.

use crate::harness::*;

const HEADER: &str = "policy_id,product,branch,sex,issue_age,issue_date,term_years,sum_assured\n";

fn pipeline() -> String {
    format!("{PIPELINE}reports: {{ group_by: [branch] }}\n")
}

fn compare(scratch: &Scratch, closing: &str, flags: &[&str]) -> Outcome {
    scratch.cadangan(
        &[&["movement", &format!("out/{DATE}"), &format!("out/{closing}"), "--output", "moved"], flags].concat(),
    )
}

/// Runs the closing date and the movement, and checks it against both liability tables, group by group.
fn reconciled(scratch: &Scratch, closing: &str, flags: &[&str]) -> Table {
    scratch.run_with(&["--valuation-date", closing]).ok();
    compare(scratch, closing, flags).prints(&["opening", "cost_of_cover", "closing"]);
    let movement = Table::read(scratch.path("moved/movement.parquet"));
    for (step, date) in [("opening", DATE), ("closing", closing)] {
        let liability = Table::read(scratch.path(&format!("out/{date}/liability.parquet")));
        for row in &liability.rows {
            let keys = liability.headers.iter().zip(row).skip(1).take_while(|(header, _)| *header != "policies");
            let [ours, theirs] = [&movement, &liability]
                .map(|table| keys.clone().fold(table.clone(), |table, (header, value)| table.only(header, value)));
            assert_close(ours.only("step", step).sum("amount"), theirs.sum("reserve"), 1e-3);
            for column in ["amount", "policies"] {
                assert_close(ours.sum(column), 2.0 * ours.only("step", "closing").sum(column), 1e-2);
            }
        }
    }
    movement
}

#[test]
fn a_year_of_an_endowment_is_the_textbook_recursion() {
    let scratch = Scratch::with(&pipeline(), format!("{HEADER}1,ENDOW,A,male,40,2023-11-30,10,1000\n"));
    scratch.run().ok();
    let movement = reconciled(&scratch, "2027-11-30", &[]);
    let (rates, step) = (cso_1980("male"), |step| movement.only("step", step).sum("amount") / 1000.0);
    let (premium, reserves) = textbook_endowment(&rates[40..50], |_| 0.05);
    assert_close(step("opening"), reserves[3] + premium, 1e-12);
    assert_close(step("premiums"), premium, 1e-12);
    assert_close(step("closing"), reserves[4] + premium, 1e-12);
    // Month by month the two differ from the yearly recursion's by the interest on a year's cost of cover at most.
    let cost = rates[43] * (1.0 - reserves[4]);
    assert_close(step("interest"), 0.05 * (reserves[3] + premium), 0.05 * cost);
    assert_close(step("cost_of_cover"), -cost, 0.05 * cost);
    assert_eq!(
        ["new_business", "maturities", "deaths", "other_exits", "data_changes", "basis_change"].map(step),
        [0.0; 6]
    );
}

#[test]
fn each_kind_of_change_lands_in_its_own_step() {
    let row =
        |id: &str, branch: &str, issued: &str, sum: u32| format!("{id},ENDOW,{branch},male,40,{issued},10,{sum}\n");
    let usual = |id: &str| row(id, "A", "2020-06-15", 1000);
    let opening = ["stays", "dies", "lapses", "moves", "grows", "breaks"].map(usual).concat()
        + &row("matures", "A", "2016-12-20", 5000);
    let closing = [
        usual("stays"),
        row("moves", "B", "2020-06-15", 1000),
        row("grows", "A", "2020-06-15", 3000),
        row("breaks", "A", "?", 1000),
        row("new", "B", "2027-01-10", 1000),
    ];
    let scratch =
        Scratch::with(&edit(&pipeline(), "reports", "  max_rejects: 1\nreports"), format!("{HEADER}{opening}"));
    scratch.run().ok();
    scratch
        .write("policies.csv", format!("{HEADER}{}", closing.concat()))
        .write("exits.csv", "No Polis;Alasan\ndies;Meninggal dunia\nlapses;lapse\nstays;death\n");
    let movement = reconciled(&scratch, "2027-02-28", &["--exits", "exits.csv"]);
    let values = Table::read(scratch.path("out/2027-02-28/policies.parquet"));
    let reserve = |id| values.only("policy_id", id).sum("prospective");
    for (branch, step, policies, amount) in [
        ("B", "new_business", 1.0, reserve("new")),
        ("A", "maturities", -1.0, -5000.0),
        ("A", "deaths", -1.0, -reserve("stays")),
        ("A", "other_exits", -1.0, -reserve("stays")),
        // One triples, one moves out and one is rejected.
        ("A", "data_changes", -2.0, (2.0 - 1.0 - 1.0) * reserve("stays")),
        ("B", "data_changes", 1.0, reserve("stays")),
        ("A", "basis_change", 0.0, 0.0),
    ] {
        let row = movement.only("branch", branch).only("step", step);
        assert_all_close(&[row.sum("policies"), row.sum("amount")], &[policies, amount], 1e-9);
    }
    let by_policy = Table::read(scratch.path("moved/movement_policies.parquet"));
    assert_eq!(by_policy.only("policy_id", "moves").texts("policy_status"), ["left_group", "joined_group"]);
    assert_close(by_policy.sum("interest"), movement.only("step", "interest").sum("amount"), 1e-9);
    compare(&scratch, "2027-02-28", &["--exits", "exits.csv"])
        .exits(0, &["rejected by one of the runs", "the closing run still has them"]);
}

const GPV: &str = "gpv:\n  discount: 0.06\n  lapse: [0.2, 0.1]\n  commission: [0.3, 0.05]\n  expenses: { per_policy: 90000, of_premium: 0.02 }\n  \
                   surrender_value: { method: zillmer, share: [0, 0.9] }\n  margins: { mortality: 0.1 }\n";

fn with_gpv(pipeline: &str) -> String {
    edit(
        pipeline,
        "premium_sufficiency]\nreports:\n",
        "premium_sufficiency, gpv]\nreports:\n  tables: [liability, inforce]\n",
    ) + GPV
}

#[test]
fn every_plan_and_method_rolls_forward_over_any_gap() {
    for (closing, settings) in [
        (DATE, ""),
        ("2026-12-31", "interim: mean\nfloor: policy\n"),
        (
            "2027-02-14",
            "  deaths: constant_force\n  due_on_valuation_date: unpaid\ninterim: interpolated\nfloor: product\n",
        ),
        ("2031-05-30", "  due_on_valuation_date: unpaid\n"),
    ] {
        let scratch = Scratch::reference(|pipeline| with_gpv(pipeline) + settings);
        scratch.run().ok();
        let movement = reconciled(&scratch, closing, &[]);
        for step in ["new_business", "deaths", "other_exits", "data_changes", "basis_change"] {
            assert!(
                movement.only("step", step).numbers("amount").iter().all(|amount| amount.abs() < 1e-3),
                "{step} to {closing}"
            );
        }
        assert_eq!(movement.texts("step").contains(&"floor"), settings.contains("floor"));
    }
}

#[test]
fn a_change_of_basis_is_the_difference_of_two_plain_runs() {
    let (scratch, closing) = (Scratch::reference(with_gpv), "2027-01-31");
    scratch.run().ok();
    let unchanged = reconciled(&scratch, closing, &[]);
    let pipeline = edit(
        &edit(&read(scratch.path("pipeline.yaml")), "0.0525", "0.045"),
        "discount: 0.06",
        "discount: { curve: curve.csv }",
    );
    scratch
        .write("curve.csv", "tenor,rate\n1,0.04\n10,0.07\n")
        .write("pipeline.yaml", edit(&pipeline, "term\n    basis: flat", "term\n    basis: vasicek"));
    let changed = reconciled(&scratch, closing, &[]);
    for method in ["prospective", "premium_sufficiency", "gpv"] {
        let step = |movement: &Table, step| movement.only("method", method).only("step", step).sum("amount");
        assert_close(step(&changed, "basis_change"), step(&changed, "closing") - step(&unchanged, "closing"), 1e-3);
        assert!(step(&changed, "basis_change").abs() > 1e6 && step(&changed, "data_changes") == 0.0);
    }
}

#[test]
fn policies_without_dates_grow_older_by_whole_months() {
    let policies = |months: u32| {
        format!(
            "policy_id,product,branch,sex,issue_age,duration_months,term_years,sum_assured\n1,ENDOW,A,male,40,{months},10,1000\n"
        )
    };
    let scratch = Scratch::with(&pipeline(), policies(23));
    scratch.run().ok();
    let movement = reconciled(scratch.write("policies.csv", policies(26)), "2027-02-28", &[]);
    assert_eq!(movement.only("step", "data_changes").sum("amount"), 0.0);
    // The last working day of that month.
    assert_eq!(reconciled(&scratch, "2027-02-26", &[]).texts("amount"), movement.texts("amount"));
}

#[test]
fn outliving_a_margin_is_no_change_of_basis() {
    let pipeline = edit(&edit(&pipeline(), "[prospective]", "[gpv]"), "cso_1980", "{ table: cso_1980, multiplier: 3 }");
    let scratch = Scratch::with(
        &(pipeline + "gpv: { discount: 0.05, margins: { mortality: 0.3 } }\n"),
        format!("{HEADER}1,TERM,A,male,80,2011-12-15,20,1000\n"),
    );
    scratch.run().ok();
    let movement = reconciled(&scratch, "2026-12-31", &[]);
    assert_all_close(
        &["basis_change", "data_changes"].map(|step| movement.only("step", step).sum("amount")),
        &[0.0; 2],
        1e-9,
    );
}

#[test]
fn folders_that_cannot_be_compared_say_why() {
    let (policies, closing) = (format!("{HEADER}1,ENDOW,A,male,40,2023-11-30,10,1000\n"), "2026-12-31");
    for (old, new, words) in [
        ("[branch]", "[product]", "same `reports.group_by`"),
        ("[prospective]", "[fpt]", "no method in common"),
        ("[branch]", "[branch], tables: [liability]", "no inforce.parquet"),
    ] {
        let scratch = Scratch::with(&pipeline(), &policies);
        scratch.run().ok();
        scratch.write("pipeline.yaml", edit(&pipeline(), old, new)).run_with(&["--valuation-date", closing]).ok();
        compare(&scratch, closing, &[]).exits(2, &[words]);
    }
    let scratch = Scratch::with(&pipeline(), &policies);
    for date in ["2026-10-31", DATE, closing] {
        scratch.run_with(&["--valuation-date", date]).ok();
    }
    compare(&scratch, "2026-10-31", &[]).exits(2, &["earlier folder first"]);
    compare(&scratch, "", &[]).exits(2, &["not a result folder"]);
    scratch
        .cadangan(&["movement", "out/2026-10-31", "out/2026-11-30", "--output", "out/2026-12-31"])
        .exits(2, &["would be replaced"]);
    let manifest = read(scratch.result("manifest.json"));
    scratch.write("out/2026-11-30/manifest.json", edit(&manifest, "\"flat\": 0.05", "\"flat\": 0.051"));
    compare(&scratch, closing, &[]).exits(2, &["would not add up"]);
    scratch.write("out/2026-11-30/manifest.json", edit(&manifest, "\"format_version\": 1", "\"format_version\": 2"));
    compare(&scratch, closing, &[]).exits(2, &["newer cadangan"]);
    assert!(!scratch.path("moved").exists());
}

/// A folder written by another release, or on another processor, has other last digits.
#[test]
fn a_liability_of_zero_is_not_held_to_its_rounding() {
    let pipeline = edit(&pipeline(), "[prospective]", "[zillmer, gpv]") + "floor: product\ngpv: { discount: 0.05 }\n";
    let scratch = Scratch::with(
        &edit(&pipeline, "{ plan: term }", "{ plan: term, zillmer: { allowance: 0.05 } }")
            .replace("{ plan: endowment }", "{ plan: endowment, zillmer: { allowance: 0 } }"),
        "policy_id,product,branch,sex,issue_age,duration_months,term_years,sum_assured,annual_premium\n\
         1,TERM,A,male,47,25,10,100000000,9000000\n2,TERM,B,male,44,117,10,100000000,0\n",
    );
    scratch.run().ok();
    assert_close(reconciled(&scratch, "2026-12-31", &[]).only("step", "opening").sum("amount"), 0.0, 1e-6);
    for (reserve, code) in [(1e-5, 0), (1.0, 2)] {
        let mut manifest = scratch.manifest();
        manifest["totals"][0]["reserve"] = reserve.into();
        scratch.write("out/2026-11-30/manifest.json", manifest.to_string());
        compare(&scratch, "2026-12-31", &[]).exits(code, &[]);
    }
}

fn two_months(closing: &str, formats: &str) -> (Scratch, Outcome) {
    let pipeline = edit(PIPELINE, "policies.csv", "INFORCE_{valuation_date:%Y%m}.csv");
    let scratch = Scratch::with(&format!("{pipeline}reports: {{ formats: [{formats}] }}\n"), "");
    scratch
        .write("INFORCE_202611.csv", POLICIES)
        .write("INFORCE_202612.csv", closing)
        .write("exits.csv", "policy_id,reason\n002,lapse\n");
    scratch.run().ok();
    scratch.run_with(&["--valuation-date", "2026-12-31"]).ok();
    let outcome = scratch.cadangan(&[
        "movement",
        "out/2026-11-30",
        "out/2026-12-31",
        "--exits",
        "exits.csv",
        "--output",
        "moved",
    ]);
    (scratch, outcome)
}

#[test]
fn warnings_name_a_reinstated_policy_an_unlisted_exit_and_an_extract_that_was_read_twice() {
    let closing =
        edit(&edit(POLICIES, "003,", "REVIVED,"), "002,ENDOW,female,41,2018-12-25", "SOLD,ENDOW,female,41,2026-12-01");
    let said = two_months(&closing, "parquet").1.exits(
        0,
        &["list of exits: `003`", "1 policy under `new_business` was issued on or before the opening date: `REVIVED`."],
    );
    assert!(!said.stderr.contains("same portfolio"));
    two_months(POLICIES, "parquet").1.exits(0, &["both runs read the same portfolio"]);
}

#[test]
fn policy_csv_gives_the_tables_by_policy_as_csv() {
    let (scratch, outcome) = two_months(&edit(POLICIES, "003,", "=1+1,"), "policy_csv");
    outcome.ok();
    for (table, column) in [("out/2026-12-31/policies", "prospective"), ("moved/movement_policies", "closing")] {
        let [csv, parquet] = ["csv", "parquet"].map(|ending| Table::read(scratch.path(&format!("{table}.{ending}"))));
        assert_eq!((&csv.headers, csv.numbers(column)), (&parquet.headers, parquet.numbers(column)));
        assert_eq!(csv.texts("policy_id")[..3], ["001", "002", "'=1+1"]);
    }
    scratch.run().ok();
}

#[test]
fn exits_are_read_under_any_headers() {
    let scratch = Scratch::fault("exits_headers");
    for date in [DATE, "2026-12-31"] {
        scratch.cadangan(&["run", "p.yaml", "--valuation-date", date]).ok();
    }
    let deaths = |flags: &[&str]| {
        compare(&scratch, "2026-12-31", &[&["--exits", "exits.csv"], flags].concat()).ok();
        Table::read(scratch.path("moved/movement.parquet")).only("step", "deaths").sum("amount")
    };
    let advice =
        compare(&scratch, "2026-12-31", &["--exits", "exits.csv"]).exits(2, &["exits.csv, line 1"]).flags("--columns");
    assert_close(deaths(&advice.iter().map(String::as_str).collect::<Vec<_>>()), -19_665_802.02, 0.005);

    scratch.write("exits.csv", "month,policy_id,reason\n,(id),(why)\n11,C,death\n12,B,death\n,C,tidak meninggal\n");
    assert_close(deaths(&["--skip", "1", "--fill-down", "month", "--where", "month=12"]), -19_665_802.02, 0.005);
    compare(&scratch, "2026-12-31", &["--skip", "1"]).exits(2, &["--exits"]);
}

#[test]
fn a_long_number_that_a_product_reads_keeps_every_digit() {
    let scratch = Scratch::fault("long_number_movement");
    scratch.write(
        "p.csv",
        read(scratch.path("p.csv"))
            + "P3,male,35,2020-03-01,20,100000000,1.125\nP4,male,35,2020-03-01,20,100000000,0.5\n",
    );
    for date in [DATE, "2026-12-31"] {
        scratch.cadangan(&["run", "p.yaml", "--valuation-date", date, "--batch-rows", "1"]).ok();
    }
    assert_eq!(
        scratch.table("inforce").texts("master_policy_all_digits"),
        ["20260000000000001", "20260000000000002", "1.125", "0.5"]
    );
    compare(&scratch, "2026-12-31", &[]).ok();
    let opening = Table::read(scratch.path("moved/movement.parquet")).only("step", "opening").sum("amount");
    assert_close(opening, 5.0 * scratch.policies().numbers("prospective")[1], 1e-3);
}
