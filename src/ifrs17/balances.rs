//! What a close finds for one group: its balances, and why they changed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::actuals::Actuals;
use super::discount::LockedIn;
use super::flows::{Amounts, Kind, Month};

/// What the next close starts from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Balances {
    pub present_value: f64,
    pub risk_adjustment: f64,
    pub csm: f64,
    /// Of a treaty: its loss-recovery component.
    pub loss_component: f64,
    pub unearned: f64,
    pub incurred_claims: f64,
    pub premiums_due: f64,
    pub liability: f64,
    /// The acquisition cash flows that are not yet amortised.
    pub acquisition: f64,
    pub accumulated_oci: f64,
    pub locked_in: LockedIn,
}

impl Balances {
    /// (40) `for_remaining_coverage` is that liability before the premiums that are due.
    pub fn add_up(&mut self, for_remaining_coverage: f64) {
        self.liability = for_remaining_coverage + self.incurred_claims - self.premiums_due;
    }

    /// Adds what was incurred or fell due in a period, and takes away what was paid.
    pub fn settle(&mut self, actual: &Actuals) {
        self.incurred_claims += actual.flows.outgo() + actual.earlier_claims - actual.paid;
        self.premiums_due += actual.flows[Kind::Premiums] - actual.received;
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Changes {
    pub new_csm: f64,
    pub new_loss: f64,
    pub csm_interest: f64,
    pub loss_finance: f64,
    pub loss_release: f64,
    pub future_service: f64,
    pub loss: f64,
    pub csm_release: f64,
    pub amortised: f64,
    pub revenue: f64,
    pub service_expense: f64,
    pub finance: f64,
    pub oci: f64,
}

impl Changes {
    pub fn profit(&self) -> f64 {
        self.revenue - self.service_expense - (self.finance - self.oci)
    }
}

/// The figures on the way that the disclosures and a group's treaties need.
#[derive(Clone, Debug, Default)]
pub struct Working {
    /// The period's flows, as they were expected and as they were.
    pub expected: Amounts,
    pub actual: Actuals,
    /// The new contracts' values at their recognition.
    pub new: Amounts,
    pub new_loss_by_month: BTreeMap<Month, f64>,
    pub loss_component_with_new: f64,
    /// Before `loss`, and after it.
    pub loss_component_around_loss: [f64; 2],
    /// The risk adjustment's own shares of `future_service` and of `finance`.
    pub risk_in_future_service: f64,
    pub risk_in_finance: f64,
    /// `s`
    pub loss_share: f64,
    /// By year ahead: the share of the margin that it releases (109).
    pub run_off: Vec<f64>,
    /// Of the amounts that went into the close, which its rounding follows.
    pub size: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Closed {
    pub balances: Balances,
    pub changes: Changes,
    pub working: Working,
}
