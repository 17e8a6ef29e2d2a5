//! Closes every group at one date, each under its own model.

use std::collections::BTreeMap;

use super::actuals::Reported;
use super::balances::{Balances, Closed};
use super::discount::{Choices, Factors};
use super::flows::{Expected, Flows, Month};
use super::group::{Group, GroupModel, Groups};
use super::period::Period;
use super::reinsurance::Covered;
use super::{general, premium_allocation};

/// All that a close is worked out from. Each map is by group, and may lack any.
pub struct Book<'a> {
    pub groups: &'a Groups,
    pub choices: Choices,
    /// The same month twice at the transition.
    pub from: Month,
    pub to: Month,
    pub opening: &'a BTreeMap<String, Balances>,
    pub opening_views: &'a BTreeMap<String, Flows>,
    pub expected: &'a BTreeMap<String, Expected>,
    pub curves: &'a [Factors],
    /// By currency: the places of `K0` and `K1` among those.
    pub curves_of: &'a BTreeMap<String, [usize; 2]>,
    pub nothing: &'a (Balances, Expected),
}

impl<'a> Book<'a> {
    pub fn period(&self, name: &str) -> Period<'a> {
        let group = &self.groups[name];
        let has_fund = group.covers.as_ref().and_then(|covered| self.groups.get(covered)).unwrap_or(group).has_fund;
        let [opening_curve, closing_curve] = self.curves_of[&group.currency];
        Period {
            model: group.model,
            // (B132) Where a fund moves the flows with the rates, a locked-in curve would misstate the interest.
            choices: Choices { has_oci: self.choices.has_oci && !has_fund, ..self.choices },
            from: self.from,
            to: self.to,
            opening: self.opening.get(name).unwrap_or(&self.nothing.0),
            opening_view: self.opening_views.get(name).unwrap_or(&self.nothing.1.closing),
            expected: self.expected.get(name).unwrap_or(&self.nothing.1),
            curves: self.curves,
            opening_curve,
            closing_curve,
        }
    }

    /// Only measures a group. `locked_in` is the place of its own curve, if it is given one.
    pub fn at_transition(&self, name: &str, given: Balances, locked_in: Option<usize>) -> Closed {
        let period = self.period(name);
        match period.model {
            GroupModel::PremiumAllocation => {
                Closed { balances: premium_allocation::measure(given, period.expected.unexpired), ..Closed::default() }
            }
            _ => general::at_transition(&period, given, locked_in.unwrap_or(period.closing_curve)),
        }
    }

    /// Closes the groups that have balances, flows or actuals.
    pub fn close(&self, reported: &Reported) -> BTreeMap<String, Closed> {
        let is_open = |name: &String| {
            self.opening.contains_key(name) || self.expected.contains_key(name) || reported.by_group.contains_key(name)
        };
        let (held, issued): (Vec<(&String, &Group)>, _) =
            self.groups.iter().filter(|(name, _)| is_open(name)).partition(|(_, group)| group.is_held());
        let (mut all, unclosed) = (BTreeMap::new(), Closed::default());
        for (name, group) in issued.into_iter().chain(held) {
            let period = self.period(name);
            let actual = reported.of(name, &period.expected_in_it());
            let covered = group.covers.as_ref().map(|covered| Covered {
                closed: all.get(covered).unwrap_or(&unclosed),
                expected: self.expected.get(covered).unwrap_or(&self.nothing.1),
            });
            let closed = match group.model {
                GroupModel::PremiumAllocation => {
                    premium_allocation::close(period.opening, period.expected.unexpired, actual)
                }
                _ => general::close(&period, actual, covered),
            };
            all.insert(name.clone(), closed);
        }
        all
    }
}
