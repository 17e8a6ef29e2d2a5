//! What IFRS 17 asks of each policy: its expected flows by calendar month, on one curve or on two.

use chrono::NaiveDate;

use super::Engine;
use super::blocks::Work;
use super::priced_block::PricedBlock;
use crate::actuarial::block::Block;
use crate::actuarial::expected::calendar::{Days, Timed};
use crate::actuarial::expected::counts::Counts;
use crate::actuarial::expected::kinds::Sorted;
use crate::actuarial::expected::risk::released;
use crate::actuarial::figures::Refused;
use crate::actuarial::forward::Start;
use crate::actuarial::gpv::Projector;
use crate::actuarial::rules::discount::at_market_return;
use crate::actuarial::rules::treaties::ceded;
use crate::actuarial::sheet::{Discount, Sheet};
use crate::actuarial::unvalued::{Faults, Unvalued};
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::commutation::figures::Plans;
use crate::ifrs17::discount::Factors;
use crate::ifrs17::flows::Kind;
use crate::monthly::Monthly;
use crate::number::Number;
use crate::product::policy::Policy;
use crate::product::promises::Span;

/// Long-term policies that have an issue date, each with where it stands.
#[derive(Default)]
pub struct Viewed<'v> {
    pub policies: Vec<Policy>,
    pub positions: Vec<Position>,
    /// Each one's curve, and its second one. That list is empty if none is wanted.
    pub curves: [Vec<&'v Factors>; 2],
    /// If not, they stand at a month's end.
    pub are_at_issue: bool,
}

/// The curves on which a flow is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum OnCurve {
    Either,
    First,
    Second,
}

/// One kind of a block's flows, at each calendar month's start and at its end. Row 0 is the month of issue.
pub struct Flow<N> {
    pub treaty: Option<usize>,
    pub curve: OnCurve,
    pub kind: Kind,
    pub columns: [Monthly<N>; 2],
}

pub trait Expectation {
    /// `places` has that of each lane that is used.
    fn take<N: Number>(&mut self, places: &[usize], flows: &[Flow<N>]);
}

impl Engine<'_> {
    /// If any policy is refused, what has been taken is of no use.
    pub fn expect(&mut self, viewed: &Viewed, expectation: &mut impl Expectation) -> Vec<Refused> {
        self.blocks.sort_and_work(&viewed.policies, &viewed.positions, &mut Expecting { viewed, expectation })
    }
}

struct Expecting<'e, E> {
    viewed: &'e Viewed<'e>,
    expectation: &'e mut E,
}

impl<E: Expectation> Work for Expecting<'_, E> {
    fn on_short_term(&mut self, _: usize, _: &Policy) -> Result<(), Unvalued> {
        Ok(())
    }

    fn on_frames(&mut self, _: &[usize], _: Plans) -> bool {
        true
    }

    fn on_block<N: Number>(&mut self, priced: &PricedBlock<N>) -> Faults {
        let by_lane =
            |all: &'_ Vec<_>| Block::<N>::padded(priced.places.iter().filter_map(|&place| all.get(place).copied()));
        let [first, second]: [Vec<&Factors>; 2] = self.viewed.curves.each_ref().map(by_lane);
        let mut block =
            InBlock { priced, are_at_issue: self.viewed.are_at_issue, flows: Vec::new(), faults: Faults::default() };
        // Only a fund makes any flow but the risk follow the curve.
        if second.is_empty() {
            block.project([(OnCurve::Either, &first)]);
        } else if priced.block.product().has_fund() {
            block.project([(OnCurve::First, &first)]);
            block.project([(OnCurve::Second, &second)]);
        } else {
            block.project([(OnCurve::First, &first), (OnCurve::Second, &second)]);
        }
        self.expectation.take(priced.places, &block.flows);
        block.faults
    }
}

struct InBlock<'b, 'p, 'a, N> {
    priced: &'b PricedBlock<'p, 'a, N>,
    are_at_issue: bool,
    flows: Vec<Flow<N>>,
    faults: Faults,
}

impl<N: Number> InBlock<'_, '_, '_, N> {
    /// One sheet serves all these curves, each of which is by lane.
    fn project<const CURVES: usize>(&mut self, curves: [(OnCurve, &[&Factors]); CURVES]) {
        let PricedBlock { block, now, .. } = self.priced;
        let Some(projector) = Projector::new(block, self.priced.basis(), now, now) else { return };
        let projector = projector.at_market_return(curves[0].1);
        let margins = Shock { interest_shift: 0.0, ..projector.assumptions.with_margins(Shock::default()) };
        let best = projector.laid_out(Shock::default());
        let with_margins = (margins != Shock::default()).then(|| projector.laid_out(margins));
        [&best].into_iter().chain(&with_margins).for_each(|own| self.faults.merge(&own.faults));
        if self.priced.sound_lanes(&self.faults).len() < block.used {
            return;
        }

        let start = |lane| Start { state: block.state(lane), now: now[lane], policies: block.policies[lane].count };
        let counts = Counts::of(&best.sheet, &Vec::from_iter((0..block.used).map(start)));
        let longest = |(lane, &span): (usize, &Span)| {
            let with_margins = with_margins.as_ref().map_or(span, |own| own.promises.spans[lane]);
            if with_margins.rows > span.rows { with_margins } else { span }
        };
        let (spans, first) =
            (Vec::from_iter(best.promises.spans.iter().enumerate().map(longest)), best.sheet.first_month);
        let issued: Vec<NaiveDate> = block.policies.iter().map(|own| own.issue_date().unwrap_or_default()).collect();
        let months = first..spans.iter().map(|span| span.rows).max().unwrap_or(0) + 2;
        let days = Days::new(&issued, months, (!self.are_at_issue).then(|| N::each(|lane| now[lane].months.into())));
        let discounts: [Discount<N>; CURVES] = curves.map(|own| at_market_return(block, own.1, now, &spans, first));

        let mut add = |treaty: Option<usize>, cash: Vec<(Kind, Timed<N>)>, sheets: Option<[&Sheet<N>; 2]>| {
            let of_cash = if CURVES == 1 { curves[0].0 } else { OnCurve::Either };
            let risks = sheets.into_iter().flat_map(|sheets| released(sheets, discounts.each_ref(), &counts, now));
            let risks = curves.iter().zip(risks).map(|(curve, timed)| (curve.0, (Kind::Risk, timed)));
            for (curve, (kind, timed)) in cash.into_iter().map(|own| (of_cash, own)).chain(risks) {
                let columns = days.share_out(&timed);
                self.flows.extend((!columns[0].is_empty()).then_some(Flow { treaty, curve, kind, columns }));
            }
        };
        let cash = Sorted::new(&counts, now).of_contracts(block.product(), &best);
        add(None, cash, with_margins.as_ref().map(|own| [&best.sheet, &own.sheet]));
        for treaty in best.treaties() {
            let [best, with_margins] = [Some(&best), with_margins.as_ref()]
                .map(|own| own.map(|own| ceded(&own.sheet, &own.amounts, |other| other == treaty)));
            let Some(best) = &best else { continue };
            add(Some(treaty), Sorted::new(&counts, now).of_treaty(best), with_margins.as_ref().map(|own| [best, own]));
        }
    }
}
