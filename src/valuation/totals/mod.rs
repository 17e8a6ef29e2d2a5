//! Adds policies up: by group, by year and month, and for the control totals.

pub mod by_cell;
mod by_kind;
pub mod by_lane;
pub mod control;
mod distribution;
pub mod exact_sum;
pub mod groups;
pub mod period_sums;
pub mod running;
pub mod series;
pub mod slots;
pub mod tables;
mod timeline;
