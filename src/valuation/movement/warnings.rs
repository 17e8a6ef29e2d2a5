//! What is worth a warning once every policy has been followed.

use std::collections::BTreeSet;

use super::comparison::Comparison;
use super::ledger::{Fate, Ledger};
use super::opening::Opening;
use super::steps::Step;
use crate::error::listed;
use crate::figures::counted;
use crate::valuation::totals::exact_sum::ExactSum;

const IDS_SHOWN: usize = 10;

/// How many policies something is true of, and the first few.
#[derive(Default)]
struct Noted {
    count: u64,
    ids: Vec<String>,
}

impl Noted {
    fn note(&mut self, id: &str) {
        self.count += 1;
        self.ids.extend((self.ids.len() < IDS_SHOWN).then(|| id.into()));
    }

    fn merge(&mut self, later: Self) {
        self.count += later.count;
        self.ids.extend(later.ids);
        self.ids.truncate(IDS_SHOWN);
    }

    fn in_words(&self) -> String {
        format!("{}{}", if self.count > IDS_SHOWN as u64 { "the first are " } else { "" }, listed(&self.ids))
    }
}

#[derive(Default)]
pub struct Findings {
    rejected: u64,
    shared: u64,
    unlisted: Noted,
    issued_earlier: Noted,
    pub without_a_reason: ExactSum,
}

impl Findings {
    pub fn of(ledger: &Ledger) -> Self {
        let mut findings = Self::default();
        for leg in &ledger.legs {
            if leg.lacks_a_reason {
                findings.without_a_reason.add(leg.counts[Step::Opening as usize]);
            }
            match leg.fate {
                Fate::RejectedAtOpening | Fate::RejectedAtClosing => findings.rejected += 1,
                Fate::Continuing | Fate::JoinedGroup | Fate::Renewed => findings.shared += 1,
                Fate::Unlisted => findings.unlisted.note(leg.id()),
                Fate::New if leg.was_issued_earlier => findings.issued_earlier.note(leg.id()),
                _ => {}
            }
        }
        findings
    }

    pub fn merge(&mut self, later: Self) {
        self.rejected += later.rejected;
        self.shared += later.shared;
        self.without_a_reason.merge(later.without_a_reason);
        self.unlisted.merge(later.unlisted);
        self.issued_earlier.merge(later.issued_earlier);
    }

    pub fn warnings(&self, comparison: &Comparison, opening: &Opening) -> Vec<String> {
        let Self { rejected, shared, unlisted, issued_earlier, .. } = self;
        let [from, to] = comparison.runs.map(|run| run.clock.date);
        // A list may hold other months too.
        let in_period =
            comparison.exits.by_id.iter().filter(|(_, exit)| exit.date.is_none_or(|date| from < date && date <= to));
        let exits = |claimed: Option<bool>| {
            in_period.clone().map(|(id, _)| id).filter(|id| opening.is_claimed(id) == claimed).collect::<BTreeSet<_>>()
        };
        let (unknown, staying, [earlier, later]) = (exits(None), exits(Some(true)), comparison.runs);
        let warnings = [
            (*rejected > 0, format!("{} rejected by one of the runs. The effect is under `data_changes`, not under new business or exits", counted(*rejected, "policy was", "policies were"))),
            (!unknown.is_empty(), format!("these exits are not in the opening run: {}. List each by its id in the results, and each rider too", listed(unknown))),
            (!staying.is_empty(), format!("these policies are in the list of exits, but the closing run still has them: {}. They count as in force. Check the list and the extract", listed(staying))),
            (
                unlisted.count > 0 && !comparison.exits.by_id.is_empty(),
                format!("{} left without being in the list of exits: {}. The effect is under `other_exits`", counted(unlisted.count, "policy", "policies"), unlisted.in_words()),
            ),
            (
                issued_earlier.count > 0 && *shared > 0,
                format!("{} issued on or before the opening date: {}. Such a policy may have been reinstated, or entered late", counted(issued_earlier.count, "policy under `new_business` was", "policies under `new_business` were"), issued_earlier.in_words()),
            ),
            (*shared == 0, "the two runs have no policy id in common. Check that they are of the same portfolio".into()),
            (
                earlier.clock.date < later.clock.date && earlier.fingerprints == later.fingerprints,
                "both runs read the same portfolio, though their dates differ. Check that the closing run was given its own month's extract".into(),
            ),
        ];
        let unknown_reasons = comparison.unknown_reasons(|id| opening.is_claimed(id) == Some(false));
        warnings
            .into_iter()
            .filter_map(|(applies, warning)| applies.then_some(warning))
            .chain(unknown_reasons)
            .collect()
    }
}
