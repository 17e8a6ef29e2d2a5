//! Adds policies up: by group, by year and month, and for the control totals.

pub mod control;
pub mod exact_sum;
pub mod groups;
mod period_sums;
pub mod running;
pub mod series;
pub mod tables;
