//! The sheet of the gross premium valuation: the benefits, with the premium charged, commission, expenses, lapses and a curve.

use std::rc::Rc;

use super::assumptions::Assumptions;
use super::block::Block;
use super::payment::PaymentKind;
use super::projection::{OnCurve, Projection};
use super::reserve::NetBasis;
use super::risks::Risks;
use super::rules::InState;
use super::rules::benefits::benefits;
use super::rules::commission::commission;
use super::rules::discount::{at_market_return, curve_factors, on_the_curve};
use super::rules::expenses::{claim_expenses, inflation, running_expenses};
use super::rules::fund::{add_fund, market};
use super::rules::lapses::lapses;
use super::rules::premiums::{last_premium, premiums};
use super::rules::rates::Rates;
use super::rules::surrender_value::assumed_surrender_values;
use super::sheet::{ByState, Discount, Sheet, Turn};
use super::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::ifrs17::discount::Factors;
use crate::memo::Memo;
use crate::monthly::{LaneMonth, Monthly};
use crate::number::Number;
use crate::product::assumed::{Assumption, ByAssumption};
use crate::product::case::Case;
use crate::product::fund::Market;
use crate::product::gpv_formulas::StateAmounts;
use crate::product::paced::Paced;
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
    /// By lane, if these take the place of the assumptions' curve.
    market_curves: Option<&'p [&'p Factors]>,
    rates: Memo<[f64; 2], Rc<Rates<'a, N>>, 4>,
    columns: Memo<ColumnsKey, Rc<Columns<N>>, 3>,
}

/// The spans, and for a fund the shock's interest shift and fund multiplier.
type ColumnsKey = (Vec<Span>, [f64; 2]);

/// The columns that depend on how long the policies run, and on a fund's market. Each list is by state.
struct Columns<N> {
    promises: Rc<Promises<N>>,
    amounts: Rc<[StateAmounts<N>]>,
    market: Option<Market<N>>,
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
        let (rates, columns) = Default::default();
        Some(Self {
            block,
            basis,
            assumptions: block.assumptions()?,
            starts,
            origins,
            first_month,
            market_curves: None,
            rates,
            columns,
        })
    }

    /// For IFRS 17. No shock may then shift the interest.
    pub fn at_market_return(self, curves: &'p [&'p Factors]) -> Self {
        Self { market_curves: Some(curves), ..self }
    }

    /// Values are kept for the months up to `last_kept`.
    pub fn project(&self, shock: Shock, last_kept: usize) -> Projection<'a, N> {
        self.project_together(&[(shock, last_kept)])
    }

    /// Whether two shocks give sheets that differ in nothing but their discount.
    pub fn can_go_together(&self, one: Shock, other: Shock) -> bool {
        let interest_shift = if self.block.product().has_fund() { other.interest_shift } else { one.interest_shift };
        one == Shock { interest_shift, ..other }
    }

    /// One sheet and one walk for shocks that [can go together](Self::can_go_together). The sheet has the first's discount.
    pub fn project_together(&self, shocks: &[(Shock, usize)]) -> Projection<'a, N> {
        self.unwalked(shocks).walked_back()
    }

    /// For a caller that wants no value.
    pub fn laid_out(&self, shock: Shock) -> Projection<'a, N> {
        self.unwalked(&[(shock, 0)])
    }

    fn unwalked(&self, shocks: &[(Shock, usize)]) -> Projection<'a, N> {
        let Self { block, assumptions, origins, first_month, .. } = *self;
        let shock = shocks[0].0;
        let risks =
            |lane: usize| Risks::of_gpv(block.model, block.policies[lane], shock, self.starts[lane].months as usize);
        let rates = || Rc::new(Rates::new(block, (0..N::LANES).map(risks).collect(), first_month));
        let rates = self.rates.get(shock.of_rates(), rates);
        let spans = block.product().formulas().spans_on(self.basis.spans(), &rates.spans);
        let on_the_curve = |shift| match self.market_curves {
            Some(curves) => at_market_return(block, curves, self.starts, &spans, first_month),
            None => on_the_curve(block, shift, origins, &spans, first_month),
        };
        let of_fund = block.product().has_fund().then_some([shock.interest_shift, shock.fund_multiplier]);
        let columns = self.columns.get((spans.clone(), of_fund.unwrap_or_default()), || {
            let discount = of_fund.map(|_| on_the_curve(shock.interest_shift));
            let market =
                |own| market(block, assumptions, shock, self.starts, (own, self.v_now(own, shock.interest_shift)));
            let market = discount.as_ref().map(market);
            let columns = self.columns(&spans, market);
            discount.map(|own| columns.discounts.get(shock.interest_shift, || own));
            Rc::new(columns)
        });
        let discount = |shift| columns.discounts.get(shift, || on_the_curve(shift));
        let discounts: Vec<Discount<N>> = shocks.iter().map(|(shock, _)| discount(shock.interest_shift)).collect();
        let (promises, mut faults) = (columns.promises.clone(), columns.faults.clone());
        let mut sheet = benefits(&promises, &rates, discounts[0].clone(), &mut faults);
        self.complete(&mut sheet, &columns, shock);

        let curve = |(discount, &(Shock { interest_shift: shift, .. }, last_kept)): (_, &(Shock, usize))| {
            let whole_months =
                curve_factors(block, shift, 0.0, false, last_kept.min(columns.states[ACTIVE].months.end));
            OnCurve { discount, shift, whole_months, last_kept }
        };
        let curves = discounts.into_iter().zip(shocks).map(curve).collect();
        let (amounts, market, origins) = (columns.amounts.clone(), columns.market.clone(), origins.into());
        Projection { assumptions, promises, amounts, market, sheet, faults, origins, curves, values: Vec::new() }
    }

    /// A discount's factor at each lane's start.
    fn v_now(&self, Discount { v, .. }: &Discount<N>, shift: f64) -> N {
        N::each(|lane| {
            let (start, at) = (self.starts[lane], |month: i32| v.at(LaneMonth { lane, month: month as usize }));
            match self.market_curves {
                Some(_) => at(start.months) * (at(start.months + 1) / at(start.months)).powf(start.fraction),
                None => self.assumptions.discount.discount(self.origins[lane].until(start), shift),
            }
        })
    }

    fn now(&self) -> N {
        N::each(|lane| f64::from(self.starts[lane].months))
    }

    /// Adds all but the benefits.
    fn complete(&self, sheet: &mut Sheet<N>, columns: &Columns<N>, shock: Shock) {
        let (Shock { expense_multiplier, lapse_multiplier, .. }, inflated) = (shock, &columns.inflated);
        let spent = |state| running_expenses(expense_multiplier, inflated, state);
        let expenses = columns.expenses.get(expense_multiplier, || columns.states.iter().map(spent).collect());
        for (index, state) in sheet.states.iter_mut().enumerate() {
            state.at_start.add(PaymentKind::Premium, &columns.states[index].premiums);
            state.at_start.add(PaymentKind::Commission, &columns.commission[index]);
            state.at_start.add(PaymentKind::Expense, &expenses[index]);
        }
        for event in sheet.events.iter_mut().flatten() {
            let claims = &columns.promises.states[event.from].events[event.place].own.pay;
            let spent = claim_expenses(expense_multiplier, inflated, &columns.states[event.from], claims);
            event.pays.add(PaymentKind::ClaimExpense, &spent);
        }
        add_fund(sheet, &columns.promises, columns.market.as_ref());
        sheet.closing = columns.lapses.get(lapse_multiplier, || {
            let size = self.block.each(|policy| policy.sum_assured) + self.basis.charged_premium();
            columns.states.iter().map(|state| lapses(self.assumptions.lapses, lapse_multiplier, size, state)).collect()
        });
        sheet.due_today = self.assumptions.due_on_valuation_date;
    }

    /// What the formulas give: the promises, and each state's other amounts.
    fn lay_out(&self, case: Case<N>, faults: &mut Faults) -> (Rc<Promises<N>>, Rc<[StateAmounts<N>]>) {
        let (block, from_now) = (self.block, Case { starts: self.now(), ..case });
        let own = block.product().gpv_formulas(block.policies[0]);
        let of_net_methods = own.is_none_or(|own| own.states.is_none()).then(|| match self.basis.laid() {
            Some((promises, _)) if promises.spans == case.spans => promises.clone(),
            Some(_) => block.promises(case, faults),
            // A plan's amounts have no faults, so its earlier months are of no use.
            None => block.promises(from_now, &mut Faults::default()),
        });
        match (own, of_net_methods) {
            (Some(own), known) => block.lay_out(Case { columns: &own.columns, ..from_now }, faults, |layout| {
                let written = &block.product().formulas().written;
                let anew =
                    || Rc::new(layout.promises(written, own.states.as_deref().unwrap_or_default(), own.fund.as_ref()));
                let promises = known.clone().unwrap_or_else(anew);
                let amounts = own.lay_out(layout, &promises).into();
                (promises, amounts)
            }),
            (None, promises) => {
                let promises = promises.expect("without formulas of its own, `gpv` has those promises");
                let amounts = promises.states.iter().map(|_| StateAmounts::default()).collect();
                (promises, amounts)
            }
        }
    }

    fn columns(&self, spans: &[Span], market: Option<Market<N>>) -> Columns<N> {
        let Self { block, basis, assumptions, first_month, .. } = *self;
        let (premium, mut faults) = (basis.charged_premium(), Faults::default());
        if assumptions.discount.points.is_empty() {
            (0..block.used).for_each(|lane| faults.note(lane, || Unvalued::NoDiscount));
        }
        let mut of_formulas = Faults::default();
        let (promises, amounts) =
            self.lay_out(Case { market: market.as_ref(), ..block.case(spans, premium) }, &mut of_formulas);
        // No pricing has laid out the states of a product with a fund.
        for lane in (0..block.used).filter(|_| market.is_some()) {
            let months = promises.states[block.state(lane)].lasts.lane(lane) as usize;
            if self.starts[lane].months as usize >= months && of_formulas.of(lane).is_none() {
                faults.note(lane, || Unvalued::Expired { months });
            }
        }
        faults.merge(&of_formulas);

        let months = first_month..promises.states[ACTIVE].until.latest();
        let in_state = |(state, promised): (usize, &StatePromises<N>)| {
            let assumed = ByAssumption::each(|own| assumed(assumptions, &amounts[state], own));
            InState {
                state,
                until: promised.until,
                months: first_month..promised.until.latest(),
                lasts: promised.lasts,
                premiums: premiums(promised, &[(premium, promised.until)], months.clone()),
                surrender: match (&promised.surrender, &assumptions.surrender_value) {
                    (None, Some(value)) if state == ACTIVE => assumed_surrender_values(
                        value.method,
                        &assumed[Assumption::SurrenderShare],
                        basis,
                        months.clone(),
                    ),
                    (own, _) => own.clone().unwrap_or_default(),
                },
                last_premium: last_premium(promised, first_month),
                assumed,
            }
        };
        let states: Vec<_> = promises.states.iter().enumerate().map(in_state).collect();
        let (commission, inflated) = (states.iter().map(commission).collect(), inflation(block, self.origins, months));
        let (expenses, lapses, discounts) = Default::default();
        Columns { promises, amounts, market, faults, states, commission, inflated, expenses, lapses, discounts }
    }
}

/// One assumption in a state: from its formula or table, or else from its list.
pub fn assumed<N: Number>(assumptions: &Assumptions, amounts: &StateAmounts<N>, assumption: Assumption) -> Paced<N> {
    amounts.assumed[assumption].clone().unwrap_or_else(|| Paced::by_year(assumptions.amount(assumption).list()))
}
