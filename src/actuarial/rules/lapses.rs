//! Lapses: a closing move that ends the policy, and pays its surrender value.

use super::InState;
use crate::actuarial::assumptions::{Lapses, constant_monthly_rate};
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::{Move, Payments};
use crate::monthly::monthly;
use crate::number::{Number, Truth};
use crate::product::assumed::Assumption;
use crate::product::layout::ROUNDING;
use crate::product::promises::ACTIVE;

/// A policy lapses only if it has a reason to: a premium still to pay, or a surrender value. In its last month it does
/// not. A value that is only the rounding of its `size` is no reason. `multiplier` is that of a shock or a margin.
pub fn lapses<N: Number>(rule: Lapses, multiplier: f64, size: N, from: &InState<N>) -> Move<N> {
    let InState { state, lasts, ref months, ref surrender, last_premium, ref assumed, .. } = *from;
    let shocked = |share: N| (share * multiplier).at_most(N::ONE);
    let rates = assumed[Assumption::Lapse].map(|yearly| shocked(yearly).map(|rate| constant_monthly_rate(1.0 - rate)));
    let extra = assumed[Assumption::ExtraLapse].map(shocked);
    let is_always = Truth::each(|_| rule == Lapses::InEveryState || rule == Lapses::Always && state == ACTIVE);
    let chance = monthly!(months.clone(), |month| {
        let has_reason = N::month(month).is_below(last_premium) | (size * ROUNDING).is_below(surrender.at(month));
        let chance = rates.at(month) + (N::ONE - rates.at(month)) * extra.at(month);
        ((is_always | has_reason) & N::month(month + 1).is_below(lasts)).then(chance)
    });
    let mut pays = Payments::NONE;
    pays.add(PaymentKind::Surrender, surrender);
    Move { from: state, then: None, chance, pays, place: 0, repeats: false }
}
