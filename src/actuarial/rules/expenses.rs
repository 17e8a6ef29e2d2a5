//! Expenses: those that `gpv` assumes, and those that a product's premium allows for.

use std::ops::Range;

use super::InState;
use super::discount::from_origins;
use crate::actuarial::block::{Block, Factors};
use crate::basis::calendar::Position;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::assumed::Assumption;
use crate::product::promises::{Promises, StatePromises};

/// `inflated` is from [`inflation`], and `multiplier` is that of a shock or a margin.
pub fn running_expenses<N: Number>(multiplier: f64, inflated: &Monthly<N>, state: &InState<N>) -> Monthly<N> {
    let [initial, of_premium] = [Assumption::Initial, Assumption::OfPremium].map(|own| &state.assumed[own]);
    let a_month = state.assumed[Assumption::PerPolicy].map(|yearly| yearly / N::all(12.0));
    monthly!(state.months.clone(), |month| {
        let per_policy = inflated.at(month) * a_month.at(month);
        let fixed = if month == 0 { per_policy + initial.at(0) } else { per_policy };
        (N::month(month).is_below(state.until).then(fixed) + state.premiums.at(month) * of_premium.at(month))
            * multiplier
    })
}

/// What it costs to settle an event that pays these `claims`.
pub fn claim_expenses<N: Number>(
    multiplier: f64,
    inflated: &Monthly<N>,
    state: &InState<N>,
    claims: &Monthly<N>,
) -> Monthly<N> {
    let per_claim = &state.assumed[Assumption::PerClaim];
    let months = state.months.start..if per_claim.is_nothing() { 0 } else { claims.months().end };
    monthly!(months, |month| N::ZERO
        .is_below(claims.at(month))
        .then(per_claim.at(month) * inflated.at(month) * multiplier))
}

/// What an expense has grown to at the start of each month: from `as_of`, or else from each lane's origin.
pub fn inflation<N: Number>(block: &Block<N>, origins: &[Position], months: Range<usize>) -> Monthly<N> {
    let assumptions = block.model.gpv_index(block.policies[0]);
    let costs = &block.model.gpv[assumptions].expenses;
    if costs.per_policy.is_nothing() && costs.per_claim.is_nothing() {
        return Monthly::default();
    }
    let grown = |months: f64| (1.0 + costs.inflation).powf(months / 12.0);
    let from_origins = from_origins(origins, months.start, N::month(months.end), |origin, length| {
        let key = Factors::Inflation { assumptions, fraction: origin.fraction.to_bits() };
        block
            .factors
            .get(key, length, |length| (0..length).map(|ahead| grown(ahead as f64 - origin.fraction)).collect())
    });
    let Some(as_of) = costs.as_of else { return from_origins };
    let so_far = N::each(|lane| {
        let then = block.policies[lane].issue_date().map_or(origins[lane], |issued| Position::between(issued, as_of));
        grown(then.until(origins[lane]))
    });
    monthly!(months, |month| so_far * from_origins.at(month))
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
