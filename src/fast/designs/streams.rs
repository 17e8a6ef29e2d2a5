//! The streams of money that every net premium method is made of, one in each lane.
//!
//! A method's reserve is a weighted sum of their values, so one pass serves all the methods.

use crate::actuarial::discount::Discount;
use crate::actuarial::method::Income;
use crate::basis::interest::Interest;
use crate::basis::mortality::YEARS;
use crate::fast::lanes::Lanes;
use crate::fast::values::{Valued, ValuedYear};
use crate::fast::year::{MONTHS, Twelve, in_year, window};
use crate::product::offered::Product;
use crate::product::plan::ClaimTiming;
use crate::product::sheet::{Sheet, State};

/// All that the sheet pays, but for surrenders.
pub const BENEFITS: usize = 0;
/// 1 a year in every state, for as long as the cover lasts.
pub const MAINTENANCE: usize = 1;
/// 1 a year in the policy's instalments. The three lanes after it stop at months 12, 240 and `z`.
pub const INSTALMENTS: usize = 2;

#[inline(always)]
fn in_lane(lane: usize, figure: f64) -> Lanes {
    Lanes::each(|other| if other == lane { figure } else { 0.0 })
}

/// To the issue date, for the longest cover.
pub struct Discounts {
    pub v: Vec<f64>,
    pub claim: Vec<f64>,
    pub timing: ClaimTiming,
}

impl Discounts {
    pub fn new(interest: &Interest, shift: f64, timing: ClaimTiming) -> Self {
        let discount = Discount::of_basis(interest, shift, timing, 12 * YEARS);
        Self { claim: (0..12 * YEARS).map(|month| discount.claim(month)).collect(), v: discount.v, timing }
    }
}

#[derive(Clone, Copy)]
pub struct Streams<'a> {
    pub discounts: &'a Discounts,
    /// The month at which each lane's instalments stop.
    ends: Lanes,
    shares_due: &'static [f64; 12],
    /// 1 in one lane each. As constants, they would lead the compiler to take the vectors apart.
    benefits: Lanes,
    maintenance: Lanes,
}

impl<'a> Streams<'a> {
    pub fn new(product: &Product, sheet: &Sheet, discounts: &'a Discounts) -> Self {
        let h = sheet.span.premium_months.min(sheet.span.rows) as u32;
        let z = product.zillmer.unwrap_or_default().months(h);
        let ends = Lanes([0, 0, h, h.min(12), h.min(240), z, 0, 0].map(f64::from));
        let (benefits, maintenance) = (in_lane(BENEFITS, 1.0), in_lane(MAINTENANCE, 1.0));
        Self { discounts, ends, benefits, maintenance, shares_due: sheet.frequency.shares_due() }
    }

    /// The lane of the instalments before month `until`.
    pub fn lane_until(&self, until: u32) -> usize {
        let until = f64::from(until).min(self.ends[INSTALMENTS]);
        INSTALMENTS
            + self.ends.0[INSTALMENTS..]
                .iter()
                .position(|&end| end == until)
                .expect("a method stops only at 0, 12, 240, z or h")
    }

    /// What each lane counts for in a method's reserve.
    pub fn weights(&self, income: &Income) -> Lanes {
        let mut weights = in_lane(BENEFITS, 1.0) + in_lane(MAINTENANCE, income.maintenance);
        income.levels.iter().for_each(|level| weights.0[self.lane_until(level.until)] -= level.rate);
        weights
    }
}

struct StreamsYear<'a> {
    /// In months of this year.
    ends: Lanes,
    benefits: Lanes,
    maintenance: Lanes,
    shares_due: &'a Twelve,
    premium_share: &'a Twelve,
    income: &'a Twelve,
    survival: &'a Twelve,
    v: &'a [f64; 13],
    claim: &'a Twelve,
}

impl Valued for Streams<'_> {
    #[inline(always)]
    fn year<'y>(&'y self, _: usize, own: &'y State, year: usize) -> impl ValuedYear + 'y {
        StreamsYear {
            ends: self.ends - f64::from(12 * year as u32),
            benefits: self.benefits,
            maintenance: self.maintenance,
            shares_due: self.shares_due,
            premium_share: in_year(&own.premium_share, year),
            income: in_year(&own.income, year),
            survival: in_year(&own.survival, year),
            v: window(&self.discounts.v, 12 * year),
            claim: in_year(&self.discounts.claim, year),
        }
    }

    #[inline(always)]
    fn maturity(&self, month: usize) -> Lanes {
        self.benefits * self.discounts.v[month]
    }
}

impl ValuedYear for StreamsYear<'_> {
    #[inline(always)]
    fn at_start(&self, month: usize) -> Lanes {
        let paid = self.ends.if_above(MONTHS[month], Lanes::all(self.premium_share[month]), self.maintenance);
        (self.benefits * self.income[month] + paid * self.shares_due[month]) * self.v[month]
    }

    #[inline(always)]
    fn ending(&self, month: usize) -> (Lanes, Lanes) {
        (self.benefits * (self.survival[month] * self.v[month + 1]), Lanes::ONE)
    }

    #[inline(always)]
    fn claim(&self, month: usize) -> Lanes {
        self.benefits * self.claim[month]
    }
}
