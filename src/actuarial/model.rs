//! Everything that a valuation assumes.

use indexmap::IndexMap;

use super::assumptions::Assumptions;
use super::floor::{Floor, Part};
use super::interim::Interim;
use super::method::Method;
use crate::basis::calendar::AgeBasis;
use crate::basis::interest::Interest;
use crate::basis::mortality::Mortality;
use crate::product::definition::Product;
use crate::product::policy::Policy;
use crate::product::promises::Decrement;
use crate::product::shared::Shared;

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
    /// How many claims of each kind that repeats a life makes in a year.
    pub frequencies: IndexMap<String, Mortality>,
}

impl Basis {
    pub fn event_tables(&self) -> [&IndexMap<String, Mortality>; 3] {
        [&self.causes, &self.incidence, &self.frequencies]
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
    pub shared: Shared,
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

    /// The table of a cause, an incidence or a frequency.
    pub fn event_rates(&self, policy: &Policy, name: &str, is_for_gpv: bool) -> Option<&Mortality> {
        let (basis, own) = (self.basis(policy), self.assumptions(policy).filter(|_| is_for_gpv));
        own.into_iter()
            .flat_map(Assumptions::event_tables)
            .chain(basis.event_tables())
            .find_map(|tables| tables.get(name))
    }

    /// The claims that repeat come first. Each incidence acts in the basis's order, a life at a time, and then the deaths do.
    pub fn place_in_month(&self, policy: &Policy, decrement: &Decrement) -> (usize, usize) {
        match decrement {
            Decrement::Repeated(name) => (0, self.basis(policy).frequencies.get_index_of(name).unwrap_or(usize::MAX)),
            Decrement::Incidence { name, life } => {
                (self.basis(policy).incidence.get_index_of(name).map_or(usize::MAX - 1, |place| place + 1), *life)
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
                && product.written.as_ref().map_or(!product.plan.is_custom(), |written| written.plan == product.plan)
                && (!product.has_fund() || self.has_gpv())
        };
        let is_first = |(index, method): (usize, &Method)| !self.methods[..index].contains(method);
        self.products.iter().all(fits)
            && self.amounts_in_use().all(|amount| amount < self.shared.amounts.len())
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

    pub fn has_funds(&self) -> bool {
        self.products.iter().any(Product::has_fund)
    }

    pub fn has_tabarru(&self) -> bool {
        self.has_gpv() && self.products.iter().any(Product::has_tabarru)
    }

    pub fn has_treaties(&self) -> bool {
        !self.shared.treaties.is_empty()
    }

    /// Whether the commutation frames can price a policy.
    pub fn is_on_frames(&self, policy: &Policy) -> bool {
        self.product(policy).own_formulas.is_none() && self.basis(policy).mortality.varying.is_none()
    }

    /// Whether a row that gives only its duration needs an issue date made from it.
    pub fn needs_issue_dates(&self) -> bool {
        self.gpv.iter().any(|set| set.expenses.as_of.is_some())
            || self.products.iter().any(|product| product.bound.uses_calendar_year)
    }

    /// Those that any of its reserves have, and that are added up.
    pub fn summed_parts(&self) -> Vec<Part> {
        let tests_risk = self.tests_unexpired_risk();
        let parts = [
            (Part::Units, self.has_funds()),
            (Part::Tabarru, self.has_tabarru()),
            (Part::UnexpiredPremium, tests_risk),
            (Part::RiskAboveReserve, tests_risk),
        ];
        parts.into_iter().filter_map(|(part, is_there)| is_there.then_some(part)).collect()
    }

    pub fn has_formula_products(&self) -> bool {
        self.products.iter().any(|product| product.own_formulas.is_some())
    }

    pub fn has_expenses(&self) -> bool {
        self.products.iter().any(|product| product.expenses.is_some())
    }
}
