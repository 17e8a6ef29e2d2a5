//! Warnings about settings that look like slips, and `meant`, which says that one is not.

use std::fmt::Display;

use super::outline::Outline;
use super::yaml::Place;
use crate::error::Result;
use crate::input::words::in_yaml;

/// The slips that have no setting of their own.
pub const TOTAL_ROW: &str = "total_row";
pub const NEGATIVE_CEDED: &str = "negative_ceded";
pub const TABARRU_SURPLUS: &str = "tabarru_surplus";

#[derive(Debug, Default)]
pub struct Meant(Vec<String>);

impl Meant {
    pub fn of(root: &Place, names: &[String]) -> Result<Self> {
        let is_known = |name: &String| {
            [TOTAL_ROW, NEGATIVE_CEDED, TABARRU_SURPLUS].contains(&name.as_str())
                || root.outline().is_some_and(|outline| outline.has(name))
        };
        let problem = "there is no such setting. Copy its name from the warning, or remove it";
        match names.iter().position(|name| !is_known(name)) {
            Some(index) => Err(root.at("meant").at(index).error(problem)),
            None => Ok(Self(names.into())),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|meant| meant == name)
    }

    /// A warning with the way to silence it, unless that has been done.
    pub fn unless(&self, name: &str, warning: impl Display) -> Option<String> {
        let names: Vec<String> = self.0.iter().map(String::as_str).chain([name]).map(in_yaml).collect();
        (!self.has(name))
            .then(|| format!("{warning}. If it is meant, add `meant: [{}]` to the pipeline", names.join(", ")))
    }

    pub fn warning(&self, place: &Place, problem: impl Display) -> Option<String> {
        // `meant` takes only a setting that the file has.
        self.unless(&place.nearest_given().name(), place.warning(problem))
    }
}

/// A warning for each list, here or below, whose numbers seem to have commas inside them.
pub fn commas_in_lists(place: &Place) -> Vec<String> {
    match place.outline() {
        Some(Outline::Map(entries)) => entries.keys().flat_map(|key| commas_in_lists(&place.at(key))).collect(),
        Some(Outline::List(items)) if items.iter().any(|item| !matches!(item, Outline::Value(_))) => {
            (0..items.len()).flat_map(|index| commas_in_lists(&place.at(index))).collect()
        }
        Some(Outline::List(items)) => commas_in(items).map(|problem| place.warning(problem)).into_iter().collect(),
        _ => Vec::new(),
    }
}

fn commas_in(items: &[Outline]) -> Option<String> {
    let words = items.iter().map(|item| {
        if let Outline::Value(word) = item { Some((word.text.as_str(), word.span.clone()?)) } else { None }
    });
    let words = words.collect::<Option<Vec<_>>>()?;
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_joined = |pair: &&[(&str, std::ops::Range<usize>)]| pair[0].1.end + 1 == pair[1].1.start;
    let has_spaces = !words.windows(2).all(|pair| is_joined(&pair));
    // With no space anywhere, `[0,1,0,2]` shows itself by its zeros.
    let starts_each_with_zero =
        words.len() % 2 == 0 && words.chunks(2).all(|pair| pair[0].0 == "0" && is_digits(pair[1].0));
    let is_one_number = |pair: &&[(&str, _)]| is_digits(pair[0].0) && is_digits(pair[1].0) && pair[1].0 != "0";
    let pair = words.windows(2).filter(is_joined).find(is_one_number)?;
    let (left, right) = (pair[0].0, pair[1].0);
    (has_spaces || starts_each_with_zero).then(|| format!("`{left},{right}` is read as two numbers, so the list has {}. For one number, write {left}.{right}. If two are meant, put a space after the comma", words.len()))
}
