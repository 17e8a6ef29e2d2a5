//! The cells that products' formulas read. Most policies have the same as many others, and share one copy.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::product::policy::{Extras, PolicyCell};

/// A column such as a fund's value differs in every row.
const MOST_KEPT: usize = 1 << 12;

#[derive(Debug, Default)]
pub struct SharedCells {
    kept: HashTable<(u64, Arc<Extras>)>,
    hasher: RandomState,
}

impl SharedCells {
    pub fn extras(&mut self, cells: &[PolicyCell]) -> Arc<Extras> {
        let hash = self.hasher.hash_one(cells);
        if let Some((_, known)) = self.kept.find(hash, |(own, known)| *own == hash && *known.cells == *cells) {
            return known.clone();
        }
        if self.kept.len() == MOST_KEPT {
            self.kept.clear();
        }
        let cells = cells.iter().map(|cell| cell.clone().map(|value| value.into_owned())).collect();
        let extras = Arc::new(Extras { cells, ..Extras::default() });
        self.kept.insert_unique(hash, (hash, extras.clone()), |(hash, _)| *hash);
        extras
    }
}
