//! Funds and the parts of a reserve, worked by hand. Nobody dies, and interest is 0, unless a test says otherwise.

use crate::harness::*;

const HEADER: &str =
    "policy_id,sex,issue_age,duration_months,term_months,premium_frequency,sum_assured,annual_premium,units\n";

fn scratch(product: &str, more: &str, rows: &str) -> Scratch {
    let start =
        "version: 1\nvaluation_date: 2026-11-30\noutput: out\nportfolio: policies.csv\nmethods: [prospective, gpv]";
    let basis = "bases: { B: { mortality: { table: cso_1980, multiplier: 0 }, interest: 0 } }";
    Scratch::with(
        &format!("{start}\n{basis}\nproducts:\n  P: {{ plan: custom, {product} }}\n{more}\n"),
        format!("{HEADER}{rows}"),
    )
}

const RUNS_OUT: &str =
    "fund: { value: units, charges: 40 }, benefits: { death: fund, surrender: 0.5 * fund, maturity: fund }";

#[test]
fn a_fund_that_cannot_pay_its_charges_ends_the_policy_and_pays_what_is_left() {
    // 100 now, then 60 and 20. The third month cannot start, and half of the policies lapse at each month's end.
    let scratch = scratch(
        RUNS_OUT,
        "gpv: { discount: 0, extra_lapse: 0.5, expenses: { per_policy: 12 } }",
        "1,male,40,5,24,single,0,0,100\n",
    );
    let paid = [0.5 * 50.0, 0.25 * 30.0, 0.125 * 10.0 + 0.125 * 20.0];
    assert_close(scratch.valued("policies").sum("gpv"), paid.iter().sum::<f64>() + 0.5 + 0.25, 1e-12);
    assert_all_close(&scratch.table("cashflows").numbers("surrenders"), &paid, 1e-12);
    assert_eq!(scratch.table("runoff").rows.len(), 2);
    assert!(scratch.table("reserves").rows.is_empty());
}

#[test]
fn a_guarantee_keeps_it_in_force_and_one_that_is_due_today_can_end_today() {
    let guaranteed = edit(RUNS_OUT, "charges: 40", "charges: 40, guaranteed_until: 12");
    let with_expenses = "gpv: { discount: 0, expenses: { per_policy: 12 } }";
    assert_close(
        scratch(&guaranteed, with_expenses, "1,male,40,5,24,single,0,0,100\n").valued("policies").sum("gpv"),
        6.0,
        1e-12,
    );

    let unpaid = edit(with_expenses, "discount: 0", "discount: 0, due_on_valuation_date: unpaid");
    let today = scratch(RUNS_OUT, &format!("{unpaid}\nfloor: surrender_value"), "1,male,40,5,24,single,0,0,30\n");
    assert_eq!((today.valued("policies").sum("gpv"), today.table("cashflows").sum("surrenders")), (30.0, 30.0));
    assert_eq!(today.table("runoff").numbers("reserve"), [30.0, 30.0]);

    // On the same day of next year it has 30 again, and that too is still to be paid.
    let next_year = scratch(RUNS_OUT, &unpaid, "1,male,40,5,24,single,0,0,510\n").valued("runoff");
    assert_eq!(next_year.only("method", "gpv").numbers("reserve"), [12.0 + 30.0, 30.0]);
}

#[test]
fn stated_growth_gives_a_gain_that_is_income_and_the_simulation_holds_the_fund() {
    let product = "fund: { value: units, growth: 0.21 }, benefits: { death: fund, maturity: fund }";
    let more = "gpv: { discount: 0.1 }\nsimulation: { vasicek: { speed: 0.2, mean: 0.05, volatility: 0.02, initial: 0.05 }, paths: 3 }";
    let scratch = scratch(product, more, "1,male,40,0,1,single,0,0,1000\n");
    let (flows, [grown, discounted]) =
        (scratch.valued("cashflows"), [1.21_f64, 1.1].map(|rate| 1000.0 * rate.powf(1.0 / 12.0)));
    assert_all_close(&[flows.sum("maturities"), flows.sum("investment_gain")], &[grown, grown - discounted], 1e-9);
    assert_all_close(&scratch.table("distribution").numbers("liability"), &[1000.0; 3], 1e-9);
}

#[test]
fn each_floor_raises_the_tabarru_and_the_rest_apart_and_leaves_the_units() {
    // The policy gets 70 of its 100. The company has charged 30, and passes 3 times 4 of that on as tabarru'.
    let product = "fund: { value: units, charges: 10 }, benefits: { tabarru: 4, death: fund, surrender: 1.5 * fund, maturity: fund }";
    for (floor, reserve) in [("none", 70.0), ("policy", 100.0), ("product", 100.0), ("surrender_value", 150.0)] {
        let scratch =
            scratch(product, &format!("gpv: {{ discount: 0 }}\nfloor: {floor}"), "1,male,40,0,4,single,0,0,100\n");
        let liability = scratch.valued("liability");
        for (column, expected) in [("reserve", reserve), ("units", 100.0), ("tabarru", -12.0)] {
            assert_all_close(&liability.numbers(column), &[expected; 2], 1e-12);
        }
        assert_all_close(&scratch.table("runoff").numbers("reserve"), &[reserve; 2], 1e-12);
    }
    // With expenses of 3 times 10 the rest is 12, and the participants' surplus may not pay for it.
    for floor in ["policy", "product"] {
        let more = format!("gpv: {{ discount: 0, expenses: {{ per_policy: 120 }} }}\nfloor: {floor}");
        assert_all_close(
            &scratch(product, &more, "1,male,40,0,4,single,0,0,100\n").valued("liability").numbers("reserve"),
            &[112.0; 2],
            1e-12,
        );
    }
}

#[test]
fn the_movement_shows_the_change_in_a_fund_apart_from_its_other_data() {
    let product =
        "fund: { value: units, charges: 10, withdrawal: 5 }, benefits: { death: fund, maturity: fund + sum_assured }";
    let opening = "1,male,40,0,6,single,0,0,100\n2,male,40,0,6,single,0,0,8\n";
    let scratch = scratch(product, "gpv: { discount: 0 }", opening);
    scratch.run().ok();
    // The first was expected to have 85. The second could not pay this month's charges.
    scratch
        .write("policies.csv", format!("{HEADER}1,male,40,1,6,single,7,0,92\n"))
        .run_with(&["--valuation-date", "2026-12-31"])
        .ok();
    scratch.cadangan(&["movement", "out/2026-11-30", "out/2026-12-31", "--output", "moved"]).ok();
    let moved = Table::read(scratch.path("moved/movement_policies.parquet"));
    for (step, amounts) in [
        ("opening", [50.0, 8.0]),
        ("survival_benefits", [-5.0, 0.0]),
        ("surrenders", [0.0, -8.0]),
        ("fund_change", [7.0, 0.0]),
        ("data_changes", [7.0, 0.0]),
        ("closing", [59.0, 0.0]),
    ] {
        for method in ["prospective", "gpv"] {
            assert_all_close(&moved.only("method", method).numbers(step), &amounts, 1e-12);
        }
    }
}

#[test]
fn a_column_that_a_benefit_reads_is_other_data_and_one_that_only_the_value_reads_is_not() {
    let scratch = scratch(
        "fund: { value: 2 * units }, benefits: { death: 0, maturity: fund + gift }",
        "gpv: { discount: 0 }",
        "",
    );
    for (date, months, ends) in [("2026-11-30", 0, ["50,3", "50,3"]), ("2026-12-31", 1, ["54,3", "54,10"])] {
        let rows = [1, 2].map(|id| format!("{id},male,40,{months},6,single,0,0,{}\n", ends[id - 1])).concat();
        scratch.write("policies.csv", edit(HEADER, "units", "units,gift") + &rows);
        scratch.run_with(&["--valuation-date", date]).ok();
    }
    scratch.cadangan(&["movement", "out/2026-11-30", "out/2026-12-31", "--output", "moved"]).ok();
    let moved = Table::read(scratch.path("moved/movement_policies.parquet")).only("method", "gpv");
    for (step, amounts) in [("fund_change", [8.0, 8.0]), ("data_changes", [0.0, 7.0]), ("basis_change", [0.0, 0.0])] {
        assert_all_close(&moved.numbers(step), &amounts, 1e-12);
    }
}

#[test]
fn a_product_that_gains_or_loses_its_fund_changes_its_basis() {
    let with_fund = "fund: { value: units, charges: 10 }, benefits: { death: fund, maturity: fund }";
    let without = "benefits: { death: units, maturity: units }";
    // At the closing date, four charges of 10 are still to come. The opening run expected one more to have been taken.
    for (opening, closing, change) in [(without, with_fund, -40.0), (with_fund, without, 50.0)] {
        let scratch = scratch(opening, "gpv: { discount: 0 }", "1,male,40,0,6,single,0,0,100\n");
        scratch.run().ok();
        scratch.change("pipeline.yaml", opening, closing).change("policies.csv", "40,0,6", "40,1,6");
        scratch.run_with(&["--valuation-date", "2026-12-31"]).ok();
        scratch.cadangan(&["movement", "out/2026-11-30", "out/2026-12-31", "--output", "moved"]).ok();
        let moved = Table::read(scratch.path("moved/movement_policies.parquet")).only("method", "gpv");
        assert_all_close(
            &["basis_change", "data_changes", "fund_change"].map(|step| moved.sum(step)),
            &[change, 0.0, 0.0],
            1e-12,
        );
    }
}

#[test]
fn a_fund_needs_its_premium_its_value_a_date_and_gpv() {
    let rows = "1,male,40,5,24,single,0,,100\n2,male,40,5,24,single,0,0,\n3,male,40,5,24,single,0,0,-1\n4,male,40,30,24,single,0,0,\n";
    let scratch = scratch(RUNS_OUT, "gpv: { discount: 0 }", rows);
    let told = ["3 rows", "needs its `annual_premium`", "line 3", "`units`", "`-1` is negative", "`fund.value`"];
    scratch.run().exits(3, &told);
    scratch
        .change("pipeline.yaml", "[prospective, gpv]", "[prospective]")
        .run()
        .exits(2, &["line 8", "Add `gpv` to the `methods`"]);
    scratch
        .change("pipeline.yaml", "valuation_date: 2026-11-30\n", "")
        .run()
        .exits(2, &["a fund needs a valuation date"]);
}
