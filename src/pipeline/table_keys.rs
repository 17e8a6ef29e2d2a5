//! The keys of a product's table: down its first columns, or across a grid's header.

use crate::bands::Band;
use crate::error::{Result, quoted};
use crate::formula::{LONG, Look, Value};
use crate::input::banded::{BandedKey, ranges};
use crate::input::cell::Cell;
use crate::input::convention::{EMPTY_DATE, read_number};
use crate::input::held::Held;
use crate::input::number::{Reading, Size};
use crate::input::words::{self, SexWord};
use crate::product::names::{Name, look_of_column};

type KeyValues = Vec<Value<'static>>;

pub struct Key {
    /// In each row, or above each column of a grid. `Value::Empty` where it has none.
    pub values: KeyValues,
    pub is_numeric: bool,
    pub banded: Option<BandedKey>,
}

impl Key {
    fn plain(values: KeyValues) -> Self {
        let is_numeric = values.iter().all(|value| !matches!(value, Value::Text(_) | Value::Date(_)));
        Self { values, is_numeric, banded: None }
    }

    /// Unless it is sure to be a number, a key is read as text, so that it may also spell a range.
    fn of_bands(name: &str, values: KeyValues, banded: BandedKey) -> Self {
        let is_numeric = !banded.is_of_dates && (banded.is_listed || Name::of(name).is_some());
        Self { values, is_numeric, banded: Some(banded) }
    }

    pub fn is_of_dates(&self) -> bool {
        self.values.iter().any(|value| matches!(value, Value::Date(_)))
    }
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

/// Whether a name stands for words, which have no order.
pub fn is_a_word(name: &str) -> bool {
    understood(name, &[]).is_some()
}

/// `is_listed` if the key is under `bands`.
pub fn down(held: &Held, name: &str, column: usize, is_listed: bool) -> Result<Key> {
    let cells: Vec<Cell> = held.rows.iter().map(|row| row.cell(column)).collect();
    if let Some(keys) = understood(name, &cells) {
        return keys.map(Key::plain).map_err(|(row, problem)| held.cell_error(row, column, problem));
    }
    let is_named_as_a_date = look_of_column(name) == Look::DigitDates;
    let banded = held.banded_key(column, is_listed, is_named_as_a_date)?;
    let says_how_dates_are_read = held.options.given.iter().any(|key| ["date_format", "time_zone"].contains(key));
    if Name::of(name).is_none()
        && (is_listed || says_how_dates_are_read)
        && held.holds_dates(column, is_named_as_a_date && is_listed)
    {
        let key = |date| if date == EMPTY_DATE { Value::Empty } else { Value::Date(date) };
        return Ok(Key { values: held.key_dates(column)?.into_iter().map(key).collect(), is_numeric: false, banded });
    }
    let first_words = cells.iter().position(|&cell| read_number(cell, Size::Any) == Reading::Unreadable);
    let values = match first_words {
        Some(row) if Name::of(name).is_some() && banded.as_ref().is_none_or(|banded| banded.is_of_dates) => {
            let row = held.unread_band(column).unwrap_or(row);
            let problem = format!("is not a number, as `{name}` is. Give a number, or a range such as 40-44 or 65+");
            return Err(held.cell_error(row, column, problem));
        }
        Some(_) => cells.into_iter().map(as_text).collect(),
        None => {
            let key =
                |(number, cell): (f64, Cell)| if number.abs() < LONG { Value::Number(number) } else { as_text(cell) };
            held.numbers(column, Size::Any)?.into_iter().zip(cells).map(key).collect()
        }
    };
    Ok(match banded {
        Some(banded) => Key::of_bands(name, values, banded),
        None => Key::plain(values),
    })
}

/// Headers such as `Tahun 1` are numbers too, if they all have the same words around them.
pub fn across(held: &Held, name: &str, columns: &[usize], is_entry: bool, is_listed: bool) -> Result<Key> {
    let headers: Vec<&str> = columns.iter().map(|&column| held.header(column)).collect();
    let wrong = |index: usize, problem: &str| {
        held.table.header_error(format!("the header {} {problem}", quoted(headers[index])))
    };
    if let Some(keys) = understood(name, &headers.iter().map(|header| Cell::of_text(header)).collect::<Vec<_>>()) {
        return keys.map(Key::plain).map_err(|(index, problem)| wrong(index, problem));
    }
    if let Some(index) = headers.iter().position(|header| header.is_empty()) {
        let problem = format!("{} has values and no header. Name it, or remove it", held.label(columns[index]));
        return Err(held.table.header_error(problem));
    }
    let around = |header: &str| header.replace(|c: char| c.is_ascii_digit(), "");
    let number = |header: &&str| match read_number(Cell::of_text(header), Size::Any) {
        Reading::Plain(number) | Reading::Only(_, number) if number.is_finite() => Some(number),
        _ if around(header) != around(headers[0]) || !header.starts_with(char::is_alphabetic) => None,
        _ => header.trim_matches(|c: char| !c.is_ascii_digit()).parse::<u32>().ok().map(f64::from),
    };
    let before_last_word = headers[0].trim_end_matches(|c: char| c != ' ');
    let lead = before_last_word.split(|c: char| c.is_ascii_digit() || "<>≤≥".contains(c)).next().unwrap_or("");
    let bare = headers.iter().map(|header| header.strip_prefix(lead).unwrap_or(header));
    let written = ranges(bare.clone(), held.options.decimal);
    let band = |((range, header), bare): ((&Option<Band>, &&str), &str)| {
        range.or_else(|| {
            Some(Band::of_number(number(header).or_else(|| bare.parse::<u32>().ok().map(f64::from))?, is_listed))
        })
    };
    let bands: Vec<Option<Band>> = written.iter().zip(&headers).zip(bare).map(band).collect();
    if written.iter().any(Option::is_some) && bands.iter().all(Option::is_some) {
        let values = headers.iter().map(|header| Value::Text(header.to_string().into())).collect();
        return Ok(Key::of_bands(name, values, BandedKey { bands, is_listed, is_of_dates: false }));
    }
    let numbered = headers.iter().filter(|header| number(header).is_some()).count();
    let is_plain = |header: &&&str| header.starts_with(|c: char| c.is_ascii_digit()) && number(header).is_some();
    let plain = headers.iter().filter(is_plain).count();
    let is_numeric =
        is_listed || Name::of(name).is_some() || is_entry && numbered == headers.len() || 2 * plain > headers.len();
    let key = |(index, header): (usize, &&str)| match number(header) {
        Some(number) if is_numeric => Ok(Value::Number(number)),
        None if is_numeric => {
            let remedy = "Give each column a number or a range, or list this one under `ignore`";
            Err(wrong(index, &format!("is not a value of `{name}`. {remedy}")))
        }
        _ => Ok(Value::Text(header.to_string().into())),
    };
    let values = headers.iter().enumerate().map(key).collect::<Result<_>>()?;
    Ok(Key { banded: is_listed.then_some(BandedKey { bands, is_listed, is_of_dates: false }), ..Key::plain(values) })
}
