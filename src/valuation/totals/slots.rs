//! The figures that a cell's liability totals hold, and the place of each.

use std::sync::Arc;

use crate::actuarial::model::Model;

/// A method is given by its place among the model's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Total {
    Policies,
    SumAssured,
    NetPremium,
    /// After any floor on the policy, and what that floor added.
    Reserve(usize),
    FloorAdded(usize),
    Ceded(usize),
    RiskAdded,
    BestEstimate,
}

/// No shock changes these, so only the base has them.
const UNSHOCKED: [Total; 2] = [Total::Policies, Total::SumAssured];

/// Scenario 0 is the base.
#[derive(Clone, Debug)]
pub struct Slots {
    pub methods: usize,
    pub scenarios: usize,
    /// Those that every scenario has. Those that need a valuation date come last.
    in_each: Arc<[Total]>,
}

impl Slots {
    pub fn new(model: &Model, scenarios: usize, is_reinsured: bool) -> Self {
        let by_method =
            |is_kept: bool, total: fn(usize) -> Total| (0..model.methods.len()).filter(move |_| is_kept).map(total);
        let in_each = [Total::NetPremium]
            .into_iter()
            .chain(by_method(true, Total::Reserve))
            .chain(by_method(model.floor.is_on_policies(), Total::FloorAdded))
            .chain(by_method(is_reinsured, Total::Ceded))
            .chain(model.tests_unexpired_risk().then_some(Total::RiskAdded))
            .chain(model.has_gpv().then_some(Total::BestEstimate));
        Self { methods: model.methods.len(), scenarios, in_each: in_each.collect() }
    }

    /// The place of a scenario's first total, and its totals in their order.
    pub fn of(&self, scenario: usize) -> (usize, impl Iterator<Item = Total>) {
        let (first, unshocked) = match scenario {
            0 => (0, &UNSHOCKED[..]),
            _ => (UNSHOCKED.len() + scenario * self.in_each.len(), &[][..]),
        };
        (first, unshocked.iter().chain(&*self.in_each).copied())
    }

    /// `None` if the run keeps no such total.
    pub fn place(&self, scenario: usize, total: Total) -> Option<usize> {
        let (first, mut totals) = self.of(if UNSHOCKED.contains(&total) { 0 } else { scenario });
        Some(first + totals.position(|known| known == total)?)
    }

    pub fn width(&self) -> usize {
        UNSHOCKED.len() + self.scenarios * self.in_each.len()
    }
}
