//! Why the reserve of a policy that stays in force changes between two dates.
//!
//! Every part comes from its own formula. None is the difference of two reserves, so their sum is a check.

use super::calendar::Position;
use super::contract::Contract;
use super::method::{Income, Method};
use super::projection::Projection;

/// Additions to the reserve; what is paid out of it is negative.
#[derive(Clone, Copy, Debug, Default)]
pub struct Roll {
    pub premiums: f64,
    pub expenses: f64,
    pub interest: f64,
    /// Expected deaths times the sum at risk.
    pub cost_of_cover: f64,
    /// Expected lapses times what they are paid beyond their reserve.
    pub surrenders: f64,
}

impl Roll {
    pub fn times(self, amount: f64) -> Self {
        Self {
            premiums: self.premiums * amount,
            expenses: self.expenses * amount,
            interest: self.interest * amount,
            cost_of_cover: self.cost_of_cover * amount,
            surrenders: self.surrenders * amount,
        }
    }
}

/// Each month before `end` that the period touches, with the points at which it enters and leaves that month.
fn parts(from: Position, to: Position, end: u32) -> impl Iterator<Item = (u32, f64, f64)> {
    (from.months as u32..end.min(to.months as u32 + 1)).map(move |month| {
        let enters = if month as i32 == from.months { from.fraction } else { 0.0 };
        (month, enters, if month as i32 == to.months { to.fraction } else { 1.0 })
    })
}

impl Contract<'_> {
    /// The exact reserve's roll from `from` to `to`, or to the end of the cover if that is sooner.
    pub fn roll(&self, income: &Income, from: Position, to: Position) -> Roll {
        let mut roll = Roll::default();
        for (month, enters, leaves) in parts(from, to, self.cover_months) {
            let instalment = self.instalment(income, month);
            if month as i32 > from.months {
                let (premium, expense) = self.premium_and_expense(income, month);
                roll.premiums += premium;
                roll.expenses -= expense;
            }
            let rates = self.month_rates(month);
            let opening = self.reserve(income, &self.point(month)) + instalment;
            let at_risk =
                rates.cover * rates.claim_discount / rates.discount - self.reserve(income, &self.point(month + 1));
            roll.interest += (leaves - enters) * opening * (1.0 / rates.discount - 1.0);
            roll.cost_of_cover -= (leaves - enters) * rates.death * at_risk;
        }
        roll
    }

    /// Only premium sufficiency counts expenses; for the other methods the premium is their whole income.
    fn premium_and_expense(&self, income: &Income, month: u32) -> (f64, f64) {
        let Some(expenses) = self.product.expenses.filter(|_| income.method == Method::PremiumSufficiency) else {
            return (self.instalment(income, month), 0.0);
        };
        let due = self.frequency.share_due(month);
        let premium = if month < self.premium_months { due * self.gross_premium() } else { 0.0 };
        (premium, expenses.collection * premium + expenses.maintenance * due)
    }
}

impl Projection<'_> {
    /// The roll from the origin to `to`, or to the end of the cover if that is sooner, at the curve's forward rates.
    pub fn roll(&self, to: Position) -> Roll {
        let mut roll = Roll::default();
        for (number, enters, leaves) in parts(self.origin, to, self.end()) {
            let month = &self.month(number);
            let start = Position { months: number as i32, fraction: enters };
            let was_paid_before = start == self.origin && !self.is_unpaid_at(start);
            let is_paid_after = start == to && self.is_unpaid_at(to);
            if !was_paid_before && !is_paid_after {
                roll.premiums += month.premium;
                roll.expenses -= month.commission + month.expense;
            }

            let reaches_month_end = leaves == 1.0;
            let stop =
                if reaches_month_end { Position::at(start.months + 1) } else { Position { fraction: leaves, ..start } };
            let discount = self.discount(stop);
            let at_risk = (month.claim * month.claim_discount - month.survivor_value) / discount;
            roll.interest += self.paid_up_value(start) * (self.discount(start) / discount - 1.0);
            roll.cost_of_cover -= (self.deaths_left(month, enters) - self.deaths_left(month, leaves)) * at_risk;
            if reaches_month_end && month.lapse > 0.0 {
                let staying = self.paid_up_value(stop) + self.month(number + 1).opening_outgo();
                roll.surrenders -= month.lapse * (month.surrender - staying);
            }
        }
        roll
    }
}
