//! The expected cash flows: what the walk forward pays, added up by kind and month.

use super::forward::{Start, Tally, earliest_month};
use super::payment::{ByKind, PaymentKind};
use super::sheet::{Payments, Sheet};
use crate::monthly::{Monthly, OneMonth, Rows};
use crate::number::Number;
use crate::product::plan::ClaimTiming;

/// Expected payments, by the month boundary at which they are paid.
#[derive(Default)]
pub struct CashFlows<N> {
    pub by_kind: ByKind<Monthly<N>>,
    /// Of outgo less income. It has a row for every boundary that any kind has.
    pub present_value: Monthly<N>,
    /// Whether a claim is paid evenly over the month before its boundary.
    pub are_claims_spread: bool,
}

/// The same while they are added up. Each column has its first month.
pub struct Flows<N> {
    by_kind: ByKind<(usize, Rows<N>)>,
    present_value: (usize, Rows<N>),
    are_claims_spread: bool,
    /// What turns the sheet's discount factors into those to the valuation date.
    pub to_now: N,
}

impl<N: Number> Flows<N> {
    /// None yet, with room for all that the sheet pays from the earliest of some starts on.
    pub fn new(sheet: &Sheet<N>, starts: &[Start]) -> Self {
        let earliest = earliest_month(starts);
        let room = |months: std::ops::Range<usize>| {
            let first = months.start.max(earliest);
            let end = months.last().map_or(0, |last| sheet.discount.claim_paid(last).max(last + 1) + 1);
            (first, Rows::of_zeros(end.saturating_sub(first)))
        };
        Self {
            by_kind: ByKind::each(|kind| room(sheet.months_of(|other| other == kind))),
            present_value: room(sheet.months_of(|_| true)),
            are_claims_spread: sheet.discount.timing == ClaimTiming::Immediately,
            to_now: N::ONE,
        }
    }

    pub fn finish(self) -> CashFlows<N> {
        let column = |(first, rows)| Monthly::new(first, rows);
        let Self { by_kind, present_value, are_claims_spread, .. } = self;
        CashFlows { by_kind: by_kind.map(column), present_value: column(present_value), are_claims_spread }
    }
}

impl<N: Number, R: OneMonth<N>> Tally<N, R> for Flows<N> {
    #[inline(always)]
    fn paid(&mut self, payments: &Payments<N>, row: R, paid_at: R, policies: R::Figure, discount: R::Figure) {
        let (mut outgo, mut is_due) = (R::Figure::ZERO, false);
        for (kind, amounts) in &payments.0 {
            let Some(amount) = row.read(amounts.view()) else { continue };
            let (first, column) = &mut self.by_kind[*kind];
            *row.part_of_mut(&mut column[paid_at.month() - *first]) += policies * amount;
            outgo += amount * PaymentKind::sign(*kind);
            is_due = true;
        }
        if is_due {
            let (first, column) = &mut self.present_value;
            *row.part_of_mut(&mut column[paid_at.month() - *first]) +=
                outgo * policies * discount * row.part_of(&self.to_now);
        }
    }
}
