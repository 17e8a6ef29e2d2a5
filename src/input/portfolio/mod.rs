//! One file of a portfolio: its columns matched to their meanings, and its rows shaped a batch at a time.

pub(super) mod advice;
pub mod definition;
mod doubts;
pub mod evaluate;
pub mod extract;
pub mod field;
mod fit;
mod frames;
mod looking_up;
pub mod lookup;
mod lookup_key;
pub mod matching;
pub mod own_totals;
pub mod scope;
pub mod sexes;
pub mod shape;
pub mod shaping;
pub mod side_table;
mod slips;
mod steps;
mod summing;
