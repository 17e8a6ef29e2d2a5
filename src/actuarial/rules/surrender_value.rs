//! What `gpv` pays on a lapse in `active`, if the product does not say: a share of a net premium reserve.

use std::ops::Range;

use crate::actuarial::method::Method;
use crate::actuarial::reserve::NetBasis;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::paced::Paced;
use crate::product::promises::ACTIVE;

pub fn assumed_surrender_values<N: Number>(
    method: Method,
    shares: &Paced<N>,
    basis: &dyn NetBasis<N>,
    months: Range<usize>,
) -> Monthly<N> {
    // The forward methods are the same reserve, with fewer digits.
    let reserves = basis.reserves(if method.runs_forwards() { Method::Prospective } else { method });
    let ends = N::each(|lane| basis.spans()[lane].rows as f64);
    let at_month_starts = reserves.in_active(months.start + 1..ends.latest());
    // The basis's table may end before the one that `gpv` uses; its last value then goes on.
    let last_value = N::each(|lane| {
        let end = basis.spans()[lane].rows;
        shares.at(end - 1).lane(lane) * reserves.at_month(lane, ACTIVE, end).max(0.0)
    });
    monthly!(months, |month| {
        let paid = at_month_starts.at(month + 1).at_least(N::ZERO) * shares.at(month);
        N::month(month + 1).is_below(ends).pick(paid, last_value)
    })
}
