//! The cash flows of the net premium basis.

use super::contract::Contract;
use crate::actuarial::cashflow::{Flow, FlowKind};
use crate::basis::calendar::Position;

impl Contract<'_> {
    /// Expected benefits and net premiums after `position`, for a sum assured of `amount`.
    ///
    /// The exact reserve blends the two month boundaries around the date. The flows are blended in the same way, so
    /// their present values add up to that reserve.
    #[inline]
    pub fn net_cash_flows(&self, position: Position, amount: f64, mut emit: impl FnMut(Flow)) {
        let first = position.months as u32;
        let mut in_force = amount * (1.0 - position.fraction);
        let mut discounted = in_force;
        for month in first..self.cover_months {
            let premium = self.net_premium * self.frequency.share_due(month);
            if month > first && month < self.premium_months && premium != 0.0 {
                emit(Flow::new(FlowKind::Premium, month, in_force * premium, discounted * premium));
            }
            let rates = self.month_rates(month);
            let cost = rates.death * rates.cover;
            let timing = self.product.death_benefit_paid;
            emit(Flow::claim(timing, month, in_force * cost, discounted * cost * rates.claim_discount));
            in_force *= 1.0 - rates.death;
            discounted *= (1.0 - rates.death) * rates.discount;
            if month == first {
                in_force += amount * position.fraction;
                discounted += amount * position.fraction;
            }
        }
        emit(Flow::new(FlowKind::Maturity, self.cover_months, in_force * self.maturity, discounted * self.maturity));
    }
}
