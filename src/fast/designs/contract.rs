//! The contract of `actuarial/contract.rs`: a policy's sheet on a basis, and its premium.

use foldhash::HashMap;

use super::sheets::Sheets;
use super::step::Reach;
use super::streams::{BENEFITS, Discounts, INSTALMENTS, MAINTENANCE, Streams};
use crate::actuarial::contract::settle;
use crate::actuarial::method::{AtIssue, Method, WholeLife};
use crate::actuarial::model::Model;
use crate::actuarial::unvalued::{Owner, Unvalued};
use crate::basis::shock::Shock;
use crate::fast::chain::Chain;
use crate::fast::lanes::Lanes;
use crate::fast::plans::pricer::{Pricer, Scenario};
use crate::fast::recursion::Recursion;
use crate::fast::values::Values;
use crate::product::layout::Premium;
use crate::product::offered::Product;
use crate::product::policy::Policy;
use crate::product::sheet::{ACTIVE, Decrement, Sheet, Span};

/// One thread's working space for the net premium bases under one shock. It holds the latest policy's values.
pub struct NetBasis<'a> {
    model: &'a Model,
    shock: Shock,
    chain: Chain<'a>,
    /// By basis and claim timing.
    discounts: HashMap<(u32, u8), Discounts>,
    values: Values,
    whole_life: WholeLife,
    /// Has the whole life premiums.
    pricer: Pricer<'a>,
}

pub struct Contract<'c> {
    pub product: &'c Product,
    pub policy: &'c Policy,
    pub recursion: Recursion<'c>,
    pub streams: Streams<'c>,
    pub values: &'c Values,
    whole_life: WholeLife,
}

impl<'a> NetBasis<'a> {
    pub fn new(scenario: &'a Scenario<'a>) -> Self {
        let (&Scenario { model, shock, .. }, (discounts, values, whole_life)) = (scenario, Default::default());
        Self {
            model,
            shock,
            chain: Chain::new(model, Owner::Basis),
            discounts,
            values,
            whole_life,
            pricer: Pricer::new(scenario),
        }
    }

    /// The latest policy's, whose sheet this is.
    pub fn contract<'c>(&'c self, policy: &'c Policy, sheet: &'c Sheet) -> Contract<'c> {
        let product = self.model.product(policy);
        let streams = Streams::new(product, sheet, &self.discounts[&(policy.basis, product.death_benefit_paid as u8)]);
        let recursion = Recursion { sheet, chain: &self.chain };
        Contract { product, policy, recursion, streams, values: &self.values, whole_life: self.whole_life }
    }

    fn start(&mut self, policy: &Policy) -> Option<Span> {
        self.chain.start(policy, Lanes::all(self.shock.mortality_multiplier), 0)?;
        self.chain.is_on_table(policy).then(|| self.chain.span(policy, 0)).filter(|span| span.rows > 0)
    }

    fn work_back(&mut self, policy: &Policy, sheet: &Sheet) -> Option<()> {
        self.chain.complete(policy, sheet, Lanes::all(self.shock.incidence_multiplier))?;
        let (product, interest) = (self.model.product(policy), &self.model.basis(policy).interest);
        let discounts = self
            .discounts
            .entry((policy.basis, product.death_benefit_paid as u8))
            .or_insert_with(|| Discounts::new(interest, self.shock.interest_shift, product.death_benefit_paid));
        Recursion { sheet, chain: &self.chain }
            .work_back_on_one_basis(&Streams::new(product, sheet, discounts), &mut self.values);
        (self.values.at(ACTIVE, 0)[INSTALMENTS] > 0.0).then_some(())
    }

    /// Works out what the modified methods need, and gives up on a policy that some method cannot value here.
    fn prepare_methods(&mut self, policy: &Policy, sheet: &Sheet) -> Option<()> {
        let of_surrenders = self.model.assumptions(policy).and_then(|own| Some(own.surrender_value.as_ref()?.method));
        let methods = || self.model.methods.iter().copied().chain(of_surrenders);
        if methods().any(Method::is_modified) {
            let is_joint = self.chain.moves().decrements.iter().any(|(decrement, _)| *decrement == Decrement::Death);
            let lives = if is_joint { policy.lives } else { [policy.lives[0], None, None] };
            self.whole_life = self.pricer.whole_life(&Policy { lives, cells: None, ..*policy });
        }
        // Dividing by a small `D` magnifies rounding ten thousand times. Where the benefits are worth many sums assured,
        // as a pension's are, only the same order of operations gives the plain engine's figures.
        if methods().any(Method::runs_forwards) && self.contract(policy, sheet).benefits() > 2.0 * policy.sum_assured {
            return None;
        }
        let has_zillmer = methods().any(|method| method == Method::Zillmer);
        (!has_zillmer || Method::Zillmer.income(&self.contract(policy, sheet)).rate(0).is_finite()).then_some(())
    }

    /// Finds the premium of a policy that is in force at `month`, and leaves its own sheet in `sheets`.
    pub fn price(&mut self, policy: &Policy, month: Option<i32>, sheets: &mut Sheets) -> Option<()> {
        let (span, mut changed) = (self.start(policy)?, Reach::Policy);
        let (follows_the_premium, is_solved) = (sheets.follows_the_premium, sheets.benefits_follow_the_premium);
        let mut gross_premium_at = |premium: Premium| {
            let sheet = sheets.lay_out_own(policy, span, premium, std::mem::replace(&mut changed, Reach::Premium))?;
            self.work_back(policy, sheet)?;
            Some(self.contract(policy, sheet).gross_premium())
        };
        sheets.charged_premium = match policy.annual_premium {
            Some(given) => gross_premium_at(Premium::Charged(given)).and(Some(given))?,
            None if is_solved => {
                let premium =
                    settle(|premium| gross_premium_at(Premium::Tried(premium)).ok_or(Unvalued::UnsettledPremium))
                        .ok()?;
                // The last trial was at this premium, so its values stand.
                sheets.lay_out_own(policy, span, Premium::Charged(premium), Reach::Premium).and(Some(premium))?
            }
            None if follows_the_premium => {
                let premium = gross_premium_at(Premium::Tried(0.0))?;
                sheets.lay_out_own(policy, span, Premium::Charged(premium), Reach::Premium).and(Some(premium))?
            }
            None => gross_premium_at(Premium::Charged(0.0))?,
        };
        let state = usize::from(policy.state);
        let is_in_force = |month: i32| {
            (0..sheets.own.states[state].until as i32).contains(&month)
                && (f64::from(month) < self.chain.end_of_lives()[0]
                    || self.model.product(policy).outlasts_its_lives(state))
        };
        month.is_none_or(is_in_force).then_some(())?;
        self.prepare_methods(policy, &sheets.own)
    }

    /// The policy whose sheet is in `sheets`, charged the same premium, on this shocked basis.
    pub fn revalue<'c>(&'c mut self, policy: &'c Policy, sheets: &'c mut Sheets) -> Option<Contract<'c>> {
        let sheet = sheets.sheet_on(policy, self.start(policy)?)?;
        self.work_back(policy, sheet)?;
        self.prepare_methods(policy, sheet)?;
        Some(self.contract(policy, sheet))
    }
}

impl Contract<'_> {
    fn at_issue(&self, lane: usize) -> f64 {
        self.values.at(ACTIVE, 0)[lane]
    }
}

impl AtIssue for Contract<'_> {
    fn product(&self) -> &Product {
        self.product
    }

    fn sum_assured(&self) -> f64 {
        self.policy.sum_assured
    }

    fn premium_months(&self) -> u32 {
        let span = self.recursion.sheet.span;
        span.premium_months.min(span.rows) as u32
    }

    fn benefits(&self) -> f64 {
        self.at_issue(BENEFITS)
    }

    fn net_premium(&self) -> f64 {
        self.at_issue(BENEFITS) / self.at_issue(INSTALMENTS)
    }

    fn annuity(&self, until: u32) -> f64 {
        self.at_issue(self.streams.lane_until(until))
    }

    fn maintenance_annuity(&self) -> f64 {
        self.at_issue(MAINTENANCE)
    }

    fn renewal_premium(&self) -> Option<f64> {
        let a_year_on = (self.recursion.sheet.span.rows > 12).then(|| self.values.at(ACTIVE, 12))?;
        (a_year_on[INSTALMENTS] > 0.0).then(|| a_year_on[BENEFITS] / a_year_on[INSTALMENTS])
    }

    fn whole_life(&self) -> WholeLife {
        self.whole_life.times(self.policy.sum_assured)
    }
}
