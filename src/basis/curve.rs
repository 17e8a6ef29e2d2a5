//! Discounting by time from the valuation date.

use serde::{Deserialize, Serialize};

/// The spot rate between two tenors. Before the first tenor and after the last, it is that tenor's rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Interpolation {
    /// A straight line between the two rates.
    #[default]
    Linear,
    /// The rate of the earlier tenor.
    Step,
}

/// Yearly effective spot rates. One rate is a curve with one point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    /// Tenor in years and rate, by rising tenor.
    pub points: Vec<(f64, f64)>,
    pub spread: f64,
    pub interpolation: Interpolation,
}

impl Curve {
    pub fn flat(rate: f64) -> Self {
        Self { points: vec![(0.0, rate)], spread: 0.0, interpolation: Interpolation::Linear }
    }

    pub fn spot(&self, years: f64) -> f64 {
        let (earlier, later) = self.points.split_at(self.points.partition_point(|&(tenor, _)| tenor <= years));
        let rate = match (earlier.last(), later.first()) {
            (Some(&(from, low)), Some(&(to, high))) if self.interpolation == Interpolation::Linear => {
                low + (high - low) * (years - from) / (to - from)
            }
            (Some(&(_, rate)), _) | (None, Some(&(_, rate))) => rate,
            (None, None) => 0.0,
        };
        rate + self.spread
    }

    pub fn discount(&self, months: f64, shift: f64) -> f64 {
        let years = months / 12.0;
        (1.0 + self.spot(years) + shift).powf(-years)
    }

    pub fn lowest_rate(&self) -> f64 {
        self.points.iter().map(|&(_, rate)| rate + self.spread).fold(f64::INFINITY, f64::min)
    }
}
