//! The value of 1 paid in each policy month.

use std::rc::Rc;

use crate::actuarial::block::{Block, Factors};
use crate::actuarial::sheet::Discount;
use crate::basis::calendar::{Position, month_number};
use crate::ifrs17::discount;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::plan::ClaimTiming;
use crate::product::promises::Span;

/// The average of a discount factor that moves at a constant force from `start` to `end`.
pub fn average_discount(start: f64, end: f64) -> f64 {
    let force = (end / start).ln();
    if force == 0.0 { start } else { start * force.exp_m1() / force }
}

fn averaged(are_averages: bool, v: Vec<f64>) -> Vec<f64> {
    if are_averages { v.windows(2).map(|ends| average_discount(ends[0], ends[1])).collect() } else { v }
}

/// `column` gives `v`, or its average over each month, before a month in each lane. Past it a factor might overflow.
fn discount<N: Number>(timing: ClaimTiming, spans: &[Span], column: impl Fn(bool, N) -> Monthly<N>) -> Discount<N> {
    let ends =
        N::each(|lane| (timing.paid_at(spans[lane].rows as u32 - 1) as usize).max(spans[lane].rows) as f64 + 1.0);
    let average = if timing == ClaimTiming::Immediately { column(true, ends) } else { Monthly::default() };
    Discount { v: column(false, ends), timing, average }
}

/// To the issue date, at each policy year's rate.
pub fn on_the_basis<N: Number>(block: &Block<N>, shift: f64, spans: &[Span], first_month: usize) -> Discount<N> {
    let (policy, interest) = (block.policies[0], &block.model.basis(block.policies[0]).interest);
    let from_issue = |length: usize| {
        let mut v = vec![1.0];
        for year in 0..=length / 12 {
            let over_a_month = (1.0 + interest.rate(year) + shift).powf(-1.0 / 12.0);
            (0..12).for_each(|_| v.push(v[v.len() - 1] * over_a_month));
        }
        v
    };
    discount(block.product().death_benefit_paid, spans, |are_averages, ends: N| {
        let key = Factors::OfBasis { basis: policy.basis, shift: shift.to_bits(), are_averages };
        let factors = block.factors.get(key, ends.latest(), |length| averaged(are_averages, from_issue(length)));
        monthly!(first_month..ends.latest(), |month| N::month(month).is_below(ends).then(N::all(factors[month])))
    })
}

/// To each lane's origin, on the spot curve of `gpv`.
pub fn on_the_curve<N: Number>(
    block: &Block<N>,
    shift: f64,
    origins: &[Position],
    spans: &[Span],
    first_month: usize,
) -> Discount<N> {
    let timing = block.assumptions().and_then(|own| own.death_benefit_paid);
    discount(timing.unwrap_or(block.product().death_benefit_paid), spans, |are_averages, ends: N| {
        let factors = |origin: Position, length| curve_factors(block, shift, origin.fraction, are_averages, length);
        from_origins(origins, first_month, ends, factors)
    })
}

/// For IFRS 17: a policy month has the forward rate of the calendar month in which it ends, on its lane's curve.
pub fn at_market_return<N: Number>(
    block: &Block<N>,
    curves: &[&discount::Factors],
    starts: &[Position],
    spans: &[Span],
    first_month: usize,
) -> Discount<N> {
    discount(ClaimTiming::EndOfMonth, spans, |_, ends: N| {
        let own = |lane: usize| {
            let (now, issued) = (starts[lane].months, block.policies[lane].issue_date().map_or(0, month_number));
            (now as usize, &curves[lane].from(issued + now)[..(ends.lane(lane) as usize).saturating_sub(now as usize)])
        };
        Monthly::of_lanes(first_month..ends.latest(), &Vec::from_iter((0..N::LANES).map(own)))
    })
}

/// For each whole number of months ahead, less a `fraction` of one.
pub fn curve_factors<N>(block: &Block<N>, shift: f64, fraction: f64, are_averages: bool, length: usize) -> Rc<[f64]> {
    let assumptions = block.model.gpv_index(block.policies[0]);
    let key = Factors::OfCurve { assumptions, shift: shift.to_bits(), fraction: fraction.to_bits(), are_averages };
    let v = |ahead: usize| block.model.gpv[assumptions].discount.discount(ahead as f64 - fraction, shift);
    block.factors.get(key, length, |length| averaged(are_averages, (0..=length).map(v).collect()))
}

/// A column from lists that run from each lane's origin to its end. `list` is given the length that is needed.
pub fn from_origins<N: Number>(
    origins: &[Position],
    first_month: usize,
    ends: N,
    list: impl Fn(Position, usize) -> Rc<[f64]>,
) -> Monthly<N> {
    let length = |lane: usize| (ends.lane(lane) as i32 - origins[lane].months).max(0) as usize;
    let lists: Vec<_> = (0..N::LANES).map(|lane| list(origins[lane], length(lane))).collect();
    let lanes = origins.iter().enumerate().map(|(lane, origin)| {
        // An origin may lie before the issue.
        let before_issue = (-origin.months).max(0) as usize;
        (origin.months.max(0) as usize, &lists[lane][before_issue.min(length(lane))..length(lane)])
    });
    Monthly::of_lanes(first_month..ends.latest(), &lanes.collect::<Vec<_>>())
}
