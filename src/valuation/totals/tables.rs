//! Turns a valuation's totals into the tables that have a row for each group.

use arrow_array::{Float64Array, Int32Array, RecordBatch};
use chrono::{Datelike, NaiveDate};

use super::by_kind::by_kind;
use super::distribution::distribution;
use super::exact_sum::ExactSum;
use super::groups::Groups;
use super::running::{CellSums, RunningTotals};
use super::series::{RUN_OFF_COUNTS, flow_width, run_off_parts, run_off_width};
use super::slots::{Slots, Total};
use crate::actuarial::floor::{ByPart, Floor, Part, Parts, Side};
use crate::actuarial::method::Method;
use crate::actuarial::payment::PaymentKind;
use crate::basis::calendar::{add_months, month_end};
use crate::basis::simulation::Statistics;
use crate::error::Result;
use crate::names::name_of;
use crate::pipeline::Settings;
use crate::pipeline::file::TableName;
use crate::valuation::table_builder::{TableBuilder, dates};

/// Every aggregate table that applies, whether or not it is to be written.
pub struct GroupTables {
    pub tables: Vec<(TableName, RecordBatch)>,
    /// With a valuation date: the run's own rows of `provisions`, before any is converted.
    pub by_kind: Option<RecordBatch>,
    /// The simulation's result for each currency.
    pub statistics: Vec<(String, Statistics)>,
    /// For each method, the rows whose own reserve is negative.
    pub negatives: Vec<u64>,
}

impl GroupTables {
    pub fn new(settings: &Settings, totals: RunningTotals) -> Result<Self> {
        let RunningTotals { slots, cells, sums, .. } = totals;
        let scenarios = slots.scenarios;
        let builder = Builder { settings, slots, groups: cells.into_groups(), sums };
        let mut tables = vec![(TableName::Liability, builder.liability(0..1))];
        let mut statistics = Vec::new();
        if let Some(date) = settings.valuation_date() {
            tables.extend(settings.writes(TableName::Runoff).then(|| (TableName::Runoff, builder.run_off(date))));
            tables.extend((scenarios > 1).then(|| (TableName::Sensitivities, builder.liability(1..scenarios))));
            tables.extend(
                settings.writes(TableName::Cashflows).then(|| (TableName::Cashflows, builder.cash_flows(date))),
            );
            tables.extend(settings.model.has_treaties().then(|| (TableName::Reinsurance, builder.reinsurance(date))));
        }
        if let Some(simulation) = &settings.simulation {
            let has_currency = builder.groups.columns.iter().any(|column| column.name == "currency");
            let paths = distribution(settings, simulation, &builder.sums.timelines, has_currency, &mut statistics)?;
            tables.push((TableName::Distribution, paths));
        }
        let by_kind = settings
            .clock
            .as_ref()
            .map(|_| by_kind(settings, &builder.slots, &builder.groups, &builder.sums.liability));
        Ok(Self { tables, by_kind, statistics, negatives: builder.sums.negatives })
    }

    pub fn table(&self, name: TableName) -> Option<&RecordBatch> {
        self.tables.iter().find(|(table, _)| *table == name).map(|(_, rows)| rows)
    }
}

struct Builder<'a> {
    settings: &'a Settings,
    slots: Slots,
    groups: Groups,
    sums: CellSums,
}

/// By group: the reserve after every floor, what those added, and what the unexpired risk adds to that.
struct Held {
    reserve: Vec<f64>,
    floor_added: Vec<f64>,
    risk_added: Vec<f64>,
}

impl Held {
    fn with_risk(&self) -> Vec<f64> {
        self.reserve.iter().zip(&self.risk_added).map(|(reserve, risk)| reserve + risk).collect()
    }
}

fn total(sums: impl Iterator<Item = ExactSum>) -> f64 {
    let mut total = ExactSum::default();
    sums.for_each(|sum| total.merge(sum));
    total.value()
}

impl Builder<'_> {
    fn method_names(&self) -> Vec<String> {
        self.settings.model.methods.iter().map(name_of).collect()
    }

    /// Each group's total of a figure that each cell has.
    fn by_group(&self, figure: impl Fn(usize) -> ExactSum) -> Vec<f64> {
        self.groups.members.iter().map(|cells| total(cells.iter().map(|&cell| figure(cell)))).collect()
    }

    /// With what is added for each product's total. `part` gives one of a cell's parts, if it is kept.
    fn held(&self, reserve: impl Fn(usize) -> ExactSum, part: impl Fn(usize, Part) -> Option<ExactSum>) -> Held {
        let (model, groups) = (&self.settings.model, self.groups.members.iter());
        if model.floor != Floor::Product && !model.tests_unexpired_risk() {
            let nothing = vec![0.0; groups.len()];
            return Held { reserve: self.by_group(reserve), floor_added: nothing.clone(), risk_added: nothing };
        }
        let parts = |cell: usize| Parts::each(|own| part(cell, own).map_or(0.0, ExactSum::value));
        let added = self.groups.additions(model.floor, |cell| reserve(cell).value(), parts);
        let sum = |figure: &dyn Fn(usize) -> f64| {
            groups.clone().map(|cells| cells.iter().map(|&cell| figure(cell)).sum()).collect()
        };
        Held {
            reserve: match model.floor {
                Floor::Product => sum(&|cell| reserve(cell).value() + added[cell].floor),
                _ => self.by_group(&reserve),
            },
            floor_added: sum(&|cell| added[cell].floor),
            risk_added: sum(&|cell| added[cell].risk),
        }
    }

    /// Each group's total in a scenario. `None` if the run keeps none such.
    fn totals(&self, scenario: usize, total: Total) -> Option<Vec<f64>> {
        Some(self.by_group(self.of_cell(self.slots.place(scenario, total)?)))
    }

    fn of_cell(&self, place: usize) -> impl Fn(usize) -> ExactSum {
        move |cell| self.sums.liability[cell * self.slots.width() + place]
    }

    fn side(&self, method: usize) -> Side {
        self.settings.model.methods[method].into()
    }

    /// With what a floor on the policy has added too.
    fn reserves(&self, scenario: usize, method: usize) -> Held {
        let place = self.slots.place(scenario, Total::Reserve(method)).expect("every method has a reserve");
        let parts = ByPart::each(|part| self.slots.place(scenario, Total::Part(self.side(method), part)));
        let held = self.held(self.of_cell(place), |cell, part| Some(self.of_cell(parts[part]?)(cell)));
        Held { floor_added: self.totals(scenario, Total::FloorAdded(method)).unwrap_or(held.floor_added), ..held }
    }

    /// A row for each group and treaty.
    fn reinsurance(&self, date: NaiveDate) -> RecordBatch {
        let names: Vec<&String> = self.settings.model.shared.treaties.iter().map(|treaty| &treaty.name).collect();
        let rows = 0..self.groups.members.len() * names.len();
        let [pays, premium] = [Total::Recovered, Total::PaidAway].map(|total: fn(usize) -> Total| {
            let by_treaty: Vec<_> =
                (0..names.len()).map(|treaty| self.totals(0, total(treaty)).unwrap_or_default()).collect();
            rows.clone().map(|row| by_treaty[row % names.len()][row / names.len()]).collect::<Vec<f64>>()
        });
        let value = pays.iter().zip(&premium).map(|(pays, premium)| pays - premium).collect();
        let mut table = TableBuilder::default();
        table.valuation_date(Some(date), rows.len());
        self.groups.add_columns(&mut table, &rows.clone().map(|row| (row / names.len()) as u32).collect::<Vec<_>>());
        table.coded("treaty", rows.map(|row| (row % names.len()) as i32).collect(), &names);
        table.doubles("pays", pays).doubles("premium", premium).doubles("value", value);
        table.finish()
    }

    /// The base scenario's table, or that of the sensitivities. It has a row for each group, method and scenario.
    fn liability(&self, scenarios: std::ops::Range<usize>) -> RecordBatch {
        let (model, methods, count) = (&self.settings.model, self.slots.methods, scenarios.len());
        let rows = 0..self.groups.members.len() * methods * count;
        let method_of = |row: usize| row / count % methods;
        // From each scenario's and method's figures by group.
        let column = |by_group: &dyn Fn(usize, usize) -> Option<Vec<f64>>| -> Option<Vec<f64>> {
            let parts = (0..methods * count).map(|part| by_group(scenarios.start + part % count, part / count));
            let parts = parts.collect::<Option<Vec<_>>>()?;
            Some(rows.clone().map(|row| parts[row % parts.len()][row / parts.len()]).collect())
        };
        let named = |total: Total| column(&|scenario, _| self.totals(scenario, total));
        let less = |from: &[f64], less: &[f64]| -> Vec<f64> {
            from.iter().zip(less).map(|(from, less)| from - less).collect()
        };
        let with_risk = |scenario: usize, method: usize| Some(self.reserves(scenario, method).with_risk());
        let reserves = column(&with_risk).unwrap_or_default();
        let added = column(&|scenario, method| Some(self.reserves(scenario, method).floor_added)).unwrap_or_default();

        let mut table = TableBuilder::default();
        table.valuation_date(self.settings.valuation_date(), rows.len());
        self.groups
            .add_columns(&mut table, &rows.clone().map(|row| (row / count / methods) as u32).collect::<Vec<_>>());
        table.coded("method", rows.clone().map(|row| method_of(row) as i32).collect(), &self.method_names());
        if scenarios.start > 0 {
            let names: Vec<&String> = self.settings.sensitivities.iter().map(|(name, _)| name).collect();
            table.coded("scenario", rows.clone().map(|row| (row % count) as i32).collect(), &names);
        }
        table.doubles("policies", named(Total::Policies).unwrap_or_default());
        table.doubles("sum_assured", named(Total::SumAssured).unwrap_or_default());
        table.doubles("net_premium", named(Total::NetPremium).unwrap_or_default());
        table.doubles("reserve", reserves.clone());
        if scenarios.start > 0 {
            table.doubles("change", less(&reserves, &column(&|_, method| with_risk(0, method)).unwrap_or_default()));
        }
        if let Some(best_estimates) = named(Total::BestEstimate) {
            let floored = column(&|scenario, method| Some(self.reserves(scenario, method).reserve)).unwrap_or_default();
            let shock = |row: usize| {
                (scenarios.start + row % count).checked_sub(1).map(|index| self.settings.sensitivities[index].1)
            };
            let has_margins: Vec<bool> = (0..count)
                .map(|row| model.gpv.iter().any(|set| set.has_margins(shock(row).unwrap_or_default())))
                .collect();
            let mut margins = less(&less(&floored, &added), &best_estimates);
            rows.clone().filter(|row| !has_margins[row % count]).for_each(|row| margins[row] = 0.0);
            for (name, figures) in [("best_estimate", best_estimates), ("margin", margins)] {
                let of_gpv = |row: usize| (model.methods[method_of(row)] == Method::Gpv).then_some(figures[row]);
                table.optional(name, rows.clone().map(of_gpv).collect::<Float64Array>());
            }
        }
        if model.floor != Floor::None {
            table.doubles("floor_added", added);
        }
        if model.tests_unexpired_risk() {
            let risks =
                column(&|scenario, method| Some(self.reserves(scenario, method).risk_added)).unwrap_or_default();
            table.doubles("unexpired_risk_added", risks);
        }
        if let Some(ceded) = column(&|scenario, method| self.totals(scenario, Total::Ceded(method))) {
            let retained = less(&reserves, &ceded);
            table.doubles("ceded", ceded).doubles("retained", retained);
        }
        for (name, part) in [("units", Part::Units), ("tabarru", Part::Tabarru)] {
            if let Some(parts) = column(&|scenario, method| self.totals(scenario, Total::Part(self.side(method), part)))
            {
                table.doubles(name, parts);
            }
        }
        table.finish()
    }

    /// How many periods each group's series has.
    fn periods(&self, series: &[Vec<ExactSum>], width: usize) -> Vec<usize> {
        let longest = |cells: &Vec<usize>| cells.iter().map(|&cell| series[cell].len() / width).max().unwrap_or(0);
        self.groups.members.iter().map(longest).collect()
    }

    fn run_off(&self, date: NaiveDate) -> RecordBatch {
        let model = &self.settings.model;
        let (methods, width, parts) = (&model.methods, run_off_width(model), run_off_parts(model));
        let years = self.periods(&self.sums.run_off, width);
        let (mut groups, mut calendar_years, mut method_codes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut policies, mut reserves) = (Vec::new(), Vec::new());
        for year in 0..years.iter().copied().max().unwrap_or(0) {
            let slot = |slot: usize| {
                move |cell: usize| self.sums.run_off[cell].get(year * width + slot).copied().unwrap_or_default()
            };
            let counts = [self.by_group(slot(0)), self.by_group(slot(1))];
            let of_method = |method: usize| {
                let first = RUN_OFF_COUNTS + methods.len() + self.side(method) as usize * parts.len();
                let part = |cell, part| Some(slot(first + parts.iter().position(|&kept| kept == part)?)(cell));
                self.held(slot(RUN_OFF_COUNTS + method), part).with_risk()
            };
            let by_method: Vec<Vec<f64>> = (0..methods.len()).map(of_method).collect();
            for group in (0..years.len()).filter(|&group| year < years[group]) {
                for (index, &method) in methods.iter().enumerate() {
                    groups.push(group as u32);
                    calendar_years.push(date.year() + year as i32);
                    method_codes.push(index as i32);
                    policies.push(counts[usize::from(method == Method::Gpv)][group]);
                    reserves.push(by_method[index][group]);
                }
            }
        }
        let mut table = TableBuilder::default();
        table.valuation_date(Some(date), groups.len()).required("valuation_year", Int32Array::from(calendar_years));
        self.groups.add_columns(&mut table, &groups);
        table.coded("method", method_codes, &self.method_names());
        table.doubles("policies", policies).doubles("reserve", reserves);
        table.finish()
    }

    fn cash_flows(&self, date: NaiveDate) -> RecordBatch {
        let width = flow_width(&self.settings.model);
        let (mut groups, mut months, mut columns) = (Vec::new(), Vec::new(), vec![Vec::new(); width]);
        for (group, count) in self.periods(&self.sums.cash_flows, width).into_iter().enumerate() {
            for month in 0..count {
                let series = self.groups.members[group].iter().map(|&cell| &self.sums.cash_flows[cell]);
                let figure = |slot| total(series.clone().filter_map(|own| own.get(month * width + slot).copied()));
                let figures: Vec<f64> = (0..width).map(figure).collect();
                // The valuation date's own month has a row only if something is still to be paid in it.
                if month > 0 || figures.iter().any(|&figure| figure != 0.0) {
                    groups.push(group as u32);
                    months.push(month_end(add_months(date, month as i32)));
                    columns.iter_mut().zip(figures).for_each(|(column, figure)| column.push(figure));
                }
            }
        }
        let mut table = TableBuilder::default();
        table.valuation_date(Some(date), groups.len()).optional("month", dates(months.into_iter().map(Some)));
        self.groups.add_columns(&mut table, &groups);
        let names = ["present_value"].into_iter().chain(PaymentKind::ALL.map(PaymentKind::column));
        let mut columns: Vec<_> = names.zip(columns).collect();
        // A program may read a CSV file's columns by their places, so the later kinds come after the present value.
        columns[..=PaymentKind::Survival as usize].rotate_left(1);
        for (name, column) in columns {
            table.doubles(name, column);
        }
        table.finish()
    }
}
