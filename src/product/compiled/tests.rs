//! Compiled formulas in lanes against their trees: the promises are the same to the last digit, and so are the flaws.

use std::cell::Cell;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use serde_json::json;

use super::evaluate::Evaluator;
use crate::basis::mortality::{Life, Sex};
use crate::formula::Value;
use crate::number::{LANES, Lanes, Number};
use crate::product::case::{Case, Worked};
use crate::product::definition::Product;
use crate::product::layout::Layout;
use crate::product::library::Library;
use crate::product::plan::{ClaimTiming, Loan, Plan};
use crate::product::policy::{Extras, Frequency, Policy};
use crate::product::promises::{Promises, Span};
use crate::product::shared::Shared;
use crate::seeded;

/// `entries` are the names that it may use beside the usual ones.
fn formula(entries: &[&'static str]) -> impl Strategy<Value = String> + use<> {
    let names = "month policy_year age issue_age term_months annual_premium instalment premiums_paid sum_assured rate scale \
                 0 1 2 12 0.5 PREVIOUS(first) PREVIOUS(second)";
    let rare = vec![
        "age_2",
        "gap",
        "COALESCE(gap * month, 3)",
        "COALESCE(age_2, age)",
        "1e14",
        "NULLIF(policy_year, 2)",
        "card",
        "(card + month) % 7",
        "month * 999999999999999 % 10",
        "COALESCE(PREVIOUS(second), 2)",
    ];
    let leaf = prop_oneof![8 => select(names.split_whitespace().chain(entries.iter().copied()).collect::<Vec<_>>()), 1 => select(rare)];
    let shapes = [
        "(A + B)",
        "(A - B)",
        "(A + 0)",
        "(A - 0)",
        "(A * B)",
        "(A / B)",
        "(A * B / C)",
        "(999999999999 * A * 1001 / B)",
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
        "IF(A IN (B, C), 1, 2)",
        "IF((A > B) IS NOT TRUE, 1, 2)",
        "SIGN(A / 49 * 49 - A)",
    ];
    leaf.prop_map(String::from).prop_recursive(3, 12, 3, move |part| {
        (select(shapes.to_vec()), [part.clone(), part.clone(), part]).prop_map(|(shape, parts)| {
            let part = |found: &regex::Captures| format!("({})", parts[usize::from(found[0].as_bytes()[0] - b'A')]);
            regex::Regex::new(r"\b[ABC]\b").unwrap().replace_all(shape, part).into()
        })
    })
}

fn product([first, second, death]: [String; 3]) -> Product {
    let table = json!({ "file": "t.csv", "by": [["band", false], ["policy_year", true]], "values": { "young | 1": 5.0, "young | 2": 6.0, "old | 3": 7.0 } });
    let formulas = json!({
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
    let mut product = Product {
        name: "P".into(),
        plan: Plan::Endowment,
        basis: 0,
        death_benefit_paid: ClaimTiming::EndOfYear,
        loan: Loan::default(),
        expenses: None,
        zillmer: None,
        gpv: 0,
        gpv_by_segment: Vec::new(),
        written: Some(serde_json::from_value(formulas).unwrap()),
        short_term: None,
        own_formulas: None,
        bound: Default::default(),
    };
    product.bind(&Default::default(), &Library::new(&Shared::default(), Vec::new())).unwrap();
    product
}

fn policy(product: &Product, lane: usize) -> Policy {
    let cell = |name: &str| match name {
        "rate" => Ok(Value::Number((lane / 2) as f64 / 8.0)),
        "card" => Ok(Value::whole(10_i128.pow(14 + lane as u32 % 4) + lane as i128)),
        _ => [Ok(Value::Empty), Ok(Value::Number(2.5)), Ok(Value::Number(3.0)), Err("n/a".into())][lane % 4].clone(),
    };
    let life = Life { sex: [Sex::Male, Sex::Female][lane % 2], age: 30 + lane as u8 % 3 };
    Policy {
        lives: [Some(life), Some(life).filter(|_| lane > 3), None],
        frequency: Frequency::ALL[lane % 5],
        sum_assured: if lane == 7 { 2e15 } else { 1000.0 },
        extras: Some(Arc::new(Extras {
            cells: product.policy_columns().iter().map(|column| cell(&column.name)).collect(),
            ..Extras::default()
        })),
        ..Policy::BLANK
    }
}

fn amounts(promises: &Promises<Lanes>, lane: usize) -> Vec<f64> {
    let active = &promises.states[0];
    let columns =
        [&active.share_paid, &active.events[0].own.pay, &active.maturity].into_iter().chain(&active.surrender);
    columns.flat_map(|column| (0..50).map(move |month| column.at(month).lane(lane))).collect()
}

#[test]
fn compiled_promises_equal_the_trees() {
    let (sound, flawed) = (Cell::new(0), Cell::new(0));
    let formulas = (formula(&["listed"]), formula(&["listed", "first"]), formula(&["first", "second"]));
    let outcome = TestRunner::new(seeded(150)).run(&formulas, |(first, second, death)| {
        let product = &product([first, second, death]);
        let mut evaluator = Evaluator::new(&product.formulas().columns).unwrap();
        // Each run meets what the one before has left.
        for (shift, premium, is_trial, start) in
            [(5, 7.0, true, 0), (0, 0.0, true, 0), (0, 120.5, false, 0), (3, 9.0, false, 9)]
        {
            let policies: Vec<Policy> = (0..LANES).map(|lane| policy(product, lane + shift)).collect();
            let span = |rows: usize| Span { cover_months: rows, premium_months: 24, rows, can_be_survived: true };
            let spans: Vec<Span> = (0..LANES).map(|lane| span(13 + (7 * lane + shift) % 20)).collect();
            let premium = Lanes::each(|lane| premium * (1 + lane % 2) as f64);
            let policies = &policies.iter().collect::<Vec<_>>();
            let (columns, starts) =
                (&product.formulas().columns, Lanes::each(|lane| (start + start.min(lane % 4)) as f64));
            let case =
                Case { loan: product.loan, columns, policies, spans: &spans, premium, is_trial, starts, market: None };
            let laid = |worked: &dyn Worked<Lanes>| {
                let mut layout = Layout::new(&case, worked);
                (layout.promises(&product.formulas().written, &product.formulas().states, None), layout.flaws)
            };
            let ((compiled, flaws), (plain, plain_flaws)) =
                (laid(evaluator.work_out(&case).unwrap()), laid(&case.work_out_plainly()));
            prop_assert_eq!(&flaws, &plain_flaws);
            for lane in (0..LANES).filter(|&lane| flaws.iter().all(|flaw| flaw.lane != lane)) {
                prop_assert_eq!(amounts(&compiled, lane), amounts(&plain, lane), "lane {}", lane);
                sound.update(|count| count + 1);
            }
            flawed.update(|count| count + flaws.len());
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(sound.get() > 1500 && flawed.get() > 500, "{sound:?} and {flawed:?}");
}
