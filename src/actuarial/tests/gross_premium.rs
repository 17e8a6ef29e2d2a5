//! The gross premium valuation against a plain walk forward through the months, and against the net premium reserve.

use proptest::prelude::*;

use super::cases::{assumptions, case, net_basis, priced, reserves};
use crate::actuarial::assumptions::{Assumptions, DueToday, Fractions, Lapses};
use crate::actuarial::forward::Start;
use crate::actuarial::gpv::Projector;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::reserve::NetBasis;
use crate::actuarial::risks::Risks;
use crate::basis::by_year;
use crate::basis::calendar::Position;
use crate::basis::interest::Interest;
use crate::basis::mortality::YEARS;
use crate::basis::shock::Shock;
use crate::product::plan::ClaimTiming;
use crate::product::policy::{Frequency, Policy};
use crate::product::promises::Decrement;
use crate::seeded;

/// A point of the cover, by the share of its months that have passed.
fn position(model: &Model, policy: &Policy, share: f64, fraction: f64) -> Position {
    let months = reserves(model, policy, Method::Prospective).len() - 1;
    Position { months: ((months as f64 * share) as i32).min(months as i32 - 1), fraction }
}

/// The reserve by its two routes: from the recursion, and as the value of the cash flows.
fn engine(model: &Model, policy: &Policy, now: Position) -> [f64; 2] {
    let (priced, at) = (priced(model, policy), [now]);
    let projection = Projector::new(&priced.block, &priced, &at, &at).unwrap().project(Shock::default(), usize::MAX);
    let flows = projection.cash_flows(&[Start { state: 0, now, policies: 1.0 }]);
    [projection.reserves(&at)[0], flows.present_value.view().rows.iter().sum()]
}

/// The steps of `docs/mathematics.md`. Only yearly death rates, cover and surrender values come from the engine.
fn walked_forward(model: &Model, policy: &Policy, now: Position) -> f64 {
    let (assumptions, product) = (&model.gpv[0], &model.products[0]);
    let (promises, zillmer) = (priced(model, policy).promises, reserves(model, policy, Method::Zillmer));
    let (first, span, active) = (now.months as usize, promises.spans[0], &promises.states[0]);
    let survival = Risks::of_basis(model, policy).survival(&Decrement::Death, YEARS);
    let end = span.rows;
    let years = |month: usize| (month as f64 - now.in_months()) / 12.0;
    let v = |month| (1.045 + 0.03 * ((years(month) - 0.5) / 19.5).clamp(0.0, 1.0)).powf(-years(month));
    let k = if policy.frequency == Frequency::Single { 1 } else { policy.frequency.name().parse().unwrap() };
    let is_due = |month: usize| month < span.premium_months && month.is_multiple_of(12 / k);

    let (mut in_force, mut value) = (1.0, 0.0);
    for month in first..end {
        let (year, left) = (month / 12, if month == first { 1.0 - now.fraction } else { 1.0 });
        if month > first || now.fraction == 0.0 && assumptions.due_on_valuation_date == DueToday::Unpaid {
            let premium = if is_due(month) { policy.annual_premium.unwrap() / k as f64 } else { 0.0 };
            let expense = 0.002 / 12.0 * 1.04_f64.powf(years(month)) + 0.03 * premium;
            value += in_force * v(month) * (by_year(assumptions.commission.list(), year) * premium + expense - premium);
        }
        let q = 1.0 - survival[year];
        let death = match assumptions.deaths {
            Fractions::Uniform => left * (q / 12.0) / (1.0 - q * (month % 12) as f64 / 12.0),
            Fractions::ConstantForce => 1.0 - (1.0 - q).powf(left / 12.0),
        };
        let paid = match assumptions.death_benefit_paid.unwrap_or(product.death_benefit_paid) {
            ClaimTiming::StartOfMonth => v(month),
            ClaimTiming::Immediately => (v(month) - v(month + 1)) / (v(month) / v(month + 1)).ln(),
            period => v((month + 1).next_multiple_of([12, 6, 3, 1][period as usize])),
        };
        value += in_force * death * active.events[0].own.pay.at(month) * paid;
        in_force *= 1.0 - death;

        let share = assumptions.surrender_value.as_ref().map_or(0.0, |value| by_year(value.share.list(), year));
        let surrender = share * zillmer[month + 1].max(0.0);
        if month + 1 < end
            && (assumptions.lapses == Lapses::Always || surrender > 1e-12 || (month + 1..end).any(is_due))
        {
            let lapse = 1.0 - (1.0 - by_year(assumptions.lapse.list(), year)).powf(1.0 / 12.0);
            value += in_force * lapse * surrender * v(month + 1);
            in_force *= 1.0 - lapse;
        }
    }
    value + in_force * active.maturity.at(end) * v(end)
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
        model.gpv = vec![Assumptions { mortality: None, ..assumptions }];
        let expected = walked_forward(&model, &policy, now);
        for value in engine(&model, &policy, now) {
            prop_assert!((value - expected).abs() <= 1e-9, "{value} and {expected}");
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
        let contract = priced(&model, &policy);
        let gap = |now: Position| (engine(&model, &policy, now)[0] - contract.reserves(Method::Prospective).at(0, 0, Interim::Exact, now)).abs();
        let now = position(&model, &policy, share, fraction);
        prop_assert!(gap(Position::at(now.months)) <= 1e-9);
        prop_assert!(gap(now) <= 1e-3, "{}", gap(now));
    }
}
