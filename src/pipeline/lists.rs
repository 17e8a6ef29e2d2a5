//! The settings that name a list, such as exchange rates.

use super::file::{ListSection, ListSetting};
use super::sources::Sources;
use super::yaml::Place;
use crate::error::{Result, choices};
use crate::input::list::{List, ListFile};
use crate::input::words;

/// `names` are the keys that its `columns` may have.
pub fn file(place: &Place, setting: &ListSetting, names: &[&str], sources: &Sources) -> Result<ListFile> {
    let section: ListSection = setting.clone().long().clone();
    if let Some(name) = section.columns.keys().find(|name| !names.iter().any(|known| words::are_alike(known, name))) {
        let known = choices(name, names.iter().copied());
        return Err(place.at("columns").at(name).error(format!("this is not a column of that table. {known}")));
    }
    let path = sources.path(&section.path).map_err(|problem| place.at("path").error(problem))?;
    let mut options = sources.options(place, section.read_keys())?;
    options.tidying.names = section.columns.into_iter().collect();
    Ok(ListFile { path, options })
}

pub fn record(role: &'static str, list: &List, sources: &mut Sources) -> Result<()> {
    sources.warnings.extend(list.held.warnings.iter().cloned());
    sources.record(role, &list.held.table.path, list.held.table.describe())
}
