//! One policy's reserves in each of its years: at its anniversaries, and in its run-off.

use super::contract::OnFrame;
use super::figures::extend;
use super::income::JoinedIncome;
use super::reserve::Prospect;
use crate::actuarial::figures::{RunOff, TerminalReserves};
use crate::actuarial::floor::Floor;
use crate::actuarial::interim::Interim;
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::basis::mortality::YEARS;
use crate::number::{Lanes, wide};

/// So many years are worked on at once.
const AT_ONCE: usize = 8;

/// Working space: the parts of each year's [`Prospect`], of which the first two are times the year's weight.
pub struct Years {
    parts: Box<[[f64; YEARS + AT_ONCE]; 3]>,
    count: usize,
}

impl Years {
    pub fn new() -> Self {
        Self { parts: Box::new([[0.0; YEARS + AT_ONCE]; 3]), count: 0 }
    }

    pub fn add_terminal(&mut self, model: &Model, (policy, contract): OnFrame, terminal: &mut TerminalReserves) {
        let (floor, amount) = (model.floor, policy.total_sum_assured());
        self.fill(contract.anniversaries().map(|boundary| (amount, boundary.prospect())));
        for (column, method) in terminal.columns.iter_mut().zip(model.net_methods()) {
            let income = &contract.income(method);
            if method.runs_forwards() {
                let reserve = |boundary| floor.of_policy(amount * contract.reserve(income, &boundary));
                extend(column, contract.anniversaries(), reserve);
            } else {
                self.append(income, floor, column);
            }
        }
        terminal.years.push(self.count as u32);
    }

    /// Fills the columns of the net premium methods.
    pub fn add_run_off(&mut self, model: &Model, (policy, contract): OnFrame, now: Position, run_off: &mut RunOff) {
        let (floor, interim, amount) = (model.floor, model.interim, policy.total_sum_assured());
        self.fill(contract.run_off(now).map(|(then, survivors)| {
            run_off.policies.push(policy.count * survivors);
            (amount * survivors, contract.bracket(Interim::Exact, then).prospect())
        }));
        for (column, method) in model.net_columns(&mut run_off.reserves) {
            let income = contract.income(method);
            if Prospect::serves(interim, method) {
                self.append(&income, floor, column);
            } else {
                extend(column, contract.run_off(now), |(then, survivors)| {
                    let reserve = contract.interim_reserve(&income, &contract.bracket(interim, then));
                    survivors * floor.of_policy(amount * reserve)
                });
            }
        }
    }

    /// No weight may be negative, or a floor would change the wrong reserves.
    #[inline(always)]
    fn fill(&mut self, weighted: impl Iterator<Item = (f64, Prospect)>) {
        let ([benefits, per_survivor, next_n], mut year) = (&mut *self.parts, 0);
        for (weight, prospect) in weighted {
            benefits[year] = weight * prospect.benefits;
            per_survivor[year] = weight * prospect.per_survivor;
            next_n[year] = prospect.next_n;
            year += 1;
        }
        self.count = year;
    }

    /// Appends each year's reserve, times its weight.
    fn append(&self, income: &JoinedIncome, floor: Floor, column: &mut Vec<f64>) {
        let first = column.len();
        let [benefits, per_survivor, next_n] = self.parts.each_ref().map(|part| part.as_chunks::<AT_ONCE>().0);
        let chunks = benefits.iter().zip(per_survivor).zip(next_n).take(self.count.div_ceil(AT_ONCE));
        wide!(Lanes, {
            for ((benefits, per_survivor), next_n) in chunks {
                let mut reserves = [0.0; AT_ONCE];
                for (year, reserve) in reserves.iter_mut().enumerate() {
                    let (benefits, per_survivor, next_n) = (benefits[year], per_survivor[year], next_n[year]);
                    *reserve = Prospect { benefits, per_survivor, next_n }.reserve(income);
                }
                column.extend_from_slice(&reserves);
            }
        });
        column.truncate(first + self.count);
        if floor != Floor::None {
            column[first..].iter_mut().for_each(|reserve| *reserve = floor.of_policy(*reserve));
        }
    }
}
