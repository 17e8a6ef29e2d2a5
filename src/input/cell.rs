//! One cell of a file, and a row of them.

use std::borrow::Cow;
use std::fmt::{self, Display};

use chrono::NaiveDate;

use super::words;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Empty,
    /// Trimmed, and not empty.
    Text(&'a str),
    Number(f64),
    Integer(i64),
    /// Days since 1970.
    Date(i32),
}

impl<'a> Cell<'a> {
    #[inline(always)]
    pub fn of_text(text: &'a str) -> Self {
        match words::trim(text) {
            "" => Self::Empty,
            text => Self::Text(text),
        }
    }

    /// Whether an id in this cell was once a number too long to keep. Its column keeps whole numbers below `rounded_from`.
    #[inline]
    pub fn has_lost_digits(self, rounded_from: f64) -> bool {
        match self {
            Self::Number(number) => number.abs() >= rounded_from,
            Self::Text(text) => words::is_rounded_number(text.as_bytes()),
            _ => false,
        }
    }

    /// The cell as a name or a key. A whole number has no decimals, however it was stored.
    #[inline]
    pub fn label(self) -> Cow<'a, str> {
        match self {
            Self::Empty => Cow::Borrowed(""),
            Self::Text(text) => Cow::Borrowed(text),
            _ => Cow::Owned(self.to_string()),
        }
    }
}

impl Display for Cell<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Empty => Ok(()),
            Self::Text(text) => out.write_str(text),
            Self::Number(number) if number.abs() >= 1e21 => write!(out, "{number:e}"),
            Self::Number(number) => write!(out, "{}", number + 0.0),
            Self::Integer(integer) => write!(out, "{integer}"),
            Self::Date(days) => match NaiveDate::from_epoch_days(days) {
                Some(date) => write!(out, "{date}"),
                None => write!(out, "day {days}"),
            },
        }
    }
}

/// A cell that owns its text.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Empty,
    Text(Box<str>),
    Number(f64),
    Integer(i64),
    Date(i32),
}

impl From<Cell<'_>> for Value {
    fn from(cell: Cell) -> Self {
        match cell {
            Cell::Empty => Self::Empty,
            Cell::Text(text) => Self::Text(text.into()),
            Cell::Number(number) => Self::Number(number),
            Cell::Integer(integer) => Self::Integer(integer),
            Cell::Date(days) => Self::Date(days),
        }
    }
}

impl Value {
    pub fn cell(&self) -> Cell<'_> {
        match *self {
            Self::Empty => Cell::Empty,
            Self::Text(ref text) => Cell::Text(text),
            Self::Number(number) => Cell::Number(number),
            Self::Integer(integer) => Cell::Integer(integer),
            Self::Date(days) => Cell::Date(days),
        }
    }
}

/// A row that is held in memory, with its line in the file.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub line: u64,
    pub values: Vec<Value>,
}

impl Row {
    pub fn cell(&self, column: usize) -> Cell<'_> {
        self.values.get(column).map_or(Cell::Empty, Value::cell)
    }

    /// A row that is too short grows by empty cells.
    pub fn set(&mut self, column: usize, value: Value) {
        self.values.resize(self.values.len().max(column + 1), Value::Empty);
        self.values[column] = value;
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> + Clone {
        self.values.iter().map(Value::cell)
    }

    pub fn filled(&self) -> impl Iterator<Item = Cell<'_>> + Clone {
        self.cells().filter(|cell| *cell != Cell::Empty)
    }
}
