//! Lays out a policy's sheet from the cells of its product's formulas.

use std::rc::Rc;

use super::cells::{Cells, Fault};
use super::sheet::{ACTIVE, Cause, Event, Monthly, Sheet, State};
use super::states::{Payment, StateRules};
use crate::formula::{NumberFunction, Value};
use crate::limits;

/// A difference that is zero in theory may come out this share of the sum assured below it.
pub const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub enum Premium {
    Charged(f64),
    /// A step towards the premium. It may be far off, so its amounts may be negative, and surrenders play no part.
    Tried(f64),
}

impl Premium {
    pub fn amount(self) -> f64 {
        let (Self::Charged(amount) | Self::Tried(amount)) = self;
        amount
    }
}

/// An `until` that ends within a month lasts for the whole of it.
pub fn whole_months(until: f64) -> usize {
    NumberFunction::Ceil.of(until, None) as usize
}

type Laid<T> = Result<T, Rc<Fault>>;

pub struct Layout<'a> {
    pub cells: Cells<'a>,
    pub is_trial: bool,
}

impl Layout<'_> {
    pub fn sheet(&self) -> Laid<Sheet> {
        let Cells { design, policy, span, .. } = self.cells;
        let mut states = design.states.iter().map(|rules| self.state(rules)).collect::<Laid<Vec<_>>>()?;
        if !design.written.benefits.contains_key("maturity")
            && design.written.plan.maturity(span.can_be_survived) == 0.0
        {
            states[ACTIVE].maturity = 0.0;
        }
        // A pension has no surrender value unless the product gives it one.
        if design.states[ACTIVE].income.is_some() {
            states[ACTIVE].surrender.get_or_insert_with(|| vec![0.0; span.rows]);
        }
        Ok(Sheet { span, frequency: policy.frequency, states })
    }

    fn state(&self, rules: &StateRules) -> Laid<State> {
        let rows = self.cells.span.rows;
        let until = self.until(rules.until, rows)?;
        let mut events = Vec::new();
        for event in &rules.events {
            let Cause { pay, until, .. } = self.payment(&event.payment, until)?;
            let causes = event.causes.iter().map(|cause| self.payment(cause, until)).collect::<Laid<_>>()?;
            events.push(Event { decrement: event.decrement.clone(), pay, then: event.then, until, causes });
        }
        let monthly = |column: Option<usize>| self.monthly(column, |month| month < until);
        Ok(State {
            until,
            premium_share: match rules.premium_share {
                None => vec![1.0; rows],
                share => self.monthly(share, |month| month < until && self.cells.is_premium_due(month))?,
            },
            income: monthly(rules.income)?,
            events,
            survival: monthly(rules.survival)?,
            surrender: rules.surrender.filter(|_| !self.is_trial).map(|column| monthly(Some(column))).transpose()?,
            maturity: rules
                .maturity
                .filter(|_| until == rows)
                .map_or(Ok(0.0), |column| self.amount(column, rows - 1))?,
        })
    }

    fn payment(&self, payment: &Payment, latest: usize) -> Laid<Cause> {
        let until = self.until(payment.until, latest)?;
        Ok(Cause { name: payment.name.clone(), pay: self.monthly(payment.pay, |month| month < until)?, until })
    }

    /// One that is already past at issue, as an age limit can be, is month 0.
    fn until(&self, column: Option<usize>, latest: usize) -> Laid<usize> {
        column.map_or(Ok(latest), |column| Ok(whole_months(self.number(column, 0)?).min(latest)))
    }

    fn monthly(&self, column: Option<usize>, is_needed: impl Fn(usize) -> bool) -> Laid<Monthly> {
        let cell =
            |month: usize| column.filter(|_| is_needed(month)).map_or(Ok(0.0), |column| self.amount(column, month));
        (0..self.cells.span.rows).map(cell).collect()
    }

    fn number(&self, column: usize, month: usize) -> Laid<f64> {
        match self.cells.cell(column, month)? {
            Value::Empty => Err(self.cells.fault(column, month, "NULL", "is no amount. Give every CASE its ELSE")),
            value => Ok(value.number()),
        }
    }

    fn amount(&self, column: usize, month: usize) -> Laid<f64> {
        let fault = |amount: f64, problem: &str| Err(self.cells.fault(column, month, Value::Number(amount), problem));
        match self.number(column, month)? {
            amount if self.is_trial => Ok(amount),
            amount if amount > limits::LARGEST_AMOUNT => {
                fault(amount, &format!("is past the limit of {:e}. Check the formula", limits::LARGEST_AMOUNT))
            }
            amount if amount < -ROUNDING * self.cells.policy.sum_assured => {
                fault(amount, "is negative. If that means nothing is paid, write GREATEST(0, …)")
            }
            amount => Ok(amount.max(0.0)),
        }
    }
}
