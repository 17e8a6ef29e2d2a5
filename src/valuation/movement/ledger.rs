//! One batch's movement: each policy's steps in each group that it was in.

use arrow::array::{DictionaryArray, Int32Array, RecordBatch, StringArray};
use strum::VariantArray;

use super::comparison::Comparison;
use super::steps::{Amounts, STEPS, Step, adds_up};
use super::stored::Policies;
use crate::error::{Error, Result, quoted};
use crate::input::cell::Cell;
use crate::input::labels::Labels;
use crate::names::name_of;
use crate::valuation::table_builder::TableBuilder;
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
}

/// A policy in a run: its batch and row.
pub type Member<'a> = (&'a Policies, usize);

/// A policy's time in one group.
pub struct Leg<'a> {
    /// Gives the id and the group.
    source: Member<'a>,
    pub fate: Fate,
    pub was_issued_earlier: bool,
    pub counts: Amounts,
    /// At the opening and at the closing. It is added to totals, so it is not in the movement by policy.
    pub risk_added: [f64; 2],
}

/// One batch's legs, with the amounts of each leg and method.
#[derive(Default)]
pub struct Ledger<'a> {
    legs: Vec<Leg<'a>>,
    amounts: Vec<Amounts>,
}

impl<'l> Ledger<'l> {
    pub fn start_leg(&mut self, comparison: &Comparison, source: Member<'l>, fate: Fate) {
        self.legs.push(Leg { source, fate, was_issued_earlier: false, counts: [0.0; STEPS], risk_added: [0.0; 2] });
        self.amounts.resize(self.legs.len() * comparison.methods.len(), [0.0; STEPS]);
    }

    /// The latest leg, with each method's amounts.
    pub fn last(&mut self) -> (&mut Leg<'l>, &mut [Amounts]) {
        let (last, methods) = (self.legs.len() - 1, self.amounts.len() / self.legs.len());
        (&mut self.legs[last], &mut self.amounts[last * methods..])
    }

    /// Refuses the latest leg if its steps do not add up.
    pub fn check(&mut self, comparison: &Comparison, closing_sum_assured: f64) -> Result<()> {
        let (leg, amounts) = self.last();
        let (batch, row) = leg.source;
        let sum_assured = closing_sum_assured.max(batch.policies[row].total_sum_assured());
        match amounts.iter().position(|amounts| !adds_up(amounts, sum_assured)) {
            None => Ok(()),
            Some(method) => Err(Error::system(format!(
                "the steps of policy {} do not add up under `{}`, so no movement was written. Please report this fault",
                quoted(batch.ids.value(row)),
                name_of(comparison.methods[method])
            ))),
        }
    }

    /// Each leg's id and fate, and whether a new policy was issued by the opening date.
    pub fn fates(&self) -> impl Iterator<Item = (&str, Fate, bool)> {
        self.legs.iter().map(|leg| (leg.source.0.ids.value(leg.source.1), leg.fate, leg.was_issued_earlier))
    }

    /// The batch's cells; for each, its counts and then each method's amounts; and the per-policy table.
    pub fn close(&self, comparison: &Comparison) -> (BatchCells, Vec<ExactSum>, RecordBatch) {
        let labels_of = |column: usize| {
            Labels::from_cells(self.legs.iter().map(|leg| Cell::Text(leg.source.0.labels[column].name(leg.source.1))))
        };
        let labels: Vec<Labels> = (0..=comparison.group_by.len()).map(labels_of).collect();
        let (cells, methods) = (BatchCells::new(&labels.iter().collect::<Vec<_>>()), comparison.methods.len());
        let width = STEPS * (methods + 1);
        let mut sums = vec![ExactSum::default(); cells.count() * width];
        for ((leg, amounts), &cell) in self.legs.iter().zip(self.amounts.chunks(methods)).zip(&cells.of_row) {
            let of_cell = sums[cell as usize * width..].as_chunks_mut::<STEPS>().0;
            for (sums, figures) in of_cell.iter_mut().zip([&leg.counts].into_iter().chain(amounts)) {
                // Most steps are nothing for most policies.
                sums.iter_mut()
                    .zip(figures)
                    .filter(|(_, figure)| **figure != 0.0)
                    .for_each(|(sum, &figure)| sum.add(figure));
            }
            let [opening, closing] = leg.risk_added;
            for method in
                sums[cell as usize * width..][STEPS..width].chunks_mut(STEPS).filter(|_| leg.risk_added != [0.0; 2])
            {
                method[Step::Opening as usize].add(opening);
                method[Step::UnexpiredRiskAdded as usize].add(closing - opening);
                method[Step::Closing as usize].add(closing);
            }
        }

        let legs = (0..self.amounts.len()).map(|row| row / methods);
        let ids = StringArray::from_iter_values(self.legs.iter().map(|leg| leg.source.0.ids.value(leg.source.1)));
        let mut table = TableBuilder::default();
        table.required(
            "policy_id",
            DictionaryArray::new(
                Int32Array::from_iter_values(legs.clone().map(|leg| leg as i32)),
                std::sync::Arc::new(ids),
            ),
        );
        for (column, labels) in comparison.group_by.iter().zip(&labels[1..]) {
            table.labels(&column.name, column.kind, legs.clone().map(|leg| labels.codes[leg]), &labels.names);
        }
        table.coded(
            "method",
            (0..self.amounts.len()).map(|row| (row % methods) as i32).collect(),
            &comparison.method_names(),
        );
        table.coded(
            "policy_status",
            legs.map(|leg| self.legs[leg].fate as i32).collect(),
            &Vec::from_iter(Fate::VARIANTS.iter().map(name_of)),
        );
        for step in Step::VARIANTS
            .iter()
            .copied()
            .filter(|&step| step != Step::UnexpiredRiskAdded)
            .filter(|&step| comparison.methods.iter().any(|&method| comparison.has_step(step, method)))
        {
            table.doubles(&name_of(step), self.amounts.iter().map(|amounts| amounts[step as usize]).collect());
        }
        (cells, sums, table.finish())
    }
}
