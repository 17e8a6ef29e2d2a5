//! Everything that a valuation assumes. A result folder keeps it, so that its figures can be computed again.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::calendar::AgeBasis;
use super::gpv::Assumptions;
use super::interest::Interest;
use super::method::Method;
use super::mortality::Mortality;
use super::plan::Product;
use super::policy::Policy;
use super::reserve::Interim;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Basis {
    pub name: String,
    pub interest: Interest,
    pub age_basis: Option<AgeBasis>,
    pub mortality: Mortality,
}

/// Where negative reserves are raised to zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Floor {
    #[default]
    None,
    Policy,
    Product,
}

impl Floor {
    /// One policy's reserve as every table shows it.
    #[inline]
    pub fn of_policy(self, reserve: f64) -> f64 {
        if self == Self::Policy && reserve < 0.0 { 0.0 } else { reserve }
    }
}

/// A change to every basis, on top of what the basis already has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Shock {
    /// Added to every interest and discount rate.
    pub interest_shift: f64,
    pub mortality_multiplier: f64,
    /// For `gpv` only.
    pub lapse_multiplier: f64,
    /// For `gpv` only.
    pub expense_multiplier: f64,
}

impl Default for Shock {
    fn default() -> Self {
        Self { interest_shift: 0.0, mortality_multiplier: 1.0, lapse_multiplier: 1.0, expense_multiplier: 1.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model {
    pub methods: Vec<Method>,
    pub interim: Interim,
    pub floor: Floor,
    pub products: Vec<Product>,
    pub bases: Vec<Basis>,
    /// Empty unless `gpv` is among the methods.
    pub gpv: Vec<Assumptions>,
}

impl Model {
    #[inline]
    pub fn product(&self, policy: &Policy) -> &Product {
        &self.products[policy.product as usize]
    }

    #[inline]
    pub fn basis(&self, policy: &Policy) -> &Basis {
        &self.bases[policy.basis as usize]
    }

    #[inline]
    pub fn assumptions(&self, policy: &Policy) -> Option<&Assumptions> {
        self.gpv.get(self.product(policy).gpv)
    }

    pub fn product_named(&self, name: &str) -> Option<u32> {
        self.products.iter().position(|product| product.name == name).map(|index| index as u32)
    }

    pub fn basis_named(&self, name: &str) -> Option<u32> {
        self.bases.iter().position(|basis| basis.name == name).map(|index| index as u32)
    }

    /// The methods that rest on a valuation premium: all but `gpv`.
    pub fn net_methods(&self) -> impl Iterator<Item = Method> + '_ {
        self.methods.iter().copied().filter(|&method| method != Method::Gpv)
    }

    /// Whether every index points at something. A model read back from a result folder may have been edited.
    pub fn is_consistent(&self) -> bool {
        let fits =
            |product: &Product| (product.basis as usize) < self.bases.len() && product.gpv < self.gpv.len().max(1);
        let is_first = |(index, method): (usize, &Method)| !self.methods[..index].contains(method);
        self.products.iter().all(fits)
            && self.methods.iter().enumerate().all(is_first)
            && self.methods.contains(&Method::Gpv) == self.has_gpv()
    }

    /// The place of `gpv` among the methods.
    pub fn gpv_slot(&self) -> Option<usize> {
        self.methods.iter().position(|&method| method == Method::Gpv)
    }

    pub fn has_gpv(&self) -> bool {
        !self.gpv.is_empty()
    }

    pub fn has_expenses(&self) -> bool {
        self.products.iter().any(|product| product.expenses.is_some())
    }
}
