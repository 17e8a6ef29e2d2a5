//! Policies in, reserves and totals out, a batch at a time.

pub mod aggregate;
mod batch;
pub mod columns;
pub mod control;
pub mod find;
mod groups;
pub mod job;
pub mod movement;
mod repeats;
pub mod rows;
mod series;
pub mod single;
pub mod sum;
mod tables;
mod totals;
pub mod values;
