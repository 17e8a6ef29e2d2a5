//! What a product pays, and when. The five plans are ready-made formulas.

use serde::{Deserialize, Serialize};

use super::policy::{Frequency, Policy};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Plan {
    Term,
    Endowment,
    PureEndowment,
    WholeLife,
    CreditLife,
    /// Only what `benefits` and `states` say.
    Custom,
    /// Holds the unearned premium.
    ShortTerm,
}

impl Plan {
    /// The share of the sum assured that a death costs. `None` for a loan, whose balance falls.
    pub fn level_cover(self) -> Option<f64> {
        match self {
            Self::Term | Self::Endowment | Self::WholeLife => Some(1.0),
            Self::PureEndowment | Self::Custom | Self::ShortTerm => Some(0.0),
            Self::CreditLife => None,
        }
    }

    /// The share that is paid at the end of the cover.
    pub fn maturity(self, can_be_survived: bool) -> f64 {
        match self {
            Self::Endowment | Self::WholeLife => 1.0,
            Self::PureEndowment => f64::from(can_be_survived),
            Self::Term | Self::CreditLife | Self::Custom | Self::ShortTerm => 0.0,
        }
    }

    /// The `death` and the `maturity` that it fills in for a product with `benefits`.
    pub fn as_formulas(self) -> (Option<&'static str>, Option<&'static str>) {
        match self {
            Self::Term => (Some("sum_assured"), None),
            Self::Endowment | Self::WholeLife => (Some("sum_assured"), Some("sum_assured")),
            Self::PureEndowment => (Some("0"), Some("sum_assured")),
            Self::CreditLife => (Some("loan_balance"), None),
            Self::Custom | Self::ShortTerm => (None, None),
        }
    }

    pub fn is_custom(self) -> bool {
        self == Self::Custom
    }

    pub fn is_short_term(self) -> bool {
        self == Self::ShortTerm
    }

    pub fn covers_a_loan(self) -> bool {
        self == Self::CreditLife
    }

    pub fn usual_claim_timing(self) -> ClaimTiming {
        if self.covers_a_loan() { ClaimTiming::EndOfMonth } else { ClaimTiming::EndOfYear }
    }

    pub fn usual_frequency(self) -> Frequency {
        if self.covers_a_loan() { Frequency::Single } else { Frequency::Yearly }
    }
}

/// When a death benefit is paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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
    /// The month boundary at which a death in `month` is paid. An immediate claim is paid by the month's end.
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Repayment {
    #[default]
    Annuity,
    EqualPrincipal,
    Bullet,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum LoanCover {
    #[default]
    OpeningBalance,
    ClosingBalance,
}

/// The loan that a credit life product covers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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
        let discount = match self.repayment {
            Repayment::Bullet => return cover.resize(months, 1.0),
            Repayment::EqualPrincipal => 1.0,
            Repayment::Annuity => 1.0 / (1.0 + policy.loan_rate / 12.0),
        };
        // A balance is the value of the payments still to come, which needs no special case at a zero rate.
        cover.resize(months + 1, 0.0);
        let (mut of_a_year, mut over_a_year) = (0.0, 1.0);
        for balance in cover[..months].iter_mut().rev().take(12) {
            over_a_year *= discount;
            of_a_year += over_a_year;
            *balance = of_a_year;
        }
        for month in (0..months.saturating_sub(12)).rev() {
            cover[month] = of_a_year + over_a_year * cover[month + 12];
        }
        let per_unit = 1.0 / cover[0];
        cover.remove(if self.cover == LoanCover::ClosingBalance { 0 } else { months });
        cover.iter_mut().for_each(|share| *share *= per_unit);
    }
}

/// The expenses that the gross premium allows for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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

impl Zillmer {
    /// `z`
    pub fn months(self, premium_months: u32) -> u32 {
        self.years.map_or(premium_months, |years| premium_months.min(12 * years))
    }
}
