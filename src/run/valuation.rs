//! A run from start to finish: value, write, publish.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::Float64Type;
use indexmap::IndexMap;

use crate::error::{Error, ErrorKind, Result};
use crate::input::files;
use crate::input::portfolio::extract::Extract;
use crate::names::name_of;
use crate::parallel::side_by_side;
use crate::pipeline::Settings;
use crate::pipeline::file::{Format, TableName};
use crate::pipeline::sources::Input;
use crate::report::csv::CsvWriter;
use crate::report::grid::count;
use crate::report::parquet::Compress;
use crate::report::policy_table::{PolicyTable, Rows};
use crate::report::publish::{self, Staging, write_whole};
use crate::report::summary::{Summary, causes};
use crate::report::tables::write_tables;
use crate::report::{manifest, page, xlsx};
use crate::results::record::EXCEPTIONS;
use crate::valuation::job::Job;
use crate::valuation::slips_in_totals::of_totals;
use crate::valuation::stream::{Output, Progress, Valuation};
use crate::valuation::totals::control::{Exception, Status};
use crate::valuation::totals::tables::GroupTables;

const KIND: &str = "run";
const EXCEPTION_COLUMNS: [&str; 7] = ["file", "line", "policy_id", "status", "column", "value", "reason"];
const REJECTS_PRINTED: usize = 10;

/// The files that grow as the portfolio streams past.
struct Streamed<'a> {
    staging: &'a Staging,
    sources: Vec<String>,
    has_policy_csv: bool,
    tables: IndexMap<TableName, PolicyTable>,
    exceptions: CsvWriter,
}

impl Output for Streamed<'_> {
    type Encoded = (TableName, Rows);
    const KEEPS_TABLES: bool = true;

    fn encode(table: TableName, rows: &RecordBatch) -> Result<Self::Encoded> {
        let compress = if table == TableName::Inforce { Compress::Everything } else { Compress::Labels };
        Ok((table, Rows::new(rows, compress, table == TableName::Policies)?))
    }

    fn append(&mut self, tables: Vec<Self::Encoded>, exceptions: &[Exception]) -> Result<()> {
        for (table, rows) in tables {
            let writer = self.tables.entry(table).or_insert_with(|| {
                let path = self.staging.path(&format!("{}.parquet", name_of(table)));
                PolicyTable::new(path, self.has_policy_csv && table == TableName::Policies)
            });
            writer.append(rows)?;
        }
        exceptions.iter().try_for_each(|row| {
            let status = if row.status == Status::Rejected { "rejected" } else { "excluded" };
            let file = self.sources[row.file].as_str();
            let line = row.line.to_string();
            self.exceptions.row(&[file, &line, &row.policy_id, status, &row.column, &row.value, &row.reason])
        })
    }
}

/// For `check`, which writes nothing.
struct Nowhere;

impl Output for Nowhere {
    type Encoded = ();
    const KEEPS_TABLES: bool = false;

    fn encode(_: TableName, _: &RecordBatch) -> Result<()> {
        Ok(())
    }

    fn append(&mut self, _: Vec<()>, _: &[Exception]) -> Result<()> {
        Ok(())
    }
}

/// Reads and values everything, and keeps only the totals.
pub fn dry_run(job: &Job, progress: Progress) -> Result<Valuation> {
    publish::check_target(&folder_of(job.settings), KIND)?;
    let valuation = job.value(|| Ok(Nowhere), progress)?.0;
    check_unchanged(job).map(|()| valuation)
}

/// Makes the reports of a dry run, as far as they can be refused. Returns the warnings.
pub fn rehearse_reports(job: &Job, valuation: Valuation) -> Result<Vec<String>> {
    job.check(&valuation)?;
    let group_tables = GroupTables::new(job.settings, valuation.totals)?;
    let tables = wanted_tables(job, &group_tables)?;
    if job.settings.reports.formats.contains(&Format::Xlsx) && !tables.is_empty() {
        xlsx::workbook(&tables)?;
    }
    Ok(with_doubts_about(job, &group_tables, valuation.warnings))
}

fn with_doubts_about(job: &Job, totals: &GroupTables, mut warnings: Vec<String>) -> Vec<String> {
    warnings.extend(of_totals(job.settings, totals));
    warnings
}

fn folder_of(settings: &Settings) -> PathBuf {
    settings.output.join(settings.valuation_date().map_or("undated".into(), |date| date.to_string()))
}

fn check_unchanged(job: &Job) -> Result<()> {
    let changed = job.extracts.iter().find(|extract| extract.table.has_changed());
    let problem = "the file changed while it was being read. Run again once the export has finished";
    changed.map_or(Ok(()), |extract| Err(Error::in_file(&extract.table.path, problem)))
}

/// The first rejected rows, a line each.
pub fn first_rejects(job: &Job, valuation: &Valuation) -> String {
    let more = valuation.control.total().rejected.rows.saturating_sub(REJECTS_PRINTED as u64);
    let lines = valuation.rejected.iter().take(REJECTS_PRINTED).map(|row| job.describe(row));
    let rest = (more > 0).then(|| format!("and {} more", count(more as f64)));
    lines.chain(rest).map(|line| format!("\n  {line}")).collect()
}

/// The error for a run with too many rejected rows, if it has. `where_listed` says where to see them all.
pub fn check_rejects(job: &Job, valuation: &Valuation, where_listed: &str) -> Result<()> {
    let (rejected, allowed) = (valuation.control.total().rejected.rows, job.settings.max_rejects);
    if rejected <= allowed {
        return Ok(());
    }
    let by_cause = causes(&valuation.causes).filter(|_| rejected > REJECTS_PRINTED as u64);
    let by_cause = by_cause.map(|grid| format!("{grid}\n")).unwrap_or_default();
    let warnings: String = valuation.warnings.iter().map(|warning| format!("\nAlso: {warning}")).collect();
    let rows_were = if rejected == 1 { "1 row was".into() } else { format!("{} rows were", count(rejected as f64)) };
    let first = first_rejects(job, valuation);
    let message = format!(
        "{rows_were} rejected, and `portfolio.max_rejects` allows {allowed}:{first}\n{by_cause}{where_listed} Correct them, leave them out with `portfolio.keep`, or raise `max_rejects`.{warnings}"
    );
    Err(Error::new(ErrorKind::TooManyRejects, message))
}

/// Returns the summary and the folder of results.
pub fn run(job: &Job, progress: Progress) -> Result<(Summary, PathBuf)> {
    let settings = job.settings;
    let folder = folder_of(settings);
    let refusals = folder.with_extension(EXCEPTIONS);
    let staging = Staging::begin(&folder, KIND)?;
    let (mut valuation, streamed, inputs) = value_and_hash(job, &staging, progress)?;

    let where_listed = format!("No results were written. Every such row is in {}.", refusals.display());
    if let Err(refusal) = check_rejects(job, &valuation, &where_listed) {
        streamed.exceptions.finish()?;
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
    let Valuation { totals, control, rejected, excluded, causes, warnings, .. } = valuation;
    let group_tables = GroupTables::new(settings, totals)?;
    let summary =
        Summary::new(settings, &group_tables, control, &causes, with_doubts_about(job, &group_tables, warnings));
    let (tables, formats) = (wanted_tables(job, &group_tables)?, &settings.reports.formats);
    // The first file to be flushed waits for all that was streamed, so none is flushed before the reports are under way.
    side_by_side(
        || write_tables(&staging, &tables, formats, "report"),
        || {
            if formats.contains(&Format::Html) {
                let exceptions: Vec<Exception> = rejected.into_iter().chain(excluded).collect();
                staging.write("report.html", page::of_run(job, &summary, &group_tables, &exceptions).as_bytes())?;
            }
            streamed.exceptions.finish()?;
            streamed.tables.into_values().try_for_each(PolicyTable::finish)
        },
    )?;
    manifest::write(&staging, KIND, manifest::of_run(job, &summary, inputs))?;
    staging.publish()?;
    if fs::read(&refusals).is_ok_and(|bytes| bytes.starts_with(EXCEPTION_COLUMNS.join(",").as_bytes())) {
        // An earlier refusal's list would now mislead; failing to remove it does not undo the results.
        _ = fs::remove_file(&refusals);
    }
    Ok((summary, folder))
}

/// Values the portfolio while another thread hashes its files.
fn value_and_hash<'a>(
    job: &Job,
    staging: &'a Staging,
    progress: Progress,
) -> Result<(Valuation, Streamed<'a>, Vec<Input>)> {
    let paths: Vec<&PathBuf> = job.extracts.iter().map(|extract| &extract.table.path).collect();
    let sources: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    let new_output = || {
        staging.reset()?;
        let exceptions = CsvWriter::create(staging.path(EXCEPTIONS), &EXCEPTION_COLUMNS)?;
        let has_policy_csv = job.settings.reports.formats.contains(&Format::PolicyCsv);
        Ok(Streamed { staging, has_policy_csv, sources: sources.clone(), tables: IndexMap::new(), exceptions })
    };
    let abandon = AtomicBool::new(false);
    let (valued, hashes) = thread::scope(|scope| {
        let hashing =
            scope.spawn(|| paths.iter().map(|path| files::sha256(path, &abandon)).collect::<Result<Vec<_>>>());
        let valued = job.value(new_output, progress).inspect_err(|_| abandon.store(true, Ordering::Relaxed));
        (valued, hashing.join().unwrap_or_else(|_| Err(Error::system("hashing the portfolio failed"))))
    });
    let (valuation, streamed) = valued?;
    check_unchanged(job)?;
    let input = |((extract, path), sha256): ((&Extract, String), String)| Input {
        role: "portfolio",
        source: extract.shaping.source.as_ref().map(|source| source.name.clone()),
        path,
        sha256,
        detected: serde_json::json!(extract.detected()),
    };
    Ok((valuation, streamed, job.extracts.iter().zip(sources.clone()).zip(hashes?).map(input).collect()))
}

fn wanted_tables<'a>(job: &Job, group_tables: &'a GroupTables) -> Result<Vec<(String, &'a RecordBatch)>> {
    let columns = group_tables.tables.iter().flat_map(|(_, rows)| rows.columns());
    let mut figures = columns.filter_map(|column| column.as_primitive_opt::<Float64Type>());
    if !figures.all(|column| column.iter().flatten().all(f64::is_finite)) {
        let problem =
            "a total has no finite value, so no result was written. Check the interest rates, with their shifts";
        return Err(Error::input(problem));
    }
    let wanted = group_tables.tables.iter().filter(|(table, _)| job.settings.writes(*table));
    Ok(wanted.map(|(table, rows)| (name_of(table), rows)).collect())
}
