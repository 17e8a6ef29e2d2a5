//! Policy months and ages from dates.

use chrono::{Datelike, Months, NaiveDate};
use serde::{Deserialize, Serialize};

/// How far a policy has run: whole months, and the share of the next by days.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub months: i32,
    pub fraction: f64,
}

impl Position {
    pub fn at(months: i32) -> Self {
        Self { months, fraction: 0.0 }
    }

    /// Boundaries are counted from `start` and moved back to a short month's last day.
    pub fn between(start: NaiveDate, end: NaiveDate) -> Self {
        let mut months = month_number(end) - month_number(start);
        if add_months(start, months) > end {
            months -= 1;
        }
        let (last, next) = (add_months(start, months), add_months(start, months + 1));
        Self { months, fraction: (end - last).num_days() as f64 / (next - last).num_days().max(1) as f64 }
    }

    /// The date at which a policy that started on `start` stands here.
    pub fn date(self, start: NaiveDate) -> NaiveDate {
        let (last, next) = (add_months(start, self.months), add_months(start, self.months + 1));
        last + chrono::Days::new((self.fraction * (next - last).num_days() as f64).round() as u64)
    }

    pub fn later(self, months: i32) -> Self {
        Self { months: self.months + months, ..self }
    }

    /// The months from here to a later position.
    pub fn until(self, later: Self) -> f64 {
        f64::from(later.months - self.months) + (later.fraction - self.fraction)
    }

    pub fn in_months(self) -> f64 {
        f64::from(self.months) + self.fraction
    }
}

/// Calendar months since the start of year 0.
pub fn month_number(date: NaiveDate) -> i32 {
    date.year() * 12 + date.month0() as i32
}

/// The first day of the month with a [number](month_number).
pub fn month_start(month: i32) -> NaiveDate {
    NaiveDate::from_ymd_opt(month.div_euclid(12), month.rem_euclid(12) as u32 + 1, 1).unwrap_or_default()
}

pub fn add_months(date: NaiveDate, months: i32) -> NaiveDate {
    let step = Months::new(months.unsigned_abs());
    if months < 0 {
        date.checked_sub_months(step).unwrap_or(NaiveDate::MIN)
    } else {
        date.checked_add_months(step).unwrap_or(NaiveDate::MAX)
    }
}

pub fn month_end(date: NaiveDate) -> NaiveDate {
    date.with_day(date.num_days_in_month().into()).unwrap_or(date)
}

/// When a policy started, as its row gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Issue {
    Unknown,
    On(NaiveDate),
    MonthsAgo(i32),
}

/// A valuation date. Every policy issued on the same day of a month stands at the same point of its own month.
#[derive(Clone, Debug)]
pub struct Clock {
    pub date: NaiveDate,
    month: i32,
    by_issue_day: [Position; 31],
}

impl Clock {
    pub fn new(date: NaiveDate) -> Self {
        let by_issue_day = std::array::from_fn(|day| {
            let issue = NaiveDate::from_ymd_opt(2000, 1, day as u32 + 1).expect("January has 31 days");
            Position::between(issue, date).later(month_number(issue) - month_number(date))
        });
        Self { date, month: month_number(date), by_issue_day }
    }

    pub fn position(&self, issue: Issue) -> Option<Position> {
        match issue {
            Issue::Unknown => None,
            Issue::On(date) => Some(self.by_issue_day[date.day0() as usize].later(self.month - month_number(date))),
            Issue::MonthsAgo(months) => Some(Position::at(months)),
        }
    }

    /// Whether the policy's current month began in the calendar month before the valuation date's.
    pub fn began_last_month(&self, issue: Issue) -> bool {
        matches!(issue, Issue::On(date) if self.by_issue_day[date.day0() as usize].months < 0)
    }
}

impl Issue {
    /// The issue date, counted back from the valuation date where the row gives a duration.
    pub fn date(self, clock: Option<&Clock>) -> Option<NaiveDate> {
        match self {
            Self::Unknown => None,
            Self::On(date) => Some(date),
            Self::MonthsAgo(months) => clock.map(|clock| add_months(clock.date, -months)),
        }
    }
}

/// How a birth date becomes an age at issue.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub enum AgeBasis {
    #[serde(rename = "last_birthday")]
    Last,
    #[serde(rename = "nearest_birthday")]
    Nearest,
    #[serde(rename = "next_birthday")]
    Next,
}

impl AgeBasis {
    pub fn age(self, birth: NaiveDate, on: NaiveDate) -> i32 {
        let ahead = match self {
            Self::Last => 0,
            Self::Nearest => 6,
            Self::Next => 12,
        };
        (Position::between(birth, on).months + ahead).div_euclid(12)
    }
}
