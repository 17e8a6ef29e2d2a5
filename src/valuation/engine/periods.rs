//! What a movement asks of each policy: its reserves at a date, and their roll to a later one.

use super::Engine;
use super::blocks::Work;
use super::priced_block::PricedBlock;
use crate::actuarial::block::Block;
use crate::actuarial::exposure::{Exposed, exposure};
use crate::actuarial::figures::{DatedReserve, Rolled};
use crate::actuarial::floor::{Floor, Parts};
use crate::actuarial::forward::Start;
use crate::actuarial::gpv::Projector;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::net::NetSheet;
use crate::actuarial::payment::PaymentKind;
use crate::actuarial::projection::Projection;
use crate::actuarial::risks::check_in_force;
use crate::actuarial::unearned::Unearned;
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::commutation::figures::Plans;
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
    /// Whether the exits that each expects on the way are wanted too.
    pub with_exposure: bool,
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
    /// If that was asked for. Short-term cover has none.
    pub exposure: Vec<Vec<Exposed>>,
}

impl Answers {
    /// By method, and whether the cover ends within the period. Without a roll, each has only its `opening`.
    pub fn of(&self, place: usize) -> Option<(&[Rolled], bool)> {
        Some((&self.rolled[place * self.methods..][..self.methods], self.has_ended[place]?))
    }
}

impl Engine<'_> {
    pub fn follow(&mut self, asked: &Asked, methods: &[Method]) -> Answers {
        let rolled = vec![Rolled::default(); asked.policies.len() * methods.len()];
        let exposure = vec![Vec::new(); if asked.with_exposure { asked.policies.len() } else { 0 }];
        let answers = Answers { methods: methods.len(), rolled, has_ended: vec![None; asked.policies.len()], exposure };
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
        let to = *self.asked.ends.get(place).unwrap_or(&from);
        if let Some((rolled, has_ended)) = Unearned(self.model).roll(policy, from, to) {
            self.answers.rolled[place * self.methods.len()..][..self.methods.len()].fill(rolled);
            self.answers.has_ended[place] = Some(has_ended);
        }
        Ok(())
    }

    fn on_frames(&mut self, _: &[usize], _: Plans) -> bool {
        true
    }

    fn on_block<'a, N: Number>(&mut self, priced: &PricedBlock<'_, 'a, N>) -> Faults {
        let PricedBlock { block, places, now: from, .. } = priced;
        let by_lane = |all: &[Position]| Block::<N>::padded(places.iter().filter_map(|&place| all.get(place).copied()));
        let (origins, to) = (by_lane(&self.asked.origins), by_lane(&self.asked.ends));
        let (basis, first, mut faults) = (priced.basis(), priced.first_month(), Faults::default());
        let last = from.iter().chain(&to).map(|to| to.months as usize + 1).max().unwrap_or(0);
        let has_fund = block.product().has_fund();
        let benefits = (!to.is_empty() && !has_fund).then(|| NetSheet::of_benefits(block, basis, first));
        let lanes: Vec<_> = priced.sound_lanes(&faults).into_iter().map(|lane| (lane, block.state(lane))).collect();
        let ends_by = |lane: usize, month: usize| to.get(lane).is_some_and(|to| to.months as usize >= month);
        let ends_on_the_basis =
            |(lane, state)| benefits.as_ref().is_some_and(|net| ends_by(lane, net.sheet.until(lane, state)));
        let mut has_ended: Vec<bool> =
            (0..block.used).map(|lane| ends_on_the_basis((lane, block.state(lane)))).collect();
        let mut enter = |lane: usize, method: usize, of_one: &Rolled| {
            self.answers.rolled[places[lane] * self.methods.len() + method] = of_one.times(block.policies[lane].count);
        };
        // A product with a fund holds its `gpv` under every method.
        let (of_gpv, of_basis): (Vec<_>, Vec<_>) =
            self.methods.iter().copied().enumerate().partition(|&(_, method)| has_fund || method == Method::Gpv);

        for (index, method) in of_basis {
            let (reserves, interim) = (basis.reserves(method), self.model.interim_of(block.policies[0]));
            let net = benefits.as_ref().map(|benefits| benefits.with_income(&*reserves, first..last));
            for &(lane, state) in &lanes {
                let dated = |at: Position| {
                    let exact = reserves.at(lane, state, Interim::Exact, at);
                    let stated = if interim == Interim::Exact { exact } else { reserves.at(lane, state, interim, at) };
                    DatedReserve { exact, stated, parts: Parts::of_surrender_value(priced.surrender_value(lane, at)) }
                };
                let mut rolled = Rolled { opening: dated(from[lane]), ..Rolled::default() };
                if let Some(net) = &net {
                    rolled.roll = net.roll(&*reserves, lane, state, [from[lane], to[lane]]);
                    rolled.reached = (!has_ended[lane]).then(|| dated(to[lane]));
                    rolled.reserve = rolled.reached.map_or_else(|| net.promises.end_of(lane, state).1, |own| own.exact);
                }
                enter(lane, index, &rolled);
            }
        }

        let with_margins = |projector: &Projector<'_, 'a, N>| {
            projector.project(projector.assumptions.with_margins(Shock::default()), last)
        };
        let project = |starts: &[Position]| Some(with_margins(&Projector::new(block, basis, starts, &origins)?));
        let projector = Projector::new(block, basis, from, &origins);
        let projection = projector.as_ref().filter(|_| !of_gpv.is_empty()).map(with_margins);
        if let Some(projection) = &projection {
            faults.merge(&projection.faults);
            let opening = projection.reserves(from);
            let parts = (self.model.floor != Floor::None).then(|| priced.parts(projection));
            let parts = [from, &to].map(|at| parts.as_ref().filter(|_| !at.is_empty()).map(|parts| parts(at)[0]));
            let reached = (!to.is_empty()).then(|| projection.reserves(&to));
            for &(lane, state) in &lanes {
                let (promised, end) = (&projection.promises.states[state], projection.sheet.until(lane, state));
                let (lasts, rows) = (promised.lasts.lane(lane) as usize, projection.promises.spans[lane].rows);
                has_ended[lane] |=
                    has_fund && ends_by(lane, if lasts < rows { lasts } else { basis.spans()[lane].rows });
                let rolled = reached.as_ref().map(|reached| {
                    let mut roll = projection.roll(lane, state, to[lane]);
                    let (paid_until, maturity) = projection.promises.end_of(lane, state);
                    if (to[lane].months as usize) < end {
                        return (roll, reached[state].lane(lane));
                    }
                    if let Some(fund) = projection.promises.fund.as_ref().filter(|_| paid_until < lasts) {
                        // The fund has run out. If the sheet has that month, the roll has paid what was left.
                        roll.paid[PaymentKind::Surrender] -= if paid_until == end { fund.left.lane(lane) } else { 0.0 };
                        return (roll, 0.0);
                    }
                    if has_ended[lane] || check_in_force(self.model, block.policies[lane], Some(to[lane])).is_err() {
                        return (roll, maturity);
                    }
                    // A margin made death certain, yet the policy is still in force: the cost of its cover comes back.
                    let mut starts = from.clone();
                    starts[lane] = to[lane];
                    let Some(later) = project(&starts) else { return (roll, maturity) };
                    later.faults.of(lane).inspect(|&why| faults.note(lane, || why.clone()));
                    let survivor = later.reserves(&starts)[state].lane(lane);
                    roll.events += survivor - maturity;
                    (roll, survivor)
                });
                let dated = |exact: f64, date: usize| {
                    let parts = parts[date].as_ref().map(|parts| parts.lane(lane)).unwrap_or_default();
                    DatedReserve { exact, stated: exact, parts }
                };
                let (roll, reserve) = rolled.unwrap_or_default();
                let reached = (rolled.is_some() && !ends_by(lane, end)).then(|| dated(reserve, 1));
                let rolled = Rolled { opening: dated(opening[state].lane(lane), 0), roll, reserve, reached };
                of_gpv.iter().for_each(|&(index, _)| enter(lane, index, &rolled));
            }
        }
        if self.asked.with_exposure {
            let is_best = |own: &&Projection<N>| !own.assumptions.has_margins(Shock::default());
            let known = projection.as_ref().filter(is_best);
            let best = projector.as_ref().filter(|_| known.is_none()).map(|own| own.laid_out(Shock::default()));
            let of_gpv = known.or(best.as_ref()).map(|own| (&*own.promises, &own.sheet));
            if let Some(sheet) = of_gpv.or(benefits.as_ref().map(|net| (&*net.promises, &net.sheet))) {
                for &(lane, state) in &lanes {
                    let start = Start { state, now: from[lane], policies: block.policies[lane].count };
                    self.answers.exposure[places[lane]] = exposure(block.product(), sheet, (lane, start), to[lane]);
                }
            }
        }
        lanes.into_iter().for_each(|(lane, _)| self.answers.has_ended[places[lane]] = Some(has_ended[lane]));
        faults
    }
}
