//! Short-term cover: the periods that its instalments pay for.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::policy::{Frequency, Policy};
use crate::basis::calendar::{Position, add_months};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShortTerm {
    /// Whether the cover starts again at the end of each term.
    pub renews: bool,
    /// The share of the premium that is not held.
    pub commission: f64,
    /// Expected claims and expenses, as a share of the premium.
    pub claims_ratio: Option<f64>,
    /// The [shared](super::shared::Shared) amounts that give those two for each row, in place of a number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commission_of_row: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claims_ratio_of_row: Option<usize>,
}

pub const COMMISSION: Bounds = Bounds::Share(1.0);
pub const CLAIMS_RATIO: Bounds = Bounds::Share(10.0);

/// The days that one instalment covers: from the close of `start` to the close of `end`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub start: NaiveDate,
    pub end: NaiveDate,
}

impl Period {
    /// The share of its days that lie between two dates.
    pub fn share(self, from: NaiveDate, to: NaiveDate) -> f64 {
        let days = (to.min(self.end) - from.max(self.start)).num_days().max(0);
        days as f64 / (self.end - self.start).num_days() as f64
    }
}

impl ShortTerm {
    /// With a row's own figures.
    pub fn of(self, policy: &Policy) -> Self {
        let Some(own) = &policy.extras else { return self };
        Self {
            commission: own.commission.unwrap_or(self.commission),
            claims_ratio: own.claims_ratio.or(self.claims_ratio),
            ..self
        }
    }

    /// For one policy.
    pub fn instalment(policy: &Policy) -> f64 {
        policy.annual_premium.unwrap_or(0.0) * policy.frequency.share_due(0)
    }

    /// The period that holds the day after `date`. `None` before the cover starts, and once it has ended.
    pub fn period(self, policy: &Policy, date: NaiveDate) -> Option<Period> {
        let (issued, term) = (policy.issue.date(None)?, policy.term_months?);
        let month = u32::try_from(Position::between(issued, date).months).ok()?;
        let (renewed, length) = (
            month - month % term,
            if policy.frequency == Frequency::Single { term } else { policy.frequency.interval() },
        );
        let first = month - (month - renewed) % length;
        let [start, end] = [first, (first + length).min(renewed + term)].map(|month| add_months(issued, month as i32));
        let last_day =
            if self.renews { NaiveDate::MAX } else { policy.end_date.unwrap_or(add_months(issued, term as i32)) };
        (date < last_day).then(|| Period { start, end: end.min(last_day) })
    }

    /// The unexpired risk less the reserve, as a share of the unexpired premium.
    pub fn risk_above_reserve(self) -> f64 {
        self.claims_ratio.map_or(0.0, |ratio| ratio - (1.0 - self.commission))
    }
}
