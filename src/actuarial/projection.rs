//! The sheet of `gpv` once it has been walked back: its reserves at any date, its cash flows and its roll.

use std::rc::Rc;

use super::assumptions::Assumptions;
use super::back::{Back, MOST_DISCOUNTS, work_back_on};
use super::cash_flows::{CashFlows, Flows};
use super::floor::{Part, Parts};
use super::forward::{Start, Tally, walk_forward};
use super::payment::{PaymentKind, Weights};
use super::roll::{Roll, WithinAMonth, roll};
use super::rules::tabarru::risk_fund;
use super::rules::treaties::ceded;
use super::sheet::{ByState, Discount, Sheet};
use super::unvalued::Faults;
use crate::basis::calendar::Position;
use crate::monthly::{LaneMonth, OwnMonths, Row};
use crate::number::{Number, Truth, wide};
use crate::product::fund::Market;
use crate::product::gpv_formulas::StateAmounts;
use crate::product::promises::Promises;

/// A block's future under one shock, or under several that differ only in interest.
pub struct Projection<'a, N> {
    pub assumptions: &'a Assumptions,
    pub promises: Rc<Promises<N>>,
    /// By state.
    pub amounts: Rc<[StateAmounts<N>]>,
    pub market: Option<Market<N>>,
    pub sheet: Sheet<N>,
    pub faults: Faults,
    pub(super) origins: Vec<Position>,
    /// These two are for each shock. What does not name one is for the first.
    pub(super) curves: Rc<[OnCurve<N>]>,
    pub(super) values: Vec<ByState<N>>,
}

pub(super) struct OnCurve<N> {
    pub(super) discount: Discount<N>,
    pub(super) last_kept: usize,
    pub(super) shift: f64,
    /// The discount factors for whole months from any origin.
    pub(super) whole_months: Rc<[f64]>,
}

impl<N: Number> Projection<'_, N> {
    pub(super) fn walked_back(mut self) -> Self {
        let discounts: Vec<_> = self.curves.iter().map(|curve| (&curve.discount, curve.last_kept)).collect();
        self.values = work_back_on(&self.sheet, &Weights::of_a_reserve(), &discounts);
        self
    }

    pub fn shocks(&self) -> usize {
        self.curves.len()
    }

    /// The same future, with other payments.
    fn with(&self, sheet: Sheet<N>) -> Self {
        let (promises, amounts, curves) = (self.promises.clone(), self.amounts.clone(), self.curves.clone());
        let (assumptions, origins, (market, faults, values)) =
            (self.assumptions, self.origins.clone(), Default::default());
        Self { assumptions, promises, amounts, market, sheet, faults, origins, curves, values }.walked_back()
    }

    /// Its reserve is the tabarru' part.
    pub fn of_tabarru(&self) -> Self {
        self.with(risk_fund(&self.sheet, &self.promises, &self.amounts))
    }

    /// The places of the treaties that cover it.
    pub fn treaties(&self) -> Vec<usize> {
        let mut treaties: Vec<usize> =
            self.amounts.iter().flat_map(|own| &own.treaties).map(|terms| terms.treaty).collect();
        treaties.sort_unstable();
        treaties.dedup();
        treaties
    }

    /// Its reserve is the value of every treaty.
    pub fn of_treaties(&self) -> Self {
        self.with(ceded(&self.sheet, &self.amounts, |_| true))
    }

    /// The same for what one treaty pays, and for its premium, which has a negative reserve.
    pub fn of_treaty(&self, treaty: usize) -> [Self; 2] {
        let sheet = ceded(&self.sheet, &self.amounts, |own| own == treaty);
        [PaymentKind::Claim, PaymentKind::Premium].map(|kept| self.with(sheet.with_only(|kind| kind == kept)))
    }

    /// The parts of one policy's reserve in a month, of which `tabarru` is known.
    pub fn parts(&self, state: usize, row: LaneMonth, tabarru: f64) -> Parts {
        let on_units = self.amounts[state].floor.as_ref().map(|values| values.at(row));
        let mut parts =
            Parts::of_surrender_value(on_units.unwrap_or_else(|| self.promises.surrender_value(state, row)));
        parts[Part::Units] = self.promises.fund.as_ref().map_or(0.0, |fund| fund.units.at(row));
        parts[Part::Tabarru] = tabarru;
        parts
    }

    /// The value at a lane's origin of 1 paid at `position`.
    fn discount(&self, curve: &OnCurve<N>, lane: usize, position: Position) -> f64 {
        let ahead = self.origins[lane].until(position);
        match curve.whole_months.get(ahead as i32 as usize) {
            Some(&factor) if ahead == f64::from(ahead as i32) => factor,
            _ => self.assumptions.discount.discount(ahead, curve.shift),
        }
    }

    /// By state: the reserve at each lane's position, which means nothing if the state has ended by then.
    pub fn reserves(&self, positions: &[Position]) -> Vec<N> {
        self.reader::<1>().reserves(positions, 0).iter().map(|&[reserve]| reserve).collect()
    }

    /// The same under each shock, one after another.
    pub fn reserves_by_shock(&self, positions: &[Position]) -> Vec<N> {
        fn by_shock<N: Copy, const SHOCKS: usize>(by_state: &[[N; SHOCKS]]) -> Vec<N> {
            (0..SHOCKS).flat_map(|shock| by_state.iter().map(move |own| own[shock])).collect()
        }
        match self.shocks() {
            1 => self.reserves(positions),
            2 => by_shock(self.reader::<2>().reserves(positions, 0)),
            _ => by_shock(self.reader::<MOST_DISCOUNTS>().reserves(positions, 0)),
        }
    }

    /// For the first so many shocks.
    pub fn reader<const SHOCKS: usize>(&self) -> Reader<'_, N, SHOCKS> {
        let discounts = std::array::from_fn(|shock| &self.curves[shock].discount);
        let reserves = vec![[N::ZERO; SHOCKS]; self.sheet.states.len()];
        Reader { projection: self, back: Back::on(&self.sheet, &Weights::of_a_reserve(), discounts), reserves }
    }

    /// Each start is at its lane's origin.
    pub fn walk(&self, starts: &[Start], tally: &mut (impl Tally<N, usize> + Tally<N, LaneMonth>)) {
        let left = |repeats, chance, fraction| self.sheet.left(repeats, chance, fraction);
        walk_forward(&self.sheet, starts, &left, tally, &mut []);
    }

    pub fn cash_flows(&self, starts: &[Start]) -> CashFlows<N> {
        let mut flows = Flows::new(&self.sheet, starts);
        self.walk(starts, &mut flows);
        flows.finish()
    }

    /// The roll from a lane's origin, at the curve's forward rates.
    pub fn roll(&self, lane: usize, state: usize, to: Position) -> Roll {
        let curve = &self.curves[0];
        let within = WithinAMonth::Discounted(&|position| self.discount(curve, lane, position));
        roll(&self.sheet, |state, row| self.values[0][state].at(row), (lane, state), [self.origins[lane], to], within)
    }
}

/// Reads reserves between month boundaries, by walking back through what is left of the month.
pub struct Reader<'p, N, const SHOCKS: usize> {
    projection: &'p Projection<'p, N>,
    back: Back<'p, N, N, SHOCKS>,
    reserves: Vec<[N; SHOCKS]>,
}

impl<N: Number, const SHOCKS: usize> Reader<'_, N, SHOCKS> {
    /// By state and shock, so many `months` after each lane's position.
    pub fn reserves(&mut self, positions: &[Position], months: i32) -> &[[N; SHOCKS]] {
        let (Self { projection, back, reserves }, then) = (self, |lane: usize| positions[lane].later(months));
        let (sheet, row) = (&projection.sheet, OwnMonths::of((0..N::LANES).map(|lane| then(lane).months as usize)));
        wide!(N, {
            for (shock, values) in projection.values[..SHOCKS].iter().enumerate() {
                for (own, values) in back.values.iter_mut().zip(values) {
                    own[shock] = values.at(Row::<N>::next(row));
                }
            }
            back.through_the_events(row, N::each(|lane| positions[lane].fraction));

            let is_unpaid = Truth::each(|lane| sheet.is_unpaid_at(positions[lane]));
            for (shock, curve) in projection.curves[..SHOCKS].iter().enumerate() {
                let discount = N::each(|lane| projection.discount(curve, lane, then(lane)));
                for ((reserves, state), values) in reserves.iter_mut().zip(&sheet.states).zip(&back.values) {
                    reserves[shock] = values[shock] / discount;
                    for (kind, amounts) in state.at_start.0.iter().filter(|_| !(!is_unpaid).holds_in_all()) {
                        reserves[shock] += is_unpaid.then(amounts.at(row) * kind.sign());
                    }
                }
            }
        });
        reserves
    }
}
