//! Joins policies to their commutation frames, building each frame once.

use foldhash::{HashMap, HashMapExt};

use super::contract::{Contract, FallingCover};
use super::discounting::{Discounting, YEARS};
use super::frame::Frame;
use super::model::{Model, Shock};
use super::mortality::Mortality;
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
    /// Checks the lives and the term against the unrated table.
    #[inline]
    pub fn check(mortality: &Mortality, policy: &Policy) -> Result<(), Self> {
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
        Ok(())
    }
}

/// One thread's frames and working space.
pub struct Pricer<'a> {
    scenario: &'a Scenario<'a>,
    slots: HashMap<(u64, u64), usize>,
    /// The first is the spare for frames that are not kept.
    frames: Vec<Frame<'a>>,
    survival: Vec<f64>,
    falling_cover: FallingCover,
}

impl<'a> Pricer<'a> {
    pub fn new(scenario: &'a Scenario<'a>) -> Self {
        Self {
            scenario,
            slots: HashMap::new(),
            frames: vec![Frame::default()],
            survival: Vec::new(),
            falling_cover: FallingCover::default(),
        }
    }

    #[inline(always)]
    pub fn price(&mut self, policy: &Policy) -> Result<Contract<'_>, OffTable> {
        let model = self.scenario.model;
        OffTable::check(&model.basis(policy).mortality, policy)?;
        let product = model.product(policy);
        let horizon = match policy.term_months {
            Some(months) if self.scenario.discounting[policy.basis as usize].grows => months.div_ceil(12) as usize,
            _ => YEARS,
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
        Ok(Contract::new(&self.frames[slot], product, policy, &mut self.falling_cover))
    }

    #[inline(never)]
    fn build(&mut self, key: (u64, u64), policy: &Policy, horizon: usize) -> usize {
        let Scenario { model, shock, discounting } = self.scenario;
        let mut slot = 0;
        if self.frames.len() <= KEPT_FRAMES {
            slot = self.frames.len();
            self.frames.push(Frame::default());
            self.slots.insert(key, slot);
        }
        model.basis(policy).mortality.joint_survival(policy, shock.mortality_multiplier, 0, &mut self.survival);
        let timing = model.product(policy).death_benefit_paid;
        let factors = discounting[policy.basis as usize].factors(policy.frequency, timing);
        self.frames[slot].fill(&self.survival, factors, horizon);
        slot
    }
}
