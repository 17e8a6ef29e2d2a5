//! Keeps every digit of the long numbers that products read, such as a master policy's.
//!
//! `inforce` holds numbers as doubles. A column that proves to have longer ones gets a second column, of text.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::formula::{LONG, Value};

/// What the name of that second column ends in.
pub const ALL_DIGITS: &str = "_all_digits";

/// For each column that products read: whether a long number has been seen in it, and whether it is kept as text too.
pub struct LongNumbers(Vec<[AtomicBool; 2]>);

impl LongNumbers {
    pub fn new(columns: usize) -> Self {
        Self((0..columns).map(|_| Default::default()).collect())
    }

    pub fn note(&self, column: usize) {
        self.0[column][0].store(true, Ordering::Relaxed);
    }

    pub fn is_kept(&self, column: usize) -> bool {
        self.0[column][1].load(Ordering::Relaxed)
    }

    /// Between passes: keeps as text those that have been seen. Returns whether there are any.
    pub fn keep_those_seen(&self) -> bool {
        self.0.iter().for_each(|[is_seen, is_kept]| is_kept.store(is_seen.load(Ordering::Relaxed), Ordering::Relaxed));
        (0..self.0.len()).any(|column| self.is_kept(column))
    }
}

/// A number as text that reads back as the same value.
pub fn all_digits(value: &Value) -> String {
    match *value {
        Value::Number(number) if number.abs() >= LONG => format!("{number:e}"),
        Value::Number(number) => number.to_string(),
        _ => value.to_string(),
    }
}
