//! The movement's two tables: by policy and by group.

use std::sync::Arc;

use arrow_array::{Date32Array, DictionaryArray, Int32Array, RecordBatch, StringArray};
use strum::VariantArray;

use super::comparison::Comparison;
use super::ledger::{Fate, Ledger};
use super::steps::{STEPS, Step};
use crate::input::labels::Labels;
use crate::names::name_of;
use crate::valuation::table_builder::TableBuilder;
use crate::valuation::totals::groups::Groups;

fn names_of<T: serde::Serialize>(all: &[T]) -> Vec<String> {
    all.iter().map(name_of).collect()
}

/// With `opening_date` and `closing_date`, unless a group has taken those names.
pub fn with_dates(comparison: &Comparison, mut table: TableBuilder, rows: usize) -> TableBuilder {
    for (name, run) in ["opening_date", "closing_date"].into_iter().zip(comparison.runs) {
        table.required(name, Date32Array::from_value(run.clock.date.to_epoch_days(), rows));
    }
    table
}

/// `labels` has each group column's, by leg.
pub fn by_policy(comparison: &Comparison, Ledger { legs, amounts, .. }: &Ledger, labels: &[Labels]) -> RecordBatch {
    let (methods, rows) = (&comparison.methods, 0..amounts.len());
    let leg_of_row = rows.clone().map(|row| row / methods.len());
    let ids = Arc::new(StringArray::from_iter_values(legs.iter().map(|leg| leg.id())));
    let owners = Int32Array::from_iter_values(leg_of_row.clone().map(|leg| leg as i32));
    let mut table = TableBuilder::default();
    table.required("policy_id", DictionaryArray::new(owners, ids));
    for (column, labels) in comparison.group_by.iter().zip(labels) {
        table.labels(&column.name, column.kind, leg_of_row.clone().map(|leg| labels.codes[leg]), &labels.names);
    }
    table.coded("method", rows.map(|row| (row % methods.len()) as i32).collect(), &names_of(methods));
    table.coded("policy_status", leg_of_row.map(|leg| legs[leg].fate as i32).collect(), &names_of(Fate::VARIANTS));
    for &step in Step::VARIANTS {
        if step != Step::UnexpiredRiskAdded && methods.iter().any(|&method| comparison.has_step(step, method)) {
            table.doubles(&name_of(step), amounts.iter().map(|amounts| amounts[step as usize]).collect());
        }
    }
    with_dates(comparison, table, amounts.len()).finish()
}

/// `figures` is laid out as [`Ledger::sums`] is.
pub fn by_group(comparison: &Comparison, groups: &Groups, figures: &[f64]) -> RecordBatch {
    let (mut rows, mut methods, mut steps) = (Vec::new(), Vec::new(), Vec::new());
    let (mut policies, mut amounts, width) = (Vec::new(), Vec::new(), comparison.width());
    for (group, cells) in groups.members.iter().enumerate() {
        let total = |slot: usize| cells.iter().fold(0.0, |total, cell| total + figures[cell * width + slot]);
        for (index, &method) in comparison.methods.iter().enumerate() {
            for &step in Step::VARIANTS.iter().filter(|&&step| comparison.has_step(step, method)) {
                rows.push(group as u32);
                methods.push(index as i32);
                steps.push(step as i32);
                policies.push(total(step as usize));
                amounts.push(total((index + 1) * STEPS + step as usize));
            }
        }
    }
    let mut table = TableBuilder::default();
    groups.add_columns(&mut table, &rows);
    table.coded("method", methods, &names_of(&comparison.methods)).coded("step", steps, &names_of(Step::VARIANTS));
    table.doubles("policies", policies).doubles("amount", amounts);
    with_dates(comparison, table, rows.len()).finish()
}
