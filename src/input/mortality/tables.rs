//! The tables that a file gives, whatever its shape.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::basis::mortality::{Rates, Sex, Table};
use crate::error::{Error, Result};
use crate::input::words::{self, SexWord};

/// What the rows of a select table stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Layout {
    /// A row is one issue age, followed through the years.
    IssueAge,
    /// A row is one attained age, reached at different durations.
    AttainedAge,
}

#[derive(Clone, Debug)]
pub struct Tables {
    pub male: Table,
    pub female: Table,
    /// The one sex that the file says its rates are for.
    pub only_for: Option<Sex>,
    pub detected: String,
    pub warnings: Vec<String>,
}

impl Tables {
    pub fn unisex(table: Table, only_for: Option<Sex>, detected: String) -> Self {
        Self { male: table.clone(), female: table, only_for, detected, warnings: Vec::new() }
    }

    pub fn with_warnings(mut self, more: impl IntoIterator<Item = String>) -> Self {
        self.warnings.extend(more);
        self
    }

    pub fn of(&self, sex: Sex) -> &Table {
        if sex == Sex::Male { &self.male } else { &self.female }
    }
}

pub fn table(path: &Path, rates: Rates) -> Result<Table> {
    Table::try_from(rates)
        .map_err(|problem| Error::in_file(path, format!("{problem}. Check the table against its source")))
}

/// Death rates from numbers of survivors that never rise.
pub fn rates_of_survivors(lx: &[f64]) -> Vec<f64> {
    let alive: Vec<f64> = lx.iter().copied().take_while(|&alive| alive > 0.0).collect();
    let mut qx: Vec<f64> = alive.windows(2).map(|pair| (pair[0] - pair[1]) / pair[0]).collect();
    // A table that stops while most are still alive keeps a last rate below 1, for which its user is warned.
    let stops_short = alive.len() == lx.len() && alive.last().is_some_and(|last| *last > 0.1 * alive[0]);
    qx.extend(alive.last().map(|_| qx.last().copied().filter(|_| stops_short).unwrap_or(1.0)));
    qx
}

/// The sex that a title names, if it names exactly one.
pub fn sex_named_in(title: &str) -> Option<Sex> {
    let words = words::split(title);
    let mut sexes = words.iter().filter(|word| word.len() > 2).filter_map(|word| SexWord::parse(word)?.sex(None));
    let first = sexes.next()?;
    sexes.all(|sex| sex == first).then_some(first)
}
