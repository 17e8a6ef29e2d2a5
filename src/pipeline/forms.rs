//! Values that need their own reading to give a good message: short or long forms, and dates.

use std::fmt;
use std::marker::PhantomData;

use chrono::{Datelike, NaiveDate};
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::quoted;
use crate::input::date;
use crate::input::number::Reading;

/// A setting that is one value, or a map of several.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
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
            fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Self::Value, M::Error> {
                Long::deserialize(MapAccessDeserializer::new(map)).map(Either::Long)
            }
        }
        deserializer.deserialize_any(Form(PhantomData))
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct IsoDate(pub NaiveDate);

pub fn iso_date(text: &str) -> Result<NaiveDate, String> {
    let date = text.parse().ok().map(date::checked);
    match date {
        Some(Reading::Plain(date)) if date.year() < date::NEVER => Ok(date),
        _ => Err(format!("{} is not a date. Write it as year-month-day, such as 2026-11-30", quoted(text))),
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
