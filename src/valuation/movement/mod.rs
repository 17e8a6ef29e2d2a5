//! Why the liability changed between two runs. It needs nothing but their result folders.

pub mod by_group;
pub mod causes;
pub mod comparison;
mod differences;
mod experience;
mod follower;
mod ledger;
mod opening;
mod revaluing;
pub mod steps;
pub mod stored;
mod tables;
mod translate;
mod warnings;
