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

/// The fields of [`Month`], each for every month of the cover. `discount` has one more, for its end.
#[derive(Clone, Copy, Debug)]
pub struct Columns<'a> {
    pub premium: &'a [f64],
    pub commission: &'a [f64],
    pub expense: &'a [f64],
    pub discount: &'a [f64],
    pub death: &'a [f64],
    pub claim: &'a [f64],
    pub claim_discount: &'a [f64],
    pub lapse: &'a [f64],
    pub surrender: &'a [f64],
}

impl Columns<'_> {
    /// Works out each month's survivor value, backwards from the maturity.
    pub(super) fn accumulate(&self, maturity: f64, values: &mut Vec<f64>) {
        let count = self.death.len();
        let Self { premium, commission, expense, discount, death, claim, claim_discount, lapse, surrender } = *self;
        // First what each month adds by itself, which vectorises; then the chain, with as little in it as can be.
        values.clear();
        values.resize(2 * count, 0.0);
        let (survivor_value, own) = values.split_at_mut(count);
        let (premium, commission, expense, claim) =
            (&premium[..count], &commission[..count], &expense[..count], &claim[..count]);
        let (claim_discount, lapse, surrender, own) =
            (&claim_discount[..count], &lapse[..count], &surrender[..count], &mut own[..count]);
        let (at_start, at_end) = (&discount[..count], &discount[1..=count]);
        for month in 0..count {
            survivor_value[month] = lapse[month] * surrender[month] * at_end[month];
            own[month] = at_start[month] * (commission[month] + expense[month] - premium[month])
                + death[month] * claim[month] * claim_discount[month]
                + (1.0 - death[month]) * survivor_value[month];
        }
        let mut later = maturity * discount[count];
        for month in (0..count).rev() {
            let staying = 1.0 - lapse[month];
            survivor_value[month] += staying * later;
            later = own[month] + (1.0 - death[month]) * staying * later;
        }
        values.truncate(count);
    }
}

#[derive(Debug)]
pub struct Projection<'a> {
    pub assumptions: &'a Assumptions,
    pub interest_shift: f64,
    pub timing: ClaimTiming,
    pub origin: Position,
    pub first: u32,
    pub columns: Columns<'a>,
    pub survivor_value: &'a [f64],
    pub maturity: f64,
}

impl Projection<'_> {
    /// The month at which cover ends.
    pub fn end(&self) -> u32 {
        self.first + self.survivor_value.len() as u32
    }

    #[inline(always)]
    pub fn month(&self, month: u32) -> Month {
        let (columns, index) = (&self.columns, (month - self.first) as usize);
        Month {
            premium: columns.premium[index],
            commission: columns.commission[index],
            expense: columns.expense[index],
            discount: columns.discount[index],
            death: columns.death[index],
            claim: columns.claim[index],
            claim_discount: columns.claim_discount[index],
            lapse: columns.lapse[index],
            surrender: columns.surrender[index],
            survivor_value: self.survivor_value[index],
        }
    }

    pub fn discount(&self, position: Position) -> f64 {
        if position == self.origin {
            return 1.0;
        }
        let months = f64::from(position.months - self.origin.months) + (position.fraction - self.origin.fraction);
        self.assumptions.discount.discount(months, self.interest_shift)
    }

    /// The chance of dying between two points of a month, for a policy in force at the first.
    fn death_between(&self, month: &Month, from: f64, to: f64) -> f64 {
        match self.assumptions.deaths {
            _ if to - from == 1.0 => month.death,
            Deaths::Uniform => (to - from) * month.death / (1.0 - from * month.death),
            Deaths::ConstantForce => 1.0 - (1.0 - month.death).powf(to - from),
        }
    }

    /// The deaths that the reserve allows for in what is left of a month. With uniform deaths they are pro rata, as
    /// they are in the exact net premium reserve.
    pub fn deaths_left(&self, month: &Month, fraction: f64) -> f64 {
        match self.assumptions.deaths {
            Deaths::Uniform => (1.0 - fraction) * month.death,
            Deaths::ConstantForce => self.death_between(month, fraction, 1.0),
        }
    }

    /// Whether what falls due at the start of the current month is still to be paid.
    pub fn is_unpaid_at(&self, position: Position) -> bool {
        position.fraction == 0.0 && self.assumptions.due_on_valuation_date == DueToday::Unpaid
    }

    /// The value, in money of that time, of a policy in force at `position` that has paid what was due.
    pub fn paid_up_value(&self, position: Position) -> f64 {
        let month = &self.month(position.months as u32);
        month.value(self.deaths_left(month, position.fraction)) / self.discount(position)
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
        for (index, number) in (self.first..self.end()).enumerate() {
            let month = &self.month(number);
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
            let death = if index > 0 { month.death } else { self.deaths_left(month, self.origin.fraction) };
            let claims = in_force * death * month.claim;
            in_force *= 1.0 - death;
            pay(
                FlowKind::Surrender,
                number + 1,
                in_force * month.lapse * month.surrender,
                self.columns.discount[index + 1],
            );
            in_force *= 1.0 - month.lapse;
            emit(Flow::claim(self.timing, number, claims, claims * month.claim_discount));
        }
        let maturities = in_force * self.maturity;
        emit(Flow::new(
            FlowKind::Maturity,
            self.end(),
            maturities,
            maturities * self.columns.discount[self.survivor_value.len()],
        ));
    }

    /// For the origin and the same point of each later year: the chance of being in force, and the reserve.
    pub fn run_off(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let fraction = self.origin.fraction;
        let mut in_force = 1.0;
        (self.first..self.end()).step_by(12).enumerate().map(move |(year, start)| {
            if year > 0 {
                in_force *= 1.0 - self.death_between(&self.month(start), 0.0, fraction);
            }
            let now = in_force;
            for number in start..self.end().min(start + 12) {
                let month = &self.month(number);
                let from = if number == start { fraction } else { 0.0 };
                in_force *= (1.0 - self.death_between(month, from, 1.0)) * (1.0 - month.lapse);
            }
            (now, self.reserve(self.origin.later(12 * year as i32)))
        })
    }
}
