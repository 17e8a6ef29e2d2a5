//! Interest rate histories and spot curves, and the column of rates that both have.

pub mod curve;
pub mod history;

use std::path::Path;

use super::choice::{Choice, Chosen, Role, Unit};
use super::convention::read_number;
use super::held::Held;
use super::number::{Reading, Size};
use super::options::ReadOptions;
use super::words::{self, mentions};
use crate::error::Result;
use crate::input::cell::Cell;
use crate::limits;
use crate::names::name_of;

const RATE_WORDS: [&str; 8] = ["rate", "bunga", "yield", "spot", "interest", "imbal", "rr", "%"];

const COUNT_WORDS: [&str; 4] = ["no", "nomor", "month", "bulan"];

/// A file of rates, with what its user says about it.
struct RateFile<'a> {
    held: Held,
    choice: &'a Choice,
    chosen: Chosen,
}

/// What was read, what was detected, and any doubts about that.
pub struct Read<T> {
    pub content: T,
    pub detected: String,
    pub warnings: Vec<String>,
}

/// Whether a cell says that no rate was published, in the ways that central banks do.
fn is_unpublished(cell: Cell) -> bool {
    cell == Cell::Empty || words::is_unavailable(&cell.label())
}

impl<'a> RateFile<'a> {
    fn open(path: &Path, options: &ReadOptions, choice: &'a Choice, axis: &[&str], roles: &[Role]) -> Result<Self> {
        // A note, or a cell such as `5%`, may have these words too.
        let could_be_a_header =
            |text: &str| text.len() <= 60 && read_number(Cell::of_text(text), Size::Any) == Reading::Unreadable;
        let recognise = |header: &str| {
            could_be_a_header(header) && (mentions(header, axis) || mentions(header, &RATE_WORDS))
                || choice.names(header)
        };
        let mut held = Held::open(path, options, &recognise, limits::RATE_ROWS)?;
        held.tidy_numbers()?;
        if held.rows.is_empty() {
            let problem = "there are no rates under the header. Check that it is the right file";
            return Err(held.table.header_error(problem));
        }
        Ok(Self { chosen: choice.find(&held, roles)?, held, choice })
    }

    /// What to say if two roles are both named, where only the first is read.
    fn both(&self, roles: [Role; 2]) -> Option<String> {
        let [read, other] = roles.map(name_of);
        let path = self.held.table.path.display();
        let are_named = roles.iter().all(|&role| self.chosen.one(role).is_some());
        are_named.then(|| format!("`columns.{other}` has no effect on {path}, beside `columns.{read}`. Keep one"))
    }

    /// The setting that gives a column this role, ready to paste. Without a column, its header is left to the user.
    fn setting(&self, role: Role, column: Option<usize>) -> String {
        let label = column.map_or("YOUR_HEADER".into(), |column| self.held.label(column));
        self.choice.with_columns(&self.held, [(role, label)])
    }

    /// What is wrong with the second of two rows for one date or tenor.
    fn repeated(&self, rows: [usize; 2], used: &[usize], otherwise: &str) -> String {
        self.held.offer_to_narrow(rows, used).map_or(otherwise.into(), |(_, offer)| format!("appears twice: {offer}"))
    }

    /// The columns that the user has not named.
    fn free_columns(&self) -> impl Iterator<Item = usize> {
        let is_free = |column: &usize| self.chosen.role_of(*column).is_none() && !self.held.narrowed.contains(column);
        self.held.table.columns().filter(is_free)
    }

    /// Whether most of a column's filled cells pass a test. One bad cell is then reported as such, not as a missing column.
    fn mostly(&self, column: usize, test: impl Fn(Cell) -> bool) -> bool {
        let filled = self.held.cells(column).filter(|&cell| !is_unpublished(cell));
        2 * filled.clone().filter(|&cell| test(cell)).count() > filled.count()
    }

    fn has_rates(&self, column: usize) -> bool {
        let per = f64::from(self.per(column).unwrap_or(100).max(100));
        self.mostly(column, |cell| read_number(cell, Size::Small).sure().is_some_and(|rate| rate.abs() < per))
    }

    /// The columns beside `axes` that could hold the rates.
    fn candidates(&self, axes: &[usize]) -> Vec<usize> {
        let could_be_rates = |&column: &usize| {
            let header = self.held.header(column);
            let wholes: Option<Vec<i32>> = self.held.cells(column).map(|cell| cell.label().parse().ok()).collect();
            let counts_rows = mentions(header, &COUNT_WORDS)
                || wholes.is_some_and(|wholes| wholes.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1));
            !axes.contains(&column) && self.has_rates(column) && (mentions(header, &RATE_WORDS) || !counts_rows)
        };
        self.free_columns().filter(could_be_rates).collect()
    }

    /// The columns such as `3 month`, which seem to count rows by their headers and not by their values.
    fn passed_over(&self, used: &[usize]) -> Vec<usize> {
        let has_fractions = |column: usize| self.held.rough_numbers(column).iter().any(|number| number.fract() != 0.0);
        let is_in_doubt = |&column: &usize| {
            !used.contains(&column)
                && mentions(self.held.header(column), &COUNT_WORDS)
                && self.has_rates(column)
                && has_fractions(column)
        };
        self.free_columns().filter(is_in_doubt).collect()
    }

    /// A warning if one of those could be meant in place of the `column` of rates.
    fn doubt_about(&self, column: usize, axes: &[usize]) -> Option<String> {
        let other =
            *self.passed_over(&[axes, &[column]].concat()).first().filter(|_| self.chosen.role_of(column).is_none())?;
        let [with_used, with_other] = [column, other].map(|column| self.setting(Role::Rate, Some(column)));
        let [used, other] = [column, other].map(|column| self.held.label(column));
        let problem = format!(
            "the rates are read from `{used}`, but `{other}` could hold rates too. Name the right one with {with_used} or {with_other}"
        );
        Some(self.held.table.header_error(problem).to_string())
    }

    fn only_candidate(&self, candidates: &[usize]) -> Result<usize> {
        let problem = match *candidates {
            [column] => return Ok(column),
            [] => {
                let free: Vec<usize> = self.free_columns().collect();
                format!("it is not clear which column has the rates. The columns are {}", self.held.listed(&free))
            }
            _ => format!("more than one column could be the rate: {}", self.held.listed(candidates)),
        };
        let setting = self.setting(Role::Rate, candidates.last().copied());
        Err(self.held.table.header_error(format!("{problem}. Name one, as in {setting}")))
    }

    /// What the setting or the header says that the rates are a share of.
    fn per(&self, column: usize) -> Option<u32> {
        let header = &format!("{} {}", self.held.full_header(column), self.held.said_of_every_row());
        self.choice.unit.map(Unit::per).or(match () {
            _ if mentions(header, &["bp", "bps"]) || words::plain(header).contains("basispoint") => Some(10_000),
            _ if mentions(header, &["‰", "mille", "permille", "permil"]) => Some(1000),
            _ => says_per_cent(header).then_some(100),
        })
    }

    /// A column's rates as fractions, and the unit that they were written in.
    fn rates(&self, column: usize, warnings: &mut Vec<String>) -> Result<(Vec<f64>, &'static str)> {
        let (held, stated) = (&self.held, self.per(column));
        let rates = held.numbers(column, Size::Small)?;
        let [fraction, per_cent] =
            [Unit::Fraction, Unit::PerCent].map(|unit| self.held.options.setting("unit", name_of(unit)));
        let any_sign = (0..rates.len()).any(|row| held.has_sign(row, column));
        let largest = rates.iter().filter(|rate| rate.is_finite()).fold(0.0, |largest, rate| rate.abs().max(largest));
        let per = match stated {
            Some(per) if self.choice.unit.is_some() => per,
            _ if any_sign => 1,
            Some(100) if largest < 0.2 => {
                let problem =
                    format!("looks like a fraction, but the header says per cent. Set {fraction} or {per_cent}");
                return Err(held.cell_error(0, column, problem));
            }
            Some(per) => per,
            None if are_in_per_cent(&rates) || largest >= 0.5 && says_per_cent(&held.title()) => 100,
            None => {
                // Small rates in per cent have two decimals, and such round fractions are rare.
                let are_round = rates.iter().all(|rate| (100.0 * rate - (100.0 * rate).round()).abs() < 1e-9);
                warnings.extend((largest > 0.15 || largest > 0.1 && are_round).then(|| format!(
                    "{}: the rates were read as fractions, which makes {largest} a rate of {:.0}%. If they are in per cent, set {per_cent}; if not, {fraction}",
                    held.table.path.display(),
                    100.0 * largest,
                )));
                1
            }
        };
        let in_unit = |(row, rate): (usize, f64)| {
            match rate {
            rate if rate.abs() < 1.0 => Ok(rate),
            rate if rate.abs() < 100.0 && per == 1 => Err(held.cell_error(row, column, format!(
                "would be 100% or more, while other rates are fractions. Write every rate the same way, or set {per_cent} if all are in per cent"
            ))),
            _ => Err(held.cell_error(row, column, "is not a rate. Write it as 0.055 or 5.5%, or remove the row")),
        }
        };
        let unit = match per {
            1 if !any_sign => "fractions",
            1 | 100 => "per cent",
            1000 => "per mille",
            _ => "basis points",
        };
        Ok((held.in_unit(column, rates, per).into_iter().enumerate().map(in_unit).collect::<Result<_>>()?, unit))
    }
}

fn says_per_cent(text: &str) -> bool {
    mentions(text, &["%", "percent", "persen", "pct"]) || text.to_lowercase().contains("per cent")
}

/// No rate is 100% or more, so numbers from 1 up are in per cent. So are smaller ones that lead up to them without a
/// jump; one rate in per cent among fractions stands far above the rest.
fn are_in_per_cent(rates: &[f64]) -> bool {
    let sizes = rates.iter().map(|rate| rate.abs());
    let least_above_one = sizes.clone().filter(|&size| size >= 1.0).fold(f64::INFINITY, f64::min);
    let most_below_one = sizes.filter(|&size| size < 1.0).reduce(f64::max);
    most_below_one.is_none_or(|below| below >= 0.2 && least_above_one <= 5.0 * below)
}
