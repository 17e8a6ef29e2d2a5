//! What must hold for any assumptions, funds and treaties. Each property draws its cases from a fixed seed.

use chrono::{Days, NaiveDate};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::*;

/// A billionth of the reference policies' smallest sum assured.
const TOLERANCE: f64 = 0.069;

/// A valuation date, a curve and some conventions for the reference policies.
#[derive(Clone, Debug)]
struct World {
    date: NaiveDate,
    curve: Vec<f64>,
    conventions: String,
}

prop_compose! {
    fn world()(
        days in prop_oneof![Just(0), 1..900_u64],
        curve in prop::collection::vec(-0.01..0.12_f64, 3),
        interpolation in select(vec!["linear", "step"]),
        deaths in select(vec!["uniform", "constant_force"]),
    ) -> World {
        let conventions = format!("  discount: {{ curve: curve.csv, interpolation: {interpolation} }}\n  deaths: {deaths}");
        World { date: DATE.parse::<NaiveDate>().unwrap() + Days::new(days), curve, conventions }
    }
}

impl World {
    fn scratch(&self, change: impl Fn(&str) -> String) -> Scratch {
        let scratch = Scratch::projection(|pipeline| {
            let pipeline = edit(pipeline, "  discount: { curve: curve.csv }", &self.conventions);
            change(&edit(&pipeline, DATE, &self.date.to_string())) + "reports: { group_by: [policy_id] }\n"
        });
        let [short, middle, long] = self.curve[..] else { unreachable!() };
        scratch.write("curve.csv", format!("tenor,rate\n0.5,{short:.5}\n7,{middle:.5}\n30,{long:.5}\n"));
        scratch
    }

    fn table(&self, scratch: &Scratch, name: &str) -> Table {
        Table::read(scratch.path(&format!("out/{}/{name}.parquet", self.date)))
    }

    /// From a run that has no series, which take longer.
    fn policies(&self, scratch: &Scratch) -> Table {
        let tables = if read(scratch.path("pipeline.yaml")).contains("sensitivities:") {
            "policies, sensitivities"
        } else {
            "policies"
        };
        scratch.change("pipeline.yaml", "reports: {", &format!("reports: {{ tables: [{tables}],")).run().ok();
        self.table(scratch, "policies")
    }
}

/// The pipeline with a part of it, from the line that starts one way to the one that starts another, replaced.
fn replace(pipeline: &str, [from, to]: [&str; 2], new: &str) -> String {
    let start = pipeline.find(&format!("\n{from}")).unwrap() + 1;
    let end = start + pipeline[start..].find(&format!("\n{to}")).unwrap() + 1;
    format!("{}{new}\n{}", &pipeline[..start], &pipeline[end..])
}

/// Every amount of `gpv` that the `lists` give, written in one way.
fn with_amounts(pipeline: &str, write: &dyn Fn(usize) -> String) -> String {
    let [lapse, extra, commission, of_premium, share, multiplier, initial, per_policy, per_claim] =
        std::array::from_fn(write);
    let assumptions = format!(
        "  mortality: {{ table: cso_1980, multiplier: {multiplier} }}\n  lapse: {lapse}\n  extra_lapse: {extra}\n  commission: {commission}
  expenses: {{ initial: {initial}, per_policy: {per_policy}, of_premium: {of_premium}, per_claim: {per_claim}, inflation: 0.03 }}
  surrender_value: {{ method: prospective, share: {share} }}"
    );
    replace(
        &without_shocks(pipeline),
        ["  mortality: { table: cso_1980, multiplier: share", "  margins:"],
        &assumptions,
    )
}

proptest! {
    #![proptest_config(Config { cases: 5, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn an_assumption_as_a_formula_or_a_table_equals_the_same_list(
        world in world(),
        shares in prop::collection::vec([0..90_u32, 0..90, 0..90], 9),
    ) {
        let scale = |amount: usize| [0.01, 0.001, 0.01, 0.001, 0.01, 0.02, 7001.0, 3001.0, 5001.0][amount];
        let list = |amount: usize| shares[amount].map(|share| format!("{:.4}", f64::from(share) * scale(amount)));
        let forms: [&dyn Fn(usize) -> String; 3] = [
            &|amount| format!("[{}]", list(amount).join(", ")),
            &|amount| {
                let [first, second, later] = list(amount);
                format!("'IF(month <= 12, {first}, IF(policy_year = 2, {second}, {later}))'").replace("month <= 12", if amount == 5 { "policy_year = 1" } else { "month <= 12" })
            },
            &|amount| format!("{{ path: by_year.csv, by: [policy_year], value: a{amount}, bands: [policy_year] }}"),
        ];
        let row = |year: usize| (0..9).fold((year + 1).to_string(), |row, amount| format!("{row},{}", list(amount)[year])) + "\n";
        let table = format!("policy_year,a0,a1,a2,a3,a4,a5,a6,a7,a8\n{}{}{}", row(0), row(1), row(2));
        let [as_list, as_formula, as_table] = forms.map(|form| {
            world.policies(world.scratch(|pipeline| with_amounts(pipeline, form)).write("by_year.csv", &table))
        });
        for column in ["gpv", "gpv_best_estimate", "gpv_tabarru", "gpv_reinsured"] {
            prop_assert_eq!(as_formula.texts(column), as_list.texts(column));
            prop_assert_eq!(as_table.texts(column), as_list.texts(column));
        }
    }

    #[test]
    fn the_cash_flows_add_up_to_gpv_and_the_run_off_starts_from_it(
        world in world(),
        timing in select(vec!["start_of_month", "immediately", "end_of_quarter"]),
        floor in select(vec!["none", "policy", "product", "surrender_value"]),
    ) {
        let more = format!("  death_benefit_paid: {timing}\n  lapse:");
        let scratch = world.scratch(|pipeline| edit(&without_shocks(pipeline), "\n  lapse:", &format!("\n{more}")) + &format!("floor: {floor}\n"));
        scratch.run().ok();
let (policies, flows) = (world.table(&scratch, "policies"), world.table(&scratch, "cashflows"));
        let unfloored = policies.numbers("gpv_best_estimate").into_iter().zip(policies.numbers("gpv_margin"));
        for (id, (best_estimate, margin)) in policies.texts("policy_id").into_iter().zip(unfloored) {
            assert_close(flows.only("policy_id", id).sum("present_value"), best_estimate + margin, TOLERANCE);
        }
        let now = world.table(&scratch, "runoff").only("valuation_year", &world.date.to_string()[..4]);
        assert_all_close(&now.numbers("reserve"), &world.table(&scratch, "liability").numbers("reserve"), TOLERANCE);
    }

    /// The company's own part is valued as a product of its own: it pays the tabarru' away, and no claim above the fund.
    #[test]
    fn the_parts_add_up(world in world()) {
        let whole = world.policies(&world.scratch(|pipeline| without_shocks(pipeline).replace("per_claim: 250000", "per_claim: 0")));
        let without_risk = world.policies(&world.scratch(|pipeline| {
            let pipeline = without_shocks(pipeline).replace("per_claim: 250000", "per_claim: 0");
            let pipeline = edit(&pipeline, "tabarru: 0.1 * instalment, accident: sum_assured,", "income: 0.1 * instalment, death: 0,");
            let pipeline = edit(&pipeline, "tabarru: cost", "income: cost");
            edit(&pipeline, "GREATEST(sum_assured, fund)", "fund")
        }));
        for product in ["SYARIAH", "PAYDI_SYARIAH"] {
            let whole = whole.only("product", product);
            let rest: Vec<f64> = whole.numbers("gpv").into_iter().zip(whole.numbers("gpv_tabarru")).map(|(all, part)| all - part).collect();
            assert_all_close(&rest, &without_risk.only("product", product).numbers("gpv"), TOLERANCE);
        }
    }

    #[test]
    fn a_fund_without_charges_expenses_or_cover_is_worth_its_value(
        world in world(),
        (shift, multiplier, growth) in (-0.03..0.03_f64, 0.0..2.0_f64, select(vec!["", "growth: 0.09,", "growth: market_return - 0.02,"])),
    ) {
        let scratch = world.scratch(|pipeline| {
            let fund = format!("{{ value: fund_value, {growth} paid_in: instalment, withdrawal: 0.004 * fund_start }}");
            let product = format!("  TABUNGAN: {{ plan: custom, fund: {fund}, benefits: {{ death: fund, surrender: fund, maturity: fund }} }}");
            let pipeline = replace(&without_shocks(pipeline), ["  TABUNGAN:", "methods:"], &product);
            let shock = format!("{{ interest_shift: {shift:.4}, fund_multiplier: {multiplier:.3}, mortality_multiplier: 3, lapse_multiplier: 2 }}");
            edit(&pipeline, "    KRITIS: { lapses", "    TABUNGAN: { commission: 0, expenses: {} }\n    KRITIS: { lapses") + &format!("sensitivities: {{ shocked: {shock} }}\n")
        });
        let policies = world.policies(&scratch).only("product", "TABUNGAN");
        let (rows, shocked) = (Table::read(scratch.path("policies.csv")), world.table(&scratch, "sensitivities"));
        for (id, gpv) in policies.texts("policy_id").into_iter().zip(policies.numbers("gpv")) {
            let value = rows.only("policy_id", id).sum("fund_value") * rows.only("policy_id", id).sum("count");
            let multiplier: f64 = format!("{multiplier:.3}").parse().unwrap();
            assert_close(gpv, value, TOLERANCE);
            assert_all_close(&shocked.only("policy_id", id).numbers("reserve"), &[multiplier * value; 2], TOLERANCE);
        }
    }

    #[test]
    fn a_treaty_that_takes_every_claim_for_no_premium_is_worth_the_claims(world in world()) {
        let with = |more: &'static str| move |pipeline: &str| {
            let treaties = "reinsurance: { deaths: { pays: 2 * claim }, illnesses: { event: illness, pays: claim }, days: { event: hospital, pays: claim } }\n";
            let pipeline = without_shocks(pipeline).split("reinsurance:").next().unwrap().to_string() + treaties;
            // Without causes, costs of claims or assumed surrender values, what is left of `gpv` knows nothing of the claims.
            let pipeline = edit(&edit(&pipeline, "per_claim: 250000", "per_claim: 0"), "      accident: { pay: sum_assured, after: 1 }\n", "");
            replace(&pipeline, ["  BERJANGKA:", "  DWIGUNA:"], more)
        };
        let all = world.policies(&world.scratch(with("  BERJANGKA: { plan: term }")));
        let without_claims = world.policies(&world.scratch(|pipeline| {
            let pipeline = with("  BERJANGKA: { plan: term, benefits: { death: 0 } }")(pipeline);
            let pipeline = edit(&edit(&pipeline, "0.5 * sum_assured", "0"), "hospital: sum_assured / 500", "hospital: 0");
            edit(&edit(&pipeline, "hospital: sum_assured / 1000", "hospital: 0\n      death: 0"), "death: sum_assured + fund", "death: 0")
        }));
        for product in ["BERJANGKA", "KRITIS", "PAYDI", "TABUNGAN"] {
            let [all, without_claims] = [&all, &without_claims].map(|policies| policies.only("product", product));
            let claims: Vec<f64> = all.numbers("gpv").into_iter().zip(without_claims.numbers("gpv")).map(|(all, rest)| all - rest).collect();
            assert_all_close(&all.numbers("gpv_reinsured"), &claims, TOLERANCE);
        }
    }

    #[test]
    fn the_movement_adds_up_with_every_fund_changed(
        world in world(),
        (days, scale) in (1..500_u64, 0.2..2.0_f64),
        floor in select(vec!["none", "policy", "product", "surrender_value"]),
    ) {
        let scratch = world.scratch(|pipeline| without_shocks(pipeline) + &format!("floor: {floor}\n"));
        scratch.change("pipeline.yaml", "reports: {", "reports: { tables: [inforce, liability],");
        let closing = World { date: world.date + Days::new(days), ..world.clone() };
        scratch.run().ok();
        let mut rows = Table::read(scratch.path("policies.csv"));
        let place = rows.headers.iter().position(|header| header == "fund_value").unwrap();
        for row in rows.rows.iter_mut().filter(|row| !row[place].is_empty()) {
            row[place] = (scale * row[place].parse::<f64>().unwrap() + 1e6).round().to_string();
        }
        let text: Vec<String> = [&rows.headers].into_iter().chain(&rows.rows).map(|row| row.join(",")).collect();
        scratch.write("policies.csv", edit(&text.join("\n"), "00037,PAYDI_SYARIAH,active", "00037,PAYDI_SYARIAH,waived"));
        scratch.run_with(&["--valuation-date", &closing.date.to_string()]).ok();
        scratch.cadangan(&["movement", &format!("out/{}", world.date), &format!("out/{}", closing.date), "--output", "moved"]).ok();

        for method in ["prospective", "gpv"] {
            let steps = Table::read(scratch.path("moved/movement.parquet")).only("method", method);
            let step = |name: &str| steps.only("step", name).sum("amount");
            let [from, to] = [&world, &closing].map(|run| run.table(&scratch, "liability").only("method", method).sum("reserve"));
            assert_all_close(&[step("opening"), step("closing"), steps.sum("amount")], &[from, to, 2.0 * to], TOLERANCE);
            prop_assert!(step("fund_change").abs() > 1e5 && step("state_changes") != 0.0);
            assert_close(step("data_changes"), 0.0, TOLERANCE);
        }
    }
}

#[test]
fn on_a_flat_rate_with_prices_as_of_a_date_nothing_is_a_change_of_basis() {
    let scratch = Scratch::projection(|pipeline| edit(&without_shocks(pipeline), "{ curve: curve.csv }", "0.06"));
    scratch.run().ok();
    scratch.run_with(&["--valuation-date", "2027-02-14"]).ok();
    scratch.cadangan(&["movement", &format!("out/{DATE}"), "out/2027-02-14", "--output", "moved"]).ok();
    let changes = Table::read(scratch.path("moved/movement_policies.parquet")).numbers("basis_change");
    assert_all_close(&changes, &vec![0.0; changes.len()], TOLERANCE);
}
