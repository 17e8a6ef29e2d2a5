//! The sheet of the gross premium valuation: the benefits, with the premium charged, commission, expenses, lapses and a curve.

use std::rc::Rc;

use super::assumptions::Assumptions;
use super::back::work_back_on;
use super::block::Block;
use super::payment::{PaymentKind, Weights};
use super::projection::{OnCurve, Projection};
use super::reserve::NetBasis;
use super::risks::Risks;
use super::rules::InState;
use super::rules::benefits::benefits;
use super::rules::commission::commission;
use super::rules::discount::{curve_factors, on_the_curve};
use super::rules::events::Rates;
use super::rules::expenses::{inflation, running_expenses};
use super::rules::lapses::lapses;
use super::rules::premiums::{last_premium, premiums};
use super::rules::surrender_value::assumed_surrender_values;
use super::sheet::{ByState, Discount, Sheet, Turn};
use super::unvalued::Faults;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::memo::Memo;
use crate::monthly::Monthly;
use crate::number::Number;
use crate::product::layout::Case;
use crate::product::promises::{ACTIVE, Promises, Span, StatePromises};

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
    states: Vec<InState<N>>,
    commission: ByState<N>,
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
        let (rates, by_spans) = Default::default();
        Some(Self { block, basis, assumptions: block.assumptions()?, starts, origins, first_month, rates, by_spans })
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
        let Self { block, assumptions, origins, first_month, .. } = *self;
        let shock = shocks[0].0;
        let risks =
            |lane: usize| Risks::of_gpv(block.model, block.policies[lane], shock, self.starts[lane].months as usize);
        let rates = || Rc::new(Rates::new((0..N::LANES).map(risks).collect(), first_month));
        let rates = self.rates.get(shock.of_rates(), rates);
        let spans = block.product().formulas().spans_on(self.basis.spans(), &rates.spans);
        let columns = self.by_spans.get(spans.clone(), || Rc::new(self.columns(&spans)));
        let discount =
            |shift| columns.discounts.get(shift, || on_the_curve(block, shift, origins, &spans, first_month));
        let discounts: Vec<Discount<N>> = shocks.iter().map(|(shock, _)| discount(shock.interest_shift)).collect();
        let (promises, mut faults) = (columns.promises.clone(), columns.faults.clone());
        let mut sheet = benefits(&promises, &rates, discounts[0].clone(), &mut faults);
        self.complete(&mut sheet, &columns, shock);

        let kept: Vec<_> = discounts.iter().zip(shocks.iter().map(|&(_, last_kept)| last_kept)).collect();
        let values = work_back_on(&sheet, &Weights::of_a_reserve(), &kept);
        let curve = |((discount, values), &(Shock { interest_shift: shift, .. }, last_kept)): (_, &(Shock, usize))| {
            let whole_months =
                curve_factors(block, shift, 0.0, false, last_kept.min(columns.states[ACTIVE].months.end));
            OnCurve { discount, values, shift, whole_months }
        };
        let curves = discounts.into_iter().zip(values).zip(shocks).map(curve).collect();
        Projection { assumptions, promises, sheet, faults, origins: origins.into(), curves }
    }

    /// Adds all but the benefits.
    fn complete(&self, sheet: &mut Sheet<N>, columns: &Columns<N>, shock: Shock) {
        let Shock { expense_multiplier, lapse_multiplier, .. } = shock;
        let spent = |state| running_expenses(self.assumptions.expenses, expense_multiplier, &columns.inflated, state);
        let expenses = columns.expenses.get(expense_multiplier, || columns.states.iter().map(spent).collect());
        for (index, state) in sheet.states.iter_mut().enumerate() {
            state.at_start.add(PaymentKind::Premium, &columns.states[index].premiums);
            state.at_start.add(PaymentKind::Commission, &columns.commission[index]);
            state.at_start.add(PaymentKind::Expense, &expenses[index]);
        }
        sheet.closing = columns.lapses.get(lapse_multiplier, || {
            let size = self.block.each(|policy| policy.sum_assured) + self.basis.charged_premium();
            columns.states.iter().map(|state| lapses(self.assumptions, lapse_multiplier, size, state)).collect()
        });
        sheet.due_today = self.assumptions.due_on_valuation_date;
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
        let in_state = |(state, promised): (usize, &StatePromises<N>)| InState {
            state,
            until: promised.until,
            months: first_month..promised.until.latest(),
            premiums: premiums(promised, &[(case.premium, N::all(f64::INFINITY))], months.clone()),
            surrender: match (&promised.surrender, &assumptions.surrender_value) {
                (None, Some(value)) if state == ACTIVE => assumed_surrender_values(value, basis, months.clone()),
                (own, _) => own.clone().unwrap_or_default(),
            },
            last_premium: last_premium(promised, first_month),
        };
        let states: Vec<_> = promises.states.iter().enumerate().map(in_state).collect();
        let commission = states.iter().map(|state| commission(&assumptions.commission, &state.premiums)).collect();
        let inflated = inflation(block, self.origins, months);
        let (expenses, lapses, discounts) = Default::default();
        Columns { promises, faults, states, commission, inflated, expenses, lapses, discounts }
    }
}
