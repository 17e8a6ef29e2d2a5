//! The range of each kind of figure, and what to say of one outside it. A number in the pipeline and a formula's
//! result meet the same range.

use crate::limits::{LARGEST_AMOUNT, LARGEST_COUNT};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bounds {
    Money,
    /// From 0 up to this, which is allowed.
    Share(f64),
    Fee,
    /// A yearly rate, which may be negative.
    Rate,
    /// One that follows the curve. Where that has a step, one month's forward rate can be far above 100% a year.
    MarketRate,
    Multiplier,
}

/// The advice for a percentage that stands where a fraction belongs.
fn as_fraction(value: f64) -> String {
    let fraction: f64 = format!("{value}e-2").parse().unwrap_or(0.0);
    if value.is_finite() && value.abs() >= 1.0 { format!(". For {value}%, write {fraction}") } else { String::new() }
}

impl Bounds {
    /// The least and the most, which are both allowed.
    pub fn range(self) -> (f64, f64) {
        match self {
            Self::Money => (0.0, LARGEST_AMOUNT),
            Self::Share(most) => (0.0, most),
            Self::Fee => (0.0, 1.0_f64.next_down()),
            Self::Rate => ((-1.0_f64).next_up(), 1.0_f64.next_down()),
            Self::MarketRate => ((-1.0_f64).next_up(), LARGEST_AMOUNT),
            Self::Multiplier => (0.0, LARGEST_COUNT),
        }
    }

    pub fn allow(self, value: f64) -> bool {
        (self.range().0..=self.range().1).contains(&value)
    }

    /// It follows the value.
    pub fn problem(self, value: f64) -> String {
        let hint = match as_fraction(value) {
            hint if !hint.is_empty() && self.allow(value / 100.0) => hint,
            _ => ". Correct it".into(),
        };
        match self {
            Self::Money if value < 0.0 => "is negative. If that means nothing is paid, write GREATEST(0, …)".into(),
            Self::Money => format!("is over the limit of {LARGEST_AMOUNT:e}. Check the formula"),
            Self::Share(most) => format!("is not a share: it must be a fraction from 0 to {most}{hint}"),
            Self::Fee => format!("is not a yearly fee: it must be a fraction from 0 to below 1{hint}"),
            Self::Rate | Self::MarketRate => {
                format!("is not a yearly rate: it must be a fraction between -1 and 1{hint}")
            }
            Self::Multiplier => {
                format!("is not a multiplier: it must be from 0 to {LARGEST_COUNT:e}. For 110%, write 1.1")
            }
        }
    }
}
