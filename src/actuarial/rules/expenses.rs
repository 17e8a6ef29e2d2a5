//! Expenses, paid at the start of each month: those that `gpv` assumes, and those that a product's premium allows for.

use std::ops::Range;

use super::InState;
use super::discount::from_origins;
use crate::actuarial::assumptions::RunningExpenses;
use crate::actuarial::block::{Block, Factors};
use crate::basis::calendar::Position;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::promises::{Promises, StatePromises};

/// `inflated` is from [`inflation`], and `multiplier` is that of a shock or a margin.
pub fn running_expenses<N: Number>(
    costs: RunningExpenses,
    multiplier: f64,
    inflated: &Monthly<N>,
    state: &InState<N>,
) -> Monthly<N> {
    let a_month = costs.per_policy / 12.0;
    monthly!(state.months.clone(), |month| {
        let per_policy = N::month(month).is_below(state.until).then(inflated.at(month) * a_month);
        (per_policy + state.premiums.at(month) * costs.of_premium) * multiplier
    })
}

/// What 1 at each lane's origin has grown to, at the start of each month.
pub fn inflation<N: Number>(block: &Block<N>, origins: &[Position], months: Range<usize>) -> Monthly<N> {
    let assumptions = block.model.gpv_index(block.policies[0]);
    let costs = block.model.gpv[assumptions].expenses;
    if costs.per_policy == 0.0 {
        return Monthly::default();
    }
    from_origins(origins, months.start, N::month(months.end), |origin, length| {
        let grown = |ahead: usize| (1.0 + costs.inflation).powf((ahead as f64 - origin.fraction) / 12.0);
        let key = Factors::Inflation { assumptions, fraction: origin.fraction.to_bits() };
        block.factors.get(key, length, |length| (0..length).map(grown).collect())
    })
}

/// Yearly amounts: `collection` is spent as premiums are paid, and `maintenance` in the policy's instalments for as
/// long as the state lasts.
pub fn loaded_expenses<N: Number>(
    promises: &Promises<N>,
    state: &StatePromises<N>,
    [collection, maintenance]: [N; 2],
    months: Range<usize>,
) -> Monthly<N> {
    monthly!(months, |month| {
        let due = N::month(month).is_below(state.until).then(promises.due[month % 12]);
        collection * state.share_paid.at(month) + maintenance * due
    })
}
