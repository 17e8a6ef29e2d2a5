//! A policy joined to its frame: the value of its benefits, and its premiums.

use std::cell::Cell;

use super::frame::{Commutation, Frame};
use super::year::{before, in_year, sums_from, twelve};
use crate::number::{Lanes, wide};
use crate::product::definition::Product;
use crate::product::policy::{Frequency, Policy};

/// Working space for cover that changes from month to month.
#[derive(Debug, Default)]
pub struct FallingCover {
    cover: Vec<f64>,
    /// The value at issue of the claims from each month on.
    claims: Vec<f64>,
}

impl FallingCover {
    #[inline(never)]
    pub(super) fn fill(&mut self, frame: &Frame, product: &Product, policy: &Policy) {
        wide!(Lanes, self.fill_columns(frame, product, policy));
    }

    #[inline(always)]
    fn fill_columns(&mut self, frame: &Frame, product: &Product, policy: &Policy) {
        let months = policy.months_within(frame.end()).0 as usize;
        product.loan.fill_cover(policy, &mut self.cover);
        let length = months.next_multiple_of(12);
        self.cover.resize(self.cover.len().max(length), 0.0);
        self.claims.resize(self.claims.len().max(length + 1), 0.0);
        self.claims[length] = 0.0;
        let (mut later, claims) = (0.0, self.claims[..length].as_chunks_mut::<12>().0);
        for (index, (claims, year)) in claims.iter_mut().zip(frame.years()).enumerate().rev() {
            let (cover, discount) = (in_year(&self.cover, index), &frame.factors(index).claim);
            let (deaths, lasts) = (year.columns.d * year.q * (1.0 / 12.0), before(months, index));
            *claims = sums_from(&twelve(|month| deaths * lasts[month] * cover[month] * discount[month]), later);
            later = claims[0];
        }
    }
}

/// The columns that a reserve needs at one month. Values are at issue.
#[derive(Clone, Copy, Debug)]
pub struct MonthColumns {
    pub month: u32,
    pub d: f64,
    pub n: f64,
    /// The policy's death benefits from this month on.
    pub claims: f64,
}

pub type OnFrame<'c> = (&'c Policy, &'c Contract<'c>);

#[derive(Debug)]
pub struct Contract<'a> {
    pub frame: &'a Frame,
    pub product: &'a Product,
    pub frequency: Frequency,
    /// `n`, cut at the month by which every life has died.
    pub cover_months: u32,
    /// `h`
    pub premium_months: u32,
    /// What is paid at month `n`.
    pub maturity: f64,
    /// `A`
    pub benefits: f64,
    /// `P`
    pub net_premium: f64,
    pub(super) maturity_value: f64,
    pub(super) n_at_issue: f64,
    pub(super) n_after_premiums: f64,
    pub(super) n_after_cover: f64,
    /// The latest policy year that Fackler's recursion has reached, and its reserve.
    pub(super) fackler: Cell<(u32, f64)>,
    m_after_cover: f64,
    level_cover: f64,
    falling_cover: Option<&'a FallingCover>,
}

impl<'a> Contract<'a> {
    /// `falling` has been filled if the plan needs it.
    #[inline(always)]
    pub fn new(frame: &'a Frame, product: &'a Product, policy: &Policy, falling: &'a FallingCover) -> Self {
        let (cover_months, premium_months) = policy.months_within(frame.end());
        let level_cover = product.plan.level_cover();

        let last = frame.at(cover_months);
        let maturity = product.plan.maturity(cover_months < frame.end());
        let mut contract = Self {
            frame,
            product,
            frequency: policy.frequency,
            cover_months,
            premium_months,
            maturity,
            benefits: 0.0,
            net_premium: 0.0,
            maturity_value: maturity * last.d,
            n_at_issue: frame.at_issue.n,
            n_after_premiums: frame.at(premium_months).n,
            n_after_cover: last.n,
            fackler: Cell::new((0, 0.0)),
            m_after_cover: last.m,
            level_cover: level_cover.unwrap_or(0.0),
            falling_cover: level_cover.is_none().then_some(falling),
        };
        contract.benefits = contract.month_from(0, frame.at_issue).claims + contract.maturity_value;
        contract.net_premium = contract.benefits / (contract.n_at_issue - contract.n_after_premiums);
        contract
    }

    /// The columns at any month up to `n`.
    #[inline(always)]
    pub fn month(&self, month: u32) -> MonthColumns {
        self.month_from(month, self.frame.at(month))
    }

    #[inline(always)]
    pub(super) fn month_from(&self, month: u32, columns: Commutation) -> MonthColumns {
        let claims = match self.falling_cover {
            Some(falling) => falling.claims[month as usize],
            None => self.level_cover * (columns.m - self.m_after_cover),
        };
        MonthColumns { month, d: columns.d, n: columns.n, claims }
    }

    /// What a death in `month` costs.
    #[inline]
    pub fn cover(&self, month: u32) -> f64 {
        self.falling_cover.map_or(self.level_cover, |falling| falling.cover[month as usize])
    }

    /// [`MonthColumns::claims`] at the end of each month of a policy year.
    #[inline(always)]
    pub(super) fn claims_after(&self, year: usize, m: [f64; 12]) -> [f64; 12] {
        match self.falling_cover.and_then(|falling| falling.claims[12 * year + 1..].first_chunk()) {
            Some(claims) => *claims,
            None => twelve(|month| self.level_cover * (m[month] - self.m_after_cover)),
        }
    }
}
