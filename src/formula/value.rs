//! What a formula computes with, and how it can fail.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt::{self, Display};
use std::hash::{Hash, Hasher};

use chrono::NaiveDate;

use super::digits::{LONG, alike, as_written, whole_if_alike};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    Text,
    Truth,
    Number,
    Date,
}

impl Type {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Truth => "true or false",
            Self::Number => "a number",
            Self::Date => "a date",
        }
    }
}

/// The types of a function's arguments, how many must be given, and the type of its result.
pub(super) type Signature = (&'static [Type], usize, Type);

#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    Empty,
    /// Always finite.
    Number(f64),
    /// A whole number of 16 digits or more, such as an id, with every digit.
    Long(i128),
    Text(Cow<'a, str>),
    Truth(bool),
    Date(NaiveDate),
}

/// By its bits, so a table that compares hashes also keeps 0 and −0 apart.
impl Hash for Value<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Empty => state.write_u8(2),
            Self::Number(number) => number.to_bits().hash(state),
            Self::Long(number) => number.hash(state),
            Self::Text(text) => text.hash(state),
            Self::Truth(truth) => truth.hash(state),
            Self::Date(date) => date.hash(state),
        }
    }
}

/// Why a formula has no value in one row.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// This one of the formula's inputs has none.
    Input(usize),
    /// The step with its values, such as `0 / 0`, and what is wrong with it.
    Step { step: String, problem: &'static str },
}

pub type Outcome<'a> = Result<Value<'a>, Box<Failure>>;

pub(super) const LOST_DIGITS: &str =
    "has a number of more than 15 digits that may have lost some. Export such ids as text, and join them with ||";

/// Left in line, this slow conversion would be made for every number.
#[cold]
#[inline(never)]
fn nearest_double(number: i128) -> f64 {
    number as f64
}

#[cold]
pub(super) fn failure(step: impl Display, problem: &'static str) -> Box<Failure> {
    Box::new(Failure::Step { step: step.to_string(), problem })
}

impl<'a> Value<'a> {
    pub fn whole(number: i128) -> Self {
        if number.unsigned_abs() < LONG as u128 { Self::Number(number as f64) } else { Self::Long(number) }
    }

    /// Digits, with a sign and nothing but zeros after a point.
    pub fn of_digits(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        whole.parse().ok().filter(|_| fraction.bytes().all(|byte| byte == b'0')).map(Self::whole)
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Empty => Value::Empty,
            Self::Number(number) => Value::Number(number),
            Self::Long(number) => Value::Long(number),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::Truth(truth) => Value::Truth(truth),
            Self::Date(date) => Value::Date(date),
        }
    }

    pub fn borrowed(&self) -> Value<'_> {
        match self {
            Self::Text(text) => Value::Text(Cow::Borrowed(text)),
            other => other.clone(),
        }
    }

    /// The tree is typed, so this and the next three are asked only of their own kind of value.
    pub fn number(&self) -> f64 {
        match *self {
            Self::Number(number) => number,
            Self::Long(number) => nearest_double(number),
            _ => f64::NAN,
        }
    }

    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }

    pub fn date(&self) -> NaiveDate {
        if let Self::Date(date) = *self { date } else { NaiveDate::MIN }
    }

    pub fn truth(&self) -> Option<bool> {
        if let Self::Truth(truth) = *self { Some(truth) } else { None }
    }

    /// The number, if it is whole and sure of every digit.
    pub(super) fn exact_whole(&self) -> Option<i128> {
        match *self {
            Self::Number(number) => Some(whole_if_alike(number))
                .filter(|whole| whole.fract() == 0.0 && whole.abs() < LONG)
                .map(|whole| whole as i128),
            Self::Long(number) => Some(number),
            _ => None,
        }
    }

    pub(super) fn may_have_lost_digits(&self) -> bool {
        matches!(self, Self::Number(number) if number.abs() >= LONG)
    }

    /// The order of two values of one type, neither of them empty.
    pub(super) fn order(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Self::Long(a), Value::Long(b)) => a.cmp(b),
            (Self::Text(a), Value::Text(b)) => a.as_ref().cmp(b.as_ref()),
            (Self::Truth(a), Value::Truth(b)) => a.cmp(b),
            (Self::Date(a), Value::Date(b)) => a.cmp(b),
            (a, b) => a.number().partial_cmp(&b.number()).unwrap_or(Ordering::Equal),
        }
    }

    /// The same, with numbers as they would be written.
    pub(super) fn order_as_written(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Self::Number(a), Value::Number(b)) if alike(*a, *b) => Ordering::Equal,
            _ => self.order(other),
        }
    }

    /// `None` if either is empty. A rounded id cannot be told from the ids around it.
    pub(super) fn compare(&self, other: &Value) -> Result<Option<Ordering>, Box<Failure>> {
        match (self, other) {
            (Self::Empty, _) | (_, Value::Empty) => Ok(None),
            (Self::Long(long), Value::Number(rounded)) | (Self::Number(rounded), Value::Long(long))
                if rounded.abs() >= LONG && (*long as f64 / rounded - 1.0).abs() < 1e-14 =>
            {
                Err(failure(format_args!("{self} = {other}"), LOST_DIGITS))
            }
            _ => Ok(Some(self.order_as_written(other))),
        }
    }
}

impl Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => out.write_str("NULL"),
            Self::Number(number) if number.abs() >= 1e21 => write!(out, "{number:e}"),
            Self::Number(number) => write!(out, "{}", as_written(*number) + 0.0),
            Self::Long(number) => write!(out, "{number}"),
            Self::Text(text) => out.write_str(text),
            Self::Truth(truth) => write!(out, "{truth}"),
            Self::Date(date) => write!(out, "{date}"),
        }
    }
}
