//! Compiled formulas against their trees: a sheet is the same to the last digit, or it is left to the plain code.

use std::cell::Cell;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use serde_json::json;

use super::evaluate::Evaluator;
use super::layout::{Layout, blank_sheet, columns};
use super::step::Reach;
use crate::basis::mortality::{Life, Sex};
use crate::formula::{Type, Value};
use crate::product::layout::Premium;
use crate::product::offered::Product;
use crate::product::policy::{Frequency, Policy};
use crate::product::sheet::Span;
use crate::seeded;

/// `entries` are the names that it may use beside the usual ones.
fn formula(entries: &[&'static str]) -> impl Strategy<Value = String> + use<> {
    let names = "month policy_year age issue_age term_months annual_premium instalment premiums_paid sum_assured rate scale \
                 0 1 2 12 0.5 PREVIOUS(first) PREVIOUS(second)";
    let rare = vec!["age_2", "gap", "COALESCE(gap, 3)", "COALESCE(age_2, 1)", "1e14", "NULLIF(policy_year, 2)"];
    let leaf = prop_oneof![15 => select(names.split_whitespace().chain(entries.iter().copied()).collect::<Vec<_>>()), 1 => select(rare)];
    let shapes = [
        "(A + B)",
        "(A - B)",
        "(A * B)",
        "(A / B)",
        "(A // B)",
        "(A % B)",
        "POWER(A, 0.5)",
        "POWER(1, A)",
        "ABS(A)",
        "(-A)",
        "SIGN(A)",
        "FLOOR(A)",
        "CEIL(A, 5)",
        "ROUND(A, 1)",
        "LEAST(A, B, C)",
        "GREATEST(A, B)",
        "COALESCE(A, B)",
        "IF(A < B, C, 1)",
        "IF(A <= B OR 1 / C > 1, 2, 3)",
        "IF(A <> 0 AND B / A >= C, 4, 5)",
        "IF(NOT A = B, C, 0)",
        "IF(A BETWEEN B AND C, 1, 2)",
        "IF(A IN (1, 2, 24), B, C)",
        "IF(sex = 'male', A, B)",
        "CASE WHEN A > 9 THEN B WHEN A > 1 THEN C END",
        "CASE A WHEN 1 THEN B ELSE C END",
        "IF(A IS NULL, 7, B)",
        "LENGTH(IF(A > B, 'yes', 'no'))",
        "PREVIOUS(first) + A / 10",
        "IF(A > B, C, PREVIOUS(second) - C)",
        "IF(A * 0.1 * 3 > A * 0.3, B, C)",
        "SIGN(A / 49 * 49 - A)",
    ];
    leaf.prop_map(String::from).prop_recursive(3, 12, 3, move |part| {
        (select(shapes.to_vec()), [part.clone(), part.clone(), part]).prop_map(|(shape, parts)| {
            let filled = regex::Regex::new(r"\b[ABC]\b").unwrap();
            filled
                .replace_all(shape, |found: &regex::Captures| {
                    format!("({})", parts[usize::from(found[0].as_bytes()[0] - b'A')])
                })
                .into()
        })
    })
}

fn product([first, second, death]: [String; 3]) -> Product {
    let table = json!({ "file": "t.csv", "by": [["band", false], ["policy_year", true]], "values": { "young | 1": 5.0, "young | 2": 6.0, "old | 3": 7.0 } });
    let design = json!({
        "plan": "endowment", "lifelong": false, "causes": [], "incidence": [], "states": {},
        "formulas": {
            "scale": { "amount": [0.5, 2.0] },
            "band": { "amount": "IF(age < 32, 'young', 'old')" },
            "listed": { "table": table },
            "first": { "amount": first },
            "second": { "amount": second },
        },
        "benefits": { "premium_share": { "pay": "1 + policy_year / 4" }, "death": { "pay": death }, "surrender": { "pay": "ABS(second)" } },
    });
    let loan = json!({ "repayment": "annuity", "cover": "opening_balance" });
    serde_json::from_value(json!({ "name": "P", "plan": "endowment", "basis": 0, "death_benefit_paid": "end_of_year", "loan": loan, "gpv": 0, "design": design })).unwrap()
}

#[test]
fn a_compiled_sheet_equals_the_plain_one() {
    let (valued, compiled) = (Cell::new(0), Cell::new(0));
    let formulas = (formula(&["listed"]), formula(&["listed", "first"]), formula(&["first", "second"]));
    let outcome = TestRunner::new(seeded(500)).run(
        &(formulas, select(Frequency::ALL.to_vec())),
        |((first, second, death), frequency)| {
            let product = product([first, second, death]);
            let (design, mut cells) = (product.design.as_deref().unwrap(), Evaluator::new(&product).unwrap());
            let mut sheet = blank_sheet(design);
            let runs = [
                (31, 40, Premium::Tried(7.0), Reach::Policy),
                (30, 29, Premium::Tried(0.0), Reach::Policy),
                (30, 29, Premium::Charged(120.5), Reach::Premium),
            ];
            for (age, rows, premium, changed) in runs {
                let own = product.policy_columns().iter().map(|column| match (column.name.as_str(), column.read_as) {
                    ("rate", Type::Number) => Ok(Value::Number(f64::from(age) / 8.0)),
                    _ => Ok(Value::Empty),
                });
                let lives = [Some(Life { sex: Sex::Male, age }), None, None];
                let policy = &Policy {
                    lives,
                    frequency,
                    sum_assured: 1000.0,
                    cells: Some(Arc::new(own.collect())),
                    ..Policy::BLANK
                };
                let span = Span { cover_months: rows, premium_months: 24, rows, can_be_survived: true };
                cells.run(policy, span, premium.amount(), changed).unwrap();
                let layout =
                    Layout { design, cells: &cells, policy, span, is_trial: matches!(premium, Premium::Tried(_)) };
                let (is_compiled, plain) = (layout.fill(&mut sheet).is_some(), product.sheet(policy, span, premium));
                valued.set(valued.get() + usize::from(plain.is_ok()));
                compiled.set(compiled.get() + usize::from(is_compiled));
                if is_compiled {
                    let mut compiled = sheet.clone();
                    columns(&mut compiled).for_each(|column| column.truncate(rows));
                    prop_assert_eq!(Ok(compiled), plain);
                }
            }
            Ok(())
        },
    );
    outcome.unwrap();
    assert!(valued.get() > 400 && compiled.get() * 10 > valued.get() * 8, "{compiled:?} of {valued:?}");
}
