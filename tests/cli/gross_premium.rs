//! The gross premium valuation, its cash flows, and the simulation.

use crate::harness::*;

/// The reference policies on one flat basis, with no expenses, so that the premium charged is the net premium.
fn on_the_net_basis(by_months: bool) -> Table {
    let scratch = Scratch::reference(|pipeline| {
        let kept = pipeline.lines().filter(|line| !line.contains("expenses:") && !line.starts_with("methods:"));
        let shaping = if by_months {
            "columns: { basis: null, issue_date: null }, formulas: { duration_months: 'policy_id % 6' }"
        } else {
            "columns: { basis: null }"
        };
        let pipeline = edit(
            &kept.collect::<Vec<_>>().join("\n"),
            "portfolio: policies.csv",
            &format!("portfolio: {{ path: policies.csv, {shaping} }}"),
        );
        pipeline + "\nmethods: [prospective, gpv]\ngpv: { discount: 0.0525 }\n"
    });
    scratch.valued("policies")
}

#[test]
fn on_the_net_basis_it_equals_the_prospective_reserve() {
    for (by_months, tolerance) in [(true, 1e-9), (false, 1e-3)] {
        let policies = on_the_net_basis(by_months);
        let per_unit = |method| {
            policies
                .numbers(method)
                .iter()
                .zip(policies.numbers("sum_assured"))
                .map(|(reserve, sum)| reserve / sum)
                .collect::<Vec<_>>()
        };
        assert!(policies.rows.len() >= 53);
        assert_all_close(&per_unit("gpv"), &per_unit("prospective"), tolerance);
    }
}

/// Up to the table's last month but one; `docs/mathematics.md` gives the gap in the last.
#[test]
fn it_does_so_between_month_boundaries_at_the_tables_last_ages_too() {
    let rows =
        "1,TERM,male,80,2007-12-15,19,1,1\n2,TERM,male,80,2007-01-15,20,1,1\n3,ENDOW,male,80,2007-03-10,20,12,1\n";
    let scratch = Scratch::with(
        &(edit(PIPELINE, "[prospective]", "[prospective, gpv]") + "gpv: { discount: 0.05 }\n"),
        format!("{}\n{rows}", POLICIES.lines().next().unwrap()),
    );
    scratch.run().exits(0, &["takes the net premium as charged"]);
    assert_all_close(
        &scratch.table("policies").numbers("gpv"),
        &scratch.table("policies").numbers("prospective"),
        1e-3,
    );
}

/// The documented exception to 1e-3. Both count half of a certain death, but `prospective` discounts it for the whole
/// month, and `gpv` for the half that is left.
#[test]
fn halfway_through_the_tables_last_month_the_two_differ_by_their_discounting() {
    let policies = format!("{}\n1,TERM,male,80,2006-12-15,20,1,1\n", POLICIES.lines().next().unwrap());
    for rate in [0.05_f64, 0.1] {
        let pipeline = edit(&edit(PIPELINE, "[prospective]", "[prospective, gpv]"), "0.05", &rate.to_string());
        let valued = Scratch::with(&format!("{pipeline}gpv: {{ discount: {rate} }}\n"), &policies).valued("policies");
        assert_close(valued.sum("prospective"), 0.5 * (1.0 + rate).powf(-1.0 / 12.0), 1e-9);
        assert_close(valued.sum("gpv"), 0.5 * (1.0 + rate).powf(-1.0 / 24.0), 1e-9);
    }
}

#[test]
fn an_expense_per_policy_is_never_quietly_the_wrong_size() {
    let pipeline =
        edit(PIPELINE, "[prospective]", "[gpv]") + "gpv: { discount: 0.05, expenses: { per_policy: 150.000 } }\n";
    Scratch::with(&pipeline, POLICIES).run().exits(2, &["line 12", "150 or 150000"]);
    let currencies = POLICIES.replace('\n', ",IDR\n").replacen("IDR", "currency", 1).replace("1500,IDR", "1500,USD");
    Scratch::with(&pipeline.replace("150.000", "150000"), currencies)
        .run()
        .exits(0, &["same number in every currency for `ENDOW`"]);
}

const POLICY: &str = "policy_id,product,sex,issue_age,duration_months,term_years,premium_years,premium_frequency,sum_assured,annual_premium\n\
                      1,ENDOW,male,50,7,4,2,4,1000000,480000\n";
const ASSUMPTIONS: &str = "\
gpv:
  discount: { curve: curve.csv, spread: 0.005 }
  mortality: { table: cso_1980, multiplier: 0.9 }
  lapse: [0.15, 0.10]
  commission: [0.4, 0.1, 0]
  expenses: { per_policy: 1200, of_premium: 0.02, inflation: 0.04 }
";

fn with_gpv(more: &str) -> Scratch {
    let scratch = Scratch::with(&(edit(PIPELINE, "[prospective]", "[gpv]") + ASSUMPTIONS + more), POLICY);
    scratch.write("curve.csv", "tenor,rate\n1,0.05\n3,0.07\n");
    scratch
}

/// `POLICY` under `ASSUMPTIONS`, summed forwards as the manual describes it.
fn by_hand([mortality, lapse, expenses]: [f64; 3], shift: f64) -> f64 {
    let rates = cso_1980("male");
    let years = |month: usize| (month - 7) as f64 / 12.0;
    let discount = |month: usize| (1.055 + shift + 0.01 * (years(month).clamp(1.0, 3.0) - 1.0)).powf(-years(month));
    let (mut in_force, mut value) = (1.0, 0.0);
    for month in 7..48 {
        let (year, premium) = (month / 12, if month < 24 && month % 3 == 0 { 120_000.0 } else { 0.0 });
        if month > 7 {
            let spent = expenses * (100.0 * 1.04_f64.powf(years(month)) + 0.02 * premium)
                + [0.4, 0.1, 0.0, 0.0][year] * premium;
            value += in_force * (spent - premium) * discount(month);
        }
        let q = 0.9 * mortality * rates[50 + year];
        let death = q / 12.0 / (1.0 - q * (month % 12) as f64 / 12.0);
        value += in_force * death * 1e6 * discount(12 * year + 12);
        // The last premium falls due at month 21, and there is no surrender value.
        let staying = if month < 21 { (1.0 - lapse * [0.15, 0.10][year]).powf(1.0 / 12.0) } else { 1.0 };
        in_force *= (1.0 - death) * staying;
    }
    value + in_force * 1e6 * discount(48)
}

#[test]
fn best_estimate_margins_and_shocks_match_a_sum_by_hand() {
    let shock = "sensitivities: { all: { interest_shift: -0.01, mortality_multiplier: 1.5, lapse_multiplier: 2, expense_multiplier: 1.2 } }\n";
    let scratch = with_gpv(&format!("  margins: {{ mortality: 0.1, lapse: -0.1, expenses: 0.2 }}\n{shock}"));
    let (best, padded) = (by_hand([1.0; 3], 0.0), by_hand([1.1, 0.9, 1.2], 0.0));
    let (policies, liability) = (scratch.valued("policies"), scratch.table("liability"));
    assert_all_close(
        &["gpv", "gpv_best_estimate", "gpv_margin"].map(|column| policies.sum(column)),
        &[padded, best, padded - best],
        1e-6,
    );
    assert_all_close(
        &["reserve", "best_estimate", "margin"].map(|column| liability.sum(column)),
        &[padded, best, padded - best],
        1e-6,
    );
    assert_close(
        scratch.table("sensitivities").sum("reserve"),
        by_hand([1.1 * 1.5, 0.9 * 2.0, 1.2 * 1.2], -0.01),
        1e-6,
    );
    assert_close(scratch.table("cashflows").sum("present_value"), padded, 1e-6);
    assert_close(scratch.table("runoff").only("valuation_year", "2026").sum("reserve"), padded, 1e-6);
    // The next premium is due at month 9, two months on.
    assert_eq!(scratch.table("cashflows").numbers("premiums").iter().position(|&premiums| premiums > 0.0), Some(1));
}

#[test]
fn a_surrender_value_lets_policies_lapse_after_their_premiums_end() {
    let scratch =
        with_gpv("  products:\n    ENDOW: { lapse: [1], surrender_value: { method: prospective, share: [0.5] } }\n");
    scratch.write("policies.csv", POLICY.replace(",7,", ",35,"));
    let flows = scratch.valued("cashflows");
    // All who survive the month lapse at month 36, when the reserve is a year's discount.
    let q = 0.9 * cso_1980("male")[52];
    assert_close(flows.sum("surrenders"), (1.0 - q) / (1.0 - q * 11.0 / 12.0) * 0.5 * 1e6 / 1.05, 1e-6);
    assert_eq!(flows.sum("maturities"), 0.0);
}

#[test]
fn cash_flows_add_up_to_the_liability_before_any_floor() {
    let scratch = Scratch::reference(|pipeline| {
        edit(pipeline, "premium_sufficiency]", "gpv]")
            + "floor: policy\ngpv: { discount: 0.06, lapse: [0.1], surrender_value: { method: fpt, share: [0.9] } }\n"
    });
    let liability = scratch.valued("liability").only("method", "gpv");
    assert!(liability.sum("floor_added") > 0.0);
    for branch in ["Bali", "Makassar", "Riau"] {
        let liability = liability.only("branch", branch);
        assert_close(
            scratch.table("cashflows").only("branch", branch).sum("present_value"),
            liability.sum("reserve") - liability.sum("floor_added"),
            1e-3,
        );
    }
}

fn simulated(vasicek: &str, paths: u32, seed: u32) -> Scratch {
    let policies = "policy_id,product,sex,issue_age,duration_months,term_years,premium_frequency,sum_assured\n1,ENDOW,male,40,5,15,single,1000\n";
    let scratch = Scratch::with(
        &format!("{PIPELINE}simulation: {{ vasicek: {{ {vasicek} }}, paths: {paths}, seed: {seed} }}\n"),
        policies,
    );
    scratch.run().prints(&["standard error", "75th percentile", "95th percentile", "99.5th percentile", "tail mean"]);
    scratch
}

#[test]
fn the_simulated_mean_agrees_with_closed_form_bond_prices() {
    let (speed, mean, volatility, initial) = (0.15_f64, 0.06, 0.025, 0.03);
    let bond = |years: f64| {
        let b = (1.0 - (-speed * years).exp()) / speed;
        ((mean - volatility * volatility / (2.0 * speed * speed)) * (b - years)
            - volatility * volatility * b * b / (4.0 * speed)
            - b * initial)
            .exp()
    };
    let scratch = simulated("speed: 0.15, mean: 0.06, volatility: 0.025, initial: 0.03", 10_000, 1);
    let flows = scratch.table("cashflows");
    let outgo = flows
        .numbers("claims")
        .into_iter()
        .zip(flows.numbers("maturities"))
        .map(|(claims, maturities)| claims + maturities);
    let expected: f64 = (1..).zip(outgo).map(|(month, outgo)| outgo * bond(f64::from(month) / 12.0)).sum();

    let mut paths = scratch.table("distribution").numbers("liability");
    let average = paths.iter().sum::<f64>() / 1e4;
    let error = (paths.iter().map(|path| (path - average).powi(2)).sum::<f64>() / 9999.0 / 1e4).sqrt();
    assert_close(average, expected, 3.0 * error);
    assert!(error < 0.005 * expected, "the test would notice a bias of 1.5%");

    paths.sort_by(f64::total_cmp);
    let reported = &scratch.manifest()["simulation"]["results"][0]["liability"];
    let figures =
        ["mean", "standard_error", "percentile_95", "tail_mean_99_5"].map(|key| reported[key].as_f64().unwrap());
    assert_all_close(
        &figures,
        &[average, error, 0.95 * paths[9499] + 0.05 * paths[9500], paths[9950..].iter().sum::<f64>() / 50.0],
        1e-8,
    );
}

#[test]
fn without_volatility_every_path_is_the_liability_and_seeds_differ() {
    let force = 1.05_f64.ln();
    let scratch = simulated(&format!("speed: 0, mean: {force}, volatility: 0, initial: {force}"), 3, 1);
    assert_all_close(
        &scratch.table("distribution").numbers("liability"),
        &[scratch.table("liability").sum("reserve"); 3],
        1e-9,
    );
    let paths =
        |seed| simulated("speed: 0.2, mean: 0.05, volatility: 0.01, initial: 0.05", 5, seed).table("distribution");
    assert_ne!(paths(1), paths(2));
}
