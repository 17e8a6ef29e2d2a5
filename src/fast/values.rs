//! What the recursion is given to value, and the values that it gives back.

use super::lanes::Lanes;
use crate::product::sheet::{Sheet, State};

/// What the lanes value. Every figure is discounted.
pub trait Valued {
    fn year<'y>(&'y self, state: usize, own: &'y State, year: usize) -> impl ValuedYear + 'y;
    /// 1 that is paid at maturity.
    fn maturity(&self, month: usize) -> Lanes;
}

/// One state in one policy year, whose months count from 0.
pub trait ValuedYear {
    /// Outgo less income at the start of a month.
    fn at_start(&self, month: usize) -> Lanes;
    /// What is paid at the end of a month, and the share of the policies that go on.
    fn ending(&self, month: usize) -> (Lanes, Lanes);
    /// 1 that is claimed in a month.
    fn claim(&self, month: usize) -> Lanes;

    /// `X(t, j)`, from `W(t, j+1)`.
    #[inline(always)]
    fn at_end(&self, month: usize, later: Lanes) -> Lanes {
        let (paid, going_on) = self.ending(month);
        paid + going_on * later
    }
}

/// `W(s, j)`, discounted.
#[derive(Default)]
pub struct Values {
    states: usize,
    by_month: Vec<Lanes>,
}

impl Values {
    /// By month, and then by state.
    pub fn room_for(&mut self, sheet: &Sheet) -> &mut [Lanes] {
        self.states = sheet.states.len();
        let needed = (sheet.span.rows.next_multiple_of(12) + 1) * self.states;
        if self.by_month.len() < needed {
            self.by_month.resize(needed, Lanes::ZERO);
        }
        &mut self.by_month[..needed]
    }

    #[inline(always)]
    pub fn at(&self, state: usize, month: usize) -> Lanes {
        self.by_month[month * self.states + state]
    }
}
