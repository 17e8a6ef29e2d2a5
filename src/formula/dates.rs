//! Functions of dates.

use std::fmt::Write;

use chrono::{Datelike, Months, NaiveDate, NaiveTime, TimeDelta};

use super::digits::whole_if_alike;
use super::text::within_limit;
use super::value::{Outcome, Value, failure};

/// A spreadsheet's number for 1 January 1970.
const SERIAL_OF_EPOCH: i32 = 25_569;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateFunction {
    AddMonths,
    AddDays,
    /// The first date less the second.
    DaysBetween,
    Part,
    Format,
}

impl DateFunction {
    pub(super) fn apply(self, arguments: &[Value]) -> Outcome<'static> {
        let [first, second] = [&arguments[0], &arguments[1]];
        let fail = |problem| failure(format_args!("{first}, {second}"), problem);
        match self {
            Self::AddMonths | Self::AddDays => {
                let step = second.exact_whole().and_then(|step| i32::try_from(step).ok());
                let moved = step.and_then(|step| match (self, Months::new(step.unsigned_abs())) {
                    (Self::AddDays, _) => first.date().checked_add_signed(TimeDelta::days(step.into())),
                    (_, months) if step < 0 => first.date().checked_sub_months(months),
                    (_, months) => first.date().checked_add_months(months),
                });
                moved.map(Value::Date).ok_or_else(|| fail("does not give a date. Add a whole number of days or months"))
            }
            Self::DaysBetween => Ok(Value::Number((first.date() - second.date()).num_days() as f64)),
            Self::Part => part(first.text(), second.date())
                .map(|part| Value::Number(part.into()))
                .ok_or_else(|| fail("does not name a part of a date. Use year, quarter, month, week, day, dow or doy")),
            Self::Format => {
                let mut text = String::new();
                write!(text, "{}", first.date().and_time(NaiveTime::MIN).format(second.text()))
                    .map_err(|_| fail("does not have a valid pattern for a date. Write one such as '%Y-%m'"))?;
                within_limit(text)
            }
        }
    }
}

fn part(name: &str, date: NaiveDate) -> Option<i32> {
    Some(match name.to_lowercase().trim_end_matches('s') {
        "millennium" | "millennia" | "millenium" => (date.year() + 999) / 1000,
        "century" | "centurie" | "c" => (date.year() + 99) / 100,
        "decade" => date.year() / 10,
        "year" | "y" => date.year(),
        "isoyear" => date.iso_week().year(),
        "quarter" => date.quarter() as i32,
        "month" | "mon" => date.month() as i32,
        "week" | "isoweek" => date.iso_week().week() as i32,
        "day" | "d" | "dayofmonth" => date.day() as i32,
        "doy" | "dayofyear" => date.ordinal() as i32,
        "dow" | "dayofweek" => date.weekday().num_days_from_sunday() as i32,
        "isodow" => date.weekday().number_from_monday() as i32,
        _ => return None,
    })
}

/// A spreadsheet's count of days from 1908 on, or eight digits that start with the year.
pub(super) fn of_number(number: f64) -> Option<NaiveDate> {
    let number = whole_if_alike(number);
    let digits = number as u32;
    match number {
        3_000.0..100_000.0 => NaiveDate::from_epoch_days(digits as i32 - SERIAL_OF_EPOCH),
        18_500_101.0..=99_991_231.0 if number.fract() == 0.0 => {
            NaiveDate::from_ymd_opt(digits as i32 / 10_000, digits / 100 % 100, digits % 100)
        }
        _ => None,
    }
}

pub(super) fn serial(date: NaiveDate) -> f64 {
    f64::from(date.to_epoch_days() + SERIAL_OF_EPOCH)
}

/// The months or the days in one of a unit, with the function that adds them.
pub(super) fn unit(name: &str) -> Option<(DateFunction, f64)> {
    Some(match name.to_lowercase().trim_end_matches('s') {
        "year" | "yr" | "y" => (DateFunction::AddMonths, 12.0),
        "quarter" | "q" => (DateFunction::AddMonths, 3.0),
        "month" | "mon" | "mo" => (DateFunction::AddMonths, 1.0),
        "week" | "w" => (DateFunction::AddDays, 7.0),
        "day" | "d" => (DateFunction::AddDays, 1.0),
        "hour" | "h" => (DateFunction::AddDays, 1.0 / 24.0),
        _ => return None,
    })
}

/// The months and the days of an interval such as `1 year 6 months`.
pub(super) fn interval(text: &str) -> Option<(f64, f64)> {
    let (mut months, mut days, mut rest) = (0.0, 0.0, text.trim());
    while !rest.is_empty() {
        let (count, named) = rest.split_at(rest.find(char::is_alphabetic)?);
        let (name, after) = named.split_at(named.find(|c: char| !c.is_alphabetic()).unwrap_or(named.len()));
        let (function, size) = unit(name)?;
        let total = if function == DateFunction::AddMonths { &mut months } else { &mut days };
        *total += size * f64::from(count.trim().parse::<i32>().ok()?);
        rest = after.trim_start_matches([' ', ',']);
    }
    (!text.trim().is_empty() && f64::fract(days) == 0.0).then_some((months, days))
}
