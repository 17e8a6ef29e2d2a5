//! Short texts and dates, each with a code that fits in a lane. Two cells that have the same code have the same value.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::operators::OTHER;
use crate::formula::Value;

const MOST_WORDS: usize = 1 << 16;
const LONGEST_WORD: usize = 100;

#[derive(Default)]
pub struct Words {
    values: Vec<Value<'static>>,
    places: HashTable<usize>,
    hasher: RandomState,
}

impl Words {
    /// Like [`OTHER`], a code is not a number. `None` for any other kind of value, or if there is no room for it.
    pub fn code(&mut self, value: &Value) -> Option<f64> {
        let Self { values, places, hasher } = self;
        if !matches!(value, Value::Text(_) | Value::Date(_)) || value.text().len() > LONGEST_WORD {
            return None;
        }
        let hash = hasher.hash_one(value);
        let place = places.find(hash, |&place| values[place] == *value).copied().or_else(|| {
            let place = Some(values.len()).filter(|&place| place < MOST_WORDS)?;
            values.push(value.clone().into_owned());
            Some(*places.insert_unique(hash, place, |&place| hasher.hash_one(&values[place])).get())
        })?;
        Some(f64::from_bits(OTHER.to_bits() + 1 + place as u64))
    }

    /// `None` for [`OTHER`] itself.
    pub fn value(&self, code: f64) -> Option<&Value<'static>> {
        self.values.get(code.to_bits().wrapping_sub(OTHER.to_bits() + 1) as usize)
    }
}
