//! Assumptions as formulas and tables, multipliers, waiting periods and treaties, against stored and printed values.

use crate::harness::*;

/// Holds a column of every reference policy against the stored one, which has four decimals.
#[track_caller]
fn assert_as_stored(actual: &[f64], column: &str) {
    let expected = Table::read(project("tests/projection/expected_policies.csv")).numbers(column);
    assert_all_close(actual, &expected, 1e-3);
}

#[test]
fn every_reference_policy_has_its_stored_values() {
    let scratch = Scratch::projection(|pipeline| format!("{pipeline}reports: {{ group_by: [policy_id] }}\n"));
    for flags in [&[][..], &["--plain"]] {
        scratch.run_with(flags).ok();
        let (policies, shocked) = (scratch.table("policies"), scratch.table("sensitivities").only("method", "gpv"));
        for column in "gpv gpv_units gpv_tabarru gpv_reinsured gpv_best_estimate net_premium prospective".split(' ') {
            assert_as_stored(&policies.numbers(column), column);
        }
        for scenario in ["rates_down", "markets_fall", "capital"] {
            assert_as_stored(&shocked.only("scenario", scenario).numbers("reserve"), &format!("gpv_{scenario}"));
        }
        let liability = scratch.table("liability").only("method", "gpv");
        for (column, stored) in [("units", "gpv_units"), ("tabarru", "gpv_tabarru"), ("ceded", "gpv_reinsured")] {
            assert_as_stored(&liability.numbers(column), stored);
        }
        let by_treaty = scratch.table("reinsurance").numbers("value");
        assert_as_stored(&by_treaty.chunks(2).map(|own| own.iter().sum()).collect::<Vec<f64>>(), "gpv_reinsured");
    }
    let floored = Scratch::projection(|pipeline| format!("{pipeline}floor: policy\n"));
    assert_as_stored(&floored.valued("policies").numbers("gpv"), "gpv_floored");
}

#[test]
fn the_three_published_figures_are_met() {
    for (case, column, printed, tolerance) in [
        ("improvement", "net_premium", 29.85, 0.005),
        ("lapse_on_a_date", "gpv", -305.8616, 0.0001),
        ("universal_life", "gpv", -543.02, 0.05),
    ] {
        let scratch = Scratch::new();
        scratch.run_file(&project(&format!("tests/projection/published/{case}/pipeline.yaml"))).ok();
        assert_close(Table::read(scratch.path("out/2026-01-01/policies.parquet")).sum(column), printed, tolerance);
    }
}

#[test]
fn a_policy_has_the_same_digits_whatever_its_neighbours() {
    let scratch = Scratch::projection(|pipeline| format!("{pipeline}floor: surrender_value\n"));
    let tables = |flags: &[&str]| {
        scratch.run_with(flags).ok();
        ["policies", "liability", "sensitivities", "runoff", "cashflows", "reinsurance"].map(|name| scratch.table(name))
    };
    assert_eq!(tables(&["--threads", "1"]), tables(&["--threads", "3", "--batch-rows", "1"]));
}

#[test]
fn the_rust_api_values_a_fund_as_a_run_does() {
    let path = project("tests/projection/pipeline.yaml");
    let pipeline = cadangan::Pipeline::load(path, &Default::default()).unwrap();
    let mut policy = cadangan::Policy::new("PAYDI", cadangan::Sex::Female, 31, 69e6);
    (policy.issue_date, policy.premium_years) = ("2019-05-26".parse().ok(), Some(5));
    (policy.premium_frequency, policy.annual_premium) = (Some("2".into()), Some(2.76e6));
    let columns = [("channel", "bank"), ("smoker", "N"), ("fund_value", "15525000")];
    policy.columns = columns.into_iter().map(|(name, cell)| (name.into(), cell.into())).collect();

    let (value, stored) =
        (pipeline.value(&policy).unwrap(), Table::read(project("tests/projection/expected_policies.csv")));
    for method in ["gpv", "prospective"] {
        assert_close(value.reserves[method], stored.only("policy_id", "00032").sum("gpv"), 1e-3);
    }
    assert_eq!((value.net_premium, value.terminal_reserves["prospective"].len()), (2.76e6, 0));
}

#[test]
fn a_result_folder_keeps_each_table_once() {
    let twice = "  per_policy_again: { path: products.csv, by: [product], value: per_policy, default: 1 }\nbases:";
    let scratch = Scratch::projection(|pipeline| edit(pipeline, "bases:", twice));
    scratch.run().ok();
    let model = scratch.manifest()["model"].to_string();
    // A lapse rate, an expense, the curve's last point, and the male rate at age 0 of the table that both bases use.
    for figure in ["\"BERJANGKA | agency | 1\":0.2392", "\"BERJANGKA\":200000.0", "[30.0,0.07]", "\"qx\":[0.00418,"] {
        assert_eq!(model.matches(figure).count(), 1, "{figure}");
    }
}

const ONE_YEAR: &str = "\
version: 1
valuation_date: 2026-11-30
output: out
portfolio: policies.csv
methods: [gpv]
";

const FROM_ISSUE: &str = "\
policy_id,sex,issue_age,duration_months,term_years,premium_frequency,sum_assured,annual_premium
1,male,40,0,1,single,1200,0
";

#[test]
fn claims_that_repeat_start_after_the_wait_and_each_has_its_expense() {
    let more = "\
bases: { B: { mortality: { table: cso_1980, multiplier: 0 }, interest: 0, frequencies: { days: 24 } } }
products: { P: { plan: term, benefits: { days: { pay: 100, after: 3 } } } }
gpv: { discount: 0, deaths: constant_force, expenses: { per_claim: 5 } }
";
    let scratch = Scratch::with(&format!("{ONE_YEAR}{more}"), FROM_ISSUE);
    assert_close(scratch.valued("policies").sum("gpv"), 9.0 * 2.0 * 105.0, 1e-9);
    let flows = scratch.table("cashflows");
    assert_all_close(&[flows.sum("claims"), flows.sum("expenses")], &[1800.0, 90.0], 1e-9);
}

#[test]
fn a_duration_gives_the_issue_date_that_calendar_year_and_as_of_need() {
    let more = "\
bases: { B: { mortality: { table: cso_1980, multiplier: 0 }, interest: 0 } }
products: { P: { plan: term } }
gpv: { discount: 0, expenses: { per_policy: '12 * (calendar_year - 2024)', inflation: 0.1, as_of: 2025-11-30 } }
";
    // It was issued on 2025-12-30, and only its last month is left. Prices were set a month and a year before that starts.
    let policies = edit(FROM_ISSUE, "40,0,1", "40,11,1");
    let scratch = Scratch::with(
        &format!("{ONE_YEAR}{}", edit(more, "discount: 0,", "discount: 0, due_on_valuation_date: unpaid,")),
        policies,
    );
    assert_close(scratch.valued("policies").sum("gpv"), 1.1, 1e-12);
}

#[test]
fn a_multiplier_that_varies_reaches_the_modified_methods_and_ends_the_table() {
    let with = |multiplier: &str| {
        let basis = format!("mortality: {{ table: cso_1980, multiplier: {multiplier} }}");
        let pipeline =
            edit(&edit(PIPELINE, "mortality: cso_1980", &basis), "[prospective]", "[crvm, illinois, canadian]");
        Scratch::with(&pipeline, POLICIES)
    };
    let [fixed, varying] = ["1.5", "'1.5 + 0 * age'"].map(|multiplier| with(multiplier).valued("policies"));
    for method in ["crvm", "illinois", "canadian"] {
        assert_all_close(&varying.numbers(method), &fixed.numbers(method), 1e-6);
    }
    with("'IF(age = 36, 1000, 1)'")
        .run()
        .exits(3, &["line 2", "after the mortality table has ended, 2 years from issue"]);
}

#[test]
fn a_multiplier_reads_the_premium_of_the_row() {
    let with = |multiplier: &str| {
        let basis =
            format!("bases: {{ B: {{ mortality: {{ table: cso_1980, multiplier: {multiplier} }}, interest: 0 }} }}");
        let pipeline = format!("{ONE_YEAR}{basis}\nproducts: {{ P: {{ plan: term }} }}\ngpv: {{ discount: 0 }}\n");
        let policies = edit(&edit(FROM_ISSUE, "1200,0", "1200,3"), "annual_premium", "Premi Tahunan");
        Scratch::with(&pipeline, policies).valued("policies").sum("gpv")
    };
    assert_close(with("annual_premium"), 1200.0 * 3.0 * cso_1980("male")[40], 1e-9);
}

#[test]
fn short_term_cover_takes_its_terms_from_the_row_and_is_tested_as_a_whole() {
    let more = "\
products: { G: { plan: short_term, commission: paid_away, claims_ratio: { path: ratios.csv, by: [branch], value: ratio } } }
reports: { group_by: [branch] }
";
    let policies = "\
policy_id,branch,issue_date,term_years,annual_premium,paid_away
1,A,2026-11-30,1,1000,0.1
2,B,2026-11-30,1,3000,0.2
";
    let scratch = Scratch::with(&format!("{ONE_YEAR}{more}"), policies);
    // The risk is 500 + 3000, and the reserve 900 + 2400.
    let liability = scratch.write("ratios.csv", "branch,ratio\nA,0.5\nB,1\n").valued("liability");
    assert_all_close(&liability.numbers("unexpired_risk_added"), &[50.0, 150.0], 1e-9);
    assert_all_close(&scratch.table("runoff").numbers("reserve"), &[950.0, 2550.0], 1e-9);

    scratch.write("ratios.csv", "branch,ratio\nA,0.5\nB,0.9\n").run_with(&["--valuation-date", "2026-12-31"]).ok();
    scratch.cadangan(&["movement", "out/2026-11-30", "out/2026-12-31", "--output", "moved"]).ok();
    let movement = Table::read(scratch.path("moved/movement.parquet"));
    assert_close(movement.only("step", "unexpired_risk_added").sum("amount"), -200.0, 1e-9);
    assert_close(movement.only("step", "closing").sum("amount"), 3300.0 * 334.0 / 365.0, 1e-9);
}
