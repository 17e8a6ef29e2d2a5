//! The totals that run into the future: the run-off by year, and cash flows by month.

use std::iter::zip;
use std::ops::Range;

use super::period_sums::{PeriodSums, VECTOR};
use super::running::{CellSums, check_size};
use crate::actuarial::cashflow::{CashFlows, FlowKind};
use crate::actuarial::engine::{Engine, Figures, RunOff};
use crate::actuarial::model::Model;
use crate::basis::calendar::{Clock, Position};
use crate::error::Result;
use crate::fast::lanes::wide;
use crate::product::policy::Policy;

/// A run-off year holds the policies expected in force without lapses, the same under `gpv`, then each reserve.
pub const RUN_OFF_COUNTS: usize = 2;
/// A cash flow month holds each kind of flow, then their present value.
pub const FLOW_WIDTH: usize = FlowKind::PRESENT_VALUE + 1;

#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub run_off: bool,
    pub cash_flows: bool,
    pub timeline: bool,
}

impl Wanted {
    pub fn any(self) -> bool {
        self.run_off || self.cash_flows || self.timeline
    }
}

/// One batch's series, laid out as in [`CellSums`].
pub struct Series<'a> {
    wanted: Wanted,
    clock: &'a Clock,
    run_offs: Vec<PeriodSums>,
    cash_flows: Vec<PeriodSums>,
    currencies: &'a [String],
    /// For those currencies that a valued row has.
    timelines: Vec<Option<PeriodSums>>,
    size: usize,
    /// The latest policy's.
    run_off: RunOff,
    flows: CashFlows,
    outgo: Vec<f64>,
    timeline: Vec<f64>,
}

impl<'a> Series<'a> {
    pub fn new(wanted: Wanted, clock: &'a Clock, cells: usize, currencies: &'a [String], model: &Model) -> Self {
        let by_cell = |is_wanted: bool, width| vec![PeriodSums::new(width); if is_wanted { cells } else { 0 }];
        Self {
            wanted,
            clock,
            run_offs: by_cell(wanted.run_off, RUN_OFF_COUNTS + model.methods.len()),
            cash_flows: by_cell(wanted.cash_flows, FLOW_WIDTH),
            currencies,
            timelines: vec![None; currencies.len()],
            size: 0,
            run_off: RunOff { reserves: vec![Vec::new(); model.methods.len()], ..RunOff::default() },
            flows: CashFlows::default(),
            outgo: Vec::new(),
            timeline: Vec::new(),
        }
    }

    /// `row` is the policy's place in `figures`.
    pub fn add(
        &mut self,
        engine: &mut dyn Engine,
        policy: &Policy,
        position: Position,
        (cell, currency): (usize, usize),
        row: usize,
        figures: &mut Figures,
    ) -> Result<()> {
        let Self { wanted, run_off, flows, .. } = self;
        run_off.columns().for_each(Vec::clear);
        flows.start(position.months as usize);
        let has_flows = wanted.cash_flows || wanted.timeline;
        engine.forecast_row(
            policy,
            position,
            wanted.run_off.then_some(run_off),
            has_flows.then_some(flows),
            row,
            figures,
        );
        if wanted.run_off {
            let years = run_off.policies.len().max(run_off.policies_under_gpv.len());
            self.size += self.run_offs[cell].add(years, run_off.columns().map(|column| &column[..]));
        }
        if has_flows {
            let now = position.months as usize - flows.first_month;
            let months = now..flows.boundaries().max(now);
            flows.reach(flows.first_month + now);
            flows.columns.iter_mut().for_each(|column| column.extend_from_slice(&[0.0; VECTOR]));
            if self.wanted.timeline {
                self.add_timeline(currency, months.clone(), position.fraction);
            }
            if self.wanted.cash_flows && !months.is_empty() {
                self.add_cash_flows(cell, months, self.clock.began_last_month(policy.issue));
            }
        }
        check_size(self.size)
    }

    /// `months` are the places of the flows, from the start of the policy's current month to its last payment.
    fn add_cash_flows(&mut self, cell: usize, months: Range<usize>, began_last_month: bool) {
        let first = months.start + usize::from(began_last_month);
        // What is still to be paid for a month that began earlier falls into the valuation date's own.
        for column in self.flows.columns.iter_mut().filter(|column| began_last_month && column[months.start] != 0.0) {
            column[first] += column[months.start];
        }
        let count = (months.end - first).max(1);
        let columns = self.flows.columns.iter().map(|column| &column[first..][..count.next_multiple_of(VECTOR)]);
        self.size += self.cash_flows[cell].add(count, columns);
    }

    fn add_timeline(&mut self, currency: usize, months: Range<usize>, fraction: f64) {
        let Self { flows, outgo, timeline, .. } = self;
        let count = months.len().next_multiple_of(VECTOR);
        let [premiums, claims, maturities, surrenders, commission, expenses, survival, _] =
            flows.columns.each_ref().map(|column| &column[months.start..][..count]);
        timeline.clear();
        timeline.resize(count, 0.0);
        outgo.resize(count, 0.0);
        wide(
            #[inline(always)]
            || {
                let benefits = zip(zip(maturities, surrenders), survival).map(|((a, b), c)| a + b + c);
                let costs = zip(zip(commission, expenses), premiums).map(|((a, b), premium)| a + b - premium);
                let paid_with_the_rest = f64::from(!flows.are_claims_spread);
                for ((outgo, claim), (benefits, costs)) in zip(zip(&mut *outgo, claims), zip(benefits, costs)) {
                    *outgo = benefits + costs + paid_with_the_rest * claim;
                }
                share_out(outgo, fraction, timeline);
                if flows.are_claims_spread {
                    share_out(claims, fraction + 0.5, timeline);
                }
            },
        );
        let sums = self.timelines[currency].get_or_insert_with(|| PeriodSums::new(1));
        self.size += sums.add(months.len(), [&self.timeline[..]]);
    }

    pub fn finish(self, sums: &mut CellSums) {
        sums.run_off = self.run_offs.into_iter().map(PeriodSums::into_rows).collect();
        sums.cash_flows = self.cash_flows.into_iter().map(PeriodSums::into_rows).collect();
        let timelines = self.currencies.iter().zip(self.timelines);
        sums.timelines = timelines.filter_map(|(currency, sums)| Some((currency.clone(), sums?.into_rows()))).collect();
    }
}

/// Adds flows that are each paid `early` months before their place, but not before now. One that falls between two of the
/// simulation's dates is shared between them, which keeps its mean time.
#[inline(always)]
fn share_out(flows: &[f64], early: f64, timeline: &mut [f64]) {
    let (now, later) = flows.split_at(flows.len().min(early as usize + 1));
    let Some(first) = timeline.first_mut() else { return };
    let part = early - (early as usize) as f64;
    *first += now.iter().sum::<f64>() + part * later.first().unwrap_or(&0.0);
    let (Some(last), [_, timeline @ ..]) = (later.last(), timeline) else { return };
    for ((sum, flow), next) in timeline.iter_mut().zip(later).zip(&later[1..]) {
        *sum += (1.0 - part) * flow + part * next;
    }
    timeline[later.len() - 1] += (1.0 - part) * last;
}
