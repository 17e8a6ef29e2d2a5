//! Turns a valuation's totals into the tables that have a row for each group.

use arrow::array::{Float64Array, Int32Array, RecordBatch};
use chrono::{Datelike, NaiveDate};

use super::distribution::distribution;
use super::exact_sum::ExactSum;
use super::groups::Groups;
use super::running::{CellSums, RunningTotals};
use super::series::{FLOW_WIDTH, RUN_OFF_COUNTS};
use super::slots::{Slots, Total};
use crate::actuarial::method::Method;
use crate::actuarial::model::Floor;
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
        }
        if let Some(simulation) = &settings.simulation {
            let has_currency = builder.groups.columns.iter().any(|column| column.name == "currency");
            let paths = distribution(settings, simulation, &builder.sums.timelines, has_currency, &mut statistics)?;
            tables.push((TableName::Distribution, paths));
        }
        Ok(Self { tables, statistics, negatives: builder.sums.negatives })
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

    /// Each group's reserve after `floor: product`, and what that added.
    fn floored(&self, reserve: impl Fn(usize) -> ExactSum) -> (Vec<f64>, Vec<f64>) {
        if self.settings.model.floor != Floor::Product {
            return (self.by_group(reserve), vec![0.0; self.groups.members.len()]);
        }
        let added = self.groups.product_floor(|cell| reserve(cell).value());
        let of_group = |cells: &Vec<usize>| {
            let floored = cells.iter().map(|&cell| reserve(cell).value() + added[cell]);
            (floored.sum::<f64>(), cells.iter().map(|&cell| added[cell]).sum::<f64>())
        };
        self.groups.members.iter().map(of_group).unzip()
    }

    /// Each group's total in a scenario. `None` if the run keeps none such.
    fn totals(&self, scenario: usize, total: Total) -> Option<Vec<f64>> {
        Some(self.by_group(self.of_cell(self.slots.place(scenario, total)?)))
    }

    fn of_cell(&self, place: usize) -> impl Fn(usize) -> ExactSum {
        move |cell| self.sums.liability[cell * self.slots.width() + place]
    }

    /// Each group's reserve after every floor, and what they added.
    fn reserves(&self, scenario: usize, method: usize) -> (Vec<f64>, Vec<f64>) {
        let place = self.slots.place(scenario, Total::Reserve(method)).expect("every method has a reserve");
        let (reserves, added) = self.floored(self.of_cell(place));
        (reserves, self.totals(scenario, Total::FloorAdded(method)).unwrap_or(added))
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
        let with_risk = |scenario: usize, method: usize| {
            let mut reserves = self.reserves(scenario, method).0;
            let risks = self.totals(scenario, Total::RiskAdded).unwrap_or_default();
            reserves.iter_mut().zip(risks).for_each(|(reserve, risk)| *reserve += risk);
            Some(reserves)
        };
        let reserves = column(&with_risk).unwrap_or_default();
        let added = column(&|scenario, method| Some(self.reserves(scenario, method).1)).unwrap_or_default();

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
            let floored = column(&|scenario, method| Some(self.reserves(scenario, method).0)).unwrap_or_default();
            let has_margins = model.gpv.iter().any(|set| set.has_margins());
            let margins =
                if has_margins { less(&less(&floored, &added), &best_estimates) } else { vec![0.0; rows.len()] };
            for (name, figures) in [("best_estimate", best_estimates), ("margin", margins)] {
                let of_gpv = |row: usize| (model.methods[method_of(row)] == Method::Gpv).then_some(figures[row]);
                table.optional(name, rows.clone().map(of_gpv).collect::<Float64Array>());
            }
        }
        if model.floor != Floor::None {
            table.doubles("floor_added", added);
        }
        if let Some(risks) = named(Total::RiskAdded) {
            table.doubles("unexpired_risk_added", risks);
        }
        if let Some(ceded) = column(&|scenario, method| self.totals(scenario, Total::Ceded(method))) {
            let retained = less(&reserves, &ceded);
            table.doubles("ceded", ceded).doubles("retained", retained);
        }
        table.finish()
    }

    /// How many periods each group's series has.
    fn periods(&self, series: &[Vec<ExactSum>], width: usize) -> Vec<usize> {
        let longest = |cells: &Vec<usize>| cells.iter().map(|&cell| series[cell].len() / width).max().unwrap_or(0);
        self.groups.members.iter().map(longest).collect()
    }

    fn run_off(&self, date: NaiveDate) -> RecordBatch {
        let (methods, width) = (&self.settings.model.methods, RUN_OFF_COUNTS + self.slots.methods);
        let years = self.periods(&self.sums.run_off, width);
        let (mut groups, mut calendar_years, mut method_codes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut policies, mut reserves) = (Vec::new(), Vec::new());
        for year in 0..years.iter().copied().max().unwrap_or(0) {
            let slot = |slot: usize| {
                move |cell: usize| self.sums.run_off[cell].get(year * width + slot).copied().unwrap_or_default()
            };
            let counts = [self.by_group(slot(0)), self.by_group(slot(1))];
            let by_method: Vec<Vec<f64>> =
                (0..methods.len()).map(|method| self.floored(slot(RUN_OFF_COUNTS + method)).0).collect();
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
        let (mut groups, mut months, mut columns) = (Vec::new(), Vec::new(), vec![Vec::new(); FLOW_WIDTH]);
        for (group, count) in self.periods(&self.sums.cash_flows, FLOW_WIDTH).into_iter().enumerate() {
            for month in 0..count {
                let series = self.groups.members[group].iter().map(|&cell| &self.sums.cash_flows[cell]);
                let figure = |slot| total(series.clone().filter_map(|own| own.get(month * FLOW_WIDTH + slot).copied()));
                let figures: [f64; FLOW_WIDTH] = std::array::from_fn(figure);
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
        let names = PaymentKind::ALL.map(PaymentKind::column).into_iter().chain(["present_value"]);
        let mut columns: Vec<_> = names.zip(columns).collect();
        // A program may read a CSV file's columns by their places, so the later kinds come after the present value.
        columns[PaymentKind::Survival as usize..].rotate_right(1);
        for (name, column) in columns {
            table.doubles(name, column);
        }
        table.finish()
    }
}
