//! Evaluates one formula on one batch, and notes the rows whose cells it could not read.

use chrono::NaiveDate;

use super::formula::{Input, Type};
use super::frames::Values;
use super::matching::is_blank;
use super::shape::{Fault, Shaped, size_of};
use super::{Extract, Formula};
use crate::error::Result;
use crate::input::column::{Cell, Column};
use crate::input::convention::{EMPTY_DATE, UNREADABLE_DATE};
use crate::input::number::Size;
use crate::input::table::guarded;
use crate::input::words;

impl Extract<'_> {
    pub(super) fn evaluate(&self, formula: &Formula, shaped: &mut Shaped, affects_keep: bool) -> Result<Column> {
        let (result, unreadable) = self.compute(formula, shaped, false)?;
        // A formula that also tests a column's text may never use its number, as in `IF(X = 'none', 0, X * 2)`.
        // It does not if the result is the same with something else in the cell.
        let is_tested = |input: &Input| {
            input.read_as != Type::Text
                && formula.inputs.iter().any(|other| other.column == input.column && other.read_as == Type::Text)
        };
        let has_guard = unreadable.iter().any(|(_, input)| is_tested(input));
        let otherwise = has_guard.then(|| self.compute(formula, shaped, true)).transpose()?;
        for (row, input) in unreadable {
            if is_tested(&input) && otherwise.as_ref().is_some_and(|(other, _)| other.cell(row) == result.cell(row)) {
                continue;
            }
            let what = ["a value", "true or false", "a number", "a date"][input.read_as as usize];
            let fault = Fault {
                column: self.scope.entries[input.column].name.clone(),
                value: shaped.at(input.column).cell(row).to_string(),
                reason: format!(
                    "is not {what}, which the formula `{}` needs. Correct the cell",
                    formula.definition.name
                ),
                affects_keep,
            };
            shaped.add_fault(row, fault);
        }
        Ok(result)
    }

    /// The result, and the cells that could not be read. Those are taken as empty, or with `fills_gaps` as not.
    fn compute(&self, formula: &Formula, shaped: &Shaped, fills_gaps: bool) -> Result<(Column, Vec<(usize, Input)>)> {
        let (mut inputs, mut unreadable) = (Vec::new(), Vec::new());
        for &input in &formula.inputs {
            let (values, rows) = self.read_input(input, shaped, fills_gaps && !input.is_lenient)?;
            unreadable.extend(
                rows.into_iter().filter(|_| !input.is_lenient || input.read_as == Type::Text).map(|row| (row, input)),
            );
            inputs.push(values);
        }
        let rows = if inputs.is_empty() { 1 } else { shaped.rows };
        let outcome = guarded(&self.table.path, || Ok(formula.compiled.evaluate(inputs, rows)));
        let (result, _) = outcome.unwrap_or_else(|_| Err("it cannot be computed".into())).map_err(|cause| {
            let path = self.table.path.display();
            (formula.definition.blame)(&format!(
                "the formula fails on {path}: {cause}. Use TRY_CAST where a cell may not convert"
            ))
        })?;
        let is_constant = formula.inputs.is_empty();
        Ok((if is_constant { Column::Constant(result.cell(0).into(), shaped.rows) } else { result }, unreadable))
    }

    fn read_input<'s>(&self, input: Input, shaped: &'s Shaped, fills_gaps: bool) -> Result<(Values<'s>, Vec<usize>)> {
        let (column, rows) = (shaped.at(input.column), 0..shaped.rows);
        Ok(match input.read_as {
            Type::Text => {
                let is_empty = |cell: Cell| match cell {
                    Cell::Text(text) if !input.is_lenient => words::is_null(text),
                    _ => is_blank(cell),
                };
                let failed = rows
                    .filter(|&row| matches!(column.cell(row), Cell::Text(text) if words::is_spreadsheet_error(text)));
                (
                    Values::Texts(column.cells().map(|cell| (!is_empty(cell)).then(|| cell.label())).collect()),
                    failed.collect(),
                )
            }
            Type::Number => {
                let field = self.fields.iter().find(|&&(_, source)| source == input.column);
                let mut numbers =
                    self.numbers_at(shaped, input.column, field.map_or(Size::Any, |&(field, _)| size_of(field)))?;
                let unreadable: Vec<usize> = rows.filter(|&row| numbers[row].is_infinite()).collect();
                unreadable.iter().filter(|_| fills_gaps).for_each(|&row| numbers[row] = 7777.0);
                (Values::Numbers(numbers), unreadable)
            }
            Type::Date => {
                let dates = self.dates_at(shaped, input.column)?;
                let days = |&date: &NaiveDate| match date {
                    EMPTY_DATE => None,
                    UNREADABLE_DATE => fills_gaps.then_some(7777),
                    _ => Some(date.to_epoch_days()),
                };
                (
                    Values::Dates(dates.iter().map(days).collect()),
                    rows.filter(|&row| dates[row] == UNREADABLE_DATE).collect(),
                )
            }
            Type::Truth => {
                let labels = column.labels();
                let truths: Vec<Option<bool>> = labels.names.iter().map(|name| words::truth(name)).collect();
                let truth = |row: usize| truths[labels.codes[row] as usize];
                let is_unreadable = |row: usize| truth(row).is_none() && !is_blank(column.cell(row));
                let filled = rows.clone().map(|row| truth(row).or((fills_gaps && is_unreadable(row)).then_some(true)));
                (Values::Truths(filled.collect()), rows.filter(|&row| is_unreadable(row)).collect())
            }
        })
    }
}
