//! Ranges for the numbers in a pipeline. The usual slip is a percentage where a fraction belongs.

use super::yaml::Place;
use crate::basis::shock::Margins;
use crate::error::{Result, choices};
use crate::input::number::{self, Reading, Size};
use crate::input::words;
use crate::product::bounds::Bounds;

pub fn within(place: &Place, value: f64, bounds: Bounds) -> Result<f64> {
    match bounds {
        Bounds::Money => amount(place, value),
        Bounds::Multiplier => at_least(place, value, 0.0),
        _ if bounds.allow(value) => Ok(value),
        _ => Err(place.error(format!("{value} {}", bounds.problem(value)))),
    }
}

pub fn rate(place: &Place, value: f64) -> Result<f64> {
    within(place, value, Bounds::Rate)
}

/// From 0 up to `most`, which is allowed.
pub fn share(place: &Place, value: f64, most: f64) -> Result<f64> {
    within(place, value, Bounds::Share(most))
}

pub fn margins(place: &Place, margins: Margins) -> Result<Margins> {
    let Margins { mortality, incidence, lapse, expenses, interest } = margins;
    for (key, margin) in [("mortality", mortality), ("incidence", incidence), ("lapse", lapse), ("expenses", expenses)]
    {
        if !(-1.0..=2.0).contains(&margin) {
            let problem = format!("{margin} is not a margin: it must be from -1 to 2. For 10% more, write 0.1");
            return Err(place.at(key).error(problem));
        }
    }
    rate(&place.at("interest"), interest).map(|_| margins)
}

pub fn at_least(place: &Place, value: f64, least: f64) -> Result<f64> {
    match value.is_finite() && value >= least {
        true => Ok(value),
        false => Err(place.error(format!("{value} is out of range. Give a number of {least} or more"))),
    }
}

/// Refuses a list or a map with too many entries.
pub fn count(place: &Place, count: usize, limit: usize, remedy: &str) -> Result<()> {
    match count > limit {
        true => Err(place.error(format!("there are more than the limit of {limit}. {remedy}"))),
        false => Ok(()),
    }
}

/// An amount of money, which an Indonesian may write with a point between its thousands.
pub fn amount(place: &Place, value: f64) -> Result<f64> {
    let grouped = place.spelling().and_then(|text| match number::read(text, Size::Any) {
        Reading::Either([small, large]) if small == value => Some((text, large)),
        _ => None,
    });
    match grouped {
        Some((text, large)) => {
            Err(place.error(format!("{text} could be {value} or {large}. Write {large}, or {text}0")))
        }
        None => at_least(place, value, 0.0),
    }
}

/// Refuses `150.000`, which YAML reads as 150. Nobody writes a rate with its last zeros, so `1.035` passes.
pub fn not_grouped(place: &Place, value: f64) -> Result<()> {
    match place.spelling().is_some_and(|text| text.ends_with("00")) {
        true => amount(place, value.abs()).map(drop),
        false => Ok(()),
    }
}

/// Each name under `bands` must be a key.
pub fn bands(place: &Place, bands: &[String], keys: &[&String]) -> Result<()> {
    distinct(&place.at("bands"), bands)?;
    let is_key = |name: &String| keys.iter().any(|key| words::plain(key) == words::plain(name));
    let Some(index) = bands.iter().position(|name| !is_key(name)) else { return Ok(()) };
    let choices = choices(&bands[index], keys.iter().map(|key| key.as_str()));
    Err(place.at("bands").at(index).error(format!("this is not a key of the table. {choices}")))
}

pub fn required<T>(place: &Place, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| place.error("this key is missing. Add it"))
}

/// Refuses the first of some keys that is given where it means nothing.
pub fn unused(place: &Place, keys: &[(&str, bool)], context: &str) -> Result<()> {
    match keys.iter().find(|(_, is_given)| *is_given) {
        Some((key, _)) => Err(place.at(key).error(format!("this key does not apply {context}. Remove it"))),
        None => Ok(()),
    }
}

pub fn distinct<T: PartialEq>(place: &Place, list: &[T]) -> Result<()> {
    match (0..list.len()).find(|&index| list[..index].contains(&list[index])) {
        Some(index) => Err(place.at(index).error("this is in the list twice. Keep one")),
        None => Ok(()),
    }
}
