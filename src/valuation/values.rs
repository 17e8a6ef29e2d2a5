//! Values policies under one scenario, into one column per figure.

use super::rows::{Refusal, Verdict, exclude, reject};
use crate::actuarial::calendar::{Issue, Position};
use crate::actuarial::contract::Contract;
use crate::actuarial::gpv::{Assumptions, Projector, Terms};
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::policy::Policy;
use crate::actuarial::pricer::{OffTable, Pricer, Scenario};
use crate::input::portfolio::field::Field;

const MOST_METHODS: usize = 12;

/// One row's figures: the total for all the policies that it stands for, before any floor.
#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    pub net_premium: f64,
    pub gross_premium: f64,
    /// In the order of the model's methods. All zero without a valuation date.
    pub reserves: [f64; MOST_METHODS],
    pub best_estimate: f64,
}

/// The figures of many rows, by column.
#[derive(Debug, Default)]
pub struct Values {
    pub net_premium: Vec<f64>,
    pub gross_premium: Vec<f64>,
    pub reserves: Vec<Vec<f64>>,
    pub best_estimate: Vec<f64>,
    has_expenses: bool,
    has_gpv: bool,
}

impl Values {
    pub fn new(model: &Model, rows: usize) -> Self {
        let (has_expenses, has_gpv) = (model.has_expenses(), model.has_gpv());
        Self {
            net_premium: Vec::with_capacity(rows),
            reserves: model.methods.iter().map(|_| Vec::with_capacity(rows)).collect(),
            has_expenses,
            has_gpv,
            ..Self::default()
        }
    }

    #[inline]
    pub fn push(&mut self, figures: &Figures) {
        self.net_premium.push(figures.net_premium);
        self.reserves.iter_mut().zip(&figures.reserves).for_each(|(column, &reserve)| column.push(reserve));
        if self.has_expenses {
            self.gross_premium.push(figures.gross_premium);
        }
        if self.has_gpv {
            self.best_estimate.push(figures.best_estimate);
        }
    }
}

/// One thread's means of valuing under one scenario.
pub struct Valuer<'a> {
    pub model: &'a Model,
    pub pricer: Pricer<'a>,
    pub terms: Terms,
    pub best_estimate: Projector<'a>,
    pub with_margins: Projector<'a>,
}

impl<'a> Valuer<'a> {
    pub fn new(scenario: &'a Scenario<'a>) -> Self {
        let Scenario { model, shock, .. } = *scenario;
        Self {
            model,
            pricer: Pricer::new(scenario),
            terms: Terms::default(),
            best_estimate: Projector::best_estimate(model, shock),
            with_margins: Projector::with_margins(model, shock),
        }
    }

    /// Values a policy on the unshocked basis, or says why it is not in force or not on the table.
    #[inline(always)]
    pub fn value(&mut self, policy: &Policy, position: Option<Position>, figures: &mut Figures) -> Verdict<()> {
        let contract = self.pricer.price(policy).map_err(|off| off_table(policy, off, ""))?;
        let amount = policy.total_sum_assured();
        figures.net_premium = amount * contract.net_premium;
        figures.gross_premium = amount * contract.gross_premium();
        let mut all = figures.net_premium + figures.gross_premium;
        if let Some(position) = position {
            if position.months as u32 >= contract.cover_months {
                return Err(not_in_force(policy, position, contract.cover_months));
            }
            all += net_reserves(self.model, &contract, position, amount, figures);
            if let Some(assumptions) = self.model.assumptions(policy) {
                OffTable::check(assumptions.mortality(self.model, policy), policy)
                    .map_err(|off| off_table(policy, off, " of `gpv`"))?;
                self.terms.fill(assumptions, policy, &contract, position.months as u32);
                let projectors = (&mut self.best_estimate, &mut self.with_margins);
                let value =
                    gross_premium_reserve(self.model, assumptions, projectors, policy, &self.terms, position, figures);
                all += value.ok_or_else(|| {
                    reject(
                        issue_field(policy),
                        "leaves the policy in force after the table of `gpv` has ended. Use a longer table",
                    )
                })?;
            }
        }
        match all.is_finite() {
            true => Ok(()),
            false => Err(reject(Field::SumAssured, "has no finite value on this basis. Check the interest rate")),
        }
    }

    /// Works out what `gpv` takes from the unshocked basis, for a policy that has been valued.
    pub fn fix_terms(&mut self, policy: &Policy, first_month: u32) {
        if let (Some(assumptions), Ok(contract)) = (self.model.assumptions(policy), self.pricer.price(policy)) {
            self.terms.fill(assumptions, policy, &contract, first_month);
        }
    }

    /// Values under this valuer's shock a policy that has been valued without it.
    ///
    /// Returns false if the shock leaves nobody alive by the valuation date; the reserve is then the death benefit.
    pub fn revalue(
        &mut self,
        policy: &Policy,
        position: Position,
        terms: &Terms,
        cover: impl FnOnce() -> f64,
        figures: &mut Figures,
    ) -> bool {
        let amount = policy.total_sum_assured();
        let Ok(contract) = self.pricer.price(policy) else { return false };
        figures.net_premium = amount * contract.net_premium;
        let is_alive = (position.months as u32) < contract.cover_months;
        match is_alive {
            true => _ = net_reserves(self.model, &contract, position, amount, figures),
            false => figures.reserves.fill(amount * cover()),
        }
        if let Some(assumptions) = self.model.assumptions(policy) {
            let projectors = (&mut self.best_estimate, &mut self.with_margins);
            gross_premium_reserve(self.model, assumptions, projectors, policy, terms, position, figures);
        }
        is_alive
    }
}

/// Returns the sum of what it wrote, which is finite only if each is.
#[inline(always)]
fn net_reserves(model: &Model, contract: &Contract, position: Position, amount: f64, figures: &mut Figures) -> f64 {
    let bracket = contract.bracket(model.interim, position);
    let mut all = 0.0;
    for (reserve, &method) in figures.reserves.iter_mut().zip(&model.methods) {
        *reserve = amount * contract.interim_reserve(&contract.income(method), &bracket);
        all += *reserve;
    }
    all
}

fn gross_premium_reserve(
    model: &Model,
    assumptions: &Assumptions,
    (best_estimate, with_margins): (&mut Projector, &mut Projector),
    policy: &Policy,
    terms: &Terms,
    position: Position,
    figures: &mut Figures,
) -> Option<f64> {
    let value =
        |projector: &mut Projector| Some(policy.count * projector.project(policy, terms, position)?.reserve(position));
    figures.best_estimate = value(best_estimate)?;
    let reserve = if assumptions.has_margins() { value(with_margins)? } else { figures.best_estimate };
    figures.reserves[model.methods.iter().position(|&method| method == Method::Gpv)?] = reserve;
    Some(reserve + figures.best_estimate)
}

fn issue_field(policy: &Policy) -> Field {
    if matches!(policy.issue, Issue::On(_)) { Field::IssueDate } else { Field::DurationMonths }
}

#[cold]
fn not_in_force(policy: &Policy, position: Position, cover_months: u32) -> Box<Refusal> {
    let field = issue_field(policy);
    match policy.term_months {
        _ if position.months < 0 => exclude(field, "means that the policy is not yet issued at the valuation date"),
        Some(term) if position.months as u32 >= term => {
            exclude(field, format!("means that the policy has expired: its term was {term} months"))
        }
        _ => reject(
            field,
            format!(
                "leaves the policy in force after its mortality table has ended, {} years from issue. Check the age and the rating, or use a longer table",
                cover_months / 12
            ),
        ),
    }
}

#[cold]
fn off_table(policy: &Policy, off: OffTable, whose: &str) -> Box<Refusal> {
    let age = |life: usize| policy.lives[life].map_or(0, |life| life.age);
    match off {
        OffTable::Age { life, youngest, oldest } => reject(
            Field::IssueAge(life as u8),
            format!(
                "puts the age at issue, {}, off the mortality table{whose}, which starts policies at {youngest} to {oldest}. Correct it, or use another table",
                age(life)
            ),
        ),
        OffTable::Term { life, last_age } => reject(
            Field::TermYears,
            format!(
                "takes a life aged {} past the last age of the mortality table{whose}, {last_age}. Correct the age or the term, or use a longer table",
                age(life)
            ),
        ),
    }
}
