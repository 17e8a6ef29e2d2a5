//! Finds the row of a table whose keys are bands of numbers. Every kind of table that has bands uses this.

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::formula::Comparison;

/// From where, and to where. A date counts as its days since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Band(pub Bound<f64>, pub Bound<f64>);

fn place(bound: Bound<f64>, otherwise: f64) -> (f64, bool) {
    match bound {
        Included(at) => (at + 0.0, false),
        Excluded(at) => (at + 0.0, true),
        Unbounded => (otherwise, false),
    }
}

impl Band {
    /// A key that is one number. Under `bands` it goes on until the next key starts.
    pub fn of_number(number: f64, is_listed: bool) -> Self {
        Self(Included(number), if is_listed { Unbounded } else { Included(number) })
    }

    fn starts_by(self, value: f64) -> bool {
        match self.0 {
            Included(from) => Comparison::AtMost.holds_for(from, value),
            Excluded(from) => Comparison::Less.holds_for(from, value),
            Unbounded => true,
        }
    }

    fn reaches(self, value: f64) -> bool {
        match self.1 {
            Included(to) => Comparison::AtLeast.holds_for(to, value),
            Excluded(to) => Comparison::Greater.holds_for(to, value),
            Unbounded => true,
        }
    }

    pub fn order(&self, other: &Self) -> Ordering {
        let ends = |band: &Self| (place(band.0, f64::MIN), place(band.1, f64::MAX));
        ends(self).partial_cmp(&ends(other)).unwrap_or(Ordering::Equal)
    }

    /// The part of it that comes before a later band starts.
    fn until(self, later: Self) -> Self {
        match later.0 {
            Included(from) if self.reaches(from) => Self(self.0, Excluded(from)),
            Excluded(from) if self.reaches(from) => Self(self.0, Included(from)),
            _ => self,
        }
    }
}

/// One row of a table: its other keys as one text, and its band for each banded key.
pub type BandedRow = (String, Vec<Band>);

#[derive(Debug)]
enum Node {
    Rows(Vec<usize>),
    /// One key's bands, in rising order.
    Split {
        is_listed: bool,
        has_overlap: bool,
        branches: Vec<(Band, Node)>,
    },
}

#[derive(Debug, Default)]
pub struct Bands(HashMap<String, Node>);

impl Bands {
    /// For each banded key, in the order in which they are matched: whether it is listed under `bands`.
    pub fn new<'r>(rows: impl Iterator<Item = (usize, &'r BandedRow)>, are_listed: &[bool]) -> Self {
        let mut groups = HashMap::<&str, Vec<(usize, &[Band])>>::default();
        rows.for_each(|(row, (others, bands))| groups.entry(others).or_default().push((row, bands)));
        Self(groups.into_iter().map(|(others, mut rows)| (others.into(), Node::of(&mut rows, are_listed, 0))).collect())
    }

    /// The rows that hold these values. More than one means that bands overlap.
    pub fn find(&self, others: &str, values: &[f64]) -> Vec<usize> {
        let mut found = Vec::new();
        self.0.get(others).inspect(|node| node.find(values, &mut found));
        found.sort_unstable();
        found
    }

    /// Each row with the values that lead to it: a listed key's band ends where the next one starts.
    pub fn extents(&self) -> Vec<(usize, Vec<Band>)> {
        let mut extents = Vec::new();
        self.0.values().for_each(|node| node.extents(&[], &mut extents));
        extents.sort_by_key(|(row, _)| *row);
        extents
    }
}

impl Node {
    fn of(rows: &mut [(usize, &[Band])], are_listed: &[bool], depth: usize) -> Self {
        let Some(&is_listed) = are_listed.get(depth) else { return Self::Rows(rows.iter().map(|row| row.0).collect()) };
        rows.sort_by(|a, b| a.1[depth].order(&b.1[depth]));
        let alike = rows.chunk_by_mut(|a, b| a.1[depth] == b.1[depth]);
        let branches: Vec<_> = alike.map(|rows| (rows[0].1[depth], Self::of(rows, are_listed, depth + 1))).collect();
        let has_overlap = branches.windows(2).any(|pair| pair[0].0.reaches(place(pair[1].0.0, f64::MIN).0));
        Self::Split { is_listed, has_overlap, branches }
    }

    fn find(&self, values: &[f64], found: &mut Vec<usize>) {
        let (is_listed, has_overlap, branches) = match self {
            Self::Rows(rows) => return found.extend(rows),
            Self::Split { is_listed, has_overlap, branches } => (*is_listed, *has_overlap, branches),
        };
        let started = &branches[..branches.partition_point(|(band, _)| band.starts_by(values[0]))];
        let may_hold = |(band, _): &&(Band, Self)| {
            has_overlap && !is_listed || Some(band.0) == started.last().map(|(latest, _)| latest.0)
        };
        let holding = started.iter().rev().take_while(may_hold).filter(|(band, _)| band.reaches(values[0]));
        holding.for_each(|(_, node)| node.find(&values[1..], found));
    }

    fn extents(&self, so_far: &[Band], extents: &mut Vec<(usize, Vec<Band>)>) {
        match self {
            Self::Rows(rows) => extents.extend(rows.iter().map(|&row| (row, so_far.to_vec()))),
            Self::Split { is_listed, branches, .. } => {
                for (index, (band, node)) in branches.iter().enumerate() {
                    let next = branches[index..].iter().find(|(later, _)| later.0 != band.0).filter(|_| *is_listed);
                    node.extents(&[so_far, &[next.map_or(*band, |(later, _)| band.until(*later))]].concat(), extents);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn listed_keys_match_the_greatest_not_above_one_after_the_other(
            keys in prop::collection::btree_set([0..8_u8, 0..8], 0..20),
            values in [0..9_u8, 0..9],
        ) {
            let keys: Vec<[u8; 2]> = keys.into_iter().rev().collect();
            let banded = |key: &[u8; 2]| (String::new(), key.map(|from| Band::of_number(from.into(), true)).into());
            let rows: Vec<BandedRow> = keys.iter().map(banded).collect();
            let first = keys.iter().map(|key| key[0]).filter(|&from| from <= values[0]).max();
            let expected = keys.iter().position(|key| Some(key[0]) == first && key[1] <= values[1]);

            let (bands, values) = (Bands::new(rows.iter().enumerate(), &[true, true]), values.map(f64::from));
            prop_assert_eq!(bands.find("", &values), Vec::from_iter(expected));
            let holds = |extent: &[Band]| extent.iter().zip(values).all(|(band, x)| band.starts_by(x) && band.reaches(x));
            let by_extent = bands.extents().into_iter().filter(|(_, extent)| holds(extent)).map(|(row, _)| row);
            prop_assert_eq!(by_extent.collect::<Vec<_>>(), Vec::from_iter(expected));
        }

        #[test]
        fn written_ranges_match_every_row_that_holds_the_value(
            ranges in prop::collection::vec((0..20_u8, 0..6_u8), 0..8),
            value in 0..26_u8,
        ) {
            let band = |&(from, length): &(u8, u8)| Band(Included(from.into()), Included((from + length).into()));
            let rows: Vec<BandedRow> = ranges.iter().map(|range| (String::new(), vec![band(range)])).collect();
            let expected = (0..ranges.len()).filter(|&row| (ranges[row].0..=ranges[row].0 + ranges[row].1).contains(&value));
            let found = Bands::new(rows.iter().enumerate(), &[false]).find("", &[value.into()]);
            prop_assert_eq!(found, expected.collect::<Vec<_>>());
        }
    }
}
