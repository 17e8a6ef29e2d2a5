//! The totals that run into the future: the run-off by year, and cash flows by month.

use super::sum::Sum;
use super::totals::{Sums, check_size};
use super::values::Valuer;
use crate::actuarial::calendar::{Clock, Position};
use crate::actuarial::cashflow::{Flow, FlowKind};
use crate::actuarial::method::Method;
use crate::actuarial::policy::Policy;
use crate::error::Result;

/// A run-off year holds the policies expected in force without lapses, the same under `gpv`, then each reserve.
pub const RUN_OFF_COUNTS: usize = 2;
/// A cash flow month holds each kind of flow, then their present value.
pub const FLOW_WIDTH: usize = FlowKind::COLUMNS.len() + 1;

#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub run_off: bool,
    pub cash_flows: bool,
    pub timeline: bool,
}

/// Adds one batch's policies to its series.
pub struct Series<'a> {
    pub wanted: Wanted,
    pub clock: &'a Clock,
    pub sums: &'a mut Sums,
    pub size: usize,
}

/// The `width` sums of period `index`, which are made if need be.
#[inline]
fn period<'s>(series: &'s mut Vec<Sum>, index: usize, width: usize, size: &mut usize) -> &'s mut [Sum] {
    let end = (index + 1) * width;
    if series.len() < end {
        *size += end - series.len();
        series.resize(end, Sum::default());
    }
    &mut series[end - width..end]
}

impl Series<'_> {
    pub fn add(
        &mut self,
        valuer: &mut Valuer,
        policy: &Policy,
        position: Position,
        cell: usize,
        currency: &str,
    ) -> Result<()> {
        let Self { wanted, clock, sums, size } = self;
        let (model, amount) = (valuer.model, policy.total_sum_assured());
        let Ok(contract) = valuer.pricer.price(policy) else { return Ok(()) };
        let projection = model.assumptions(policy).and_then(|_| {
            valuer.terms.fill(model, policy, &contract, position.months as u32);
            valuer.with_margins.project(policy, &valuer.terms, position)
        });

        if wanted.run_off {
            let (series, width) = (&mut sums.run_off[cell], RUN_OFF_COUNTS + model.methods.len());
            let net = model.methods.iter().enumerate().filter(|(_, method)| **method != Method::Gpv);
            let incomes: Vec<_> = net.map(|(slot, &method)| (RUN_OFF_COUNTS + slot, contract.income(method))).collect();
            for (year, (position, survivors)) in contract.run_off(position).enumerate() {
                let (sums, bracket) = (period(series, year, width, size), contract.bracket(model.interim, position));
                sums[0].add(policy.count * survivors);
                for (slot, income) in &incomes {
                    sums[*slot]
                        .add(survivors * model.floor.of_policy(amount * contract.interim_reserve(income, &bracket)));
                }
            }
            if let (Some(projection), Some(slot)) = (&projection, model.gpv_slot()) {
                for (year, (in_force, reserve)) in projection.run_off().enumerate() {
                    let sums = period(series, year, width, size);
                    sums[1].add(policy.count * in_force);
                    sums[RUN_OFF_COUNTS + slot].add(in_force * model.floor.of_policy(policy.count * reserve));
                }
            }
        }

        if wanted.cash_flows || wanted.timeline {
            if wanted.timeline && !sums.timelines.contains_key(currency) {
                sums.timelines.insert(currency.into(), Vec::new());
            }
            let (mut months, mut timeline) = (sums.cash_flows.get_mut(cell), sums.timelines.get_mut(currency));
            let first_month = position.months as u32 + u32::from(clock.began_last_month(policy.issue));
            let record = |flow: Flow| {
                if flow.amount == 0.0 {
                    return;
                }
                if let Some(months) = &mut months {
                    let sums = period(months, flow.month.saturating_sub(first_month) as usize, FLOW_WIDTH, size);
                    sums[flow.kind as usize].add(flow.amount);
                    sums[FLOW_WIDTH - 1].add(flow.kind.sign() * flow.present_value);
                }
                if let Some(timeline) = &mut timeline {
                    // A flow between two of the simulation's dates is shared between them, which keeps its mean time.
                    let time = (f64::from(flow.month) - 0.5 * f64::from(flow.spread) - position.in_months()).max(0.0);
                    let (before, outgo) = (time as usize, flow.kind.sign() * flow.amount);
                    let later = time - before as f64;
                    period(timeline, before + 1, 1, size)[0].add(outgo * later);
                    timeline[before].add(outgo * (1.0 - later));
                }
            };
            match &projection {
                Some(projection) => projection.cash_flows(policy.count, record),
                None => contract.net_cash_flows(position, amount, record),
            }
        }
        check_size(*size)
    }
}
