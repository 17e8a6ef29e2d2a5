//! What must hold for any policies, flows and curves. Each property draws its cases from a fixed seed.

use chrono::{Days, Months, NaiveDate};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::*;

const ACTUALS: &str = "month,group,premiums,acquisition,claims,expenses,investment_component";
const CASH: [&str; 5] = ["premiums", "acquisition", "claims", "expenses", "investment_component"];

fn month_end(months_on: u32) -> NaiveDate {
    NaiveDate::from_ymd_opt(2026, 12, 1).unwrap() + Months::new(months_on) - Days::new(1)
}

fn curve() -> impl Strategy<Value = [f64; 3]> {
    prop::array::uniform3((0..1100).prop_map(|points| f64::from(points) / 1e4))
}

fn write_curve(scratch: &Scratch, date: NaiveDate, [short, middle, long]: [f64; 3]) {
    scratch.write(&format!("curve_{date}.csv"), format!("tenor,rate\n0.5,{short}\n7,{middle}\n30,{long}\n"));
}

#[derive(Clone, Debug)]
struct Policy {
    product: &'static str,
    age: u32,
    days_ago: u64,
    years: u32,
    frequency: &'static str,
}

prop_compose! {
    fn policy(products: &'static [&'static str])(
        product in select(products), age in 20..55_u32, days_ago in 0..1000_u64, years in 5..25_u32,
        frequency in select(vec!["1", "4", "12", "single"]),
    ) -> Policy {
        Policy { product, age, days_ago, years, frequency }
    }
}

/// The products and assumptions of the case `from_policies`, with each policy as its own group.
fn book(changes: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::case("from_policies");
    let pipeline = read(scratch.path("pipeline.yaml"));
    let section = "ifrs17:\n  group: policy_id\n  coverage_units: 1\n  actuals: actuals.csv\n  transition: { date: 2026-11-30, balances: transition.csv }\n";
    scratch.write("pipeline.yaml", pipeline.split("reinsurance:").next().unwrap().to_string() + section);
    changes.iter().for_each(|(old, new)| _ = scratch.change("pipeline.yaml", old, new));
    scratch
}

/// `state` gives each policy's count and fund. `PAYDI` has a single premium, and its months are calendar months.
fn write_policies(scratch: &Scratch, date: NaiveDate, policies: &[Policy], state: impl Fn(usize) -> [f64; 2]) {
    let row = |(id, own): (usize, &Policy)| {
        let (Policy { product, age, years, .. }, [count, fund]) = (own, state(id));
        let (issued, frequency) = match *product {
            "PAYDI" => (NaiveDate::from_ymd_opt(2026, 1, 31).unwrap(), "single"),
            "KREDIT" => (month_end(0) - Days::new(own.days_ago), "single"),
            _ => (month_end(0) - Days::new(own.days_ago), own.frequency),
        };
        let loan_rate = if *product == "KREDIT" { "0.1" } else { "" };
        format!(
            "P{id},{product},IDR,male,{age},{issued},{years},100000000,4000000,{frequency},{loan_rate},{fund:.9},{count:.15}\n"
        )
    };
    let header = "policy_id,product,currency,sex,issue_age,issue_date,term_years,sum_assured,annual_premium,premium_frequency,loan_rate,fund_value,count\n";
    scratch.write(
        &format!("portfolio_{date}.csv"),
        header.to_string() + &policies.iter().enumerate().map(row).collect::<String>(),
    );
    scratch.write(
        "transition.csv",
        (0..policies.len()).fold("group,csm\n".into(), |text: String, id| format!("{text}P{id},\n")),
    );
}

/// The plain sum of some kinds in the months after a date.
fn total(flows: &Table, group: &str, kinds: &[&str], after: NaiveDate) -> f64 {
    let rows =
        flows.rows.iter().filter(|row| row[0] == group && row[2] > after.to_string() && kinds.contains(&&*row[3]));
    rows.flat_map(|row| &row[4..6]).map(|amount| amount.parse::<f64>().unwrap()).sum()
}

/// What a group's premiums and outgo are at least worth, on any curve that is drawn.
fn size(flows: &Table, group: &str) -> f64 {
    let of_month = |month: u32| {
        let [from, after] = [month, month + 12].map(|own| total(flows, group, &CASH, month_end(own)));
        (from - after) * 1.11_f64.powf(-f64::from(month + 12) / 12.0)
    };
    (0..312).step_by(12).map(of_month).sum()
}

proptest! {
    #![proptest_config(Config { cases: 6, rng_seed: RngSeed::Fixed(17), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn when_all_goes_as_expected_no_estimate_changes(
        policies in prop::collection::vec(policy(&["BERJANGKA", "DWIGUNA", "KREDIT", "PAYDI"]), 8),
        curves in [curve(), curve()],
        months in 1..4_u32,
    ) {
        let scratch = book(&[(", charges: 0.0006 * sum_assured, fee: 0.015", ""), ("  group:", "  models: { PAYDI: general }\n  group:")]);
        let (dates, fund) = ([month_end(0), month_end(months)], 3e7);
        dates.iter().zip(curves).for_each(|(&date, curve)| write_curve(&scratch, date, curve));
        let [opening, date] = dates.map(|date| date.to_string());
        // With no column for the other kinds, each is as expected.
        scratch.write("actuals.csv", format!("month,group,earlier_claims\n{date},P0,0\n"));
        write_policies(&scratch, dates[0], &policies, |_| [1.0, fund]);
        scratch.close(&opening).ok();
        let fund = fund * (1.0 + curves[0][0]).powf(f64::from(months) / 12.0);
        write_policies(&scratch, dates[1], &policies, |_| [1.0, fund]);
        scratch.close(&date).ok();

        // Each unit is a survivor, so the two views' later units tell how many were expected to be left.
        let views = [&opening, &date].map(|date| scratch.closed(date, "expected"));
        let units = |id: usize| views.each_ref().map(|view| total(view, &format!("P{id}"), &["units"], month_end(months + 2)));
        write_policies(&scratch, dates[1], &policies, |id| [units(id)[0] / units(id)[1], fund]);
        scratch.close(&date).ok();
        let groups = scratch.closed(&date, "groups");
        for group in groups.texts("group") {
            assert_close(groups.only("group", group).sum("future_service"), 0.0, 1e-5 * size(&views[0], group));
        }
        prop_assert_eq!(groups.rows.len(), policies.len());
    }

    #[test]
    fn the_present_value_and_the_risk_adjustment_are_those_of_gpv(
        policies in prop::collection::vec(policy(&["BERJANGKA", "DWIGUNA", "KREDIT", "KRITIS", "PAYDI", "TABUNGAN"]), 10),
        curve in curve(),
        lapse in -0.2..0.2_f64,
        is_flat in any::<bool>(),
    ) {
        let margins = format!("lapse: {lapse:.3}, expenses: 0.1 }}\n  death_benefit_paid: immediately");
        let scratch = book(&[(", growth: 0.09", ""), ("lapse: 0.1, expenses: 0.1, interest: -0.0025 }", &margins)]);
        // A fund earns a calendar month's forward rate, and in `gpv` its own month's. On a steep curve those differ.
        write_curve(&scratch, month_end(0), if is_flat { [curve[0]; 3] } else { curve });
        let mut policies = policies;
        policies.iter_mut().filter(|own| own.product == "TABUNGAN" && !is_flat).for_each(|own| own.days_ago = 303);
        write_policies(&scratch, month_end(0), &policies, |_| [2.0, 3e7]);
        scratch.close(DATE).ok();
        let (valued, groups, flows) = (scratch.table("policies"), scratch.closed(DATE, "groups"), scratch.closed(DATE, "expected"));
        for id in valued.texts("policy_id") {
            let (policy, group) = (valued.only("policy_id", id), groups.only("group", id));
            assert_all_close(
                &["present_value", "risk_adjustment"].map(|column| group.sum(column)),
                &["gpv_best_estimate", "gpv_margin"].map(|column| policy.sum(column)),
                2e-4 * size(&flows, id),
            );
        }
    }

    #[test]
    fn over_a_groups_life_profit_is_net_cash_and_every_reconciliation_adds_up(
        amounts in prop::collection::vec(0..100_u32, 2000),
        curves in prop::collection::vec(curve(), 5),
        choices in any::<[bool; 3]>(),
    ) {
        let (scratch, mut amounts) = (Scratch::new(), amounts.into_iter().cycle());
        let ([oci, units, is_discounted], mut draw) = (choices, || amounts.next().unwrap());
        scratch.write("pipeline.yaml", format!(
            "version: 1\nifrs17:\n  transition: {{ date: {DATE} }}\n  cashflows: flows.csv\n  actuals: actuals.csv\n  \
             discount: {{ curve: \"curve_{{valuation_date}}.csv\" }}\n  oci: {oci}\n  discount_units: {units}\n  risk_adjustment: {}\n",
            if is_discounted { "discounted" } else { "undiscounted" }
        ));
        let groups = [("a", "general,"), ("b", "variable_fee,"), ("a/treaty", "reinsurance,a"), ("short", "premium_allocation,")];
        let (closes, mut cash, mut profit) = ([0, 1, 3, 6, 9], [0.0; 4], [0.0; 4]);
        for (index, (&close, curve)) in closes.iter().zip(curves).enumerate() {
            let (date, mut flows) = (month_end(close), "group,model,covers,issue_month,month,kind,at_start,at_end\n".to_string());
            let mut actuals = format!("{ACTUALS},earlier_claims,received,paid,fund_return\n");
            for (place, (name, model)) in groups.into_iter().enumerate().filter(|_| index > 0) {
                let issued = (closes[index - 1] + 1..=close.min(3)).map(|month| (month_end(month).to_string(), month));
                for (issued, first) in issued.chain([(String::new(), close + 1)]).filter(|_| name != "short") {
                    for (month, kind) in (first..=9).flat_map(|month| CASH.iter().chain(&["risk", "units"]).map(move |kind| (month, kind))) {
                        let scale = if *kind == "premiums" { 5 } else { 1 };
                        flows += &format!("{name},{model},{issued},{},{kind},{},{}\n", month_end(month), scale * draw(), scale * draw());
                    }
                }
                for kind in ["unearned_premium", "deferred_acquisition", "unexpired_risk"].iter().filter(|_| name == "short" && close < 9) {
                    flows += &format!("{name},{model},,{date},{kind},0,{}\n", draw());
                }
                let own: [u32; 9] = std::array::from_fn(|_| 4 * draw());
                actuals += &format!("{date},{name},{}\n", own.map(|amount| amount.to_string()).join(","));
                cash[place] += (f64::from(own[0]) - f64::from(own[1..6].iter().sum::<u32>())) * if place == 2 { -1.0 } else { 1.0 };
            }
            write_curve(&scratch, date, curve);
            scratch.write("flows.csv", flows).write("actuals.csv", actuals).at("ifrs17", &date.to_string()).ok();
            for (place, (name, _)) in groups.into_iter().enumerate().filter(|_| index > 0) {
                profit[place] += scratch.closed(&date.to_string(), "groups").only("group", name).sum("profit");
                assert_reconciled(&scratch, [month_end(closes[index - 1]), date], name);
            }
        }
        // Each group has more than 1,000 of flows.
        assert_all_close(&profit, &cash, 1e-6);
    }
}

/// Each table leads from one close's liability to the next, and the two agree on each line that both have whole.
fn assert_reconciled(scratch: &Scratch, dates: [NaiveDate; 2], group: &str) {
    let sum = |table: &Table, filters: &[(&str, &str)], column: &str| -> f64 {
        let fits = |&row: &usize| filters.iter().all(|(name, value)| table.texts(name)[row] == *value);
        let amounts = table.numbers(column);
        (0..amounts.len()).filter(fits).map(|row| amounts[row]).sum()
    };
    let liabilities =
        dates.map(|date| sum(&scratch.closed(&date.to_string(), "groups"), &[("group", group)], "liability"));
    let lines = scratch.closed(&dates[1].to_string(), "reconciliation").only("group", group);
    for component in lines.distinct("component") {
        let closing = sum(&lines, &[("component", component), ("line", "closing")], "amount");
        assert_close(sum(&lines, &[("component", component)], "amount") - closing, closing, 1e-8);
    }
    for table in lines.distinct("table") {
        let line = |table, line| sum(&lines, &[("table", table), ("line", line)], "amount");
        assert_all_close(&[line(table, "opening"), line(table, "closing")], &liabilities, 1e-8);
        for name in ["new_contracts", "future_service", "finance", "past_service", "paid", "received"] {
            assert_close(line(table, name), line("100", name), 1e-8);
        }
    }
}
