//! A few rows on their way to being valued.
//!
//! Each check and each method runs over the whole draft before the next starts. Short loops over independent rows
//! let the processor overlap their cache misses, which one long path for each row does not.

use super::shared_cells::SharedCells;
use crate::basis::calendar::{Clock, Position};
use crate::input::portfolio::field::Field;
use crate::product::policy::Policy;
use crate::valuation::totals::control::Status;

/// Few enough that a draft's policies and contracts stay in the nearest cache.
pub const DRAFT_ROWS: usize = 128;

/// Why a row is not valued. The reason reads on from the field's value.
#[derive(Debug)]
pub enum Refusal {
    Row {
        status: Status,
        field: Field,
        reason: String,
    },
    /// A product's formula has no value for the row.
    Formula {
        column: String,
        value: String,
        reason: String,
    },
    /// The fault is the pipeline's, not the row's.
    NoAgeBasis {
        basis: u32,
    },
}

pub type Verdict<T> = Result<T, Box<Refusal>>;

#[cold]
pub fn reject(field: Field, reason: impl Into<String>) -> Box<Refusal> {
    Box::new(Refusal::Row { status: Status::Rejected, field, reason: reason.into() })
}

#[cold]
pub fn exclude(field: Field, reason: impl Into<String>) -> Box<Refusal> {
    Box::new(Refusal::Row { status: Status::Excluded, field, reason: reason.into() })
}

#[derive(Debug, Default)]
pub struct Draft {
    /// The rows that still stand, by their place in the batch, and their policies so far.
    pub rows: Vec<u32>,
    pub policies: Vec<Policy>,
    pub refused: Vec<(u32, Box<Refusal>)>,
    pub(super) shared_cells: SharedCells,
}

impl Draft {
    pub fn start(&mut self, rows: impl IntoIterator<Item = u32>) {
        self.rows.clear();
        self.rows.extend(rows);
        self.policies.clear();
        self.policies.resize(self.rows.len(), Policy::BLANK);
    }

    /// None without a valuation date. With one, every row that has been read has its issue date or its duration.
    #[inline(never)]
    pub fn positions(&self, clock: Option<&Clock>) -> Vec<Position> {
        let Some(clock) = clock else { return Vec::new() };
        self.policies.iter().map(|policy| clock.position(policy.issue).unwrap_or(Position::at(0))).collect()
    }

    /// Hands each policy its row's cell, and returns whether `part` accepted them all.
    /// It is false if the file lacks the column, or no row is left.
    #[inline(never)]
    pub fn take<Cell: Copy>(&mut self, cells: &[Cell], part: impl Fn(Cell, &mut Policy) -> bool) -> bool {
        let (Some(&first), Some(&last), false) = (self.rows.first(), self.rows.last(), cells.is_empty()) else {
            return false;
        };
        let (spanned, policies) = (&cells[first as usize..=last as usize], self.policies.iter_mut());
        if spanned.len() == policies.len() {
            spanned.iter().zip(policies).fold(true, |all, (&cell, policy)| all & part(cell, policy))
        } else {
            self.rows.iter().zip(policies).fold(true, |all, (&row, policy)| all & part(cells[row as usize], policy))
        }
    }

    /// Fills in a part of each policy, and drops the rows that cannot supply it.
    #[inline(never)]
    pub fn fill(&mut self, mut part: impl FnMut(usize, &mut Policy) -> Verdict<()>) {
        let before = self.refused.len();
        for (&row, policy) in self.rows.iter().zip(&mut self.policies) {
            if let Err(refusal) = part(row as usize, policy) {
                self.refused.push((row, refusal));
            }
        }
        self.drop_refused(before);
    }

    /// Drops the rows that `refused` lists from `first` on, which are in the order of the rows.
    #[inline]
    pub fn drop_refused(&mut self, first: usize) {
        if first == self.refused.len() {
            return;
        }
        let (mut refused, mut kept) = (self.refused[first..].iter().map(|(row, _)| *row).peekable(), 0);
        for index in 0..self.rows.len() {
            if refused.next_if_eq(&self.rows[index]).is_none() {
                self.rows[kept] = self.rows[index];
                self.policies.swap(kept, index);
                kept += 1;
            }
        }
        self.rows.truncate(kept);
        self.policies.truncate(kept);
    }
}
