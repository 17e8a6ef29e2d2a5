//! Expected cash flows, and those of the net premium basis.

use super::calendar::Position;
use super::contract::Contract;
use super::plan::ClaimTiming;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowKind {
    Premium,
    Claim,
    Maturity,
    Surrender,
    Commission,
    Expense,
}

impl FlowKind {
    pub const COLUMNS: [&str; 6] = ["premiums", "claims", "maturities", "surrenders", "commission", "expenses"];

    /// 1 for outgo and −1 for income.
    #[inline]
    pub fn sign(self) -> f64 {
        if self == Self::Premium { -1.0 } else { 1.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub kind: FlowKind,
    /// The policy's month boundary at which it is paid, or by which it is paid if `spread`.
    pub month: u32,
    /// Whether it is paid evenly over the month before that boundary.
    pub spread: bool,
    pub amount: f64,
    pub present_value: f64,
}

impl Flow {
    #[inline]
    pub fn new(kind: FlowKind, month: u32, amount: f64, present_value: f64) -> Self {
        Self { kind, month, spread: false, amount, present_value }
    }

    #[inline]
    pub fn claim(timing: ClaimTiming, month_of_death: u32, amount: f64, present_value: f64) -> Self {
        let spread = timing == ClaimTiming::Immediately;
        Self { spread, ..Self::new(FlowKind::Claim, timing.paid_at(month_of_death), amount, present_value) }
    }
}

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
