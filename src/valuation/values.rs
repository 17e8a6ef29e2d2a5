//! Values policies under one scenario, into one column per figure.

use super::draft::{Draft, Refusal, Verdict, exclude, reject};
use crate::actuarial::calendar::{Clock, Issue, Position};
use crate::actuarial::contract::Contract;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::policy::Policy;
use crate::actuarial::pricer::{OffTable, Pricer, Scenario};
use crate::actuarial::projector::Projector;
use crate::actuarial::reserve::{Bracket, Interim, Outlook};
use crate::actuarial::terms::Terms;
use crate::input::number::are_within;
use crate::input::portfolio::field::Field;

/// The figures of many rows. Each is the total for all the policies that its row stands for, before any floor.
/// A column that does not apply is empty.
#[derive(Debug, Default)]
pub struct Values {
    pub sum_assured: Vec<f64>,
    pub net_premium: Vec<f64>,
    pub gross_premium: Vec<f64>,
    /// In the order of the model's methods.
    pub reserves: Vec<Vec<f64>>,
    pub best_estimate: Vec<f64>,
}

impl Values {
    pub fn new(model: &Model, rows: usize) -> Self {
        let column = || Vec::with_capacity(rows);
        Self {
            sum_assured: column(),
            net_premium: column(),
            reserves: model.methods.iter().map(|_| column()).collect(),
            ..Self::default()
        }
    }

    /// The first row that has a figure which is not finite.
    pub fn first_overflow(&self) -> Option<usize> {
        let columns = [&self.net_premium, &self.gross_premium, &self.best_estimate].into_iter().chain(&self.reserves);
        let overflows = |column: &&Vec<f64>| !are_within(column, f64::MAX);
        columns.filter(overflows).filter_map(|column| column.iter().position(|figure| !figure.is_finite())).min()
    }

    /// Appends premiums and net premium reserves. `positions` is empty without a valuation date.
    fn add_net(&mut self, model: &Model, policies: &[Policy], contracts: &[Contract], positions: &[Position]) {
        let first = self.sum_assured.len();
        self.sum_assured.extend(policies.iter().map(Policy::total_sum_assured));
        let rows = contracts.iter().zip(&self.sum_assured[first..]);
        self.net_premium.extend(rows.clone().map(|(contract, amount)| amount * contract.net_premium));
        if model.has_expenses() {
            self.gross_premium.extend(rows.clone().map(|(contract, amount)| amount * contract.gross_premium()));
        }
        let dated = contracts.iter().zip(positions);
        let (mut outlooks, mut brackets): (Vec<Outlook>, Vec<Bracket>) = Default::default();
        if model.net_methods().any(|method| model.interim.has_outlook(method)) {
            outlooks.extend(
                dated.clone().map(|(contract, &position)| contract.bracket(Interim::Exact, position).outlook()),
            );
        }
        if !model.net_methods().all(|method| model.interim.has_outlook(method)) {
            brackets.extend(dated.map(|(contract, &position)| contract.bracket(model.interim, position)));
        }
        for (column, &method) in self.reserves.iter_mut().zip(&model.methods) {
            // A loop of its own for each method, in which the compiler drops what that method does not need.
            macro_rules! add {
                ($($name:ident),*) => {
                    match method {
                        Method::Gpv => {}
                        $(Method::$name if model.interim.has_outlook(Method::$name) => {
                            extend(column, rows.clone().zip(&outlooks), |((contract, amount), outlook)| {
                                amount * outlook.reserve(&contract.income(Method::$name))
                            })
                        })*
                        _ => extend(column, rows.clone().zip(&brackets), |((contract, amount), bracket)| {
                            amount * contract.interim_reserve(&contract.income(method), bracket)
                        }),
                    }
                };
            }
            add!(Prospective, Zillmer, Illinois, Fpt, Crvm, NewJersey, Canadian, Ohio, PremiumSufficiency);
        }
    }
}

/// Kept apart from its caller, so that each such loop has the registers to itself.
#[inline(never)]
fn extend<Row>(column: &mut Vec<f64>, rows: impl Iterator<Item = Row>, figure: impl Fn(Row) -> f64) {
    column.extend(rows.map(figure));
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

    /// Values a draft on the unshocked basis, dropping from it the policies that are not in force or not on the table.
    /// Appends to `values`, and leaves in `positions` those of the draft, if there is a valuation date.
    pub fn value(
        &mut self,
        draft: &mut Draft,
        clock: Option<&Clock>,
        values: &mut Values,
        positions: &mut Vec<Position>,
    ) {
        let (model, first_refused) = (self.model, draft.refused.len());
        let priced = self.pricer.price_all(&draft.policies);
        find_positions(&draft.policies, clock, positions);
        let mut contracts = Vec::with_capacity(draft.policies.len());
        priced.add_contracts(&draft.policies, &mut contracts);
        let is_in_force = |(contract, at): (&Contract, &Position)| (at.months as u32) < contract.cover_months;
        let all_stand = priced.are_all_on_table(&draft.policies) && contracts.iter().zip(&*positions).all(is_in_force);
        // `gpv` may have a table of its own.
        if !all_stand || model.has_gpv() {
            let mut rows = draft.policies.iter().zip(&draft.rows).enumerate();
            contracts.retain(|_| {
                let Some((index, (policy, &row))) = rows.next() else { return false };
                let in_force =
                    |months| positions.get(index).map_or(Ok(()), |&at| check_in_force(model, policy, at, months));
                let verdict =
                    priced.cover_months(index, policy).map_err(|off| off_table(policy, off, "")).and_then(in_force);
                verdict.map_err(|refusal| draft.refused.push((row, refusal))).is_ok()
            });
        }
        if contracts.len() < draft.rows.len() {
            draft.drop_refused(first_refused);
            find_positions(&draft.policies, clock, positions);
        }
        values.add_net(model, &draft.policies, &contracts, positions);
        if model.has_gpv() {
            for ((policy, contract), &position) in draft.policies.iter().zip(&contracts).zip(&*positions) {
                self.terms.fill(model, policy, contract, position.months as u32);
                let projectors = [&mut self.best_estimate, &mut self.with_margins];
                add_gpv(model, projectors, policy, &self.terms, position, values);
            }
        }
    }

    /// Works out what `gpv` takes from the unshocked basis, for a policy that has been valued.
    pub fn fix_terms(&mut self, policy: &Policy, first_month: u32) {
        if let Ok(contract) = self.pricer.price(policy) {
            self.terms.fill(self.model, policy, &contract, first_month);
        }
    }

    /// Values under this valuer's shock some policies that `base` has valued without it.
    ///
    /// Returns those of which the shock leaves nobody alive by the valuation date. Their reserve is the death benefit.
    pub fn revalue(
        &mut self,
        base: &mut Valuer,
        policies: &[Policy],
        positions: &[Position],
        values: &mut Values,
    ) -> Vec<usize> {
        let (model, first, priced) = (self.model, values.sum_assured.len(), self.pricer.price_all(policies));
        let mut contracts = Vec::new();
        priced.add_contracts(policies, &mut contracts);
        let is_past = |&index: &usize| positions[index].months as u32 >= contracts[index].cover_months;
        let past: Vec<usize> = (0..policies.len()).filter(is_past).collect();
        let mut within = positions.to_vec();
        past.iter().for_each(|&index| within[index] = Position::at(0));
        values.add_net(model, policies, &contracts, &within);
        for &index in &past {
            let cover = base
                .pricer
                .price(&policies[index])
                .map_or(0.0, |contract| contract.cover(positions[index].months as u32));
            let benefit = cover * policies[index].total_sum_assured();
            values
                .reserves
                .iter_mut()
                .filter_map(|column| column.get_mut(first + index))
                .for_each(|reserve| *reserve = benefit);
        }
        for (policy, &position) in policies.iter().zip(positions).filter(|_| model.has_gpv()) {
            base.fix_terms(policy, position.months as u32);
            add_gpv(model, [&mut self.best_estimate, &mut self.with_margins], policy, &base.terms, position, values);
        }
        past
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

fn add_gpv(
    model: &Model,
    [best_estimate, with_margins]: [&mut Projector; 2],
    policy: &Policy,
    terms: &Terms,
    position: Position,
    values: &mut Values,
) {
    let value = |projector: &mut Projector| {
        policy.count * projector.reserve(policy, terms, position).expect("the policy is in force on this table")
    };
    let best = value(best_estimate);
    let has_margins = model.assumptions(policy).is_some_and(|assumptions| assumptions.has_margins());
    values.best_estimate.push(best);
    if let Some(slot) = model.gpv_slot() {
        values.reserves[slot].push(if has_margins { value(with_margins) } else { best });
    }
}

#[inline(always)]
fn check_in_force(model: &Model, policy: &Policy, position: Position, cover_months: u32) -> Verdict<()> {
    if position.months as u32 >= cover_months {
        return Err(not_in_force(policy, position, cover_months, ""));
    }
    let Some(mortality) = model.assumptions(policy).and_then(|assumptions| assumptions.mortality.as_ref()) else {
        return Ok(());
    };
    let table_months = OffTable::check(mortality, policy).map_err(|off| off_table(policy, off, " of `gpv`"))?;
    match position.months as u32 >= table_months {
        true => Err(not_in_force(policy, position, table_months, " of `gpv`")),
        false => Ok(()),
    }
}

#[cold]
fn not_in_force(policy: &Policy, position: Position, cover_months: u32, whose: &str) -> Box<Refusal> {
    let field = if matches!(policy.issue, Issue::On(_)) { Field::IssueDate } else { Field::DurationMonths };
    match policy.term_months {
        _ if position.months < 0 => exclude(field, "means that the policy is not yet issued at the valuation date"),
        Some(term) if position.months as u32 >= term => {
            exclude(field, format!("means that the policy has expired: its term was {term} months"))
        }
        _ => reject(
            field,
            format!(
                "leaves the policy in force after the mortality table{whose} has ended, {} years from issue. Check the age and the rating, or use a longer table",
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
