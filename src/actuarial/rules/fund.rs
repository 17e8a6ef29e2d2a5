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
use crate::product::promises::Promises;

/// Each fund has its `value` at its lane's start. `discount` is the scenario's own, to each lane's origin.
pub fn market<N: Number>(
    block: &Block<N>,
    assumptions: &Assumptions,
    shock: Shock,
    [starts, origins]: [&[Position]; 2],
    Discount { v, .. }: &Discount<N>,
) -> Market<N> {
    let now = N::each(|lane| f64::from(starts[lane].months));
    let v_now = N::each(|lane| assumptions.discount.discount(origins[lane].until(starts[lane]), shock.interest_shift));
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
        let in_the_state = |amounts: &Monthly<N>| match promised.until == fund.runs_out {
            true => amounts.clone(),
            false => {
                monthly!(amounts.months(), |month| N::month(month).is_below(promised.until).then(amounts.at(month)))
            }
        };
        state.at_start.add(PaymentKind::Survival, &in_the_state(&fund.withdrawn));
        state.for_the_month.add(PaymentKind::Gain, &in_the_state(&fund.gain));
        let left = fund.runs_out.is_below(promised.lasts).then(fund.left);
        let months = fund.runs_out.earliest()..fund.runs_out.latest() + 1;
        state
            .at_start
            .add(PaymentKind::Surrender, &monthly!(months, |month| N::month(month).is(fund.runs_out).then(left)));
        // Where what falls due on a day is unpaid, a policy that runs out on that day is still in force.
        state.until = promised.lasts.at_most(state.until + N::ONE - market.due_is_paid);
    }
}
