//! Turns a policy and its gross premium assumptions into a month-by-month [`Projection`].
//!
//! Columns are filled a policy year at a time, twelve months to a block, which the compiler unrolls and vectorises.

use foldhash::{HashMap, HashMapExt};

use super::by_year;
use super::calendar::Position;
use super::contract::Contract;
use super::discounting::{YEARS, average_discount};
use super::frame::uniform_monthly_rate;
use super::gpv::{Assumptions, Deaths, SurrenderValue};
use super::model::{Model, Shock};
use super::plan::ClaimTiming;
use super::policy::Policy;
use super::projection::{Columns, Projection};

/// Ratings make more distinct death rates than are worth remembering.
const KEPT_RATES: usize = 1 << 14;

/// Twelve values for each policy year, from the one that a projection starts in.
#[derive(Debug, Default)]
struct Blocks(Vec<[f64; 12]>);

impl Blocks {
    #[inline(always)]
    fn fill(&mut self, years: impl Iterator<Item = [f64; 12]>) -> &mut [f64] {
        self.0.clear();
        self.0.extend(years);
        self.0.as_flattened_mut()
    }
}

#[inline(always)]
fn block(value: impl Fn(u32) -> f64) -> [f64; 12] {
    let mut months = [0.0; 12];
    (0..).zip(&mut months).for_each(|(month, slot)| *slot = value(month));
    months
}

/// What the policy has promised, per policy. It comes from the unshocked basis: no margin or shock changes it.
#[derive(Debug, Default)]
pub struct Terms {
    pub annual_premium: f64,
    first_month: u32,
    premium: Blocks,
    commission: Blocks,
    claim: Blocks,
    surrender: Blocks,
    loan: Vec<f64>,
}

impl Terms {
    /// Does nothing for a model without `gpv`.
    pub fn fill(&mut self, model: &Model, policy: &Policy, contract: &Contract, first_month: u32) {
        let Some(assumptions) = model.assumptions(policy) else { return };
        self.annual_premium = policy.annual_premium.unwrap_or_else(|| policy.sum_assured * contract.gross_premium());
        self.first_month = first_month;
        let (cover_months, premium_months) =
            policy.months_within(12 * assumptions.mortality(model, policy).years(policy) as u32);
        let years = first_month as usize / 12..cover_months.div_ceil(12) as usize;
        let start = 12 * years.start;

        let instalments = block(|month| self.annual_premium * policy.frequency.share_due(month));
        let premiums = self.premium.fill(years.clone().map(|_| instalments));
        premiums.get_mut((premium_months as usize).saturating_sub(start)..).unwrap_or(&mut []).fill(0.0);
        let shares = years.clone().map(|year| by_year(&assumptions.commission, year));
        self.commission.fill(
            self.premium.0.iter().zip(shares).map(|(premiums, share)| block(|month| share * premiums[month as usize])),
        );

        let level_cover = contract.product.plan.level_cover();
        let claims = self.claim.fill(years.clone().map(|_| [policy.sum_assured * level_cover.unwrap_or(0.0); 12]));
        if level_cover.is_none() {
            contract.product.loan.fill_cover(policy, &mut self.loan);
            claims
                .iter_mut()
                .zip(self.loan.iter().skip(start))
                .for_each(|(claim, share)| *claim = policy.sum_assured * share);
        }

        let surrenders = self.surrender.fill(years.map(|_| [0.0; 12]));
        if let Some(SurrenderValue { method, share }) = &assumptions.surrender_value {
            let income = contract.income(*method);
            for (month, surrender) in (start as u32..cover_months).zip(surrenders).skip(first_month as usize - start) {
                // The basis's table may end before the one that `gpv` uses; its last value then goes on.
                let month = month.min(contract.cover_months - 1);
                let reserve = contract.reserve(&income, &contract.point(month + 1));
                *surrender = by_year(share, month as usize / 12) * policy.sum_assured * reserve.max(0.0);
            }
        }
    }
}

/// What depends only on time, at each of a policy's month boundaries from the origin's month on.
#[derive(Debug, Default)]
struct Timeline {
    discount: Vec<f64>,
    /// Averaged over the month that starts there.
    average_discount: Vec<f64>,
    monthly_expense: Vec<f64>,
}

impl Timeline {
    fn extend_to(&mut self, months: usize, fraction: f64, assumptions: &Assumptions, shock: &Shock) {
        for month in self.discount.len()..months {
            let (time, expenses) = (month as f64 - fraction, assumptions.expenses);
            let [discount, next] =
                [time, time + 1.0].map(|time| assumptions.discount.discount(time, shock.interest_shift));
            self.discount.push(discount);
            self.average_discount.push(average_discount(discount, next));
            self.monthly_expense.push(
                expenses.per_policy / 12.0 * shock.expense_multiplier * (1.0 + expenses.inflation).powf(time / 12.0),
            );
        }
    }
}

/// One thread's working space for one shock.
pub struct Projector<'a> {
    model: &'a Model,
    /// For each set of assumptions: the shock with any margins, and the monthly lapse rate by policy year.
    shocked: Vec<(Shock, Vec<f64>)>,
    /// By set of assumptions and the share of the current month that has run, which takes few values.
    timelines: HashMap<(usize, u64), Timeline>,
    /// Monthly death rates at a constant force, by the yearly chance of survival.
    constant_rates: HashMap<u64, f64>,
    survival: Vec<f64>,
    death: Blocks,
    lapse: Blocks,
    expense: Vec<f64>,
    claim_discount: Vec<f64>,
    survivor_value: Vec<f64>,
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
            let monthly = |yearly: &f64| constant_monthly_rate(1.0 - (yearly * shock.lapse_multiplier).min(1.0));
            (shock, assumptions.lapse.iter().map(monthly).collect())
        });
        let (survival, death, lapse, expense, claim_discount, survivor_value) = Default::default();
        let (shocked, timelines, constant_rates) = (shocked.collect(), HashMap::new(), HashMap::new());
        Self {
            model,
            shocked,
            timelines,
            constant_rates,
            survival,
            death,
            lapse,
            expense,
            claim_discount,
            survivor_value,
        }
    }

    /// Projects from the first month of `terms`, with time counted from `origin`.
    /// `None` if the mortality table has ended by then.
    pub fn project<'p>(&'p mut self, policy: &Policy, terms: &'p Terms, origin: Position) -> Option<Projection<'p>> {
        let product = self.model.product(policy);
        let assumptions = self.model.gpv.get(product.gpv)?;
        let (shock, lapse_rates) = &self.shocked[product.gpv];
        let (first, first_year) = (terms.first_month, terms.first_month as usize / 12);
        let years = first_year..policy.term_months.map_or(YEARS, |months| months.div_ceil(12) as usize);
        assumptions.mortality(self.model, policy).joint_survival(
            policy,
            shock.mortality_multiplier,
            years,
            &mut self.survival,
        );
        let horizon = 12 * (first_year + self.survival.len()) as u32;
        let (end, premium_months) = policy.months_within(horizon);
        let count = end.checked_sub(first).filter(|&count| count > 0)? as usize;
        let within = first as usize % 12..first as usize % 12 + count;
        let column = |blocks: &'p Blocks| &blocks.0.as_flattened()[within.clone()];
        let (premium, surrender) = (column(&terms.premium), column(&terms.surrender));

        if self.constant_rates.len() > KEPT_RATES {
            self.constant_rates.clear();
        }
        self.death.fill(self.survival.iter().map(|&alive| match assumptions.deaths {
            Deaths::Uniform => block(|month| uniform_monthly_rate(1.0 - alive, month)),
            Deaths::ConstantForce => {
                [*self.constant_rates.entry(alive.to_bits()).or_insert_with(|| constant_monthly_rate(alive)); 12]
            }
        }));
        let lapses = self.lapse.fill((first_year..horizon as usize / 12).map(|year| [by_year(lapse_rates, year); 12]));
        let lapses = &mut lapses[within.clone()];
        // Once no premium is left to fall due, only a surrender value is a reason to lapse. At the end, none is.
        let paying = policy.frequency.latest_due(premium_months - 1).saturating_sub(first) as usize;
        lapses
            .iter_mut()
            .zip(surrender)
            .skip(paying)
            .for_each(|(lapse, &value)| *lapse = if value > 0.0 { *lapse } else { 0.0 });
        lapses[count - 1] = 0.0;

        let timeline = self.timelines.entry((product.gpv, origin.fraction.to_bits())).or_default();
        let skipped = (first as i32 - origin.months) as usize;
        // A claim may be paid up to a year after the cover ends.
        timeline.extend_to(skipped + count + 12, origin.fraction, assumptions, shock);
        let (discount, of_premium) =
            (&timeline.discount[skipped..], assumptions.expenses.of_premium * shock.expense_multiplier);
        self.expense.clear();
        self.expense.extend(
            timeline.monthly_expense[skipped..]
                .iter()
                .zip(premium)
                .map(|(fixed, premium)| fixed + of_premium * premium),
        );
        let timing = assumptions.death_benefit_paid.unwrap_or(product.death_benefit_paid);
        let claim_discount = match timing {
            ClaimTiming::Immediately => &timeline.average_discount[skipped..],
            ClaimTiming::StartOfMonth => discount,
            ClaimTiming::EndOfMonth => &discount[1..],
            _ => {
                self.claim_discount.clear();
                while let month = first + self.claim_discount.len() as u32
                    && month < end
                {
                    let paid = (timing.paid_at(month) - first) as usize;
                    self.claim_discount.resize(paid, discount[paid]);
                }
                &self.claim_discount
            }
        };

        let columns = Columns {
            premium,
            commission: column(&terms.commission),
            expense: &self.expense,
            discount: &discount[..=count],
            death: column(&self.death),
            claim: column(&terms.claim),
            claim_discount: &claim_discount[..count],
            lapse: column(&self.lapse),
            surrender,
        };
        let can_be_survived = end < horizon || self.survival.last() != Some(&0.0);
        let maturity = policy.sum_assured * product.plan.maturity(can_be_survived);
        columns.accumulate(maturity, &mut self.survivor_value);
        let (interest_shift, survivor_value) = (shock.interest_shift, &self.survivor_value[..]);
        Some(Projection { assumptions, interest_shift, timing, origin, first, columns, survivor_value, maturity })
    }
}

fn constant_monthly_rate(yearly_survival: f64) -> f64 {
    1.0 - yearly_survival.powf(1.0 / 12.0)
}
