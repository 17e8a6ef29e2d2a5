//! The workbook's sheet of a product's own formulas, as live columns under their own names.
//!
//! Column `n` of the product has the key `{prefix}c{n}`.

use super::book::{COLUMN, Entry, MONEY, RATE, Tab, WHOLE, formula};
use super::excel;
use super::net_sheets::cover;
use super::subject::Subject;
use super::table_sheets;
use crate::formula::{Node, Type, Value};
use crate::product::cells::Cells;
use crate::product::columns::{Input, Rule, Source};

use crate::product::names::Name;
use crate::product::promises::ACTIVE;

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

/// Adds the portfolio columns that the formulas read.
pub fn add_inputs(subject: &Subject, inputs: &mut Tab) {
    for (index, column) in subject.product().policy_columns().iter().enumerate() {
        let value = subject.policy.column(index).map_or(formula("NA()"), |value| entry(value, Entry::Input));
        let pattern = if column.read_as == Type::Date { "yyyy-mm-dd" } else { "General" };
        inputs.labelled(&format!("column_{index}"), &column.name, pattern, value, "from the portfolio");
    }
}

pub fn sheet(subject: &Subject, cells: &Cells, name: &str, prefix: &str) -> Tab {
    let (formulas, span, product) = (subject.product().formulas(), cells.span, subject.product());
    let note = "The product's formulas for one policy, a row for each month. A cell is empty where it has no value and none is needed.";
    let mut sheet = Tab::table(name, note, span.rows);
    let key = |name: &str| format!("{prefix}{name}");
    sheet.numbered(&key("month"), "month", 1);
    let mut fill = |name: &str, header: &str, pattern, text: &str| {
        sheet.filled(&key(name), header, pattern, &text.replace('#', prefix));
    };
    fill("policy_year", "policy_year", WHOLE, "INT(({#month}-1)/12)+1");
    let due =
        format!("IF(AND({{#month}}<={},MOD({{#month}}-1,12/instalments)=0),1/instalments,0)", span.premium_months);
    fill("due", "share of a year's premium due", RATE, &due);
    let share = cell(prefix, formulas.states[ACTIVE].premium_share, "1");
    if (0..formulas.columns.all.len()).any(|column| formulas.columns.follows_the_premium(column)) {
        fill("instalment", "instalment", MONEY, &format!("IF({{#due}}>0,annual_premium*{{#due}}*{share},0)"));
        // Whole instalments add up exactly, where twelfths of a premium would drift.
        fill("paid_now", "instalments paid in the month", RATE, &format!("IF({{#due}}>0,{share},0)"));
        fill("premiums_paid", "premiums_paid", MONEY, "annual_premium*SUM({#paid_now@0}:{#paid_now})/instalments");
    }
    if product.plan.covers_a_loan() {
        fill("loan_balance", "loan_balance", MONEY, &format!("sum_assured*({})", cover(product, "({#month}-1)")));
    }
    for (index, column) in formulas.columns.all.iter().enumerate() {
        let header = match &column.keys[..] {
            [section, rest @ ..] if section == "benefits" => format!("active: {}", rest.join(" ")),
            [_, state, rest @ ..] if !rest.is_empty() => format!("{state}: {}", rest.join(" ")),
            keys => keys[keys.len() - 1].clone(),
        };
        let sum = add_running_sum(&mut sheet, cells, index, &header, prefix);
        let live = |row: usize| {
            let input = |input: usize| reference(cells, column.inputs[input], prefix, row);
            match &column.rule {
                _ if sum.is_some() => sum.clone().map(formula),
                Rule::ByYear(list) if row.is_multiple_of(12) && row / 12 < list.len() => {
                    Some(Entry::Input(list[row / 12]))
                }
                Rule::ByYear(_) => Some(formula(format!("{{{prefix}c{index}-1}}"))),
                Rule::Formula(root) => excel::of(root, &input).map(formula),
                Rule::Lookup(keys, _) => table_sheets::look_up(formulas, index, keys, &input).map(formula),
            }
        };
        let is_live = live(span.rows - 1).is_some();
        let header =
            if is_live { header } else { format!("{header} (values only: a spreadsheet cannot say this formula)") };
        sheet.column(&key(&format!("c{index}")), &header, COLUMN, |row| match (live(row), cells.cell(index, row)) {
            (Some(Entry::Formula(text)), Err(_)) => formula(format!("IFERROR({text},\"\")")),
            (Some(live), _) => live,
            (None, computed) => entry(computed.unwrap_or(Value::Empty), Entry::Number),
        });
    }
    sheet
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
        Source::Entry(column) => format!("{{{prefix}c{column}}}"),
        Source::Previous(_) if row == 0 => "0".into(),
        Source::Previous(column) => format!("{{{prefix}c{column}-1}}"),
        Source::Policy(index) => format!("column_{index}"),
        Source::Name(name @ (Name::SumAssured | Name::AnnualPremium | Name::MortalityFactor)) => name.text().into(),
        Source::Name(Name::Age(life)) if cells.policy.lives[life].is_some() => {
            format!("({}+{{{prefix}policy_year}}-1)", fixed(Name::IssueAge(life)))
        }
        Source::Name(name) if name.changes_with_time() && !matches!(name, Name::Age(_)) => {
            format!("{{{prefix}{}}}", name.text())
        }
        Source::Name(name) => fixed(name),
    }
}
