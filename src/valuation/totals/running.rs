//! The running totals of a valuation, by cell.

use std::collections::BTreeMap;

use super::exact_sum::{ExactSum, merge_all};
use super::groups::{BatchCells, Cells};
use super::slots::Slots;
use crate::error::{Error, Result};
use crate::limits;

/// One batch's totals, or those of all the batches so far.
#[derive(Debug, Default)]
pub struct CellSums {
    /// [`Slots::width`] for each cell.
    pub liability: Vec<ExactSum>,
    /// For each cell, by year and then figure; empty if the table is not written. Likewise `cash_flows`, by month.
    pub run_off: Vec<Vec<ExactSum>>,
    pub cash_flows: Vec<Vec<ExactSum>>,
    /// For each currency, outgo less income by whole months from the valuation date.
    pub timelines: BTreeMap<String, Vec<ExactSum>>,
    /// For each method, the rows whose reserve is negative.
    pub negatives: Vec<u64>,
}

pub fn check_size(sums: usize) -> Result<()> {
    if sums <= limits::TOTALS {
        return Ok(());
    }
    Err(Error::input(format!(
        "the reports are over the limit of {} totals. Choose columns with fewer different values in `reports.group_by`, or leave `cashflows` and `runoff` out of `reports.tables`",
        limits::TOTALS
    )))
}

impl CellSums {
    pub fn new(slots: &Slots, cells: usize) -> Result<Self> {
        check_size(cells * slots.width())?;
        Ok(Self {
            liability: vec![ExactSum::default(); cells * slots.width()],
            negatives: vec![0; slots.methods],
            ..Self::default()
        })
    }
}

#[derive(Debug)]
pub struct RunningTotals {
    pub slots: Slots,
    pub cells: Cells,
    pub sums: CellSums,
    series_size: usize,
}

impl RunningTotals {
    pub fn new(slots: Slots, cells: Cells) -> Result<Self> {
        Ok(Self { sums: CellSums::new(&slots, 0)?, slots, cells, series_size: 0 })
    }

    pub fn add(&mut self, cells: BatchCells, batch: CellSums) -> Result<()> {
        let (numbers, width) = (self.cells.admit(cells)?, self.slots.width());
        let count = self.cells.count();
        check_size(count * width + self.series_size)?;
        self.sums.liability.resize(count * width, ExactSum::default());
        for (&cell, more) in numbers.iter().zip(batch.liability.chunks(width)) {
            self.sums.liability[cell * width..].iter_mut().zip(more).for_each(|(sum, &more)| sum.merge(more));
        }
        for (series, more) in [(&mut self.sums.run_off, batch.run_off), (&mut self.sums.cash_flows, batch.cash_flows)] {
            if !more.is_empty() {
                series.resize(count, Vec::new());
            }
            self.series_size +=
                numbers.iter().zip(more).map(|(&cell, more)| merge_all(&mut series[cell], &more)).sum::<usize>();
        }
        for (currency, more) in batch.timelines {
            self.series_size += merge_all(self.sums.timelines.entry(currency).or_default(), &more);
        }
        self.sums.negatives.iter_mut().zip(batch.negatives).for_each(|(count, more)| *count += more);
        check_size(count * width + self.series_size)
    }
}
