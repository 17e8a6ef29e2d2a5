//! Why a policy has no reserve.

use crate::product::cells::Fault;

/// Whose table it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Basis,
    Gpv,
}

/// Lives count from 0.
#[derive(Clone, Debug, PartialEq)]
pub enum Unvalued {
    NotYetIssued,
    Expired {
        months: usize,
    },
    AgeOffTable {
        of: Owner,
        life: usize,
        youngest: u32,
        oldest: u32,
    },
    TermOffTable {
        of: Owner,
        life: usize,
        last_age: u32,
    },
    InForcePastTable {
        of: Owner,
        years: usize,
    },
    /// An event that is not a death has no rate at this age.
    NoRate {
        name: String,
        life: usize,
        age: usize,
    },
    /// `a(h) = 0`
    NoPremiums,
    /// `a(z) = 0`, so nothing pays off the allowance.
    NoZillmerPremiums,
    /// Its product names a life that it does not have.
    NoLife(usize),
    Formula(Box<Fault>),
    /// No positive premium equals the gross premium of the benefits that it leads to.
    UnsettledPremium,
    /// Only the segments have a `discount`, and it is in none.
    NoDiscount,
}

/// Each lane's first reason. The figures in such a lane mean nothing, and touch no other.
#[derive(Clone, Debug, Default)]
pub struct Faults(Vec<(usize, Unvalued)>);

impl Faults {
    pub fn of(&self, lane: usize) -> Option<&Unvalued> {
        self.0.iter().find(|(own, _)| *own == lane).map(|(_, why)| why)
    }

    pub fn note(&mut self, lane: usize, why: impl FnOnce() -> Unvalued) {
        if self.of(lane).is_none() {
            self.0.push((lane, why()));
        }
    }

    pub fn merge(&mut self, later: &Self) {
        later.0.iter().for_each(|(lane, why)| self.note(*lane, || why.clone()));
    }
}
