//! Lapses: a closing move that ends the policy, and pays its surrender value.

use std::ops::Range;

use crate::actuarial::assumptions::{Assumptions, Lapses, constant_monthly_rate};
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::{Move, Payments};
use crate::basis::by_year;
use crate::monthly::{Monthly, monthly};
use crate::number::{Number, Truth, wide};
use crate::product::layout::ROUNDING;
use crate::product::promises::{ACTIVE, StatePromises};

/// A policy lapses only if it has a reason to: a premium still to pay, or a surrender value. In its last month it does
/// not. A value that is only the rounding of its `size` is no reason. `multiplier` is that of a shock or a margin.
pub fn lapses<N: Number>(
    assumptions: &Assumptions,
    multiplier: f64,
    (from, state): (usize, &StatePromises<N>),
    surrender: &Monthly<N>,
    size: N,
    months: Range<usize>,
) -> Move<N> {
    let monthly_rate = |yearly: &f64| constant_monthly_rate(1.0 - (yearly * multiplier).min(1.0));
    let rates: Vec<f64> = assumptions.lapse.iter().take(months.end.div_ceil(12)).map(monthly_rate).collect();
    let is_always = Truth::each(|_| from == ACTIVE && assumptions.lapses == Lapses::Always);
    let last_premium = last_premium(state, months.start);
    let chance = monthly!(months, |month| {
        let has_reason = N::month(month).is_below(last_premium) | (size * ROUNDING).is_below(surrender.at(month));
        ((is_always | has_reason) & N::month(month + 1).is_below(state.until)).then(N::all(by_year(&rates, month / 12)))
    });
    let mut pays = Payments::NONE;
    pays.add(PaymentKind::Surrender, surrender);
    Move { from, then: None, chance, pays }
}

/// The month of the last premium, or 0 if it is before `first`.
fn last_premium<N: Number>(state: &StatePromises<N>, first: usize) -> N {
    wide!(N, {
        let mut last = N::ZERO;
        for month in (first..state.share_paid.months().end).rev() {
            last = last.at_least(N::ZERO.is_below(state.share_paid.at(month)).then(N::month(month)));
            if N::ZERO.is_below(last).holds_in_all() {
                break;
            }
        }
        last
    })
}
