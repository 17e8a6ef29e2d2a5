//! A fund: the market that it meets, and what it pays beside the benefits. Its month is in [`crate::product::fund`].

use crate::actuarial::assumptions::{Assumptions, DueToday};
use crate::actuarial::block::Block;
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::{Discount, Sheet};
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::fund::Market;
use crate::product::promises::{FundPromises, Promises, StatePromises};

/// Each fund has its `value` at its lane's start. The discount is the scenario's own, and `v_now` is its factor at each start.
pub fn market<N: Number>(
    block: &Block<N>,
    assumptions: &Assumptions,
    shock: Shock,
    starts: &[Position],
    (Discount { v, .. }, v_now): (&Discount<N>, N),
) -> Market<N> {
    let now = N::each(|lane| f64::from(starts[lane].months));
    let is_unpaid = |lane: usize| starts[lane].fraction == 0.0 && assumptions.due_on_valuation_date == DueToday::Unpaid;
    Market {
        value_now: block.each(|policy| policy.fund_value()) * shock.fund_multiplier,
        month_now: now + N::ONE,
        share_left: N::each(|lane| 1.0 - starts[lane].fraction),
        due_is_paid: N::each(|lane| f64::from(!is_unpaid(lane))),
        growth: monthly!(0..v.months().end, |month| {
            let (at_start, at_end) = (N::month(month).is(now).pick(v_now, v.at(month)), v.at(month + 1));
            (now.is_at_most(N::month(month)) & N::ZERO.is_below(at_end)).pick(at_start / at_end, N::ONE)
        }),
    }
}

/// Withdrawals, the company's gain, and what is left when the fund runs out.
pub fn add_fund<N: Number>(sheet: &mut Sheet<N>, promises: &Promises<N>, market: Option<&Market<N>>) {
    let Some((fund, market)) = promises.fund.as_ref().zip(market) else { return };
    for (state, promised) in sheet.states.iter_mut().zip(&promises.states) {
        state.at_start.add(PaymentKind::Survival, &in_the_state(fund, promised, &fund.withdrawn));
        state.for_the_month.add(PaymentKind::Gain, &in_the_state(fund, promised, &fund.gain));
        let left = fund.runs_out.is_below(promised.lasts).then(fund.left);
        let months = fund.runs_out.earliest()..fund.runs_out.latest() + 1;
        state
            .at_start
            .add(PaymentKind::Surrender, &monthly!(months, |month| N::month(month).is(fund.runs_out).then(left)));
        // Where what falls due on a day is unpaid, a policy that runs out on that day is still in force.
        state.until = promised.lasts.at_most(state.until + N::ONE - market.due_is_paid);
    }
}

/// Some of a fund's `amounts`, for as long as a state lasts.
pub fn in_the_state<N: Number>(fund: &FundPromises<N>, state: &StatePromises<N>, amounts: &Monthly<N>) -> Monthly<N> {
    match state.until == fund.runs_out {
        true => amounts.clone(),
        false => monthly!(amounts.months(), |month| N::month(month).is_below(state.until).then(amounts.at(month))),
    }
}
