//! One policy's data, clean and typed.

use std::sync::Arc;

use chrono::NaiveDate;

use crate::basis::calendar::{Clock, Issue};
use crate::basis::mortality::Life;
use crate::formula::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frequency {
    Yearly,
    HalfYearly,
    Quarterly,
    Monthly,
    Single,
}

impl Frequency {
    pub const ALL: [Self; 5] = [Self::Yearly, Self::HalfYearly, Self::Quarterly, Self::Monthly, Self::Single];
    pub const NAMES: [&str; 5] = ["1", "2", "4", "12", "single"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Months from one instalment to the next. A single premium is a yearly one that stops after a year.
    pub fn interval(self) -> u32 {
        [12, 6, 3, 1, 12][self as usize]
    }

    /// The share of a yearly amount that falls due at the start of each month of a policy year.
    pub fn shares_due(self) -> &'static [f64; 12] {
        const YEARLY: [f64; 12] = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        const HALF_YEARLY: [f64; 12] = [0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0];
        const QUARTERLY: [f64; 12] = [0.25, 0.0, 0.0, 0.25, 0.0, 0.0, 0.25, 0.0, 0.0, 0.25, 0.0, 0.0];
        &[YEARLY, HALF_YEARLY, QUARTERLY, [1.0 / 12.0; 12], YEARLY][self as usize]
    }

    pub fn share_due(self, month: u32) -> f64 {
        self.shares_due()[month as usize % 12]
    }

    /// The latest month, up to `month`, in which an instalment falls due.
    pub fn latest_due(self, month: u32) -> u32 {
        month - month % self.interval()
    }
}

/// A portfolio cell that a product's formulas read, or its text if it cannot be read as they ask.
pub type PolicyCell<'a> = Result<Value<'a>, String>;

/// What only some policies have. It is kept apart, so that the others are small.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Extras {
    /// One for each of its product's policy columns.
    pub cells: Arc<[PolicyCell<'static>]>,
    /// Counted back from the valuation date, where the row gives a duration and something needs the date.
    pub issue_date: Option<NaiveDate>,
    /// These three are the results of formulas of the row.
    pub fund_value: f64,
    pub commission: Option<f64>,
    pub claims_ratio: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Policy {
    /// Indexes into the model's products and bases.
    pub product: u32,
    pub basis: u32,
    /// An index into its product's states.
    pub state: u8,
    /// An index into the model's segments.
    pub segment: Option<u8>,
    pub lives: [Option<Life>; 3],
    pub mortality_factor: f64,
    pub issue: Issue,
    /// `None` for whole life.
    pub term_months: Option<u32>,
    /// For short-term cover whose term comes from it.
    pub end_date: Option<NaiveDate>,
    /// `None` when premiums are paid for the whole term.
    pub premium_months: Option<u32>,
    pub frequency: Frequency,
    pub loan_rate: f64,
    pub sum_assured: f64,
    pub annual_premium: Option<f64>,
    pub count: f64,
    pub extras: Option<Arc<Extras>>,
}

impl Policy {
    /// Every default, and nothing else yet.
    pub const BLANK: Self = Self {
        product: 0,
        basis: 0,
        state: 0,
        segment: None,
        lives: [None; 3],
        mortality_factor: 1.0,
        issue: Issue::Unknown,
        term_months: None,
        end_date: None,
        premium_months: None,
        frequency: Frequency::Yearly,
        loan_rate: 0.0,
        sum_assured: 0.0,
        annual_premium: None,
        count: 1.0,
        extras: None,
    };

    pub fn column(&self, index: usize) -> PolicyCell<'_> {
        let cell = self.extras.as_ref().and_then(|extras| extras.cells.get(index));
        cell.map_or(Ok(Value::Empty), |cell| cell.as_ref().map(Value::borrowed).map_err(String::clone))
    }

    /// The same, to be kept.
    pub fn copy_of_column(&self, index: usize) -> PolicyCell<'static> {
        self.column(index).map(Value::into_owned)
    }

    pub fn extras_mut(&mut self) -> &mut Extras {
        Arc::make_mut(self.extras.get_or_insert_default())
    }

    /// Gives a row that has only its duration an issue date.
    pub fn count_back_from(&mut self, clock: &Clock) {
        if let Issue::MonthsAgo(_) = self.issue {
            self.extras_mut().issue_date = self.issue.date(Some(clock));
        }
    }

    pub fn issue_date(&self) -> Option<NaiveDate> {
        self.issue.date(None).or_else(|| self.extras.as_ref()?.issue_date)
    }

    /// For one policy.
    pub fn fund_value(&self) -> f64 {
        self.extras.as_ref().map_or(0.0, |extras| extras.fund_value)
    }

    pub fn lives(&self) -> impl Iterator<Item = Life> {
        self.lives.into_iter().flatten()
    }

    /// The sum assured of all the policies that the row stands for.
    pub fn total_sum_assured(&self) -> f64 {
        self.sum_assured * self.count
    }

    /// Months of cover and of premiums, when nobody survives past month `end`.
    pub fn months_within(&self, end: u32) -> (u32, u32) {
        let cover = self.term_months.unwrap_or(end).min(end);
        let premiums = if self.frequency == Frequency::Single { 12 } else { self.premium_months.unwrap_or(cover) };
        (cover, premiums.min(cover))
    }
}
