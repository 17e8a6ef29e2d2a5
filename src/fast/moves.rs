//! The ways in which a product's policies leave their states, and the table behind each.

use crate::actuarial::assumptions::Deaths;
use crate::actuarial::model::Model;
use crate::actuarial::risks::Risks;
use crate::actuarial::unvalued::Owner;
use crate::basis::mortality::Mortality;
use crate::product::sheet::{ACTIVE, Decrement};

/// One event of one state.
#[derive(Clone, Debug)]
pub struct Move {
    /// Indexes into [`Moves::decrements`], the sheet's states, and that state's events.
    pub decrement: usize,
    pub from: usize,
    pub event: usize,
    /// For each of the event's causes, an index into [`Moves::causes`].
    pub causes: Vec<usize>,
    then: Option<usize>,
}

/// The same for all policies with one product, basis and set of `gpv` assumptions.
pub struct Moves<'a> {
    /// In the order in which they act, each with its table.
    pub decrements: Vec<(Decrement, &'a Mortality)>,
    pub causes: Vec<&'a Mortality>,
    /// In an order in which they can act one at a time: nobody is moved twice by one decrement.
    pub in_order: Vec<Move>,
    pub spread: Deaths,
    /// Whether some state pays on after the deaths.
    pub pays_on: bool,
    /// Whether a death that ends the policy is all that can happen.
    pub is_simple: bool,
    /// Whether a state has `income` or `survival`.
    pub has_survival_benefits: bool,
}

impl<'a> Moves<'a> {
    /// `None` if a table is missing, or if one decrement leads around a circle of states.
    pub fn of(risks: &Risks<'_>, model: &'a Model) -> Option<Self> {
        let (policy, is_for_gpv) = (risks.policy, risks.owner == Owner::Gpv);
        let mortality = if is_for_gpv { model.gpv_mortality(policy) } else { &model.basis(policy).mortality };
        let product = model.product(policy);
        let mut moves = Self {
            decrements: Vec::new(),
            causes: Vec::new(),
            in_order: Vec::new(),
            spread: risks.spread(),
            is_simple: true,
            has_survival_benefits: product
                .design
                .iter()
                .flat_map(|design| &design.states)
                .any(|state| state.income.or(state.survival).is_some()),
            pays_on: (0..product.state_names().len()).any(|state| product.outlasts_its_lives(state)),
        };
        let Some(design) = &product.design else {
            moves.decrements.push((Decrement::Death, mortality));
            moves.in_order.push(Move { decrement: 0, from: ACTIVE, event: 0, causes: Vec::new(), then: None });
            return Some(moves);
        };
        let mut decrements: Vec<&Decrement> = design.decrements().collect();
        decrements.sort_by_key(|decrement| model.place_in_month(policy, decrement));
        decrements.dedup();
        for (index, decrement) in decrements.into_iter().enumerate() {
            let table = match decrement {
                Decrement::Incidence { name, .. } => model.event_rates(policy, name, is_for_gpv)?,
                Decrement::Death | Decrement::DeathOf(_) => mortality,
            };
            moves.decrements.push((decrement.clone(), table));
            let mut waiting = Vec::new();
            for (from, state) in design.states.iter().enumerate() {
                let Some(event) = state.events.iter().position(|event| event.decrement == *decrement) else { continue };
                let mut causes = Vec::new();
                for cause in &state.events[event].causes {
                    causes.push(moves.causes.len());
                    moves.causes.push(model.event_rates(policy, &cause.name, is_for_gpv)?);
                }
                waiting.push(Move { decrement: index, from, event, causes, then: state.events[event].then });
            }
            // A state is left before anybody arrives in it.
            while !waiting.is_empty() {
                let is_free =
                    |own: &Move| !waiting.iter().any(|other| other.from != own.from && Some(other.from) == own.then);
                moves.in_order.push(waiting.remove(waiting.iter().position(is_free)?));
            }
        }
        moves.is_simple = matches!(&moves.in_order[..], [only] if only.then.is_none() && only.causes.is_empty());
        Some(moves)
    }
}
