//! Premiums, paid at the start of a month.

use std::ops::Range;

use crate::monthly::{Monthly, monthly};
use crate::number::{Number, wide};
use crate::product::promises::StatePromises;

/// The sum of some levels. Each is a yearly amount, paid in the policy's instalments before a month.
pub fn premiums<N: Number>(state: &StatePromises<N>, levels: &[(N, N)], months: Range<usize>) -> Monthly<N> {
    monthly!(months.start..months.end.min(state.share_paid.months().end), |month| {
        let mut yearly = N::ZERO;
        for &(amount, until) in levels {
            yearly += N::month(month).is_below(until).then(amount);
        }
        yearly * state.share_paid.at(month)
    })
}

/// The month of the last premium, or 0 if it is before `first`.
pub fn last_premium<N: Number>(state: &StatePromises<N>, first: usize) -> N {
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
