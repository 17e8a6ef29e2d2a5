//! Why the liability changed between two runs. It needs nothing but their result folders.

pub mod comparison;
mod explain;
mod ledger;
mod opening;
pub mod steps;
pub mod stored;
mod translate;
mod warnings;
