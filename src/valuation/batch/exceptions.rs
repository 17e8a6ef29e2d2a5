//! Accounts for a batch's rows: an exception for each that is not valued, and the control totals.

use foldhash::HashMap;

use super::opened::{Batch, ValuedRows};
use crate::error::Result;
use crate::input::held::misshapen;
use crate::input::labels::Labels;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::shape::{Fault, Selection};
use crate::input::raw_batch::SetAside;
use crate::valuation::repeats::Repeats;
use crate::valuation::rows::draft::Refusal;
use crate::valuation::totals::control::{Control, Exception, Split, Status, Tally};

impl Batch<'_> {
    fn exception(&self, row: usize, status: Status, column: &str, value: String, reason: String) -> Exception {
        let (file, line, policy_id) = (self.file, self.shaped.lines.of(row), self.rows.ids.value(row).into());
        let sum_assured = self.rows.stated_sum_assured(row);
        let currency = self.rows.currencies.as_ref().map(|labels| labels.codes[row]);
        let (column, reason, exit_reason) = (column.into(), self.redirected(reason), None);
        Exception { file, line, policy_id, status, column, value, reason, sum_assured, currency, exit_reason }
    }

    fn redirected(&self, reason: String) -> String {
        if reason.contains("`portfolio") { self.extract.shaping.redirect(&reason) } else { reason }
    }

    /// For the rows that `keep` left out.
    pub(super) fn add_exit_reasons(&self, exceptions: &mut [Exception]) -> Result<()> {
        let Some(reasons) = self.extract.exit_reasons(self.shaped)? else { return Ok(()) };
        let left_out =
            (0..self.shaped.rows).filter(|&row| matches!(self.shaped.selection(row), Selection::LeftOut { .. }));
        let rows: HashMap<u64, usize> = left_out.map(|row| (self.shaped.lines.of(row), row)).collect();
        for exception in exceptions.iter_mut().filter(|exception| !exception.policy_id.is_empty()) {
            let reason = rows.get(&exception.line).map(|&row| reasons.cell(row).to_string());
            exception.exit_reason = reason.filter(|reason| !reason.is_empty());
        }
        Ok(())
    }

    /// The exception of a row that shaping left out or could not finish, or whose id is a repeat.
    #[cold]
    pub(super) fn unwanted(&self, row: usize, repeats: &Repeats) -> Exception {
        match self.shaped.selection(row) {
            Selection::Faulty(fault) => {
                self.exception(row, Status::Rejected, &fault.column, fault.value.clone(), fault.reason.clone())
            }
            Selection::LeftOut { is_unknown } => {
                let (column, value) = self.extract.keep_inputs(self.shaped, row);
                let reason = if is_unknown { "leaves `keep` neither true nor false" } else { "does not meet `keep`" };
                self.exception(row, Status::Excluded, &column, value, reason.into())
            }
            Selection::Kept => {
                let (file, line) = repeats[&(self.file, self.shaped.lines.of(row))];
                let path = self.job.extracts[file].table.path.display();
                let elsewhere = if file == self.file { String::new() } else { format!(" of {path}") };
                let reason = format!(
                    "is a repeated id: the row on line {line}{elsewhere} is the one that is kept. Remove one, or give each its own id with a formula"
                );
                let column = self.extract.header(Field::PolicyId);
                self.exception(row, Status::Rejected, column, self.rows.ids.value(row).into(), reason)
            }
        }
    }

    #[cold]
    pub(super) fn refused(&self, row: usize, refusal: Refusal) -> Result<Exception> {
        match refusal {
            Refusal::Row { status, field, reason } => {
                let field = self.rows.source_of(row, field);
                if let Some(Fault { column, value, reason, .. }) = self.extract.failure(self.shaped, field, row) {
                    return Ok(self.exception(row, Status::Rejected, column, value.clone(), reason.clone()));
                }
                let value = self.rows.cell(row, field).to_string();
                let reason = match reason.strip_prefix("is not allowed: ").filter(|_| !self.extract.has(field)) {
                    Some(why) => format!(
                        "is not allowed: {}. No column of this file was matched to it. Name one under `portfolio.columns`, as in `{}: YOUR_HEADER`",
                        why.split(". ").next().unwrap_or_default(),
                        field.name()
                    ),
                    None => reason,
                };
                Ok(self.exception(row, status, self.extract.header(field), value, reason))
            }
            Refusal::Formula { column, value, reason } => {
                Ok(self.exception(row, Status::Rejected, &column, value, reason))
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
    pub(super) fn control(&self, valued: &ValuedRows, exceptions: &mut Vec<Exception>) -> Control {
        let currencies = self.rows.currencies.as_ref();
        let names = currencies.map_or(&[String::new()][..], |labels| &labels.names).to_vec();
        let mut tallies = vec![Split::<Tally>::default(); names.len()];
        let (read, amounts) = (self.rows.stated_sums_assured(), &valued.figures.sum_assured);
        if let (Some(Labels { codes, .. }), 2..) = (currencies, names.len()) {
            codes.iter().zip(&*read).for_each(|(&code, &amount)| tallies[code as usize].read.count(amount));
            let rows = valued.rows.iter().zip(amounts);
            rows.for_each(|(&row, &amount)| tallies[codes[row as usize] as usize].valued.count(amount));
        } else if let [only] = &mut tallies[..] {
            (only.read, only.valued) = (Tally::of(&read), Tally::of(amounts));
        }
        for exception in exceptions.iter() {
            tallies[exception.currency.unwrap_or(0) as usize].part(exception.status).count(exception.sum_assured);
        }
        let mut control = Control::default();
        names.iter().zip(tallies).for_each(|(currency, tally)| control.add(currency, tally));

        let mut tally = Split::<Tally>::default();
        let width = self.extract.table.headers.len();
        for aside in &self.shaped.set_aside {
            let (row, status, reason) = match aside {
                SetAside::Footer(row) => (row, Status::Excluded, "is a row of totals or a note, not a policy".into()),
                SetAside::Misshapen(row) => {
                    (row, Status::Rejected, format!("cannot be read: {}", misshapen(row, width)))
                }
            };
            tally.read.count(0.0);
            tally.part(status).count(0.0);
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
                sum_assured: 0.0,
                currency: None,
                exit_reason: None,
            });
        }
        control.add("", tally);
        control
    }
}
