//! A policy on its basis: the value of its benefits, and its premiums.

use super::chain::Chain;
use super::discount::Discount;
use super::method::{AtIssue, Method, WholeLife};
use super::model::Model;
use super::recursion::{ByState, Payments, Recursion};
use super::risks::Risks;
use super::unvalued::Unvalued;
use crate::basis::shock::Shock;
use crate::limits::LARGEST_AMOUNT;
use crate::product::layout::Premium;
use crate::product::offered::Product;
use crate::product::policy::{Frequency, Policy};
use crate::product::sheet::{ACTIVE, Decrement, Sheet, Span, State};

/// All that the sheet pays, but for surrenders.
struct Benefits<'a>(&'a Sheet);

impl Payments for Benefits<'_> {
    fn at_start(&self, state: usize, month: usize) -> f64 {
        self.0.states[state].income[month]
    }
}

/// Payments at the start of a month, and nothing else.
struct Annuity<F>(F);

impl<F: Fn(usize, usize) -> f64> Payments for Annuity<F> {
    const HAS_BENEFITS: bool = false;

    fn at_start(&self, state: usize, month: usize) -> f64 {
        self.0(state, month)
    }
}

impl Recursion {
    fn on_basis(sheet: Sheet, risks: &Risks) -> Result<Self, Unvalued> {
        let (interest, timing) =
            (&risks.model.basis(risks.policy).interest, risks.model.product(risks.policy).death_benefit_paid);
        let discount = Discount::of_basis(interest, risks.shock.interest_shift, timing, sheet.span.rows);
        Ok(Self { chain: Chain::new(&sheet, risks)?, sheet, discount })
    }

    pub fn benefits(&self) -> ByState {
        self.work_back(&Benefits(&self.sheet))
    }

    /// 1 a year, in the policy's instalments before month `until`.
    pub fn instalments(&self, until: usize) -> ByState {
        self.work_back(&Annuity(|state, month| if month < until { self.sheet.share_paid(state, month) } else { 0.0 }))
    }

    /// `D(j)`: the value at issue of 1 paid at month `j` to a policy that has stayed in `active`.
    pub fn discounted_survivors(&self) -> Vec<f64> {
        let mut survivors = vec![1.0];
        for month in 0..self.sheet.span.rows {
            survivors.push(survivors[month] * self.chain.month(ACTIVE, month).to[ACTIVE]);
        }
        survivors.iter().zip(&self.discount.v).map(|(l, v)| l * v).collect()
    }
}

/// The premium that equals the gross premium of the benefits that it leads to. The last one tried is the one returned.
pub fn settle(mut gross_premium_at: impl FnMut(f64) -> Result<f64, Unvalued>) -> Result<f64, Unvalued> {
    let first = gross_premium_at(0.0)?;
    let (mut before, mut gap_before, mut premium, mut has_overshot) = (0.0, first, first, false);
    // The secant method.
    for _ in 0..100 {
        let gap = gross_premium_at(premium)? - premium;
        if premium > 0.0 && gap.abs() <= 1e-13 * premium {
            return Ok(premium);
        }
        has_overshot |= premium > 0.0 && gap < 0.0;
        (before, gap_before, premium) = (premium, gap, premium - gap * (premium - before) / (gap - gap_before));
        if !premium.is_finite() || premium.abs() > LARGEST_AMOUNT {
            break;
        }
    }
    if has_overshot && first > 0.0 {
        settle_by_halving(first, gross_premium_at)
    } else {
        Err(Unvalued::UnsettledPremium)
    }
}

/// For benefits that move in steps, as rounded ones do. The secant method can jump between two steps for ever.
fn settle_by_halving(
    first: f64,
    mut gross_premium_at: impl FnMut(f64) -> Result<f64, Unvalued>,
) -> Result<f64, Unvalued> {
    /// Where a step skips the answer, the premium may be this share of itself above what the benefits need.
    const LARGEST_STEP: f64 = 1e-3;
    let (mut too_low, mut enough) = (0.0, first);
    while gross_premium_at(enough)? > enough {
        (too_low, enough) = (enough, 2.0 * enough);
        if enough > LARGEST_AMOUNT {
            return Err(Unvalued::UnsettledPremium);
        }
    }
    for _ in 0..50 {
        let middle = too_low.midpoint(enough);
        *if gross_premium_at(middle)? > middle { &mut too_low } else { &mut enough } = middle;
    }
    if enough - gross_premium_at(enough)? <= LARGEST_STEP * enough {
        Ok(enough)
    } else {
        Err(Unvalued::UnsettledPremium)
    }
}

#[derive(Clone)]
pub struct Contract<'a> {
    pub risks: Risks<'a>,
    pub recursion: Recursion,
    /// The yearly premium that the policy pays. No shock changes it.
    pub charged_premium: f64,
    benefits: ByState,
    instalments: ByState,
    whole_life: WholeLife,
}

impl<'a> Contract<'a> {
    /// For a policy whose ages and term are on the table.
    pub fn new(model: &'a Model, policy: &'a Policy) -> Result<Self, Unvalued> {
        let risks = Risks::of_basis(model, policy, Shock::default());
        let (product, span) = (model.product(policy), risks.span());
        let at = |premium: Premium| Self::of_sheet(product.sheet(policy, span, premium)?, risks);
        let gross_premium_at = |premium: f64| Ok(at(Premium::Tried(premium))?.gross_premium());
        let charged_premium = match policy.annual_premium {
            Some(given) => given,
            None if product.design.as_ref().is_some_and(|design| design.benefits_follow_the_premium()) => {
                settle(gross_premium_at)?
            }
            None => gross_premium_at(0.0)?,
        };
        Self { charged_premium, ..at(Premium::Charged(charged_premium))? }.for_its_methods()
    }

    /// The same policy, charged the same premium, on a shocked basis.
    pub fn under(&self, shock: Shock) -> Result<Self, Unvalued> {
        let risks = Risks { shock, ..self.risks };
        Self { charged_premium: self.charged_premium, ..Self::of_sheet(self.sheet_on(&risks)?, risks)? }
            .for_its_methods()
    }

    fn of_sheet(sheet: Sheet, risks: Risks<'a>) -> Result<Self, Unvalued> {
        let recursion = Recursion::on_basis(sheet, &risks)?;
        let (benefits, instalments) = (recursion.benefits(), recursion.instalments(usize::MAX));
        if instalments[ACTIVE][0] == 0.0 {
            return Err(Unvalued::NoPremiums);
        }
        Ok(Self { risks, recursion, charged_premium: 0.0, benefits, instalments, whole_life: WholeLife::default() })
    }

    pub fn sheet(&self) -> &Sheet {
        &self.recursion.sheet
    }

    /// The sheet for other rates.
    pub fn sheet_on(&self, risks: &Risks) -> Result<Sheet, Unvalued> {
        let (own, span) = (self.sheet().span, self.sheet().span_on(risks.span()));
        let premium = Premium::Charged(self.charged_premium);
        Ok(if span == own { self.sheet().clone() } else { self.product().sheet(self.risks.policy, span, premium)? })
    }

    /// Whole life cover for the same sum assured, lives, basis, instalments and claim timing. If the product names each
    /// life's death, it is on the first life.
    pub fn whole_life_cover(&self) -> Result<Recursion, Unvalued> {
        let Risks { policy, model, .. } = self.risks;
        let death =
            if model.product(policy).named_deaths().is_empty() { Decrement::Death } else { Decrement::DeathOf(0) };
        let rates = self.risks.yearly(&death, crate::basis::mortality::YEARS)?;
        let rows = 12 * (1 + rates.iter().take_while(|&&q| q < 1.0).count());
        let mut state = State::insured(vec![policy.sum_assured; rows], 0.0);
        state.events[0].decrement = death;
        let span = Span { cover_months: rows, premium_months: rows, rows, can_be_survived: false };
        let frequency = if policy.frequency == Frequency::Single { Frequency::Yearly } else { policy.frequency };
        Recursion::on_basis(Sheet { span, frequency, states: vec![state] }, &self.risks)
    }

    /// Works out what the modified methods need, and refuses a policy that Zillmer's cannot value.
    fn for_its_methods(mut self) -> Result<Self, Unvalued> {
        let methods = self.risks.model.methods_needed(self.risks.policy);
        if methods.contains(&Method::Zillmer) && !Method::Zillmer.income(&self).rate(0).is_finite() {
            return Err(Unvalued::NoZillmerPremiums);
        }
        if methods.into_iter().any(Method::is_modified) {
            let cover = self.whole_life_cover()?;
            let (claims, a_year_on) = (&cover.benefits()[ACTIVE], cover.discounted_survivors()[12]);
            let later_instalments = |until: usize| a_year_on * cover.instalments(until)[ACTIVE][12];
            let (later_claims, first_year) = (a_year_on * claims[12], cover.instalments(12)[ACTIVE][0]);
            self.whole_life = WholeLife::new(
                claims[0] - later_claims,
                later_claims,
                first_year,
                later_instalments(240),
                later_instalments(usize::MAX),
            );
        }
        Ok(self)
    }
}

impl AtIssue for Contract<'_> {
    fn product(&self) -> &Product {
        self.risks.model.product(self.risks.policy)
    }

    fn sum_assured(&self) -> f64 {
        self.risks.policy.sum_assured
    }

    fn premium_months(&self) -> u32 {
        self.sheet().span.premium_months.min(self.sheet().span.rows) as u32
    }

    fn benefits(&self) -> f64 {
        self.benefits[ACTIVE][0]
    }

    fn net_premium(&self) -> f64 {
        self.benefits[ACTIVE][0] / self.instalments[ACTIVE][0]
    }

    fn annuity(&self, until: u32) -> f64 {
        self.recursion.instalments(until as usize)[ACTIVE][0]
    }

    fn maintenance_annuity(&self) -> f64 {
        self.recursion.work_back(&Annuity(|_, month| self.sheet().frequency.share_due(month as u32)))[ACTIVE][0]
    }

    fn renewal_premium(&self) -> Option<f64> {
        let instalments = self.instalments[ACTIVE].get(12).filter(|&&value| value > 0.0)?;
        Some(self.benefits[ACTIVE][12] / instalments)
    }

    fn whole_life(&self) -> WholeLife {
        self.whole_life
    }
}
