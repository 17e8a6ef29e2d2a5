//! The gross premium valuation's assumptions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::curve::Curve;
use super::method::Method;
use super::model::{Model, Shock};
use super::mortality::Mortality;
use super::plan::ClaimTiming;
use super::policy::Policy;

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
    pub lapse: f64,
    pub expenses: f64,
    /// Added to every discount rate.
    pub interest: f64,
}

/// How a year's deaths are spread over its months.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Deaths {
    #[default]
    Uniform,
    ConstantForce,
}

/// Whether the premium, commission and expenses due on the valuation date itself have been paid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum DueToday {
    #[default]
    Paid,
    Unpaid,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assumptions {
    pub discount: Curve,
    pub lapse: Vec<f64>,
    pub commission: Vec<f64>,
    pub expenses: RunningExpenses,
    pub surrender_value: Option<SurrenderValue>,
    pub margins: Margins,
    pub deaths: Deaths,
    pub due_on_valuation_date: DueToday,
    /// `None` keeps the product's.
    pub death_benefit_paid: Option<ClaimTiming>,
    /// `None` keeps the policy's basis.
    pub mortality: Option<Mortality>,
}

impl Assumptions {
    pub fn has_margins(&self) -> bool {
        self.margins != Margins::default()
    }

    pub fn with_margins(&self, shock: Shock) -> Shock {
        Shock {
            interest_shift: shock.interest_shift + self.margins.interest,
            mortality_multiplier: shock.mortality_multiplier * (1.0 + self.margins.mortality),
            lapse_multiplier: shock.lapse_multiplier * (1.0 + self.margins.lapse),
            expense_multiplier: shock.expense_multiplier * (1.0 + self.margins.expenses),
        }
    }

    pub fn mortality<'a>(&'a self, model: &'a Model, policy: &Policy) -> &'a Mortality {
        self.mortality.as_ref().unwrap_or(&model.basis(policy).mortality)
    }
}
