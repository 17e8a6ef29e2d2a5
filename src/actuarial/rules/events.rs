//! Deaths and other events: each month's chance from the yearly rates, and what each pays.

use crate::actuarial::assumptions::Fractions;
use crate::actuarial::block::Block;
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::risks::Risks;
use crate::actuarial::sheet::{Move, Payments, Turn};
use crate::actuarial::unvalued::Faults;
use crate::basis::mortality::YEARS;
use crate::basis::shock::Shock;
use crate::memo::Memo;
use crate::monthly::{Monthly, Rows, monthly};
use crate::number::Number;
use crate::product::promises::{Claim, Decrement, Promises, Span};

/// A column with a row for each policy year.
type Yearly<N> = Monthly<N>;

/// The rates that a block's policies meet under one shock.
pub struct Rates<'a, N> {
    pub first_month: usize,
    pub fractions: Fractions,
    /// By lane: that of a new policy on these rates.
    pub spans: Vec<Span>,
    risks: Vec<Risks<'a>>,
    /// In the order in which they act.
    decrements: Vec<&'a Decrement>,
    /// Each death's chance of survival, and the month from which the life has surely died.
    deaths: Vec<(Decrement, Yearly<N>, N)>,
    /// These two are kept by the month at which they stop.
    chances: Memo<(&'a Decrement, N), (Monthly<N>, Faults), 64>,
    tables: Memo<(&'a str, usize, N), (Yearly<N>, Faults), 64>,
}

/// A turn for each decrement.
pub fn events<N: Number>(promises: &Promises<N>, rates: &Rates<N>, faults: &mut Faults) -> Vec<Turn<N>> {
    let states = &rates.risks[0].product().formulas().states;
    let mut turns = Vec::new();
    for &decrement in &rates.decrements {
        let mut turn = Vec::new();
        for (from, (rules, promised)) in states.iter().zip(&promises.states).enumerate() {
            let mut events = rules.events.iter().zip(&promised.events);
            let Some((rules, event)) = events.find(|(rules, _)| rules.decrement == *decrement) else { continue };
            let mut pays = Payments::NONE;
            pays.add(PaymentKind::Claim, &event.own.pay);
            let chance = rates.chance(decrement, event.own.until, faults);
            for (rules, cause) in rules.causes.iter().zip(&event.causes) {
                pays.add(PaymentKind::Claim, &rates.on_its_share(decrement, &rules.name, cause, faults));
            }
            turn.push(Move { from, then: rules.then, chance, pays });
        }
        turns.push(turn);
    }
    turns
}

impl<'a, N: Number> Rates<'a, N> {
    /// From issue, on the net premium basis. No month before `first_month` is laid out.
    pub fn of_basis(block: &Block<'a, N>, shock: Shock, first_month: usize) -> Self {
        let risks = block.policies.iter().map(|policy| Risks { shock, ..Risks::of_basis(block.model, policy) });
        Self::new(risks.collect(), first_month)
    }

    /// From each lane's `risks`.
    pub fn new(risks: Vec<Risks<'a>>, first_month: usize) -> Self {
        let mut end_of_lives = N::ZERO;
        let (mut deaths, mut survival) = (Vec::new(), Vec::with_capacity(YEARS));
        let years = first_month / 12..risks.iter().map(Risks::years_needed).max().unwrap_or(0);
        for death in risks[0].product().deaths() {
            let mut rows = Rows::<N>::of_zeros(years.len());
            let ends = N::each(|lane| {
                risks[lane].fill_survival(&death, risks[lane].years_needed(), &mut survival);
                let first = risks[lane].first_month / 12;
                let own = survival.iter().skip(years.start.saturating_sub(first));
                let rows = rows.iter_mut().skip(first.saturating_sub(years.start));
                rows.zip(own).for_each(|(row, &alive)| row.lanes_mut()[lane] = alive);
                12.0 * (first + survival.len()) as f64
            });
            end_of_lives = end_of_lives.at_least(ends);
            deaths.push((death, Yearly::new(years.start, rows), ends));
        }
        Self {
            first_month,
            fractions: risks[0].fractions(),
            spans: (0..N::LANES).map(|lane| risks[lane].span(end_of_lives.lane(lane) as usize)).collect(),
            decrements: risks[0].decrements(),
            risks,
            deaths,
            chances: Memo::default(),
            tables: Memo::default(),
        }
    }

    /// The chance in each month before `until`, for a policy that is exposed when its turn comes.
    fn chance(&self, decrement: &'a Decrement, until: N, faults: &mut Faults) -> Monthly<N> {
        let (chance, own_faults) = self.chances.get((decrement, until), || {
            let mut faults = Faults::default();
            let years = self.first_month / 12..until.latest().div_ceil(12);
            let (rates, certain_from) = match decrement {
                Decrement::Incidence { name, life } => (self.table(name, *life, until, &mut faults), until),
                death => self.death_rates(death, years),
            };
            let mut of_the_year = N::ZERO;
            let chance = monthly!(self.first_month..until.latest(), |month| {
                if month.is_multiple_of(12) || month == self.first_month {
                    of_the_year = self.fractions.of_a_year(rates.at(month / 12).at_most(N::ONE));
                }
                let chance = self.fractions.in_month(of_the_year, month);
                N::month(month).is_below(until).then(N::month(month).is_below(certain_from).pick(chance, N::ONE))
            });
            (chance, faults)
        });
        faults.merge(&own_faults);
        chance
    }

    /// `q`, which is 1 past the life's end, and the month of that end.
    fn death_rates(&self, death: &Decrement, years: std::ops::Range<usize>) -> (Yearly<N>, N) {
        let (_, survival, ends) = self.deaths.iter().find(|(own, ..)| own == death).unwrap_or(&self.deaths[0]);
        (monthly!(years, |year| N::ONE - survival.at(year)), *ends)
    }

    fn table(&self, name: &'a str, life: usize, until: N, faults: &mut Faults) -> Yearly<N> {
        let (rates, own_faults) = self.tables.get((name, life, until), || {
            let (mut faults, mut rates) = (Faults::default(), Vec::new());
            for (lane, risks) in self.risks.iter().enumerate() {
                let own = risks.of_table(name, life, (until.lane(lane) as usize).div_ceil(12));
                rates.push(own.map_err(|why| faults.note(lane, || why)).unwrap_or_default());
            }
            let lanes: Vec<_> =
                self.risks.iter().zip(&rates).map(|(risks, own)| (risks.first_month / 12, &own[..])).collect();
            (Yearly::of_lanes(self.first_month / 12..until.latest().div_ceil(12), &lanes), faults)
        });
        faults.merge(&own_faults);
        rates
    }

    /// What a cause adds to a death: its payment, on its share of the deaths.
    fn on_its_share(&self, death: &Decrement, name: &'a str, cause: &Claim<N>, faults: &mut Faults) -> Monthly<N> {
        let of_cause = self.table(name, 0, cause.until, faults);
        let (of_all, _) = self.death_rates(death, of_cause.months());
        let shares: Yearly<N> = monthly!(of_cause.months(), |year| {
            N::ZERO.is_below(of_all.at(year)).then((of_cause.at(year) / of_all.at(year)).at_most(N::ONE))
        });
        monthly!(self.first_month..cause.pay.months().end, |month| shares.at(month / 12) * cause.pay.at(month))
    }
}
