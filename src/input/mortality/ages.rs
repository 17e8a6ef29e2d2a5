//! The ages of a table of rates: one for each row, or for a cause or an incidence, a band.

use super::advice::ends_of_bands;
use super::columns::Meaning;
use super::grid::{Ages, Grid};
use crate::bands::{BandedRow, Bands};
use crate::basis::mortality::OLDEST_AGE;
use crate::error::{Error, Result, quoted};
use crate::input::choice::Role;
use crate::input::number::Size;
use crate::input::words;

impl Grid<'_> {
    /// The ages of the rows that pass `keep`, which must follow one another without a gap.
    pub fn ages(&self, column: usize, keep: impl Fn(usize) -> bool) -> Result<Ages> {
        let mut ages = Ages::new();
        for (row, age) in self.held.numbers(column, Size::Small)?.into_iter().enumerate().filter(|(row, _)| keep(*row))
        {
            let fail = |problem: &str| Err(self.held.cell_error(row, column, problem));
            let label = self.held.cell(row, column).label();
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
        self.without_gaps(column, ages)
    }

    /// The same for a column of rates, in which a row may stand for several ages.
    pub fn banded_ages(&self, column: usize, keep: impl Fn(usize) -> bool) -> Result<Ages> {
        let is_listed = !self.choice.bands.is_empty();
        let key = if self.choice.is_of_events { self.held.banded_key(column, is_listed, false)? } else { None };
        let Some(key) = key.filter(|key| !key.is_of_dates) else { return self.ages(column, keep) };
        let banded = |row: usize| {
            let band = key.bands[row].ok_or_else(|| {
                self.held.cell_error(row, column, "is not an age. Give one, or a range such as 40-44")
            })?;
            Ok((row, (String::new(), vec![band])))
        };
        let rows =
            (0..key.bands.len()).filter(|&row| keep(row)).map(banded).collect::<Result<Vec<(usize, BandedRow)>>>()?;
        let (bands, mut ages) = (Bands::new(rows.iter().map(|(row, bands)| (*row, bands)), &[is_listed]), Ages::new());
        for age in 0..=OLDEST_AGE {
            match bands.find("", &[age.into()])[..] {
                [] => {}
                [row] => _ = ages.insert(age, row),
                [first, row, ..] if key.bands[first] == key.bands[row] => {
                    return Err(self.held.cell_error(row, column, self.repeated([first, row])));
                }
                [first, row, ..] => {
                    let line = self.held.rows[first].line;
                    let problem =
                        format!("has age {age}, as the band on line {line} does. End one before the other starts");
                    return Err(self.held.cell_error(row, column, problem));
                }
            }
        }
        self.without_gaps(column, ages)
    }

    fn without_gaps(&self, column: usize, ages: Ages) -> Result<Ages> {
        let gap = ages.keys().zip(ages.iter().skip(1)).find(|(before, (age, _))| **age != **before + 1);
        let Some((before, (_, &row))) = gap.filter(|_| self.choice.default.is_none()) else { return Ok(ages) };
        let mut problem = format!("follows age {before}: there is a gap in the ages. Add a row for age {}", before + 1);
        if self.choice.is_of_events
            && self.choice.bands.is_empty()
            && self.held.cell(row, column).label().parse::<u32>().is_ok()
        {
            problem += &format!(". If each rate holds until the next age, set `bands: [age]`{}", self.where_it_goes());
        }
        Err(self.held.cell_error(row, column, problem))
    }

    /// Refuses `bands` that name another column than the age, and either key on a select table.
    pub fn check_bands(&self, age_column: usize, is_select: bool) -> Result<()> {
        let is_age =
            |name: &&String| ["age".into(), words::plain(self.held.header(age_column))].contains(&words::plain(name));
        if let Some(name) = self.choice.bands.iter().find(|name| !is_age(name)) {
            let problem =
                format!("{} is under `bands`, and is not this table's age. Write `bands: [age]`", quoted(name));
            return Err(self.held.table.header_error(problem));
        }
        if is_select && (!self.choice.bands.is_empty() || self.choice.default.is_some()) {
            return Err(self.has_no_bands("is a select table"));
        }
        let ends = ends_of_bands(self.held).filter(|&[_, end]| end == age_column && !self.choice.bands.is_empty());
        let Some(ends) = ends else { return Ok(()) };
        let [start, end] = ends.map(|column| quoted(self.held.label(column)));
        Err(self.held.table.header_error(format!("{end} is where each band ends, and `bands` needs where it starts. Name {start} as the `age`, and ignore {end}")))
    }

    pub fn has_no_bands(&self, why: &str) -> Error {
        self.held.table.header_error(format!("`bands` and `default` are for rates by age, and this {why}. Remove them"))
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
}
