//! The opening run's policies, held in memory and found by id.

use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::Array;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::stored::{Policies, StoredRun};
use crate::error::Result;
use crate::parallel::in_order;
use crate::valuation::repeats::hash;

/// No more than a run's row groups hold: the labels of two groups would have to be coded again.
pub const BATCH_ROWS: usize = 1 << 13;

/// A batch's index, and a row in it.
type Slot = (u32, u32);

pub struct Opening {
    pub batches: Vec<Policies>,
    by_id: HashTable<Slot>,
    is_matched: Vec<Vec<AtomicBool>>,
}

impl Opening {
    pub fn load(run: &StoredRun, like: &StoredRun, threads: usize) -> Result<Self> {
        let inforce = run.inforce(like)?;
        let mut batches: Vec<Policies> = Vec::new();
        let mut by_id = HashTable::with_capacity(inforce.table.estimated_rows().unwrap_or(0).min(1 << 26) as usize);
        let admit = |batch: Policies| {
            let slots = (0..batch.policies.len()).map(|row| (batches.len() as u32, row as u32)).collect::<Vec<Slot>>();
            batches.push(batch);
            let id_of = |&(batch, row): &Slot| batches[batch as usize].ids.value(row as usize);
            for slot in slots {
                let id = id_of(&slot);
                match by_id.entry(hash(id), |other| id_of(other) == id, |other| hash(id_of(other))) {
                    Entry::Occupied(_) => return Err(run.changed(id)),
                    Entry::Vacant(vacant) => _ = vacant.insert(slot),
                }
            }
            Ok(())
        };
        in_order(threads, inforce.pieces(BATCH_ROWS)?, || |piece| run.policies(&inforce, piece), admit)?;
        let is_matched =
            batches.iter().map(|batch| batch.policies.iter().map(|_| AtomicBool::new(false)).collect()).collect();
        Ok(Self { batches, by_id, is_matched })
    }

    fn slot(&self, id: &str) -> Option<Slot> {
        self.by_id.find(hash(id), |&(batch, row)| self.batches[batch as usize].ids.value(row as usize) == id).copied()
    }

    /// Whether the policy has been claimed; `None` if there is no such policy.
    pub fn is_claimed(&self, id: &str) -> Option<bool> {
        self.slot(id).map(|(batch, row)| self.is_matched[batch as usize][row as usize].load(Ordering::Relaxed))
    }

    /// The batch and row of the policy with each id, which from now on counts as matched.
    pub fn claim<'i>(&self, ids: impl Iterator<Item = &'i str>) -> Vec<Option<(&Policies, usize)>> {
        // Two months' extracts are mostly in the same order, and the next row is much nearer than the hash table.
        let mut next = (0, 0);
        let claim = |id: &str| {
            let ids = self.batches.get(next.0).map(|batch| &batch.ids);
            let (batch, row) = match ids.is_some_and(|ids| next.1 < ids.len() && ids.value(next.1) == id) {
                true => next,
                false => self.slot(id).map(|(batch, row)| (batch as usize, row as usize))?,
            };
            self.is_matched[batch][row].store(true, Ordering::Relaxed);
            next = (batch, row + 1);
            Some((&self.batches[batch], row))
        };
        ids.map(claim).collect()
    }

    /// The rows of a batch that nothing has claimed.
    pub fn unmatched(&self, batch: usize) -> impl Iterator<Item = usize> {
        self.is_matched[batch].iter().enumerate().filter(|(_, flag)| !flag.load(Ordering::Relaxed)).map(|(row, _)| row)
    }
}
