//! Hands some work the policies that are in force: short-term cover one by one, and the rest a block at a time.

use std::cell::RefCell;
use std::rc::Rc;

use super::order::like_groups;
use super::priced_block::PricedBlock;
use super::scenarios::Scenarios;
use crate::actuarial::block::{Block, Compiled, Factors};
use crate::actuarial::figures::Refused;
use crate::actuarial::model::Model;
use crate::actuarial::risks::check_in_force;
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::basis::mortality::ByLifeAndYear;
use crate::commutation::contract::Contract;
use crate::commutation::figures::Plans;
use crate::commutation::pricer::Pricer;
use crate::memo::Lists;
use crate::number::{Lanes, Number};
use crate::product::case::{Case, Worked};
use crate::product::columns::Columns;
use crate::product::compiled::evaluate::Evaluator;
use crate::product::policy::Policy;

/// Few enough that their contracts stay in the nearest cache.
const AT_A_TIME: usize = 128;

/// A place is that of a policy among all those that were handed over.
pub trait Work {
    fn on_short_term(&mut self, place: usize, policy: &Policy) -> Result<(), Unvalued>;

    /// Returns whether their blocks are wanted too.
    fn on_frames(&mut self, places: &[usize], plans: Plans) -> bool;

    /// Returns any faults beside those of its pricing.
    fn on_block<N: Number>(&mut self, priced: &PricedBlock<N>) -> Faults;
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
    /// The latest product, and each of its sheets that has been asked for, by its address.
    product: Option<u32>,
    compiled: RefCell<Vec<(usize, Option<Evaluator>)>>,
}

impl<'a> Blocks<'a> {
    pub fn new(scenarios: &'a Scenarios<'a>) -> Self {
        let Scenarios { model, shocks, .. } = scenarios;
        let benchmarks = RefCell::new(Pricer::new(model, shocks));
        Self {
            pricer: Pricer::new(model, &shocks[..1]),
            sheets: Sheets {
                scenarios,
                factors: Rc::default(),
                benchmarks,
                product: None,
                compiled: RefCell::default(),
            },
        }
    }

    /// Returns the policies that have no reserve, in their order.
    pub fn sort_and_work(&mut self, policies: &[Policy], positions: &[Position], work: &mut impl Work) -> Vec<Refused> {
        let (Scenarios { model, is_plain, .. }, mut refused) = (self.sheets.scenarios, Vec::new());
        let at = |places: &[usize]| Vec::from_iter(places.iter().filter_map(|&place| positions.get(place).copied()));
        for mut places in like_groups(model, policies, positions) {
            let product = model.product(&policies[places[0]]);
            if product.short_term.is_some() {
                let refusal = |place| Some((place, work.on_short_term(place, &policies[place]).err()?));
                refused.extend(places.into_iter().filter_map(refusal));
            } else if model.is_on_frames(&policies[places[0]]) && !is_plain {
                for places in places.chunks(AT_A_TIME) {
                    let own: Vec<Policy> = places.iter().map(|&place| policies[place].clone()).collect();
                    refused.extend(self.on_frames(&own, &at(places), places, work));
                }
            } else {
                places.retain(|&place| {
                    let verdict = check_in_force(model, &policies[place], positions.get(place).copied());
                    verdict.map_err(|why| refused.push((place, why))).is_ok()
                });
                let policies = places.iter().map(|&place| &policies[place]).collect();
                let like = Like { places: &places, policies, positions: &at(&places), contracts: None };
                refused.extend(self.sheets.each_block(like, work));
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
        let Scenarios { model, shocks, .. } = self.sheets.scenarios;
        let joined = self.pricer.join_all(policies, 0);
        if shocks.len() > 1 {
            joined.fetch(policies, positions);
        }
        let contracts = joined.contracts(policies);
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

        let (mut start, mut faulty) = (0, Vec::new());
        for end in refused.iter().map(|&(index, _)| index).chain([policies.len()]) {
            let (places, policies, contracts) = (&places[start..end], &policies[start..end], &contracts[start..end]);
            let positions = positions.get(start..end).unwrap_or(&[]);
            if start < end && work.on_frames(places, Plans { policies, contracts, positions }) {
                let like = Like { places, policies: policies.iter().collect(), positions, contracts: Some(contracts) };
                faulty.extend(self.sheets.each_block(like, work));
            }
            start = end + 1;
        }
        refused.into_iter().map(|(index, why)| (places[index], why)).chain(faulty).collect()
    }
}

/// Whether a policy is surely in force on the table of `gpv`. If not, the full rule decides.
fn is_on_gpv_table(model: &Model, policy: &Policy, position: Position) -> bool {
    let months = 12 * model.gpv_mortality(policy).years(&policy.lives) as u32;
    (position.months as u32) < months && policy.term_months.unwrap_or(0) <= months
}

/// Policies that may share a block. They have no positions without a valuation date, and no contracts unless on frames.
struct Like<'l> {
    places: &'l [usize],
    policies: Vec<&'l Policy>,
    positions: &'l [Position],
    contracts: Option<&'l [Contract<'l>]>,
}

impl Sheets<'_> {
    /// `None` if the sheet is too large to be compiled.
    fn with_evaluator<T>(&self, columns: &Columns, work: impl FnOnce(&mut Evaluator) -> T) -> Option<T> {
        const MOST_KEPT: usize = 16;
        let (mut compiled, address) = (self.compiled.borrow_mut(), std::ptr::from_ref(columns).addr());
        let place = compiled.iter().position(|(known, _)| *known == address).unwrap_or_else(|| {
            compiled.truncate(MOST_KEPT - 1);
            compiled.push((address, Evaluator::new(columns)));
            compiled.len() - 1
        });
        compiled[place].1.as_mut().map(work)
    }

    fn each_block(&mut self, like: Like, work: &mut impl Work) -> Vec<Refused> {
        let Scenarios { model, is_plain, .. } = self.scenarios;
        let Some(first) = like.policies.first() else { return Vec::new() };
        let (product, of_gpv) =
            (model.product(first), model.product(first).gpv_formulas(first).map(|own| &own.columns));
        if self.product.replace(first.product) != Some(first.product) {
            self.compiled.take();
        }
        let sheets = [product.has_net_reserves().then(|| &product.formulas().columns), of_gpv];
        if *is_plain || sheets.into_iter().flatten().any(|columns| self.with_evaluator(columns, |_| ()).is_none()) {
            return self.in_lanes::<f64>(like, None, work);
        }
        let compiled = |case: &Case<Lanes>, read: &mut dyn FnMut(&dyn Worked<Lanes>)| {
            self.with_evaluator(case.columns, |steps| steps.work_out(case).map(|worked| read(worked)));
        };
        self.in_lanes::<Lanes>(like, Some(&compiled), work)
    }

    fn in_lanes<N: Number>(&self, like: Like, compiled: Option<Compiled<N>>, work: &mut impl Work) -> Vec<Refused> {
        let whole_life = &|_: &Model, policy: &Policy, shock, varying: Option<ByLifeAndYear>| {
            self.benchmarks.borrow_mut().whole_life_frame(policy, shock, varying).whole_life
        };
        let (model, mut refused) = (self.scenarios.model, Vec::new());
        for (index, places) in like.places.chunks(N::LANES).enumerate() {
            self.compiled
                .borrow_mut()
                .iter_mut()
                .filter_map(|(_, steps)| steps.as_mut())
                .for_each(Evaluator::forget_the_policies);
            let own = || index * N::LANES..index * N::LANES + places.len();
            let policies = Block::<N>::padded(like.policies[own()].iter().copied());
            let (used, factors, multipliers) = (places.len(), self.factors.clone(), Rc::default());
            let block = Block { model, policies, used, factors, compiled, whole_life, multipliers };
            let now = like.positions.get(own()).unwrap_or(&[]);
            let contracts = like.contracts.map(|all| &all[own()]);
            let mut priced = PricedBlock::new(&block, places, now, contracts, &self.scenarios.shocks[1..]);
            if !priced.sound_lanes(&Faults::default()).is_empty() {
                let more = work.on_block(&priced);
                priced.faults.merge(&more);
            }
            refused
                .extend((0..).zip(places).filter_map(|(lane, &place)| Some((place, priced.faults.of(lane)?.clone()))));
        }
        refused
    }
}
