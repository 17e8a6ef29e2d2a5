//! The walks forwards of `actuarial/forecast.rs`, on the rates of the first lane.
//!
//! Only the number of policies has to go a month at a time. All else is worked out for whole columns.

use std::iter::zip;

use super::lanes::wide;
use super::recursion::{MoveYear, Recursion};
use super::trail::{Passage, Stay, Trail};
use super::year::{Twelve, before, in_year, twelve};
use crate::actuarial::cashflow::CashFlows;
use crate::basis::calendar::Position;
use crate::limits::STATES;
use crate::product::plan::ClaimTiming;
use crate::product::sheet::State;

/// What a policy in one state pays in a policy year, beside its sheet's benefits.
pub struct ExpectedYear {
    pub premium: Twelve,
    pub commission: Twelve,
    pub expenses: Twelve,
    /// The chance of a lapse at each month's end.
    pub lapse: Twelve,
}

pub trait Expected {
    fn expected(&self, state: usize, own: &State, year: usize) -> ExpectedYear;
    /// From `month` on: the factors of each boundary, and those of a claim that is paid evenly over each month.
    fn discounts(&self, month: usize) -> (&[f64], &[f64]);
    fn timing(&self) -> ClaimTiming;
}

impl Recursion<'_> {
    /// Follows a policy that is in `state` at `now`. `left_of` turns a whole month's chance into that which the cash flows
    /// allow for in what is left of the first month.
    pub fn walk(
        self,
        expected: &impl Expected,
        state: usize,
        now: Position,
        left_of: impl Fn(f64) -> f64,
        trail: &mut Trail,
    ) {
        let (first, end) = (now.months as usize, self.sheet.span.rows);
        trail.start(self.counts::<STATES>(), first..end);
        wide(
            #[inline(always)]
            || {
                for (state, (stay, own)) in zip(&mut trail.stays, &self.sheet.states).enumerate() {
                    self.fill_stay(expected, state, own, first, stay);
                }
                for (index, passage) in trail.passages.iter_mut().enumerate() {
                    self.fill_passage(index, first, passage);
                }
            },
        );
        let spread = self.chain.moves().spread;
        trail.advance(state, |chance| [left_of(chance), spread.between(chance, now.fraction, 1.0)]);
    }

    #[inline(always)]
    fn fill_stay(self, expected: &impl Expected, state: usize, own: &State, first: usize, stay: &mut Stay) {
        stay.until = own.until;
        let ends = if own.until == self.sheet.span.rows { usize::MAX } else { own.until.saturating_sub(1) };
        for year in first / 12..self.sheet.span.rows.div_ceil(12) {
            let (ExpectedYear { premium, commission, expenses, lapse }, goes_on) =
                (expected.expected(state, own, year), before(ends, year));
            stay.premium[year] = premium;
            stay.commission[year] = commission;
            stay.expenses[year] = expenses;
            stay.lapse[year] = lapse;
            stay.staying[year] = twelve(|month| goes_on[month] * (1.0 - lapse[month]));
        }
    }

    #[inline(always)]
    fn fill_passage(self, index: usize, first: usize, passage: &mut Passage) {
        for year in first / 12..self.sheet.span.rows.div_ceil(12) {
            let MoveYear { from, then, rate, pay, event, causes, .. } = self.move_in::<STATES>(index, year);
            (passage.from, passage.then, passage.payment[year]) = (from, then, *pay);
            for (&index, cause) in zip(causes, &event.causes).filter(|(_, cause)| 12 * year < cause.until) {
                let (share, extra, payment) =
                    (self.chain.shares[index][year][0], in_year(&cause.pay, year), passage.payment[year]);
                passage.payment[year] = twelve(|month| payment[month] + share * extra[month]);
            }
            let (whole, can_happen) = (rate.in_first_lane(), before(event.until, year));
            passage.chance[year] = twelve(|month| whole[month] * can_happen[month]);
        }
    }

    /// Adds the cash flows of a walk, for this many `policies`. `is_unpaid` says whether those at the start of its first
    /// month are still to come, and `to_now` turns the discount factors into those to the valuation date.
    pub fn pay(
        self,
        expected: &impl Expected,
        trail: &Trail,
        (policies, to_now): (f64, f64),
        is_unpaid: bool,
        flows: &mut CashFlows,
    ) {
        let (first, end, timing) = (trail.months.start, trail.months.end, expected.timing());
        flows.reach(end.next_multiple_of(12));
        flows.are_claims_spread = timing == ClaimTiming::Immediately;
        let ((v, average), now) = (expected.discounts(first), first - flows.first_month);
        // From here on, months count from the walk's first.
        let [premiums, claims, maturities, surrenders, commission, expenses, survival, present_value] =
            flows.columns.each_mut().map(|column| &mut column[now..]);
        let (scale, skipped) = ((policies, policies * to_now), usize::from(!is_unpaid));
        wide(
            #[inline(always)]
            || {
                for (stay, own) in zip(&trail.stays, &self.sheet.states) {
                    let due = first + skipped..own.until.max(first + skipped);
                    let paying = due.start..self.sheet.span.premium_months.clamp(due.start, due.end);
                    let mut at_start = Payday {
                        policies: &stay.opening.as_flattened()[due.clone()],
                        v: &v[skipped..],
                        values: &mut present_value[skipped..],
                        scale,
                    };
                    at_start.add(
                        &mut premiums[skipped..],
                        stay.premium.as_flattened()[paying.clone()].iter().copied(),
                        -1.0,
                    );
                    at_start.add(
                        &mut commission[skipped..],
                        stay.commission.as_flattened()[paying].iter().copied(),
                        1.0,
                    );
                    at_start.add(
                        &mut expenses[skipped..],
                        stay.expenses.as_flattened()[due.clone()].iter().copied(),
                        1.0,
                    );
                    if self.chain.moves().has_survival_benefits {
                        at_start.add(&mut survival[skipped..], own.income[due].iter().copied(), 1.0);
                    }
                    let closing = &stay.closing.as_flattened()[first..end];
                    let mut at_end = Payday { policies: closing, v: &v[1..], values: &mut present_value[1..], scale };
                    if self.chain.moves().has_survival_benefits {
                        at_end.add(&mut survival[1..], own.survival[first..end].iter().copied(), 1.0);
                    }
                    if let Some(values) = &own.surrender {
                        let paid = zip(&stay.lapse.as_flattened()[first..end], &values[first..end])
                            .map(|(lapse, value)| lapse * value);
                        at_end.add(&mut surrenders[1..], paid, 1.0);
                    }
                    let maturing = closing[closing.len() - 1] * own.maturity;
                    maturities[end - first] += policies * maturing;
                    present_value[end - first] += policies * to_now * maturing * v[end - first];
                }
                let (arising, delay) =
                    (&trail.claims.as_flattened()[first..end], usize::from(timing != ClaimTiming::StartOfMonth));
                let v_paid = if timing == ClaimTiming::Immediately { average } else { &v[delay..] };
                if timing.paid_at(0) <= 1 {
                    let mut monthly =
                        Payday { policies: arising, v: v_paid, values: &mut present_value[delay..], scale };
                    return monthly.add(&mut claims[delay..], arising.iter().map(|_| 1.0), 1.0);
                }
                let (mut from, period) = (0, timing.paid_at(0) as usize);
                for paid_at in (timing.paid_at(first as u32) as usize - first..end - first + period).step_by(period) {
                    let amount: f64 = arising[from..paid_at.min(arising.len())].iter().sum();
                    claims[paid_at] += policies * amount;
                    present_value[paid_at] += policies * to_now * amount * v[paid_at];
                    from = paid_at;
                }
            },
        );
    }
}

/// The starts or the ends of some months: who is there to be paid, and what a payment is worth.
struct Payday<'a> {
    policies: &'a [f64],
    v: &'a [f64],
    values: &'a mut [f64],
    /// What turns one policy's amounts, and their present values, into the row's.
    scale: (f64, f64),
}

impl Payday<'_> {
    #[inline(always)]
    fn add(&mut self, sums: &mut [f64], amounts: impl Iterator<Item = f64>, sign: f64) {
        let (count, worth) = (self.scale.0, sign * self.scale.1);
        for ((sum, value), (amount, (policies, v))) in
            zip(zip(sums, &mut *self.values), zip(amounts, zip(self.policies, self.v)))
        {
            *sum += count * (policies * amount);
            *value += worth * (policies * amount) * v;
        }
    }
}
