//! Evaluates one formula on one batch, and notes the rows in which it has no value.

use std::borrow::Cow;

use arrow_array::StringArray;
use chrono::NaiveDate;

use super::extract::{Bound, Extract};
use super::frames;
use super::matching::is_blank;
use super::shape::{Fault, Shaped};
use crate::error::Result;
use crate::formula::{Failure, Input, LONG, Type, Value};
use crate::input::cell::Cell;
use crate::input::column::Column;
use crate::input::convention::{EMPTY_DATE, UNREADABLE_DATE};
use crate::input::guard::guarded;
use crate::input::labels::Labels;
use crate::input::words;
use crate::limits::DATES;
use crate::product::policy::PolicyCell;

/// Starting Polars costs more than a few rows do.
const FEWEST_ROWS_FOR_POLARS: usize = 256;

/// A column as one of a formula's inputs reads it.
enum Decoded {
    Texts { rounded_from: f64 },
    Numbers(Vec<f64>),
    Dates(Vec<NaiveDate>),
    Truths(Labels, Vec<Option<bool>>),
}

struct Source<'s> {
    input: Input,
    column: &'s Column,
    decoded: Decoded,
}

impl<'s> Source<'s> {
    /// `None` for a cell that cannot be read in this way.
    #[inline]
    fn value(&self, row: usize) -> Option<Value<'s>> {
        let (cell, is_lenient) = (|| self.column.cell(row), self.input.is_lenient);
        let value = match &self.decoded {
            Decoded::Texts { rounded_from } => {
                return match cell() {
                    Cell::Text(text) if words::is_spreadsheet_error(text) => None,
                    cell if cell.has_lost_digits(*rounded_from) && !is_lenient => None,
                    Cell::Text(text) if words::is_null(text) => Some(Value::Empty),
                    cell if cell == Cell::Empty || is_lenient && is_blank(cell) => Some(Value::Empty),
                    cell => Some(Value::Text(cell.label())),
                };
            }
            Decoded::Numbers(numbers) => match numbers[row] {
                number if number.abs() < LONG => Some(Value::Number(number)),
                number if number.is_nan() => Some(Value::Empty),
                number if number.is_infinite() => None,
                number => Some(with_every_digit(cell()).unwrap_or(Value::Number(number))),
            },
            Decoded::Dates(dates) => match dates[row] {
                EMPTY_DATE => Some(Value::Empty),
                UNREADABLE_DATE => None,
                date => Some(Value::Date(date)),
            },
            Decoded::Truths(labels, truths) => truths[labels.codes[row] as usize]
                .map(Value::Truth)
                .or_else(|| is_blank(cell()).then_some(Value::Empty)),
        };
        value.or(is_lenient.then_some(Value::Empty))
    }
}

/// One batch of the columns that products' formulas read.
pub struct PolicyColumns<'s> {
    shaped: &'s Shaped,
    sources: Vec<Option<Source<'s>>>,
}

impl PolicyColumns<'_> {
    pub fn cell(&self, index: usize, row: usize) -> PolicyCell<'_> {
        let Some(source) = &self.sources[index] else { return Ok(Value::Empty) };
        match self.shaped.failure(source.input.column, row) {
            Some(fault) => Err(fault.value.clone()),
            None => source.value(row).ok_or_else(|| source.column.cell(row).to_string()),
        }
    }
}

fn boolean(cell: Cell) -> Option<bool> {
    cell.label().to_lowercase().parse().ok()
}

fn with_every_digit(cell: Cell) -> Option<Value<'static>> {
    match cell {
        Cell::Text(digits) => Value::of_digits(digits),
        Cell::Integer(integer) => Some(Value::whole(integer.into())),
        _ => None,
    }
}

/// Truth is written as the text `true` or `false`, and a long number as its digits.
fn column_of(of: Type, values: &mut dyn Iterator<Item = Value>) -> Column {
    let filled = values.map(|value| Some(value).filter(|value| !matches!(value, Value::Empty)));
    match of {
        Type::Truth => Column::Coded(
            filled.map(|value| value?.truth().map(i32::from)).collect(),
            StringArray::from(vec!["false", "true"]),
        ),
        Type::Date => Column::Dates(filled.map(|value| Some(value?.date().to_epoch_days())).collect()),
        Type::Text => {
            let text = |value| if let Some(Value::Text(text)) = value { Some::<Cow<str>>(text) } else { None };
            Column::Text(filled.map(text).collect())
        }
        Type::Number => {
            let mut long = Vec::new();
            let numbers = filled.enumerate().map(|(row, value)| {
                if let Some(Value::Long(digits)) = value {
                    long.push((row, digits));
                }
                Some(value?.number())
            });
            Column::Numbers(numbers.collect()).with_digits(long)
        }
    }
}

impl Extract<'_> {
    pub fn policy_columns<'s>(&self, shaped: &'s Shaped) -> Result<PolicyColumns<'s>> {
        let sources =
            self.policy_inputs.iter().map(|input| input.map(|input| self.source_of(input, shaped)).transpose());
        Ok(PolicyColumns { shaped, sources: sources.collect::<Result<_>>()? })
    }

    /// The formula's column, and why it has no value in the rows where it has none.
    pub(super) fn evaluate(&self, formula: &Bound, shaped: &Shaped) -> Result<(Column, Vec<(usize, Fault)>)> {
        let (tree, of) = (&formula.tree, formula.tree.root.of);
        if tree.inputs.is_empty()
            && let Ok(value) = tree.root.value(&|_| Ok(Value::Empty))
        {
            let value = column_of(of, &mut [value].into_iter()).cell(0).into();
            return Ok((Column::Constant(value, shaped.rows), Vec::new()));
        }
        let sources = tree.inputs.iter().map(|&input| self.source_of(input, shaped)).collect::<Result<Vec<_>>>()?;
        let input = |index: usize, row: usize| {
            sources[index].value(row).filter(|_| shaped.failure(sources[index].input.column, row).is_none())
        };
        if shaped.rows >= FEWEST_ROWS_FOR_POLARS && !sources.is_empty() {
            let at_once = || Ok(frames::evaluate(tree, shaped.rows, input, |values| column_of(of, values)));
            if let Ok(Some(column)) = guarded(&self.table.path, at_once) {
                return Ok((column, Vec::new()));
            }
        }
        let mut failures = Vec::new();
        let mut values = (0..shaped.rows).map(|row| {
            let outcome = tree.root.value(&|index| input(index, row).ok_or_else(|| Failure::Input(index).into()));
            outcome.unwrap_or_else(|failure| {
                failures.push((row, self.fault(formula, shaped, row, *failure)));
                // No field takes this for a number, or for an empty cell.
                if of == Type::Number { Value::Number(f64::NAN) } else { Value::Empty }
            })
        });
        Ok((column_of(of, &mut values), failures))
    }

    #[cold]
    fn fault(&self, formula: &Bound, shaped: &Shaped, row: usize, failure: Failure) -> Fault {
        let name = &formula.definition.name;
        let input = match failure {
            Failure::Step { step, problem } => return Fault::new(name, step, problem),
            Failure::Input(index) => formula.tree.inputs[index],
        };
        shaped.failure(input.column, row).cloned().unwrap_or_else(|| {
            let cell = shaped.at(input.column).cell(row);
            let reason = match input.read_as {
                Type::Text if cell.has_lost_digits(self.rounded_from(input.column)) => words::LOST_DIGITS.into(),
                Type::Text => format!("is not a value, but the formula `{name}` needs one. Correct the cell"),
                Type::Number if is_blank(cell) => {
                    let column = &self.scope.entries[input.column].name;
                    format!("is not a number, but the formula `{name}` needs one. If it means 0, write COALESCE(TRY_CAST(\"{column}\" AS DOUBLE), 0) there")
                }
                Type::Date => format!("is not a date {DATES}, but the formula `{name}` needs one. Correct the cell"),
                of => format!("is not {}, but the formula `{name}` needs that. Correct the cell", of.in_words()),
            };
            Fault::new(&self.scope.entries[input.column].name, cell, reason)
        })
    }

    fn source_of<'s>(&self, input: Input, shaped: &'s Shaped) -> Result<Source<'s>> {
        let column = shaped.at(input.column);
        let decoded = match input.read_as {
            Type::Text => Decoded::Texts { rounded_from: self.rounded_from(input.column) },
            Type::Number => {
                let mut numbers = self.numbers_at(shaped, input.column, self.size_at(input.column))?;
                for (row, number) in numbers.iter_mut().enumerate().filter(|(_, number)| number.is_infinite()) {
                    if let Some(truth) = boolean(column.cell(row))
                        && self.is_boolean(input.column)?
                    {
                        *number = truth.into();
                    }
                }
                Decoded::Numbers(numbers)
            }
            Type::Date => Decoded::Dates(self.dates_at(shaped, input.column)?),
            Type::Truth => {
                let labels = column.labels();
                let t =
                    labels.names.iter().any(|name| name == "t").then(|| self.meaning_of_t(input.column)).transpose()?;
                let truths = labels.names.iter().map(|name| if name == "t" { t } else { words::truth(name) }).collect();
                Decoded::Truths(labels, truths)
            }
        };
        Ok(Source { input, column, decoded })
    }

    /// A column of nothing but `true` and `false` counts as 1 and 0. A `FALSE` among amounts is a spreadsheet's mistake.
    fn is_boolean(&self, column: usize) -> Result<bool> {
        let has_other = |cells: &Column| cells.cells().any(|cell| boolean(cell).is_none() && !is_blank(cell));
        self.decisions[column].is_boolean.get_or_init(|| self.in_no_batch(column, has_other)).clone()
    }

    /// PostgreSQL writes `t` for true, but beside a `y` it is *tidak*.
    fn meaning_of_t(&self, column: usize) -> Result<bool> {
        let has_yes =
            |cells: &Column| cells.labels().names.iter().any(|name| ["y", "ya"].contains(&&*words::plain(name)));
        self.decisions[column].meaning_of_t.get_or_init(|| self.in_no_batch(column, has_yes)).clone()
    }

    /// Whether a test holds for no batch of a column, from the top of the file on.
    fn in_no_batch(&self, column: usize, test: impl Fn(&Column) -> bool) -> Result<bool> {
        let mut is_found = false;
        self.rescan(column, &mut |shaped| {
            is_found = test(shaped.at(column));
            is_found
        })?;
        Ok(!is_found)
    }
}
