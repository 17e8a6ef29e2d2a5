//! A mortality table laid out in a sheet or a text file: ages down the side, rates beside them.

use std::collections::BTreeMap;

use super::columns::{self, Meaning};
use super::tables::{Layout, Tables, rates_of_survivors, sex_named_in, table};
use super::{advice, roles};
use crate::basis::mortality::{MOST_CLAIMS, OLDEST_AGE, Rates, Sex};
use crate::error::{Error, Result, listed, quoted};
use crate::input::cell::Cell;
use crate::input::choice::{Choice, Role, Unit};
use crate::input::convention::read_number;
use crate::input::held::Held;
use crate::input::number::Size;
use crate::input::words::{self, SexWord};
use crate::names::name_of;

const LARGEST_CENTRAL_RATE: f64 = 6.0;
/// So many in a year are more likely those of a hundred lives, or a thousand.
const MANY_CLAIMS: f64 = 25.0;

/// The row of each age, for ages that follow one another.
pub type Ages = BTreeMap<u32, usize>;

pub fn read(mut held: Held, layout: Option<Layout>, choice: &Choice) -> Result<Tables> {
    roles::join_two_row_header(&mut held);
    held.tidy_numbers()?;
    let mut warnings = held.warnings.clone();
    let meanings = roles::meanings(&held, choice, &mut warnings)?;
    let mut grid = Grid { held: &held, meanings, choice, title: held.title() };
    if let Some(word) =
        columns::other_subject(&grid.title).filter(|_| choice.columns.is_empty() && !choice.is_of_events)
    {
        let title = quoted(&grid.title);
        return Err(held.table.header_error(format!(
            "this is not a mortality table: its title, {title}, mentions {word}. If it is one, name its columns with `columns`"
        )));
    }
    let select = grid.select_columns();
    // An ultimate column alone is an ordinary table.
    if let [only] = select[..]
        && let Meaning::Ultimate { of_survivors: false, layout: None, .. } = grid.meanings[only]
        && !grid.meanings.iter().any(Meaning::holds_rates)
    {
        grid.meanings[only] = Meaning::Deaths { sex: None, per: 1 };
    }
    let has_rates = select.len() > 1 || grid.meanings.iter().any(Meaning::holds_rates);
    let Some(age_column) = grid.meanings.iter().position(Meaning::is_age).filter(|_| has_rates) else {
        let (headers, setting) = (listed(&held.table.headers), advice::suggestion(&held, &grid.meanings, choice));
        let beside = grid.where_it_goes();
        return Err(held.table.header_error(format!(
            "this is not a mortality table or another table of rates by age, according to its columns: {headers}. If it is one, name its age and its rate, as in {setting}{beside}"
        )));
    };
    grid.check_bands(age_column, select.len() > 1)?;
    let tables = if select.len() > 1 { grid.select(age_column, &select, layout) } else { grid.aggregate(age_column) }?;
    let is_of_rates = |&column: &usize| {
        let meaning = grid.meanings[column];
        (meaning.is_select() || meaning.holds_rates()) && !meaning.is_of_survivors()
    };
    let of_rates: Vec<usize> = (0..grid.meanings.len()).filter(is_of_rates).collect();
    if of_rates.is_empty() {
        let for_rates =
            [choice.unit.map(|_| "unit"), choice.central_rates.map(|_| "central_rates")].into_iter().flatten();
        warnings.extend(for_rates.map(|key| held.options.idle_in(key, &held.table.path, "which gives survivors")));
    }
    if choice.central_rates.is_none() && of_rates.iter().any(|&column| grid.is_central(column)) {
        let [yes, no] = [true, false].map(|is_so| held.options.setting("central_rates", is_so));
        warnings.push(format!("{}: these seem to be central rates m, so they were converted with q = m / (1 + m / 2). If they are, say so with {yes}; if they are q, set {no}", held.table.path.display()));
    }
    Ok(tables.with_warnings(warnings))
}

pub struct Grid<'a> {
    pub held: &'a Held,
    pub meanings: Vec<Meaning>,
    pub choice: &'a Choice,
    pub title: String,
}

impl Grid<'_> {
    pub fn where_it_goes(&self) -> &'static str {
        if self.held.options.is_by_flags {
            ""
        } else {
            ". That goes beside the file's name, as in { table: FILE, … }"
        }
    }

    fn is_central(&self, column: usize) -> bool {
        let seems_so = || columns::holds_central_rates(&self.held.full_header(column), &self.title);
        !self.choice.are_counts && self.choice.central_rates.unwrap_or_else(seems_so)
    }

    pub fn largest_rate(&self) -> f64 {
        if self.choice.are_counts { MOST_CLAIMS } else { 1.0 }
    }

    /// No limit of 1 shows a count that is read in the wrong unit, so its size or its title has to.
    pub fn doubt_about_counts(&self, columns: &[usize]) -> Option<String> {
        let unit = |unit: Unit| self.held.options.setting("unit", name_of(unit));
        let (as_they_are, per_mille, per_cent) = (unit(Unit::Fraction), unit(Unit::PerMille), unit(Unit::PerCent));
        for &column in columns.iter().filter(|_| self.choice.are_counts && self.choice.unit.is_none()) {
            let (per, of_header) = (self.per(column), columns::unit_in_header(&self.held.full_header(column)));
            if per == 1000 && of_header == 1 && columns::unit_in_title(&self.title) == per {
                return Some(self.held.table.warning(format!("the claims are read as per 1000 lives, only because the title says so. If they are, say so with {per_mille}; if they are for one life, set {as_they_are}")));
            }
            if per == 1
                && let Some(row) = self.rates(column).ok()?.iter().position(|&rate| rate >= MANY_CLAIMS)
            {
                let problem = format!(
                    "is read as the number of claims a year for one life. If it is, say so with {as_they_are}; if not, set {per_mille} or {per_cent}"
                );
                return Some(self.held.cell_error(row, column, problem).to_string());
            }
        }
        None
    }

    /// A column's numbers by row. NaN where the cell is empty or says that it has no value, as it may outside a table's ages.
    pub fn numbers(&self, column: usize, size: Size) -> Result<Vec<f64>> {
        let numbers = self.held.numbers(column, size)?.into_iter().zip(self.held.cells(column));
        Ok(numbers.map(|(number, cell)| if words::is_unavailable(&cell.label()) { f64::NAN } else { number }).collect())
    }

    /// How many lives a column's death rates are given for.
    fn per(&self, column: usize) -> u32 {
        self.choice.unit.map(Unit::per).unwrap_or(match self.meanings[column] {
            Meaning::Deaths { per: per @ 2.., .. } => per,
            _ => {
                let title = format!("{} {}", self.title, self.held.said_of_every_row());
                columns::unit_in_header(&self.held.full_header(column)).max(columns::unit_in_title(&title))
            }
        })
    }

    /// A warning if the rates that are read from these columns are not all in one unit.
    fn mixed_units(&self, columns: &[usize]) -> Option<String> {
        let of_rates = columns.iter().copied().filter(|&column| !self.meanings[column].is_of_survivors());
        let cells = of_rates.flat_map(|column| (0..self.held.rows.len()).map(move |row| (row, column)));
        let mut units =
            cells.filter(|&(row, column)| read_number(self.held.cell(row, column), Size::Any).possible().is_some());
        let unit = |(row, column): (usize, usize)| if self.held.has_sign(row, column) { 1 } else { self.per(column) };
        let first = unit(units.next()?);
        let (row, column) = units.find(|&cell| unit(cell) != first)?;
        let problem = "does not have the same unit as the rates before it, according to their headers and signs. Write or format them all in the same way";
        Some(self.held.cell_error(row, column, problem).to_string())
    }

    /// A column's name, and its unit if its rates are not read as fractions.
    pub fn with_unit(&self, column: usize, name: &str) -> String {
        match self.per(column) {
            per @ 2.. if !self.meanings[column].is_of_survivors() => {
                format!("`{name}` as {} per {per}", if self.choice.are_counts { "claims" } else { "deaths" })
            }
            _ => format!("`{name}`"),
        }
    }

    /// A column's death rates by row, as fractions; NaN where the cell is empty.
    pub fn rates(&self, column: usize) -> Result<Vec<f64>> {
        let per = self.per(column);
        let mut rates =
            self.held.in_unit(column, self.numbers(column, if per < 1000 { Size::Small } else { Size::Any })?, per);
        let is_central = self.is_central(column);
        for (row, rate) in rates.iter_mut().enumerate().filter(|(_, rate)| !rate.is_nan()) {
            // Deaths are spread evenly over the year. At the oldest ages `m` may pass 1, and by chance even 2.
            if is_central && (0.0..=LARGEST_CENTRAL_RATE).contains(rate) {
                *rate = (*rate / (1.0 + *rate / 2.0)).min(1.0);
            }
            if rate.is_infinite() {
                return Err(self.held.cell_error(row, column, "is not a number. Correct the cell"));
            }
            if !(0.0..=self.largest_rate()).contains(rate) {
                let [per_mille, per_cent] =
                    [Unit::PerMille, Unit::PerCent].map(|unit| self.held.options.setting("unit", name_of(unit)));
                let remedy = format!("Correct it, or set {per_mille} for rates per mille or {per_cent} for per cent");
                let wanted = if self.choice.are_counts { "a number of claims in a year" } else { "a death rate" };
                let problem = format!("is not {wanted} from 0 to {}. {remedy}", self.largest_rate());
                return Err(self.held.cell_error(row, column, problem));
            }
        }
        Ok(rates)
    }

    /// The first age that has a value, and the rows from there to the last that has one.
    fn span(&self, ages: &Ages, column: usize, values: &[f64]) -> Result<(u32, Vec<usize>)> {
        let mut filled = ages.iter().filter(|(_, row)| !values[**row].is_nan()).map(|(age, _)| *age);
        let Some(first) = filled.next() else {
            let problem = format!("column `{}` has no values. Check the file", self.held.header(column));
            return Err(self.held.table.header_error(problem));
        };
        let rows: Vec<usize> = ages.range(first..=filled.next_back().unwrap_or(first)).map(|(_, row)| *row).collect();
        let Some(&row) = rows.iter().find(|&&row| values[row].is_nan()) else { return Ok((first, rows)) };
        Err(self.held.cell_error(row, column, "leaves a gap in the table. Give a value for every age"))
    }

    pub fn column_rates(&self, ages: &Ages, column: usize) -> Result<Rates> {
        let (rates, are_counts) = (self.rates(column)?, self.choice.are_counts);
        if let Some(default) = self.choice.default {
            let rate = |age| ages.get(&age).map(|&row| rates[row]).filter(|rate| !rate.is_nan()).unwrap_or(default);
            return Ok(Rates { are_counts, first_age: 0, qx: (0..=OLDEST_AGE).map(rate).collect(), select: None });
        }
        let (first_age, rows) = self.span(ages, column, &rates)?;
        Ok(Rates { are_counts, first_age, qx: rows.into_iter().map(|row| rates[row]).collect(), select: None })
    }

    pub fn rates_from_survivors(&self, ages: &Ages, column: usize) -> Result<Rates> {
        if self.choice.are_counts {
            let setting = self.choice.with_columns(self.held, [(Role::Rate, self.held.label(column))]);
            let name = quoted(self.held.label(column));
            return Err(self.held.table.header_error(format!("{name} is read as survivors, and `frequencies` needs the claims in a year. If it holds those, set {setting}, or give it another header")));
        }
        let lx = self.numbers(column, Size::Any)?;
        let (first_age, rows) = self.span(ages, column, &lx)?;
        let mut before = f64::MAX;
        for &row in &rows {
            if !(0.0..=before).contains(&lx[row]) {
                let problem = "is not a number of survivors: it must be 0 or more, and never rise with age";
                return Err(self.held.cell_error(row, column, problem));
            }
            before = lx[row];
        }
        let qx = rates_of_survivors(&rows.iter().map(|&row| lx[row]).collect::<Vec<_>>());
        Ok(Rates { are_counts: false, first_age, qx, select: None })
    }

    /// The column that gives `sex` its rates: `qx` before `lx`. `None` asks for a column that names no sex.
    fn column_for(&self, sex: Option<Sex>) -> Result<Option<usize>> {
        let word = |column: usize| match self.meanings[column] {
            Meaning::Deaths { sex, .. } | Meaning::Survivors { sex } => Some(sex),
            _ => None,
        };
        let columns = 0..self.meanings.len();
        // Beside a `q` column, a bare `l` and `p` are survivors and survival rates, not sexes.
        let has_unsexed_rates =
            self.meanings.iter().any(|meaning| matches!(meaning, Meaning::Deaths { sex: None, .. }));
        let columns = columns.filter(|&column| {
            !(has_unsexed_rates && self.held.header(column).len() == 1 && word(column) != Some(None))
        });
        let p = columns.clone().find_map(|column| word(column)??.meaning_of_p());
        let fits = |&column: &usize| match word(column) {
            Some(Some(word)) => sex.is_some() && word.sex(p) == sex,
            Some(None) => sex.is_none(),
            None => false,
        };
        let (rates, survivors): (Vec<_>, Vec<_>) =
            columns.filter(fits).partition(|&column| matches!(self.meanings[column], Meaning::Deaths { .. }));
        match &if rates.is_empty() { survivors } else { rates }[..] {
            [] => Ok(None),
            [column] => Ok(Some(*column)),
            several => {
                let columns_of_rates = (0..self.meanings.len()).filter(|&column| {
                    self.meanings[column].is_of_survivors() == self.meanings[several[0]].is_of_survivors()
                        && word(column).is_some()
                });
                let all: Vec<usize> = columns_of_rates.collect();
                let names = self.held.listed(&all);
                let setting = advice::among(self.held, self.choice, &all);
                Err(self.held.table.header_error(format!(
                    "{names} could each be the {} rates. Name the right ones, as in {setting}",
                    if self.choice.are_counts { "claim" } else { "death" }
                )))
            }
        }
    }

    /// Each row's sex, in a table that lists one sex after the other.
    pub fn sexes_by_row(&self, column: usize) -> Result<Vec<Sex>> {
        let words: Vec<_> = self.held.cells(column).map(|cell| SexWord::parse(&cell.label())).collect();
        let p = words.iter().find_map(|word| (*word)?.meaning_of_p());
        let unknown = |row| self.held.cell_error(row, column, "is not a sex. Write `male` or `female`");
        let sexes = words.iter().map(|word| (*word)?.sex(p));
        sexes.enumerate().map(|(row, sex)| sex.ok_or_else(|| unknown(row))).collect()
    }

    fn aggregate(&self, first_age_column: usize) -> Result<Tables> {
        let sex_column = self.meanings.iter().position(|meaning| *meaning == Meaning::Sex);
        let sexes = sex_column.map(|column| self.sexes_by_row(column)).transpose()?;
        let read = |column: usize, sex: Option<Sex>| {
            // Two tables side by side each have their own ages.
            let age_column = (0..column).rfind(|&left| self.meanings[left].is_age()).unwrap_or(first_age_column);
            let is_blank = |row: usize| [age_column, column].iter().all(|&at| self.held.cell(row, at) == Cell::Empty);
            let keep = |row: usize| !is_blank(row) && sexes.as_ref().is_none_or(|sexes| Some(sexes[row]) == sex);
            let rates = match self.meanings[column] {
                Meaning::Deaths { .. } => self.column_rates(&self.banded_ages(age_column, keep)?, column)?,
                _ if !self.choice.bands.is_empty() || self.choice.default.is_some() => {
                    return Err(self.has_no_bands("gives survivors"));
                }
                _ => self.rates_from_survivors(&self.ages(age_column, keep)?, column)?,
            };
            table(&self.held.table.path, rates)
        };
        let column_of = |sex: Sex| match &sexes {
            Some(sexes) if sexes.contains(&sex) => self.column_for(None),
            Some(_) => Ok(None),
            None => self.column_for(Some(sex)),
        };
        let described = |whose: String| format!("{}; {whose}", self.held.describe());
        let source = |column: usize| self.with_unit(column, self.held.header(column));
        let (column, only_for) = match (column_of(Sex::Male)?, column_of(Sex::Female)?) {
            (Some(male), Some(female)) => {
                let doubt = roles::check_others(self.held, &self.meanings, &[male, female], self.choice)?;
                let detected = described(format!("male from {}, female from {}", source(male), source(female)));
                return Ok(Tables {
                    male: read(male, Some(Sex::Male))?,
                    female: read(female, Some(Sex::Female))?,
                    only_for: None,
                    warnings: doubt
                        .into_iter()
                        .chain(self.mixed_units(&[male, female]))
                        .chain(self.doubt_about_counts(&[male, female]))
                        .collect(),
                    detected,
                });
            }
            (Some(column), None) => (column, Some(Sex::Male)),
            (None, Some(column)) => (column, Some(Sex::Female)),
            (None, None) => (self.column_for(None)?.ok_or_else(|| self.lone_p())?, sex_named_in(&self.title)),
        };
        let doubt = roles::check_others(self.held, &self.meanings, &[column], self.choice)?;
        let detected = described(format!("one table, from {}", source(column)));
        Ok(Tables::unisex(read(column, only_for)?, only_for, detected).with_warnings(
            doubt.into_iter().chain(self.mixed_units(&[column])).chain(self.doubt_about_counts(&[column])),
        ))
    }

    fn lone_p(&self) -> Error {
        let [male, female] =
            [Role::Male, Role::Female].map(|role| self.choice.with_columns(self.held, [(role, "P".into())]));
        self.held.table.header_error(format!("a column headed `P` could be pria or perempuan. Set {male} or {female}"))
    }
}
