//! Discount factors at the ends of calendar months, and the curve that a group locks in.

use std::ops::{RangeBounds, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::flows::{Amounts, Flows, Kind, Month};
use crate::basis::curve::Curve;

/// A spot curve, and the month at whose end it starts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DatedCurve {
    pub origin: Month,
    pub curve: Curve,
}

/// `X(t)` for some months. Only the ratio of two has a meaning.
#[derive(Clone, Debug)]
pub struct Factors {
    first: Month,
    all: Vec<f64>,
}

impl Factors {
    /// Before its origin, a curve has the rate of its first month.
    pub fn of(DatedCurve { origin, curve }: &DatedCurve, months: RangeInclusive<Month>) -> Self {
        let factor = |month: Month| match month - origin {
            ahead @ 0.. => curve.discount(ahead.into(), 0.0),
            before => curve.discount(1.0, 0.0).powi(before),
        };
        Self { first: *months.start(), all: months.map(factor).collect() }
    }

    pub fn at(&self, month: Month) -> f64 {
        self.from(month)[0]
    }

    pub fn from(&self, month: Month) -> &[f64] {
        &self.all[(month - self.first) as usize..]
    }
}

/// The curves at which a group's contracts were recognised, each with its share of `ln L` (B73).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LockedIn {
    /// `W`
    pub weight: f64,
    /// Each is a place among a close's curves.
    pub shares: Vec<(usize, f64)>,
}

impl LockedIn {
    pub fn on(curve: usize, weight: f64) -> Self {
        Self { weight, shares: vec![(curve, 1.0)] }
    }

    pub fn take_in(&mut self, curve: usize, weight: f64) {
        let total = self.weight + weight;
        if total != 0.0 {
            self.shares.iter_mut().for_each(|(_, share)| *share *= self.weight / total);
            match self.shares.iter_mut().find(|(own, _)| *own == curve) {
                Some((_, share)) => *share += weight / total,
                None => self.shares.push((curve, weight / total)),
            }
        }
        self.weight = total;
    }

    /// `curves` all have the same months.
    pub fn factors(&self, curves: &[Factors]) -> Factors {
        let Factors { first, all } = &curves[self.shares[0].0];
        let factor =
            |place: usize| self.shares.iter().map(|&(own, share)| curves[own].all[place].powf(share)).product();
        Factors { first: *first, all: (0..all.len()).map(factor).collect() }
    }
}

/// The company's accounting choices.
#[derive(Clone, Copy, Debug)]
pub struct Choices {
    /// Whether the risk adjustment is discounted (81).
    pub discounts_risk: bool,
    pub discounts_units: bool,
    /// Whether a change of rates goes to other comprehensive income (88(b)).
    pub has_oci: bool,
}

impl Choices {
    /// `PV_X`: what the flows of some months are worth `at` a time.
    pub fn value(self, flows: &Flows, months: impl RangeBounds<Month> + Clone, curve: &Factors, at: Month) -> Amounts {
        let (mut values, sums) =
            (flows.weighted(months.clone(), |time| curve.at(time) / curve.at(at)), flows.sum(months));
        for (kind, is_discounted) in [(Kind::Risk, self.discounts_risk), (Kind::Units, self.discounts_units)] {
            if !is_discounted {
                values[kind] = sums[kind];
            }
        }
        values
    }
}
