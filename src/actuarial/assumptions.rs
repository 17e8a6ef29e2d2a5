//! The gross premium valuation's assumptions.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::method::Method;
use crate::basis::curve::Curve;
use crate::basis::mortality::Mortality;
use crate::basis::shock::Shock;
use crate::number::Number;
use crate::product::plan::ClaimTiming;

/// The expenses of keeping a policy in force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RunningExpenses {
    /// A year, in money of the valuation date; a twelfth is paid at the start of each policy month.
    pub per_policy: f64,
    /// A share of each premium.
    pub of_premium: f64,
    /// Yearly growth of `per_policy` from the valuation date.
    pub inflation: f64,
}

/// What a policy that lapses is paid: a share of its reserve, never below zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SurrenderValue {
    pub method: Method,
    /// By policy year; the last goes on.
    pub share: Vec<f64>,
}

/// Margins for adverse deviation: 0.1 raises an assumption by a tenth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Margins {
    pub mortality: f64,
    /// Scales the rates of `causes` and `incidence`.
    pub incidence: f64,
    pub lapse: f64,
    pub expenses: f64,
    /// Added to every discount rate.
    pub interest: f64,
}

/// How a year's deaths are spread over its months.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "Deaths")]
pub enum Fractions {
    #[default]
    Uniform,
    ConstantForce,
}

impl Fractions {
    /// What [`Self::in_month`] needs of a yearly rate.
    #[inline(always)]
    pub fn of_a_year<N: Number>(self, q: N) -> N {
        match self {
            Self::Uniform => q,
            Self::ConstantForce => q.map(|q| constant_monthly_rate(1.0 - q)),
        }
    }

    /// The chance of an event in a month, for those exposed at its start.
    #[inline(always)]
    pub fn in_month<N: Number>(self, of_the_year: N, month: usize) -> N {
        match self {
            Self::Uniform => of_the_year / (N::all(12.0) - of_the_year * N::month(month % 12)),
            Self::ConstantForce => of_the_year,
        }
    }

    /// Its chance between two points of that month, for those exposed at the first.
    #[inline(always)]
    pub fn between<N: Number>(self, monthly: N, from: N, to: N) -> N {
        let (part, survival) = (to - from, N::ONE - monthly);
        let chance = match self {
            Self::Uniform => part * monthly / (N::ONE - from * monthly),
            Self::ConstantForce => N::ONE - survival.raised_to(part),
        };
        part.is(N::ONE).pick(monthly, chance)
    }

    /// What a reserve allows for in the rest of the month. With uniform deaths that is pro rata, as it is in the exact
    /// net premium reserve.
    #[inline(always)]
    pub fn left<N: Number>(self, monthly: N, fraction: N) -> N {
        match self {
            Self::Uniform => (N::ONE - fraction) * monthly,
            Self::ConstantForce => self.between(monthly, fraction, N::ONE),
        }
    }
}

pub fn constant_monthly_rate(yearly_survival: f64) -> f64 {
    1.0 - yearly_survival.powf(1.0 / 12.0)
}

/// When a policy in `active` may lapse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Lapses {
    /// While a premium is still to fall due, or it has a surrender value.
    #[default]
    WhilePaying,
    /// Regardless, as a loan is repaid early.
    Always,
}

/// Whether the premium, commission and expenses due on the valuation date itself have been paid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum DueToday {
    #[default]
    Paid,
    Unpaid,
}

#[derive(Clone, Debug)]
pub struct Assumptions {
    pub discount: Curve,
    pub lapse: Vec<f64>,
    pub commission: Vec<f64>,
    pub expenses: RunningExpenses,
    pub surrender_value: Option<SurrenderValue>,
    pub margins: Margins,
    pub deaths: Fractions,
    pub due_on_valuation_date: DueToday,
    /// `None` keeps the product's.
    pub death_benefit_paid: Option<ClaimTiming>,
    /// `None` keeps the policy's basis.
    pub mortality: Option<Mortality>,
    /// These two replace the basis's, name by name.
    pub causes: IndexMap<String, Mortality>,
    pub incidence: IndexMap<String, Mortality>,
    pub lapses: Lapses,
}

impl Assumptions {
    pub fn has_margins(&self) -> bool {
        self.margins != Margins::default()
    }

    pub fn with_margins(&self, shock: Shock) -> Shock {
        Shock {
            interest_shift: shock.interest_shift + self.margins.interest,
            mortality_multiplier: shock.mortality_multiplier * (1.0 + self.margins.mortality),
            incidence_multiplier: shock.incidence_multiplier * (1.0 + self.margins.incidence),
            lapse_multiplier: shock.lapse_multiplier * (1.0 + self.margins.lapse),
            expense_multiplier: shock.expense_multiplier * (1.0 + self.margins.expenses),
        }
    }
}
