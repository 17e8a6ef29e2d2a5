//! A sensitivity, or the margins of `gpv`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A change to every basis, on top of what the basis already has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Shock {
    /// Added to every interest and discount rate.
    pub interest_shift: f64,
    pub mortality_multiplier: f64,
    /// Scales the rates of `causes` and `incidence`.
    pub incidence_multiplier: f64,
    /// For `gpv` only.
    pub lapse_multiplier: f64,
    /// For `gpv` only.
    pub expense_multiplier: f64,
}

impl Default for Shock {
    fn default() -> Self {
        Self {
            interest_shift: 0.0,
            mortality_multiplier: 1.0,
            incidence_multiplier: 1.0,
            lapse_multiplier: 1.0,
            expense_multiplier: 1.0,
        }
    }
}

impl Shock {
    /// All of it that changes the rates of deaths and other events.
    pub fn of_rates(self) -> [f64; 2] {
        [self.mortality_multiplier, self.incidence_multiplier]
    }
}
