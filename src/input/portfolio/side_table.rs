//! Reads a look-up's table: tidies it, shapes it as a portfolio is shaped, and adds up the rows of each key.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::definition::Blame;
use super::extract::Extract;
use super::field::Field;
use super::lookup::{Lookup, SideTable};
use super::lookup_key::{Key, key};
use super::scope::Origin;
use super::shape::{Fault, Selection, Shaped};
use super::shaping::Shaping;
use crate::error::{Error, Result, quoted};
use crate::formula::digits::RunningSum;
use crate::formula::{Look, Type};
use crate::input::banded::matching_order;
use crate::input::cell::{Cell, Row, Value};
use crate::input::choice::Unit;
use crate::input::convention::{EMPTY_DATE, UNREADABLE_DATE, read_date};
use crate::input::held::Held;
use crate::input::number::{Reading, Size};
use crate::input::table::Piece;
use crate::input::{header, words};
use crate::limits;
use crate::product::names::look_of_column;

/// The values for a policy that matches no row.
pub enum Defaults {
    Every(Value),
    /// The other columns are empty.
    ByColumn(Vec<(String, Value)>),
}

pub struct LookupSettings {
    pub path: PathBuf,
    /// Of the side table itself.
    pub shaping: Shaping,
    pub by: Vec<String>,
    pub bands: Vec<String>,
    pub take: Option<Vec<String>>,
    pub sum: Vec<String>,
    pub unit: Option<Unit>,
    pub defaults: Option<Defaults>,
    pub blame: Blame,
}

/// By row and column: why a cell has no value. A failed look-up leaves the whole row without one.
type Faults = HashMap<(usize, Option<usize>), Error>;

pub fn read(settings: LookupSettings) -> Result<Lookup> {
    let recognise = |header: &str| settings.by.iter().any(|name| Field::is_meant_by(header, name));
    let mut held = Held::open(&settings.path, &settings.shaping.options, &recognise, limits::LOOKUP_ROWS)?;
    held.tidy_rows()?;
    let faults = shape(&mut held, &settings.shaping)?;
    let has_a_date = |row: &Row| row.filled().any(|cell| read_date(cell, &held.options) != Reading::Unreadable);
    if !held.options.given.is_empty() && !held.rows.iter().any(has_a_date) {
        held.note_idle_date_settings();
    }
    let key_columns = held.all_named(&settings.by)?;
    let (added, summed) = (added_columns(&held, &settings, &key_columns)?, held.all_named(&settings.sum)?);
    let used: Vec<usize> = key_columns.iter().copied().chain(added.iter().map(|(column, _)| *column)).collect();
    held.check_not_ignored(&used)?;
    let fault_in = |row: usize| {
        [None].into_iter().chain(used.iter().copied().map(Some)).find_map(|column| faults.get(&(row, column)))
    };
    for (index, row) in held.rows.iter().enumerate() {
        if let Some(&column) =
            key_columns.iter().find(|&&column| row.cell(column).has_lost_digits(held.table.rounded_from(column)))
        {
            return Err(held.cell_error(index, column, words::LOST_DIGITS));
        }
        // Nothing shows whose row this is.
        if let Some(fault) =
            fault_in(index).filter(|_| key_columns.iter().any(|&column| row.cell(column) == Cell::Empty))
        {
            return Err(fault.clone());
        }
    }
    let faults = (0..held.rows.len()).filter_map(|row| Some((row as u32, fault_in(row)?.to_string()))).collect();
    let mut table = SideTable { held, key_columns, banded: Vec::new(), added, faults, default_row: None };
    if let Some(unit) = settings.unit {
        table.apply(unit)?;
    }
    if !summed.is_empty() {
        table.add_up(&summed)?;
    }
    table.find_bands(&settings)?;
    if let Some(defaults) = &settings.defaults {
        table.add_default_row(defaults)?;
    }
    Ok(Lookup::new(table, settings.by, settings.blame))
}

/// Gives the table the columns of its own look-ups and formulas.
fn shape(held: &mut Held, shaping: &Shaping) -> Result<Faults> {
    let mut faults = Faults::default();
    if shaping.lookups.is_empty() && shaping.formulas.is_empty() {
        return Ok(faults);
    }
    let extract = Extract::of_side_table(held.table.with_rows(held.rows.clone()), shaping)?;
    let shaped = extract.shape(Piece::Rows(0..held.rows.len()))?;
    let error = |row: usize, fault: &Fault| {
        Error::at_cell(&extract.table.path, shaped.lines.of(row), &fault.column, &fault.value, &fault.reason)
    };
    for row in 0..shaped.rows {
        if let Selection::Faulty(fault) = shaped.selection(row) {
            faults.insert((row, None), error(row, fault));
        }
    }
    for (place, entry) in extract.scope.entries.iter().enumerate().skip(held.table.headers.len()) {
        let is_replaced = |&column: &usize| {
            matches!(entry.origin, Origin::Formula(_))
                && words::plain(&our_name(held, column)) == words::plain(&entry.name)
        };
        let column = (0..held.table.headers.len()).find(is_replaced).unwrap_or(held.table.headers.len());
        held.table.headers.extend((column == held.table.headers.len()).then(|| entry.name.clone()));
        for (row, value) in values_of(&extract, &shaped, place)?.into_iter().enumerate() {
            let fault = shaped.failure(place, row).map(|fault| error(row, fault));
            set(held, row, column, if fault.is_some() { Cell::Empty.into() } else { value });
            match fault {
                Some(fault) => _ = faults.insert((row, Some(column)), fault),
                None => _ = faults.remove(&(row, Some(column))),
            }
        }
    }
    Ok(faults)
}

/// A column of another file is read by that file's conventions, before it joins this one.
fn values_of(extract: &Extract, shaped: &Shaped, place: usize) -> Result<Vec<Value>> {
    let mut values: Vec<Value> = shaped.at(place).cells().map(Value::from).collect();
    let decoded: Vec<Option<Cell>> = match (&extract.scope.entries[place].origin, extract.looks(place)?) {
        (Origin::Lookup { .. }, Look::Known(Type::Number)) => {
            let number = |number: f64| (number.abs() < crate::formula::LONG).then_some(Cell::Number(number));
            extract.numbers_at(shaped, place, Size::Any)?.into_iter().map(number).collect()
        }
        (Origin::Lookup { .. }, Look::Known(Type::Date)) => {
            let date = |date: chrono::NaiveDate| {
                (![EMPTY_DATE, UNREADABLE_DATE].contains(&date)).then(|| Cell::Date(date.to_epoch_days()))
            };
            extract.dates_at(shaped, place)?.into_iter().map(date).collect()
        }
        _ => Vec::new(),
    };
    values.iter_mut().zip(decoded).for_each(|(value, cell)| cell.into_iter().for_each(|cell| *value = cell.into()));
    Ok(values)
}

fn set(held: &mut Held, row: usize, column: usize, value: Value) {
    let values = &mut Arc::make_mut(&mut held.rows)[row].values;
    values.resize(values.len().max(column + 1), Cell::Empty.into());
    values[column] = value;
}

/// The name that `columns` gives a column, or else its header.
fn our_name(held: &Held, column: usize) -> String {
    let names = held.options.tidying.names.iter().map(|(ours, _)| ours);
    names
        .into_iter()
        .find(|ours| held.named(ours).is_ok_and(|named| named == column))
        .map_or(held.header(column), String::as_str)
        .into()
}

fn added_columns(held: &Held, settings: &LookupSettings, keys: &[usize]) -> Result<Vec<(usize, String)>> {
    let mut columns = match &settings.take {
        None if settings.sum.is_empty() => {
            let is_free = |column: &usize| {
                !keys.contains(column) && !held.ignored.contains(column) && !held.narrowed.contains(column)
            };
            (0..held.table.headers.len()).filter(is_free).collect()
        }
        take => held.all_named(settings.sum.iter().chain(take.iter().flatten()))?,
    };
    columns.sort_unstable();
    columns.dedup();
    match columns.iter().find(|column| keys.contains(column)) {
        Some(&key) => Err((settings.blame)(&format!(
            "{} is a key, and is under `take` or `sum` too. To have it as a column, copy it under the look-up's `formulas`",
            quoted(held.label(key))
        ))),
        None => Ok(columns.into_iter().map(|column| (column, our_name(held, column))).collect()),
    }
}

impl SideTable {
    fn apply(&mut self, unit: Unit) -> Result<()> {
        for &(column, _) in &self.added {
            let numbers = self.held.in_unit(column, self.held.numbers(column, Size::Any)?, unit.per());
            if let Some(row) = numbers.iter().position(|number| number.is_infinite()) {
                return Err(self.held.cell_error(row, column, "is not a number, and `unit` is for every column that the look-up adds. Correct it, or name the columns of numbers under `take`"));
            }
            for (row, number) in numbers.into_iter().enumerate().filter(|(_, number)| !number.is_nan()) {
                set(&mut self.held, row, column, Cell::Number(number).into());
            }
        }
        Ok(())
    }

    /// Leaves one row for each key.
    fn add_up(&mut self, summed: &[usize]) -> Result<()> {
        let held = &self.held;
        let amounts = summed.iter().map(|&column| held.numbers(column, Size::Any)).collect::<Result<Vec<_>>>()?;
        let mut groups = IndexMap::<Vec<Key>, Vec<usize>>::new();
        for (index, row) in held.rows.iter().enumerate() {
            match self.key_columns.iter().map(|&column| key(row.cell(column)).ok_or(column)).collect() {
                Ok(keys) => groups.entry(keys).or_default().push(index),
                Err(_) if index + 1 == held.rows.len() && header::is_footer(row.cells(), held.table.headers.len()) => {}
                Err(column) => {
                    let setting =
                        held.options.setting("fill_down", format!("[{}]", words::in_yaml(&held.label(column))));
                    return Err(held.cell_error(index, column, format!("is no key, so this row would be in no sum. Fill it in, or repeat the value above with {setting}")));
                }
            }
        }
        let (mut rows, mut faults) = (Vec::new(), HashMap::default());
        for members in groups.into_values() {
            let mut total = held.rows[members[0]].clone();
            total.values.resize(held.table.headers.len(), Cell::Empty.into());
            let fault = |&row: &usize| {
                let unsummed = summed.iter().zip(&amounts).find(|(_, amounts)| !amounts[row].is_finite());
                let unsummed = unsummed.map(|(&column, _)| {
                    held.cell_error(row, column, "is not a number to add up. Fill it in, with 0 if there is nothing")
                });
                let differs = self.added.iter().find(|(column, _)| {
                    !summed.contains(column) && held.rows[row].cell(*column) != total.cell(*column)
                });
                let differs = differs.map(|&(column, _)| held.cell_error(row, column, format!("differs from line {}, which has the same key. Leave the column out of `take`, or put it under `sum`", total.line)));
                self.faults.get(&(row as u32)).cloned().or(unsummed.or(differs).map(|error| error.to_string()))
            };
            let fault = members.iter().find_map(fault);
            for (&column, amounts) in summed.iter().zip(&amounts) {
                let mut sum = RunningSum::default();
                let sum = members.iter().map(|&row| sum.add(amounts[row])).last().filter(|_| fault.is_none());
                total.values[column] = sum.map_or(Cell::Empty, Cell::Number).into();
            }
            faults.extend(fault.map(|fault| (rows.len() as u32, fault)));
            rows.push(total);
        }
        (self.held.rows, self.faults) = (Arc::new(rows), faults);
        Ok(())
    }

    fn find_bands(&mut self, settings: &LookupSettings) -> Result<()> {
        let banded = |(name, &column): (&String, &usize)| {
            let is_listed = settings.bands.iter().any(|listed| words::plain(listed) == words::plain(name));
            let key = self.held.banded_key(column, is_listed, look_of_column(name) == Look::DigitDates)?;
            match key.as_ref().and_then(|key| key.bands.iter().position(Option::is_none)).filter(|_| is_listed) {
                Some(row) => {
                    Err(self.held.cell_error(row, column, "is not a band. Write where it starts, or remove the row"))
                }
                None => Ok(key),
            }
        };
        let mut keys = settings.by.iter().zip(&self.key_columns).map(banded).collect::<Result<Vec<_>>>()?;
        let order =
            matching_order(&settings.by.iter().collect::<Vec<_>>(), |place| keys[place].is_some(), &settings.bands);
        self.banded = order.into_iter().filter_map(|place| Some((place, keys[place].take()?))).collect();
        Ok(())
    }

    fn add_default_row(&mut self, defaults: &Defaults) -> Result<()> {
        let mut values = vec![Value::from(Cell::Empty); self.held.table.headers.len()];
        match defaults {
            Defaults::Every(value) => self.added.iter().for_each(|(column, _)| values[*column] = value.clone()),
            Defaults::ByColumn(by_column) => {
                for (name, value) in by_column {
                    let column = self.held.named(name)?;
                    if !self.added.iter().any(|(added, _)| *added == column) {
                        return Err(self.held.table.header_error(format!(
                            "`default` names {}, which the look-up does not add. Take it out",
                            quoted(name)
                        )));
                    }
                    values[column] = value.clone();
                }
            }
        }
        self.default_row = Some(self.held.rows.len() as u32);
        Arc::make_mut(&mut self.held.rows).push(Row { line: self.held.table.header_line(), values });
        Ok(())
    }
}
