//! The tables of an IFRS 17 close.

use std::collections::BTreeMap;

use arrow_array::{Int32Array, RecordBatch};
use chrono::NaiveDate;
use strum::VariantArray;

use crate::basis::calendar::{month_end, month_number, month_start};
use crate::ifrs17::flows::{Expected, Kind, Month, Unexpired};
use crate::ifrs17::group::{Group, Groups};
use crate::ifrs17::reconciliation::{Component, Line};
use crate::ifrs17::results::{FIGURES, GroupResult};
use crate::input::portfolio::field::Kind::Text;
use crate::names::name_of;
use crate::results::closes::GROUPS;
use crate::valuation::table_builder::{TableBuilder, dates};

pub const NEW_BUSINESS: [&str; 6] = ["premiums", "acquisition", "outgo", "risk", "new_csm", "new_loss"];

fn names_of<T: serde::Serialize>(all: &[T]) -> Vec<String> {
    all.iter().map(name_of).collect()
}

/// A row of zeros is left out.
pub fn expected(groups: &Groups, expected: &BTreeMap<String, Expected>, date: NaiveDate) -> RecordBatch {
    let mut rows = Vec::new();
    for (group, own) in (0_u32..).zip(expected.values()) {
        for (issued, flows) in [(None, &own.closing)].into_iter().chain(own.new.iter().map(|own| (Some(*own.0), own.1)))
        {
            rows.extend(flows.rows().map(|(month, kind, amounts)| (group, issued, month, kind as usize, amounts)));
        }
        let unexpired = (Kind::VARIANTS.len()..).zip(own.unexpired).filter(|(_, amount)| *amount != 0.0);
        rows.extend(unexpired.map(|(kind, amount)| (group, None, month_number(date), kind, [0.0, amount])));
    }
    let (end_of, of_groups) = (|month: Month| month_end(month_start(month)), || rows.iter().map(|row| row.0));
    let facts = |fact: fn(&Group) -> String| Vec::from_iter(expected.keys().map(|name| fact(&groups[name])));
    let mut table = TableBuilder::default();
    table.coded("group", of_groups().map(|group| group as i32).collect(), &Vec::from_iter(expected.keys()));
    table.optional("issue_month", dates(rows.iter().map(|row| row.1.map(end_of))));
    table.required("month", dates(rows.iter().map(|row| Some(end_of(row.2)))));
    let kinds = [names_of(Kind::VARIANTS), names_of(Unexpired::VARIANTS)].concat();
    table.coded("kind", rows.iter().map(|row| row.3 as i32).collect(), &kinds);
    for (place, name) in ["at_start", "at_end"].into_iter().enumerate() {
        table.doubles(name, rows.iter().map(|row| row.4[place] + 0.0).collect());
    }
    table.coded("model", of_groups().map(|group| group as i32).collect(), &facts(|own| name_of(own.model)));
    table.labels("currency", Text, of_groups(), &facts(|own| own.currency.clone()));
    table.labels("covers", Text, of_groups(), &facts(|own| own.covers.clone().unwrap_or_default()));
    table.finish()
}

/// The dates are those of any opening, and of the close.
pub fn of_results(results: &[GroupResult], dates: (Option<NaiveDate>, NaiveDate)) -> [(&'static str, RecordBatch); 4] {
    [
        (GROUPS, groups(results, dates)),
        ("new_business", new_business(results)),
        ("csm_runoff", run_off(results)),
        ("reconciliation", reconciliation(results)),
    ]
}

/// A table whose rows belong to the results at these places.
fn by_group(mut table: TableBuilder, results: &[GroupResult], places: impl Iterator<Item = usize>) -> TableBuilder {
    table.coded(
        "group",
        places.map(|place| place as i32).collect(),
        &Vec::from_iter(results.iter().map(|own| &own.name)),
    );
    table
}

fn groups(results: &[GroupResult], (opening, date): (Option<NaiveDate>, NaiveDate)) -> RecordBatch {
    let (mut table, rows) = (TableBuilder::default(), results.len());
    table.valuation_date(Some(date), rows).optional("opening_date", dates(std::iter::repeat_n(opening, rows)));
    let mut table = by_group(table, results, 0..rows);
    table.coded(
        "model",
        (0..rows as i32).collect(),
        &Vec::from_iter(results.iter().map(|own| name_of(own.group.model))),
    );
    table.labels("currency", Text, 0..rows as u32, &Vec::from_iter(results.iter().map(|own| &own.group.currency)));
    let figures: Vec<Vec<f64>> = results.iter().map(GroupResult::figures).collect();
    for (place, name) in FIGURES.split(' ').enumerate() {
        table.doubles(name, figures.iter().map(|own| own[place]).collect());
    }
    table.finish()
}

fn new_business(results: &[GroupResult]) -> RecordBatch {
    let rows = results.iter().enumerate().filter(|(_, own)| own.has_new_contracts());
    let mut table = by_group(TableBuilder::default(), results, rows.clone().map(|row| row.0));
    for (place, name) in NEW_BUSINESS.into_iter().enumerate() {
        table.doubles(name, rows.clone().map(|(_, own)| own.signed(own.new_business()[place])).collect());
    }
    table.finish()
}

fn run_off(results: &[GroupResult]) -> RecordBatch {
    let mut rows = Vec::new();
    for (place, own) in results.iter().enumerate() {
        rows.extend(
            (1..).zip(own.run_off()).filter(|row| row.1 != 0.0).map(|(year, amount)| (place, year, own.signed(amount))),
        );
    }
    let mut table = by_group(TableBuilder::default(), results, rows.iter().map(|row| row.0));
    table.required("year", Int32Array::from_iter_values(rows.iter().map(|row| row.1)));
    table.doubles("amount", rows.iter().map(|row| row.2).collect());
    table.finish()
}

fn reconciliation(results: &[GroupResult]) -> RecordBatch {
    let mut rows = Vec::new();
    for (place, own, lines) in
        results.iter().enumerate().filter_map(|(place, own)| Some((place, own, own.reconciliation()?)))
    {
        for &component in Component::all_of(own.group.model) {
            let amounts = |line| [lines.amount(line, component), lines.converted(line, component, own.exchange_rates)];
            let all = Line::VARIANTS
                .iter()
                .map(|&line| (place, component, line, amounts(line).map(|amount| own.signed(amount))));
            rows.extend(all.filter(|row| row.3 != [0.0; 2]));
        }
    }
    let mut table = by_group(TableBuilder::default(), results, rows.iter().map(|row| row.0));
    table.required("table", Int32Array::from_iter_values(rows.iter().map(|row| row.1.table())));
    table.coded("component", rows.iter().map(|row| row.1 as i32).collect(), &names_of(Component::VARIANTS));
    table.coded("line", rows.iter().map(|row| row.2 as i32).collect(), &names_of(Line::VARIANTS));
    for (place, name) in ["amount", "reporting_amount"].into_iter().enumerate() {
        table.doubles(name, rows.iter().map(|row| row.3[place]).collect());
    }
    table.finish()
}
