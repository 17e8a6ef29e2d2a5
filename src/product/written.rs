//! A product's formulas and states as its author wrote them. A result folder keeps this form.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::fund::FundKey;
use super::plan::Plan;
use super::table::LookupTable;

/// A number, a formula, or a list by policy year whose last value goes on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Benefit {
    /// Default: 0.
    pub pay: Option<Amount>,
    /// The state that the policy moves to, or `ended`.
    pub then: Option<String>,
    /// The number of policy months after which the event cannot happen.
    pub until: Option<Amount>,
    /// A waiting period: the number of policy months before which it cannot happen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<Amount>,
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frequencies: Vec<String>,
    pub formulas: IndexMap<String, Entry>,
    pub benefits: Keys,
    pub states: IndexMap<String, Keys>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fund: Option<IndexMap<FundKey, Entry>>,
    /// The [later names](super::names::LaterName) that the portfolio has no column for. In a product without a later
    /// key, only these have their own meaning.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub later_names: Vec<String>,
}

pub const TABARRU: &str = "tabarru";
pub const MORTALITY_FACTOR: &str = "mortality_factor";

impl Written {
    pub fn of_plan(plan: Plan) -> Self {
        let (causes, incidence, frequencies, formulas, benefits, states, fund, later_names) = Default::default();
        Self { plan, lifelong: false, causes, incidence, frequencies, formulas, benefits, states, fund, later_names }
    }

    /// Otherwise it is a plan as it stands, whose entries serve only the assumptions.
    pub fn changes_its_plan(&self) -> bool {
        self.plan.is_custom() || !self.benefits.is_empty() || !self.states.is_empty() || self.fund.is_some()
    }

    /// Those of every state, `active` first.
    pub fn all_keys(&self) -> impl Iterator<Item = (&String, &Benefit)> {
        [&self.benefits].into_iter().chain(self.states.values()).flatten()
    }

    pub fn is_an_event_of_the_basis(&self, key: &str) -> bool {
        self.causes.iter().chain(&self.incidence).any(|name| name == key)
    }

    /// Whether it has a key that came with the later names. If not, it may have given them meanings of its own.
    pub fn has_a_later_key(&self) -> bool {
        let is_later = |key: &String| {
            [TABARRU, MORTALITY_FACTOR].contains(&key.as_str()) && !self.is_an_event_of_the_basis(key)
                || self.frequencies.contains(key)
        };
        self.fund.is_some() || self.all_keys().any(|(key, benefit)| is_later(key) || benefit.after.is_some())
    }

    /// Whether a state has it, for any of the lives.
    pub fn has_event(&self, name: &str) -> bool {
        self.all_keys().any(|(key, _)| matches!(key.strip_prefix(name), Some("" | "_2" | "_3")))
    }

    pub fn has_tabarru(&self) -> bool {
        !self.is_an_event_of_the_basis(TABARRU) && self.all_keys().any(|(key, _)| key == TABARRU)
    }

    pub fn entry_named(&self, name: &str) -> Option<usize> {
        self.formulas.keys().position(|entry| entry.eq_ignore_ascii_case(name))
    }
}

/// As the first of some keys: the others lead from the top of the pipeline, and not from a product.
pub const TOP: &str = "\0top";

/// The setting that some keys lead to.
pub fn setting(keys: &[String]) -> String {
    keys[usize::from(keys.first().is_some_and(|key| key == TOP))..].join(".")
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
        write!(out, "`{}`: {}", setting(&self.keys), self.problem)
    }
}

/// The keys of a setting below another.
pub fn below(keys: &[String], key: &str) -> Vec<String> {
    keys.iter().cloned().chain([key.into()]).collect()
}
