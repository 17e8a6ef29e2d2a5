//! The totals of a run, as the terminal and the page show them.

use indexmap::IndexMap;

use super::grid::{Grid, amount, count, in_currency};
use super::view::{Totals, View, by_first_key};
use crate::actuarial::floor::Floor;
use crate::basis::simulation::Statistics;
use crate::booked::books::Books;
use crate::names::name_of;
use crate::pipeline::Settings;
use crate::pipeline::file::TableName;
use crate::results::record::MethodTotal;
use crate::valuation::totals::control::{Causes, Control, Counted, Split};
use crate::valuation::totals::tables::GroupTables;

#[derive(Debug)]
pub struct Summary {
    pub title: String,
    pub counted: Counted,
    pub causes: Option<Grid>,
    pub totals: Vec<MethodTotal>,
    pub statistics: Vec<(String, Statistics)>,
    pub warnings: Vec<String>,
    /// These, `treaties` and `sensitivities` come apart for each currency.
    pub liability: Vec<Grid>,
    pub treaties: Vec<Grid>,
    pub sensitivities: Vec<Grid>,
    /// How many rows have a negative reserve, where any has.
    pub negatives: Option<String>,
}

impl Summary {
    pub fn new(
        settings: &Settings,
        group_tables: &GroupTables,
        counted: Counted,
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
            counted,
            causes: causes(by_cause),
            totals: Vec::new(),
            statistics: group_tables.statistics.clone(),
            warnings,
            liability: Vec::new(),
            treaties: group_tables
                .table(TableName::Reinsurance)
                .map(|table| treaties(&View::new(table), "Treaties under gpv", &[]))
                .unwrap_or_default(),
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
        let mut owned_by_others = parts_of_the_reserve(view);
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
            self.liability.extend(owned_by_others.swap_remove(&currency));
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

/// By currency. None without units or tabarru'.
fn parts_of_the_reserve(view: &View) -> IndexMap<String, Grid> {
    let parts: Vec<&str> = ["units", "tabarru"].into_iter().filter(|part| view.has(part)).collect();
    if parts.is_empty() {
        return IndexMap::new();
    }
    let floor = view.has("floor_added").then_some("floor_added");
    let measures: Vec<&str> = ["reserve"].into_iter().chain(parts.iter().copied()).chain(floor).collect();
    let grid = |(currency, methods): (String, Totals)| {
        let title = if floor.is_some() { "Parts of the reserve, before the floor" } else { "Parts of the reserve" };
        let headers = ["method"].into_iter().chain(parts.iter().copied()).chain(["company's own"]);
        let mut grid = Grid::new(in_currency(title, &currency), 1, headers);
        for (method, figures) in methods {
            let own = figures[0] - figures[1..].iter().sum::<f64>();
            grid.amounts(method, figures[1..=parts.len()].iter().copied().chain([own]));
        }
        (currency, grid)
    };
    view.by_currency(&["method"], &measures).into_iter().map(grid).collect()
}

/// A grid for each currency, with a row for each treaty in each of some `groups`.
pub fn treaties(view: &View, title: &str, groups: &[&str]) -> Vec<Grid> {
    let (keys, measures) = ([&["treaty"], groups].concat(), ["pays", "premium", "value"]);
    let grid = |(currency, totals): (String, Totals)| {
        let mut grid = Grid::new(in_currency(title, &currency), keys.len(), keys.iter().copied().chain(measures));
        let covered =
            totals.into_iter().filter(|(_, figures)| groups.is_empty() || figures.iter().any(|&figure| figure != 0.0));
        covered.for_each(|(key, figures)| _ = grid.amounts(key, figures));
        grid
    };
    view.by_currency(&keys, &measures).into_iter().map(grid).collect()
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

/// `None` without sources.
pub fn by_source(settings: &Settings, counted: &Counted) -> Option<Grid> {
    let headers = ["source", "currency"].into_iter().chain(Split::<u64>::NAMES).chain(["sum assured read"]);
    let mut grid = Grid::new("Control totals by source", 2, headers);
    for (source, (control, _)) in settings.portfolio.iter().zip(&counted.by_source) {
        let nothing = control.0.is_empty().then(|| (String::new(), Split::default()));
        for (currency, tally) in control.0.clone().into_iter().chain(nothing) {
            let labels =
                [source.name()?.into(), currency].into_iter().chain(tally.values().map(|own| count(own.rows as f64)));
            grid.amounts(labels, [tally.read.sum_assured.value()]);
        }
    }
    Some(grid)
}

/// The booked liability, beside the earlier date's and any that it replaces. `None` without a valuation date.
pub fn booked(books: &Books) -> Option<Grid> {
    let booked = books.booked.as_ref()?;
    let mut grid = Grid::new("Booked liability", 3, ["", "method", "currency", "amount", "change to now"]);
    for total in booked.totals() {
        grid.amounts(["now", &name_of(booked.method), total.currency()], [total.amount()]);
    }
    let earlier = books.previous.as_ref().map(|own| (format!("at {}", own.valuation_date), &own.booked));
    for (name, other) in earlier.into_iter().chain(books.replaced.as_ref().map(|own| ("replaced".into(), own))) {
        for [now, before] in booked.beside(other) {
            grid.amounts(
                [&name, &name_of(other.method), before.currency()],
                [before.amount(), now.amount() - before.amount()],
            );
        }
    }
    Some(grid)
}

/// `None` if every row was valued.
pub fn causes(causes: &Causes) -> Option<Grid> {
    let mut grid = Grid::new("Rows not valued", 3, ["status", "column", "cause", "rows"]);
    for ((status, column, cause), &rows) in &causes.0 {
        grid.row([name_of(status), column.clone(), cause.clone(), count(rows as f64)]);
    }
    (!grid.rows.is_empty()).then_some(grid)
}
