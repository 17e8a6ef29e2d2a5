//! A cell as the key of a look-up.

use std::borrow::Cow;

use crate::formula::digits::as_written;
use crate::input::cell::Cell;

/// Keys match as text. A whole number is the same key however it was stored, and is not worth writing out.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Key<'a> {
    Whole(i64),
    Text(Cow<'a, str>),
}

#[inline(always)]
pub fn key(cell: Cell<'_>) -> Option<Key<'_>> {
    let text: Cow<str> = match cell {
        Cell::Empty => return None,
        Cell::Integer(whole) => return Some(Key::Whole(whole)),
        Cell::Number(number) if number.abs() < 1e15 && number as i64 as f64 == number => {
            return Some(Key::Whole(number as i64));
        }
        Cell::Number(number) => Cell::Number(as_written(number)).label(),
        Cell::Text(text) => text.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(text).into(),
        _ => cell.label(),
    };
    let is_as_written = !matches!(text.as_bytes(), [b'+', ..] | [b'0', _, ..] | [b'-', b'0', ..]);
    Some(text.parse().ok().filter(|_| is_as_written).map_or(Key::Text(text), Key::Whole))
}
