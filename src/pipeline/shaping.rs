//! The settings that shape a portfolio, and each look-up's own table.

use std::sync::Arc;

use indexmap::IndexMap;

use super::file::{LookupSection, MeaningOfP, PortfolioSection};
use super::sources::Sources;
use super::yaml::Place;
use super::{check, dated};
use crate::basis::mortality::Sex;
use crate::error::Result;
use crate::formula::Formula;
use crate::formula::slips::doubtful_number;
use crate::input::cell::{Cell, Value};
use crate::input::portfolio::definition::Definition;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::lookup::Lookup;
use crate::input::portfolio::shaping::{OfSource, Shaping};
use crate::input::portfolio::side_table::{self, Defaults, LookupSettings};
use crate::limits;

pub fn resolve(place: &Place, section: &PortfolioSection, sources: &mut Sources) -> Result<Shaping> {
    check::count(&place.at("lookups"), count(&section.lookups), limits::FORMULAS, "Combine some")?;
    let of_columns = section.columns.keys().map(|name| ("columns", name));
    let names = of_columns.chain(section.formulas.keys().map(|name| ("formulas", name)));
    for (key, name) in names.filter(|(_, name)| Field::named(name).is_none()) {
        // A slip in an optional column's name would leave that column out without a word.
        let is_slip = |field: &Field| {
            field.name().len() > 6
                && strsim::osa_distance(field.name(), name) == 1
                && !name.ends_with(|c: char| c.is_ascii_digit())
        };
        if let Some(field) = Field::ALL.into_iter().find(is_slip) {
            let problem = format!("this is not a portfolio column. Did you mean `{}`?", field.name());
            return Err(place.at(key).at(name).error(problem));
        }
    }
    let column = |(name, header): (&String, &Option<String>)| define(&place.at("columns"), name, header.clone());
    let mut shaping = Shaping {
        lookups: lookups(place, &section.lookups, sources)?,
        options: sources.options(place, section.file_keys())?,
        columns: section.columns.iter().map(column).collect(),
        formulas: formulas(place, &section.formulas, sources)?,
        keeps: section.keep.iter().map(|text| parse(place, "keep", text, sources)).collect::<Result<_>>()?,
        exit_reason: section.exit_reason.as_ref().map(|text| parse(place, "exit_reason", text, sources)).transpose()?,
        source: None,
        meaning_of_p: section.p_means.map(|meaning| if meaning == MeaningOfP::Pria { Sex::Male } else { Sex::Female }),
    };
    mark_digits(&mut shaping);
    Ok(shaping)
}

/// A source's own steps, and then those that all share.
pub fn of_source(name: &str, mut own: Shaping, shared: &Shaping) -> Shaping {
    let ([lookups, formulas, keeps], has_exit_reason) = (own.own(), own.exit_reason.is_some());
    own.source = Some(OfSource { name: name.into(), lookups, formulas, keeps, has_exit_reason });
    own.lookups.extend(shared.lookups.iter().cloned());
    own.formulas.extend(shared.formulas.iter().cloned());
    own.keeps.extend(shared.keeps.iter().cloned());
    own.exit_reason = own.exit_reason.or(shared.exit_reason.clone());
    mark_digits(&mut own);
    own
}

fn mark_digits(shaping: &mut Shaping) {
    let all: Vec<_> =
        shaping.formulas.iter().chain(&shaping.keeps).map(|formula| (formula.name.as_str(), &formula.value)).collect();
    let are_counted = Formula::are_counted_in_digits(&all);
    for (formula, is_counted) in shaping.formulas.iter_mut().zip(are_counted) {
        formula.value.is_counted_in_digits = is_counted;
    }
}

fn count(lookups: &[LookupSection]) -> usize {
    lookups.iter().map(|lookup| 1 + count(&lookup.lookups)).sum()
}

fn define<T>(place: &Place, name: &str, value: T) -> Definition<T> {
    Definition { name: name.into(), value, blame: place.at(name).blame() }
}

pub fn parse(place: &Place, name: &str, text: &str, sources: &mut Sources) -> Result<Definition<Formula>> {
    let formula = dated::fill_in_formula(text, sources.valuation_date)
        .and_then(|text| Formula::parse(&text))
        .map_err(|problem| place.at(name).error(problem))?;
    sources.warnings.extend(doubtful_number(text).map(|problem| place.at(name).warning(problem)));
    Ok(define(place, name, formula))
}

fn formulas(
    place: &Place,
    texts: &IndexMap<String, String>,
    sources: &mut Sources,
) -> Result<Vec<Definition<Formula>>> {
    check::count(&place.at("formulas"), texts.len(), limits::FORMULAS, "Combine some")?;
    texts.iter().map(|(name, text)| parse(&place.at("formulas"), name, text, sources)).collect()
}

fn lookups(place: &Place, sections: &[LookupSection], sources: &mut Sources) -> Result<Vec<Arc<Lookup>>> {
    let place = place.at("lookups");
    sections
        .iter()
        .enumerate()
        .map(|(index, section)| lookup(&place.at(index), section, sources).map(Arc::new))
        .collect()
}

fn lookup(place: &Place, section: &LookupSection, sources: &mut Sources) -> Result<Lookup> {
    if section.by.is_empty() {
        return Err(place.at("by").error("this is empty. Name the columns that both files have"));
    }
    check::bands(place, &section.bands, &section.by.iter().collect::<Vec<_>>())?;
    let path = sources.path(&section.path).map_err(|problem| place.at("path").error(problem))?;
    let options = sources.options_naming(place, section.read_keys(), &section.columns)?;
    let column = |(name, header): &(String, String)| define(&place.at("columns"), name, Some(header.clone()));
    let mut shaping = Shaping {
        columns: options.tidying.names.iter().map(column).collect(),
        options,
        lookups: lookups(place, &section.lookups, sources)?,
        formulas: formulas(place, &section.formulas, sources)?,
        ..Shaping::default()
    };
    mark_digits(&mut shaping);
    let LookupSection { by, bands, take, sum, unit, .. } = section.clone();
    let defaults = section.default.as_ref().map(|given| defaults(&place.at("default"), given)).transpose()?;
    let blame = place.at("by").blame();
    let lookup = side_table::read(LookupSettings { path, shaping, by, bands, take, sum, unit, defaults, blame })?;
    let held = lookup.held();
    sources.warnings.extend(held.warnings.iter().cloned());
    sources.record("look-up", &held.table.path, held.describe())?;
    Ok(lookup)
}

fn defaults(place: &Place, given: &serde_json::Value) -> Result<Defaults> {
    let cell = |place: &Place, value: &serde_json::Value| -> Result<Value> {
        Ok(match value {
            serde_json::Value::Null if place.spelling().is_some_and(|text| text.contains('.')) => {
                return Err(place.error("this is not a number that can be used. Give a number, a word or null"));
            }
            serde_json::Value::Null => Cell::Empty.into(),
            serde_json::Value::String(text) => Cell::of_text(text).into(),
            serde_json::Value::Bool(truth) => Cell::Text(&truth.to_string()).into(),
            _ if let Some(integer) = value.as_i64() => Cell::Integer(integer).into(),
            _ if let Some(number) = value.as_f64() => {
                check::not_grouped(place, number).map(|()| Cell::Number(number).into())?
            }
            _ => return Err(place.error("give a number, a word or null; or a map of those by column")),
        })
    };
    let Some(map) = given.as_object() else { return cell(place, given).map(Defaults::Every) };
    let by_column = map.iter().map(|(name, value)| Ok((name.clone(), cell(&place.at(name), value)?)));
    by_column.collect::<Result<_>>().map(Defaults::ByColumn)
}
