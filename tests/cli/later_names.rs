//! A product that uses no later key keeps its own meaning of a name such as `fund`.

use crate::harness::*;

const ROWS: &str = "\
policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,Fund,Life,Claim,Calendar Year,under_gpv
1,TERM,male,35,2020-03-04,20,1000,300,2,50,7,1
2,ENDOW,female,41,2018-12-25,15,2000,900,3,0,9,0
";

fn with_product(product: &str, rows: &str) -> Scratch {
    let pipeline = edit(PIPELINE, "TERM: { plan: term }", &format!("TERM: {{ plan: term, {product} }}"));
    Scratch::with(&(edit(&pipeline, "[prospective]", "[prospective, gpv]") + "gpv: { discount: 0.06 }\n"), rows)
}

/// What the first policy is worth with this death benefit.
fn paying(amount: f64) -> Vec<f64> {
    with_product(&format!("benefits: {{ death: {amount} }}"), ROWS).valued("policies").numbers("gpv")
}

#[test]
fn a_column_or_an_entry_keeps_its_meaning_with_a_warning() {
    for (product, amount) in [
        ("benefits: { death: sum_assured + Fund * life + CLAIM + calendar_year + under_gpv }", 1658.0),
        ("formulas: { fund: 0.5 * sum_assured, market_return: 3 }, benefits: { death: fund + market_return }", 503.0),
    ] {
        let scratch = with_product(product, ROWS);
        let outcome = scratch.run().exits(0, &["has a meaning of its own"]);
        assert_eq!(scratch.table("policies").numbers("gpv"), paying(amount));
        scratch.run_with(&["--valuation-date", "2026-12-31"]).ok();
        scratch.cadangan(&["movement", &format!("out/{DATE}"), "out/2026-12-31", "--output", "moved"]).ok();
        assert!(outcome.advice("meant").contains("products.TERM"));
    }
}

#[test]
fn such_columns_change_nothing_where_no_formula_names_them() {
    let without: Vec<String> = ROWS.lines().map(|row| row.split(',').take(7).collect::<Vec<_>>().join(",")).collect();
    let [with, without] = [ROWS, &without.join("\n")].map(|rows| with_product("basis: main", rows).valued("policies"));
    assert_eq!(with, without);
}

#[test]
fn without_such_a_column_the_name_has_its_own_meaning() {
    let rows = edit(ROWS, "Fund,Life,Claim,Calendar Year,under_gpv", "a,b,c,d,e");
    let scratch =
        with_product("benefits: { death: 'fund + calendar_year - policy_year + IF(under_gpv, 0, 0)' }", &rows);
    assert_eq!(scratch.valued("policies").numbers("gpv"), paying(2019.0));
    scratch.run().exits(0, &["products.TERM.benefits.death", "`fund` is 0 here"]);
    with_product("benefits: { death: claim }", &rows).run().exits(2, &["`claim`", "known only in a treaty"]);

    // A program may hand over a policy that does have the column.
    let pipeline = cadangan::Pipeline::load(scratch.path("pipeline.yaml"), &Default::default()).unwrap();
    let mut policy = cadangan::Policy::new("TERM", cadangan::Sex::Male, 35, 1000.0);
    (policy.issue_date, policy.term_months) = ("2020-03-04".parse().ok(), Some(240));
    policy.columns.insert("Fund".into(), "81".into());
    assert_close(pipeline.value(&policy).unwrap().reserves["gpv"], paying(2100.0)[0], 1e-9);
}

#[test]
fn beside_a_later_key_the_later_name_wins() {
    let scratch = with_product("benefits: { death: 500 + fund, tabarru: 0 }", ROWS);
    assert_eq!(scratch.valued("policies").numbers("gpv"), paying(500.0));
    scratch.run().exits(0, &["`fund` is 0 here", "fund_value: Fund"]);
    let entry = with_product("formulas: { fund: 1 }, benefits: { death: fund, tabarru: 0 }", ROWS);
    entry.run().exits(2, &["`products.TERM.formulas.fund`", "already has a meaning"]);
}

#[test]
fn an_incidence_may_still_be_called_tabarru() {
    let [old, plain] = ["tabarru", "illness"].map(|name| {
        let scratch = with_product(&format!("benefits: {{ {name}: {{ pay: 700, then: ended }} }}"), ROWS);
        scratch.change("pipeline.yaml", "interest: 0.05", &format!("interest: 0.05, incidence: {{ {name}: 0.01 }}"));
        scratch.valued("policies")
    });
    assert_eq!(old, plain);
}
