//! How many policies are expected at each point of each month. A flow is an amount times one of these.

use crate::actuarial::forward::{Point, Start, Tally, earliest_month, walk_forward};
use crate::actuarial::sheet::Sheet;
use crate::monthly::{Monthly, OneMonth, Rows, monthly};
use crate::number::Number;
use crate::product::promises::ACTIVE;

pub struct Counts<C> {
    first: usize,
    /// By state: before the month's events, and after them.
    pub at_start: Vec<C>,
    pub after_events: Vec<C>,
    /// By turn and move. The closing turn is the last.
    pub moving: Vec<Vec<C>>,
}

impl<N: Number> Counts<Monthly<N>> {
    pub fn of(sheet: &Sheet<N>, starts: &[Start]) -> Self {
        let first = earliest_month(starts);
        let rows = (sheet.states[ACTIVE].until.latest() + 1).saturating_sub(first);
        let zeros = |count: usize| Vec::from_iter((0..count).map(|_| Rows::of_zeros(rows)));
        let moving = sheet.events.iter().chain([&sheet.closing]).map(|turn| zeros(turn.len())).collect();
        let mut counts =
            Counts { first, at_start: zeros(sheet.states.len()), after_events: zeros(sheet.states.len()), moving };
        walk_forward(
            sheet,
            starts,
            &|repeats, chance, fraction| sheet.left(repeats, chance, fraction),
            &mut counts,
            &mut [],
        );
        let columns = |all: Vec<Rows<N>>| Vec::from_iter(all.into_iter().map(|rows| Monthly::new(first, rows)));
        let Counts { at_start, after_events, moving, .. } = counts;
        let moving = moving.into_iter().map(columns).collect();
        Self { first, at_start: columns(at_start), after_events: columns(after_events), moving }
    }
}

impl<N: Number, R: OneMonth<N>> Tally<N, R> for Counts<Rows<N>> {
    #[inline(always)]
    fn counted(&mut self, point: Point, row: R, policies: R::Figure) {
        let column = match point {
            Point::Start(state) => &mut self.at_start[state],
            Point::AfterEvents(state) => &mut self.after_events[state],
            Point::Move { turn, place } => &mut self.moving[turn][place],
        };
        *row.part_of_mut(&mut column[row.month() - self.first]) += policies;
    }
}

/// Some amounts, each with the policies that are paid it.
pub struct Paid<N>(Vec<[Monthly<N>; 2]>);

impl<N> Default for Paid<N> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<N: Number> Paid<N> {
    pub fn add(&mut self, policies: &Monthly<N>, amounts: &Monthly<N>) {
        self.0.extend((!amounts.is_empty()).then(|| [policies.clone(), amounts.clone()]));
    }

    pub fn total(&self) -> Monthly<N> {
        let first = self.0.iter().map(|[policies, amounts]| policies.months().start.max(amounts.months().start)).min();
        let end = self.0.iter().map(|[_, amounts]| amounts.months().end).max();
        let terms: Vec<_> = self.0.iter().map(|pair| pair.each_ref().map(Monthly::view)).collect();
        monthly!(first.unwrap_or(0)..end.unwrap_or(0), |month| {
            let mut total = N::ZERO;
            for [policies, amounts] in &terms {
                total += policies.at(month) * amounts.at(month);
            }
            total
        })
    }
}
