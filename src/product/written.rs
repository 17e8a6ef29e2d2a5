//! A product's formulas and states as its author wrote them. A result folder keeps this form.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::plan::Plan;
use super::table::LookupTable;

/// A number, a formula, or a list by policy year whose last value goes on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "give a number, a formula, or a list of numbers by policy year")]
pub enum Amount {
    Number(f64),
    Formula(String),
    ByYear(Vec<f64>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Entry {
    Amount(Amount),
    Table(LookupTable),
}

/// What an event pays, and what follows it.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Benefit {
    /// Default: 0.
    pub pay: Option<Amount>,
    /// The state that the policy moves to, or `ended`.
    pub then: Option<String>,
    /// The number of policy months after which the event cannot happen.
    pub until: Option<Amount>,
}

impl From<Amount> for Benefit {
    fn from(pay: Amount) -> Self {
        Self { pay: Some(pay), ..Self::default() }
    }
}

/// A state's keys. One that is not an event has only its `pay`.
pub type Keys = IndexMap<String, Benefit>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Written {
    pub plan: Plan,
    pub lifelong: bool,
    /// The names that the product's basis has.
    pub causes: Vec<String>,
    pub incidence: Vec<String>,
    pub formulas: IndexMap<String, Entry>,
    pub benefits: Keys,
    pub states: IndexMap<String, Keys>,
}

/// What is wrong with a product, and the keys that lead from the product to the setting at fault.
#[derive(Debug)]
pub struct Mistake {
    pub keys: Vec<String>,
    pub problem: String,
}

impl Mistake {
    pub fn at(keys: &[String], problem: impl Into<String>) -> Self {
        Self { keys: keys.into(), problem: problem.into() }
    }
}

impl std::fmt::Display for Mistake {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "`{}`: {}", self.keys.join("."), self.problem)
    }
}

/// The keys of a setting below another.
pub fn below(keys: &[String], key: &str) -> Vec<String> {
    keys.iter().cloned().chain([key.into()]).collect()
}
