//! Values policies at the valuation date, on their own basis and under each sensitivity.

use super::blocks::Work;
use super::future::Future;
use super::gross::{self, Gpv};
use super::priced_block::{PricedBlock, Pricing};
use super::scenarios::Scenarios;
use crate::actuarial::block::Block;
use crate::actuarial::figures::{Figures, Refused, TerminalReserves};
use crate::actuarial::floor::{Floor, Parts, Side};
use crate::actuarial::method::AtIssue;
use crate::actuarial::pricing::Priced;
use crate::actuarial::projection::Projection;
use crate::actuarial::reserve::{Reserves, SheetReserves};
use crate::actuarial::unearned::Unearned;
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::commutation::figures::{Plans, add_net, add_shocked};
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
    /// Puts the rows back in the order of their places. A plan may have been `refused` after its row was appended.
    pub fn finish(self, places: usize, refused: &[Refused]) {
        for scenario in (0..self.scenarios.shocks.len()).filter(|_| !self.positions.is_empty()) {
            self.figures.of_scenario(scenario).fill_gaps(self.scenarios.model, scenario == 0);
        }
        let mut rows = vec![usize::MAX; places];
        self.valued.iter().enumerate().for_each(|(row, &place)| rows[place] = row);
        refused.iter().for_each(|&(place, _)| rows[place] = usize::MAX);
        rows.retain(|&row| row != usize::MAX);
        self.figures.reorder(&rows);
    }
}

impl Work for Valuing<'_, '_> {
    fn on_short_term(&mut self, place: usize, policy: &Policy) -> Result<(), Unvalued> {
        let (unearned, now) = (Unearned(self.scenarios.model), self.positions.get(place).copied());
        unearned.append(policy, now, self.figures)?;
        self.valued.push(place);
        if let Some((future, now)) = self.future.as_mut().zip(now) {
            future.of_short_term(&unearned, policy, FlowLane { lane: 0, place, now });
        }
        Ok(())
    }

    fn on_frames(&mut self, places: &[usize], plans: Plans) -> bool {
        let (model, figures) = (self.scenarios.model, &mut *self.figures);
        let rows = plans.policies.iter().zip(plans.contracts);
        add_net(model, plans, figures);
        if model.has_expenses() {
            let premiums = rows.clone().map(|(policy, own)| policy.total_sum_assured() * own.gross_premium());
            figures.gross_premium.extend(premiums);
        }
        if let Some(terminal) = &mut figures.terminal {
            rows.for_each(|row| self.years.add_terminal(model, row, terminal));
        }
        for (scenario, shocked) in figures.shocked.iter_mut().enumerate() {
            add_shocked(self.shocked, scenario, plans, shocked);
        }
        self.valued.extend(places);
        !plans.positions.is_empty() && (model.has_gpv() || self.future.is_some())
    }

    fn on_block<N: Number>(&mut self, priced: &PricedBlock<N>) -> Faults {
        let on_sheet = if let Pricing::OnSheet(own) = &priced.pricing { Some(&**own) } else { None };
        let reserves = on_sheet.map(SheetReserves::of_net_methods).unwrap_or_default();
        let look_ahead = self.future.as_mut().filter(|_| !priced.now.is_empty()).map(|future| {
            |gpv: Option<&Projection<N>>, faults: &Faults| future.of_block(priced, &reserves, gpv, faults)
        });
        let scenarios = gross::by_scenario(priced, &self.scenarios.shocks, look_ahead);
        let faults = scenarios.first().map(|gpv| gpv.faults.clone()).unwrap_or_default();
        let (block, is_on_frames) = (priced.block, matches!(priced.pricing, Pricing::OnFrames(_)));
        // The frames have appended a row for every lane.
        let lanes = if is_on_frames { (0..block.used).collect() } else { priced.sound_lanes(&faults) };
        self.valued.extend(lanes.iter().filter(|_| !is_on_frames).map(|&lane| priced.places[lane]));
        if let Some(base) = on_sheet {
            self.watch.inspect(|watch| watch.look_at_promises(block, &base.promises, &lanes));
            Valued { base, lanes: &lanes, now: &priced.now }.append(&reserves, self);
        }
        for (scenario, gpv) in scenarios.iter().enumerate() {
            let first = gpv.append(block, &lanes, self.figures.of_scenario(scenario));
            if block.product().has_fund() {
                append_as_net(block, &lanes, gpv, scenario == 0, self.figures.of_scenario(scenario));
            }
            if let Some(shocked) = scenario.checked_sub(1).map(|index| &mut self.figures.shocked[index]) {
                shocked
                    .refused
                    .extend((first..).zip(&lanes).filter_map(|(row, &lane)| Some((row, gpv.faults.of(lane)?.clone()))));
            }
        }
        faults
    }
}

/// A product with a fund holds its `gpv` under every method, and its premium is the one that is charged.
fn append_as_net<N: Number>(block: &Block<N>, lanes: &[usize], gpv: &Gpv<N>, is_base: bool, figures: &mut Figures) {
    for (lane, policy) in lanes.iter().map(|&lane| (lane, block.policies[lane])) {
        let premium = policy.count * policy.annual_premium.unwrap_or(0.0);
        figures.put_parts(Side::Net, figures.rows(), &gpv.parts.lane(lane).times(policy.count));
        figures.sum_assured.push(policy.total_sum_assured());
        figures.net_premium.push(premium);
        figures.gross_premium.extend((is_base && block.model.has_expenses()).then_some(premium));
        figures.terminal.iter_mut().for_each(|terminal| terminal.years.push(0));
        let columns = block.model.net_columns(&mut figures.reserves);
        columns.for_each(|(column, _)| column.push(policy.count * gpv.with_margins.lane(lane)));
    }
}

/// The lanes of a block that have been valued on their sheet.
struct Valued<'v, 'a, N> {
    base: &'v Priced<'a, N>,
    lanes: &'v [usize],
    now: &'v [Position],
}

impl<N: Number> Valued<'_, '_, N> {
    /// Appends all their figures but those of `gpv`.
    fn append(&self, reserves: &[SheetReserves<N>], Valuing { figures, scenarios, .. }: &mut Valuing) {
        let Self { base, lanes, .. } = *self;
        self.append_net(base, reserves, figures);
        if scenarios.model.has_expenses() {
            let premium = |&lane: &usize| base.block.policies[lane].count * base.lane(lane).gross_premium();
            figures.gross_premium.extend(lanes.iter().map(premium));
        }
        figures.terminal.iter_mut().for_each(|terminal| self.append_terminal(reserves, terminal));
        for (scenario, shocked) in (1..).zip(&mut figures.shocked) {
            let (first, net) = (shocked.figures.rows(), base.under(scenarios.shocks[scenario]));
            shocked.past.extend(self.append_net(&net, &SheetReserves::of_net_methods(&net), &mut shocked.figures));
            let why = |lane: usize| net.faults.of(lane).cloned();
            shocked.refused.extend((first..).zip(lanes).filter_map(|(row, &lane)| Some((row, why(lane)?))));
        }
    }

    /// `net` may be under a shock. Returns the rows of which that leaves nobody alive by the valuation date.
    fn append_net(&self, net: &Priced<N>, reserves: &[SheetReserves<N>], figures: &mut Figures) -> Vec<usize> {
        let (base, model, mut past) = (self.base, net.block.model, Vec::new());
        for &lane in self.lanes {
            let (policy, row) = (base.block.policies[lane], figures.rows());
            figures.sum_assured.push(policy.total_sum_assured());
            figures.net_premium.push(policy.count * net.lane(lane).net_premium());
            let Some(&now) = self.now.get(lane) else { continue };
            let (state, month) = (base.block.state(lane), LaneMonth { lane, month: now.months as usize });
            if model.floor == Floor::SurrenderValue {
                let value = policy.count * base.promises.surrender_value(state, month);
                figures.put_parts(Side::Net, row, &Parts::of_surrender_value(value));
            }
            let if_past = (month.month >= net.sheet.until(lane, state)).then(|| death_benefit(base, state, month));
            past.extend(if_past.map(|_| row));
            for ((column, _), reserves) in model.net_columns(&mut figures.reserves).zip(reserves) {
                let reserve = if_past.unwrap_or_else(|| reserves.at(lane, state, model.interim_of(policy), now));
                column.push(policy.count * reserve);
            }
        }
        past
    }

    fn append_terminal(&self, reserves: &[SheetReserves<N>], terminal: &mut TerminalReserves) {
        let Priced { block, sheet, promises, .. } = self.base;
        let is_held = |state: usize| self.lanes.iter().any(|&lane| block.state(lane) == state);
        let in_state =
            |state: usize| reserves.iter().filter(|_| is_held(state)).map(|own| own.at_anniversaries(state)).collect();
        let by_state: Vec<Vec<Monthly<N>>> = (0..sheet.states.len()).map(in_state).collect();
        for &lane in self.lanes {
            let (count, state, floor) = (block.policies[lane].count, block.state(lane), block.model.floor);
            let until = sheet.until(lane, state);
            let least = |month: usize| match floor == Floor::SurrenderValue && (1..until).contains(&month) {
                true => count * promises.surrender_value(state, LaneMonth { lane, month: month - 1 }),
                false => 0.0,
            };
            for (column, reserves) in terminal.columns.iter_mut().zip(&by_state[state]) {
                let reserve = |year: usize| count * reserves.at(LaneMonth { lane, month: year });
                column.extend(
                    (0..until / 12 + 1)
                        .map(|year| floor.raise(reserve(year), &Parts::of_surrender_value(least(12 * year)))),
                );
            }
            terminal.years.push(until as u32 / 12 + 1);
        }
    }
}

fn death_benefit<N: Number>(priced: &Priced<N>, state: usize, month: LaneMonth) -> f64 {
    let mut events =
        priced.block.product().formulas().states[state].events.iter().zip(&priced.promises.states[state].events);
    events.find(|(rules, _)| rules.decrement.is_death()).map_or(0.0, |(_, death)| death.own.pay.at(month))
}
