//! A block that has been priced, with the place of each of its policies and where that stands.

use crate::actuarial::block::Block;
use crate::actuarial::floor::{ByPart, Floor, Part};
use crate::actuarial::pricing::Priced;
use crate::actuarial::projection::Projection;
use crate::actuarial::reserve::{AsCharged, NetBasis};
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::commutation::basis::OnFrames;
use crate::commutation::contract::Contract;
use crate::monthly::LaneMonth;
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
    WithFund(AsCharged<N>),
}

impl<'p, 'a, N: Number> PricedBlock<'p, 'a, N> {
    /// Policies without `contracts` are priced on their sheet, and made ready for some `shocks`.
    pub fn new(
        block: &'p Block<'a, N>,
        places: &'p [usize],
        now: &[Position],
        contracts: Option<&'p [Contract]>,
        shocks: &[Shock],
    ) -> Self {
        let mut faults = Faults::default();
        let pricing = if let Some(contracts) = contracts {
            Pricing::OnFrames(OnFrames::new(&block.policies, contracts))
        } else if block.product().has_fund() {
            Pricing::WithFund(AsCharged::new(block))
        } else {
            // An interim reserve may rest on the end of the policy year.
            let last_month = now.iter().map(|now| now.months as usize).max().unwrap_or(0) + 12;
            let priced = Box::new(Priced::ready_for(block, shocks, last_month));
            faults.merge(&priced.faults);
            for (lane, now) in now.iter().enumerate() {
                // A multiplier that varies may have ended the table.
                let end_of_lives = priced.rates.end_of_lives.lane(lane) as usize;
                if let Err(why) = priced.rates.risks[lane].check_alive(end_of_lives, now.months as usize) {
                    faults.note(lane, || why);
                }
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
            Pricing::WithFund(as_charged) => as_charged,
        }
    }

    /// One policy's surrender value, as the net premium methods know it.
    pub fn surrender_value(&self, lane: usize, at: Position) -> f64 {
        let row = LaneMonth { lane, month: at.months as usize };
        self.basis().laid().map_or(0.0, |(promises, _)| promises.surrender_value(self.block.state(lane), row))
    }

    /// Gives the parts of one policy's reserve at each lane's position, under each of a projection's shocks.
    pub fn parts(&self, projection: &Projection<N>) -> impl Fn(&[Position]) -> Vec<ByPart<N>> {
        let (block, states) = (self.block, projection.sheet.states.len());
        let has_own_benefits = block.product().gpv_formulas(block.policies[0]).is_some_and(|own| own.states.is_some());
        let of_tabarru = block.product().has_tabarru().then(|| projection.of_tabarru());
        let has_parts = has_own_benefits || of_tabarru.is_some() || block.model.floor == Floor::SurrenderValue;
        move |positions| {
            let tabarru = of_tabarru.as_ref().map(|own| own.reserves_by_shock(positions)).unwrap_or_default();
            let mut all = vec![ByPart::<N>::default(); projection.shocks()];
            for (shock, all) in all.iter_mut().enumerate().filter(|_| has_parts) {
                for (lane, &at) in positions.iter().enumerate() {
                    let (state, row) = (block.state(lane), LaneMonth { lane, month: at.months as usize });
                    let tabarru = tabarru.get(shock * states + state).map_or(0.0, |own| own.lane(lane));
                    let mut parts = projection.parts(state, row, tabarru);
                    parts[Part::SurrenderValue] = match has_own_benefits {
                        _ if block.model.floor != Floor::SurrenderValue => 0.0,
                        true => parts[Part::SurrenderValue],
                        false => self.surrender_value(lane, at),
                    };
                    all.0.iter_mut().zip(parts.0).for_each(|(all, part)| all.lanes_mut()[lane] = part);
                }
            }
            all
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
