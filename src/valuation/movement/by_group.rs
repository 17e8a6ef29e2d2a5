//! Follows every policy from one run to the other, and adds up their steps by group.

use arrow::array::RecordBatch;

use super::comparison::Comparison;
use super::follower::Follower;
use super::ledger::Ledger;
use super::opening::{BATCH_ROWS, Opening};
use super::steps::{STEPS, Step};
use super::tables;
use super::warnings::Findings;
use crate::actuarial::floor::{Floor, Parts};
use crate::error::{Error, Result};
use crate::names::name_of;
use crate::parallel::in_order;
use crate::valuation::totals::exact_sum::ExactSum;
use crate::valuation::totals::groups::{BatchCells, Cells, Groups};
use crate::valuation::totals::running::check_size;

impl<'a> Comparison<'a> {
    /// Returns the movement by group and any further warnings. The per-policy rows go through `encode`, on any
    /// thread, and then to `append` in order: the closing run's policies, then those that left.
    pub fn explain<Encoded: Send>(
        &'a self,
        threads: usize,
        encode: impl Fn(&RecordBatch) -> Result<Encoded> + Sync,
        mut append: impl FnMut(Encoded) -> Result<()> + Send,
    ) -> Result<(RecordBatch, Vec<String>)> {
        let opening = &Opening::load(self.runs[0], self.runs[1], threads)?;
        let closing = &self.runs[1].inforce(self.runs[1])?;
        let (mut cells, mut sums, width) = (Cells::new(self.group_by.clone()), Vec::<ExactSum>::new(), self.width());
        let mut findings = Findings::default();
        let close = |ledger: &Ledger| {
            let labels: Vec<_> = (0..=self.group_by.len()).map(|column| ledger.labels(column)).collect();
            let cells = BatchCells::new(&labels.iter().collect::<Vec<_>>());
            let (sums, rows) = (ledger.sums(self, &cells), tables::by_policy(self, ledger, &labels[1..]));
            let encoded = (rows.num_rows() > 0).then(|| encode(&rows)).transpose()?;
            Ok((cells, sums, encoded, Findings::of(ledger)))
        };
        let mut enter = |(batch_cells, more, encoded, found): (_, Vec<ExactSum>, Option<Encoded>, Findings)| {
            let numbers = cells.admit(batch_cells)?;
            check_size(cells.count() * width)?;
            sums.resize(cells.count() * width, ExactSum::default());
            for (cell, more) in numbers.into_iter().zip(more.chunks(width)) {
                sums[cell * width..].iter_mut().zip(more).for_each(|(sum, &more)| sum.merge(more));
            }
            findings.merge(found);
            encoded.map_or(Ok(()), &mut append)
        };

        let arrivals = || {
            let mut follower = Follower::new(self);
            move |piece| {
                let batch = self.runs[1].policies(closing, piece)?;
                let earlier = opening.claim((0..batch.policies.len()).map(|row| batch.ids.value(row)));
                close(&follower.arrivals(&batch, &earlier)?)
            }
        };
        in_order(threads, closing.pieces(BATCH_ROWS)?, arrivals, &mut enter)?;
        let departures = || {
            let mut follower = Follower::new(self);
            move |batch: usize| {
                close(&follower.exits(opening.unmatched(batch).map(|row| (&opening.batches[batch], row)))?)
            }
        };
        in_order(threads, (0..opening.batches.len()).map(Ok), departures, &mut enter)?;

        let mut figures: Vec<f64> = sums.into_iter().map(ExactSum::value).collect();
        let groups = cells.into_groups();
        self.add_for_totals(&groups, &mut figures, width);
        self.reconcile(&figures, width)?;
        Ok((tables::by_group(self, &groups, &figures), findings.warnings(self, opening)))
    }

    /// `floor: product` and the unexpired risk act on totals, so they are in the movement by group and not in that by policy.
    fn add_for_totals(&self, groups: &Groups, figures: &mut [f64], width: usize) {
        for (run, step, sign) in [(0, Step::Opening, -1.0), (1, Step::Closing, 1.0)] {
            let model = self.runs[run].model();
            for method in
                (0..self.methods.len()).filter(|_| model.floor == Floor::Product || model.tests_unexpired_risk())
            {
                let slot = |cell: usize, step: Step| cell * width + (method + 1) * STEPS + step as usize;
                let parts = |cell: usize| match self.keeps_parts {
                    true => {
                        Parts::each(|part| figures[cell * width + self.place_of_parts(method, run) + part as usize])
                    }
                    false => Parts::default(),
                };
                for (cell, added) in
                    groups.additions(model.floor, |cell| figures[slot(cell, step)], parts).into_iter().enumerate()
                {
                    figures[slot(cell, step)] += added.floor + added.risk;
                    figures[slot(cell, Step::Floor)] += sign * added.floor;
                    figures[slot(cell, Step::UnexpiredRiskAdded)] += sign * added.risk;
                }
            }
        }
    }

    /// The opening and closing reserves were computed afresh. They must be what the two folders report.
    fn reconcile(&self, figures: &[f64], width: usize) -> Result<()> {
        for (run, step) in self.runs.into_iter().zip([Step::Opening, Step::Closing]) {
            for (path, reported) in run.reported()? {
                for (index, method) in self.methods.iter().map(name_of).enumerate() {
                    let total = |step: Step, of: fn(f64) -> f64| -> f64 {
                        figures.chunks(width).map(|cell| of(cell[(index + 1) * STEPS + step as usize])).sum()
                    };
                    let ours = total(step, |amount| amount);
                    let (theirs, size) = reported.get(&method).copied().unwrap_or_default();
                    // A total may be floored or cancel out, so its rounding follows the amounts that went into it.
                    let rounding = 1e-9 * size + 1e-11 * (run.sum_assured + total(Step::Floor, f64::abs));
                    let agrees = (ours - theirs).abs() <= rounding;
                    if !agrees {
                        let problem = format!(
                            "the `{method}` liability is {theirs:.2}, but the folder's policies and rates give {ours:.2}, so the steps would not add up. The folder has been changed: run that valuation again"
                        );
                        return Err(Error::in_file(&path, problem));
                    }
                }
            }
        }
        Ok(())
    }
}
