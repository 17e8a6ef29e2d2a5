//! Writes tables that are already whole.

use arrow_array::RecordBatch;

use super::publish::Staging;
use super::statement_sheets::FirstSheet;
use super::{csv, parquet, xlsx};
use crate::booked::views::LaidOut;
use crate::error::Result;
use crate::parallel::side_by_side;
use crate::pipeline::file::Format;
use crate::results::signature::VIEWS;

pub struct Tables<'a> {
    pub tables: Vec<(String, &'a RecordBatch)>,
    pub views: &'a [LaidOut],
    pub front: Option<FirstSheet<'a>>,
    pub formats: &'a [Format],
}

impl Tables<'_> {
    /// `None` if none is wanted.
    pub fn workbook(&self) -> Result<Option<Vec<u8>>> {
        let is_wanted = self.formats.contains(&Format::Xlsx) && (self.front.is_some() || !self.tables.is_empty());
        is_wanted.then(|| xlsx::workbook(self.front, &self.tables)).transpose()
    }

    /// Writes them as Parquet and in any other of the formats. The workbook is called `name`.
    pub fn write(&self, staging: &Staging, name: &str) -> Result<()> {
        let write = |table: &str, rows: &RecordBatch| {
            parquet::write(staging.path(&format!("{table}.parquet")), rows)?;
            if self.formats.contains(&Format::Csv) {
                csv::write(staging.path(&format!("{table}.csv")), rows)
            } else {
                Ok(())
            }
        };
        let write_files = || {
            self.tables.iter().try_for_each(|(table, rows)| write(table, rows))?;
            if !self.views.is_empty() {
                staging.add_folder_of_views()?;
            }
            self.views.iter().try_for_each(|view| write(&format!("{VIEWS}/{}", view.name), &view.rows.table()?))
        };
        if !self.formats.contains(&Format::Xlsx) {
            return write_files();
        }
        // A workbook takes as long as all the rest.
        side_by_side(
            || self.workbook()?.map_or(Ok(()), |bytes| staging.write(&format!("{name}.xlsx"), &bytes)),
            write_files,
        )
    }
}
