//! Writes random formulas under the keys of assumptions, funds and treaties. Lanes must equal the trees, and no run may
//! panic or give a figure that is not finite.

use std::fs;
use std::path::Path;

use crate::compiled::{formula, portfolio, results};

/// Each place that takes a formula: what stands there otherwise, and the further names that it may use.
const PLACES: [(&str, &[&str]); 22] = [
    ("1", &["calendar_year", "second"]),
    ("2", &["IF(state = 'ill', 1, 2)", "IF(under_gpv, 1, 0)", "fund"]),
    ("1", &["life", "calendar_year"]),
    ("1", &["life"]),
    ("5000", &[]),
    ("instalment", &["first", "market_return"]),
    ("300", &["fund_start", "first"]),
    ("0", &["fund_start"]),
    ("0.05", &["market_return"]),
    ("0.04", &["market_return"]),
    ("0.01", &["fund_start"]),
    ("0", &["fund_start"]),
    ("3", &[]),
    ("2", &[]),
    ("3", &[]),
    ("1", &["second", "fund"]),
    ("0.1", &["second", "IF(state = 'ill', 1, 0)"]),
    ("0", &["first", "fund"]),
    ("0.1", &["second"]),
    ("5", &["first", "fund"]),
    ("claim", &["claim", "fund", "second"]),
    ("0.001 * pays", &["pays", "claim", "first"]),
];

pub fn equal_the_tree(folder: &Path, data: &[u8]) {
    let bytes = &mut data.iter().map(|&byte| usize::from(byte));
    let [shape, count] = [(); 2].map(|()| bytes.next().unwrap_or(0));
    let mut texts = PLACES.map(|(otherwise, _)| otherwise.to_string());
    for _ in 0..=count % 3 {
        let place = bytes.next().unwrap_or(0) % PLACES.len();
        let (text, is_kept_small) = (formula('#', PLACES[place].1, bytes, 2), bytes.next().unwrap_or(0) % 4 > 0);
        texts[place] = if is_kept_small { format!("LEAST(0.9, ABS({text}))") } else { text };
    }
    let [first, second, deaths, days, value, paid_in, charges, withdrawal, growth, credited, fee, bonus, rest @ ..] =
        &texts;
    let [guarantee, after, factor, tabarru, lapse, extra_lapse, commission, expense, pays, premium] = rest;
    let choose = |bit: usize, choices: [&'static str; 2]| choices[shape >> bit & 1];
    let fund = format!(
        r#"fund: {{ value: "{value}", paid_in: "{paid_in}", charges: "{charges}", withdrawal: "{withdrawal}", growth: "{growth}",
      credited: "{credited}", fee: "{fee}", bonus: "{bonus}", guaranteed_until: "{guarantee}" }}"#
    );
    let fund = if shape & 1 == 0 { &fund } else { "" };
    let (due, spread) = (choose(1, ["paid", "unpaid"]), choose(2, ["uniform", "constant_force"]));
    let (floor, date) = (choose(3, ["none", "surrender_value"]), choose(4, ["2026-11-30", "2026-10-15"]));
    let pipeline = format!(
        r#"version: 1
valuation_date: {date}
portfolio: {{ path: policies.csv, max_rejects: 99 }}
formulas:
  scale: [0.5, 2]
  listed: {{ path: table.csv, by: [issue_age, policy_year], value: k, default: null }}
  first: "{first}"
  second: "{second}"
bases:
  B:
    mortality: {{ table: cso_1980, multiplier: "{deaths}" }}
    interest: 0.05
    incidence: {{ illness: 0.1 }}
    frequencies: {{ days: {{ table: 14, multiplier: "{days}" }} }}
methods: [prospective, gpv]
floor: {floor}
reports: {{ tables: [policies, runoff, cashflows] }}
products:
  P:
    plan: term
    {fund}
    benefits: {{ death: sum_assured + fund, surrender: fund, tabarru: "{tabarru}", days: 3, illness: {{ then: ill, after: "{after}" }} }}
    states: {{ ill: {{ premium_share: 0, mortality_factor: "{factor}", death: second, surrender: 0, until: 20 }} }}
gpv:
  discount: 0.06
  due_on_valuation_date: {due}
  deaths: {spread}
  lapse: "{lapse}"
  extra_lapse: "{extra_lapse}"
  commission: "{commission}"
  expenses: {{ initial: "{expense}", per_policy: "{expense}", per_claim: "{expense}", inflation: 0.03, as_of: 2026-05-31 }}
  margins: {{ interest: -0.01, lapse: 0.1 }}
reinsurance: {{ treaty: {{ pays: "{pays}", premium: "{premium}" }} }}
"#
    );
    let table = "issue_age,policy_year,k\n30,1,5\n30,2,6\n31,1,7.5\n32,3,0\n".into();
    for (name, text) in [("pipeline.yaml", pipeline.clone()), ("policies.csv", portfolio()), ("table.csv", table)] {
        fs::write(folder.join(name), text).unwrap();
    }
    let in_lanes = results(folder, false);
    assert!(!in_lanes.as_ref().is_err_and(|error| error.contains("no finite value on its basis")), "{pipeline}");
    assert!(in_lanes == results(folder, true), "{pipeline}");
}
