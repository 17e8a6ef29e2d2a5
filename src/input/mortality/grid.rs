//! A mortality table laid out in a sheet or a text file: ages down the side, rates beside them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::columns::{self, Meaning};
use super::{Layout, Tables, sex_named_in, table};
use crate::actuarial::mortality::{OLDEST_AGE, Rates, Select};
use crate::actuarial::policy::Sex;
use crate::error::{Error, Result, listed, quoted};
use crate::input::column::{Cell, Row};
use crate::input::held::Held;
use crate::input::number::Size;
use crate::input::words::SexWord;

/// The row of each age, for ages that follow one another.
type Ages = BTreeMap<u32, usize>;

pub fn read(mut held: Held, layout: Option<Layout>) -> Result<Tables> {
    held.drop_footnotes();
    join_two_row_header(&mut held);
    held.check_widths()?;
    let meanings: Vec<Meaning> = held.table.headers.iter().map(|header| columns::meaning(header)).collect();
    let position = |test: fn(&Meaning) -> bool| meanings.iter().position(test);
    let titles: Vec<String> = held.table.titles().iter().flat_map(Row::filled).map(|cell| cell.to_string()).collect();
    let grid = Grid { held: &held, meanings: &meanings, title: titles.join(" ") };

    if let Some(word) = columns::other_subject(&grid.title) {
        let title = quoted(&grid.title);
        return Err(held.table.header_error(format!(
            "this is not a mortality table: its title, {title}, speaks of {word}. If it is one, remove the title"
        )));
    }
    let is_select =
        meanings.iter().filter(|meaning| matches!(meaning, Meaning::Duration(_) | Meaning::Ultimate)).count() > 1;
    let has_rates = is_select
        || position(|meaning| matches!(meaning, Meaning::Deaths { .. } | Meaning::Survivors { .. })).is_some();
    let Some(age_column) = position(|meaning| matches!(meaning, Meaning::Age(_))).filter(|_| has_rates) else {
        let headers = listed(&held.table.headers);
        return Err(held.table.header_error(format!(
            "this is not a mortality table: its columns are {headers}. A table has `age` with `qx` or `lx`, or `age,male,female`"
        )));
    };
    if is_select { grid.select(age_column, layout) } else { grid.aggregate(age_column) }
}

/// A sex written once over its `qx` and `lx` columns becomes part of each one's header.
fn join_two_row_header(held: &mut Held) {
    let labels = |row: &Row| row.cells().map(|cell| cell.to_string()).collect::<Vec<_>>();
    let is_sex = |label: &String| label.len() > 1 && SexWord::parse(label).is_some();
    let headers = held.table.headers.clone();
    let (upper, lower) = match (held.table.titles().last().map(labels), held.rows.first().map(labels)) {
        (Some(above), _) if above.iter().filter(|label| is_sex(label)).count() > 1 => (above, headers),
        (_, Some(below))
            if below.iter().any(|label| columns::is_known(label))
                && below.iter().all(|label| label.parse::<f64>().is_err()) =>
        {
            Arc::make_mut(&mut held.rows).remove(0);
            (headers, below)
        }
        _ => return,
    };
    let mut spanning = "";
    let header = |column: usize| {
        let [above, below] = [&upper, &lower].map(|labels| labels.get(column).map_or("", String::as_str));
        spanning = if above.is_empty() { spanning } else { above };
        match columns::meaning(below) {
            _ if below.is_empty() => above.to_string(),
            Meaning::Deaths { .. } | Meaning::Survivors { .. } => format!("{spanning} {below}"),
            _ => below.to_string(),
        }
    };
    held.table.headers = (0..upper.len().max(lower.len())).map(header).collect();
}

struct Grid<'a> {
    held: &'a Held,
    meanings: &'a [Meaning],
    title: String,
}

impl Grid<'_> {
    /// The ages of the rows that pass `keep`, which must follow one another without a gap.
    fn ages(&self, column: usize, keep: impl Fn(usize) -> bool) -> Result<Ages> {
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
            if ages.insert(age as u32, row).is_some() {
                return fail("appears twice. Give each age one row");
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

    /// A column's death rates by row, as fractions; NaN where the cell is empty.
    fn rates(&self, column: usize, per: u32) -> Result<Vec<f64>> {
        let mut rates = self.held.numbers(column, if per < 1000 { Size::Small } else { Size::Any })?;
        for (row, rate) in rates.iter_mut().enumerate().filter(|(_, rate)| !rate.is_nan()) {
            if per > 1 && !self.held.rows[row].cell(column).label().contains(['%', '‰']) {
                *rate = format!("{rate}e-{}", per.ilog10()).parse().unwrap_or(f64::INFINITY);
            }
            if !(0.0..=1.0).contains(rate) {
                let remedy = "Correct it, or add `per mille` to the header if the rates are per thousand";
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

    fn column_rates(&self, ages: &Ages, column: usize, per: u32) -> Result<Rates> {
        let rates = self.rates(column, per)?;
        let (first_age, rows) = self.span(ages, column, &rates)?;
        Ok(Rates { first_age, qx: rows.into_iter().map(|row| rates[row]).collect(), select: None })
    }

    fn rates_from_survivors(&self, ages: &Ages, column: usize) -> Result<Rates> {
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
        let alive: Vec<f64> = rows.iter().map(|&row| lx[row]).take_while(|&alive| alive > 0.0).collect();
        let mut qx: Vec<f64> = alive.windows(2).map(|pair| (pair[0] - pair[1]) / pair[0]).collect();
        // A table that stops while most are still alive keeps a last rate below 1, for which its user is warned.
        let stops_short = alive.len() == rows.len() && alive.last().is_some_and(|last| *last > 0.1 * alive[0]);
        qx.extend(alive.last().map(|_| qx.last().copied().filter(|_| stops_short).unwrap_or(1.0)));
        Ok(Rates { first_age, qx, select: None })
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
                let names = listed(several.iter().map(|&column| self.held.header(column)));
                Err(self.held.table.header_error(format!(
                    "{names} could each be the death rates. Keep one, or head them `male` and `female`"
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
                Meaning::Deaths { per: 1, .. } => {
                    self.column_rates(&ages, column, columns::unit_in_title(&self.title))?
                }
                Meaning::Deaths { per, .. } => self.column_rates(&ages, column, per)?,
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
        let (column, only_for) = match (column_of(Sex::Male)?, column_of(Sex::Female)?) {
            (Some(male), Some(female)) => {
                let detected = described(format!(
                    "male from `{}`, female from `{}`",
                    self.held.header(male),
                    self.held.header(female)
                ));
                return Ok(Tables {
                    male: read(male, Some(Sex::Male))?,
                    female: read(female, Some(Sex::Female))?,
                    only_for: None,
                    detected,
                });
            }
            (Some(column), None) => (column, Some(Sex::Male)),
            (None, Some(column)) => (column, Some(Sex::Female)),
            (None, None) => (self.column_for(None)?.ok_or_else(|| self.lone_p())?, sex_named_in(&self.title)),
        };
        let detected = described(format!("one table, from `{}`", self.held.header(column)));
        Ok(Tables::unisex(read(column, only_for)?, only_for, detected))
    }

    fn lone_p(&self) -> Error {
        self.held.table.header_error("a column headed `P` could be pria or perempuan. Head it `male` or `female`")
    }

    fn select(&self, age_column: usize, layout: Option<Layout>) -> Result<Tables> {
        let is_rate = |&column: &usize| matches!(self.meanings[column], Meaning::Duration(_) | Meaning::Ultimate);
        let columns: Vec<usize> = (0..self.meanings.len()).filter(is_rate).collect();
        let first = if self.meanings[columns[0]] == Meaning::Duration(0) { 0 } else { 1 };
        let in_order = |(index, &column): (usize, &usize)| match self.meanings[column] {
            Meaning::Ultimate => index + 1 == columns.len(),
            meaning => meaning == Meaning::Duration(first + index as u32),
        };
        if !columns.iter().enumerate().all(in_order) {
            return Err(self.held.table.header_error(
                "the columns are not policy years 0, 1, 2… or 1, 2, 3…, and tables by calendar year are not supported. Give one year's rates as `age,qx`",
            ));
        }
        let stated = if let Meaning::Age(layout) = self.meanings[age_column] { layout } else { None };
        let layout = layout.or(stated).ok_or_else(|| {
            self.held.table.header_error(
                "this is a select table, and its rows could be issue ages or attained ages. Set `layout: issue_age` or `layout: attained_age`",
            )
        })?;

        let (per, period) = (columns::unit_in_title(&self.title), columns.len() - 1);
        let ages = self.ages(age_column, |_| true)?;
        let mut rates = self.column_rates(&ages, columns[period], per)?;
        let by_year = columns[..period].iter().map(|&column| self.rates(column, per)).collect::<Result<Vec<_>>>()?;
        if layout == Layout::IssueAge {
            rates.first_age += period as u32;
        }
        let end = rates.first_age + rates.qx.len() as u32;
        let row_of = |&issue_age: &u32| {
            let row = |year: usize| {
                ages.get(&(issue_age + if layout == Layout::AttainedAge { year as u32 } else { 0 })).copied()
            };
            let years = 0..period.min(end.saturating_sub(issue_age) as usize);
            let cells: Vec<(usize, usize)> = years.filter_map(|year| Some((row(year)?, year))).collect();
            match cells.iter().position(|&(row, year)| by_year[year][row].is_nan()) {
                None => Ok(cells.iter().map(|&(row, year)| by_year[year][row]).collect()),
                Some(0) => Ok(Vec::new()),
                Some(year) => Err(self.held.cell_error(
                    cells[year].0,
                    columns[year],
                    "leaves a gap in the select rates. Give a rate for every year",
                )),
            }
        };
        let first_age = ages.keys().next().copied().unwrap_or(0);
        rates.select = Some(Select { first_age, rows: ages.keys().map(row_of).collect::<Result<_>>()? });
        let layout = crate::actuarial::name_of(layout);
        let detected = format!("{}; select for {period} years, rows by {layout}", self.held.table.describe());
        Ok(Tables::unisex(table(&self.held.table.path, rates)?, sex_named_in(&self.title), detected))
    }
}
