//! Commission: a share of each premium.

use super::InState;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::assumed::Assumption;

pub fn commission<N: Number>(InState { premiums, assumed, .. }: &InState<N>) -> Monthly<N> {
    let shares = &assumed[Assumption::Commission];
    monthly!(premiums.months(), |month| premiums.at(month) * shares.at(month))
}
