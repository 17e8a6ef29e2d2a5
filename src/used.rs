//! Which rows of a table some policy has met.

use std::sync::atomic::{AtomicBool, Ordering};

/// Every thread marks the same one, so what it holds in the end depends on no order.
#[derive(Debug)]
pub struct Used(Vec<AtomicBool>);

impl Used {
    pub fn none_of(rows: usize) -> Self {
        Self((0..rows).map(|_| AtomicBool::new(false)).collect())
    }

    #[inline]
    pub fn mark(&self, row: usize) {
        // Reading alone lets the cores share their copies of it.
        if !self.has(row) {
            self.0[row].store(true, Ordering::Relaxed);
        }
    }

    #[inline]
    pub fn has(&self, row: usize) -> bool {
        self.0[row].load(Ordering::Relaxed)
    }
}
