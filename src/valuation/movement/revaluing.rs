//! Values the policies that stay on each model between the two bases, and adds up what each cause changes.

use std::sync::Arc;

use arrow_array::RecordBatch;
use strum::VariantArray;

use super::causes::{Cause, Causes};
use super::steps::Period;
use crate::actuarial::figures::{DatedReserve, Rolled};
use crate::actuarial::floor::{Floor, Part, Parts};
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::of_row::work_out_row;
use crate::names::name_of;
use crate::product::policy::{Extras, Policy};
use crate::valuation::engine::periods::Asked;
use crate::valuation::engine::{Engine, Scenarios};
use crate::valuation::table_builder::TableBuilder;
use crate::valuation::totals::exact_sum::ExactSum;
use crate::valuation::totals::groups::Groups;

/// A smaller share of a policy's size is only rounding.
const NEGLIGIBLE: f64 = 1e-11;
/// The totals at one point of the way: the step to it, the reserve after any floor on the policy, and its parts.
const FIGURES: usize = 2 + Part::VARIANTS.len();

/// The way from the opening basis to the closing one. Its points are the start, each stage, and the closing basis.
pub struct Way<'a> {
    pub causes: &'a Causes,
    models: [&'a Model; 2],
    methods: usize,
    /// For each point but the last: how to value it, if it needs valuing, and whether its curve has rolled.
    points: Vec<Option<(Scenarios<'a>, bool)>>,
}

/// A policy of the closing run, with its reserves there by method.
pub struct Closed<'p> {
    pub policy: &'p Policy,
    pub reserves: &'p [Rolled],
    pub staying: Option<Staying<'p>>,
}

/// For one that both runs have: its closing data as the opening model has them, and their reserves.
pub struct Staying<'p> {
    pub on_opening: Policy,
    pub known: OnOldBasis<'p>,
}

/// A policy's reserves at the closing date on the opening basis, by method. The roll reaches them if nothing of it changed.
#[derive(Clone, Copy)]
pub enum OnOldBasis<'r> {
    Rolled(&'r [Rolled]),
    Valued(&'r [Rolled]),
}

impl OnOldBasis<'_> {
    pub fn exact(self, method: usize) -> f64 {
        match self {
            Self::Rolled(all) => all[method].reserve,
            Self::Valued(all) => all[method].opening.exact,
        }
    }

    fn dated(self, method: usize) -> Option<DatedReserve> {
        match self {
            Self::Rolled(all) => all[method].reached,
            Self::Valued(all) => Some(all[method].opening),
        }
    }
}

impl<'a> Way<'a> {
    pub fn new(causes: &'a Causes, models: [&'a Model; 2], methods: usize) -> Self {
        let closing = models[1];
        // Without these, the booked reserve at the start is the exact one, which is known.
        let needs_start = closing.floor != Floor::None
            || closing.interim != Interim::Exact
            || models.iter().any(|model| model.tests_unexpired_risk());
        let start = (causes.start.as_ref().filter(|_| needs_start), false);
        let stages = causes.stages.iter().map(|stage| (stage.model.as_ref(), stage.is_rolled));
        let point =
            |(model, is_rolled): (Option<&'a Model>, bool)| Some((Scenarios::new(model?, [], false), is_rolled));
        Self { causes, models, methods, points: [start].into_iter().chain(stages).map(point).collect() }
    }

    /// The totals of a cell. The very last counts the policies that the final step moves.
    pub fn width(&self) -> usize {
        self.methods * (self.points.len() + 1) * FIGURES + 1
    }

    fn place(&self, method: usize, point: usize) -> usize {
        (method * (self.points.len() + 1) + point) * FIGURES
    }

    pub fn engines(&'a self) -> Vec<Option<Engine<'a>>> {
        self.points.iter().map(|point| point.as_ref().map(|(scenarios, _)| Engine::new(scenarios))).collect()
    }

    pub fn reserves_of_a_policy(&self) -> usize {
        (self.points.len() + 1) * self.methods
    }

    /// By policy, point and method. Where a policy that stays has no reserve, it keeps the one before. Any other has its
    /// closing reserve at every point.
    pub fn revalue(
        &self,
        engines: &mut [Option<Engine>],
        policies: &[Closed],
        period: &Period,
        methods: &[Method],
    ) -> Vec<DatedReserve> {
        let mut all = Vec::with_capacity(policies.len() * self.reserves_of_a_policy());
        for own in policies {
            (0..=self.points.len()).for_each(|_| all.extend(own.reserves.iter().map(|own| own.opening)));
        }
        for (point, engine) in engines.iter_mut().enumerate() {
            let (mut asked, mut places) = (Asked::default(), Vec::new());
            let is_rolled = self.points[point].as_ref().is_some_and(|own| own.1);
            let needs_issue_dates = engine.as_ref().is_some_and(|engine| engine.model.needs_issue_dates());
            for (own, reserves) in policies.iter().zip(all.chunks_mut(self.reserves_of_a_policy())) {
                let Some(staying) = &own.staying else { continue };
                if self.fill_without_valuing(point, own.policy, staying, reserves) {
                    continue;
                }
                let mut ask = || {
                    let mut policy = self.on_model(engine.as_ref()?.model, &staying.on_opening, own.policy)?;
                    if needs_issue_dates {
                        policy.count_back_from(period.closing);
                    }
                    let (from, to) = period.positions(&policy)?;
                    Some(asked.reserves(policy, to, if is_rolled { to } else { from }))
                };
                places.extend(ask().map(|place| (place, &mut reserves[point * self.methods..][..self.methods])));
            }
            let Some(answers) = engine.as_mut().map(|engine| engine.follow(&asked, methods)) else { continue };
            for (place, reserves) in places {
                for (reserve, valued) in reserves.iter_mut().zip(answers.of(place).map_or(&[][..], |own| own.0)) {
                    // The steps must start from the very figure that `basis_change` does.
                    let exact = if point == 0 { reserve.exact } else { valued.opening.exact };
                    *reserve = DatedReserve { exact, ..valued.opening };
                }
            }
        }
        all
    }

    /// Gives a policy's reserves at a point what is known already. Returns whether that is all that a valuation would give.
    fn fill_without_valuing(
        &self,
        point: usize,
        policy: &Policy,
        staying: &Staying,
        reserves: &mut [DatedReserve],
    ) -> bool {
        let [opening, closing] = self.models;
        if point == 0 {
            let is_as_booked =
                self.points[0].is_some() && (opening.floor, opening.interim) == (closing.floor, closing.interim);
            let dated = |method: usize| staying.known.dated(method).filter(|_| is_as_booked);
            let is_known = (0..self.methods).all(|method| dated(method).is_some());
            for (method, reserve) in reserves[..self.methods].iter_mut().enumerate() {
                let exact = staying.known.exact(method);
                let bare = DatedReserve { exact, stated: exact, parts: Parts::default() };
                *reserve = dated(method).filter(|_| is_known).unwrap_or(bare);
            }
            return is_known;
        }
        if point + 1 == self.points.len()
            && self.causes.ends_on_the_closing_basis
            && self.keeps_its_terms(&staying.on_opening, policy)
        {
            return true;
        }
        reserves.copy_within((point - 1) * self.methods..point * self.methods, point * self.methods);
        false
    }

    /// Whether the opening model holds nothing against a policy that the closing one has dropped.
    fn keeps_its_terms(&self, old: &Policy, new: &Policy) -> bool {
        let [opening, closing] = self.models;
        let segment = |model: &'a Model, policy: &Policy| policy.segment.map(|own| &model.segments[usize::from(own)]);
        closing.product(new).short_term.is_none()
            && opening.basis(old).name == closing.basis(new).name
            && segment(opening, old) == segment(closing, new)
            && (old.term_months, old.loan_rate) == (new.term_months, new.loan_rate)
    }

    /// The models of the way have the opening products, and may read columns and segments that only the closing run has.
    fn on_model(&self, model: &Model, on_opening: &Policy, new: &Policy) -> Option<Policy> {
        let (mut policy, [opening, closing]) = (on_opening.clone(), self.models);
        let cell = |column| {
            let of = |model: &Model, policy: &Policy| {
                Some(
                    policy.copy_of_column(model.product(policy).policy_columns().iter().position(|own| own == column)?),
                )
            };
            of(closing, new).or_else(|| of(opening, on_opening))
        };
        let cells = model.product(&policy).policy_columns().iter().map(cell).collect::<Option<Arc<[_]>>>()?;
        if !cells.is_empty() || policy.extras.is_some() {
            *policy.extras_mut() = Extras { cells, ..on_opening.extras.as_deref().cloned().unwrap_or_default() };
        }
        let named =
            |segment: u8| model.segments.iter().position(|name| *name == closing.segments[usize::from(segment)]);
        policy.segment = policy.segment.or(new.segment.and_then(named).map(|segment| segment as u8));
        if !model.product(&policy).has_fund() {
            work_out_row(model, &mut policy).ok()?;
        }
        Some(policy)
    }

    /// Adds a closing policy's `reserves`, by point and method, to its cell's totals.
    pub fn add(&self, sums: &mut [ExactSum], reserves: &[DatedReserve], size: f64) {
        for method in 0..self.methods {
            let at = |point: usize| &reserves[point * self.methods + method];
            let closed = at(self.points.len());
            for point in 0..=self.points.len() {
                let (own, step) = (at(point), at(point).exact - at(point.saturating_sub(1)).exact);
                let figures = [step, self.models[1].floor.raise(own.stated, &own.parts)].into_iter().chain(own.parts.0);
                let sums = sums[self.place(method, point)..].iter_mut().zip(figures);
                sums.filter(|(_, figure)| *figure != 0.0).for_each(|(sum, figure)| sum.add(figure));
            }
            let booked = |own: &DatedReserve| {
                let parts = [Part::Units, Part::Tabarru, Part::RiskAboveReserve].map(|part| own.parts[part]);
                [own.exact, self.models[1].floor.raise(own.stated, &own.parts)].into_iter().chain(parts)
            };
            let rest: f64 =
                booked(closed).zip(booked(at(self.points.len() - 1))).map(|(own, last)| (own - last).abs()).sum();
            if rest > NEGLIGIBLE * (size + closed.exact.abs()) {
                sums[self.width() - 1].add(1.0);
            }
        }
    }

    /// The causes that have rows, and those rows. `figures` has each cell's totals.
    pub fn table(
        &self,
        mut table: impl FnMut(usize) -> TableBuilder,
        groups: &Groups,
        figures: &[f64],
        methods: &[Method],
    ) -> (Vec<Cause>, RecordBatch) {
        let (width, floor) = (self.width(), self.models[1].floor);
        let has_rest = figures.chunks(width).any(|cell| cell[width - 1] > 0.0);
        let causes: Vec<Cause> =
            self.causes.stages.iter().map(|stage| stage.cause).chain(has_rest.then_some(Cause::Products)).collect();
        let booked = |method: usize, point: usize| -> Vec<f64> {
            let of = |cell: usize, figure: usize| figures[cell * width + self.place(method, point) + figure];
            let added =
                groups.additions(floor, |cell| of(cell, 1), |cell| Parts::each(|part| of(cell, 2 + part as usize)));
            added.iter().enumerate().map(|(cell, added)| of(cell, 1) + added.floor + added.risk).collect()
        };
        let booked: Vec<Vec<Vec<f64>>> =
            (0..methods.len()).map(|method| (0..=causes.len()).map(|point| booked(method, point)).collect()).collect();
        let (mut rows, mut of_methods, mut of_causes, mut amounts, mut booked_amounts) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (group, cells) in groups.members.iter().enumerate() {
            for (method, point) in
                (0..methods.len()).flat_map(|method| (1..=causes.len()).map(move |point| (method, point)))
            {
                let total = |figure: &dyn Fn(usize) -> f64| cells.iter().fold(0.0, |total, &cell| total + figure(cell));
                rows.push(group as u32);
                of_methods.push(method as i32);
                of_causes.push(causes[point - 1] as i32);
                amounts.push(total(&|cell| figures[cell * width + self.place(method, point)]));
                booked_amounts.push(total(&|cell| booked[method][point][cell] - booked[method][point - 1][cell]));
            }
        }
        let mut table = table(rows.len());
        groups.add_later_columns(&mut table, &rows);
        table.coded("method", of_methods, &methods.iter().map(name_of).collect::<Vec<_>>());
        table.coded("cause", of_causes, &Cause::VARIANTS.iter().map(name_of).collect::<Vec<_>>());
        table.doubles("amount", amounts).doubles("booked_amount", booked_amounts);
        (causes, table.finish())
    }
}

/// The table of a movement in which nothing of the basis changed.
pub fn no_changes(mut table: TableBuilder, groups: &Groups) -> RecordBatch {
    groups.add_later_columns(&mut table, &[]);
    table.coded("method", Vec::new(), &[""; 0]).coded("cause", Vec::new(), &[""; 0]);
    table.doubles("amount", Vec::new()).doubles("booked_amount", Vec::new());
    table.finish()
}
