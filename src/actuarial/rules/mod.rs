//! The rules: each gives some columns of a sheet, and is written here alone.

pub mod benefits;
pub mod commission;
pub mod discount;
pub mod events;
pub mod expenses;
pub mod lapses;
pub mod premiums;
pub mod surrender_value;
