//! What an IFRS 17 close shows: its tables, its statements, and one group in live formulas.

pub mod front;
pub mod live;
pub mod tables;
