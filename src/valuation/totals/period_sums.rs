//! Exact sums of several figures by period, to which a policy adds whole columns.

use std::ops::Range;

use super::exact_sum::ExactSum;
use crate::fast::lanes::{LANES, Lanes, wide};

/// One figure's sums with their parts apart, which lets the compiler add to them with vector instructions.
#[derive(Clone, Default)]
struct Figure {
    high: Vec<f64>,
    low: Vec<f64>,
}

#[derive(Clone)]
pub struct PeriodSums {
    figures: Vec<Figure>,
    periods: usize,
}

/// A column of a multiple of this length takes vector instructions alone.
pub const VECTOR: usize = LANES;

#[inline(always)]
fn add_terms(high: &mut [f64], low: &mut [f64], terms: &[f64]) {
    for ((high, low), &term) in high.iter_mut().zip(low).zip(terms) {
        (*high, *low) = ExactSum::of_parts(*high, *low).plus(term).parts();
    }
}

/// Premiums stop early, a maturity comes late, and many products have nothing of some kind.
#[inline(always)]
fn without_zeros_around(column: &[f64]) -> Range<usize> {
    let (vectors, []) = column.as_chunks::<VECTOR>() else { return 0..column.len() };
    let mut used = 0..vectors.len();
    while used.end > 0 && Lanes(vectors[used.end - 1]).equals(Lanes::ZERO) {
        used.end -= 1;
    }
    while used.start < used.end && Lanes(vectors[used.start]).equals(Lanes::ZERO) {
        used.start += 1;
    }
    VECTOR * used.start..VECTOR * used.end
}

impl PeriodSums {
    pub fn new(figures: usize) -> Self {
        Self { figures: vec![Figure::default(); figures], periods: 0 }
    }

    /// Adds a column to each figure, from the first period on. After `periods` they hold only zeros. Returns how many sums
    /// there are more than before.
    pub fn add<'c>(&mut self, periods: usize, columns: impl IntoIterator<Item = &'c [f64]>) -> usize {
        let growth = periods.saturating_sub(self.periods);
        self.periods += growth;
        wide(
            #[inline(always)]
            || {
                for (Figure { high, low }, column) in self.figures.iter_mut().zip(columns) {
                    let used = without_zeros_around(column);
                    if high.len() < used.end {
                        high.resize(used.end, 0.0);
                        low.resize(used.end, 0.0);
                    }
                    add_terms(&mut high[used.clone()], &mut low[used.clone()], &column[used]);
                }
            },
        );
        growth * self.figures.len()
    }

    /// By period, and then by figure.
    pub fn into_rows(self) -> Vec<ExactSum> {
        let mut rows = vec![ExactSum::default(); self.periods * self.figures.len()];
        for (slot, Figure { high, low }) in self.figures.iter().enumerate() {
            for ((row, &high), &low) in rows.chunks_mut(self.figures.len()).zip(high).zip(low) {
                row[slot] = ExactSum::of_parts(high, low);
            }
        }
        rows
    }
}
