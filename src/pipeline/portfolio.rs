//! Where the policies come from: one extract, or one for each system.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::file::PortfolioSection;
use super::sources::Sources;
use super::yaml::Place;
use super::{check, shaping};
use crate::error::{Error, Result, choices, listed, quoted};
use crate::input::portfolio::shaping::Shaping;
use crate::input::words;
use crate::limits;

/// One system's extract. A portfolio without `sources` has one, with no name.
pub struct Source {
    pub path: PathBuf,
    pub shaping: Shaping,
    pub place: Place,
}

impl Source {
    pub fn name(&self) -> Option<&str> {
        self.shaping.source.as_ref().map(|source| source.name.as_str())
    }
}

/// Reads `NAME=PATH`, as `--portfolio` takes it.
pub fn named_path(given: &Path) -> Option<(String, PathBuf)> {
    given.to_str()?.split_once('=').map(|(name, path)| (name.into(), path.into()))
}

/// Each source's path, which is also written into its section. `whole` and `by_name` come from the caller.
pub fn paths(
    place: &Place,
    section: &mut PortfolioSection,
    (whole, by_name): (Option<&PathBuf>, &BTreeMap<String, PathBuf>),
    sources: &Sources,
) -> Result<Vec<PathBuf>> {
    let path_of = |place: &Place, section: &mut PortfolioSection, given: Option<&PathBuf>| {
        let written = check::required(&place.at("path"), section.path.as_ref())?;
        let path = match given {
            Some(path) => sources.given_path(path)?,
            None => sources.path(written).map_err(|problem| place.at("path").error(problem))?,
        };
        section.path = Some(path.display().to_string());
        Ok(path)
    };
    if section.sources.is_empty() {
        if !by_name.is_empty() {
            return Err(place.error("this has no `sources`, so there is one path to replace. Give --portfolio once"));
        }
        return Ok(vec![path_of(place, section, whole)?]);
    }
    check_sources(place, section)?;
    let (mut given, names) = (by_name.clone(), section.sources.keys().map(String::as_str));
    if let Some(whole) = whole {
        let problem = format!(
            "--portfolio {} names no source. Write NAME=PATH, with one of {}",
            whole.display(),
            listed(names.clone())
        );
        given.extend([named_path(whole).ok_or_else(|| Error::input(problem))?]);
    }
    if let Some(name) = given.keys().find(|name| !section.sources.contains_key(*name)) {
        return Err(Error::input(format!(
            "--portfolio: there is no source {}. {}",
            quoted(name),
            choices(name, names)
        )));
    }
    section
        .sources
        .iter_mut()
        .map(|(name, own)| path_of(&place.at("sources").at(name), own.long(), given.get(name)))
        .collect()
}

fn check_sources(place: &Place, section: &PortfolioSection) -> Result<()> {
    check::count(
        &place.at("sources"),
        section.sources.len(),
        limits::SOURCES,
        "Read similar files as one source, with a pattern such as *.csv",
    )?;
    let of_a_file =
        ["path", "columns", "p_means", "sheet", "encoding", "delimiter", "decimal", "date_format", "time_zone"];
    if let Some(key) = of_a_file.into_iter().map(|key| place.at(key)).find(Place::is_given) {
        return Err(key.error("this does not apply beside `sources`. Move it into each source that needs it"));
    }
    for name in section.sources.keys() {
        let own = place.at("sources").at(name);
        if name.is_empty() || words::trim(name) != name || name.contains('=') || words::means_empty(name) {
            return Err(own.error("this cannot name a source. Choose a plain word, such as `individual`"));
        }
        if let Some(key) = ["max_rejects", "sources"].into_iter().map(|key| own.at(key)).find(Place::is_given) {
            return Err(key.error("this is for the whole portfolio. Move it up, directly under `portfolio`"));
        }
    }
    Ok(())
}

pub fn resolve(
    place: &Place,
    section: &mut PortfolioSection,
    paths: Vec<PathBuf>,
    sources: &mut Sources,
) -> Result<Vec<Source>> {
    let shared = shaping::resolve(place, section, sources)?;
    let has_no_keep = |place: &Place| {
        place
            .at("exit_reason")
            .error("this is for the rows that `keep` leaves out, and there is no `keep`. Add that, or remove this")
    };
    if section.sources.is_empty() {
        if shared.exit_reason.is_some() && shared.keeps.is_empty() {
            return Err(has_no_keep(place));
        }
        let path = paths.into_iter().next().unwrap_or_default();
        return Ok(vec![Source { path, shaping: shared, place: place.clone() }]);
    }
    let mut all = Vec::new();
    for ((name, own), path) in section.sources.iter_mut().zip(paths) {
        let place = place.at("sources").at(name);
        let shaping = shaping::of_source(name, shaping::resolve(&place, own.long(), sources)?, &shared);
        if own.long().exit_reason.is_some() && shaping.keeps.is_empty() {
            return Err(has_no_keep(&place));
        }
        all.push(Source { path, shaping, place });
    }
    Ok(all)
}
