//! The `reinsurance` section: each treaty, and the products that it covers.

use indexmap::{IndexMap, IndexSet};

use super::file::TreatySection;
use super::sources::Sources;
use super::yaml::Place;
use super::{amounts, check};
use crate::actuarial::model::Model;
use crate::error::{Result, choices, listed, quoted};
use crate::limits;
use crate::product::bounds::Bounds;
use crate::product::definition::Product;
use crate::product::shared::Treaty;
use crate::product::states::{DEATHS, incidence_keys};

pub fn resolve(
    place: &Place,
    sections: &mut IndexMap<String, TreatySection>,
    model: &Model,
    sources: &mut Sources,
) -> Result<()> {
    check::count(place, sections.len(), limits::TREATIES, "Write one treaty whose terms come from a table")?;
    if !sections.is_empty() && !model.has_gpv() {
        return Err(place.error("a treaty is valued under `gpv`. Add `gpv` to the `methods`, with its section"));
    }
    for (name, section) in sections {
        let (place, event) = (place.at(name), section.event.get_or_insert_with(|| DEATHS[0].into()).clone());
        let products = match &section.products {
            Some(names) => named(&place.at("products"), names, &event, model)?,
            None => having(&place.at("event"), &event, model)?,
        };
        section.products = Some(products.clone());
        let pays = amounts::shared(&place.at("pays"), &section.pays, Bounds::Money, sources)?;
        let premium = section.premium.get_or_insert_with(|| amounts::number(0.0));
        let premium = amounts::shared(&place.at("premium"), premium, Bounds::Money, sources)?;
        sources.shared.treaties.push(Treaty { name: name.clone(), event, products, pays, premium });
    }
    Ok(())
}

/// The keys of the events that a treaty can cover.
fn events(product: &Product) -> IndexSet<&str> {
    let of_plan = product.plan.as_formulas().0.map(|_| DEATHS[0]);
    let own = product.written.iter().flat_map(|written| {
        let is_an_event = move |key: &&String| {
            DEATHS.contains(&key.as_str())
                || written.frequencies.contains(key)
                || written.incidence.iter().any(|name| incidence_keys(name).contains(key))
        };
        written.all_keys().map(|(key, _)| key).filter(is_an_event).map(String::as_str)
    });
    of_plan.into_iter().chain(own).collect()
}

fn no_such_event<'e>(event: &str, known: impl Iterator<Item = &'e str> + Clone, model: &Model) -> String {
    match model.bases.iter().any(|basis| basis.causes.contains_key(event)) {
        true => "A cause only adds to a death, and cannot be reinsured on its own. Name the death, or make the cause an `incidence`".into(),
        false if known.clone().next().is_none() => "Short-term cover is reinsured with the column `ceded_share`".into(),
        false => choices(event, known),
    }
}

fn having(place: &Place, event: &str, model: &Model) -> Result<Vec<String>> {
    let products = model.products.iter().filter(|product| events(product).contains(event));
    let names: Vec<String> = products.map(|product| product.name.clone()).collect();
    if names.is_empty() {
        let known: IndexSet<&str> = model.products.iter().flat_map(events).collect();
        let remedy = no_such_event(event, known.iter().copied(), model);
        return Err(place.error(format!("no product has the event {}. {remedy}", quoted(event))));
    }
    Ok(names)
}

fn named(place: &Place, names: &[String], event: &str, model: &Model) -> Result<Vec<String>> {
    check::distinct(place, names)?;
    let known = model.products.iter().map(|product| product.name.as_str());
    if names.is_empty() {
        return Err(place.error(format!("this is empty. Name some of {}, or leave it out for them all", listed(known))));
    }
    for (index, name) in names.iter().enumerate() {
        let problem = match model.product_named(name).map(|place| events(&model.products[place as usize])) {
            None => format!("there is no product {}. {}", quoted(name), choices(name, known.clone())),
            Some(events) if events.contains(event) => continue,
            Some(events) => {
                let remedy = no_such_event(event, events.iter().copied(), model);
                format!("{} has no event {}. {remedy}", quoted(name), quoted(event))
            }
        };
        return Err(place.at(index).error(problem));
    }
    Ok(names.into())
}
