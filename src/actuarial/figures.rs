//! What a valuation gives. Every amount here is the total for all the policies that a row stands for.

use std::borrow::Cow;

use strum::VariantArray;

use super::floor::{ByPart, Part, Parts, Side};
use super::model::Model;
use super::roll::Roll;
use super::unvalued::Unvalued;

/// A policy's place among some others, and why it has no reserve.
pub type Refused = (usize, Unvalued);

/// A column for each figure of many rows, before any floor. One that does not apply is empty.
#[derive(Debug, Default)]
pub struct Figures {
    pub sum_assured: Vec<f64>,
    pub net_premium: Vec<f64>,
    pub gross_premium: Vec<f64>,
    /// In the order of the model's methods.
    pub reserves: Vec<Vec<f64>>,
    pub best_estimate: Vec<f64>,
    /// By [`Side`].
    parts: [ByPart<Vec<f64>>; 2],
    /// The value of all the treaties. Outside the sensitivities: also of what each pays, and of its premium.
    pub reinsured: Vec<f64>,
    pub treaties: Vec<[Vec<f64>; 2]>,
    /// The same rows under each sensitivity, which have no gross premium.
    pub shocked: Vec<Shocked>,
    /// If they are wanted.
    pub terminal: Option<TerminalReserves>,
}

#[derive(Debug, Default)]
pub struct Shocked {
    pub figures: Figures,
    /// The rows of which the shock leaves nobody alive by the valuation date. Their net premium reserve is the death
    /// benefit.
    pub past: Vec<usize>,
    /// The rows that have no value under the shock. If there is one, the figures are of no use.
    pub refused: Vec<Refused>,
}

/// The reserves at issue and at each anniversary, after any floor on the policy.
#[derive(Debug, Default)]
pub struct TerminalReserves {
    /// How many each row has.
    pub years: Vec<u32>,
    /// For each net premium method, one row's after another's.
    pub columns: Vec<Vec<f64>>,
}

impl Figures {
    /// Empty, with room for `rows`.
    pub fn new(model: &Model, rows: usize, sensitivities: usize, with_terminal: bool) -> Self {
        const USUAL_YEARS: usize = 48;
        let column = || Vec::with_capacity(rows);
        let terminal = || {
            let columns = model.net_methods().map(|_| Vec::with_capacity(USUAL_YEARS * rows)).collect();
            TerminalReserves { years: Vec::with_capacity(rows), columns }
        };
        let shocked = |_| Shocked { figures: Self::new(model, rows, 0, false), ..Shocked::default() };
        Self {
            sum_assured: column(),
            net_premium: column(),
            reserves: model.methods.iter().map(|_| column()).collect(),
            shocked: (0..sensitivities).map(shocked).collect(),
            terminal: with_terminal.then(terminal),
            ..Self::default()
        }
    }

    pub fn rows(&self) -> usize {
        self.sum_assured.len()
    }

    /// 0 is the base, and each sensitivity follows.
    pub fn of_scenario(&mut self, scenario: usize) -> &mut Self {
        if scenario == 0 { self } else { &mut self.shocked[scenario - 1].figures }
    }

    /// Puts the rows in this order, and drops any other.
    pub fn reorder(&mut self, order: &[usize]) {
        // Every field is named, so that a new one cannot be left in the old order.
        let Self {
            sum_assured,
            net_premium,
            gross_premium,
            reserves,
            best_estimate,
            parts,
            reinsured,
            treaties,
            shocked,
            terminal,
        } = self;
        let rows = sum_assured.len();
        let columns = [sum_assured, net_premium, gross_premium, best_estimate, reinsured].into_iter().chain(reserves);
        let parts = parts.iter_mut().flat_map(|parts| &mut parts.0);
        for column in columns.chain(parts).chain(treaties.iter_mut().flatten()).filter(|column| !column.is_empty()) {
            *column = order.iter().map(|&row| column[row]).collect();
        }
        let mut places = Vec::new();
        for Shocked { figures, past, refused } in shocked {
            figures.reorder(order);
            if places.is_empty() && past.len() + refused.len() > 0 {
                places.resize(rows, usize::MAX);
                order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
            }
            past.iter_mut().chain(refused.iter_mut().map(|(row, _)| row)).for_each(|row| *row = places[*row]);
            past.retain(|&row| row != usize::MAX);
            refused.retain(|(row, _)| *row != usize::MAX);
            past.sort_unstable();
            refused.sort_by_key(|(row, _)| *row);
        }
        if let Some(TerminalReserves { years, columns }) = terminal {
            let starts: Vec<usize> =
                years.iter().scan(0, |end, &count| Some(std::mem::replace(end, *end + count as usize))).collect();
            let mut ordered = Vec::with_capacity(columns.first().map_or(0, Vec::len));
            for column in columns {
                ordered.clear();
                order.iter().for_each(|&row| ordered.extend_from_slice(&column[starts[row]..][..years[row] as usize]));
                std::mem::swap(column, &mut ordered);
            }
            *years = order.iter().map(|&row| years[row]).collect();
        }
    }

    /// The rows before it that have none have 0.
    pub fn put_parts(&mut self, side: Side, row: usize, parts: &Parts) {
        self.parts[side as usize].0.iter_mut().zip(parts.0).for_each(|(column, part)| put(column, row, part));
    }

    /// Gives every row each figure that the model has.
    pub fn fill_gaps(&mut self, model: &Model, with_treaties: bool) {
        let (rows, summed) = (self.rows(), model.summed_parts());
        for (parts, &part) in self.parts.iter_mut().flat_map(|parts| parts.0.iter_mut().zip(Part::VARIANTS)) {
            parts.resize(if parts.is_empty() && !summed.contains(&part) { 0 } else { rows }, 0.0);
        }
        self.treaties.resize(if with_treaties { model.shared.treaties.len() } else { 0 }, Default::default());
        let reinsured = model.has_treaties().then_some(&mut self.reinsured);
        self.treaties.iter_mut().flatten().chain(reinsured).for_each(|column| column.resize(rows, 0.0));
    }

    pub fn part(&self, side: Side, part: Part) -> &[f64] {
        &self.parts[side as usize][part]
    }

    pub fn parts(&self, side: Side, row: usize) -> Parts {
        Parts::each(|part| self.part(side, part).get(row).copied().unwrap_or(0.0))
    }

    /// One method's reserves, after any floor on the policy.
    pub fn floored(&self, model: &Model, method: usize) -> Cow<'_, [f64]> {
        let (reserves, side) = (&self.reserves[method], model.methods[method].into());
        let raised = |(row, &reserve): (usize, &f64)| model.floor.raise(reserve, &self.parts(side, row));
        if model.floor.is_on_policies() { reserves.iter().enumerate().map(raised).collect() } else { reserves.into() }
    }
}

/// For a column in which most rows may be 0.
pub fn put(column: &mut Vec<f64>, row: usize, figure: f64) {
    if figure != 0.0 {
        column.resize(row, 0.0);
        column.push(figure);
    }
}

/// One row's run-off, by years from the valuation date.
#[derive(Clone, Debug, Default)]
pub struct RunOff {
    /// The policies expected in force without lapses, and the same under `gpv`.
    pub policies: Vec<f64>,
    pub policies_under_gpv: Vec<f64>,
    /// For each of the model's methods: the reserve that is expected, after any floor on the policy.
    pub reserves: Vec<Vec<f64>>,
    /// By [`Side`]: the parts of that, before any floor.
    pub parts: [ByPart<Vec<f64>>; 2],
}

impl RunOff {
    pub fn clear(&mut self, model: &Model) {
        self.reserves.resize(model.methods.len(), Vec::new());
        let parts = self.parts.iter_mut().flat_map(|parts| &mut parts.0);
        let columns = [&mut self.policies, &mut self.policies_under_gpv].into_iter().chain(&mut self.reserves);
        columns.chain(parts).for_each(Vec::clear);
    }

    pub fn push_parts(&mut self, side: Side, year: usize, parts: &Parts) {
        self.parts[side as usize].0.iter_mut().zip(parts.0).for_each(|(column, part)| put(column, year, part));
    }

    /// Makes every method's that of `gpv`, which has this place among them.
    pub fn hold_gpv_under_every_method(&mut self, gpv: usize) {
        let reserves = self.reserves[gpv].clone();
        self.reserves.fill(reserves);
        self.policies.clone_from(&self.policies_under_gpv);
        self.parts[Side::Net as usize] = self.parts[Side::Gpv as usize].clone();
    }

    /// The two counts, each method's reserve, and then some parts on each side.
    pub fn columns<'r>(&'r self, parts: &'r [Part]) -> impl Iterator<Item = &'r Vec<f64>> {
        let parts = self.parts.iter().flat_map(move |side| parts.iter().map(|&part| &side[part]));
        [&self.policies, &self.policies_under_gpv].into_iter().chain(&self.reserves).chain(parts)
    }
}

/// A row's reserve under one method at one date, before any floor.
#[derive(Clone, Copy, Debug, Default)]
pub struct DatedReserve {
    /// With `interim: exact`, which is what rolls forward.
    pub exact: f64,
    /// With the run's own `interim`.
    pub stated: f64,
    pub parts: Parts,
}

impl DatedReserve {
    fn times(self, count: f64) -> Self {
        Self { exact: count * self.exact, stated: count * self.stated, parts: self.parts.times(count) }
    }
}

/// One method's reserve at the start of a period, and its roll.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rolled {
    pub opening: DatedReserve,
    pub roll: Roll,
    /// At the end, or what is paid if the cover ends sooner.
    pub reserve: f64,
    /// The same with its parts. `None` if the cover, or the sheet that was walked, ends sooner.
    pub reached: Option<DatedReserve>,
}

impl Rolled {
    pub fn times(&self, count: f64) -> Self {
        let (opening, reached) = (self.opening.times(count), self.reached.map(|own| own.times(count)));
        Self { opening, roll: self.roll.times(count), reserve: count * self.reserve, reached }
    }
}
