//! The warnings about assumptions, funds, tabarru' and treaties. Each has a remedy that works, and can be meant.

use crate::harness::*;

const PIPELINE: &str = "\
version: 1
valuation_date: 2026-11-30
output: out
portfolio: policies.csv
bases:
  main:
    mortality: { table: cso_1980, multiplier: 1 }
    interest: 0.05
    incidence: { illness: { table: 0.002, multiplier: 1.5 } }
products:
  TERM: { plan: term }
  LINK:
    plan: custom
    fund: { value: 5000, paid_in: instalment, fee: 0.01 }
    benefits: { death: sum_assured + fund, surrender: fund, maturity: fund }
methods: [prospective, gpv]
gpv:
  discount: 0.05
  lapse: 0.05
";

const POLICIES: &str = "\
policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,annual_premium
1,TERM,male,35,2020-03-04,20,1000000,90000
2,LINK,female,41,2018-12-25,15,250000,15000
";

fn scratch(pipeline: &str) -> Scratch {
    let scratch = Scratch::with(pipeline, POLICIES);
    scratch.write("per_cent.csv", "product,rate\nTERM,0.5\nLINK,60\n").write("risk.csv", "age,rate\n0+,0.003\n");
    scratch
}

/// `old` becomes each of the others in turn. The slip gets a warning with some `words`, unless it is meant.
#[track_caller]
fn assert_slip(old: &str, slip: &str, mended: &str, words: &[&str]) {
    let wrong = edit(PIPELINE, old, slip);
    let meant = scratch(&wrong).run().exits(0, words).advice("meant");
    scratch(&format!("{wrong}{meant}\n")).run().quiet();
    scratch(&edit(PIPELINE, old, mended)).run().quiet();
}

/// The same for a key that is added at the end.
#[track_caller]
fn assert_slip_added(slip: &str, mended: &str, words: &[&str]) {
    let last = "  lapse: 0.05\n";
    assert_slip(last, &format!("{last}{slip}\n"), &format!("{last}{mended}\n"), words);
}

#[test]
fn a_funds_rates_in_per_cent() {
    assert_slip("fee: 0.01", "fee: 0.5", "fee: 0.005", &["line 14: `products.LINK.fund.fee`: 0.5 is unusual"]);
    assert_slip("fee: 0.01", "growth: [0.05, 0.6]", "growth: [0.05, 0.06]", &["`products.LINK.fund.growth`: 0.6"]);
    let credited = |rate| format!("credited: 'GREATEST({rate}, market_return - 0.01)'");
    assert_slip("fee: 0.01", &credited(0.4), &credited(0.04), &["`products.LINK.fund.credited`: 0.4"]);
}

#[test]
fn multipliers_in_per_cent() {
    let (old, table) = ("multiplier: 1 ", "{ path: per_cent.csv, by: [product], value: rate");
    assert_slip(
        "multiplier: 1.5",
        "multiplier: 150",
        "multiplier: 1.5",
        &["`bases.main.incidence.illness.multiplier`: 150"],
    );
    let with_gpv = |multiplier: &str| format!("  mortality: {{ table: cso_1980, multiplier: {multiplier} }}");
    assert_slip_added(&with_gpv("[1, 1, 30]"), &with_gpv("[1, 1, 0.3]"), &["`gpv.mortality.multiplier`: 30"]);
    assert_slip_added(&with_gpv("'IF(age > 50, 110, 1)'"), &with_gpv("'LEAST(30, 1 + age / 50)'"), &["110 is unusual"]);
    assert_slip_added(
        &with_gpv(&format!("{table} }}")),
        &with_gpv(&format!("{table}, unit: per_cent }}")),
        &["60, on line 3 of per_cent.csv, is unusual", "`unit: per_cent`"],
    );
    let shared = |formula: &str| format!("{}\nformulas: {{ share: {table} }} }}", with_gpv(formula));
    for mended in ["share / 100", "share * 0.01 * mortality_factor", "0.01 * (share * mortality_factor)"] {
        let slip = shared("'share * POWER(0.99, policy_year)'");
        assert_slip_added(&slip, &shared(mended), &["`formulas.share`: 60", "for `gpv.mortality.multiplier`"]);
    }
    let by_state = "multiplier: \"IF(state = 'ill', 3, 1)\" ";
    let outcome = Scratch::with(
        &edit(PIPELINE, old, by_state),
        POLICIES.replace("premium\n", "premium,state\n").replace("000\n", "000,active\n"),
    )
    .run();
    outcome.exits(
        0,
        &["`bases.main.mortality.multiplier`: in a multiplier, `state` is the portfolio's", "`mortality_factor`"],
    );
}

#[test]
fn a_number_is_blamed_where_it_is_written() {
    let own = |rate| format!("  products: {{ TERM: {{ discount: {rate} }} }}");
    assert_slip_added(&own(0.55), &own(0.055), &["line 20: `gpv.products.TERM.discount`: 0.55"]);
    let own = |margin| format!("  margins: {{}}\n  segments: {{ old: {{ margins: {{ lapse: {margin} }} }} }}");
    assert_slip_added(&own(1.5), &own(-1.0), &["`gpv.segments.old.margins.lapse`: 1.5"]);
    let shock = |shock: &str| format!("sensitivities: {{ bad: {{ {shock} }} }}");
    assert_slip_added(&shock("fund_multiplier: 70"), &shock("fund_multiplier: 0.7"), &["For a fall of 30%, write 0.7"]);
    assert_slip_added(
        &shock("margins: { expenses: 2 }"),
        &shock("margins: { expenses: 0.02 }"),
        &["`sensitivities.bad.margins.expenses`"],
    );
}

#[test]
fn a_share_past_its_bounds_is_told_of_before_any_work() {
    let with = |lapse: &str| scratch(&edit(PIPELINE, "lapse: 0.05", lapse));
    let outcome = with("lapse: { path: per_cent.csv, by: [product], value: rate }").run().exits(3, &[]);
    assert!(
        outcome
            .stderr
            .starts_with("warning: pipeline.yaml, line 19: `gpv.lapse`: 60, on line 3 of per_cent.csv, is not a share")
    );
    with(&format!("lapse: {{ path: per_cent.csv, by: [product], value: rate, {} }}", outcome.advice("unit")))
        .run()
        .quiet();
    let outcome = with("commission: IF(policy_year = 1, 40, 0.05)").run().exits(0, &["40 is not a share from 0 to 2"]);
    assert_eq!(outcome.stderr.lines().count(), 1);
}

#[test]
fn a_fund_that_is_not_paid_out() {
    let paid = "death: sum_assured + fund, surrender: fund, maturity: fund }";
    assert_slip(
        paid,
        "death: sum_assured }",
        paid,
        &["`products.LINK.fund`: no event, `surrender` or `maturity` uses `fund`"],
    );
    assert_slip(
        ", maturity: fund",
        "",
        ", maturity: fund",
        &["`products.LINK.benefits`: the fund is not paid at maturity"],
    );
    let ill = |pay: &str, keys: &str| {
        format!("illness: {{ pay: {pay}, then: ill }}, {paid}\n    states: {{ ill: {{ premium_share: 0, {keys} }} }}")
    };
    let without = "death: sum_assured, surrender: 0, maturity: 0";
    assert_slip(
        paid,
        &ill("0", without),
        &ill("fund", without),
        &["`products.LINK.states.ill`: nothing in this state uses `fund`"],
    );
    // The plan's own maturity has no line in the file.
    let endowment = edit(&edit(PIPELINE, "plan: custom", "plan: endowment"), ", maturity: fund", "");
    let meant = scratch(&endowment).run().exits(0, &["not paid at maturity"]).advice("meant");
    scratch(&format!("{endowment}{meant}\n")).run().quiet();
}

#[test]
fn years_where_a_fund_or_a_treaty_counts_months() {
    let fee = "fee: 0.01";
    assert_slip(fee, "guaranteed_until: 10", "guaranteed_until: 12 * 10", &["10 is taken as 10 months"]);
    assert_slip(
        fee,
        "guaranteed_until: 65 - issue_age",
        "guaranteed_until: 12 * (65 - issue_age)",
        &["`guaranteed_until` is in months"],
    );
    let bonus = "IF(policy_year = 10, 0.02 * fund_start, 0)";
    assert_slip(
        fee,
        &format!("bonus: '{bonus}'"),
        &format!("bonus: '{bonus} * IF(month % 12 = 0, 1, 0)'"),
        &["twelve months"],
    );
    let treaty = |premium: &str| {
        format!(
            "formulas: {{ risk: {{ path: risk.csv, by: [age], value: rate }} }}\nreinsurance: {{ quota: {{ pays: 0.4 * claim, premium: '{premium}' }} }}"
        )
    };
    for mended in ["risk * pays / 12", "IF(month % 12 = 1, risk * pays, 0)"] {
        assert_slip_added(
            &treaty("risk * pays"),
            &treaty(mended),
            &["`reinsurance.quota.premium`: this looks like a year's premium"],
        );
    }
}

#[test]
fn tabarru_without_gpv_or_in_surplus() {
    let sharia = "plan: term, benefits: { tabarru: 0.5 * instalment } }";
    let with_floor = edit(PIPELINE, "methods:", "floor: product\nmethods:");
    let surplus = edit(PIPELINE, "plan: term }", sharia);
    scratch(&surplus).run().exits(0, &["`tabarru` is negative under `gpv`", "participants", "`floor: product`"]);
    scratch(&format!("{surplus}meant: [tabarru_surplus]\n")).run().quiet();
    scratch(&edit(&with_floor, "plan: term }", sharia)).run().quiet();
    let net_only = Scratch::with(&edit(crate::harness::PIPELINE, "plan: term }", sharia), crate::harness::POLICIES);
    net_only.run().exits(0, &["`products.TERM.benefits.tabarru`: this has no effect", "Add `gpv`"]);
}

#[test]
fn the_simulation_says_that_it_holds_a_fund() {
    let simulation = "simulation: { paths: 10, vasicek: { speed: 0.2, mean: 0.05, volatility: 0.01, initial: 0.05 } }";
    assert_slip_added(
        simulation,
        "",
        &["`simulation`: a product with a `fund` is held at its `gpv` on every path", "`LINK`"],
    );
}

#[test]
fn a_treaty_may_cost_more_than_it_pays() {
    let pipeline = format!("{PIPELINE}reinsurance: {{ dear: {{ pays: 0.4 * claim, premium: 0.01 * pays }} }}\n");
    let dear = scratch(&pipeline);
    dear.run().quiet();
    assert!(dear.table("liability").sum("ceded") < 0.0);
    // The term policy's premium is far above its cost, so its `gpv` is negative.
    let shared = POLICIES.replace("premium\n", "premium,ceded_share\n").replace("000\n", "000,0.5\n");
    Scratch::with(&pipeline, shared).run().exits(0, &["`ceded` is negative under `gpv`"]);
}

#[test]
fn a_payment_may_be_made_under_gpv_alone() {
    let bonus = "plan: term, formulas: { bonus: 'IF(under_gpv, 100, 0)' }, benefits: { maturity: bonus } }";
    scratch(&edit(PIPELINE, "plan: term }", bonus)).run().quiet();
    let idle = scratch(&edit(PIPELINE, "plan: term }", "plan: term, formulas: { spare: 1 } }"));
    idle.run().exits(0, &["line 11: `products.TERM.formulas`: no benefit, fund, assumption or treaty uses `spare`"]);
}

#[test]
fn each_expense_in_money_minds_the_currency() {
    let policies = "\
policy_id,product,currency,sex,issue_age,issue_date,term_years,sum_assured,annual_premium
1,TERM,IDR,male,35,2020-03-04,20,1000000,9000
2,TERM,USD,male,35,2020-03-04,20,1000,9
";
    for key in ["initial", "per_policy", "per_claim"] {
        let with =
            |amount: &str| Scratch::with(&format!("{PIPELINE}  expenses: {{ {key}: {amount} }}\n"), policies).run();
        let outcome = with("150000").exits(0, &[&format!("`gpv.expenses.{key}`: this is charged as the same number")]);
        with(&outcome.advice("\"IF")).quiet();
    }
}

#[test]
fn the_reference_cases_have_only_the_warning_that_is_true() {
    let check = |folder: &str| {
        Scratch::new().cadangan(&["check", &project(&format!("tests/projection/{folder}pipeline.yaml"))]).ok()
    };
    for folder in ["", "published/improvement/", "published/lapse_on_a_date/", "published/universal_life/"] {
        let outcome = check(folder);
        assert!(
            outcome.stderr.lines().all(|line| !line.contains("`meant") || line.contains("tabarru_surplus")),
            "{}",
            outcome.stderr
        );
    }
}
