//! One policy's future: its reserve at any time, its cash flows, its run-off and its roll.
//!
//! All but the reserves at the origin are those of the first lane.

use super::outgo::Outgo;

use crate::actuarial::cashflow::CashFlows;
use crate::actuarial::engine::RunOff;
use crate::actuarial::model::Model;
use crate::actuarial::rollforward::{Roll, parts};
use crate::basis::calendar::Position;
use crate::fast::forecast::Expected;
use crate::fast::lanes::Lanes;
use crate::fast::recursion::Recursion;
use crate::fast::trail::{Trail, over_states};
use crate::fast::values::Values;
use crate::product::plan::ClaimTiming;
use crate::product::policy::Policy;

pub struct Projection<'a> {
    pub recursion: Recursion<'a>,
    pub outgo: Outgo<'a>,
    pub values: &'a Values,
    pub origin: Position,
}

impl Projection<'_> {
    /// The value at the origin of 1 paid at `position`.
    fn discount(&self, position: Position) -> f64 {
        let (Outgo { set, timeline, .. }, month) = (&self.outgo, position.months as usize);
        match position.fraction {
            same if same == self.origin.fraction => timeline.same_point_discount[self.outgo.place(month)],
            0.0 => timeline.first_discount[self.outgo.place(month)],
            _ => set.assumptions.discount.discount(self.origin.until(position), set.interest_shift[0]),
        }
    }

    /// The discounted value of a policy that has paid, and been paid, what was due at the start of its month.
    fn settled(&self, state: usize, position: Position) -> Lanes {
        let month = position.months as usize;
        self.recursion.after_start(
            &self.outgo,
            |state| self.values.at(state, month + 1),
            state,
            month,
            position.fraction,
        )
    }

    /// At the origin, these are the reserves themselves.
    #[inline]
    pub fn discounted_reserves(&self, state: usize, position: Position) -> Lanes {
        if self.outgo.set.is_unpaid_at(position) {
            self.values.at(state, position.months as usize)
        } else {
            self.settled(state, position)
        }
    }

    /// `position` must lie within the state's months.
    pub fn reserve(&self, state: usize, position: Position) -> f64 {
        self.discounted_reserves(state, position)[0] / self.discount(position)
    }

    /// The same at the origin's point of a month. `outcome` gives what the rest of the month is expected to pay in
    /// claims, and the discounted value of those who are left.
    #[inline(always)]
    pub(super) fn reserve_from(&self, state: usize, month: usize, outcome: impl FnOnce() -> (f64, f64)) -> f64 {
        let (v, average) = self.outgo.discounts(month);
        if self.outgo.set.is_unpaid_at(self.origin) {
            return self.values.at(state, month)[0] / v[0];
        }
        let (claims, later) = outcome();
        let claim_discount = match self.outgo.timing {
            ClaimTiming::Immediately => average[0],
            timing => v[timing.paid_at(month as u32) as usize - month],
        };
        (claims * claim_discount + later) / self.outgo.timeline.same_point_discount[self.outgo.place(month)]
    }

    /// `X(t, j)`, discounted, with this chance of a lapse.
    #[inline(always)]
    pub(super) fn at_end(&self, state: usize, month: usize, lapse: f64) -> f64 {
        let (own, v) = (&self.recursion.sheet.states[state], self.outgo.discounts(month).0[1]);
        let surrender = own.surrender.as_ref().map_or(0.0, |values| values[month]);
        (own.survival[month] + lapse * surrender) * v + (1.0 - lapse) * self.values.at(state, month + 1)[0]
    }

    /// A reserve from a walk's columns, which is quicker once they are there.
    #[inline(always)]
    fn reserve_on(&self, trail: &Trail, state: usize, month: usize) -> f64 {
        let left = |chance| self.outgo.set.assumptions.deaths.left(chance, self.origin.fraction);
        let at_end = |state: usize| self.at_end(state, month, trail.stays[state].lapse.as_flattened()[month]);
        self.reserve_from(state, month, || trail.outcome(state, month, left, at_end))
    }

    /// `flows` must be empty.
    pub fn forecast(
        &self,
        model: &Model,
        policy: &Policy,
        trail: &mut Trail,
        run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
    ) {
        if self.recursion.is_simple() {
            return self.forecast_simply(model, policy, run_off, flows, &mut trail.yearly_points);
        }
        let (Self { recursion, outgo, origin, .. }, spread) = (self, self.outgo.set.assumptions.deaths);
        recursion.walk(outgo, policy.state.into(), *origin, |chance| spread.left(chance, origin.fraction), trail);
        if let Some(flows) = flows {
            recursion.pay(outgo, trail, (policy.count, 1.0), self.outgo.set.is_unpaid_at(*origin), flows);
        }
        let (Some(run_off), Some(slot), product) = (run_off, model.gpv_slot(), model.product(policy)) else { return };
        trail.years_ahead(
            *origin,
            spread,
            #[inline(always)]
            |then, chances| {
                let least =
                    |state| policy.count * product.own_surrender_value(recursion.sheet, state, then.months as usize);
                run_off.policies_under_gpv.push(over_states(chances, |_| policy.count));
                run_off.reserves[slot].push(over_states(
                    chances,
                    #[inline(always)]
                    |state| {
                        model
                            .floor
                            .raise(policy.count * self.reserve_on(trail, state, then.months as usize), least(state))
                    },
                ));
            },
        );
    }

    /// The roll from the origin to `to`, or to the end of the state's months, at the curve's forward rates.
    pub fn roll(&self, state: usize, to: Position) -> Roll {
        let (own, mut roll) = (&self.recursion.sheet.states[state], Roll::default());
        for (month, enters, leaves) in parts(self.origin, to, own.until as u32) {
            let (start, month) = (Position { months: month as i32, fraction: enters }, month as usize);
            let expected = self.outgo.expected(state, own, month / 12);
            let was_paid_before = start == self.origin && !self.outgo.set.is_unpaid_at(start);
            let is_paid_after = start == to && self.outgo.set.is_unpaid_at(to);
            if !was_paid_before && !is_paid_after {
                roll.premiums += expected.premium[month % 12];
                roll.expenses -= expected.commission[month % 12] + expected.expenses[month % 12];
                roll.survival_benefits -= own.income[month];
            }

            let stop =
                if leaves == 1.0 { Position::at(start.months + 1) } else { Position { fraction: leaves, ..start } };
            let (at_stop, later) = (self.discount(stop), self.values.at(state, month + 1));
            let entering = self.settled(state, start)[0];
            let leaving = match leaves {
                1.0 => self.recursion.at_end(&self.outgo, self.values, state, month)[0],
                _ => self.settled(state, stop)[0],
            };
            roll.interest += entering / at_stop - entering / self.discount(start);
            roll.cost_of_cover -= (entering - leaving) / at_stop;
            if leaves == 1.0 {
                let surrender = own.surrender.as_ref().map_or(0.0, |values| values[month]);
                roll.survival_benefits -= own.survival[month];
                roll.surrenders -= expected.lapse[month % 12] * (surrender - later[0] / at_stop);
            }
        }
        roll
    }
}
