//! Some totals for each cell, gathered batch by batch.

use super::exact_sum::ExactSum;
use super::running::check_size;
use crate::error::Result;

pub struct ByCell {
    width: usize,
    sums: Vec<ExactSum>,
}

impl ByCell {
    pub fn new(width: usize) -> Self {
        Self { width, sums: Vec::new() }
    }

    /// `numbers` are those of a batch's cells among all, and `more` has their totals.
    pub fn add(&mut self, numbers: &[usize], more: &[ExactSum]) -> Result<()> {
        let size = numbers.iter().max().map_or(0, |last| (last + 1) * self.width).max(self.sums.len());
        check_size(size)?;
        self.sums.resize(size, ExactSum::default());
        for (cell, more) in numbers.iter().zip(more.chunks(self.width.max(1))) {
            self.sums[cell * self.width..].iter_mut().zip(more).for_each(|(sum, &more)| sum.merge(more));
        }
        Ok(())
    }

    pub fn figures(self) -> Vec<f64> {
        self.sums.into_iter().map(ExactSum::value).collect()
    }
}
