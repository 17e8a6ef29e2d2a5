//! What the tree has answered for one step, by the bits of the step's arguments.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::number::Lanes;

#[derive(Default)]
pub struct Answers {
    /// The bits of each question, and then those of its answer.
    all: Vec<u64>,
    starts: HashTable<u32>,
}

impl Answers {
    /// The question is one lane of the `arguments`.
    #[inline]
    pub fn get(&self, arguments: &[Lanes], lane: usize) -> Option<f64> {
        let question = arguments.iter().map(|own| own.0[lane].to_bits());
        let is_it = |&start: &u32| question.clone().zip(&self.all[start as usize..]).all(|(one, &other)| one == other);
        let start = self.starts.find(hash(question.clone()), is_it)?;
        Some(f64::from_bits(self.all[*start as usize + arguments.len()]))
    }

    pub fn insert(&mut self, arguments: &[Lanes], lane: usize, answer: f64) {
        let Self { all, starts } = self;
        let start = all.len() as u32;
        all.extend(arguments.iter().map(|own| own.0[lane]).chain([answer]).map(f64::to_bits));
        let hash_of = |&start: &u32| hash(all[start as usize..][..arguments.len()].iter().copied());
        starts.insert_unique(hash_of(&start), start, hash_of);
    }
}

#[inline]
fn hash(question: impl Iterator<Item = u64>) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    question.for_each(|bits| hasher.write_u64(bits));
    hasher.finish()
}
