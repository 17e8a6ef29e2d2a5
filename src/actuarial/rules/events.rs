//! Deaths and other events: each month's chance from the yearly rates, and what each pays.

use super::rates::{Rates, Yearly};
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::sheet::{Move, Payments, Turn};
use crate::actuarial::unvalued::Faults;
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::promises::{Claim, Decrement, Promises};

/// A turn for each decrement.
pub fn events<N: Number>(promises: &Promises<N>, rates: &Rates<N>, faults: &mut Faults) -> Vec<Turn<N>> {
    faults.merge(&rates.faults);
    let (states, mut turns) = (&rates.block.product().formulas().states, Vec::new());
    for &decrement in &rates.decrements {
        let mut turn = Vec::new();
        for (from, (rules, promised)) in states.iter().zip(&promises.states).enumerate() {
            let Some(place) = rules.events.iter().position(|rules| rules.decrement == *decrement) else { continue };
            let (rules, event) = (&rules.events[place], &promised.events[place]);
            let (mut pays, factor) = (Payments::NONE, promised.mortality_factor.filter(|_| decrement.is_death()));
            pays.add(PaymentKind::Claim, &event.own.pay);
            let chance = chance(rates, decrement, [event.own.after, event.own.until], factor, faults);
            for (rules, cause) in rules.causes.iter().zip(&event.causes) {
                let of_cause = rates.of_table(&rules.name, 0, [cause.after, cause.until], faults);
                let (of_all, _) = rates.of_death(decrement, factor, of_cause.months());
                pays.add(PaymentKind::Claim, &on_its_share(cause, &of_cause, &of_all, rates.first_month));
            }
            turn.push(Move { from, then: rules.then, chance, pays, place, repeats: decrement.repeats() });
        }
        turns.push(turn);
    }
    turns
}

/// The chance in each month from one until another, for a policy that is exposed when its turn comes. For a claim that
/// repeats, it is how many there are.
fn chance<'a, N: Number>(
    rates: &Rates<'a, N>,
    decrement: &'a Decrement,
    [after, until]: [N; 2],
    factor: Option<N>,
    faults: &mut Faults,
) -> Monthly<N> {
    let (chance, own_faults) = rates.chances.get((decrement, [after, until], factor), || {
        let (mut faults, first, fractions) = (Faults::default(), rates.first_month, rates.fractions);
        let (yearly, certain_from) = match decrement.table() {
            Some(name) => (rates.of_table(name, decrement.life(), [after, until], &mut faults), until),
            None => rates.of_death(decrement, factor, first / 12..until.latest().div_ceil(12)),
        };
        let chance = match decrement.repeats() {
            true => monthly!(first..until.latest(), |month| {
                N::month(month).is_below(until).then(yearly.at(month / 12) / N::all(12.0))
            }),
            false => monthly!(first..until.latest(), &mut { N::ZERO }, |of_the_year, month| {
                if month.is_multiple_of(12) || month == first {
                    *of_the_year = fractions.of_a_year(yearly.at(month / 12).at_most(N::ONE));
                }
                let chance = fractions.in_month(*of_the_year, month);
                N::month(month).is_below(until).then(N::month(month).is_below(certain_from).pick(chance, N::ONE))
            }),
        };
        let after_waiting =
            || monthly!(chance.months(), |month| after.is_at_most(N::month(month)).then(chance.at(month)));
        (if after == N::ZERO { chance.clone() } else { after_waiting() }, faults)
    });
    faults.merge(&own_faults);
    chance
}

/// What a cause adds to a death: its payment, on its share of the deaths.
fn on_its_share<N: Number>(cause: &Claim<N>, of_cause: &Yearly<N>, of_all: &Yearly<N>, first: usize) -> Monthly<N> {
    let shares: Yearly<N> = monthly!(of_cause.months(), |year| {
        N::ZERO.is_below(of_all.at(year)).then((of_cause.at(year) / of_all.at(year)).at_most(N::ONE))
    });
    monthly!(first..cause.pay.months().end, |month| shares.at(month / 12) * cause.pay.at(month))
}
