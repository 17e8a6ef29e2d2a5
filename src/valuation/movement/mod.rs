//! Why the liability changed between two runs. It needs nothing but their result folders.

mod ledger;
mod opening;
pub mod steps;
pub mod stored;

use std::collections::BTreeSet;
use std::path::Path;

use arrow::array::RecordBatch;
use foldhash::{HashMap, HashSet};

use self::ledger::{Fate, Follower, Ledger};
use self::opening::{BATCH_ROWS, Opening};
use self::steps::{Period, STEPS, Step};
use self::stored::StoredRun;
use super::columns::Columns;
use super::groups::{Cells, Groups};
use super::sum::Sum;
use super::totals::check_size;
use crate::actuarial::calendar::Position;
use crate::actuarial::method::Method;
use crate::actuarial::model::{Floor, Shock};
use crate::actuarial::name_of;
use crate::actuarial::pricer::Scenario;
use crate::error::{Error, Result, listed};
use crate::input::exits::{self, Reason};
use crate::parallel::in_order;
use crate::pipeline::reports::GroupColumn;

/// Two runs that can be compared: the opening one, then the closing one.
pub struct Comparison<'a> {
    pub runs: [&'a StoredRun; 2],
    pub group_by: Vec<GroupColumn>,
    pub warnings: Vec<String>,
    methods: Vec<Method>,
    period: Period<'a>,
    scenarios: [Scenario<'a>; 2],
    rejected: [HashSet<String>; 2],
    exits: HashMap<String, Reason>,
}

impl<'a> Comparison<'a> {
    pub fn new(opening: &'a StoredRun, closing: &'a StoredRun, exits: Option<&Path>) -> Result<Self> {
        let runs = [opening, closing];
        let refuse = |why: String| {
            Error::input(format!(
                "{} and {} cannot be compared: {why}",
                opening.folder.display(),
                closing.folder.display()
            ))
        };
        let [from, to] = runs.map(|run| run.clock.date);
        if from > to {
            return Err(refuse(format!(
                "the opening date, {from}, is after the closing date, {to}. Give the earlier folder first"
            )));
        }
        let [before, after] = runs.map(|run| &run.record.group_by);
        if before.len() != after.len() || !before.iter().all(|column| after.contains(column)) {
            let [before, after] = [before, after].map(|columns| listed(columns.iter().map(|column| &column.name)));
            return Err(refuse(format!(
                "one is grouped by {before} and the other by {after}. Run both with the same `reports.group_by`"
            )));
        }
        let [before, after] = runs.map(|run| &run.model().methods);
        let methods: Vec<Method> = after.iter().copied().filter(|method| before.contains(method)).collect();
        let unshared = listed(before.iter().chain(after).filter(|method| !methods.contains(method)).map(name_of));
        if methods.is_empty() {
            return Err(refuse(format!(
                "they have no method in common among {unshared}. Run both with the same `methods`"
            )));
        }
        let mut warnings = Vec::new();
        if methods.len() < before.len().max(after.len()) {
            warnings.push(format!("these methods are in one run only, and are left out: {unshared}"));
        }
        Ok(Self {
            runs,
            group_by: closing.group_by(),
            exits: exits.map(|path| exits::read(path, &mut warnings)).transpose()?.unwrap_or_default(),
            warnings,
            methods,
            period: Period {
                opening: &opening.clock,
                closing: &closing.clock,
                months: Position::between(from, to).in_months().round() as i32,
            },
            scenarios: runs.map(|run| Scenario::new(run.model(), Shock::default())),
            rejected: [opening.rejected_ids()?, closing.rejected_ids()?],
        })
    }

    fn method_names(&self) -> Vec<String> {
        self.methods.iter().map(name_of).collect()
    }

    fn has_step(&self, step: Step, method: Method) -> bool {
        step.applies(method, self.runs.map(StoredRun::model))
    }

    /// Returns the movement by group and any further warnings. The per-policy rows go through `encode`, on any
    /// thread, and then to `append` in order: the closing run's policies, then those that left.
    pub fn explain<Encoded: Send>(
        &'a self,
        threads: usize,
        encode: impl Fn(&RecordBatch) -> Result<Encoded> + Sync,
        mut append: impl FnMut(Encoded) -> Result<()> + Send,
    ) -> Result<(RecordBatch, Vec<String>)> {
        let (opening, closing) =
            (&Opening::load(self.runs[0], self.runs[1], threads)?, &self.runs[1].inforce(self.runs[1])?);
        let (mut cells, mut sums, width) =
            (Cells::new(self.group_by.clone()), Vec::<Sum>::new(), STEPS * (self.methods.len() + 1));
        let mut fates = [0; Fate::ALL.len()];
        let close = |ledger: &Ledger| {
            let (cells, sums, rows) = ledger.close(self);
            let encoded = (rows.num_rows() > 0).then(|| encode(&rows)).transpose()?;
            Ok((cells, sums, encoded, ledger.fates()))
        };
        let mut enter =
            |(batch_cells, more, encoded, batch_fates): (_, Vec<Sum>, Option<Encoded>, [u64; Fate::ALL.len()])| {
                let numbers = cells.admit(batch_cells)?;
                check_size(cells.count() * width)?;
                sums.resize(cells.count() * width, Sum::default());
                for (cell, more) in numbers.into_iter().zip(more.chunks(width)) {
                    sums[cell * width..].iter_mut().zip(more).for_each(|(sum, &more)| sum.merge(more));
                }
                fates.iter_mut().zip(batch_fates).for_each(|(count, more)| *count += more);
                encoded.map_or(Ok(()), &mut append)
            };

        let arrivals = || {
            let mut follower = Follower::new(self);
            move |piece| {
                let batch = self.runs[1].policies(closing, piece)?;
                let mut ledger = Ledger::default();
                (0..batch.policies.len()).try_for_each(|row| {
                    follower.arrive(&mut ledger, (&batch, row), opening.claim(batch.ids.value(row)))
                })?;
                close(&ledger)
            }
        };
        in_order(threads, closing.pieces(BATCH_ROWS)?, arrivals, &mut enter)?;
        let departures = || {
            let mut follower = Follower::new(self);
            move |batch: usize| {
                let mut ledger = Ledger::default();
                opening
                    .unmatched(batch)
                    .try_for_each(|row| follower.exit(&mut ledger, (&opening.batches[batch], row)))?;
                close(&ledger)
            }
        };
        in_order(threads, (0..opening.batches.len()).map(Ok), departures, &mut enter)?;

        let mut figures: Vec<f64> = sums.into_iter().map(Sum::value).collect();
        let groups = cells.into_groups();
        self.apply_product_floors(&groups, &mut figures, width);
        self.reconcile(&figures, width)?;
        Ok((self.table(&groups, &figures, width), self.closing_warnings(fates, opening)))
    }

    /// `floor: product` acts on totals, so it is in the movement by group and not in that by policy.
    fn apply_product_floors(&self, groups: &Groups, figures: &mut [f64], width: usize) {
        for (run, step, sign) in [(self.runs[0], Step::Opening, -1.0), (self.runs[1], Step::Closing, 1.0)] {
            for method in (0..self.methods.len()).filter(|_| run.model().floor == Floor::Product) {
                let slot = |cell: usize, step: Step| cell * width + (method + 1) * STEPS + step as usize;
                for (cell, added) in groups.product_floor(|cell| figures[slot(cell, step)]).into_iter().enumerate() {
                    figures[slot(cell, step)] += added;
                    figures[slot(cell, Step::Floor)] += sign * added;
                }
            }
        }
    }

    /// The opening and closing reserves were computed afresh. They must be what the two folders report.
    fn reconcile(&self, figures: &[f64], width: usize) -> Result<()> {
        for (run, step) in self.runs.into_iter().zip([Step::Opening, Step::Closing]) {
            for (path, reported) in run.reported()? {
                for (index, method) in self.method_names().into_iter().enumerate() {
                    let total = |step: Step, of: fn(f64) -> f64| -> f64 {
                        figures.chunks(width).map(|cell| of(cell[(index + 1) * STEPS + step as usize])).sum()
                    };
                    let ours = total(step, |amount| amount);
                    let (theirs, size) = reported.get(&method).copied().unwrap_or_default();
                    // A total may be floored or cancel out, so its rounding follows the amounts that went into it.
                    let rounding = 1e-9 * size + 1e-11 * (run.sum_assured + total(Step::Floor, f64::abs));
                    let agrees = (ours - theirs).abs() <= rounding;
                    if !agrees {
                        return Err(Error::in_file(
                            &path,
                            format!(
                                "the `{method}` liability is {theirs:.2}, but the folder's policies and rates give {ours:.2}, so the steps would not add up. The folder has been changed: run that valuation again"
                            ),
                        ));
                    }
                }
            }
        }
        Ok(())
    }

    fn table(&self, groups: &Groups, figures: &[f64], width: usize) -> RecordBatch {
        let (mut rows, mut methods, mut steps, mut policies, mut amounts) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (group, cells) in groups.members.iter().enumerate() {
            let total = |slot: usize| cells.iter().fold(0.0, |total, cell| total + figures[cell * width + slot]);
            for (index, &method) in self.methods.iter().enumerate() {
                for step in Step::ALL.into_iter().filter(|&step| self.has_step(step, method)) {
                    rows.push(group as u32);
                    methods.push(index as i32);
                    steps.push(step as i32);
                    policies.push(total(step as usize));
                    amounts.push(total((index + 1) * STEPS + step as usize));
                }
            }
        }
        let mut table = Columns::default();
        groups.add_columns(&mut table, &rows);
        table.coded("method", methods, &self.method_names()).coded("step", steps, &Step::ALL.map(name_of));
        table.doubles("policies", policies).doubles("amount", amounts);
        table.finish()
    }

    fn closing_warnings(&self, fates: [u64; Fate::ALL.len()], opening: &Opening) -> Vec<String> {
        let count = |fate: Fate| fates[fate as usize];
        let rejected = count(Fate::RejectedAtOpening) + count(Fate::RejectedAtClosing);
        let exits = |claimed: Option<bool>| {
            self.exits.keys().filter(|id| opening.is_claimed(id) == claimed).collect::<BTreeSet<_>>()
        };
        let (unknown, staying) = (exits(None), exits(Some(true)));
        let unexplained = count(Fate::Unlisted);
        let shares_none = count(Fate::Continuing) + count(Fate::JoinedGroup) == 0;
        let warnings = [
            (
                rejected > 0,
                format!(
                    "{rejected} policies were rejected by one of the runs. They are under `data_changes`, not under new business or exits"
                ),
            ),
            (
                !unknown.is_empty(),
                format!(
                    "these exits are not in the opening run: {}. List each by its id in the results, and each rider too",
                    listed(unknown)
                ),
            ),
            (
                !staying.is_empty(),
                format!("these exits did not leave, as the closing run still has them: {}", listed(staying)),
            ),
            (
                unexplained > 0 && !self.exits.is_empty(),
                format!("{unexplained} policies left without being in the list of exits. They are under `other_exits`"),
            ),
            (shares_none, "the two runs have no policy id in common. Check that they are of the same portfolio".into()),
        ];
        warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }
}
