//! The columns that a name can mean: the file's own, and those that folders, look-ups and formulas add.

use indexmap::IndexSet;

use super::field::Field;
use crate::error::{choices, listed, quoted};
use crate::input::words;

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    File(usize),
    /// The same text in every row: from a folder's name, or the source's.
    Partition(String),
    /// Empty in every row: another source has it. No name finds it.
    Absent,
    Lookup {
        lookup: usize,
        column: usize,
    },
    Formula(usize),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub name: String,
    pub origin: Origin,
    plain: String,
    /// A later formula has taken its name.
    is_replaced: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub entries: Vec<Entry>,
    /// `portfolio.columns`: our name, and the file's header for it if it has one.
    aliases: Vec<(String, Option<String>)>,
}

impl Scope {
    pub fn new(headers: &[String], aliases: Vec<(String, Option<String>)>) -> Self {
        let mut scope = Self { entries: Vec::new(), aliases };
        for (index, header) in headers.iter().enumerate() {
            scope.add(header, Origin::File(index));
        }
        scope
    }

    pub fn add(&mut self, name: &str, origin: Origin) {
        if matches!(origin, Origin::Formula(_)) {
            self.hide(name);
        }
        let is_replaced = origin == Origin::Absent;
        self.entries.push(Entry { name: words::trim(name).into(), origin, plain: words::plain(name), is_replaced });
    }

    /// Frees a name for a later column.
    pub fn hide(&mut self, name: &str) {
        let plain = words::plain(name);
        self.entries.iter_mut().filter(|entry| entry.plain == plain).for_each(|entry| entry.is_replaced = true);
    }

    fn visible(&self, test: impl Fn(&Entry) -> bool) -> Vec<usize> {
        (0..self.entries.len())
            .filter(|&index| !self.entries[index].is_replaced && test(&self.entries[index]))
            .collect()
    }

    fn only(&self, name: &str, candidates: Vec<usize>) -> Result<Option<usize>, String> {
        match candidates[..] {
            [] => Ok(None),
            [index] => Ok(Some(index)),
            _ => {
                let names = listed(candidates.iter().map(|&index| &self.entries[index].name));
                Err(format!(
                    "more than one column could be {}: {names}. Name the right one under `portfolio.columns`, or rename one",
                    quoted(name)
                ))
            }
        }
    }

    /// The column with this header, as spelled if that tells two apart.
    pub fn header(&self, name: &str) -> Result<Option<usize>, String> {
        let plain = words::plain(name);
        let exact = self.visible(|entry| entry.name == words::trim(name));
        self.only(
            name,
            if exact.len() == 1 { exact } else { self.visible(|entry| !plain.is_empty() && entry.plain == plain) },
        )
    }

    /// What a formula or `portfolio.columns` says that a name means, if either speaks of it.
    fn declared(&self, name: &str) -> Option<Result<Option<usize>, String>> {
        let plain = words::plain(name);
        let formula = self.visible(|entry| entry.plain == plain && matches!(entry.origin, Origin::Formula(_)));
        if let [index] = formula[..] {
            return Some(Ok(Some(index)));
        }
        let (_, header) = self.aliases.iter().find(|(alias, _)| words::plain(alias) == plain)?;
        Some(header.as_ref().map_or(Ok(None), |header| self.header(header)))
    }

    /// The column that supplies a field.
    pub fn field(&self, field: Field) -> Result<Option<usize>, String> {
        self.declared(field.name()).unwrap_or_else(|| {
            let is_taken = |entry: &Entry| {
                let claims = |(alias, header): &(String, Option<String>)| {
                    Field::named(alias).is_some()
                        && header.as_ref().is_some_and(|header| words::plain(header) == entry.plain)
                };
                self.aliases.iter().any(claims)
            };
            self.only(field.name(), self.visible(|entry| field.matches(&entry.plain) && !is_taken(entry)))
        })
    }

    /// The column that a formula, a look-up or a report means by a name.
    pub fn resolve(&self, name: &str) -> Result<usize, String> {
        self.find(name)?.ok_or_else(|| self.missing(name))
    }

    pub fn find(&self, name: &str) -> Result<Option<usize>, String> {
        match self.declared(name).unwrap_or_else(|| self.header(name))? {
            Some(index) => Ok(Some(index)),
            None => Field::of_header(&words::plain(name)).map_or(Ok(None), |field| self.field(field)),
        }
    }

    pub fn missing(&self, name: &str) -> String {
        let names = self.entries.iter().filter(|entry| entry.origin != Origin::Absent).map(|entry| entry.name.as_str());
        let known = choices(name, names.collect::<IndexSet<_>>());
        format!("there is no column {}. {known}", quoted(name))
    }

    /// The columns that may be the field, among those that mean nothing else.
    pub fn lookalikes(&self, field: Field) -> Vec<usize> {
        self.visible(|entry| field.resembles(&entry.plain) && Field::of_header(&entry.plain).is_none())
    }
}
