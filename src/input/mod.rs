//! Turns anybody's file into typed columns, or into an error that says where and why.
//!
//! [`table`] opens any supported file, [`convention`] decides how a column writes its numbers and dates, and
//! [`portfolio`], [`mortality`] and [`rates`] give the columns their meaning.

pub mod banded;
pub mod cell;
pub mod choice;
pub mod column;
pub mod convention;
pub mod date;
pub mod exchange_rates;
pub mod exits;
pub mod expected_totals;
pub mod files;
pub mod guard;
mod header;
pub mod held;
pub mod ifrs17;
pub mod labels;
pub mod list;
pub mod mortality;
pub mod number;
pub mod options;
pub mod other_reserves;
pub mod parquet;
mod per_cent;
pub mod portfolio;
pub mod rates;
pub mod raw_batch;
pub mod table;
pub mod text;
mod tidy;
pub mod words;
mod workbook;

#[cfg(test)]
mod tests;
