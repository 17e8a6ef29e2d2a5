//! A sum that does not depend on the order of its terms.

use std::array::from_fn;

/// A running total with about twice a double's digits. Rounded once at the end, it is the same however the rows were
/// split into batches.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExactSum {
    high: f64,
    low: f64,
}

impl ExactSum {
    #[inline(always)]
    pub fn parts(self) -> (f64, f64) {
        (self.high, self.low)
    }

    #[inline(always)]
    pub fn of_parts(high: f64, low: f64) -> Self {
        Self { high, low }
    }

    /// Knuth's two-sum: what the addition rounds away is kept in `low`.
    #[inline(always)]
    pub fn plus(self, term: f64) -> Self {
        let high = self.high + term;
        let taken = high - self.high;
        Self { high, low: self.low + ((self.high - (high - taken)) + (term - taken)) }
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        *self = self.plus(term);
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.add(other.high);
        self.low += other.low;
    }

    pub fn of(terms: &[f64]) -> Self {
        let (mut lanes, mut total, (fours, rest)) = (Lanes::<4>::ZERO, Self::default(), terms.as_chunks());
        fours.iter().for_each(|&four| lanes.add(four));
        // Unless it is made to keep the lanes as they are, the compiler does not see them as vectors.
        std::hint::black_box(lanes).sums().into_iter().for_each(|lane| total.merge(lane));
        rest.iter().for_each(|&term| total.add(term));
        total
    }

    pub fn value(self) -> f64 {
        self.high + self.low
    }
}

/// Neighbouring sums with their parts apart, which lets the compiler add to them with vector instructions.
#[derive(Clone, Copy)]
struct Lanes<const N: usize> {
    high: [f64; N],
    low: [f64; N],
}

impl<const N: usize> Lanes<N> {
    const ZERO: Self = Self { high: [0.0; N], low: [0.0; N] };

    #[inline(always)]
    fn add(&mut self, terms: [f64; N]) {
        let Self { high, low } = *self;
        let sums: [ExactSum; N] = from_fn(|lane| ExactSum { high: high[lane], low: low[lane] }.plus(terms[lane]));
        *self = Self { high: sums.map(|sum| sum.high), low: sums.map(|sum| sum.low) };
    }

    fn sums(self) -> [ExactSum; N] {
        from_fn(|lane| ExactSum { high: self.high[lane], low: self.low[lane] })
    }
}

/// Adds each row of `columns` to neighbouring sums, which start at its cell's number times `width`.
pub fn add_by_cell(sums: &mut [ExactSum], width: usize, cells: &[u32], columns: &[&[f64]]) {
    let mut lanes = Vec::new();
    for (index, columns) in columns.chunks(2).enumerate() {
        lanes.clear();
        lanes.resize(sums.len().div_ceil(width), Lanes::ZERO);
        for ((&cell, &first), &last) in cells.iter().zip(columns[0]).zip(columns[columns.len() - 1]) {
            lanes[cell as usize].add([first, last]);
        }
        for (sums, lanes) in sums.chunks_mut(width).zip(&lanes) {
            sums[2 * index..][..columns.len()].iter_mut().zip(lanes.sums()).for_each(|(sum, more)| sum.merge(more));
        }
    }
}

/// Adds `more` to `sums` term by term, growing it if need be. Returns how much it grew.
pub fn merge_all(sums: &mut Vec<ExactSum>, more: &[ExactSum]) -> usize {
    let growth = more.len().saturating_sub(sums.len());
    sums.reserve_exact(growth);
    sums.resize(sums.len() + growth, ExactSum::default());
    sums.iter_mut().zip(more).for_each(|(sum, &more)| sum.merge(more));
    growth
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_survive_large_ones() {
        let mut sum = ExactSum::default();
        [1e17, 1.0, 0.25, -1e17].into_iter().for_each(|term| sum.add(term));
        assert_eq!(sum.value(), 1.25);
    }
}
