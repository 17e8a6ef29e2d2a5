//! Values that need their own reading to give a good message: short or long forms, and dates.

use std::fmt;
use std::marker::PhantomData;

use chrono::{Datelike, NaiveDate};
use indexmap::IndexMap;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::quoted;
use crate::input::choice::{Choice, Role, Unit};
use crate::input::date;
use crate::input::number::Reading;

/// A setting that is one value, or a map of several.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
#[cfg_attr(test, schemars(inline))]
pub enum Either<Short, Long> {
    Short(Short),
    Long(Long),
}

impl<Short: Clone, Long: From<Short>> Either<Short, Long> {
    /// Rewrites the short form as the long one.
    pub fn long(&mut self) -> &mut Long {
        match self {
            Self::Long(long) => long,
            Self::Short(short) => {
                *self = Self::Long(short.clone().into());
                self.long()
            }
        }
    }
}

// Serde's own untagged enums lose the line and the name of a wrong key.
impl<'de, Short: Deserialize<'de>, Long: Deserialize<'de>> Deserialize<'de> for Either<Short, Long> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Form<Short, Long>(PhantomData<(Short, Long)>);
        impl<'de, Short: Deserialize<'de>, Long: Deserialize<'de>> Visitor<'de> for Form<Short, Long> {
            type Value = Either<Short, Long>;
            fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
                out.write_str("one value, or a map of settings")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                Short::deserialize(text.into_deserializer()).map(Either::Short)
            }
            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Self::Value, E> {
                Short::deserialize(number.into_deserializer()).map(Either::Short)
            }
            fn visit_i64<E: de::Error>(self, number: i64) -> Result<Self::Value, E> {
                Short::deserialize(number.into_deserializer()).map(Either::Short)
            }
            fn visit_u64<E: de::Error>(self, number: u64) -> Result<Self::Value, E> {
                Short::deserialize(number.into_deserializer()).map(Either::Short)
            }
            fn visit_seq<S: SeqAccess<'de>>(self, list: S) -> Result<Self::Value, S::Error> {
                Short::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Either::Short)
            }
            fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Self::Value, M::Error> {
                Long::deserialize(MapAccessDeserializer::new(map)).map(Either::Long)
            }
        }
        deserializer.deserialize_any(Form(PhantomData))
    }
}

/// One header or value, or a list of them.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[cfg_attr(test, schemars(with = "serde_json::Value"))]
pub struct Words(pub Vec<String>);

macro_rules! words {
    ($($visit:ident($scalar:ty)),*) => {
        $(fn $visit<E: de::Error>(self, word: $scalar) -> Result<Self::Value, E> {
            Ok(vec![word.to_string()])
        })*
    };
}

impl<'de> Deserialize<'de> for Words {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Form;
        impl<'de> Visitor<'de> for Form {
            type Value = Vec<String>;
            fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
                out.write_str("one word or number, or a list of them")
            }

            words!(visit_str(&str), visit_u64(u64), visit_i64(i64), visit_f64(f64), visit_bool(bool));
            fn visit_seq<S: SeqAccess<'de>>(self, list: S) -> Result<Self::Value, S::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(list))
            }
        }
        deserializer.deserialize_any(Form).map(Self)
    }
}

/// Tells a key that is `null` from one that is left out.
pub fn given<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// What a section says about its file's columns.
pub fn choice(columns: &Option<IndexMap<Role, Words>>, rate_column: Option<&String>, unit: Option<Unit>) -> Choice {
    let mut choice = Choice { unit, ..Choice::default() };
    choice.columns.extend(columns.iter().flatten().map(|(&role, headers)| (role, headers.0.clone())));
    rate_column.into_iter().for_each(|header| choice.columns.entry(Role::Rate).or_default().push(header.clone()));
    choice
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct IsoDate(pub NaiveDate);

pub fn iso_date(text: &str) -> Result<NaiveDate, String> {
    let date = text.parse().ok().map(date::checked);
    match date {
        Some(Reading::Plain(date)) if date.year() < date::NEVER => Ok(date),
        _ => Err(format!(
            "{} is not a date {}. Write it as year-month-day, such as 2026-11-30",
            quoted(text),
            crate::limits::DATES
        )),
    }
}

impl<'de> Deserialize<'de> for IsoDate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;
        impl Visitor<'_> for Text {
            type Value = IsoDate;
            fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
                out.write_str("a date such as 2026-11-30")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<IsoDate, E> {
                iso_date(text).map(IsoDate).map_err(E::custom)
            }
        }
        deserializer.deserialize_str(Text)
    }
}
