//! What a product pays, and when. A plan is only a cover pattern and a maturity amount.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choose;
use super::policy::Policy;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Plan {
    Term,
    Endowment,
    PureEndowment,
    WholeLife,
    CreditLife,
}

impl Plan {
    /// What a death costs, where that is the same in every month.
    #[inline]
    pub fn level_cover(self) -> Option<f64> {
        (self != Self::CreditLife).then_some(choose(self == Self::PureEndowment, 0.0, 1.0))
    }

    /// What is paid at the end of the cover.
    #[inline]
    pub fn maturity(self, can_be_survived: bool) -> f64 {
        choose(
            matches!(self, Self::Endowment | Self::WholeLife) | (self == Self::PureEndowment) & can_be_survived,
            1.0,
            0.0,
        )
    }
}

/// When a death benefit is paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ClaimTiming {
    EndOfYear,
    EndOfHalfYear,
    EndOfQuarter,
    EndOfMonth,
    Immediately,
    /// For the gross premium valuation only.
    StartOfMonth,
}

impl ClaimTiming {
    pub const COUNT: usize = 6;

    /// The month boundary at which a death in `month` is paid. An immediate claim is paid by the month's end.
    #[inline]
    pub fn paid_at(self, month: u32) -> u32 {
        match self {
            Self::EndOfYear => (month / 12 + 1) * 12,
            Self::EndOfHalfYear => (month / 6 + 1) * 6,
            Self::EndOfQuarter => (month / 3 + 1) * 3,
            Self::EndOfMonth | Self::Immediately => month + 1,
            Self::StartOfMonth => month,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Repayment {
    #[default]
    Annuity,
    EqualPrincipal,
    Bullet,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LoanCover {
    #[default]
    OpeningBalance,
    ClosingBalance,
}

/// The loan that a credit life product covers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Loan {
    pub repayment: Repayment,
    pub cover: LoanCover,
}

impl Loan {
    /// Fills `cover` with the share of the loan that a death in each of its months costs.
    pub fn fill_cover(self, policy: &Policy, cover: &mut Vec<f64>) {
        let months = policy.term_months.unwrap_or(0) as usize;
        cover.clear();
        cover.resize(months, 1.0);
        let discount = match self.repayment {
            Repayment::Bullet => return,
            Repayment::EqualPrincipal => 1.0,
            Repayment::Annuity => 1.0 / (1.0 + policy.loan_rate / 12.0),
        };
        // A balance is the value of the payments still to come, which needs no special case at a zero rate.
        let (mut balance, mut payment) = (0.0, 1.0);
        for share in cover.iter_mut().rev() {
            let closing = balance;
            payment *= discount;
            balance += payment;
            *share = if self.cover == LoanCover::ClosingBalance { closing } else { balance };
        }
        let per_unit = 1.0 / balance;
        cover.iter_mut().for_each(|share| *share *= per_unit);
    }
}

/// The expenses that the gross premium allows for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Expenses {
    /// Once, at issue, as a share of the sum assured.
    pub acquisition: f64,
    /// A share of each gross premium.
    pub collection: f64,
    /// Each year of cover, as a share of the sum assured.
    pub maintenance: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Zillmer {
    pub allowance: f64,
    pub years: Option<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Product {
    pub name: String,
    pub plan: Plan,
    /// An index into the model's bases.
    pub basis: u32,
    pub death_benefit_paid: ClaimTiming,
    pub loan: Loan,
    pub expenses: Option<Expenses>,
    pub zillmer: Option<Zillmer>,
    /// An index into the model's gross premium assumptions.
    pub gpv: usize,
}

impl Product {
    #[inline]
    pub fn needs_loan_rate(&self) -> bool {
        self.plan == Plan::CreditLife && self.loan.repayment == Repayment::Annuity
    }
}
