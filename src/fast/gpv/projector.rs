//! Projects a policy's terms under the gross premium assumptions.

use foldhash::HashMap;

use super::outgo::{Outgo, find_last_premiums};
use super::projection::Projection;
use super::shocked::{SCENARIOS_IN_A_PASS, ShockedSet};
use super::simple_reserve::work_back_yearly;
use super::timeline::{LEAD, Timeline};
use crate::actuarial::engine::{Figures, Rolled, Standing};
use crate::actuarial::model::Model;
use crate::actuarial::unvalued::Owner;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::fast::chain::Chain;
use crate::fast::first_lane::Steps;
use crate::fast::lanes::{LANES, Lanes};
use crate::fast::recursion::Recursion;
use crate::fast::values::Values;
use crate::fast::year::Twelve;
use crate::product::plan::ClaimTiming;
use crate::product::policy::Policy;
use crate::product::sheet::{Sheet, Span};

/// What a policy has promised. It comes from the unshocked basis: no margin or shock changes it.
pub trait Terms {
    fn annual_premium(&self) -> f64;
    /// The sheet from `first_month` on, with its surrender values, for rates that give the cover this span.
    fn sheet_on(&mut self, span: Span, first_month: usize) -> Option<&Sheet>;
}

/// The months whose values are wanted, and whether that is only in the first lane.
#[derive(Clone, Copy)]
struct Wanted {
    first_month: usize,
    last_month: usize,
    is_first_lane: bool,
}

/// One thread's working space for the scenarios of one pass.
struct Pass<'a> {
    model: &'a Model,
    /// Each with the place of the first set whose timelines it shares.
    sets: Vec<(ShockedSet<'a>, usize)>,
    /// By that place and the share of the current month that has run, which takes few values.
    timelines: HashMap<(usize, u64), Timeline>,
    chain: Chain<'a>,
    instalments: Twelve,
    paid_up_from: Vec<usize>,
    steps: Steps,
    values: Values,
}

impl<'a> Pass<'a> {
    fn new(model: &'a Model, scenarios: &[Shock]) -> Self {
        let mut sets: Vec<(ShockedSet, usize)> = Vec::new();
        for set in model.gpv.iter().map(|assumptions| ShockedSet::new(assumptions, scenarios)) {
            let first_alike = sets.iter().position(|(other, _)| set.keeps_time_like(other)).unwrap_or(sets.len());
            sets.push((set, first_alike));
        }
        let (timelines, instalments, paid_up_from, steps, values) = Default::default();
        Self { model, sets, timelines, chain: Chain::new(model, Owner::Gpv), instalments, paid_up_from, steps, values }
    }

    fn start(&mut self, policy: &Policy, first_month: usize) -> Option<()> {
        self.chain.start(policy, self.sets.get(self.model.gpv_index(policy))?.0.mortality, first_month)?;
        let is_plan = self.model.product(policy).design.is_none();
        (self.chain.end_of_lives()[0] > first_month as f64 && (is_plan || self.chain.is_on_table(policy))).then_some(())
    }

    /// The values are right in the lanes whose rates give the cover this span.
    #[inline(always)]
    fn project<'p>(
        &'p mut self,
        policy: &Policy,
        terms: &'p mut impl Terms,
        span: Span,
        origin: Position,
        Wanted { first_month, last_month, is_first_lane }: Wanted,
    ) -> Option<Projection<'p>> {
        let ((set, alike), premium) = (&self.sets[self.model.gpv_index(policy)], terms.annual_premium());
        let sheet = terms
            .sheet_on(span, first_month)
            .filter(|sheet| first_month < sheet.states[usize::from(policy.state)].until)?;
        self.chain.complete(policy, sheet, set.incidence)?;
        let timing = set.assumptions.death_benefit_paid.unwrap_or(self.model.product(policy).death_benefit_paid);
        let timeline = self.timelines.entry((*alike, origin.fraction.to_bits())).or_default();
        find_last_premiums(sheet, set.assumptions.lapses, first_month, &mut self.paid_up_from);
        let last = sheet.span.rows.next_multiple_of(12) as i32 - origin.months + LEAD as i32 + 1;
        timeline.extend_to(last as usize, timing == ClaimTiming::Immediately, origin.fraction, set);
        self.instalments = sheet.frequency.shares_due().map(|share| premium * share);
        let outgo = Outgo {
            set,
            timeline,
            origin_month: origin.months,
            timing,
            premium_months: sheet.span.premium_months,
            instalments: &self.instalments,
            paid_up_from: &self.paid_up_from,
        };
        let recursion = Recursion { sheet, chain: &self.chain };
        if !recursion.is_simple() {
            recursion.work_back(&outgo, first_month, &mut self.values);
        } else if is_first_lane || set.has_one_shock {
            recursion.work_back_in_first_lane(&outgo, first_month..=last_month, &mut self.steps, &mut self.values);
        } else {
            work_back_yearly(recursion, &outgo, first_month + usize::from(!set.is_unpaid_at(origin)), &mut self.values);
        }
        Some(Projection { recursion, outgo, values: &self.values, origin })
    }

    /// A shock can end the table sooner in some lanes. Each of those is projected on a sheet of its own.
    #[inline(never)]
    fn project_apart(
        &mut self,
        policy: &Policy,
        terms: &mut impl Terms,
        now: Position,
        wanted: Wanted,
    ) -> Option<Lanes> {
        let (ends, mut reserves) = (self.chain.end_of_lives(), Lanes::ZERO);
        for lane in (1..LANES).filter(|&lane| !ends.0[..lane].contains(&ends[lane])) {
            let projection = self.project(policy, terms, self.chain.span(policy, lane), now, wanted)?;
            let own = projection.discounted_reserves(policy.state.into(), now);
            reserves = Lanes::each(|other| if ends[other] == ends[lane] { own[other] } else { reserves[other] });
        }
        Some(reserves)
    }

    /// Fills in a row of the scenarios from `first` on, and returns the first lane's projection.
    fn fill<'p>(
        &'p mut self,
        policy: &Policy,
        terms: &'p mut impl Terms,
        now: Position,
        first: usize,
        row: usize,
        figures: &mut Figures,
    ) -> Option<Projection<'p>> {
        let (month, state, slot) = (now.months as usize, usize::from(policy.state), self.model.gpv_slot()?);
        self.start(policy, month)?;
        let last_month = if figures.awaits_forecast { usize::MAX } else { month + 1 };
        let wanted = Wanted { first_month: month, last_month, is_first_lane: false };
        let ends = self.chain.end_of_lives();
        let others = if ends.are_alike() { None } else { Some(self.project_apart(policy, terms, now, wanted)?) };
        let projection = self.project(policy, terms, self.chain.span(policy, 0), now, wanted)?;
        let mut reserves = projection.discounted_reserves(state, now);
        if let Some(others) = others {
            reserves = Lanes::each(|lane| if ends[lane] == ends[0] { reserves[lane] } else { others[lane] });
        }
        let reserves = policy.count * reserves;
        for (scenario, pair) in (first..figures.shocked.len() + 1).zip(reserves.0.chunks(2)) {
            let figures = if scenario == 0 { &mut *figures } else { &mut figures.shocked[scenario - 1].figures };
            (figures.reserves[slot][row], figures.best_estimate[row]) = (pair[0], pair[1]);
        }
        Some(projection)
    }
}

/// Gives each row that has no `gpv` yet a NaN for it, under every scenario.
pub fn make_room(model: &Model, figures: &mut Figures) {
    let (Some(slot), rows) = (model.gpv_slot(), figures.rows()) else { return };
    figures.reserves[slot].resize(rows, f64::NAN);
    figures.best_estimate.resize(rows, f64::NAN);
    figures.shocked.iter_mut().for_each(|shocked| make_room(model, &mut shocked.figures));
}

/// Every function gives `None` for a policy that the mortality table, or its terms, cannot value.
pub struct Projector<'a>(Vec<Pass<'a>>);

impl<'a> Projector<'a> {
    /// The unshocked scenario comes first.
    pub fn new(model: &'a Model, scenarios: &[Shock]) -> Self {
        Self(scenarios.chunks(SCENARIOS_IN_A_PASS).map(|scenarios| Pass::new(model, scenarios)).collect())
    }

    /// Fills in a row's `gpv` and its best estimate under every scenario. Returns the unshocked projection with margins.
    pub fn fill<'p>(
        &'p mut self,
        policy: &Policy,
        terms: &'p mut impl Terms,
        now: Position,
        row: usize,
        figures: &mut Figures,
    ) -> Option<Projection<'p>> {
        for (index, pass) in self.0.iter_mut().enumerate().skip(1) {
            pass.fill(policy, terms, now, index * SCENARIOS_IN_A_PASS, row, figures)?;
        }
        self.0[0].fill(policy, terms, now, 0, row, figures)
    }

    /// The unshocked projection with margins, with time counted from `origin`. It has the reserves from `first` to `last`,
    /// or to the end.
    pub fn project<'p>(
        &'p mut self,
        policy: &Policy,
        terms: &'p mut impl Terms,
        (first, last): (Position, Option<Position>),
        origin: Position,
    ) -> Option<Projection<'p>> {
        let pass = &mut self.0[0];
        let (first_month, last_month) =
            (first.months as usize, last.map_or(usize::MAX, |last| last.months as usize + 1));
        pass.start(policy, first_month)?;
        pass.project(
            policy,
            terms,
            pass.chain.span(policy, 0),
            origin,
            Wanted { first_month, last_month, is_first_lane: true },
        )
    }

    /// `is_in_force` says whether the basis still has the policy at `to`.
    pub fn roll(
        &mut self,
        policy: &Policy,
        terms: &mut impl Terms,
        [from, to]: [Position; 2],
        is_in_force: impl FnOnce() -> bool,
    ) -> Option<Rolled> {
        let (projection, state) = (self.project(policy, terms, (from, Some(to)), from)?, usize::from(policy.state));
        let (mut roll, own) = (projection.roll(state, to), &projection.recursion.sheet.states[state]);
        let (opening, mut reserve) = (policy.count * projection.reserve(state, from), own.maturity);
        if (to.months as usize) < own.until {
            reserve = projection.reserve(state, to);
        } else if is_in_force() {
            // A margin made death certain, yet the policy is still in force: the cost of its cover comes back.
            let survivor = self.project(policy, terms, (to, Some(to)), from)?.reserve(state, to);
            roll.cost_of_cover += survivor - std::mem::replace(&mut reserve, survivor);
        }
        let opening = Standing { exact: opening, stated: opening, ..Standing::default() };
        Some(Rolled { opening, roll: roll.times(policy.count), reserve: policy.count * reserve })
    }
}
