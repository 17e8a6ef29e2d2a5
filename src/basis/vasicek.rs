//! The Vasicek model, `dr = speed·(mean − r)·dt + volatility·dW`, and its fit to a rate history.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use super::calendar::month_number;

/// Two parameters and a residual need three pairs.
const FEWEST_POINTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vasicek {
    pub speed: f64,
    pub mean: f64,
    pub volatility: f64,
    pub initial: f64,
}

impl Vasicek {
    pub fn expected_rate(&self, years: f64) -> f64 {
        let remembered = (-self.speed * years).exp();
        self.initial * remembered + self.mean * (1.0 - remembered)
    }

    pub fn standard_deviation(&self, years: f64) -> f64 {
        self.volatility * (years * mean_decay(2.0 * self.speed * years)).sqrt()
    }
}

/// `(1 − e^(−x)) / x`, which stays exact as the speed goes to zero.
pub(super) fn mean_decay(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { -(-x).exp_m1() / x }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Step {
    #[default]
    Month,
    Year,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Estimator {
    #[default]
    Exact,
    Weighted,
}

#[derive(Clone, Copy, Debug)]
pub struct FitOptions {
    pub from: Option<NaiveDate>,
    pub to: Option<NaiveDate>,
    pub step: Step,
    pub estimator: Estimator,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Fit {
    #[serde(flatten)]
    pub model: Vasicek,
    pub mape: f64,
    pub grade: &'static str,
    pub points: usize,
}

/// Whether the entries are whole years apart. Each is then its year's rate, on whatever day it is dated.
pub fn is_yearly(history: &BTreeMap<NaiveDate, f64>) -> bool {
    let mut pairs = history.keys().zip(history.keys().skip(1));
    history.len() > 1 && pairs.all(|(date, next)| date.month() == next.month() && date.year() != next.year())
}

/// The rate standing at the end of each month of the window, or the averages of those by calendar year.
///
/// A rate stands until the next one, so a month without an entry keeps the rate before it, even one set before the
/// window. The series stops at the history's last entry: nothing says that its rate still stood after that.
pub fn observations(history: &BTreeMap<NaiveDate, f64>, options: &FitOptions) -> Vec<f64> {
    let to = options.to.unwrap_or(NaiveDate::MAX);
    let months_each = if is_yearly(history) { 12 } else { 1 };
    let by_month: BTreeMap<i32, f64> =
        history.range(..=to).map(|(date, rate)| (month_number(*date) / months_each * months_each, *rate)).collect();
    let (Some(&earliest), Some(&latest)) = (by_month.keys().next(), history.keys().next_back()) else {
        return Vec::new();
    };
    let last = if months_each == 12 {
        by_month.keys().next_back().map_or(earliest, |january| january + 11)
    } else {
        month_number(latest.min(to))
    };
    let months = options.from.map_or(earliest, month_number).max(earliest)..=last;
    let standing = months.filter_map(|month| Some((month / 12, *by_month.range(..=month).next_back()?.1)));
    let standing: Vec<(i32, f64)> = standing.collect();
    let periods = standing.chunk_by(|a, b| options.step == Step::Year && a.0 == b.0);
    periods.map(|months| months.iter().map(|(_, rate)| rate).sum::<f64>() / months.len() as f64).collect()
}

/// Regresses each rate on the one before. The error says why there is no fit, and what to change.
pub fn fit(rates: &[f64], step: Step, estimator: Estimator) -> Result<Fit, String> {
    if rates.len() < FEWEST_POINTS {
        return Err(format!(
            "too few points: the period has {}, and a fit needs at least {FEWEST_POINTS}. Widen `from` and `to`, or use monthly steps",
            rates.len()
        ));
    }
    if let Some(rate) = rates.iter().find(|&&rate| rate <= 0.0 && estimator == Estimator::Weighted) {
        return Err(format!(
            "the history has a rate of zero or less ({rate}), and the `weighted` estimator divides by each rate. Use `exact`"
        ));
    }
    let pairs = || rates.windows(2).map(|pair| (pair[0], pair[1]));
    let weight = |x: f64| if estimator == Estimator::Weighted { 1.0 / x } else { 1.0 };
    let total = |term: &dyn Fn(f64, f64) -> f64| pairs().map(|(x, y)| weight(x) * term(x, y)).sum::<f64>();
    let weights = total(&|_, _| 1.0);
    let (mean_x, mean_y) = (total(&|x, _| x) / weights, total(&|_, y| y) / weights);
    let spread = total(&|x, _| (x - mean_x).powi(2));
    let b = total(&|x, y| (x - mean_x) * (y - mean_y)) / spread;
    let a = mean_y - b * mean_x;
    let remedy = "Choose another period, or give the parameters yourself";
    if spread / weights < 1e-24 {
        return Err(format!("the history shows no mean reversion: the rate does not move in this period. {remedy}"));
    }
    // A steady climb has a slope of exactly 1, which rounding must not carry inside the range.
    if !(b > 0.0 && b < 1.0 - 1e-10) {
        return Err(format!(
            "the history shows no mean reversion: the slope of each rate on the one before is {b:.4}, outside 0 to 1. {remedy}"
        ));
    }

    let (count, years) = ((rates.len() - 1) as f64, if step == Step::Year { 1.0 } else { 1.0 / 12.0 });
    let squares: f64 = pairs().map(|(x, y)| (y - a - b * x).powi(2)).sum();
    let (speed, variance) = match estimator {
        Estimator::Exact => (-b.ln() / years, -2.0 * b.ln() / years * squares / count / (1.0 - b * b)),
        Estimator::Weighted => ((1.0 - b) / years, squares / ((count - 2.0) * years)),
    };
    // A rate of zero has no percentage error.
    let errors: Vec<f64> = pairs().filter(|&(_, y)| y != 0.0).map(|(x, y)| ((y - a - b * x) / y).abs()).collect();
    let mape = errors.iter().sum::<f64>() / errors.len().max(1) as f64;
    let grade = match mape {
        ..0.1 => "accurate",
        ..0.2 => "good",
        ..=0.5 => "fair",
        _ => "poor",
    };
    let model = Vasicek { speed, mean: a / (1.0 - b), volatility: variance.sqrt(), initial: rates[rates.len() - 1] };
    Ok(Fit { model, mape, grade, points: rates.len() })
}
