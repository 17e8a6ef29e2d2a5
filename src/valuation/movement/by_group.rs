//! Follows every policy from one run to the other, and adds up their steps by group.

use arrow_array::RecordBatch;

use super::causes::Cause;
use super::comparison::Comparison;
use super::experience;
use super::follower::Follower;
use super::ledger::Ledger;
use super::opening::{BATCH_ROWS, Opening};
use super::revaluing::{Way, no_changes};
use super::steps::{STEPS, Step};
use super::tables;
use super::warnings::Findings;
use crate::actuarial::floor::{Floor, Parts};
use crate::error::{Error, Result};
use crate::names::name_of;
use crate::parallel::in_order;
use crate::valuation::stream::Progress;
use crate::valuation::table_builder::TableBuilder;
use crate::valuation::totals::by_cell::ByCell;
use crate::valuation::totals::exact_sum::ExactSum;
use crate::valuation::totals::groups::{BatchCells, Cells, Groups};

/// What a movement comes to.
pub struct Explained {
    pub steps: RecordBatch,
    pub basis_changes: RecordBatch,
    pub experience: RecordBatch,
    /// For each cause that has rows: what changed, in words.
    pub changes: Vec<(Cause, Vec<String>)>,
    /// How many policies count as lapses for want of a reason.
    pub without_a_reason: f64,
    pub warnings: Vec<String>,
}

/// What one batch adds.
struct Followed<Encoded> {
    cells: BatchCells,
    steps: Vec<ExactSum>,
    on_the_way: Vec<ExactSum>,
    experience: (BatchCells, Vec<ExactSum>),
    by_policy: Option<Encoded>,
    findings: Findings,
    rows: u64,
}

impl<'a> Comparison<'a> {
    /// The per-policy rows go through `encode`, on any thread, and then to `append` in order: the closing run's
    /// policies, then those that left.
    pub fn explain<Encoded: Send>(
        &'a self,
        (threads, progress): (usize, Progress),
        encode: impl Fn(&RecordBatch) -> Result<Encoded> + Sync,
        mut append: impl FnMut(Encoded) -> Result<()> + Send,
    ) -> Result<Explained> {
        let opening = &Opening::load(self.runs[0], self.runs[1], threads)?;
        let closing = &self.runs[1].inforce(self.runs[1])?;
        let way =
            self.causes.as_ref().map(|causes| Way::new(causes, self.runs.map(|run| run.model()), self.methods.len()));
        let (way, width) = (way.as_ref(), self.width());
        let (mut cells, mut years) =
            (Cells::new(self.group_by.clone()), Cells::new(experience::group_columns(&self.group_by)));
        let [mut steps, mut on_the_way, mut lived] =
            [width, way.map_or(0, Way::width), experience::WIDTH].map(ByCell::new);
        let (mut findings, mut done) = (Findings::default(), 0);
        let close = |ledger: &Ledger| {
            let labels: Vec<_> = (0..=self.group_by.len()).map(|column| ledger.labels(column)).collect();
            let (cells, rows) =
                (BatchCells::new(&labels.iter().collect::<Vec<_>>()), tables::by_policy(self, ledger, &labels[1..]));
            Ok(Followed {
                steps: ledger.sums(self, &cells),
                on_the_way: way.map(|way| ledger.sums_on(way, &cells)).unwrap_or_default(),
                cells,
                experience: ledger.experience(&labels[1..]),
                by_policy: (rows.num_rows() > 0).then(|| encode(&rows)).transpose()?,
                findings: Findings::of(ledger),
                rows: ledger.legs.len() as u64,
            })
        };
        let mut enter = |batch: Followed<Encoded>| {
            let numbers = cells.admit(batch.cells)?;
            steps.add(&numbers, &batch.steps)?;
            on_the_way.add(&numbers, &batch.on_the_way)?;
            lived.add(&years.admit(batch.experience.0)?, &batch.experience.1)?;
            findings.merge(batch.findings);
            done += batch.rows;
            progress(done, Some(self.runs[1].rows));
            batch.by_policy.map_or(Ok(()), &mut append)
        };

        let arrivals = || {
            let mut follower = Follower::new(self, way);
            move |piece| {
                let batch = self.runs[1].policies(closing, piece)?;
                let earlier = opening.claim((0..batch.policies.len()).map(|row| batch.ids.value(row)));
                close(&follower.arrivals(&batch, &earlier)?)
            }
        };
        in_order(threads, closing.pieces(BATCH_ROWS)?, arrivals, &mut enter)?;
        let departures = || {
            let mut follower = Follower::new(self, way);
            move |batch: usize| {
                close(&follower.exits(opening.unmatched(batch).map(|row| (&opening.batches[batch], row)))?)
            }
        };
        in_order(threads, (0..opening.batches.len()).map(Ok), departures, &mut enter)?;

        let mut figures: Vec<f64> = steps.figures();
        let groups = cells.into_groups();
        self.add_for_totals(&groups, &mut figures, width);
        self.reconcile(&figures, width)?;
        let dated = |rows: usize| tables::with_dates(self, TableBuilder::default(), rows);
        let (causes, basis_changes) = match way {
            Some(way) => way.table(dated, &groups, &on_the_way.figures(), &self.methods),
            None => (Vec::new(), no_changes(dated(0), &groups)),
        };
        let changes = self.causes.iter().flat_map(|causes| &causes.changes);
        let in_words = |cause: Cause| {
            let own: Vec<String> = changes.clone().filter(|own| own.0 == cause).map(|own| own.1.clone()).collect();
            (cause, if own.is_empty() { vec!["some policies moved to another basis or segment".into()] } else { own })
        };
        Ok(Explained {
            steps: tables::by_group(self, &groups, &figures),
            basis_changes,
            experience: experience::table(dated, &years.into_groups(), &lived.figures()),
            changes: causes.into_iter().map(in_words).collect(),
            without_a_reason: findings.without_a_reason.value(),
            warnings: findings.warnings(self, opening),
        })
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
