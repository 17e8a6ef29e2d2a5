//! Everything that a valuation assumes.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::assumptions::Assumptions;
use super::interim::Interim;
use super::method::Method;
use crate::basis::calendar::AgeBasis;
use crate::basis::interest::Interest;
use crate::basis::mortality::Mortality;
use crate::product::definition::Product;
use crate::product::policy::Policy;
use crate::product::promises::Decrement;

#[derive(Clone, Debug)]
pub struct Basis {
    pub name: String,
    pub interest: Interest,
    pub age_basis: Option<AgeBasis>,
    pub mortality: Mortality,
    /// The part of the death rate that is due to each cause.
    pub causes: IndexMap<String, Mortality>,
    /// The rates of events that a life survives, in the order in which they act.
    pub incidence: IndexMap<String, Mortality>,
}

/// Where reserves are raised: to zero, or to each policy's surrender value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Floor {
    #[default]
    None,
    Policy,
    Product,
    SurrenderValue,
}

impl Floor {
    pub fn is_on_policies(self) -> bool {
        matches!(self, Self::Policy | Self::SurrenderValue)
    }

    /// One policy's reserve as every table shows it.
    pub fn raise(self, reserve: f64, surrender_value: f64) -> f64 {
        let least = if self == Self::SurrenderValue { surrender_value } else { 0.0 };
        if self.is_on_policies() && reserve < least { least } else { reserve }
    }

    /// The same for many. `surrender_values` is empty unless the floor needs them.
    pub fn raise_all(self, mut reserves: Vec<f64>, surrender_values: &[f64]) -> Vec<f64> {
        if self.is_on_policies() {
            let least = surrender_values.iter().chain(std::iter::repeat(&0.0));
            reserves.iter_mut().zip(least).for_each(|(reserve, &least)| *reserve = self.raise(*reserve, least));
        }
        reserves
    }

    /// The same for a policy whose product has no `surrender`.
    pub fn of_policy(self, reserve: f64) -> f64 {
        self.raise(reserve, 0.0)
    }
}

#[derive(Clone, Debug)]
pub struct Model {
    pub methods: Vec<Method>,
    pub interim: Interim,
    pub floor: Floor,
    pub products: Vec<Product>,
    pub bases: Vec<Basis>,
    /// Empty unless `gpv` is among the methods.
    pub gpv: Vec<Assumptions>,
    /// The names of `gpv.segments`.
    pub segments: Vec<String>,
}

impl Model {
    pub fn product(&self, policy: &Policy) -> &Product {
        &self.products[policy.product as usize]
    }

    pub fn basis(&self, policy: &Policy) -> &Basis {
        &self.bases[policy.basis as usize]
    }

    /// The place of a policy's assumptions in `gpv`.
    pub fn gpv_index(&self, policy: &Policy) -> usize {
        let product = self.product(policy);
        policy.segment.map_or(product.gpv, |segment| product.gpv_by_segment[usize::from(segment)])
    }

    pub fn assumptions(&self, policy: &Policy) -> Option<&Assumptions> {
        self.gpv.get(self.gpv_index(policy))
    }

    pub fn gpv_mortality(&self, policy: &Policy) -> &Mortality {
        self.assumptions(policy).and_then(|own| own.mortality.as_ref()).unwrap_or(&self.basis(policy).mortality)
    }

    /// The table of a cause or an incidence.
    pub fn event_rates(&self, policy: &Policy, name: &str, is_for_gpv: bool) -> Option<&Mortality> {
        let (basis, own) = (self.basis(policy), self.assumptions(policy).filter(|_| is_for_gpv));
        let tables =
            own.into_iter().flat_map(|own| [&own.causes, &own.incidence]).chain([&basis.causes, &basis.incidence]);
        tables.into_iter().find_map(|tables| tables.get(name))
    }

    /// Each incidence acts in the basis's order, a life at a time, and then the deaths do.
    pub fn place_in_month(&self, policy: &Policy, decrement: &Decrement) -> (usize, usize) {
        match decrement {
            Decrement::Incidence { name, life } => {
                (self.basis(policy).incidence.get_index_of(name).unwrap_or(usize::MAX - 1), *life)
            }
            Decrement::Death => (usize::MAX, 0),
            Decrement::DeathOf(life) => (usize::MAX, *life),
        }
    }

    /// The net premium methods that are asked for, and any other that the policy's surrender value rests on.
    pub fn methods_needed(&self, policy: &Policy) -> Vec<Method> {
        let mut methods: Vec<Method> = self.net_methods().collect();
        let of_surrenders = self.assumptions(policy).and_then(|own| Some(own.surrender_value.as_ref()?.method));
        methods.extend(of_surrenders.filter(|method| !methods.contains(method)));
        methods
    }

    /// The other two blend anniversaries, and would miss what a product's formulas pay between them.
    pub fn interim_of(&self, policy: &Policy) -> Interim {
        if self.product(policy).own_formulas.is_some() { Interim::Exact } else { self.interim }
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

    /// Those methods' own among a column for each method.
    pub fn net_columns<'c>(&self, columns: &'c mut [Vec<f64>]) -> impl Iterator<Item = (&'c mut Vec<f64>, Method)> {
        columns.iter_mut().zip(self.methods.iter().copied()).filter(|&(_, method)| method != Method::Gpv)
    }

    /// Whether every index points at something. A model read back from a result folder may have been edited.
    pub fn is_consistent(&self) -> bool {
        let fits = |product: &Product| {
            ((product.basis as usize) < self.bases.len() || product.short_term.is_some())
                && product.plan.is_short_term() == product.short_term.is_some()
                && product.gpv < self.gpv.len().max(1)
                && product.gpv_by_segment.len() == self.segments.len()
                && product.gpv_by_segment.iter().all(|&set| set < self.gpv.len())
                && (product.own_formulas.is_some() || !product.plan.is_custom())
        };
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

    pub fn has_short_term(&self) -> bool {
        self.products.iter().any(|product| product.short_term.is_some())
    }

    pub fn tests_unexpired_risk(&self) -> bool {
        self.products.iter().any(|product| product.short_term.is_some_and(|cover| cover.claims_ratio.is_some()))
    }

    pub fn has_formula_products(&self) -> bool {
        self.products.iter().any(|product| product.own_formulas.is_some())
    }

    pub fn has_expenses(&self) -> bool {
        self.products.iter().any(|product| product.expenses.is_some())
    }
}
