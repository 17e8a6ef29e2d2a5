//! Values life insurance portfolios: policy reserves and liability reports from a YAML pipeline.
//!
//! Most people use the `cadangan` command. A program that embeds it can load a pipeline, run it, and value one policy:
//!
//! ```
//! use cadangan::{Overrides, Pipeline, Policy, Sex};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let results = scratch.path().to_path_buf();
//! let mut overrides = Overrides::default();
//! overrides.output = Some(results);
//! let pipeline = Pipeline::load("pipelines/monthly.yaml", &overrides)?;
//!
//! let run = pipeline.run()?;
//! assert_eq!(run.rows_valued, 3000);
//! assert!(run.folder.join("liability.parquet").exists());
//!
//! // An endowment of 100 million, 5 years into its 20.
//! let mut policy = Policy::new("DWIGUNA", Sex::Female, 35, 100_000_000.0);
//! policy.term_months = Some(240);
//! policy.duration_months = Some(60);
//! let value = pipeline.value(&policy)?;
//! println!("premium {:.0}, reserve {:.0}", value.net_premium, value.reserves["prospective"]);
//! assert!((value.terminal_reserves["prospective"][20] - 100_000_000.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod actuarial;
mod api;
mod bands;
mod basis;
mod booked;
mod cli;
mod commutation;
mod error;
mod figures;
mod formula;
mod ifrs17;
mod input;
mod limits;
mod memo;
mod money;
mod monthly;
mod names;
mod number;
mod parallel;
mod pipeline;
mod product;
mod report;
mod results;
mod run;
mod sample;
mod shell;
mod transpose;
mod used;
mod valuation;

pub use api::{Pipeline, Policy, PolicyValue, Run, Total};
pub use basis::mortality::Sex;
#[doc(hidden)]
pub use cli::main as command_line;
pub use error::{Error, ErrorKind};
pub use pipeline::Overrides;

/// Property tests that try the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
