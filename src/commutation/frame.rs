//! Commutation columns for one set of lives on one basis, from issue, with a radix of 1.

use std::rc::Rc;

use super::discounting::YearFactors;
use super::year::twelve;
use crate::actuarial::method::WholeLife;

/// The start of a policy year.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub struct Year {
    pub q: f64,
    pub columns: Commutation,
}

/// `D`, `N` (1 a year, in the policy's instalments) and `M` (1 on death, at its claim timing).
#[derive(Clone, Copy, Debug, Default)]
pub struct Commutation {
    pub d: f64,
    pub n: f64,
    pub m: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    factors: Rc<[YearFactors]>,
    /// One row a year and a closing one.
    years: Vec<Year>,
    /// Two rows' figures again, beside `whole_life`: every policy needs them.
    pub at_issue: Commutation,
    pub at_first_anniversary: Commutation,
    pub whole_life: WholeLife,
}

impl Frame {
    /// Rebuilds the frame from yearly chances of survival that end in 0. With none, the frame is empty.
    ///
    /// `N` and `M` leave out the years from `horizon` on. Only their differences are used, and at a negative rate
    /// the distant years would drown those.
    pub fn fill(&mut self, survival: &[f64], factors: Rc<[YearFactors]>, horizon: usize) {
        self.factors = factors;
        self.years.clear();
        // Doubling would start every frame at a multiple of a page, where the same years share a few cache sets.
        self.years.reserve_exact(survival.len() + 1);
        let mut d = 1.0;
        let (mut later_instalments, mut instalments_to_twenty, mut later_claims) = (0.0, 0.0, 0.0);
        for (index, &alive) in survival.iter().enumerate() {
            let (q, factors) = (1.0 - alive, &self.factors[index.min(self.factors.len() - 1)]);
            let n = d * (factors.instalments[0] - q * factors.instalments_lost[0]);
            let m = d * q * factors.claims[0];
            self.years.push(Year { q, columns: Commutation { d, n, m } });
            if index > 0 {
                later_instalments += n;
                later_claims += m;
            }
            if index < 20 {
                instalments_to_twenty = later_instalments;
            }
            d *= alive * factors.discount[12];
            if alive == 0.0 {
                break;
            }
        }
        self.years.push(Year { q: 1.0, ..Year::default() });

        let first = self.years[0].columns;
        self.whole_life = WholeLife::new(first.m, later_claims, first.n, instalments_to_twenty, later_instalments);

        let (mut n, mut m) = (0.0, 0.0);
        for (index, year) in self.years.iter_mut().enumerate().rev() {
            if index < horizon {
                n += year.columns.n;
                m += year.columns.m;
            }
            (year.columns.n, year.columns.m) = (n, m);
        }
        let at = |year: usize| self.years.get(year).map_or(Commutation::default(), |year| year.columns);
        (self.at_issue, self.at_first_anniversary) = (at(0), at(1));
    }

    /// The month by which every life has died.
    #[inline]
    pub fn end(&self) -> u32 {
        (self.years.len() as u32 - 1) * 12
    }

    #[inline]
    pub fn years(&self) -> &[Year] {
        &self.years
    }

    #[inline]
    pub fn factors(&self, year: usize) -> &YearFactors {
        &self.factors[year.min(self.factors.len() - 1)]
    }

    /// The columns at any month up to the end.
    #[inline(always)]
    pub fn at(&self, month: u32) -> Commutation {
        if month.is_multiple_of(12) {
            self.years[month as usize / 12].columns
        } else {
            self.within(month / 12, month % 12)
        }
    }

    /// The columns from 0 to 12 months into a policy year.
    #[inline(always)]
    pub fn within(&self, year: u32, months: u32) -> Commutation {
        let (factors, index, months) = (self.factors(year as usize), year as usize, months.min(12) as usize);
        let (next, Year { q, columns: Commutation { d, .. } }) = (&self.years[index + 1].columns, self.years[index]);
        Commutation {
            d: d * factors.discount[months] * (1.0 - q * (f64::from(months as u32) * (1.0 / 12.0))),
            n: next.n + d * (factors.instalments[months] - q * factors.instalments_lost[months]),
            m: next.m + d * q * factors.claims[months],
        }
    }

    /// `D`, `N` and `M` at the end of each month of a policy year.
    #[inline(always)]
    pub fn month_ends(&self, year: usize) -> [[f64; 12]; 3] {
        let at_end = |month: usize| self.within(year as u32, month as u32 + 1);
        [twelve(|month| at_end(month).d), twelve(|month| at_end(month).n), twelve(|month| at_end(month).m)]
    }

    /// `l` at the start of each policy year.
    pub fn survivors(&self) -> impl Iterator<Item = f64> {
        self.years.iter().scan(1.0, |alive, year| Some(std::mem::replace(alive, *alive * (1.0 - year.q))))
    }
}
