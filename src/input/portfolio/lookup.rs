//! A side table that adds its columns to the rows that match it, as VLOOKUP does.

use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use chrono::NaiveDate;
use foldhash::{HashMap, HashMapExt};

use super::Blame;
use super::field::Field;
use super::frames::{Keys, Values};
use super::scope::Scope;
use crate::error::{Error, Result, listed};
use crate::input::column::{Cell, Column};
use crate::input::held::Held;
use crate::input::labels::Labels;
use crate::input::number::Size;
use crate::input::options::ReadOptions;
use crate::input::words;
use crate::limits;

pub struct LookupSettings {
    pub path: PathBuf,
    pub options: ReadOptions,
    pub by: Vec<String>,
    /// Columns whose empty cells repeat the value above.
    pub fill_down: Vec<String>,
    pub blame: Blame,
}

#[derive(Default)]
struct Decoded {
    numbers: [OnceLock<Result<Vec<f64>>>; 2],
    dates: OnceLock<Result<Vec<NaiveDate>>>,
}

pub struct Lookup {
    pub held: Held,
    pub by: Vec<String>,
    pub blame: Blame,
    key_columns: Vec<usize>,
    keys: Keys,
    /// For a row whose key comes again, the row where it does.
    repeats: HashMap<u32, usize>,
    decoded: Vec<Decoded>,
}

/// Keys match as text. A whole number is the same key however it was stored.
fn key(cell: Cell<'_>) -> Option<Cow<'_, str>> {
    match cell {
        Cell::Empty => None,
        Cell::Text(text) => {
            Some(text.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(text).into())
        }
        _ => Some(cell.label()),
    }
}

impl Lookup {
    pub fn read(settings: &LookupSettings) -> Result<Self> {
        let recognise = |header: &str| {
            let header = words::plain(header);
            settings.by.iter().any(|name| {
                words::plain(name) == header || Field::named(name).is_some_and(|field| field.matches(&header))
            })
        };
        let mut held = Held::read(&settings.path, &settings.options, &recognise, limits::LOOKUP_ROWS)?;
        held.check_full_widths()?;
        let scope = Scope::new(&held.table.headers, Vec::new());
        let find = |names: &[String]| {
            let found =
                names.iter().map(|name| scope.resolve(name).map_err(|problem| held.table.header_error(problem)));
            found.collect::<Result<Vec<usize>>>()
        };
        let (key_columns, filled_columns) = (find(&settings.by)?, find(&settings.fill_down)?);
        for column in filled_columns {
            let mut above = Cell::Empty.into();
            for row in Arc::make_mut(&mut held.rows) {
                row.values.resize(row.values.len().max(column + 1), Cell::Empty.into());
                match row.cell(column) {
                    Cell::Empty => row.values[column].clone_from(&above),
                    _ => above.clone_from(&row.values[column]),
                }
            }
        }

        let (mut first_rows, mut repeats, mut distinct) = (HashMap::new(), HashMap::new(), Vec::new());
        for (index, row) in held.rows.iter().enumerate() {
            match first_rows.entry(key_columns.iter().map(|&column| key(row.cell(column))).collect::<Vec<_>>()) {
                Entry::Occupied(first) => _ = repeats.entry(*first.get()).or_insert(index),
                Entry::Vacant(slot) => distinct.push(*slot.insert(index as u32)),
            }
        }
        let keys_of = |&column: &usize| {
            Values::Texts(distinct.iter().map(|&row| key(held.rows[row as usize].cell(column))).collect())
        };
        let keys = Keys::new(key_columns.iter().map(keys_of).collect(), distinct.clone())
            .map_err(|cause| (settings.blame)(&cause))?;
        let decoded = held.table.headers.iter().map(|_| Decoded::default()).collect();
        drop(first_rows);
        Ok(Self { held, by: settings.by.clone(), blame: settings.blame.clone(), key_columns, keys, repeats, decoded })
    }

    /// The columns that this look-up adds.
    pub fn added(&self) -> impl Iterator<Item = (usize, &String)> {
        self.held.table.headers.iter().enumerate().filter(|(column, _)| !self.key_columns.contains(column))
    }

    /// The row that each of the portfolio's rows matches.
    pub fn find(&self, keys: &[&Column]) -> Result<Vec<Option<u32>>> {
        // Each distinct key is joined once.
        let labels: Vec<Labels> = keys.iter().map(|column| column.labels()).collect();
        let (of_row, first_rows) = Labels::combinations(&labels.iter().collect::<Vec<_>>());
        let keys = keys
            .iter()
            .map(|column| Values::Texts(first_rows.iter().map(|&row| key(column.cell(row))).collect()))
            .collect();
        let picks = self.keys.join(keys, first_rows.len()).map_err(|cause| (self.blame)(&cause))?;
        match picks.iter().flatten().find_map(|&first| Some((first as usize, *self.repeats.get(&first)?))) {
            None => Ok(of_row.into_iter().map(|key| picks[key as usize]).collect()),
            Some((first, again)) => {
                let (first, again) = (&self.held.rows[first], &self.held.rows[again]);
                let (key, by) = (listed(self.key_columns.iter().map(|&column| again.cell(column))), listed(&self.by));
                let problem = format!(
                    "the key {key} in {by} is on line {} too, so a policy matches twice. Keep one row for it, or add a column to `by`",
                    first.line
                );
                Err(Error::at_line(&self.held.table.path, again.line, problem))
            }
        }
    }

    pub fn numbers(&self, column: usize, size: Size) -> Result<&Vec<f64>> {
        self.decoded[column].numbers[size as usize]
            .get_or_init(|| self.held.numbers(column, size))
            .as_ref()
            .map_err(Error::clone)
    }

    pub fn dates(&self, column: usize) -> Result<&Vec<NaiveDate>> {
        self.decoded[column].dates.get_or_init(|| self.held.dates(column)).as_ref().map_err(Error::clone)
    }
}
