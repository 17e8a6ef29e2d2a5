//! The gross premium valuation's assumptions.

use chrono::NaiveDate;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::method::Method;
use crate::basis::curve::Curve;
use crate::basis::mortality::Mortality;
use crate::basis::shock::{Margins, Shock};
use crate::number::Number;
use crate::product::assumed::{Assumed, Assumption};
use crate::product::plan::ClaimTiming;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RunningExpenses {
    pub initial: Assumed,
    pub per_policy: Assumed,
    pub of_premium: Assumed,
    pub per_claim: Assumed,
    /// Yearly growth of `per_policy` and `per_claim`: from `as_of`, or else from the valuation date.
    pub inflation: f64,
    pub as_of: Option<NaiveDate>,
}

/// What a policy that lapses is paid: a share of its reserve, never below zero.
#[derive(Clone, Debug, PartialEq)]
pub struct SurrenderValue {
    pub method: Method,
    pub share: Assumed,
}

/// How a year's deaths are spread over its months.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[cfg_attr(test, schemars(rename = "Deaths"))]
pub enum Fractions {
    #[default]
    Uniform,
    ConstantForce,
}

impl Fractions {
    /// What [`Self::in_month`] needs of a yearly rate.
    #[inline(always)]
    pub fn of_a_year<N: Number>(self, q: N) -> N {
        match self {
            Self::Uniform => q,
            Self::ConstantForce => q.map(|q| constant_monthly_rate(1.0 - q)),
        }
    }

    /// The chance of an event in a month, for those exposed at its start.
    #[inline(always)]
    pub fn in_month<N: Number>(self, of_the_year: N, month: usize) -> N {
        match self {
            Self::Uniform => of_the_year / (N::all(12.0) - of_the_year * N::month(month % 12)),
            Self::ConstantForce => of_the_year,
        }
    }

    /// Its chance between two points of that month, for those exposed at the first.
    #[inline(always)]
    pub fn between<N: Number>(self, monthly: N, from: N, to: N) -> N {
        let (part, survival) = (to - from, N::ONE - monthly);
        let chance = match self {
            Self::Uniform => part * monthly / (N::ONE - from * monthly),
            Self::ConstantForce => N::ONE - survival.raised_to(part),
        };
        part.is(N::ONE).pick(monthly, chance)
    }

    /// What a reserve allows for in the rest of the month. With uniform deaths that is pro rata, as it is in the exact
    /// net premium reserve.
    #[inline(always)]
    pub fn left<N: Number>(self, monthly: N, fraction: N) -> N {
        match self {
            Self::Uniform => (N::ONE - fraction) * monthly,
            Self::ConstantForce => self.between(monthly, fraction, N::ONE),
        }
    }
}

pub fn constant_monthly_rate(yearly_survival: f64) -> f64 {
    1.0 - yearly_survival.powf(1.0 / 12.0)
}

/// When a policy may lapse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Lapses {
    /// While a premium is still to fall due, or it has a surrender value.
    #[default]
    WhilePaying,
    /// Regardless while it is in `active`, as a loan is repaid early.
    Always,
    /// Regardless, in each state.
    InEveryState,
}

/// Whether the premium, commission and expenses due on the valuation date itself have been paid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum DueToday {
    #[default]
    Paid,
    Unpaid,
}

#[derive(Clone, Debug, Default)]
pub struct Assumptions {
    /// It has no point if the pipeline gives none for this set.
    pub discount: Curve,
    pub lapse: Assumed,
    pub extra_lapse: Assumed,
    pub commission: Assumed,
    pub expenses: RunningExpenses,
    pub surrender_value: Option<SurrenderValue>,
    pub margins: Margins,
    pub deaths: Fractions,
    pub due_on_valuation_date: DueToday,
    /// `None` keeps the product's.
    pub death_benefit_paid: Option<ClaimTiming>,
    /// `None` keeps the policy's basis.
    pub mortality: Option<Mortality>,
    /// These three replace the basis's, name by name.
    pub causes: IndexMap<String, Mortality>,
    pub incidence: IndexMap<String, Mortality>,
    pub frequencies: IndexMap<String, Mortality>,
    pub lapses: Lapses,
}

impl Assumptions {
    pub fn amount(&self, assumption: Assumption) -> &Assumed {
        match assumption {
            Assumption::Lapse => &self.lapse,
            Assumption::ExtraLapse => &self.extra_lapse,
            Assumption::Commission => &self.commission,
            Assumption::Initial => &self.expenses.initial,
            Assumption::PerPolicy => &self.expenses.per_policy,
            Assumption::OfPremium => &self.expenses.of_premium,
            Assumption::PerClaim => &self.expenses.per_claim,
            Assumption::SurrenderShare => {
                self.surrender_value.as_ref().map_or(&Assumed::Number(0.0), |value| &value.share)
            }
        }
    }

    pub fn event_tables(&self) -> [&IndexMap<String, Mortality>; 3] {
        [&self.causes, &self.incidence, &self.frequencies]
    }

    /// In a scenario, which may have its own.
    pub fn has_margins(&self, shock: Shock) -> bool {
        shock.margins.unwrap_or(self.margins) != Margins::default()
    }

    pub fn with_margins(&self, shock: Shock) -> Shock {
        let margins = shock.margins.unwrap_or(self.margins);
        Shock {
            interest_shift: shock.interest_shift + margins.interest,
            mortality_multiplier: shock.mortality_multiplier * (1.0 + margins.mortality),
            incidence_multiplier: shock.incidence_multiplier * (1.0 + margins.incidence),
            lapse_multiplier: shock.lapse_multiplier * (1.0 + margins.lapse),
            expense_multiplier: shock.expense_multiplier * (1.0 + margins.expenses),
            ..shock
        }
    }
}
