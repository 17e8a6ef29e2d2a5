//! Everything about a policy year that depends on interest alone.
//!
//! Deaths are uniform within a year and the rate is constant, so any monthly commutation value is the year's opening
//! `D` times a factor from here, less its death rate times another. That lets a frame hold one row a year.

use std::sync::OnceLock;

use crate::actuarial::discount::average_discount;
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
}

/// One basis's interest, shared by every thread.
#[derive(Debug)]
pub struct Discounting {
    /// By policy year, up to the year from which the rate no longer changes.
    rates: Vec<f64>,
    factors: [[OnceLock<Vec<YearFactors>>; ClaimTiming::COUNT]; Frequency::ALL.len()],
    /// Whether negative rates make distant payments outweigh near ones enough to cost precision.
    pub grows: bool,
}

impl Discounting {
    pub fn new(interest: &Interest, shift: f64) -> Self {
        let mut rates: Vec<f64> = (0..YEARS).map(|year| interest.rate(year) + shift).collect();
        let growth: f64 = rates.iter().map(|rate| 1.0 / (1.0 + rate.min(0.0))).product();
        while matches!(rates[..], [.., before, last] if before == last) {
            rates.pop();
        }
        Self { rates, factors: Default::default(), grows: growth > 100.0 }
    }

    /// The factors by policy year; the last go on.
    pub fn factors(&self, frequency: Frequency, timing: ClaimTiming) -> &[YearFactors] {
        self.factors[frequency as usize][timing as usize]
            .get_or_init(|| self.rates.iter().map(|&rate| YearFactors::new(rate, frequency, timing)).collect())
    }
}
