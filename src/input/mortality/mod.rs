//! Mortality tables, as their publishers saved them.

mod advice;
mod ages;
mod columns;
mod grid;
mod roles;
mod select;
mod soa;
pub mod tables;
mod xtbml;

use std::path::Path;

use self::tables::{Layout, Tables};
use super::choice::Choice;
use super::held::Held;
use super::options::ReadOptions;
use super::table::first_bytes;
use super::text::{open_bytes, refuse_other_formats};
use crate::basis::mortality::{Law, Rates, Table};
use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::limits;

pub const BUILT_IN: [&str; 2] = ["cso_1980", "sult"];

pub fn built_in(name: &str) -> Option<Tables> {
    let detected = "built in".to_string();
    match name {
        "sult" => Some(Tables::unisex(Law::SULT.table().ok()?, None, detected)),
        "cso_1980" => {
            let column = |index: usize| {
                let rates =
                    include_str!("cso_1980.csv").lines().skip(1).map(|line| line.split(',').nth(index)?.parse().ok());
                Table::try_from(Rates {
                    are_counts: false,
                    first_age: 0,
                    qx: rates.collect::<Option<_>>()?,
                    select: None,
                })
                .ok()
            };
            Some(Tables { male: column(1)?, female: column(2)?, only_for: None, detected, warnings: Vec::new() })
        }
        _ => None,
    }
}

pub fn read(path: &Path, options: &ReadOptions, layout: Option<Layout>, choice: &Choice) -> Result<Tables> {
    first_bytes(path)?;
    let published = |document: soa::Document, format: &str| {
        let Some(key) = options.tidying.first_key().or(choice.first_key()) else {
            return document.tables(path, format, layout);
        };
        Err(Error::in_file(path, format!("this is {format}, which says what it holds. Remove `{}`", options.key(key))))
    };
    let start = open_bytes(path, 1024)?;
    if start.trim_ascii_start().starts_with(b"<") {
        refuse_other_formats(path, &String::from_utf8_lossy(&start))?;
        let tables = published(xtbml::read(path)?, "XTbML")?;
        let idle = options.given.iter().map(|key| options.idle_in(key, path, "which is XTbML"));
        return Ok(tables.with_warnings(idle));
    }
    let recognise = |header: &str| header == soa::GRID_CORNER || columns::is_known(header) || choice.names(header);
    let mut held = Held::open(path, options, &recognise, limits::RATE_ROWS)?;
    held.note_idle_date_settings();
    if held.header(0) == soa::GRID_CORNER || held.rows.iter().any(|row| row.cell(0) == Cell::Text(soa::GRID_CORNER)) {
        let idle = options.given.iter().filter(|&&key| key == "decimal");
        held.warnings.extend(idle.map(|key| options.idle_in(key, path, "in which a comma can only be a decimal mark")));
        let tables = published(soa::read_export(&held)?, "the Society of Actuaries' export")?;
        return Ok(tables.with_warnings(held.warnings));
    }
    grid::read(held, layout, choice)
}
