//! The settings that name a list, such as exchange rates.

use super::check;
use super::file::{ListSection, ListSetting};
use super::sources::Sources;
use super::yaml::Place;
use crate::error::{Result, choices};
use crate::input::list::{List, ListFile};
use crate::input::words;

/// A key that only some lists take.
#[derive(Clone, Copy, PartialEq)]
pub enum OwnKey {
    None,
    /// With the one value that it may have.
    Across(&'static str),
    Reason,
}

/// `names` are the keys that its `columns` may have.
pub fn file(
    place: &Place,
    setting: &ListSetting,
    (names, own): (&[&str], OwnKey),
    sources: &Sources,
) -> Result<ListFile> {
    let section: ListSection = setting.clone().long().clone();
    check::unused(place, &[("latest", section.latest.is_some())], "to this table, whose dates have their own rule")?;
    let of_others = [
        ("across", section.across.is_some() && !matches!(own, OwnKey::Across(_))),
        ("reason", section.reason.is_some() && own != OwnKey::Reason),
    ];
    check::unused(place, &of_others, "to this table")?;
    if let (Some(given), OwnKey::Across(name)) = (&section.across, own)
        && given != name
    {
        return Err(place
            .at("across")
            .error(format!("only `{name}` can go across this table. Write `across: {name}`")));
    }
    // Across a table, `columns` may give a header any name.
    let is_unknown =
        |name: &&String| section.across.is_none() && !names.iter().any(|known| words::are_alike(known, name));
    if let Some(name) = section.columns.keys().find(is_unknown) {
        let known = choices(name, names.iter().copied());
        return Err(place.at("columns").at(name).error(format!("this is not a column of that table. {known}")));
    }
    let path = sources.path(&section.path).map_err(|problem| place.at("path").error(problem))?;
    let options = sources.options_naming(place, section.read_keys(), &section.columns)?;
    Ok(ListFile { path, options, is_across: section.across.is_some(), reason: section.reason })
}

pub fn record(role: &'static str, list: &List, sources: &mut Sources) -> Result<()> {
    sources.warnings.extend(list.held.warnings.iter().cloned());
    sources.record(role, &list.held.table.path, list.held.table.describe())
}
