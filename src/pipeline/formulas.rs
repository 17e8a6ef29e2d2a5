//! A product's `formulas`, `fund`, `benefits` and `states`, as they are [`Written`].

use indexmap::IndexMap;

use super::amounts::{self, spelled};
use super::check;
use super::file::{FundSection, ProductSection, StateSection};
use super::forms::Either;
use super::sources::Sources;
use super::yaml::Place;
use crate::actuarial::model::Basis;
use crate::error::Result;
use crate::names::name_of;
use crate::product::fund::FundKey;
use crate::product::written::{Amount, Benefit, Entry, Keys, Written};

/// `None` for a plan that has no formula.
pub fn resolve(
    place: &Place,
    section: &ProductSection,
    basis: &Basis,
    sources: &mut Sources,
) -> Result<Option<Written>> {
    let is_custom = section.plan.is_custom();
    check::unused(place, &[("lifelong", section.lifelong.is_some() && !is_custom)], "to any plan but `custom`")?;
    let (mut formulas, entries) = (IndexMap::new(), section.formulas.keys().collect::<Vec<_>>());
    for (name, setting) in &section.formulas {
        formulas
            .insert(name.clone(), amounts::entry(&place.at("formulas").at(name), setting, None, &entries, sources)?);
    }
    let state = |(name, own): (&String, &StateSection)| Ok((name.clone(), keys(&place.at("states").at(name), own)?));
    let written = Written {
        plan: section.plan,
        lifelong: section.lifelong.unwrap_or(false),
        causes: basis.causes.keys().cloned().collect(),
        incidence: basis.incidence.keys().cloned().collect(),
        frequencies: basis.frequencies.keys().cloned().collect(),
        formulas,
        benefits: keys(&place.at("benefits"), &section.benefits)?,
        states: section.states.iter().map(state).collect::<Result<_>>()?,
        fund: section.fund.as_ref().map(|own| fund(&place.at("fund"), own, &entries, sources)).transpose()?,
        later_names: Vec::new(),
    };
    Ok((written.changes_its_plan() || !written.formulas.is_empty()).then_some(written))
}

fn fund(
    place: &Place,
    section: &FundSection,
    entries: &[&String],
    sources: &mut Sources,
) -> Result<IndexMap<FundKey, Entry>> {
    let FundSection { value, paid_in, charges, withdrawal, growth, credited, fee, bonus, guaranteed_until } = section;
    let given = [
        (FundKey::Value, Some(value)),
        (FundKey::GuaranteedUntil, guaranteed_until.as_ref()),
        (FundKey::PaidIn, paid_in.as_ref()),
        (FundKey::Charges, charges.as_ref()),
        (FundKey::Withdrawal, withdrawal.as_ref()),
        (FundKey::Growth, growth.as_ref()),
        (FundKey::Credited, credited.as_ref()),
        (FundKey::Fee, fee.as_ref()),
        (FundKey::Bonus, bonus.as_ref()),
    ];
    let entry = |(key, setting): (FundKey, _)| {
        Ok((key, amounts::entry(&place.at(name_of(key)), setting, Some(key.bounds()), entries, sources)?))
    };
    given.into_iter().filter_map(|(key, setting)| Some((key, setting?))).map(entry).collect()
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
