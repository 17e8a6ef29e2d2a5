//! Short-term cover holds the premium that is not yet earned. No method, basis or shock changes that.

use chrono::NaiveDate;
use strum::VariantArray;

use super::cash_flows::CashFlows;
use super::figures::{DatedReserve, Figures, Rolled, RunOff};
use super::floor::{Part, Parts, Side};
use super::model::Model;
use super::payment::PaymentKind;
use super::roll::Roll;
use super::unvalued::Unvalued;
use crate::basis::calendar::Position;
use crate::monthly::monthly;
use crate::product::policy::Policy;
use crate::product::short_term::{Period, ShortTerm};

/// A row at one date. Amounts are for all the policies that it stands for.
#[derive(Clone, Copy)]
pub struct Unexpired {
    pub cover: ShortTerm,
    pub date: NaiveDate,
    pub period: Period,
    pub instalment: f64,
}

impl Unexpired {
    /// `None` unless the row is short-term cover, and in force.
    pub fn at(model: &Model, policy: &Policy, position: Position) -> Option<Self> {
        let (cover, date) = (model.product(policy).short_term?.of(policy), position.date(policy.issue.date(None)?));
        let instalment = policy.count * ShortTerm::instalment(policy);
        Some(Self { cover, date, period: cover.period(policy, date)?, instalment })
    }

    pub fn in_force(model: &Model, policy: &Policy, now: Position) -> Result<Self, Unvalued> {
        Self::at(model, policy, now).ok_or_else(|| match now.months {
            ..0 => Unvalued::NotYetIssued,
            _ => Unvalued::Expired { months: policy.term_months.unwrap_or(0) as usize },
        })
    }

    pub fn premium(self) -> f64 {
        self.instalment * self.period.share(self.date, self.period.end)
    }

    /// What is held of each instalment.
    fn held(self) -> f64 {
        self.instalment * (1.0 - self.cover.commission)
    }

    pub fn reserve(self) -> f64 {
        self.premium() * (1.0 - self.cover.commission)
    }

    pub fn parts(self) -> Parts {
        let mut parts = Parts::default();
        if self.cover.claims_ratio.is_some() {
            parts[Part::UnexpiredPremium] = self.premium();
            parts[Part::RiskAboveReserve] = self.premium() * self.cover.risk_above_reserve();
        }
        parts
    }

    pub fn dated(self) -> DatedReserve {
        let reserve = self.reserve();
        DatedReserve { exact: reserve, stated: reserve, parts: self.parts() }
    }
}

pub struct Unearned<'a>(pub &'a Model);

impl Unearned<'_> {
    /// Appends one row, also under each sensitivity.
    pub fn append(&self, policy: &Policy, position: Option<Position>, figures: &mut Figures) -> Result<(), Unvalued> {
        let (model, premium) = (self.0, policy.count * policy.annual_premium.unwrap_or(0.0));
        let unexpired = position.map(|now| Unexpired::in_force(model, policy, now)).transpose()?;
        let commission = model.product(policy).short_term.map_or(0.0, |cover| cover.of(policy).commission);
        figures.gross_premium.extend(model.has_expenses().then_some(premium));
        figures.terminal.iter_mut().for_each(|terminal| terminal.years.push(0));
        for scenario in 0..=figures.shocked.len() {
            let figures = figures.of_scenario(scenario);
            figures.sum_assured.push(policy.total_sum_assured());
            figures.net_premium.push(premium * (1.0 - commission));
            if let Some(unexpired) = unexpired {
                figures.reserves.iter_mut().for_each(|column| column.push(unexpired.reserve()));
                figures.best_estimate.extend(model.has_gpv().then(|| unexpired.reserve()));
                Side::VARIANTS.iter().for_each(|&side| figures.put_parts(side, figures.rows() - 1, &unexpired.parts()));
            }
        }
        Ok(())
    }

    /// A renewal is new cover, so the run-off stops with the current term.
    pub fn add_run_off(&self, policy: &Policy, now: Position, run_off: &mut RunOff) {
        let months_left = policy.term_months.map_or(0, |term| term as i32 - now.months % term as i32);
        let later = |months: i32| Unexpired::at(self.0, policy, now.later(months));
        for (year, unexpired) in (0..months_left).step_by(12).map_while(later).enumerate() {
            run_off.policies.push(policy.count);
            run_off.policies_under_gpv.extend(self.0.has_gpv().then_some(policy.count));
            run_off.reserves.iter_mut().for_each(|column| column.push(unexpired.reserve()));
            Side::VARIANTS.iter().for_each(|&side| run_off.push_parts(side, year, &unexpired.parts()));
        }
    }

    /// The reserve stands for the claims and expenses of the days that are left, so it is paid out over them.
    pub fn cash_flows(&self, policy: &Policy, now: Position) -> CashFlows<f64> {
        let mut flows = CashFlows { are_claims_spread: true, ..CashFlows::default() };
        if let Some((unexpired, issued)) = Unexpired::at(self.0, policy, now).zip(policy.issue.date(None)) {
            let start_of = |month: usize| Position::at(month as i32).date(issued).max(unexpired.date);
            let first = now.months as usize;
            let months = (first..).take_while(|&month| start_of(month) < unexpired.period.end).count();
            let paid_by =
                |month: usize| unexpired.held() * unexpired.period.share(start_of(month - 1), start_of(month));
            flows.present_value = monthly!(first + 1..first + months + 1, |month| paid_by(month));
            flows.by_kind[PaymentKind::Claim] = flows.present_value.clone();
        }
        flows
    }

    /// The roll, and whether the cover ends before `to`. `None` if the policy is not in force at `from`.
    pub fn roll(&self, policy: &Policy, from: Position, to: Position) -> Option<(Rolled, bool)> {
        let (opening, closing) = (Unexpired::at(self.0, policy, from)?, Unexpired::at(self.0, policy, to));
        let (end, mut roll) = (to.date(policy.issue.date(None)?), Roll::default());
        let periods = std::iter::successors(Some(opening.period), |period| opening.cover.period(policy, period.end));
        for period in periods.take_while(|period| period.start <= end) {
            roll.paid[PaymentKind::Premium] += if period.start > opening.date { opening.held() } else { 0.0 };
            roll.earned -= opening.held() * period.share(opening.date, end);
        }
        let reserve = closing.map_or(0.0, Unexpired::reserve);
        Some((
            Rolled { opening: opening.dated(), roll, reserve, reached: closing.map(Unexpired::dated) },
            closing.is_none(),
        ))
    }
}
