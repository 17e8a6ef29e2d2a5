//! Short-term cover, under the premium allocation approach (55 to 59).

use super::actuals::Actuals;
use super::balances::{Balances, Changes, Closed, Working};
use super::flows::Kind;

/// (55, 57) `unexpired` is by [`Unexpired`](super::flows::Unexpired).
pub fn measure(mut balances: Balances, [premium, acquisition, risk]: [f64; 3]) -> Balances {
    (balances.acquisition, balances.unearned) = (acquisition, premium - acquisition);
    balances.loss_component = (risk - balances.unearned).max(0.0);
    balances.add_up(balances.unearned + balances.loss_component);
    balances
}

/// (B126) Revenue is the premium that has been earned.
pub fn close(opening: &Balances, unexpired: [f64; 3], actual: Actuals) -> Closed {
    let mut balances = opening.clone();
    balances.settle(&actual);
    let (balances, flows) = (measure(balances, unexpired), &actual.flows);
    let [before, now] = [opening, &balances].map(|own| own.unearned + own.acquisition);
    let amortised = opening.acquisition + flows[Kind::Acquisition] - balances.acquisition;
    let loss = balances.loss_component - opening.loss_component;
    let changes = Changes {
        revenue: before + flows[Kind::Premiums] - flows[Kind::InvestmentComponent] - now,
        service_expense: flows.cost() + actual.earlier_claims + amortised + loss,
        amortised,
        loss,
        ..Changes::default()
    };
    Closed { balances, changes, working: Working { actual, size: before.abs() + now.abs(), ..Working::default() } }
}
