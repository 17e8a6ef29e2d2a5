//! Adds up the flows of contracts by group, month and kind, in sums that do not depend on their order.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use strum::VariantArray;

use crate::error::{Error, Result};
use crate::ifrs17::flows::{Flows, KINDS, Kind, Month};
use crate::limits;
use crate::monthly::LaneMonth;
use crate::number::Number;
use crate::valuation::engine::expecting::{Flow, OnCurve};
use crate::valuation::totals::by_lane::{ByLane, Target, add_column};
use crate::valuation::totals::exact_sum::{ExactSum, merge_all};
use crate::valuation::totals::period_sums::PeriodSums;

/// Each kind at a month's start and at its end.
const WIDTH: usize = 2 * KINDS;

/// One list of flows.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key<Group> {
    pub group: Group,
    pub treaty: Option<usize>,
    pub curve: OnCurve,
    /// It is the month of issue for new contracts.
    pub first: Month,
    pub is_new: bool,
}

/// Where a lane's flows go.
#[derive(Clone, Copy)]
pub struct Lane {
    pub group: usize,
    pub issued: Month,
    /// Its earlier flows are past, or for a new contract fall at the start of this month.
    pub first: Month,
    pub is_new: bool,
}

impl Lane {
    fn first_row(self) -> usize {
        (self.first - self.issued) as usize
    }

    /// A new contract's own flows.
    pub fn flows<N: Number>(self, lane: usize, flows: &[Flow<N>]) -> Flows {
        let mut own = Flows::default();
        for Flow { kind, columns, .. } in flows.iter().filter(|flow| flow.treaty.is_none()) {
            for month in columns[0].months() {
                let [at_start, at_end] = columns.each_ref().map(|column| column.at(LaneMonth { lane, month }));
                let amounts = if month < self.first_row() { [at_start + at_end, 0.0] } else { [at_start, at_end] };
                own.add(self.first.max(self.issued + month as i32), *kind, amounts);
            }
        }
        own
    }
}

/// One batch's.
#[derive(Default)]
pub struct Sums {
    keys: IndexSet<Key<usize>, foldhash::fast::RandomState>,
    all: Vec<PeriodSums>,
    size: usize,
    by_lane: Box<ByLane>,
}

impl Sums {
    pub fn add<N: Number>(&mut self, lanes: &[Lane], flows: &[Flow<N>]) {
        for like in flows.chunk_by(|one, next| (one.treaty, one.curve) == (next.treaty, next.curve)) {
            if check_size(self.size).is_err() {
                return;
            }
            let mut target = |(lane, own): (usize, &Lane)| {
                let Lane { group, first, is_new, .. } = *own;
                let sums =
                    self.keys.insert_full(Key { group, treaty: like[0].treaty, curve: like[0].curve, first, is_new }).0;
                Target { lane, sums, earliest: own.first_row(), first_period: own.first_row() }
            };
            let targets: Vec<Target> = lanes.iter().enumerate().map(&mut target).collect();
            self.all.resize(self.keys.len(), PeriodSums::new(WIDTH));
            for Flow { kind, columns, .. } in like {
                for (figure, column) in (2 * *kind as usize..).zip(columns) {
                    self.size += add_column(&mut self.all, figure, column, &targets, &mut self.by_lane);
                    for Target { lane, sums, first_period, .. } in targets.iter().filter(|own| lanes[own.lane].is_new) {
                        let early = (0..*first_period).map(|month| column.at(LaneMonth { lane: *lane, month }));
                        self.size += self.all[*sums].add(2 * *kind as usize, 0, &[early.sum()]);
                    }
                }
            }
        }
    }

    pub fn finish(self, name: impl Fn(usize) -> String) -> Result<Totals> {
        check_size(self.size)?;
        let named =
            |Key { group, treaty, curve, first, is_new }| Key { group: name(group), treaty, curve, first, is_new };
        Ok(Totals {
            size: 0,
            all: self.keys.into_iter().map(named).zip(self.all.into_iter().map(PeriodSums::into_rows)).collect(),
        })
    }
}

fn check_size(sums: usize) -> Result<()> {
    if sums <= WIDTH * limits::GROUP_MONTHS {
        return Ok(());
    }
    Err(Error::input(format!(
        "the groups are over the limit of {} months of flows in all. Make fewer groups, with `ifrs17.portfolio` or `ifrs17.group`",
        limits::GROUP_MONTHS
    )))
}

#[derive(Default)]
pub struct Totals {
    all: BTreeMap<Key<String>, Vec<ExactSum>>,
    size: usize,
}

impl Totals {
    pub fn merge(&mut self, more: Self) -> Result<()> {
        for (key, sums) in more.all {
            self.size += merge_all(self.all.entry(key).or_default(), &sums);
        }
        check_size(self.size)
    }

    /// Each list, with its rows that are not nothing.
    pub fn into_lists(self) -> impl Iterator<Item = (Key<String>, Flows)> {
        self.all.into_iter().map(|(key, sums)| {
            let mut flows = Flows::default();
            for (month, sums) in (key.first..).zip(sums.chunks(WIDTH)) {
                let amounts = sums.as_chunks::<2>().0.iter().map(|pair| pair.map(ExactSum::value));
                let rows = Kind::VARIANTS.iter().zip(amounts).filter(|(_, amounts)| *amounts != [0.0; 2]);
                rows.for_each(|(&kind, amounts)| flows.add(month, kind, amounts));
            }
            (key, flows)
        })
    }
}
