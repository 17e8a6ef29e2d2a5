//! The files of a run that grow as the portfolio streams past.

use arrow_array::RecordBatch;
use indexmap::IndexMap;

use crate::error::Result;
use crate::names::name_of;
use crate::pipeline::file::{Format, TableName};
use crate::report::csv::CsvWriter;
use crate::report::parquet::Compress;
use crate::report::policy_table::{PolicyTable, Rows};
use crate::report::publish::Staging;
use crate::results::record::{EXCEPTIONS, EXIT_REASONS};
use crate::valuation::job::Job;
use crate::valuation::stream::Output;
use crate::valuation::totals::control::{Exception, Status};

pub const EXCEPTION_COLUMNS: [&str; 7] = ["file", "line", "policy_id", "status", "column", "value", "reason"];

pub struct Streamed<'a> {
    staging: &'a Staging,
    paths: Vec<String>,
    has_policy_csv: bool,
    tables: IndexMap<TableName, PolicyTable>,
    exceptions: CsvWriter,
    exit_reasons: Option<CsvWriter>,
}

impl<'a> Streamed<'a> {
    /// Starts again with no files.
    pub fn new(job: &Job, staging: &'a Staging) -> Result<Self> {
        staging.reset()?;
        let has_reasons = job.settings.portfolio.iter().any(|source| source.shaping.exit_reason.is_some());
        let exit_reasons = has_reasons.then(|| CsvWriter::create(staging.path(EXIT_REASONS), &["policy_id", "reason"]));
        Ok(Self {
            staging,
            paths: job.extracts.iter().map(|extract| extract.table.path.display().to_string()).collect(),
            has_policy_csv: job.settings.reports.formats.contains(&Format::PolicyCsv),
            tables: IndexMap::new(),
            exceptions: CsvWriter::create(staging.path(EXCEPTIONS), &EXCEPTION_COLUMNS)?,
            exit_reasons: exit_reasons.transpose()?,
        })
    }

    /// For a run that is refused.
    pub fn finish_exceptions(self) -> Result<()> {
        self.exceptions.finish()
    }

    pub fn finish(self) -> Result<()> {
        [self.exceptions].into_iter().chain(self.exit_reasons).try_for_each(CsvWriter::finish)?;
        self.tables.into_values().try_for_each(PolicyTable::finish)
    }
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
            if let Some((writer, reason)) = self.exit_reasons.as_mut().zip(row.exit_reason.as_ref()) {
                writer.row(&[&row.policy_id, reason])?;
            }
            let status = if row.status == Status::Rejected { "rejected" } else { "excluded" };
            let file = self.paths[row.file].as_str();
            let line = row.line.to_string();
            self.exceptions.row(&[file, &line, &row.policy_id, status, &row.column, &row.value, &row.reason])
        })
    }
}

/// For `check`, which writes nothing.
pub struct Nowhere;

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
