//! Tells a table's header from the titles above it, and its data from the totals below.

use std::collections::BTreeSet;

use super::column::{Cell, Row};
use super::number::{self, Reading, Size};
use super::words;
use crate::limits;

/// Whether a header names a column that the reader is looking for.
pub type Recogniser<'a> = &'a dyn Fn(&str) -> bool;

/// How much a row looks like the header: names looked for first, then how many different cells it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Likeness {
    pub recognised: usize,
    width: usize,
}

/// The first of the rows that look most like the header.
pub fn find(rows: &[Row], recognise: Recogniser) -> Option<(usize, Likeness)> {
    let likeness = |row: &Row| {
        let names: BTreeSet<_> = row.filled().map(Cell::label).collect();
        Likeness { recognised: names.iter().filter(|name| recognise(name)).count(), width: names.len() }
    };
    let scored = rows.iter().take(limits::TITLE_ROWS + 1).map(likeness).enumerate();
    scored.rev().max_by_key(|&(_, likeness)| likeness)
}

/// The header's cells, without the empty ones that trailing delimiters leave.
pub fn names(row: &Row) -> Vec<String> {
    let mut names: Vec<String> = row.cells().map(|cell| cell.to_string()).collect();
    while names.last().is_some_and(String::is_empty) {
        names.pop();
    }
    names
}

/// A row of totals starts with a word such as "Total" and has nothing but numbers after it.
#[inline]
pub fn is_totals<'a>(mut filled: impl Iterator<Item = Cell<'a>>) -> bool {
    let is_number = |cell| match cell {
        Cell::Text(text) => text == "-" || number::read(text, Size::Any) != Reading::Unreadable,
        _ => true,
    };
    matches!(filled.next(), Some(Cell::Text(label)) if words::is_totals_label(label)) && filled.all(is_number)
}
