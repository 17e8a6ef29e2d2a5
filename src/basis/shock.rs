//! A sensitivity, or the margins of `gpv`.

use serde::{Deserialize, Serialize};

/// Margins for adverse deviation: 0.1 raises an assumption by a tenth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct Margins {
    pub mortality: f64,
    /// Scales the rates of `causes`, `incidence` and `frequencies`.
    pub incidence: f64,
    pub lapse: f64,
    pub expenses: f64,
    /// Added to every discount rate.
    pub interest: f64,
}

/// A change to every basis, on top of what the basis already has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct Shock {
    /// Added to every interest and discount rate.
    pub interest_shift: f64,
    pub mortality_multiplier: f64,
    /// Scales the rates of `causes`, `incidence` and `frequencies`.
    pub incidence_multiplier: f64,
    /// For `gpv` only.
    pub lapse_multiplier: f64,
    /// For `gpv` only.
    pub expense_multiplier: f64,
    /// Scales the `value` of every fund.
    #[serde(skip_serializing_if = "is_one")]
    pub fund_multiplier: f64,
    /// For `gpv` only: these replace every set of margins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub margins: Option<Margins>,
}

fn is_one(multiplier: &f64) -> bool {
    *multiplier == 1.0
}

impl Default for Shock {
    fn default() -> Self {
        Self {
            interest_shift: 0.0,
            mortality_multiplier: 1.0,
            incidence_multiplier: 1.0,
            lapse_multiplier: 1.0,
            expense_multiplier: 1.0,
            fund_multiplier: 1.0,
            margins: None,
        }
    }
}

impl Shock {
    /// All of it that changes the rates of deaths and other events.
    pub fn of_rates(self) -> [f64; 2] {
        [self.mortality_multiplier, self.incidence_multiplier]
    }
}
