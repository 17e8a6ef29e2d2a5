//! Commission: a share of each premium, by policy year.

use crate::basis::by_year;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;

pub fn commission<N: Number>(rates: &[f64], premiums: &Monthly<N>) -> Monthly<N> {
    monthly!(premiums.months(), |month| premiums.at(month) * by_year(rates, month / 12))
}
