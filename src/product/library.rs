//! What all the products of a model have in common while they are bound: the shared formulas, each parsed once.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::shared::Shared;
use super::table::LookupTable;
use super::written::{Amount, Entry};
use crate::formula::Formula;
use crate::limits;

/// An amount or an entry, borrowed.
#[derive(Clone, Copy)]
pub enum Text<'a> {
    Number(f64),
    ByYear(&'a [f64]),
    Formula(&'a str),
    Table(&'a LookupTable),
}

impl<'a> From<&'a Amount> for Text<'a> {
    fn from(amount: &'a Amount) -> Self {
        match amount {
            Amount::Number(number) => Self::Number(*number),
            Amount::ByYear(list) => Self::ByYear(list),
            Amount::Formula(text) => Self::Formula(text),
        }
    }
}

impl<'a> From<&'a Entry> for Text<'a> {
    fn from(entry: &'a Entry) -> Self {
        match entry {
            Entry::Amount(amount) => amount.into(),
            Entry::Table(table) => Self::Table(table),
        }
    }
}

pub struct Library<'a> {
    pub shared: &'a Shared,
    /// The names of every product's states.
    pub states: Vec<String>,
    parsed: RefCell<HashMap<String, Result<Rc<Formula>, String>>>,
    bytes_bound: Cell<usize>,
}

impl<'a> Library<'a> {
    pub fn new(shared: &'a Shared, states: Vec<String>) -> Self {
        Self { shared, states, parsed: RefCell::default(), bytes_bound: Cell::new(0) }
    }

    pub fn parse(&self, text: &str) -> Result<Rc<Formula>, String> {
        self.parsed.borrow_mut().entry(text.into()).or_insert_with(|| Formula::parse_monthly(text).map(Rc::new)).clone()
    }

    /// Of some shared entries that no product binds.
    pub fn first_in_a_loop(&self, entries: impl Iterator<Item = usize>) -> Option<&str> {
        let uses = |entry: usize| -> Vec<usize> {
            let names = self.names_in((&self.shared.formulas[entry]).into());
            names.iter().filter_map(|name| self.shared.entry_named(name)).collect()
        };
        let mut left: IndexMap<usize, Vec<usize>> = entries.map(|entry| (entry, uses(entry))).collect();
        while let Some(free) = left.values().position(|used| !used.iter().any(|entry| left.contains_key(entry))) {
            left.shift_remove_index(free);
        }
        // Each that is left uses another, so enough steps lead into a loop.
        let next = |entry: &usize| left[entry].iter().copied().find(|used| left.contains_key(used));
        let in_a_loop = std::iter::successors(left.keys().next().copied(), next).nth(left.len())?;
        Some(self.shared.formulas.get_index(in_a_loop)?.0)
    }

    /// The names in a text. One that cannot be read has none here, and is refused when it is bound.
    pub fn names_in(&self, text: Text) -> Vec<String> {
        match text {
            Text::Formula(text) => {
                self.parse(text).iter().flat_map(|formula| formula.names()).map(String::from).collect()
            }
            Text::Table(table) => table.by.iter().map(|(name, _)| name.clone()).collect(),
            Text::Number(_) | Text::ByYear(_) => Vec::new(),
        }
    }

    /// Counts one more use of a formula that is written only once.
    pub fn spend(&self, text: &str) -> Result<(), String> {
        const OF_ANY_COLUMN: usize = 50;
        self.bytes_bound.update(|bytes| bytes + text.len() + OF_ANY_COLUMN);
        match self.bytes_bound.get() > limits::BOUND_BYTES {
            true => Err("counted once for each product, segment and state that uses them, the formulas are over the limit of 20,000,000 bytes. Use tables in place of long formulas or of segments, or split the pipeline".into()),
            false => Ok(()),
        }
    }
}
