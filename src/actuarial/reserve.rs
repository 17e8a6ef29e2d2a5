//! Reserves: at a month boundary, at each anniversary, and at a valuation date between them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::calendar::Position;
use super::contract::{Contract, Moment};
use super::method::{Income, Method};

/// The forward methods divide by `D`. Below this they have lost their precision and take the prospective value.
pub const SMALLEST_FORWARD_D: f64 = 1e-4;

/// How a reserve is carried from policy anniversaries to the valuation date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Interim {
    #[default]
    Exact,
    Interpolated,
    Mean,
}

/// A moment with the work that every method shares already done.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub moment: Moment,
    benefits: f64,
    per_survivor: f64,
}

/// The two reserves that a valuation date lies between, and how they are blended.
#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    pub from: Point,
    pub to: Point,
    /// The weight of `to`.
    pub share: f64,
    interim: Interim,
    position: Position,
}

/// All that the exact reserve between two month boundaries needs, for a method that looks ahead.
///
/// With this month's income received, both boundaries subtract the same income: that from next month on.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    benefits: f64,
    per_survivor: f64,
    next_n: f64,
}

impl Outlook {
    #[inline(always)]
    pub fn reserve(&self, income: &Income) -> f64 {
        self.benefits - self.per_survivor * income.value_from(self.next_n)
    }
}

impl Bracket {
    #[inline(always)]
    pub fn outlook(&self) -> Outlook {
        let Self { from, to, share, .. } = self;
        let (earlier, later) = ((1.0 - share) * from.per_survivor, share * to.per_survivor);
        Outlook {
            benefits: earlier * from.benefits + later * to.benefits,
            per_survivor: earlier + later,
            next_n: to.moment.n,
        }
    }
}

impl Interim {
    /// Whether an [`Outlook`] gives this method's reserve.
    #[inline(always)]
    pub fn has_outlook(self, method: Method) -> bool {
        self == Self::Exact && !matches!(method, Method::Retrospective | Method::Fackler)
    }
}

impl Contract<'_> {
    #[inline(always)]
    pub fn point(&self, month: u32) -> Point {
        self.point_at(self.moment(month))
    }

    #[inline(always)]
    fn point_at(&self, moment: Moment) -> Point {
        if moment.month == self.cover_months {
            // Nobody may be left to divide by, and no income is left to subtract.
            return Point { moment, benefits: self.maturity, per_survivor: 1.0 };
        }
        Point { moment, benefits: moment.claims + self.maturity_value, per_survivor: 1.0 / moment.d }
    }

    /// `W`: the reserve at a month boundary, before that month's income.
    #[inline(always)]
    pub fn reserve(&self, income: &Income, point: &Point) -> f64 {
        match income.method {
            Method::Retrospective if point.moment.d >= SMALLEST_FORWARD_D => self.retrospective(&point.moment),
            Method::Fackler if point.moment.d >= SMALLEST_FORWARD_D => self.fackler(&point.moment),
            _ => prospective(income, point),
        }
    }

    /// Appends the reserve at each of `points`, times `amount`.
    #[inline]
    pub fn extend_reserves(&self, income: &Income, points: &[Point], amount: f64, reserves: &mut Vec<f64>) {
        match income.method {
            Method::Retrospective | Method::Fackler => {
                reserves.extend(points.iter().map(|point| amount * self.reserve(income, point)));
            }
            // The same as above without its branches, so that the loop vectorises.
            _ => reserves.extend(points.iter().map(|point| amount * prospective(&income.padded(), point))),
        }
    }

    /// Issue, and each anniversary within the cover.
    #[inline]
    pub fn anniversaries(&self) -> impl Iterator<Item = Point> + '_ {
        let years = self.frame.years()[..=self.cover_months as usize / 12].iter().enumerate();
        years.map(
            #[inline(always)]
            |(index, year)| self.point_at(self.moment_from(12 * index as u32, year.columns)),
        )
    }

    fn premium_annuity_between(&self, from: &Moment, to: &Moment) -> f64 {
        from.n.max(self.n_after_premiums) - to.n.max(self.n_after_premiums)
    }

    /// Premiums received less the cost of cover, both accumulated with interest and survivorship.
    fn retrospective(&self, moment: &Moment) -> f64 {
        let issue = self.moment(0);
        (self.net_premium * self.premium_annuity_between(&issue, moment) - (issue.claims - moment.claims)) / moment.d
    }

    /// `(reserve + premium)·u − k`, a year at a time from issue, then once more for the part of a year.
    fn fackler(&self, moment: &Moment) -> f64 {
        let step = |reserve: f64, from: &Moment, to: &Moment| {
            let premium = self.net_premium * self.premium_annuity_between(from, to) / from.d;
            let (u, k) = (from.d / to.d, (from.claims - to.claims) / to.d);
            (reserve + premium) * u - k
        };
        let (mut year, mut reserve) = self.fackler.get();
        if year > moment.month / 12 {
            (year, reserve) = (0, 0.0);
        }
        let mut from = self.moment(12 * year);
        while year < moment.month / 12 {
            year += 1;
            let to = self.moment(12 * year);
            reserve = step(reserve, &from, &to);
            from = to;
        }
        self.fackler.set((year, reserve));
        if from.month == moment.month { reserve } else { step(reserve, &from, moment) }
    }

    /// The income that falls due at the start of `month`.
    #[inline(always)]
    pub fn instalment(&self, income: &Income, month: u32) -> f64 {
        income.rate(month) * self.frequency.share_due(month)
    }

    /// `position` must lie within the cover.
    #[inline(always)]
    pub fn bracket(&self, interim: Interim, position: Position) -> Bracket {
        let (year, months) = (position.months as u32 / 12, position.months as u32 % 12);
        let in_year = (self.cover_months - 12 * year).min(12);
        let (from, to, share) = match interim {
            Interim::Exact => (months, months + 1, position.fraction),
            Interim::Mean => (0, in_year, 0.5),
            Interim::Interpolated => (0, in_year, (position.in_months() - f64::from(12 * year)) / f64::from(in_year)),
        };
        let from = self.point_at(self.moment_from(12 * year + from, self.frame.within(year, from)));
        let to = self.point_at(self.moment_from(12 * year + to, self.frame.within(year, to)));
        Bracket { from, to, share, interim, position }
    }

    /// What the interim reserve adds to the blend of the two reserves, for income already received.
    #[inline(always)]
    pub fn income_held(&self, income: &Income, bracket: &Bracket) -> f64 {
        let month = bracket.position.months as u32;
        match bracket.interim {
            Interim::Exact => (1.0 - bracket.share) * self.instalment(income, month),
            Interim::Interpolated => {
                let due = self.frequency.latest_due(month);
                let covers_to = self.cover_months.min(due + self.frequency.interval());
                let unexpired = (f64::from(covers_to) - bracket.position.in_months()) / f64::from(covers_to - due);
                unexpired * self.instalment(income, due)
            }
            Interim::Mean => (bracket.from.moment.month..bracket.to.moment.month)
                .map(|due| self.instalment(income, due) * if due > month { -0.5 } else { 0.5 })
                .sum(),
        }
    }

    #[inline(always)]
    pub fn interim_reserve(&self, income: &Income, bracket: &Bracket) -> f64 {
        if bracket.interim.has_outlook(income.method) {
            bracket.outlook().reserve(income)
        } else {
            self.blend(*income, bracket)
        }
    }

    #[inline(never)]
    fn blend(&self, income: Income, bracket: &Bracket) -> f64 {
        let income = &income;
        let (from, to) = (self.reserve(income, &bracket.from), self.reserve(income, &bracket.to));
        (1.0 - bracket.share) * from + bracket.share * to + self.income_held(income, bracket)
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

#[inline(always)]
fn prospective(income: &Income, point: &Point) -> f64 {
    (point.benefits - income.value_from(point.moment.n)) * point.per_survivor
}
