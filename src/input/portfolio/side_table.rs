//! Reads a look-up's table: tidies it, shapes it as a portfolio is shaped, and gives its columns their meanings.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

use super::definition::Blame;
use super::extract::Extract;
use super::field::Field;
use super::lookup::{Lookup, SideTable};

use super::scope::Origin;
use super::shape::{Fault, Selection, Shaped};
use super::shaping::Shaping;
use crate::error::{Error, Result, quoted};

use crate::formula::{Look, Type};
use crate::input::banded::{matching_order, place_listed};
use crate::input::cell::{Cell, Row, Value};
use crate::input::choice::Unit;
use crate::input::convention::{EMPTY_DATE, UNREADABLE_DATE, read_date};
use crate::input::held::Held;
use crate::input::number::{Reading, Size};
use crate::input::table::Piece;
use crate::input::words;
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
    if let Some(unit) = settings.unit {
        apply(unit, &mut held, &settings)?;
    }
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
        let has_lost_digits = |&&column: &&usize| row.cell(column).has_lost_digits(held.table.rounded_from(column));
        if let Some(&column) = key_columns.iter().find(has_lost_digits) {
            return Err(held.cell_error(index, column, words::LOST_DIGITS));
        }
        let lacks_a_key = || key_columns.iter().any(|&column| row.cell(column) == Cell::Empty);
        // Nothing shows whose row this is.
        if let Some(fault) = fault_in(index).filter(|_| lacks_a_key()) {
            return Err(fault.clone());
        }
    }
    let faults = (0..held.rows.len()).filter_map(|row| Some((row as u32, fault_in(row)?.to_string()))).collect();
    let mut table = SideTable {
        held,
        key_columns,
        banded: Vec::new(),
        added,
        faults,
        default_row: None,
        lines_added: Vec::new(),
        lookups: Vec::new(),
    };

    if !summed.is_empty() {
        table.add_up(&summed)?;
    }
    table.find_bands(&settings)?;
    let hides_misses = settings.defaults.is_some() || !summed.is_empty() || !settings.bands.is_empty();
    let doubt = |(place, &column): (usize, &usize)| {
        table.held.doubt_about_key(column, table.banded.iter().any(|key| key.0 == place), hides_misses)
    };
    let doubts: Vec<String> = table.key_columns.iter().enumerate().filter_map(doubt).collect();
    table.held.warnings.extend(doubts);
    if let Some(defaults) = &settings.defaults {
        table.add_default_row(defaults)?;
    }
    table.lookups = settings.shaping.lookups;
    Ok(Lookup::new(table, settings.by, settings.blame))
}

/// `unit` is for the file's own columns of numbers that are named under `take` or `sum`, or else for its only one.
fn apply(unit: Unit, held: &mut Held, settings: &LookupSettings) -> Result<()> {
    let named =
        |names: &mut dyn Iterator<Item = &String>| names.filter_map(|name| held.named(name).ok()).collect::<Vec<_>>();
    let keys = named(&mut settings.by.iter().chain(settings.shaping.lookups.iter().flat_map(|lookup| &lookup.by)));
    let mut of_numbers = free_columns(held, &keys);
    of_numbers.retain(|&column| !held.rough_numbers(column).is_empty());
    let mut columns = named(&mut settings.sum.iter().chain(settings.take.iter().flatten()));
    columns.retain(|column| of_numbers.contains(column));
    columns.sort_unstable();
    columns.dedup();
    if columns.is_empty() && of_numbers.len() != 1 {
        let labels = held.listed(&of_numbers);
        return Err(held.table.header_error(format!("`unit` needs one column of numbers, and there are {labels}. Name those that it is for under `take`, or divide them under `formulas`")));
    }
    for column in if columns.is_empty() { of_numbers } else { columns } {
        let numbers = held.in_unit(column, held.numbers(column, Size::Any)?, unit.per());
        for (row, number) in numbers.into_iter().enumerate().filter(|(_, number)| number.is_finite()) {
            Arc::make_mut(&mut held.rows)[row].set(column, Cell::Number(number).into());
        }
    }
    Ok(())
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
        Error::at_cell(&extract.table.place, shaped.lines.of(row), &fault.column, &fault.value, &fault.reason)
    };
    for row in 0..shaped.rows {
        if let Selection::Faulty(fault) = shaped.selection(row) {
            faults.insert((row, None), error(row, fault));
        }
    }
    for (place, entry) in extract.scope.entries.iter().enumerate().skip(held.table.headers.len()) {
        let is_replaced = |&column: &usize| {
            matches!(entry.origin, Origin::Formula(_)) && words::are_alike(&our_name(held, column), &entry.name)
        };
        let column = held.table.columns().find(is_replaced).unwrap_or(held.table.headers.len());
        held.table.headers.extend((column == held.table.headers.len()).then(|| entry.name.clone()));
        for (row, value) in values_of(&extract, &shaped, place)?.into_iter().enumerate() {
            let fault = shaped.failure(place, row).map(|fault| error(row, fault));
            Arc::make_mut(&mut held.rows)[row].set(column, if fault.is_some() { Value::Empty } else { value });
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

/// The name that `columns` gives a column, or else its header.
fn our_name(held: &Held, column: usize) -> String {
    let mut names = held.options.tidying.names.iter().map(|(ours, _)| ours);
    let own = names.find(|ours| held.named(ours).is_ok_and(|named| named == column));
    own.map_or(held.header(column), String::as_str).into()
}

/// The columns that are not keys, and that no setting has set aside.
fn free_columns(held: &Held, keys: &[usize]) -> Vec<usize> {
    let is_free = |column: &usize| ![keys, &held.ignored, &held.narrowed].iter().any(|aside| aside.contains(column));
    held.table.columns().filter(is_free).collect()
}

fn added_columns(held: &Held, settings: &LookupSettings, keys: &[usize]) -> Result<Vec<(usize, String)>> {
    let mut columns = match &settings.take {
        None if settings.sum.is_empty() => free_columns(held, keys),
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
    fn find_bands(&mut self, settings: &LookupSettings) -> Result<()> {
        let banded = |(name, &column): (&String, &usize)| {
            let is_listed = place_listed(name, &settings.bands).is_some();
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
        let mut values = vec![Value::Empty; self.held.table.headers.len()];
        match defaults {
            Defaults::Every(value) => self.added.iter().for_each(|(column, _)| values[*column] = value.clone()),
            Defaults::ByColumn(by_column) => {
                for (name, value) in by_column {
                    let column = self.held.named(name)?;
                    if !self.added.iter().any(|(added, _)| *added == column) {
                        let problem =
                            format!("`default` names {}, which the look-up does not add. Remove it", quoted(name));
                        return Err(self.held.table.header_error(problem));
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
