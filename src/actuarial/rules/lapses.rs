//! Lapses: a closing move that ends the policy, and pays its surrender value.

use super::InState;
use crate::actuarial::assumptions::{Assumptions, Lapses, constant_monthly_rate};
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::{Move, Payments};
use crate::basis::by_year;
use crate::monthly::monthly;
use crate::number::{Number, Truth};
use crate::product::layout::ROUNDING;
use crate::product::promises::ACTIVE;

/// A policy lapses only if it has a reason to: a premium still to pay, or a surrender value. In its last month it does
/// not. A value that is only the rounding of its `size` is no reason. `multiplier` is that of a shock or a margin.
pub fn lapses<N: Number>(assumptions: &Assumptions, multiplier: f64, size: N, from: &InState<N>) -> Move<N> {
    let InState { state, until, ref months, ref surrender, last_premium, .. } = *from;
    let monthly_rate = |yearly: &f64| constant_monthly_rate(1.0 - (yearly * multiplier).min(1.0));
    let rates: Vec<f64> = assumptions.lapse.iter().take(months.end.div_ceil(12)).map(monthly_rate).collect();
    let is_always = Truth::each(|_| state == ACTIVE && assumptions.lapses == Lapses::Always);
    let chance = monthly!(months.clone(), |month| {
        let has_reason = N::month(month).is_below(last_premium) | (size * ROUNDING).is_below(surrender.at(month));
        ((is_always | has_reason) & N::month(month + 1).is_below(until)).then(N::all(by_year(&rates, month / 12)))
    });
    let mut pays = Payments::NONE;
    pays.add(PaymentKind::Surrender, surrender);
    Move { from: state, then: None, chance, pays }
}
