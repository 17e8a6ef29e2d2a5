//! The same figures as `actuarial/`, sooner. Nothing here decides a figure: the methods' rules are those of
//! `actuarial/method.rs`, nothing is approximated, and the tests hold every result equal to the plain engine's.
//!
//! - [`plans`] values the five ready-made plans on shared commutation frames.
//! - [`designs`] compiles products that are written as formulas.
//! - [`gpv`] is the gross premium valuation of both.
//! - [`recursion`] and [`forecast`] go backwards and forwards over a sheet, in [`lanes`], on the rates of a [`chain`].

mod chain;
pub mod designs;
mod first_lane;
mod forecast;
mod gpv;
pub mod lanes;
mod moves;
pub mod plans;
mod rates;
mod recursion;
mod trail;
mod values;
mod year;

#[cfg(test)]
mod tests;
