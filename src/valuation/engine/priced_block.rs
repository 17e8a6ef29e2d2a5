//! A block that has been priced, with the place of each of its policies and where that stands.

use crate::actuarial::block::Block;
use crate::actuarial::pricing::Priced;
use crate::actuarial::reserve::NetBasis;
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::commutation::basis::OnFrames;
use crate::commutation::contract::Contract;
use crate::number::Number;

pub struct PricedBlock<'p, 'a, N> {
    pub block: &'p Block<'a, N>,
    /// For each lane that is used.
    pub places: &'p [usize],
    /// By lane, and none without a valuation date.
    pub now: Vec<Position>,
    pub pricing: Pricing<'p, 'a, N>,
    pub faults: Faults,
}

pub enum Pricing<'p, 'a, N> {
    OnFrames(OnFrames<'p>),
    OnSheet(Box<Priced<'a, N>>),
}

impl<'p, 'a, N: Number> PricedBlock<'p, 'a, N> {
    /// Policies without `contracts` are priced on their sheet.
    pub fn new(
        block: &'p Block<'a, N>,
        places: &'p [usize],
        now: &[Position],
        contracts: Option<&'p [Contract]>,
    ) -> Self {
        let mut faults = Faults::default();
        let pricing = if let Some(contracts) = contracts {
            Pricing::OnFrames(OnFrames::new(&block.policies, contracts))
        } else {
            let priced = Box::new(Priced::new(block));
            faults.merge(&priced.faults);
            for (lane, now) in now.iter().enumerate() {
                let months = priced.sheet.until(lane, block.state(lane));
                if now.months as usize >= months {
                    faults.note(lane, || Unvalued::Expired { months });
                }
            }
            Pricing::OnSheet(priced)
        };
        Self { block, places, now: Block::<N>::padded(now.iter().copied()), pricing, faults }
    }

    pub fn basis(&self) -> &dyn NetBasis<N> {
        match &self.pricing {
            Pricing::OnFrames(frames) => frames,
            Pricing::OnSheet(priced) => &**priced,
        }
    }

    /// Those that are used, and have no fault here or among some `more`.
    pub fn sound_lanes(&self, more: &Faults) -> Vec<usize> {
        (0..self.block.used).filter(|&lane| self.faults.of(lane).or(more.of(lane)).is_none()).collect()
    }

    pub fn first_month(&self) -> usize {
        self.now.iter().map(|now| now.months as usize).min().unwrap_or(0)
    }
}
