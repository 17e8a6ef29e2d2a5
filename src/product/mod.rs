//! What a policy promises. A product and a policy give a [`sheet::Sheet`] of money by state and month.
//!
//! A plan is a ready-made sheet ([`plan`]). Any other product is [`written`] as formulas, checked into a [`design`],
//! worked out in [`cells`], and given its [`layout`].

mod binding;
pub mod cells;
pub mod columns;
pub mod design;
pub mod layout;
pub mod names;
pub mod offered;
mod paths;
pub mod plan;
pub mod policy;
pub mod running;
pub mod sheet;
pub mod short_term;
pub mod slips;
mod slips_in_time;
pub mod states;
pub mod table;
pub mod written;
