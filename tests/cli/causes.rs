//! The change of basis by cause, against separate runs.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::harness::*;

const PIPELINE: &str = "\
version: 1
output: out
portfolio: policies.csv
formulas: { shock: 0.02 }
bases:
  main: { mortality: cso_1980, interest: 0.05, incidence: { illness: 0.002 } }
products:
  TERM: { plan: term, benefits: { illness: { pay: sum_assured, then: ended } } }
  ENDOW: { plan: endowment, benefits: { surrender: 0.6 * premiums_paid } }
  GROUP: { plan: short_term, commission: 0.15, claims_ratio: 0.95 }
methods: [gpv, prospective]
floor: none
gpv:
  discount: 0.06
  mortality: { table: cso_1980, multiplier: 0.7 }
  lapse: 0.05 + shock
  commission: [0.3, 0.04]
  expenses: { per_policy: 100, inflation: 0.03, as_of: 2025-12-31 }
  margins: { mortality: 0.1 }
reports: { group_by: [branch], tables: [liability, inforce] }
";

const POLICIES: &str = "\
policy_id,product,branch,sex,issue_age,issue_date,term_years,premium_frequency,sum_assured,annual_premium,channel
1,TERM,A,male,35,2020-03-04,20,12,500000,9000,bank
2,TERM,B,female,50,2015-11-17,20,1,400000,2000,agent
3,ENDOW,A,female,41,2018-12-25,15,1,250000,14000,bank
4,ENDOW,B,male,28,2026-02-28,10,4,150000,16000,agent
5,GROUP,A,,,2026-06-01,1,single,900000,7000,agent
";

/// Each cause, in its order, with what changes in the pipeline.
const CHANGES: [(&str, &[[&str; 2]]); 8] = [
    ("discount", &[["discount: 0.06", "discount: 0.045"], ["interest: 0.05", "interest: 0.04"]]),
    ("mortality", &[["multiplier: 0.7", "multiplier: \"IF(channel = 'bank', 1.1, 0.8)\""]]),
    ("incidence", &[["illness: 0.002", "illness: 0.003"]]),
    ("lapse", &[["shock: 0.02", "shock: 0.07"]]),
    ("commission", &[["[0.3, 0.04]", "[0.3, 0.09]"], ["commission: 0.15", "commission: 0.25"]]),
    ("expenses", &[["per_policy: 100", "per_policy: 400"]]),
    ("margins", &[["{ mortality: 0.1 }", "{ mortality: 0.2, lapse: -0.1 }"]]),
    ("products", &[["0.6 * premiums_paid", "0.8 * premiums_paid"]]),
];

fn liability(pipeline: &str) -> Table {
    let scratch = Scratch::with(pipeline, POLICIES);
    scratch.run_with(&["--valuation-date", DATE]).ok();
    scratch.table("liability")
}

fn closed(opening: &str, closing: &str) -> Scratch {
    let scratch = Scratch::with(opening, POLICIES);
    scratch.close(OCTOBER).ok();
    scratch.write("pipeline.yaml", closing).close(DATE).ok();
    scratch
}

fn assert_each_cause_is_two_runs_apart(changes: &[(&str, &[[&str; 2]])], floor: &str) {
    let mut pipelines = vec![PIPELINE.to_string()];
    for (_, edits) in changes {
        pipelines.push(edits.iter().fold(pipelines.last().unwrap().clone(), |text, [old, new]| edit(&text, old, new)));
    }
    let floored = |pipeline: &String| edit(pipeline, "floor: none", &format!("floor: {floor}"));
    let exact = |pipeline: &String| edit(pipeline, ", claims_ratio: 0.95", "");
    // Under the closing floor, the opening run's own reserves are where the causes start from.
    let of_openings = [PIPELINE.into(), floored(&pipelines[0])].map(|opening| {
        let scratch = closed(&opening, &floored(pipelines.last().unwrap()));
        let causes = scratch.moved("basis_changes");
        assert_eq!(causes.distinct("cause"), changes.iter().map(|change| change.0).collect::<Vec<_>>());
        assert_close(causes.sum("amount"), scratch.moved("movement").only("step", "basis_change").sum("amount"), 1e-8);
        causes
    });
    for (column, variant) in [("amount", &exact as &dyn Fn(&String) -> String), ("booked_amount", &floored)] {
        let runs: Vec<Vec<f64>> =
            pipelines.iter().map(|pipeline| liability(&variant(pipeline)).numbers("reserve")).collect();
        for ((cause, _), pair) in changes.iter().zip(runs.windows(2)) {
            let apart: Vec<f64> = pair[1].iter().zip(&pair[0]).map(|(after, before)| after - before).collect();
            assert!(column != "amount" || apart.iter().any(|change| change.abs() > 1.0), "{cause}");
            for causes in &of_openings {
                assert_all_close(&causes.only("cause", cause).numbers(column), &apart, 1e-7);
            }
        }
    }
}

#[test]
fn each_cause_is_the_difference_of_two_runs() {
    assert_each_cause_is_two_runs_apart(&CHANGES, "product");
}

#[test]
fn a_cause_that_did_not_change_has_no_row() {
    assert_each_cause_is_two_runs_apart(&[CHANGES[1], CHANGES[5]], "surrender_value");
    assert_each_cause_is_two_runs_apart(&[CHANGES[3], CHANGES[7]], "policy");
    assert!(closed(PIPELINE, PIPELINE).moved("basis_changes").rows.is_empty());
}

#[test]
fn the_page_says_what_changed() {
    let scratch = closed(
        PIPELINE,
        &edit(&edit(PIPELINE, "per_policy: 100", "per_policy: 400"), "discount: 0.06", "discount: 0.045"),
    );
    let page = read(scratch.path("out/movement/2026-11-30/movement.html"));
    assert!(
        page.contains("gpv.expenses.per_policy</code> went from 100 to 400.")
            && page.contains("went from 6.000% to 4.500%.")
    );
}

#[test]
fn a_curve_that_has_not_rolled_and_expenses_without_a_date_are_causes_of_their_own() {
    let curve = edit(PIPELINE, "discount: 0.06", "discount: { curve: curve.csv }");
    let [drifting, pinned] = ["", ", as_of: 2026-10-31"].map(|as_of| edit(&curve, ", as_of: 2025-12-31", as_of));
    let scratch = Scratch::with(&drifting, POLICIES);
    scratch.write("curve.csv", "tenor,rate\n1,0.04\n10,0.07\n").close(OCTOBER).ok();
    scratch.write("pipeline.yaml", pinned).close(DATE).ok();
    let (in_old_prices, only_the_curve) = (scratch.table("liability").sum("reserve"), scratch.moved("basis_changes"));
    assert_eq!(only_the_curve.distinct("cause"), ["discount"]);
    scratch.write("pipeline.yaml", drifting).close(DATE).ok();
    let causes = scratch.moved("basis_changes");
    assert_eq!(causes.distinct("cause"), ["discount", "expenses"]);
    assert_close(causes.only("cause", "discount").sum("amount"), only_the_curve.sum("amount"), 1e-8);
    assert_close(
        causes.only("cause", "expenses").sum("amount"),
        scratch.table("liability").sum("reserve") - in_old_prices,
        1e-8,
    );
}

/// The only cause, with its `amount` and its `booked_amount`, is as far as two runs are apart.
#[track_caller]
fn assert_only_cause(cause: &str, column: &str, [opening, closing]: [&str; 2]) {
    let scratch = closed(opening, closing);
    let (causes, apart) =
        (scratch.moved("basis_changes"), scratch.table("liability").sum("reserve") - liability(opening).sum("reserve"));
    assert_eq!(causes.distinct("cause"), [cause]);
    assert!(apart.abs() > 1.0);
    assert_close(causes.sum(column), apart, 1e-7);
    assert_close(scratch.moved("movement").only("step", "data_changes").sum("amount"), 0.0, 1e-8);
}

#[test]
fn a_change_that_moves_only_the_booked_reserve_has_its_row() {
    let floored = edit(&edit(PIPELINE, "floor: none", "floor: surrender_value"), "0.05 + shock", "0");
    let floored = edit(&floored, "[gpv, prospective]", "[gpv]");
    assert_only_cause(
        "products",
        "booked_amount",
        [&floored, &edit(&floored, "0.6 * premiums_paid", "1.4 * premiums_paid")],
    );
    assert_only_cause("products", "booked_amount", [PIPELINE, &edit(PIPELINE, ", claims_ratio: 0.95", "")]);
}

#[test]
fn an_entry_or_a_segment_that_is_taken_out_is_a_change_of_what_used_it() {
    let own_entry = edit(PIPELINE, "plan: endowment,", "plan: endowment, formulas: { shock: 0.2 },");
    assert_only_cause("lapse", "amount", [&own_entry, PIPELINE]);
    assert_only_cause("lapse", "amount", [PIPELINE, &own_entry]);

    let with = |segments: &str, formula: &str| {
        let pipeline = edit(
            PIPELINE,
            "portfolio: policies.csv",
            &format!("portfolio: {{ path: policies.csv, formulas: {{ segment: \"{formula}\" }} }}"),
        );
        edit(&pipeline, "  margins:", &format!("  segments: {{ {segments} }}\n  margins:"))
    };
    let [both, one] = [with("A: {}, B: { commission: 0.2 }", "branch"), with("A: {}", "NULLIF(branch, 'B')")];
    assert_only_cause("commission", "amount", [&both, &one]);
    assert_only_cause("commission", "amount", [&one, &both]);
}

#[test]
fn any_changes_under_any_floor_add_up_and_are_two_runs_apart() {
    let mut random = ChaCha8Rng::seed_from_u64(24);
    for floor in ["none", "policy", "product"] {
        let changes: Vec<_> = CHANGES.into_iter().filter(|_| random.random_bool(0.5)).collect();
        assert_each_cause_is_two_runs_apart(&changes, floor);
    }
}

/// With a new discount rate, and some other change that no stage takes over.
#[track_caller]
fn assert_is_kept_out_of_the_discount([opening, closing]: [&str; 2]) {
    let lower = |pipeline: &str| edit(pipeline, "discount: 0.06", "discount: 0.045");
    let causes = closed(opening, &lower(closing)).moved("basis_changes");
    let [first, second, third] = [opening, &lower(opening), &lower(closing)].map(|own| liability(own).sum("reserve"));
    assert!((third - second).abs() > 1e-3);
    assert_close(causes.only("cause", "discount").sum("booked_amount"), second - first, 1e-7);
    assert_close(causes.only("cause", "products").sum("booked_amount"), third - second, 1e-7);
}

#[test]
fn the_last_cause_does_not_take_up_a_move_to_another_basis_or_a_new_order_of_events() {
    let two_bases = edit(PIPELINE, "products:", "  other: { mortality: cso_1980, interest: 0.03 }\nproducts:");
    let on = |basis: &str| {
        let pipeline = edit(&two_bases, "plan: endowment,", &format!("plan: endowment, basis: {basis},"));
        edit(&pipeline, "plan: term,", "plan: term, basis: main,")
    };
    assert_is_kept_out_of_the_discount([&on("main"), &on("other")]);

    let disability = "disability: { pay: 3 * sum_assured, then: ended }, illness: { pay";
    let in_order = |events| edit(&edit(PIPELINE, "illness: { pay", disability), "illness: 0.002", events);
    let orders = ["illness: 0.1, disability: 0.2", "disability: 0.2, illness: 0.1"].map(in_order);
    assert_is_kept_out_of_the_discount([&orders[0], &orders[1]]);
}
