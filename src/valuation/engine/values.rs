//! Values policies at the valuation date, on their own basis and under each sensitivity.

use super::blocks::Work;
use super::future::{Future, NetRunOff};
use super::gross::{self, LookAhead};
use super::scenarios::Scenarios;
use crate::actuarial::block::Block;
use crate::actuarial::figures::{Figures, TerminalReserves};
use crate::actuarial::gpv::Projector;
use crate::actuarial::method::{AtIssue, Method};
use crate::actuarial::model::Floor;
use crate::actuarial::pricing::Priced;
use crate::actuarial::reserve::{Reserves, SheetReserves};
use crate::actuarial::unearned::Unearned;
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::commutation::basis::OnFrames;
use crate::commutation::contract::Contract;
use crate::commutation::figures::{add_net, add_shocked};
use crate::commutation::pricer::Pricer;
use crate::commutation::years::Years;
use crate::monthly::{LaneMonth, Monthly};
use crate::number::Number;
use crate::product::policy::Policy;
use crate::valuation::slips::Watch;
use crate::valuation::totals::series::FlowLane;

pub struct Valuing<'v, 'a> {
    pub scenarios: &'a Scenarios<'a>,
    pub shocked: &'v mut Pricer<'a>,
    pub years: &'v mut Years,
    pub positions: &'v [Position],
    pub figures: &'v mut Figures,
    pub future: Option<Future<'v>>,
    pub watch: Option<&'v Watch>,
    /// The place of each row that has been appended.
    pub valued: Vec<usize>,
}

impl Valuing<'_, '_> {
    /// Puts the rows back in the order of their places.
    pub fn finish(mut self, places: usize) {
        self.fill_gaps();
        let mut rows = vec![usize::MAX; places];
        self.valued.iter().enumerate().for_each(|(row, &place)| rows[place] = row);
        rows.retain(|&row| row != usize::MAX);
        self.figures.reorder(&rows);
    }

    /// A row leaves out the figures that are 0 for all of its kind.
    fn fill_gaps(&mut self) {
        let (model, rows) = (self.scenarios.model, if self.positions.is_empty() { 0 } else { self.figures.rows() });
        let has_short_term = model.has_short_term();
        for scenario in 0..self.scenarios.shocks.len() {
            let figures = self.figures.of_scenario(scenario);
            figures.surrender_values.resize(if model.floor == Floor::SurrenderValue { rows } else { 0 }, 0.0);
            figures.risk_added.resize(if has_short_term { rows } else { 0 }, 0.0);
        }
    }

    /// By lane, and none without a valuation date.
    fn positions_of<N: Number>(&self, places: &[usize]) -> Vec<Position> {
        if self.positions.is_empty() {
            Vec::new()
        } else {
            Block::<N>::padded(places.iter().map(|&place| self.positions[place]))
        }
    }
}

impl Work for Valuing<'_, '_> {
    fn on_short_term(&mut self, place: usize, policy: &Policy) -> Result<(), Unvalued> {
        let (unearned, now) = (Unearned(self.scenarios.model), self.positions.get(place).copied());
        self.fill_gaps();
        unearned.append(policy, now, self.figures)?;
        self.valued.push(place);
        if let Some((future, now)) = self.future.as_mut().zip(now) {
            future.of_short_term(&unearned, policy, FlowLane { lane: 0, place, now });
        }
        Ok(())
    }

    fn on_frames(
        &mut self,
        places: &[usize],
        policies: &[Policy],
        positions: &[Position],
        contracts: &[Contract],
    ) -> bool {
        let (model, figures) = (self.scenarios.model, &mut *self.figures);
        add_net(model, policies, contracts, positions, figures);
        if model.has_expenses() {
            let premiums =
                policies.iter().zip(contracts).map(|(policy, own)| policy.total_sum_assured() * own.gross_premium());
            figures.gross_premium.extend(premiums);
        }
        if let Some(terminal) = &mut figures.terminal {
            policies
                .iter()
                .zip(contracts)
                .for_each(|(policy, own)| self.years.add_terminal(model, policy, own, terminal));
        }
        for (scenario, shocked) in figures.shocked.iter_mut().enumerate() {
            add_shocked(self.shocked, scenario, policies, contracts, positions, shocked);
        }
        self.valued.extend(places);
        !positions.is_empty() && (model.has_gpv() || self.future.is_some())
    }

    fn on_plans<N: Number>(&mut self, places: &[usize], block: &Block<N>, contracts: &[Contract]) {
        let (basis, now) = (OnFrames::new(&block.policies, contracts), self.positions_of::<N>(places));
        let (lanes, has_future) = (Vec::from_iter(0..block.used), self.future.is_some());
        let look_ahead: LookAhead<N> = &mut |projection, _| {
            let Some(future) = &mut self.future else { return };
            future.of_block(
                (block, &basis),
                projection,
                NetRunOff::OnFrames(self.years, contracts),
                (places, &lanes),
                &now,
            );
        };
        let projector = Projector::new(block, &basis, &now, &now);
        let scenarios =
            gross::by_scenario(block, projector, &self.scenarios.shocks, &now, has_future.then_some(look_ahead));
        for (scenario, gpv) in scenarios.iter().enumerate() {
            gpv.append(block.model, &lanes, self.figures.of_scenario(scenario));
        }
    }

    fn on_sheet<N: Number>(&mut self, places: &[usize], priced: Priced<N>) -> Faults {
        let (block, now, shocks) = (&priced.block, self.positions_of::<N>(places), &self.scenarios.shocks);
        let (model, has_future) = (block.model, self.future.is_some() && !now.is_empty());
        let sound_lanes = |of_gpv: &Faults| {
            Vec::from_iter((0..block.used).filter(|&lane| priced.faults.of(lane).or(of_gpv.of(lane)).is_none()))
        };
        let reserves = SheetReserves::of_net_methods(&priced);
        let look_ahead: LookAhead<N> = &mut |projection, faults| {
            let Some(future) = &mut self.future else { return };
            future.of_block(
                (block, &priced),
                projection,
                NetRunOff::OnSheet(&priced, &reserves),
                (places, &sound_lanes(faults)),
                &now,
            );
        };
        let projector = Projector::new(block, &priced, &now, &now);
        let scenarios = gross::by_scenario(block, projector, shocks, &now, has_future.then_some(look_ahead));
        let mut faults = priced.faults.clone();
        scenarios.iter().take(1).for_each(|gpv| faults.merge(&gpv.faults));
        let lanes = sound_lanes(&faults);

        self.fill_gaps();
        self.valued.extend(lanes.iter().map(|&lane| places[lane]));
        self.watch.inspect(|watch| watch.look_at_promises(block, &priced.promises, &lanes));
        let figures = &mut *self.figures;
        append_net(&priced, &priced, &reserves, &lanes, &now, figures);
        if model.has_expenses() {
            figures
                .gross_premium
                .extend(lanes.iter().map(|&lane| block.policies[lane].count * priced.lane(lane).gross_premium()));
        }
        figures.terminal.iter_mut().for_each(|terminal| append_terminal(&priced, &reserves, &lanes, terminal));
        for (scenario, shocked) in (1..).zip(&mut figures.shocked) {
            let (first, net) = (shocked.figures.rows(), priced.under(shocks[scenario]));
            let past =
                append_net(&priced, &net, &SheetReserves::of_net_methods(&net), &lanes, &now, &mut shocked.figures);
            shocked.past.extend(past);
            let why = |lane: usize| net.faults.of(lane).or_else(|| scenarios.get(scenario)?.faults.of(lane)).cloned();
            shocked.refused.extend((first..).zip(&lanes).filter_map(|(row, &lane)| Some((row, why(lane)?))));
        }
        for (scenario, gpv) in scenarios.iter().enumerate() {
            gpv.append(model, &lanes, figures.of_scenario(scenario));
        }
        faults
    }
}

/// `net` is `base` under a shock. Returns the rows of which that leaves nobody alive by the valuation date.
fn append_net<N: Number>(
    base: &Priced<N>,
    net: &Priced<N>,
    reserves: &[SheetReserves<N>],
    lanes: &[usize],
    now: &[Position],
    figures: &mut Figures,
) -> Vec<usize> {
    let (model, mut past) = (base.block.model, Vec::new());
    for &lane in lanes {
        let (policy, row) = (base.block.policies[lane], figures.rows());
        figures.sum_assured.push(policy.total_sum_assured());
        figures.net_premium.push(policy.count * net.lane(lane).net_premium());
        let Some(&now) = now.get(lane) else { continue };
        let (state, month) = (usize::from(policy.state), LaneMonth { lane, month: now.months as usize });
        if model.floor == Floor::SurrenderValue {
            figures.surrender_values.push(policy.count * base.promises.surrender_value(state, month));
        }
        let is_past = month.month >= net.sheet.until(lane, state);
        past.extend(is_past.then_some(row));
        let columns = figures.reserves.iter_mut().zip(&model.methods).filter(|(_, method)| **method != Method::Gpv);
        for ((column, _), reserves) in columns.zip(reserves) {
            let reserve = if is_past {
                death_benefit(base, state, month)
            } else {
                reserves.at(lane, state, model.interim_of(policy), now)
            };
            column.push(policy.count * reserve);
        }
    }
    past
}

fn death_benefit<N: Number>(priced: &Priced<N>, state: usize, month: LaneMonth) -> f64 {
    let mut events =
        priced.block.product().formulas().states[state].events.iter().zip(&priced.promises.states[state].events);
    events.find(|(rules, _)| rules.decrement.is_death()).map_or(0.0, |(_, death)| death.own.pay.at(month))
}

fn append_terminal<N: Number>(
    priced: &Priced<N>,
    reserves: &[SheetReserves<N>],
    lanes: &[usize],
    terminal: &mut TerminalReserves,
) {
    let is_held = |state: usize| lanes.iter().any(|&lane| usize::from(priced.block.policies[lane].state) == state);
    let in_state =
        |state: usize| reserves.iter().filter(|_| is_held(state)).map(|own| own.at_anniversaries(state)).collect();
    let by_state: Vec<Vec<Monthly<N>>> = (0..priced.sheet.states.len()).map(in_state).collect();
    for &lane in lanes {
        let (policy, floor) = (priced.block.policies[lane], priced.block.model.floor);
        let (state, until) = (usize::from(policy.state), priced.sheet.until(lane, policy.state.into()));
        let least = |month: usize| match floor == Floor::SurrenderValue && (1..until).contains(&month) {
            true => policy.count * priced.promises.surrender_value(state, LaneMonth { lane, month: month - 1 }),
            false => 0.0,
        };
        for (column, reserves) in terminal.columns.iter_mut().zip(&by_state[state]) {
            let reserve = |year: usize| {
                floor.raise(policy.count * reserves.at(LaneMonth { lane, month: year }), least(12 * year))
            };
            column.extend((0..until / 12 + 1).map(reserve));
        }
        terminal.years.push(until as u32 / 12 + 1);
    }
}
