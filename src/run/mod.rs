//! The jobs that write folders of results, from start to finish.

pub mod history;
pub mod ifrs17;
pub mod jobs;
mod movement;
mod neighbours;
pub mod rejects;
pub mod sign;
mod streamed;
pub mod valuation;
