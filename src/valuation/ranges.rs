//! Columns of numbers and dates whose cells are checked as they are taken.

use chrono::{Datelike, NaiveDate};

use super::draft::{Refusal, Verdict, reject};
use crate::input::convention::{EMPTY_DATE, EMPTY_NUMBER};
use crate::input::date::NEVER;
use crate::input::number::low_bits;
use crate::input::portfolio::field::Field;

/// A decoded column of numbers. It is empty if the file lacks it, and then so is every cell.
pub struct Numbers(pub Field, pub Vec<f64>);

impl Numbers {
    pub fn is_given(&self) -> bool {
        !self.1.is_empty()
    }

    #[inline]
    pub fn at(&self, row: usize) -> f64 {
        self.1.get(row).copied().unwrap_or(EMPTY_NUMBER)
    }

    #[inline(always)]
    pub fn whole(&self, row: usize, least: i32, most: u32) -> Verdict<Option<i32>> {
        if !self.is_given() {
            return Ok(None);
        }
        let value = self.at(row);
        match low_bits(value) {
            whole if f64::from(whole) == value && (least..=most as i32).contains(&whole) => Ok(Some(whole)),
            _ if value.is_nan() => Ok(None),
            _ => Err(self.not_whole(value, least, most)),
        }
    }

    #[cold]
    fn not_whole(&self, value: f64, least: i32, most: u32) -> Box<Refusal> {
        reject(
            self.0,
            match self.0 {
                _ if value.is_infinite() => "is not a number. Correct the cell".into(),
                Field::TermYears if value.fract() != 0.0 => {
                    "is not a whole number of years. Give the term in `term_months`".into()
                }
                Field::IssueAge(_) if value.fract() != 0.0 => {
                    "is a fractional age. Give whole years, or a birth date".into()
                }
                Field::PremiumYears if value == 0.0 => {
                    "is no premium term. Leave it empty, with the frequency `single` for one premium".into()
                }
                _ => format!("is not a whole number from {least} to {most}. Correct the cell"),
            },
        )
    }

    #[inline(always)]
    pub fn amount(&self, row: usize, most: f64) -> Verdict<Option<f64>> {
        match self.at(row) {
            value if (0.0..=most).contains(&value) => Ok(Some(value + 0.0)),
            value if value.is_nan() => Ok(None),
            value if value.is_infinite() => Err(reject(self.0, "is not a finite number. Correct the cell")),
            value if value < 0.0 => Err(reject(self.0, "is negative. Give 0 or more")),
            _ => Err(reject(self.0, format!("is past the limit of {most:e}. Correct the cell"))),
        }
    }
}

pub struct Dates(pub Field, pub Vec<NaiveDate>);

impl Dates {
    #[inline]
    pub fn at(&self, row: usize) -> Verdict<Option<NaiveDate>> {
        match self.1.get(row).copied() {
            None | Some(EMPTY_DATE) => Ok(None),
            Some(date) if date.year() >= NEVER => Err(reject(self.0, "is not a possible date. Write it as 2026-11-30")),
            date => Ok(date),
        }
    }
}
