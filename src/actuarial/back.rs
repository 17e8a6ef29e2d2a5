//! The walk back: Thiele's recursion, a month at a time. Every premium, every reserve and `gpv` come from it.
//!
//! A value here is discounted to the sheet's origin, so a reserve is a value divided by `v`. Each step of a month turns
//! the value of a state after it into that before it:
//!
//! ```text
//! a payment:  U(s) + amount·v
//! a move:     (1 − chance)·U(from) + chance·(what it pays·v + U(then))
//! ```

use super::payment::Weights;
use super::sheet::{ByState, Discount, Move, Payments, Sheet, State};
use crate::monthly::{Monthly, Row, Rows, View};
use crate::number::{Number, wide};

/// The value of all that follows the start of each month, for a policy then in each state.
pub fn work_back<N: Number>(sheet: &Sheet<N>, weights: &Weights) -> ByState<N> {
    work_back_on(sheet, weights, &[(&sheet.discount, usize::MAX)]).swap_remove(0)
}

/// So many discounts may share a walk.
pub const MOST_DISCOUNTS: usize = 3;

/// The same with each of some discounts in place of the sheet's own. Each has the last month whose values are kept.
pub fn work_back_on<N: Number>(
    sheet: &Sheet<N>,
    weights: &Weights,
    discounts: &[(&Discount<N>, usize)],
) -> Vec<ByState<N>> {
    match *discounts {
        [one] => work_back_together(sheet, weights, [one]),
        [one, two] => work_back_together(sheet, weights, [one, two]),
        [one, two, three] => work_back_together(sheet, weights, [one, two, three]),
        _ => unreachable!("a walk has from one to {MOST_DISCOUNTS} discounts"),
    }
}

fn work_back_together<N: Number, const DISCOUNTS: usize>(
    sheet: &Sheet<N>,
    weights: &Weights,
    discounts: [(&Discount<N>, usize); DISCOUNTS],
) -> Vec<ByState<N>> {
    let (first, end) = (sheet.first_month, sheet.months_of(|kind| weights[kind] != 0.0).end);
    let mut walk = Back::on(sheet, weights, discounts.map(|(discount, _)| discount));
    let rows = discounts.map(|(_, last)| end.min(last.saturating_add(1)).saturating_sub(first));
    let room = |has_value: bool| rows.map(|rows| Rows::to_be_written(if has_value { rows } else { 0 }));
    let mut kept: Vec<_> = walk.leave_out_worthless_states().into_iter().map(room).collect();
    wide!(N, {
        for month in (first..end).rev() {
            walk.through_the_month(month);
            for (kept, values) in kept.iter_mut().zip(&walk.values) {
                for (kept, value) in kept.iter_mut().zip(values) {
                    if let Some(kept) = kept.get_mut(month - first) {
                        *kept = *value;
                    }
                }
            }
        }
    });
    let mut by_discount = vec![Vec::new(); DISCOUNTS];
    for kept in kept {
        by_discount.iter_mut().zip(kept).for_each(|(by_state, values)| by_state.push(Monthly::new(first, values)));
    }
    by_discount
}

/// One month of that walk, in every lane or in one.
pub struct Back<'s, N, F, const DISCOUNTS: usize = 1> {
    sheet: &'s Sheet<N>,
    /// A month's, last first.
    steps: Vec<MonthStep<'s, N>>,
    weights: Weights,
    /// One step's after another's, with their weights.
    payments: Vec<(View<'s, N>, f64)>,
    /// For each discount: `v`, and the factors for claims.
    factors: [[View<'s, N>; 2]; DISCOUNTS],
    /// Each state's under each discount, and then room for a copy of each.
    pub values: Vec<[F; DISCOUNTS]>,
}

struct MonthStep<'s, N> {
    state: usize,
    stage: Stage,
    paid_at: Moment,
    /// How many are its own.
    payments: usize,
    /// `None` for a payment to all who are in the state, and for a copy.
    chance: Option<View<'s, N>>,
    repeats: bool,
    /// Where a move leads, or what is copied: a value that the moves of a turn both change and lead to.
    then: Option<usize>,
}

/// The parts of a month, last first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Stage {
    Closing,
    End,
    Events,
    Start,
}

#[derive(Clone, Copy, PartialEq)]
enum Moment {
    Start,
    During,
    End,
}

impl<'s, N: Number, F: Number> Back<'s, N, F> {
    /// Every value starts at 0.
    pub fn new(sheet: &'s Sheet<N>, weights: &Weights) -> Self {
        Self::on(sheet, weights, [&sheet.discount])
    }
}

impl<'s, N: Number, F: Number, const DISCOUNTS: usize> Back<'s, N, F, DISCOUNTS> {
    pub fn on(sheet: &'s Sheet<N>, weights: &Weights, discounts: [&'s Discount<N>; DISCOUNTS]) -> Self {
        let (factors, states) = (discounts.map(|own| [own.v.view(), own.for_claims().view()]), sheet.states.len());
        let (steps, payments) = (Vec::with_capacity(4 * states), Vec::with_capacity(8 * states));
        let values = vec![[F::ZERO; DISCOUNTS]; 2 * states];
        let mut walk = Self { sheet, steps, weights: *weights, payments, factors, values };
        walk.add_turn(&sheet.closing, Stage::Closing, Moment::End);
        walk.add_payments(|state| &state.at_end, Stage::End, Moment::End);
        sheet.events.iter().rev().for_each(|turn| walk.add_turn(turn, Stage::Events, Moment::During));
        walk.add_payments(|state| &state.for_the_month, Stage::Events, Moment::End);
        walk.add_payments(|state| &state.at_start, Stage::Start, Moment::Start);
        walk
    }

    fn add_turn(&mut self, turn: &'s [Move<N>], stage: Stage, paid_at: Moment) {
        let copies = self.sheet.states.len();
        let changed_before =
            |place: usize| turn[place].then.filter(|&then| turn[..place].iter().any(|earlier| earlier.from == then));
        for from in (0..turn.len()).filter_map(changed_before) {
            let (state, then) = (copies + from, Some(from));
            self.steps.push(MonthStep { state, stage, paid_at, payments: 0, chance: None, repeats: false, then });
        }
        for (place, each) in turn.iter().enumerate().filter(|(_, each)| !each.chance.is_empty()) {
            let then = changed_before(place).map(|then| copies + then).or(each.then);
            let (payments, chance) = (self.weigh(&each.pays), Some(each.chance.view()));
            self.steps.push(MonthStep {
                state: each.from,
                stage,
                paid_at,
                payments,
                chance,
                repeats: each.repeats,
                then,
            });
        }
    }

    fn add_payments(&mut self, of_state: fn(&State<N>) -> &Payments<N>, stage: Stage, paid_at: Moment) {
        for (state, own) in self.sheet.states.iter().enumerate() {
            let payments = self.weigh(of_state(own));
            let step = MonthStep { state, stage, paid_at, payments, chance: None, repeats: false, then: None };
            self.steps.extend((payments > 0).then_some(step));
        }
    }

    /// Appends those that have a weight, and returns how many they are.
    fn weigh(&mut self, payments: &'s Payments<N>) -> usize {
        let first = self.payments.len();
        let weighted = payments.0.iter().map(|(kind, amounts)| (amounts.view(), self.weights[*kind]));
        self.payments.extend(weighted.filter(|&(_, weight)| weight != 0.0));
        self.payments.len() - first
    }

    /// For a walk that starts from zeros. Returns whether each state can lead to a payment.
    fn leave_out_worthless_states(&mut self) -> Vec<bool> {
        let mut has_value = vec![false; self.values.len()];
        let gains = |step: &MonthStep<N>, has_value: &[bool]| {
            !has_value[step.state] && (step.payments > 0 || step.then.is_some_and(|then| has_value[then]))
        };
        while let Some(step) = self.steps.iter().find(|step| gains(step, &has_value)) {
            has_value[step.state] = true;
        }
        self.steps.retain(|step| has_value[step.state]);
        has_value.truncate(self.sheet.states.len());
        has_value
    }

    /// These three start from the values at the start of the next month.
    #[inline(always)]
    pub fn through_the_month<R: Row<N, Figure = F>>(&mut self, row: R) {
        self.through([Stage::Closing, Stage::Start], row, None);
    }

    #[inline(always)]
    pub fn through_the_closing_moves<R: Row<N, Figure = F>>(&mut self, row: R) {
        self.through([Stage::Closing; 2], row, None);
    }

    /// Through those that are left when a `fraction` of the month has run.
    #[inline(always)]
    pub fn through_the_events<R: Row<N, Figure = F>>(&mut self, row: R, fraction: F) {
        self.through([Stage::Closing, Stage::Events], row, Some(fraction));
    }

    /// Through the stages from one to another.
    #[inline(always)]
    pub fn through<R: Row<N, Figure = F>>(&mut self, [first, last]: [Stage; 2], row: R, fraction: Option<F>) {
        let (mut factors, claim_row) = ([[F::ZERO; DISCOUNTS]; 3], self.sheet.discount.claim_row(row));
        for (discount, [v, for_claims]) in self.factors.iter().enumerate() {
            if last == Stage::Start {
                factors[Moment::Start as usize][discount] = v.at(row);
            }
            factors[Moment::During as usize][discount] = for_claims.at(claim_row);
            factors[Moment::End as usize][discount] = v.at(row.next());
        }
        let (all_values, mut payments) = (&mut self.values[..], &self.payments[..]);
        for step in self.steps.iter().take_while(|step| last == Stage::Start || step.stage <= last) {
            let (mut paid, own) = (F::ZERO, payments.split_off(..step.payments).unwrap_or_default());
            if step.stage < first {
                continue;
            }
            for &(amounts, weight) in own {
                if let Some(amount) = row.read(amounts) {
                    paid += amount * weight;
                }
            }
            let factors = &factors[step.paid_at as usize];
            let Some(chance) = step.chance else {
                match step.then {
                    Some(from) => all_values[step.state] = all_values[from],
                    None => {
                        for (value, &factor) in all_values[step.state].iter_mut().zip(factors) {
                            *value += paid * factor;
                        }
                    }
                }
                continue;
            };
            let Some(mut chance) = row.read(chance) else { continue };
            if let (Moment::During, Some(fraction)) = (step.paid_at, fraction) {
                chance = self.sheet.left(step.repeats, chance, fraction);
            }
            let mut costs = [F::ZERO; DISCOUNTS];
            for (cost, &factor) in costs.iter_mut().zip(factors) {
                *cost = paid * factor;
            }
            if let Some(then) = step.then {
                for (cost, &value) in costs.iter_mut().zip(&all_values[then]) {
                    *cost += value;
                }
            }
            for (value, &cost) in all_values[step.state].iter_mut().zip(&costs) {
                *value = (F::ONE - chance) * *value + chance * cost;
            }
        }
    }
}
