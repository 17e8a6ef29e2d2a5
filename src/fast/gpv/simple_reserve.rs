//! The recursion for a simple product, in every lane. No step of the monthly job takes longer, so it has a form of its own.
//!
//! Within a policy year, a value is kept times `12 − slope·m`. That is the divisor of month `m`'s death rate, and is in
//! proportion to the lives that uniform deaths leave, so no month needs a division.

use super::outgo::Outgo;
use crate::fast::lanes::{Lanes, wide};
use crate::fast::rates::YearRate;
use crate::fast::recursion::Recursion;
use crate::fast::values::{Valued, ValuedYear, Values};
use crate::fast::year::{MONTHS, months_before};
use crate::product::sheet::ACTIVE;

/// Fills in the values of `first_month`, and of the same month of each later year.
pub fn work_back_yearly(recursion: Recursion, outgo: &Outgo, first_month: usize, values: &mut Values) {
    let values = values.room_for(recursion.sheet);
    match recursion.chain.moves().has_survival_benefits {
        true => wide(
            #[inline(always)]
            move || work_back::<true>(recursion, outgo, first_month, values),
        ),
        false => wide(
            #[inline(always)]
            move || work_back::<false>(recursion, outgo, first_month, values),
        ),
    }
}

#[inline(always)]
fn work_back<const PAYS_SURVIVORS: bool>(
    recursion: Recursion,
    outgo: &Outgo,
    first_month: usize,
    values: &mut [Lanes],
) {
    let (active, end, wanted) = (&recursion.sheet.states[ACTIVE], recursion.sheet.span.rows, first_month % 12);
    let (mut value, mut by_month) = (active.maturity * outgo.maturity(end), [Lanes::ZERO; 12]);
    values[end] = value;
    for year in (first_month / 12..end.div_ceil(12)).rev() {
        let (own, death) = (outgo.in_year(ACTIVE, active, year), recursion.move_in::<1>(0, year));
        let (YearRate { top, slope, .. }, months) = (*death.rate, months_before(end, year));
        // Under a constant force the divisor does not fall, so each month takes its deaths off.
        let surviving = slope.if_above(0.0, Lanes::ONE, 1.0 - top * (1.0 / 12.0));
        let lapsing = surviving * own.lapse;
        let mut lives = 12.0 - slope * months as f64;
        let mut weight = lives * own.discount[months];
        value = lives * value;
        for month in (0..months).rev() {
            let lapses = lapsing * own.may_lapse[month];
            let mut at_end = lapses * own.surrender[month];
            let mut at_start = own.monthly_expense * own.inflation[month] + own.premium_outgo * own.premiums[month];
            if PAYS_SURVIVORS {
                (at_start, at_end) = (at_start + own.income[month], at_end + surviving * own.survival[month]);
            }
            let later = at_end * weight + top * death.pay[month] * own.claim(month);
            lives += slope;
            weight = lives * own.discount[month];
            value = (at_start * weight + later) + (surviving - lapses) * value;
            by_month[month] = value;
        }
        if wanted < months {
            values[12 * year + wanted] = by_month[wanted] / (12.0 - slope * MONTHS[wanted]);
        }
        value = value * (1.0 / 12.0);
    }
}
