//! What a user may say about a file where detection cannot decide.

use super::words;

use std::fmt::Display;
use std::path::Path;

use chrono::NaiveDate;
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
    pub valuation_date: Option<NaiveDate>,
    /// A two-digit year is placed in the hundred years that end with this one.
    pub latest_year: Option<i32>,
    pub tidying: Tidying,
    /// The keys of the settings above that were given, without those of `tidying`.
    pub given: Vec<&'static str>,
    /// Whether they came as flags, so that advice is given as flags too.
    pub is_by_flags: bool,
}

/// Which rows and columns of a table count, before any column has a meaning.
#[derive(Clone, Debug, Default)]
pub struct Tidying {
    /// How many rows under the header are not data.
    pub skip: Option<usize>,
    /// `columns`: our name, and the file's header for it.
    pub names: Vec<(String, String)>,
    pub fill_down: Vec<String>,
    /// `where`: a column, and the values of the rows that are kept.
    pub conditions: Vec<(String, Vec<String>)>,
    /// A column of dates, whose latest up to the valuation date picks the rows.
    pub latest: Option<String>,
    pub ignore: Vec<String>,
}

impl Tidying {
    /// The first of its keys that was given.
    pub fn first_key(&self) -> Option<&'static str> {
        let keys = [
            ("skip", self.skip.is_some()),
            ("fill_down", !self.fill_down.is_empty()),
            ("where", !self.conditions.is_empty()),
            ("latest", self.latest.is_some()),
            ("ignore", !self.ignore.is_empty()),
        ];
        keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
    }

    /// Whether any of its settings speaks of a header.
    pub fn speaks_of(&self, header: &str) -> bool {
        let headers = self.names.iter().map(|(_, header)| header).chain(self.conditions.iter().map(|(name, _)| name));
        headers.chain(&self.fill_down).chain(&self.latest).any(|name| words::are_alike(name, header))
    }
}

impl ReadOptions {
    /// A key as its user types it.
    pub fn key(&self, key: &str) -> String {
        if self.is_by_flags { format!("--{}", key.replace('_', "-")) } else { key.into() }
    }

    /// A setting, ready to paste.
    pub fn setting(&self, key: &str, value: impl Display) -> String {
        format!("`{}{} {value}`", self.key(key), if self.is_by_flags { "" } else { ":" })
    }

    /// A setting that is a map, ready to paste.
    pub fn map_setting(&self, key: &str, entries: &[(String, Vec<String>)]) -> String {
        if self.is_by_flags {
            let flag = |name: &String, value: &String| match format!("{name}={value}") {
                pair if pair.chars().all(|c| c.is_alphanumeric() || "=_-.".contains(c)) => format!("--{key} {pair}"),
                pair => format!("--{key} \"{pair}\""),
            };
            let flags = entries.iter().flat_map(|(name, values)| values.iter().map(move |value| flag(name, value)));
            return format!("`{}`", flags.collect::<Vec<_>>().join(" "));
        }
        let entry = |(name, values): &(String, Vec<String>)| {
            let list = values.iter().map(|value| words::in_yaml(value)).collect::<Vec<_>>().join(", ");
            format!("{}: {}", words::in_yaml(name), if values.len() == 1 { list } else { format!("[{list}]") })
        };
        format!("`{key}: {{ {} }}`", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
    }

    /// The warning for a setting that changes nothing. Pipelines that have one must go on running, so it is no error.
    pub fn idle(&self, key: &str, subject: impl Display) -> String {
        format!("`{}` has no effect on {subject}. Remove it", self.key(key))
    }

    /// The same for a file. `why` follows its name.
    pub fn idle_in(&self, key: &str, path: &Path, why: &str) -> String {
        self.idle(key, format!("{}, {why}", path.display()))
    }

    /// For rates that come from no table of rows and columns: the warnings, or what is refused.
    pub fn without_a_table(&self, subject: &str) -> Result<Vec<String>, String> {
        match self.tidying.first_key() {
            Some(key) => Err(format!("`{}` does not apply to {subject}. Remove it", self.key(key))),
            None => Ok(self.given.iter().map(|key| self.idle(key, subject)).collect()),
        }
    }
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
    let order = match (words::plain(pattern).as_str(), &order[..]) {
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
