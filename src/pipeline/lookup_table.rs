//! Reads the table in which an entry of a product's `formulas` finds its value.

use indexmap::IndexMap;
use indexmap::map::Entry;

use super::file::TableSection;
use super::sources::Sources;
use super::yaml::Place;
use crate::error::{Result, listed, quoted};
use crate::formula::Value;
use crate::input::cell::Cell;
use crate::input::convention::read_number;
use crate::input::held::Held;
use crate::input::number::{Reading, Size};
use crate::input::portfolio::field::Field;
use crate::input::portfolio::scope::Scope;
use crate::input::words::{self, SexWord};
use crate::limits;
use crate::product::names::Name;
use crate::product::written::LookupTable;

/// One key's value in each row, or above each column of a grid. `Value::Empty` where it has none.
type KeyValues = Vec<Value<'static>>;

/// `entries` are the names of the product's formulas.
pub fn read(place: &Place, section: &TableSection, entries: &[&String], sources: &mut Sources) -> Result<LookupTable> {
    if section.value.is_some() == section.across.is_some() {
        return Err(place.error("give one of `value`, which names the column of values, and `across`, for a grid"));
    }
    let down: Vec<&String> = section.by.iter().filter(|&name| Some(name) != section.across.as_ref()).collect();
    if section.by.is_empty() || down.len() > limits::PRODUCT_TABLE_KEYS {
        let limit = limits::PRODUCT_TABLE_KEYS;
        return Err(place
            .at("by")
            .error(format!("name from 1 to the limit of {limit} keys, such as [issue_age, policy_year]")));
    }
    let path = sources.path(&section.path).map_err(|problem| place.at("path").error(problem))?;
    let recognise = |header: &str| {
        let header = words::plain(header);
        let means = |name: &String| {
            words::plain(name) == header || Field::named(name).is_some_and(|field| field.matches(&header))
        };
        section.by.iter().chain(&section.value).any(means)
    };
    let mut held =
        Held::open(&path, &sources.options(place, section.read_keys())?, &recognise, limits::PRODUCT_TABLE_VALUES)?;
    held.tidy_numbers()?;
    sources.warnings.extend(held.warnings.iter().cloned());
    sources.record("look-up", &path, held.table.describe())?;

    let (key_columns, value_columns) = columns(&held, section, &down)?;
    let mut by: Vec<(&String, KeyValues)> = Vec::new();
    for (&name, &column) in down.iter().zip(&key_columns) {
        by.push((name, keys_down(&held, name, column)?));
    }
    let across = section
        .across
        .as_ref()
        .map(|name| keys_across(&held, name, entries.contains(&name), &value_columns).map(|keys| (name, keys)))
        .transpose()?;
    let mut values = IndexMap::new();
    for (place, &column) in value_columns.iter().enumerate() {
        for (row, value) in held
            .numbers_beside(column, &value_columns, Size::Any)?
            .into_iter()
            .enumerate()
            .filter(|(_, value)| !value.is_nan())
        {
            let key: Vec<Value> = by
                .iter()
                .map(|(_, keys)| &keys[row])
                .chain(across.iter().map(|(_, keys)| &keys[place]))
                .cloned()
                .collect();
            if let Some(empty) = key.iter().position(|part| *part == Value::Empty) {
                return Err(held.cell_error(row, key_columns[empty], "is no key. Fill it in on every row"));
            }
            let problem = match values.entry(LookupTable::key(&key)) {
                _ if value.is_infinite() => "is not a number. Correct the cell".into(),
                Entry::Occupied(first) => {
                    format!("is a second value for the key {}. Keep one, or add a column to `by`", quoted(first.key()))
                }
                Entry::Vacant(slot) if slot.index() == limits::PRODUCT_TABLE_VALUES => {
                    format!("is past the limit of {} values in a table. Keep only the keys that are used", slot.index())
                }
                Entry::Vacant(slot) => {
                    slot.insert(value);
                    continue;
                }
            };
            return Err(held.cell_error(row, column, problem));
        }
    }
    if values.is_empty() {
        return Err(held.table.header_error("this table has no values. Check that it is the right file"));
    }
    let kind =
        |(name, keys): (&String, KeyValues)| (name.clone(), !keys.iter().any(|key| matches!(key, Value::Text(_))));
    Ok(LookupTable { file: section.path.clone(), by: by.into_iter().chain(across).map(kind).collect(), values })
}

/// The columns of the keys, and those of the values.
fn columns(held: &Held, section: &TableSection, down: &[&String]) -> Result<(Vec<usize>, Vec<usize>)> {
    let (scope, headers) = (Scope::new(&held.table.headers, Vec::new()), &held.table.headers);
    let named = |name: &String| scope.resolve(name).map_err(|problem| held.table.header_error(problem));
    if let Some(value) = &section.value {
        return Ok((down.iter().map(|name| named(name)).collect::<Result<_>>()?, vec![named(value)?]));
    }
    // A grid's keys are its first columns, whatever they are called. A name only tells their order.
    let is_used =
        |column: &usize| !headers[*column].is_empty() || held.rows.iter().any(|row| row.cell(*column) != Cell::Empty);
    let mut first: Vec<usize> = (0..headers.len()).filter(is_used).collect();
    let rest = first.split_off(down.len().min(first.len()));
    let found: Vec<Option<usize>> = down.iter().map(|name| named(name).ok()).collect();
    if rest.is_empty() || found.iter().flatten().any(|column| rest.contains(column)) {
        let problem = format!(
            "a grid has its keys ({}) in its first columns, and values in all the others. Move or remove the extra ones",
            listed(down)
        );
        return Err(held.table.header_error(problem));
    }
    let mut unnamed = first.into_iter().filter(|column| !found.contains(&Some(*column)));
    Ok((found.iter().filter_map(|column| column.or_else(|| unnamed.next())).collect(), rest))
}

/// A sex or a frequency in the words that formulas have for it. `None` for any other key.
fn understood(name: &str, cells: &[Cell]) -> Option<std::result::Result<KeyValues, (usize, &'static str)>> {
    let p = cells.iter().find_map(|cell| SexWord::parse(&cell.label())?.meaning_of_p());
    type Reader<'r> = &'r dyn Fn(&str) -> Option<&'static str>;
    let (word, remedy): (Reader, _) = match Name::of(name)? {
        Name::Sex(_) => (&|text| Some(SexWord::parse(text)?.sex(p)?.name()), "is not a sex. Write male or female"),
        Name::PremiumFrequency => {
            (&|text| Some(words::frequency(text)?.name()), "is not a premium frequency. Give 1, 2, 4, 12 or `single`")
        }
        _ => return None,
    };
    let key =
        |(index, cell): (usize, &Cell)| word(&cell.label()).map(|word| Value::Text(word.into())).ok_or((index, remedy));
    Some(cells.iter().enumerate().map(key).collect())
}

fn as_text(cell: Cell) -> Value<'static> {
    if cell == Cell::Empty { Value::Empty } else { Value::Text(cell.to_string().into()) }
}

fn keys_down(held: &Held, name: &str, column: usize) -> Result<KeyValues> {
    let cells: Vec<Cell> = held.rows.iter().map(|row| row.cell(column)).collect();
    if let Some(keys) = understood(name, &cells) {
        return keys.map_err(|(row, problem)| held.cell_error(row, column, problem));
    }
    match cells.iter().position(|&cell| read_number(cell, Size::Any) == Reading::Unreadable) {
        Some(row) if Name::of(name).is_some() => {
            Err(held.cell_error(row, column, format!("is not a number, as `{name}` is. Give a row for each value")))
        }
        Some(_) => Ok(cells.into_iter().map(as_text).collect()),
        None => {
            let key = |(number, cell): (f64, Cell)| match number.abs() {
                size if size < crate::formula::LONG => Value::Number(number),
                _ => as_text(cell),
            };
            Ok(held.numbers(column, Size::Any)?.into_iter().zip(cells).map(key).collect())
        }
    }
}

/// Headers such as `Tahun 1` are numbers too, if they all have the same words around them.
fn keys_across(held: &Held, name: &str, is_entry: bool, columns: &[usize]) -> Result<KeyValues> {
    let headers: Vec<&str> = columns.iter().map(|&column| held.header(column)).collect();
    let wrong = |index: usize, problem: &str| {
        held.table.header_error(format!("the header {} {problem}", quoted(headers[index])))
    };
    if let Some(keys) = understood(name, &headers.iter().map(|header| Cell::of_text(header)).collect::<Vec<_>>()) {
        return keys.map_err(|(index, problem)| wrong(index, problem));
    }
    let around = |header: &str| header.replace(|c: char| c.is_ascii_digit(), "");
    let number = |header: &&str| match read_number(Cell::of_text(header), Size::Any) {
        Reading::Plain(number) | Reading::Only(_, number) if number.is_finite() => Some(number),
        _ if around(header) != around(headers[0]) || !header.starts_with(char::is_alphabetic) => None,
        _ => header.trim_matches(|c: char| !c.is_ascii_digit()).parse::<u32>().ok().map(f64::from),
    };
    let numbered = headers.iter().filter(|header| number(header).is_some()).count();
    let plain = headers
        .iter()
        .filter(|header| header.starts_with(|c: char| c.is_ascii_digit()) && number(header).is_some())
        .count();
    let is_numeric = Name::of(name).is_some() || is_entry && numbered == headers.len() || 2 * plain > headers.len();
    let key = |(index, header): (usize, &&str)| match number(header) {
        _ if header.is_empty() => Err(held
            .table
            .header_error(format!("{} has values and no header. Name it, or remove it", held.label(columns[index])))),
        Some(number) if is_numeric => Ok(Value::Number(number)),
        None if is_numeric => Err(wrong(index, &format!("is not a value of `{name}`. Give each column one number"))),
        _ => Ok(Value::Text(header.to_string().into())),
    };
    headers.iter().enumerate().map(key).collect()
}
