//! Each policy's expected cash flows and run-off, from the sheets that valued it.

use crate::actuarial::block::Block;
use crate::actuarial::figures::RunOff;
use crate::actuarial::forward::{Start, each_year};
use crate::actuarial::method::Method;
use crate::actuarial::model::Floor;
use crate::actuarial::net::NetSheet;
use crate::actuarial::pricing::Priced;
use crate::actuarial::projection::Projection;
use crate::actuarial::reserve::{NetBasis, Reserves, SheetReserves};
use crate::actuarial::unearned::Unearned;
use crate::basis::calendar::Position;
use crate::commutation::contract::Contract;
use crate::commutation::years::Years;
use crate::monthly::LaneMonth;
use crate::number::{LANES, Number};
use crate::product::policy::Policy;
use crate::product::promises::{ACTIVE, Promises};
use crate::valuation::totals::series::{FlowLane, Series};

/// Where the run-off of the net premium methods comes from.
pub enum NetRunOff<'r, 'a, N> {
    OnFrames(&'r mut Years, &'r [Contract<'r>]),
    /// With each method's reserves.
    OnSheet(&'r Priced<'a, N>, &'r [SheetReserves<'r, 'a, N>]),
}

pub struct Future<'s> {
    series: &'s mut Series,
    /// Working space, by lane.
    run_offs: Vec<RunOff>,
}

impl<'s> Future<'s> {
    pub fn new(series: &'s mut Series) -> Self {
        Self { series, run_offs: vec![RunOff::default(); LANES] }
    }

    pub fn of_short_term(&mut self, unearned: &Unearned, policy: &Policy, own: FlowLane) {
        self.series.add_cash_flows(&unearned.cash_flows(policy, own.now), &[own]);
        if self.series.wanted.run_off {
            self.run_offs[0].clear(unearned.0);
            unearned.add_run_off(policy, own.now, &mut self.run_offs[0]);
            self.series.add_run_off(own.place, &mut self.run_offs[0]);
        }
    }

    /// The cash flows are those of `gpv` with margins, or without it those of the net premium basis.
    pub fn of_block<N: Number>(
        &mut self,
        (block, basis): (&Block<N>, &dyn NetBasis<N>),
        projection: Option<&Projection<N>>,
        net: NetRunOff<N>,
        (places, lanes): (&[usize], &[usize]),
        now: &[Position],
    ) {
        let start = |(policy, &now): (&&Policy, _)| Start { state: policy.state.into(), now, policies: policy.count };
        let starts: Vec<Start> = block.policies.iter().zip(now).take(block.used).map(start).collect();
        if self.series.wanted.cash_flows || self.series.wanted.timeline {
            let flows = projection.map(|projection| projection.cash_flows(&starts)).unwrap_or_else(|| {
                let first = now.iter().map(|now| now.months as usize).min().unwrap_or(0);
                let benefits = NetSheet::of_benefits(block, basis, first);
                benefits.with_income(&*basis.reserves(Method::Prospective), first..usize::MAX).cash_flows(&starts)
            });
            let lanes: Vec<_> =
                lanes.iter().map(|&lane| FlowLane { lane, place: places[lane], now: now[lane] }).collect();
            self.series.add_cash_flows(&flows, &lanes);
        }
        if self.series.wanted.run_off {
            let ahead = Ahead { block, lanes, now };
            self.run_offs.iter_mut().for_each(|own| own.clear(block.model));
            ahead.on_the_basis(net, &starts, &mut self.run_offs);
            projection.inspect(|projection| ahead.under_gpv(projection, &starts, &mut self.run_offs));
            lanes.iter().for_each(|&lane| self.series.add_run_off(places[lane], &mut self.run_offs[lane]));
        }
    }
}

/// The lanes that have been valued, and where each stands now.
struct Ahead<'y, N> {
    block: &'y Block<'y, N>,
    lanes: &'y [usize],
    now: &'y [Position],
}

impl<N: Number> Ahead<'_, N> {
    fn on_the_basis(&self, net: NetRunOff<N>, starts: &[Start], run_offs: &mut [RunOff]) {
        let (model, policies) = (self.block.model, &self.block.policies);
        match net {
            NetRunOff::OnFrames(years, contracts) => {
                for &lane in self.lanes {
                    years.add_run_off(model, policies[lane], &contracts[lane], self.now[lane], &mut run_offs[lane]);
                }
            }
            NetRunOff::OnSheet(priced, reserves) => each_year(&priced.sheet, starts, &mut |year, in_states| {
                for (lane, then) in self.in_force(&priced.promises, year) {
                    let (interim, run_off) = (model.interim_of(policies[lane]), &mut run_offs[lane]);
                    run_off.policies.push(in_states.iter().map(|policies| policies.lane(lane)).sum());
                    let columns =
                        run_off.reserves.iter_mut().zip(&model.methods).filter(|(_, method)| **method != Method::Gpv);
                    for ((column, _), reserves) in columns.zip(reserves) {
                        let reserve = |state: usize| reserves.at(lane, state, interim, then);
                        column.push(self.expected(&priced.promises, (lane, then), in_states, reserve));
                    }
                }
            }),
        }
    }

    fn under_gpv(&self, projection: &Projection<N>, starts: &[Start], run_offs: &mut [RunOff]) {
        let (Some(slot), mut reader) = (self.block.model.gpv_slot(), projection.reader(1)) else { return };
        each_year(&projection.sheet, starts, &mut |year, in_states| {
            let reserves = reader.reserves(self.now, 12 * year as i32);
            for (lane, then) in self.in_force(&projection.promises, year) {
                let reserve =
                    self.expected(&projection.promises, (lane, then), in_states, |state| reserves[state].lane(lane));
                run_offs[lane].policies_under_gpv.push(in_states.iter().map(|policies| policies.lane(lane)).sum());
                run_offs[lane].reserves[slot].push(reserve);
            }
        });
    }

    /// Those whose cover lasts so many years more, and where each stands then.
    fn in_force(&self, promises: &Promises<N>, years: usize) -> impl Iterator<Item = (usize, Position)> {
        let then = self.lanes.iter().map(move |&lane| (lane, self.now[lane].later(12 * years as i32)));
        then.filter(|(lane, then)| f64::from(then.months) < promises.states[ACTIVE].until.lane(*lane))
    }

    /// The reserve of the `policies` in each state, after any floor on the policy.
    fn expected(
        &self,
        promises: &Promises<N>,
        (lane, then): (usize, Position),
        policies: &[N],
        reserve: impl Fn(usize) -> f64,
    ) -> f64 {
        let (floor, row) = (self.block.model.floor, LaneMonth { lane, month: then.months as usize });
        let least =
            |state: usize| if floor == Floor::SurrenderValue { promises.surrender_value(state, row) } else { 0.0 };
        let possible =
            policies.iter().map(|policies| policies.lane(lane)).enumerate().filter(|(_, policies)| *policies > 0.0);
        possible.fold(0.0, |total, (state, policies)| total + policies * floor.raise(reserve(state), least(state)))
    }
}
