//! Joins policies to their commutation frames, building each frame once.

use foldhash::{HashMap, HashMapExt};

use super::contract::{Contract, FallingCover};
use super::discounting::Discounting;
use super::frame::Frame;
use crate::actuarial::method::WholeLife;
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::basis::mortality::{Life, YEARS};
use crate::basis::shock::Shock;
use crate::product::offered::Product;
use crate::product::plan::Plan;
use crate::product::policy::{Frequency, Policy};

/// Rated and joint lives make more frames than are worth keeping; past this many, a frame is built and dropped.
const KEPT_FRAMES: usize = 2048;
const NO_FRAME: u32 = u16::MAX as u32;

/// A small number for each frame of a product's standard policies: on one life, unrated, and on the product's basis.
#[inline(always)]
fn standard_place(product: &Product, policy: &Policy) -> Option<usize> {
    let [Some(life), None, None] = policy.lives else { return None };
    (policy.basis == product.basis && policy.mortality_factor == 1.0)
        .then(|| (usize::from(life.age) * 2 + life.sex as usize) * Frequency::ALL.len() + policy.frequency as usize)
}

/// A model under one shock, shared by every thread.
#[derive(Debug)]
pub struct Scenario<'a> {
    pub model: &'a Model,
    pub shock: Shock,
    discounting: Vec<Discounting>,
}

impl<'a> Scenario<'a> {
    pub fn new(model: &'a Model, shock: Shock) -> Self {
        let discounting = model.bases.iter().map(|basis| Discounting::new(&basis.interest, shock.interest_shift));
        Self { model, shock, discounting: discounting.collect() }
    }
}

/// One thread's frames and working space.
pub struct Pricer<'a> {
    scenario: &'a Scenario<'a>,
    has_loans: bool,
    slots: HashMap<(u64, u64), u32>,
    /// The same slots without hashing, by product and [`standard_place`].
    standard: Vec<Vec<u16>>,
    /// Those that are kept, then those of the latest policies only. Each has the months that its unrated table lasts.
    frames: Vec<(Frame<'a>, u32)>,
    frames_in_use: usize,
    survival: Vec<f64>,
    /// Each of the latest policies has its frame's slot here, and its place in `falling_covers`.
    joined: Vec<u32>,
    falling_covers: Vec<FallingCover>,
    /// If it was priced alone. A movement asks for the same policy at both of its dates.
    latest: Option<Policy>,
}

/// Policies joined to their frames.
#[derive(Clone, Copy)]
pub struct Priced<'p>(&'p Pricer<'p>);

impl<'p> Priced<'p> {
    /// Whether every policy's term ends within its table.
    pub fn are_all_on_table(self, policies: &[Policy]) -> bool {
        let (frames, slots) = (&self.0.frames[..], self.0.joined.iter());
        slots
            .zip(policies)
            .fold(true, |all, (&slot, policy)| all & (policy.term_months.unwrap_or(1) <= frames[slot as usize].1))
    }

    /// Reads the rows that the policies will need. So short a loop lets their waits for memory overlap, which pays when
    /// the frames of several scenarios do not fit in the processor's cache.
    pub fn fetch(self, policies: &[Policy], positions: &[Position]) {
        let mut read = 0;
        for ((policy, position), &slot) in policies.iter().zip(positions).zip(&self.0.joined) {
            let years = self.0.frames[slot as usize].0.years();
            for month in
                [policy.term_months.unwrap_or(u32::MAX), policy.premium_months.unwrap_or(0), position.months as u32]
            {
                read ^= years[(month as usize / 12).min(years.len() - 1)].q.to_bits();
            }
        }
        std::hint::black_box(read);
    }

    /// The contract of a policy that the table cannot value means nothing.
    #[inline(never)]
    pub fn add_contracts(self, policies: &[Policy], contracts: &mut Vec<Contract<'p>>) {
        let Pricer { scenario, frames, joined, falling_covers, .. } = self.0;
        let (frames, products) = (&frames[..], &scenario.model.products[..]);
        contracts.extend(policies.iter().zip(joined).zip(falling_covers).map(|((policy, &slot), falling)| {
            Contract::new(&frames[slot as usize].0, &products[policy.product as usize], policy, falling)
        }));
    }

    #[inline(always)]
    pub fn is_on_table(self, index: usize, policy: &Policy) -> bool {
        policy.term_months.unwrap_or(1) <= self.0.frames[self.0.joined[index] as usize].1
    }

    /// For a policy that the table can value.
    #[inline(always)]
    pub fn contract(self, index: usize, policy: &Policy) -> Contract<'p> {
        let Pricer { scenario, frames, joined, falling_covers, .. } = self.0;
        Contract::new(&frames[joined[index] as usize].0, scenario.model.product(policy), policy, &falling_covers[index])
    }
}

impl<'a> Pricer<'a> {
    pub fn new(scenario: &'a Scenario<'a>) -> Self {
        let (frames, survival, joined, falling_covers) = Default::default();
        let products = &scenario.model.products;
        let (has_loans, standard) =
            (products.iter().any(|product| product.plan == Plan::CreditLife), vec![Vec::new(); products.len()]);
        Self {
            scenario,
            has_loans,
            standard,
            slots: HashMap::new(),
            frames,
            frames_in_use: 0,
            survival,
            joined,
            falling_covers,
            latest: None,
        }
    }

    #[inline]
    pub fn valued(&mut self, policy: &Policy) -> Contract<'_> {
        self.price(policy).expect("the policy has been valued")
    }

    /// `None` if the policy is off the table.
    #[inline]
    pub fn price(&mut self, policy: &Policy) -> Option<Contract<'_>> {
        if self.latest.as_ref() != Some(policy) {
            self.price_all(std::slice::from_ref(policy));
            self.latest = Some(policy.clone());
        }
        let priced = Priced(self);
        priced.is_on_table(0, policy).then(|| priced.contract(0, policy))
    }

    /// For a policy whose lives are on the table.
    pub fn whole_life(&mut self, policy: &Policy) -> WholeLife {
        (self.frames_in_use, self.latest) = (self.slots.len(), None);
        let slot = self.join(policy);
        self.frames[slot as usize].0.whole_life
    }

    pub fn price_all(&mut self, policies: &[Policy]) -> Priced<'_> {
        let products = &self.scenario.model.products[..];
        (self.frames_in_use, self.latest) = (self.slots.len(), None);
        self.joined.clear();
        self.joined.extend(policies.iter().map(|policy| {
            let (product, listed) = (&products[policy.product as usize], &self.standard[policy.product as usize]);
            standard_place(product, policy).and_then(|place| listed.get(place)).map_or(NO_FRAME, |&slot| slot.into())
        }));
        if self.joined.iter().fold(false, |any, &slot| any | (slot == NO_FRAME)) {
            for (index, policy) in policies.iter().enumerate() {
                if self.joined[index] == NO_FRAME {
                    self.joined[index] = self.join(policy);
                }
            }
        }
        if self.falling_covers.len() < policies.len() {
            self.falling_covers.resize_with(policies.len(), FallingCover::default);
        }
        if self.has_loans {
            for ((policy, &slot), cover) in policies.iter().zip(&self.joined).zip(&mut self.falling_covers) {
                let product = &products[policy.product as usize];
                if product.plan == Plan::CreditLife {
                    cover.fill(&self.frames[slot as usize].0, product, policy);
                }
            }
        }
        Priced(self)
    }

    fn join(&mut self, policy: &Policy) -> u32 {
        let Scenario { model, discounting, .. } = self.scenario;
        let (product, grows) = (model.product(policy), discounting[policy.basis as usize].grows);
        let horizon = policy.term_months.filter(|_| grows).map_or(YEARS, |months| months.div_ceil(12) as usize);
        let life = |life: Option<Life>| life.map_or(0, |life| (life.sex as u64 + 1) << 8 | u64::from(life.age));
        let lives = life(policy.lives[0]) << 20 | life(policy.lives[1]) << 10 | life(policy.lives[2]);
        let timing = (policy.frequency as u64) << 3 | product.death_benefit_paid as u64;
        let key = (
            u64::from(policy.basis) << 44 | (horizon as u64) << 36 | timing << 30 | lives,
            policy.mortality_factor.to_bits(),
        );
        let slot = match self.slots.get(&key) {
            Some(&slot) => slot,
            None => self.build(key, policy, horizon),
        };
        if let Some(place) = standard_place(product, policy).filter(|_| !grows && (slot as usize) < KEPT_FRAMES) {
            let listed = &mut self.standard[policy.product as usize];
            listed.resize(listed.len().max(place + 1), NO_FRAME as u16);
            listed[place] = slot as u16;
        }
        slot
    }

    #[inline(never)]
    fn build(&mut self, key: (u64, u64), policy: &Policy, horizon: usize) -> u32 {
        let (Scenario { model, shock, discounting }, slot) = (self.scenario, self.frames_in_use);
        self.frames_in_use += 1;
        if slot == self.frames.len() {
            self.frames.push(Default::default());
        }
        if slot < KEPT_FRAMES {
            self.slots.insert(key, slot as u32);
        }
        let (mortality, (frame, table_months)) = (&model.basis(policy).mortality, &mut self.frames[slot]);
        *table_months = 12 * mortality.years(&policy.lives) as u32;
        mortality.joint_survival(
            &policy.lives,
            (shock.mortality_multiplier, policy.mortality_factor),
            0..YEARS,
            &mut self.survival,
        );
        let timing = model.product(policy).death_benefit_paid;
        frame.fill(&self.survival, discounting[policy.basis as usize].factors(policy.frequency, timing), horizon);
        slot as u32
    }
}
