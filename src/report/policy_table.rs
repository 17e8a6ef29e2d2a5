//! A table with a row for each policy, which is written as the portfolio streams past.

use std::path::PathBuf;

use arrow_array::RecordBatch;

use super::csv::{self, CsvWriter};
use super::parquet::{self, Compress, ParquetWriter, RowGroup};
use crate::error::Result;

/// One batch, made ready on any thread.
pub struct Rows {
    encoded: RowGroup,
    as_they_are: RecordBatch,
}

impl Rows {
    pub fn new(rows: &RecordBatch, compress: Compress, may_be_csv: bool) -> Result<Self> {
        let as_they_are = if may_be_csv { rows.clone() } else { RecordBatch::new_empty(rows.schema()) };
        Ok(Self { encoded: parquet::encode(rows, compress)?, as_they_are })
    }
}

pub struct PolicyTable {
    parquet: ParquetWriter,
    /// Until the first rows have given that file its headers.
    csv_path: Option<PathBuf>,
    csv: Option<CsvWriter>,
}

impl PolicyTable {
    /// `path` is the Parquet file's.
    pub fn new(path: PathBuf, is_also_csv: bool) -> Self {
        Self { csv_path: is_also_csv.then(|| path.with_extension("csv")), csv: None, parquet: ParquetWriter::new(path) }
    }

    pub fn append(&mut self, Rows { encoded, as_they_are }: Rows) -> Result<()> {
        if let Some(path) = self.csv_path.take() {
            self.csv = Some(CsvWriter::create(path, &csv::headers(&as_they_are))?);
        }
        self.csv.iter_mut().try_for_each(|csv| csv.append(&as_they_are))?;
        self.parquet.append(encoded)
    }

    pub fn finish(self) -> Result<()> {
        self.csv.map_or(Ok(()), CsvWriter::finish)?;
        self.parquet.finish()
    }
}
