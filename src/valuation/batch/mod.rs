//! One batch on its way: its rows are judged, and those that stand are added to the tables and the totals.

pub mod contribution;
mod doubts;
mod exceptions;
mod grouping;
pub mod judge;
pub mod opened;
mod tables;
