//! The sheet of a net premium method: the benefits, and the premiums and expenses that the method counts.

use std::ops::Range;
use std::rc::Rc;

use super::block::Block;
use super::cash_flows::{CashFlows, Flows};
use super::forward::{Start, walk_forward};
use super::method::Income;
use super::payment::PaymentKind;
use super::reserve::{NetBasis, Reserves, levels_of};
use super::roll::{Roll, WithinAMonth, roll};
use super::rules::benefits::benefits;
use super::rules::rates::Rates;
use super::rules::{discount, expenses, premiums};
use super::sheet::Sheet;
use super::unvalued::Faults;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::monthly::LaneMonth;
use crate::number::Number;
use crate::product::case::Case;
use crate::product::promises::Promises;

#[derive(Clone)]
pub struct NetSheet<N> {
    pub promises: Rc<Promises<N>>,
    pub sheet: Sheet<N>,
}

impl<N: Number> NetSheet<N> {
    /// The benefits alone, from `first_month` or sooner.
    pub fn of_benefits(block: &Block<N>, basis: &dyn NetBasis<N>, first_month: usize) -> Self {
        if let Some((promises, sheet)) = basis.laid() {
            return Self { promises: promises.clone(), sheet: sheet.clone() };
        }
        // Only a plan is priced without its sheet, and a plan's amounts have no faults.
        let faults = &mut Faults::default();
        let promises = block.promises(
            Case { starts: N::month(first_month), ..block.case(basis.spans(), basis.charged_premium()) },
            faults,
        );
        let rates = Rates::of_basis(block, Shock::default(), first_month);
        let sheet = benefits(&promises, &rates, discount::on_the_basis(block, 0.0, basis.spans(), first_month), faults);
        Self { promises, sheet }
    }

    /// The same with a method's income in some months.
    pub fn with_income(&self, reserves: &dyn Reserves<N>, months: Range<usize>) -> Self {
        let incomes: Vec<Income> = (0..N::LANES).map(|lane| reserves.income(lane)).collect();
        let costs = [N::each(|lane| incomes[lane].collection), N::each(|lane| incomes[lane].maintenance)];
        let mut levels = levels_of(&incomes);
        levels.push((costs[0], N::all(f64::INFINITY)));
        let mut own = self.clone();
        for (state, promised) in own.sheet.states.iter_mut().zip(&self.promises.states) {
            state.at_start.add(PaymentKind::Premium, &premiums::premiums(promised, &levels, months.clone()));
            if costs != [N::ZERO; 2] {
                let spent = expenses::loaded_expenses(&self.promises, promised, costs, months.clone());
                state.at_start.add(PaymentKind::Expense, &spent);
            }
        }
        own
    }

    /// Expected payments after each start. The exact reserve blends the two month boundaries around that date. The
    /// flows are blended in the same way, so their present values add up to it.
    pub fn cash_flows(&self, starts: &[Start]) -> CashFlows<N> {
        let mut flows = Flows::new(&self.sheet, starts);
        for (boundary, share_of_events) in [(0, 1.0), (1, 0.0)] {
            let weighted = |&start: &Start| {
                let weight = if boundary == 0 { 1.0 - start.now.fraction } else { start.now.fraction };
                Start { policies: weight * start.policies, ..start }
            };
            for (lane, start) in starts.iter().enumerate() {
                let row = LaneMonth { lane, month: start.now.months as usize + boundary };
                flows.to_now.lanes_mut()[lane] = 1.0 / self.sheet.discount.v.at(row);
            }
            let starts: Vec<Start> = starts.iter().map(weighted).collect();
            walk_forward(&self.sheet, &starts, &|_, chance, _| chance * share_of_events, &mut flows, &mut []);
        }
        flows.finish()
    }

    /// The exact reserve's roll.
    pub fn roll(&self, reserves: &dyn Reserves<N>, lane: usize, state: usize, period: [Position; 2]) -> Roll {
        let value =
            |state: usize, row: LaneMonth| reserves.at_month(lane, state, row.month) * self.sheet.discount.v.at(row);
        roll(&self.sheet, value, (lane, state), period, WithinAMonth::Blended)
    }
}
