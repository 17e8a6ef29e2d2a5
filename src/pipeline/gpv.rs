//! The `gpv` section: its general assumptions, and those of each segment and product.

use super::file::{AmountSetting, GpvSection};
use super::forms::Either;
use super::mortality::{self, SexWarnings};
use super::sources::Sources;
use super::yaml::Place;
use super::{amounts, check, events, interest};
use crate::actuarial::assumptions::{Assumptions, RunningExpenses, SurrenderValue};
use crate::actuarial::method::Method;
use crate::actuarial::model::{Basis, Model};
use crate::error::{Result, choices, quoted};
use crate::limits;
use crate::product::assumed::Assumption;
use crate::product::definition::Product;
use crate::product::written::Amount;

type Set = (Assumptions, SexWarnings);

pub fn resolve(
    place: &Place,
    section: &mut GpvSection,
    model: &mut Model,
    warnings: &mut Vec<SexWarnings>,
    sources: &mut Sources,
) -> Result<()> {
    section.lapse.get_or_insert(Either::Short(Amount::ByYear(Vec::new())));
    section.commission.get_or_insert(Either::Short(Amount::ByYear(Vec::new())));
    let expenses = section.expenses.get_or_insert_default();
    expenses.per_policy.get_or_insert_with(|| amounts::number(0.0));
    expenses.of_premium.get_or_insert_with(|| amounts::number(0.0));
    section.margins.get_or_insert_default();
    section.deaths.get_or_insert_default();
    section.due_on_valuation_date.get_or_insert_default();
    let general = overridden(place, section, Set::default(), &model.bases, sources)?;
    let nested = |own: &GpvSection| [("products", own.products.is_some()), ("segments", own.segments.is_some())];
    let mut sets = vec![general.clone()];
    for (name, own) in section.segments.iter_mut().flatten() {
        let place = place.at("segments").at(name);
        if sets.len() > limits::SEGMENTS {
            let problem = format!("there are more than the limit of {} segments. Combine some", limits::SEGMENTS);
            return Err(place.error(problem));
        }
        check::unused(&place, &nested(own), "to one segment")?;
        model.segments.push(name.clone());
        sets.push(overridden(&place, own, general.clone(), &model.bases, sources)?);
    }
    let segments = 1..sets.len();
    model.products.iter_mut().for_each(|product| product.gpv_by_segment = segments.clone().collect());
    for (name, own) in section.products.iter_mut().flatten() {
        let place = place.at("products").at(name);
        let names = model.products.iter().map(|product| product.name.as_str());
        let unknown = || place.error(format!("there is no such product. {}", choices(name, names)));
        let product = model.product_named(name).ok_or_else(unknown)?;
        check::unused(&place, &nested(own), "to one product")?;
        let (product, first) = (&mut model.products[product as usize], sets.len());
        (product.gpv, product.gpv_by_segment) = (first, segments.clone().map(|segment| first + segment).collect());
        sets.push(overridden(&place, own, general.clone(), &model.bases, sources)?);
        for segment in segments.clone() {
            sets.push(combined(&sets[segment], &sets[first], own));
            check_discount(&place, &sets[first + segment].0)?;
        }
    }
    (model.gpv, *warnings) = sets.into_iter().unzip();
    // If every segment has its own, only a row without a segment lacks one, and it is rejected.
    let lacks = |set: &usize| model.gpv[*set].discount.points.is_empty();
    let is_undiscounted = |product: &&Product| {
        product.short_term.is_none()
            && lacks(&product.gpv)
            && (model.segments.is_empty() || product.gpv_by_segment.iter().any(lacks))
    };
    match model.products.iter().find(is_undiscounted) {
        Some(product) => Err(place
            .at("discount")
            .error(format!("this key is missing, and {} needs it. Add it", quoted(&product.name)))),
        None => Ok(()),
    }
}

/// A segment's assumptions, with each key that a product's own section gives.
fn combined(segment: &Set, product: &Set, own: &GpvSection) -> Set {
    let mut set = segment.clone();
    // The pattern names every assumption, so the compiler refuses a list that leaves one out.
    macro_rules! take {
        ($($key:ident)*) => {
            let Assumptions { $($key),* } = &mut set.0;
            $(if own.$key.is_some() { $key.clone_from(&product.0.$key); })*
        };
    }
    take!(mortality discount lapse extra_lapse commission expenses surrender_value margins deaths
        due_on_valuation_date death_benefit_paid causes incidence frequencies lapses);
    if own.mortality.is_some() {
        set.1.clone_from(&product.1);
    }
    set
}

/// Assumptions with each key that a section gives put in, once checked.
fn overridden(
    place: &Place,
    section: &mut GpvSection,
    (mut assumptions, mut warnings): Set,
    bases: &[Basis],
    sources: &mut Sources,
) -> Result<Set> {
    let given = [&section.causes, &section.incidence, &section.frequencies];
    let tables = [&mut assumptions.causes, &mut assumptions.incidence, &mut assumptions.frequencies];
    for (index, tables) in tables.into_iter().enumerate() {
        let (key, Some(given)) = (events::SECTIONS[index], given[index]) else { continue };
        let known = bases.iter().flat_map(|basis| basis.event_tables()[index].keys());
        if let Some(name) = given.keys().find(|&name| !known.clone().any(|other| other == name)) {
            let problem = format!("no basis has this under its `{key}`. {}", choices(name, known.map(String::as_str)));
            return Err(place.at(key).at(name).error(problem));
        }
        *tables = events::resolve(place, key, given, sources)?;
    }
    if let Some(setting) = &mut section.mortality {
        let (mortality, own_warnings) = mortality::resolve(&place.at("mortality"), setting, sources)?;
        (assumptions.mortality, warnings) = (Some(mortality), own_warnings);
    }
    if let Some(setting) = &section.discount {
        assumptions.discount = interest::curve(&place.at("discount"), setting, sources)?;
    }
    let mut assumed = |assumption: Assumption, setting: Option<&AmountSetting>| {
        let place = assumption.keys().iter().fold(place.clone(), |place, key| place.at(key));
        amounts::assumed(&place, setting, assumption.bounds(), sources)
    };
    for (assumption, setting, amount) in [
        (Assumption::Lapse, &section.lapse, &mut assumptions.lapse),
        (Assumption::ExtraLapse, &section.extra_lapse, &mut assumptions.extra_lapse),
        (Assumption::Commission, &section.commission, &mut assumptions.commission),
    ] {
        if setting.is_some() {
            *amount = assumed(assumption, setting.as_ref())?;
        }
    }
    if let Some(expenses) = &section.expenses {
        assumptions.expenses = RunningExpenses {
            initial: assumed(Assumption::Initial, expenses.initial.as_ref())?,
            per_policy: assumed(Assumption::PerPolicy, expenses.per_policy.as_ref())?,
            of_premium: assumed(Assumption::OfPremium, expenses.of_premium.as_ref())?,
            per_claim: assumed(Assumption::PerClaim, expenses.per_claim.as_ref())?,
            inflation: check::rate(&place.at("expenses").at("inflation"), expenses.inflation)?,
            as_of: expenses.as_of.map(|date| date.0),
        };
    }
    if let Some(value) = &section.surrender_value {
        if value.method == Method::Gpv {
            let problem = "a surrender value cannot be based on `gpv`. Name a net premium method";
            return Err(place.at("surrender_value").at("method").error(problem));
        }
        let share = assumed(Assumption::SurrenderShare, Some(&value.share))?;
        assumptions.surrender_value = Some(SurrenderValue { method: value.method, share });
    }
    if let Some(margins) = section.margins {
        assumptions.margins = check::margins(&place.at("margins"), margins)?;
    }
    assumptions.deaths = section.deaths.unwrap_or(assumptions.deaths);
    assumptions.due_on_valuation_date = section.due_on_valuation_date.unwrap_or(assumptions.due_on_valuation_date);
    assumptions.death_benefit_paid = section.death_benefit_paid.or(assumptions.death_benefit_paid);
    assumptions.lapses = section.lapses.unwrap_or(assumptions.lapses);
    check_discount(place, &assumptions)?;
    Ok((assumptions, warnings))
}

fn check_discount(place: &Place, assumptions: &Assumptions) -> Result<()> {
    let problem = "the spread and the margin take a rate to -100% or below. Make them smaller";
    match lowest_discount_rate(assumptions) <= -1.0 {
        true => Err(place.at("discount").error(problem)),
        false => Ok(()),
    }
}

pub fn lowest_discount_rate(assumptions: &Assumptions) -> f64 {
    assumptions.discount.lowest_rate() + assumptions.margins.interest.min(0.0)
}
