//! Writes CSV that a spreadsheet opens without running anything in it.

use std::borrow::Cow;
use std::fs::File;
use std::path::PathBuf;

use arrow_array::RecordBatch;

use super::view::View;
use crate::error::{Error, Result};
use crate::input::words::looks_like_formula;

pub struct CsvWriter {
    path: PathBuf,
    writer: csv::Writer<File>,
}

/// An apostrophe in front makes a spreadsheet show a formula's text instead of running it.
fn inert(text: &str) -> Cow<'_, [u8]> {
    if looks_like_formula(text) { Cow::Owned(format!("'{text}").into_bytes()) } else { Cow::Borrowed(text.as_bytes()) }
}

/// One row, as it would be written.
pub fn line(cells: &[&str]) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(cells.iter().map(|cell| inert(cell))).ok().and(writer.into_inner().ok()).unwrap_or_default()
}

impl CsvWriter {
    pub fn create(path: PathBuf, headers: &[impl AsRef<str>]) -> Result<Self> {
        let writer = csv::Writer::from_path(&path).map_err(|cause| Error::writing(&path, cause))?;
        let mut writer = Self { path, writer };
        writer.row(headers)?;
        Ok(writer)
    }

    pub fn row(&mut self, cells: &[impl AsRef<str>]) -> Result<()> {
        self.writer
            .write_record(cells.iter().map(|cell| inert(cell.as_ref())))
            .map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn append(&mut self, rows: &RecordBatch) -> Result<()> {
        let view = View::new(rows);
        for row in 0..view.rows {
            self.row(&view.columns.values().map(|column| column.cell(row).label()).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer
            .flush()
            .and_then(|()| super::disk::flush(self.writer.get_ref()))
            .map_err(|cause| Error::writing(&self.path, cause))
    }
}

pub fn headers(rows: &RecordBatch) -> Vec<&str> {
    rows.schema_ref().fields().iter().map(|field| field.name().as_str()).collect()
}

pub fn write(path: PathBuf, rows: &RecordBatch) -> Result<()> {
    let mut writer = CsvWriter::create(path, &headers(rows))?;
    writer.append(rows)?;
    writer.finish()
}
