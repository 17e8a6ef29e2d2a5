//! The simulation: the liability on each random path of the short rate.

use std::collections::BTreeMap;

use arrow_array::{Int32Array, RecordBatch};

use super::exact_sum::ExactSum;
use crate::basis::simulation::{Simulation, Statistics};
use crate::error::Result;
use crate::parallel::in_order;
use crate::pipeline::Settings;
use crate::valuation::table_builder::TableBuilder;

/// Discounts each currency's total cash flows along each path.
pub fn distribution(
    settings: &Settings,
    simulation: &Simulation,
    timelines: &BTreeMap<String, Vec<ExactSum>>,
    has_currency: bool,
    statistics: &mut Vec<(String, Statistics)>,
) -> Result<RecordBatch> {
    const PATHS_AT_A_TIME: u32 = 256;
    let mut liabilities = Vec::new();
    for (currency, timeline) in timelines {
        let (flows, first): (Vec<f64>, _) = (timeline.iter().map(|sum| sum.value()).collect(), liabilities.len());
        let value = |path: u32| {
            let discounted = flows.iter().zip(simulation.discount_factors(path));
            discounted.fold(0.0, |total, (flow, discount)| total + flow * discount)
        };
        let worker =
            || |start: u32| Ok((start..simulation.paths.min(start + PATHS_AT_A_TIME)).map(value).collect::<Vec<f64>>());
        let starts = (0..simulation.paths).step_by(PATHS_AT_A_TIME as usize);
        in_order(settings.threads, starts.map(Ok), worker, |values| {
            liabilities.extend(values);
            Ok(())
        })?;
        let summary = Statistics::of(&liabilities[first..]);
        if !summary.standard_error.is_finite() {
            let problem = "some paths have no finite value. Lower the volatility, or raise the speed";
            return Err(settings.root.at("simulation").error(problem));
        }
        statistics.push((currency.clone(), summary));
    }
    let (paths, rows) = (simulation.paths as i32, 0..liabilities.len() as i32);
    let mut table = TableBuilder::default();
    table.required("path", Int32Array::from_iter_values(rows.clone().map(|row| row % paths + 1)));
    if has_currency {
        table.coded("currency", rows.map(|row| row / paths).collect(), &timelines.keys().collect::<Vec<_>>());
    }
    table.doubles("liability", liabilities);
    Ok(table.finish())
}
