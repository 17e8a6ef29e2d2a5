//! Adds a look-up's columns to one batch.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use chrono::NaiveDate;

use super::extract::Extract;
use super::lookup::Lookup;
use super::scope::Origin;
use super::shape::{Fault, Matches, Shaped};
use crate::error::Result;
use crate::input::column::Column;
use crate::input::convention::{EMPTY_DATE, UNREADABLE_DATE};
use crate::input::words;

impl Extract<'_> {
    pub(super) fn look_up(&self, index: usize, shaped: &mut Shaped) -> Result<Matches> {
        let (lookup, keys) = (&self.shaping.lookups[index], &self.lookup_keys[index]);
        let (table, path) = (&lookup.table, lookup.held().table.path.display());
        // Under `bands` only a key's value counts: two files may mean different dates by the same text.
        let mut picks = match !table.banded.is_empty() && table.banded.iter().all(|(_, key)| key.is_listed) {
            true => vec![None; shaped.rows],
            false => lookup.find(&keys.iter().map(|&key| shaped.at(key)).collect::<Vec<_>>())?,
        };
        let positions = if picks.contains(&None) { self.band_positions(lookup, keys, shaped)? } else { Vec::new() };
        let places = || {
            (0..self.scope.entries.len()).filter_map(|place| match self.scope.entries[place].origin {
                Origin::Lookup { lookup, column } if lookup == index => Some((place, column)),
                _ => None,
            })
        };
        let affects_keep = places().filter_map(|(place, _)| self.feeds_keep[place]).min();
        let sizes: Vec<(usize, f64)> = keys.iter().map(|&key| (key, self.rounded_from(key))).collect();
        let mut has_matched = false;
        for (row, pick) in picks.iter_mut().enumerate() {
            if let Some(fault) = keys.iter().find_map(|&key| shaped.failure(key, row)).cloned() {
                shaped.add_fault(row, Fault { affects_keep, ..fault });
                *pick = None;
                continue;
            }
            let cell = |place: usize| shaped.at(keys[place]).cell(row);
            let values: Vec<f64> =
                positions.iter().filter(|_| pick.is_none()).map(|positions| positions[row]).collect();
            if !values.is_empty() && values.iter().all(|value| value.is_finite()) {
                *pick = lookup.find_in_bands(cell, &values)?;
            }
            has_matched |= pick.is_some();
            let is_unplaced =
                || table.banded.iter().zip(&values).any(|((_, key), value)| key.is_listed && value.is_infinite());
            let reason = match *pick {
                _ if sizes.iter().any(|&(key, size)| shaped.at(key).cell(row).has_lost_digits(size)) => {
                    words::LOST_DIGITS.into()
                }
                Some(_) if table.faults.is_empty() => continue,
                Some(found) if let Some(fault) = table.faults.get(&found) => {
                    format!("matches a row that cannot be used: {fault}")
                }
                Some(_) => continue,
                None if is_unplaced() => {
                    format!("cannot be placed in the bands of {path}. Give a number or a date, as they have")
                }
                None if table.default_row.is_some()
                    && !(0..keys.len()).any(|place| words::is_spreadsheet_error(&cell(place).label())) =>
                {
                    *pick = table.default_row;
                    continue;
                }
                None => format!(
                    "has no match in the look-up {path}. Add a row for it there, or give the look-up `bands` or a `default`"
                ),
            };
            let (column, value) = self.names_and_values(shaped, keys.iter().copied(), row);
            shaped.add_fault(row, Fault { column, value, reason, affects_keep });
        }
        lookup.has_matched.fetch_or(has_matched, Ordering::Relaxed);
        let picks = Arc::new(picks);
        for (place, column) in places() {
            shaped.columns[place] = Some(Column::Picked(Arc::new(lookup.held().column(column)), picks.clone()));
        }
        Ok(Matches { picks, affects_keep })
    }

    /// For each banded key: every row's number, or its date as days. NaN if it is empty, and infinite if it is unreadable.
    fn band_positions(&self, lookup: &Lookup, keys: &[usize], shaped: &Shaped) -> Result<Vec<Vec<f64>>> {
        let days = |date: NaiveDate| match date {
            EMPTY_DATE => f64::NAN,
            UNREADABLE_DATE => f64::INFINITY,
            date => date.to_epoch_days().into(),
        };
        let mut positions = Vec::new();
        for (place, key) in &lookup.table.banded {
            positions.push(match key.is_of_dates {
                true => self.dates_at(shaped, keys[*place])?.into_iter().map(days).collect(),
                false => self.numbers_at(shaped, keys[*place], self.size_at(keys[*place]))?,
            });
        }
        Ok(positions)
    }
}
