//! Reserves: at a month boundary, at each anniversary, and at a valuation date between them.

use super::contract::{Contract, MonthColumns};
use super::income::JoinedIncome;
use super::year::{Twelve, twelve};
use crate::actuarial::interim::{Blend, Interim};
use crate::actuarial::method::Method;
use crate::actuarial::reserve::SMALLEST_FORWARD_D;
use crate::basis::calendar::Position;

/// A month boundary with the work that every method shares already done.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub columns: MonthColumns,
    benefits: f64,
    per_survivor: f64,
}

/// The two reserves that a valuation date lies between, and how they are blended.
#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    pub from: Boundary,
    pub to: Boundary,
    blend: Blend,
}

/// All that the exact reserve between two month boundaries needs, for a method that is prospective.
///
/// With this month's income received, both boundaries subtract the same income: that from next month on.
#[derive(Clone, Copy, Debug)]
pub struct Prospect {
    pub benefits: f64,
    pub per_survivor: f64,
    pub next_n: f64,
}

impl Prospect {
    #[inline(always)]
    pub fn serves(interim: Interim, method: Method) -> bool {
        interim == Interim::Exact && !method.runs_forwards()
    }

    #[inline(always)]
    pub fn reserve(&self, income: &JoinedIncome) -> f64 {
        self.benefits - self.per_survivor * income.value_from(self.next_n)
    }
}

impl Boundary {
    /// For the reserve at the boundary itself, before that month's income.
    #[inline(always)]
    pub fn prospect(&self) -> Prospect {
        let Self { columns, benefits, per_survivor } = *self;
        Prospect { benefits: per_survivor * benefits, per_survivor, next_n: columns.n }
    }
}

impl Bracket {
    #[inline(always)]
    pub fn prospect(&self) -> Prospect {
        let Self { from, to, blend: Blend { share, .. } } = self;
        let (earlier, later) = ((1.0 - share) * from.per_survivor, share * to.per_survivor);
        let benefits = earlier * from.benefits + later * to.benefits;
        Prospect { benefits, per_survivor: earlier + later, next_n: to.columns.n }
    }
}

impl Contract<'_> {
    #[inline(always)]
    pub fn boundary(&self, month: u32) -> Boundary {
        self.boundary_from(self.month(month))
    }

    #[inline(always)]
    fn boundary_from(&self, columns: MonthColumns) -> Boundary {
        if columns.month == self.cover_months {
            // Nobody may be left to divide by, and no income is left to subtract.
            return Boundary { columns, benefits: self.maturity, per_survivor: 1.0 };
        }
        Boundary { columns, benefits: columns.claims + self.maturity_value, per_survivor: 1.0 / columns.d }
    }

    /// `W`: the reserve at a month boundary, before that month's income.
    #[inline(always)]
    pub fn reserve(&self, income: &JoinedIncome, boundary: &Boundary) -> f64 {
        match income.method {
            Method::Retrospective if boundary.columns.d >= SMALLEST_FORWARD_D => self.retrospective(&boundary.columns),
            Method::Fackler if boundary.columns.d >= SMALLEST_FORWARD_D => self.fackler(&boundary.columns),
            _ => (boundary.benefits - income.value_from(boundary.columns.n)) * boundary.per_survivor,
        }
    }

    /// The reserve for an `amount` at the end of each month of a policy year, under a method that looks ahead. Those from
    /// the cover's last month on mean nothing.
    #[inline(always)]
    pub fn month_ends(&self, income: &JoinedIncome, year: usize, amount: f64) -> Twelve {
        let [d, n, m] = self.frame.month_ends(year);
        let claims = self.claims_after(year, m);
        let benefits = twelve(|month| claims[month] + self.maturity_value);
        let values = income.take_off(benefits, &n, self.frame.years()[year].columns.n);
        twelve(|month| amount * values[month] / d[month])
    }

    /// Issue, and each anniversary within the cover.
    #[inline]
    pub fn anniversaries(&self) -> impl Iterator<Item = Boundary> + '_ {
        let years = self.frame.years()[..=self.cover_months as usize / 12].iter().enumerate();
        years.map(
            #[inline(always)]
            |(index, year)| self.boundary_from(self.month_from(12 * index as u32, year.columns)),
        )
    }

    fn premium_annuity_between(&self, from: &MonthColumns, to: &MonthColumns) -> f64 {
        from.n.max(self.n_after_premiums) - to.n.max(self.n_after_premiums)
    }

    /// Premiums received less the cost of cover, both accumulated with interest and survivorship.
    fn retrospective(&self, columns: &MonthColumns) -> f64 {
        let issue = self.month(0);
        (self.net_premium * self.premium_annuity_between(&issue, columns) - (issue.claims - columns.claims)) / columns.d
    }

    /// `(reserve + premium)·u − k`, a year at a time from issue, then once more for the part of a year.
    fn fackler(&self, columns: &MonthColumns) -> f64 {
        let step = |reserve: f64, from: &MonthColumns, to: &MonthColumns| {
            let premium = self.net_premium * self.premium_annuity_between(from, to) / from.d;
            let (u, k) = (from.d / to.d, (from.claims - to.claims) / to.d);
            (reserve + premium) * u - k
        };
        let (mut year, mut reserve) = self.fackler.get();
        if year > columns.month / 12 {
            (year, reserve) = (0, 0.0);
        }
        let mut from = self.month(12 * year);
        while year < columns.month / 12 {
            year += 1;
            let to = self.month(12 * year);
            reserve = step(reserve, &from, &to);
            from = to;
        }
        self.fackler.set((year, reserve));
        if from.month == columns.month { reserve } else { step(reserve, &from, columns) }
    }

    /// `position` must lie within the cover.
    #[inline(always)]
    pub fn bracket(&self, interim: Interim, position: Position) -> Bracket {
        let (blend, year) = (interim.blend(position, self.cover_months), position.months as u32 / 12);
        let from = self.boundary_from(self.month_from(blend.from, self.frame.within(year, blend.from - 12 * year)));
        let to = self.boundary_from(self.month_from(blend.to, self.frame.within(year, blend.to - 12 * year)));
        Bracket { from, to, blend }
    }

    #[inline(always)]
    pub fn interim_reserve(&self, income: &JoinedIncome, bracket: &Bracket) -> f64 {
        if Prospect::serves(bracket.blend.interim, income.method) {
            bracket.prospect().reserve(income)
        } else {
            self.blend(*income, bracket)
        }
    }

    #[inline(never)]
    fn blend(&self, income: JoinedIncome, bracket: &Bracket) -> f64 {
        let income = &income;
        let (from, to) = (self.reserve(income, &bracket.from), self.reserve(income, &bracket.to));
        let held = bracket.blend.income_held(self.frequency, |month| self.instalment(income, month));
        (1.0 - bracket.blend.share) * from + bracket.blend.share * to + held
    }

    /// The same point of each policy year still to come, with the chance of surviving to it.
    pub fn run_off(&self, position: Position) -> impl Iterator<Item = (Position, f64)> + '_ {
        let (first, gone) = (position.months as u32, (f64::from(position.months % 12) + position.fraction) / 12.0);
        let years = &self.frame.years()[first as usize / 12..];
        let mut at_anniversary = 1.0 / (1.0 - years[0].q * gone);
        (first..self.cover_months).step_by(12).zip(years).map(move |(month, year)| {
            let survivors = if month == first { 1.0 } else { at_anniversary * (1.0 - year.q * gone) };
            at_anniversary *= 1.0 - year.q;
            (Position { months: month as i32, ..position }, survivors)
        })
    }
}
