//! Values one batch: judges each row, then adds those that stand to the tables and totals.

use std::ops::Range;

use arrow::array::RecordBatch;
use chrono::Datelike;

use super::control::{Control, Exception};
use super::draft::{DRAFT_ROWS, Draft};
use super::groups::BatchCells;
use super::job::Job;
use super::remarks::{Remark, Remarks};
use super::repeats::{self, Hashes, Repeats};
use super::rows::Rows;
use super::series::Series;
use super::tables;
use super::totals::Sums;
use super::values::{Valuer, Values};
use crate::actuarial::calendar::Position;
use crate::actuarial::name_of;
use crate::actuarial::policy::Policy;
use crate::error::{Error, Result};
use crate::input::labels::Labels;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::{Extract, Fate, Shaped};
use crate::limits;
use crate::pipeline::file::TableName;
use crate::pipeline::reports::{GroupColumn, GroupKey};

/// A reserve that is zero in theory may come out a hair below it.
const NEGLIGIBLE: f64 = 1e-12;

/// A batch's rows that are valued, and their figures on the unshocked basis.
pub struct Valued {
    pub rows: Vec<u32>,
    pub products: Vec<u32>,
    pub counts: Vec<f64>,
    /// Completed months. Empty without a valuation date, as `positions` is.
    pub durations: Vec<i32>,
    /// `policies` and `positions` are kept only if something needs more than the columns above.
    pub policies: Vec<Policy>,
    pub positions: Vec<Position>,
    pub values: Values,
}

/// What a batch adds to the run, apart from its per-policy tables.
pub struct Contribution {
    pub cells: BatchCells,
    pub sums: Sums,
    pub control: Control,
    pub exceptions: Vec<Exception>,
    pub hashes: Hashes,
    pub remarks: Remarks,
    /// Indexes into the pipeline's warnings about tables that are for one sex.
    pub sex_warnings: Vec<usize>,
}

pub struct Batch<'a> {
    pub job: &'a Job<'a>,
    pub file: usize,
    pub extract: &'a Extract<'a>,
    pub shaped: &'a Shaped,
    pub rows: Rows<'a>,
}

impl<'a> Batch<'a> {
    pub fn new(job: &'a Job<'a>, file: usize, shaped: &'a Shaped) -> Result<Self> {
        let extract = &job.extracts[file];
        let rows = Rows::decode(&job.settings.model, job.settings.clock.as_ref(), extract, shaped)?;
        Ok(Self { job, file, extract, shaped, rows })
    }

    /// `valuers` has one for the base and then one for each sensitivity.
    pub fn value(
        &self,
        valuers: &mut [Valuer],
        repeats: &Repeats,
        with_tables: bool,
    ) -> Result<(Contribution, Vec<(TableName, RecordBatch)>)> {
        let mut remarks = Remarks::default();
        let (valued, mut exceptions) =
            self.judge(0..self.shaped.rows, &mut valuers[0], repeats, self.job.keeps_policies, &mut remarks)?;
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
        let mut sums = self.liability(&valued, &cells)?;
        self.add_sensitivities(valuers, &valued, &cells, &mut sums, &mut remarks);
        self.add_series(&mut valuers[0], &valued, &cells, &mut sums)?;
        let sex_warnings = self.job.sex_warnings(&valued.policies);
        let tables = if with_tables && !valued.rows.is_empty() {
            tables::build(self, &mut valuers[0], valued, &groups)
        } else {
            Vec::new()
        };
        Ok((Contribution { cells, sums, control, exceptions, hashes, remarks, sex_warnings }, tables))
    }

    /// Each row that claims an id. A row that `keep` leaves out claims none.
    pub fn claimed_ids(&self) -> impl Iterator<Item = (usize, &str)> {
        let claims =
            |&(row, id): &(usize, &str)| !id.is_empty() && !matches!(self.shaped.fate(row), Fate::LeftOut { .. });
        (0..self.shaped.rows).map(|row| (row, self.rows.ids.value(row))).filter(claims)
    }

    /// Values some rows on the unshocked basis. Each row ends up among the valued or in an exception.
    pub fn judge(
        &self,
        rows: Range<usize>,
        valuer: &mut Valuer,
        repeats: &Repeats,
        keeps_policies: bool,
        remarks: &mut Remarks,
    ) -> Result<(Valued, Vec<Exception>)> {
        let count = rows.len();
        let mut valued = Valued {
            rows: Vec::with_capacity(count),
            products: Vec::with_capacity(count),
            counts: Vec::with_capacity(count),
            policies: Vec::with_capacity(if keeps_policies { count } else { 0 }),
            positions: Vec::new(),
            durations: Vec::with_capacity(count),
            values: Values::new(valuer.model, count),
        };
        let (mut draft, mut positions, mut exceptions) = (Draft::default(), Vec::new(), Vec::new());
        let is_wanted = |row: usize| {
            matches!(self.shaped.fate(row), Fate::Kept)
                && !repeats.contains_key(&(self.file, self.shaped.lines.of(row)))
        };
        for first in rows.clone().step_by(DRAFT_ROWS) {
            let next = first as u32..rows.end.min(first + DRAFT_ROWS) as u32;
            if self.shaped.keeps_every_row() && repeats.is_empty() {
                draft.start(next);
            } else {
                let (wanted, unwanted): (Vec<u32>, Vec<u32>) = next.partition(|&row| is_wanted(row as usize));
                exceptions.extend(unwanted.into_iter().map(|row| self.unwanted(row as usize, repeats)));
                draft.start(wanted);
            }
            self.rows.read(&mut draft, |remark, row| remarks.note(remark, self.file, self.shaped.lines.of(row)));
            valuer.value(&mut draft, self.job.settings.clock.as_ref(), &mut valued.values, &mut positions);
            for (row, refusal) in draft.refused.drain(..) {
                exceptions.push(self.refused(row as usize, *refusal)?);
            }
            valued.rows.extend(&draft.rows);
            valued.products.extend(draft.policies.iter().map(|policy| policy.product));
            valued.counts.extend(draft.policies.iter().map(|policy| policy.count));
            valued.durations.extend(positions.iter().map(|position| position.months));
            if keeps_policies {
                valued.positions.extend(&positions);
                valued.policies.extend(&draft.policies);
            }
        }
        if let Some(index) = valued.values.first_overflow() {
            let problem = "this policy has no finite value on its basis. Check the interest rates";
            return Err(Error::at_line(
                &self.extract.table.path,
                self.shaped.lines.of(valued.rows[index] as usize),
                problem,
            ));
        }
        Ok((valued, exceptions))
    }

    /// A group column's label for each valued row.
    fn labels(&self, column: &GroupColumn, valued: &Valued) -> Result<Labels> {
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

    fn liability(&self, valued: &Valued, cells: &BatchCells) -> Result<Sums> {
        let (slots, amounts) = (self.job.slots, &valued.values.sum_assured);
        let mut sums = Sums::new(slots, cells.count())?;
        sums.add_values(slots, 0, &cells.of_row, &[&valued.counts, amounts], &valued.values);
        let negatives = |reserves: &Vec<f64>| {
            reserves.iter().zip(amounts).filter(|&(reserve, amount)| *reserve < -NEGLIGIBLE * amount).count() as u64
        };
        sums.negatives = valued.values.reserves.iter().map(negatives).collect();
        Ok(sums)
    }

    fn add_sensitivities(
        &self,
        valuers: &mut [Valuer],
        valued: &Valued,
        cells: &BatchCells,
        sums: &mut Sums,
        remarks: &mut Remarks,
    ) {
        let Some((base, shocked)) = valuers.split_first_mut() else { return };
        for (index, valuer) in shocked.iter_mut().enumerate() {
            let mut values = Values::new(base.model, valued.rows.len());
            let drafts = valued.policies.chunks(DRAFT_ROWS).zip(valued.positions.chunks(DRAFT_ROWS));
            for ((policies, positions), rows) in drafts.zip(valued.rows.chunks(DRAFT_ROWS)) {
                for past in valuer.revalue(base, policies, positions, &mut values) {
                    remarks.note(
                        Remark::ShockedPastTheEnd(index),
                        self.file,
                        self.shaped.lines.of(rows[past] as usize),
                    );
                }
            }
            sums.add_values(self.job.slots, index + 1, &cells.of_row, &[], &values);
        }
    }

    fn add_series(&self, valuer: &mut Valuer, valued: &Valued, cells: &BatchCells, sums: &mut Sums) -> Result<()> {
        let wanted = self.job.series;
        let Some(clock) =
            self.job.settings.clock.as_ref().filter(|_| wanted.run_off || wanted.cash_flows || wanted.timeline)
        else {
            return Ok(());
        };
        sums.run_off = vec![Vec::new(); if wanted.run_off { cells.count() } else { 0 }];
        sums.cash_flows = vec![Vec::new(); if wanted.cash_flows { cells.count() } else { 0 }];
        let mut series = Series { wanted, clock, sums, size: 0 };
        for (index, (policy, &position)) in valued.policies.iter().zip(&valued.positions).enumerate() {
            let currency = self.rows.currencies.as_ref().map_or("", |labels| labels.name(valued.rows[index] as usize));
            series.add(valuer, policy, position, cells.of_row[index] as usize, currency)?;
        }
        Ok(())
    }
}
