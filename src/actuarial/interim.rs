//! How a reserve is carried from month boundaries to the valuation date.

use serde::{Deserialize, Serialize};

use crate::basis::calendar::Position;
use crate::product::policy::Frequency;

/// How a reserve is carried from policy anniversaries to the valuation date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Interim {
    #[default]
    Exact,
    Interpolated,
    Mean,
}

/// The two months whose reserves are blended: `(1 − share)·W(from) + share·W(to) + the income held`.
#[derive(Clone, Copy, Debug)]
pub struct Blend {
    pub interim: Interim,
    pub position: Position,
    pub from: u32,
    pub to: u32,
    pub share: f64,
}

impl Interim {
    /// `position` must lie within the cover.
    #[inline]
    pub fn blend(self, position: Position, cover_months: u32) -> Blend {
        let month = position.months as u32;
        let (year_start, year_end) = (month / 12 * 12, cover_months.min(month / 12 * 12 + 12));
        let passed = position.in_months() - f64::from(year_start);
        let (from, to, share) = match self {
            Self::Exact => (month, month + 1, position.fraction),
            Self::Mean => (year_start, year_end, 0.5),
            Self::Interpolated => (year_start, year_end, passed / f64::from(year_end - year_start)),
        };
        Blend { interim: self, position, from, to, share }
    }
}

impl Blend {
    /// What is added for income that has been received. `income` is what comes in at the start of a month.
    #[inline(always)]
    pub fn income_held(&self, frequency: Frequency, income: impl Fn(u32) -> f64) -> f64 {
        let month = self.position.months as u32;
        match self.interim {
            Interim::Exact => (1.0 - self.share) * income(month),
            Interim::Interpolated => {
                let due = frequency.latest_due(month);
                let covers_to = self.to.min(due + frequency.interval());
                income(due) * (f64::from(covers_to) - self.position.in_months()) / f64::from(covers_to - due)
            }
            // Half of the year's income, less all that is not yet due.
            Interim::Mean => (self.from..self.to).map(|due| income(due) * if due > month { -0.5 } else { 0.5 }).sum(),
        }
    }
}
