//! Each policy's expected cash flows and run-off, from the sheets that valued it.

use super::priced_block::{PricedBlock, Pricing};
use crate::actuarial::figures::RunOff;
use crate::actuarial::floor::{Floor, Parts, Side};
use crate::actuarial::forward::{Start, each_year};
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::net::NetSheet;
use crate::actuarial::pricing::Priced;
use crate::actuarial::projection::Projection;
use crate::actuarial::reserve::SheetReserves;
use crate::actuarial::sheet::Sheet;
use crate::actuarial::unearned::Unearned;
use crate::actuarial::unvalued::Faults;
use crate::basis::calendar::Position;
use crate::commutation::years::Years;
use crate::monthly::{LaneMonth, Rows};
use crate::number::{LANES, Number};
use crate::product::policy::Policy;
use crate::product::promises::ACTIVE;
use crate::valuation::totals::series::{FlowLane, Series};

pub struct Future<'s> {
    series: &'s mut Series,
    /// Working space: by lane, and for a plan.
    run_offs: Vec<RunOff>,
    years: Years,
}

impl<'s> Future<'s> {
    pub fn new(series: &'s mut Series) -> Self {
        Self { series, run_offs: vec![RunOff::default(); LANES], years: Years::new() }
    }

    pub fn of_short_term(&mut self, unearned: &Unearned, policy: &Policy, own: FlowLane) {
        self.series.add_cash_flows(&unearned.cash_flows(policy, own.now), &[own], true);
        if self.series.wanted.run_off {
            self.run_offs[0].clear(unearned.0);
            unearned.add_run_off(policy, own.now, &mut self.run_offs[0]);
            self.series.add_run_off(own.place, &self.run_offs[0]);
        }
    }

    /// The cash flows are those of `gpv` with margins, or without it those of the net premium basis. A block that was
    /// priced on its sheet has each net premium method's `reserves`.
    pub fn of_block<N: Number>(
        &mut self,
        priced: &PricedBlock<N>,
        reserves: &[SheetReserves<N>],
        gpv: Option<&Projection<N>>,
        faults: &Faults,
    ) {
        let (PricedBlock { block, places, now, .. }, lanes) = (priced, &priced.sound_lanes(faults));
        let start = |lane| Start { state: block.state(lane), now: now[lane], policies: block.policies[lane].count };
        let starts: Vec<Start> = (0..block.used).map(start).collect();
        if self.series.wanted.cash_flows || self.series.wanted.timeline {
            let flows = gpv.map(|projection| projection.cash_flows(&starts)).unwrap_or_else(|| {
                let (basis, first) = (priced.basis(), priced.first_month());
                let benefits = NetSheet::of_benefits(block, basis, first);
                benefits.with_income(&*basis.reserves(Method::Prospective), first..usize::MAX).cash_flows(&starts)
            });
            let flow_lane = |&lane: &usize| FlowLane { lane, place: places[lane], now: now[lane] };
            // A fund would move with each path of the simulation, and these flows cannot.
            self.series.add_cash_flows(
                &flows,
                &lanes.iter().map(flow_lane).collect::<Vec<_>>(),
                !block.product().has_fund(),
            );
        }
        if self.series.wanted.run_off {
            let ahead = Ahead { model: block.model, starts: &starts, lanes, now };
            self.run_offs.iter_mut().for_each(|own| own.clear(block.model));
            match &priced.pricing {
                Pricing::OnFrames(frames) => lanes.iter().for_each(|&lane| {
                    self.years.add_run_off(block.model, frames.lanes[lane], now[lane], &mut self.run_offs[lane])
                }),
                Pricing::OnSheet(priced) => ahead.on_the_basis(priced, reserves, &mut self.run_offs),
                Pricing::WithFund(_) => {}
            }
            gpv.inspect(|projection| ahead.under_gpv(projection, block.product().has_tabarru(), &mut self.run_offs));
            for &lane in lanes {
                if let Some(slot) = block.model.gpv_slot().filter(|_| block.product().has_fund()) {
                    self.run_offs[lane].hold_gpv_under_every_method(slot);
                }
                self.series.add_run_off(places[lane], &self.run_offs[lane]);
            }
        }
    }
}

/// The lanes that have been valued, and where each stands now.
struct Ahead<'y> {
    model: &'y Model,
    starts: &'y [Start],
    lanes: &'y [usize],
    now: &'y [Position],
}

impl Ahead<'_> {
    fn on_the_basis<N: Number>(&self, priced: &Priced<N>, reserves: &[SheetReserves<N>], run_offs: &mut [RunOff]) {
        let (interim, floor) = (self.model.interim_of(priced.block.policies[0]), self.model.floor);
        let expected = Expected::new(&priced.sheet, self.starts);
        let in_states = |own| Vec::from_iter((0..expected.states).map(|state| SheetReserves::in_state(own, state)));
        let reserves: Vec<_> = reserves.iter().map(in_states).collect();
        for &lane in self.lanes {
            let RunOff { policies, reserves: columns, .. } = &mut run_offs[lane];
            policies.extend(expected.in_all_states(lane));
            for ((column, _), reserves) in self.model.net_columns(columns).zip(&reserves) {
                column.resize(policies.len(), 0.0);
                for (state, reserves) in reserves.iter().enumerate() {
                    for (year, policies) in expected.in_state(lane, state) {
                        let then = self.now[lane].later(12 * year as i32);
                        let mut reserve = reserves.at(lane, interim, then);
                        if floor.is_on_policies() {
                            let value = priced.promises.surrender_value(state, month_of(lane, then));
                            reserve = floor.raise(reserve, &Parts::of_surrender_value(value));
                        }
                        column[year] += policies * reserve;
                    }
                }
            }
        }
    }

    fn under_gpv<N: Number>(&self, projection: &Projection<N>, has_tabarru: bool, run_offs: &mut [RunOff]) {
        let (Some(slot), floor) = (self.model.gpv_slot(), self.model.floor) else { return };
        let expected = Expected::new(&projection.sheet, self.starts);
        let by_year = |projection: &Projection<N>| {
            let (mut reader, mut all) = (projection.reader::<1>(), Rows::to_be_written(expected.policies.len()));
            for (in_states, year) in all.chunks_mut(expected.states).zip(0..) {
                in_states.copy_from_slice(reader.reserves(self.now, 12 * year).as_flattened());
            }
            all
        };
        let reserves = by_year(projection);
        let tabarru = (has_tabarru && floor != Floor::None).then(|| by_year(&projection.of_tabarru()));
        let mut all_parts = Vec::new();
        for &lane in self.lanes {
            let run_off = &mut run_offs[lane];
            run_off.policies_under_gpv.extend(expected.in_all_states(lane));
            let (years, column) = (run_off.policies_under_gpv.len(), &mut run_off.reserves[slot]);
            column.resize(years, 0.0);
            all_parts.resize(if floor == Floor::Product { years } else { 0 }, Parts::default());
            for state in 0..expected.states {
                for (year, policies) in expected.in_state(lane, state) {
                    let of = |all: &[N]| all[year * expected.states + state].lane(lane);
                    let mut reserve = of(&reserves);
                    if floor != Floor::None {
                        let row = month_of(lane, self.now[lane].later(12 * year as i32));
                        let parts = projection.parts(state, row, tabarru.as_deref().map_or(0.0, of));
                        reserve = floor.raise(reserve, &parts);
                        if let Some(all) = all_parts.get_mut(year) {
                            *all = Parts::each(|part| all[part] + policies * parts[part]);
                        }
                    }
                    column[year] += policies * reserve;
                }
            }
            all_parts.drain(..).enumerate().for_each(|(year, parts)| run_off.push_parts(Side::Gpv, year, &parts));
        }
    }
}

fn month_of(lane: usize, position: Position) -> LaneMonth {
    LaneMonth { lane, month: position.months as usize }
}

/// The policies that are expected in each state, now and on the same day of each later year.
struct Expected<'e, N> {
    /// By year and state.
    policies: Rows<N>,
    states: usize,
    starts: &'e [Start],
    ends: N,
}

impl<'e, N: Number> Expected<'e, N> {
    fn new(sheet: &Sheet<N>, starts: &'e [Start]) -> Self {
        Self {
            policies: each_year(sheet, starts),
            states: sheet.states.len(),
            starts,
            ends: sheet.states[ACTIVE].until,
        }
    }

    /// By state, for each year in which a lane's cover lasts.
    fn years(&self, lane: usize) -> impl Iterator<Item = &[N]> {
        let months_left = (self.ends.lane(lane) as usize).saturating_sub(self.starts[lane].now.months as usize);
        self.policies.chunks_exact(self.states).take(months_left.div_ceil(12))
    }

    fn in_all_states(&self, lane: usize) -> impl Iterator<Item = f64> {
        self.years(lane).map(move |in_states| in_states.iter().map(|policies| policies.lane(lane)).sum())
    }

    /// Each year in which any are in the state, and how many.
    fn in_state(&self, lane: usize, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let policies = self.years(lane).map(move |in_states| in_states[state].lane(lane));
        policies.enumerate().filter(|&(_, policies)| policies > 0.0)
    }
}
