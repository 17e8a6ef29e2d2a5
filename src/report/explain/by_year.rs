//! A policy's sheet, a row for each policy year.

use std::ops::Range;

use indexmap::IndexSet;

use super::subject::priced_alone;
use crate::actuarial::model::Model;
use crate::actuarial::pricing::Priced;
use crate::formula::Value;
use crate::monthly::Monthly;
use crate::product::policy::Policy;
use crate::report::grid::{Grid, amount, with_decimals};

const HOW_TO_READ: &str = "Premiums, income and survival are the year's total; the rest is for its last month";
const MOST_BRIEF_ROWS: usize = 30;

/// The months of each policy year.
fn years(end: usize) -> impl Iterator<Item = Range<usize>> {
    (0..end).step_by(12).map(move |start| start..end.min(start + 12))
}

/// One grid for the entries of `formulas`, and one for each state.
pub fn grids(priced: &Priced<f64>) -> Vec<Grid> {
    let span = priced.promises.spans[0];
    let cells = priced.block.product().cells(priced.block.policies[0], span, priced.charged_premium);
    let (formulas, mut grids) = (priced.block.product().formulas(), Vec::new());

    let of_entries: Vec<usize> =
        (0..cells.columns.all.len()).filter(|&column| cells.columns.all[column].definition.is_some()).collect();
    let names = of_entries.iter().filter_map(|&column| cells.columns.all[column].keys.last()).map(String::as_str);
    let mut entries =
        Grid::new("Formulas, in the last month of each year", 0, ["year"].into_iter().chain(names.clone()));
    for (year, months) in (1_usize..).zip(years(span.rows)) {
        let shown = |column: usize| match cells.cell(column, months.end - 1) {
            Ok(Value::Number(number)) if number.abs() < 1000.0 => with_decimals(number, 6),
            Ok(Value::Number(number)) => amount(number),
            Ok(other) => other.to_string(),
            Err(_) => "no value".into(),
        };
        entries.row([year.to_string()].into_iter().chain(of_entries.iter().copied().map(shown)));
    }
    grids.extend((!of_entries.is_empty()).then_some(entries));

    for (index, rules) in formulas.states.iter().enumerate() {
        let columns = columns(priced, index);
        let headers = ["year"].into_iter().chain(columns.iter().map(|(name, _)| name.as_str()));
        let mut grid = Grid::new(format!("One policy in {}. {HOW_TO_READ}", rules.name), 0, headers);
        for year in 0..columns[0].1.len() {
            grid.amounts([(year + 1).to_string()], columns.iter().map(|(_, figures)| figures[year]));
        }
        grids.push(grid);
    }
    grids
}

/// What a state's premiums and each of its benefits come to, by year.
fn columns(priced: &Priced<f64>, index: usize) -> Vec<(String, Vec<f64>)> {
    let (state, rules) = (&priced.promises.states[index], &priced.block.product().formulas().states[index]);
    let (until, maturity) = priced.promises.end_of(0, index);
    let column =
        |name: &str, figure: &dyn Fn(Range<usize>) -> f64| (name.to_string(), years(until).map(figure).collect());
    let totals = |name: &str, monthly: &Monthly<f64>, scale: f64| {
        column(name, &|months| months.fold(0.0, |total, month| total + scale * monthly.at(month)))
    };
    let at_year_ends = |name: &str, monthly: &Monthly<f64>| column(name, &|months| monthly.at(months.end - 1));

    let mut columns = vec![totals("premiums", &state.share_paid, priced.charged_premium)];
    columns.extend(rules.income.map(|_| totals("income", &state.income, 1.0)));
    for (rules, event) in rules.events.iter().zip(&state.events) {
        columns.push(at_year_ends(&rules.decrement.key(), &event.own.pay));
        columns
            .extend(rules.causes.iter().zip(&event.causes).map(|(rules, cause)| at_year_ends(&rules.name, &cause.pay)));
    }
    columns.extend(rules.survival.map(|_| totals("survival", &state.survival, 1.0)));
    columns.extend(rules.surrender.and(state.surrender.as_ref()).map(|values| at_year_ends("surrender", values)));
    if rules.maturity.is_some() && (priced.block.product().own_formulas.is_some() || maturity > 0.0) {
        columns.push(column("maturity", &|months| if months.end == until { maturity } else { 0.0 }));
    }
    columns
}

/// One policy's benefits in every state, for `check`. `None` for short-term cover, which has no sheet.
pub fn in_brief(model: &Model, id: &str, policy: &Policy) -> Option<Grid> {
    let product = Some(model.product(policy)).filter(|product| product.short_term.is_none())?;
    let priced = priced_alone(model, policy);
    let states: Vec<_> = (0..priced.promises.states.len()).map(|index| columns(&priced, index)).collect();
    let names: IndexSet<&str> = states.iter().flatten().map(|(name, _)| name.as_str()).collect();
    let title = format!("Product {}, policy {id}. {HOW_TO_READ}", product.name);
    let mut grid = Grid::new(title, 2, ["state", "years"].into_iter().chain(names.iter().copied()));
    for (state, columns) in product.state_names().into_iter().zip(&states) {
        let figure = |name: &str, year: usize| {
            columns.iter().find(|(own, _)| own == name).map_or("-".into(), |(_, figures)| amount(figures[year]))
        };
        let rows: Vec<Vec<String>> =
            (0..columns[0].1.len()).map(|year| names.iter().map(|name| figure(name, year)).collect()).collect();
        let mut shown = 0;
        for years in telling_years(&rows) {
            if std::mem::replace(&mut shown, years.end) < years.start {
                grid.row([state, "…"]);
            }
            let label =
                if years.len() == 1 { years.end.to_string() } else { format!("{}-{}", years.start + 1, years.end) };
            grid.row([state.into(), label].into_iter().chain(rows[years.start].iter().cloned()));
        }
    }
    Some(grid)
}

/// The stretches of equal years. Of many, it keeps the first two, the last, and those where a payment starts or stops.
fn telling_years(rows: &[Vec<String>]) -> Vec<Range<usize>> {
    let lengths = rows.chunk_by(|one, next| one == next).map(<[_]>::len);
    let all: Vec<Range<usize>> =
        lengths.scan(0, |start, length| Some(std::mem::replace(start, *start + length)..*start)).collect();
    let paid = |index: usize| rows[all[index].start].iter().map(|figure| *figure != amount(0.0)).collect::<Vec<_>>();
    let is_telling = |&index: &usize| {
        let is_at_an_end = index < 2 || index + 1 == all.len();
        all.len() <= 6 || is_at_an_end || paid(index) != paid(index - 1) || paid(index) != paid(index + 1)
    };
    let mut telling: Vec<usize> = (0..all.len()).filter(is_telling).collect();
    telling.drain(telling.len().min(MOST_BRIEF_ROWS).saturating_sub(1)..telling.len().saturating_sub(1));
    telling.into_iter().map(|index| all[index].clone()).collect()
}
