//! Works out a product's formulas for one policy, a row for each month.
//!
//! As in a spreadsheet, a cell that has no value matters only where an amount needs it.

use std::rc::Rc;

use super::bounds::Bounds;
use super::columns::{Columns, Input, Rule, Source};
use super::fund::Market;
use super::names::Name;
use super::plan::Loan;
use super::policy::Policy;
use super::promises::Span;
use super::running::Running;
use super::table::LookupTable;
use super::written::setting;
use crate::basis::by_year;
use crate::error::quoted;
use crate::formula::digits::RunningSum;
use crate::formula::{Failure, Node, Type, Value};
use crate::limits::{self, DATES};

/// Every cell may hold a fault, so a fault keeps only so much of a long text.
const LONGEST_SHOWN: usize = 1000;

const TOO_MUCH_TEXT: &str = "takes the entries of `formulas` over the limit of 50,000,000 bytes of text for one policy. Keep shorter texts in them";

/// A formula that has no value for a policy.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// The setting.
    pub formula: String,
    /// Counted from 1, as the name `month` is.
    pub month: usize,
    /// The column or the formula to blame, its value, and what is wrong with that.
    pub column: String,
    pub value: String,
    pub problem: String,
}

pub type Cell = Result<Value<'static>, Rc<Fault>>;

pub struct Cells<'a> {
    pub columns: &'a Columns,
    pub policy: &'a Policy,
    pub span: Span,
    /// The share of the loan that is covered in each month.
    loan: Vec<f64>,
    premium: f64,
    market: Option<Market<f64>>,
    /// By month: the instalment, and the sum of those so far.
    payments: Vec<Result<(f64, f64), Rc<Fault>>>,
    /// By column and month. Empty for a column that no formula refers to.
    entries: Vec<Vec<Cell>>,
}

impl<'a> Cells<'a> {
    pub fn new(
        columns: &'a Columns,
        loan: Loan,
        policy: &'a Policy,
        span: Span,
        premium: f64,
        market: Option<Market<f64>>,
    ) -> Self {
        let entries = vec![Vec::new(); columns.all.len()];
        let mut cells =
            Self { columns, policy, span, loan: Vec::new(), premium, market, payments: Vec::new(), entries };
        if columns.covers_a_loan {
            loan.fill_cover(policy, &mut cells.loan);
        }
        let mut text_held = 0;
        let (mut premiums_paid, mut sums) = (RunningSum::default(), vec![None; cells.entries.len()]);
        for month in 0..span.rows {
            let before = cells.payments.last().cloned().unwrap_or(Ok((0.0, 0.0)));
            let paid = before.and_then(|_| cells.instalment(month).map(|due| (due, premiums_paid.add(due))));
            cells.payments.push(paid);
            for (entry, sum) in
                sums.iter_mut().enumerate().filter(|(entry, _)| columns.all[*entry].definition.is_some())
            {
                let cell = cells.compute(entry, month);
                let cell = cells.without_drift(entry, month, &cell, sum).map_or(cell, |sum| Ok(Value::Number(sum)));
                text_held += cell.as_ref().map_or(0, |value| value.text().len());
                let is_too_much = text_held > limits::POLICY_TEXT_BYTES && matches!(cell, Ok(Value::Text(_)));
                let cell = if is_too_much { Err(cells.fault(entry, month, "its text", TOO_MUCH_TEXT)) } else { cell };
                cells.entries[entry].push(cell);
            }
        }
        cells
    }

    fn without_drift(&self, entry: usize, month: usize, cell: &Cell, sum: &mut Option<RunningSum>) -> Option<f64> {
        let running = self.columns.all[entry].running.as_ref()?;
        let step = || match (cell, self.value(entry, &running.term, month)) {
            (Ok(Value::Number(_)), Ok(Value::Number(term))) => {
                Some((self.value(entry, &running.goes_on, month).ok()?.truth()?, term))
            }
            _ => None,
        };
        Running::add(sum, month, step())
    }

    fn is_premium_due(&self, month: usize) -> bool {
        month < self.span.premium_months && self.policy.frequency.share_due(month as u32) > 0.0
    }

    fn instalment(&self, month: usize) -> Result<f64, Rc<Fault>> {
        let share = match self.columns.premium_share {
            _ if !self.is_premium_due(month) => 0.0,
            Some(column) => self.cell(column, month)?.number(),
            None => 1.0,
        };
        Ok(self.premium * self.policy.frequency.share_due(month as u32) * share)
    }

    pub fn cell(&self, column: usize, month: usize) -> Cell {
        self.entries[column].get(month).cloned().unwrap_or_else(|| self.compute(column, month))
    }

    pub fn fault(&self, column: usize, month: usize, value: impl ToString, problem: &str) -> Rc<Fault> {
        let formula = setting(&self.columns.all[column].keys);
        let value = value.to_string().chars().take(LONGEST_SHOWN).collect();
        Rc::new(Fault { column: formula.clone(), formula, month: month + 1, value, problem: problem.into() })
    }

    /// For a figure that has no value, or one outside its bounds.
    pub fn why_unsound(&self, column: usize, month: usize, bounds: Bounds) -> Fault {
        Rc::unwrap_or_clone(match self.cell(column, month) {
            Err(fault) => fault,
            Ok(Value::Empty) => {
                let remedy = match self.columns.all[column].rule {
                    Rule::Lookup(..) => "Give the table a row for this policy, or a number as its `default`",
                    _ => "Give every CASE its ELSE",
                };
                self.fault(
                    column,
                    month,
                    "NULL",
                    &format!("is not an amount. {remedy}{}", self.tables_behind(column, month)),
                )
            }
            Ok(figure) => {
                let problem = bounds.problem(figure.number()) + &self.tables_behind(column, month);
                self.fault(column, month, Value::Number(figure.number()), &problem)
            }
        })
    }

    /// Names the first few tables that a column rests on, with the key that each was asked for.
    fn tables_behind(&self, column: usize, month: usize) -> String {
        let is_behind =
            |&other: &usize| other == column || self.columns.rests_on(column, |source| source == Source::Entry(other));
        let in_words = |index: usize| {
            let Rule::Lookup(keys, table) = &self.columns.all[index].rule else { return None };
            let keys = keys.iter().map(|key| self.value(index, key, month).ok()).collect::<Option<Vec<_>>>()?;
            let (value, key) = (self.cell(index, month).ok()?, quoted(LookupTable::key(&keys)));
            Some(format!(". {} has {value} for the key {key} ({})", table.file, table.key_names()))
        };
        let is_a_table = |&index: &usize| matches!(self.columns.all[index].rule, Rule::Lookup(..));
        (0..=column).filter(is_a_table).filter(is_behind).filter_map(in_words).take(3).collect()
    }

    /// The value of one of a column's trees.
    fn value(&self, index: usize, node: &Node, month: usize) -> Cell {
        let inputs = &self.columns.all[index].inputs;
        let input = |input: usize| self.input(index, inputs[input], month).map_err(|_| Failure::Input(input).into());
        node.value(&input).map(Value::into_owned).or_else(|failure| match *failure {
            Failure::Input(input) => self.input(index, inputs[input], month),
            Failure::Step { step, problem } => Err(self.fault(index, month, step, problem)),
        })
    }

    fn compute(&self, index: usize, month: usize) -> Cell {
        let (rule, value) = (&self.columns.all[index].rule, |node| self.value(index, node, month));
        match rule {
            Rule::ByYear(list) => Ok(Value::Number(by_year(list, month / 12))),
            Rule::Formula(root) => value(root),
            Rule::Lookup(keys, table) => {
                let keys = keys.iter().map(value).collect::<Result<Vec<_>, _>>()?;
                table.find(&keys).map_err(|problem| self.fault(index, month, LookupTable::key(&keys), &problem))
            }
        }
    }

    /// The value of a name, as the formula in `column` reads it.
    fn input(&self, column: usize, Input { source, read_as, may_be_empty }: Input, month: usize) -> Cell {
        let blame = |name: &str, value: &str, problem: &str| {
            Rc::new(Fault { column: name.into(), ..Rc::unwrap_or_clone(self.fault(column, month, value, problem)) })
        };
        let (name, value) = match source {
            Source::Name(name) => (name.text(), self.named(name, read_as, month)?),
            Source::Previous(_) if month == 0 => return Ok(Value::Number(0.0)),
            Source::Previous(entry) | Source::Entry(entry) => {
                let month = month - usize::from(source == Source::Previous(entry));
                (self.columns.all[entry].keys.last().map_or("", String::as_str), self.entries[entry][month].clone()?)
            }
            Source::Policy(index) => {
                let name = self.columns.of_policy[index].name.as_str();
                let wanted =
                    || if read_as == Type::Date { format!("a date {DATES}") } else { read_as.in_words().into() };
                let unreadable = |cell: String| blame(name, &cell, &format!("is not {}. Correct the cell", wanted()));
                (name, self.policy.copy_of_column(index).map_err(unreadable)?)
            }
        };
        let advice = || match source {
            Source::Name(Name::CalendarYear) => "is not allowed: the row needs its `issue_date`. Fill it in".into(),
            _ => format!(
                "is not allowed: a formula needs a value. Fill it in, or say what an empty cell means with COALESCE({name}, …)"
            ),
        };
        if matches!(value, Value::Empty) && !may_be_empty { Err(blame(name, "", &advice())) } else { Ok(value) }
    }

    pub fn named(&self, name: Name, read_as: Type, month: usize) -> Cell {
        Ok(match name.value(self.policy, self.span, self.premium, read_as, month) {
            Some(value) => value,
            None if name == Name::Instalment => Value::Number(self.payments[month].clone()?.0),
            None if name == Name::PremiumsPaid => Value::Number(self.payments[month].clone()?.1),
            None if let Name::Market(name) = name => {
                Value::Number(self.market.as_ref().map_or(0.0, |market| market.at(name, month)))
            }
            None => Value::Number(self.policy.sum_assured * self.loan.get(month).unwrap_or(&0.0)),
        })
    }
}
