//! The five plans on their frames: every method, interim and `gpv`.

use proptest::prelude::*;

use super::assert_routes_agree;
use crate::actuarial::assumptions::Assumptions;
use crate::actuarial::floor::Floor;
use crate::actuarial::interim::Interim;
use crate::actuarial::tests::cases::{METHODS, assumptions, case};
use crate::basis::calendar::Position;
use crate::basis::interest::Interest;
use crate::basis::mortality::{Law, Life, Sex};
use crate::basis::shock::Margins;
use crate::basis::shock::Shock;
use crate::product::policy::{Frequency, Policy};
use crate::seeded;

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_frames_equal_the_sheet(
        (mut model, policy) in case(),
        assumptions in prop::option::weighted(0.7, assumptions()),
        interim in prop::sample::select(vec![Interim::Exact, Interim::Interpolated, Interim::Mean]),
        floor in prop::sample::select(vec![Floor::None, Floor::Policy]),
        mortality_multiplier in prop::sample::select(vec![0.5, 1.2, 40.0]),
        (share, fraction, months_later) in (-0.02..1.05_f64, prop::sample::select(vec![0.0, 0.4]), prop::sample::select(vec![1, 14])),
        annual_premium in prop::option::of(Just(0.03)),
    ) {
        model.methods = METHODS[..11 + usize::from(assumptions.is_some())].to_vec();
        (model.gpv, model.interim, model.floor) = (assumptions.into_iter().collect(), interim, floor);
        let months = f64::from(policy.term_months.unwrap_or(400)) * share / policy.mortality_factor.sqrt().max(1.0);
        let now = Position { months: months.floor() as i32, fraction };
        let shock = Shock { interest_shift: -0.01, mortality_multiplier, lapse_multiplier: 1.5, expense_multiplier: 2.0, ..Shock::default() };
        let policy = Policy { sum_assured: 3.0, count: 2.0, annual_premium, ..policy };
        assert_routes_agree(&model, &[policy], &[shock], &[[now, Position { months: now.months + months_later, fraction: 0.4 - fraction }]], 1e-9);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_year_in_which_death_is_nearly_certain_keeps_its_digits(
        (mut model, policy) in case(),
        assumptions in assumptions(),
        survival in prop::sample::select(vec![0.0, 1e-15, 1e-12]),
        months in prop::sample::select(vec![10, 11]),
    ) {
        let (life, mut mortality) = (policy.lives[0].unwrap(), model.bases[0].mortality.clone());
        mortality.multiplier = (1.0 - survival) / mortality.path(life)[0];
        model.gpv = vec![Assumptions { mortality: Some(mortality), margins: Margins::default(), ..assumptions }];
        model.methods = METHODS[11..].to_vec();
        let policy = Policy { lives: [Some(life), None, None], mortality_factor: 1.0, ..policy };
        let (now, shock) = (Position { months, fraction: 0.4 }, Shock { interest_shift: 0.01, ..Shock::default() });
        assert_routes_agree(&model, &[policy], &[shock], &[[now, Position { fraction: 0.6, ..now }]], 1e-9);
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn frames_and_rates_are_shared_only_by_policies_that_have_the_same((mut model, policy) in case(), assumptions in assumptions()) {
        (model.methods, model.gpv) = (METHODS[9..].to_vec(), vec![assumptions]);
        model.bases[0].mortality.female = Law::DeMoivre { omega: 120 }.table().unwrap();
        model.bases.push(model.bases[0].clone());
        (model.bases[1].interest, model.bases[1].mortality.multiplier) = (Interest::Flat(-0.04), 3.0);
        let life = policy.lives[0].unwrap();
        let on = |life: Life| Policy { lives: [Some(life), None, None], mortality_factor: 1.0, ..policy.clone() };
        let policies = [
            Policy { basis: 1, term_months: policy.term_months.map(|_| 3), ..on(life) },
            on(life),
            policy.clone(),
            on(Life { age: 140, ..life }),
            Policy { basis: 1, ..on(life) },
            Policy { mortality_factor: 2.0, ..on(life) },
            Policy { frequency: Frequency::Quarterly, ..on(life) },
            on(Life { sex: Sex::Female, ..life }),
            on(Life { age: life.age + 1, ..life }),
        ];
        let shock = Shock { mortality_multiplier: 1.2, ..Shock::default() };
        // More scenarios than one pass holds.
        let shocks = [shock, Shock { interest_shift: 0.01, ..shock }, Shock { lapse_multiplier: 9.0, ..shock }, Shock { mortality_multiplier: 3.0, ..shock }];
        assert_routes_agree(&model, &policies, &shocks, &[[Position { months: 2, fraction: 0.4 }, Position::at(3)]; 9], 1e-9);
    }
}
