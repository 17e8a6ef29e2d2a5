//! Writes tables that are already whole.

use arrow::array::RecordBatch;

use super::publish::Staging;
use super::{csv, parquet, xlsx};
use crate::error::Result;
use crate::parallel::side_by_side;
use crate::pipeline::file::Format;

/// Writes tables as Parquet and in any other of `formats`. The workbook is called `name`.
pub fn write_tables(
    staging: &Staging,
    tables: &[(String, &RecordBatch)],
    formats: &[Format],
    name: &str,
) -> Result<()> {
    let write_files = || {
        tables.iter().try_for_each(|(table, rows)| {
            parquet::write(staging.path(&format!("{table}.parquet")), rows)?;
            if formats.contains(&Format::Csv) {
                csv::write(staging.path(&format!("{table}.csv")), rows)?;
            }
            Ok(())
        })
    };
    if !formats.contains(&Format::Xlsx) || tables.is_empty() {
        return write_files();
    }
    // A workbook takes as long as all the rest.
    side_by_side(|| staging.write(&format!("{name}.xlsx"), &xlsx::workbook(tables)?), write_files)
}
