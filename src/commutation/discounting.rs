//! Everything about a policy year that depends on interest alone.
//!
//! Deaths are uniform within a year and the rate is constant, so any monthly commutation value is the year's opening
//! `D` times a factor from here, less its death rate times another. That lets a frame hold one row a year.

use std::rc::Rc;

use crate::actuarial::rules::discount::average_discount;
use crate::basis::interest::Interest;
use crate::basis::mortality::YEARS;
use crate::product::plan::ClaimTiming;
use crate::product::policy::Frequency;

/// Values at the start of one policy year, indexed by the month within it.
#[derive(Clone, Debug)]
pub struct YearFactors {
    pub discount: [f64; 13],
    /// The instalments due from that month on, if nobody dies.
    pub instalments: [f64; 13],
    /// What they lose for each unit of the year's death rate.
    pub instalments_lost: [f64; 13],
    /// One claim for a death in that month.
    pub claim: [f64; 12],
    /// The claims from that month on, for each unit of the year's death rate.
    pub claims: [f64; 13],
}

impl YearFactors {
    fn new(rate: f64, frequency: Frequency, timing: ClaimTiming) -> Self {
        let discount: [f64; 13] = std::array::from_fn(|month| (1.0 + rate).powf(-(month as f64) / 12.0));
        let claim = std::array::from_fn(|month| match timing {
            ClaimTiming::Immediately => average_discount(discount[month], discount[month + 1]),
            _ => discount[timing.paid_at(month as u32) as usize],
        });
        let mut year = Self { discount, claim, instalments: [0.0; 13], instalments_lost: [0.0; 13], claims: [0.0; 13] };
        for month in (0..12).rev() {
            let instalment = frequency.share_due(month as u32) * discount[month];
            year.instalments[month] = year.instalments[month + 1] + instalment;
            year.instalments_lost[month] = year.instalments_lost[month + 1] + instalment * month as f64 / 12.0;
            year.claims[month] = year.claims[month + 1] + claim[month] / 12.0;
        }
        year
    }

    /// By policy year, up to the year from which the rate no longer changes.
    pub fn by_year(interest: &Interest, shift: f64, frequency: Frequency, timing: ClaimTiming) -> Rc<[Self]> {
        let mut rates: Vec<f64> = (0..YEARS).map(|year| interest.rate(year) + shift).collect();
        while matches!(rates[..], [.., before, last] if before == last) {
            rates.pop();
        }
        rates.into_iter().map(|rate| Self::new(rate, frequency, timing)).collect()
    }
}

/// Whether negative rates make distant payments outweigh near ones enough to cost precision.
pub fn grows(interest: &Interest, shift: f64) -> bool {
    (0..YEARS).map(|year| 1.0 / (1.0 + (interest.rate(year) + shift).min(0.0))).product::<f64>() > 100.0
}
