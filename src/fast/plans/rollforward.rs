//! The roll of `actuarial/rollforward.rs`, from frames.

use super::contract::Contract;
use super::income::JoinedIncome;
use crate::actuarial::rollforward::{Roll, parts};
use crate::basis::calendar::Position;

impl Contract<'_> {
    /// The exact reserve's roll from `from` to `to`, or to the end of the cover if that is sooner.
    pub fn roll(&self, income: &JoinedIncome, from: Position, to: Position) -> Roll {
        let mut roll = Roll::default();
        for (month, enters, leaves) in parts(from, to, self.cover_months) {
            let instalment = self.instalment(income, month);
            if month as i32 > from.months {
                let collection = if month < self.premium_months { income.rule.collection } else { 0.0 };
                let expenses = (collection + income.rule.maintenance) * self.frequency.share_due(month);
                roll.premiums += instalment + expenses;
                roll.expenses -= expenses;
            }
            let rates = self.month_rates(month);
            let opening = self.reserve(income, &self.boundary(month)) + instalment;
            let at_risk =
                rates.cover * rates.claim_discount / rates.discount - self.reserve(income, &self.boundary(month + 1));
            roll.interest += (leaves - enters) * opening * (1.0 / rates.discount - 1.0);
            roll.cost_of_cover -= (leaves - enters) * rates.death * at_risk;
        }
        roll
    }
}
