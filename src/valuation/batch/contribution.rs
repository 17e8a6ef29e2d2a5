//! What one batch adds to the run: its totals, its series and its tables.

use std::borrow::Cow;

use arrow_array::RecordBatch;

use super::judge::Wishes;
use super::opened::{Batch, ValuedRows};
use super::tables;
use crate::actuarial::figures::Figures;
use crate::actuarial::floor::Part;
use crate::error::{Error, Result, quoted};
use crate::input::raw_batch::SetAside;
use crate::pipeline::file::TableName;
use crate::product::policy::Policy;
use crate::valuation::engine::Engine;
use crate::valuation::repeats::{self, Hashes, Repeats};
use crate::valuation::rows::doubts::{Doubt, Doubts};
use crate::valuation::rows::unvalued::refusal;
use crate::valuation::totals::control::{Control, Exception};
use crate::valuation::totals::exact_sum::add_by_cell;
use crate::valuation::totals::groups::BatchCells;
use crate::valuation::totals::running::CellSums;
use crate::valuation::totals::slots::Total;
use crate::valuation::warnings::sex_warnings;

/// A reserve that is zero in theory may come out a hair below it.
const NEGLIGIBLE: f64 = 1e-12;

/// What a batch adds to the run, apart from its per-policy tables.
pub struct Contribution {
    pub file: usize,
    /// How many of its rows are totals or notes.
    pub footers: u64,
    pub cells: BatchCells,
    pub sums: CellSums,
    pub control: Control,
    pub exceptions: Vec<Exception>,
    pub hashes: Hashes,
    pub doubts: Doubts,
    /// Indexes into the pipeline's warnings about tables that are for one sex.
    pub sex_warnings: Vec<usize>,
    /// When no tables are wanted: each product's first policy, with its id.
    pub examples: Vec<(String, Policy)>,
}

impl Batch<'_> {
    pub fn value(
        &self,
        engine: &mut Engine,
        repeats: &Repeats,
        with_tables: bool,
    ) -> Result<(Contribution, Vec<(TableName, RecordBatch)>)> {
        let mut doubts = Doubts::default();
        let wishes = Wishes {
            policies: self.job.keeps_policies,
            terminal_reserves: with_tables && self.job.settings.writes(TableName::Reserves),
            series: self.job.series.any(),
        };
        let (valued, mut exceptions, series) = self.judge(0..self.shaped.rows, engine, repeats, wishes, &mut doubts)?;
        self.note_slips_in_the_file(&mut doubts);
        self.add_exit_reasons(&mut exceptions)?;
        let control = self.control(&valued, &mut exceptions);
        exceptions.sort_by_key(|exception| exception.line);
        let hashes = Hashes::new(&match exceptions.is_empty() {
            true => repeats::hash_all(&self.rows.ids),
            false => self.claimed_ids().map(|(_, id)| repeats::hash(id)).collect(),
        });

        let (cells, groups) = self.cells(&valued);
        self.check_labels(&valued, &groups)?;
        let mut sums = self.liability(&valued, &cells)?;
        self.check_sensitivities(&valued, &mut doubts)?;
        series.into_iter().try_for_each(|series| series.finish(&valued.rows, &cells.of_row, &mut sums))?;
        let sex_warnings = sex_warnings(self.job.settings, &valued.policies);
        let examples = if with_tables { Vec::new() } else { self.examples(engine, &valued)? };
        let tables =
            if with_tables && !valued.rows.is_empty() { tables::build(self, valued, &groups) } else { Vec::new() };
        let footers = self.shaped.set_aside.iter().filter(|aside| matches!(aside, SetAside::Footer(_))).count() as u64;
        let file = self.file;
        Ok((
            Contribution { file, footers, cells, sums, control, exceptions, hashes, doubts, sex_warnings, examples },
            tables,
        ))
    }

    fn examples(&self, engine: &mut Engine, valued: &ValuedRows) -> Result<Vec<(String, Policy)>> {
        let (mut is_seen, mut examples) = (vec![false; engine.model.products.len()], Vec::new());
        let is_first = |&(_, &product): &(_, &u32)| !std::mem::replace(&mut is_seen[product as usize], true);
        for (&row, _) in valued.rows.iter().zip(&valued.products).filter(is_first) {
            let row = row as usize;
            let (again, ..) =
                self.judge(row..row + 1, engine, &Repeats::default(), Wishes::OF_ONE_POLICY, &mut Doubts::default())?;
            examples.extend(again.policies.into_iter().map(|policy| (self.rows.ids.value(row).into(), policy)));
        }
        Ok(examples)
    }

    fn liability(&self, valued: &ValuedRows, cells: &BatchCells) -> Result<CellSums> {
        let (slots, amounts) = (&self.job.slots, &valued.figures.sum_assured);
        let mut sums = CellSums::new(slots, cells.count())?;
        let shocked = valued.figures.shocked.iter().map(|shocked| &shocked.figures);
        for (scenario, figures) in [&valued.figures].into_iter().chain(shocked).enumerate() {
            let (first, totals) = slots.of(scenario);
            let columns = totals.map(|total| self.column(valued, figures, total));
            let columns: Vec<Cow<[f64]>> = columns.take_while(|column| !column.is_empty()).collect();
            if !columns.is_empty() {
                let columns: Vec<&[f64]> = columns.iter().map(|column| &column[..]).collect();
                add_by_cell(&mut sums.liability[first..], slots.width(), &cells.of_row, &columns);
            }
        }
        let negatives = |reserves: &Vec<f64>| {
            reserves.iter().zip(amounts).filter(|&(reserve, amount)| *reserve < -NEGLIGIBLE * amount).count() as u64
        };
        sums.negatives = valued.figures.reserves.iter().map(negatives).collect();
        Ok(sums)
    }

    fn column<'v>(&self, valued: &'v ValuedRows, figures: &'v Figures, total: Total) -> Cow<'v, [f64]> {
        let model = &self.job.settings.model;
        let floored = |method: usize| figures.floored(model, method);
        let of_row = |column: &[f64], row: usize| column.get(row).copied().unwrap_or(0.0);
        let by_treaty =
            |method, row| if model.gpv_slot() == Some(method) { of_row(&figures.reinsured, row) } else { 0.0 };
        let ceded = |amounts: &[f64], more: &dyn Fn(usize) -> f64| -> Cow<[f64]> {
            amounts
                .iter()
                .enumerate()
                .map(|(row, amount)| amount * of_row(&valued.ceded_shares, row) + more(row))
                .collect()
        };
        let booked = self.job.settings.booking.method;
        let tabarru = || -> Vec<f64> {
            let parts = figures.part(model.methods[booked].into(), Part::Tabarru);
            parts.iter().map(|&part| model.floor.of_policy(part)).collect()
        };
        match total {
            Total::Policies => Cow::from(&valued.counts),
            Total::SumAssured => Cow::from(&figures.sum_assured),
            Total::NetPremium => Cow::from(&figures.net_premium),
            Total::Reserve(method) => floored(method),
            Total::FloorAdded(method) => {
                floored(method).iter().zip(&figures.reserves[method]).map(|(after, before)| after - before).collect()
            }
            Total::Ceded(method) => ceded(&floored(method), &|row| by_treaty(method, row)),
            Total::BookedTabarru => tabarru().into(),
            Total::CededTabarru => {
                let has_tabarru = |row: usize| model.products[valued.products[row] as usize].has_tabarru();
                ceded(&tabarru(), &|row| if has_tabarru(row) { by_treaty(booked, row) } else { 0.0 })
            }
            Total::CededUnits => ceded(figures.part(model.methods[booked].into(), Part::Units), &|_| 0.0),
            Total::Part(side, part) => Cow::from(figures.part(side, part)),
            Total::Recovered(treaty) => Cow::from(&figures.treaties[treaty][0]),
            Total::PaidAway(treaty) => Cow::from(&figures.treaties[treaty][1]),
            Total::BestEstimate => Cow::from(&figures.best_estimate),
        }
    }

    fn check_sensitivities(&self, valued: &ValuedRows, doubts: &mut Doubts) -> Result<()> {
        for (index, shocked) in valued.figures.shocked.iter().enumerate() {
            if let Some((place, why)) = shocked.refused.first().cloned() {
                let row = self.refused(valued.rows[place] as usize, *refusal(&valued.policies[place], why))?;
                let name = quoted(&self.job.settings.sensitivities[index].0);
                return Err(Error::input(format!("under the sensitivity {name}, {}", self.job.describe(&row))));
            }
            for &past in &shocked.past {
                self.note(doubts, Doubt::ShockedPastTheEnd(index), valued.rows[past] as usize);
            }
        }
        Ok(())
    }
}
