//! Sorts a sheet's payments into IFRS 17's kinds.

use strum::VariantArray;

use super::calendar::Timed;
use super::counts::{Counts, Paid};
use crate::actuarial::gpv::assumed;
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::projection::Projection;
use crate::actuarial::rules::fund::in_the_state;
use crate::actuarial::sheet::{Payments, Sheet};
use crate::basis::calendar::Position;
use crate::ifrs17::flows::{KINDS, Kind};
use crate::monthly::{Monthly, monthly};
use crate::number::Number;
use crate::product::assumed::Assumption;
use crate::product::definition::Product;
use crate::product::promises::ACTIVE;

/// By kind: what is paid at a month's start, during it, and at its end.
pub struct Sorted<'s, N> {
    counts: &'s Counts<Monthly<N>>,
    /// By lane.
    starts: &'s [Position],
    by_kind: [[Paid<N>; 3]; KINDS],
}

#[derive(Clone, Copy)]
enum When {
    Start,
    During,
    End,
}

impl<'s, N: Number> Sorted<'s, N> {
    pub fn new(counts: &'s Counts<Monthly<N>>, starts: &'s [Position]) -> Self {
        Self { counts, starts, by_kind: Default::default() }
    }

    /// Every kind but the risk.
    pub fn of_contracts(mut self, product: &Product, best: &Projection<N>) -> Vec<(Kind, Timed<N>)> {
        for state in 0..best.sheet.states.len() {
            self.add_month_starts(best, state);
            self.add_month_ends(product, best, state);
            self.add_units(state, &best.amounts[state].units);
        }
        self.add_events(best);
        self.finish()
    }

    /// The same for a treaty, as its reinsurer sees it. What it pays is also its coverage units.
    pub fn of_treaty(mut self, ceded: &Sheet<N>) -> Vec<(Kind, Timed<N>)> {
        let counts = self.counts;
        for (state, policies) in ceded.states.iter().zip(&counts.at_start) {
            self.add(Kind::Premiums, When::Start, policies, &only(&state.at_start, PaymentKind::Premium));
        }
        for (event, moving) in ceded.events.iter().flatten().zip(counts.moving.iter().flatten()) {
            let pays = only(&event.pays, PaymentKind::Claim);
            self.add(Kind::Claims, When::During, moving, &pays);
            self.add_units(event.from, &pays);
        }
        self.finish()
    }

    fn add(&mut self, kind: Kind, when: When, policies: &Monthly<N>, amounts: &Monthly<N>) {
        self.by_kind[kind as usize][when as usize].add(policies, amounts);
    }

    /// The cost of acquisition is the initial expense, and the first year's commission.
    fn add_month_starts(&mut self, best: &Projection<N>, state: usize) {
        let (due, policies, promised) =
            (&best.sheet.states[state].at_start, &self.counts.at_start[state], &best.promises.states[state]);
        let [premiums, commission, expenses, left_in_the_fund] =
            [PaymentKind::Premium, PaymentKind::Commission, PaymentKind::Expense, PaymentKind::Surrender]
                .map(|kind| only(due, kind));
        let initial = assumed(best.assumptions, &best.amounts[state], Assumption::Initial);
        let initial = monthly!(expenses.months().start..usize::from(state == ACTIVE), |month| {
            N::ZERO.is_below(promised.until).then(initial.at(month))
        });
        let in_first_year = monthly!(commission.months().start..12, |month| commission.at(month));
        let withdrawn = best.promises.fund.as_ref().map(|fund| in_the_state(fund, promised, &fund.withdrawn));
        for (kind, amounts) in [
            (Kind::Premiums, &premiums),
            (Kind::Acquisition, &initial),
            (Kind::Acquisition, &in_first_year),
            (Kind::Expenses, &less(&expenses, &initial)),
            (Kind::Expenses, &less(&commission, &in_first_year)),
            (Kind::Claims, &promised.income),
            (Kind::InvestmentComponent, &withdrawn.unwrap_or_default()),
            (Kind::InvestmentComponent, &left_in_the_fund),
        ] {
            self.add(kind, When::Start, policies, amounts);
        }
    }

    /// An event that ends the policy repays what a surrender would have.
    fn add_events(&mut self, best: &Projection<N>) {
        let counts = self.counts;
        for (event, moving) in best.sheet.events.iter().flatten().zip(counts.moving.iter().flatten()) {
            let (own, value) =
                (&best.promises.states[event.from].events[event.place].own.pay, surrender_values(best, event.from));
            let months = own.months().start..if event.then.is_none() { value.months().end } else { 0 };
            let repaid = monthly!(months, |month| own.at(month).at_most(value.at(month)));
            self.add(Kind::InvestmentComponent, When::During, moving, &repaid);
            self.add(Kind::Claims, When::During, moving, &less(&only(&event.pays, PaymentKind::Claim), &repaid));
            self.add(Kind::Expenses, When::During, moving, &only(&event.pays, PaymentKind::ClaimExpense));
        }
    }

    /// What a survivor is paid would have been paid anyway, as far as a surrender or a death would have paid it.
    fn add_month_ends(&mut self, product: &Product, best: &Projection<N>, state: usize) {
        let (counts, promised, value) = (self.counts, &best.promises.states[state], surrender_values(best, state));
        let events = product.formulas().states[state].events.iter().zip(&promised.events);
        let on_deaths: Vec<_> =
            events.filter(|(rules, _)| rules.decrement.is_death()).map(|own| own.1.own.pay.view()).collect();
        let (survival, maturity) = (&promised.survival, &promised.maturity);
        let first =
            if survival.is_empty() { maturity.months().start.saturating_sub(1) } else { survival.months().start };
        let months = first..survival.months().end.max(maturity.months().end);
        let paid = monthly!(months, |month| survival.at(month) + maturity.at(month + 1));
        let repaid = monthly!(paid.months(), |month| {
            let mut anyway = value.at(month);
            for on_death in &on_deaths {
                anyway = anyway.at_least(on_death.at(month));
            }
            paid.at(month).at_most(anyway)
        });
        self.add(Kind::InvestmentComponent, When::End, &counts.after_events[state], &repaid);
        self.add(Kind::Claims, When::End, &counts.after_events[state], &less(&paid, &repaid));
        self.add(Kind::InvestmentComponent, When::End, &counts.moving[best.sheet.events.len()][state], &value);
    }

    /// The month that has begun counts for what is left of it.
    fn add_units(&mut self, state: usize, units: &Monthly<N>) {
        let now = N::each(|lane| self.starts[lane].months.into());
        let left = N::each(|lane| 1.0 - self.starts[lane].fraction);
        let units = monthly!(units.months(), |month| units.at(month) * N::month(month).is(now).pick(left, N::ONE));
        self.add(Kind::Units, When::During, &self.counts.at_start[state], &units);
    }

    fn finish(self) -> Vec<(Kind, Timed<N>)> {
        let timed = |paid: &[Paid<N>; 3]| {
            let [at_start, spread, at_end] = paid.each_ref().map(Paid::total);
            Timed { at_start, spread, at_end }
        };
        Kind::VARIANTS.iter().copied().zip(self.by_kind.iter().map(timed)).filter(|own| own.0 != Kind::Risk).collect()
    }
}

/// At each month's end, even where nobody may lapse.
fn surrender_values<N: Number>(best: &Projection<N>, state: usize) -> Monthly<N> {
    only(&best.sheet.closing[state].pays, PaymentKind::Surrender)
}

fn only<N: Number>(payments: &Payments<N>, kind: PaymentKind) -> Monthly<N> {
    let columns = payments.0.iter().filter(|own| own.0 == kind).map(|own| own.1.clone());
    let sum = |one: Monthly<N>, other: Monthly<N>| {
        let months = one.months().start.min(other.months().start)..one.months().end.max(other.months().end);
        monthly!(months, |month| one.at(month) + other.at(month))
    };
    columns.reduce(sum).unwrap_or_default()
}

fn less<N: Number>(whole: &Monthly<N>, part: &Monthly<N>) -> Monthly<N> {
    if part.is_empty() { whole.clone() } else { monthly!(whole.months(), |month| whole.at(month) - part.at(month)) }
}
