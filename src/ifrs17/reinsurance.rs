//! The loss-recovery component of reinsurance held (66A, B119C to B119F). It follows the loss of the group that is covered.

use super::balances::Closed;
use super::flows::{Expected, Flows, Kind, Month};
use super::period::Period;

/// The group that a treaty covers, once it is closed.
#[derive(Clone, Copy)]
pub struct Covered<'a> {
    pub closed: &'a Closed,
    pub expected: &'a Expected,
}

/// `r` (B119D): the share of some claims that the treaty pays.
fn share_recovered(treaty: &Flows, covered: &Flows) -> f64 {
    let [recovered, claims] = [treaty, covered].map(|flows| flows.sum(..)[Kind::Claims]);
    if claims == 0.0 { 0.0 } else { (recovered / claims).min(1.0) }
}

impl Covered<'_> {
    /// Step 2: the `component` with one month's new contracts, in which the treaty has these `flows`.
    pub fn with_new_contracts(self, component: f64, month: Month, flows: &Flows) -> f64 {
        let share = self.expected.new.get(&month).map_or(0.0, |covered| share_recovered(flows, covered));
        (component + share * self.closed.working.new_loss_by_month.get(&month).unwrap_or(&0.0)).max(0.0)
    }

    /// Step 4: it is released as fast as the loss component.
    pub fn share_released(self) -> f64 {
        let component = self.closed.working.loss_component_with_new;
        if component > 0.0 { (self.closed.changes.loss_release / component).min(1.0) } else { 0.0 }
    }

    /// Step 5 (66(c), B119F): the `component` after the treaty's own `future_service`.
    pub fn with_future_service(self, component: f64, future_service: f64, treaty: &Period) -> f64 {
        let Closed { balances, changes, working } = self.closed;
        let has_claims =
            |(_, flows): (Month, &Flows)| flows.rows().any(|row| row.0 > treaty.to && row.1 == Kind::Claims);
        let share_in_profit = match () {
            _ if !treaty.parts().any(has_claims) => 0.0,
            _ if working.loss_component_around_loss.iter().all(|&own| own > 0.0) => 1.0,
            _ if changes.future_service == 0.0 => 0.0,
            _ => (changes.loss / changes.future_service).clamp(0.0, 1.0),
        };
        let most = share_recovered(&treaty.expected.closing, &self.expected.closing) * balances.loss_component;
        (component + share_in_profit * future_service).min(most).max(0.0)
    }
}
