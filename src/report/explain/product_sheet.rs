//! The workbook's sheet of a product's own formulas, as live columns under their own names.
//!
//! Column `n` of the product has the key `{prefix}c{n}`.

use std::collections::BTreeSet;
use std::ops::Range;

use super::book::{COLUMN, DATE, Entry, MONEY, RATE, Tab, WHOLE, formula};
use super::excel;
use super::net_sheets::cover;
use super::subject::Subject;
use super::table_sheets;
use crate::formula::{Node, Type, Value};
use crate::names::name_of;
use crate::product::cells::Cells;
use crate::product::columns::{Column, Columns, Input, Rule, Source};
use crate::product::definition::Product;
use crate::product::fund::FundStep;
use crate::product::names::Name;
use crate::product::scope::Definition;
use crate::product::written::setting;

/// A column's value in the same row, or `default` if the product has none.
pub fn cell(prefix: &str, column: Option<usize>, default: &str) -> String {
    column.map_or(default.into(), |column| format!("{{{prefix}c{column}}}"))
}

fn entry(value: Value, number: fn(f64) -> Entry) -> Entry {
    match value {
        Value::Empty => Entry::Text(String::new()),
        Value::Text(text) if text.is_empty() => formula("\"\""),
        Value::Text(text) => Entry::Text(text.into()),
        Value::Truth(truth) => formula(if truth { "TRUE()" } else { "FALSE()" }),
        Value::Date(date) => number(excel::serial(date)),
        value => number(value.number()),
    }
}

/// Adds the portfolio columns that some live columns read.
pub fn add_inputs(subject: &Subject, shown: &[&Column], inputs: &mut Tab) {
    let is_read =
        |index: usize| shown.iter().flat_map(|own| &own.inputs).any(|own| own.source == Source::Policy(index));
    for (index, column) in subject.product().policy_columns().iter().enumerate().filter(|(index, _)| is_read(*index)) {
        let value = subject.policy.column(index).map_or(formula("NA()"), |value| entry(value, Entry::Input));
        let pattern = if column.read_as == Type::Date { DATE } else { "General" };
        inputs.labelled(&format!("column_{index}"), &column.name, pattern, value, "from the portfolio");
    }
}

/// Some columns and all that they use, in their order. A fund's steps are left to its own sheet.
pub fn needed_by(columns: &Columns, wanted: impl Iterator<Item = usize>) -> Vec<usize> {
    let (mut needed, mut waiting) = (BTreeSet::new(), Vec::from_iter(wanted));
    while let Some(index) = waiting.pop() {
        let column = &columns.all[index];
        if !matches!(column.definition, Some(Definition::FundStep(_))) && needed.insert(index) {
            waiting.extend(column.inputs.iter().filter_map(|input| match input.source {
                Source::Entry(used) | Source::Previous(used) => Some(used),
                Source::Name(_) | Source::Policy(_) => None,
            }));
        }
    }
    needed.into_iter().collect()
}

/// What a column is called. One formula may have several: by state, and for a floor.
pub fn header(columns: &Columns, index: usize) -> String {
    let column = &columns.all[index];
    let name = match (column.definition, &column.keys[..]) {
        (Some(Definition::Own(_) | Definition::Shared(_)), [.., name]) => name.clone(),
        (Some(Definition::Recovery(_)), keys) => format!("{}, at most the claim", setting(keys)),
        (None | Some(Definition::Benefit { .. }), [section, rest @ ..]) if section == "benefits" => {
            format!("active: {}", rest.join(" "))
        }
        (None | Some(Definition::Benefit { .. }), [_, state, rest @ ..]) => format!("{state}: {}", rest.join(" ")),
        (_, keys) => setting(keys),
    };
    let units = columns.place_of(Definition::FundStep(FundStep::Units));
    let is_on_units = units.is_some_and(|units| columns.rests_on(index, |source| source == Source::Entry(units)));
    let state = column.state.as_ref().map(|state| format!(" in {state}")).unwrap_or_default();
    format!("{name}{state}{}", if is_on_units { ", on the fund's value now" } else { "" })
}

pub struct ProductSheet<'a> {
    pub product: &'a Product,
    pub cells: &'a Cells<'a>,
    pub prefix: &'a str,
    /// Those that it has.
    pub columns: Vec<usize>,
    /// For a product with a fund: the months from the valuation date until that runs out.
    pub funded: Option<Range<usize>>,
}

impl<'a> ProductSheet<'a> {
    pub fn whole(product: &'a Product, cells: &'a Cells, prefix: &'a str) -> Self {
        Self { product, cells, prefix, columns: (0..cells.columns.all.len()).collect(), funded: None }
    }

    pub fn sheet(&self, name: &str) -> Tab {
        let note = "The product's formulas for one policy, a row for each month. A cell is empty where it has no value and none is needed.";
        let mut sheet = Tab::table(name, note, self.cells.span.rows);
        self.add_names(&mut sheet);
        self.columns.iter().for_each(|&index| self.add_column(&mut sheet, index));
        sheet
    }

    /// The names that change from month to month.
    fn add_names(&self, sheet: &mut Tab) {
        let (Cells { columns, span, .. }, prefix, product) = (self.cells, self.prefix, self.product);
        sheet.numbered(&format!("{prefix}month"), "month", 1);
        let mut fill = |name: &str, header: &str, pattern, text: &str| {
            sheet.filled(&format!("{prefix}{name}"), header, pattern, &text.replace('#', prefix));
        };
        fill("policy_year", "policy_year", WHOLE, "INT(({#month}-1)/12)+1");
        let due =
            format!("IF(AND({{#month}}<={},MOD({{#month}}-1,12/instalments)=0),1/instalments,0)", span.premium_months);
        fill("due", "share of a year's premium due", RATE, &due);
        let share = cell(prefix, columns.premium_share, "1");
        if self.columns.iter().any(|&column| columns.follows_the_premium(column)) {
            fill("instalment", "instalment", MONEY, &format!("IF({{#due}}>0,annual_premium*{{#due}}*{share},0)"));
            // Whole instalments add up exactly, where twelfths of a premium would drift.
            fill("paid_now", "instalments paid in the month", RATE, &format!("IF({{#due}}>0,{share},0)"));
            fill("premiums_paid", "premiums_paid", MONEY, "annual_premium*SUM({#paid_now@0}:{#paid_now})/instalments");
        }
        if product.plan.covers_a_loan() {
            fill("loan_balance", "loan_balance", MONEY, &format!("sum_assured*({})", cover(product, "({#month}-1)")));
        }
    }

    fn add_column(&self, sheet: &mut Tab, index: usize) {
        let Self { cells, prefix, .. } = *self;
        let (column, header) = (&cells.columns.all[index], header(cells.columns, index));
        let sum = add_running_sum(sheet, cells, index, &header, prefix);
        let live = |row: usize| {
            let input = |input: usize| reference(cells, column.inputs[input], prefix, row);
            match &column.rule {
                _ if sum.is_some() => sum.clone().map(formula),
                Rule::ByYear(list) if row.is_multiple_of(12) && row / 12 < list.len() => {
                    Some(Entry::Input(list[row / 12]))
                }
                Rule::ByYear(_) => Some(formula(format!("{{{prefix}c{index}-1}}"))),
                Rule::Formula(root) => excel::of(root, &input).map(formula),
                Rule::Lookup(keys, _) => table_sheets::look_up(column, keys, &input).map(formula),
            }
        };
        let is_live = live(cells.span.rows - 1).is_some();
        let header =
            if is_live { header } else { format!("{header} (values only: a spreadsheet cannot express this formula)") };
        let funded = self.funded.clone().filter(|_| cells.columns.follows_the_fund(index)).unwrap_or(0..usize::MAX);
        sheet.column(&format!("{prefix}c{index}"), &header, COLUMN, |row| match (live(row), cells.cell(index, row)) {
            _ if row < funded.start => Entry::Text(String::new()),
            (Some(Entry::Formula(text)), computed) if computed.is_err() || row >= funded.end => {
                formula(format!("IFERROR({text},\"\")"))
            }
            (Some(live), _) => live,
            (None, computed) => entry(computed.unwrap_or(Value::Empty), Entry::Number),
        });
    }
}

/// For an entry that adds to its own `PREVIOUS`: adds the columns of its terms, and returns the formula of their sum.
/// A chain of additions would drift.
fn add_running_sum(sheet: &mut Tab, cells: &Cells, index: usize, name: &str, prefix: &str) -> Option<String> {
    let column = &cells.columns.all[index];
    let running = column.running.as_ref().filter(|_| (0..cells.span.rows).all(|row| cells.cell(index, row).is_ok()))?;
    let by_row = |node: &Node| {
        let of_row = |row| excel::of(node, &|input| reference(cells, column.inputs[input], prefix, row));
        (0..cells.span.rows).map(of_row).collect::<Option<Vec<_>>>()
    };
    let (terms, goes_on) = (by_row(&running.term)?, by_row(&running.goes_on)?);
    let (term, start) = (format!("{prefix}term{index}"), format!("{prefix}start{index}"));
    sheet.column(&term, &format!("{name}: added in the month"), COLUMN, |row| formula(&terms[row]));
    if running.always_goes_on() {
        return Some(format!("SUM({{{term}@0}}:{{{term}}})"));
    }
    sheet.column(&start, &format!("{name}: first month of the sum"), WHOLE, |row| match row {
        0 => Entry::Number(1.0),
        _ => formula(format!("IF({},{{{start}-1}},{{{prefix}month}})", goes_on[row])),
    });
    Some(format!("SUMIFS({{{term}@0}}:{{{term}}},{{{start}@0}}:{{{start}}},{{{start}}})"))
}

fn reference(cells: &Cells, input: Input, prefix: &str, row: usize) -> String {
    let fixed = |name: Name| match cells.named(name, input.read_as, 0) {
        Ok(Value::Text(word)) => format!("\"{word}\""),
        Ok(Value::Number(number)) => number.to_string(),
        _ => "\"\"".into(),
    };
    match input.source {
        Source::Entry(column) => match cells.columns.all[column].definition {
            Some(Definition::FundStep(FundStep::Units)) => "fund_value".into(),
            // The fund's sheet has `fund`, `fund_start` and `market_return` under those keys.
            Some(Definition::FundStep(step)) => format!("{{{prefix}{}}}", name_of(step)),
            _ => format!("{{{prefix}c{column}}}"),
        },
        Source::Previous(_) if row == 0 => "0".into(),
        Source::Previous(column) => format!("{{{prefix}c{column}-1}}"),
        Source::Policy(index) => format!("column_{index}"),
        Source::Name(name @ (Name::SumAssured | Name::AnnualPremium | Name::MortalityFactor)) => name.text().into(),
        Source::Name(Name::Age(life)) if cells.policy.lives[life].is_some() => {
            format!("({}+{{{prefix}policy_year}}-1)", fixed(Name::IssueAge(life)))
        }
        Source::Name(Name::CalendarYear) if cells.policy.issue_date().is_some() => {
            format!("({}+{{{prefix}policy_year}}-1)", fixed(Name::CalendarYear))
        }
        Source::Name(name) if name.changes_with_time() && !matches!(name, Name::Age(_) | Name::CalendarYear) => {
            format!("{{{prefix}{}}}", name.text())
        }
        Source::Name(name) => fixed(name),
    }
}
