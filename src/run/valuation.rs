//! One date's valuation, as far as its files: value, control, write.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;

use super::neighbours::Neighbours;
use super::rejects::{check_rejects, first_rejects};
use super::streamed::{EXCEPTION_COLUMNS, Nowhere, Streamed};
use crate::booked::books::Books;
use crate::error::{Error, Result};
use crate::input::files;
use crate::input::portfolio::extract::Extract;
use crate::names::name_of;
use crate::parallel::side_by_side;
use crate::pipeline::Settings;
use crate::pipeline::file::{Format, TableName};
use crate::pipeline::sources::Input;
use crate::report::publish::{self, Staging, write_whole};
use crate::report::statement::Front;
use crate::report::statement_sheets::FirstSheet;
use crate::report::summary::Summary;
use crate::report::tables::Tables;
use crate::report::{front, manifest, page};
use crate::results::folder::RUN;
use crate::results::record::EXCEPTIONS;
use crate::valuation::job::Job;
use crate::valuation::slips_in_totals::of_totals;
use crate::valuation::stream::{Progress, Valuation};
use crate::valuation::totals::control::Exception;
use crate::valuation::totals::tables::GroupTables;

/// All that a run has to say.
pub struct Valued {
    pub summary: Summary,
    pub books: Books,
    pub front: Option<Front>,
    group_tables: GroupTables,
    /// The tables that the books add.
    of_books: Vec<(TableName, RecordBatch)>,
    /// The first few.
    exceptions: Vec<Exception>,
}

pub fn folder_of(settings: &Settings) -> PathBuf {
    settings.output.join(settings.valuation_date().map_or("undated".into(), |date| date.to_string()))
}

/// Reads and values everything, and keeps only the totals.
pub fn dry_run(job: &Job, progress: Progress) -> Result<Valuation> {
    publish::check_target(&folder_of(job.settings), RUN)?;
    let valuation = job.value(|| Ok(Nowhere), progress)?.0;
    check_unchanged(job).map(|()| valuation)
}

/// Makes the reports of a dry run, as far as they can be refused.
pub fn rehearse_reports(job: &Job, valuation: Valuation) -> Result<Valued> {
    job.check(&valuation)?;
    let neighbours = Neighbours::find(job.settings, &folder_of(job.settings), false)?;
    let extracts = if neighbours.earlier.is_some() { hashed(job, &AtomicBool::new(false))? } else { Vec::new() };
    let valued = Valued::new(job, valuation, &neighbours, &extracts)?;
    valued.tables(job.settings).workbook()?;
    Ok(valued)
}

/// Writes every file of the date's folder, and publishes none.
pub fn stage(job: &Job, staging: &Staging, neighbours: &Neighbours, progress: Progress) -> Result<Valued> {
    let (mut valuation, streamed, extracts) = value_and_hash(job, staging, progress)?;
    let refusals = refusals_of(job.settings);
    let where_listed = format!("No results were written. Every such row is in {}.", refusals.display());
    if let Err(refusal) = check_rejects(job, &valuation, &where_listed) {
        streamed.finish_exceptions()?;
        write_whole(&refusals, |partial| {
            fs::rename(staging.path(EXCEPTIONS), partial).map_err(|cause| Error::writing(&refusals, cause))
        })?;
        return Err(refusal);
    }
    job.check(&valuation)?;
    if !valuation.rejected.is_empty() {
        let first = first_rejects(job, &valuation);
        valuation.warnings.push(format!("rejected rows have no reserve in these results:{first}"));
    }
    let valued = Valued::new(job, valuation, neighbours, &extracts)?;
    let Valued { summary, books, front, group_tables, exceptions, .. } = &valued;
    // The first file to be flushed waits for all that was streamed, so none is flushed before the reports are under way.
    side_by_side(
        || valued.tables(job.settings).write(staging, "report"),
        || {
            if job.settings.reports.formats.contains(&Format::Html) {
                staging.write(
                    "report.html",
                    page::of_run(job, summary, front.as_ref(), group_tables, exceptions).as_bytes(),
                )?;
            }
            streamed.finish()
        },
    )?;
    manifest::write(staging, RUN, manifest::of_run(job, summary, books, extracts))?;
    Ok(valued)
}

fn refusals_of(settings: &Settings) -> PathBuf {
    folder_of(settings).with_extension(EXCEPTIONS)
}

/// An earlier refusal's list would now mislead. Failing to remove it does not undo the results.
pub fn forget_refusal(settings: &Settings) {
    let refusals = refusals_of(settings);
    if fs::read(&refusals).is_ok_and(|bytes| bytes.starts_with(EXCEPTION_COLUMNS.join(",").as_bytes())) {
        _ = fs::remove_file(&refusals);
    }
}

impl Valued {
    fn new(job: &Job, valuation: Valuation, neighbours: &Neighbours, extracts: &[Input]) -> Result<Self> {
        let (settings, Valuation { totals, counted, rejected, excluded, causes, mut warnings, .. }) =
            (job.settings, valuation);
        let group_tables = GroupTables::new(settings, totals)?;
        check_finite(group_tables.tables.iter().map(|(_, rows)| rows))?;
        warnings.extend(of_totals(settings, &group_tables));
        let books =
            neighbours.with_them(&mut warnings, |others| Books::new(job, &counted, &group_tables, extracts, others))?;
        books.controls.enforce()?;
        warnings.extend(books.warnings.iter().chain(books.controls.problems()).cloned());
        let mut of_books = Vec::from_iter(
            books.provisions.as_ref().map(|rows| rows.table()).transpose()?.map(|rows| (TableName::Provisions, rows)),
        );
        check_finite(of_books.iter().map(|(_, rows)| rows))?;
        of_books.extend(settings.valuation_date().map(|date| (TableName::Controls, books.controls.table(date))));
        let summary = Summary::new(settings, &group_tables, counted, &causes, warnings);
        let (front, exceptions) = (front::of_run(settings, &books)?, [rejected, excluded].concat());
        Ok(Self { summary, books, front, group_tables, of_books, exceptions })
    }

    fn tables<'a>(&'a self, settings: &'a Settings) -> Tables<'a> {
        let wanted = self.group_tables.tables.iter().chain(&self.of_books).filter(|(table, _)| settings.writes(*table));
        Tables {
            tables: wanted.map(|(table, rows)| (name_of(table), rows)).collect(),
            views: &self.books.views,
            front: self.front.as_ref().map(|front| FirstSheet {
                title: &self.summary.title,
                front,
                warnings: &self.summary.warnings,
            }),
            formats: &settings.reports.formats,
        }
    }
}

fn check_unchanged(job: &Job) -> Result<()> {
    let changed = job.extracts.iter().find(|extract| extract.table.has_changed());
    let problem = "the file changed while it was being read. Run again once the export has finished";
    changed.map_or(Ok(()), |extract| Err(Error::in_file(&extract.table.path, problem)))
}

/// Without what was detected in them, which is known only once they have been read.
fn hashed(job: &Job, abandon: &AtomicBool) -> Result<Vec<Input>> {
    let input = |extract: &Extract| {
        Ok(Input {
            role: "portfolio",
            source: extract.shaping.source.as_ref().map(|source| source.name.clone()),
            path: extract.table.path.display().to_string(),
            sha256: files::sha256(&extract.table.path, abandon)?,
            content_sha256: files::sha256_of_cells(extract.table.sheet_rows()),
            detected: serde_json::Value::Null,
        })
    };
    job.extracts.iter().map(input).collect()
}

/// Values the portfolio while another thread hashes its files.
fn value_and_hash<'a>(
    job: &Job,
    staging: &'a Staging,
    progress: Progress,
) -> Result<(Valuation, Streamed<'a>, Vec<Input>)> {
    let abandon = AtomicBool::new(false);
    let (valued, inputs) = thread::scope(|scope| {
        let hashing = scope.spawn(|| hashed(job, &abandon));
        let valued =
            job.value(|| Streamed::new(job, staging), progress).inspect_err(|_| abandon.store(true, Ordering::Relaxed));
        (
            valued,
            hashing.join().unwrap_or_else(|_| {
                Err(Error::system("the portfolio could not be read for its SHA-256. Run it again"))
            }),
        )
    });
    let (valuation, streamed) = valued?;
    check_unchanged(job)?;
    let described =
        |(input, extract): (Input, &Extract)| Input { detected: serde_json::json!(extract.detected()), ..input };
    Ok((valuation, streamed, inputs?.into_iter().zip(&job.extracts).map(described).collect()))
}

fn check_finite<'a>(tables: impl Iterator<Item = &'a RecordBatch>) -> Result<()> {
    let mut figures =
        tables.flat_map(RecordBatch::columns).filter_map(|column| column.as_primitive_opt::<Float64Type>());
    let problem = "a total has no finite value, so no result was written. Check the interest rates, with their shifts";
    if figures.all(|column| column.iter().flatten().all(f64::is_finite)) { Ok(()) } else { Err(Error::input(problem)) }
}
