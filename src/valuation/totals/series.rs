//! The totals that run into the future: the run-off by year, and cash flows by month.

use super::by_lane::{ByLane, Target, add_column};
use super::period_sums::PeriodSums;
use super::running::{CellSums, check_size};
use super::timeline::{MOST_EARLY, timeline};
use crate::actuarial::cash_flows::CashFlows;
use crate::actuarial::figures::RunOff;
use crate::actuarial::floor::{Floor, Part};
use crate::actuarial::model::Model;
use crate::actuarial::payment::PaymentKind;
use crate::basis::calendar::Position;
use crate::error::Result;
use crate::input::labels::Labels;
use crate::number::{Lanes, Number, wide};

/// A run-off year holds the policies expected in force without lapses, the same under `gpv`, each reserve, and then the
/// [parts](run_off_parts) on each side.
pub const RUN_OFF_COUNTS: usize = 2;

/// Those that a product's total is tested on.
pub fn run_off_parts(model: &Model) -> Vec<Part> {
    let is_tested = |part: &Part| model.floor == Floor::Product || !matches!(part, Part::Units | Part::Tabarru);
    model.summed_parts().into_iter().filter(is_tested).collect()
}

pub fn run_off_width(model: &Model) -> usize {
    RUN_OFF_COUNTS + model.methods.len() + 2 * run_off_parts(model).len()
}

/// A cash flow month holds the present value, and then each kind of payment that is shown.
pub fn flow_width(model: &Model) -> usize {
    1 + PaymentKind::shown(model.has_funds()).len()
}

#[derive(Clone, Copy, Debug)]
pub struct WantedSeries {
    pub run_off: bool,
    pub cash_flows: bool,
    pub timeline: bool,
}

impl WantedSeries {
    pub fn any(self) -> bool {
        self.run_off || self.cash_flows || self.timeline
    }
}

/// Where a row's series go.
#[derive(Clone, Copy)]
pub struct SeriesRow {
    /// Its place in the batch.
    pub row: u32,
    pub cell: u32,
    pub currency: u32,
    /// Whether its current month began in the calendar month before the valuation date's.
    pub began_last_month: bool,
}

/// One batch's series, laid out as in [`CellSums`].
pub struct Series {
    pub wanted: WantedSeries,
    /// Those that are about to be valued, in their order. A cell may yet lose all its rows.
    rows: Vec<SeriesRow>,
    run_offs: Vec<PeriodSums>,
    run_off_parts: Vec<Part>,
    cash_flows: Vec<PeriodSums>,
    /// By currency: its name and whether a valued row has it, and its sums.
    currencies: Vec<(String, bool)>,
    timelines: Vec<PeriodSums>,
    size: usize,
    by_lane: Box<ByLane>,
}

impl Series {
    pub fn new(
        wanted: WantedSeries,
        model: &Model,
        rows: Vec<SeriesRow>,
        cells: usize,
        currencies: Option<&Labels>,
    ) -> Self {
        let by_cell = |is_wanted: bool, width| vec![PeriodSums::new(width); if is_wanted { cells } else { 0 }];
        let currencies = currencies.map_or(vec![String::new()], |labels| labels.names.clone());
        Self {
            wanted,
            rows,
            run_offs: by_cell(wanted.run_off, run_off_width(model)),
            run_off_parts: run_off_parts(model),
            cash_flows: by_cell(wanted.cash_flows, flow_width(model)),
            timelines: vec![PeriodSums::new(1); currencies.len()],
            currencies: currencies.into_iter().map(|currency| (currency, false)).collect(),
            size: 0,
            by_lane: Box::default(),
        }
    }

    /// Its sums have some room to spare. Once they are surely past the limit on totals, nothing more is added.
    fn has_room(&self) -> Result<()> {
        check_size(self.size / 2)
    }

    pub fn add_run_off(&mut self, place: usize, run_off: &RunOff) {
        if self.has_room().is_err() {
            return;
        }
        let sums = &mut self.run_offs[self.rows[place].cell as usize];
        sums.keep_at_least(run_off.policies.len().max(run_off.policies_under_gpv.len()));
        wide!(Lanes, {
            for (figure, column) in run_off.columns(&self.run_off_parts).enumerate() {
                self.size += sums.add(figure, 0, column);
            }
        });
    }

    /// Flows that are not `simulated` count at their present value on every path.
    pub fn add_cash_flows<N: Number>(&mut self, flows: &CashFlows<N>, lanes: &[FlowLane], are_simulated: bool) {
        if self.has_room().is_err() {
            return;
        }
        let rows: Vec<SeriesRow> = lanes.iter().map(|own| self.rows[own.place]).collect();
        if self.wanted.cash_flows {
            // What is still to be paid for a month that began earlier falls into the valuation date's own.
            let target = |(own, row): (&FlowLane, &SeriesRow)| Target {
                lane: own.lane,
                sums: row.cell as usize,
                earliest: own.now.months as usize,
                first_period: own.now.months as usize + usize::from(row.began_last_month),
            };
            let targets: Vec<Target> = lanes.iter().zip(&rows).map(target).collect();
            let columns = flows.by_kind.iter().map(|(kind, column)| (1 + kind.shown_as() as usize, column));
            for (figure, column) in columns.chain([(0, &flows.present_value)]).filter(|(_, column)| !column.is_empty())
            {
                self.size += add_column(&mut self.cash_flows, figure, column, &targets, &mut self.by_lane);
            }
        }
        if self.wanted.timeline {
            let target = |(own, row): (&FlowLane, &SeriesRow)| {
                let earliest = own.now.months as usize;
                Target { lane: own.lane, sums: row.currency as usize, earliest, first_period: earliest + MOST_EARLY }
            };
            let targets: Vec<Target> = lanes.iter().zip(&rows).map(target).collect();
            targets.iter().for_each(|target| self.currencies[target.sums].1 = true);
            let mut fraction = N::ZERO;
            lanes.iter().for_each(|own| fraction.lanes_mut()[own.lane] = own.now.fraction);
            if are_simulated {
                self.size +=
                    add_column(&mut self.timelines, 0, &timeline(flows, fraction), &targets, &mut self.by_lane);
            }
            for target in targets.iter().filter(|_| !are_simulated) {
                let values = flows.present_value.view().rows.iter().map(|row| row.lane(target.lane));
                self.size += self.timelines[target.sums].add(0, 0, &[values.sum::<f64>()]);
            }
        }
    }

    /// The `rows` that have been valued are in these `cells`.
    pub fn finish(self, rows: &[u32], cells: &[u32], sums: &mut CellSums) -> Result<()> {
        self.has_room()?;
        let mut earlier = vec![0; cells.iter().max().map_or(0, |&last| last as usize + 1)];
        let mut valued = rows.iter().zip(cells).peekable();
        for own in &self.rows {
            if let Some((_, &cell)) = valued.next_if(|(row, _)| **row == own.row) {
                earlier[cell as usize] = own.cell as usize;
            }
        }
        let by_cell = |mut series: Vec<PeriodSums>| {
            let sums =
                earlier.iter().filter_map(|&cell| Some(std::mem::replace(series.get_mut(cell)?, PeriodSums::new(0))));
            sums.map(PeriodSums::into_rows).collect()
        };
        (sums.run_off, sums.cash_flows) = (by_cell(self.run_offs), by_cell(self.cash_flows));
        let timelines = self.currencies.into_iter().zip(self.timelines).filter(|((_, is_used), _)| *is_used);
        sums.timelines = timelines.map(|((currency, _), sums)| (currency, sums.into_rows())).collect();
        Ok(())
    }
}

/// A lane that has been valued, its policy's place, and where that stands.
#[derive(Clone, Copy)]
pub struct FlowLane {
    pub lane: usize,
    pub place: usize,
    pub now: Position,
}
