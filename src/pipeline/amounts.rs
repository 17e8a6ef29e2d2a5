//! A setting that is an amount: a number, a list by policy year, a formula or a table.

use super::file::AmountSetting;
use super::forms::Either;
use super::sources::Sources;
use super::yaml::Place;
use super::{check, lookup_table};
use crate::error::Result;
use crate::product::assumed::Assumed;
use crate::product::bounds::Bounds;
use crate::product::shared::Placed;
use crate::product::written::{Amount, Entry};

pub fn number(number: f64) -> AmountSetting {
    Either::Short(Amount::Number(number))
}

fn is_a_file_name(text: &str) -> bool {
    [".csv", ".xlsx", ".xls", ".ods", ".parquet"].iter().any(|ending| text.to_lowercase().ends_with(ending))
}

/// Each number of an amount, with its place.
fn numbers(place: &Place, amount: &Amount) -> Vec<(Place, f64)> {
    match amount {
        Amount::Number(number) => vec![(place.clone(), *number)],
        Amount::ByYear(list) => list.iter().enumerate().map(|(index, &number)| (place.at(index), number)).collect(),
        Amount::Formula(_) => Vec::new(),
    }
}

pub fn spelled(place: &Place, amount: &Amount) -> Result<Amount> {
    numbers(place, amount).iter().try_for_each(|(place, number)| check::not_grouped(place, *number))?;
    Ok(amount.clone())
}

/// `entries` are those of the product that it is in. With `bounds`, a number outside them is refused here; a formula's
/// or a table's result rejects its row.
pub fn entry(
    place: &Place,
    setting: &AmountSetting,
    bounds: Option<Bounds>,
    entries: &[&String],
    sources: &mut Sources,
) -> Result<Entry> {
    match (setting, bounds) {
        (Either::Short(Amount::Formula(file)), _) if is_a_file_name(file) => Err(place.error(format!(
            "this is taken as a formula. For a table, write `{{ path: {file}, by: [its keys], value: its column }}`"
        ))),
        (Either::Long(table), _) => lookup_table::read(place, table, entries, sources).map(Entry::Table),
        (Either::Short(amount), None) => spelled(place, amount).map(Entry::Amount),
        (Either::Short(amount), Some(bounds)) => {
            numbers(place, amount)
                .iter()
                .try_for_each(|(place, number)| check::within(place, *number, bounds).map(drop))?;
            Ok(Entry::Amount(amount.clone()))
        }
    }
}

/// Adds it to the shared amounts, and returns its place there.
pub fn shared(place: &Place, setting: &AmountSetting, bounds: Bounds, sources: &mut Sources) -> Result<usize> {
    let entry = entry(place, setting, Some(bounds), &[], sources)?;
    sources.shared.amounts.push(Placed { keys: place.keys().into(), entry });
    Ok(sources.shared.amounts.len() - 1)
}

/// One that is left out is 0.
pub fn assumed(
    place: &Place,
    setting: Option<&AmountSetting>,
    bounds: Bounds,
    sources: &mut Sources,
) -> Result<Assumed> {
    let Some(setting) = setting else { return Ok(Assumed::default()) };
    let mut checked = |assumed| entry(place, setting, Some(bounds), &[], sources).map(|_| assumed);
    match setting {
        Either::Short(Amount::Number(number)) => checked(Assumed::Number(*number)),
        Either::Short(Amount::ByYear(list)) => checked(Assumed::ByYear(list.clone())),
        _ => shared(place, setting, bounds, sources).map(|amount| Assumed::Worked { amount }),
    }
}

/// One number, or else `otherwise` and its place among the shared amounts.
pub fn number_or_shared(
    place: &Place,
    setting: &AmountSetting,
    (bounds, otherwise): (Bounds, f64),
    sources: &mut Sources,
) -> Result<(f64, Option<usize>)> {
    match setting {
        Either::Short(Amount::Number(number)) => Ok((check::within(place, *number, bounds)?, None)),
        _ => Ok((otherwise, Some(shared(place, setting, bounds, sources)?))),
    }
}
