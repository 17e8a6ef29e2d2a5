//! The rates of `causes` and `incidence`.

use indexmap::IndexMap;

use super::file::{EventRates, RateOrTable};
use super::forms::Either;
use super::sources::Sources;
use super::yaml::Place;
use super::{check, mortality};
use crate::basis::mortality::Mortality;
use crate::error::{Result, quoted};
use crate::limits;
use crate::product::states::{DEATHS, OTHER_KEYS, incidence_keys};

pub fn resolve(place: &Place, settings: &EventRates, sources: &mut Sources) -> Result<IndexMap<String, Mortality>> {
    check::count(place, settings.len(), limits::EVENT_TABLES, "Combine some")?;
    let mut tables = IndexMap::new();
    for (name, setting) in settings {
        let place = place.at(name);
        let table = match setting.clone() {
            Either::Short(RateOrTable::Rate(rate)) => Mortality::level(check::share(&place, rate, 1.0)?),
            Either::Short(RateOrTable::Table(table)) => mortality::of_events(&place, table.into(), sources)?,
            Either::Long(section) => mortality::of_events(&place, section, sources)?,
        };
        tables.insert(name.clone(), table);
    }
    Ok(tables)
}

/// Each name becomes a key of a state, so no two may meet there.
pub fn check_names(place: &Place, causes: &EventRates, incidence: &EventRates) -> Result<()> {
    let mut taken: Vec<String> = DEATHS.into_iter().chain(OTHER_KEYS).map(String::from).collect();
    let of_causes = causes.keys().map(|name| ("causes", name, vec![name.clone()]));
    let of_incidence = incidence.keys().map(|name| ("incidence", name, incidence_keys(name).into()));
    for (section, name, keys) in of_causes.chain(of_incidence) {
        if let Some(key) = keys.iter().find(|key| taken.contains(key)) {
            let problem = format!("{} already has a meaning in a state. Choose another name", quoted(key));
            return Err(place.at(section).at(name).error(problem));
        }
        taken.extend(keys);
    }
    Ok(())
}
