//! A policy's sheet, a row for each policy year.

use std::ops::Range;

use super::product_sheet::header;
use crate::actuarial::pricing::Priced;
use crate::actuarial::projection::Projection;
use crate::formula::Value;
use crate::monthly::Monthly;
use crate::product::cells::Cells;
use crate::product::definition::Product;
use crate::product::promises::Promises;
use crate::product::scope::Definition;
use crate::report::grid::{Grid, amount, with_decimals};

pub const HOW_TO_READ: &str = "Premiums, income and survival are the year's total; the rest is for its last month";

/// Some months, by policy year.
pub fn years(months: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let own = move |year: usize| months.start.max(12 * year)..months.end.min(12 * year + 12);
    (months.start / 12..months.end.div_ceil(12)).map(own).filter(|own| !own.is_empty())
}

/// They count from 0.
pub fn label_of_years(years: Range<usize>) -> String {
    if years.len() == 1 { years.end.to_string() } else { format!("{}-{}", years.start + 1, years.end) }
}

/// Adds a row for each stretch of equal years.
pub fn add_years(grid: &mut Grid, mut year: usize, rows: &[Vec<String>]) {
    for alike in rows.chunk_by(|one, next| one == next) {
        grid.row([label_of_years(year..year + alike.len())].into_iter().chain(alike[0].iter().cloned()));
        year += alike.len();
    }
}

/// The entries of `formulas`, if the sheet has any.
pub fn entries(title: &str, cells: &Cells, months: Range<usize>) -> Option<Grid> {
    let is_an_entry = |&column: &usize| {
        matches!(cells.columns.all[column].definition, Some(Definition::Own(_) | Definition::Shared(_)))
    };
    let columns: Vec<usize> = (0..cells.columns.all.len()).filter(is_an_entry).collect();
    let names = columns.iter().map(|&column| header(cells.columns, column));
    let mut grid =
        Grid::new(format!("{title}, in the last month of each year"), 0, ["year".into()].into_iter().chain(names));
    for months in years(months) {
        let shown = |column: usize| match cells.cell(column, months.end - 1) {
            Ok(Value::Number(number)) if number.abs() < 1000.0 => with_decimals(number, 6),
            Ok(Value::Number(number)) => amount(number),
            Ok(other) => other.to_string(),
            Err(_) => "no value".into(),
        };
        grid.row([(months.start / 12 + 1).to_string()].into_iter().chain(columns.iter().copied().map(shown)));
    }
    (!columns.is_empty() && !grid.rows.is_empty()).then_some(grid)
}

/// What one policy is promised, from some month on.
pub struct Promised<'a> {
    pub product: &'a Product,
    promises: &'a Promises<f64>,
    premium: f64,
    pub first_month: usize,
}

impl<'a> Promised<'a> {
    pub fn from_issue(priced: &'a Priced<f64>) -> Self {
        Self {
            product: priced.block.product(),
            promises: &priced.promises,
            premium: priced.charged_premium,
            first_month: 0,
        }
    }

    pub fn under_gpv(product: &'a Product, projection: &'a Projection<f64>, premium: f64) -> Self {
        Self { product, promises: &projection.promises, premium, first_month: projection.sheet.first_month }
    }

    /// One for each state that has a month left. `when` follows its name.
    pub fn grids(&self, when: &str) -> Vec<Grid> {
        let of_state = |(index, name): (usize, &str)| {
            let columns = self.columns(index);
            let headers = ["year"].into_iter().chain(columns.iter().map(|(name, _)| name.as_str()));
            let mut grid = Grid::new(format!("One policy in {name}{when}. {HOW_TO_READ}"), 0, headers);
            for row in 0..columns[0].1.len() {
                let year = self.first_month / 12 + row + 1;
                grid.amounts([year.to_string()], columns.iter().map(|(_, figures)| figures[row]));
            }
            grid
        };
        self.product.state_names().into_iter().enumerate().map(of_state).filter(|grid| !grid.rows.is_empty()).collect()
    }

    /// What a state's premiums and each of its benefits come to, by year.
    pub fn columns(&self, index: usize) -> Vec<(String, Vec<f64>)> {
        let (state, rules) = (&self.promises.states[index], &self.product.formulas().states[index]);
        let (until, maturity) = self.promises.end_of(0, index);
        let column = |name: &str, figure: &dyn Fn(Range<usize>) -> f64| {
            (name.to_string(), years(self.first_month..until).map(figure).collect())
        };
        let totals = |name: &str, monthly: &Monthly<f64>, scale: f64| {
            column(name, &|months| months.fold(0.0, |total, month| total + scale * monthly.at(month)))
        };
        let at_year_ends = |name: &str, monthly: &Monthly<f64>| column(name, &|months| monthly.at(months.end - 1));

        let mut columns = vec![totals("premiums", &state.share_paid, self.premium)];
        columns.extend(self.promises.fund.as_ref().map(|fund| at_year_ends("fund", &fund.at_month_ends)));
        columns.extend(rules.income.map(|_| totals("income", &state.income, 1.0)));
        for (rules, event) in rules.events.iter().zip(&state.events) {
            columns.push(at_year_ends(&rules.decrement.key(), &event.own.pay));
            columns.extend(
                rules.causes.iter().zip(&event.causes).map(|(rules, cause)| at_year_ends(&rules.name, &cause.pay)),
            );
        }
        columns.extend(rules.survival.map(|_| totals("survival", &state.survival, 1.0)));
        columns.extend(rules.surrender.and(state.surrender.as_ref()).map(|values| at_year_ends("surrender", values)));
        if rules.maturity.is_some() && (self.product.own_formulas.is_some() || maturity > 0.0) {
            columns.push(column("maturity", &|months| if months.end == until { maturity } else { 0.0 }));
        }
        columns
    }
}
