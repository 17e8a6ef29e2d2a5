//! One thread's engine for the plans.

use super::contract::Contract;
use super::figures::{add_net, add_shocked, extend, net_standing};
use super::outlooks::Outlooks;
use super::pricer::{Pricer, Scenario};
use super::reserve::Outlook;
use super::terms::{PlanSheet, PlanTerms};
use crate::actuarial::cashflow::CashFlows;
use crate::actuarial::engine::{Engine, Figures, Refused, Rolled, RunOff, Standing};
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::risks::check_in_force;
use crate::basis::calendar::Position;
use crate::fast::gpv::projector::{Projector, make_room};
use crate::fast::trail::Trail;
use crate::product::policy::Policy;
use crate::product::sheet::ACTIVE;

pub struct Plans<'a> {
    model: &'a Model,
    base: Pricer<'a>,
    sensitivities: Vec<Pricer<'a>>,
    projector: Projector<'a>,
    sheet: PlanSheet,
    trail: Trail,
    outlooks: Outlooks,
}

impl<'a> Plans<'a> {
    /// The unshocked scenario comes first.
    pub fn new(scenarios: &'a [Scenario<'a>]) -> Self {
        let (model, shocks) = (scenarios[0].model, scenarios.iter().map(|scenario| scenario.shock));
        Self {
            model,
            base: Pricer::new(&scenarios[0]),
            sensitivities: scenarios[1..].iter().map(Pricer::new).collect(),
            projector: Projector::new(model, &shocks.collect::<Vec<_>>()),
            sheet: PlanSheet::new(),
            trail: Trail::default(),
            outlooks: Outlooks::new(),
        }
    }

    fn look_ahead(
        &mut self,
        policy: &Policy,
        now: Position,
        mut run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
        unfinished: Option<(usize, &mut Figures)>,
    ) {
        let (Self { model, base, projector, sheet, trail, outlooks, .. }, amount) = (self, policy.total_sum_assured());
        let contract = &base.valued(policy);
        if model.has_gpv() {
            let terms = &mut PlanTerms { model, policy, contract, sheet };
            let projection = match unfinished {
                Some((row, figures)) => projector.fill(policy, terms, now, row, figures),
                None => projector.project(policy, terms, (now, None), now),
            };
            projection.expect("the policy has been valued").forecast(
                model,
                policy,
                trail,
                run_off.as_deref_mut(),
                flows,
            );
        } else if let Some(flows) = flows {
            flows.reach(contract.cover_months.next_multiple_of(12) as usize);
            contract.net_cash_flows(now, amount, |flow| flows.add(flow));
        }

        let Some(run_off) = run_off else { return };
        outlooks.fill(contract.run_off(now).map(|(then, survivors)| {
            run_off.policies.push(policy.count * survivors);
            (amount * survivors, contract.bracket(Interim::Exact, then).outlook())
        }));
        let (floor, interim) = (model.floor, model.interim);
        for (column, &method) in
            run_off.reserves.iter_mut().zip(&model.methods).filter(|(_, method)| **method != Method::Gpv)
        {
            let income = contract.income(method);
            if Outlook::serves(interim, method) {
                outlooks.append(&income, floor, column);
            } else {
                extend(column, contract.run_off(now), |(then, survivors)| {
                    survivors
                        * floor.of_policy(amount * contract.interim_reserve(&income, &contract.bracket(interim, then)))
                });
            }
        }
    }
}

/// Whether a policy is surely in force on the table of `gpv`. If not, the full rule decides.
fn is_on_gpv_table(model: &Model, policy: &Policy, position: Position) -> bool {
    let months = 12 * model.gpv_mortality(policy).years(&policy.lives) as u32;
    (position.months as u32) < months && policy.term_months.unwrap_or(0) <= months
}

impl Engine for Plans<'_> {
    fn value(&mut self, policies: &[Policy], positions: &[Position], figures: &mut Figures) -> Vec<Refused> {
        let Self { model, base: pricer, sensitivities, projector, sheet, .. } = self;
        let (priced, mut contracts) = (pricer.price_all(policies), Vec::with_capacity(policies.len()));
        if !sensitivities.is_empty() {
            priced.fetch(policies, positions);
        }
        priced.add_contracts(policies, &mut contracts);
        let is_in_force = |(contract, at): (&Contract, &Position)| (at.months as u32) < contract.cover_months;
        let all_stand = priced.are_all_on_table(policies)
            && contracts.iter().zip(positions).all(is_in_force)
            && (!model.has_gpv()
                || policies.iter().zip(positions).all(|(policy, &at)| is_on_gpv_table(model, policy, at)));
        let refusal = |(index, policy): (usize, &Policy)| {
            let stands = |at: &Position| {
                is_in_force((&contracts[index], at)) && (!model.has_gpv() || is_on_gpv_table(model, policy, *at))
            };
            let is_in_doubt = !priced.is_on_table(index, policy) || !positions.get(index).is_none_or(stands);
            Some((index, is_in_doubt.then(|| check_in_force(model, policy, positions.get(index).copied()))?.err()?))
        };
        let refused: Vec<Refused> =
            if all_stand { Vec::new() } else { policies.iter().enumerate().filter_map(refusal).collect() };

        let mut start = 0;
        for end in refused.iter().map(|&(index, _)| index).chain([policies.len()]) {
            let (policies, contracts, positions) =
                (&policies[start..end], &contracts[start..end], positions.get(start..end).unwrap_or(&[]));
            add_net(model, policies, contracts, positions, figures);
            for (pricer, shocked) in sensitivities.iter_mut().zip(&mut figures.shocked) {
                add_shocked(pricer, model, policies, contracts, positions, shocked);
            }
            make_room(model, figures);
            if model.has_gpv() && !figures.awaits_forecast {
                for (((policy, contract), &now), row) in
                    policies.iter().zip(contracts).zip(positions).zip(figures.rows() - policies.len()..)
                {
                    let terms = &mut PlanTerms { model, policy, contract, sheet };
                    projector.fill(policy, terms, now, row, figures).expect("the policy is in force on this table");
                }
            }
            start = end + 1;
        }
        refused
    }

    fn standings(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        at: Position,
        origin: Position,
        standings: &mut Vec<Standing>,
    ) -> Option<()> {
        let Self { model, base, projector, sheet, .. } = self;
        let contract = &base.price(policy).filter(|contract| (at.months as u32) < contract.cover_months)?;
        standings.clear();
        for &method in methods {
            standings.push(if method == Method::Gpv {
                let terms = &mut PlanTerms { model, policy, contract, sheet };
                let reserve =
                    policy.count * projector.project(policy, terms, (at, Some(at)), origin)?.reserve(ACTIVE, at);
                Standing { exact: reserve, stated: reserve, ..Standing::default() }
            } else {
                net_standing(model, policy, contract, &contract.income(method), at)
            });
        }
        Some(())
    }

    fn terminal_reserves(&mut self, policy: &Policy, columns: &mut [Vec<f64>]) -> usize {
        let (contract, floor, amount) = (self.base.valued(policy), self.model.floor, policy.total_sum_assured());
        self.outlooks.fill(contract.anniversaries().map(|boundary| (amount, boundary.outlook())));
        for (column, method) in columns.iter_mut().zip(self.model.net_methods()) {
            let income = &contract.income(method);
            if method.runs_forwards() {
                let reserve = |boundary| floor.of_policy(amount * contract.reserve(income, &boundary));
                extend(column, contract.anniversaries(), reserve);
            } else {
                self.outlooks.append(income, floor, column);
            }
        }
        contract.cover_months as usize / 12 + 1
    }

    fn forecast(
        &mut self,
        policy: &Policy,
        now: Position,
        run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
    ) {
        self.look_ahead(policy, now, run_off, flows, None);
    }

    /// One projection serves every scenario and every table.
    fn forecast_row(
        &mut self,
        policy: &Policy,
        now: Position,
        run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
        row: usize,
        figures: &mut Figures,
    ) {
        self.look_ahead(policy, now, run_off, flows, figures.awaits_forecast.then_some((row, figures)));
    }

    fn rolls(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        from: Position,
        to: Position,
        rolls: &mut Vec<Rolled>,
    ) -> Option<bool> {
        let (Self { model, base, projector, sheet, .. }, amount) = (self, policy.total_sum_assured());
        let contract = &base.price(policy).filter(|contract| (from.months as u32) < contract.cover_months)?;
        let bracket = ((to.months as u32) < contract.cover_months).then(|| contract.bracket(Interim::Exact, to));
        rolls.clear();
        for &method in methods {
            rolls.push(if method == Method::Gpv {
                let is_in_force = || bracket.is_some() && is_on_gpv_table(model, policy, to);
                projector.roll(policy, &mut PlanTerms { model, policy, contract, sheet }, [from, to], is_in_force)?
            } else {
                let income = contract.income(method);
                let reserve =
                    bracket.as_ref().map_or(contract.maturity, |bracket| contract.interim_reserve(&income, bracket));
                Rolled {
                    opening: net_standing(model, policy, contract, &income, from),
                    roll: contract.roll(&income, from, to).times(amount),
                    reserve: amount * reserve,
                }
            });
        }
        Some(bracket.is_none())
    }
}
