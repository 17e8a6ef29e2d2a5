//! Tables of `frequencies` that are read from files.

use crate::harness::*;

const PIPELINE: &str = "\
version: 1
valuation_date: 2026-11-30
output: out
portfolio: policies.csv
bases:
  main:
    mortality: { table: cso_1980, multiplier: 0 }
    interest: 0
    frequencies: { hospital: { table: days.csv KEYS } }
products:
  CASH: { plan: custom, benefits: { death: 0, hospital: 100 } }
methods: [prospective]
";

fn with(keys: &str, table: &str) -> Scratch {
    let policies = "policy_id,sex,issue_age,issue_date,term_years,premium_frequency,sum_assured\n1,male,39,2026-11-30,2,single,1000\n";
    let scratch = Scratch::with(&edit(PIPELINE, " KEYS", keys), policies);
    scratch.write("days.csv", table);
    scratch
}

/// With no deaths and no interest, the reserve is 100 for each claim at ages 39 and 40.
#[track_caller]
fn assert_claims(keys: &str, table: &str, claims: f64) {
    assert_close(with(keys, table).policies_of("pipeline.yaml").sum("prospective"), 100.0 * claims, 1e-9);
}

#[test]
fn rates_may_be_above_one() {
    assert_claims("", "age,rate\n39,1.5\n40,2.25\n", 3.75);
    assert_claims("", "age;male;female\n39;1,500;9\n40;2,250;9\n", 3.75);
    assert_claims(", bands: [age]", "age,rate\n0,3\n40,2\n", 5.0);
    assert_claims(", default: 4", "age,rate\n20-39,3\n", 7.0);
    assert_claims(", unit: per_mille", "age,rate\n39,1500\n40,250\n", 1.75);
    assert_claims("", "age,rate per 1000\n39,1500\n40,250\n", 1.75);
    assert_claims(", where: { ward: B }", "ward,age,rate\nA,0+,9\nB,0+,2\n", 4.0);
    assert_claims(", layout: issue_age", "age,1,2+\n39,3,5\n40,4,6\n", 8.0);
    assert_claims(", columns: { rate: central }", "age,central\n39,2\n40,2\n", 4.0);
}

#[test]
fn a_unit_in_doubt_is_not_passed_over() {
    let large = "age,rate\n39,85\n40,90\n";
    with("", large).run().exits(0, &["days.csv, line 2", "`85`", "`unit: per_mille`", "`unit: fraction`"]);
    assert_claims(", unit: fraction", large, 175.0);
    let titled = "Days in hospital for a benefit per 1000 sum assured\nage,rate\n39,2\n40,3\n";
    with("", titled).run().exits(0, &["only because the title says so", "`unit: fraction`"]);
    assert_claims(", unit: fraction", titled, 5.0);
    with("", "age,rate\n39,1500\n40,250\n")
        .run()
        .exits(2, &["`1500` is not a number of claims in a year from 0 to 1000"]);
}

#[test]
fn counts_that_fall_are_never_survivors() {
    for table in ["age,days\n38,4\n39,3\n40,2\n", "age,lx\n38,4\n39,3\n40,2\n"] {
        let advice = with("", table).run().exits(2, &[]).advice("columns");
        assert_claims(&format!(", {advice}"), table, 5.0);
    }
    with(", central_rates: true", "age,rate\n0+,2\n").run().exits(2, &["does not apply to `frequencies`"]);
}
