//! Two runs, checked to be comparable.

use foldhash::{HashMap, HashSet};
use strum::VariantArray;

use super::steps::{Period, STEPS, Step};
use super::stored::StoredRun;
use crate::actuarial::floor::Part;
use crate::actuarial::method::Method;
use crate::basis::calendar::Position;
use crate::error::{Error, Result, listed};
use crate::input::exits::{self, ExitList, Reason};
use crate::names::name_of;
use crate::pipeline::reports::GroupColumn;
use crate::results::tables;
use crate::valuation::engine::Scenarios;
use crate::valuation::totals::series::run_off_parts;

/// Two runs that can be compared: the opening one, then the closing one.
pub struct Comparison<'a> {
    pub runs: [&'a StoredRun; 2],
    pub group_by: Vec<GroupColumn>,
    pub warnings: Vec<String>,
    pub(super) methods: Vec<Method>,
    pub(super) period: Period<'a>,
    pub(super) scenarios: [Scenarios<'a>; 2],
    pub(super) has_one_model: bool,
    /// Whether anything is added for a product's total that rests on the parts of its reserve.
    pub(super) keeps_parts: bool,
    /// Of the opening model.
    pub(super) needs_issue_dates: bool,
    pub(super) rejected: [HashSet<String>; 2],
    pub(super) exits: HashMap<String, Reason>,
}

impl<'a> Comparison<'a> {
    pub fn new(opening: &'a StoredRun, closing: &'a StoredRun, exits: Option<&ExitList>) -> Result<Self> {
        let runs = [opening, closing];
        let refuse = |why: String| {
            let [one, other] = runs.map(|run| run.folder.display());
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
        Ok(Self {
            runs,
            group_by: closing.group_by(),
            exits: exits.map(|list| exits::read(list, &mut warnings)).transpose()?.unwrap_or_default(),
            warnings,
            methods,
            period: Period { opening: &opening.clock, closing: &closing.clock, months },
            scenarios: runs.map(|run| Scenarios::new(run.model(), [], false)),
            has_one_model: models[0] == models[1],
            keeps_parts: runs.iter().any(|run| !run_off_parts(run.model()).is_empty()),
            needs_issue_dates: opening.model().needs_issue_dates(),
            rejected: [opening.rejected_ids()?, closing.rejected_ids()?],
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
