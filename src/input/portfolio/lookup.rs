//! A side table that adds its columns to the rows that match it, as VLOOKUP does.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use std::hash::BuildHasher;

use std::sync::OnceLock;

use chrono::NaiveDate;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::definition::Blame;
use super::lookup_key::{Key, key};
use crate::bands::{BandedRow, Bands};

use crate::error::{Error, Result, listed};

use crate::input::cell::{Cell, Row};
use crate::input::column::Column;
use crate::input::convention::half_converted;
use crate::input::held::Held;
use crate::input::labels::Labels;
use crate::input::number::Size;

use crate::input::banded::BandedKey;
use crate::used::Used;

/// In a batch this many times as long as the look-up, keys repeat enough that each is worth finding only once.
const ROWS_FOR_EACH_KEY: usize = 8;

/// A side table that has been shaped, with its columns' meanings.
pub struct SideTable {
    pub held: Held,
    pub key_columns: Vec<usize>,
    /// In the order in which they are matched: the place of each banded key in `by`.
    pub banded: Vec<(usize, BandedKey)>,
    /// The columns that it adds, with their names.
    pub added: Vec<(usize, String)>,
    /// Why a row has no value, for the policies that match it.
    pub faults: HashMap<u32, String>,
    /// The last row, if it is not the file's but holds the values for a miss.
    pub default_row: Option<u32>,
    /// The lines that `sum` has added to an earlier one, each with the row of their total.
    pub lines_added: Vec<(u64, usize)>,
    /// Those that have shaped it.
    pub lookups: Vec<Arc<Lookup>>,
}

#[derive(Default)]
struct Decoded {
    numbers: [OnceLock<Result<Vec<f64>>>; 2],
    dates: OnceLock<Result<Vec<NaiveDate>>>,
    doubt: OnceLock<Option<String>>,
}

pub struct Lookup {
    pub table: SideTable,
    pub by: Vec<String>,
    pub blame: Blame,
    /// Whether any policy has met a row of the file.
    pub has_matched: AtomicBool,
    pub used: Used,
    bands: Bands,
    /// The first row of each key, with the key's hash. It is built once, and every batch of every file reads it.
    rows_by_key: HashTable<(u64, u32)>,
    hasher: RandomState,
    /// For a row whose key comes again, the row where it does.
    repeats: HashMap<u32, usize>,
    decoded: Vec<Decoded>,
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

impl SideTable {
    /// The keys that are not bands, as one text. `cell` gives each by its place in `by`.
    fn other_keys<'c>(&self, cell: impl Fn(usize) -> Cell<'c>) -> Option<String> {
        let others = (0..self.key_columns.len()).filter(|place| !self.banded.iter().any(|(banded, _)| banded == place));
        others.map(|place| Some(format!("{:?}", key(cell(place))?))).collect()
    }
}

impl Lookup {
    pub fn new(table: SideTable, by: Vec<String>, blame: Blame) -> Self {
        let SideTable { held, key_columns, .. } = &table;
        let (mut rows_by_key, mut repeats) = (HashTable::with_capacity(held.rows.len()), HashMap::default());
        let (hasher, mut keys) = (RandomState::default(), Vec::new());
        for (index, row) in held.rows.iter().enumerate() {
            let cells = key_columns.iter().map(|&column| row.cell(column));
            let Some(hash) = hash(&hasher, cells, &mut keys) else { continue };
            let is_same =
                |&(other, first): &(u64, u32)| other == hash && has_key(&held.rows[first as usize], key_columns, &keys);
            match rows_by_key.entry(hash, is_same, |&(hash, _)| hash) {
                Entry::Occupied(first) => _ = repeats.entry(first.get().1).or_insert(index),
                Entry::Vacant(slot) => _ = slot.insert((hash, index as u32)),
            }
        }
        let decoded = held.table.headers.iter().map(|_| Decoded::default()).collect();
        drop(keys);
        let banded_row = |row: usize| -> Option<(usize, BandedRow)> {
            let bands = table.banded.iter().map(|(_, key)| *key.bands.get(row)?).collect::<Option<_>>()?;
            Some((row, (table.other_keys(|place| held.cell(row, key_columns[place]))?, bands)))
        };
        let rows: Vec<_> =
            (0..if table.banded.is_empty() { 0 } else { held.rows.len() }).filter_map(banded_row).collect();
        let are_listed: Vec<bool> = table.banded.iter().map(|(_, key)| key.is_listed).collect();
        let bands = Bands::new(rows.iter().map(|(row, keys)| (*row, keys)), &are_listed);
        let used = Used::none_of(held.rows.len());
        Self {
            table,
            by,
            blame,
            has_matched: AtomicBool::new(false),
            used,
            bands,
            rows_by_key,
            hasher,
            repeats,
            decoded,
        }
    }

    pub fn held(&self) -> &Held {
        &self.table.held
    }

    /// The file's lines in order, each with its row here.
    pub fn lines(&self) -> Vec<(u64, usize)> {
        let SideTable { held, default_row, lines_added, .. } = &self.table;
        let rows = 0..default_row.map_or(held.rows.len(), |row| row as usize);
        let mut lines: Vec<_> = rows.map(|row| (held.rows[row].line, row)).chain(lines_added.iter().copied()).collect();
        lines.sort_unstable();
        lines
    }

    /// The row that has the very keys of each of the portfolio's rows.
    pub fn find(&self, columns: &[&Column]) -> Result<Vec<Option<u32>>> {
        let mut keys = Vec::new();
        let mut pick = |row: usize| {
            let hash = hash(&self.hasher, columns.iter().map(|column| column.cell(row)), &mut keys)?;
            let is_same = |&(other, first): &(u64, u32)| {
                other == hash && has_key(&self.held().rows[first as usize], &self.table.key_columns, &keys)
            };
            self.rows_by_key.find(hash, is_same).map(|&(_, first)| first)
        };
        let picks: Vec<Option<u32>> = if self.held().rows.len() * ROWS_FOR_EACH_KEY <= columns[0].rows() {
            let labels: Vec<Labels> = columns.iter().map(|column| column.labels()).collect();
            let (key_of_row, first_rows) = Labels::combinations(&labels.iter().collect::<Vec<_>>());
            let by_key: Vec<Option<u32>> = first_rows.into_iter().map(&mut pick).collect();
            key_of_row.into_iter().map(|key| by_key[key as usize]).collect()
        } else {
            (0..columns[0].rows()).map(pick).collect()
        };
        match picks.iter().flatten().find_map(|&first| Some((first as usize, *self.repeats.get(&first)?))) {
            None => Ok(picks),
            Some((first, again)) => Err(self.matches_twice(first, again)),
        }
    }

    /// The row whose bands hold a policy's `values`, which are in the order in which they are matched.
    pub fn find_in_bands<'c>(&self, cell: impl Fn(usize) -> Cell<'c>, values: &[f64]) -> Result<Option<u32>> {
        match self.table.other_keys(cell).map(|others| self.bands.find(&others, values)).as_deref() {
            Some(&[row]) => Ok(Some(row as u32)),
            Some(&[first, again, ..]) => Err(self.matches_twice(first, again)),
            _ => Ok(None),
        }
    }

    fn matches_twice(&self, first: usize, again: usize) -> Error {
        let SideTable { held, key_columns, .. } = &self.table;
        let [earlier, later] =
            [first, again].map(|row| listed(key_columns.iter().map(|&column| held.cell(row, column))));
        let (by, line) = (listed(&self.by), held.rows[first].line);
        let offer = held.offer_to_narrow([first, again], key_columns);
        let problem = match offer.filter(|_| self.repeats.len() == self.rows_by_key.len()) {
            _ if earlier != later => format!(
                "the band {later} in {by} overlaps {earlier} on line {line}, so a policy matches twice. End one before the other starts"
            ),
            offer => format!(
                "the key {later} in {by} is on line {line} too, so a policy matches twice. If the rows are parts of one amount, name its column under `sum`. If not, keep one row for it, or add a column to `by`{}",
                offer.map(|(_, offer)| format!(". Or else {offer}")).unwrap_or_default()
            ),
        };
        Error::at_line(&held.table.place, held.rows[again].line, problem)
    }

    pub fn half_converted(&self, column: usize) -> Option<String> {
        let find = || half_converted(&self.held().table, column, &Default::default());
        self.decoded[column].doubt.get_or_init(find).clone()
    }

    pub fn numbers(&self, column: usize, size: Size) -> Result<&Vec<f64>> {
        let numbers = self.decoded[column].numbers[size as usize].get_or_init(|| self.held().numbers(column, size));
        numbers.as_ref().map_err(Error::clone)
    }

    pub fn dates(&self, column: usize) -> Result<&Vec<NaiveDate>> {
        self.decoded[column].dates.get_or_init(|| self.held().dates(column)).as_ref().map_err(Error::clone)
    }
}
