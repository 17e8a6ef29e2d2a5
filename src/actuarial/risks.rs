//! The yearly rates that one policy meets, and how long they let its cover last.

use std::ops::Range;

use super::assumptions::Fractions;
use super::model::Model;
use super::unvalued::{Owner, Unvalued};
use crate::basis::calendar::Position;
use crate::basis::mortality::{ByLifeAndYear, Life, Mortality, OLDEST_AGE, YEARS};
use crate::basis::shock::Shock;
use crate::product::definition::Product;
use crate::product::policy::Policy;
use crate::product::promises::{Decrement, Span};

#[derive(Clone, Copy)]
pub struct Risks<'a> {
    pub model: &'a Model,
    pub policy: &'a Policy,
    pub owner: Owner,
    pub shock: Shock,
    /// Rates are wanted from this month on, for a policy that is known to be in force then.
    pub first_month: usize,
}

impl<'a> Risks<'a> {
    pub fn of_basis(model: &'a Model, policy: &'a Policy) -> Self {
        Self { model, policy, owner: Owner::Basis, shock: Shock::default(), first_month: 0 }
    }

    pub fn of_gpv(model: &'a Model, policy: &'a Policy, shock: Shock, first_month: usize) -> Self {
        Self { model, policy, owner: Owner::Gpv, shock, first_month }
    }

    pub fn product(&self) -> &'a Product {
        self.model.product(self.policy)
    }

    pub fn mortality(&self) -> &'a Mortality {
        match self.owner {
            Owner::Basis => &self.model.basis(self.policy).mortality,
            Owner::Gpv => self.model.gpv_mortality(self.policy),
        }
    }

    /// How a year's events are spread over its months.
    pub fn fractions(&self) -> Fractions {
        let assumptions = self.model.assumptions(self.policy).filter(|_| self.owner == Owner::Gpv);
        assumptions.map_or(Fractions::Uniform, |assumptions| assumptions.deaths)
    }

    /// The product's, in the order in which they act.
    pub fn decrements(&self) -> Vec<&'a Decrement> {
        let mut decrements: Vec<_> = self.product().formulas().decrements().collect();
        decrements.sort_by_key(|decrement| self.model.place_in_month(self.policy, decrement));
        decrements.dedup();
        decrements
    }

    /// Enough policy years to tell whether anybody outlives the term.
    pub fn years_needed(&self) -> usize {
        self.policy.term_months.map_or(YEARS, |months| YEARS.min(months as usize / 12 + 1))
    }

    /// Those whose deaths count for a decrement, each in its own place.
    pub fn lives_of(&self, death: &Decrement) -> [Option<Life>; 3] {
        if *death == Decrement::Death { self.policy.lives } else { self.only(death.life()) }
    }

    /// The chance of not meeting a death, from the first month's policy year to `years`, or to the first year that
    /// nobody survives. A multiplier that varies counts as 0 unless it is given, so that it ends no table.
    pub fn fill_survival(
        &self,
        death: &Decrement,
        years: usize,
        varying: Option<ByLifeAndYear>,
        survival: &mut Vec<f64>,
    ) {
        let (mortality, lives, years) = (self.mortality(), self.lives_of(death), self.first_month / 12..years);
        let scale = (self.shock.mortality_multiplier, self.policy.mortality_factor);
        let fixed = if mortality.varying.is_some() { 0.0 } else { mortality.multiplier };
        match varying {
            Some(varying) => mortality.joint_survival(&lives, scale, varying, years, survival),
            None => mortality.joint_survival(&lives, scale, |_, _| fixed, years, survival),
        }
    }

    pub fn survival(&self, death: &Decrement, years: usize) -> Vec<f64> {
        let mut survival = Vec::new();
        self.fill_survival(death, years, None, &mut survival);
        survival
    }

    fn only(&self, life: usize) -> [Option<Life>; 3] {
        std::array::from_fn(|own| self.policy.lives[own].filter(|_| own == life))
    }

    /// The month until which a life's multiplier has an effect. The table's last rate is 1 whatever it is.
    pub fn multiplied_until(&self, life: usize, term_months: Option<u32>) -> usize {
        let named = self.product().named_deaths();
        let lives = if named.is_empty() { self.policy.lives } else { self.only(life) };
        let on_table = 12 * self.mortality().years(&lives).saturating_sub(1);
        let until = term_months.map_or(on_table, |term| on_table.min(term as usize));
        if named.is_empty() || named.contains(&life) || life == 0 && term_months.is_none() { until } else { 0 }
    }

    pub fn event_table(&self, name: &str) -> Option<&'a Mortality> {
        self.model.event_rates(self.policy, name, self.owner == Owner::Gpv)
    }

    /// The rates of an event that is not a death in some policy years, before any multiplier that varies. A life's
    /// rating does not apply to them.
    pub fn of_table(&self, name: &str, life: usize, years: Range<usize>) -> Result<Vec<f64>, Unvalued> {
        let (table, insured) = (self.event_table(name), self.policy.lives[life]);
        let mut rates = Vec::with_capacity(years.len());
        for year in years {
            let age = insured.map_or(0, |insured| usize::from(insured.age)) + year;
            rates.push(match table.zip(insured).and_then(|(table, insured)| table.rate_as_given(insured, year)) {
                // Another life may outlast every table of this one.
                _ if age > OLDEST_AGE as usize => 0.0,
                Some(rate) => rate * self.shock.incidence_multiplier,
                None => return Err(Unvalued::NoRate { name: name.into(), life, age }),
            });
        }
        Ok(rates)
    }

    /// The month at which the table ends for the policy, or `years` do: at the first death, or with the last of the
    /// lives that its product names.
    pub fn end_of_lives(&self, years: usize) -> usize {
        let longest = self.product().deaths().map(|death| self.survival(&death, years).len()).max();
        12 * (self.first_month / 12 + longest.unwrap_or(0))
    }

    /// The same, unless the product pays on after the deaths: a rating does not cut that term short.
    pub fn end(&self, end_of_lives: usize) -> usize {
        let mut states = 0..self.product().formulas().states.len();
        let term = self.policy.term_months.filter(|_| states.any(|state| self.product().outlasts_its_lives(state)));
        end_of_lives.max(term.unwrap_or(0).next_multiple_of(12) as usize)
    }

    pub fn span(&self, end_of_lives: usize) -> Span {
        let (cover, premiums) = self.policy.months_within(self.end(end_of_lives) as u32);
        let (cover_months, premium_months) = (cover as usize, premiums as usize);
        Span { cover_months, premium_months, rows: cover_months, can_be_survived: cover_months < end_of_lives }
    }

    /// The same if only the table's last age ends a life.
    pub fn span_on_the_table(&self) -> Span {
        let years = self.product().deaths().map(|death| self.mortality().years(&self.lives_of(&death))).max();
        self.span(12 * years.unwrap_or(0))
    }

    /// Refuses a policy that is in force in a month by which its lives have surely died.
    pub fn check_alive(&self, end_of_lives: usize, month: usize) -> Result<(), Unvalued> {
        let goes_on = self.product().outlasts_its_lives(self.policy.state.into());
        match if goes_on { self.end(end_of_lives) } else { end_of_lives } {
            end if month >= end => Err(Unvalued::InForcePastTable { of: self.owner, years: end / 12 }),
            _ => Ok(()),
        }
    }

    /// Refuses a policy whose ages or term lie outside the unrated table. Of lives whose deaths are named, only the one
    /// that lasts longest must last the term.
    fn check_table(&self) -> Result<(), Unvalued> {
        let (mortality, of) = (self.mortality(), self.owner);
        let longest =
            self.product().named_deaths().iter().copied().max_by_key(|&life| mortality.years(&self.only(life)));
        for (life, insured) in self.policy.lives.iter().enumerate() {
            let Some(insured) = *insured else { continue };
            let (table, months) = (mortality.table(insured.sex), 12 * mortality.path(insured).len() as u32);
            if months == 0 {
                let (youngest, oldest) = table.issue_ages();
                return Err(Unvalued::AgeOffTable { of, life, youngest, oldest });
            }
            if longest.is_none_or(|longest| longest == life) && self.policy.term_months.unwrap_or(0) > months {
                return Err(Unvalued::TermOffTable { of, life, last_age: table.last_age() });
            }
        }
        Ok(())
    }
}

/// Whether the tables can value a policy, and whether it is in force at `position`.
pub fn check_in_force(model: &Model, policy: &Policy, position: Option<Position>) -> Result<(), Unvalued> {
    if let Some(life) = model.product(policy).missing_life(policy) {
        return Err(Unvalued::NoLife(life));
    }
    let basis = Risks::of_basis(model, policy);
    basis.check_table()?;
    let Some(position) = position else { return Ok(()) };
    let month = usize::try_from(position.months).map_err(|_| Unvalued::NotYetIssued)?;
    if let Some(term) = policy.term_months.filter(|&term| month >= term as usize) {
        return Err(Unvalued::Expired { months: term as usize });
    }
    // Later years cannot end the table sooner.
    let years = YEARS.min(month / 12 + 1);
    basis.check_alive(basis.end_of_lives(years), month)?;
    if !model.has_gpv() {
        return Ok(());
    }
    // No margin and no rating can end the table that `gpv` starts from.
    let unrated = Risks::of_gpv(model, policy, Shock { mortality_multiplier: 0.0, ..Shock::default() }, 0);
    unrated.check_table()?;
    match unrated.end(unrated.end_of_lives(years)) {
        end if month >= end => Err(Unvalued::InForcePastTable { of: Owner::Gpv, years: end / 12 }),
        _ => Ok(()),
    }
}
