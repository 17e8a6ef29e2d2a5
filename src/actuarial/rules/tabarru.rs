//! The participants' risk fund of sharia business: it pays the risk claims, and is paid the tabarru'.

use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::Sheet;
use crate::monthly::monthly;
use crate::number::Number;
use crate::product::gpv_formulas::StateAmounts;
use crate::product::promises::Promises;

/// The same chances as the `whole` sheet, with only that fund's payments.
pub fn risk_fund<N: Number>(whole: &Sheet<N>, promises: &Promises<N>, amounts: &[StateAmounts<N>]) -> Sheet<N> {
    let mut sheet = whole.with_only(|kind| kind == PaymentKind::Claim);
    for (state, own) in sheet.states.iter_mut().zip(amounts) {
        state.at_start.add(PaymentKind::Premium, &own.tabarru);
    }
    // An event that ends the policy is first paid from the policy's own fund.
    for event in sheet.events.iter_mut().flatten().filter(|event| event.then.is_none()) {
        let Some(fund) = promises.fund.as_ref().map(|fund| &fund.at_month_ends) else { break };
        let pay = &promises.states[event.from].events[event.place].own.pay;
        event
            .pays
            .add(PaymentKind::Claim, &monthly!(pay.months(), |month| pay.at(month).at_most(fund.at(month)) * -1.0));
    }
    sheet
}
