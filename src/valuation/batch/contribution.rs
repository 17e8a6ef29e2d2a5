//! What one batch adds to the run: its totals, its series and its tables.

use arrow::array::RecordBatch;
use chrono::Datelike;

use super::opened::{Batch, ValuedRows};
use super::tables;
use crate::error::{Error, Result, quoted};
use crate::input::labels::Labels;
use crate::input::portfolio::field::Field;
use crate::limits;
use crate::names::name_of;
use crate::pipeline::file::TableName;
use crate::pipeline::reports::{GroupColumn, GroupKey};
use crate::product::policy::Policy;
use crate::valuation::engines::Engines;
use crate::valuation::repeats::{self, Hashes, Repeats};
use crate::valuation::rows::doubts::{Doubt, Doubts};
use crate::valuation::rows::draft::DRAFT_ROWS;
use crate::valuation::rows::unvalued::refusal;
use crate::valuation::totals::control::{Control, Exception};
use crate::valuation::totals::groups::BatchCells;
use crate::valuation::totals::running::CellSums;
use crate::valuation::totals::series::Series;
use crate::valuation::warnings::sex_warnings;

/// A reserve that is zero in theory may come out a hair below it.
const NEGLIGIBLE: f64 = 1e-12;

/// What a batch adds to the run, apart from its per-policy tables.
pub struct Contribution {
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
        engines: &mut Engines,
        repeats: &Repeats,
        with_tables: bool,
    ) -> Result<(Contribution, Vec<(TableName, RecordBatch)>)> {
        let mut doubts = Doubts::default();
        let (mut valued, mut exceptions) =
            self.judge(0..self.shaped.rows, engines, repeats, self.job.keeps_policies, &mut doubts)?;
        self.note_slips_in_the_file(&mut doubts);
        let control = self.control(&valued, &mut exceptions);
        exceptions.sort_by_key(|exception| exception.line);
        let hashes = Hashes::new(&match exceptions.is_empty() {
            true => repeats::hash_all(&self.rows.ids),
            false => self.claimed_ids().map(|(_, id)| repeats::hash(id)).collect(),
        });

        let groups = self.job.group_by.iter().map(|column| self.labels(column, &valued)).collect::<Result<Vec<_>>>()?;
        let products = match self.job.group_by.iter().position(|column| column.key == GroupKey::Field(Field::Product)) {
            Some(column) => &groups[column],
            None if self.job.needs_product_totals() => &self.labels(&GroupColumn::of_field(Field::Product), &valued)?,
            None => &Labels::blank(valued.rows.len()),
        };
        let cells = BatchCells::new(&[products].into_iter().chain(&groups).collect::<Vec<_>>());
        let series = self.series(engines, &mut valued, &cells)?;
        let mut sums = self.liability(&valued, &cells)?;
        self.add_sensitivities(&valued, &cells, &mut sums, &mut doubts)?;
        series.into_iter().for_each(|series| series.finish(&mut sums));
        let sex_warnings = sex_warnings(self.job.settings, &valued.policies);
        let examples = if with_tables { Vec::new() } else { self.examples(engines, &valued)? };
        let tables = if with_tables && !valued.rows.is_empty() {
            tables::build(self, engines, valued, &groups)
        } else {
            Vec::new()
        };
        Ok((Contribution { cells, sums, control, exceptions, hashes, doubts, sex_warnings, examples }, tables))
    }

    fn examples(&self, engines: &mut Engines, valued: &ValuedRows) -> Result<Vec<(String, Policy)>> {
        let (mut is_seen, mut examples) = (vec![false; engines.model.products.len()], Vec::new());
        for (&row, _) in valued
            .rows
            .iter()
            .zip(&valued.products)
            .filter(|&(_, &product)| !std::mem::replace(&mut is_seen[product as usize], true))
        {
            let row = row as usize;
            let (again, _) = self.judge(row..row + 1, engines, &Repeats::default(), true, &mut Doubts::default())?;
            examples.extend(again.policies.into_iter().map(|policy| (self.rows.ids.value(row).into(), policy)));
        }
        Ok(examples)
    }

    /// A group column's label for each valued row.
    fn labels(&self, column: &GroupColumn, valued: &ValuedRows) -> Result<Labels> {
        let (model, policies) = (&self.job.settings.model, valued.policies.iter());
        let of_valued = |all: Labels| match valued.rows.len() == all.codes.len() {
            true => all,
            false => Labels { codes: valued.rows.iter().map(|&row| all.codes[row as usize]).collect(), ..all },
        };
        let products = valued.products.iter().map(|&product| product as usize);
        let labels = match (column.key, &self.rows.currencies) {
            (GroupKey::Field(Field::Product), _) => {
                Labels::from_keys(products, model.products.len(), |index| model.products[index].name.clone())
            }
            (GroupKey::Plan, _) => {
                Labels::from_keys(products, model.products.len(), |index| name_of(model.products[index].plan))
            }
            (GroupKey::Field(Field::Currency), Some(currencies)) => of_valued(currencies.clone()),
            (GroupKey::Field(field), _) => tables::understood(self, valued, field).labels(),
            (GroupKey::Extra(index), _) => of_valued(self.extract.extra(self.shaped, index).labels()),
            (GroupKey::IssueYear, _) => {
                let years = policies.map(|policy| {
                    policy.issue.date(self.job.settings.clock.as_ref()).map_or(0, |date| date.year() as usize)
                });
                Labels::from_keys(years, 10_000, |year| if year == 0 { String::new() } else { year.to_string() })
            }
        };
        let is_too_long = |name: &String| name.len() > limits::LABEL_BYTES;
        if labels.names.iter().any(is_too_long)
            && let Some(index) = labels.codes.iter().position(|&code| is_too_long(&labels.names[code as usize]))
        {
            let (line, limit) = (self.shaped.lines.of(valued.rows[index] as usize), limits::LABEL_BYTES);
            let problem =
                format!("is longer than the limit of {limit} bytes for a group's name. Group by a shorter column");
            return Err(Error::at_cell(&self.extract.table.path, line, &column.name, labels.name(index), problem));
        }
        Ok(labels)
    }

    fn liability(&self, valued: &ValuedRows, cells: &BatchCells) -> Result<CellSums> {
        let (slots, amounts) = (self.job.slots, &valued.figures.sum_assured);
        let mut sums = CellSums::new(slots, cells.count())?;
        sums.add_values(slots, 0, &cells.of_row, &[&valued.counts, amounts], &valued.figures, &valued.ceded_shares);
        let negatives = |reserves: &Vec<f64>| {
            reserves.iter().zip(amounts).filter(|&(reserve, amount)| *reserve < -NEGLIGIBLE * amount).count() as u64
        };
        sums.negatives = valued.figures.reserves.iter().map(negatives).collect();
        Ok(sums)
    }

    fn add_sensitivities(
        &self,
        valued: &ValuedRows,
        cells: &BatchCells,
        sums: &mut CellSums,
        doubts: &mut Doubts,
    ) -> Result<()> {
        for (index, ((name, _), shocked)) in
            self.job.settings.sensitivities.iter().zip(&valued.figures.shocked).enumerate()
        {
            if let Some((place, why)) = shocked.refused.clone() {
                let row = self.refused(valued.rows[place] as usize, *refusal(&valued.policies[place], why))?;
                return Err(Error::input(format!(
                    "under the sensitivity {}, {}",
                    quoted(name),
                    self.job.describe(&row)
                )));
            }
            for &past in &shocked.past {
                doubts.note(
                    Doubt::ShockedPastTheEnd(index),
                    self.file,
                    self.shaped.lines.of(valued.rows[past] as usize),
                );
            }
            sums.add_values(self.job.slots, index + 1, &cells.of_row, &[], &shocked.figures, &valued.ceded_shares);
        }
        Ok(())
    }

    /// `None` if none is wanted. Fills in what the engines have left out of the figures.
    fn series(&self, engines: &mut Engines, valued: &mut ValuedRows, cells: &BatchCells) -> Result<Option<Series<'_>>> {
        static NO_CURRENCY: [String; 1] = [String::new()];
        let Some(clock) = self.job.settings.clock.as_ref().filter(|_| self.job.series.any()) else { return Ok(None) };
        let currencies = self.rows.currencies.as_ref();
        let mut series = Series::new(
            self.job.series,
            clock,
            cells.count(),
            currencies.map_or(&NO_CURRENCY, |labels| &labels.names),
            engines.model,
        );
        // Like policies meet the same sums, discount factors and frames, which then stay in the processor's cache.
        let like = |(index, policy): (usize, &Policy)| {
            let life = policy.lives[0].map_or(0, |life| u32::from(life.age) << 4 | (life.sex as u32) << 3);
            let (cell, point) = (cells.of_row[index], (valued.positions[index].fraction * 1024.0) as u32);
            let (group, within) = if engines.model.has_gpv() { (cell, point << 12 | life) } else { (0, life) };
            (policy.product, group, within | policy.frequency as u32, index as u32)
        };
        let mut order: Vec<_> = valued.policies.iter().enumerate().map(like).collect();
        order.sort_unstable();
        let fetch = |index: usize| {
            let currency = currencies.map_or(0, |labels| labels.codes[valued.rows[index] as usize] as usize);
            (index, valued.policies[index].clone(), valued.positions[index], cells.of_row[index] as usize, currency)
        };
        // Fetched a few at a time, so that their waits for memory overlap.
        let drafts = order
            .chunks(DRAFT_ROWS)
            .flat_map(|keys| keys.iter().map(|&(.., index)| fetch(index as usize)).collect::<Vec<_>>());
        for (index, ref policy, position, cell, currency) in drafts {
            series.add(engines.of(policy), policy, position, (cell, currency), index, &mut valued.figures)?;
        }
        self.check_finite(valued)?;
        Ok(Some(series))
    }
}
