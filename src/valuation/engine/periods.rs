//! What a movement asks of each policy: its reserves at a date, and their roll to a later one.

use super::Engine;
use super::blocks::Work;
use crate::actuarial::block::Block;
use crate::actuarial::figures::{DatedReserve, Rolled};
use crate::actuarial::gpv::Projector;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::net::NetSheet;
use crate::actuarial::pricing::Priced;
use crate::actuarial::reserve::NetBasis;
use crate::actuarial::risks::check_in_force;
use crate::actuarial::roll::Roll;
use crate::actuarial::unearned::Unearned;
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::commutation::basis::OnFrames;
use crate::commutation::contract::Contract;
use crate::monthly::LaneMonth;
use crate::number::Number;
use crate::product::policy::Policy;

/// Some policies, each with where it stands.
#[derive(Default)]
pub struct Asked {
    policies: Vec<Policy>,
    positions: Vec<Position>,
    /// Where the time of `gpv` is counted from.
    origins: Vec<Position>,
    /// Where each is rolled to. Empty if none is.
    ends: Vec<Position>,
}

impl Asked {
    /// These two return the policy's place. One list takes only one kind.
    pub fn reserves(&mut self, policy: Policy, at: Position, origin: Position) -> usize {
        self.policies.push(policy);
        self.positions.push(at);
        self.origins.push(origin);
        self.policies.len() - 1
    }

    pub fn rolls(&mut self, policy: Policy, from: Position, to: Position) -> usize {
        self.ends.push(to);
        self.reserves(policy, from, from)
    }
}

/// The answers, by the policies' places.
pub struct Answers {
    methods: usize,
    rolled: Vec<Rolled>,
    /// Whether the cover ends within the period. `None` if the policy has no reserve.
    has_ended: Vec<Option<bool>>,
}

impl Answers {
    /// By method, and whether the cover ends within the period. Without a roll, each has only its `opening`.
    pub fn of(&self, place: usize) -> Option<(&[Rolled], bool)> {
        Some((&self.rolled[place * self.methods..][..self.methods], self.has_ended[place]?))
    }
}

impl Engine<'_> {
    pub fn follow(&mut self, asked: &Asked, methods: &[Method]) -> Answers {
        let count = asked.policies.len();
        let answers = Answers {
            methods: methods.len(),
            rolled: vec![Rolled::default(); count * methods.len()],
            has_ended: vec![None; count],
        };
        let mut following = Following { model: self.model, asked, methods, answers };
        for (place, _) in self.blocks.sort_and_work(&asked.policies, &asked.positions, &mut following) {
            following.answers.has_ended[place] = None;
        }
        following.answers
    }
}

struct Following<'f> {
    model: &'f Model,
    asked: &'f Asked,
    methods: &'f [Method],
    answers: Answers,
}

impl Work for Following<'_> {
    fn on_short_term(&mut self, place: usize, policy: &Policy) -> Result<(), Unvalued> {
        let from = self.asked.positions[place];
        if let Some((rolled, has_ended)) =
            Unearned(self.model).roll(policy, from, *self.asked.ends.get(place).unwrap_or(&from))
        {
            self.answers.rolled[place * self.methods.len()..][..self.methods.len()].fill(rolled);
            self.answers.has_ended[place] = Some(has_ended);
        }
        Ok(())
    }

    fn on_frames(&mut self, _: &[usize], _: &[Policy], _: &[Position], _: &[Contract]) -> bool {
        true
    }

    fn on_plans<N: Number>(&mut self, places: &[usize], block: &Block<N>, contracts: &[Contract]) {
        self.follow(places, block, &OnFrames::new(&block.policies, contracts), Faults::default());
    }

    fn on_sheet<N: Number>(&mut self, places: &[usize], priced: Priced<N>) -> Faults {
        self.follow(places, &priced.block, &priced, priced.faults.clone())
    }
}

impl Following<'_> {
    fn follow<N: Number>(
        &mut self,
        places: &[usize],
        block: &Block<N>,
        basis: &dyn NetBasis<N>,
        mut faults: Faults,
    ) -> Faults {
        let by_lane = |all: &[Position]| Block::<N>::padded(places.iter().map(|&place| all[place]));
        let (from, origins) = (by_lane(&self.asked.positions), by_lane(&self.asked.origins));
        let to = (!self.asked.ends.is_empty()).then(|| by_lane(&self.asked.ends));
        let first = from.iter().map(|from| from.months as usize).min().unwrap_or(0);
        let last = to.as_ref().unwrap_or(&from).iter().map(|to| to.months as usize + 1).max().unwrap_or(0);
        let benefits = to.as_ref().map(|_| NetSheet::of_benefits(block, basis, first));
        let lanes: Vec<usize> = (0..block.used).filter(|&lane| faults.of(lane).is_none()).collect();
        let state = |lane: usize| usize::from(block.policies[lane].state);
        let has_ended = |lane: usize| {
            to.as_ref()
                .zip(benefits.as_ref())
                .is_some_and(|(to, net)| to[lane].months as usize >= net.sheet.until(lane, state(lane)))
        };
        let mut enter = |lane: usize, method: usize, [exact, stated]: [f64; 2], (roll, reserve): (Roll, f64)| {
            let (count, now) = (block.policies[lane].count, LaneMonth { lane, month: from[lane].months as usize });
            let surrender_value =
                count * basis.laid().map_or(0.0, |(promises, _)| promises.surrender_value(state(lane), now));
            let opening =
                DatedReserve { exact: count * exact, stated: count * stated, surrender_value, risk_added: 0.0 };
            self.answers.rolled[places[lane] * self.methods.len() + method] =
                Rolled { opening, roll: roll.times(count), reserve: count * reserve };
        };

        for (index, &method) in self.methods.iter().enumerate().filter(|(_, method)| **method != Method::Gpv) {
            let (reserves, interim) = (basis.reserves(method), self.model.interim_of(block.policies[0]));
            let net = benefits.as_ref().map(|benefits| benefits.with_income(&*reserves, first..last));
            for &lane in &lanes {
                let at = |interim: Interim, position: Position| reserves.at(lane, state(lane), interim, position);
                let exact = at(Interim::Exact, from[lane]);
                let rolled = net.as_ref().zip(to.as_ref()).map(|(net, to)| {
                    let reserve = if has_ended(lane) {
                        net.promises.end_of(lane, state(lane)).1
                    } else {
                        at(Interim::Exact, to[lane])
                    };
                    (net.roll(&*reserves, lane, state(lane), [from[lane], to[lane]]), reserve)
                });
                let stated = if interim == Interim::Exact { exact } else { at(interim, from[lane]) };
                enter(lane, index, [exact, stated], rolled.unwrap_or_default());
            }
        }

        let project = |starts: &[Position]| {
            let projector = Projector::new(block, basis, starts, &origins)?;
            Some(projector.project(projector.assumptions.with_margins(Shock::default()), last))
        };
        let index = self.methods.iter().position(|&method| method == Method::Gpv);
        if let Some((index, projection)) = index.and_then(|index| Some((index, project(&from)?))) {
            faults.merge(&projection.faults);
            let (opening, reached) =
                (projection.reserves(&from), to.as_ref().map(|to| projection.reserves(to)).unwrap_or_default());
            for &lane in &lanes {
                let rolled = to.as_ref().map(|to| {
                    let (mut roll, (end, maturity)) =
                        (projection.roll(lane, state(lane), to[lane]), projection.promises.end_of(lane, state(lane)));
                    if (to[lane].months as usize) < end {
                        return (roll, reached[state(lane)].lane(lane));
                    }
                    if has_ended(lane) || check_in_force(self.model, block.policies[lane], Some(to[lane])).is_err() {
                        return (roll, maturity);
                    }
                    // A margin made death certain, yet the policy is still in force: the cost of its cover comes back.
                    let mut starts = from.clone();
                    starts[lane] = to[lane];
                    let later = project(&starts).inspect(|later| {
                        later.faults.of(lane).into_iter().for_each(|why| faults.note(lane, || why.clone()))
                    });
                    let survivor = later.map_or(maturity, |later| later.reserves(&starts)[state(lane)].lane(lane));
                    roll.events += survivor - maturity;
                    (roll, survivor)
                });
                enter(lane, index, [opening[state(lane)].lane(lane); 2], rolled.unwrap_or_default());
            }
        }
        lanes.into_iter().for_each(|lane| self.answers.has_ended[places[lane]] = Some(has_ended(lane)));
        faults
    }
}
