//! Premiums and net premium reserves at the valuation date: a short loop over many policies for each step.

use super::contract::Contract;
use super::pricer::Pricer;
use super::reserve::{Bracket, Prospect};
use crate::actuarial::figures::{Figures, Shocked};
use crate::actuarial::interim::Interim;
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::product::policy::Policy;

/// Plans that have been joined to their frames. They have no positions without a valuation date.
#[derive(Clone, Copy)]
pub struct Plans<'p> {
    pub policies: &'p [Policy],
    pub contracts: &'p [Contract<'p>],
    pub positions: &'p [Position],
}

/// Appends net premiums and net premium reserves.
pub fn add_net(model: &Model, Plans { policies, contracts, positions }: Plans, figures: &mut Figures) {
    let first = figures.sum_assured.len();
    figures.sum_assured.extend(policies.iter().map(Policy::total_sum_assured));
    let rows = contracts.iter().zip(&figures.sum_assured[first..]);
    figures.net_premium.extend(rows.clone().map(|(contract, amount)| amount * contract.net_premium));
    let (dated, has_prospect) = (contracts.iter().zip(positions), |method| Prospect::serves(model.interim, method));
    let (mut prospects, mut brackets): (Vec<Prospect>, Vec<Bracket>) = Default::default();
    if model.net_methods().any(has_prospect) {
        prospects.extend(dated.clone().map(|(contract, &now)| contract.bracket(Interim::Exact, now).prospect()));
    }
    if !model.net_methods().all(has_prospect) {
        brackets.extend(dated.map(|(contract, &now)| contract.bracket(model.interim, now)));
    }
    for (column, method) in model.net_columns(&mut figures.reserves) {
        if has_prospect(method) {
            extend(column, rows.clone().zip(&prospects), |((contract, amount), prospect)| {
                amount * prospect.reserve(&contract.income(method))
            });
        } else {
            extend(column, rows.clone().zip(&brackets), |((contract, amount), bracket)| {
                amount * contract.interim_reserve(&contract.income(method), bracket)
            });
        }
    }
}

/// Kept apart from its caller, so that each such loop has the registers to itself.
#[inline(never)]
pub fn extend<Row>(column: &mut Vec<f64>, rows: impl Iterator<Item = Row>, figure: impl Fn(Row) -> f64) {
    column.extend(rows.map(figure));
}

/// Appends the same under a sensitivity.
pub fn add_shocked(pricer: &mut Pricer, scenario: usize, plans: Plans, Shocked { figures, past, .. }: &mut Shocked) {
    let Plans { policies, positions, .. } = plans;
    let (first, earlier) = (figures.rows(), past.len());
    let (model, joined) = (pricer.model, pricer.join_all(policies, scenario));
    joined.fetch(policies, positions);
    let (contracts, mut within) = (joined.contracts(policies), positions.to_vec());
    for (index, (position, contract)) in within.iter_mut().zip(&contracts).enumerate() {
        if position.months as u32 >= contract.cover_months {
            *position = Position::at(0);
            past.push(first + index);
        }
    }
    add_net(model, Plans { policies, contracts: &contracts, positions: &within }, figures);
    for &row in &past[earlier..] {
        let cover = plans.contracts[row - first].cover(positions[row - first].months as u32);
        let reserves = figures.reserves.iter_mut().filter_map(|column| column.get_mut(row));
        reserves.for_each(|reserve| *reserve = cover * figures.sum_assured[row]);
    }
}
