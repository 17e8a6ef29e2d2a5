//! Chooses the engine for each policy: one of the two fast ones, unless everything is to be valued plainly.
//! Short-term cover has its own.

use std::ops::Range;

use super::rows::draft::Draft;
use super::rows::unvalued::refusal;
use crate::actuarial::engine::{Engine, Figures};
use crate::actuarial::model::{Floor, Model};
use crate::actuarial::plain::Plain;
use crate::actuarial::unearned::Unearned;
use crate::basis::calendar::{Clock, Position};
use crate::basis::shock::Shock;
use crate::fast::designs::engine::Designs;
use crate::fast::plans::engine::Plans;
use crate::fast::plans::pricer::Scenario;
use crate::input::number::are_within;
use crate::product::offered::Product;
use crate::product::policy::Policy;

/// A model and its sensitivities, shared by every thread.
pub struct Scenarios<'a> {
    model: &'a Model,
    sensitivities: Vec<Shock>,
    /// The unshocked one first. Empty if everything is to be valued plainly.
    prepared: Vec<Scenario<'a>>,
}

impl<'a> Scenarios<'a> {
    pub fn new(model: &'a Model, sensitivities: Vec<Shock>, is_plain: bool) -> Self {
        let shocks = [Shock::default()].into_iter().chain(sensitivities.iter().copied()).filter(|_| !is_plain);
        Self { model, prepared: shocks.map(|shock| Scenario::new(model, shock)).collect(), sensitivities }
    }

    pub fn sensitivities(&self) -> usize {
        self.sensitivities.len()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plain,
    Plans,
    Designs,
    Unearned,
}

/// One thread's engines.
pub struct Engines<'a> {
    pub model: &'a Model,
    plain: Plain<'a>,
    fast: Option<(Plans<'a>, Designs<'a>)>,
    unearned: Unearned<'a>,
    /// By product.
    kinds: Vec<Kind>,
}

impl<'a> Engines<'a> {
    pub fn new(Scenarios { model, sensitivities, prepared }: &'a Scenarios<'a>) -> Self {
        let plain = Plain { model, sensitivities };
        let fast = (!prepared.is_empty()).then(|| (Plans::new(prepared), Designs::new(prepared, plain)));
        let kind = |product: &Product| match product.short_term {
            Some(_) => Kind::Unearned,
            None if fast.is_none() => Kind::Plain,
            None if product.design.is_some() => Kind::Designs,
            None => Kind::Plans,
        };
        let kinds = model.products.iter().map(kind).collect();
        Self { model, plain, fast, unearned: Unearned(model), kinds }
    }

    /// Empty, with room for `rows`.
    pub fn figures(&self, rows: usize, is_forecast: bool) -> Figures {
        let awaits_forecast = is_forecast && self.fast.is_some() && self.model.has_gpv();
        Figures { awaits_forecast, ..Figures::with_sensitivities(self.model, rows, self.plain.sensitivities.len()) }
    }

    pub fn of(&mut self, policy: &Policy) -> &mut dyn Engine {
        match (self.kinds[policy.product as usize], &mut self.fast) {
            (Kind::Unearned, _) => &mut self.unearned,
            (Kind::Plans, Some((plans, _))) => plans,
            (Kind::Designs, Some((_, designs))) => designs,
            _ => &mut self.plain,
        }
    }

    /// The places of the stretches of policies that go to one engine.
    fn stretches(&self, policies: &[Policy]) -> Vec<Range<usize>> {
        let is_mixed = self.kinds.iter().any(|&kind| kind != self.kinds[0]);
        let engine = |index: usize| self.kinds[policies[index].product as usize];
        let changes =
            (1..if is_mixed { policies.len() } else { 0 }).filter(|&index| engine(index) != engine(index - 1));
        let ends = changes.chain([policies.len()]).filter(|&end| end > 0);
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
    }

    /// An engine leaves out the figures that are 0 for all that it values.
    fn fill_gaps(&self, figures: &mut Figures) {
        let rows = figures.reserves[0].len();
        if self.model.floor == Floor::SurrenderValue {
            figures.surrender_values.resize(rows, 0.0);
        }
        if self.kinds.contains(&Kind::Unearned) {
            figures.risk_added.resize(rows, 0.0);
        }
        figures.shocked.iter_mut().for_each(|shocked| self.fill_gaps(&mut shocked.figures));
    }

    /// Values a draft, and drops from it the policies that have no reserve. Appends to `figures`,
    /// and leaves in `positions` those of the draft, if there is a valuation date.
    pub fn value(
        &mut self,
        draft: &mut Draft,
        clock: Option<&Clock>,
        figures: &mut Figures,
        positions: &mut Vec<Position>,
    ) {
        let first_refused = draft.refused.len();
        find_positions(&draft.policies, clock, positions);
        for stretch in self.stretches(&draft.policies) {
            let (policies, rows) = (&draft.policies[stretch.clone()], &draft.rows[stretch.clone()]);
            let refused = self.of(&policies[0]).value(policies, positions.get(stretch).unwrap_or(&[]), figures);
            self.fill_gaps(figures);
            draft.refused.extend(refused.into_iter().map(|(index, why)| (rows[index], refusal(&policies[index], why))));
        }
        if draft.refused.len() > first_refused {
            draft.drop_refused(first_refused);
            find_positions(&draft.policies, clock, positions);
        }
    }
}

/// None without a valuation date. With one, every row that has been read has its issue date or its duration.
#[inline(never)]
fn find_positions(policies: &[Policy], clock: Option<&Clock>, positions: &mut Vec<Position>) {
    positions.clear();
    if let Some(clock) = clock {
        positions.extend(policies.iter().map(|policy| clock.position(policy.issue).unwrap_or(Position::at(0))));
    }
}

/// The first row that has a figure which is not finite.
pub fn first_overflow(figures: &Figures) -> Option<usize> {
    let columns =
        [&figures.net_premium, &figures.gross_premium, &figures.best_estimate].into_iter().chain(&figures.reserves);
    let overflows = |column: &&Vec<f64>| !are_within(column, f64::MAX);
    columns.filter(overflows).filter_map(|column| column.iter().position(|figure| !figure.is_finite())).min()
}
