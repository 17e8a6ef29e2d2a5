//! The settings of `controls`.

use super::file::ControlsSection;
use super::lists;
use super::portfolio::Source;
use super::sources::Sources;
use super::yaml::Place;
use crate::error::Result;
use crate::input::expected_totals::{self, Expected};

const USUAL_CHANGE: f64 = 0.2;

/// What a control that fails does.
#[derive(Clone, Copy, PartialEq)]
pub enum OnFailure {
    Warns,
    Stops,
    IsAccepted,
}

pub struct ControlSettings {
    pub on_failure: OnFailure,
    pub max_change: f64,
    pub expected: Vec<Expected>,
}

pub fn resolve(
    place: &Place,
    section: &mut Option<ControlsSection>,
    portfolio: &[Source],
    is_accepted: bool,
    sources: &mut Sources,
) -> Result<ControlSettings> {
    let on_failure = match () {
        _ if is_accepted => OnFailure::IsAccepted,
        _ if place.is_given() => OnFailure::Stops,
        _ => OnFailure::Warns,
    };
    let mut settings = ControlSettings { on_failure, max_change: USUAL_CHANGE, expected: Vec::new() };
    if !place.is_given() {
        return Ok(settings);
    }
    let section = section.get_or_insert_default();
    settings.max_change = *section.max_change.get_or_insert(USUAL_CHANGE);
    if !(0.0..=1.0).contains(&settings.max_change) {
        return Err(place
            .at("max_change")
            .error(format!("{} is not a share from 0 to 1. For 15%, write 0.15", settings.max_change)));
    }
    if let Some(setting) = &section.expected {
        let file = lists::file(
            &place.at("expected"),
            setting,
            (&expected_totals::KEYS.map(|key| key.0), lists::OwnKey::None),
            sources,
        )?;
        let names: Vec<&str> = portfolio.iter().filter_map(Source::name).collect();
        let (expected, list) = expected_totals::read(&file, sources.valuation_date, &names)?;
        lists::record("expected totals", &list, sources)?;
        settings.expected = expected;
    }
    Ok(settings)
}
