//! Joins policies to their commutation frames, building each frame once.

use foldhash::{HashMap, HashMapExt};

use super::calendar::Position;
use super::contract::{Contract, FallingCover};
use super::discounting::{Discounting, YEARS};
use super::frame::Frame;
use super::model::{Model, Shock};
use super::mortality::Mortality;
use super::plan::Plan;
use super::policy::{Life, Policy};

/// Rated and joint lives make more frames than are worth keeping; past this many, a frame is built and dropped.
const KEPT_FRAMES: usize = 2048;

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

/// Why a table cannot value a policy. `life` counts from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OffTable {
    Age { life: usize, youngest: u32, oldest: u32 },
    Term { life: usize, last_age: u32 },
}

impl OffTable {
    /// Checks the lives and the term against the unrated table, and returns the months until that table ends.
    pub fn check(mortality: &Mortality, policy: &Policy) -> Result<u32, Self> {
        for (index, life) in policy.lives.iter().enumerate() {
            let Some(life) = *life else { continue };
            let (table, months) = (mortality.table(life.sex), mortality.path(life).len() as u32 * 12);
            if months == 0 {
                let (youngest, oldest) = table.issue_ages();
                return Err(Self::Age { life: index, youngest, oldest });
            }
            if policy.term_months.unwrap_or(0) > months {
                return Err(Self::Term { life: index, last_age: table.last_age() });
            }
        }
        Ok(12 * mortality.years(policy) as u32)
    }
}

/// One thread's frames and working space.
pub struct Pricer<'a> {
    scenario: &'a Scenario<'a>,
    slots: HashMap<(u64, u64), u32>,
    /// Those that are kept, then those of the latest policies only. Each has the months that its unrated table lasts.
    frames: Vec<(Frame<'a>, u32)>,
    frames_in_use: usize,
    survival: Vec<f64>,
    /// For each of the latest policies, as is the next: its frame.
    joined: Vec<u32>,
    falling_covers: Vec<FallingCover>,
}

/// Policies joined to their frames.
#[derive(Clone, Copy)]
pub struct Priced<'p>(&'p Pricer<'p>);

impl<'p> Priced<'p> {
    /// Fetches the rows that these policies are about to need. In a loop this short, the waits for them overlap.
    pub fn prefetch(self, policies: &[Policy], positions: &[Position]) {
        let touch = |((&slot, policy), position): ((&u32, &Policy), &Position)| {
            let (frame, now) = (&self.0.frames[slot as usize].0, position.months.max(0) as u32);
            let ends =
                [policy.term_months, policy.premium_months].map(|months| frame.touch(months.unwrap_or(u32::MAX)));
            ends[0] ^ ends[1] ^ frame.touch(now) ^ frame.touch(now + 12)
        };
        std::hint::black_box(
            self.0.joined.iter().zip(policies).zip(positions).map(touch).fold(0, |all, bits| all ^ bits),
        );
    }

    /// `n`, if the table can value the policy.
    #[inline(always)]
    pub fn cover_months(self, index: usize, policy: &Policy) -> Result<u32, OffTable> {
        let (frame, table_months) = &self.0.frames[self.0.joined[index] as usize];
        if policy.term_months.unwrap_or(1) > *table_months {
            OffTable::check(&self.0.scenario.model.basis(policy).mortality, policy)?;
        }
        Ok(policy.months_within(frame.end()).0)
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
        Self { scenario, slots: HashMap::new(), frames, frames_in_use: 0, survival, joined, falling_covers }
    }

    #[inline]
    pub fn price(&mut self, policy: &Policy) -> Result<Contract<'_>, OffTable> {
        let priced = self.price_all(std::slice::from_ref(policy));
        priced.cover_months(0, policy).map(|_| priced.contract(0, policy))
    }

    pub fn price_all(&mut self, policies: &[Policy]) -> Priced<'_> {
        let Scenario { model, discounting, .. } = self.scenario;
        self.frames_in_use = self.slots.len();
        self.joined.clear();
        if self.falling_covers.len() < policies.len() {
            self.falling_covers.resize_with(policies.len(), FallingCover::default);
        }
        for (index, policy) in policies.iter().enumerate() {
            let product = model.product(policy);
            let horizon = match discounting[policy.basis as usize].grows {
                true => policy.term_months.map_or(YEARS, |months| months.div_ceil(12) as usize),
                false => YEARS,
            };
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
            self.joined.push(slot);
            if product.plan == Plan::CreditLife {
                self.falling_covers[index].fill(&self.frames[slot as usize].0, product, policy);
            }
        }
        Priced(self)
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
        *table_months = 12 * mortality.years(policy) as u32;
        mortality.joint_survival(policy, shock.mortality_multiplier, 0..YEARS, &mut self.survival);
        let timing = model.product(policy).death_benefit_paid;
        frame.fill(&self.survival, discounting[policy.basis as usize].factors(policy.frequency, timing), horizon);
        slot as u32
    }
}
