//! The check for repeated policy ids.
//!
//! A pass only logs a hash of each id: eight bytes a policy, written in sequence, with no waiting on other batches.
//! If no hash occurs twice, no id does. If one does, the ids behind it are compared in full, in the order of the
//! input, and the portfolio is valued again without the repeats. So a collision never costs a policy.

use arrow_array::StringArray;
use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::parallel::in_order;

/// Enough that one part of a very large portfolio still fits in a core's cache.
const PARTS: usize = 512;

#[inline]
pub fn hash(id: &str) -> u64 {
    xxh3_64(id.as_bytes())
}

pub fn hash_all(ids: &StringArray) -> Vec<u64> {
    let (bytes, ends) = (ids.value_data(), ids.value_offsets());
    ends.iter().zip(&ends[1..]).map(|(&start, &end)| xxh3_64(&bytes[start as usize..end as usize])).collect()
}

/// One batch's hashes, sorted into parts.
#[derive(Debug)]
pub struct Hashes {
    sorted: Vec<u64>,
    ends: Vec<u32>,
}

impl Hashes {
    pub fn new(hashes: &[u64]) -> Self {
        // The bottom bits are left to tell a part's hashes apart.
        let part = |hash: u64| (hash >> 40) as usize % PARTS;
        let mut next = vec![0_u32; PARTS + 1];
        hashes.iter().for_each(|&hash| next[part(hash) + 1] += 1);
        (1..=PARTS).for_each(|index| next[index] += next[index - 1]);
        let mut sorted = vec![0; hashes.len()];
        for &hash in hashes {
            sorted[next[part(hash)] as usize] = hash;
            next[part(hash)] += 1;
        }
        Self { sorted, ends: next }
    }

    fn part(&self, part: usize) -> &[u64] {
        let start = part.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.sorted[start as usize..self.ends[part] as usize]
    }
}

/// Gives each hash one of many bits. Equal hashes share theirs, and few others do.
fn keep_those_that_share_a_bit(hashes: &mut Vec<u64>, marks: &mut Vec<[u64; 2]>) {
    let words = (hashes.len() / 4).next_power_of_two();
    marks.clear();
    marks.resize(words, [0; 2]);
    let place = |hash: u64| ((hash >> 6) as usize & (words - 1), 1 << (hash % 64));
    for (word, bit) in hashes.iter().copied().map(place) {
        let [once, again] = &mut marks[word];
        (*once, *again) = (*once | bit, *again | *once & bit);
    }
    hashes.retain(|&hash| {
        let (word, bit) = place(hash);
        marks[word][1] & bit != 0
    });
}

/// The hashes that occur more than once.
pub fn suspects(log: &[Hashes], threads: usize) -> Result<HashSet<u64>> {
    let mut suspects = HashSet::default();
    let worker = || {
        let (mut marks, mut gathered) = (Vec::new(), Vec::new());
        move |parts: std::ops::Range<usize>| {
            let mut repeated = Vec::new();
            for part in parts {
                // Copied together first: the pieces are far apart, and a copy fetches ahead where a look-up cannot.
                gathered.clear();
                log.iter().for_each(|hashes| gathered.extend_from_slice(hashes.part(part)));
                keep_those_that_share_a_bit(&mut gathered, &mut marks);
                gathered.sort_unstable();
                repeated.extend(gathered.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]));
            }
            Ok(repeated)
        }
    };
    in_order(threads, (0..PARTS).step_by(32).map(|first| Ok(first..first + 32)), worker, |repeated| {
        suspects.extend(repeated);
        Ok(())
    })?;
    Ok(suspects)
}

/// A row's file, by its index, and its line.
pub type RowPlace = (usize, u64);

/// Each row whose id came before, and where it first did.
pub type Repeats = HashMap<RowPlace, RowPlace>;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_repeated_hashes_are_suspects() {
        let hashes = |ids: std::ops::Range<u32>| ids.map(|id| hash(&id.to_string())).collect::<Vec<_>>();
        let batches = [0..50_000, 49_990..100_000, 7..8, 7..8, 0..0].map(|ids| Hashes::new(&hashes(ids)));
        let expected: HashSet<u64> = hashes(49_990..50_000).into_iter().chain(hashes(7..8)).collect();
        assert_eq!(suspects(&batches, 2).unwrap(), expected);
    }
}
