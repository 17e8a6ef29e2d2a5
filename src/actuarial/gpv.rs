//! The gross premium valuation's assumptions, and how they turn a policy into a month-by-month projection.

use foldhash::{HashMap, HashMapExt};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::by_year;
use super::calendar::Position;
use super::contract::Contract;
use super::curve::Curve;
use super::discounting::average_discount;
use super::frame::uniform_monthly_rate;
use super::method::Method;
use super::model::{Model, Shock};
use super::mortality::Mortality;
use super::plan::ClaimTiming;
use super::policy::Policy;
use super::projection::{Month, Projection};

/// The expenses of keeping a policy in force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RunningExpenses {
    /// A year, in money of the valuation date; a twelfth is paid at the start of each policy month.
    pub per_policy: f64,
    /// A share of each premium.
    pub of_premium: f64,
    /// Yearly growth of `per_policy` from the valuation date.
    pub inflation: f64,
}

/// What a policy that lapses is paid: a share of its reserve, never below zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SurrenderValue {
    pub method: Method,
    /// By policy year; the last goes on.
    pub share: Vec<f64>,
}

/// Margins for adverse deviation: 0.1 raises an assumption by a tenth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Margins {
    pub mortality: f64,
    pub lapse: f64,
    pub expenses: f64,
    /// Added to every discount rate.
    pub interest: f64,
}

/// How a year's deaths are spread over its months.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Deaths {
    #[default]
    Uniform,
    ConstantForce,
}

/// Whether the premium, commission and expenses due on the valuation date itself have been paid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum DueToday {
    #[default]
    Paid,
    Unpaid,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assumptions {
    pub discount: Curve,
    pub lapse: Vec<f64>,
    pub commission: Vec<f64>,
    pub expenses: RunningExpenses,
    pub surrender_value: Option<SurrenderValue>,
    pub margins: Margins,
    pub deaths: Deaths,
    pub due_on_valuation_date: DueToday,
    /// `None` keeps the product's.
    pub death_benefit_paid: Option<ClaimTiming>,
    /// `None` keeps the policy's basis.
    pub mortality: Option<Mortality>,
}

impl Assumptions {
    pub fn has_margins(&self) -> bool {
        self.margins != Margins::default()
    }

    pub fn with_margins(&self, shock: Shock) -> Shock {
        Shock {
            interest_shift: shock.interest_shift + self.margins.interest,
            mortality_multiplier: shock.mortality_multiplier * (1.0 + self.margins.mortality),
            lapse_multiplier: shock.lapse_multiplier * (1.0 + self.margins.lapse),
            expense_multiplier: shock.expense_multiplier * (1.0 + self.margins.expenses),
        }
    }

    pub fn mortality<'a>(&'a self, model: &'a Model, policy: &Policy) -> &'a Mortality {
        self.mortality.as_ref().unwrap_or(&model.basis(policy).mortality)
    }
}

/// What the policy has promised, per policy. It comes from the unshocked basis: no margin or shock changes it.
#[derive(Debug, Default)]
pub struct Terms {
    pub annual_premium: f64,
    first_month: u32,
    /// Paid for a lapse at the end of each month from `first_month`; the last goes on.
    surrender_values: Vec<f64>,
    /// Empty for level cover.
    falling_cover: Vec<f64>,
}

impl Terms {
    pub fn fill(&mut self, model: &Model, policy: &Policy, contract: &Contract, first_month: u32) {
        self.annual_premium = policy.annual_premium.unwrap_or_else(|| policy.sum_assured * contract.gross_premium());
        self.first_month = first_month;
        self.surrender_values.clear();
        if let Some(SurrenderValue { method, share }) =
            model.assumptions(policy).and_then(|set| set.surrender_value.as_ref())
        {
            let income = contract.income(*method);
            self.surrender_values.extend((first_month..contract.cover_months).map(|month| {
                let reserve = contract.reserve(&income, &contract.point(month + 1));
                by_year(share, month as usize / 12) * policy.sum_assured * reserve.max(0.0)
            }));
        }
        self.falling_cover.clear();
        if contract.product.plan.level_cover().is_none() {
            contract.product.loan.fill_cover(policy, &mut self.falling_cover);
        }
    }
}

/// What depends only on time, at one of a policy's month boundaries.
#[derive(Clone, Copy, Debug)]
struct Tick {
    discount: f64,
    /// Averaged over the month that starts here.
    average_discount: f64,
    inflation: f64,
}

/// One thread's working space for one shock.
pub struct Projector<'a> {
    model: &'a Model,
    /// For each set of assumptions: the shock with any margins, and the monthly lapse rate by policy year.
    shocked: Vec<(Shock, Vec<f64>)>,
    /// By set of assumptions and the share of the current month that has run, which takes few values.
    ticks: HashMap<(usize, u64), Vec<Tick>>,
    survival: Vec<f64>,
    months: Vec<Month>,
}

impl<'a> Projector<'a> {
    pub fn best_estimate(model: &'a Model, shock: Shock) -> Self {
        Self::new(model, |_| shock)
    }

    pub fn with_margins(model: &'a Model, shock: Shock) -> Self {
        Self::new(model, |assumptions| assumptions.with_margins(shock))
    }

    fn new(model: &'a Model, shock_of: impl Fn(&Assumptions) -> Shock) -> Self {
        let shocked = model.gpv.iter().map(|assumptions| {
            let shock = shock_of(assumptions);
            let monthly = |yearly: &f64| constant_monthly_rate((yearly * shock.lapse_multiplier).min(1.0));
            (shock, assumptions.lapse.iter().map(monthly).collect())
        });
        Self { model, shocked: shocked.collect(), ticks: HashMap::new(), survival: Vec::new(), months: Vec::new() }
    }

    /// Projects from the first month of `terms`, with time counted from `origin`.
    /// `None` if the mortality table has ended by then.
    pub fn project(&mut self, policy: &Policy, terms: &Terms, origin: Position) -> Option<Projection<'_>> {
        let product = self.model.product(policy);
        let assumptions = self.model.gpv.get(product.gpv)?;
        let (shock, lapse_rates) = &self.shocked[product.gpv];
        let (first, first_year) = (terms.first_month, terms.first_month as usize / 12);
        let mortality = assumptions.mortality(self.model, policy);
        mortality.joint_survival(policy, shock.mortality_multiplier, first_year, &mut self.survival);
        let end = 12 * (first_year + self.survival.len()) as u32;
        let (cover_months, premium_months) = policy.months_within(end);
        if first >= cover_months {
            return None;
        }

        let ticks = self.ticks.entry((product.gpv, origin.fraction.to_bits())).or_default();
        let skipped = (first as i32 - origin.months) as usize;
        // A claim may be paid up to a year after the cover ends.
        while ticks.len() < skipped + (cover_months - first) as usize + 12 {
            let time = ticks.len() as f64 - origin.fraction;
            let [discount, next] =
                [time, time + 1.0].map(|time| assumptions.discount.discount(time, shock.interest_shift));
            let inflation = (1.0 + assumptions.expenses.inflation).powf(time / 12.0);
            ticks.push(Tick { discount, average_discount: average_discount(discount, next), inflation });
        }
        let tick = |month: u32| &ticks[skipped + (month - first) as usize];

        let timing = assumptions.death_benefit_paid.unwrap_or(product.death_benefit_paid);
        let level_cover = product.plan.level_cover();
        let last_premium = policy.frequency.latest_due(premium_months - 1);
        let monthly_expense = assumptions.expenses.per_policy / 12.0 * shock.expense_multiplier;
        let premium_expense = assumptions.expenses.of_premium * shock.expense_multiplier;
        self.months.clear();
        for year in first_year..cover_months.div_ceil(12) as usize {
            let q = 1.0 - self.survival[year - first_year];
            let constant = (assumptions.deaths == Deaths::ConstantForce).then(|| constant_monthly_rate(q));
            let (lapse, commission) = (by_year(lapse_rates, year), by_year(&assumptions.commission, year));
            let months = first.max(12 * year as u32)..cover_months.min(12 * year as u32 + 12);
            self.months.extend(months.map(|month| {
                let paying = if month < premium_months { terms.annual_premium } else { 0.0 };
                let premium = paying * policy.frequency.share_due(month);
                let surrender = by_year(&terms.surrender_values, (month - first) as usize);
                let can_lapse = month + 1 < cover_months && (month < last_premium || surrender > 0.0);
                Month {
                    premium,
                    commission: commission * premium,
                    expense: monthly_expense * tick(month).inflation + premium_expense * premium,
                    discount: tick(month).discount,
                    death: constant.unwrap_or_else(|| uniform_monthly_rate(q, month)),
                    claim: policy.sum_assured * level_cover.unwrap_or_else(|| terms.falling_cover[month as usize]),
                    claim_discount: match timing {
                        ClaimTiming::Immediately => tick(month).average_discount,
                        _ => tick(timing.paid_at(month)).discount,
                    },
                    lapse: if can_lapse { lapse } else { 0.0 },
                    surrender,
                    survivor_value: 0.0,
                }
            }));
        }
        let maturity = policy.sum_assured * product.plan.maturity(cover_months < end);
        let maturity_discount = tick(cover_months).discount;
        Projection::accumulate(&mut self.months, maturity * maturity_discount);
        let (months, interest_shift) = (&self.months[..], shock.interest_shift);
        Some(Projection { assumptions, interest_shift, timing, origin, first, months, maturity, maturity_discount })
    }
}

fn constant_monthly_rate(yearly_rate: f64) -> f64 {
    1.0 - (1.0 - yearly_rate).powf(1.0 / 12.0)
}
