//! Interest rate histories and spot curves.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::NaiveDate;

use super::column::Cell;
use super::convention::{EMPTY_DATE, UNREADABLE_DATE, read_date, read_number};
use super::held::Held;
use super::number::{Reading, Size};
use super::options::ReadOptions;
use super::{date, words};
use crate::error::{Result, choices, listed, quoted};
use crate::limits;

const DATE_WORDS: [&str; 9] = ["date", "tanggal", "tgl", "period", "periode", "month", "bulan", "year", "tahun"];
const TENOR_WORDS: [&str; 9] = ["tenor", "term", "maturity", "year", "years", "tahun", "jangka", "months", "bulan"];
const RATE_WORDS: [&str; 8] = ["rate", "bunga", "yield", "spot", "interest", "imbal", "rr", "%"];

fn mentions(header: &str, known: &[&str]) -> bool {
    words::split(header).iter().any(|word| known.contains(&word.as_str()))
}

fn read(path: &Path, options: &ReadOptions, axis: &[&str], rate_column: Option<&str>) -> Result<Held> {
    let is_named = |header: &str| rate_column.is_some_and(|name| words::plain(name) == words::plain(header));
    let recognise = |header: &str| mentions(header, axis) || mentions(header, &RATE_WORDS) || is_named(header);
    let mut held = Held::read(path, options, &recognise, limits::RATE_ROWS)?;
    held.drop_footnotes();
    held.check_widths()?;
    if held.rows.is_empty() {
        return Err(held.table.header_error("there are no rates under the header. Check that it is the right file"));
    }
    Ok(held)
}

/// Whether most of a column's cells pass a test. One bad cell is then reported as such, not as a missing column.
fn mostly(held: &Held, column: usize, test: impl Fn(Cell) -> bool) -> bool {
    2 * held.rows.iter().filter(|row| test(row.cell(column))).count() > held.rows.len()
}

/// The history, and what was detected.
pub fn read_history(
    path: &Path,
    options: &ReadOptions,
    rate_column: Option<&str>,
) -> Result<(BTreeMap<NaiveDate, f64>, String)> {
    let held = read(path, options, &DATE_WORDS, rate_column)?;
    let year = |cell: Cell| cell.label().parse().ok().filter(|year| (1900..2200).contains(year));
    let period = |cell: Cell| date::read_month(&cell.label()).or_else(|| NaiveDate::from_ymd_opt(year(cell)?, 1, 1));
    let is_date = |cell: Cell| !matches!(read_date(cell, options), Reading::Empty | Reading::Unreadable);
    let is_number = |cell: Cell| !matches!(read_number(cell, Size::Small), Reading::Empty | Reading::Unreadable);
    let is_dated = |&column: &usize| {
        let is_named = mentions(held.header(column), &DATE_WORDS);
        mostly(&held, column, |cell| (is_named || !is_number(cell)) && (is_date(cell) || period(cell).is_some()))
    };
    let mut dated: Vec<usize> = (0..held.table.headers.len()).filter(is_dated).collect();
    if dated.len() > 1 {
        dated.retain(|&column| !mostly(&held, column, |cell| year(cell).is_some()));
    }
    let [date_column] = dated[..] else {
        let found = listed(dated.iter().map(|&column| held.header(column)));
        return Err(held.table.header_error(format!("a history needs exactly one column of dates, and has {found}")));
    };

    let (rate_column, rates, unit) = rates(&held, date_column, rate_column)?;
    let mut by_date = BTreeMap::new();
    let has_days = !mostly(&held, date_column, |cell| period(cell).is_some());
    let dates = if has_days { held.dates(date_column)? } else { vec![EMPTY_DATE; held.rows.len()] };
    for (row, (date, rate)) in dates.into_iter().zip(rates).enumerate() {
        let date = Some(date).filter(|date| ![EMPTY_DATE, UNREADABLE_DATE].contains(date));
        let date = date.or_else(|| period(held.rows[row].cell(date_column)));
        let date = date.ok_or_else(|| held.cell_error(row, date_column, "is not a date. Write it as 2026-11-30"))?;
        if by_date.insert(date, rate).is_some_and(|earlier| earlier != rate) {
            return Err(held.cell_error(
                row,
                date_column,
                "appears twice with different rates. Keep one rate for each date",
            ));
        }
    }
    let (format, dates, rates) = (held.table.describe(), held.header(date_column), held.header(rate_column));
    Ok((by_date, format!("{format}; dates from `{dates}`, rates from `{rates}` as {unit}")))
}

/// Tenors in years with their spot rates, by rising tenor, and what was detected.
pub fn read_curve(path: &Path, options: &ReadOptions, rate_column: Option<&str>) -> Result<(Vec<(f64, f64)>, String)> {
    let held = read(path, options, &TENOR_WORDS, rate_column)?;
    let is_tenor =
        |&column: &usize| mentions(held.header(column), &TENOR_WORDS) && !mentions(held.header(column), &RATE_WORDS);
    let [tenor_column] = (0..held.table.headers.len()).filter(is_tenor).collect::<Vec<_>>()[..] else {
        let headers = listed(&held.table.headers);
        return Err(held
            .table
            .header_error(format!("a curve needs exactly one column `tenor`, in years. Its columns are {headers}")));
    };
    let per_year = if mentions(held.header(tenor_column), &["month", "months", "bulan"]) { 12.0 } else { 1.0 };
    let (rate_column, rates, unit) = rates(&held, tenor_column, rate_column)?;
    let mut points: Vec<_> = held.numbers(tenor_column, Size::Small)?.into_iter().zip(rates).enumerate().collect();
    if let Some((row, _)) = points.iter().find(|(_, (tenor, _))| !(tenor.is_finite() && *tenor >= 0.0)) {
        return Err(held.cell_error(*row, tenor_column, "is not a tenor. Give a number of years, 0 or more"));
    }
    points.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0));
    if let Some(pair) = points.windows(2).find(|pair| pair[0].1.0 == pair[1].1.0) {
        return Err(held.cell_error(pair[1].0, tenor_column, "appears twice. Keep one rate for each tenor"));
    }
    let (format, tenors, rates) = (held.table.describe(), held.header(tenor_column), held.header(rate_column));
    let points = points.into_iter().map(|(_, (tenor, rate))| (tenor / per_year, rate)).collect();
    Ok((points, format!("{format}; tenors from `{tenors}`, rates from `{rates}` as {unit}")))
}

fn rate_column(held: &Held, axis: usize, name: Option<&str>) -> Result<usize> {
    let headers = &held.table.headers;
    let is_rate = |cell: Cell| matches!(read_number(cell, Size::Small), Reading::Plain(rate) | Reading::Only(_, rate) if rate.abs() < 100.0);
    let counts_rows = |column: usize| {
        let numbers: Option<Vec<i32>> = held.rows.iter().map(|row| row.cell(column).label().parse().ok()).collect();
        !mentions(&headers[column], &RATE_WORDS)
            && (mentions(&headers[column], &["no", "nomor", "month", "bulan"])
                || numbers.is_some_and(|numbers| numbers.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1)))
    };
    let fits = |&column: &usize| match name {
        Some(name) => words::plain(name) == words::plain(&headers[column]),
        None => column != axis && mostly(held, column, is_rate) && !counts_rows(column),
    };
    let problem = match (&(0..headers.len()).filter(fits).collect::<Vec<_>>()[..], name) {
        ([column], _) => return Ok(*column),
        ([], Some(name)) => {
            format!("there is no column {}. {}", quoted(name), choices(name, headers.iter().map(String::as_str)))
        }
        ([], None) => format!("no column holds rates. The columns are {}", listed(headers)),
        (several, _) => format!(
            "more than one column could be the rate: {}. Name one with `rate_column` (`--rate-column` for fit-rates)",
            listed(several.iter().map(|&column| &headers[column]))
        ),
    };
    Err(held.table.header_error(problem))
}

/// The rate column, its rates as fractions, and the unit that they were written in.
fn rates(held: &Held, axis: usize, name: Option<&str>) -> Result<(usize, Vec<f64>, &'static str)> {
    let column = rate_column(held, axis, name)?;
    let rates = held.numbers(column, Size::Small)?;
    if let Some(row) = rates.iter().position(|rate| !rate.is_finite() || rate.abs() >= 100.0) {
        return Err(held.cell_error(row, column, "is not a rate. Write it as 0.055 or 5.5%, or remove the row"));
    }
    let has_sign = |row: usize| held.rows[row].cell(column).label().contains('%');
    let any_sign = (0..rates.len()).any(has_sign);
    let header_says_percent = mentions(held.header(column), &["%", "percent", "persen", "pct"]);
    if header_says_percent && !any_sign && rates.iter().all(|rate| rate.abs() < 0.2) {
        let remedy = "Take the % out of the header, or put it on the values";
        return Err(held.cell_error(
            0,
            column,
            format!("looks like a fraction, but the header says per cent. {remedy}"),
        ));
    }
    // No rate is 100% or more, so a column of such numbers is in per cent.
    let in_percent = !any_sign && (header_says_percent || rates.iter().all(|rate| rate.abs() >= 1.0));
    if in_percent {
        let fraction = |rate: f64| format!("{rate}e-2").parse().unwrap_or(rate / 100.0);
        return Ok((column, rates.into_iter().map(fraction).collect(), "per cent"));
    }
    match rates.iter().position(|rate| rate.abs() >= 1.0) {
        Some(row) => {
            let remedy = "Write every rate the same way, or add `(%)` to the header if all are in per cent";
            Err(held.cell_error(
                row,
                column,
                format!("would be 100% or more, while other rates are fractions. {remedy}"),
            ))
        }
        None => Ok((column, rates, if any_sign { "per cent" } else { "fractions" })),
    }
}
