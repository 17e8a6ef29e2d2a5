//! The flags that say how to read a table. The doc comments are the help text.

use clap::Args;
use indexmap::IndexMap;
use serde::de::{DeserializeOwned, IntoDeserializer};

use crate::error::{Error, Result};
use crate::input::choice::{Choice, Role, Unit};
use crate::input::exits;
use crate::input::options::{ReadOptions, Tidying};
use crate::pipeline::read_keys::ReadKeys;
use crate::pipeline::sources::Sources;

pub type Pairs<Key> = Vec<(Key, String)>;

#[derive(Args)]
#[command(next_help_heading = "Only where detection cannot decide")]
pub struct ReadingArguments {
    /// Keeps only the rows with this value, as in `smoker=N`. May be repeated
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = condition)]
    conditions: Vec<(String, String)>,
    /// How many rows under the header are not data, such as a row of units
    #[arg(long, value_name = "N")]
    skip: Option<usize>,
    /// A column whose empty cells repeat the value above. May be repeated
    #[arg(long, value_name = "HEADER")]
    fill_down: Vec<String>,
    /// The workbook's sheet
    #[arg(long)]
    sheet: Option<String>,
    /// Such as `utf-8` or `windows-1252`
    #[arg(long)]
    encoding: Option<String>,
    /// `comma`, `semicolon`, `tab` or `pipe`
    #[arg(long)]
    delimiter: Option<String>,
    /// `point` or `comma`
    #[arg(long)]
    decimal: Option<String>,
    /// `day_first`, `month_first`, or a pattern such as `dd/mm/yy`
    #[arg(long)]
    date_format: Option<String>,
    /// The zone in which UTC timestamps become dates, such as `Asia/Jakarta`
    #[arg(long)]
    time_zone: Option<String>,
}

impl ReadingArguments {
    pub fn options(self) -> Result<ReadOptions> {
        let Self { skip, fill_down, sheet, encoding, delimiter, decimal, date_format, time_zone, .. } = self;
        let mut conditions = IndexMap::<String, Vec<String>>::new();
        self.conditions.into_iter().for_each(|(name, value)| conditions.entry(name).or_default().push(value));
        let tidying = Tidying { skip, fill_down, conditions: conditions.into_iter().collect(), ..Tidying::default() };
        let keys = ReadKeys { sheet, encoding, delimiter, decimal, date_format, time_zone, tidying };
        let fail = |key: &str, problem| Error::input(format!("--{}: {problem}", key.replace('_', "-")));
        Ok(ReadOptions { is_by_flags: true, ..Sources::default().options_or(keys, fail)? })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Only where detection cannot decide")]
pub struct RateArguments {
    /// Names a column, as in `age=Alter` or `rate=BI Rate`. May be repeated, or joined with commas
    #[arg(long, value_name = "KEY=HEADER", value_parser = |text: &str| columns(text, setting::<Role>))]
    columns: Vec<Pairs<Role>>,
    /// The unit of the rates
    #[arg(long, value_name = "fraction|per_cent|per_mille", value_parser = setting::<Unit>)]
    unit: Option<Unit>,
    #[command(flatten)]
    reading: ReadingArguments,
}

impl RateArguments {
    pub fn settings(self, rate_column: Option<String>) -> Result<(ReadOptions, Choice)> {
        let mut choice = Choice { unit: self.unit, ..Choice::default() };
        for (role, header) in self.columns.concat().into_iter().chain(rate_column.map(|header| (Role::Rate, header))) {
            choice.columns.entry(role).or_default().push(header);
        }
        Ok((self.reading.options()?, choice))
    }
}

fn condition(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write KEY=VALUE, such as smoker=N")?;
    Ok((name.trim().into(), value.trim().into()))
}

pub fn exit_columns(text: &str) -> Result<Pairs<String>, String> {
    let key = |key: &str| {
        let is_known = exits::KEYS.iter().any(|known| known.0 == key);
        is_known.then(|| key.into()).ok_or_else(|| "the keys are `policy_id`, `reason`, `date` and `paid`".into())
    };
    columns(text, key)
}

/// A comma starts another pair only if a key follows it, for a header may have commas of its own.
fn columns<Key>(text: &str, key: fn(&str) -> Result<Key, String>) -> Result<Pairs<Key>, String> {
    let mut pairs: Pairs<Key> = Vec::new();
    for part in text.split(',') {
        let pair = part.split_once('=').ok_or_else(|| "write KEY=HEADER, such as age=Alter".to_string());
        match (pair.and_then(|(name, header)| Ok((key(name.trim())?, header.trim().into()))), pairs.last_mut()) {
            (Ok(pair), _) => pairs.push(pair),
            (Err(_), Some((_, header))) => *header = format!("{header},{part}"),
            (Err(problem), None) => return Err(problem),
        }
    }
    Ok(pairs)
}

/// A choice spelled as the pipeline file spells it.
pub fn setting<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    T::deserialize(text.into_deserializer())
        .map_err(|cause: serde::de::value::Error| cause.to_string().replace("variant", "choice"))
}
