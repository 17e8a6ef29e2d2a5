//! The tables with a row for each policy: `policies`, `reserves` and `inforce`.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{DictionaryArray, Float64Array, Int32Array, RecordBatch, StringArray};
use arrow_buffer::NullBuffer;
use chrono::Datelike;
use indexmap::IndexSet;

use super::opened::{Batch, ValuedRows};
use crate::actuarial::figures::TerminalReserves;
use crate::actuarial::floor::{Part, Side};
use crate::basis::calendar::Issue;
use crate::basis::mortality::Sex;
use crate::formula::{Type, Value};
use crate::input::column::Column;
use crate::input::labels::Labels;
use crate::input::portfolio::field::{Field, Kind};
use crate::input::portfolio::shaping::SOURCE;
use crate::input::words;
use crate::names::name_of;
use crate::pipeline::columns::{further_name, kept_names, policy_columns, requested_fields};
use crate::pipeline::file::TableName;
use crate::product::policy::{Frequency, Policy};
use crate::valuation::long_numbers::{ALL_DIGITS, all_digits};
use crate::valuation::table_builder::{TableBuilder, dates};

/// `groups` has the labels of each group column.
pub fn build(batch: &Batch, mut valued: ValuedRows, groups: &[Labels]) -> Vec<(TableName, RecordBatch)> {
    let settings = batch.job.settings;
    let ids = valued_ids(batch, &valued);
    let mut tables = Vec::new();
    if let Some(terminal) = valued.figures.terminal.take() {
        tables.push((TableName::Reserves, reserves(batch, terminal, &valued, &ids)));
    }
    if settings.writes(TableName::Inforce) {
        tables.push((TableName::Inforce, inforce(batch, &valued, &ids, groups)));
    }
    if settings.writes(TableName::Policies) {
        tables.push((TableName::Policies, policies(batch, valued, ids, groups)));
    }
    tables
}

fn valued_ids(batch: &Batch, valued: &ValuedRows) -> StringArray {
    if valued.rows.len() == batch.shaped.rows {
        return batch.rows.ids.clone();
    }
    StringArray::from_iter_values(valued.rows.iter().map(|&row| batch.rows.ids.value(row as usize)))
}

fn add_groups(table: &mut TableBuilder, batch: &Batch, groups: &[Labels]) {
    for (column, labels) in batch.job.group_by.iter().zip(groups) {
        if !table.has(&column.name) {
            table.labels(&column.name, column.kind, labels.codes.iter().copied(), &labels.names);
        }
    }
}

fn add_source(table: &mut TableBuilder, batch: &Batch, rows: usize) {
    let is_a_group = batch.job.group_by.iter().any(|column| words::are_alike(&column.name, SOURCE));
    if let Some(source) = batch.extract.shaping.source.as_ref().filter(|_| !is_a_group) {
        table.coded(SOURCE, vec![0; rows], &[&source.name]);
    }
}

fn policies(batch: &Batch, valued: ValuedRows, ids: StringArray, groups: &[Labels]) -> RecordBatch {
    let (settings, rows) = (batch.job.settings, valued.rows.len());
    let (model, values) = (&settings.model, valued.figures);
    let mut table = TableBuilder::default();
    let products: Vec<&str> = model.products.iter().map(|product| product.name.as_str()).collect();
    table.valuation_date(settings.valuation_date(), rows).required("policy_id", ids);
    table.coded("product", valued.products.into_iter().map(|product| product as i32).collect(), &products);
    add_groups(&mut table, batch, groups);
    match settings.clock {
        Some(_) => table.required("duration_months", Int32Array::from(valued.durations)),
        None => table.optional("duration_months", Int32Array::new_null(rows)),
    };
    let difference = |from: &[f64], less: &[f64]| from.iter().zip(less).map(|(from, less)| from - less).collect();
    let margin = model.gpv_slot().map(|slot| difference(&values.reserves[slot], &values.best_estimate));
    let floored = |method: usize| values.floored(model, method).into_owned();
    let floored = model.floor.is_on_policies().then(|| (0..model.methods.len()).map(floored).collect());
    let parts = [("gpv_units", Part::Units), ("gpv_tabarru", Part::Tabarru)].into_iter();
    let parts = parts.filter(|(_, part)| model.summed_parts().contains(part));
    let parts: Vec<_> = parts.map(|(name, part)| (name, values.part(Side::Gpv, part).to_vec())).collect();

    table.doubles("sum_assured", values.sum_assured);
    let loading = difference(&values.gross_premium, &values.net_premium);
    table.doubles("net_premium", values.net_premium);
    if model.has_expenses() {
        table.doubles("gross_premium", values.gross_premium).doubles("loading", loading);
    }
    for (method, reserves) in
        model.methods.iter().zip(floored.unwrap_or(values.reserves)).filter(|_| settings.clock.is_some())
    {
        table.doubles(&name_of(method), reserves);
    }
    if let Some(margin) = margin {
        table.doubles("gpv_best_estimate", values.best_estimate).doubles("gpv_margin", margin);
    }
    for (name, column) in parts.into_iter().chain(model.has_treaties().then_some(("gpv_reinsured", values.reinsured))) {
        table.doubles(name, column);
    }
    add_source(&mut table, batch, rows);
    table.finish()
}

fn reserves(batch: &Batch, terminal: TerminalReserves, valued: &ValuedRows, ids: &StringArray) -> RecordBatch {
    let TerminalReserves { years, columns } = terminal;
    let (model, clock) = (&batch.job.settings.model, batch.job.settings.clock.as_ref());
    let rows = years.iter().map(|&years| years as usize).sum();
    let [mut owners, mut policy_years, mut calendar_years] = [(); 3].map(|()| Vec::<i32>::with_capacity(rows));
    let mut is_dated = Vec::with_capacity(valued.policies.len());
    for (index, (policy, years)) in valued.policies.iter().zip(years).enumerate() {
        let years = years as i32;
        let issue_year = policy.issue.date(clock).map(|date| date.year());
        owners.resize(owners.len() + years as usize, index as i32);
        policy_years.extend(0..years);
        calendar_years.extend(issue_year.unwrap_or(0)..issue_year.unwrap_or(0) + years);
        is_dated.push(issue_year.is_some());
    }
    let nulls =
        is_dated.contains(&false).then(|| owners.iter().map(|&owner| is_dated[owner as usize]).collect::<NullBuffer>());
    let mut table = TableBuilder::default();
    table.required("policy_id", DictionaryArray::new(Int32Array::from(owners), Arc::new(ids.clone())));
    table.required("policy_year", Int32Array::from(policy_years));
    table.optional("valuation_year", Int32Array::new(calendar_years.into(), nulls));
    for (method, column) in model.net_methods().zip(columns) {
        table.doubles(&name_of(method), column);
    }
    table.finish()
}

fn inforce(batch: &Batch, valued: &ValuedRows, ids: &StringArray, groups: &[Labels]) -> RecordBatch {
    let mut table = TableBuilder::default();
    table.required("policy_id", ids.clone());
    let model = &batch.job.settings.model;
    let further =
        [Field::EndDate, Field::PremiumMonths, Field::CededShare].into_iter().filter(|&field| batch.job.has(field));
    let fields = Field::ALL.into_iter().chain(requested_fields(model)).chain(further);
    for field in fields.filter(|&field| field != Field::PolicyId && field != Field::Currency) {
        let name = &match Field::FURTHER.contains(&field) {
            true => further_name(field, batch.job.group_by.iter().map(|column| &column.name)),
            false => field.name().into(),
        };
        match (understood(batch, valued, field), field.kind()) {
            (Column::Coded(keys, names), _) => table.optional(name, DictionaryArray::new(keys, Arc::new(names))),
            (Column::Dates(dates), _) => table.optional(name, dates),
            (Column::Numbers(numbers), Kind::Integer) => {
                table.optional(name, numbers.unary::<_, Int32Type>(|number| number as i32))
            }
            (Column::Numbers(numbers), _) => table.optional(name, numbers),
            _ => unreachable!("every other field is a code, a date or a number"),
        };
    }
    add_groups(&mut table, batch, groups);
    let names = kept_names(model, batch.job.group_by.iter().map(|column| &column.name));
    let (long_numbers, mut in_full) = (&batch.job.long_numbers, Vec::new());
    for (place, ((column, _), name)) in policy_columns(model).into_iter().zip(names).enumerate() {
        let indexes =
            model.products.iter().map(|product| product.policy_columns().iter().position(|own| own == column));
        let indexes: Vec<Option<usize>> = indexes.collect();
        let cells = valued
            .policies
            .iter()
            .map(|policy| policy.column(indexes[policy.product as usize]?).ok().filter(|value| *value != Value::Empty));
        match column.read_as {
            Type::Number => {
                if long_numbers.is_kept(place) {
                    let digits: StringArray = cells.clone().map(|cell| Some(all_digits(&cell?))).collect();
                    in_full.push((name.clone() + ALL_DIGITS, digits));
                }
                let cells = cells.inspect(|cell| {
                    if matches!(cell, Some(Value::Long(_))) {
                        long_numbers.note(place)
                    }
                });
                table.optional(&name, cells.map(|cell| Some(cell?.number())).collect::<Float64Array>())
            }
            Type::Date => table.optional(&name, dates(cells.map(|cell| Some(cell?.date())))),
            Type::Text => {
                let texts = cells.map(|cell| if let Value::Text(text) = cell? { Some(text) } else { None });
                table.optional(&name, texts.collect::<StringArray>())
            }
            Type::Truth => table.optional(&name, cells.map(|cell| Some(cell?.to_string())).collect::<StringArray>()),
        };
    }
    in_full.into_iter().for_each(|(name, texts)| _ = table.optional(&name, texts));
    add_source(&mut table, batch, valued.rows.len());
    let reports = &batch.job.settings.reports;
    for (index, column) in (reports.extras.len()..).zip(&reports.kept) {
        let Labels { codes, names } = batch.extract.extra(batch.shaped, index).labels();
        table.labels(&column.name, Kind::Text, valued.rows.iter().map(|&row| codes[row as usize]), &names);
    }
    table.finish()
}

/// A field of each valued row, as it was understood.
pub fn understood(batch: &Batch, valued: &ValuedRows, field: Field) -> Column {
    let (model, policies) = (&batch.job.settings.model, valued.policies.iter());
    let years = |months: Option<u32>| months.filter(|months| months % 12 == 0).map(|months| f64::from(months / 12));
    match field {
        Field::PolicyId => Column::Text(valued_ids(batch, valued)),
        Field::EndDate => Column::Dates(dates(policies.map(|policy| policy.end_date))),
        Field::PremiumMonths => numbers(valued, |policy| policy.premium_months.map(f64::from)),
        Field::CededShare => Column::Numbers(valued.ceded_shares.clone().into()),
        Field::Currency | Field::TermToAge | Field::PremiumToAge => {
            Column::Numbers(Float64Array::new_null(policies.len()))
        }
        Field::Product => coded(valued, model.products.iter().map(|own| &own.name), |policy| Some(policy.product)),
        Field::Basis => coded(valued, model.bases.iter().map(|basis| &basis.name), |policy| {
            model.product(policy).short_term.is_none().then_some(policy.basis)
        }),
        Field::Segment => coded(valued, &model.segments, |policy| policy.segment.map(u32::from)),
        Field::State => {
            let names: IndexSet<&str> = model.products.iter().flat_map(|product| product.state_names()).collect();
            let code =
                |policy: &Policy| names.get_index_of(model.product(policy).state_names()[usize::from(policy.state)]);
            coded(valued, &names, |policy| Some(code(policy)? as u32))
        }
        Field::Sex(life) => {
            coded(valued, Sex::NAMES, |policy| policy.lives[usize::from(life)].map(|life| life.sex as u32))
        }
        Field::PremiumFrequency => coded(valued, Frequency::NAMES, |policy| Some(policy.frequency as u32)),
        Field::IssueAge(life) => numbers(valued, |policy| policy.lives[usize::from(life)].map(|life| life.age.into())),
        Field::BirthDate(life) => {
            Column::Dates(dates(valued.rows.iter().map(|&row| batch.rows.birth_date(row as usize, life))))
        }
        Field::IssueDate => Column::Dates(dates(
            policies.map(|policy| if let Issue::On(date) = policy.issue { Some(date) } else { None }),
        )),
        Field::DurationMonths if !valued.durations.is_empty() => {
            Column::Numbers(Float64Array::from_iter_values(valued.durations.iter().map(|&months| months.into())))
        }
        Field::DurationMonths => numbers(valued, |policy| match policy.issue {
            Issue::MonthsAgo(months) => Some(months.into()),
            _ => None,
        }),
        // A stated term would win over the end date when the table is read again.
        Field::TermYears => numbers(valued, |policy| years(policy.term_months.filter(|_| policy.end_date.is_none()))),
        Field::TermMonths => {
            numbers(valued, |policy| policy.term_months.filter(|_| policy.end_date.is_none()).map(f64::from))
        }
        Field::PremiumYears => numbers(valued, |policy| years(policy.premium_months)),
        Field::SumAssured => numbers(valued, |policy| Some(policy.sum_assured)),
        Field::LoanRate => {
            numbers(valued, |policy| model.product(policy).needs_loan_rate().then_some(policy.loan_rate))
        }
        Field::AnnualPremium => numbers(valued, |policy| policy.annual_premium),
        Field::Count => numbers(valued, |policy| Some(policy.count)),
        Field::MortalityFactor => numbers(valued, |policy| Some(policy.mortality_factor)),
    }
}

fn coded(
    valued: &ValuedRows,
    names: impl IntoIterator<Item: AsRef<str>>,
    code: impl Fn(&Policy) -> Option<u32>,
) -> Column {
    let keys = valued.policies.iter().map(|policy| code(policy).map(|code| code as i32));
    Column::Coded(keys.collect(), StringArray::from_iter_values(names))
}

fn numbers(valued: &ValuedRows, number: impl Fn(&Policy) -> Option<f64>) -> Column {
    Column::Numbers(valued.policies.iter().map(number).collect())
}
