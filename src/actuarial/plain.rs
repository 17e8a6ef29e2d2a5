//! The plain engine: it lays out each policy's sheet, and works the recursion back over it.

use super::cashflow::CashFlows;
use super::contract::Contract;
use super::engine::{Engine, Figures, Refused, Rolled, RunOff, Standing};
use super::gpv::Projection;
use super::interim::Interim;
use super::method::{AtIssue, Method};
use super::model::{Floor, Model};
use super::risks::check_in_force;
use super::unvalued::Unvalued;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::product::policy::Policy;
use crate::product::sheet::Sheet;

#[derive(Clone, Copy)]
pub struct Plain<'a> {
    pub model: &'a Model,
    pub sensitivities: &'a [Shock],
}

impl<'a> Contract<'a> {
    /// The contract of a policy that the tables can value, and that is in force at `position`.
    pub fn in_force(model: &'a Model, policy: &'a Policy, position: Option<Position>) -> Result<Self, Unvalued> {
        check_in_force(model, policy, position)?;
        let contract = Self::new(model, policy)?;
        match contract.state_until() {
            months if position.is_some_and(|now| now.months as usize >= months) => Err(Unvalued::Expired { months }),
            _ => Ok(contract),
        }
    }

    /// The state that the policy is in now.
    pub fn state(&self) -> usize {
        self.risks.policy.state.into()
    }

    fn state_until(&self) -> usize {
        self.sheet().states[self.state()].until
    }

    /// `None` without `gpv`.
    pub fn with_margins(
        &self,
        shock: Shock,
        first_month: i32,
        origin: Position,
    ) -> Result<Option<Projection<'a>>, Unvalued> {
        let assumptions = self.risks.model.assumptions(self.risks.policy);
        assumptions.map(|set| self.project(set, set.with_margins(shock), first_month as usize, origin)).transpose()
    }

    /// What the product itself pays on a lapse in a month, for all the row's policies. `gpv` never sets it.
    fn surrender_value(&self, sheet: &Sheet, state: usize, month: usize) -> f64 {
        self.risks.policy.count * self.product().own_surrender_value(sheet, state, month)
    }

    /// The death benefit in a month.
    fn cover(&self, month: usize) -> f64 {
        let events = &self.sheet().states[self.state()].events;
        events.iter().find(|event| event.decrement.is_death()).map_or(0.0, |death| death.pay[month])
    }
}

impl Plain<'_> {
    /// Appends one row. `net` is `base` under the shock. Returns whether the shock leaves nobody alive by `position`.
    fn append(
        &self,
        base: &Contract,
        net: &Contract,
        position: Option<Position>,
        figures: &mut Figures,
    ) -> Result<bool, Unvalued> {
        let (model, policy, state, shock) = (self.model, base.risks.policy, base.state(), net.risks.shock);
        let (mut gpv, mut best_estimate) = (0.0, None);
        if let (Some(assumptions), Some(now)) = (model.assumptions(policy), position) {
            let reserve = |shock| {
                base.project(assumptions, shock, now.months as usize, now)
                    .map(|projection| projection.reserve(state, now))
            };
            let best = reserve(shock)?;
            (gpv, best_estimate) =
                (if assumptions.has_margins() { reserve(assumptions.with_margins(shock))? } else { best }, Some(best));
        }
        figures.sum_assured.push(policy.total_sum_assured());
        figures.net_premium.push(policy.count * net.net_premium());
        figures.gross_premium.extend(model.has_expenses().then(|| policy.count * net.gross_premium()));
        figures.best_estimate.extend(best_estimate.map(|reserve| policy.count * reserve));
        let Some(now) = position else { return Ok(false) };
        if model.floor == Floor::SurrenderValue {
            figures.surrender_values.push(base.surrender_value(base.sheet(), state, now.months as usize));
        }
        let is_past = now.months as usize >= net.state_until();
        for (column, &method) in figures.reserves.iter_mut().zip(&model.methods) {
            column.push(
                policy.count
                    * match method {
                        Method::Gpv => gpv,
                        _ if is_past => base.cover(now.months as usize),
                        _ => net.reserves(method).at(state, model.interim_of(policy), now),
                    },
            );
        }
        Ok(is_past)
    }

    /// Appends one row, on its own basis and under each sensitivity.
    pub fn append_all(
        &self,
        policy: &Policy,
        position: Option<Position>,
        figures: &mut Figures,
    ) -> Result<(), Unvalued> {
        let (row, base) = (figures.rows(), Contract::in_force(self.model, policy, position)?);
        self.append(&base, &base, position, figures)?;
        for (shocked, &shock) in figures.shocked.iter_mut().zip(self.sensitivities) {
            match base.under(shock).and_then(|net| self.append(&base, &net, position, &mut shocked.figures)) {
                Ok(is_past) => shocked.past.extend(is_past.then_some(row)),
                Err(why) => _ = shocked.refused.get_or_insert((row, why)),
            }
        }
        Ok(())
    }

    fn contract<'c>(&'c self, policy: &'c Policy) -> Contract<'c> {
        Contract::new(self.model, policy).expect("the policy has been valued")
    }
}

impl Engine for Plain<'_> {
    fn value(&mut self, policies: &[Policy], positions: &[Position], figures: &mut Figures) -> Vec<Refused> {
        let refused =
            |(index, policy)| Some((index, self.append_all(policy, positions.get(index).copied(), figures).err()?));
        policies.iter().enumerate().filter_map(refused).collect()
    }

    fn standings(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        at: Position,
        origin: Position,
        standings: &mut Vec<Standing>,
    ) -> Option<()> {
        let contract = Contract::in_force(self.model, policy, Some(at)).ok()?;
        standings.clear();
        for &method in methods {
            let [exact, stated] = if method == Method::Gpv {
                [contract.with_margins(Shock::default(), at.months, origin).ok()??.reserve(contract.state(), at); 2]
            } else {
                let reserves = contract.reserves(method);
                [Interim::Exact, self.model.interim_of(policy)]
                    .map(|interim| reserves.at(contract.state(), interim, at))
            };
            let surrender_value = contract.surrender_value(contract.sheet(), contract.state(), at.months as usize);
            standings.push(Standing {
                exact: policy.count * exact,
                stated: policy.count * stated,
                surrender_value,
                risk_added: 0.0,
            });
        }
        Some(())
    }

    fn show_sheet(&mut self, policy: &Policy, to: &mut dyn FnMut(&Sheet)) {
        to(self.contract(policy).sheet());
    }

    fn terminal_reserves(&mut self, policy: &Policy, columns: &mut [Vec<f64>]) -> usize {
        let contract = self.contract(policy);
        for (column, method) in columns.iter_mut().zip(self.model.net_methods()) {
            let reserves = contract.reserves(method);
            for (month, reserve) in (0..).step_by(12).zip(reserves.terminal(contract.state())) {
                let can_lapse = (1..contract.state_until()).contains(&month);
                let least = if can_lapse {
                    contract.surrender_value(contract.sheet(), contract.state(), month - 1)
                } else {
                    0.0
                };
                column.push(self.model.floor.raise(policy.count * reserve, least));
            }
        }
        contract.state_until() / 12 + 1
    }

    fn forecast(
        &mut self,
        policy: &Policy,
        now: Position,
        run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
    ) {
        let (model, contract) = (self.model, self.contract(policy));
        let (state, net) = (contract.state(), contract.reserves(Method::Prospective));
        let projection = contract.with_margins(Shock::default(), now.months, now).expect("the policy has been valued");
        if let Some(flows) = flows {
            let mut payments = Vec::new();
            match &projection {
                Some(projection) => projection.cash_flows(state, policy.count, &mut payments),
                None => net.cash_flows(state, now, policy.count, &mut payments),
            }
            payments.into_iter().for_each(|flow| flows.add(flow));
        }

        let Some(run_off) = run_off else { return };
        // Over every state that the policy may then be in.
        let expected = |years: &[(Position, Vec<f64>)], each: &dyn Fn(usize, Position) -> f64| -> Vec<f64> {
            let in_year = |(then, chances): &(Position, Vec<f64>)| {
                let possible = chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0);
                possible.fold(0.0, |total, (state, chance)| total + chance * each(state, *then))
            };
            years.iter().map(in_year).collect()
        };
        let floored = |sheet: &Sheet, state: usize, then: Position, reserve: f64| {
            model.floor.raise(policy.count * reserve, contract.surrender_value(sheet, state, then.months as usize))
        };
        let years = contract.recursion.years_ahead(&net.payments, state, now);
        run_off.policies.extend(expected(&years, &|_, _| policy.count));
        for (column, &method) in run_off.reserves.iter_mut().zip(&model.methods) {
            if let (Method::Gpv, Some(projection)) = (method, &projection) {
                let years = projection.recursion.years_ahead(&projection.payments, state, now);
                run_off.policies_under_gpv.extend(expected(&years, &|_, _| policy.count));
                column.extend(expected(&years, &|state, then| {
                    floored(&projection.recursion.sheet, state, then, projection.reserve(state, then))
                }));
            } else {
                let reserves = contract.reserves(method);
                column.extend(expected(&years, &|state, then| {
                    floored(contract.sheet(), state, then, reserves.at(state, model.interim_of(policy), then))
                }));
            }
        }
    }

    fn rolls(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        from: Position,
        to: Position,
        rolls: &mut Vec<Rolled>,
    ) -> Option<bool> {
        let mut openings = Vec::new();
        self.standings(policy, methods, from, from, &mut openings)?;
        let contract = Contract::in_force(self.model, policy, Some(from)).ok()?;
        let (state, has_ended) = (contract.state(), to.months as usize >= contract.state_until());

        rolls.clear();
        for (&method, opening) in methods.iter().zip(openings) {
            let (roll, reserve) = if method == Method::Gpv {
                let project = |first: Position| contract.with_margins(Shock::default(), first.months, from).ok()?;
                let projection = project(from)?;
                let (mut roll, own) = (projection.roll(state, to), &projection.recursion.sheet.states[state]);
                let reserve = match to.months as usize {
                    month if month < own.until => projection.reserve(state, to),
                    _ if has_ended || check_in_force(self.model, policy, Some(to)).is_err() => own.maturity,
                    // A margin made death certain, yet the policy is still in force: the cost of its cover comes back.
                    _ => {
                        let survivor = project(to)?.reserve(state, to);
                        roll.cost_of_cover += survivor - own.maturity;
                        survivor
                    }
                };
                (roll, reserve)
            } else {
                let (reserves, maturity) = (contract.reserves(method), contract.sheet().states[state].maturity);
                (
                    reserves.roll(state, from, to),
                    if has_ended { maturity } else { reserves.at(state, Interim::Exact, to) },
                )
            };
            rolls.push(Rolled { opening, roll: roll.times(policy.count), reserve: policy.count * reserve });
        }
        Some(has_ended)
    }
}
