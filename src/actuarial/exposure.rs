//! How long a policy is exposed between two dates, and the deaths and lapses that its sheet expects in that time.

use super::forward::{Start, walk_until};
use super::sheet::{Move, Sheet};
use crate::basis::calendar::Position;
use crate::number::Number;
use crate::product::definition::Product;
use crate::product::promises::Promises;

/// One policy year of a row.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exposed {
    /// The first is 1.
    pub policy_year: i32,
    pub years: f64,
    pub deaths: f64,
    pub lapses: f64,
}

/// At least one year, in order. A death that the policy outlasts is no exit, and a fund that runs out is a lapse.
pub fn exposure<N: Number>(
    product: &Product,
    (promises, sheet): (&Promises<N>, &Sheet<N>),
    (lane, start): (usize, Start),
    to: Position,
) -> Vec<Exposed> {
    let lasts = |state: usize| promises.states[state].lasts.lane(lane);
    let from = start.now.in_months();
    let until = to.in_months().min(lasts(start.state)).max(from);
    let first = start.now.months / 12;
    let year = |year: i32| {
        let months = until.min(f64::from(12 * year + 12)) - from.max(f64::from(12 * year));
        Exposed { policy_year: year + 1, years: start.policies * months / 12.0, ..Exposed::default() }
    };
    let mut years: Vec<Exposed> = (first..((until / 12.0).ceil() as i32).max(first + 1)).map(year).collect();
    let last = years.len() - 1;
    let place = |month: usize| (month / 12).saturating_sub(first as usize).min(last);

    let ended = |each: &Move<N>, is_closing: bool, month: usize, policies: f64| match () {
        _ if is_closing => years[place(month)].lapses += policies,
        _ if product.formulas().states[each.from].events[each.place].decrement.is_death() => {
            years[place(month)].deaths += policies
        }
        _ => {}
    };
    let left = walk_until(sheet, (lane, start), to, ended);
    if let Some(runs_out) =
        promises.fund.as_ref().map(|fund| fund.runs_out.lane(lane)).filter(|&month| month <= to.in_months())
    {
        let in_force = left.iter().enumerate().filter(|&(state, _)| runs_out < lasts(state));
        years[place(runs_out as usize)].lapses += in_force.map(|(_, policies)| policies).sum::<f64>();
    }
    years
}
