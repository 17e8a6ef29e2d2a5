//! Reads the table in which an entry of a product's `formulas` finds its value.

use std::sync::Arc;

use indexmap::IndexMap;
use indexmap::map::Entry;

use super::check;
use super::file::TableSection;
use super::sources::Sources;
use super::table_keys::{self, Key};
use super::yaml::Place;
use crate::bands::Band;
use crate::error::{Result, listed, quoted};
use crate::formula::Value;
use crate::input::banded::{matching_order, place_listed};
use crate::input::cell::Cell;
use crate::input::choice::Unit;
use crate::input::held::Held;
use crate::input::number::Size;
use crate::input::portfolio::field::Field;
use crate::input::words;
use crate::limits;
use crate::product::names::Name;
use crate::product::table::{Banding, Contents, LookupTable, Miss};
use crate::product::table_file::{FileRow, TableFile, extreme_cells};
use crate::used::Used;

/// `entries` are the names of the product's formulas.
pub fn read(place: &Place, section: &TableSection, entries: &[&String], sources: &mut Sources) -> Result<LookupTable> {
    let miss = match section.default {
        None => Miss::Rejects,
        Some(None) => Miss::Empty,
        Some(Some(value)) if value.is_finite() => {
            check::not_grouped(&place.at("default"), value).map(|()| Miss::Gives(value))?
        }
        Some(Some(_)) => {
            return Err(place.at("default").error("this is not a number that can be used. Give a number, or null"));
        }
    };
    let is_a_number = |name: &String| name == Name::CalendarYear.text() && entries.is_empty();
    let is_an_entry =
        |name: &String| entries.contains(&name) || sources.shared_names.contains(name) || is_a_number(name);
    let is_across_an_entry = section.across.as_ref().is_some_and(is_an_entry);
    let without_default_value = TableSection { default: section.default.map(|_| None), ..section.clone() };
    let reading = format!("{:?}", (without_default_value, is_across_an_entry));
    if !sources.product_tables.contains_key(&reading) {
        let mut table = read_anew(place, section, is_across_an_entry, sources)?;
        // A result folder keeps it once, however it was asked for.
        let is_the_same = |known: &&LookupTable| {
            let (one, other) = (&known.contents, &table.contents);
            (&known.file, &known.by, &one.banding) == (&table.file, &table.by, &other.banding)
                && one.values.iter().eq(&other.values)
        };
        table.contents = sources
            .product_tables
            .values()
            .find(is_the_same)
            .map_or(table.contents.clone(), |known| known.contents.clone());
        sources.product_tables.insert(reading.clone(), table);
    }
    let table = LookupTable { miss, ..sources.product_tables[&reading].clone() };
    sources.table_files.extend(table.read_from.clone().map(|file| (place.name(), file)));
    Ok(table)
}

fn read_anew(
    place: &Place,
    section: &TableSection,
    is_across_an_entry: bool,
    sources: &mut Sources,
) -> Result<LookupTable> {
    if section.value.is_some() == section.across.is_some() {
        return Err(place.error("give one of `value`, which names the column of values, and `across`, for a grid"));
    }
    let down: Vec<&String> = section.by.iter().filter(|&name| Some(name) != section.across.as_ref()).collect();
    if section.by.is_empty() || down.len() > limits::PRODUCT_TABLE_KEYS {
        let limit = limits::PRODUCT_TABLE_KEYS;
        let problem =
            format!("name at least one key, and no more than the limit of {limit}, such as [issue_age, policy_year]");
        return Err(place.at("by").error(problem));
    }
    let names: Vec<&String> = down.iter().copied().chain(&section.across).collect();
    check::bands(place, &section.bands, &names)?;
    if let Some(index) = section.bands.iter().position(|name| table_keys::is_a_word(name)) {
        return Err(place.at("bands").at(index).error("this key is text, so it cannot have bands. Remove it"));
    }

    let mut held = open(place, section, sources)?;
    let (key_columns, value_columns) = columns(&mut held, section, &down)?;
    let is_listed = |name: &str| place_listed(name, &section.bands).is_some();
    let keys =
        down.iter().zip(&key_columns).map(|(name, &column)| table_keys::down(&held, name, column, is_listed(name)));
    let across = |name: &String| table_keys::across(&held, name, &value_columns, is_across_an_entry, is_listed(name));
    let keys = keys.chain(section.across.iter().map(across)).collect::<Result<Vec<Key>>>()?;
    if !keys.iter().any(Key::is_of_dates) {
        held.note_idle_date_settings();
    }
    let hides_misses = section.default.is_some() || !section.bands.is_empty();
    let of_words = keys.iter().zip(&key_columns).zip(&down).filter(|(_, name)| !table_keys::is_a_word(name));
    let doubts =
        of_words.filter_map(|((key, &column), _)| held.doubt_about_key(column, key.banded.is_some(), hides_misses));
    sources.warnings.extend(doubts);
    let order = matching_order(&names, |place| keys[place].banded.is_some(), &section.bands);
    let banded = order.into_iter().map(|place| (place, is_listed(names[place]))).collect();
    let grid = Grid { held: &held, keys: &keys, key_columns, value_columns };
    let (contents, row_of_cell) = grid.contents(banded, section.unit, &mut sources.warnings)?;
    let file = TableFile {
        name: held.table.name(),
        has_unit: section.unit.is_some(),
        keys: down.iter().map(|&name| name.clone()).collect(),
        rows: grid.rows(&row_of_cell[..contents.values.len()]),
        row_of_cell,
        extremes: extreme_cells(contents.values.values()),
        used: Used::none_of(held.rows.len()),
    };
    sources.warnings.append(&mut held.warnings);
    Ok(LookupTable {
        file: section.path.clone(),
        by: names.iter().zip(&keys).map(|(&name, key)| (name.clone(), key.is_numeric)).collect(),
        dates: (0..keys.len()).filter(|&place| keys[place].is_of_dates()).collect(),
        miss: Miss::Rejects,
        contents: Arc::new(contents),
        same_as: None,
        read_from: Some(Arc::new(file)),
    })
}

fn open(place: &Place, section: &TableSection, sources: &mut Sources) -> Result<Held> {
    let path = sources.path(&section.path).map_err(|problem| place.at("path").error(problem))?;
    let recognise = |header: &str| section.by.iter().chain(&section.value).any(|name| Field::is_meant_by(header, name));
    let options = sources.options_naming(place, section.read_keys(), &section.columns)?;
    // One file may hold many tables.
    let most_rows = if section.conditions.is_empty() && section.latest.is_none() {
        limits::PRODUCT_TABLE_VALUES
    } else {
        limits::LOOKUP_ROWS
    };
    let mut held = Held::open(&path, &options, &recognise, most_rows)?;
    held.tidy_numbers()?;
    sources.record("look-up", &path, held.describe())?;
    Ok(held)
}

/// The columns of the keys, and those of the values.
fn columns(held: &mut Held, section: &TableSection, down: &[&String]) -> Result<(Vec<usize>, Vec<usize>)> {
    if let Some(value) = &section.value {
        let used = (held.keys_named(down.iter().copied())?, vec![held.named(value)?]);
        return held.check_not_ignored(&[&used.0[..], &used.1].concat()).map(|()| used);
    }
    let found: Vec<Option<usize>> = down.iter().map(|name| held.named(name).ok()).collect();
    held.check_not_ignored(&found.iter().flatten().copied().collect::<Vec<_>>())?;
    let is_aside = |column: &usize| {
        (held.ignored.contains(column) || held.narrowed.contains(column)) && !found.contains(&Some(*column))
    };
    let is_filled = |&column: &usize| {
        !held.header(column).is_empty() || held.rows.iter().any(|row| row.cell(column) != Cell::Empty)
    };
    let mut first: Vec<usize> =
        (0..held.table.headers.len()).filter(|column| is_filled(column) && !is_aside(column)).collect();
    let rest = first.split_off(down.len().min(first.len()));
    if rest.is_empty() || found.iter().flatten().any(|column| rest.contains(column)) {
        let problem = format!(
            "a grid has its keys ({}) in its first columns, and values in all the others. List any other column under `ignore`, or pick its rows with `where`",
            listed(down)
        );
        return Err(held.table.header_error(problem));
    }
    let mut unnamed = first.into_iter().filter(|column| !found.contains(&Some(*column)));
    let keys: Vec<usize> = found.iter().filter_map(|column| column.or_else(|| unnamed.next())).collect();
    let unfound = (0..keys.len()).filter(|&place| found[place].is_none());
    let by_position = unfound.map(|place| (down[place].clone(), held.label(keys[place])));
    if let pairs @ [_, ..] = &by_position.collect::<Vec<_>>()[..] {
        let all = held.options.tidying.names.iter().chain(pairs);
        let all: Vec<_> = all.map(|(name, header)| (name.clone(), vec![header.clone()])).collect();
        let (headers, names) = (listed(pairs.iter().map(|pair| &pair.1)), listed(pairs.iter().map(|pair| &pair.0)));
        let problem = format!(
            "{headers} is read as {names}, only because of its position. If that is right, say so with {}",
            held.options.map_setting("columns", &all)
        );
        held.warnings.push(held.table.header_error(problem).to_string());
    }
    Ok((keys, rest))
}

/// A table whose columns have their meanings. A grid's last key goes across.
struct Grid<'a> {
    held: &'a Held,
    keys: &'a [Key],
    key_columns: Vec<usize>,
    value_columns: Vec<usize>,
}

impl Grid<'_> {
    fn rows(&self, with_a_value: &[usize]) -> Vec<FileRow> {
        let in_file = |row: usize| FileRow {
            line: self.held.rows[row].line,
            keys: self.held.spelled(row, &self.key_columns),
            has_a_value: false,
        };
        let mut rows: Vec<FileRow> = (0..self.held.rows.len()).map(in_file).collect();
        with_a_value.iter().for_each(|&row| rows[row].has_a_value = true);
        rows
    }

    /// Also returns the [row of each cell](TableFile::row_of_cell).
    fn contents(
        &self,
        banded: Vec<(usize, bool)>,
        unit: Option<Unit>,
        warnings: &mut Vec<String>,
    ) -> Result<(Contents, Vec<usize>)> {
        let mut row_of_cell = Vec::new();
        let (held, mut values, mut rows, mut holes) = (self.held, IndexMap::new(), Vec::new(), Vec::new());
        let read = |&column: &usize| {
            let numbers = held.numbers_beside(column, &self.value_columns, Size::Any)?;
            Ok(if let Some(unit) = unit { held.in_unit(column, numbers, unit.per()) } else { numbers })
        };
        let mut by_column = self.value_columns.iter().map(read).collect::<Result<Vec<_>>>()?;
        if banded.contains(&(self.key_columns.len(), true)) {
            warnings.extend(self.let_values_go_on(&mut by_column));
        }
        for (across, (&column, numbers)) in self.value_columns.iter().zip(&by_column).enumerate() {
            for (row, &value) in numbers.iter().enumerate().filter(|(_, value)| !value.is_nan() || !banded.is_empty()) {
                let index = |place: usize| if place < self.key_columns.len() { row } else { across };
                let key: Vec<Value> =
                    self.keys.iter().enumerate().map(|(place, key)| key.values[index(place)].clone()).collect();
                let band = |place: usize| self.keys[place].banded.as_ref().map(|banded| banded.bands[index(place)]);
                let banded_row = || {
                    let bands = banded.iter().map(|key| band(key.0)?).collect::<Option<_>>()?;
                    Some((LookupTable::other_keys(&key, &banded), bands))
                };
                if value.is_nan() {
                    holes.extend(banded_row().map(|hole| (hole, row)));
                    continue;
                }
                let is_empty = |&place: &usize| key[place] == Value::Empty || band(place) == Some(None);
                if let Some(place) = (0..key.len()).find(is_empty) {
                    let empty = self.key_columns[place];
                    let setting =
                        held.options.setting("fill_down", format!("[{}]", words::in_yaml(&held.label(empty))));
                    let problem = format!("cannot be a key. Fill it in, or repeat the value above with {setting}");
                    return Err(held.cell_error(row, empty, problem));
                }
                let problem = match values.entry(LookupTable::key(&key)) {
                    _ if value.is_infinite() => "is not a number. Correct the cell".into(),
                    Entry::Occupied(first) => self.repeated(row, first.key()),
                    Entry::Vacant(slot) if slot.index() == limits::PRODUCT_TABLE_VALUES => {
                        let limit = slot.index();
                        format!("is over the limit of {limit} values in a table. Keep only the keys that are used")
                    }
                    Entry::Vacant(slot) => {
                        slot.insert(value);
                        row_of_cell.push(row);
                        rows.extend(banded_row().filter(|_| !banded.is_empty()));
                        continue;
                    }
                };
                return Err(held.cell_error(row, column, problem));
            }
        }
        if values.is_empty() {
            return Err(held.table.header_error("this table has no values. Check that it is the right file"));
        }
        for (hole, row) in holes {
            rows.push(hole);
            row_of_cell.push(row);
        }
        Ok((Contents::new(values, (!banded.is_empty()).then_some(Banding { keys: banded, rows })), row_of_cell))
    }

    fn repeated(&self, row: usize, key: &str) -> String {
        let is_alike =
            |&other: &usize| self.keys[..self.key_columns.len()].iter().all(|key| key.values[other] == key.values[row]);
        let offer = (0..row).find(is_alike).and_then(|first| {
            self.held.offer_to_narrow([first, row], &[&self.key_columns[..], &self.value_columns].concat())
        });
        let offer = offer.map_or(". Keep one".into(), |(_, offer)| format!(": {offer}"));
        format!("is a second value for the key {}{offer}, or add a column to `by`", quoted(key))
    }

    /// Fills each empty cell of a grid from the band before it. That is surely meant only at the end of a row.
    fn let_values_go_on(&self, by_column: &mut [Vec<f64>]) -> Option<String> {
        let bands = &self.keys.last()?.banded.as_ref()?.bands;
        let mut rising: Vec<(usize, Band)> =
            (0..by_column.len()).filter_map(|across| Some((across, bands[across]?))).collect();
        rising.sort_by(|a, b| a.1.order(&b.1));
        let mut first_hole = None;
        #[expect(clippy::needless_range_loop, reason = "`row` picks a cell in each column, not a column")]
        for row in 0..self.held.rows.len() {
            let last = rising.iter().rposition(|(across, _)| !by_column[*across][row].is_nan()).unwrap_or(0);
            for place in 1..rising.len() {
                let (before, own) = (by_column[rising[place - 1].0][row], &mut by_column[rising[place].0][row]);
                if own.is_nan() && !before.is_nan() {
                    *own = before;
                    first_hole = first_hole.or((place < last).then_some((row, self.value_columns[rising[place].0])));
                }
            }
        }
        let problem =
            "has no value, so the band before it goes on. If it means 0, write 0; if not, write that band's value";
        first_hole.map(|(row, column)| self.held.cell_error(row, column, problem).to_string())
    }
}
