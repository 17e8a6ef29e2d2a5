//! Tells a table's header from the titles above it, and its data from the totals below.

use std::collections::BTreeSet;

use super::cell::{Cell, Row};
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

/// The row that looks most like the header, unless an earlier one is a header too: no table may pass for titles.
pub fn find(rows: &[Row], recognise: Recogniser) -> Option<(usize, Likeness)> {
    let likeness = |row: &Row| {
        let names: BTreeSet<_> = row.filled().map(Cell::label).collect();
        // A grid's header may leave its corner empty.
        let has_empty_corner = names.len() > 1 && row.cell(0) == Cell::Empty && row.cell(1) != Cell::Empty;
        Likeness {
            recognised: names.iter().filter(|name| recognise(name)).count(),
            width: names.len() + usize::from(has_empty_corner),
        }
    };
    let scored: Vec<_> = rows.iter().take(limits::TITLE_ROWS + 1).map(likeness).enumerate().collect();
    let best = scored.iter().rev().max_by_key(|(_, likeness)| likeness)?;
    let is_header_too =
        |(_, likeness): &&(usize, Likeness)| likeness.recognised >= 4 && 2 * likeness.recognised > best.1.recognised;
    Some(*scored.iter().find(is_header_too).unwrap_or(best))
}

/// Whether the rows that were searched for the header are as many as may be, and nearly all are words.
pub fn are_only_titles<'r>(rows: impl Iterator<Item = &'r Row>) -> bool {
    let is_title = |row: &&Row| row.filled().count() <= 2 && !row.filled().all(is_number);
    rows.filter(is_title).count() >= limits::TITLE_ROWS
}

/// The header's cells, without the empty ones that trailing delimiters leave.
pub fn names(row: &Row) -> Vec<String> {
    let mut names: Vec<String> = row.cells().map(|cell| cell.to_string()).collect();
    while names.last().is_some_and(String::is_empty) {
        names.pop();
    }
    names
}

fn is_number(cell: Cell) -> bool {
    match cell {
        Cell::Text(text) => text == "-" || number::read(text, Size::Any) != Reading::Unreadable,
        _ => true,
    }
}

/// A row of totals starts with a word such as "Total" and has nothing but numbers after it.
#[inline]
pub fn is_totals<'a>(mut filled: impl Iterator<Item = Cell<'a>>) -> bool {
    matches!(filled.next(), Some(Cell::Text(label)) if words::is_totals_label(label)) && filled.all(is_number)
}

/// Whether a row is what a database or a report writer adds: a line of dashes, a count of rows, or an end marker.
pub fn is_mark<'a>(mut filled: impl Iterator<Item = Cell<'a>> + Clone) -> bool {
    let is_rule = |cell: Cell| matches!(cell, Cell::Text(text) if text.chars().all(|c| "-=_+*|` ".contains(c)));
    let is_all_rules = filled.clone().all(is_rule);
    let (Some(Cell::Text(text)), None) = (filled.next(), filled.next()) else { return is_all_rules };
    let counts_rows =
        words::mentions(text, &["row", "rows", "record", "records", "baris", "numlines"]) && text.contains(' ');
    let markers = ["end", "eof", "endoffile", "endofdata", "endofreport", "selesai"];
    is_all_rules || text.len() < 40 && (counts_rows || markers.contains(&words::plain(text).as_str()))
}

/// Whether a row that passes for totals has a value in any of these columns, apart from its label.
pub fn fills_any<'a>(cells: impl Iterator<Item = Cell<'a>> + Clone, columns: &[usize]) -> bool {
    let filled = cells.enumerate().filter(|(_, cell)| !cell.label().trim_matches(['-', '=', '_']).is_empty());
    filled.clone().count() >= 4 && filled.skip(1).any(|(column, _)| columns.contains(&column))
}

/// Whether a row is totals, with a label or without, or a note such as "Printed by: admin".
#[inline]
pub fn is_footer<'a>(cells: impl Iterator<Item = Cell<'a>> + Clone, width: usize) -> bool {
    let filled = cells.clone().filter(|cell| *cell != Cell::Empty);
    let mut first = filled.clone();
    let is_prose = |text: &str| {
        text.contains(": ") || text.split(' ').filter(|word| word.starts_with(char::is_alphabetic)).count() >= 3
    };
    match (first.next(), first.next(), first.next()) {
        // A row saved with another delimiter is one cell too, and is a policy.
        (Some(Cell::Text(text)), None, _) if width >= 4 && is_prose(text) => {
            text.matches([',', ';', '|', '\t']).count() < 3
        }
        (_, _, None)
            if width >= 5 && cells.take(2).all(|cell| cell == Cell::Empty) && filled.clone().all(is_number) =>
        {
            true
        }
        _ => is_totals(filled.clone()) || is_mark(filled),
    }
}
