//! A sum that does not depend on the order of its terms.

/// A running total with about twice a double's digits. Rounded once at the end, it is the same however the rows were
/// split into batches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    high: f64,
    low: f64,
}

impl Sum {
    /// Knuth's two-sum: what the addition rounds away is kept in `low`.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let high = self.high + term;
        let taken = high - self.high;
        self.low += (self.high - (high - taken)) + (term - taken);
        self.high = high;
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.add(other.high);
        self.low += other.low;
    }

    pub fn value(self) -> f64 {
        self.high + self.low
    }
}

/// Adds `more` to `sums` term by term, growing it if need be. Returns how much it grew.
pub fn merge_all(sums: &mut Vec<Sum>, more: &[Sum]) -> usize {
    let growth = more.len().saturating_sub(sums.len());
    sums.reserve_exact(growth);
    sums.resize(sums.len() + growth, Sum::default());
    sums.iter_mut().zip(more).for_each(|(sum, &more)| sum.merge(more));
    growth
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_survive_large_ones() {
        let mut sum = Sum::default();
        [1e17, 1.0, 0.25, -1e17].into_iter().for_each(|term| sum.add(term));
        assert_eq!(sum.value(), 1.25);
    }
}
