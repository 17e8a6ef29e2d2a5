//! Mortality tables, as their publishers saved them.

mod columns;
mod grid;
mod soa;
mod xtbml;

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::column::Cell;
use super::held::Held;
use super::options::ReadOptions;
use super::table::first_bytes;
use super::text::open_bytes;
use super::words::{self, SexWord};
use crate::actuarial::mortality::{Law, Rates, Table};
use crate::actuarial::policy::Sex;
use crate::error::{Error, Result};
use crate::limits;

pub const BUILT_IN: [&str; 2] = ["cso_1980", "sult"];

/// What the rows of a select table stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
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
}

impl Tables {
    pub fn unisex(table: Table, only_for: Option<Sex>, detected: String) -> Self {
        Self { male: table.clone(), female: table, only_for, detected }
    }

    pub fn of(&self, sex: Sex) -> &Table {
        if sex == Sex::Male { &self.male } else { &self.female }
    }
}

pub fn built_in(name: &str) -> Option<Tables> {
    let detected = "built in".to_string();
    match name {
        "sult" => Some(Tables::unisex(Law::SULT.table().ok()?, None, detected)),
        "cso_1980" => {
            let column = |index: usize| {
                let rates =
                    include_str!("cso_1980.csv").lines().skip(1).map(|line| line.split(',').nth(index)?.parse().ok());
                Table::try_from(Rates { first_age: 0, qx: rates.collect::<Option<_>>()?, select: None }).ok()
            };
            Some(Tables { male: column(1)?, female: column(2)?, only_for: None, detected })
        }
        _ => None,
    }
}

pub fn read(path: &Path, options: &ReadOptions, layout: Option<Layout>) -> Result<Tables> {
    first_bytes(path)?;
    if open_bytes(path, 256)?.trim_ascii_start().starts_with(b"<") {
        return xtbml::read(path)?.tables(path, "XTbML");
    }
    let recognise = |header: &str| header == soa::GRID_CORNER || columns::is_known(header);
    let held = Held::read(path, options, &recognise, limits::RATE_ROWS)?;
    if held.header(0) == soa::GRID_CORNER || held.rows.iter().any(|row| row.cell(0) == Cell::Text(soa::GRID_CORNER)) {
        return soa::read_export(&held)?.tables(path, "the Society of Actuaries' export");
    }
    grid::read(held, layout)
}

fn table(path: &Path, rates: Rates) -> Result<Table> {
    Table::try_from(rates)
        .map_err(|problem| Error::in_file(path, format!("{problem}. Check the table against its source")))
}

/// The sex that a title names, if it names exactly one.
fn sex_named_in(title: &str) -> Option<Sex> {
    let words = words::split(title);
    let mut sexes = words.iter().filter(|word| word.len() > 2).filter_map(|word| SexWord::parse(word)?.sex(None));
    let first = sexes.next()?;
    sexes.all(|sex| sex == first).then_some(first)
}
