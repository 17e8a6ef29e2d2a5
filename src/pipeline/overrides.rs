//! What a caller sets beside a pipeline file.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use chrono::NaiveDate;

use crate::limits;

/// What a caller may set in place of the pipeline file. Paths are relative to the current folder.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// The date to value at.
    pub valuation_date: Option<NaiveDate>,
    /// The portfolio: a file, a folder or a glob.
    pub portfolio: Option<PathBuf>,
    /// The same for some of `portfolio.sources`, by name.
    pub sources: BTreeMap<String, PathBuf>,
    /// The folder that holds each date's results.
    pub output: Option<PathBuf>,
    /// Folders of mortality tables, rate histories and curves, searched in order.
    pub tables: Vec<PathBuf>,
    /// How many threads value policies. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// How many rows are valued at a time. It changes the memory used, and no result.
    pub batch_rows: Option<NonZeroUsize>,
    /// Values each policy alone, without compiled formulas: many times slower, and a check on the usual route.
    pub plain: bool,
    /// Writes the results even if a control fails. The manifest records it.
    pub accept_controls: bool,
}

pub fn thread_count(asked: Option<NonZeroUsize>) -> usize {
    asked.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get).min(limits::THREADS)
}
