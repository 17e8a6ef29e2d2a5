//! The walks back that price a block: of its benefits, and of each annuity that a method asks for.
//!
//! A shift of interest changes only a sheet's discount, so one walk serves the basis and some such shifts.

use std::cell::OnceCell;
use std::rc::Rc;

use super::back::{MOST_DISCOUNTS, work_back, work_back_on};
use super::payment::{PaymentKind, Weights};
use super::rules::{expenses, premiums};
use super::sheet::{ByState, Discount, Sheet};
use crate::memo::Memo;
use crate::monthly::Monthly;
use crate::number::Number;
use crate::product::promises::{Promises, StatePromises};

/// A shift of interest, its discount, and the last month whose values are kept.
pub type Shifted<N> = (f64, Discount<N>, usize);

/// Each value has a place for each of the shifts.
type Values<N> = Rc<[Rc<ByState<N>>]>;

/// They serve for as long as the chances and the shifts stay the same.
#[derive(Default)]
pub struct Annuities<N> {
    /// By the month at which the instalments stop.
    of_premiums: Memo<N, Values<N>, 8>,
    /// Few methods need these under a shift.
    of_maintenance: Rc<[OnceCell<Rc<ByState<N>>>; MOST_DISCOUNTS]>,
}

impl<N: Number> Annuities<N> {
    /// Keeps those that still serve when shifts are added.
    pub fn for_more_shifts(&self) -> Self {
        Self { of_premiums: Memo::default(), of_maintenance: self.of_maintenance.clone() }
    }
}

pub struct Walks<N> {
    pub shifts: Vec<Shifted<N>>,
    pub benefits: Values<N>,
    annuities: Rc<Annuities<N>>,
}

impl<N: Number> Walks<N> {
    /// `sheet` has the benefits alone.
    pub fn new(sheet: &Sheet<N>, shifts: Vec<Shifted<N>>, annuities: Rc<Annuities<N>>) -> Self {
        Self { benefits: walk(sheet, &Weights::of_a_reserve(), &shifts), shifts, annuities }
    }

    /// The value of 1 a year, in the policy's instalments before month `until`.
    pub fn annuity(&self, (promises, sheet): (&Promises<N>, &Sheet<N>), until: N) -> Values<N> {
        self.annuities.of_premiums.get(until, || {
            let paying =
                paying(sheet, promises, |state| premiums::premiums(state, &[(N::ONE, until)], 0..until.latest()));
            walk(&paying, &Weights::only(PaymentKind::Premium), &self.shifts)
        })
    }

    /// One that has been walked already, and stops at this month in this lane.
    pub fn known_annuity(&self, lane: usize, until: f64) -> Option<Values<N>> {
        self.annuities.of_premiums.find(|known| known.lane(lane) == until)
    }

    /// The value of 1 a year for as long as the cover lasts, paid in full in every state. `sheet` is that of the `place`.
    pub fn maintenance(&self, (promises, sheet): (&Promises<N>, &Sheet<N>), place: usize) -> &Rc<ByState<N>> {
        self.annuities.of_maintenance[place].get_or_init(|| {
            let spent = |state: &StatePromises<N>| {
                expenses::loaded_expenses(promises, state, [N::ZERO, N::ONE], 0..state.until.latest())
            };
            Rc::new(work_back(&paying(sheet, promises, spent), &Weights::only(PaymentKind::Premium)))
        })
    }
}

fn walk<N: Number>(sheet: &Sheet<N>, weights: &Weights, shifts: &[Shifted<N>]) -> Values<N> {
    let discounts: Vec<_> = shifts.iter().map(|(_, discount, last_kept)| (discount, *last_kept)).collect();
    work_back_on(sheet, weights, &discounts).into_iter().map(Rc::new).collect()
}

fn paying<N: Number>(
    sheet: &Sheet<N>,
    promises: &Promises<N>,
    of_state: impl Fn(&StatePromises<N>) -> Monthly<N>,
) -> Sheet<N> {
    let mut sheet = sheet.clone();
    for (state, promised) in sheet.states.iter_mut().zip(&promises.states) {
        state.at_start.add(PaymentKind::Premium, &of_state(promised));
    }
    sheet
}
