//! What a valuation gives. Every amount here is the total for all the policies that a row stands for.

use super::model::{Floor, Model};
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
    /// Under `floor: surrender_value`.
    pub surrender_values: Vec<f64>,
    /// If the model has short-term cover: each row's part of what the unexpired risk adds to the liability.
    pub risk_added: Vec<f64>,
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

    /// Puts the rows in this order.
    pub fn reorder(&mut self, order: &[usize]) {
        // Every field is named, so that a new one cannot be left in the old order.
        let Self {
            sum_assured,
            net_premium,
            gross_premium,
            reserves,
            best_estimate,
            surrender_values,
            risk_added,
            shocked,
            terminal,
        } = self;
        let columns = [sum_assured, net_premium, gross_premium, best_estimate, surrender_values, risk_added];
        for column in columns.into_iter().chain(reserves).filter(|column| !column.is_empty()) {
            *column = order.iter().map(|&row| column[row]).collect();
        }
        let mut places = Vec::new();
        for Shocked { figures, past, refused } in shocked {
            figures.reorder(order);
            if places.is_empty() && past.len() + refused.len() > 0 {
                places.resize(order.len(), 0);
                order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
            }
            past.iter_mut().chain(refused.iter_mut().map(|(row, _)| row)).for_each(|row| *row = places[*row]);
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

    /// One method's reserves, after any floor on the policy.
    pub fn floored(&self, floor: Floor, method: usize) -> Vec<f64> {
        floor.raise_all(self.reserves[method].clone(), &self.surrender_values)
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
}

impl RunOff {
    pub fn clear(&mut self, model: &Model) {
        self.reserves.resize(model.methods.len(), Vec::new());
        self.columns().for_each(Vec::clear);
    }

    pub fn columns(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        [&mut self.policies, &mut self.policies_under_gpv].into_iter().chain(&mut self.reserves)
    }
}

/// A row's reserve under one method at one date, before any floor.
#[derive(Clone, Copy, Debug, Default)]
pub struct DatedReserve {
    /// With `interim: exact`, which is what rolls forward.
    pub exact: f64,
    /// With the run's own `interim`.
    pub stated: f64,
    /// As in [`Figures`].
    pub surrender_value: f64,
    pub risk_added: f64,
}

/// One method's reserve at the start of a period, and its roll.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rolled {
    pub opening: DatedReserve,
    pub roll: Roll,
    /// At the end, or what is paid if the cover ends sooner.
    pub reserve: f64,
}
