//! Values one batch: judges each row, then adds those that stand to the tables and totals.

use arrow::array::RecordBatch;
use chrono::Datelike;

use super::control::{Control, Exception, Split, Status, Tally};
use super::groups::BatchCells;
use super::job::Job;
use super::repeats::{self, Hashes, Repeats};
use super::rows::{Refusal, Remark, Remarks, Rows};
use super::series::Series;
use super::tables;
use super::totals::{Slots, Sums};
use super::values::{Figures, Valuer, Values};
use crate::actuarial::calendar::Position;
use crate::actuarial::name_of;
use crate::actuarial::policy::Policy;
use crate::error::{Error, Result};
use crate::input::column::Labels;
use crate::input::held::misshapen;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::{Extract, Fate, Shaped};
use crate::input::table::SetAside;
use crate::limits;
use crate::pipeline::file::TableName;
use crate::pipeline::reports::{GroupColumn, GroupKey};

/// A reserve that is zero in theory may come out a hair below it.
const NEGLIGIBLE: f64 = 1e-12;

/// A batch's rows that are valued, and their figures on the unshocked basis.
pub struct Valued {
    pub rows: Vec<u32>,
    pub policies: Vec<Policy>,
    /// Empty without a valuation date.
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
        let (mut remarks, mut exceptions) = (Remarks::default(), Vec::new());
        let (valued, statuses) = self.judge_all(&mut valuers[0], repeats, &mut remarks, &mut exceptions)?;
        let control = self.control(&statuses, &mut exceptions);
        exceptions.sort_by_key(|exception| exception.line);
        let hashes: Vec<u64> = self.claimed_ids().map(|(_, id)| repeats::hash(id)).collect();

        let products = self.labels(&GroupColumn::of_field(Field::Product), &valued)?;
        let groups = self.job.group_by.iter().map(|column| self.labels(column, &valued)).collect::<Result<Vec<_>>>()?;
        let cells = BatchCells::new(&[&products].into_iter().chain(&groups).collect::<Vec<_>>());
        let mut sums = self.liability(&valued, &cells)?;
        self.add_sensitivities(valuers, &valued, &cells, &mut sums, &mut remarks);
        self.add_series(&mut valuers[0], &valued, &cells, &mut sums)?;
        let sex_warnings = self.job.sex_warnings(&valued.policies);
        let tables = if with_tables && !valued.rows.is_empty() {
            tables::build(self, &mut valuers[0], valued, &groups)
        } else {
            Vec::new()
        };
        Ok((
            Contribution { cells, sums, control, exceptions, hashes: Hashes::new(&hashes), remarks, sex_warnings },
            tables,
        ))
    }

    /// Each row that claims an id. A row that `keep` leaves out claims none.
    pub fn claimed_ids(&self) -> impl Iterator<Item = (usize, &str)> {
        let claims =
            |&(row, id): &(usize, &str)| !id.is_empty() && !matches!(self.shaped.fate(row), Fate::LeftOut { .. });
        (0..self.shaped.rows).map(|row| (row, self.rows.ids.value(row))).filter(claims)
    }

    fn judge_all(
        &self,
        valuer: &mut Valuer,
        repeats: &Repeats,
        remarks: &mut Remarks,
        exceptions: &mut Vec<Exception>,
    ) -> Result<(Valued, Vec<Option<Status>>)> {
        let count = self.shaped.rows;
        let mut valued = Valued {
            rows: Vec::with_capacity(count),
            policies: Vec::with_capacity(count),
            positions: Vec::with_capacity(count),
            values: Values::new(valuer.model, count),
        };
        let (mut statuses, mut figures) = (vec![None; count], Figures::default());
        for (row, status) in statuses.iter_mut().enumerate() {
            match self.judge(row, valuer, repeats, remarks, &mut figures) {
                Ok((policy, position)) => {
                    valued.rows.push(row as u32);
                    valued.policies.push(policy);
                    valued.positions.extend(position);
                    valued.values.push(&figures);
                }
                Err(exception) => {
                    let exception = (*exception)?;
                    *status = Some(exception.status);
                    exceptions.push(exception);
                }
            }
        }
        Ok((valued, statuses))
    }

    /// The row's policy, with its figures written to `figures`; or its exception; or an error that stops the run.
    #[inline(always)]
    pub fn judge(
        &self,
        row: usize,
        valuer: &mut Valuer,
        repeats: &Repeats,
        remarks: &mut Remarks,
        figures: &mut Figures,
    ) -> Result<(Policy, Option<Position>), Box<Result<Exception>>> {
        if !matches!(self.shaped.fate(row), Fate::Kept)
            || !repeats.is_empty() && repeats.contains_key(&(self.file, self.shaped.lines.of(row)))
        {
            return Err(Box::new(Ok(self.unwanted(row, repeats))));
        }
        let refused = |refusal: Box<Refusal>| Box::new(self.refused(row, *refusal));
        let policy = self
            .rows
            .policy(row, |remark| remarks.note(remark, self.file, self.shaped.lines.of(row)))
            .map_err(refused)?;
        let position = self.job.settings.clock.as_ref().and_then(|clock| clock.position(policy.issue));
        valuer.value(&policy, position, figures).map_err(refused)?;
        Ok((policy, position))
    }

    fn exception(&self, row: usize, status: Status, column: &str, value: String, reason: String) -> Exception {
        let (line, policy_id) = (self.shaped.lines.of(row), self.rows.ids.value(row).into());
        Exception { file: self.file, line, policy_id, status, column: column.into(), value, reason }
    }

    /// The exception of a row that shaping left out or could not finish, or whose id is a repeat.
    #[cold]
    fn unwanted(&self, row: usize, repeats: &Repeats) -> Exception {
        match self.shaped.fate(row) {
            Fate::Faulty(fault) => {
                self.exception(row, Status::Rejected, &fault.column, fault.value.clone(), fault.reason.clone())
            }
            Fate::LeftOut { is_unknown } => {
                let (column, value) = self.extract.keep_inputs(self.shaped, row);
                let reason = if is_unknown { "leaves `keep` neither true nor false" } else { "does not meet `keep`" };
                self.exception(row, Status::Excluded, &column, value, reason.into())
            }
            Fate::Kept => {
                let (file, line) = repeats[&(self.file, self.shaped.lines.of(row))];
                let elsewhere = if file == self.file {
                    String::new()
                } else {
                    format!(" of {}", self.job.extracts[file].table.path.display())
                };
                let reason = format!(
                    "is a repeated id: the row on line {line}{elsewhere} stands. Remove one, or give each its own id with a formula"
                );
                self.exception(
                    row,
                    Status::Rejected,
                    self.extract.header(Field::PolicyId),
                    self.rows.ids.value(row).into(),
                    reason,
                )
            }
        }
    }

    #[cold]
    fn refused(&self, row: usize, refusal: Refusal) -> Result<Exception> {
        match refusal {
            Refusal::Row { status, field, reason } => {
                let field = self.rows.source_of(row, field);
                Ok(self.exception(
                    row,
                    status,
                    self.extract.header(field),
                    self.rows.cell(row, field).to_string(),
                    reason,
                ))
            }
            Refusal::NoAgeBasis { basis } => {
                let (path, line) = (self.extract.table.path.display(), self.shaped.lines.of(row));
                Err(self.job.settings.root.at("bases").at(&self.job.settings.model.bases[basis as usize].name).error(format!(
                    "ages come from birth dates ({path}, line {line}), so `age_basis` is needed. Set it to `nearest_birthday`, `last_birthday` or `next_birthday`"
                )))
            }
        }
    }

    /// The control totals, with an exception for each row that was set aside as the file was read.
    fn control(&self, statuses: &[Option<Status>], exceptions: &mut Vec<Exception>) -> Control {
        let currencies = self.rows.currencies.as_ref();
        let names = currencies.map_or(&[String::new()][..], |labels| &labels.names).to_vec();
        let mut tallies = vec![Split::<Tally>::default(); names.len()];
        for row in 0..self.shaped.rows {
            let (tally, amount) = (
                &mut tallies[currencies.map_or(0, |labels| labels.codes[row] as usize)],
                self.rows.stated_sum_assured(row),
            );
            tally.read.count(amount);
            tally.part(statuses[row]).count(amount);
        }
        let mut control = Control::default();
        names.iter().zip(tallies).for_each(|(currency, tally)| control.add(currency, tally));

        let mut tally = Split::<Tally>::default();
        for aside in &self.shaped.set_aside {
            let (row, status, reason) = match aside {
                SetAside::Totals(row) => (row, Status::Excluded, "is a row of totals, not a policy".into()),
                SetAside::Misshapen(row) => (
                    row,
                    Status::Rejected,
                    format!("cannot be read: {}", misshapen(row, self.extract.table.headers.len())),
                ),
            };
            tally.read.count(0.0);
            tally.part(Some(status)).count(0.0);
            let value = row.cells().map(|cell| cell.to_string()).collect::<Vec<_>>().join(" | ");
            let policy_id =
                if status == Status::Rejected { self.extract.stray_cell(row, Field::PolicyId) } else { String::new() };
            exceptions.push(Exception {
                file: self.file,
                line: row.line,
                policy_id,
                status,
                column: String::new(),
                value,
                reason,
            });
        }
        control.add("", tally);
        control
    }

    /// A group column's label for each valued row.
    fn labels(&self, column: &GroupColumn, valued: &Valued) -> Result<Labels> {
        let (model, policies) = (&self.job.settings.model, valued.policies.iter());
        let of_valued = |all: &Labels| Labels {
            codes: valued.rows.iter().map(|&row| all.codes[row as usize]).collect(),
            names: all.names.clone(),
        };
        let products = policies.clone().map(|policy| policy.product as usize);
        let labels = match (column.key, &self.rows.currencies) {
            (GroupKey::Field(Field::Product), _) => {
                Labels::from_keys(products, model.products.len(), |index| model.products[index].name.clone())
            }
            (GroupKey::Plan, _) => {
                Labels::from_keys(products, model.products.len(), |index| name_of(model.products[index].plan))
            }
            (GroupKey::Field(Field::Currency), Some(currencies)) => of_valued(currencies),
            (GroupKey::Field(field), _) => tables::understood(self, valued, field).labels(),
            (GroupKey::Extra(index), _) => of_valued(&self.extract.extra(self.shaped, index).labels()),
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
        let (slots, policies) = (self.job.slots, valued.policies.iter());
        let mut sums = Sums::new(slots, cells.count())?;
        let amounts: Vec<f64> = policies.clone().map(Policy::total_sum_assured).collect();
        sums.add_column(slots, Slots::POLICIES, &cells.of_row, policies.map(|policy| policy.count));
        sums.add_column(slots, Slots::SUM_ASSURED, &cells.of_row, amounts.iter().copied());
        sums.add_values(&self.job.settings.model, slots, 0, &cells.of_row, &valued.values);
        let negatives = |reserves: &Vec<f64>| {
            reserves.iter().zip(&amounts).filter(|&(reserve, amount)| *reserve < -NEGLIGIBLE * amount).count() as u64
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
        let mut figures = Figures::default();
        for (index, valuer) in shocked.iter_mut().enumerate() {
            let mut values = Values::new(base.model, valued.rows.len());
            for ((policy, &position), &row) in valued.policies.iter().zip(&valued.positions).zip(&valued.rows) {
                if base.model.has_gpv() {
                    base.fix_terms(policy, position.months as u32);
                }
                let cover = || base.pricer.price(policy).map_or(0.0, |contract| contract.cover(position.months as u32));
                if !valuer.revalue(policy, position, &base.terms, cover, &mut figures) {
                    remarks.note(Remark::ShockedPastTheEnd(index), self.file, self.shaped.lines.of(row as usize));
                }
                values.push(&figures);
            }
            sums.add_values(base.model, self.job.slots, index + 1, &cells.of_row, &values);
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
