//! Hands some work the policies that are in force: short-term cover one by one, and the rest a block at a time.

use std::cell::RefCell;
use std::rc::Rc;

use super::order::like_groups;
use super::scenarios::Scenarios;
use crate::actuarial::block::{Block, Compiled, Factors};
use crate::actuarial::figures::Refused;
use crate::actuarial::model::Model;
use crate::actuarial::pricing::Priced;
use crate::actuarial::risks::check_in_force;
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::commutation::contract::Contract;
use crate::commutation::pricer::Pricer;
use crate::memo::Lists;
use crate::number::{Lanes, Number};
use crate::product::compiled::evaluate::Evaluator;
use crate::product::policy::Policy;

/// Few enough that their contracts stay in the nearest cache.
const AT_A_TIME: usize = 128;

/// A place is that of a policy among all those that were handed over.
pub trait Work {
    fn on_short_term(&mut self, place: usize, policy: &Policy) -> Result<(), Unvalued>;

    /// Plans that have been joined to their frames. Returns whether their blocks are wanted too.
    fn on_frames(
        &mut self,
        places: &[usize],
        policies: &[Policy],
        positions: &[Position],
        contracts: &[Contract],
    ) -> bool;

    fn on_plans<N: Number>(&mut self, places: &[usize], block: &Block<N>, contracts: &[Contract]);

    /// Returns the faults of `priced`, and any more.
    fn on_sheet<N: Number>(&mut self, places: &[usize], priced: Priced<N>) -> Faults;
}

pub struct Blocks<'a> {
    pricer: Pricer<'a>,
    sheets: Sheets<'a>,
}

/// What a thread keeps from one block to the next.
struct Sheets<'a> {
    scenarios: &'a Scenarios<'a>,
    factors: Rc<Lists<Factors>>,
    benchmarks: RefCell<Pricer<'a>>,
    /// The latest product, and its formulas if they are compiled.
    compiled: Option<(u32, Option<RefCell<Evaluator<'a>>>)>,
}

impl<'a> Blocks<'a> {
    pub fn new(scenarios: &'a Scenarios<'a>) -> Self {
        let Scenarios { model, shocks, .. } = scenarios;
        let benchmarks = RefCell::new(Pricer::new(model, shocks));
        Self {
            pricer: Pricer::new(model, &shocks[..1]),
            sheets: Sheets { scenarios, factors: Rc::default(), benchmarks, compiled: None },
        }
    }

    /// Returns the policies that have no reserve, in their order.
    pub fn sort_and_work(&mut self, policies: &[Policy], positions: &[Position], work: &mut impl Work) -> Vec<Refused> {
        let (Scenarios { model, is_plain, .. }, mut refused) = (self.sheets.scenarios, Vec::new());
        for mut places in like_groups(model, policies, positions) {
            let product = model.product(&policies[places[0]]);
            if product.short_term.is_some() {
                refused.extend(
                    places
                        .into_iter()
                        .filter_map(|place| Some((place, work.on_short_term(place, &policies[place]).err()?))),
                );
            } else if product.own_formulas.is_none() && !is_plain {
                for places in places.chunks(AT_A_TIME) {
                    let own: Vec<Policy> = places.iter().map(|&place| policies[place].clone()).collect();
                    let at: Vec<Position> = places.iter().filter_map(|&place| positions.get(place).copied()).collect();
                    refused.extend(self.on_frames(&own, &at, places, work));
                }
            } else {
                places.retain(|&place| {
                    let verdict = check_in_force(model, &policies[place], positions.get(place).copied());
                    verdict.map_err(|why| refused.push((place, why))).is_ok()
                });
                let own: Vec<&Policy> = places.iter().map(|&place| &policies[place]).collect();
                self.sheets.each_block(&own, &mut OnSheet { work, places: &places, positions, refused: &mut refused });
            }
        }
        refused.sort_by_key(|(place, _)| *place);
        refused
    }

    /// For plans. They must be alike if `work` wants their blocks.
    pub fn on_frames(
        &mut self,
        policies: &[Policy],
        positions: &[Position],
        places: &[usize],
        work: &mut impl Work,
    ) -> Vec<Refused> {
        let (Scenarios { model, shocks, .. }, mut contracts) =
            (self.sheets.scenarios, Vec::with_capacity(policies.len()));
        let joined = self.pricer.join_all(policies, 0);
        if shocks.len() > 1 {
            joined.fetch(policies, positions);
        }
        joined.add_contracts(policies, &mut contracts);
        let stands = |(index, at): (usize, &Position)| {
            (at.months as u32) < contracts[index].cover_months
                && (!model.has_gpv() || is_on_gpv_table(model, &policies[index], *at))
        };
        let refusal = |(index, policy): (usize, &Policy)| {
            let is_in_doubt =
                !joined.is_on_table(index, policy) || !positions.get(index).is_none_or(|at| stands((index, at)));
            Some((index, is_in_doubt.then(|| check_in_force(model, policy, positions.get(index).copied()))?.err()?))
        };
        let all_stand = joined.are_all_on_table(policies) && positions.iter().enumerate().all(stands);
        let refused: Vec<Refused> =
            if all_stand { Vec::new() } else { policies.iter().enumerate().filter_map(refusal).collect() };

        let mut start = 0;
        for end in refused.iter().map(|&(index, _)| index).chain([policies.len()]) {
            let (places, policies, contracts) = (&places[start..end], &policies[start..end], &contracts[start..end]);
            if start < end && work.on_frames(places, policies, positions.get(start..end).unwrap_or(&[]), contracts) {
                self.sheets.each_block(&policies.iter().collect::<Vec<_>>(), &mut OnPlans { work, places, contracts });
            }
            start = end + 1;
        }
        refused.into_iter().map(|(index, why)| (places[index], why)).collect()
    }
}

/// Whether a policy is surely in force on the table of `gpv`. If not, the full rule decides.
fn is_on_gpv_table(model: &Model, policy: &Policy, position: Position) -> bool {
    let months = 12 * model.gpv_mortality(policy).years(&policy.lives) as u32;
    (position.months as u32) < months && policy.term_months.unwrap_or(0) <= months
}

/// A closure that is generic over the number. `first` is the block's place among the like policies.
trait OnBlock {
    fn on<N: Number>(&mut self, first: usize, block: &Block<N>);
}

struct OnPlans<'w, W> {
    work: &'w mut W,
    places: &'w [usize],
    contracts: &'w [Contract<'w>],
}

impl<W: Work> OnBlock for OnPlans<'_, W> {
    fn on<N: Number>(&mut self, first: usize, block: &Block<N>) {
        let own = first..first + block.used;
        self.work.on_plans(&self.places[own.clone()], block, &self.contracts[own]);
    }
}

struct OnSheet<'w, W> {
    work: &'w mut W,
    places: &'w [usize],
    positions: &'w [Position],
    refused: &'w mut Vec<Refused>,
}

impl<W: Work> OnBlock for OnSheet<'_, W> {
    fn on<N: Number>(&mut self, first: usize, block: &Block<N>) {
        let (places, mut priced) = (&self.places[first..first + block.used], Priced::new(block));
        for (lane, now) in places.iter().filter_map(|&place| self.positions.get(place)).enumerate() {
            let months = priced.sheet.until(lane, block.policies[lane].state.into());
            if now.months as usize >= months {
                priced.faults.note(lane, || Unvalued::Expired { months });
            }
        }
        let is_hopeless = (0..block.used).all(|lane| priced.faults.of(lane).is_some());
        let faults = if is_hopeless { priced.faults } else { self.work.on_sheet(places, priced) };
        self.refused
            .extend(places.iter().enumerate().filter_map(|(lane, &place)| Some((place, faults.of(lane)?.clone()))));
    }
}

impl Sheets<'_> {
    /// `policies` are alike.
    fn each_block(&mut self, policies: &[&Policy], work: &mut impl OnBlock) {
        let (Some(first), Scenarios { model, is_plain, .. }) = (policies.first(), self.scenarios) else { return };
        if self.compiled.as_ref().is_none_or(|(product, _)| *product != first.product) {
            let evaluator = (!is_plain).then(|| Evaluator::new(model.product(first).formulas()));
            self.compiled = Some((first.product, evaluator.flatten().map(RefCell::new)));
        }
        match self.compiled.as_ref().and_then(|(_, evaluator)| evaluator.as_ref()) {
            Some(evaluator) => {
                let compiled: Compiled<Lanes> = &|case| evaluator.borrow_mut().lay_out(case);
                self.in_lanes(policies, Some(compiled), || evaluator.borrow_mut().forget_the_policies(), work)
            }
            None => self.in_lanes::<f64>(policies, None, || {}, work),
        }
    }

    fn in_lanes<N: Number>(
        &self,
        policies: &[&Policy],
        compiled: Option<Compiled<N>>,
        start: impl Fn(),
        work: &mut impl OnBlock,
    ) {
        let whole_life = &|_: &Model, policy: &Policy, shock| {
            self.benchmarks.borrow_mut().whole_life_frame(policy, shock).whole_life
        };
        for (index, own) in policies.chunks(N::LANES).enumerate() {
            let (policies, factors) = (Block::<N>::padded(own.iter().copied()), self.factors.clone());
            start();
            work.on(
                index * N::LANES,
                &Block { model: self.scenarios.model, policies, used: own.len(), factors, compiled, whole_life },
            );
        }
    }
}
