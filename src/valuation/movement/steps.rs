//! The steps from one policy's opening reserve to its closing one.

use strum::VariantArray;

use crate::actuarial::figures::DatedReserve;
use crate::actuarial::floor::Floor;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::roll::Roll;
use crate::basis::calendar::{Clock, Issue, Position};
use crate::product::policy::Policy;

/// In the order that they are computed and shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Opening,
    NewBusiness,
    Premiums,
    Earned,
    Expenses,
    Interest,
    CostOfCover,
    SurvivalBenefits,
    Surrenders,
    Maturities,
    Deaths,
    OtherExits,
    StateChanges,
    FundChange,
    DataChanges,
    BasisChange,
    Interim,
    Floor,
    UnexpiredRiskAdded,
    Closing,
}

pub const STEPS: usize = Step::VARIANTS.len();

impl Step {
    /// Where a payment counts that is made at the start or the end of a month.
    fn of(kind: PaymentKind) -> Self {
        match kind {
            PaymentKind::Premium => Self::Premiums,
            PaymentKind::Claim => Self::CostOfCover,
            PaymentKind::Maturity => Self::Maturities,
            PaymentKind::Surrender => Self::Surrenders,
            PaymentKind::Commission | PaymentKind::Expense | PaymentKind::ClaimExpense => Self::Expenses,
            PaymentKind::Gain => Self::Interest,
            PaymentKind::Survival => Self::SurvivalBenefits,
        }
    }

    /// Whether a method has this step, between runs on these models.
    pub fn applies(self, method: Method, models: [&Model; 2]) -> bool {
        // A product with a fund holds its `gpv` under every method.
        let has_funds = || models.iter().any(|model| model.has_funds());
        match self {
            Self::Expenses => method.counts_expenses() || has_funds(),
            Self::Surrenders => method == Method::Gpv || has_funds(),
            Self::FundChange => has_funds(),
            Self::Interim => method != Method::Gpv && models.iter().any(|model| model.interim != Interim::Exact),
            Self::SurvivalBenefits | Self::StateChanges => models.iter().any(|model| model.has_formula_products()),
            Self::Earned => models.iter().any(|model| model.has_short_term()),
            Self::UnexpiredRiskAdded => models.iter().any(|model| model.tests_unexpired_risk()),
            Self::Floor => models.iter().any(|model| model.floor != Floor::None),
            _ => true,
        }
    }
}

/// One method's amounts, by step.
pub type Amounts = [f64; STEPS];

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
        let Issue::MonthsAgo(months) = policy.issue else { return policy.clone() };
        Policy { issue: Issue::MonthsAgo(months + self.months), ..policy.clone() }
    }

    /// Where a policy, as the closing run would have it, stood at the opening date and stands at the closing date.
    pub fn positions(&self, policy: &Policy) -> Option<(Position, Position)> {
        let to = self.closing.position(policy.issue)?;
        let from =
            if let Issue::On(_) = policy.issue { self.opening.position(policy.issue)? } else { to.later(-self.months) };
        Some((from, to))
    }
}

/// Enters a reserve as the opening or the closing one, with what the interim and the floor add to the exact reserve.
pub fn enter(amounts: &mut Amounts, step: Step, reserve: DatedReserve, model: &Model) {
    let (floored, sign) =
        (model.floor.raise(reserve.stated, &reserve.parts), if step == Step::Opening { -1.0 } else { 1.0 });
    amounts[step as usize] = floored;
    amounts[Step::Interim as usize] += sign * (reserve.stated - reserve.exact);
    amounts[Step::Floor as usize] += sign * (floored - reserve.stated);
}

pub fn enter_roll(amounts: &mut Amounts, roll: &Roll) {
    for (kind, amount) in roll.paid.iter() {
        amounts[Step::of(kind) as usize] += amount;
    }
    amounts[Step::Earned as usize] += roll.earned;
    amounts[Step::Interest as usize] += roll.interest;
    amounts[Step::CostOfCover as usize] += roll.events;
    amounts[Step::Expenses as usize] += roll.beside_events;
    amounts[Step::Surrenders as usize] += roll.closing_moves;
}

/// Whether the steps before `closing` add up to it, within a billionth of the amounts involved.
pub fn adds_up(amounts: &Amounts, sum_assured: f64) -> bool {
    let (steps, closing) = amounts.split_at(Step::Closing as usize);
    let gap = (steps.iter().sum::<f64>() - closing[0]).abs();
    [sum_assured].iter().chain(amounts).any(|amount| gap <= 1e-9 * amount.abs())
}
