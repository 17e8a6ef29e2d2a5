//! A treaty, as the reinsurer sees it: it pays when the claim is paid, and is paid at the start of each month.

use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::Sheet;
use crate::number::Number;
use crate::product::gpv_formulas::StateAmounts;

/// The same chances as the `whole` sheet, with only the payments of the treaties that pass a test.
pub fn ceded<N: Number>(whole: &Sheet<N>, amounts: &[StateAmounts<N>], is_wanted: impl Fn(usize) -> bool) -> Sheet<N> {
    let mut sheet = whole.with_only(|_| false);
    for (state, own) in amounts.iter().enumerate() {
        for terms in own.treaties.iter().filter(|terms| is_wanted(terms.treaty)) {
            sheet.states[state].at_start.add(PaymentKind::Premium, &terms.premium);
            let event =
                sheet.events.iter_mut().flatten().find(|event| (event.from, event.place) == (state, terms.event));
            event.into_iter().for_each(|event| event.pays.add(PaymentKind::Claim, &terms.pays));
        }
    }
    sheet
}
