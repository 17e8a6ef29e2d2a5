//! A mortality table laid out in a sheet or a text file: ages down the side, rates beside them.

use std::collections::BTreeMap;

use super::columns::{self, Meaning};
use super::roles;
use super::tables::{Layout, Tables, rates_of_survivors, sex_named_in, table};
use crate::basis::mortality::{OLDEST_AGE, Rates, Sex};
use crate::error::{Error, Result, listed, quoted};
use crate::input::cell::Cell;
use crate::input::choice::{Choice, Role, Unit};
use crate::input::held::Held;
use crate::input::number::Size;
use crate::input::words::SexWord;
use crate::names::name_of;

/// The row of each age, for ages that follow one another.
type Ages = BTreeMap<u32, usize>;

pub fn read(mut held: Held, layout: Option<Layout>, choice: &Choice) -> Result<Tables> {
    roles::join_two_row_header(&mut held);
    held.tidy_numbers()?;
    let mut warnings = held.warnings.clone();
    let meanings = roles::meanings(&held, choice, &mut warnings)?;
    let mut grid = Grid { held: &held, meanings, choice, title: held.title() };
    if let Some(word) = columns::other_subject(&grid.title).filter(|_| choice.columns.is_empty()) {
        let title = quoted(&grid.title);
        return Err(held.table.header_error(format!(
            "this is not a mortality table: its title, {title}, speaks of {word}. If it is one, name its columns with `columns`"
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
    let Some(age_column) =
        grid.meanings.iter().position(|meaning| matches!(meaning, Meaning::Age(_))).filter(|_| has_rates)
    else {
        let (headers, setting) = (listed(&held.table.headers), roles::suggestion(&held, &grid.meanings, choice));
        let beside = if held.options.is_by_flags {
            ""
        } else {
            ". That goes beside the file's name: { table: FILE, columns: … }"
        };
        return Err(held.table.header_error(format!(
            "this is not a mortality table or another table of rates by age, going by its columns: {headers}. If it is one, name its age and its rate, as in {setting}{beside}"
        )));
    };
    let tables = if select.len() > 1 { grid.select(age_column, &select, layout) } else { grid.aggregate(age_column) }?;
    let is_used = |column: usize| grid.meanings[column].is_select() || grid.meanings[column].holds_rates();
    if choice.unit.is_some()
        && (0..grid.meanings.len())
            .filter(|&column| is_used(column))
            .all(|column| grid.meanings[column].is_of_survivors())
    {
        warnings.push(held.options.idle("unit", format!("{}, which gives survivors", held.table.path.display())));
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
    /// The ages of the rows that pass `keep`, which must follow one another without a gap.
    pub fn ages(&self, column: usize, keep: impl Fn(usize) -> bool) -> Result<Ages> {
        let mut ages = Ages::new();
        for (row, age) in self.held.numbers(column, Size::Small)?.into_iter().enumerate().filter(|(row, _)| keep(*row))
        {
            let fail = |problem: &str| Err(self.held.cell_error(row, column, problem));
            let label = self.held.rows[row].cell(column).label();
            let age = label.strip_suffix('+').and_then(|last| last.trim().parse().ok()).unwrap_or(age);
            if age.is_infinite() && label.contains(['-', '–']) {
                return fail("is a band of ages, and abridged tables are not supported. Give a rate for every age");
            }
            if age.fract() != 0.0 || !(0.0..=f64::from(OLDEST_AGE)).contains(&age) {
                return fail(&format!("is not an age. Give a whole number from 0 to {OLDEST_AGE}"));
            }
            if let Some(first) = ages.insert(age as u32, row) {
                return fail(&self.repeated([first, row]));
            }
        }
        match ages.keys().zip(ages.iter().skip(1)).find(|(before, (age, _))| **age != **before + 1) {
            Some((before, (_, &row))) => {
                let problem =
                    format!("follows age {before}: there is a gap in the ages. Add a row for age {}", before + 1);
                Err(self.held.cell_error(row, column, problem))
            }
            None => Ok(ages),
        }
    }

    /// What is wrong with the second of two rows for one age.
    fn repeated(&self, rows: [usize; 2]) -> String {
        let is_used = |&column: &usize| {
            matches!(self.meanings[column], Meaning::Age(_) | Meaning::Sex)
                || self.meanings[column].holds_rates()
                || self.meanings[column].is_select()
        };
        let used: Vec<usize> = (0..self.meanings.len()).filter(is_used).collect();
        match self.held.offer_to_narrow(rows, &used) {
            Some((column, offer)) if self.sexes_by_row(column).is_ok() && !self.meanings.contains(&Meaning::Sex) => {
                let setting = self.choice.with_columns(self.held, [(Role::Sex, self.held.label(column))]);
                format!("appears twice: {offer}. If that is the sex, set {setting}")
            }
            Some((_, offer)) => format!("appears twice: {offer}"),
            None => "appears twice. Give each age one row".into(),
        }
    }

    /// How many lives a column's death rates are given for.
    fn per(&self, column: usize) -> u32 {
        self.choice.unit.map(Unit::per).unwrap_or(match self.meanings[column] {
            Meaning::Deaths { per: per @ 2.., .. } => per,
            _ => columns::unit_in_header(&self.held.full_header(column)).max(columns::unit_in_title(&self.title)),
        })
    }

    /// A column's name, and its unit if its rates are not read as fractions.
    pub fn with_unit(&self, column: usize, name: &str) -> String {
        match self.per(column) {
            per @ 2.. if !self.meanings[column].is_of_survivors() => format!("`{name}` as deaths per {per}"),
            _ => format!("`{name}`"),
        }
    }

    /// A column's death rates by row, as fractions; NaN where the cell is empty.
    pub fn rates(&self, column: usize) -> Result<Vec<f64>> {
        let per = self.per(column);
        let rates = self.held.in_unit(
            column,
            self.held.numbers(column, if per < 1000 { Size::Small } else { Size::Any })?,
            per,
        );
        for (row, rate) in rates.iter().enumerate().filter(|(_, rate)| !rate.is_nan()) {
            if !(0.0..=1.0).contains(rate) {
                let [per_mille, per_cent] =
                    [Unit::PerMille, Unit::PerCent].map(|unit| self.held.options.setting("unit", name_of(unit)));
                let remedy = format!("Correct it, or set {per_mille} for rates per mille or {per_cent} for per cent");
                return Err(self.held.cell_error(row, column, format!("is not a death rate from 0 to 1. {remedy}")));
            }
        }
        Ok(rates)
    }

    /// The first age that has a value, and the rows from there to the last that has one.
    fn span(&self, ages: &Ages, column: usize, values: &[f64]) -> Result<(u32, Vec<usize>)> {
        let mut filled = ages.iter().filter(|(_, row)| !values[**row].is_nan()).map(|(age, _)| *age);
        let Some(first) = filled.next() else {
            return Err(self
                .held
                .table
                .header_error(format!("column `{}` has no values. Check the file", self.held.header(column))));
        };
        let rows: Vec<usize> = ages.range(first..=filled.next_back().unwrap_or(first)).map(|(_, row)| *row).collect();
        match rows.iter().find(|&&row| values[row].is_nan()) {
            Some(&row) => {
                Err(self.held.cell_error(row, column, "leaves a gap in the table. Give a value for every age"))
            }
            None => Ok((first, rows)),
        }
    }

    pub fn column_rates(&self, ages: &Ages, column: usize) -> Result<Rates> {
        let rates = self.rates(column)?;
        let (first_age, rows) = self.span(ages, column, &rates)?;
        Ok(Rates { first_age, qx: rows.into_iter().map(|row| rates[row]).collect(), select: None })
    }

    pub fn rates_from_survivors(&self, ages: &Ages, column: usize) -> Result<Rates> {
        let lx = self.held.numbers(column, Size::Any)?;
        let (first_age, rows) = self.span(ages, column, &lx)?;
        let mut before = f64::MAX;
        for &row in &rows {
            if !(0.0..=before).contains(&lx[row]) {
                return Err(self.held.cell_error(
                    row,
                    column,
                    "is not a number of survivors: it must be 0 or more, and never rise with age",
                ));
            }
            before = lx[row];
        }
        Ok(Rates {
            first_age,
            qx: rates_of_survivors(&rows.iter().map(|&row| lx[row]).collect::<Vec<_>>()),
            select: None,
        })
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
                let names = listed(columns_of_rates.map(|column| self.held.label(column)));
                let named = |role, index: usize| (role, self.held.label(several[index]));
                Err(self.held.table.header_error(format!(
                    "{names} could each be the death rates. Name the right one, as in {} or {}",
                    self.choice.with_columns(self.held, [named(Role::Rate, 0)]),
                    self.choice.with_columns(self.held, [named(Role::Male, 0), named(Role::Female, 1)]),
                )))
            }
        }
    }

    /// Each row's sex, in a table that lists one sex after the other.
    fn sexes_by_row(&self, column: usize) -> Result<Vec<Sex>> {
        let words: Vec<_> = self.held.rows.iter().map(|row| SexWord::parse(&row.cell(column).label())).collect();
        let p = words.iter().find_map(|word| (*word)?.meaning_of_p());
        let unknown = |row| self.held.cell_error(row, column, "is not a sex. Write `male` or `female`");
        words
            .iter()
            .enumerate()
            .map(|(row, word)| word.and_then(|word| word.sex(p)).ok_or_else(|| unknown(row)))
            .collect()
    }

    fn aggregate(&self, first_age_column: usize) -> Result<Tables> {
        let sex_column = self.meanings.iter().position(|meaning| *meaning == Meaning::Sex);
        let sexes = sex_column.map(|column| self.sexes_by_row(column)).transpose()?;
        let read = |column: usize, sex: Option<Sex>| {
            // Two tables side by side each have their own ages.
            let age_column =
                (0..column).rfind(|&left| matches!(self.meanings[left], Meaning::Age(_))).unwrap_or(first_age_column);
            let is_blank =
                |row: usize| [age_column, column].iter().all(|&at| self.held.rows[row].cell(at) == Cell::Empty);
            let ages = self
                .ages(age_column, |row| !is_blank(row) && sexes.as_ref().is_none_or(|sexes| Some(sexes[row]) == sex))?;
            let rates = match self.meanings[column] {
                Meaning::Deaths { .. } => self.column_rates(&ages, column)?,
                _ => self.rates_from_survivors(&ages, column)?,
            };
            table(&self.held.table.path, rates)
        };
        let column_of = |sex: Sex| match &sexes {
            Some(sexes) if sexes.contains(&sex) => self.column_for(None),
            Some(_) => Ok(None),
            None => self.column_for(Some(sex)),
        };
        let described = |whose: String| format!("{}; {whose}", self.held.table.describe());
        let source = |column: usize| self.with_unit(column, self.held.header(column));
        let (column, only_for) = match (column_of(Sex::Male)?, column_of(Sex::Female)?) {
            (Some(male), Some(female)) => {
                roles::check_others(self.held, &self.meanings, &[male, female], self.choice)?;
                let detected = described(format!("male from {}, female from {}", source(male), source(female)));
                return Ok(Tables {
                    male: read(male, Some(Sex::Male))?,
                    female: read(female, Some(Sex::Female))?,
                    only_for: None,
                    warnings: Vec::new(),
                    detected,
                });
            }
            (Some(column), None) => (column, Some(Sex::Male)),
            (None, Some(column)) => (column, Some(Sex::Female)),
            (None, None) => (self.column_for(None)?.ok_or_else(|| self.lone_p())?, sex_named_in(&self.title)),
        };
        roles::check_others(self.held, &self.meanings, &[column], self.choice)?;
        let detected = described(format!("one table, from {}", source(column)));
        Ok(Tables::unisex(read(column, only_for)?, only_for, detected))
    }

    fn lone_p(&self) -> Error {
        let [male, female] =
            [Role::Male, Role::Female].map(|role| self.choice.with_columns(self.held, [(role, "P".into())]));
        self.held.table.header_error(format!("a column headed `P` could be pria or perempuan. Set {male} or {female}"))
    }
}
