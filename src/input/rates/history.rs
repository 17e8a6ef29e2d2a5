//! A history of one interest rate.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::{RateFile, Read, is_unpublished};
use crate::error::Result;
use crate::input::cell::Cell;
use crate::input::choice::{Choice, Role};
use crate::input::convention::{EMPTY_DATE, UNREADABLE_DATE, half_converted, read_date, read_number};
use crate::input::date;
use crate::input::number::{Reading, Size};
use crate::input::options::ReadOptions;
use crate::input::words::{self, mentions};

const DATE_WORDS: [&str; 9] = ["date", "tanggal", "tgl", "period", "periode", "month", "bulan", "year", "tahun"];
const ROLES: [Role; 5] = [Role::Date, Role::Year, Role::Month, Role::Rate, Role::Ignore];

fn year(cell: Cell) -> Option<i32> {
    cell.label().parse().ok().filter(|year| (1900..2200).contains(year))
}

fn month(cell: Cell) -> Option<u32> {
    let text = cell.label();
    words::month(&words::plain(&text)).or(text.parse().ok()).filter(|month| (1..=12).contains(month))
}

/// A month or a year, as its first day.
fn period(cell: Cell) -> Option<NaiveDate> {
    date::read_month(&cell.label()).or_else(|| NaiveDate::from_ymd_opt(year(cell)?, 1, 1))
}

pub fn read(path: &Path, options: &ReadOptions, choice: &Choice) -> Result<Read<BTreeMap<NaiveDate, f64>>> {
    let mut file = RateFile::open(path, options, choice, &DATE_WORDS, &ROLES)?;
    let axes = file.date_columns(options)?;
    let column = file.chosen.one(Role::Rate).map_or_else(|| file.only_candidate(&file.candidates(&axes)), Ok)?;
    let listed_rows = file.held.rows.len();
    Arc::make_mut(&mut file.held.rows).retain(|row| !is_unpublished(row.cell(column)));

    let (held, mut warnings) = (&file.held, file.held.warnings.clone());
    warnings.extend(file.both([Role::Date, Role::Year]));
    warnings.extend(file.doubt_about(column, &axes));
    if file.chosen.one(Role::Month).is_some() && axes.len() == 1 {
        warnings
            .push(format!("`columns.month` has no effect on {}, without a column of years. Remove it", path.display()));
    }
    warnings.extend(half_converted(&held.table, axes[0], options));
    let (rates, unit) = file.rates(column, &mut warnings)?;
    let mut by_date = BTreeMap::new();
    for (row, (date, rate)) in file.dates(&axes)?.into_iter().zip(rates).enumerate() {
        let date = date.ok_or_else(|| {
            held.cell_error(row, axes[0], format!("is not a date {}. Write it as 2026-11-30", crate::limits::DATES))
        })?;
        if let Some((first, _)) = by_date.insert(date, (row, rate)).filter(|&(_, earlier)| earlier != rate) {
            let advice = "appears twice with different rates. Keep one rate for each date";
            let problem = file.repeated([first, row], &[&axes[..], &[column]].concat(), advice);
            return Err(held.cell_error(row, axes[0], problem));
        }
    }
    let (format, dates) = (held.describe(), held.listed(&axes));
    let mut detected = format!("{format}; dates from {dates}, rates from `{}` as {unit}", held.label(column));
    if listed_rows > held.rows.len() {
        detected += &format!("; rows without a rate: {}", listed_rows - held.rows.len());
    }
    Ok(Read { content: by_date.into_iter().map(|(date, (_, rate))| (date, rate)).collect(), detected, warnings })
}

impl RateFile<'_> {
    /// One column of dates; or the year's, the month's and perhaps the day's.
    fn date_columns(&self, options: &ReadOptions) -> Result<Vec<usize>> {
        let is_date = |cell: Cell| !matches!(read_date(cell, options), Reading::Empty | Reading::Unreadable);
        let is_number = |cell: Cell| !matches!(read_number(cell, Size::Small), Reading::Empty | Reading::Unreadable);
        let is_dated = |&column: &usize| {
            let is_named = mentions(self.held.header(column), &DATE_WORDS);
            self.mostly(column, |cell| (is_named || !is_number(cell)) && (is_date(cell) || period(cell).is_some()))
        };
        let mut dated: Vec<usize> = match self.chosen.one(Role::Date).or(self.chosen.one(Role::Year)) {
            Some(column) => vec![column],
            None => self.free_columns().filter(is_dated).collect(),
        };
        let holds_years = |column: usize| self.mostly(column, |cell| year(cell).is_some());
        if dated.len() > 1 {
            dated.retain(|&column| !holds_years(column));
        }
        let [column] = dated[..] else {
            let found = self.held.listed(&dated);
            let setting = self.setting(Role::Date, dated.first().copied());
            return Err(self.held.table.header_error(format!(
                "a history needs exactly one column of dates, and has {found}. Name it, as in {setting}"
            )));
        };
        let part = |names: &[&str], test: fn(Cell) -> bool| {
            self.free_columns().find(|&other| mentions(self.held.header(other), names) && self.mostly(other, test))
        };
        let months = part(&["month", "bulan", "bln", "periode", "period"], |cell| month(cell).is_some());
        let months = self.chosen.one(Role::Month).or(months).filter(|_| holds_years(column));
        let days = part(&["day", "tanggal", "tgl", "hari"], |cell| cell.label().parse::<u8>().is_ok());
        Ok([column].into_iter().chain(months).chain(days.filter(|_| months.is_some())).collect())
    }

    fn dates(&self, axes: &[usize]) -> Result<Vec<Option<NaiveDate>>> {
        let (rows, first) = (self.held.rows.iter(), axes[0]);
        if let Some(&months) = axes.get(1) {
            // A year is often written once, beside its first month.
            let mut latest = Cell::Empty;
            let dates = rows.map(|row| {
                latest = if row.cell(first) == Cell::Empty { latest } else { row.cell(first) };
                let day = axes.get(2).map_or(Some(1), |&days| row.cell(days).label().parse().ok())?;
                NaiveDate::from_ymd_opt(year(latest)?, month(row.cell(months))?, day)
            });
            return Ok(dates.collect());
        }
        let has_days = !self.mostly(first, |cell| period(cell).is_some());
        let dates = if has_days { self.held.dates(first)? } else { vec![EMPTY_DATE; rows.len()] };
        let is_read = |date: &NaiveDate| ![EMPTY_DATE, UNREADABLE_DATE].contains(date);
        let dates = dates.into_iter().zip(rows);
        Ok(dates.map(|(date, row)| Some(date).filter(is_read).or_else(|| period(row.cell(first)))).collect())
    }
}
