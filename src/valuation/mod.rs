//! Policies in, reserves and totals out, a batch at a time.
//!
//! A [`job`] opens the portfolio, and [`stream`] sends its batches through every core. In each [`batch`], [`rows`] turns
//! cells into policies, the [`engine`] values them, and [`totals`] adds them up.

mod batch;
pub mod contracts;
pub mod engine;
pub mod find;
pub mod find_stored;
pub mod job;
mod long_numbers;
pub mod movement;
mod precision;
mod repeats;
mod rows;
pub mod single;
pub mod slips;
pub mod slips_in_totals;
pub mod stream;
pub mod table_builder;
pub mod totals;
mod warnings;
