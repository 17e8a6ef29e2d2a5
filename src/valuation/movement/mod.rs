//! Why the liability changed between two runs. It needs nothing but their result folders.

mod by_group;
pub mod comparison;
mod follower;
mod ledger;
mod opening;
pub mod steps;
pub mod stored;
mod tables;
mod translate;
mod warnings;
