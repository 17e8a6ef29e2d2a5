//! The walk back: Thiele's recursion, a month at a time. Every premium, every reserve and `gpv` come from it.
//!
//! A value here is discounted to the sheet's origin, so a reserve is a value divided by `v`. Each step of a month turns
//! the value of a state after it into that before it:
//!
//! ```text
//! a payment:  U(s) + amount·v
//! a move:     (1 − chance)·U(from) + chance·(what it pays·v + U(then))
//! ```

use std::ops::Range;

use super::payment::Weights;
use super::sheet::{ByState, Discount, Move, Payments, Sheet};
use crate::monthly::{Monthly, Row, Rows, View};
use crate::number::{Number, wide};

/// The value of all that follows the start of each month, for a policy then in each state.
pub fn work_back<N: Number>(sheet: &Sheet<N>, weights: &Weights) -> ByState<N> {
    work_back_on(sheet, weights, &[(&sheet.discount, usize::MAX)]).swap_remove(0)
}

/// The same with each of some discounts in place of the sheet's own. Each has the last month whose values are kept.
pub fn work_back_on<N: Number>(
    sheet: &Sheet<N>,
    weights: &Weights,
    discounts: &[(&Discount<N>, usize)],
) -> Vec<ByState<N>> {
    let (first, end) = (sheet.first_month, sheet.months_of(|kind| weights[kind] != 0.0).end);
    let mut walk = Back::on(sheet, weights, discounts.iter().map(|&(discount, _)| discount));
    let mut kept = Vec::with_capacity(discounts.len() * sheet.states.len());
    for (curve, &(_, last)) in discounts.iter().enumerate() {
        let rows = end.min(last.saturating_add(1)).saturating_sub(first);
        kept.extend((0..sheet.states.len()).map(|state| (walk.place(curve, state), Rows::to_be_written(rows))));
    }
    wide!(N, {
        for month in (first..end).rev() {
            walk.through_the_month(month);
            for (place, kept) in &mut kept {
                if let Some(kept) = kept.get_mut(month - first) {
                    *kept = walk.values[*place];
                }
            }
        }
    });
    let mut kept = kept.into_iter().map(|(_, values)| Monthly::new(first, values));
    discounts.iter().map(|_| kept.by_ref().take(sheet.states.len()).collect()).collect()
}

/// One month of that walk, in every lane or in one.
pub struct Back<'s, N, F> {
    sheet: &'s Sheet<N>,
    /// A month's, last first, with the place of the first that is no closing move and of the first at the month's start.
    steps: Vec<MonthStep<'s, N>>,
    stages: [usize; 2],
    weights: Weights,
    /// Each step's, with their weights.
    payments: Vec<(View<'s, N>, f64)>,
    /// For each discount, by [`Moment`].
    factors: Vec<[View<'s, N>; 3]>,
    /// By discount: each state's, and then room for a copy of each. With one discount, a state's place is its number.
    pub values: Vec<F>,
}

struct MonthStep<'s, N> {
    state: usize,
    moment: Moment,
    payments: Range<usize>,
    action: Action<'s, N>,
}

#[derive(Clone, Copy, PartialEq)]
enum Moment {
    Start,
    During,
    End,
}

enum Action<'s, N> {
    Pay,
    Move {
        chance: View<'s, N>,
        then: Option<usize>,
        repeats: bool,
    },
    /// Copies a value that the moves of a turn both change and lead to.
    Copy {
        from: usize,
    },
}

impl<'s, N: Number, F: Number> Back<'s, N, F> {
    /// Every value starts at 0.
    pub fn new(sheet: &'s Sheet<N>, weights: &Weights) -> Self {
        Self::on(sheet, weights, [&sheet.discount])
    }

    pub fn on(sheet: &'s Sheet<N>, weights: &Weights, discounts: impl IntoIterator<Item = &'s Discount<N>>) -> Self {
        let factors: Vec<_> =
            discounts.into_iter().map(|own| [own.v.view(), own.for_claims().view(), own.v.view()]).collect();
        let states = sheet.states.len();
        let (steps, payments) = (Vec::with_capacity(4 * states), Vec::with_capacity(8 * states));
        let values = vec![F::ZERO; 2 * states * factors.len()];
        let mut walk = Self { sheet, steps, stages: [0; 2], weights: *weights, payments, factors, values };
        walk.add_turn(&sheet.closing, Moment::End);
        walk.stages[0] = walk.steps.len();
        (0..states).for_each(|state| walk.add(state, Moment::End, &sheet.states[state].at_end, Action::Pay));
        sheet.events.iter().rev().for_each(|turn| walk.add_turn(turn, Moment::During));
        (0..states).for_each(|state| walk.add(state, Moment::End, &sheet.states[state].for_the_month, Action::Pay));
        walk.stages[1] = walk.steps.len();
        (0..states).for_each(|state| walk.add(state, Moment::Start, &sheet.states[state].at_start, Action::Pay));
        walk
    }

    fn add_turn(&mut self, turn: &'s [Move<N>], moment: Moment) {
        let copies = self.sheet.states.len();
        let changed_before =
            |place: usize| turn[place].then.filter(|&then| turn[..place].iter().any(|earlier| earlier.from == then));
        for from in (0..turn.len()).filter_map(changed_before) {
            self.steps.push(MonthStep { state: copies + from, moment, payments: 0..0, action: Action::Copy { from } });
        }
        for (place, each) in turn.iter().enumerate().filter(|(_, each)| !each.chance.is_empty()) {
            let then = changed_before(place).map(|then| copies + then).or(each.then);
            self.add(
                each.from,
                moment,
                &each.pays,
                Action::Move { chance: each.chance.view(), then, repeats: each.repeats },
            );
        }
    }

    fn add(&mut self, state: usize, moment: Moment, payments: &'s Payments<N>, action: Action<'s, N>) {
        let first = self.payments.len();
        let weighted = payments.0.iter().map(|(kind, amounts)| (amounts.view(), self.weights[*kind]));
        self.payments.extend(weighted.filter(|&(_, weight)| weight != 0.0));
        if self.payments.len() > first || !matches!(action, Action::Pay) {
            self.steps.push(MonthStep { state, moment, payments: first..self.payments.len(), action });
        }
    }

    /// Among the `values`.
    pub fn place(&self, discount: usize, state: usize) -> usize {
        2 * self.sheet.states.len() * discount + state
    }

    /// These three start from the values at the start of the next month.
    #[inline(always)]
    pub fn through_the_month<R: Row<N, Figure = F>>(&mut self, row: R) {
        self.take(0..self.steps.len(), row, None);
    }

    #[inline(always)]
    pub fn through_the_closing_moves<R: Row<N, Figure = F>>(&mut self, row: R) {
        self.take(0..self.stages[0], row, None);
    }

    /// Through those that are left when a `fraction` of the month has run.
    #[inline(always)]
    pub fn through_the_events<R: Row<N, Figure = F>>(&mut self, row: R, fraction: F) {
        self.take(0..self.stages[1], row, Some(fraction));
    }

    #[inline(always)]
    fn take<R: Row<N, Figure = F>>(&mut self, steps: Range<usize>, row: R, fraction: Option<F>) {
        let (rows, stride) = ([row, self.sheet.discount.claim_row(row), row.next()], self.place(1, 0));
        let (values, payments) = (&mut self.values[..], &self.payments[..]);
        for &MonthStep { state, moment, payments: ref own, ref action } in &self.steps[steps] {
            let mut paid = F::ZERO;
            for &(amounts, weight) in &payments[own.clone()] {
                if let Some(amount) = row.read(amounts) {
                    paid += amount * weight;
                }
            }
            let paid_at = rows[moment as usize];
            match *action {
                Action::Pay => {
                    for (discount, factors) in self.factors.iter().enumerate() {
                        values[stride * discount + state] += paid * factors[moment as usize].at(paid_at);
                    }
                }
                Action::Move { chance, then, repeats } => {
                    let Some(mut chance) = row.read(chance) else { continue };
                    if let (Moment::During, Some(fraction)) = (moment, fraction) {
                        chance = self.sheet.left(repeats, chance, fraction);
                    }
                    for (discount, factors) in self.factors.iter().enumerate() {
                        let mut cost = paid * factors[moment as usize].at(paid_at);
                        if let Some(then) = then {
                            cost += values[stride * discount + then];
                        }
                        let value = &mut values[stride * discount + state];
                        *value = (F::ONE - chance) * *value + chance * cost;
                    }
                }
                Action::Copy { from } => (0..self.factors.len())
                    .for_each(|discount| values[stride * discount + state] = values[stride * discount + from]),
            }
        }
    }
}
