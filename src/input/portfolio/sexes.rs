//! Columns of words, and the one word that needs its neighbours: `P` is perempuan beside `L`, but pria beside `W`.

use std::sync::OnceLock;

use super::extract::Extract;
use super::field::Field;
use super::shape::Shaped;
use crate::basis::mortality::Sex;
use crate::error::{Error, Result};
use crate::input::column::Column;
use crate::input::labels::Labels;
use crate::input::words::{self, SexWord};

const REMEDY: &str = "Set `portfolio.p_means: perempuan` or `portfolio.p_means: pria`";

/// A column of words, each distinct one read once.
#[derive(Debug)]
pub struct Coded<T> {
    /// Empty if the file lacks the column.
    pub codes: Vec<u32>,
    /// `Ok(None)` for an empty cell, and `Err` for a word that is not known.
    pub meanings: Vec<Result<Option<T>, ()>>,
}

impl<T: Copy> Coded<T> {
    pub fn new(column: Option<&Column>, read: impl Fn(&str) -> Option<T>) -> Self {
        Self::of(column.map(Column::labels).unwrap_or_default(), read)
    }

    fn of(labels: Labels, read: impl Fn(&str) -> Option<T>) -> Self {
        let meaning = |name: &String| match read(name) {
            None if name.is_empty() || name == "-" || words::means_empty(name) => Ok(None),
            meaning => meaning.ok_or(()).map(Some),
        };
        Self { meanings: labels.names.iter().map(meaning).collect(), codes: labels.codes }
    }

    pub fn is_given(&self) -> bool {
        !self.codes.is_empty()
    }

    /// `Ok(None)` too if the file lacks the column.
    #[inline]
    pub fn get(&self, row: usize) -> Result<Option<T>, ()> {
        self.codes.get(row).map_or(Ok(None), |&code| self.meanings[code as usize])
    }
}

impl Extract<'_> {
    pub fn sexes(&self, shaped: &Shaped, life: u8) -> Result<Coded<Sex>> {
        let labels = self.column(shaped, Field::Sex(life)).map(Column::labels).unwrap_or_default();
        let mut p = self.shaping.meaning_of_p;
        for (code, name) in labels.names.iter().enumerate().filter(|_| self.shaping.meaning_of_p.is_none()) {
            let line = || shaped.lines.of(labels.codes.iter().position(|&used| used as usize == code).unwrap_or(0));
            let fail = |problem: String| {
                Error::at_cell(
                    &self.table.place,
                    line(),
                    self.header(Field::Sex(life)),
                    name,
                    self.shaping.redirect(&problem),
                )
            };
            let word = SexWord::parse(name);
            let Some(slot) = [SexWord::Laki, SexWord::Wanita, SexWord::P].iter().position(|known| Some(*known) == word)
            else {
                continue;
            };
            self.sexes.seen[slot].get_or_init(line);
            if let [Some(laki), Some(wanita), Some(p)] = self.sexes.seen.each_ref().map(OnceLock::get) {
                return Err(fail(format!(
                    "makes the meaning of `P` on line {p} unclear: line {laki} has L and line {wanita} has W. {REMEDY}"
                )));
            }
            if word == Some(SexWord::P) {
                let meaning = self.sexes.meaning_of_p.get_or_init(|| self.first_evidence()).clone()?;
                let undecided = || {
                    fail(format!("could be pria or perempuan, and the column has no L or W to show which. {REMEDY}"))
                };
                p = Some(meaning.ok_or_else(undecided)?);
            }
        }
        Ok(Coded::of(labels, |name| SexWord::parse(name)?.sex(p)))
    }

    fn first_evidence(&self) -> Result<Option<Sex>> {
        let columns: Vec<usize> = (0..3).filter_map(|life| self.source(Field::Sex(life))).collect();
        let mut found = None;
        self.rescan(columns.iter().copied().max().unwrap_or(0), &mut |shaped| {
            let mut names = columns.iter().flat_map(|&column| shaped.at(column).labels().names);
            found = names.find_map(|name| SexWord::parse(&name)?.meaning_of_p());
            found.is_some()
        })?;
        Ok(found)
    }
}
