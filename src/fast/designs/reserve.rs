//! One net premium method's reserves, as in `actuarial/reserve.rs`, with their roll and their cash flows.

use super::contract::Contract;
use crate::actuarial::cashflow::CashFlows;
use crate::actuarial::method::{Income, Method};
use crate::actuarial::reserve::SMALLEST_FORWARD_D;
use crate::actuarial::rollforward::{Roll, parts};
use crate::basis::calendar::Position;
use crate::fast::forecast::{Expected, ExpectedYear};
use crate::fast::lanes::Lanes;
use crate::fast::trail::Trail;
use crate::fast::year::{NOTHING, before, in_year, twelve};
use crate::product::plan::ClaimTiming;
use crate::product::sheet::{ACTIVE, State};

pub struct Reserves<'c> {
    contract: &'c Contract<'c>,
    counted: Income,
    weights: Lanes,
    /// In `active`, by month, for as long as a method that runs forwards keeps its precision.
    forwards: Vec<f64>,
}

impl Contract<'_> {
    /// A method that runs forwards stops at `last_month`.
    #[inline]
    pub fn reserves(&self, method: Method, last_month: usize) -> Reserves<'_> {
        let counted = method.income(self);
        let mut reserves =
            Reserves { contract: self, counted, weights: self.streams.weights(&counted), forwards: Vec::new() };
        if method.runs_forwards() {
            reserves.run_forwards(method, last_month.min(self.recursion.sheet.span.rows));
        }
        reserves
    }
}

impl Reserves<'_> {
    /// Premiums less the cost of cover, accumulated from issue. Fackler's starts again from each anniversary's reserve.
    fn run_forwards(&mut self, method: Method, last_month: usize) {
        let Contract { recursion, streams, values, .. } = self.contract;
        let (mut survivors, mut fund) = (1.0, 0.0);
        self.forwards.push(0.0);
        for month in 0..last_month {
            if method == Method::Fackler && month % 12 == 0 {
                fund = self.forwards[month] * survivors * streams.discounts.v[month];
            }
            let of_others = |state: usize| if state == ACTIVE { Lanes::ZERO } else { values.at(state, month + 1) };
            let outgo = recursion.at_start(streams, ACTIVE, month)
                + recursion.after_start(streams, of_others, ACTIVE, month, 0.0);
            fund -= survivors * outgo.dot(self.weights);
            survivors *= recursion.chance_of_staying(ACTIVE, month);
            let d = survivors * streams.discounts.v[month + 1];
            if d < SMALLEST_FORWARD_D {
                return;
            }
            self.forwards.push(fund / d);
        }
    }

    /// `W(s, j)`
    #[inline(always)]
    pub fn at_month(&self, state: usize, month: usize) -> f64 {
        match self.forwards.get(month) {
            Some(&reserve) if state == ACTIVE => reserve,
            _ => self.contract.values.at(state, month).dot(self.weights) / self.contract.streams.discounts.v[month],
        }
    }

    /// The reserve of a policy that has paid, and been paid, what was due at the start of a month.
    fn settled(&self, state: usize, month: usize) -> f64 {
        let Contract { recursion, streams, .. } = self.contract;
        self.at_month(state, month)
            - recursion.at_start(streams, state, month).dot(self.weights) / streams.discounts.v[month]
    }

    /// The exact reserve. `position` must lie within the state's months.
    pub fn at(&self, state: usize, Position { months, fraction }: Position) -> f64 {
        let (month, own) = (months as usize, &self.contract.recursion.sheet.states[state]);
        (1.0 - fraction) * self.settled(state, month)
            + fraction * (self.at_month(state, month + 1) + own.survival[month])
    }

    pub fn roll(&self, state: usize, from: Position, to: Position) -> Roll {
        let (Contract { recursion, streams, values, .. }, mut roll) = (self.contract, Roll::default());
        let (own, v) = (&recursion.sheet.states[state], &streams.discounts.v);
        for (month, enters, leaves) in parts(from, to, own.until as u32) {
            let (maintenance, month) =
                (self.counted.maintenance * recursion.sheet.frequency.share_due(month), month as usize);
            if month as i32 > from.months {
                roll.premiums += self.expected(state, own, month / 12).premium[month % 12];
                roll.expenses -= self.counted.collection * recursion.sheet.share_paid(state, month) + maintenance;
                roll.survival_benefits -= own.income[month];
            }
            let with_events = recursion.after_start(streams, |state| values.at(state, month + 1), state, month, 0.0);
            let cost = (with_events - recursion.at_end(streams, values, state, month)).dot(self.weights);
            roll.interest += (leaves - enters) * self.settled(state, month) * (v[month] / v[month + 1] - 1.0);
            roll.cost_of_cover -= (leaves - enters) * cost / v[month + 1];
            if leaves == 1.0 {
                roll.survival_benefits -= own.survival[month];
            }
        }
        roll
    }

    /// Blended from the two month boundaries around `now`, as the exact reserve is.
    pub fn cash_flows(&self, state: usize, now: Position, policies: f64, trail: &mut Trail, flows: &mut CashFlows) {
        let month = now.months as usize;
        for (weight, boundary) in [(1.0 - now.fraction, month), (now.fraction, month + 1)] {
            let part_of = |chance| if boundary == month { chance } else { 0.0 };
            let to_now = 1.0 / self.contract.streams.discounts.v[boundary];
            self.contract.recursion.walk(self, state, now, part_of, trail);
            self.contract.recursion.pay(self, trail, (weight * policies, to_now), false, flows);
        }
    }
}

impl Expected for Reserves<'_> {
    #[inline(always)]
    fn expected(&self, _: usize, own: &State, year: usize) -> ExpectedYear {
        let sheet = self.contract.recursion.sheet;
        let (is_due, instalments, shares) =
            (before(sheet.span.premium_months, year), sheet.frequency.shares_due(), in_year(&own.premium_share, year));
        // A method's income changes only at an anniversary, or where the premiums end.
        let yearly = self.counted.rate(12 * year as u32) + self.counted.collection;
        let premium = twelve(|month| yearly * (is_due[month] * instalments[month] * shares[month]));
        ExpectedYear { premium, commission: *NOTHING, expenses: *NOTHING, lapse: *NOTHING }
    }

    #[inline(always)]
    fn discounts(&self, month: usize) -> (&[f64], &[f64]) {
        let discounts = self.contract.streams.discounts;
        (&discounts.v[month..], &discounts.claim[month..])
    }

    #[inline(always)]
    fn timing(&self) -> ClaimTiming {
        self.contract.streams.discounts.timing
    }
}
