//! The sheet of `product/layout.rs`, written over an earlier one so that nothing is allocated.
//! Its columns are filled out to whole years.

use super::evaluate::Evaluator;
use crate::fast::lanes::wide;
use crate::product::design::Design;
use crate::product::layout::{ROUNDING, whole_months};
use crate::product::policy::Policy;
use crate::product::sheet::{ACTIVE, Cause, Event, Monthly, Sheet, Span, State};
use crate::product::states::{Payment, StateRules};

/// A product's states and events, without any month.
pub fn blank_sheet(design: &Design) -> Sheet {
    let cause = |cause: &Payment| Cause { name: cause.name.clone(), pay: Vec::new(), until: 0 };
    let state = |rules: &StateRules| {
        let events = rules.events.iter().map(|event| Event {
            decrement: event.decrement.clone(),
            pay: Vec::new(),
            then: event.then,
            until: 0,
            causes: event.causes.iter().map(cause).collect(),
        });
        State { events: events.collect(), ..State::insured(Vec::new(), 0.0) }
    };
    Sheet {
        span: Span::default(),
        frequency: Policy::BLANK.frequency,
        states: design.states.iter().map(state).collect(),
    }
}

/// Every monthly column of a sheet.
pub fn columns(sheet: &mut Sheet) -> impl Iterator<Item = &mut Monthly> {
    sheet.states.iter_mut().flat_map(|State { premium_share, income, events, survival, surrender, .. }| {
        let of_events = events
            .iter_mut()
            .flat_map(|event| event.causes.iter_mut().map(|cause| &mut cause.pay).chain([&mut event.pay]));
        [premium_share, income, survival].into_iter().chain(surrender).chain(of_events)
    })
}

pub struct Layout<'a> {
    pub design: &'a Design,
    /// Has been run for the policy and the span.
    pub cells: &'a Evaluator<'a>,
    pub policy: &'a Policy,
    pub span: Span,
    pub is_trial: bool,
}

impl Layout<'_> {
    pub fn fill(&self, sheet: &mut Sheet) -> Option<()> {
        (sheet.span, sheet.frequency) = (self.span, self.policy.frequency);
        wide(
            #[inline(always)]
            || {
                for (index, (rules, state)) in self.design.states.iter().zip(&mut sheet.states).enumerate() {
                    self.state(rules, index == ACTIVE, state)?;
                }
                Some(())
            },
        )?;
        if self.design.written.plan.maturity(self.span.can_be_survived) == 0.0
            && sheet.states[ACTIVE].maturity != 0.0
            && !self.design.written.benefits.contains_key("maturity")
        {
            sheet.states[ACTIVE].maturity = 0.0;
        }
        Some(())
    }

    #[inline(always)]
    fn state(&self, rules: &StateRules, is_active: bool, state: &mut State) -> Option<()> {
        let rows = self.span.rows;
        state.until = self.until(rules.until, rows)?;
        for (rules, event) in rules.events.iter().zip(&mut state.events) {
            event.until = self.until(rules.payment.until, state.until)?;
            self.monthly(rules.payment.pay, event.until, &mut event.pay)?;
            for (rules, cause) in rules.causes.iter().zip(&mut event.causes) {
                cause.until = self.until(rules.until, event.until)?;
                self.monthly(rules.pay, cause.until, &mut cause.pay)?;
            }
        }
        state.premium_share.clear();
        state.premium_share.resize(rows.next_multiple_of(12), f64::from(rules.premium_share.is_none()));
        if let Some(column) = rules.premium_share {
            for month in
                (0..state.until.min(self.span.premium_months)).step_by(self.policy.frequency.interval() as usize)
            {
                state.premium_share[month] = self.amount(column, month)?;
            }
        }
        self.monthly(rules.income, state.until, &mut state.income)?;
        self.monthly(rules.survival, state.until, &mut state.survival)?;
        match rules.surrender.filter(|_| !self.is_trial) {
            None if !is_active || rules.income.is_none() => state.surrender = None,
            column => self.monthly(column, state.until, state.surrender.get_or_insert_default())?,
        }
        state.maturity =
            rules.maturity.filter(|_| state.until == rows).map_or(Some(0.0), |column| self.amount(column, rows - 1))?;
        Some(())
    }

    #[inline(always)]
    fn until(&self, column: Option<usize>, latest: usize) -> Option<usize> {
        let Some(column) = column else { return Some(latest) };
        let months = self.cells.column(column).number(0);
        (!months.is_nan()).then(|| whole_months(months).min(latest))
    }

    /// The least that a cell may be, and what it is raised to.
    #[inline(always)]
    fn floors(&self) -> (f64, f64) {
        if self.is_trial { (f64::MIN, f64::MIN) } else { (-ROUNDING * self.policy.sum_assured, 0.0) }
    }

    #[inline(always)]
    fn amount(&self, column: usize, month: usize) -> Option<f64> {
        let (amount, (least, floor)) = (self.cells.column(column).number(month), self.floors());
        (amount >= least).then(|| amount.max(floor))
    }

    #[inline(always)]
    fn monthly(&self, column: Option<usize>, until: usize, amounts: &mut Monthly) -> Option<()> {
        amounts.resize(self.span.rows.next_multiple_of(12), 0.0);
        let (paid, unpaid) = amounts.split_at_mut(if column.is_some() { until } else { 0 });
        unpaid.fill(0.0);
        let (Some(column), (least, floor), mut are_amounts) = (column, self.floors(), true) else { return Some(()) };
        self.cells.column(column).repeat_into(paid);
        for amount in paid {
            are_amounts &= *amount >= least;
            *amount = if *amount > floor { *amount } else { floor };
        }
        are_amounts.then_some(())
    }
}
