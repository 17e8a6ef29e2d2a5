//! A policy joined to its frame: the value of its benefits, and its premiums.

use std::cell::Cell;

use super::frame::{Commutation, Frame};
use crate::actuarial::assumptions::Deaths;
use crate::fast::lanes::wide;
use crate::fast::year::{Twelve, before, in_year, sums_from, twelve};
use crate::product::offered::Product;
use crate::product::plan::{Loan, LoanCover, Repayment};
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
        wide(
            #[inline(always)]
            || self.fill_columns(frame, product, policy),
        );
    }

    #[inline(always)]
    fn fill_columns(&mut self, frame: &Frame, product: &Product, policy: &Policy) {
        let months = policy.months_within(frame.end()).0 as usize;
        fill_cover(product.loan, policy, &mut self.cover);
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

/// What happens in one month to a policy in force at its start.
#[derive(Clone, Copy, Debug)]
pub struct MonthRates {
    pub death: f64,
    pub cover: f64,
    /// The value at the month's start of 1 paid at its end, and of 1 paid for a death in it.
    pub discount: f64,
    pub claim_discount: f64,
}

#[derive(Debug)]
pub struct Contract<'a> {
    pub frame: &'a Frame<'a>,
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
    pub fn new(frame: &'a Frame<'a>, product: &'a Product, policy: &Policy, falling: &'a FallingCover) -> Self {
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

    /// The same for an `amount`, in each month from `first_month` on.
    #[inline(always)]
    pub fn fill_claims(&self, amount: f64, first_month: usize, claims: &mut [f64]) {
        match self.falling_cover {
            Some(falling) => {
                claims.iter_mut().zip(&falling.cover[first_month..]).for_each(|(claim, share)| *claim = amount * share)
            }
            None => claims.fill(amount * self.level_cover),
        }
    }

    /// [`MonthColumns::claims`] at the end of each month of a policy year.
    #[inline(always)]
    pub(super) fn claims_after(&self, year: usize, m: [f64; 12]) -> [f64; 12] {
        match self.falling_cover.and_then(|falling| falling.claims[12 * year + 1..].first_chunk()) {
            Some(claims) => *claims,
            None => twelve(|month| self.level_cover * (m[month] - self.m_after_cover)),
        }
    }

    #[inline]
    pub fn month_rates(&self, month: u32) -> MonthRates {
        let (year, within) = (month as usize / 12, month as usize % 12);
        let factors = self.frame.factors(year);
        MonthRates {
            death: Deaths::Uniform.monthly(self.frame.years()[year].q, month as usize),
            cover: self.cover(month),
            discount: factors.discount[1],
            claim_discount: factors.claim[within] / factors.discount[within],
        }
    }
}

/// Fills `cover` with the share of the loan that a death in each of its months costs.
#[inline(always)]
pub fn fill_cover(loan: Loan, policy: &Policy, cover: &mut Vec<f64>) {
    let months = policy.term_months.unwrap_or(0) as usize;
    cover.resize(months, 1.0);
    let discount = match loan.repayment {
        Repayment::Bullet => return cover.fill(1.0),
        Repayment::EqualPrincipal => 1.0,
        Repayment::Annuity => 1.0 / (1.0 + policy.loan_rate / 12.0),
    };
    // A balance is the value of the payments still to come, which needs no special case at a zero rate.
    let (earlier, last_year) = cover.split_at_mut(months.saturating_sub(12));
    let (mut a_year, mut over_a_year) = (0.0, 1.0);
    for balance in last_year.iter_mut().rev() {
        over_a_year *= discount;
        a_year += over_a_year;
        *balance = a_year;
    }
    let mut later: Twelve = last_year.first_chunk().copied().unwrap_or_default();
    let (first_months, years) = earlier.as_rchunks_mut::<12>();
    for balances in years.iter_mut().rev() {
        later = twelve(|month| a_year + over_a_year * later[month]);
        *balances = later;
    }
    for (balance, later) in first_months.iter_mut().rev().zip(later.iter().rev()) {
        *balance = a_year + over_a_year * later;
    }
    let per_unit = 1.0 / cover.first().unwrap_or(&1.0);
    if loan.cover == LoanCover::ClosingBalance && months > 0 {
        cover.remove(0);
        cover.push(0.0);
    }
    cover.iter_mut().for_each(|share| *share *= per_unit);
}
