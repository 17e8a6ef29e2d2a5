//! Lays out the promises of some policies from the columns of their product's formulas, and checks every amount.

use std::borrow::Cow;
use std::ops::Range;

use super::cells::{Cells, Fault};
use super::definition::Product;
use super::policy::Policy;
use super::promises::{ACTIVE, Claim, EventPromises, Promises, Span, StatePromises};
use super::states::{Payment, StateRules};
use crate::formula::{NumberFunction, Value};
use crate::limits::LARGEST_AMOUNT;
use crate::monthly::{Monthly, monthly};
use crate::number::{Number, Truth};

/// A difference that is zero in theory may come out this share of the sum assured away from it.
pub const ROUNDING: f64 = 1e-12;

/// How often a figure changes, and so how many rows it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    #[default]
    Once,
    Yearly,
    Monthly,
}

impl Pace {
    pub fn row(self, month: usize) -> usize {
        match self {
            Self::Once => 0,
            Self::Yearly => month / 12,
            Self::Monthly => month,
        }
    }

    pub fn first_month(self, row: usize) -> usize {
        if self == Self::Yearly { 12 * row } else { row }
    }
}

/// A formula's results from issue on. One that is no number is not finite.
pub type Results<'a, N> = (Pace, Cow<'a, [N]>);

/// Some policies of one product, a lane each, with all that their formulas can ask for.
#[derive(Clone, Copy)]
pub struct Case<'a, N> {
    pub product: &'a Product,
    pub policies: &'a [&'a Policy],
    pub spans: &'a [Span],
    pub premium: N,
    /// Whether that is only a step towards the premium. It may be far off, so amounts may be negative, and surrenders
    /// play no part.
    pub is_trial: bool,
    /// Earlier months are neither laid out nor checked.
    pub first_month: usize,
}

/// The first amount of a policy that is needed and is not sound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flaw {
    pub lane: usize,
    column: usize,
    month: usize,
}

pub type Laid<N> = (Promises<N>, Vec<Flaw>);

impl<N: Number> Case<'_, N> {
    fn cells(&self, lane: usize) -> Cells<'_> {
        self.product.cells(self.policies[lane], self.spans[lane], self.premium.lane(lane))
    }

    /// The share of a yearly amount that falls due in each month of a policy year.
    pub fn shares_due(&self) -> [N; 12] {
        std::array::from_fn(|month| N::each(|lane| self.policies[lane].frequency.shares_due()[month]))
    }

    pub fn each_span(&self, months: impl Fn(Span) -> usize) -> N {
        N::each(|lane| months(self.spans[lane]) as f64)
    }

    /// From the formulas' trees, a policy at a time.
    pub fn lay_out_plainly(&self) -> Laid<N> {
        let (columns, rows) = (&self.product.formulas().columns, self.each_span(|span| span.rows).latest());
        let entries = self.product.formulas().written.formulas.len();
        let room = |column: usize| match columns.changes_with_time(column) {
            true => (Pace::Monthly, vec![N::all(f64::NAN); rows]),
            false => (Pace::Once, vec![N::ZERO]),
        };
        let mut amounts: Vec<_> = (entries..columns.all.len()).map(room).collect();
        for lane in 0..N::LANES {
            let is_repeated = lane > 0 && std::ptr::eq(self.policies[lane], self.policies[lane - 1]);
            let cells = (!is_repeated).then(|| self.cells(lane));
            for (column, (_, results)) in (entries..).zip(&mut amounts) {
                for (month, row) in results.iter_mut().enumerate().take(self.spans[lane].rows) {
                    let own = |cells: &Cells| cells.cell(column, month).map_or(f64::NAN, |value| value.number());
                    row.lanes_mut()[lane] = cells.as_ref().map_or_else(|| row.lane(lane - 1), own);
                }
            }
        }
        self.lay_out(&|column| (amounts[column - entries].0, Cow::from(&amounts[column - entries].1)))
    }

    pub fn lay_out<'r>(&self, results: &dyn Fn(usize) -> Results<'r, N>) -> Laid<N> {
        let formulas = self.product.formulas();
        let sums_assured = N::each(|lane| self.policies[lane].sum_assured);
        let (least, most) = match self.is_trial {
            true => (N::all(f64::MIN), N::all(f64::MAX)),
            false => (sums_assured * -ROUNDING, N::all(LARGEST_AMOUNT)),
        };
        let mut layout = Layout { case: self, results, due: self.shares_due(), least, most, flaws: Vec::new() };
        let mut states: Vec<_> = formulas.states.iter().map(|rules| layout.state(rules)).collect();

        let active = &mut states[ACTIVE];
        if !formulas.written.benefits.contains_key("maturity") {
            let is_paid = Truth::each(|lane| formulas.written.plan.maturity(self.spans[lane].can_be_survived) > 0.0);
            active.maturity = monthly!(active.maturity.months(), |month| is_paid.then(active.maturity.at(month)));
        }
        // A pension has no surrender value unless the product gives it one.
        if formulas.states[ACTIVE].income.is_some() {
            active.surrender.get_or_insert_default();
        }
        (Promises { spans: self.spans.into(), due: layout.due, states }, layout.flaws)
    }

    /// Only the tree knows why.
    pub fn fault(&self, Flaw { lane, column, month }: Flaw) -> Fault {
        let cells = self.cells(lane);
        let fault = match cells.cell(column, month) {
            Err(fault) => fault,
            Ok(Value::Empty) => cells.fault(column, month, "NULL", "is no amount. Give every CASE its ELSE"),
            Ok(amount) if amount.number() < 0.0 => {
                let problem = "is negative. If that means nothing is paid, write GREATEST(0, …)";
                cells.fault(column, month, Value::Number(amount.number()), problem)
            }
            Ok(amount) => {
                let problem = format!("is past the limit of {LARGEST_AMOUNT:e}. Check the formula");
                cells.fault(column, month, Value::Number(amount.number()), &problem)
            }
        };
        Fault::clone(&fault)
    }
}

struct Layout<'a, 'r, N: Number> {
    case: &'a Case<'a, N>,
    results: &'a dyn Fn(usize) -> Results<'r, N>,
    due: [N; 12],
    /// The bounds of a sound amount.
    least: N,
    most: N,
    flaws: Vec<Flaw>,
}

impl<N: Number> Layout<'_, '_, N> {
    fn state(&mut self, rules: &StateRules) -> StatePromises<N> {
        let rows = self.case.each_span(|span| span.rows);
        let until = self.until(rules.until, rows);
        let mut events = Vec::new();
        for event in &rules.events {
            let own = self.claim(&event.payment, until);
            let causes = event.causes.iter().map(|cause| self.claim(cause, own.until)).collect();
            events.push(EventPromises { own, causes });
        }
        StatePromises {
            until,
            events,
            share_paid: self.share_paid(rules.premium_share, until),
            income: self.before(rules.income, until),
            survival: self.before(rules.survival, until),
            surrender: rules.surrender.filter(|_| !self.case.is_trial).map(|column| self.before(Some(column), until)),
            maturity: rules.maturity.map(|column| self.maturity(column, until.is(rows).then(rows))).unwrap_or_default(),
        }
    }

    fn claim(&mut self, payment: &Payment, latest: N) -> Claim<N> {
        let until = self.until(payment.until, latest);
        Claim { pay: self.before(payment.pay, until), until }
    }

    /// One that ends within a month lasts for the whole of it. One that is past at issue, as an age limit can be, is 0.
    fn until(&mut self, column: Option<usize>, latest: N) -> N {
        let Some(column) = column else { return latest };
        let given = (self.results)(column).1[0];
        (0..N::LANES).filter(|&lane| !given.lane(lane).is_finite()).for_each(|lane| self.note(lane, column, 0));
        given.map(|until| NumberFunction::Ceil.of(until, None)).at_least(N::ZERO).at_most(latest)
    }

    fn share_paid(&mut self, column: Option<usize>, until: N) -> Monthly<N> {
        let (due, until) = (self.due, self.case.each_span(|span| span.premium_months).at_most(until));
        let months = self.case.first_month..until.latest();
        let due = monthly!(months, |month| N::month(month).is_below(until).then(due[month % 12]));
        let Some(column) = column else { return due };
        let shares = self.amounts(column, due.months(), |month| N::ZERO.is_below(due.at(month)));
        monthly!(shares.months(), |month| due.at(month) * shares.at(month))
    }

    /// It is the amount of the last month before `end`, which is 0 for a state that ends sooner than the cover.
    fn maturity(&mut self, column: usize, end: N) -> Monthly<N> {
        let first = self.case.spans.iter().map(|span| span.rows - 1).min().unwrap_or(0);
        let amounts = self.amounts(column, first..end.latest(), |month| N::month(month + 1).is(end));
        monthly!(first + 1..end.latest() + 1, |month| amounts.at(month - 1))
    }

    fn before(&mut self, column: Option<usize>, until: N) -> Monthly<N> {
        let Some(column) = column else { return Monthly::default() };
        self.amounts(column, self.case.first_month..until.latest(), |month| N::month(month).is_below(until))
    }

    /// A column's amounts where they are needed, and 0 elsewhere.
    fn amounts(&mut self, column: usize, months: Range<usize>, is_needed: impl Fn(usize) -> Truth<N>) -> Monthly<N> {
        let (pace, results) = (self.results)(column);
        let (results, least, most) = (&results[..], self.least, self.most);
        let floor = if self.case.is_trial { least } else { N::ZERO };
        let mut outside_the_bounds = N::ZERO;
        let amounts = monthly!(months.clone(), |month| {
            let amount = is_needed(month).then(results[pace.row(month)]);
            outside_the_bounds += (amount - amount.at_least(least).at_most(most)).size();
            amount.at_least(floor)
        });
        for lane in (0..N::LANES).filter(|&lane| outside_the_bounds.lane(lane) != 0.0) {
            let is_flawed = |&month: &usize| {
                is_needed(month).holds_in(lane)
                    && !(least.lane(lane)..=most.lane(lane)).contains(&results[pace.row(month)].lane(lane))
            };
            self.note(lane, column, months.clone().find(is_flawed).unwrap_or(0));
        }
        amounts
    }

    fn note(&mut self, lane: usize, column: usize, month: usize) {
        if self.flaws.iter().all(|flaw| flaw.lane != lane) {
            self.flaws.push(Flaw { lane, column, month });
        }
    }
}
