//! What every thread's engine is to value.

use crate::actuarial::model::Model;
use crate::basis::shock::Shock;

/// A model and its sensitivities.
pub struct Scenarios<'a> {
    pub model: &'a Model,
    /// The unshocked one first.
    pub(super) shocks: Vec<Shock>,
    /// Whether every policy is valued alone on its sheet, with the formulas' trees.
    pub(super) is_plain: bool,
}

impl<'a> Scenarios<'a> {
    pub fn new(model: &'a Model, sensitivities: impl IntoIterator<Item = Shock>, is_plain: bool) -> Self {
        Self { model, shocks: [Shock::default()].into_iter().chain(sensitivities).collect(), is_plain }
    }

    pub fn sensitivities(&self) -> usize {
        self.shocks.len() - 1
    }
}
