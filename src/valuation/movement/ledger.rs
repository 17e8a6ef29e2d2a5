//! One batch's movement: each policy's steps in each group that it was in.

use strum::VariantArray;

use super::comparison::Comparison;
use super::experience::{self, Lived};
use super::revaluing::Way;
use super::steps::{Amounts, STEPS, adds_up};
use super::stored::Policies;
use crate::actuarial::figures::{DatedReserve, Rolled};
use crate::actuarial::floor::Parts;
use crate::error::{Error, Result, quoted};
use crate::input::cell::Cell;
use crate::input::labels::Labels;
use crate::names::name_of;
use crate::valuation::totals::exact_sum::ExactSum;
use crate::valuation::totals::groups::BatchCells;

/// What became of a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Fate {
    Continuing,
    New,
    Matured,
    Died,
    OtherExit,
    /// It left, and is not in the list of exits.
    #[serde(rename = "unlisted_exit")]
    Unlisted,
    /// A policy that changes group has one row in the group it left and one in the group it joined.
    LeftGroup,
    JoinedGroup,
    RejectedAtOpening,
    RejectedAtClosing,
    /// Short-term cover that has come back with a later issue date.
    Renewed,
}

/// A policy in a run: its batch and row.
pub type Member<'a> = (&'a Policies, usize);

/// A policy's time in one group.
pub struct Leg<'a> {
    /// Gives the id and the group.
    source: Member<'a>,
    pub fate: Fate,
    pub was_issued_earlier: bool,
    /// Whether it counts as a lapse for want of a reason.
    pub lacks_a_reason: bool,
    pub counts: Amounts,
}

impl Leg<'_> {
    pub fn id(&self) -> &str {
        self.source.0.ids.value(self.source.1)
    }
}

/// One batch's legs, with the amounts of each leg and method.
#[derive(Default)]
pub struct Ledger<'a> {
    pub legs: Vec<Leg<'a>>,
    pub amounts: Vec<Amounts>,
    /// Beside each of those, if they are kept: the parts of its opening and of its closing reserve.
    parts: Vec<[Parts; 2]>,
    pub lived: Vec<Lived>,
    /// If the basis may have changed: the place of each leg that closes, and what [`Way::revalue`] gives for them.
    pub revalued: Vec<usize>,
    pub on_the_way: Vec<DatedReserve>,
}

impl<'l> Ledger<'l> {
    pub fn start_leg(&mut self, comparison: &Comparison, source: Member<'l>, fate: Fate) {
        self.legs.push(Leg { source, fate, was_issued_earlier: false, lacks_a_reason: false, counts: [0.0; STEPS] });
        self.amounts.resize(self.legs.len() * comparison.methods.len(), [0.0; STEPS]);
        self.parts.resize(if comparison.keeps_parts { self.amounts.len() } else { 0 }, Default::default());
    }

    /// For the latest leg: each method's reserve in the opening run, or with 1 in the closing one.
    pub fn note_parts(&mut self, run: usize, reserves: &[Rolled]) {
        self.parts.iter_mut().rev().zip(reserves.iter().rev()).for_each(|(parts, own)| parts[run] = own.opening.parts);
    }

    /// The latest leg, with each method's amounts.
    pub fn last(&mut self) -> (&mut Leg<'l>, &mut [Amounts]) {
        let (last, methods) = (self.legs.len() - 1, self.amounts.len() / self.legs.len());
        (&mut self.legs[last], &mut self.amounts[last * methods..])
    }

    /// Refuses the latest leg if its steps do not add up.
    pub fn check(&mut self, comparison: &Comparison, closing_sum_assured: f64) -> Result<()> {
        let (leg, amounts) = self.last();
        let sum_assured = closing_sum_assured.max(leg.source.0.policies[leg.source.1].total_sum_assured());
        let Some(method) = amounts.iter().position(|amounts| !adds_up(amounts, sum_assured)) else { return Ok(()) };
        let (id, method) = (quoted(leg.id()), name_of(comparison.methods[method]));
        Err(Error::system(format!(
            "the steps of policy {id} do not add up under `{method}`, so no movement was written. Please report this fault"
        )))
    }

    /// By leg: the product's, or with a higher number a group column's.
    pub fn labels(&self, column: usize) -> Labels {
        Labels::from_cells(self.legs.iter().map(|leg| Cell::Text(leg.source.0.labels[column].name(leg.source.1))))
    }

    /// Each cell's totals on the way between the two bases.
    pub fn sums_on(&self, way: &Way, cells: &BatchCells) -> Vec<ExactSum> {
        let mut sums = vec![ExactSum::default(); cells.count() * way.width()];
        for (leg, reserves) in self.revalued.iter().zip(self.on_the_way.chunks(way.reserves_of_a_policy())) {
            let ((batch, row), cell) = (self.legs[*leg].source, cells.of_row[*leg] as usize);
            way.add(&mut sums[cell * way.width()..], reserves, batch.policies[row].total_sum_assured());
        }
        sums
    }

    /// The cells of the experience, from each group column's labels by leg, and their totals.
    pub fn experience(&self, groups: &[Labels]) -> (BatchCells, Vec<ExactSum>) {
        let of_lived = |labels: &Labels| Labels {
            codes: self.lived.iter().map(|own| labels.codes[own.leg]).collect(),
            names: labels.names.clone(),
        };
        let years = self.lived.iter().map(|own| own.policy_year as usize);
        let years = Labels::from_keys(years.clone(), years.max().unwrap_or(0) + 1, |year| year.to_string());
        let keys: Vec<Labels> =
            [Labels::blank(self.lived.len())].into_iter().chain(groups.iter().map(of_lived)).chain([years]).collect();
        let cells = BatchCells::new(&keys.iter().collect::<Vec<_>>());
        let mut sums = vec![ExactSum::default(); cells.count() * experience::WIDTH];
        for (lived, &cell) in self.lived.iter().zip(&cells.of_row) {
            let sums = sums[cell as usize * experience::WIDTH..].iter_mut().zip(lived.figures.as_flattened());
            sums.filter(|(_, figure)| **figure != 0.0).for_each(|(sum, &figure)| sum.add(figure));
        }
        (cells, sums)
    }

    /// Each cell's [totals](Comparison::width).
    pub fn sums(&self, comparison: &Comparison, cells: &BatchCells) -> Vec<ExactSum> {
        let (methods, width) = (comparison.methods.len(), comparison.width());
        let mut sums = vec![ExactSum::default(); cells.count() * width];
        for (index, (leg, &cell)) in self.legs.iter().zip(&cells.of_row).enumerate() {
            let (of_steps, of_parts) =
                sums[cell as usize * width..][..width].split_at_mut(comparison.place_of_parts(0, 0));
            let (of_cell, own) = (of_steps.as_chunks_mut::<STEPS>().0, index * methods..(index + 1) * methods);
            for (sums, figures) in of_cell.iter_mut().zip([&leg.counts].into_iter().chain(&self.amounts[own.clone()])) {
                // Most steps are nothing for most policies.
                let steps = sums.iter_mut().zip(figures).filter(|(_, figure)| **figure != 0.0);
                steps.for_each(|(sum, &figure)| sum.add(figure));
            }
            let parts = self.parts.get(own).into_iter().flatten().flatten().flat_map(|parts| parts.0);
            of_parts.iter_mut().zip(parts).filter(|(_, part)| *part != 0.0).for_each(|(sum, part)| sum.add(part));
        }
        sums
    }
}
