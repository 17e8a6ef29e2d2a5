//! Two runs, checked to be comparable.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use strum::VariantArray;

use super::causes::{Causes, causes};
use super::steps::{Period, STEPS, Step};
use super::stored::StoredRun;
use crate::actuarial::floor::Part;
use crate::actuarial::method::Method;
use crate::basis::calendar::{Position, add_months};
use crate::error::{Error, Result, listed};
use crate::input::exits::{self, Exit, ExitLists, Exits, Reason, SAY_WHAT_THEY_MEAN};
use crate::names::name_of;
use crate::pipeline::reports::GroupColumn;
use crate::results::tables;
use crate::valuation::engine::Scenarios;
use crate::valuation::totals::series::run_off_parts;

/// A lapse may be reported this many months after its date.
const LATEST_REPORT: i32 = 12;

/// Two runs that can be compared: the opening one, then the closing one.
pub struct Comparison<'a> {
    pub runs: [&'a StoredRun; 2],
    pub group_by: Vec<GroupColumn>,
    pub warnings: Vec<String>,
    pub methods: Vec<Method>,
    pub(super) period: Period<'a>,
    pub(super) scenarios: [Scenarios<'a>; 2],
    pub(super) has_one_model: bool,
    /// Whether anything is added for a product's total that rests on the parts of its reserve.
    pub(super) keeps_parts: bool,
    /// Of the opening model.
    pub(super) needs_issue_dates: bool,
    pub(super) rejected: [HashSet<String>; 2],
    pub exits: Exits,
    /// What the closing run's `exit_reason` says of the rows that it left out.
    pub(super) reasons_in_extract: HashMap<String, (Option<Reason>, String)>,
    /// `None` if nothing of the basis can have changed.
    pub(super) causes: Option<Causes>,
}

impl<'a> Comparison<'a> {
    pub fn new(opening: &'a StoredRun, closing: &'a StoredRun, exits: &ExitLists) -> Result<Self> {
        let runs = [opening, closing];
        let refuse = |why: String| {
            let [one, other] = runs.map(|run| run.home.display());
            Error::input(format!("{one} and {other} cannot be compared: {why}"))
        };
        let [from, to] = runs.map(|run| run.clock.date);
        if from > to {
            return Err(refuse(format!(
                "the opening date, {from}, is after the closing date, {to}. Give the earlier folder first"
            )));
        }
        let [before, after] = runs.map(|run| &run.columns);
        if before.len() != after.len() || !before.iter().all(|column| after.contains(column)) {
            let [before, after] = [before, after].map(|columns| listed(columns.iter().map(|column| &column.name)));
            return Err(refuse(format!(
                "one is grouped by {before} and the other by {after}. Run both with the same `reports.group_by`"
            )));
        }
        let [before, after] = runs.map(|run| &run.model().methods);
        let methods: Vec<Method> = after.iter().copied().filter(|method| before.contains(method)).collect();
        let unshared = listed(before.iter().chain(after).filter(|method| !methods.contains(method)).map(name_of));
        if methods.is_empty() {
            return Err(refuse(format!(
                "they have no method in common among {unshared}. Run both with the same `methods`"
            )));
        }
        let mut warnings = Vec::new();
        if methods.len() < before.len().max(after.len()) {
            warnings.push(format!("these methods are in one run only, and are left out: {unshared}"));
        }
        let months = Position::between(from, to).in_months().round() as i32;
        let models = runs.map(|run| tables::stored(run.model()).to_string());
        let (causes, has_one_model) =
            (causes(runs.map(StoredRun::model), (from < to).then_some(from)), models[0] == models[1]);
        let mut reasons_in_extract = HashMap::default();
        closing.each_exit_reason(|id, text| {
            _ = reasons_in_extract.insert(id.into(), (exits.reasons.of(text), text.into()))
        })?;
        // With one model, only a policy that moves to another basis can have a change of basis.
        let may_change = !has_one_model || !causes.stages.is_empty() || opening.model().bases.len() > 1;
        Ok(Self {
            causes: may_change.then_some(causes),
            reasons_in_extract,
            runs,
            group_by: closing.group_by(),
            exits: exits::read(exits, to, &mut warnings)?,
            warnings,
            methods,
            period: Period { opening: &opening.clock, closing: &closing.clock, months },
            scenarios: runs.map(|run| Scenarios::new(run.model(), [], false)),
            has_one_model,
            keeps_parts: runs.iter().any(|run| !run_off_parts(run.model()).is_empty()),
            needs_issue_dates: opening.model().needs_issue_dates(),
            rejected: [opening.rejected_ids()?, closing.rejected_ids()?],
        })
    }

    /// A list's word comes before the extract's own. But an exit from before the opening date is either reported late or
    /// was undone by a reinstatement, so it counts only if nothing else explains why the policy left.
    pub(super) fn exit_of(&self, id: &str, has_ended: bool) -> Option<Exit> {
        let (in_extract, opening) = (self.reasons_in_extract.get(id).and_then(|own| own.0), self.period.opening.date);
        let counts = |exit: &Exit| match exit.date.filter(|&date| date <= opening) {
            Some(_) if in_extract.is_some_and(|reason| reason != exit.reason) => false,
            Some(date) => exit.reason == Reason::Death || !has_ended && date > add_months(opening, -LATEST_REPORT),
            None => true,
        };
        self.exits.by_id.get(id).copied().filter(counts).or(in_extract.map(Exit::only_for))
    }

    /// A warning of the words that `exit_reason` gave for these policies, if any is not known.
    pub(super) fn unknown_reasons(&self, has_left: impl Fn(&str) -> bool) -> Option<String> {
        let unknown = self
            .reasons_in_extract
            .iter()
            .filter(|(id, (reason, _))| reason.is_none() && has_left(id) && !self.exits.by_id.contains_key(*id));
        let words: BTreeSet<&String> = unknown.map(|(_, (_, text))| text).collect();
        (!words.is_empty()).then(|| {
            format!(
                "`exit_reason` gives these words, which are not known reasons: {}. {SAY_WHAT_THEY_MEAN}",
                listed(words)
            )
        })
    }

    /// The totals of a cell: its counts, each method's amounts, and then any parts.
    pub(super) fn width(&self) -> usize {
        self.place_of_parts(if self.keeps_parts { self.methods.len() } else { 0 }, 0)
    }

    /// Among those, the first part of a method's reserve in the opening run, or with 1 in the closing one.
    pub(super) fn place_of_parts(&self, method: usize, run: usize) -> usize {
        STEPS * (self.methods.len() + 1) + (2 * method + run) * Part::VARIANTS.len()
    }

    pub(super) fn has_step(&self, step: Step, method: Method) -> bool {
        step.applies(method, self.runs.map(StoredRun::model))
    }
}
