//! What a policy promises. A product and some policies give [`promises`] of money by state and month.
//!
//! A product is a [`plan`], or is [`written`] by a user and checked into [`formulas`], which mean what their
//! [`cells`] hold, and are [`compiled`] to give the same for many policies at once. Their [`layout`] makes the promises.
//! What is [`shared`] by all products, such as an assumption, is [`bound`] in each product's own [`scope`].

pub mod assumed;
mod binding;
pub mod bound;
pub mod bounds;
pub mod case;
pub mod cells;
pub mod columns;
pub mod compiled;
pub mod definition;
pub mod formulas;
pub mod fund;
pub mod gpv_formulas;
pub mod layout;
pub mod library;
pub mod names;
pub mod paced;
mod paths;
pub mod plan;
pub mod policy;
pub mod promises;
pub mod running;
pub mod scope;
pub mod shared;
pub mod short_term;
pub mod slips;
mod slips_in_fund;
pub mod slips_in_size;
mod slips_in_time;
pub mod states;
pub mod table;
pub mod table_file;
mod typing;
pub mod written;
