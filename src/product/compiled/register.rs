//! One step's results for the policies in hand.

use std::borrow::Cow;

use super::operators::{EMPTY, FAILED, OTHER};
use super::words::Words;
use crate::formula::{Type, Value};
use crate::monthly::LaneMonth;
use crate::number::{LANES, Lanes, Number};
use crate::product::paced::Pace;

pub struct Register {
    pub of: Type,
    pub pace: Pace,
    /// Numbers, [codes](super::operators), or the codes of [`Words`].
    pub rows: Vec<Lanes>,
    /// By row and lane: what [`OTHER`] stands for. It is empty until one is met.
    others: Vec<Value<'static>>,
    /// The nearest doubles of those that are long numbers. It is empty until one is met.
    long_numbers: Vec<Lanes>,
}

impl Register {
    pub fn new(of: Type, pace: Pace) -> Self {
        Self { of, pace, rows: Vec::new(), others: Vec::new(), long_numbers: Vec::new() }
    }

    #[inline(always)]
    pub fn at(&self, month: usize) -> Lanes {
        self.rows[self.pace.row(month)]
    }

    pub fn has_long_numbers(&self) -> bool {
        !self.long_numbers.is_empty()
    }

    /// A row as it is, and with any long number as its nearest double.
    #[inline(always)]
    pub fn with_nearest(&self, month: usize) -> [Lanes; 2] {
        let own = self.at(month);
        [own, own.is(own).pick(own, *self.long_numbers.get(self.pace.row(month)).unwrap_or(&own))]
    }

    /// `None` if the cell has failed.
    #[inline]
    pub fn value<'v>(&'v self, LaneMonth { lane, month }: LaneMonth, words: &'v Words) -> Option<Value<'v>> {
        let row = self.pace.row(month);
        Some(match self.rows[row].0[lane] {
            FAILED => return None,
            EMPTY => Value::Empty,
            code if code.is_nan() => words.value(code).unwrap_or_else(|| &self.others[row * LANES + lane]).borrowed(),
            truth if self.of == Type::Truth => Value::Truth(truth == 1.0),
            number => Value::Number(number),
        })
    }

    #[inline]
    pub fn is_same(&self, one: LaneMonth, other: LaneMonth, words: &Words) -> bool {
        let [first, second] = [one, other].map(|cell| self.rows[self.pace.row(cell.month)].0[cell.lane]);
        first.to_bits() == second.to_bits() && (!first.is_nan() || self.value(one, words) == self.value(other, words))
    }

    /// Returns the bytes that this newly holds beside the lanes.
    #[inline]
    pub fn set(&mut self, LaneMonth { lane, month }: LaneMonth, value: Option<Value>, words: &mut Words) -> usize {
        let (row, mut grown) = (self.pace.row(month), 0);
        self.rows[row].0[lane] = match value {
            Some(Value::Number(number)) if number.is_finite() => number,
            None | Some(Value::Number(_)) => FAILED,
            Some(Value::Empty) => EMPTY,
            Some(Value::Truth(truth)) => f64::from(truth),
            Some(word) if let Some(code) = words.code(&word) => code,
            Some(other) => {
                let length = self.others.len().max(self.rows.len() * LANES);
                grown = (length - self.others.len()) * size_of::<Value>() + other.text().len();
                if self.of == Type::Number {
                    self.long_numbers.resize(length / LANES, Lanes::ZERO);
                    self.long_numbers[row].0[lane] = other.number();
                }
                self.others.resize(length, Value::Empty);
                self.others[row * LANES + lane] = other.into_owned();
                OTHER
            }
        };
        grown
    }

    /// For a step that gives numbers. A long one becomes the nearest double.
    pub fn results(&self) -> (Pace, Cow<'_, [Lanes]>) {
        let nearest = (0..self.rows.len()).map(|row| self.with_nearest(self.pace.first_month(row))[1]);
        (self.pace, if self.has_long_numbers() { nearest.collect() } else { Cow::from(&self.rows) })
    }
}
