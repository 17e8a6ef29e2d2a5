//! Things about rows that do not stop them being valued, but are worth a warning.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remark {
    /// The field that won, and the one that disagreed with it.
    Disagreement(&'static str, &'static str),
    OddRating,
    LongLoan,
    /// A shock makes the death rate 1 before the valuation date, in this scenario.
    ShockedPastTheEnd(usize),
}

/// How many rows have each remark, and the file and line of the first.
#[derive(Clone, Debug, Default)]
pub struct Remarks(pub BTreeMap<Remark, (u64, usize, u64)>);

impl Remarks {
    #[cold]
    pub fn note(&mut self, remark: Remark, file: usize, line: u64) {
        self.0.entry(remark).or_insert((0, file, line)).0 += 1;
    }

    pub fn merge(&mut self, later: Self) {
        for (remark, (rows, file, line)) in later.0 {
            self.0.entry(remark).or_insert((0, file, line)).0 += rows;
        }
    }
}
