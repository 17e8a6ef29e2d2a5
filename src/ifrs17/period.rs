//! All that one group's close starts from, and the values of its flows.

use std::ops::RangeBounds;

use super::balances::Balances;
use super::discount::{Choices, Factors};
use super::flows::{Amounts, Expected, Flows, Month};
use super::group::GroupModel;

pub struct Period<'a> {
    pub model: GroupModel,
    pub choices: Choices,
    /// The months of the opening and of this close.
    pub from: Month,
    pub to: Month,
    pub opening: &'a Balances,
    /// The closing view of the opening.
    pub opening_view: &'a Flows,
    pub expected: &'a Expected,
    /// Every curve that is known, and the places among them of `K0` and `K1`.
    pub curves: &'a [Factors],
    pub opening_curve: usize,
    pub closing_curve: usize,
}

impl Period<'_> {
    /// `K0`
    pub fn at_opening(&self) -> &Factors {
        &self.curves[self.opening_curve]
    }

    /// `K1`
    pub fn at_closing(&self) -> &Factors {
        &self.curves[self.closing_curve]
    }

    /// The opening's view and each month's new contracts, each with the time at which it starts.
    pub fn parts(&self) -> impl Iterator<Item = (Month, &Flows)> {
        let new = self.expected.new.iter().map(|(month, flows)| (month - 1, flows));
        [(self.from, self.opening_view)].into_iter().chain(new)
    }

    /// The parts' values at their starts.
    pub fn value_at_starts(&self, curve: &Factors) -> Amounts {
        self.parts().map(|(start, flows)| self.choices.value(flows, .., curve, start)).sum()
    }

    /// The value now of the parts' flows in some months.
    pub fn value_of_parts(&self, months: impl RangeBounds<Month> + Clone, curve: &Factors) -> Amounts {
        self.parts().map(|(_, flows)| self.choices.value(flows, months.clone(), curve, self.to)).sum()
    }

    /// `PV(V0)`: what the parts still expect.
    pub fn value_of_the_rest(&self, curve: &Factors) -> Amounts {
        self.value_of_parts(self.to + 1.., curve)
    }

    /// What the parts expected in the period.
    pub fn expected_in_it(&self) -> Amounts {
        self.parts().map(|(_, flows)| flows.sum(..=self.to)).sum()
    }

    pub fn value_now(&self, flows: &Flows, curve: &Factors) -> Amounts {
        self.choices.value(flows, .., curve, self.to)
    }
}
