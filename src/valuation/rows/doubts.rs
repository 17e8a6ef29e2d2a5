//! Things about rows that do not stop them being valued, but are worth a warning.

use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    /// The field that won, and the one that disagreed with it.
    Disagreement(&'static str, &'static str),
    OddRating,
    LongLoan,
    NoSumAssured,
    /// A row with an id is left out, because `keep` is neither true nor false for it.
    Undecided,
    PremiumBelowNet,
    /// A row that has a lapse rate and no surrender value. It is worth a warning only if the rate has an effect on none.
    Lapse {
        product: u32,
        set: usize,
        has_effect: bool,
    },
    /// A shock makes the death rate 1 before the valuation date, in this scenario.
    ShockedPastTheEnd(usize),
    /// Cover for life has a term in this column, and it ends sooner.
    IgnoredTerm {
        product: u32,
        column: &'static str,
    },
    BlankSegment {
        product: u32,
    },
    /// A cell misses a setting's word by its case alone.
    OtherCase {
        setting: Vec<String>,
        problem: String,
    },
    /// Interest is so far below zero that digits are lost.
    FewDigits,
    /// This file has a row of totals, or a note.
    Footer(usize),
}

/// How many rows have each doubt, and the file and line of the first.
#[derive(Clone, Debug, Default)]
pub struct Doubts(pub BTreeMap<Doubt, (u64, usize, u64)>);

impl Doubts {
    #[cold]
    pub fn note(&mut self, doubt: Doubt, file: usize, line: u64) {
        self.0.entry(doubt).or_insert((0, file, line)).0 += 1;
    }

    /// Those that are worth a warning, now that every row has been seen.
    pub fn standing(&self) -> impl Iterator<Item = (Doubt, (u64, usize, u64))> + '_ {
        let stands = |doubt: &Doubt| match *doubt {
            Doubt::Lapse { product, set, .. } => !self.0.contains_key(&Doubt::Lapse { product, set, has_effect: true }),
            _ => true,
        };
        self.0.iter().filter(move |(doubt, _)| stands(doubt)).map(|(doubt, rows)| (doubt.clone(), *rows))
    }

    pub fn merge(&mut self, later: Self) {
        for (doubt, (rows, file, line)) in later.0 {
            self.0.entry(doubt).or_insert((0, file, line)).0 += rows;
        }
    }
}
