//! What depends only on the time since the origin. Policies that stand at the same point of their month share it.

use super::shocked::ShockedSet;
use crate::actuarial::discount::average_discount;
use crate::fast::lanes::Lanes;

/// How many months before the origin's a policy year can start.
pub const LEAD: usize = 11;

/// Each at a policy's month boundaries, from [`LEAD`] before the origin's month.
#[derive(Default)]
pub struct Timeline {
    pub discount: Vec<Lanes>,
    /// Over the month that starts there. Filled only for claims that are paid at once.
    pub average_discount: Vec<Lanes>,
    pub inflation: Vec<f64>,
    /// The first lane of each again, close together.
    pub first_discount: Vec<f64>,
    pub first_average_discount: Vec<f64>,
    /// In the first lane, at the same point of each month as the origin.
    pub same_point_discount: Vec<f64>,
}

impl Timeline {
    /// `fraction` is how much of its month had run at the origin.
    #[inline]
    pub fn extend_to(&mut self, last: usize, needs_averages: bool, fraction: f64, set: &ShockedSet) {
        let (curve, inflation) = (&set.assumptions.discount, set.assumptions.expenses.inflation);
        for place in self.discount.len()..=last {
            let months = place as f64 - LEAD as f64;
            self.discount.push(set.interest_shift.map_distinct(|shift| curve.discount(months - fraction, shift)));
            self.first_discount.push(self.discount[place][0]);
            self.inflation.push((1.0 + inflation).powf((months - fraction) / 12.0));
            self.same_point_discount.push(curve.discount(months, set.interest_shift[0]));
        }
        for place in self.average_discount.len()..if needs_averages { last } else { 0 } {
            let (start, end) = (self.discount[place], self.discount[place + 1]);
            let ratio = |ratio: f64| average_discount(1.0, ratio);
            self.average_discount.push(start * (end / start).map_distinct(ratio));
            self.first_average_discount.push(self.average_discount[place][0]);
        }
    }
}
