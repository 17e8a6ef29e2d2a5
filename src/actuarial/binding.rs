//! Binds each product's formulas, with the shared ones that its policies may meet.

use indexmap::{IndexMap, IndexSet};
use strum::VariantArray;

use super::assumptions::Assumptions;
use super::floor::Floor;
use super::model::Model;
use crate::basis::mortality::Mortality;
use crate::product::assumed::{Assumption, ByAssumption};
use crate::product::bound::Wanted;
use crate::product::definition::Product;
use crate::product::gpv_formulas::Asked;
use crate::product::library::Library;
use crate::product::scope::{Definition, check_names};
use crate::product::written::{Amount, Entry, Mistake, TOP};

/// A mistake, and the place of the product in whose sheet it shows, if it is in one.
pub type Unbound = (Option<usize>, Mistake);

impl Model {
    pub fn bind(&mut self) -> Result<(), Unbound> {
        let states: IndexSet<&str> = self.products.iter().flat_map(Product::state_names).collect();
        let library = Library::new(&self.shared, states.into_iter().map(String::from).collect());
        let keys = |name: &str| vec![TOP.into(), "formulas".into(), name.into()];
        check_names(self.shared.formulas.keys(), keys, true).map_err(|mistake| (None, mistake))?;
        for (name, entry) in &self.shared.formulas {
            if let Entry::Amount(Amount::Formula(text)) = entry {
                library.parse(text).map_err(|problem| (None, Mistake::at(&keys(name), problem)))?;
            }
        }
        let of_bases = varying(self.bases.iter().map(|basis| (Some(&basis.mortality), basis.event_tables())));
        for (place, product) in self.products.iter_mut().enumerate() {
            let mut wanted = Wanted::default();
            if product.short_term.is_none() {
                let sets: Vec<&Assumptions> = product.gpv_sets().filter_map(|set| self.gpv.get(set)).collect();
                let asked = |set: &&Assumptions| Asked {
                    assumed: ByAssumption::each(|assumption| set.amount(assumption).amount()),
                    has_surrender_floor: self.floor == Floor::SurrenderValue,
                    units: self
                        .shared
                        .projected_units
                        .map(|amounts| amounts[usize::from(product.plan.covers_a_loan())]),
                };
                let of_sets = varying(sets.iter().map(|set| (set.mortality.as_ref(), set.event_tables())));
                let is_met = |(event, _): &&(Option<&String>, usize)| {
                    event.is_none_or(|event| product.written.as_ref().is_some_and(|written| written.has_event(event)))
                };
                let multipliers: IndexSet<usize> =
                    of_bases.iter().chain(&of_sets).filter(is_met).map(|own| own.1).collect();
                let treaties = self.shared.treaties.iter().enumerate();
                wanted = Wanted {
                    sets: sets.iter().map(asked).collect(),
                    treaties: treaties.filter(|(_, treaty)| treaty.products.contains(&product.name)).collect(),
                    multipliers: multipliers.into_iter().collect(),
                    kept: self.shared.coverage_units,
                };
            }
            product.bind(&wanted, &library).map_err(|mistake| (Some(place), mistake))?;
        }
        let is_used =
            |entry| self.products.iter().any(|product| product.bound.used.contains(&Definition::Shared(entry)));
        match library.first_in_a_loop((0..self.shared.formulas.len()).filter(|&entry| !is_used(entry))) {
            Some(name) => {
                Err((None, Mistake::at(&keys(name), "this entry uses itself, so the entries form a loop. Remove one")))
            }
            None => Ok(()),
        }
    }

    /// The place of each shared amount that anything refers to.
    pub(super) fn amounts_in_use(&self) -> impl Iterator<Item = usize> {
        let of_bases = self.bases.iter().map(|basis| (Some(&basis.mortality), basis.event_tables()));
        let multipliers =
            varying(of_bases.chain(self.gpv.iter().map(|set| (set.mortality.as_ref(), set.event_tables()))));
        let assumed = self.gpv.iter().flat_map(|set| Assumption::VARIANTS.iter().map(|&own| set.amount(own).amount()));
        let covers = self.products.iter().filter_map(|product| product.short_term);
        let of_rows = covers.flat_map(|cover| [cover.commission_of_row, cover.claims_ratio_of_row]);
        let of_treaties = self.shared.treaties.iter().flat_map(|treaty| [treaty.pays, treaty.premium]);
        multipliers
            .into_iter()
            .map(|own| own.1)
            .chain(assumed.chain(of_rows).flatten())
            .chain(of_treaties)
            .chain(self.shared.coverage_units)
    }
}

type Tables<'t> = (Option<&'t Mortality>, [&'t IndexMap<String, Mortality>; 3]);

/// The multipliers that are worked out, each with the name of its event unless it is of the deaths.
fn varying<'t>(tables: impl Iterator<Item = Tables<'t>>) -> Vec<(Option<&'t String>, usize)> {
    let of_one = |(mortality, events): Tables<'t>| {
        let events = events.into_iter().flatten().map(|(name, table)| (Some(name), table));
        mortality.map(|table| (None, table)).into_iter().chain(events)
    };
    tables.flat_map(of_one).filter_map(|(name, table)| Some((name, table.varying?))).collect()
}
