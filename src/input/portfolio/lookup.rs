//! A side table that adds its columns to the rows that match it, as VLOOKUP does.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::path::PathBuf;
use std::sync::OnceLock;

use chrono::NaiveDate;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::definition::Blame;
use super::field::Field;

use crate::error::{Error, Result, listed};
use crate::formula::digits::as_written;
use crate::input::cell::{Cell, Row};
use crate::input::column::Column;
use crate::input::convention::half_converted;
use crate::input::held::Held;
use crate::input::labels::Labels;
use crate::input::number::Size;
use crate::input::options::ReadOptions;
use crate::input::words;
use crate::limits;

/// In a batch this many times as long as the look-up, keys repeat enough that each is worth finding only once.
const ROWS_FOR_EACH_KEY: usize = 8;

pub struct LookupSettings {
    pub path: PathBuf,
    pub options: ReadOptions,
    pub by: Vec<String>,

    pub blame: Blame,
}

#[derive(Default)]
struct Decoded {
    numbers: [OnceLock<Result<Vec<f64>>>; 2],
    dates: OnceLock<Result<Vec<NaiveDate>>>,
    doubt: OnceLock<Option<String>>,
}

pub struct Lookup {
    pub held: Held,
    pub by: Vec<String>,
    pub blame: Blame,
    key_columns: Vec<usize>,
    /// The first row of each key, with the key's hash. It is built once, and every batch of every file reads it.
    rows_by_key: HashTable<(u64, u32)>,
    hasher: RandomState,
    /// For a row whose key comes again, the row where it does.
    repeats: HashMap<u32, usize>,
    decoded: Vec<Decoded>,
}

/// Keys match as text. A whole number is the same key however it was stored, and is not worth writing out.
#[derive(PartialEq, Hash)]
enum Key<'a> {
    Whole(i64),
    Text(Cow<'a, str>),
}

#[inline(always)]
fn key(cell: Cell<'_>) -> Option<Key<'_>> {
    let text: Cow<str> = match cell {
        Cell::Empty => return None,
        Cell::Integer(whole) => return Some(Key::Whole(whole)),
        Cell::Number(number) if number.abs() < 1e15 && number as i64 as f64 == number => {
            return Some(Key::Whole(number as i64));
        }
        Cell::Number(number) => Cell::Number(as_written(number)).label(),
        Cell::Text(text) => text.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(text).into(),
        _ => cell.label(),
    };
    let is_as_written = !matches!(text.as_bytes(), [b'+', ..] | [b'0', _, ..] | [b'-', b'0', ..]);
    Some(text.parse().ok().filter(|_| is_as_written).map_or(Key::Text(text), Key::Whole))
}

/// Fills `keys`. `None` for a key with an empty cell, which matches nothing.
#[inline(always)]
fn hash<'c>(hasher: &RandomState, cells: impl Iterator<Item = Cell<'c>>, keys: &mut Vec<Key<'c>>) -> Option<u64> {
    keys.clear();
    for cell in cells {
        keys.push(key(cell)?);
    }
    Some(hasher.hash_one(&keys[..]))
}

fn has_key(row: &Row, key_columns: &[usize], keys: &[Key]) -> bool {
    key_columns.iter().zip(keys).all(|(&column, own)| key(row.cell(column)).as_ref() == Some(own))
}

impl Lookup {
    pub fn read(settings: &LookupSettings) -> Result<Self> {
        let recognise = |header: &str| {
            let header = words::plain(header);
            settings.by.iter().any(|name| {
                words::plain(name) == header || Field::named(name).is_some_and(|field| field.matches(&header))
            })
        };
        let mut held = Held::open(&settings.path, &settings.options, &recognise, limits::LOOKUP_ROWS)?;
        held.tidy_rows()?;
        let key_columns = held.all_named(&settings.by)?;
        let (mut rows_by_key, mut repeats) = (HashTable::with_capacity(held.rows.len()), HashMap::default());
        let (hasher, mut keys) = (RandomState::default(), Vec::new());
        for (index, row) in held.rows.iter().enumerate() {
            let is_rounded = |&&column: &&usize| row.cell(column).has_lost_digits(held.table.rounded_from(column));
            if let Some(&column) = key_columns.iter().find(is_rounded) {
                return Err(held.cell_error(index, column, words::LOST_DIGITS));
            }
            let cells = key_columns.iter().map(|&column| row.cell(column));
            let Some(hash) = hash(&hasher, cells, &mut keys) else { continue };
            let is_same = |&(other, first): &(u64, u32)| {
                other == hash && has_key(&held.rows[first as usize], &key_columns, &keys)
            };
            match rows_by_key.entry(hash, is_same, |&(hash, _)| hash) {
                Entry::Occupied(first) => _ = repeats.entry(first.get().1).or_insert(index),
                Entry::Vacant(slot) => _ = slot.insert((hash, index as u32)),
            }
        }
        let decoded = held.table.headers.iter().map(|_| Decoded::default()).collect();
        drop(keys);
        let (by, blame) = (settings.by.clone(), settings.blame.clone());
        Ok(Self { held, by, blame, key_columns, rows_by_key, hasher, repeats, decoded })
    }

    /// The columns that this look-up adds.
    pub fn added(&self) -> impl Iterator<Item = (usize, &String)> {
        self.held.table.headers.iter().enumerate().filter(|(column, _)| !self.key_columns.contains(column))
    }

    /// The row that each of the portfolio's rows matches.
    pub fn find(&self, columns: &[&Column]) -> Result<Vec<Option<u32>>> {
        let mut keys = Vec::new();
        let mut pick = |row: usize| {
            let hash = hash(&self.hasher, columns.iter().map(|column| column.cell(row)), &mut keys)?;
            let is_same = |&(other, first): &(u64, u32)| {
                other == hash && has_key(&self.held.rows[first as usize], &self.key_columns, &keys)
            };
            self.rows_by_key.find(hash, is_same).map(|&(_, first)| first)
        };
        let picks: Vec<Option<u32>> = if self.held.rows.len() * ROWS_FOR_EACH_KEY <= columns[0].rows() {
            let labels: Vec<Labels> = columns.iter().map(|column| column.labels()).collect();
            let (key_of_row, first_rows) = Labels::combinations(&labels.iter().collect::<Vec<_>>());
            let by_key: Vec<Option<u32>> = first_rows.into_iter().map(&mut pick).collect();
            key_of_row.into_iter().map(|key| by_key[key as usize]).collect()
        } else {
            (0..columns[0].rows()).map(pick).collect()
        };
        match picks.iter().flatten().find_map(|&first| Some((first as usize, *self.repeats.get(&first)?))) {
            None => Ok(picks),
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

    pub fn half_converted(&self, column: usize) -> Option<String> {
        self.decoded[column].doubt.get_or_init(|| half_converted(&self.held.table, column, &Default::default())).clone()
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
