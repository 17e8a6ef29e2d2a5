//! A table small enough to hold whole: a mortality table, a rate history, a curve or a look-up.

use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::cell::{Cell, Row};
use super::column::Column;
use super::convention::{Decisions, Decoder, UNREADABLE_DATE, read_number};
use super::header::{self, Recogniser};
use super::number::{Size, as_fraction};
use super::options::ReadOptions;
use super::per_cent;
use super::raw_batch::{Lines, Wanted};
use super::table::{Source, Table};
use super::words;
use crate::error::{Error, Result, listed};
use crate::limits;

const BATCH_ROWS: usize = 8192;

#[derive(Debug)]
pub struct Held {
    pub table: Table,
    /// The rows below the header, without a last row of totals. A row may be shorter than the header.
    pub rows: Arc<Vec<Row>>,
    /// That row, if there was one.
    pub totals: Option<Row>,
    pub options: ReadOptions,
    /// The rows that `skip` took, which may say the units.
    pub(super) skipped: Vec<Row>,
    /// The columns under `ignore`, and those in which `where` leaves one value.
    pub ignored: Vec<usize>,
    pub narrowed: Vec<usize>,
    /// The date that `latest` picked.
    pub(super) picked: Option<NaiveDate>,
    pub warnings: Vec<String>,
    in_per_cent: per_cent::Cells,
}

impl Held {
    /// The table after `skip`. It is ready once [`Self::tidy_rows`] or [`Self::tidy_numbers`] has followed.
    pub fn open(path: &Path, options: &ReadOptions, recognise: Recogniser, most_rows: usize) -> Result<Self> {
        let table = Table::open(path, options, &|header| recognise(header) || options.tidying.speaks_of(header))?;
        let (mut rows, mut cells) = (Vec::new(), 0);
        let mut keep = |row: Row| {
            cells += row.values.len();
            if rows.len() >= most_rows || cells > limits::HELD_CELLS {
                let limit = format!("{most_rows} rows and {} cells", limits::HELD_CELLS);
                let problem = format!("the table is over the limit of {limit}. Check that it is the right file");
                return Err(Error::at_line(path, row.line, problem));
            }
            if row.filled().next().is_some() && !header::is_mark(row.filled()) {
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
                let wanted: Vec<_> = table.columns().map(|index| Wanted { index, repeats: false }).collect();
                for batch in table.batches(&wanted, BATCH_ROWS)? {
                    let batch = batch?;
                    let values = |row| batch.columns.iter().map(|column| column.cell(row).into()).collect();
                    (0..batch.rows).try_for_each(|row| keep(Row { line: batch.lines.of(row), values: values(row) }))?;
                }
            }
        }
        rows.sort_by_key(|row| row.line);
        let totals =
            rows.pop_if(|last| header::is_totals(last.filled()) && last.filled().count() < table.headers.len());
        let mut held = Self {
            warnings: table.idle_settings(options).into_iter().map(|(_, warning)| warning).collect(),
            in_per_cent: table.cells_in_per_cent()?,
            table,
            rows: Arc::new(rows),
            options: options.clone(),
            totals,
            skipped: Vec::new(),
            ignored: Vec::new(),
            narrowed: Vec::new(),
            picked: None,
        };
        held.skip();
        Ok(held)
    }

    /// What was detected, in words.
    pub fn describe(&self) -> String {
        self.table.describe() + &self.picked.map(|date| format!(", rows of {date}")).unwrap_or_default()
    }

    /// The text above the header.
    pub fn title(&self) -> String {
        self.table.title_texts().collect::<Vec<_>>().join(" ")
    }

    /// A column's header, with what the rows that were skipped say under it.
    pub fn full_header(&self, column: usize) -> String {
        // A cell that is merged over several columns fills only the first.
        let nearest = self
            .skipped
            .iter()
            .filter_map(|row| row.cells().take(column + 1).filter(|&cell| cell != Cell::Empty).last());
        let under = nearest.filter_map(|cell| if let Cell::Text(text) = cell { Some(text) } else { None });
        [self.header(column)].into_iter().chain(under).collect::<Vec<_>>().join(" ")
    }

    /// Whether a cell gives its own unit, as `5%` does. It has then been read as a fraction already.
    pub fn has_sign(&self, row: usize, column: usize) -> bool {
        match self.cell(row, column) {
            Cell::Text(text) => text.contains(['%', '‰']),
            Cell::Empty => false,
            _ => self.in_per_cent.contains_key(&(self.rows[row].line, column)),
        }
    }

    /// A column's numbers as fractions, where those without a sign are a share of `per`.
    pub fn in_unit(&self, column: usize, numbers: Vec<f64>, per: u32) -> Vec<f64> {
        let per = |row: usize| match self.in_per_cent.get(&(self.rows[row].line, column)) {
            Some(&shown) if !matches!(self.cell(row, column), Cell::Text(_)) => shown,
            _ if self.has_sign(row, column) => 1,
            _ => per,
        };
        let fraction = |(row, number): (usize, f64)| {
            if per(row) == 1 || !number.is_finite() { number } else { as_fraction(number, per(row)) }
        };
        numbers.into_iter().enumerate().map(fraction).collect()
    }

    /// For a table in which no date is read, unless `where` or `latest` picks one.
    pub fn note_idle_date_settings(&mut self) {
        let mut wanted = self.options.tidying.conditions.iter().flat_map(|(_, values)| values);
        let reads_dates = self.picked.is_some() || wanted.any(|value| value.parse::<NaiveDate>().is_ok());
        let idle = self.options.given.iter().filter(|key| ["date_format", "time_zone"].contains(key) && !reads_dates);
        self.warnings.extend(idle.map(|key| self.options.idle_in(key, &self.table.path, "in which no date is read")));
    }

    /// What is said of every row: the values that `where` has picked, and that of a column of units.
    pub fn said_of_every_row(&self) -> String {
        let is_of_units = |column: usize| {
            words::mentions(self.header(column), &["unit", "units", "satuan"])
                && self.rows.windows(2).all(|pair| pair[0].cell(column) == pair[1].cell(column))
        };
        let columns = self.table.columns().filter(|&column| self.narrowed.contains(&column) || is_of_units(column));
        columns.filter_map(|column| Some(self.rows.first()?.cell(column).to_string())).collect::<Vec<_>>().join(" ")
    }

    /// A column's header, or its place if that does not tell it from the others.
    pub fn label(&self, column: usize) -> String {
        let header = self.header(column);
        let is_own = !header.is_empty() && self.table.headers.iter().filter(|other| *other == header).count() == 1;
        if is_own { header.into() } else { format!("column {}", column + 1) }
    }

    /// The labels of these columns, as a message lists them.
    pub fn listed(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&column| self.label(column)))
    }

    /// The numbers in a column, in whichever way they read; none if most of its cells are words. It is for judging a
    /// column that will not be used.
    pub fn rough_numbers(&self, column: usize) -> Vec<f64> {
        let cells = self.cells(column).filter(|cell| *cell != Cell::Empty);
        let number = |cell| read_number(cell, Size::Any).possible().map(|[first, _]| first);
        let decided =
            self.numbers(column, Size::Any).map(|all| all.into_iter().filter(|number| number.is_finite()).collect());
        let numbers: Vec<f64> = decided.unwrap_or_else(|_| cells.clone().filter_map(number).collect());
        if 2 * numbers.len() > cells.count() { numbers } else { Vec::new() }
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        self.rows[row].cell(column)
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = Cell<'_>> + Clone {
        self.rows.iter().map(move |row| row.cell(column))
    }

    /// Some cells of a row, as one text.
    pub fn spelled(&self, row: usize, columns: &[usize]) -> String {
        columns.iter().map(|&column| self.cell(row, column).to_string()).collect::<Vec<_>>().join(" | ")
    }

    pub fn column(&self, index: usize) -> Column {
        Column::Rows(self.rows.clone(), 0..self.rows.len(), index)
    }

    pub fn numbers(&self, column: usize, size: Size) -> Result<Vec<f64>> {
        self.numbers_beside(column, &[column], size)
    }

    /// Any of the columns that are `alike` may show which decimal mark this one has.
    pub fn numbers_beside(&self, column: usize, alike: &[usize], size: Size) -> Result<Vec<f64>> {
        self.decoded(column, alike, |decoder| decoder.numbers(size))
    }

    pub fn dates(&self, column: usize) -> Result<Vec<NaiveDate>> {
        self.decoded(column, &[column], |decoder| decoder.dates())
    }

    /// The same for dates that pick rows, where one that cannot be read would lose its row.
    pub fn key_dates(&self, column: usize) -> Result<Vec<NaiveDate>> {
        let dates = self.dates(column)?;
        let Some(row) = dates.iter().position(|&date| date == UNREADABLE_DATE) else { return Ok(dates) };
        let problem = format!("is not a date {}. Correct it, or check `date_format`", limits::DATES);
        Err(self.cell_error(row, column, problem))
    }

    fn decoded<T>(&self, index: usize, alike: &[usize], decode: impl Fn(&Decoder) -> Result<T>) -> Result<T> {
        let (column, lines) = (&self.column(index), &Lines::Listed(self.rows.iter().map(|row| row.line).collect()));
        decode(&Decoder {
            table: &self.table,
            header: self.header(index),
            column,
            lines,
            options: &self.options,
            decisions: &Decisions::default(),
            rescan: &|visit| {
                _ = alike.iter().any(|&other| visit(&self.column(other), lines));
                Ok(())
            },
        })
    }

    pub fn header(&self, column: usize) -> &str {
        self.table.headers.get(column).map_or("", String::as_str)
    }

    /// An error about one cell; `problem` follows its value.
    pub fn cell_error(&self, row: usize, column: usize, problem: impl std::fmt::Display) -> Error {
        let (problem, row) = (format!("{problem}{}", self.offer_to_skip(row)), &self.rows[row]);
        Error::at_cell(&self.table.place, row.line, self.header(column), row.cell(column), problem)
    }
}

/// Why a row whose fields do not line up with the header cannot be read.
pub fn misshapen(row: &Row, width: usize) -> String {
    format!(
        "the row has {} fields and the header has {width}. Put quotes around any value that holds the delimiter, and keep a delimiter for each empty cell. If the cells are separated by another character, name it with `delimiter`",
        row.values.len()
    )
}
