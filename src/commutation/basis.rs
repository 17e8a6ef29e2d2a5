//! Contracts on frames, as the net premium basis that a sheet is built from.

use std::ops::Range;
use std::rc::Rc;

use super::contract::{Contract, OnFrame};
use super::income::JoinedIncome;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::{AtIssue, Income, Method};
use crate::actuarial::reserve::{NetBasis, Reserves};
use crate::actuarial::sheet::Sheet;
use crate::basis::calendar::Position;
use crate::monthly::Monthly;
use crate::number::{Number, wide};
use crate::product::policy::Policy;
use crate::product::promises::{Promises, Span};

pub struct OnFrames<'c> {
    pub lanes: Vec<OnFrame<'c>>,
    spans: Vec<Span>,
}

impl<'c> OnFrames<'c> {
    /// `policies` has one for each lane, and `contracts` one for each lane that is used.
    pub fn new(policies: &[&'c Policy], contracts: &'c [Contract<'c>]) -> Self {
        let contracts = contracts.iter().chain(contracts.last().into_iter().cycle());
        let lanes: Vec<_> = policies.iter().copied().zip(contracts).collect();
        let span = |&(_, contract): &(_, &Contract)| Span {
            cover_months: contract.cover_months as usize,
            premium_months: contract.premium_months as usize,
            rows: contract.cover_months as usize,
            can_be_survived: contract.cover_months < contract.frame.end(),
        };
        Self { spans: lanes.iter().map(span).collect(), lanes }
    }
}

impl<N: Number> NetBasis<N> for OnFrames<'_> {
    fn spans(&self) -> &[Span] {
        &self.spans
    }

    fn charged_premium(&self) -> N {
        N::each(|lane| {
            let (policy, contract) = self.lanes[lane];
            policy.annual_premium.unwrap_or_else(|| policy.sum_assured * contract.gross_premium())
        })
    }

    fn laid(&self) -> Option<(&Rc<Promises<N>>, &Sheet<N>)> {
        None
    }

    fn reserves(&self, method: Method) -> Box<dyn Reserves<N> + '_> {
        let lanes =
            self.lanes.iter().map(|&(policy, contract)| (policy.sum_assured, contract, contract.income(method)));
        Box::new(FrameReserves(lanes.collect()))
    }
}

/// By lane: the sum assured, and the contract with its income.
struct FrameReserves<'c>(Vec<(f64, &'c Contract<'c>, JoinedIncome)>);

impl<N: Number> Reserves<N> for FrameReserves<'_> {
    fn income(&self, lane: usize) -> Income {
        let (amount, _, income) = &self.0[lane];
        income.rule.times(*amount)
    }

    fn at_month(&self, lane: usize, _: usize, month: usize) -> f64 {
        let (amount, contract, income) = &self.0[lane];
        amount * contract.reserve(income, &contract.boundary(month as u32))
    }

    fn in_active(&self, months: Range<usize>) -> Monthly<N> {
        let first_year = months.start.saturating_sub(1) / 12;
        let years = |contract: &Contract| first_year..contract.cover_months.div_ceil(12) as usize;
        let mut reserves = Vec::with_capacity(self.0.iter().map(|(_, contract, _)| years(contract).len()).sum());
        wide!(N, {
            for (amount, contract, income) in &self.0 {
                for year in years(contract) {
                    reserves.push(contract.month_ends(income, year, *amount));
                }
            }
        });
        let mut rest = reserves.as_flattened();
        let own = |(_, contract, _): &(_, &Contract, _)| {
            (12 * first_year + 1, rest.split_off(..12 * years(contract).len()).unwrap_or_default())
        };
        Monthly::of_lanes(months, &self.0.iter().map(own).collect::<Vec<_>>())
    }

    fn at(&self, lane: usize, _: usize, interim: Interim, position: Position) -> f64 {
        let (amount, contract, income) = &self.0[lane];
        amount * contract.interim_reserve(income, &contract.bracket(interim, position))
    }
}
