//! Dates as people write them: ISO, day or month first, `20261130`, spreadsheet serials, `17 Desember 2025`.

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, Timelike, Utc};
use chrono_tz::Tz;

use super::number::Reading;
use super::options::ReadOptions;
use super::words;
use crate::limits::YEARS;

/// A smaller number is more likely a year or an age than a day before 1908.
const SERIALS: std::ops::Range<f64> = 3_000.0..100_000.0;

const SHORT_YEAR: &str = "has a two-digit year, so its century is unknown. Set `date_format` (such as `dd/mm/yy`), \
                          or export four-digit years";
const LATE_UTC: &str = "is a UTC time that falls on the next day in Indonesia. Set `time_zone` (`Asia/Jakarta`, or \
                        `UTC` to keep the day as stored)";

/// The year 9999 is how systems write "never", which a formula may compare with.
pub const NEVER: i32 = 9999;

#[inline]
fn is_possible(year: i32) -> bool {
    YEARS.contains(&year) || year == NEVER
}

/// A workbook may count its days from 1904, not 1900.
pub fn serial_from_1904(number: f64) -> f64 {
    if SERIALS.contains(&number) { number + 1462.0 } else { number }
}

pub fn checked(date: NaiveDate) -> Reading<NaiveDate> {
    if is_possible(date.year()) { Reading::Plain(date) } else { Reading::Unreadable }
}

#[inline]
fn ymd(year: i32, month: u32, day: u32) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt(year, month, day).filter(|_| is_possible(year))
}

fn plain(date: Option<NaiveDate>) -> Reading<NaiveDate> {
    date.map_or(Reading::Unreadable, Reading::Plain)
}

/// The day of an instant. Systems store a local midnight as the evening before in UTC, so that is not guessed at.
pub fn of_instant(instant: DateTime<Utc>, zone: Option<Tz>) -> Result<NaiveDate, &'static str> {
    match zone {
        Some(zone) => Ok(instant.with_timezone(&zone).date_naive()),
        None if instant.hour() >= 15 => Err(LATE_UTC),
        None => Ok(instant.date_naive()),
    }
}

/// A number in a date column: eight digits, or a spreadsheet's count of days.
pub fn from_number(number: f64) -> Reading<NaiveDate> {
    if SERIALS.contains(&number) {
        return plain(NaiveDate::from_epoch_days(number as i32 - 25_569));
    }
    if number.fract() != 0.0 || !(1e6..1e8).contains(&number) {
        return Reading::Unreadable;
    }
    let digits = number as u32;
    if let Some(date) = ymd((digits / 10_000) as i32, digits / 100 % 100, digits % 100) {
        return Reading::Plain(date);
    }
    let (a, b, year) = (digits / 1_000_000, digits / 10_000 % 100, (digits % 10_000) as i32);
    Reading::of(ymd(year, b, a), ymd(year, a, b))
}

#[inline(always)]
pub fn read(text: &str, options: &ReadOptions) -> Reading<NaiveDate> {
    if let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = text.as_bytes()
        && [y0, y1, y2, y3, m0, m1, d0, d1].iter().all(u8::is_ascii_digit)
    {
        let two = |tens: u8, units: u8| u32::from(tens - b'0') * 10 + u32::from(units - b'0');
        return plain(ymd((two(y0, y1) * 100 + two(y2, y3)) as i32, two(m0, m1), two(d0, d1)));
    }
    read_written(text, options)
}

#[derive(Clone, Copy)]
enum Part {
    /// A number, and how many digits it was written with.
    Digits(u32, usize),
    Month(u32),
}

/// Up to three parts of a date, and what follows them.
fn parts(text: &str) -> Option<(Vec<Part>, &str)> {
    let (mut parts, mut rest) = (Vec::with_capacity(3), text);
    while parts.len() < 3 && !matches!(parts[..], [Part::Digits(_, 8)]) {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "-/.,".contains(c));
        let Some(first) = rest.chars().next() else { break };
        let same_kind = |c: char| if first.is_ascii_digit() { c.is_ascii_digit() } else { c.is_ascii_alphabetic() };
        let (word, after) = rest.split_at(rest.find(|c| !same_kind(c)).unwrap_or(rest.len()));
        rest = after;
        if first.is_ascii_digit() {
            parts.push(Part::Digits(word.parse().ok()?, word.len()));
        } else if let Some(month) = words::month(word) {
            parts.push(Part::Month(month));
        } else if !words::is_weekday(word) && !["st", "nd", "rd", "th"].contains(&word) {
            return None;
        }
    }
    Some((parts, rest))
}

/// What follows a date must be a time of day. The result is that time if it is marked as UTC.
fn utc_time(rest: &str) -> Result<Option<NaiveTime>, ()> {
    if rest.is_empty() {
        return Ok(None);
    }
    let time = rest.strip_prefix([' ', 't', ':', ',']).ok_or(())?.trim_start();
    let (hour, after) = time.split_once([':', '.']).ok_or(())?;
    let minute = after.get(..2).ok_or(())?;
    let clock = NaiveTime::from_hms_opt(hour.parse().map_err(drop)?, minute.parse().map_err(drop)?, 0).ok_or(())?;
    let suffix = after.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c)).trim();
    match suffix {
        "z" | "utc" | "+00" | "+0000" | "+00:00" => Ok(Some(clock)),
        "" | "am" | "pm" | "wib" | "wita" | "wit" => Ok(None),
        _ if suffix.starts_with(['+', '-']) && suffix[1..].chars().all(|c| c.is_ascii_digit() || c == ':') => Ok(None),
        _ => Err(()),
    }
}

fn read_written(text: &str, options: &ReadOptions) -> Reading<NaiveDate> {
    use Part::{Digits, Month};
    if text.is_empty() || text == "-" || words::means_empty(text) {
        return Reading::Empty;
    }
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        match text.len() {
            6 => return read_written(&[&text[..2], &text[2..4], &text[4..]].join("/"), options),
            14 => return read_written(&text[..8], options),
            _ => {}
        }
    }
    if text.starts_with(|c: char| c.is_ascii_digit())
        && let Ok(number) = text.replacen(',', ".", 1).parse::<f64>()
    {
        return from_number(number);
    }
    let lower = text.to_lowercase();
    let Some((mut parts, rest)) = parts(&lower) else { return Reading::Unreadable };
    let Ok(utc_time) = utc_time(rest) else { return Reading::Unreadable };
    if let [Digits(_, 1 | 2) | Month(_), _, Digits(year, 2)] = parts[..] {
        if !options.date_format.short_years {
            return Reading::NeedsSetting(SHORT_YEAR);
        }
        let latest = options.latest_year.unwrap_or(2049);
        parts[2] = Digits((latest - (latest - year as i32).rem_euclid(100)) as u32, 4);
    }
    let reading = match parts[..] {
        [Digits(digits, 8)] => from_number(digits.into()),
        [Digits(year, 4), Digits(month, 1 | 2) | Month(month), Digits(day, 1 | 2)]
        | [Digits(day, 1 | 2), Month(month), Digits(year, 4)]
        | [Month(month), Digits(day, 1 | 2), Digits(year, 4)] => plain(ymd(year as i32, month, day)),
        [Digits(a, 1 | 2), Digits(b, 1 | 2), Digits(year, 4)] => {
            Reading::of(ymd(year as i32, b, a), ymd(year as i32, a, b))
        }
        _ => Reading::Unreadable,
    };
    let Some(time) = utc_time else { return reading };
    let local = |date: NaiveDate| of_instant(date.and_time(time).and_utc(), options.time_zone);
    let localised = match reading {
        Reading::Plain(date) => local(date).map(Reading::Plain),
        Reading::Only(style, date) => local(date).map(|date| Reading::<NaiveDate>::Only(style, date)),
        Reading::Either([a, b]) => local(a).and_then(|a| Ok(Reading::Either([a, local(b)?]))),
        other => Ok(other),
    };
    localised.unwrap_or_else(Reading::NeedsSetting)
}

/// A month without a day, such as `2020-03` or `Maret 2020`, as its first day. Rate histories are written so.
pub fn read_month(text: &str) -> Option<NaiveDate> {
    use Part::{Digits, Month};
    match parts(&text.to_lowercase())?.0[..] {
        [Digits(year, 4), Digits(month, 1 | 2) | Month(month)]
        | [Digits(month, 1 | 2) | Month(month), Digits(year, 4)] => ymd(year as i32, month, 1),
        [Digits(digits, 6)] if digits >= 190_001 => ymd((digits / 100) as i32, digits % 100, 1),
        _ => None,
    }
}
