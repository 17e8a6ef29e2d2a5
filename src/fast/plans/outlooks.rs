//! One policy's reserves in each of its years, eight years at a time, for the methods that look ahead.

use super::income::JoinedIncome;
use super::reserve::Outlook;
use crate::actuarial::model::Floor;
use crate::basis::mortality::YEARS;
use crate::fast::lanes::{LANES, Lanes, wide};

/// The parts of [`Outlook`], each times its year's weight.
#[derive(Clone, Copy, Default)]
struct EightYears {
    benefits: Lanes,
    per_survivor: Lanes,
    next_n: Lanes,
}

pub struct Outlooks {
    blocks: Vec<EightYears>,
    years: usize,
}

impl Outlooks {
    pub fn new() -> Self {
        Self { blocks: vec![EightYears::default(); YEARS / LANES + 1], years: 0 }
    }

    /// No weight may be negative, or a floor would change the wrong reserves.
    #[inline(always)]
    pub fn fill(&mut self, weighted: impl Iterator<Item = (f64, Outlook)>) {
        let (blocks, mut year) = (&mut self.blocks[..], 0);
        for (weight, outlook) in weighted {
            let (block, lane) = (&mut blocks[year / LANES], year % LANES);
            block.benefits.0[lane] = weight * outlook.benefits;
            block.per_survivor.0[lane] = weight * outlook.per_survivor;
            block.next_n.0[lane] = outlook.next_n;
            year += 1;
        }
        self.years = year;
    }

    /// Appends each year's reserve, times its weight.
    pub fn append(&self, income: &JoinedIncome, floor: Floor, column: &mut Vec<f64>) {
        let (first, blocks) = (column.len(), &self.blocks[..self.years.div_ceil(LANES)]);
        wide(
            #[inline(always)]
            || {
                for &EightYears { benefits, per_survivor, next_n } in blocks {
                    column.extend_from_slice(&(benefits - per_survivor * income.values_from(next_n)).0);
                }
            },
        );
        column.truncate(first + self.years);
        if floor != Floor::None {
            column[first..].iter_mut().for_each(|reserve| *reserve = floor.of_policy(*reserve));
        }
    }
}
