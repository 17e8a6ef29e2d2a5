//! The rates that one policy meets, with a shock in each lane, and how long they let its cover last.

use foldhash::HashMap;

use super::lanes::{Lanes, wide};
use super::moves::{Move, Moves};
use super::rates::{FirstDeath, Spreader, YearRate};
use crate::actuarial::model::Model;
use crate::actuarial::risks::Risks;
use crate::actuarial::unvalued::Owner;
use crate::basis::mortality::{Life, Mortality, OLDEST_AGE, YEARS};
use crate::basis::shock::Shock;
use crate::product::policy::Policy;
use crate::product::sheet::{Decrement, Sheet, Span};

/// Working space, which holds the latest policy's rates.
pub struct Chain<'a> {
    model: &'a Model,
    owner: Owner,
    /// By product, basis and set of `gpv` assumptions: a place in `all_moves`.
    places: HashMap<(u32, u32, u32), Option<usize>>,
    all_moves: Vec<Moves<'a>>,
    place: usize,
    spreader: Spreader,
    first_year: usize,
    /// The years for which the death rates are filled.
    horizon: usize,
    /// The policy year by which the lives have died, if that is within the horizon.
    end_of_lives: Lanes,
    /// By decrement and policy year.
    pub rates: Vec<Vec<YearRate>>,
    /// By cause and policy year: its share of the deaths.
    pub shares: Vec<Vec<Lanes>>,
}

/// The lives whose first death a decrement is. `None` for an incidence.
#[inline(always)]
fn lives_of(decrement: &Decrement, policy: &Policy) -> Option<[Option<Life>; 3]> {
    match *decrement {
        Decrement::Death => Some(policy.lives),
        Decrement::DeathOf(life) => Some([policy.lives[life], None, None]),
        Decrement::Incidence { .. } => None,
    }
}

/// As [`Risks::of_table`].
#[inline(always)]
fn event_rate(table: &Mortality, life: Life, year: usize) -> Option<f64> {
    if usize::from(life.age) + year > OLDEST_AGE as usize { Some(0.0) } else { table.rate_as_given(life, year) }
}

impl<'a> Chain<'a> {
    pub fn new(model: &'a Model, owner: Owner) -> Self {
        let (places, all_moves, spreader, rates, shares) = Default::default();
        let end_of_lives = Lanes::ZERO;
        Self {
            model,
            owner,
            places,
            all_moves,
            place: 0,
            spreader,
            first_year: 0,
            horizon: 0,
            end_of_lives,
            rates,
            shares,
        }
    }

    #[inline(always)]
    pub fn moves(&self) -> &Moves<'a> {
        &self.all_moves[self.place]
    }

    /// Turns to a policy that is in force at `first_month`, and fills its death rates from then on.
    pub fn start(&mut self, policy: &Policy, shock: Lanes, first_month: usize) -> Option<()> {
        let Self { model, all_moves, .. } = self;
        let key = (policy.product, policy.basis, model.gpv_index(policy) as u32);
        self.place = (*self.places.entry(key).or_insert_with(|| {
            let risks = Risks { model, policy, owner: self.owner, shock: Shock::default(), first_month };
            let moves = Moves::of(&risks, model)?;
            self.rates.resize(self.rates.len().max(moves.decrements.len()), vec![YearRate::CERTAIN; YEARS]);
            self.shares.resize(self.shares.len().max(moves.causes.len()), vec![Lanes::ZERO; YEARS]);
            all_moves.push(moves);
            Some(all_moves.len() - 1)
        }))?;
        self.first_year = first_month / 12;
        // A year beyond the term tells whether the term can be survived.
        self.horizon =
            policy.term_months.map_or_else(|| self.table_years(policy), |months| YEARS.min(months as usize / 12 + 1));
        let (moves, years) = (&self.all_moves[self.place], self.first_year..self.horizon);
        self.end_of_lives = wide(
            #[inline(always)]
            || {
                let mut latest = Lanes::ZERO;
                for ((decrement, mortality), rates) in moves.decrements.iter().zip(&mut self.rates) {
                    let Some(lives) = lives_of(decrement, policy) else { continue };
                    let death = FirstDeath { mortality, lives, shock, rating: policy.mortality_factor };
                    let end = death.fill(years.clone(), moves.spread, &mut self.spreader, rates);
                    latest = (end - latest).if_above(0.0, end, latest);
                }
                latest
            },
        );
        Some(())
    }

    /// The years that the unrated table lasts for the policy.
    fn table_years(&self, policy: &Policy) -> usize {
        let years = |(decrement, table): &(Decrement, &Mortality)| Some(table.years(&lives_of(decrement, policy)?));
        self.moves().decrements.iter().filter_map(years).max().unwrap_or(0)
    }

    /// Whether the policy has every life that its product names, and its ages and term lie within the unrated table.
    pub fn is_on_table(&self, policy: &Policy) -> bool {
        let has_its_lives = |(decrement, table): &(Decrement, &Mortality)| {
            policy.lives[decrement.life()].is_some() && (!decrement.is_death() || table.years(&policy.lives) > 0)
        };
        self.moves().decrements.iter().all(has_its_lives)
            && policy.term_months.unwrap_or(0) as usize <= 12 * self.table_years(policy)
    }

    /// The month by which the lives have died in each lane, or any month after the term if they outlive that.
    pub fn end_of_lives(&self) -> Lanes {
        12.0 * self.end_of_lives
    }

    /// As [`Risks::span`].
    pub fn span(&self, policy: &Policy, lane: usize) -> Span {
        let end_of_lives = 12 * self.end_of_lives[lane] as u32;
        let term = policy.term_months.filter(|_| self.moves().pays_on).unwrap_or(0);
        let (cover, premiums) = policy.months_within(end_of_lives.max(term));
        let (cover_months, premium_months) = (cover as usize, premiums as usize);
        Span { cover_months, premium_months, rows: cover_months, can_be_survived: cover < end_of_lives }
    }

    /// Fills every other rate that a sheet needs. `None` if a table lacks one.
    pub fn complete(&mut self, policy: &Policy, sheet: &Sheet, shock: Lanes) -> Option<()> {
        let Self { all_moves, place, spreader, rates, shares, first_year, horizon, .. } = self;
        let moves = &all_moves[*place];
        for Move { decrement, from, event, causes, .. } in &moves.in_order {
            let (event, (kind, table), rates) =
                (&sheet.states[*from].events[*event], &moves.decrements[*decrement], &mut rates[*decrement]);
            if kind.is_death() {
                rates[*horizon..event.until.div_ceil(12).max(*horizon)].fill(YearRate::CERTAIN);
            } else {
                for (year, rate) in rates.iter_mut().enumerate().take(event.until.div_ceil(12)).skip(*first_year) {
                    let yearly = event_rate(table, policy.lives[kind.life()]?, year)? * shock;
                    *rate = spreader.spread(moves.spread, yearly.if_above(1.0, Lanes::ONE, yearly));
                }
            }
            for (&index, cause) in causes.iter().zip(&event.causes) {
                for year in *first_year..cause.until.div_ceil(12) {
                    let deaths = rates[year].yearly;
                    let share = event_rate(moves.causes[index], policy.lives[0]?, year)? * shock / deaths;
                    shares[index][year] = deaths.if_above(0.0, share.if_above(1.0, Lanes::ONE, share), Lanes::ZERO);
                }
            }
        }
        Some(())
    }
}
