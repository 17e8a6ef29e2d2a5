//! What a user may say about a file where detection cannot decide.

use chrono_tz::Tz;
use encoding_rs::Encoding;

/// One of the two ways to read a column: a decimal point or comma, the day or the month first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// A decimal point; the day first.
    First,
    /// A decimal comma; the month first.
    Second,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DateFormat {
    pub order: Option<Style>,
    pub short_years: bool,
}

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub sheet: Option<String>,
    pub encoding: Option<&'static Encoding>,
    pub delimiter: Option<u8>,
    pub decimal: Option<Style>,
    pub date_format: DateFormat,
    pub time_zone: Option<Tz>,
    /// A two-digit year is placed in the hundred years that end with this one.
    pub latest_year: Option<i32>,
}

pub fn encoding(label: &str) -> Result<&'static Encoding, String> {
    let label =
        label.to_lowercase().replace("utf-8-sig", "utf-8").replace("latin-1", "latin1").replace("utf16", "utf-16");
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "is not an encoding. Use `utf-8`, `utf-16` or `windows-1252`".into())
}

pub fn delimiter(name: &str) -> Result<u8, String> {
    match name {
        "comma" => Ok(b','),
        "semicolon" => Ok(b';'),
        "tab" | "\\t" => Ok(b'\t'),
        "pipe" => Ok(b'|'),
        _ => match name.as_bytes() {
            &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
            _ => Err("is not a delimiter. Use `comma`, `semicolon`, `tab`, `pipe` or one character".into()),
        },
    }
}

pub fn decimal(name: &str) -> Result<Style, String> {
    match name {
        "." | "point" | "dot" => Ok(Style::First),
        "," | "comma" => Ok(Style::Second),
        _ => Err("is not a decimal mark. Use `point` or `comma`".into()),
    }
}

/// Only the order of the parts and the length of the year matter; any separator is read.
pub fn date_format(pattern: &str) -> Result<DateFormat, String> {
    let lower = pattern.to_lowercase();
    let short_years = pattern.contains("%y") || lower.contains("yy") && !lower.contains("yyyy");
    let letters: String = lower.replace("%b", "m").chars().filter(|c| "dmy".contains(*c)).collect();
    let mut order: Vec<char> = letters.chars().collect();
    order.dedup();
    let order = match (super::words::plain(pattern).as_str(), &order[..]) {
        ("dayfirst", _) | (_, ['d', 'm', 'y', ..]) => Some(Style::First),
        ("monthfirst", _) | (_, ['m', 'd', 'y', ..]) => Some(Style::Second),
        ("iso", _) | (_, ['y', 'm', 'd', ..]) if !short_years => None,
        _ => return Err("is not a date format. Use `day_first`, `month_first`, or a pattern such as `dd/mm/yy`".into()),
    };
    Ok(DateFormat { order, short_years })
}

pub fn time_zone(name: &str) -> Result<Tz, String> {
    name.parse().map_err(|_| "is not a time zone. Use a name such as `Asia/Jakarta` or `UTC`".into())
}
