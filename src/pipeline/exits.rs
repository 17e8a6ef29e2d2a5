//! The settings of `movement`. Its tables are read only when there is a movement.

use super::file::{ExitReason, ListSetting, MovementSection, PathOrList};
use super::forms::Either;
use super::lists::{self, OwnKey};
use super::sources::Sources;
use super::yaml::Place;
use crate::error::{Result, quoted};
use crate::input::exits::{self, ExitLists, Reason, Reasons};
use crate::input::words;

/// The meanings of a team's own words.
pub fn reasons(section: &MovementSection) -> Reasons {
    let meaning = |reason: &ExitReason| match reason {
        ExitReason::Death => Reason::Death,
        ExitReason::Lapse | ExitReason::Surrender => Reason::Lapse,
        ExitReason::Maturity => Reason::Maturity,
    };
    Reasons(section.reasons.iter().map(|(word, reason)| (word.clone(), meaning(reason))).collect())
}

pub fn resolve(place: &Place, section: &Option<MovementSection>, sources: &Sources) -> Result<ExitLists> {
    let Some(section) = section.as_ref().filter(|_| sources.valuation_date.is_some()) else {
        return Ok(ExitLists::default());
    };
    let reasons = reasons(section);
    if let Some((word, _)) = reasons.0.iter().find(|(word, reason)| reasons.of(word) != Some(*reason)) {
        return Err(place
            .at("reasons")
            .at(word)
            .error(format!("{} is here twice, in two spellings and with two meanings. Keep one", quoted(word))));
    }
    let place = place.at("exits");
    let settings: Vec<(Place, ListSetting)> = match section.exits.clone() {
        None => Vec::new(),
        Some(Either::Short(PathOrList::Path(path))) => vec![(place, Either::Short(path))],
        Some(Either::Long(table)) => vec![(place, Either::Long(table))],
        Some(Either::Short(PathOrList::List(all))) => {
            all.into_iter().enumerate().map(|(index, own)| (place.at(index), own)).collect()
        }
    };
    let lists = settings.iter().map(|(place, setting)| {
        let file = lists::file(place, setting, (&exits::KEYS.map(|key| key.0), OwnKey::Reason), sources)?;
        let place = place.at("reason");
        match &file.reason {
            Some(word) if reasons.of(word).is_none() => Err(place
                .error(format!("{} is not a reason. Write `death`, `lapse`, `surrender` or `maturity`", quoted(word)))),
            Some(_) if file.options.tidying.names.iter().any(|own| words::are_alike(&own.0, "reason")) => {
                Err(place.error("`columns` names a column of reasons too. Remove one of the two"))
            }
            _ => Ok(file),
        }
    });
    Ok(ExitLists { lists: lists.collect::<Result<_>>()?, reasons })
}
