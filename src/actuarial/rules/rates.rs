//! The yearly rates that a block's policies meet under one shock.

use std::cell::OnceCell;
use std::ops::Range;

use crate::actuarial::assumptions::Fractions;
use crate::actuarial::block::Block;
use crate::actuarial::risks::Risks;
use crate::actuarial::unvalued::Faults;
use crate::basis::mortality::{ByLifeAndYear, YEARS};
use crate::basis::shock::Shock;
use crate::memo::Memo;
use crate::monthly::{Monthly, Rows, monthly};
use crate::number::{Number, Truth};
use crate::product::paced::Paced;
use crate::product::promises::{Decrement, Span};

/// A column with a row for each policy year.
pub type Yearly<N> = Monthly<N>;

/// Each life's, if the multiplier of the deaths varies.
pub type OfLives<N> = Option<[Paced<N>; 3]>;

/// A column, and what was found against any lane on the way to it.
type Kept<K, N> = Memo<K, (Monthly<N>, Faults), 64>;

pub struct Rates<'a, N> {
    pub block: Block<'a, N>,
    pub first_month: usize,
    pub fractions: Fractions,
    /// These three are by lane. A span is that of a new policy on these rates.
    pub risks: Vec<Risks<'a>>,
    pub spans: Vec<Span>,
    pub end_of_lives: N,
    pub multipliers: OfLives<N>,
    pub faults: Faults,
    /// In the order in which they act.
    pub decrements: Vec<&'a Decrement>,
    /// Each death's chance of survival, and the month from which the life has surely died.
    deaths: Vec<(Decrement, Yearly<N>, N)>,
    of_each_life: OnceCell<[Yearly<N>; 3]>,
    /// These two are kept by the months in which the event can happen, and the first also by a state's factor.
    pub(super) chances: Kept<(&'a Decrement, [N; 2], Option<N>), N>,
    tables: Kept<(&'a str, usize, [N; 2]), N>,
}

/// For each lane's cover, or with `for_life` for as long as the table lasts.
pub fn multipliers<N: Number>(block: &Block<N>, risks: &[Risks], for_life: bool, faults: &mut Faults) -> OfLives<N> {
    let (amount, from) = (risks[0].mortality().varying?, N::each(|lane| risks[lane].first_month as f64));
    Some([0, 1, 2].map(|life| {
        let until = |own: &Risks| own.multiplied_until(life, own.policy.term_months.filter(|_| !for_life)) as f64;
        block.multiplier(amount, life, [from, N::each(|lane| until(&risks[lane]))], faults)
    }))
}

/// Hands `work` one lane's.
pub fn in_lane<N: Number, T>(
    multipliers: &OfLives<N>,
    lane: usize,
    work: impl FnOnce(Option<ByLifeAndYear>) -> T,
) -> T {
    match multipliers {
        Some(lives) => work(Some(&|life, year| lives[life].at(12 * year).lane(lane))),
        None => work(None),
    }
}

/// The chance of not meeting a death in each policy year, and the month from which that is surely too late.
fn survival<N: Number>(
    risks: &[Risks],
    multipliers: &OfLives<N>,
    death: &Decrement,
    first_month: usize,
) -> (Yearly<N>, N) {
    let years = first_month / 12..risks.iter().map(Risks::years_needed).max().unwrap_or(0);
    let (mut rows, mut survival) = (Rows::<N>::of_zeros(years.len()), Vec::with_capacity(YEARS));
    let ends = N::each(|lane| {
        let (risks, first) = (&risks[lane], risks[lane].first_month / 12);
        in_lane(multipliers, lane, |varying| risks.fill_survival(death, risks.years_needed(), varying, &mut survival));
        let own = survival.iter().skip(years.start.saturating_sub(first));
        let rows = rows.iter_mut().skip(first.saturating_sub(years.start));
        rows.zip(own).for_each(|(row, &alive)| row.lanes_mut()[lane] = alive);
        12.0 * (first + survival.len()) as f64
    });
    (Yearly::new(years.start, rows), ends)
}

impl<'a, N: Number> Rates<'a, N> {
    /// From issue, on the net premium basis. No month before `first_month` is laid out.
    pub fn of_basis(block: &Block<'a, N>, shock: Shock, first_month: usize) -> Self {
        let risks = block.policies.iter().map(|policy| Risks { shock, ..Risks::of_basis(block.model, policy) });
        Self::new(block, risks.collect(), first_month)
    }

    /// From each lane's `risks`.
    pub fn new(block: &Block<'a, N>, risks: Vec<Risks<'a>>, first_month: usize) -> Self {
        let (mut end_of_lives, mut deaths, mut faults) = (N::ZERO, Vec::new(), Faults::default());
        let multipliers = multipliers(block, &risks, false, &mut faults);
        for death in block.product().deaths() {
            let (survival, ends) = survival(&risks, &multipliers, &death, first_month);
            end_of_lives = end_of_lives.at_least(ends);
            deaths.push((death, survival, ends));
        }
        Self {
            block: block.clone(),
            first_month,
            fractions: risks[0].fractions(),
            spans: (0..N::LANES).map(|lane| risks[lane].span(end_of_lives.lane(lane) as usize)).collect(),
            decrements: risks[0].decrements(),
            risks,
            end_of_lives,
            multipliers,
            faults,
            deaths,
            of_each_life: OnceCell::new(),
            chances: Memo::default(),
            tables: Memo::default(),
        }
    }

    /// `q` in a state with this mortality `factor`. It is 1 past the life's end, and the month of that end comes with it.
    pub fn of_death(&self, death: &Decrement, factor: Option<N>, years: Range<usize>) -> (Yearly<N>, N) {
        let (_, all_survive, ends) = self.deaths.iter().find(|(own, ..)| own == death).unwrap_or(&self.deaths[0]);
        let Some(factor) = factor else { return (monthly!(years, |year| N::ONE - all_survive.at(year)), *ends) };
        let of_life = |life| survival(&self.risks, &self.multipliers, &Decrement::DeathOf(life), self.first_month).0;
        let lives = self.of_each_life.get_or_init(|| [0, 1, 2].map(of_life));
        let counts = [0, 1, 2].map(|life| Truth::each(|lane| self.risks[lane].lives_of(death)[life].is_some()));
        let rates = monthly!(years, |year| {
            let mut all_survive = N::ONE;
            for (survives, counts) in lives.iter().map(|life| life.at(year)).zip(counts) {
                let in_the_state =
                    N::ZERO.is_below(survives).then((N::ONE - (N::ONE - survives) * factor).at_least(N::ZERO));
                all_survive = all_survive * counts.pick(in_the_state, N::ONE);
            }
            N::ONE - all_survive
        });
        (rates, *ends)
    }

    /// Those of any other event, in the years that hold the months from one until another.
    pub fn of_table(&self, name: &'a str, life: usize, [after, until]: [N; 2], faults: &mut Faults) -> Yearly<N> {
        let (rates, own_faults) = self.tables.get((name, life, [after, until]), || {
            let (mut faults, mut rates) = (Faults::default(), Vec::new());
            let from = N::each(|lane| self.risks[lane].first_month as f64).at_least(after);
            let until = from.is_below(until).then(until);
            for (lane, risks) in self.risks.iter().enumerate() {
                let years = from.lane(lane) as usize / 12..(until.lane(lane) as usize).div_ceil(12);
                let own = risks.of_table(name, life, years.clone());
                rates.push((years.start, own.map_err(|why| faults.note(lane, || why)).unwrap_or_default()));
            }
            let lanes: Vec<_> = rates.iter().map(|(first, own)| (*first, &own[..])).collect();
            let mut rates = Yearly::of_lanes(self.first_month / 12..until.latest().div_ceil(12), &lanes);
            if let Some(amount) = self.risks[0].event_table(name).and_then(|table| table.varying) {
                let multiplier = self.block.multiplier(amount, life, [from, until], &mut faults);
                rates = monthly!(rates.months(), |year| rates.at(year) * multiplier.at(12 * year));
            }
            (rates, faults)
        });
        faults.merge(&own_faults);
        rates
    }
}
