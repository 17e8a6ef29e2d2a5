//! Cash flows on the dates of the simulation.

use crate::actuarial::cash_flows::CashFlows;
use crate::actuarial::payment::PaymentKind;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;

/// A payment is made at most so many whole months before the simulation's date of its boundary.
pub const MOST_EARLY: usize = 2;

/// Outgo less income on the simulation's dates, which are whole months from now, when a `fraction` of the current one
/// has run. A payment that falls between two is shared between them, which keeps its mean time. The date of boundary
/// `j` is in row `j + MOST_EARLY`.
pub fn timeline<N: Number>(flows: &CashFlows<N>, fraction: N) -> Monthly<N> {
    let is_spread =
        |kind: PaymentKind| matches!(kind, PaymentKind::Claim | PaymentKind::ClaimExpense) && flows.are_claims_spread;
    let at_boundaries = flows.by_kind.iter().filter(|(kind, column)| !is_spread(*kind) && !column.is_empty());
    let at_boundaries: Vec<_> = at_boundaries.map(|(kind, column)| (kind.sign(), column.view())).collect();
    let [claims, their_expenses] = [PaymentKind::Claim, PaymentKind::ClaimExpense]
        .map(|kind| if is_spread(kind) { flows.by_kind[kind].clone() } else { Monthly::default() });
    // What is paid so many months early falls in these shares on its boundary's date and on each of the two before.
    let shares = |early: N| [0.0, 1.0, 2.0].map(|back| (N::ONE - (early - N::all(back)).size()).at_least(N::ZERO));
    let (shares, spread_shares) = (shares(fraction), shares(fraction + N::all(0.5)));
    let months = flows.present_value.months();
    monthly!(months.start..months.end + MOST_EARLY, &mut [N::ZERO; 2], |coming, month| {
        let (mut outgo, claims) = (N::ZERO, claims.at(month) + their_expenses.at(month));
        for &(sign, column) in &at_boundaries {
            outgo += column.at(month) * sign;
        }
        let complete = coming[0] + claims * spread_shares[2];
        *coming =
            [coming[1] + outgo * shares[1] + claims * spread_shares[1], outgo * shares[0] + claims * spread_shares[0]];
        complete
    })
}
