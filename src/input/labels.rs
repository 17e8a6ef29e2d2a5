//! A column of names, as small codes.

use std::borrow::Cow;

use indexmap::IndexSet;

use super::cell::Cell;
use super::text::records::Records;
use super::words;

/// Up to this many keys are numbered through a table with a slot for each.
const DENSE_KEYS: usize = 1 << 20;
const UNSEEN: u32 = u32::MAX;

/// A column as codes into its labels, each of which occurs. A label may be listed twice; an empty cell's is empty.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    pub codes: Vec<u32>,
    pub names: Vec<String>,
}

impl Labels {
    pub fn blank(rows: usize) -> Self {
        Self { codes: vec![0; rows], names: vec![String::new()] }
    }

    pub fn name(&self, row: usize) -> &str {
        &self.names[self.codes[row] as usize]
    }

    /// Labels for rows that already have small keys, naming each key that occurs once.
    pub fn from_keys(keys: impl Iterator<Item = usize>, key_count: usize, name: impl Fn(usize) -> String) -> Self {
        let (codes, names) = name_keys(keys.map(|key| key as u32).collect(), key_count, name);
        Self { codes, names }
    }

    /// Numbers the distinct combinations of labels in the order that they first occur.
    /// Returns each row's number, and each number's first row.
    pub fn combinations(columns: &[&Self]) -> (Vec<u32>, Vec<usize>) {
        let (mut of_row, mut count) = (columns[0].codes.clone(), columns[0].names.len());
        // The first column is in already, and adds nothing if it is listed again.
        for labels in columns.iter().filter(|&&labels| !std::ptr::eq(labels, columns[0])) {
            let width = labels.names.len();
            if count * width > DENSE_KEYS {
                count = renumber(&mut of_row, count).len();
            }
            let pairs = of_row.iter_mut().zip(&labels.codes);
            if count * width <= DENSE_KEYS {
                pairs.for_each(|(so_far, &code)| *so_far = *so_far * width as u32 + code);
                count *= width;
            } else {
                let mut numbers = foldhash::HashMap::default();
                for (so_far, &code) in pairs {
                    let next = numbers.len() as u32;
                    *so_far = *numbers.entry((*so_far, code)).or_insert(next);
                }
                count = numbers.len();
            }
        }
        let first_rows = renumber(&mut of_row, count);
        (of_row, first_rows)
    }

    /// Most labels in a text file are short, and are looked up as one number instead of being hashed and compared.
    pub(super) fn from_fields(records: &Records, rows: &[u32], field: usize) -> Self {
        let (mut short, mut long, mut names) = (foldhash::HashMap::default(), foldhash::HashMap::default(), Vec::new());
        let mut codes = Vec::with_capacity(rows.len());
        for field in rows.iter().map(|&row| row as usize + field) {
            let name = || {
                names.push(words::trim(records.field(field)).to_string());
                names.len() as u32 - 1
            };
            codes.push(match records.packed(field) {
                Some(packed) => *short.entry(packed).or_insert_with(name),
                None => *long.entry(records.field(field)).or_insert_with(name),
            });
        }
        Self { codes, names }
    }

    pub fn from_cells<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Self {
        let mut seen: IndexSet<Cow<str>, foldhash::fast::RandomState> = IndexSet::default();
        let (mut typed, mut blank) = (foldhash::HashMap::default(), None);
        let mut code = |cell: Cell<'a>| {
            let label = cell.label();
            seen.get_index_of(&label).unwrap_or_else(|| seen.insert_full(label).0) as u32
        };
        let codes = cells.map(|cell| match cell {
            // Comparing two empty texts is slow on some processors.
            Cell::Empty | Cell::Text("") => *blank.get_or_insert_with(|| code(cell)),
            Cell::Text(_) => code(cell),
            Cell::Number(number) => *typed.entry((0_u8, number.to_bits())).or_insert_with(|| code(cell)),
            Cell::Integer(integer) => *typed.entry((1, integer as u64)).or_insert_with(|| code(cell)),
            Cell::Date(days) => *typed.entry((2, days as u64)).or_insert_with(|| code(cell)),
        });
        Self { codes: codes.collect(), names: seen.into_iter().map(Cow::into_owned).collect() }
    }
}

/// Names the keys that occur, and turns each key into its name's place.
pub fn name_keys<Name>(mut keys: Vec<u32>, key_count: usize, name: impl Fn(usize) -> Name) -> (Vec<u32>, Vec<Name>) {
    let mut code_of = vec![UNSEEN; key_count];
    // Usually every key has been seen within the first rows.
    for keys in keys.chunks(4 * key_count.max(256)) {
        keys.iter().for_each(|&key| code_of[key as usize] = 0);
        if !code_of.contains(&UNSEEN) {
            break;
        }
    }
    let mut names = Vec::new();
    for (key, code) in code_of.iter_mut().enumerate().filter(|(_, code)| **code == 0) {
        *code = names.len() as u32;
        names.push(name(key));
    }
    if names.len() < key_count {
        keys.iter_mut().for_each(|key| *key = code_of[*key as usize]);
    }
    (keys, names)
}

/// Replaces keys below `key_count` by their order of first occurrence. Returns each one's first row.
fn renumber(keys: &mut [u32], key_count: usize) -> Vec<usize> {
    let (mut numbers, mut first_rows) = (vec![UNSEEN; key_count], Vec::new());
    for (row, key) in keys.iter_mut().enumerate() {
        let number = &mut numbers[*key as usize];
        if *number == UNSEEN {
            *number = first_rows.len() as u32;
            first_rows.push(row);
        }
        *key = *number;
    }
    first_rows
}
