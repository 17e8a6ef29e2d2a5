//! The sheet of formulas that only `gpv` has: a fund, tabarru', treaties, and the assumptions that are worked out.

use super::assumed::{Assumption, ByAssumption};
use super::binding::{Binder, Context};
use super::columns::Columns;
use super::fund::{FundColumns, FundKey, FundStep};
use super::layout::Layout;
use super::names::LaterName;
use super::paced::Paced;
use super::promises::{ACTIVE, Promises};
use super::scope::{Definition, Scope};
use super::shared::Treaty;
use super::states::{self, StateRules};
use super::written::{Mistake, TABARRU};
use crate::monthly::Monthly;
use crate::number::Number;

/// What one set of assumptions asks of a product. Each `usize` is a shared amount.
#[derive(Clone, PartialEq)]
pub struct Asked {
    pub assumed: ByAssumption<Option<usize>>,
    pub has_surrender_floor: bool,
    pub units: Option<usize>,
}

#[derive(Debug)]
pub struct GpvFormulas {
    pub columns: Columns,
    /// `None` if the benefits are those that the net premium methods see.
    pub states: Option<Vec<StateRules>>,
    pub fund: Option<FundColumns>,
    pub by_state: Vec<StateColumns>,
}

#[derive(Debug)]
pub struct StateColumns {
    /// `None` for a number or a list.
    pub assumed: ByAssumption<Option<usize>>,
    pub tabarru: Option<usize>,
    /// The surrender value with `fund` equal to the units.
    pub floor: Option<usize>,
    /// IFRS 17's coverage units.
    pub units: Option<usize>,
    pub treaties: Vec<Ceded<usize>>,
}

/// A treaty's terms in one state.
#[derive(Clone, Debug)]
pub struct Ceded<T> {
    /// Its places among the model's treaties, and among the state's events.
    pub treaty: usize,
    pub event: usize,
    pub pays: T,
    pub premium: T,
}

/// Those columns, laid out.
pub struct StateAmounts<N> {
    pub assumed: ByAssumption<Option<Paced<N>>>,
    pub tabarru: Monthly<N>,
    pub floor: Option<Monthly<N>>,
    pub units: Monthly<N>,
    pub treaties: Vec<Ceded<Monthly<N>>>,
}

impl<N> Default for StateAmounts<N> {
    fn default() -> Self {
        Self {
            assumed: ByAssumption::each(|_| None),
            tabarru: Monthly::NONE,
            floor: None,
            units: Monthly::NONE,
            treaties: Vec::new(),
        }
    }
}

impl GpvFormulas {
    /// `net` are the states of the net premium methods. `None` if `gpv` needs no formula beyond theirs.
    pub(super) fn new(
        mut binder: Binder,
        net: &[StateRules],
        asked: &Asked,
        treaties: &[(usize, &Treaty)],
    ) -> Result<Option<Self>, Mistake> {
        let scope = binder.scope;
        let has_own_benefits = scope.written.fund.is_some()
            || scope.reach(scope.amounts_of_states(|key| key != TABARRU)).has(LaterName::UnderGpv);
        let fund = scope.written.fund.is_some().then(|| fund(&mut binder)).transpose()?;
        let states = has_own_benefits.then(|| states::states_of(&mut binder)).transpose()?;
        let of_state = |(state, rules)| in_state(&mut binder, (state, rules), asked, treaties);
        let by_state = net.iter().enumerate().map(of_state).collect::<Result<_, _>>()?;
        if binder.columns.all.is_empty() {
            return Ok(None);
        }
        if !has_own_benefits {
            states::add_premium_share(&mut binder)?;
        }
        Ok(Some(Self { columns: binder.columns, states, fund, by_state }))
    }

    pub fn lay_out<N: Number>(&self, layout: &mut Layout<N>, promises: &Promises<N>) -> Vec<StateAmounts<N>> {
        let (starts, mut laid) = (layout.case.starts, Vec::new());
        for (own, promised) in self.by_state.iter().zip(&promises.states) {
            let assumed = ByAssumption::each(|assumption| {
                let until =
                    if assumption == Assumption::Initial { promised.until.at_most(N::ONE) } else { promised.until };
                own.assumed[assumption].map(|column| layout.rates(column, assumption.bounds(), [starts, until]))
            });
            let ceded = |&Ceded { treaty, event, pays, premium }: &Ceded<usize>| {
                let claim = &promised.events[event].own;
                let [pays, premium] =
                    [pays, premium].map(|column| layout.between(Some(column), [claim.after, claim.until]));
                Ceded { treaty, event, pays, premium }
            };
            laid.push(StateAmounts {
                assumed,
                treaties: own.treaties.iter().map(ceded).collect(),
                units: layout.before(own.units, promised.until),
                tabarru: layout.before(own.tabarru, promised.until),
                floor: own.floor.map(|column| layout.before(Some(column), promised.until.at_least(starts + N::ONE))),
            });
        }
        laid
    }
}

fn in_state(
    binder: &mut Binder,
    (state, rules): (usize, &StateRules),
    asked: &Asked,
    treaties: &[(usize, &Treaty)],
) -> Result<StateColumns, Mistake> {
    let (scope, context) = (binder.scope, Context { state: Some(state), ..Context::default() });
    let (keys, has_fund) = (&scope.states[state].1, scope.written.fund.is_some());
    let has_assumed_surrender = state == ACTIVE && rules.surrender.or(rules.income).is_none() && !has_fund;
    let mut assumed = Vec::new();
    for (assumption, amount) in asked.assumed.iter() {
        let amount = amount.filter(|_| assumption != Assumption::SurrenderShare || has_assumed_surrender);
        assumed.push(amount.map(|amount| binder.figure(Definition::Amount(amount), context)).transpose()?);
    }
    let mut of_key = |name: &str, is_wanted: bool, context: Context| {
        let key = keys.get_index_of(name).filter(|_| is_wanted);
        key.map(|key| binder.figure(Definition::Benefit { state, key }, context)).transpose()
    };
    let tabarru = of_key(TABARRU, scope.written.has_tabarru(), context)?;
    let on_units = Context { fund_is_units: true, ..Context::default() };
    let floor = of_key("surrender", has_fund && asked.has_surrender_floor, on_units)?;
    let units = asked.units.map(|amount| binder.figure(Definition::Amount(amount), context)).transpose()?;
    let mut ceded = Vec::new();
    for &(treaty, terms) in treaties {
        let Some(event) = rules.events.iter().position(|event| event.payment.name == terms.event) else { continue };
        let context = Context { event: keys.get_index_of(&terms.event), ..context };
        binder.figure(Definition::Amount(terms.pays), context)?;
        let pays = binder.figure(Definition::Recovery(terms.pays), context)?;
        let premium =
            binder.figure(Definition::Amount(terms.premium), Context { pays: Some(terms.pays), ..context })?;
        ceded.push(Ceded { treaty, event, pays, premium });
    }
    Ok(StateColumns {
        assumed: ByAssumption::each(|own| assumed[own as usize]),
        tabarru,
        floor,
        units,
        treaties: ceded,
    })
}

/// A key may use only what the month has worked out before it.
pub(super) fn check_fund(scope: &Scope) -> Result<(), Mistake> {
    for &key in scope.written.fund.iter().flat_map(|keys| keys.keys()) {
        let reached = scope.reach_of(Definition::FundKey(key));
        let problem = match key {
            FundKey::Value if reached.has(LaterName::Fund) => {
                "`fund` is the projected fund here, and not a column of the portfolio. Copy that column to another name, as in `portfolio.formulas: { fund_value: Fund }`, and use that"
            }
            FundKey::Value => continue,
            FundKey::PaidIn if reached.has(LaterName::Fund) || reached.has(LaterName::FundStart) => {
                "`fund_start` and `fund` include what is paid in, so this cannot use them. For an addition that follows the fund, use `bonus`"
            }
            _ if reached.has(LaterName::Fund) => {
                "`fund` is the month's result, so the fund's own keys cannot use it. Use `fund_start`"
            }
            _ => continue,
        };
        return Err(Mistake::at(&scope.keys(Definition::FundKey(key)), problem));
    }
    Ok(())
}

fn fund(binder: &mut Binder) -> Result<FundColumns, Mistake> {
    let (scope, mut keys) = (binder.scope, Vec::new());
    for &key in scope.written.fund.iter().flat_map(|keys| keys.keys()).filter(|&&key| key != FundKey::Value) {
        let column = binder.figure(Definition::FundKey(key), Context::default())?;
        if key == FundKey::GuaranteedUntil && binder.columns.changes_with_time(column) {
            return Err(Mistake::at(&binder.columns.all[column].keys, states::NOT_ONE_NUMBER_OF_MONTHS));
        }
        keys.push((key, column));
    }
    let mut step = |step| binder.figure(Definition::FundStep(step), Context::default());
    Ok(FundColumns {
        keys,
        before: step(FundStep::Before)?,
        ends: step(FundStep::Ends)?,
        withdrawn: step(FundStep::Withdrawn)?,
        fund: step(FundStep::Fund)?,
        gain: step(FundStep::Gain)?,
        units: step(FundStep::Units)?,
    })
}
