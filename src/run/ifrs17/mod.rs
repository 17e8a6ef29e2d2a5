//! One IFRS 17 close, as far as its files: what it starts from, its flows, and their measurement.

mod actuals;
mod measure;
pub mod prepared;
pub mod stage;
