//! The formulas and tables that belong to no one product. A result folder keeps this form.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::written::Entry;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Shared {
    /// The pipeline's own `formulas`.
    pub formulas: IndexMap<String, Entry>,
    /// Each assumption, multiplier or term of a treaty that has to be worked out. Others refer to it by its place here.
    pub amounts: Vec<Placed>,
    pub treaties: Vec<Treaty>,
    /// The place of IFRS 17's coverage units. A run only keeps the columns that they read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coverage_units: Option<usize>,
    /// In a model that projects them: the places of those of any product, and of those of credit life.
    #[serde(skip)]
    pub projected_units: Option<[usize; 2]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Placed {
    /// The setting, from the top of the pipeline.
    pub keys: Vec<String>,
    pub entry: Entry,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Treaty {
    pub name: String,
    /// As a state's key.
    pub event: String,
    pub products: Vec<String>,
    /// Places among the shared amounts.
    pub pays: usize,
    pub premium: usize,
}

impl Shared {
    pub fn is_empty(&self) -> bool {
        self.formulas.is_empty() && self.amounts.is_empty()
    }

    pub fn entry_named(&self, name: &str) -> Option<usize> {
        self.formulas.keys().position(|entry| entry.eq_ignore_ascii_case(name))
    }
}
