//! Joins policies to their commutation frames, building each frame once.

use std::rc::Rc;

use foldhash::HashMap;

use super::contract::{Contract, FallingCover};
use super::discounting::{YearFactors, grows};
use super::frame::Frame;
use crate::actuarial::method::WholeLife;
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::basis::mortality::{ByLifeAndYear, Life, YEARS};
use crate::basis::shock::Shock;
use crate::product::definition::Product;
use crate::product::policy::{Frequency, Policy};

/// Rated and joint lives make more frames than are worth keeping. Past this many for each shock, up to eight shocks,
/// a frame is built and dropped.
const KEPT_FRAMES: usize = 4096;
/// Past this, all that is kept beside the frames is dropped, and they are too.
const KEPT_BYTES: usize = 64 << 20;
const NO_FRAME: u32 = u16::MAX as u32;

/// A small number for each frame of a product's standard policies: on one life, unrated, and on the product's basis.
#[inline(always)]
fn standard_place(product: &Product, policy: &Policy) -> Option<usize> {
    let [Some(life), None, None] = policy.lives else { return None };
    (policy.basis == product.basis && policy.mortality_factor == 1.0)
        .then(|| (usize::from(life.age) * 2 + life.sex as usize) * Frequency::ALL.len() + policy.frequency as usize)
}

/// One thread's frames and working space. A scenario is the place of a shock.
pub struct Pricer<'a> {
    pub model: &'a Model,
    shocks: &'a [Shock],
    has_loans: bool,
    kept: Kept,
    /// Those that are kept, then those of the latest policies only. Each has the months that its unrated table lasts.
    frames: Vec<(Frame, u32)>,
    frames_in_use: usize,
    survival: Vec<f64>,
    /// Each of the latest policies has its frame's slot here, and its place in `falling_covers`.
    joined: Vec<u32>,
    falling_covers: Vec<FallingCover>,
}

#[derive(Default)]
struct Kept {
    slots: HashMap<(u64, u64), u32>,
    /// The same slots without hashing: by scenario, product and [`standard_place`].
    standard: Vec<Vec<Vec<u16>>>,
    /// By scenario and basis, and for the factors also by frequency and claim timing.
    grows: HashMap<u64, bool>,
    factors: HashMap<(u64, u64), Rc<[YearFactors]>>,
    bytes: usize,
}

/// Policies joined to their frames.
#[derive(Clone, Copy)]
pub struct Joined<'p>(&'p Pricer<'p>);

impl<'p> Joined<'p> {
    /// Whether every policy's term ends within its table.
    pub fn are_all_on_table(self, policies: &[Policy]) -> bool {
        self.0.joined.iter().zip(policies).fold(true, |all, (&slot, policy)| all & self.lasts(slot, policy))
    }

    /// Reads the rows that the policies will need. So short a loop lets their waits for memory overlap, which pays when
    /// the frames of several scenarios do not fit in the processor's cache.
    pub fn fetch(self, policies: &[Policy], positions: &[Position]) {
        let mut read = 0;
        for ((policy, position), &slot) in policies.iter().zip(positions).zip(&self.0.joined) {
            let years = self.0.frames[slot as usize].0.years();
            let end = policy.term_months.unwrap_or(u32::MAX);
            for month in [end, policy.premium_months.unwrap_or(0), position.months as u32] {
                read ^= years[(month as usize / 12).min(years.len() - 1)].q.to_bits();
            }
        }
        std::hint::black_box(read);
    }

    /// The contract of a policy that the table cannot value means nothing.
    #[inline(never)]
    pub fn contracts(self, policies: &[Policy]) -> Vec<Contract<'p>> {
        let Pricer { model, frames, joined, falling_covers, .. } = self.0;
        let (frames, products) = (&frames[..], &model.products[..]);
        Vec::from_iter(policies.iter().zip(joined).zip(falling_covers).map(|((policy, &slot), falling)| {
            Contract::new(&frames[slot as usize].0, &products[policy.product as usize], policy, falling)
        }))
    }

    #[inline(always)]
    fn lasts(self, slot: u32, policy: &Policy) -> bool {
        policy.term_months.unwrap_or(1) <= self.0.frames[slot as usize].1
    }

    pub fn is_on_table(self, index: usize, policy: &Policy) -> bool {
        self.lasts(self.0.joined[index], policy)
    }
}

impl<'a> Pricer<'a> {
    pub fn new(model: &'a Model, shocks: &'a [Shock]) -> Self {
        Self {
            model,
            shocks,
            has_loans: model.products.iter().any(|product| product.plan.covers_a_loan()),
            kept: Kept::default(),
            frames: Vec::new(),
            frames_in_use: 0,
            survival: Vec::new(),
            joined: Vec::new(),
            falling_covers: Vec::new(),
        }
    }

    /// Frees the frames of the latest policies.
    fn start(&mut self) {
        if self.kept.bytes > KEPT_BYTES {
            (self.kept, self.frames) = Default::default();
        }
        self.kept.standard.resize(self.shocks.len(), Vec::new());
        self.frames_in_use = self.kept.slots.len();
    }

    /// The frame of whole life cover on a policy's lives, which must be on the table. If its product names each life's
    /// death, the cover is on the first life.
    pub fn whole_life_frame(&mut self, policy: &Policy, shock: Shock, varying: Option<ByLifeAndYear>) -> &Frame {
        let is_joint = self.model.product(policy).named_deaths().is_empty();
        let lives = if is_joint { policy.lives } else { [policy.lives[0], None, None] };
        let scenario = self.shocks.iter().position(|&known| known == shock).unwrap_or(0);
        self.start();
        let for_life = Policy { lives, term_months: None, extras: None, ..*policy };
        let listed = self.kept.standard[scenario].get(policy.product as usize);
        let known = standard_place(self.model.product(policy), &for_life).and_then(|place| listed?.get(place).copied());
        let known = known.map(u32::from).filter(|&slot| slot != NO_FRAME);
        let slot = known.unwrap_or_else(|| self.join(&for_life, scenario, varying));
        &self.frames[slot as usize].0
    }

    pub fn join_all(&mut self, policies: &[Policy], scenario: usize) -> Joined<'_> {
        self.start();
        let (products, standard) = (&self.model.products[..], &self.kept.standard[scenario]);
        self.joined.clear();
        self.joined.extend(policies.iter().map(|policy| {
            let (product, listed) = (&products[policy.product as usize], standard.get(policy.product as usize));
            standard_place(product, policy).and_then(|place| listed?.get(place)).map_or(NO_FRAME, |&slot| slot.into())
        }));
        if self.joined.iter().fold(false, |any, &slot| any | (slot == NO_FRAME)) {
            for (index, policy) in policies.iter().enumerate() {
                if self.joined[index] == NO_FRAME {
                    self.joined[index] = self.join(policy, scenario, None);
                }
            }
        }
        if self.falling_covers.len() < policies.len() {
            self.falling_covers.resize_with(policies.len(), FallingCover::default);
        }
        if self.has_loans {
            for ((policy, &slot), cover) in policies.iter().zip(&self.joined).zip(&mut self.falling_covers) {
                let product = &products[policy.product as usize];
                if product.plan.covers_a_loan() {
                    cover.fill(&self.frames[slot as usize].0, product, policy);
                }
            }
        }
        Joined(self)
    }

    /// A frame whose multiplier is `varying` serves one policy only.
    fn join(&mut self, policy: &Policy, scenario: usize, varying: Option<ByLifeAndYear>) -> u32 {
        let (product, interest) = (self.model.product(policy), &self.model.basis(policy).interest);
        let (shift, rates) = (self.shocks[scenario].interest_shift, (scenario as u64) << 12 | u64::from(policy.basis));
        let grows = *self.kept.grows.entry(rates).or_insert_with(|| grows(interest, shift));
        let horizon =
            policy.term_months.filter(|_| grows).map_or(YEARS, |months| YEARS.min(months.div_ceil(12) as usize));
        let life = |life: Option<Life>| life.map_or(0, |life| (life.sex as u64 + 1) << 8 | u64::from(life.age));
        let lives = life(policy.lives[0]) << 20 | life(policy.lives[1]) << 10 | life(policy.lives[2]);
        let timing = (policy.frequency as u64) << 3 | product.death_benefit_paid as u64;
        let key = (rates << 44 | (horizon as u64) << 36 | timing << 30 | lives, policy.mortality_factor.to_bits());
        let known = self.kept.slots.get(&key).map(|&slot| slot as usize);
        let slot =
            known.unwrap_or_else(|| self.build(policy, self.shocks[scenario], (rates, timing), horizon, varying));
        if varying.is_some() || slot >= KEPT_FRAMES * self.shocks.len().min(8) {
            return slot as u32;
        }
        if known.is_none() {
            self.kept.slots.insert(key, slot as u32);
        }
        if let Some(place) = standard_place(product, policy).filter(|_| !grows) {
            let products = &mut self.kept.standard[scenario];
            products.resize(self.model.products.len(), Vec::new());
            let listed = &mut products[policy.product as usize];
            self.kept.bytes += 2 * (place + 1).saturating_sub(listed.len());
            listed.resize(listed.len().max(place + 1), NO_FRAME as u16);
            listed[place] = slot as u16;
        }
        slot as u32
    }

    #[inline(never)]
    fn build(
        &mut self,
        policy: &Policy,
        shock: Shock,
        factors_key: (u64, u64),
        horizon: usize,
        varying: Option<ByLifeAndYear>,
    ) -> usize {
        let (basis, slot) = (self.model.basis(policy), self.frames_in_use);
        self.frames_in_use += 1;
        if slot == self.frames.len() {
            self.frames.push(Default::default());
        }
        let factors = self.kept.factors.entry(factors_key).or_insert_with(|| {
            let timing = self.model.product(policy).death_benefit_paid;
            let factors = YearFactors::by_year(&basis.interest, shock.interest_shift, policy.frequency, timing);
            self.kept.bytes += size_of_val(&*factors);
            factors
        });
        let (frame, table_months) = &mut self.frames[slot];
        *table_months = 12 * basis.mortality.years(&policy.lives) as u32;
        let scale = (shock.mortality_multiplier, policy.mortality_factor);
        let (mortality, lives, survival) = (&basis.mortality, &policy.lives, &mut self.survival);
        match varying {
            Some(varying) => mortality.joint_survival(lives, scale, varying, 0..YEARS, survival),
            None => mortality.joint_survival(lives, scale, |_, _| mortality.multiplier, 0..YEARS, survival),
        }
        frame.fill(&self.survival, factors.clone(), horizon);
        slot
    }
}

/// What [`Pricer::whole_life_frame`] gives, for a caller that has only one policy.
pub fn whole_life(model: &Model, policy: &Policy, shock: Shock, varying: Option<ByLifeAndYear>) -> WholeLife {
    Pricer::new(model, &[shock]).whole_life_frame(policy, shock, varying).whole_life
}
