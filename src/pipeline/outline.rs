//! Where each setting stands in a YAML file, and how it is spelled. The settings' own types keep neither.
//!
//! The parser that reads the settings also gives their outline, so the two cannot disagree. It hands over most words as
//! slices of the file's text, and a slice's address tells its place.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;

use indexmap::IndexMap;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::error::quoted;
use crate::limits;

/// A key or a single value, as it is spelled.
#[derive(Debug, Default)]
pub struct Word {
    pub text: String,
    /// Its bytes in the file. `None` if it has escapes, or runs over several lines.
    pub span: Option<Range<usize>>,
}

/// A part of the document, with its aliases expanded.
#[derive(Debug)]
pub enum Outline {
    Value(Word),
    List(Vec<Outline>),
    /// With where each key starts.
    Map(IndexMap<String, (Option<usize>, Outline)>),
}

impl Outline {
    /// Refuses a document that is too large, or says a thing twice.
    pub fn of(text: &str) -> Result<Self, serde_yaml::Error> {
        let parsed = || serde_yaml::Deserializer::from_str(text);
        let mut outline = Survey { file: text, depth: 0, values: &Cell::new(0) }.deserialize(parsed())?;
        // The parser gives a number's spelling only when it is asked for text, so the shape must be known first.
        if !matches!(outline, Self::Value(_)) {
            Spelling { file: text, outline: &mut outline }.deserialize(parsed())?;
        }
        Ok(outline)
    }

    /// Follows keys of maps and indexes of lists. Also gives where the setting starts, which in a map is at its key.
    pub fn find(&self, keys: &[String]) -> Option<(&Self, Option<usize>)> {
        keys.iter().try_fold((self, None), |(outline, _), key| match outline {
            Self::Map(entries) => entries.get(key).map(|(start, value)| (value, *start)),
            Self::List(items) => items.get(key.parse::<usize>().ok()?).map(|item| (item, item.start())),
            Self::Value(_) => None,
        })
    }

    /// Whether there is a setting of this name, such as `products.TERM.plan`. A key may have a point of its own.
    pub fn has(&self, name: &str) -> bool {
        let leads_on = |key: &str, value: &Self| {
            name.strip_prefix(key)
                .is_some_and(|rest| rest.is_empty() || rest.strip_prefix('.').is_some_and(|rest| value.has(rest)))
        };
        match self {
            Self::Map(entries) => entries.iter().any(|(key, (_, value))| leads_on(key, value)),
            Self::List(items) => items.iter().enumerate().any(|(index, item)| leads_on(&index.to_string(), item)),
            Self::Value(_) => false,
        }
    }

    fn start(&self) -> Option<usize> {
        match self {
            Self::Value(word) => word.span.as_ref().map(|span| span.start),
            Self::List(items) => items.first()?.start(),
            Self::Map(entries) => entries.first()?.1.0,
        }
    }
}

pub fn too_deep() -> String {
    format!("the pipeline is nested deeper than the limit of {} levels. Check its brackets", limits::PIPELINE_NESTING)
}

/// Walks the whole document for its shape.
#[derive(Clone, Copy)]
struct Survey<'a> {
    file: &'a str,
    depth: usize,
    values: &'a Cell<usize>,
}

impl<'de> DeserializeSeed<'de> for Survey<'_> {
    type Value = Outline;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Outline, D::Error> {
        if self.depth > limits::PIPELINE_NESTING {
            return Err(de::Error::custom(too_deep()));
        }
        deserializer.deserialize_any(Self { depth: self.depth + 1, ..self })
    }
}

impl Survey<'_> {
    fn count(self, weight: usize) -> Result<(), String> {
        self.values.set(self.values.get() + weight);
        let limit = limits::PIPELINE_VALUES;
        match self.values.get() > limit {
            true => Err(format!("the pipeline expands to more than the limit of {limit} values. Check its aliases")),
            false => Ok(()),
        }
    }

    fn value<E: de::Error>(self, weight: usize) -> Result<Outline, E> {
        self.count(weight).map(|()| Outline::Value(Word::default())).map_err(E::custom)
    }
}

macro_rules! count_scalars {
    ($($visit:ident($($scalar:ty)?)),*) => {
        $(fn $visit<E: de::Error>(self $(, _: $scalar)?) -> Result<Outline, E> {
            self.value(1)
        })*
    };
}

impl<'de> Visitor<'de> for Survey<'_> {
    type Value = Outline;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("plain YAML, without tags")
    }

    count_scalars!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_i128(i128), visit_u128(u128));
    count_scalars!(visit_f64(f64), visit_unit(), visit_none());

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Outline, E> {
        self.value(1 + text.len() / 100)
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut list: S) -> Result<Outline, S::Error> {
        let items = std::iter::from_fn(|| list.next_element_seed(self).transpose()).collect::<Result<_, _>>()?;
        self.count(1).map(|()| Outline::List(items)).map_err(de::Error::custom)
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Outline, M::Error> {
        let mut entries = IndexMap::new();
        loop {
            let test = |key: &str| match entries.contains_key(key) {
                true => Err(format!("the key {} is given twice. Keep one", quoted(key))),
                false => self.count(key.len() / 100),
            };
            let Some(Word { text, span }) = map.next_key_seed(Spelled { file: self.file, test })? else { break };
            entries.insert(text, (span.map(|span| span.start), map.next_value_seed(self)?));
        }
        self.count(1).map(|()| Outline::Map(entries)).map_err(de::Error::custom)
    }
}

/// Walks the document again, to fill in each value of its outline.
struct Spelling<'a> {
    file: &'a str,
    outline: &'a mut Outline,
}

impl<'de> DeserializeSeed<'de> for Spelling<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match self.outline {
            Outline::Value(word) => {
                Spelled { file: self.file, test: |_: &str| Ok(()) }.deserialize(deserializer).map(|read| *word = read)
            }
            _ => deserializer.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Spelling<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a list or a map")
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut list: S) -> Result<(), S::Error> {
        let Outline::List(items) = self.outline else { return Ok(()) };
        items.iter_mut().try_for_each(|outline| list.next_element_seed(Spelling { file: self.file, outline }).map(drop))
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<(), M::Error> {
        let Outline::Map(entries) = self.outline else { return Ok(()) };
        entries.values_mut().try_for_each(|(_, outline)| {
            map.next_key::<de::IgnoredAny>()?;
            map.next_value_seed(Spelling { file: self.file, outline })
        })
    }
}

/// Reads one word, and hands it to a test. An error raised there carries the word's own line.
struct Spelled<'a, F> {
    file: &'a str,
    test: F,
}

impl<'de, F: FnOnce(&str) -> Result<(), String>> DeserializeSeed<'de> for Spelled<'_, F> {
    type Value = Word;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Word, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<F: FnOnce(&str) -> Result<(), String>> Visitor<'_> for Spelled<'_, F> {
    type Value = Word;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Word, E> {
        (self.test)(text).map_err(E::custom)?;
        let start = text.as_ptr().addr().checked_sub(self.file.as_ptr().addr());
        let span = start.map(|start| start..start + text.len()).filter(|span| span.end <= self.file.len());
        Ok(Word { text: text.into(), span })
    }
}
