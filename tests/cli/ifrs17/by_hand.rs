//! What no case reaches, worked out here for one term policy whose months are calendar months.

use crate::harness::*;

const PIPELINE: &str = "\
version: 1
portfolio: policies_{valuation_date}.csv
bases: { main: { mortality: flat.csv, interest: 0.05 } }
products: { TERM: { plan: term } }
methods: [gpv]
gpv:
  discount: 0.06
  mortality: { table: flat.csv, multiplier: 1 }
ifrs17:
  transition: { date: 2026-10-31, balances: balances.csv }
  actuals: actuals.csv
";
const HEADER: &str =
    "policy_id,product,sex,issue_age,issue_date,term_years,premium_frequency,sum_assured,annual_premium\n";
const OLD: &str = "old,TERM,male,40,2026-01-31,1,single,1000000,15000\n";
const GROUP: &str = "TERM/2026/other";
const ASSURED: f64 = 1e6;
const Q: f64 = 0.012;

fn scratch(pipeline: &str) -> Scratch {
    let scratch = Scratch::new();
    let rates: String = (0..=100).map(|age| format!("{age},{}\n", if age < 100 { Q } else { 1.0 })).collect();
    scratch.write("pipeline.yaml", pipeline).write("flat.csv", format!("age,qx\n{rates}"));
    scratch.write("balances.csv", format!("group,csm\n{GROUP},5000\n"));
    let actuals =
        format!("month,group,premiums,acquisition,claims,expenses,investment_component\n{DATE},{GROUP},0,0,0,0,0\n");
    scratch.write("actuals.csv", actuals);
    for (index, date) in MONTHS.iter().enumerate() {
        scratch.write(&format!("policies_{date}.csv"), format!("{HEADER}{OLD}{}", "\n".repeat(index)));
    }
    scratch
}

/// Deaths are uniform, so each month that is left of the year has the same claims.
fn monthly_claims(rate: f64, months_past: f64) -> f64 {
    ASSURED * (rate / 12.0) / (1.0 - rate * months_past / 12.0)
}

/// Of 1 in each of the next months, half at its start and half at its end.
fn annuity(months: i32) -> f64 {
    let v = 1.06_f64.powf(-1.0 / 12.0);
    (0..months).map(|month| v.powi(month) * (1.0 + v) / 2.0).sum()
}

#[track_caller]
fn assert_figures(groups: &Table, figures: &[(&str, f64)]) {
    for (column, expected) in figures {
        assert!((groups.sum(column) - expected).abs() < 1e-6, "{column} is {}, not {expected}", groups.sum(column));
    }
}

#[test]
fn a_changed_assumption_goes_to_the_margin_and_then_to_a_loss() {
    for multiplier in [2.0, 5.0] {
        let scratch = scratch(PIPELINE);
        scratch.close(OCTOBER).quiet();
        scratch.change("pipeline.yaml", "multiplier: 1", &format!("multiplier: {multiplier}")).close(DATE).ok();
        let (before, now) = (monthly_claims(Q, 9.0), monthly_claims(multiplier * Q, 10.0));
        let (estimate, interest) = ((now - before) * annuity(2), 5000.0 * (1.06_f64.powf(1.0 / 12.0) - 1.0));
        let left = 5000.0 + interest - estimate;
        assert_eq!(left < 0.0, multiplier == 5.0);
        let release = left.max(0.0) * ASSURED / (ASSURED + ASSURED + (ASSURED - now));
        assert_figures(
            &scratch.closed(DATE, "groups"),
            &[
                ("future_service", estimate),
                ("present_value", now * annuity(2)),
                ("csm", left.max(0.0) - release),
                ("loss_component", (-left).max(0.0)),
                ("revenue", before + release),
                ("service_expense", (-left).max(0.0)),
                ("finance", before * (annuity(2) + 1.0 - annuity(3)) + interest),
            ],
        );
    }
}

#[test]
fn a_change_in_non_performance_is_finance_and_leaves_the_margin() {
    let scratch =
        scratch(&format!("{PIPELINE}  non_performance: 0.01\nreinsurance: {{ quota: {{ pays: 0.4 * claim }} }}\n"));
    scratch.change("balances.csv", "5000\n", &format!("5000\n{GROUP}/quota,-300\n")).close(OCTOBER).quiet();
    scratch.change("pipeline.yaml", "non_performance: 0.01", "non_performance: 0.25").close(DATE).ok();
    let [before, now] = [9.0, 10.0].map(|past| 0.4 * monthly_claims(Q, past));
    let (estimate, interest) = (0.99 * (now - before) * annuity(2), 300.0 * (1.06_f64.powf(1.0 / 12.0) - 1.0));
    let unwinding = 0.99 * before * (annuity(2) + 1.0 - annuity(3));
    let share = ASSURED / (3.0 * ASSURED - monthly_claims(Q, 10.0));
    assert_figures(
        &scratch.closed(DATE, "groups").only("model", "reinsurance"),
        &[
            ("present_value", -0.75 * now * annuity(2)),
            ("future_service", -estimate),
            ("csm", -(300.0 + interest - estimate) * (1.0 - share)),
            ("finance", 0.24 * now * annuity(2) - unwinding - interest),
        ],
    );
}

#[test]
fn closes_before_the_transition_fix_the_groups_and_measure_nothing() {
    let scratch = scratch(&edit(PIPELINE, OCTOBER, DATE));
    // A year's claims cost about 11,650, so only the second is onerous.
    let new =
        "dear,TERM,male,40,2026-10-31,1,single,1000000,12000\ncheap,TERM,male,40,2026-10-31,1,single,1000000,11000\n";
    MONTHS[1..]
        .iter()
        .for_each(|date| _ = scratch.change(&format!("policies_{date}.csv"), OLD, &format!("{OLD}{new}")));
    for date in &MONTHS[..2] {
        scratch.close(date).ok().prints(&["Expected flows:"]);
        let files = scratch.files(&format!("out/ifrs17/{date}"));
        assert_eq!(
            Vec::from_iter(files.keys()),
            ["carried.json", "contracts.parquet", "expected.parquet", "manifest.json"]
        );
    }
    let cheap = scratch.closed(OCTOBER, "expected").only("group", "TERM/2026/onerous").only("issue_month", OCTOBER);
    assert_eq!(cheap.only("kind", "premiums").numbers("at_end"), [11000.0]);
    assert_all_close(&cheap.only("kind", "claims").numbers("at_start"), &[500.0; 12], 1e-9);

    scratch.close(DATE).exits(2, &["balances.csv needs a row for each group, and has none for `TERM/2026/onerous`"]);
    scratch.change("balances.csv", "5000\n", "5000\nTERM/2026/onerous,\n").close(DATE).ok();
    let contracts = scratch.closed(DATE, "contracts");
    assert_eq!(contracts.texts("group"), [GROUP, GROUP, "TERM/2026/onerous"]);
    assert_eq!(contracts.texts("first_close"), [MONTHS[0], OCTOBER, OCTOBER]);
    let value = monthly_claims(Q, 10.0) * annuity(2) + 2.0 * monthly_claims(Q, 1.0) * annuity(11);
    assert_figures(
        &scratch.closed(DATE, "groups"),
        &[("liability", value + 5000.0), ("new_csm", 0.0), ("profit", 0.0)],
    );

    scratch.write("balances.csv", "group,csm\naudited,7\nTERM/2026/onerous,\n");
    let regrouped = "ifrs17:\n  group: IF(policy_id = 'cheap', '', 'audited')";
    scratch.change("pipeline.yaml", "ifrs17:", regrouped).close(DATE).ok();
    assert_eq!(scratch.closed(DATE, "contracts").texts("group"), ["audited", "audited", "TERM/2026/onerous"]);
}

#[test]
fn the_year_to_date_is_the_sum_of_its_closes_and_starts_again_in_january() {
    let scratch = Scratch::new();
    let section = "{ transition: { date: 2026-11-30, balances: balances.csv }, cashflows: \"flows_{valuation_date}.csv\", actuals: actuals.csv, discount: 0 }";
    scratch
        .write("pipeline.yaml", format!("version: 1\nifrs17: {section}\n"))
        .write("balances.csv", "group,csm\ng,400\n");
    let dates = [DATE, "2026-12-31", "2027-01-31", "2027-02-28", "2027-03-31"];
    let actuals: String = dates.iter().map(|date| format!("{date},g,,,10,,\n")).collect();
    scratch.write(
        "actuals.csv",
        format!("month,group,premiums,acquisition,claims,expenses,investment_component\n{actuals}"),
    );
    // February expects 60 more for March. A year that was restated would share that with January, and show 160.
    let profits = ["", "100.00 100.00", "100.00 100.00", "70.00 170.00"];
    for (index, profit) in profits.into_iter().enumerate() {
        let claims = if index == 3 { 70 } else { 10 };
        let rows: String = dates[index + 1..]
            .iter()
            .map(|month| format!("g,{month},claims,0,{claims}\ng,{month},units,0,1\n"))
            .collect();
        scratch.write(&format!("flows_{}.csv", dates[index]), format!("group,month,kind,at_start,at_end\n{rows}"));
        let line = if index == 0 { "This is the transition".into() } else { format!("Profit or loss {profit}") };
        scratch.at("ifrs17", dates[index]).quiet().prints(&[&line]);
    }
}
