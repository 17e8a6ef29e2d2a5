//! The walk forward: the policies that are expected in each state, and what they are paid.

use super::sheet::{ByState, Move, Payments, Sheet, Turn};
use crate::basis::calendar::Position;
use crate::monthly::{LaneMonth, Monthly, OwnMonths, Row, Rows};
use crate::number::{Number, Truth, wide};
use crate::product::promises::ACTIVE;

/// Where one lane's walk starts.
#[derive(Clone, Copy)]
pub struct Start {
    pub state: usize,
    pub now: Position,
    pub policies: f64,
}

/// A point of a month. The closing moves are the turn after the last of the events.
#[derive(Clone, Copy)]
pub enum Point {
    Start(usize),
    Move { turn: usize, place: usize },
    AfterEvents(usize),
}

/// Is told what the `policies` of a row are paid, and how many there are at each point.
pub trait Tally<N, R: Row<N>> {
    #[inline(always)]
    fn paid(&mut self, _: &Payments<N>, _row: R, _paid_at: R, _policies: R::Figure, _discount: R::Figure) {}

    #[inline(always)]
    fn counted(&mut self, _: Point, _row: R, _policies: R::Figure) {}
}

impl<N, R: Row<N>> Tally<N, R> for () {}

pub fn earliest_month(starts: &[Start]) -> usize {
    starts.iter().map(|start| start.now.months as usize).min().unwrap_or(0)
}

/// `part` turns the whole chance of an event in a start's own month, which may be one that repeats, into that of what is
/// left after a fraction of it.
/// Each later month's policies are written to `reached`, which has a row for each of them, in each state or in none.
pub fn walk_forward<N: Number>(
    sheet: &Sheet<N>,
    starts: &[Start],
    part: &dyn Fn(bool, f64, f64) -> f64,
    tally: &mut (impl Tally<N, usize> + Tally<N, LaneMonth>),
    reached: &mut [Rows<N>],
) {
    let (states, month_of) = (sheet.states.len(), |start: &Start| start.now.months as usize);
    let (mut walk, mut after_own_month) = (Forward::new(sheet), vec![N::ZERO; states]);
    for (lane, start) in starts.iter().enumerate() {
        let row = LaneMonth { lane, month: month_of(start) };
        (0..states).for_each(|state| walk.policies[state] = if state == start.state { start.policies } else { 0.0 });
        if sheet.is_unpaid_at(start.now) {
            walk.past_the_start_of(row, tally);
        }
        walk.through_the_events(row, |repeats, chance| part(repeats, chance, start.now.fraction), tally);
        walk.past_the_end_of(row, tally);
        (0..states).for_each(|state| after_own_month[state].lanes_mut()[lane] = walk.policies[state]);
    }
    let joins_at = N::each(|lane| starts.get(lane).map_or(0, |start| month_of(start) + 1) as f64);
    let (earliest, latest) = (earliest_month(starts) + 1, joins_at.latest());
    wide!(N, {
        let mut walk = Forward::new(sheet);
        for month in earliest..sheet.states[ACTIVE].until.latest() + 1 {
            for (policies, &joining) in walk.policies.iter_mut().zip(&after_own_month).take_while(|_| month <= latest) {
                *policies += N::month(month).is(joins_at).then(joining);
            }
            for (column, &policies) in reached.iter_mut().zip(&walk.policies) {
                column[month - earliest] = policies;
            }
            walk.past_the_start_of(month, tally);
            walk.through_the_events(month, |_, chance| chance, tally);
            walk.past_the_end_of(month, tally);
        }
    });
}

/// One month of that walk, in every lane or in one.
struct Forward<'s, N, F> {
    sheet: &'s Sheet<N>,
    /// Those in a state that has ended stay there, and nothing happens to them.
    policies: Vec<F>,
    /// For each move of a turn, the policies that make it.
    moving: Vec<F>,
}

impl<'s, N: Number, F: Number> Forward<'s, N, F> {
    fn new(sheet: &'s Sheet<N>) -> Self {
        Self { sheet, policies: vec![F::ZERO; sheet.states.len()], moving: vec![F::ZERO; sheet.states.len()] }
    }

    #[inline(always)]
    fn past_the_start_of<R: Row<N, Figure = F>>(&mut self, row: R, tally: &mut impl Tally<N, R>) {
        for (state, &policies) in self.sheet.states.iter().zip(&self.policies) {
            tally.paid(&state.at_start, row, row, policies, self.sheet.discount.v.at(row));
        }
    }

    #[inline(always)]
    fn through_the_events<R: Row<N, Figure = F>>(
        &mut self,
        row: R,
        part: impl Fn(bool, F) -> F + Copy,
        tally: &mut impl Tally<N, R>,
    ) {
        let discount = &self.sheet.discount;
        for (state, &policies) in self.policies.iter().enumerate() {
            tally.counted(Point::Start(state), row, policies);
        }
        for (state, &policies) in
            self.sheet.states.iter().zip(&self.policies).filter(|(state, _)| !state.for_the_month.0.is_empty())
        {
            tally.paid(&state.for_the_month, row, row.next(), policies, discount.v.at(row.next()));
        }
        let paid = (discount.claim_paid(row), discount.for_claims().at(discount.claim_row(row)));
        for turn in self.sheet.events.iter().enumerate() {
            self.through(turn, row, paid, part, tally);
        }
    }

    #[inline(always)]
    fn past_the_end_of<R: Row<N, Figure = F>>(&mut self, row: R, tally: &mut impl Tally<N, R>) {
        let discount = self.sheet.discount.v.at(row.next());
        for (place, (state, &policies)) in self.sheet.states.iter().zip(&self.policies).enumerate() {
            tally.paid(&state.at_end, row, row.next(), policies, discount);
            tally.counted(Point::AfterEvents(place), row, policies);
        }
        self.through(
            (self.sheet.events.len(), &self.sheet.closing),
            row,
            (row.next(), discount),
            |_, chance| chance,
            tally,
        );
    }

    #[inline(always)]
    fn through<R: Row<N, Figure = F>>(
        &mut self,
        (number, turn): (usize, &Turn<N>),
        row: R,
        (paid_at, discount): (R, F),
        part: impl Fn(bool, F) -> F,
        tally: &mut impl Tally<N, R>,
    ) {
        for (place, (each, moving)) in turn.iter().zip(&mut self.moving).enumerate() {
            *moving = self.policies[each.from] * part(each.repeats, each.chance.at(row));
            self.policies[each.from] = self.policies[each.from] - *moving;
            tally.paid(&each.pays, row, paid_at, *moving, discount);
            tally.counted(Point::Move { turn: number, place }, row, *moving);
        }
        for (each, &moving) in turn.iter().zip(&self.moving) {
            if let Some(then) = each.then {
                self.policies[then] += moving;
            }
        }
    }
}

/// By year and state: the policies at each start, and at the same point of each later policy year.
pub fn each_year<N: Number>(sheet: &Sheet<N>, starts: &[Start]) -> Rows<N> {
    let now = OwnMonths::of(starts.iter().map(|start| start.now.months as usize));
    let (first, ends) = (earliest_month(starts) + 1, sheet.states[ACTIVE].until);
    let mut columns: Vec<Rows<N>> =
        sheet.states.iter().map(|_| Rows::to_be_written((ends.latest() + 1).saturating_sub(first))).collect();
    // An event that repeats moves nobody.
    let rest = |repeats, chance, from| if repeats { 0.0 } else { sheet.fractions.between(chance, from, 1.0) };
    walk_forward(sheet, starts, &rest, &mut (), &mut columns);
    let at_month_starts: ByState<N> = columns.into_iter().map(|column| Monthly::new(first, column)).collect();

    let of_starts = |figure: &dyn Fn(&Start) -> f64| N::each(|lane| starts.get(lane).map_or(0.0, figure));
    let (fraction, mut walk) = (of_starts(&|start| start.now.fraction), Forward::new(sheet));
    let months_left = Truth::each(|lane| lane < starts.len()).then(ends - now.as_number());
    let mut all = Rows::to_be_written(months_left.latest().div_ceil(12) * sheet.states.len());
    for (year, in_states) in all.chunks_mut(sheet.states.len()).enumerate() {
        let row = Row::<N>::moved(now, |month| month + 12 * year);
        for (state, (policies, column)) in walk.policies.iter_mut().zip(&at_month_starts).enumerate() {
            let at_first = |start: &Start| f64::from(start.state == state) * start.policies;
            *policies = if year > 0 { column.at(row) } else { of_starts(&at_first) };
        }
        wide!(N, {
            if year > 0 {
                walk.through_the_events(
                    row,
                    #[inline(always)]
                    |repeats, chance| {
                        if repeats { N::ZERO } else { sheet.fractions.between(chance, N::ZERO, fraction) }
                    },
                    &mut (),
                );
            }
            for ((left, &policies), state) in in_states.iter_mut().zip(&walk.policies).zip(&sheet.states) {
                *left = row.as_number::<N>().is_below(state.until).then(policies);
            }
        });
    }
    all
}

/// Walks one lane from its start to a later point. `ended` is told of each move that ends policies: whether it is a
/// closing one, its month, and how many make it. Returns those that are left in each state.
pub fn walk_until<N: Number>(
    sheet: &Sheet<N>,
    (lane, start): (usize, Start),
    to: Position,
    mut ended: impl FnMut(&Move<N>, bool, usize, f64),
) -> Vec<f64> {
    let mut walk = Forward::<N, f64>::new(sheet);
    walk.policies[start.state] = start.policies;
    for month in start.now.months..(sheet.until(lane, ACTIVE) as i32).min(to.months + 1) {
        let row = LaneMonth { lane, month: month as usize };
        let from = if month == start.now.months { start.now.fraction } else { 0.0 };
        let until = if month == to.months { to.fraction } else { 1.0 };
        let events = sheet.events.iter().filter(|_| from < until).map(|turn| (turn, false));
        for (turn, is_closing) in events.chain((until == 1.0).then_some((&sheet.closing, true))) {
            let part = |repeats: bool, chance: f64| match () {
                _ if is_closing => chance,
                _ if repeats => 0.0,
                _ => sheet.fractions.between(chance, from, until),
            };
            walk.through((0, turn), row, (row, 0.0), part, &mut ());
            let endings = turn.iter().zip(&walk.moving).filter(|(each, _)| each.then.is_none());
            endings.for_each(|(each, &policies)| ended(each, is_closing, row.month, policies));
        }
    }
    walk.policies
}
