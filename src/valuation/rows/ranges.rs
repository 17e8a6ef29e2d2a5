//! Columns of numbers and dates whose cells are checked as they are taken.

use std::hint::select_unpredictable;

use arrow_array::Array;
use arrow_buffer::ScalarBuffer;
use chrono::NaiveDate;

use super::draft::{Refusal, Verdict, reject};
use crate::error::Result;
use crate::formula::digits::alike;
use crate::input::column::Column;
use crate::input::convention::{EMPTY_DATE, EMPTY_NUMBER, blank_nulls};
use crate::input::date::NEVER;
use crate::input::number::{are_within, low_bits};
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::shape::Shaped;
use crate::limits::DATES;

/// A column that should hold whole numbers. It is empty if the file lacks it, and then so is every cell.
///
/// The lowest few values stand for the cells that hold something else. No field's range comes near them.
pub struct Wholes(pub Field, pub Vec<i32>);

impl Wholes {
    pub const EMPTY: i32 = i32::MIN;
    const UNREADABLE: i32 = i32::MIN + 1;
    const FRACTION: i32 = i32::MIN + 2;
    const HUGE: i32 = i32::MIN + 3;

    pub fn decode(extract: &Extract, shaped: &Shaped, field: Field) -> Result<Self> {
        if let Some(Column::Wholes(array)) = extract.column(shaped, field) {
            let mut wholes: Vec<i32> = array.values().iter().map(|&whole| whole.max(Self::HUGE)).collect();
            blank_nulls(array, &mut wholes, Self::EMPTY);
            return Ok(Self(field, wholes));
        }
        let whole = |&number: &f64| match low_bits(number) {
            // `max` lets an empty cell's NaN pass too: those come at random, and are not worth a branch.
            whole if (f64::from(whole) - number).abs().max(0.0) == 0.0 => {
                select_unpredictable(number.is_nan(), Self::EMPTY, whole.max(Self::HUGE))
            }
            _ if number.is_infinite() => Self::UNREADABLE,
            whole if alike(whole.into(), number) => whole.max(Self::HUGE),
            _ if number.fract() != 0.0 => Self::FRACTION,
            _ => Self::HUGE,
        };
        Ok(Self(field, extract.numbers(shaped, field)?.iter().map(whole).collect()))
    }

    pub fn is_given(&self) -> bool {
        !self.1.is_empty()
    }

    pub fn is_filled(&self, row: usize) -> bool {
        self.1.get(row).is_some_and(|&whole| whole != Self::EMPTY)
    }

    #[inline(always)]
    pub fn whole(&self, row: usize, least: i32, most: u32) -> Verdict<Option<i32>> {
        match self.1.get(row).copied() {
            Some(whole) if (least..=most as i32).contains(&whole) => Ok(Some(whole)),
            None | Some(Self::EMPTY) => Ok(None),
            Some(other) => Err(self.refusal(other, least, most)),
        }
    }

    #[cold]
    fn refusal(&self, value: i32, least: i32, most: u32) -> Box<Refusal> {
        let reason = match (self.0, value) {
            (_, Self::UNREADABLE) => "is not a number. Correct the cell".into(),
            (Field::TermYears, Self::FRACTION) => {
                "is not a whole number of years. Give the term in `term_months`".into()
            }
            (Field::IssueAge(_), Self::FRACTION) => "is a fractional age. Give whole years, or a birth date".into(),
            (Field::PremiumYears, 0) => {
                "is not a premium term. Leave it empty, with the frequency `single` for one premium".into()
            }
            _ => format!("is not a whole number from {least} to {most}. Correct the cell"),
        };
        reject(self.0, reason)
    }
}

/// A column of amounts. It is empty if the file lacks it.
pub struct Numbers(pub Field, pub ScalarBuffer<f64>);

impl Numbers {
    pub fn decode(extract: &Extract, shaped: &Shaped, field: Field) -> Result<Self> {
        Ok(match extract.column(shaped, field) {
            Some(Column::Numbers(array)) if array.null_count() == 0 && are_within(array.values(), f64::MAX) => {
                Self(field, array.values().clone())
            }
            _ => Self(field, extract.numbers(shaped, field)?.into()),
        })
    }

    pub fn is_given(&self) -> bool {
        !self.1.is_empty()
    }

    #[inline]
    pub fn at(&self, row: usize) -> f64 {
        self.1.get(row).copied().unwrap_or(EMPTY_NUMBER)
    }

    #[inline(always)]
    pub fn amount(&self, row: usize, most: f64) -> Verdict<Option<f64>> {
        match self.at(row) {
            value if (0.0..=most).contains(&value) => Ok(Some(value + 0.0)),
            value if value.is_nan() => Ok(None),
            value if value.is_infinite() => {
                Err(reject(self.0, "cannot be read as a number. Write it in digits, with no words"))
            }
            value if value < 0.0 => Err(reject(self.0, "is negative. Give 0 or more")),
            _ => Err(reject(self.0, format!("is over the limit of {most:e}. Correct the cell"))),
        }
    }
}

/// Empty if the file lacks the column.
pub struct Dates(pub Field, pub Vec<NaiveDate>);

impl Dates {
    const FIRST_IMPOSSIBLE: NaiveDate = NaiveDate::from_ymd_opt(NEVER, 1, 1).unwrap();

    pub fn is_given(&self) -> bool {
        !self.1.is_empty()
    }

    #[inline(always)]
    pub fn is_ordinary(date: NaiveDate) -> bool {
        (date != EMPTY_DATE) & (date < Self::FIRST_IMPOSSIBLE)
    }

    #[inline]
    pub fn at(&self, row: usize) -> Verdict<Option<NaiveDate>> {
        match self.1.get(row).copied() {
            None | Some(EMPTY_DATE) => Ok(None),
            Some(date) if date >= Self::FIRST_IMPOSSIBLE => Err(reject(
                self.0,
                format!(
                    "is not a possible date {DATES}. Give the real date; a spreadsheet may show a number such as 1 as 01/01/1900"
                ),
            )),
            date => Ok(date),
        }
    }
}
