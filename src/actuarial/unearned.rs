//! Short-term cover holds the premium that is not yet earned. No method, basis or shock changes that.

use chrono::NaiveDate;

use super::cashflow::{CashFlows, Flow, FlowKind};
use super::engine::{Engine, Figures, Refused, Rolled, RunOff, Standing};
use super::method::Method;
use super::model::Model;
use super::rollforward::Roll;
use super::unvalued::Unvalued;
use crate::basis::calendar::Position;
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
        let (cover, date) = (model.product(policy).short_term?, position.date(policy.issue.date(None)?));
        Some(Self {
            cover,
            date,
            period: cover.period(policy, date)?,
            instalment: policy.count * ShortTerm::instalment(policy),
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

    pub fn risk_added(self) -> f64 {
        self.premium() * self.cover.risk_added()
    }

    fn standing(self) -> Standing {
        Standing { exact: self.reserve(), stated: self.reserve(), surrender_value: 0.0, risk_added: self.risk_added() }
    }
}

pub struct Unearned<'a>(pub &'a Model);

impl Unearned<'_> {
    fn append(&self, policy: &Policy, position: Option<Position>, figures: &mut Figures) -> Result<(), Unvalued> {
        let (model, premium) = (self.0, policy.count * policy.annual_premium.unwrap_or(0.0));
        let in_force = |now: Position| match Unexpired::at(model, policy, now) {
            None if now.months < 0 => Err(Unvalued::NotYetIssued),
            None => Err(Unvalued::Expired { months: policy.term_months.unwrap_or(0) as usize }),
            Some(unexpired) => Ok(unexpired),
        };
        let unexpired = position.map(in_force).transpose()?;
        if let Some(unexpired) = unexpired {
            figures.reserves.iter_mut().for_each(|column| column.push(unexpired.reserve()));
            figures.best_estimate.extend(model.has_gpv().then(|| unexpired.reserve()));
            figures.risk_added.push(unexpired.risk_added());
        }
        figures.sum_assured.push(policy.total_sum_assured());
        figures
            .net_premium
            .push(premium * (1.0 - model.product(policy).short_term.map_or(0.0, |cover| cover.commission)));
        figures.gross_premium.extend(model.has_expenses().then_some(premium));
        // No shock changes an unearned premium.
        figures.shocked.iter_mut().try_for_each(|shocked| self.append(policy, position, &mut shocked.figures))
    }
}

impl Engine for Unearned<'_> {
    fn value(&mut self, policies: &[Policy], positions: &[Position], figures: &mut Figures) -> Vec<Refused> {
        let refused =
            |(index, policy)| Some((index, self.append(policy, positions.get(index).copied(), figures).err()?));
        policies.iter().enumerate().filter_map(refused).collect()
    }

    fn standings(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        at: Position,
        _: Position,
        standings: &mut Vec<Standing>,
    ) -> Option<()> {
        *standings = vec![Unexpired::at(self.0, policy, at)?.standing(); methods.len()];
        Some(())
    }

    fn terminal_reserves(&mut self, _: &Policy, _: &mut [Vec<f64>]) -> usize {
        0
    }

    /// A renewal is new cover, so the run-off stops with the current term. The reserve stands for the claims and
    /// expenses of the days that are left, so it is paid out over them.
    fn forecast(
        &mut self,
        policy: &Policy,
        now: Position,
        run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
    ) {
        if let (Some(run_off), Some(term)) = (run_off, policy.term_months.map(|months| months as i32)) {
            let years = (0..term - now.months % term).step_by(12);
            for unexpired in years.map_while(|months| Unexpired::at(self.0, policy, now.later(months))) {
                run_off.policies.push(policy.count);
                run_off.policies_under_gpv.extend(self.0.has_gpv().then_some(policy.count));
                run_off
                    .reserves
                    .iter_mut()
                    .for_each(|column| column.push(unexpired.reserve() + unexpired.risk_added()));
            }
        }
        if let (Some(flows), Some(unexpired), Some(issued)) =
            (flows, Unexpired::at(self.0, policy, now), policy.issue.date(None))
        {
            let start_of = |month: i32| Position::at(month).date(issued).max(unexpired.date);
            for month in (now.months..).take_while(|&month| start_of(month) < unexpired.period.end) {
                let amount = unexpired.held() * unexpired.period.share(start_of(month), start_of(month + 1));
                flows.add(Flow { spread: true, ..Flow::new(FlowKind::Claim, month as u32 + 1, amount, amount) });
            }
        }
    }

    fn rolls(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        from: Position,
        to: Position,
        rolls: &mut Vec<Rolled>,
    ) -> Option<bool> {
        let (opening, closing) = (Unexpired::at(self.0, policy, from)?, Unexpired::at(self.0, policy, to));
        let (end, mut roll) = (to.date(policy.issue.date(None)?), Roll::default());
        let periods = std::iter::successors(Some(opening.period), |period| opening.cover.period(policy, period.end));
        for period in periods.take_while(|period| period.start <= end) {
            roll.premiums += if period.start > opening.date { opening.held() } else { 0.0 };
            roll.earned -= opening.held() * period.share(opening.date, end);
        }
        *rolls = vec![
            Rolled { opening: opening.standing(), roll, reserve: closing.map_or(0.0, Unexpired::reserve) };
            methods.len()
        ];
        Some(closing.is_none())
    }
}
