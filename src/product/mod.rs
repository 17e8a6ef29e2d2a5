//! What a policy promises. A product and some policies give [`promises`] of money by state and month.
//!
//! A product is a [`plan`], or is [`written`] by a user and checked into [`formulas`], which mean what their
//! [`cells`] hold, and are [`compiled`] to give the same for many policies at once. Their [`layout`] makes the promises.

mod binding;
pub mod cells;
pub mod columns;
pub mod compiled;
pub mod definition;
pub mod formulas;
pub mod layout;
pub mod names;
mod paths;
pub mod plan;
pub mod policy;
pub mod promises;
pub mod running;
pub mod short_term;
pub mod slips;
mod slips_in_time;
pub mod states;
pub mod table;
pub mod written;
