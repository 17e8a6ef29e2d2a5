//! Decides how a column writes its numbers or dates: once, for the whole column.
//!
//! The first cell in the file that can be read only one way decides. Whichever batch first needs the decision looks
//! for that cell from the top, so the outcome does not depend on the batch size or the thread count.

use std::sync::OnceLock;

use arrow_array::Array;
use chrono::{Datelike, NaiveDate};

use super::cell::Cell;
use super::column::Column;
use super::date;
use super::number::{self, Reading, Size};
use super::options::{ReadOptions, Style};
use super::raw_batch::Lines;
use super::table::Table;
use crate::error::{Error, Result, quoted};

/// Decoded cells keep their state in the value: a column of plain numbers is then one flat slice.
pub const EMPTY_NUMBER: f64 = f64::NAN;
pub const UNREADABLE_NUMBER: f64 = f64::INFINITY;
pub const EMPTY_DATE: NaiveDate = NaiveDate::MIN;
pub const UNREADABLE_DATE: NaiveDate = NaiveDate::MAX;

#[derive(Debug)]
struct Evidence {
    style: Style,
    line: u64,
    value: String,
}

/// What has been decided about one column of one file.
#[derive(Debug, Default)]
pub struct Decisions {
    /// For numbers of any size, small numbers, and dates.
    settled: [OnceLock<Result<Option<Evidence>>>; 3],
    pub meaning_of_t: OnceLock<Result<bool>>,
    pub is_boolean: OnceLock<Result<bool>>,
}

impl Decisions {
    /// In words, for `check` and the manifest.
    pub fn describe(&self) -> Option<String> {
        let found = |(index, settled): (usize, &OnceLock<Result<Option<Evidence>>>)| {
            let evidence = settled.get()?.as_ref().ok()?.as_ref()?;
            let style = if index == 2 { DATES.shows } else { NUMBERS.shows }[evidence.style as usize];
            Some(format!("{style}, as line {} shows", evidence.line))
        };
        self.settled.iter().enumerate().find_map(found)
    }
}

/// Calls its argument on the column's cells from the top of the file, until that returns true.
pub type Rescan<'a> = &'a dyn Fn(&mut dyn FnMut(&Column, &Lines) -> bool) -> Result<()>;

struct Wording {
    shows: [&'static str; 2],
    remedy: &'static str,
}

const NUMBERS: Wording =
    Wording { shows: ["a decimal point", "a decimal comma"], remedy: "`decimal: point` or `decimal: comma`" };
const DATES: Wording = Wording {
    shows: ["the day first", "the month first"],
    remedy: "`date_format: day_first` or `date_format: month_first`",
};

/// Some rows of a column, with what it takes to decide for all of them.
pub struct Decoder<'a> {
    pub table: &'a Table,
    pub header: &'a str,
    pub column: &'a Column,
    pub lines: &'a Lines,
    pub options: &'a ReadOptions,
    pub decisions: &'a Decisions,
    pub rescan: Rescan<'a>,
}

#[inline(always)]
pub fn read_number(cell: Cell, size: Size) -> Reading<f64> {
    match cell {
        Cell::Empty => Reading::Empty,
        Cell::Text(text) => number::read(text, size),
        Cell::Number(number) if number.is_finite() => Reading::Plain(number),
        Cell::Integer(integer) => Reading::Plain(integer as f64),
        Cell::Number(_) | Cell::Date(_) => Reading::Unreadable,
    }
}

#[inline(always)]
pub fn read_date(cell: Cell, options: &ReadOptions) -> Reading<NaiveDate> {
    match cell {
        Cell::Empty => Reading::Empty,
        Cell::Text(text) => date::read(text, options),
        Cell::Number(number) => date::from_number(number),
        Cell::Integer(integer) => date::from_number(integer as f64),
        Cell::Date(days) => NaiveDate::from_epoch_days(days).map_or(Reading::Unreadable, date::checked),
    }
}

/// A warning if a spreadsheet seems to have read a column's dates the wrong way round. It then makes dates of only those
/// that it can, whose days are all 12 or less, and leaves as text exactly those whose days are above 12.
pub fn half_converted(table: &Table, column: usize, options: &ReadOptions) -> Option<String> {
    let (mut text, mut swapped) = (None, None);
    for row in table.sheet_rows() {
        match (row.cell(column), read_date(row.cell(column), options)) {
            (Cell::Text(_), Reading::Only(..)) => text = text.or(Some(row)),
            (Cell::Text(_), Reading::Either(_)) => return None,
            (Cell::Text(_), _) => {}
            (_, Reading::Plain(date)) if date.day() > 12 => return None,
            (_, Reading::Plain(date)) if date.day() != date.month() => swapped = swapped.or(Some((row.line, date))),
            _ => {}
        }
    }
    let (text, (line, date)) = (text?, swapped?);
    Some(format!(
        "{}, column `{}`: the spreadsheet may have swapped day and month. It left {} on line {} as text, and made dates only where the day is 12 or less, so {date} on line {line} may have been typed as {}. Import the column again as text",
        table.path.display(),
        table.headers[column],
        quoted(text.cell(column)),
        text.line,
        NaiveDate::from_ymd_opt(date.year(), date.day(), date.month())?,
    ))
}

pub fn blank_nulls<T: Copy>(array: &dyn Array, values: &mut [T], empty: T) {
    if let Some(nulls) = array.nulls() {
        (!nulls.inner()).set_indices().for_each(|row| values[row] = empty);
    }
}

impl Decoder<'_> {
    pub fn numbers(&self, size: Size) -> Result<Vec<f64>> {
        if let Column::Numbers(array) = self.column {
            let finite = |&number: &f64| if number.is_finite() { number } else { UNREADABLE_NUMBER };
            let mut numbers: Vec<f64> = array.values().iter().map(finite).collect();
            blank_nulls(array, &mut numbers, EMPTY_NUMBER);
            return Ok(numbers);
        }
        if let Column::Wholes(array) = self.column {
            let mut numbers: Vec<f64> = array.values().iter().map(|&whole| whole.into()).collect();
            blank_nulls(array, &mut numbers, EMPTY_NUMBER);
            return Ok(numbers);
        }
        if let Column::Integers(array) = self.column {
            let mut numbers: Vec<f64> = array.values().iter().map(|&integer| integer as f64).collect();
            blank_nulls(array, &mut numbers, EMPTY_NUMBER);
            return Ok(numbers);
        }
        let blanks = [EMPTY_NUMBER, UNREADABLE_NUMBER];
        let fields = if let Column::Fields(records, rows, field) = self.column {
            Some((&**records, &rows[..], *field))
        } else {
            None
        };
        let quickly = |row: usize, style: Option<Style>| {
            let (records, rows, field) = fields?;
            match size {
                Size::Small => records.short_number(rows[row] as usize + field),
                Size::Any => records.long_number(rows[row] as usize + field, style == Some(Style::First)),
            }
        };
        self.decode(
            size as usize,
            self.options.decimal,
            &NUMBERS,
            blanks,
            quickly,
            #[inline(always)]
            |cell| read_number(cell, size),
        )
    }

    pub fn dates(&self) -> Result<Vec<NaiveDate>> {
        let blanks = [EMPTY_DATE, UNREADABLE_DATE];
        if let Column::Dates(array) = self.column {
            let date = |days: i32| {
                if let Reading::Plain(date) = read_date(Cell::Date(days), self.options) {
                    date
                } else {
                    UNREADABLE_DATE
                }
            };
            let days = array.values().iter().copied();
            let (first, last) =
                days.clone().fold((i32::MAX, i32::MIN), |(first, last), day| (first.min(day), last.max(day)));
            // A large batch has far fewer days than rows.
            let mut dates: Vec<NaiveDate> = if (last.abs_diff(first) as usize) < array.len() {
                let calendar: Vec<NaiveDate> = (first..=last).map(date).collect();
                days.map(|day| calendar[(day - first) as usize]).collect()
            } else {
                days.map(date).collect()
            };
            blank_nulls(array, &mut dates, EMPTY_DATE);
            return Ok(dates);
        }
        self.decode(
            2,
            self.options.date_format.order,
            &DATES,
            blanks,
            |_, _| None,
            #[inline(always)]
            |cell| match cell {
                Cell::Number(serial) if self.table.counts_from_1904 => {
                    date::from_number(date::serial_from_1904(serial))
                }
                Cell::Integer(serial) if self.table.counts_from_1904 => {
                    date::from_number(date::serial_from_1904(serial as f64))
                }
                _ => read_date(cell, self.options),
            },
        )
    }

    fn decode<T: Copy + std::fmt::Display>(
        &self,
        slot: usize,
        setting: Option<Style>,
        wording: &Wording,
        [empty, unreadable]: [T; 2],
        quickly: impl Fn(usize, Option<Style>) -> Option<T>,
        read: impl Fn(Cell) -> Reading<T>,
    ) -> Result<Vec<T>> {
        let evidence = || self.decisions.settled[slot].get_or_init(|| self.first_evidence(&read)).as_ref();
        let mut style = setting;
        let mut values = Vec::with_capacity(self.column.rows());
        for row in 0..self.column.rows() {
            if let Some(value) = quickly(row, style) {
                values.push(value);
                continue;
            }
            let cell = self.column.cell(row);
            let fail =
                |problem: String| Error::at_cell(&self.table.place, self.lines.of(row), self.header, cell, problem);
            let reading = read(cell);
            if style.is_none() && matches!(reading, Reading::Only(..) | Reading::Either(_)) {
                style = evidence().map_err(Error::clone)?.as_ref().map(|evidence| evidence.style);
            }
            values.push(match (reading, style) {
                (Reading::Plain(value), _) => value,
                (Reading::Only(own, value), Some(style)) if own == style => value,
                (Reading::Empty, _) => empty,
                (Reading::Unreadable, _) => unreadable,
                (Reading::Only(..), _) if setting.is_some() => unreadable,
                (Reading::Either(values), Some(style)) => values[style as usize],
                (Reading::NeedsSetting(problem), _) => return Err(fail(problem.into())),
                (Reading::Either([a, b]), None) => {
                    let remedy = wording.remedy;
                    return Err(fail(format!("could be {a} or {b}, and no other cell in the column shows which. Set {remedy}")));
                }
                (Reading::Only(own, _), _) => {
                    let earlier = evidence().map_err(Error::clone)?.as_ref();
                    let (line, value) = earlier.map_or((0, ""), |evidence| (evidence.line, &evidence.value));
                    let [this, that] = [own as usize, 1 - own as usize].map(|style| wording.shows[style]);
                    return Err(fail(format!(
                        "is written with {this}, but {} on line {line} is written with {that}. Correct the file, or set {} to reject the rows that differ",
                        quoted(value),
                        wording.remedy,
                    )));
                }
            });
        }
        Ok(values)
    }

    fn first_evidence<T>(&self, read: &dyn Fn(Cell) -> Reading<T>) -> Result<Option<Evidence>> {
        let mut found = None;
        (self.rescan)(&mut |column, lines| {
            found = column.cells().enumerate().find_map(|(row, cell)| match read(cell) {
                Reading::Only(style, _) => Some(Evidence { style, line: lines.of(row), value: cell.to_string() }),
                _ => None,
            });
            found.is_some()
        })?;
        Ok(found)
    }
}
