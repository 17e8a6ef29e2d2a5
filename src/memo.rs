//! Results that are worked out once, and kept by what they depend on.

use std::cell::{Cell, RefCell};
use std::hash::Hash;
use std::rc::Rc;

use foldhash::HashMap;

/// The latest `MOST` results.
pub struct Memo<K, V, const MOST: usize>(RefCell<Vec<(K, V)>>);

impl<K, V, const MOST: usize> Default for Memo<K, V, MOST> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<K: PartialEq, V: Clone, const MOST: usize> Memo<K, V, MOST> {
    pub fn find(&self, is_wanted: impl Fn(&K) -> bool) -> Option<V> {
        self.0.borrow().iter().find(|(key, _)| is_wanted(key)).map(|(_, value)| value.clone())
    }

    pub fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        self.find(|known| *known == key).unwrap_or_else(|| {
            let value = make();
            let mut kept = self.0.borrow_mut();
            if kept.len() == MOST {
                kept.remove(0);
            }
            kept.push((key, value.clone()));
            value
        })
    }
}

/// Lists of figures, each as long as it has been asked for. All are dropped when they pass 128 MiB.
pub struct Lists<K> {
    lists: RefCell<HashMap<K, Rc<[f64]>>>,
    figures: Cell<usize>,
}

impl<K> Default for Lists<K> {
    fn default() -> Self {
        Self { lists: RefCell::default(), figures: Cell::new(0) }
    }
}

impl<K: Eq + Hash> Lists<K> {
    /// `make` is given the length that is wanted.
    pub fn get(&self, key: K, length: usize, make: impl FnOnce(usize) -> Vec<f64>) -> Rc<[f64]> {
        const MOST_FIGURES: usize = 1 << 24;
        if let Some(list) = self.lists.borrow().get(&key).filter(|list| list.len() >= length) {
            return list.clone();
        }
        let list: Rc<[f64]> = make(length.next_power_of_two()).into();
        if self.figures.get() > MOST_FIGURES {
            self.lists.take();
            self.figures.take();
        }
        self.figures.update(|figures| figures + list.len());
        self.lists.borrow_mut().insert(key, list.clone());
        list
    }
}
