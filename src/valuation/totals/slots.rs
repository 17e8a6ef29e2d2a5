//! The figures that a cell's liability totals hold, and the place of each.

use std::sync::Arc;

use strum::VariantArray;

use crate::actuarial::floor::{Part, Side};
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
    Part(Side, Part),
    BestEstimate,
    /// By a treaty's place: the value of what it pays, and of its premium.
    Recovered(usize),
    PaidAway(usize),
    /// These three are under the booked method: the tabarru' after any floor on the policy, and what is ceded of two parts.
    BookedTabarru,
    CededTabarru,
    CededUnits,
}

/// Scenario 0 is the base.
#[derive(Clone, Debug)]
pub struct Slots {
    pub methods: usize,
    pub scenarios: usize,
    /// Those that only the base has.
    unshocked: Arc<[Total]>,
    /// Those that every scenario has. Those that need a valuation date come last.
    in_each: Arc<[Total]>,
}

impl Slots {
    pub fn new(model: &Model, scenarios: usize, is_reinsured: bool) -> Self {
        let by_method =
            |is_kept: bool, total: fn(usize) -> Total| (0..model.methods.len()).filter(move |_| is_kept).map(total);
        let parts = model.summed_parts();
        let parts = Side::VARIANTS.iter().flat_map(|&side| parts.iter().map(move |&part| Total::Part(side, part)));
        let treaties =
            (0..model.shared.treaties.len()).flat_map(|treaty| [Total::Recovered(treaty), Total::PaidAway(treaty)]);
        let booked = [
            (Total::BookedTabarru, model.has_tabarru() && model.floor.is_on_policies()),
            (Total::CededTabarru, model.has_tabarru() && is_reinsured),
            (Total::CededUnits, model.has_funds() && is_reinsured),
        ];
        let booked = booked.into_iter().filter_map(|(total, is_kept)| is_kept.then_some(total));
        let unshocked = [Total::Policies, Total::SumAssured].into_iter().chain(treaties).chain(booked).collect();
        let in_each = [Total::NetPremium]
            .into_iter()
            .chain(by_method(true, Total::Reserve))
            .chain(by_method(model.floor.is_on_policies(), Total::FloorAdded))
            .chain(by_method(is_reinsured, Total::Ceded))
            .chain(parts)
            .chain(model.has_gpv().then_some(Total::BestEstimate));
        Self { methods: model.methods.len(), scenarios, unshocked, in_each: in_each.collect() }
    }

    /// The place of a scenario's first total, and its totals in their order.
    pub fn of(&self, scenario: usize) -> (usize, impl Iterator<Item = Total>) {
        let (first, unshocked) = match scenario {
            0 => (0, &self.unshocked[..]),
            _ => (self.unshocked.len() + scenario * self.in_each.len(), &[][..]),
        };
        (first, unshocked.iter().chain(&*self.in_each).copied())
    }

    /// `None` if the run keeps no such total.
    pub fn place(&self, scenario: usize, total: Total) -> Option<usize> {
        let (first, mut totals) = self.of(if self.unshocked.contains(&total) { 0 } else { scenario });
        Some(first + totals.position(|known| known == total)?)
    }

    pub fn width(&self) -> usize {
        self.unshocked.len() + self.scenarios * self.in_each.len()
    }
}
