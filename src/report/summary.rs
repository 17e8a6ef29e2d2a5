//! The totals of a run, as the terminal and the page show them.

use super::grid::{Grid, amount, count, in_currency};
use super::view::{View, by_first_key};
use crate::actuarial::floor::Floor;
use crate::basis::simulation::Statistics;
use crate::names::name_of;
use crate::pipeline::Settings;
use crate::pipeline::file::TableName;
use crate::results::record::MethodTotal;
use crate::valuation::totals::control::{Causes, Control, Split};
use crate::valuation::totals::tables::GroupTables;

#[derive(Debug)]
pub struct Summary {
    pub title: String,
    pub control: Control,
    pub causes: Option<Grid>,
    pub totals: Vec<MethodTotal>,
    pub statistics: Vec<(String, Statistics)>,
    pub warnings: Vec<String>,
    /// These and `sensitivities` come apart for each currency.
    pub liability: Vec<Grid>,
    pub sensitivities: Vec<Grid>,
    /// How many rows have a negative reserve, where any has.
    pub negatives: Option<String>,
}

impl Summary {
    pub fn new(
        settings: &Settings,
        group_tables: &GroupTables,
        control: Control,
        by_cause: &Causes,
        warnings: Vec<String>,
    ) -> Self {
        let title = match settings.valuation_date() {
            Some(date) => format!("{}: valuation at {date}", settings.name),
            None => format!("{}: premiums and terminal reserves, with no valuation date", settings.name),
        };
        let negatives = settings.model.methods.iter().zip(&group_tables.negatives).filter(|(_, rows)| **rows > 0);
        let negatives: Vec<String> =
            negatives.map(|(method, &rows)| format!("{} {}", name_of(method), count(rows as f64))).collect();
        let treatment = match settings.model.floor {
            Floor::None => "kept as they are",
            Floor::Policy => "raised to zero",
            Floor::SurrenderValue => "raised at least to zero",
            Floor::Product => "before the product floor",
        };
        let shocked = group_tables.table(TableName::Sensitivities).map(View::new);
        let mut summary = Self {
            title,
            control,
            causes: causes(by_cause),
            totals: Vec::new(),
            statistics: group_tables.statistics.clone(),
            warnings,
            liability: Vec::new(),
            sensitivities: shocked.as_ref().map(sensitivities).unwrap_or_default(),
            negatives: (!negatives.is_empty())
                .then(|| format!("Rows with a negative reserve, {treatment}: {}.", negatives.join(", "))),
        };
        if let Some(table) = group_tables.table(TableName::Liability) {
            summary.add_liability(&View::new(table), settings.clock.is_some());
        }
        summary
    }

    fn add_liability(&mut self, view: &View, is_dated: bool) {
        let mut parts = vec!["floor_added", "unexpired_risk_added", "best_estimate", "margin", "ceded", "retained"];
        parts.retain(|part| view.has(part));
        let measures = [&["policies", "sum_assured", "net_premium", "reserve"], &parts[..]].concat();
        for (currency, methods) in view.by_currency(&["method"], &measures) {
            let mut portfolio =
                Grid::new(in_currency("Portfolio", &currency), 0, ["policies", "sum assured", "net premium"]);
            portfolio.row([count(methods[0][0]), amount(methods[0][1]), amount(methods[0][2])]);
            self.liability.push(portfolio);
            if !is_dated {
                continue;
            }
            let headers =
                ["method", "reserve"].into_iter().chain(parts.iter().copied()).map(|header| header.replace('_', " "));
            let mut grid = Grid::new(in_currency("Liability", &currency), 1, headers);
            for (key, figures) in methods {
                let method = key.concat();
                let part = |(name, &figure): (&&str, &f64)| {
                    let applies = method == "gpv" || !["best_estimate", "margin"].contains(name);
                    if applies { amount(figure) } else { String::new() }
                };
                let further = parts.iter().zip(&figures[4..]).map(part);
                grid.row([method.clone(), amount(figures[3])].into_iter().chain(further));
                let currency = Some(currency.clone()).filter(|name| !name.is_empty());
                self.totals.push(MethodTotal { currency, method, reserve: figures[3] });
            }
            self.liability.push(grid);
        }
    }

    pub fn simulation(&self) -> impl Iterator<Item = Grid> {
        self.statistics.iter().map(|(currency, statistics)| {
            let mut grid = Grid::new(in_currency("Simulated liability", currency), 1, ["", "amount"]);
            statistics.rows().into_iter().for_each(|(name, figure)| _ = grid.amounts([name], [figure]));
            grid
        })
    }
}

fn sensitivities(view: &View) -> Vec<Grid> {
    let grid = |(currency, totals): (String, _)| {
        let mut grid =
            Grid::new(in_currency("Sensitivities", &currency), 2, ["scenario", "method", "reserve", "change"]);
        for (scenario, methods) in by_first_key(totals) {
            methods
                .into_iter()
                .for_each(|(method, figures)| _ = grid.amounts([scenario.clone(), method.concat()], figures));
        }
        grid
    };
    view.by_currency(&["scenario", "method"], &["reserve", "change"]).into_iter().map(grid).collect()
}

/// Rows over the whole portfolio, and the sum assured in each currency apart.
pub fn control_totals(control: &Control) -> Grid {
    let has_currencies = control.0.keys().any(|currency| !currency.is_empty());
    let mut parts: Vec<_> = control.0.iter().collect();
    parts.retain(|(currency, tally)| !has_currencies || !currency.is_empty() || tally.read.sum_assured.value() != 0.0);
    let headers = parts.iter().map(|(currency, _)| {
        in_currency("sum assured", if has_currencies && currency.is_empty() { "no currency" } else { currency })
    });
    let mut grid = Grid::new("Control totals", 1, [String::new(), "rows".into()].into_iter().chain(headers));
    for (index, (name, total)) in Split::<u64>::NAMES.into_iter().zip(control.total().values()).enumerate() {
        let sums_assured = parts.iter().map(|(_, tally)| tally.values()[index].sum_assured.value());
        grid.amounts([name.into(), count(total.rows as f64)], sums_assured);
    }
    grid
}

/// `None` if every row was valued.
pub fn causes(causes: &Causes) -> Option<Grid> {
    let mut grid = Grid::new("Rows not valued", 3, ["status", "column", "cause", "rows"]);
    for ((status, column, cause), &rows) in &causes.0 {
        grid.row([name_of(status), column.clone(), cause.clone(), count(rows as f64)]);
    }
    (!grid.rows.is_empty()).then_some(grid)
}
