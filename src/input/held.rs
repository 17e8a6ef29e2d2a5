//! A table small enough to hold whole: a mortality table, a rate history, a curve or a look-up.

use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::column::{Cell, Column, Row};
use super::convention::{Decisions, Decoder};
use super::header::{self, Recogniser};
use super::number::Size;
use super::options::ReadOptions;
use super::table::{Lines, Source, Table, Wanted};
use crate::error::{Error, Result};
use crate::limits;

const BATCH_ROWS: usize = 8192;

#[derive(Debug)]
pub struct Held {
    pub table: Table,
    /// The rows below the header, without a last row of totals. A row may be shorter than the header.
    pub rows: Arc<Vec<Row>>,
    options: ReadOptions,
}

impl Held {
    pub fn read(path: &Path, options: &ReadOptions, recognise: Recogniser, most_rows: usize) -> Result<Self> {
        let table = Table::open(path, options, recognise)?;
        let (mut rows, mut cells) = (Vec::new(), 0);
        let mut keep = |row: Row| {
            cells += row.values.len();
            if rows.len() >= most_rows || cells > limits::HELD_CELLS {
                let limit = format!("{most_rows} rows and {} cells", limits::HELD_CELLS);
                return Err(Error::at_line(
                    path,
                    row.line,
                    format!("the table passes the limit of {limit}. Check that it is the right file"),
                ));
            }
            if row.filled().next().is_some() {
                rows.push(row);
            }
            Ok(())
        };
        match &table.source {
            Source::Text(file) => {
                for chunk in file.chunks(BATCH_ROWS)? {
                    file.records(chunk?)?.rows().filter(|row| row.line > file.header.line).try_for_each(&mut keep)?;
                }
            }
            Source::Sheet { rows, totals, .. } => rows.iter().chain(totals).cloned().try_for_each(&mut keep)?,
            Source::Parquet(_) => {
                let wanted: Vec<_> = (0..table.headers.len()).map(|index| Wanted { index, repeats: false }).collect();
                for batch in table.batches(&wanted, BATCH_ROWS)? {
                    let batch = batch?;
                    let values = |row| batch.columns.iter().map(|column| column.cell(row).into()).collect();
                    (0..batch.rows).try_for_each(|row| keep(Row { line: batch.lines.of(row), values: values(row) }))?;
                }
            }
        }
        rows.sort_by_key(|row| row.line);
        rows.pop_if(|last| header::is_totals(last.filled()));
        Ok(Self { table, rows: Arc::new(rows), options: options.clone() })
    }

    /// Refuses a text row with more fields than the header: an unquoted delimiter has moved its cells.
    pub fn check_widths(&self) -> Result<()> {
        let width = self.table.headers.len();
        let is_text = matches!(self.table.source, Source::Text(_));
        match self.rows.iter().find(|row| is_text && row.cells().skip(width).any(|cell| cell != Cell::Empty)) {
            Some(row) => Err(Error::at_line(&self.table.path, row.line, misshapen(row, width))),
            None => Ok(()),
        }
    }

    /// Also refuses a text row with fewer fields than the header, for a table whose rows are all alike.
    pub fn check_full_widths(&self) -> Result<()> {
        let width = self.table.headers.len();
        match self.rows.iter().find(|row| matches!(self.table.source, Source::Text(_)) && row.values.len() < width) {
            Some(row) => Err(Error::at_line(&self.table.path, row.line, misshapen(row, width))),
            None => self.check_widths(),
        }
    }

    /// Drops the notes under a table of numbers, such as its source: last rows that hold one piece of prose.
    pub fn drop_footnotes(&mut self) {
        let is_note = |row: &Row| match row.filled().collect::<Vec<_>>()[..] {
            [Cell::Text(text)] => !text.starts_with(|c: char| c.is_ascii_digit()),
            _ => false,
        };
        let rows = Arc::make_mut(&mut self.rows);
        while rows.last().is_some_and(is_note) {
            rows.pop();
        }
    }

    pub fn column(&self, index: usize) -> Column {
        Column::Rows(self.rows.clone(), 0..self.rows.len(), index)
    }

    pub fn numbers(&self, column: usize, size: Size) -> Result<Vec<f64>> {
        self.decoded(column, |decoder| decoder.numbers(size))
    }

    pub fn dates(&self, column: usize) -> Result<Vec<NaiveDate>> {
        self.decoded(column, |decoder| decoder.dates())
    }

    fn decoded<T>(&self, index: usize, decode: impl Fn(&Decoder) -> Result<T>) -> Result<T> {
        let (column, lines) = (&self.column(index), &Lines::Listed(self.rows.iter().map(|row| row.line).collect()));
        decode(&Decoder {
            table: &self.table,
            header: self.header(index),
            column,
            lines,
            options: &self.options,
            decisions: &Decisions::default(),
            rescan: &|visit| {
                visit(column, lines);
                Ok(())
            },
        })
    }

    pub fn header(&self, column: usize) -> &str {
        self.table.headers.get(column).map_or("", String::as_str)
    }

    /// An error about one cell; `problem` follows its value.
    pub fn cell_error(&self, row: usize, column: usize, problem: impl std::fmt::Display) -> Error {
        let row = &self.rows[row];
        Error::at_cell(&self.table.path, row.line, self.header(column), row.cell(column), problem)
    }
}

/// Why a row whose fields do not line up with the header cannot be read.
pub fn misshapen(row: &Row, width: usize) -> String {
    format!(
        "the row has {} fields and the header has {width}. Put quotes around any value that holds the delimiter, and keep a delimiter for each empty cell",
        row.values.len()
    )
}
