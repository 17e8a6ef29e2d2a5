//! The `gpv` section: its general assumptions, and those of each segment and product.

use super::file::GpvSection;
use super::mortality::{self, SexWarnings};
use super::sources::Sources;
use super::yaml::Place;
use super::{check, events, interest};
use crate::actuarial::assumptions::{Assumptions, SurrenderValue};
use crate::actuarial::method::Method;
use crate::actuarial::model::{Basis, Model};
use crate::error::{Result, choices};
use crate::limits;

type Set = (Assumptions, SexWarnings);

pub fn resolve(
    place: &Place,
    section: &mut GpvSection,
    model: &mut Model,
    warnings: &mut Vec<SexWarnings>,
    sources: &mut Sources,
) -> Result<()> {
    let discount = check::required(&place.at("discount"), section.discount.as_ref())?;
    let defaults = Assumptions {
        discount: interest::curve(&place.at("discount"), discount, sources)?,
        lapse: section.lapse.get_or_insert_default().clone(),
        commission: section.commission.get_or_insert_default().clone(),
        expenses: *section.expenses.get_or_insert_default(),
        surrender_value: None,
        margins: *section.margins.get_or_insert_default(),
        deaths: *section.deaths.get_or_insert_default(),
        due_on_valuation_date: *section.due_on_valuation_date.get_or_insert_default(),
        death_benefit_paid: None,
        mortality: None,
        causes: Default::default(),
        incidence: Default::default(),
        lapses: Default::default(),
    };
    let general = overridden(place, section, (defaults, SexWarnings::default()), &model.bases, sources)?;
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
    Ok(())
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
    take!(mortality discount lapse commission expenses surrender_value margins deaths
        due_on_valuation_date death_benefit_paid causes incidence lapses);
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
    for (key, given, tables) in [
        ("causes", &section.causes, &mut assumptions.causes),
        ("incidence", &section.incidence, &mut assumptions.incidence),
    ] {
        let Some(given) = given else { continue };
        let known =
            bases.iter().flat_map(|basis| if key == "causes" { &basis.causes } else { &basis.incidence }.keys());
        if let Some(name) = given.keys().find(|&name| !known.clone().any(|other| other == name)) {
            let problem = format!("no basis has this under its `{key}`. {}", choices(name, known.map(String::as_str)));
            return Err(place.at(key).at(name).error(problem));
        }
        *tables = events::resolve(&place.at(key), given, sources)?;
    }
    if let Some(setting) = &mut section.mortality {
        let (mortality, own_warnings) = mortality::resolve(&place.at("mortality"), setting, sources)?;
        (assumptions.mortality, warnings) = (Some(mortality), own_warnings);
    }
    if let Some(setting) = &section.discount {
        assumptions.discount = interest::curve(&place.at("discount"), setting, sources)?;
    }
    if let Some(lapse) = &section.lapse {
        assumptions.lapse = check::shares(&place.at("lapse"), lapse, 1.0)?;
    }
    if let Some(commission) = &section.commission {
        assumptions.commission = check::shares(&place.at("commission"), commission, 2.0)?;
    }
    if let Some(expenses) = section.expenses {
        let place = place.at("expenses");
        check::amount(&place.at("per_policy"), expenses.per_policy)?;
        check::share(&place.at("of_premium"), expenses.of_premium, 0.99)?;
        check::rate(&place.at("inflation"), expenses.inflation)?;
        assumptions.expenses = expenses;
    }
    if let Some(SurrenderValue { method, share }) = &section.surrender_value {
        let place = place.at("surrender_value");
        if *method == Method::Gpv {
            return Err(place.at("method").error("a surrender value cannot rest on `gpv`. Name a net premium method"));
        }
        let share = check::shares(&place.at("share"), share, 2.0)?;
        assumptions.surrender_value = Some(SurrenderValue { method: *method, share });
    }
    if let Some(margins) = section.margins {
        let place = place.at("margins");
        for (key, margin) in [
            ("mortality", margins.mortality),
            ("incidence", margins.incidence),
            ("lapse", margins.lapse),
            ("expenses", margins.expenses),
        ] {
            if !(-1.0..=2.0).contains(&margin) {
                let problem = format!("{margin} is not a margin: it must be from -1 to 2. For 10% more, write 0.1");
                return Err(place.at(key).error(problem));
            }
        }
        check::rate(&place.at("interest"), margins.interest)?;
        assumptions.margins = margins;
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
