//! IFRS 17's measurement: each group's expected flows and actuals go in, and its balances come out.
//!
//! It knows no policy and no engine. [`general`] is the standard's general model, a function to a step. Numbers in
//! brackets are the standard's paragraphs. A treaty is measured as its reinsurer sees it, and its signs are reversed
//! only in the results.

pub mod actuals;
pub mod balances;
pub mod close;
pub mod discount;
pub mod flows;
pub mod general;
pub mod group;
pub mod period;
mod premium_allocation;
pub mod reconciliation;
mod reinsurance;
pub mod results;
