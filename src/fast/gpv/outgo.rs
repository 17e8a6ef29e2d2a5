//! One policy's premiums, expenses, lapses and discount factors, month by month.

use std::hint::select_unpredictable;

use super::shocked::{PolicyYear, ShockedSet};
use super::timeline::{LEAD, Timeline};
use crate::actuarial::assumptions::Lapses;
use crate::fast::forecast::{Expected, ExpectedYear};
use crate::fast::lanes::Lanes;
use crate::fast::values::{Valued, ValuedYear};
use crate::fast::year::{NOTHING, Twelve, before, in_year, twelve, window};
use crate::product::plan::ClaimTiming;
use crate::product::sheet::{ACTIVE, Sheet, State};

pub struct Outgo<'a> {
    pub set: &'a ShockedSet<'a>,
    pub timeline: &'a Timeline,
    pub origin_month: i32,
    pub timing: ClaimTiming,
    pub premium_months: usize,
    /// In each month of a policy year.
    pub instalments: &'a Twelve,
    /// By state: the month from which only a surrender value is a reason to lapse.
    pub paid_up_from: &'a [usize],
}

/// Fills in [`Outgo::paid_up_from`], as far as it matters from `first_month` on.
pub fn find_last_premiums(sheet: &Sheet, lapses: Lapses, first_month: usize, months: &mut Vec<usize>) {
    months.clear();
    months.extend(sheet.states.iter().enumerate().map(|(state, own)| {
        if state == ACTIVE && lapses == Lapses::Always {
            return usize::MAX;
        }
        let paying = first_month..own.until.min(sheet.span.premium_months);
        paying.into_iter().rfind(|&month| sheet.share_paid(state, month) > 0.0).unwrap_or(0)
    }));
}

/// For each month of a policy year, the boundary whose discount factor its claims take.
fn claim_boundaries(timing: ClaimTiming) -> &'static [u8; 12] {
    match timing {
        ClaimTiming::EndOfYear => &[12; 12],
        ClaimTiming::EndOfHalfYear => &[6, 6, 6, 6, 6, 6, 12, 12, 12, 12, 12, 12],
        ClaimTiming::EndOfQuarter => &[3, 3, 3, 6, 6, 6, 9, 9, 9, 12, 12, 12],
        ClaimTiming::EndOfMonth => &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12],
        ClaimTiming::StartOfMonth | ClaimTiming::Immediately => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
    }
}

impl Outgo<'_> {
    /// Of a month, in the timeline.
    #[inline(always)]
    pub fn place(&self, month: usize) -> usize {
        (month as i32 - self.origin_month + LEAD as i32) as usize
    }

    #[inline(always)]
    fn policy_year(&self, year: usize) -> &PolicyYear {
        &self.set.years[year.min(self.set.years.len() - 1)]
    }

    #[inline(always)]
    fn premiums(&self, own: &State, year: usize) -> Twelve {
        let (is_due, shares) = (before(self.premium_months, year), in_year(&own.premium_share, year));
        twelve(|month| self.instalments[month] * shares[month] * is_due[month])
    }

    /// 1 in the months at whose end a policy has a reason to lapse, and what it is then paid.
    #[inline(always)]
    fn lapses<'s>(&self, state: usize, own: &'s State, year: usize) -> (Twelve, &'s Twelve) {
        let values = own.surrender.as_ref().map_or(NOTHING, |values| in_year(values, year));
        let (goes_on, has_more_due) =
            (before(own.until.saturating_sub(1), year), before(self.paid_up_from[state], year));
        let may_lapse =
            |month: usize| goes_on[month] * select_unpredictable(values[month] > 0.0, 1.0, has_more_due[month]);
        (twelve(may_lapse), values)
    }
}

pub struct OutgoYear<'a> {
    pub premiums: Twelve,
    pub may_lapse: Twelve,
    pub surrender: &'a Twelve,
    pub income: &'a Twelve,
    pub survival: &'a Twelve,
    pub inflation: &'a Twelve,
    pub discount: &'a [Lanes; 13],
    claim_discount: &'a [Lanes; 13],
    claim_boundaries: &'static [u8; 12],
    pub monthly_expense: Lanes,
    pub premium_outgo: Lanes,
    pub lapse: Lanes,
}

impl Outgo<'_> {
    #[inline(always)]
    pub fn in_year<'y>(&'y self, state: usize, own: &'y State, year: usize) -> OutgoYear<'y> {
        let (Timeline { discount, average_discount, inflation, .. }, place) = (self.timeline, self.place(12 * year));
        let ((may_lapse, surrender), rates) = (self.lapses(state, own, year), self.policy_year(year));
        OutgoYear {
            premiums: self.premiums(own, year),
            may_lapse,
            surrender,
            income: in_year(&own.income, year),
            survival: in_year(&own.survival, year),
            inflation: window(inflation, place),
            discount: window(discount, place),
            claim_discount: window(
                if self.timing == ClaimTiming::Immediately { average_discount } else { discount },
                place,
            ),
            claim_boundaries: claim_boundaries(self.timing),
            monthly_expense: self.set.monthly_expense,
            premium_outgo: rates.premium_outgo,
            lapse: rates.monthly_lapse,
        }
    }
}

impl Valued for Outgo<'_> {
    #[inline(always)]
    fn year<'y>(&'y self, state: usize, own: &'y State, year: usize) -> impl ValuedYear + 'y {
        self.in_year(state, own, year)
    }

    #[inline(always)]
    fn maturity(&self, month: usize) -> Lanes {
        self.timeline.discount[self.place(month)]
    }
}

impl ValuedYear for OutgoYear<'_> {
    #[inline(always)]
    fn at_start(&self, month: usize) -> Lanes {
        let expenses = self.monthly_expense * self.inflation[month];
        (self.income[month] + expenses + self.premiums[month] * self.premium_outgo) * self.discount[month]
    }

    #[inline(always)]
    fn ending(&self, month: usize) -> (Lanes, Lanes) {
        let lapse = self.lapse * self.may_lapse[month];
        ((self.survival[month] + lapse * self.surrender[month]) * self.discount[month + 1], 1.0 - lapse)
    }

    #[inline(always)]
    fn claim(&self, month: usize) -> Lanes {
        self.claim_discount[usize::from(self.claim_boundaries[month]).min(12)]
    }
}

impl Expected for Outgo<'_> {
    #[inline(always)]
    fn expected(&self, state: usize, own: &State, year: usize) -> ExpectedYear {
        let (premium, (may_lapse, _), rates) =
            (self.premiums(own, year), self.lapses(state, own, year), self.policy_year(year));
        let (inflation, set): (&Twelve, _) = (window(&self.timeline.inflation, self.place(12 * year)), self.set);
        ExpectedYear {
            premium,
            commission: twelve(|month| rates.commission * premium[month]),
            expenses: twelve(|month| {
                set.monthly_expense[0] * inflation[month] + set.premium_expense[0] * premium[month]
            }),
            lapse: twelve(|month| rates.monthly_lapse[0] * may_lapse[month]),
        }
    }

    #[inline(always)]
    fn discounts(&self, month: usize) -> (&[f64], &[f64]) {
        let (Timeline { first_discount, first_average_discount, .. }, place) = (self.timeline, self.place(month));
        (&first_discount[place..], first_average_discount.get(place..).unwrap_or(&[]))
    }

    #[inline(always)]
    fn timing(&self) -> ClaimTiming {
        self.timing
    }
}
