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
use crate::actuarial::reserve::{Reserves, SheetReserves};
use crate::actuarial::sheet::Sheet;
use crate::actuarial::unearned::Unearned;
use crate::actuarial::unvalued::Faults;
use crate::basis::calendar::Position;
use crate::commutation::years::Years;
use crate::monthly::LaneMonth;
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
        let interim = self.model.interim_of(priced.block.policies[0]);
        each_year(&priced.sheet, self.starts, &mut |year, in_states| {
            for (lane, then) in self.in_force(&priced.sheet, year) {
                run_offs[lane].policies.push(in_states.iter().map(|policies| policies.lane(lane)).sum());
                for ((column, _), reserves) in self.model.net_columns(&mut run_offs[lane].reserves).zip(reserves) {
                    let reserve = |state: usize| reserves.at(lane, state, interim, then);
                    let row = LaneMonth { lane, month: then.months as usize };
                    let parts = |state: usize| Parts::of_surrender_value(priced.promises.surrender_value(state, row));
                    column.push(self.expected(lane, in_states, reserve, parts).0);
                }
            }
        });
    }

    fn under_gpv<N: Number>(&self, projection: &Projection<N>, has_tabarru: bool, run_offs: &mut [RunOff]) {
        let (Some(slot), mut reader) = (self.model.gpv_slot(), projection.reader(1)) else { return };
        let of_tabarru = (has_tabarru && self.model.floor != Floor::None).then(|| projection.of_tabarru());
        let mut of_tabarru = of_tabarru.as_ref().map(|own| own.reader(1));
        each_year(&projection.sheet, self.starts, &mut |year, in_states| {
            let reserves = reader.reserves(self.now, 12 * year as i32);
            let tabarru = of_tabarru.as_mut().map(|reader| reader.reserves(self.now, 12 * year as i32));
            for (lane, then) in self.in_force(&projection.sheet, year) {
                let row = LaneMonth { lane, month: then.months as usize };
                let parts =
                    |state: usize| projection.parts(state, row, tabarru.map_or(0.0, |own| own[state].lane(lane)));
                let (reserve, parts) = self.expected(lane, in_states, |state| reserves[state].lane(lane), parts);
                run_offs[lane].policies_under_gpv.push(in_states.iter().map(|policies| policies.lane(lane)).sum());
                run_offs[lane].reserves[slot].push(reserve);
                parts.inspect(|parts| run_offs[lane].push_parts(Side::Gpv, year, parts));
            }
        });
    }

    /// Those whose cover lasts so many years more, and where each stands then.
    fn in_force<N: Number>(&self, sheet: &Sheet<N>, years: usize) -> impl Iterator<Item = (usize, Position)> {
        let then = self.lanes.iter().map(move |&lane| (lane, self.now[lane].later(12 * years as i32)));
        then.filter(|(lane, then)| f64::from(then.months) < sheet.states[ACTIVE].until.lane(*lane))
    }

    /// The reserve of the `policies` in each state, after any floor on the policy. For a floor on the product, its
    /// parts come with it.
    #[inline(always)]
    fn expected<N: Number>(
        &self,
        lane: usize,
        policies: &[N],
        reserve: impl Fn(usize) -> f64,
        parts: impl Fn(usize) -> Parts,
    ) -> (f64, Option<Parts>) {
        let floor = self.model.floor;
        let possible = policies.iter().map(|policies| policies.lane(lane)).enumerate().filter(|(_, own)| *own > 0.0);
        let floored =
            |state| if floor.is_on_policies() { floor.raise(reserve(state), &parts(state)) } else { reserve(state) };
        let add_parts = |all: Parts, (state, policies): (usize, f64)| {
            let own = parts(state);
            Parts::each(|part| all[part] + policies * own[part])
        };
        let all_parts = (floor == Floor::Product).then(|| possible.clone().fold(Parts::default(), add_parts));
        (possible.fold(0.0, |total, (state, policies)| total + policies * floored(state)), all_parts)
    }
}
