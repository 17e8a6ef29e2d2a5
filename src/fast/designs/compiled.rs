//! All that an engine is asked, for the policies that the compiled formulas can value.

use super::contract::{Contract, NetBasis};
use super::priced::Priced;
use super::sheets::Sheets;
use crate::actuarial::assumptions::Deaths;
use crate::actuarial::cashflow::CashFlows;
use crate::actuarial::engine::{Figures, Rolled, RunOff, Standing};
use crate::actuarial::method::{AtIssue, Method};
use crate::actuarial::model::{Floor, Model};
use crate::actuarial::risks::check_in_force;
use crate::basis::calendar::Position;
use crate::fast::gpv::projector::{Projector, make_room};
use crate::fast::plans::pricer::Scenario;
use crate::fast::trail::{Trail, over_states};
use crate::product::policy::Policy;
use crate::product::sheet::Sheet;

/// Each function gives `None` for a policy that is out of the ordinary.
pub struct Compiled<'a> {
    model: &'a Model,
    /// By product, once one of its policies has come.
    sheets: Vec<Option<Sheets<'a>>>,
    base: NetBasis<'a>,
    sensitivities: Vec<NetBasis<'a>>,
    projector: Projector<'a>,
    assumed_surrenders: Vec<f64>,
}

/// Appends premiums and net premium reserves. `surrender_value` is the unshocked one.
fn add_net(
    model: &Model,
    contract: &Contract,
    position: Option<Position>,
    surrender_value: f64,
    figures: &mut Figures,
) -> Option<()> {
    let (policy, state) = (contract.policy, usize::from(contract.policy.state));
    figures.sum_assured.push(policy.total_sum_assured());
    figures.net_premium.push(policy.count * contract.net_premium());
    figures.gross_premium.extend(model.has_expenses().then(|| policy.count * contract.gross_premium()));
    let Some(now) = position else { return Some(()) };
    ((now.months as usize) < contract.recursion.sheet.states[state].until).then_some(())?;
    figures.surrender_values.extend((model.floor == Floor::SurrenderValue).then_some(surrender_value));
    for (column, &method) in
        figures.reserves.iter_mut().zip(&model.methods).filter(|(_, method)| **method != Method::Gpv)
    {
        column.push(policy.count * contract.reserves(method, now.months as usize + 1).at(state, now));
    }
    Some(())
}

impl<'a> Compiled<'a> {
    pub fn new(scenarios: &'a [Scenario<'a>]) -> Self {
        let model = scenarios[0].model;
        Self {
            model,
            sheets: model.products.iter().map(|_| None).collect(),
            base: NetBasis::new(&scenarios[0]),
            sensitivities: scenarios[1..].iter().map(NetBasis::new).collect(),
            projector: Projector::new(model, &scenarios.iter().map(|scenario| scenario.shock).collect::<Vec<_>>()),
            assumed_surrenders: Vec::new(),
        }
    }

    fn price<'p>(&'p mut self, policy: &'p Policy, position: Option<Position>) -> Option<Priced<'p, 'a>> {
        let Self { model, sheets, base, sensitivities, projector, assumed_surrenders } = self;
        let (product, sheets) = (model.product(policy), &mut sheets[policy.product as usize]);
        let design = product.design.as_deref()?;
        let sheets = sheets.get_or_insert_with(|| Sheets::new(product, design));
        base.price(policy, position.map(|position| position.months), sheets)?;
        Some(Priced { policy, sheets, base, sensitivities, projector, assumed_surrenders })
    }

    pub fn sheet<'p>(&'p mut self, policy: &'p Policy) -> Option<&'p Sheet> {
        Some(&self.price(policy, None)?.sheets.own)
    }

    /// May leave part of a row behind.
    pub fn append(&mut self, policy: &Policy, position: Option<Position>, figures: &mut Figures) -> Option<()> {
        let (model, mut priced) = (self.model, self.price(policy, position)?);
        let surrender_value =
            position.map_or(0.0, |now| priced.surrender_value(policy.state.into(), now.months as usize));
        add_net(model, &priced.contract(), position, surrender_value, figures)?;
        for (basis, shocked) in priced.sensitivities.iter_mut().zip(&mut figures.shocked) {
            add_net(model, &basis.revalue(policy, priced.sheets)?, position, surrender_value, &mut shocked.figures)?;
        }
        let Some(now) = position.filter(|_| model.has_gpv()) else { return Some(()) };
        let (projector, mut terms) = priced.for_gpv(model, now);
        make_room(model, figures);
        projector.fill(policy, &mut terms, now, figures.rows() - 1, figures).map(drop)
    }

    pub fn standings(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        [at, origin]: [Position; 2],
        standings: &mut Vec<Standing>,
    ) -> Option<()> {
        let (model, mut priced) = (self.model, self.price(policy, Some(at))?);
        let reserve = priced.on_gpv(model, at, |projector, terms| {
            Some(projector.project(policy, terms, (at, Some(at)), origin)?.reserve(policy.state.into(), at))
        })?;
        standings.clear();
        standings.extend(methods.iter().map(|&method| match method {
            Method::Gpv => priced.standing(policy.count * reserve, at),
            _ => priced.net_standing(method, at),
        }));
        Some(())
    }

    pub fn terminal_reserves(&mut self, policy: &Policy, columns: &mut [Vec<f64>]) -> Option<usize> {
        let (model, priced, state) = (self.model, self.price(policy, None)?, usize::from(policy.state));
        let (contract, until) = (priced.contract(), priced.sheets.own.states[state].until);
        let least = |month: usize| {
            let can_lapse = model.floor == Floor::SurrenderValue && (1..until).contains(&month);
            if can_lapse { priced.surrender_value(state, month - 1) } else { 0.0 }
        };
        for (column, method) in columns.iter_mut().zip(model.net_methods()) {
            let reserves = contract.reserves(method, until);
            column.extend(
                (0..=until)
                    .step_by(12)
                    .map(|month| model.floor.raise(policy.count * reserves.at_month(state, month), least(month))),
            );
        }
        Some(until / 12 + 1)
    }

    pub fn forecast(
        &mut self,
        policy: &Policy,
        now: Position,
        trail: &mut Trail,
        mut run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
    ) -> Option<()> {
        let (model, mut priced, state) = (self.model, self.price(policy, Some(now))?, usize::from(policy.state));
        if model.has_gpv() {
            let (projector, mut terms) = priced.for_gpv(model, now);
            projector.project(policy, &mut terms, (now, None), now)?.forecast(
                model,
                policy,
                trail,
                run_off.as_deref_mut(),
                flows,
            );
        } else if let Some(flows) = flows {
            priced.contract().reserves(Method::Prospective, 0).cash_flows(state, now, policy.count, trail, flows);
        }
        let (Some(run_off), contract) = (run_off, priced.contract()) else { return Some(()) };
        let net = model.methods.iter().enumerate().filter(|(_, method)| **method != Method::Gpv);
        let by_method: Vec<_> = net.map(|(slot, &method)| (slot, contract.reserves(method, usize::MAX))).collect();
        let visit = |then: Position, chances: &[f64]| {
            let least = |state| {
                policy.count
                    * contract.product.own_surrender_value(contract.recursion.sheet, state, then.months as usize)
            };
            run_off.policies.push(over_states(chances, |_| policy.count));
            for (slot, reserves) in &by_method {
                run_off.reserves[*slot].push(over_states(chances, |state| {
                    model.floor.raise(policy.count * reserves.at(state, then), least(state))
                }));
            }
        };
        contract.recursion.walk(&contract.reserves(Method::Prospective, 0), state, now, |chance| chance, trail);
        trail.years_ahead(now, Deaths::Uniform, visit);
        Some(())
    }

    pub fn rolls(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        [from, to]: [Position; 2],
        rolls: &mut Vec<Rolled>,
    ) -> Option<bool> {
        let (model, mut priced, state) = (self.model, self.price(policy, Some(from))?, usize::from(policy.state));
        let (has_ended, maturity) =
            (to.months as usize >= priced.sheets.own.states[state].until, priced.sheets.own.states[state].maturity);
        let is_in_force = || !has_ended && check_in_force(model, policy, Some(to)).is_ok();
        let of_gpv =
            priced.on_gpv(model, from, |projector, terms| projector.roll(policy, terms, [from, to], is_in_force))?;
        rolls.clear();
        rolls.extend(methods.iter().map(|&method| {
            if method == Method::Gpv {
                return Rolled { opening: priced.standing(of_gpv.opening.exact, from), ..of_gpv };
            }
            let contract = priced.contract();
            let reserves = contract.reserves(method, to.months as usize + 1);
            Rolled {
                opening: priced.standing(policy.count * reserves.at(state, from), from),
                roll: reserves.roll(state, from, to).times(policy.count),
                reserve: policy.count * if has_ended { maturity } else { reserves.at(state, to) },
            }
        }));
        Some(has_ended)
    }
}
