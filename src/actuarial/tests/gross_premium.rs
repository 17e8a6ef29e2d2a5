//! The gross premium valuation against a plain walk forward through the months, and against the net premium reserve.

use proptest::prelude::*;

use super::{case, reserves};
use crate::actuarial::by_year;
use crate::actuarial::calendar::Position;
use crate::actuarial::curve::{Curve, Interpolation};
use crate::actuarial::death_rates::DeathRates;
use crate::actuarial::discounting::YEARS;
use crate::actuarial::gpv::{Assumptions, Deaths, DueToday, Margins, RunningExpenses, SurrenderValue};
use crate::actuarial::interest::Interest;
use crate::actuarial::method::Method;
use crate::actuarial::model::{Model, Shock};
use crate::actuarial::mortality::Law;
use crate::actuarial::plan::{ClaimTiming, Product};
use crate::actuarial::policy::{Frequency, Life, Policy, Sex};
use crate::actuarial::pricer::{Pricer, Scenario};
use crate::actuarial::projector::Projector;
use crate::actuarial::reserve::Interim;
use crate::actuarial::terms::Terms;
use crate::seeded;

fn net_basis(rate: f64) -> Assumptions {
    Assumptions {
        discount: Curve::flat(rate),
        lapse: Vec::new(),
        commission: Vec::new(),
        expenses: RunningExpenses::default(),
        surrender_value: None,
        margins: Margins::default(),
        deaths: Deaths::Uniform,
        due_on_valuation_date: DueToday::Paid,
        death_benefit_paid: None,
        mortality: None,
    }
}

prop_compose! {
    fn assumptions()(
        surrender_value in prop::option::of(Just(SurrenderValue { method: Method::Zillmer, share: vec![0.0, 0.0, 0.8, 1.0] })),
        deaths in prop::sample::select(vec![Deaths::Uniform, Deaths::ConstantForce]),
        due_on_valuation_date in prop::sample::select(vec![DueToday::Paid, DueToday::Unpaid]),
        death_benefit_paid in prop::option::weighted(0.2, Just(ClaimTiming::StartOfMonth)),
    ) -> Assumptions {
        Assumptions {
            discount: Curve { points: vec![(0.5, 0.04), (20.0, 0.07)], spread: 0.005, interpolation: Interpolation::Linear },
            lapse: vec![0.2, 0.1, 0.05],
            commission: vec![0.4, 0.1, 0.02],
            expenses: RunningExpenses { per_policy: 0.002, of_premium: 0.03, inflation: 0.04 },
            surrender_value,
            deaths,
            due_on_valuation_date,
            death_benefit_paid,
            ..net_basis(0.0)
        }
    }
}

/// A point of the cover, by the share of its months that have passed.
fn position(model: &Model, policy: &Policy, share: f64, fraction: f64) -> Position {
    let months = reserves(model, policy, Method::Prospective).len() - 1;
    Position { months: ((months as f64 * share) as i32).min(months as i32 - 1), fraction }
}

/// The reserve by its three routes: alone, from the whole projection, and as the value of the cash flows.
fn engine(model: &Model, policy: &Policy, now: Position) -> [f64; 3] {
    let (scenario, mut terms) = (Scenario::new(model, Shock::default()), Terms::default());
    terms.fill(model, policy, &Pricer::new(&scenario).price(policy).unwrap(), now.months as u32);
    let mut projector = Projector::best_estimate(model, Shock::default());
    let alone = projector.reserve(policy, &terms, now).unwrap();
    let (projection, mut flows) = (projector.project(policy, &terms, now).unwrap(), 0.0);
    projection.cash_flows(1.0, |flow| flows += flow.kind.sign() * flow.present_value);
    [alone, projection.reserve(now), flows]
}

/// The four steps of `docs/gross-premium.md`. Only yearly death rates, cover and surrender values come from the engine.
fn walked_forward(model: &Model, policy: &Policy, now: Position) -> f64 {
    let (assumptions, product, scenario) = (&model.gpv[0], &model.products[0], Scenario::new(model, Shock::default()));
    let (mut pricer, zillmer) = (Pricer::new(&scenario), reserves(model, policy, Method::Zillmer));
    let contract = pricer.price(policy).unwrap();
    let (first, end) = (now.months as usize, contract.cover_months as usize);
    let years = |month: usize| (month as f64 - now.in_months()) / 12.0;
    let v = |month| (1.045 + 0.03 * ((years(month) - 0.5) / 19.5).clamp(0.0, 1.0)).powf(-years(month));
    let k = if policy.frequency == Frequency::Single { 1 } else { policy.frequency.name().parse().unwrap() };
    let is_due = |month: usize| month < contract.premium_months as usize && month.is_multiple_of(12 / k);

    let (mut in_force, mut value) = (1.0, 0.0);
    for month in first..end {
        let (year, left) = (month / 12, if month == first { 1.0 - now.fraction } else { 1.0 });
        if month > first || now.fraction == 0.0 && assumptions.due_on_valuation_date == DueToday::Unpaid {
            let premium = if is_due(month) { policy.annual_premium.unwrap() / k as f64 } else { 0.0 };
            let expense = 0.002 / 12.0 * 1.04_f64.powf(years(month)) + 0.03 * premium;
            value += in_force * v(month) * (by_year(&assumptions.commission, year) * premium + expense - premium);
        }
        let q = contract.frame.years()[year].q;
        let death = match assumptions.deaths {
            Deaths::Uniform => left * (q / 12.0) / (1.0 - q * (month % 12) as f64 / 12.0),
            Deaths::ConstantForce => 1.0 - (1.0 - q).powf(left / 12.0),
        };
        let paid = match assumptions.death_benefit_paid.unwrap_or(product.death_benefit_paid) {
            ClaimTiming::StartOfMonth => v(month),
            ClaimTiming::Immediately => (v(month) - v(month + 1)) / (v(month) / v(month + 1)).ln(),
            period => v((month + 1).next_multiple_of([12, 6, 3, 1][period as usize])),
        };
        value += in_force * death * contract.cover(month as u32) * paid;
        in_force *= 1.0 - death;

        let share = assumptions.surrender_value.as_ref().map_or(0.0, |value| by_year(&value.share, year));
        let surrender = share * zillmer[month + 1].max(0.0);
        if month + 1 < end && (surrender > 0.0 || (month + 1..end).any(is_due)) {
            let lapse = 1.0 - (1.0 - by_year(&assumptions.lapse, year)).powf(1.0 / 12.0);
            value += in_force * lapse * surrender * v(month + 1);
            in_force *= 1.0 - lapse;
        }
    }
    value + in_force * contract.maturity * v(end)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_route_equals_the_walk_forward(
        (mut model, policy) in case(),
        assumptions in assumptions(),
        share in 0.0..1.05,
        fraction in prop::sample::select(vec![0.0, 0.4]),
    ) {
        let policy = Policy { sum_assured: 1.0, annual_premium: Some(0.03), ..policy };
        let now = position(&model, &policy, share, fraction);
        model.gpv = vec![assumptions];
        let expected = walked_forward(&model, &policy, now);
        for value in engine(&model, &policy, now) {
            prop_assert!((value - expected).abs() <= 1e-9, "{value} and {expected}");
        }
    }

    #[test]
    fn remembered_death_rates_serve_only_the_same_life((mut model, policy) in case(), assumptions in assumptions()) {
        model.gpv = vec![assumptions, net_basis(0.05)];
        model.products.push(Product { gpv: 1, ..model.products[0].clone() });
        model.bases.push(model.bases[0].clone());
        model.bases[1].mortality.multiplier = 20.0;
        model.bases[0].mortality.female = Law::DeMoivre { omega: 120 }.table().unwrap();
        let life = policy.lives[0].unwrap();
        let standard = Policy { lives: [Some(life), None, None], mortality_factor: 1.0, ..policy };
        let mut shared = DeathRates::default();
        for (policy, years) in [
            (standard, 0..3),
            (standard, 0..YEARS),
            (standard, 2..9),
            (Policy { product: 1, ..standard }, 0..3),
            (Policy { basis: 1, ..standard }, 0..3),
            (Policy { basis: 1, ..standard }, 35..40),
(standard, 140..YEARS),
            (Policy { lives: [Some(Life { sex: Sex::Female, ..life }), None, None], ..standard }, 0..3),
            (Policy { lives: [Some(Life { age: life.age + 1, ..life }), None, None], ..standard }, 0..3),
            (policy, 0..3),
        ] {
            let mut survival = Vec::new();
            model.basis(&policy).mortality.joint_survival(&policy, 1.2, years.clone(), &mut survival);
            let power = if model.gpv[policy.product as usize].deaths == Deaths::Uniform { 1.0 } else { 1.0 / 12.0 };
            let expected: Vec<f64> = survival.iter().map(|alive| 1.0 - alive.powf(power)).collect();
            prop_assert_eq!(shared.of(&model, &policy, 1.2, years), expected);
        }
    }

    #[test]
    fn on_the_net_basis_it_equals_the_prospective_reserve(
        (mut model, policy) in case(),
        rate in -0.03..0.15,
        share in 0.0..1.1,
        fraction in 0.01..0.99,
    ) {
        (model.bases[0].interest, model.products[0].expenses) = (Interest::Flat(rate), None);
        model.gpv = vec![net_basis(rate)];
        let (policy, scenario) = (Policy { sum_assured: 1.0, ..policy }, Scenario::new(&model, Shock::default()));
        let mut pricer = Pricer::new(&scenario);
        let contract = pricer.price(&policy).unwrap();
        let gap = |now: Position| {
            let bracket = contract.bracket(Interim::Exact, now);
            (engine(&model, &policy, now)[0] - contract.interim_reserve(&contract.income(Method::Prospective), &bracket)).abs()
        };
        let now = position(&model, &policy, share, fraction);
        prop_assert!(gap(Position::at(now.months)) <= 1e-9);
        prop_assert!(gap(now) <= 1e-3, "{}", gap(now));
    }
}
