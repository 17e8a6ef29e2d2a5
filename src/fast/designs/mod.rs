//! Products written as formulas. Their formulas are compiled, and their sheets go through the recursion in lanes.
//!
//! Nothing here decides that a policy has a fault. Whatever is out of the ordinary gives `None`, and the plain code then
//! values that policy or says what is wrong with it.

mod compile;
mod compiled;
mod contract;
pub mod engine;
mod evaluate;
mod layout;
mod operators;
mod priced;
mod reserve;
mod sheets;
mod step;
mod streams;

#[cfg(test)]
mod tests;
