//! The recursion of `actuarial/recursion.rs`, for eight values at once.
//!
//! Values stay discounted, and a month's events are undone one at a time, so no table of transitions is built.

use super::chain::Chain;
use super::lanes::{Lanes, wide};
use super::moves::Move;
use super::rates::YearRate;
use super::values::{Valued, ValuedYear, Values};
use super::year::{Twelve, in_year, months_before};
use crate::actuarial::assumptions::Deaths;
use crate::limits::STATES;
use crate::product::sheet::{Event, Sheet};

/// A [`Move`] in one policy year.
#[derive(Clone, Copy)]
pub struct MoveYear<'a> {
    pub from: usize,
    pub then: Option<usize>,
    /// How many of the year's months it can happen in.
    pub months: usize,
    pub rate: &'a YearRate,
    pub pay: &'a Twelve,
    pub event: &'a Event,
    pub causes: &'a [usize],
}

/// The sheet's columns are filled out to whole years.
///
/// Functions with a parameter `N` have room for that many states. They get 1 if the product [is simple](Self::is_simple),
/// and the compiler then drops their loops over states and events.
#[derive(Clone, Copy)]
pub struct Recursion<'a> {
    pub sheet: &'a Sheet,
    pub chain: &'a Chain<'a>,
}

impl<'a> Recursion<'a> {
    #[inline(always)]
    pub fn is_simple(self) -> bool {
        self.chain.moves().is_simple
    }

    #[inline(always)]
    pub fn move_in<const N: usize>(self, index: usize, year: usize) -> MoveYear<'a> {
        let (decrement, from, event, causes) = match N {
            1 => (0, 0, 0, &[][..]),
            _ => {
                let Move { decrement, from, event, causes, .. } = &self.chain.moves().in_order[index];
                (*decrement, *from, *event, &causes[..])
            }
        };
        let (event, rate) = (&self.sheet.states[from].events[event], &self.chain.rates[decrement][year]);
        let then = event.then.filter(|_| N > 1);
        MoveYear {
            from,
            then,
            months: months_before(event.until, year),
            rate,
            pay: in_year(&event.pay, year),
            event,
            causes,
        }
    }

    #[inline(always)]
    pub fn counts<const N: usize>(self) -> (usize, usize) {
        if N == 1 { (1, 1) } else { (self.sheet.states.len().min(N), self.chain.moves().in_order.len()) }
    }

    pub fn work_back(self, valued: &impl Valued, first_month: usize, values: &mut Values) {
        let values = values.room_for(self.sheet);
        match self.sheet.states.len() {
            1 => wide(
                #[inline(always)]
                move || self.work_back_among::<1>(valued, first_month, values),
            ),
            _ => wide(
                #[inline(always)]
                move || self.work_back_among::<STATES>(valued, first_month, values),
            ),
        }
    }

    /// The same from issue, if every lane has the same rates.
    pub fn work_back_on_one_basis(self, valued: &impl Valued, values: &mut Values) {
        if !self.is_simple() {
            return self.work_back(valued, 0, values);
        }
        let values = values.room_for(self.sheet);
        wide(
            #[inline(always)]
            move || self.work_back_simply(valued, values),
        );
    }

    /// Little waits for the month after, so the processor can work on several months at once.
    #[inline(always)]
    fn work_back_simply(self, valued: &impl Valued, values: &mut [Lanes]) {
        let (active, end) = (&self.sheet.states[0], self.sheet.span.rows);
        let mut value = active.maturity * valued.maturity(end);
        values[end] = value;
        for year in (0..end.div_ceil(12)).rev() {
            let (own, death, values) =
                (valued.year(0, active, year), self.move_in::<1>(0, year), &mut values[12 * year..][..12]);
            let rates = death.rate.in_first_lane();
            for month in (0..months_before(end, year)).rev() {
                let (dying, (paid, going_on)) = (rates[month], own.ending(month));
                let certain = own.at_start(month) + paid + dying * (death.pay[month] * own.claim(month) - paid);
                value = certain + (1.0 - dying) * going_on * value;
                values[month] = value;
            }
        }
    }

    #[inline(always)]
    fn work_back_among<const ROOM: usize>(self, valued: &impl Valued, first_month: usize, values: &mut [Lanes]) {
        let ((count, move_count), end, mut now) = (self.counts::<STATES>(), self.sheet.span.rows, [Lanes::ZERO; ROOM]);
        for (state, own) in self.sheet.states.iter().enumerate().take(ROOM) {
            now[state] = own.maturity * valued.maturity(end);
            values[end * count + state] = now[state];
        }
        let (mut states, mut moves) = (Vec::with_capacity(count), Vec::with_capacity(move_count));
        for year in (first_month / 12..end.div_ceil(12)).rev() {
            states.clear();
            moves.clear();
            for state in 0..count {
                states.push(self.state_in(valued, state, year));
            }
            for index in (0..move_count).rev() {
                moves.push(self.move_in::<STATES>(index, year));
            }
            let states = &states[..if ROOM == 1 { 1 } else { count }];
            for month in (months_before(first_month, year)..months_before(end, year)).rev() {
                for (value, (own, months)) in now.iter_mut().zip(states) {
                    *value = if month < *months { own.at_end(month, *value) } else { Lanes::ZERO };
                }
                let claim = states[0].0.claim(month);
                for one in &moves {
                    self.undo(one, year, month, one.rate.monthly(month), claim, &mut now);
                }
                let kept = &mut values[(12 * year + month) * count..][..states.len()];
                for ((value, kept), (own, months)) in now.iter_mut().zip(kept).zip(states) {
                    let whole = if month < *months { *value + own.at_start(month) } else { Lanes::ZERO };
                    (*value, *kept) = (whole, whole);
                }
            }
        }
    }

    /// With the number of the year's months that the state lasts.
    #[inline(always)]
    fn state_in<'y>(self, valued: &'y impl Valued, state: usize, year: usize) -> (impl ValuedYear + 'y, usize)
    where
        'a: 'y,
    {
        let own = &self.sheet.states[state];
        (valued.year(state, own, year), months_before(own.until, year))
    }

    /// Turns the values after an event into those before it.
    #[inline(always)]
    fn undo<const N: usize>(
        self,
        one: &MoveYear,
        year: usize,
        month: usize,
        chance: Lanes,
        claim: Lanes,
        values: &mut [Lanes; N],
    ) {
        if month >= one.months {
            return;
        }
        let mut payment = Lanes::all(one.pay[month]);
        for (&index, cause) in one.causes.iter().zip(&one.event.causes) {
            if 12 * year + month < cause.until {
                payment += self.chain.shares[index][year] * cause.pay[12 * year + month];
            }
        }
        let after = match one.then {
            Some(then) => payment * claim + values[then.min(N - 1)],
            None => payment * claim,
        };
        let value = &mut values[one.from.min(N - 1)];
        *value = chance * after + (1.0 - chance) * *value;
    }

    /// The value of what is left of a month's events once `fraction` of it has run, and of all that follows them.
    /// `later` gives each state's value at the start of the next month.
    #[inline(always)]
    pub fn after_start(
        self,
        valued: &impl Valued,
        later: impl Fn(usize) -> Lanes,
        state: usize,
        month: usize,
        fraction: f64,
    ) -> Lanes {
        match self.is_simple() {
            true => wide(
                #[inline(always)]
                move || self.after_start_among::<1>(valued, later, month, fraction)[0],
            ),
            false => wide(
                #[inline(always)]
                move || self.after_start_among::<STATES>(valued, later, month, fraction)[state],
            ),
        }
    }

    #[inline(always)]
    fn after_start_among<const N: usize>(
        self,
        valued: &impl Valued,
        later: impl Fn(usize) -> Lanes,
        month: usize,
        fraction: f64,
    ) -> [Lanes; N] {
        let ((count, move_count), mut values, (year, month)) =
            (self.counts::<N>(), [Lanes::ZERO; N], (month / 12, month % 12));
        let (mut claim, spread) = (Lanes::ZERO, self.chain.moves().spread);
        for (state, value) in values.iter_mut().enumerate().take(count) {
            let (own, months) = self.state_in(valued, state, year);
            claim = own.claim(month);
            if month < months {
                *value = own.at_end(month, later(state));
            }
        }
        for index in (0..move_count).rev() {
            let one = self.move_in::<N>(index, year);
            let chance = match spread {
                Deaths::Uniform => (1.0 - fraction) * one.rate.monthly(month),
                Deaths::ConstantForce => one.rate.monthly(month).map_distinct(|chance| spread.left(chance, fraction)),
            };
            self.undo(&one, year, month, chance, claim, &mut values);
        }
        values
    }

    /// The chance that a policy in a state at the start of a month is in it after that month's events.
    pub fn chance_of_staying(self, state: usize, month: usize) -> f64 {
        let mut chances = [0.0; STATES];
        chances[state] = 1.0;
        let moves = (0..self.counts::<STATES>().1).map(|index| self.move_in::<STATES>(index, month / 12));
        for MoveYear { from, then, rate, .. } in moves.filter(|one| month % 12 < one.months) {
            let (exposed, chance) = (chances[from], rate.monthly(month % 12)[0]);
            chances[from] = exposed * (1.0 - chance);
            if let Some(then) = then.filter(|&then| month < self.sheet.states[then].until) {
                chances[then] += exposed * chance;
            }
        }
        chances[state]
    }

    #[inline(always)]
    pub fn at_start(self, valued: &impl Valued, state: usize, month: usize) -> Lanes {
        self.state_in(valued, state, month / 12).0.at_start(month % 12)
    }

    /// `X(t, j)`
    #[inline(always)]
    pub fn at_end(self, valued: &impl Valued, values: &Values, state: usize, month: usize) -> Lanes {
        self.state_in(valued, state, month / 12).0.at_end(month % 12, values.at(state, month + 1))
    }
}
