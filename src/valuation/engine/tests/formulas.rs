//! Products written as formulas: the fourteen reference products, and shapes that they lack.

use std::sync::{Arc, LazyLock};

use proptest::prelude::*;
use proptest::sample::select;

use super::assert_routes_agree;
use crate::actuarial::floor::Floor;
use crate::actuarial::model::Model;
use crate::actuarial::tests::cases::{METHODS, assumptions};
use crate::basis::calendar::Position;
use crate::basis::mortality::{Life, Sex};
use crate::basis::shock::Shock;
use crate::formula::Value;
use crate::pipeline::{Overrides, Settings};
use crate::product::policy::{Extras, Frequency, Policy};
use crate::seeded;

const FURTHER_PRODUCTS: &str = r#"
  RECOVERS:
    expenses: *expenses
    plan: term
    benefits:
      illness: { pay: "0.1 * sum_assured", then: ill }
      disability: { pay: "0.01 * sum_assured", then: active }
    states:
      ill:
        premium_share: 0.5
        income: "sum_assured / 100"
        disability: { then: active }
        illness: { pay: "0.2 * sum_assured", then: very_ill }
        death: sum_assured
        accident: "0.3 * sum_assured"
      very_ill: { premium_share: 0, death: sum_assured, surrender: "0.1 * sum_assured", until: "term_months - 7" }
  PURE:
    expenses: *expenses
    plan: pure_endowment
    death_benefit_paid: end_of_half_year
    benefits: { survival: "IF(month % 7 = 0, sum_assured / term_years / 10, 0)" }

methods:"#;

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let (source, folder) =
        (std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/products"), tempfile::tempdir().unwrap());
    for name in ["pipeline.yaml", "illness.csv", "cash_values.csv"] {
        let text = std::fs::read_to_string(source.join(name)).unwrap();
        std::fs::write(folder.path().join(name), text.replace("\nmethods:", FURTHER_PRODUCTS)).unwrap();
    }
    Settings::load(&folder.path().join("pipeline.yaml"), &Overrides::default()).unwrap().model
});

prop_compose! {
    fn policy(product: u32)(
        ages in prop::collection::vec((prop_oneof![9 => 20..56_u8, 1 => 0..101_u8], select(vec![Sex::Male, Sex::Female])), 2),
        is_joint in prop::bool::weighted(0.15),
        mortality_factor in select(vec![1.0, 1.0, 0.5, 2.5, 30.0]),
        (term, premium_years) in (1..=300_u32, prop::option::of(1..25_u32)),
        frequency in select(Frequency::ALL.to_vec()),
        (state, segment) in (0..6_usize, prop::option::weighted(0.1, Just(0))),
        annual_premium in prop::option::of(Just(4e6)),
        bonus_rate in prop_oneof![9 => Just(Value::Number(0.02)), 1 => Just(Value::Empty)],
    ) -> Policy {
        let offered = &MODEL.products[product as usize];
        let lives = if is_joint || offered.named_deaths().len() > 1 { 2 } else { 1 };
        Policy {
            product,
            state: (state % offered.state_names().len()) as u8,
            segment,
            lives: std::array::from_fn(|life| ages[..lives].get(life).map(|&(age, sex)| Life { sex, age })),
            mortality_factor,
            term_months: (!offered.is_lifelong()).then_some(term),
            premium_months: premium_years.map(|years| 12 * years),
            frequency,
            loan_rate: 0.12,
            sum_assured: 1e8,
            annual_premium,
            count: 2.0,
            extras: Some(Arc::new(Extras { cells: [Ok(bonus_rate)].into(), ..Extras::default() })),
            ..Policy::BLANK
        }
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_lane_has_the_digits_of_its_policy_alone(
        (policies, timings) in (0..16_u32).prop_flat_map(|product| (
            prop::collection::vec(policy(product), 5),
            prop::collection::vec((-0.02..1.02_f64, select(vec![0.0, 0.4]), select(vec![1, 14])), 5),
        )),
        other_assumptions in prop::option::of(assumptions()),
        (has_gpv, has_forward_methods) in (prop::bool::weighted(0.8), any::<bool>()),
        floor in select(vec![Floor::None, Floor::Policy, Floor::SurrenderValue]),
        mortality_multiplier in select(vec![0.5, 1.2, 40.0]),
    ) {
        let mut model = Model { floor, methods: METHODS[..11 + usize::from(has_gpv)].to_vec(), ..MODEL.clone() };
        model.gpv.iter_mut().for_each(|own| *own = other_assumptions.clone().unwrap_or(own.clone()));
        model.gpv.retain(|_| has_gpv);
        model.methods.retain(|method| has_forward_methods || !method.runs_forwards());
        let period = |(policy, (share, fraction, months_later)): (&Policy, (f64, f64, i32))| {
            let now = Position { months: (f64::from(policy.term_months.unwrap_or(400)) * share).floor() as i32, fraction };
            [now, Position { months: now.months + months_later, fraction: 0.4 - fraction }]
        };
        let shock = Shock { interest_shift: -0.01, mortality_multiplier, incidence_multiplier: 1.3, lapse_multiplier: 1.5, expense_multiplier: 2.0, ..Shock::default() };
        assert_routes_agree(&model, &policies, &[shock], &policies.iter().zip(timings).map(period).collect::<Vec<_>>(), 0.0);
    }
}
