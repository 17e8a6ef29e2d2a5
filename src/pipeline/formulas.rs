//! A product's `formulas`, `benefits` and `states`, turned into a [`Formulas`].

use indexmap::IndexMap;

use super::file::{ProductSection, StateSection};
use super::forms::Either;
use super::sources::Sources;
use super::yaml::Place;
use super::{check, lookup_table};
use crate::actuarial::model::Basis;
use crate::error::{Result, listed};
use crate::product::formulas::Formulas;
use crate::product::slips::Slip;
use crate::product::written::{Amount, Benefit, Entry, Keys, Written};

/// `None` for a plan as it stands.
pub fn resolve(
    place: &Place,
    section: &ProductSection,
    basis: &Basis,
    sources: &mut Sources,
) -> Result<Option<Formulas>> {
    let is_custom = section.plan.is_custom();
    check::unused(place, &[("lifelong", section.lifelong.is_some() && !is_custom)], "to any plan but `custom`")?;
    let is_designed = is_custom || !section.benefits.is_empty() || !section.states.is_empty();
    if !is_designed && section.formulas.is_empty() {
        return Ok(None);
    }
    let (mut formulas, entries) = (IndexMap::new(), section.formulas.keys().collect::<Vec<_>>());
    for (name, setting) in &section.formulas {
        let place = place.at("formulas").at(name);
        let entry = match setting {
            Either::Long(table) => Entry::Table(lookup_table::read(&place, table, &entries, sources)?),
            Either::Short(amount) => Entry::Amount(spelled(&place, amount)?),
        };
        formulas.insert(name.clone(), entry);
    }
    let state = |(name, own): (&String, &StateSection)| Ok((name.clone(), keys(&place.at("states").at(name), own)?));
    let written = Written {
        plan: section.plan,
        lifelong: section.lifelong.unwrap_or(false),
        causes: basis.causes.keys().cloned().collect(),
        incidence: basis.incidence.keys().cloned().collect(),
        formulas,
        benefits: keys(&place.at("benefits"), &section.benefits)?,
        states: section.states.iter().map(state).collect::<Result<_>>()?,
    };
    let formulas = Formulas::try_from(written).map_err(|mistake| place.below(&mistake.keys).error(mistake.problem))?;
    if let idle @ [_, ..] = &formulas.idle_entries()[..] {
        let (place, idle) = (place.at("formulas").name(), listed(idle));
        sources.warnings.push(format!("`{place}`: no amount under `benefits` or `states` uses {idle}"));
    }
    for Slip { at, says_how_it_is_meant } in formulas.slips() {
        let place = place.below(&at.keys);
        sources.warnings.extend(match says_how_it_is_meant {
            true => Some(place.warning(at.problem)),
            false => sources.meant.warning(&place, at.problem),
        });
    }
    Ok(is_designed.then_some(formulas))
}

fn keys(place: &Place, section: &StateSection) -> Result<Keys> {
    let benefit = |(key, setting): (&String, &Either<Amount, Benefit>)| {
        let benefit = match setting {
            Either::Short(amount) => spelled(&place.at(key), amount)?.into(),
            Either::Long(benefit) => {
                benefit.pay.as_ref().map(|pay| spelled(&place.at(key).at("pay"), pay)).transpose()?;
                benefit.clone()
            }
        };
        Ok((key.clone(), benefit))
    };
    section.iter().map(benefit).collect()
}

fn spelled(place: &Place, amount: &Amount) -> Result<Amount> {
    match amount {
        Amount::Number(number) => check::not_grouped(place, *number)?,
        Amount::ByYear(list) => {
            list.iter().enumerate().try_for_each(|(index, &number)| check::not_grouped(&place.at(index), number))?
        }
        Amount::Formula(_) => {}
    }
    Ok(amount.clone())
}
