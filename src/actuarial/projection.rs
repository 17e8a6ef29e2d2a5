//! One policy's future under the gross premium valuation: its value at any time, and its expected cash flows.
//!
//! In each policy month, premiums, commission and expenses are paid at the start, deaths happen during it, and the
//! survivors may lapse at its end. Amounts are per policy, and discount factors are to the origin.

use super::calendar::Position;
use super::cashflow::{Flow, FlowKind};
use super::gpv::{Assumptions, Deaths, DueToday};
use super::plan::ClaimTiming;

#[derive(Clone, Copy, Debug)]
pub struct Month {
    pub premium: f64,
    pub commission: f64,
    pub expense: f64,
    /// For the month's start.
    pub discount: f64,
    pub death: f64,
    pub claim: f64,
    pub claim_discount: f64,
    pub lapse: f64,
    pub surrender: f64,
    /// The discounted value of a policy alive at the month's end, before lapses.
    pub survivor_value: f64,
}

impl Month {
    #[inline]
    pub fn opening_outgo(&self) -> f64 {
        self.commission + self.expense - self.premium
    }

    /// The discounted value of a policy that has a chance `death` of dying in what is left of the month.
    #[inline]
    fn value(&self, death: f64) -> f64 {
        death * self.claim * self.claim_discount + (1.0 - death) * self.survivor_value
    }
}

#[derive(Debug)]
pub struct Projection<'a> {
    pub assumptions: &'a Assumptions,
    pub interest_shift: f64,
    pub timing: ClaimTiming,
    pub origin: Position,
    pub first: u32,
    pub months: &'a [Month],
    pub maturity: f64,
    pub maturity_discount: f64,
}

impl Projection<'_> {
    /// Fills in each month's `survivor_value`, backwards from the discounted maturity.
    pub(super) fn accumulate(months: &mut [Month], maturity_value: f64) {
        let (mut later, mut later_discount) = (maturity_value, 0.0);
        for month in months.iter_mut().rev() {
            let (surrenders, staying) = (month.lapse * month.surrender * later_discount, 1.0 - month.lapse);
            month.survivor_value = surrenders + staying * later;
            // Arranged so that each month waits on the next for only one product and one sum.
            let own = month.discount * month.opening_outgo() + month.death * month.claim * month.claim_discount;
            later = (own + (1.0 - month.death) * surrenders) + (1.0 - month.death) * staying * later;
            later_discount = month.discount;
        }
    }

    /// The month at which cover ends.
    pub fn end(&self) -> u32 {
        self.first + self.months.len() as u32
    }

    #[inline]
    pub fn month(&self, month: u32) -> &Month {
        &self.months[(month - self.first) as usize]
    }

    pub fn discount(&self, position: Position) -> f64 {
        if position == self.origin {
            return 1.0;
        }
        let months = f64::from(position.months - self.origin.months) + (position.fraction - self.origin.fraction);
        self.assumptions.discount.discount(months, self.interest_shift)
    }

    /// The chance of dying between two points of a month, for a policy in force at the first.
    pub fn death_between(&self, month: &Month, from: f64, to: f64) -> f64 {
        match self.assumptions.deaths {
            _ if to - from == 1.0 => month.death,
            Deaths::Uniform => (to - from) * month.death / (1.0 - from * month.death),
            Deaths::ConstantForce => 1.0 - (1.0 - month.death).powf(to - from),
        }
    }

    /// Whether what falls due at the start of the current month is still to be paid.
    pub fn is_unpaid_at(&self, position: Position) -> bool {
        position.fraction == 0.0 && self.assumptions.due_on_valuation_date == DueToday::Unpaid
    }

    /// The value, in money of that time, of a policy in force at `position` that has paid what was due.
    pub fn paid_up_value(&self, position: Position) -> f64 {
        let month = self.month(position.months as u32);
        month.value(self.death_between(month, position.fraction, 1.0)) / self.discount(position)
    }

    /// The reserve of a policy in force at `position`, which must lie within the projection.
    pub fn reserve(&self, position: Position) -> f64 {
        let unpaid = if self.is_unpaid_at(position) { self.month(position.months as u32).opening_outgo() } else { 0.0 };
        self.paid_up_value(position) + unpaid
    }

    /// The expected cash flows of `count` policies in force at the origin.
    #[inline]
    pub fn cash_flows(&self, count: f64, mut emit: impl FnMut(Flow)) {
        let mut in_force = count;
        for (index, month) in self.months.iter().enumerate() {
            let number = self.first + index as u32;
            let mut pay = |kind, number, amount: f64, discount: f64| {
                if amount != 0.0 {
                    emit(Flow::new(kind, number, amount, amount * discount));
                }
            };
            if index > 0 || self.is_unpaid_at(self.origin) {
                pay(FlowKind::Premium, number, in_force * month.premium, month.discount);
                pay(FlowKind::Commission, number, in_force * month.commission, month.discount);
                pay(FlowKind::Expense, number, in_force * month.expense, month.discount);
            }
            let death = if index > 0 { month.death } else { self.death_between(month, self.origin.fraction, 1.0) };
            let claims = in_force * death * month.claim;
            in_force *= 1.0 - death;
            if let Some(next) = self.months.get(index + 1) {
                pay(FlowKind::Surrender, number + 1, in_force * month.lapse * month.surrender, next.discount);
            }
            in_force *= 1.0 - month.lapse;
            emit(Flow::claim(self.timing, number, claims, claims * month.claim_discount));
        }
        let maturities = in_force * self.maturity;
        emit(Flow::new(FlowKind::Maturity, self.end(), maturities, maturities * self.maturity_discount));
    }

    /// For the origin and the same point of each later year: the chance of being in force, and the reserve.
    pub fn run_off(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let fraction = self.origin.fraction;
        let mut in_force = 1.0;
        self.months.chunks(12).enumerate().map(move |(year, months)| {
            if year > 0 {
                in_force *= 1.0 - self.death_between(&months[0], 0.0, fraction);
            }
            let now = in_force;
            for (index, month) in months.iter().enumerate() {
                let from = if index == 0 { fraction } else { 0.0 };
                in_force *= (1.0 - self.death_between(month, from, 1.0)) * (1.0 - month.lapse);
            }
            (now, self.reserve(self.origin.later(12 * year as i32)))
        })
    }
}
