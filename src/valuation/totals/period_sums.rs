//! Exact sums of several figures by period, to which a policy adds whole columns.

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
                    let (vectors, rest) = column.as_chunks::<VECTOR>();
                    let mut end = column.len();
                    // Premiums and commission stop early, and many products have nothing of some kind.
                    for vector in vectors.iter().rev().filter(|_| rest.is_empty()) {
                        if !Lanes(*vector).equals(Lanes::ZERO) {
                            break;
                        }
                        end -= VECTOR;
                    }
                    let column = &column[..end];
                    if high.len() < column.len() {
                        high.resize(column.len(), 0.0);
                        low.resize(column.len(), 0.0);
                    }
                    add_terms(high, low, column);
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
