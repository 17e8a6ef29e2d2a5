//! The mathematics: mortality, interest, commutation, plans and methods. Nothing here reads or writes a file.
//!
//! Time is counted in months from issue, and amounts are per unit sum assured unless a name says otherwise.

pub mod calendar;
pub mod cashflow;
pub mod contract;
pub mod curve;
mod death_rates;
pub mod discounting;
pub mod frame;
pub mod gpv;
pub mod interest;
pub mod method;
pub mod model;
pub mod mortality;
pub mod plan;
pub mod policy;
pub mod pricer;
pub mod projection;
pub mod projector;
pub mod reserve;
pub mod rollforward;
pub mod simulation;
pub mod terms;
pub mod vasicek;

#[cfg(test)]
mod tests;

/// The entry for a policy year (counted from 0) in a list whose last entry goes on; 0 for an empty list.
pub fn by_year(values: &[f64], year: usize) -> f64 {
    values.get(year).or(values.last()).copied().unwrap_or(0.0)
}

/// A choice that differs at random from one policy to the next, made without a branch to mispredict.
#[inline(always)]
fn choose(condition: bool, yes: f64, no: f64) -> f64 {
    [no, yes][usize::from(condition)]
}

/// The name that a setting has in the pipeline file.
pub fn name_of(setting: impl serde::Serialize) -> String {
    serde_json::to_value(setting).ok().and_then(|value| value.as_str().map(String::from)).unwrap_or_default()
}
