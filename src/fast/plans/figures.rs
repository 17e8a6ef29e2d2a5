//! Premiums and net premium reserves at the valuation date: a short loop over many policies for each step.

use super::contract::Contract;
use super::income::JoinedIncome;
use super::pricer::Pricer;
use super::reserve::{Bracket, Outlook};
use crate::actuarial::engine::{Figures, Shocked, Standing};
use crate::actuarial::interim::Interim;
use crate::actuarial::method::{AtIssue, Method};
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::product::policy::Policy;

/// Appends premiums and net premium reserves.
pub fn add_net(
    model: &Model,
    policies: &[Policy],
    contracts: &[Contract],
    positions: &[Position],
    figures: &mut Figures,
) {
    let first = figures.sum_assured.len();
    figures.sum_assured.extend(policies.iter().map(Policy::total_sum_assured));
    let rows = contracts.iter().zip(&figures.sum_assured[first..]);
    figures.net_premium.extend(rows.clone().map(|(contract, amount)| amount * contract.net_premium));
    if model.has_expenses() {
        figures.gross_premium.extend(rows.clone().map(|(contract, amount)| amount * contract.gross_premium()));
    }
    let (dated, has_outlook) = (contracts.iter().zip(positions), |method| Outlook::serves(model.interim, method));
    let (mut outlooks, mut brackets): (Vec<Outlook>, Vec<Bracket>) = Default::default();
    if model.net_methods().any(has_outlook) {
        outlooks
            .extend(dated.clone().map(|(contract, &position)| contract.bracket(Interim::Exact, position).outlook()));
    }
    if !model.net_methods().all(has_outlook) {
        brackets.extend(dated.map(|(contract, &position)| contract.bracket(model.interim, position)));
    }
    for (column, &method) in
        figures.reserves.iter_mut().zip(&model.methods).filter(|(_, method)| **method != Method::Gpv)
    {
        if has_outlook(method) {
            extend(column, rows.clone().zip(&outlooks), |((contract, amount), outlook)| {
                amount * outlook.reserve(&contract.income(method))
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

/// Appends the same under a sensitivity. `unshocked` has the policies' own contracts.
pub fn add_shocked(
    pricer: &mut Pricer,
    model: &Model,
    policies: &[Policy],
    unshocked: &[Contract],
    positions: &[Position],
    Shocked { figures, past, .. }: &mut Shocked,
) {
    let (first, earlier, mut contracts, mut within) =
        (figures.rows(), past.len(), Vec::with_capacity(policies.len()), positions.to_vec());
    let priced = pricer.price_all(policies);
    priced.fetch(policies, positions);
    priced.add_contracts(policies, &mut contracts);
    for (index, (position, contract)) in within.iter_mut().zip(&contracts).enumerate() {
        if position.months as u32 >= contract.cover_months {
            *position = Position::at(0);
            past.push(first + index);
        }
    }
    add_net(model, policies, &contracts, &within, figures);
    for &row in &past[earlier..] {
        let cover = unshocked[row - first].cover(positions[row - first].months as u32);
        let reserves = figures.reserves.iter_mut().filter_map(|column| column.get_mut(row));
        reserves.for_each(|reserve| *reserve = cover * figures.sum_assured[row]);
    }
}

pub fn net_standing(
    model: &Model,
    policy: &Policy,
    contract: &Contract,
    income: &JoinedIncome,
    at: Position,
) -> Standing {
    let reserve =
        |interim| policy.total_sum_assured() * contract.interim_reserve(income, &contract.bracket(interim, at));
    let exact = reserve(Interim::Exact);
    Standing {
        exact,
        stated: if model.interim == Interim::Exact { exact } else { reserve(model.interim) },
        ..Standing::default()
    }
}
