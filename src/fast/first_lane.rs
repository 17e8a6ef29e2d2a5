//! The recursion for a simple product when only the first lane is wanted. The vectors then hold a year's months.

use std::ops::RangeInclusive;

use super::forecast::{Expected, ExpectedYear};
use super::lanes::{Lanes, wide};
use super::recursion::Recursion;
use super::values::Values;
use super::year::{NOTHING, Twelve, before, in_year, months_before, twelve, window};
use crate::product::plan::ClaimTiming;
use crate::product::sheet::ACTIVE;

/// Working space. By year and month: what a month pays, and the share of its policies that reach the next.
pub type Steps = Vec<[Twelve; 2]>;

impl Recursion<'_> {
    /// Fills in the values of the months that are `wanted`, with the same figures in the other lanes.
    pub fn work_back_in_first_lane(
        self,
        expected: &impl Expected,
        wanted: RangeInclusive<usize>,
        steps: &mut Steps,
        values: &mut Values,
    ) {
        let (active, end, values) = (&self.sheet.states[ACTIVE], self.sheet.span.rows, values.room_for(self.sheet));
        let has_other_benefits = active.surrender.is_some() || self.chain.moves().has_survival_benefits;
        wide(
            #[inline(always)]
            move || {
                let years = wanted.start() / 12..end.div_ceil(12);
                steps.clear();
                for year in years.clone() {
                    let ExpectedYear { premium, commission, expenses, lapse } = expected.expected(ACTIVE, active, year);
                    let ((v, average), death) = (expected.discounts(12 * year), self.move_in::<1>(0, year));
                    let (v, dying): (&[f64; 13], _) = (window(v, 0), death.rate.in_first_lane());
                    let claim: Twelve = match expected.timing() {
                        ClaimTiming::EndOfYear => [v[12]; 12],
                        ClaimTiming::EndOfHalfYear => twelve(|month| v[month / 6 * 6 + 6]),
                        ClaimTiming::EndOfQuarter => twelve(|month| v[month / 3 * 3 + 3]),
                        ClaimTiming::EndOfMonth => *window(v, 1),
                        ClaimTiming::Immediately => *window(average, 0),
                        ClaimTiming::StartOfMonth => *window(v, 0),
                    };
                    let mut at_start = twelve(|month| commission[month] + expenses[month] - premium[month]);
                    let mut later = twelve(|month| dying[month] * death.pay[month] * claim[month]);
                    if has_other_benefits {
                        let (income, survival) = (in_year(&active.income, year), in_year(&active.survival, year));
                        let surrender = active.surrender.as_ref().map_or(NOTHING, |values| in_year(values, year));
                        let at_end = twelve(|month| (survival[month] + lapse[month] * surrender[month]) * v[month + 1]);
                        at_start = twelve(|month| at_start[month] + income[month]);
                        later = twelve(|month| later[month] + (1.0 - dying[month]) * at_end[month]);
                    }
                    let lasts = before(end, year);
                    let certain = twelve(|month| lasts[month] * (at_start[month] * v[month] + later[month]));
                    let going_on = twelve(|month| (1.0 - lasts[month] * dying[month]) * (1.0 - lapse[month]));
                    steps.push([certain, going_on]);
                }
                let mut value = active.maturity * expected.discounts(end).0[0];
                values[end] = Lanes::all(value);
                for (year, [certain, going_on]) in years.zip(&*steps).rev() {
                    let values = &mut values[12 * year..][..12];
                    if 12 * year < *wanted.end() {
                        let mut later = value;
                        for month in (months_before(*wanted.start(), year).max(1)..12).rev() {
                            later = certain[month] + going_on[month] * later;
                            values[month] = Lanes::all(later);
                        }
                    }
                    value = back_a_year(certain, going_on, value);
                    values[0] = Lanes::all(value);
                }
            },
        );
    }
}

/// Joins the months two by two, so that only the last step waits for `later`.
#[inline(always)]
fn back_a_year(certain: &Twelve, going_on: &Twelve, later: f64) -> f64 {
    let join = |first: (f64, f64), second: (f64, f64)| (first.0 + first.1 * second.0, first.1 * second.1);
    let two = |month: usize| join((certain[month], going_on[month]), (certain[month + 1], going_on[month + 1]));
    let (certain, going_on) = join(join(join(two(0), two(2)), join(two(4), two(6))), join(two(8), two(10)));
    certain + going_on * later
}
