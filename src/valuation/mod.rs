//! Policies in, reserves and totals out, a batch at a time.

pub mod aggregate;
mod batch;
pub mod columns;
pub mod control;
mod draft;
mod exceptions;
pub mod find;
mod groups;
pub mod job;
pub mod movement;
mod remarks;
mod repeats;
mod rows;
mod series;
pub mod single;
pub mod sum;
mod tables;
mod totals;
pub mod values;
mod warnings;
