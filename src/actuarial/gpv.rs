//! The sheet of the gross premium valuation: the benefits, with the premium charged, commission, expenses, lapses and a curve.

use std::rc::Rc;

use super::assumptions::Assumptions;
use super::back::work_back_on;
use super::block::Block;
use super::payment::{PaymentKind, Weights};
use super::projection::{OnCurve, Projection};
use super::reserve::NetBasis;
use super::rules::benefits::benefits;
use super::rules::commission::commission;
use super::rules::discount::{curve_factors, on_the_curve};
use super::rules::events::Rates;
use super::rules::expenses::{inflation, running_expenses};
use super::rules::lapses::lapses;
use super::rules::premiums::premiums;
use super::rules::surrender_value::assumed_surrender_values;
use super::sheet::{ByState, Discount, Turn};
use super::unvalued::{Faults, Owner};
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::memo::Memo;
use crate::monthly::Monthly;
use crate::number::Number;
use crate::product::layout::Case;
use crate::product::promises::{ACTIVE, Promises, Span};

/// Builds a block's sheet under any shock. A column is worked out again only if a shock changes what it depends on.
pub struct Projector<'p, 'a, N> {
    block: &'p Block<'a, N>,
    basis: &'p dyn NetBasis<N>,
    pub assumptions: &'a Assumptions,
    /// By lane: where the policy is known to be in force, and where its time is counted from.
    starts: &'p [Position],
    origins: &'p [Position],
    first_month: usize,
    rates: Memo<[f64; 2], Rc<Rates<'a, N>>, 4>,
    by_spans: Memo<Vec<Span>, Rc<Columns<N>>, 3>,
}

/// The columns that depend on how long the policies run. Each list is by state.
struct Columns<N> {
    promises: Rc<Promises<N>>,
    faults: Faults,
    premiums: ByState<N>,
    commission: ByState<N>,
    surrenders: ByState<N>,
    inflated: Monthly<N>,
    /// These are kept by their shock.
    expenses: Memo<f64, ByState<N>, 4>,
    lapses: Memo<f64, Turn<N>, 4>,
    discounts: Memo<f64, Discount<N>, 4>,
}

impl<'p, 'a, N: Number> Projector<'p, 'a, N> {
    /// `None` without `gpv`. `basis` is the unshocked one, whose premiums and surrender values no shock changes.
    pub fn new(
        block: &'p Block<'a, N>,
        basis: &'p dyn NetBasis<N>,
        starts: &'p [Position],
        origins: &'p [Position],
    ) -> Option<Self> {
        let first_month = starts.iter().map(|start| start.months as usize).min()?;
        let assumptions = block.assumptions()?;
        Some(Self {
            block,
            basis,
            assumptions,
            starts,
            origins,
            first_month,
            rates: Memo::default(),
            by_spans: Memo::default(),
        })
    }

    /// Values are kept for the months up to `last_kept`.
    pub fn project(&self, shock: Shock, last_kept: usize) -> Projection<'a, N> {
        self.project_together(&[(shock, last_kept)])
    }

    /// Whether two shocks give sheets that differ in nothing but their discount.
    pub fn can_go_together(&self, one: Shock, other: Shock) -> bool {
        one == Shock { interest_shift: one.interest_shift, ..other }
    }

    /// One sheet and one walk for shocks that [can go together](Self::can_go_together). The sheet has the first's discount.
    pub fn project_together(&self, shocks: &[(Shock, usize)]) -> Projection<'a, N> {
        let shock = shocks[0].0;
        let Self { block, assumptions, first_month, .. } = *self;
        let rates = self.rates.get(shock.of_rates(), || {
            Rc::new(Rates::new(block, Owner::Gpv, shock, |lane| self.starts[lane].months as usize, first_month))
        });
        let spans = block.product().formulas().spans_on(self.basis.spans(), &rates.spans);
        let columns = self.by_spans.get(spans.clone(), || Rc::new(self.columns(&spans)));
        let (states, mut faults) = (&columns.promises.states, columns.faults.clone());
        let months = |state: usize| first_month..states[state].until.latest();

        let discount = |&(Shock { interest_shift: shift, .. }, _): &(Shock, usize)| {
            columns
                .discounts
                .get(shift, || on_the_curve(block, assumptions, shift, (self.origins, &spans), first_month))
        };
        let discounts: Vec<Discount<N>> = shocks.iter().map(discount).collect();
        let expenses = columns.expenses.get(shock.expense_multiplier, || {
            let of_state = |state: usize| {
                let (premiums, until) = (&columns.premiums[state], states[state].until);
                running_expenses(
                    assumptions.expenses,
                    shock.expense_multiplier,
                    &columns.inflated,
                    premiums,
                    months(state),
                    until,
                )
            };
            (0..states.len()).map(of_state).collect()
        });
        let mut sheet = benefits(&columns.promises, &rates, discounts[0].clone(), &mut faults);
        for (index, state) in sheet.states.iter_mut().enumerate() {
            state.at_start.add(PaymentKind::Premium, &columns.premiums[index]);
            state.at_start.add(PaymentKind::Commission, &columns.commission[index]);
            state.at_start.add(PaymentKind::Expense, &expenses[index]);
        }
        sheet.closing = columns.lapses.get(shock.lapse_multiplier, || {
            let size = block.each(|policy| policy.sum_assured) + self.basis.charged_premium();
            let of_state = |state: usize| {
                lapses(
                    assumptions,
                    shock.lapse_multiplier,
                    (state, &states[state]),
                    &columns.surrenders[state],
                    size,
                    months(state),
                )
            };
            (0..states.len()).map(of_state).collect()
        });
        sheet.due_today = assumptions.due_on_valuation_date;

        let kept: Vec<_> =
            discounts.iter().zip(shocks).map(|(discount, &(_, last_kept))| (discount, last_kept)).collect();
        let values = work_back_on(&sheet, &Weights::of_a_reserve(), &kept);
        let curve = |((discount, values), &(Shock { interest_shift: shift, .. }, last_kept)): (_, &(Shock, usize))| {
            let whole_months = curve_factors(block, assumptions, shift, 0.0, false, last_kept.min(months(ACTIVE).end));
            OnCurve { discount, values, shift, whole_months }
        };
        let curves = discounts.into_iter().zip(values).zip(shocks).map(curve).collect();
        Projection {
            assumptions,
            promises: columns.promises.clone(),
            sheet,
            faults,
            origins: self.origins.into(),
            curves,
        }
    }

    fn columns(&self, spans: &[Span]) -> Columns<N> {
        let Self { block, basis, assumptions, first_month, .. } = *self;
        let (case, mut faults) = (block.case(spans, basis.charged_premium()), Faults::default());
        let promises = match basis.laid() {
            Some((promises, _)) if promises.spans == spans => promises.clone(),
            Some(_) => block.promises(case, &mut faults),
            // A plan's amounts have no faults, so its earlier months are of no use.
            None => block.promises(Case { first_month, ..case }, &mut Faults::default()),
        };
        let months = first_month..promises.states[ACTIVE].until.latest();
        let charged = [(basis.charged_premium(), N::all(f64::INFINITY))];
        let premiums: ByState<N> =
            promises.states.iter().map(|state| premiums(state, &charged, months.clone())).collect();
        let surrenders = |state: usize| match (&promises.states[state].surrender, &assumptions.surrender_value) {
            (Some(own), _) => own.clone(),
            (None, Some(value)) if state == ACTIVE => assumed_surrender_values(value, basis, months.clone()),
            (None, _) => Monthly::default(),
        };
        Columns {
            commission: premiums.iter().map(|premiums| commission(&assumptions.commission, premiums)).collect(),
            surrenders: (0..promises.states.len()).map(surrenders).collect(),
            inflated: inflation(block, assumptions.expenses, self.origins, months.clone()),
            premiums,
            promises,
            faults,
            expenses: Memo::default(),
            lapses: Memo::default(),
            discounts: Memo::default(),
        }
    }
}
