//! The steps from one policy's opening reserve to its closing one.

use crate::actuarial::calendar::{Clock, Issue, Position};
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::policy::Policy;
use crate::actuarial::pricer::Scenario;
use crate::actuarial::reserve::Interim;
use crate::actuarial::rollforward::Roll;
use crate::valuation::values::Valuer;

/// In the order that they are computed and shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Opening,
    NewBusiness,
    Premiums,
    Expenses,
    Interest,
    CostOfCover,
    Surrenders,
    Maturities,
    Deaths,
    OtherExits,
    DataChanges,
    BasisChange,
    Interim,
    Floor,
    Closing,
}

pub const STEPS: usize = Step::ALL.len();

impl Step {
    pub const ALL: [Self; 15] = [
        Self::Opening,
        Self::NewBusiness,
        Self::Premiums,
        Self::Expenses,
        Self::Interest,
        Self::CostOfCover,
        Self::Surrenders,
        Self::Maturities,
        Self::Deaths,
        Self::OtherExits,
        Self::DataChanges,
        Self::BasisChange,
        Self::Interim,
        Self::Floor,
        Self::Closing,
    ];

    /// Whether a method has this step, between runs on these models.
    pub fn applies(self, method: Method, models: [&Model; 2]) -> bool {
        match self {
            Self::Expenses => matches!(method, Method::PremiumSufficiency | Method::Gpv),
            Self::Surrenders => method == Method::Gpv,
            Self::Interim => method != Method::Gpv && models.iter().any(|model| model.interim != Interim::Exact),
            Self::Floor => models.iter().any(|model| model.floor != crate::actuarial::model::Floor::None),
            _ => true,
        }
    }
}

/// One method's amounts, by step.
pub type Amounts = [f64; STEPS];

/// A row's reserve under one method, before any floor.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    /// With `interim: exact`, which is what rolls forward.
    pub exact: f64,
    /// With the run's own `interim`.
    pub stated: f64,
}

/// The two dates, and where a policy stands at each.
pub struct Period<'a> {
    pub opening: &'a Clock,
    pub closing: &'a Clock,
    /// The months between them, to the nearest, by which a policy without an issue date grows older.
    pub months: i32,
}

impl Period<'_> {
    /// An opening policy as the closing run would have it if its data had not changed.
    pub fn aged(&self, policy: &Policy) -> Policy {
        let issue = if let Issue::MonthsAgo(months) = policy.issue {
            Issue::MonthsAgo(months + self.months)
        } else {
            policy.issue
        };
        Policy { issue, ..*policy }
    }

    /// Where a policy, as the closing run would have it, stood at the opening date and stands at the closing date.
    pub fn positions(&self, policy: &Policy) -> Option<(Position, Position)> {
        let to = self.closing.position(policy.issue)?;
        let from =
            if let Issue::On(_) = policy.issue { self.opening.position(policy.issue)? } else { to.later(-self.months) };
        Some((from, to))
    }
}

/// One thread's means of valuing on one run's basis.
pub struct Basis<'a> {
    valuer: Valuer<'a>,
    methods: &'a [Method],
}

impl<'a> Basis<'a> {
    pub fn new(scenario: &'a Scenario<'a>, methods: &'a [Method]) -> Self {
        Self { valuer: Valuer::new(scenario), methods }
    }

    /// Each method's reserve at `at`, with the time of `gpv` counted from `origin`. `None` if the policy is not in force.
    pub fn value(
        &mut self,
        policy: &Policy,
        at: Position,
        origin: Position,
        standings: &mut Vec<Standing>,
    ) -> Option<()> {
        let Valuer { model, pricer, terms, with_margins, .. } = &mut self.valuer;
        let contract = pricer.price(policy).ok().filter(|contract| (at.months as u32) < contract.cover_months)?;
        let [exact, stated] = [Interim::Exact, model.interim].map(|interim| contract.bracket(interim, at));
        standings.clear();
        for &method in self.methods {
            standings.push(if method == Method::Gpv {
                terms.fill(model, policy, &contract, at.months as u32);
                let reserve = policy.count * with_margins.project(policy, terms, origin)?.reserve(at);
                Standing { exact: reserve, stated: reserve }
            } else {
                let reserve =
                    |bracket| policy.total_sum_assured() * contract.interim_reserve(&contract.income(method), bracket);
                Standing { exact: reserve(&exact), stated: reserve(&stated) }
            });
        }
        Some(())
    }

    /// Each method's roll from `from` to `to`, and the reserve there, or what is paid if the cover ends sooner.
    /// Returns whether it does.
    pub fn roll(
        &mut self,
        policy: &Policy,
        from: Position,
        to: Position,
        rolls: &mut Vec<(Roll, f64)>,
    ) -> Option<bool> {
        let Valuer { model, pricer, terms, with_margins, .. } = &mut self.valuer;
        let (contract, amount) = (pricer.price(policy).ok()?, policy.total_sum_assured());
        let bracket = ((to.months as u32) < contract.cover_months).then(|| contract.bracket(Interim::Exact, to));
        rolls.clear();
        for &method in self.methods {
            rolls.push(if method == Method::Gpv {
                terms.fill(model, policy, &contract, from.months as u32);
                let projection = with_margins.project(policy, terms, from)?;
                let (mut roll, mut reserve) = (projection.roll(to), projection.maturity);
                if (to.months as u32) < projection.end() {
                    reserve = projection.reserve(to);
                } else if bracket.is_some() {
                    // A margin made death certain, yet the policy is still in force: the cost of its cover comes back.
                    terms.fill(model, policy, &contract, to.months as u32);
                    let survivor =
                        with_margins.project(policy, terms, from).map_or(reserve, |projection| projection.reserve(to));
                    roll.cost_of_cover += survivor - std::mem::replace(&mut reserve, survivor);
                }
                (roll.times(policy.count), policy.count * reserve)
            } else {
                let income = contract.income(method);
                let reserve =
                    bracket.as_ref().map_or(contract.maturity, |bracket| contract.interim_reserve(&income, bracket));
                (contract.roll(&income, from, to).times(amount), amount * reserve)
            });
        }
        Some(bracket.is_none())
    }
}

/// Enters a reserve as the opening or the closing one, with what the interim and the floor add to the exact reserve.
pub fn enter(amounts: &mut Amounts, step: Step, standing: Standing, model: &Model) {
    let (floored, sign) = (model.floor.of_policy(standing.stated), if step == Step::Opening { -1.0 } else { 1.0 });
    amounts[step as usize] = floored;
    amounts[Step::Interim as usize] += sign * (standing.stated - standing.exact);
    amounts[Step::Floor as usize] += sign * (floored - standing.stated);
}

pub fn enter_roll(amounts: &mut Amounts, roll: &Roll) {
    amounts[Step::Premiums as usize] = roll.premiums;
    amounts[Step::Expenses as usize] = roll.expenses;
    amounts[Step::Interest as usize] = roll.interest;
    amounts[Step::CostOfCover as usize] = roll.cost_of_cover;
    amounts[Step::Surrenders as usize] = roll.surrenders;
}

/// Whether the steps before `closing` add up to it, within a billionth of the amounts involved.
pub fn adds_up(amounts: &Amounts, sum_assured: f64) -> bool {
    let (steps, closing) = amounts.split_at(Step::Closing as usize);
    let size = amounts.iter().fold(sum_assured, |largest, amount| largest.max(amount.abs()));
    (steps.iter().sum::<f64>() - closing[0]).abs() <= 1e-9 * size
}
