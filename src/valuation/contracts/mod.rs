//! Sorts a run's policies into IFRS 17's groups, and adds up what each group expects.

mod batch;
mod models;
pub mod projection;
mod register;
pub mod request;
mod sums;
