//! The roll: why the reserve of a policy that stays in its state changes between two dates.
//!
//! Every part comes from its own formula. None is the difference of two dates' reserves, so their sum is a check.

use super::back::Back;
use super::payment::{ByKind, PaymentKind, Weights};
use super::sheet::{Payments, Sheet};
use crate::basis::calendar::Position;
use crate::monthly::{LaneMonth, Row};
use crate::number::Number;

/// Additions to the reserve; what is paid out of it is negative.
#[derive(Clone, Copy, Debug, Default)]
pub struct Roll {
    /// At the start or the end of a month.
    pub paid: ByKind<f64>,
    pub interest: f64,
    /// Each move's chance, times what it pays and the reserve that it sets up, less the one that it releases.
    pub events: f64,
    /// What the events pay beside their claims, which is not in `events`.
    pub beside_events: f64,
    pub closing_moves: f64,
    /// The premium of short-term cover for the days that have passed.
    pub earned: f64,
}

impl Roll {
    pub fn times(self, amount: f64) -> Self {
        Self {
            paid: ByKind::each(|kind| self.paid[kind] * amount),
            interest: self.interest * amount,
            events: self.events * amount,
            beside_events: self.beside_events * amount,
            closing_moves: self.closing_moves * amount,
            earned: self.earned * amount,
        }
    }

    fn pay<N: Number>(&mut self, payments: &Payments<N>, row: LaneMonth) {
        payments.0.iter().for_each(|(kind, amounts)| self.paid[*kind] -= kind.sign() * amounts.at(row));
    }
}

/// How a reserve moves between two month boundaries.
#[derive(Clone, Copy)]
pub enum WithinAMonth<'a> {
    /// In a straight line, so a part of a month has that share of the whole month's steps.
    Blended,
    /// With this discount factor for each point, and the events that are left.
    Discounted(&'a dyn Fn(Position) -> f64),
}

/// From `from` to `to`, or to the end of the state's months if that is sooner. `values` are those of the walk back.
pub fn roll<N: Number>(
    sheet: &Sheet<N>,
    values: impl Fn(usize, LaneMonth) -> f64,
    (lane, state): (usize, usize),
    [from, to]: [Position; 2],
    within: WithinAMonth,
) -> Roll {
    let (own, weights, mut roll) = (&sheet.states[state], &Weights::of_a_reserve(), Roll::default());
    let mut back = Back::new(sheet, weights);
    let is_beside = |kind: PaymentKind| kind.goes_beside_a_claim();
    let mut beside = (!sheet.months_of(is_beside).is_empty())
        .then(|| Back::new(sheet, &Weights::each(|kind| is_beside(kind).into())));
    let mut next = vec![[0.0]; sheet.states.len()];
    for month in from.months..(sheet.until(lane, state) as i32).min(to.months + 1) {
        let row = LaneMonth { lane, month: month as usize };
        let enters = if month == from.months { from } else { Position::at(month) };
        let leaves = if month == to.months { to } else { Position { months: month, fraction: 1.0 } };
        let was_paid_before = enters == from && !sheet.is_unpaid_at(from);
        let is_paid_after = enters == to && sheet.is_unpaid_at(to);
        if !was_paid_before && !is_paid_after {
            roll.pay(&own.at_start, row);
        }

        next.iter_mut().enumerate().for_each(|(state, next)| *next = [values(state, Row::<N>::next(row))]);
        let value_at = |fraction: f64| {
            back.values[..next.len()].copy_from_slice(&next);
            back.through_the_events(row, fraction);
            back.values[state][0]
        };
        let at_the_end = sheet.discount.v.at(Row::<N>::next(row));
        let (share, fractions, discounts) = match within {
            WithinAMonth::Blended => {
                (leaves.fraction - enters.fraction, [0.0, 1.0], [sheet.discount.v.at(row), at_the_end])
            }
            WithinAMonth::Discounted(discount) => {
                (1.0, [enters.fraction, leaves.fraction], [enters, leaves].map(discount))
            }
        };
        let [opening, closing] = fractions.map(value_at);
        roll.interest += share * opening / discounts[0] * (discounts[0] / discounts[1] - 1.0);
        roll.events -= share * (opening - closing) / discounts[1];
        if let Some(beside) = &mut beside {
            let [opening, closing] = fractions.map(|fraction| {
                beside.values.fill([0.0]);
                beside.through_the_events(row, fraction);
                beside.values[state][0]
            });
            let paid = share * (opening - closing) / discounts[1];
            (roll.events, roll.beside_events) = (roll.events + paid, roll.beside_events - paid);
        }

        if leaves.fraction == 1.0 {
            roll.pay(&own.for_the_month, row);
            roll.pay(&own.at_end, row);
            back.values[..next.len()].copy_from_slice(&next);
            back.through_the_closing_moves(row);
            roll.closing_moves -= (back.values[state][0] - next[state][0]) / at_the_end;
        }
    }
    roll
}
