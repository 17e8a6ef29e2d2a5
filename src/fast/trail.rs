//! Working space for a walk forwards: each state's and each move's columns, by policy year and month.

use std::iter::zip;
use std::ops::Range;

use super::year::Twelve;
use crate::actuarial::assumptions::Deaths;
use crate::basis::calendar::Position;
use crate::basis::mortality::YEARS;
use crate::limits::STATES;

type Column = Vec<Twelve>;

fn column() -> Column {
    vec![[0.0; 12]; YEARS]
}

pub struct Stay {
    pub until: usize,
    pub premium: Column,
    pub commission: Column,
    pub expenses: Column,
    pub lapse: Column,
    /// The share of the policies that a month's events leave in the state, which reach the next month.
    pub staying: Column,
    /// For the cash flows: the chance of being in the state at a month's start, and after its events.
    pub opening: Column,
    pub closing: Column,
    /// The first of those for the run-off, which allows differently for the part of the first month that has gone.
    in_force: Column,
}

pub struct Passage {
    pub from: usize,
    pub then: Option<usize>,
    /// 0 in the months that it cannot happen in.
    pub chance: Column,
    pub payment: Column,
}

/// What a simple product's run-off needs of the same month in each policy year.
pub struct YearlyPoint {
    pub opening: f64,
    pub lapse: f64,
}

#[derive(Default)]
pub struct Trail {
    pub months: Range<usize>,
    pub stays: Vec<Stay>,
    pub passages: Vec<Passage>,
    /// What each month's events are expected to pay.
    pub claims: Column,
    pub yearly_points: Vec<YearlyPoint>,
    /// Those that a smaller product has no use for.
    spare_stays: Vec<Stay>,
    spare_passages: Vec<Passage>,
}

fn fit<T>(used: &mut Vec<T>, spare: &mut Vec<T>, count: usize, new: impl Fn() -> T) {
    if used.len() != count {
        spare.extend(used.drain(count.min(used.len())..));
        used.resize_with(count, || spare.pop().unwrap_or_else(&new));
    }
}

impl Trail {
    pub fn start(&mut self, (states, moves): (usize, usize), months: Range<usize>) {
        fit(&mut self.stays, &mut self.spare_stays, states, || {
            let [premium, commission, expenses, lapse, staying, opening, closing, in_force] =
                [(); 8].map(|()| column());
            Stay { until: 0, premium, commission, expenses, lapse, staying, opening, closing, in_force }
        });
        fit(&mut self.passages, &mut self.spare_passages, moves, || Passage {
            from: 0,
            then: None,
            chance: column(),
            payment: column(),
        });
        self.claims.resize(YEARS, [0.0; 12]);
        self.months = months;
    }

    /// If there is one state, and one event, which ends the policy.
    #[inline(always)]
    fn only_way_out(&self) -> Option<&Passage> {
        if let ([_], [only @ Passage { then: None, .. }]) = (&self.stays[..], &self.passages[..]) {
            Some(only)
        } else {
            None
        }
    }

    /// Moves the policies in each state through one month's events, and returns what those pay.
    #[inline(always)]
    fn pass(&self, month: usize, part_of: impl Fn(f64) -> f64, policies: &mut [f64]) -> f64 {
        let mut claims = 0.0;
        for Passage { from, then, chance, payment } in &self.passages {
            let (exposed, chance) = (policies[*from], part_of(chance.as_flattened()[month]));
            policies[*from] = exposed * (1.0 - chance);
            if let Some(then) = then.filter(|&then| month < self.stays[then].until) {
                policies[then] += exposed * chance;
            }
            claims += exposed * chance * payment.as_flattened()[month];
        }
        claims
    }

    /// Follows one policy from `state`. `first_chances` turns a chance in the first month into that for the cash flows
    /// and that for the run-off.
    #[inline(always)]
    pub fn advance(&mut self, state: usize, first_chances: impl Fn(f64) -> [f64; 2]) {
        let (first, mut paying, mut in_force) = (self.months.start, [0.0; STATES], [0.0; STATES]);
        (paying[state], in_force[state]) = (1.0, 1.0);
        for month in self.months.clone() {
            if month > first && self.only_way_out().is_some() {
                return self.advance_simply(month..self.months.end, paying[0], in_force[0]);
            }
            for (state, stay) in self.stays.iter_mut().enumerate() {
                stay.opening.as_flattened_mut()[month] = paying[state];
                stay.in_force.as_flattened_mut()[month] = in_force[state];
            }
            let part = |chance: f64, which: usize| if month == first { first_chances(chance)[which] } else { chance };
            self.claims.as_flattened_mut()[month] = self.pass(month, |chance| part(chance, 0), &mut paying);
            self.pass(month, |chance| part(chance, 1), &mut in_force);
            for (state, stay) in self.stays.iter_mut().enumerate() {
                stay.closing.as_flattened_mut()[month] = paying[state];
                paying[state] *= stay.staying.as_flattened()[month];
                in_force[state] *= stay.staying.as_flattened()[month];
            }
        }
    }

    #[inline(never)]
    fn advance_simply(&mut self, months: Range<usize>, mut paying: f64, mut in_force: f64) {
        let (Stay { staying, opening, closing, in_force: chances, .. }, Passage { chance, payment, .. }) =
            (&mut self.stays[0], &self.passages[0]);
        let [staying, dying, payment] =
            [&*staying, chance, payment].map(|column| &column.as_flattened()[months.clone()]);
        let [opening, closing, chances, claims] =
            [opening, closing, chances, &mut self.claims].map(|column| &mut column.as_flattened_mut()[months.clone()]);
        for ((opening, chance), (dying, staying)) in zip(zip(&mut *opening, chances), zip(dying, staying)) {
            (*opening, *chance) = (paying, in_force);
            let going_on = (1.0 - dying) * staying;
            (paying, in_force) = (paying * going_on, in_force * going_on);
        }
        for ((closing, claims), (opening, (dying, payment))) in
            zip(zip(closing, claims), zip(&*opening, zip(dying, payment)))
        {
            (*closing, *claims) = (opening * (1.0 - dying), opening * dying * payment);
        }
    }

    /// Visits `now` and the same point of each later policy year, with the chance of being in each state then.
    #[inline(always)]
    pub fn years_ahead(&self, now: Position, spread: Deaths, mut visit: impl FnMut(Position, &[f64])) {
        let chances = &mut [0.0; STATES][..self.stays.len()];
        for month in self.months.clone().step_by(12) {
            if let Some(death) = self.only_way_out() {
                let gone = if month > self.months.start {
                    spread.between(death.chance.as_flattened()[month], 0.0, now.fraction)
                } else {
                    0.0
                };
                visit(
                    Position { months: month as i32, ..now },
                    &[self.stays[0].in_force.as_flattened()[month] * (1.0 - gone)],
                );
                continue;
            }
            zip(&mut *chances, &self.stays).for_each(|(chance, stay)| *chance = stay.in_force.as_flattened()[month]);
            if month > self.months.start {
                self.pass(month, |chance| spread.between(chance, 0.0, now.fraction), chances);
            }
            visit(Position { months: month as i32, ..now }, chances);
        }
    }

    /// What `part_of` a month's events are expected to pay a policy in `state`, and the value of the states that they
    /// leave it in, of which `at_end` gives each.
    #[inline(always)]
    pub fn outcome(
        &self,
        state: usize,
        month: usize,
        part_of: impl Fn(f64) -> f64,
        at_end: impl Fn(usize) -> f64,
    ) -> (f64, f64) {
        let chances = &mut [0.0; STATES][..self.stays.len()];
        chances[state] = 1.0;
        (self.pass(month, part_of, chances), over_states(chances, at_end))
    }
}

/// The expected value of a figure over the states that a policy may be in.
#[inline(always)]
pub fn over_states(chances: &[f64], figure: impl Fn(usize) -> f64) -> f64 {
    let mut total = 0.0;
    for (state, &chance) in chances.iter().enumerate() {
        if chance > 0.0 {
            total += chance * figure(state);
        }
    }
    total
}
