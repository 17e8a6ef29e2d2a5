//! Premiums, paid at the start of a month.

use std::ops::Range;

use crate::monthly::{Monthly, monthly};
use crate::number::Number;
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
