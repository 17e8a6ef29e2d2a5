//! The sheet: every chance of a move and every payment of some policies, by month. The rules end when it is built.
//!
//! A month runs in this order:
//!
//! 1. the payments at its start;
//! 2. the events, one turn after another, each on the states that the one before has left;
//! 3. the payments at its end, for those who started it and for those who are left;
//! 4. the closing moves.
//!
//! A policy that has ended, or a state that has, is only zeros.

use std::ops::Range;

use super::assumptions::{DueToday, Fractions};
use super::payment::PaymentKind;
use crate::basis::calendar::Position;
use crate::monthly::{Monthly, Row};
use crate::number::Number;
use crate::product::plan::ClaimTiming;

/// A figure by state and month.
pub type ByState<N> = Vec<Monthly<N>>;

#[derive(Clone, Debug)]
pub struct Sheet<N> {
    /// Earlier months hold nothing.
    pub first_month: usize,
    pub states: Vec<State<N>>,
    /// They happen during the month, and what they pay is discounted as a claim is.
    pub events: Vec<Turn<N>>,
    /// They happen, and are paid, at the month's very end.
    pub closing: Turn<N>,
    pub discount: Discount<N>,
    /// These two say what is left of a month at a date within it.
    pub fractions: Fractions,
    pub due_today: DueToday,
}

#[derive(Clone, Debug)]
pub struct State<N> {
    /// The month at which a policy in this state has ended.
    pub until: N,
    pub at_start: Payments<N>,
    /// At the month's end, for each policy that was in the state before the events.
    pub for_the_month: Payments<N>,
    pub at_end: Payments<N>,
}

impl<N: Number> State<N> {
    pub fn new(until: N) -> Self {
        Self { until, at_start: Payments::NONE, for_the_month: Payments::NONE, at_end: Payments::NONE }
    }
}

/// Moves that happen together, at most one from each state.
pub type Turn<N> = Vec<Move<N>>;

#[derive(Clone, Debug)]
pub struct Move<N> {
    pub from: usize,
    /// `None` ends the policy.
    pub then: Option<usize>,
    /// Over the whole month, for a policy that is in `from` when the move's turn comes.
    pub chance: Monthly<N>,
    pub pays: Payments<N>,
    /// Among its state's own events.
    pub place: usize,
    /// If so, it leads back to its own state, and its chance is how often it happens, evenly through the month.
    pub repeats: bool,
}

#[derive(Clone, Debug)]
pub struct Payments<N>(pub Vec<(PaymentKind, Monthly<N>)>);

impl<N: Number> Payments<N> {
    pub const NONE: Self = Self(Vec::new());

    pub fn add(&mut self, kind: PaymentKind, amounts: &Monthly<N>) {
        self.0.extend((!amounts.is_empty()).then(|| (kind, amounts.clone())));
    }
}

#[derive(Clone, Debug)]
pub struct Discount<N> {
    /// `v(j)`, for the start of each month, and a year beyond the last.
    pub v: Monthly<N>,
    pub timing: ClaimTiming,
    /// The average of `v` over each month, for claims that are paid at once.
    pub average: Monthly<N>,
}

impl<N: Number> Discount<N> {
    /// The month boundary at which, or by which, an event is paid.
    #[inline(always)]
    pub fn claim_paid<R: Row<N>>(&self, row: R) -> R {
        row.moved(|month| self.timing.paid_at(month as u32) as usize)
    }

    /// The factors for claims, and the row that holds that of a claim which arises in a month.
    #[inline(always)]
    pub fn for_claims(&self) -> &Monthly<N> {
        if self.timing == ClaimTiming::Immediately { &self.average } else { &self.v }
    }

    #[inline(always)]
    pub fn claim_row<R: Row<N>>(&self, row: R) -> R {
        if self.timing == ClaimTiming::Immediately { row } else { self.claim_paid(row) }
    }
}

impl<N: Number> Sheet<N> {
    pub fn until(&self, lane: usize, state: usize) -> usize {
        self.states[state].until.lane(lane) as usize
    }

    /// Whether what falls due at the start of the current month is still to be paid.
    pub fn is_unpaid_at(&self, position: Position) -> bool {
        position.fraction == 0.0 && self.due_today == DueToday::Unpaid
    }

    /// The same chances, with only some kinds of payment.
    pub fn with_only(&self, is_kept: impl Fn(PaymentKind) -> bool) -> Self {
        let mut sheet = self.clone();
        let in_states = sheet
            .states
            .iter_mut()
            .flat_map(|state| [&mut state.at_start, &mut state.for_the_month, &mut state.at_end]);
        let on_moves = sheet.events.iter_mut().flatten().chain(&mut sheet.closing).map(|each| &mut each.pays);
        in_states.chain(on_moves).for_each(|payments| payments.0.retain(|(kind, _)| is_kept(*kind)));
        sheet
    }

    /// What a reserve allows for of an event's whole `chance`, once a `fraction` of the month has run.
    #[inline(always)]
    pub fn left<F: Number>(&self, repeats: bool, chance: F, fraction: F) -> F {
        (if repeats { Fractions::Uniform } else { self.fractions }).left(chance, fraction)
    }

    /// The months from the first to the last in which any of some kinds is due. Empty if there is none.
    pub fn months_of(&self, is_wanted: impl Fn(PaymentKind) -> bool) -> Range<usize> {
        let in_states = self.states.iter().flat_map(|state| [&state.at_start, &state.for_the_month, &state.at_end]);
        let on_moves = self.events.iter().flatten().chain(&self.closing).map(|each| &each.pays);
        let wanted = in_states.chain(on_moves).flat_map(|payments| &payments.0).filter(|(kind, _)| is_wanted(*kind));
        let months = wanted.map(|(_, amounts)| amounts.months());
        months.reduce(|all, more| all.start.min(more.start)..all.end.max(more.end)).unwrap_or_default()
    }
}
