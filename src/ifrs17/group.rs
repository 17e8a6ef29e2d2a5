//! What a group of contracts is. None of this changes once it has been measured.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use strum::VariantArray;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum GroupModel {
    General,
    VariableFee,
    PremiumAllocation,
    Reinsurance,
}

/// The models that a long-term product may be given.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum ProductModel {
    General,
    VariableFee,
}

impl From<ProductModel> for GroupModel {
    fn from(model: ProductModel) -> Self {
        match model {
            ProductModel::General => Self::General,
            ProductModel::VariableFee => Self::VariableFee,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub model: GroupModel,
    /// Empty if the portfolio has none.
    pub currency: String,
    /// The statements show a portfolio that is an asset apart (78).
    pub portfolio: String,
    /// For a treaty.
    pub covers: Option<String>,
    /// Whether it has ever had a contract with a fund (B132).
    pub has_fund: bool,
}

pub type Groups = BTreeMap<String, Group>;

impl Group {
    pub fn is_held(&self) -> bool {
        self.model == GroupModel::Reinsurance
    }

    /// What the measurement's figures are multiplied by in the results.
    pub fn sign(&self) -> f64 {
        if self.is_held() { -1.0 } else { 1.0 }
    }

    /// The first thing in which another cannot be the same group, with this one's value and the other's.
    pub fn conflict(&self, other: &Self) -> Option<(&'static str, [String; 2])> {
        let facts = |own: &Self| {
            [crate::names::name_of(own.model), own.currency.clone(), own.covers.clone().unwrap_or_default()]
        };
        let pairs = facts(self).into_iter().zip(facts(other));
        ["model", "currency", "covers"]
            .into_iter()
            .zip(pairs.map(|(own, other)| [own, other]))
            .find(|(_, [own, other])| own != other)
    }
}

pub fn of_treaty(group: &str, treaty: &str) -> String {
    format!("{group}/{treaty}")
}
