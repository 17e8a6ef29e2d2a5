//! The sheet that every valuation starts from: the product's events, and all that it pays but surrenders.

use super::events::events;
use super::rates::Rates;
use crate::actuarial::assumptions::DueToday;
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::{Discount, Sheet, State};
use crate::actuarial::unvalued::Faults;
use crate::number::Number;
use crate::product::promises::{Promises, StatePromises};

pub fn benefits<N: Number>(
    promises: &Promises<N>,
    rates: &Rates<N>,
    discount: Discount<N>,
    faults: &mut Faults,
) -> Sheet<N> {
    let state = |promised: &StatePromises<N>| {
        let mut state = State::new(promised.until);
        state.at_start.add(PaymentKind::Survival, &promised.income);
        state.at_start.add(PaymentKind::Maturity, &promised.maturity);
        state.at_end.add(PaymentKind::Survival, &promised.survival);
        state
    };
    Sheet {
        first_month: rates.first_month,
        states: promises.states.iter().map(state).collect(),
        events: events(promises, rates, faults),
        closing: Vec::new(),
        discount,
        fractions: rates.fractions,
        due_today: DueToday::Paid,
    }
}
