//! One net premium method's reserves: at each month boundary, and at a valuation date.

use std::ops::Range;
use std::rc::Rc;

use super::back::Back;
use super::block::Block;
use super::interim::{Blend, Interim};
use super::method::{AtIssue, Income, Method};
use super::payment::Weights;
use super::pricing::Priced;
use super::risks::Risks;
use super::sheet::{ByState, Sheet};
use crate::basis::calendar::Position;
use crate::monthly::{LaneMonth, Monthly, Row, Rows, View, monthly};
use crate::number::{Number, wide};
use crate::product::policy::Policy;
use crate::product::promises::{ACTIVE, Promises, Span};

/// The forward methods divide by `D`. Below this they have lost their precision and take the prospective value.
pub const SMALLEST_FORWARD_D: f64 = 1e-4;

/// They lose it sooner if the benefits are worth many times the sum assured, as a pension's are.
pub fn smallest_forward_d(policy: &impl AtIssue) -> f64 {
    let times = policy.benefits() / policy.sum_assured();
    SMALLEST_FORWARD_D * if times > 1.0 { times.min(100.0) } else { 1.0 }
}

/// A block's policies, priced: on their sheet, or for a plan on commutation frames.
pub trait NetBasis<N> {
    /// By lane.
    fn spans(&self) -> &[Span];
    fn charged_premium(&self) -> N;
    /// The promises and the sheet of benefits, if the pricing laid them out.
    fn laid(&self) -> Option<(&Rc<Promises<N>>, &Sheet<N>)>;
    fn reserves(&self, method: Method) -> Box<dyn Reserves<N> + '_>;
}

pub trait Reserves<N> {
    fn income(&self, lane: usize) -> Income;
    /// `W(s, j)`, before that month's income.
    fn at_month(&self, lane: usize, state: usize, month: usize) -> f64;
    /// The same in every lane, for `active`. It means nothing from a lane's last boundary on.
    fn in_active(&self, months: Range<usize>) -> Monthly<N>;
    /// `position` must lie within the state's months.
    fn at(&self, lane: usize, state: usize, interim: Interim, position: Position) -> f64;
}

impl<N: Number> NetBasis<N> for Priced<'_, N> {
    fn spans(&self) -> &[Span] {
        &self.promises.spans
    }

    fn charged_premium(&self) -> N {
        self.charged_premium
    }

    fn laid(&self) -> Option<(&Rc<Promises<N>>, &Sheet<N>)> {
        Some((&self.promises, &self.sheet))
    }

    fn reserves(&self, method: Method) -> Box<dyn Reserves<N> + '_> {
        Box::new(SheetReserves::new(self, method))
    }
}

/// Policies with a fund are not priced: their premium is given.
pub struct AsCharged<N> {
    spans: Vec<Span>,
    premium: N,
}

impl<N: Number> AsCharged<N> {
    pub fn new(block: &Block<N>) -> Self {
        let risks = block.policies.iter().map(|policy| Risks::of_basis(block.model, policy));
        let spans = risks.map(|risks| risks.span(risks.end_of_lives(risks.years_needed()))).collect();
        Self { spans, premium: block.each(|policy| policy.annual_premium.unwrap_or(0.0)) }
    }
}

impl<N: Number> NetBasis<N> for AsCharged<N> {
    fn spans(&self) -> &[Span] {
        &self.spans
    }

    fn charged_premium(&self) -> N {
        self.premium
    }

    fn laid(&self) -> Option<(&Rc<Promises<N>>, &Sheet<N>)> {
        None
    }

    fn reserves(&self, _: Method) -> Box<dyn Reserves<N> + '_> {
        unreachable!("a product with a fund holds its `gpv` under every method, and has its own surrender value")
    }
}

/// Each level of the lanes' incomes that any of them has: its yearly amount, and the month at which it stops.
pub fn levels_of<N: Number>(incomes: &[Income]) -> Vec<(N, N)> {
    let level = |index: usize| {
        let of_lane = |lane: usize| incomes[lane].levels[index];
        (N::each(|lane| of_lane(lane).rate), N::each(|lane| f64::from(of_lane(lane).until)))
    };
    (0..incomes[0].levels.len()).map(level).filter(|&(_, until): &(N, N)| until != N::ZERO).collect()
}

/// A method is a choice of weights: the benefits, less so much of each annuity.
pub struct SheetReserves<'p, 'a, N> {
    priced: &'p Priced<'a, N>,
    incomes: Vec<Income>,
    annuities: Vec<(N, Rc<ByState<N>>)>,
    /// For a method that runs forwards: its reserves in `active`.
    forwards: Option<Monthly<N>>,
}

impl<'p, 'a, N: Number> SheetReserves<'p, 'a, N> {
    pub fn new(priced: &'p Priced<'a, N>, method: Method) -> Self {
        let incomes: Vec<Income> = (0..N::LANES).map(|lane| method.income(&priced.lane(lane))).collect();
        let levels = levels_of(&incomes).into_iter().map(|(rate, until): (N, N)| (rate * -1.0, priced.annuity(until)));
        let maintenance = Some(N::each(|lane| incomes[lane].maintenance)).filter(|&amount| amount != N::ZERO);
        let annuities =
            levels.chain(maintenance.map(|amount| (amount, priced.maintenance_annuity().clone()))).collect();
        let mut reserves = Self { priced, incomes, annuities, forwards: None };
        reserves.forwards = method.runs_forwards().then(|| reserves.forwards(method));
        reserves
    }

    /// In the order of the model's.
    pub fn of_net_methods(priced: &'p Priced<'a, N>) -> Vec<Self> {
        priced.block.model.net_methods().map(|method| Self::new(priced, method)).collect()
    }

    pub fn in_state(&self, state: usize) -> InState<'_, N> {
        let (Priced { promises, sheet, benefits, block, .. }, mut annuities) = (self.priced, [None; MOST_ANNUITIES]);
        for (own, (weight, annuity)) in annuities.iter_mut().zip(&self.annuities) {
            *own = Some((weight, annuity[state].view()));
        }
        let promised = &promises.states[state];
        InState {
            benefits: benefits[state].view(),
            annuities,
            v: sheet.discount.v.view(),
            forwards: self.forwards.as_ref().filter(|_| state == ACTIVE).map(Monthly::view),
            promised: [&promised.share_paid, &promised.income, &promised.survival].map(Monthly::view),
            by_lane: (&block.policies, &promises.spans, &self.incomes),
        }
    }

    /// Premiums less the cost of cover, accumulated with interest and survivorship: from issue, or for Fackler's
    /// `(reserve + premium)·u − k` from each anniversary. A reserve that an event sets up in another state is a cost.
    fn forwards(&self, method: Method) -> Monthly<N> {
        let (Priced { sheet, promises, .. }, net_premium) = (self.priced, N::each(|lane| self.incomes[lane].rate(0)));
        let (of_benefits, of_nothing, v) = (Weights::of_a_reserve(), Weights::default(), &sheet.discount.v);
        let smallest_d = N::each(|lane| smallest_forward_d(&self.priced.lane(lane)));
        let months = sheet.states[ACTIVE].until.latest();
        let by_state: Vec<_> = (0..sheet.states.len()).map(|state| self.in_state(state)).collect();
        let mut reserves = Rows::of_zeros(months + 1);
        wide!(N, {
            let (mut cost, mut staying) = (Back::new(sheet, &of_benefits), Back::new(sheet, &of_nothing));
            let (mut survivors, mut fund, mut latest) = (N::ONE, N::ZERO, N::ZERO);
            for month in 0..months {
                for (state, own) in by_state.iter().enumerate() {
                    cost.values[state] = [if state == ACTIVE { N::ZERO } else { own.value(month + 1) }];
                    staying.values[state] = [N::all(f64::from(state == ACTIVE))];
                }
                cost.through_the_month(month);
                staying.through_the_month(month);

                if method == Method::Fackler && month % 12 == 0 {
                    fund = latest * survivors * v.at(month);
                }
                let premium = net_premium * promises.states[ACTIVE].share_paid.at(month) * v.at(month);
                fund += (premium - cost.values[ACTIVE][0]) * survivors;
                survivors = survivors * staying.values[ACTIVE][0];
                let d = survivors * v.at(month + 1);
                latest = fund / d;
                let prospective = by_state[ACTIVE].value(month + 1) / v.at(month + 1);
                reserves[month + 1] = smallest_d.is_at_most(d).pick(latest, prospective);
            }
        });
        Monthly::new(0, reserves)
    }

    /// `W(s, j)` at issue and at each anniversary, with a row for each.
    pub fn at_anniversaries(&self, state: usize) -> Monthly<N> {
        let own = self.in_state(state);
        monthly!(0..self.priced.sheet.states[state].until.latest() / 12 + 1, |year| own.reserve(12 * year))
    }
}

/// An income has three levels, and maintenance.
const MOST_ANNUITIES: usize = 4;

/// The columns of one method's reserves in one state.
pub struct InState<'r, N> {
    benefits: View<'r, N>,
    /// Each with its weight.
    annuities: [Option<(&'r N, View<'r, N>)>; MOST_ANNUITIES],
    v: View<'r, N>,
    forwards: Option<View<'r, N>>,
    /// The share of a premium that is paid, `income` and `survival`.
    promised: [View<'r, N>; 3],
    by_lane: (&'r [&'r Policy], &'r [Span], &'r [Income]),
}

impl<N: Number> InState<'_, N> {
    /// The prospective reserve, discounted to issue.
    #[inline(always)]
    fn value<R: Row<N>>(&self, row: R) -> R::Figure {
        let mut value = self.benefits.at(row);
        for (weight, annuity) in self.annuities.iter().map_while(Option::as_ref) {
            value += row.part_of(weight) * annuity.at(row);
        }
        value
    }

    #[inline(always)]
    fn reserve<R: Row<N>>(&self, row: R) -> R::Figure {
        match self.forwards {
            Some(forwards) => forwards.at(row),
            None => self.value(row) / self.v.at(row),
        }
    }

    /// What the reserve at a valuation date holds beside its blend of two reserves: income that has been received, and
    /// the part of the month's `survival` that has built up.
    #[inline(always)]
    pub fn held(&self, lane: usize, blend: &Blend) -> f64 {
        let ([share_paid, paid_out, survival], (policies, _, incomes)) = (self.promised, self.by_lane);
        let (frequency, income) = (policies[lane].frequency, &incomes[lane]);
        let held = blend.income_held(
            frequency,
            #[inline(always)]
            |month: u32| {
                let row = LaneMonth { lane, month: month as usize };
                income.received(month, share_paid.at(row), frequency.share_due(month)) - paid_out.at(row)
            },
        );
        held + blend.share * survival.at(LaneMonth { lane, month: blend.position.months as usize })
    }

    /// `position` must lie within the state's months.
    #[inline(always)]
    pub fn at(&self, lane: usize, interim: Interim, position: Position) -> f64 {
        let blend = interim.blend(position, self.by_lane.1[lane].rows as u32);
        let from = self.reserve(LaneMonth { lane, month: blend.from as usize });
        let to = self.reserve(LaneMonth { lane, month: blend.to as usize });
        (1.0 - blend.share) * from + blend.share * to + self.held(lane, &blend)
    }
}

impl<N: Number> Reserves<N> for SheetReserves<'_, '_, N> {
    fn income(&self, lane: usize) -> Income {
        self.incomes[lane]
    }

    fn at_month(&self, lane: usize, state: usize, month: usize) -> f64 {
        self.in_state(state).reserve(LaneMonth { lane, month })
    }

    fn in_active(&self, months: Range<usize>) -> Monthly<N> {
        let own = self.in_state(ACTIVE);
        monthly!(months, |month| own.reserve(month))
    }

    fn at(&self, lane: usize, state: usize, interim: Interim, position: Position) -> f64 {
        self.in_state(state).at(lane, interim, position)
    }
}
