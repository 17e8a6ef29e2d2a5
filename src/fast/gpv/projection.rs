//! One policy's future: its reserve at any time, its cash flows, its run-off and its roll.
//!
//! All but the reserves at the origin are those of the first lane.

use super::outgo::Outgo;
use crate::actuarial::assumptions::DueToday;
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

    fn is_unpaid_at(&self, position: Position) -> bool {
        position.fraction == 0.0 && self.outgo.set.assumptions.due_on_valuation_date == DueToday::Unpaid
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
        if self.is_unpaid_at(position) {
            self.values.at(state, position.months as usize)
        } else {
            self.settled(state, position)
        }
    }

    /// `position` must lie within the state's months.
    pub fn reserve(&self, state: usize, position: Position) -> f64 {
        self.discounted_reserves(state, position)[0] / self.discount(position)
    }

    /// The same from a walk's columns, which is quicker once they are there.
    #[inline(always)]
    fn reserve_on(&self, trail: &Trail, state: usize, then: Position) -> f64 {
        let (month, (v, average)) = (then.months as usize, self.outgo.discounts(then.months as usize));
        if self.is_unpaid_at(then) {
            return self.values.at(state, month)[0] / v[0];
        }
        let at_end = |state: usize| {
            let (own, lapse) = (&self.recursion.sheet.states[state], trail.stays[state].lapse.as_flattened()[month]);
            let surrender = own.surrender.as_ref().map_or(0.0, |values| values[month]);
            (own.survival[month] + lapse * surrender) * v[1] + (1.0 - lapse) * self.values.at(state, month + 1)[0]
        };
        let (claims, later) =
            trail.outcome(state, month, |chance| self.outgo.set.assumptions.deaths.left(chance, then.fraction), at_end);
        let claim_discount = match self.outgo.timing {
            ClaimTiming::Immediately => average[0],
            timing => v[timing.paid_at(month as u32) as usize - month],
        };
        (claims * claim_discount + later) / self.outgo.timeline.same_point_discount[self.outgo.place(month)]
    }

    pub fn forecast(
        &self,
        model: &Model,
        policy: &Policy,
        trail: &mut Trail,
        run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
    ) {
        let (Self { recursion, outgo, origin, .. }, spread) = (self, self.outgo.set.assumptions.deaths);
        recursion.walk(outgo, policy.state.into(), *origin, |chance| spread.left(chance, origin.fraction), trail);
        if let Some(flows) = flows {
            recursion.pay(outgo, trail, (policy.count, 1.0), self.is_unpaid_at(*origin), flows);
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
                    |state| model.floor.raise(policy.count * self.reserve_on(trail, state, then), least(state)),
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
            let was_paid_before = start == self.origin && !self.is_unpaid_at(start);
            let is_paid_after = start == to && self.is_unpaid_at(to);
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
