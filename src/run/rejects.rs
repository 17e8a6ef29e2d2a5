//! What is said of rejected rows.

use crate::error::{Error, ErrorKind, Result};
use crate::figures::{count, counted};
use crate::report::summary::causes;
use crate::valuation::job::Job;
use crate::valuation::stream::Valuation;

const REJECTS_PRINTED: usize = 10;

/// The first rejected rows, a line each.
pub fn first_rejects(job: &Job, valuation: &Valuation) -> String {
    let more = valuation.counted.control.total().rejected.rows.saturating_sub(REJECTS_PRINTED as u64);
    let lines = valuation.rejected.iter().take(REJECTS_PRINTED).map(|row| job.describe(row));
    let rest = (more > 0).then(|| format!("and {} more", count(more as f64)));
    lines.chain(rest).map(|line| format!("\n  {line}")).collect()
}

/// The error for a run with too many rejected rows, if it has. `where_listed` says where to see them all.
pub fn check_rejects(job: &Job, valuation: &Valuation, where_listed: &str) -> Result<()> {
    let (rejected, allowed) = (valuation.counted.control.total().rejected.rows, job.settings.max_rejects);
    if rejected <= allowed {
        return Ok(());
    }
    let by_cause = causes(&valuation.causes).filter(|_| rejected > REJECTS_PRINTED as u64);
    let by_cause = by_cause.map(|grid| format!("{grid}\n")).unwrap_or_default();
    let warnings: String = valuation.warnings.iter().map(|warning| format!("\nAlso: {warning}")).collect();
    let rows_were = counted(rejected, "row was", "rows were");
    let first = first_rejects(job, valuation);
    let message = format!(
        "{rows_were} rejected, and `portfolio.max_rejects` allows {allowed}:{first}\n{by_cause}{where_listed} Correct them, leave them out with `portfolio.keep`, or raise `max_rejects`.{warnings}"
    );
    Err(Error::new(ErrorKind::TooManyRejects, message))
}
