//! The rates of `causes`, `incidence` and `frequencies`.

use indexmap::IndexMap;

use super::check;
use super::file::{BasisSection, EventRates, RateOrTable};
use super::forms::Either;
use super::mortality::{self, Subject};
use super::sources::Sources;
use super::yaml::Place;
use crate::basis::mortality::Mortality;
use crate::error::{Result, quoted};
use crate::limits;
use crate::product::states::{DEATHS, OTHER_KEYS, incidence_keys};
use crate::product::written::{MORTALITY_FACTOR, TABARRU};

pub const SECTIONS: [&str; 3] = ["causes", "incidence", "frequencies"];

/// `key` is one of the [`SECTIONS`] below `owner`.
pub fn resolve(
    owner: &Place,
    key: &str,
    settings: &EventRates,
    sources: &mut Sources,
) -> Result<IndexMap<String, Mortality>> {
    let (place, subject) = (owner.at(key), if key == "frequencies" { Subject::Counts } else { Subject::Events });
    check::count(&place, settings.len(), limits::EVENT_TABLES, "Combine some")?;
    let mut tables = IndexMap::new();
    for (name, setting) in settings {
        let place = place.at(name);
        let table = match setting.clone() {
            Either::Short(RateOrTable::Rate(rate)) => Mortality::level(subject.check_rate(&place, rate)?),
            Either::Short(RateOrTable::Table(table)) => mortality::of_events(&place, table.into(), subject, sources)?,
            Either::Long(section) => mortality::of_events(&place, section, subject, sources)?,
        };
        tables.insert(name.clone(), table);
    }
    Ok(tables)
}

/// Each name becomes a key of a state, so no two may meet there.
pub fn check_names(place: &Place, BasisSection { causes, incidence, frequencies, .. }: &BasisSection) -> Result<()> {
    let mut taken: Vec<String> = DEATHS.into_iter().chain(OTHER_KEYS).map(String::from).collect();
    let of_causes = causes.keys().map(|name| ("causes", name, vec![name.clone()]));
    let of_incidence = incidence.keys().map(|name| ("incidence", name, incidence_keys(name).into()));
    let of_frequencies = frequencies.keys().map(|name| ("frequencies", name, vec![name.clone()]));
    for (section, name, keys) in of_causes.chain(of_incidence).chain(of_frequencies) {
        // A cause or an incidence may have had these two names before a state did.
        let is_taken = |key: &&String| {
            taken.contains(key) || section == "frequencies" && [TABARRU, MORTALITY_FACTOR].contains(&key.as_str())
        };
        if let Some(key) = keys.iter().find(is_taken) {
            let problem = format!("{} already has a meaning in a state. Choose another name", quoted(key));
            return Err(place.at(section).at(name).error(problem));
        }
        taken.extend(keys);
    }
    Ok(())
}
