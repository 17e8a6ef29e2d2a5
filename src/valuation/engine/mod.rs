//! Takes policies to the mathematics. It puts like policies side by side in [`blocks`], and asks for their
//! [`values`] and [`future`] at a valuation date, for a movement's [`periods`], or for what IFRS 17 is [`expecting`].

mod blocks;
pub mod expecting;
mod future;
mod gross;
mod order;
pub mod periods;
mod priced_block;
mod scenarios;
mod values;

#[cfg(test)]
mod tests;

use blocks::Blocks;
use future::Future;
pub use scenarios::Scenarios;
use values::Valuing;

use super::slips::Watch;
use super::totals::series::Series;
use crate::actuarial::figures::{Figures, Refused};
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::commutation::pricer::Pricer;
use crate::commutation::years::Years;
use crate::input::number::are_within;
use crate::product::policy::Policy;

/// One thread's engine.
pub struct Engine<'a> {
    pub model: &'a Model,
    scenarios: &'a Scenarios<'a>,
    blocks: Blocks<'a>,
    /// For the plans: their frames under the sensitivities, and working space.
    shocked: Pricer<'a>,
    years: Years,
}

impl<'a> Engine<'a> {
    pub fn new(scenarios: &'a Scenarios<'a>) -> Self {
        let (model, shocked) = (scenarios.model, Pricer::new(scenarios.model, &scenarios.shocks[1..]));
        Self { model, scenarios, blocks: Blocks::new(scenarios), shocked, years: Years::new() }
    }

    /// Empty, with room for `rows`.
    pub fn figures(&self, rows: usize, with_terminal: bool) -> Figures {
        Figures::new(self.model, rows, self.scenarios.sensitivities(), with_terminal)
    }

    /// Whether the frames give all that is wanted. The policies may then come a few at a time, and are not sorted.
    pub fn needs_only_frames(&self, has_series: bool) -> bool {
        let Scenarios { model, is_plain, .. } = self.scenarios;
        let has_others = model.has_formula_products() || model.has_short_term();
        let rates_vary = model.bases.iter().any(|basis| basis.mortality.varying.is_some());
        !(*is_plain || has_series || model.has_gpv() || has_others || rates_vary)
    }

    /// Appends the figures of the policies that have a reserve, and returns the others, both in their order. `positions`
    /// is empty without a valuation date. Unless it [needs only frames](Self::needs_only_frames), `figures` must be empty.
    pub fn value(
        &mut self,
        policies: &[Policy],
        positions: &[Position],
        figures: &mut Figures,
        series: Option<&mut Series>,
        watch: Option<&Watch>,
    ) -> Vec<Refused> {
        let is_in_order = self.needs_only_frames(series.is_some());
        let Self { scenarios, blocks, shocked, years, .. } = self;
        let future = series.map(Future::new);
        let mut valuing = Valuing { scenarios, shocked, years, positions, figures, future, watch, valued: Vec::new() };
        if is_in_order {
            return blocks.on_frames(policies, positions, &(0..policies.len()).collect::<Vec<_>>(), &mut valuing);
        }
        let refused = blocks.sort_and_work(policies, positions, &mut valuing);
        valuing.finish(policies.len(), &refused);
        refused
    }
}

/// The first row that has a figure which is not finite.
pub fn first_overflow(figures: &Figures) -> Option<usize> {
    let columns = [&figures.net_premium, &figures.gross_premium, &figures.best_estimate, &figures.reinsured]
        .into_iter()
        .chain(&figures.reserves);
    let overflows = |column: &&Vec<f64>| !are_within(column, f64::MAX);
    columns.filter(overflows).filter_map(|column| column.iter().position(|figure| !figure.is_finite())).min()
}
