//! Turns a row into a policy, or says exactly why it is not one.

pub mod decoded;
pub mod doubts;
pub mod draft;
mod passes;
mod ranges;
mod rules;
mod shared_cells;
mod terms;
pub mod unvalued;
