//! The cash flows and the run-off of a simple product, in one pass over its policy years.
//!
//! As in [`super::simple_reserve`], no month needs a division. The policies at the start of month `m` are a scale times
//! `12 − slope·m`, and its deaths are that scale times `top`.
use std::iter::zip;

use super::projection::Projection;
use crate::actuarial::cashflow::{CashFlows, FlowKind};
use crate::actuarial::engine::RunOff;
use crate::actuarial::model::Model;
use crate::fast::forecast::{Expected, ExpectedYear};
use crate::fast::lanes::wide;
use crate::fast::trail::YearlyPoint;
use crate::fast::year::{MONTHS, NOTHING, Twelve, in_year, months_before, twelve};
use crate::product::plan::ClaimTiming;
use crate::product::policy::Policy;
use crate::product::sheet::ACTIVE;

/// One policy year of a row.
struct YearAhead {
    expected: ExpectedYear,
    /// The policies at each month's start, and the deaths among them.
    opening: Twelve,
    deaths: Twelve,
}

impl Projection<'_> {
    pub(super) fn forecast_simply(
        &self,
        model: &Model,
        policy: &Policy,
        run_off: Option<&mut RunOff>,
        mut flows: Option<&mut CashFlows>,
        points: &mut Vec<YearlyPoint>,
    ) {
        let (Self { recursion, outgo, origin, .. }, spread) = (self, self.outgo.set.assumptions.deaths);
        let (active, first, end) = (&recursion.sheet.states[ACTIVE], origin.months as usize, recursion.sheet.span.rows);
        let (now, first_deaths) = (first % 12, policy.count * spread.left(self.dying_in(first), origin.fraction));
        let rates = &recursion.chain.rates[recursion.chain.moves().in_order[0].decrement];
        // On this scale, a whole month's deaths leave as many as the rest of the first month does. The sum is written so
        // that it keeps its digits when the year's rate is nearly 1.
        let (top, slope) = (rates[first / 12].top[0], rates[first / 12].slope[0]);
        let first_survivors = surviving(top, slope) * (12.0 * (1.0 - slope) + slope * MONTHS[11 - now]);
        let mut scale = if first_survivors > 0.0 { (policy.count - first_deaths) / first_survivors } else { 0.0 };
        points.clear();
        wide(
            #[inline(always)]
            || {
                let mut maturing = 0.0;
                if let Some(flows) = flows.as_deref_mut() {
                    self.open_columns(flows);
                }
                for (year, rate) in rates[..end.div_ceil(12)].iter().enumerate().skip(first / 12) {
                    let (expected, top, slope) = (outgo.expected(ACTIVE, active, year), rate.top[0], rate.slope[0]);

                    let mut going_on = twelve(|month| surviving(top, slope) * (1.0 - expected.lapse[month]));
                    if year == first / 12 {
                        going_on = twelve(|month| if month < now { 1.0 } else { going_on[month] });
                    }
                    let scales = carry_through(&going_on, &mut scale);
                    scale *= 1.0 - slope;
                    let mut opening = twelve(|month| scales[month] * (12.0 - slope * MONTHS[month]));
                    let mut deaths = twelve(|month| scales[month] * top);
                    if year == first / 12 {
                        opening = twelve(|month| if month == now { policy.count } else { opening[month] });
                        deaths = twelve(|month| if month == now { first_deaths } else { deaths[month] });
                    }
                    let ahead = YearAhead { expected, opening, deaths };
                    if let Some(flows) = flows.as_deref_mut() {
                        self.append_year(year, &ahead, flows);
                    }
                    if year == (end - 1) / 12 {
                        maturing = ahead.opening[(end - 1) % 12] - ahead.deaths[(end - 1) % 12];
                    }
                    points.push(YearlyPoint { opening: ahead.opening[now], lapse: ahead.expected.lapse[now] });
                }
                if let Some(flows) = flows {
                    self.close_columns(maturing * active.maturity, flows);
                }
            },
        );
        if let (Some(run_off), Some(slot)) = (run_off, model.gpv_slot()) {
            let (policies, reserves) = (&mut run_off.policies_under_gpv, &mut run_off.reserves[slot]);
            policies.resize((end - first).div_ceil(12), 0.0);
            reserves.resize(policies.len(), 0.0);
            self.fill_run_off(model, policy, points, policies, reserves);
        }
    }

    #[inline(always)]
    fn dying_in(&self, month: usize) -> f64 {
        self.recursion.move_in::<1>(0, month / 12).rate.monthly(month % 12)[0]
    }

    #[inline(never)]
    fn fill_run_off(
        &self,
        model: &Model,
        policy: &Policy,
        points: &[YearlyPoint],
        policies: &mut [f64],
        reserves: &mut [f64],
    ) {
        let (sheet, spread, product) = (self.recursion.sheet, self.outgo.set.assumptions.deaths, model.product(policy));
        let (first, fraction, pay) =
            (self.origin.months as usize, self.origin.fraction, &sheet.states[ACTIVE].events[0].pay);
        // The run-off allows differently from the cash flows for the part of the first month that has gone.
        let outliving = 1.0 - spread.between(self.dying_in(first), fraction, 1.0);
        let rescale =
            if outliving > 0.0 { outliving / (1.0 - spread.left(self.dying_in(first), fraction)) } else { 0.0 };
        for (year, (&YearlyPoint { opening, lapse }, (in_force, held))) in
            zip(points, zip(policies, reserves)).enumerate()
        {
            let month = first + 12 * year;
            let dying = self.dying_in(month);
            let share = if month == first { 1.0 } else { rescale * (1.0 - spread.between(dying, 0.0, fraction)) };
            let reserve = self.reserve_from(ACTIVE, month, || {
                let left = spread.left(dying, fraction);
                (left * pay[month], (1.0 - left) * self.at_end(ACTIVE, month, lapse))
            });
            let reserve = model.floor.raise(reserve, product.own_surrender_value(sheet, ACTIVE, month));
            *in_force = opening * share;
            *held = if *in_force > 0.0 { *in_force * reserve } else { 0.0 };
        }
    }

    /// What is paid at a month's end stands one place later than what is paid at its start.
    #[inline(always)]
    fn open_columns(&self, flows: &mut CashFlows) {
        flows.are_claims_spread = self.outgo.timing == ClaimTiming::Immediately;
        flows.columns[FlowKind::Surrender as usize].push(0.0);
        if self.outgo.timing != ClaimTiming::StartOfMonth {
            flows.columns[FlowKind::Claim as usize].push(0.0);
        }
    }

    #[inline(always)]
    fn append_year(&self, year: usize, YearAhead { expected, opening, deaths }: &YearAhead, flows: &mut CashFlows) {
        let (sheet, first) = (self.recursion.sheet, self.origin.months as usize);
        let (active, first_due) =
            (&sheet.states[ACTIVE], first + usize::from(!self.outgo.set.is_unpaid_at(self.origin)));
        let is_whole = first_due <= 12 * year && 12 * year + 12 <= sheet.span.rows;
        let only_from = |first: usize, amounts: Twelve| match is_whole {
            true => amounts,
            false => {
                let months = months_before(first, year)..months_before(sheet.span.rows, year);
                twelve(|month| if months.contains(&month) { amounts[month] } else { 0.0 })
            }
        };
        let at_start = |amounts: &Twelve| only_from(first_due, twelve(|month| opening[month] * amounts[month]));
        let at_end =
            |amounts: &Twelve| only_from(first, twelve(|month| (opening[month] - deaths[month]) * amounts[month]));
        let [premiums, claims, _, surrenders, commission, expenses, survival, _] = &mut flows.columns;
        premiums.extend_from_slice(&at_start(&expected.premium));
        commission.extend_from_slice(&at_start(&expected.commission));
        expenses.extend_from_slice(&at_start(&expected.expenses));
        let values = active.surrender.as_ref().map_or(NOTHING, |values| in_year(values, year));
        surrenders.extend_from_slice(&at_end(&twelve(|month| expected.lapse[month] * values[month])));
        let pay = in_year(&active.events[0].pay, year);
        let arising = only_from(first, twelve(|month| deaths[month] * pay[month]));
        claims.extend_from_slice(&as_paid(arising, self.outgo.timing));
        if self.recursion.chain.moves().has_survival_benefits {
            let (early, late) = (at_start(in_year(&active.income, year)), at_end(in_year(&active.survival, year)));
            let carried = survival.pop().unwrap_or(0.0);
            survival.extend(twelve(|month| early[month] + if month == 0 { carried } else { late[month - 1] }));
            survival.push(late[11]);
        }
    }

    /// Adds the maturity, and then the present value of everything.
    #[inline(always)]
    fn close_columns(&self, maturity: f64, flows: &mut CashFlows) {
        let (start, end) = (flows.first_month, self.recursion.sheet.span.rows);
        let boundaries = end.next_multiple_of(12) - start + 1;
        let [kinds @ .., present_value] = &mut flows.columns;
        kinds.iter_mut().for_each(|column| column.resize(boundaries, 0.0));
        kinds[FlowKind::Maturity as usize][end - start] = maturity;
        let [premiums, claims, maturities, surrenders, commission, expenses, survival] =
            kinds.each_ref().map(|column| &column[..boundaries]);
        let (v, average) = self.outgo.discounts(start);
        let benefits = zip(zip(maturities, surrenders), survival).map(|((a, b), c)| a + b + c);
        let costs = zip(zip(commission, expenses), premiums).map(|((a, b), premium)| a + b - premium);
        present_value.extend(zip(zip(benefits, costs), v).map(|((benefits, costs), v)| (benefits + costs) * v));
        let (late, v) = if flows.are_claims_spread { (1, average) } else { (0, v) };
        for (value, (claim, v)) in zip(&mut present_value[late..], zip(&claims[late..], v)) {
            *value += claim * v;
        }
    }
}

/// What a month's deaths leave of the scale. Uniform deaths are all in the falling `12 − slope·m`.
#[inline(always)]
fn surviving(top: f64, slope: f64) -> f64 {
    if slope > 0.0 { 1.0 } else { 1.0 - top * (1.0 / 12.0) }
}

/// The scale at the start of each month. It works in three runs of four, so that no step waits for eleven others.
#[inline(always)]
fn carry_through(going_on: &Twelve, scale: &mut f64) -> Twelve {
    let run = |first: usize| {
        let [a, b, c, d] = [going_on[first], going_on[first + 1], going_on[first + 2], going_on[first + 3]];
        [1.0, a, a * b, a * b * c, a * b * (c * d)]
    };
    let runs = [run(0), run(4), run(8)];
    let starts = [*scale, *scale * runs[0][4], *scale * (runs[0][4] * runs[1][4])];
    *scale = starts[2] * runs[2][4];
    twelve(|month| starts[month / 4] * runs[month / 4][month % 4])
}

/// Moves each claim to the last month of the period at whose end it is paid.
#[inline(always)]
fn as_paid(arising: Twelve, timing: ClaimTiming) -> Twelve {
    let quarter = |first: usize| arising[first] + arising[first + 1] + arising[first + 2];
    let ([a, b, c, d], none) = ([quarter(0), quarter(3), quarter(6), quarter(9)], 0.0);
    let [a, b, c, d] = match timing {
        ClaimTiming::EndOfYear => [none, none, none, (a + b) + (c + d)],
        ClaimTiming::EndOfHalfYear => [none, a + b, none, c + d],
        ClaimTiming::EndOfQuarter => [a, b, c, d],
        ClaimTiming::EndOfMonth | ClaimTiming::StartOfMonth | ClaimTiming::Immediately => return arising,
    };
    [none, none, a, none, none, b, none, none, c, none, none, d]
}
