//! A movement, laid out as a waterfall for each method.

use super::grid::{Grid, amount, count, in_currency};
use super::statement::Front;
use super::view::Totals;

/// One method's steps over the whole portfolio, in one currency.
pub struct Waterfall {
    pub currency: String,
    pub method: String,
    /// Each step's policies and amount.
    pub steps: Totals,
}

impl Waterfall {
    pub fn grid(&self) -> Grid {
        let mut grid = Grid::new(in_currency(&self.method, &self.currency), 1, ["step", "policies", "amount"]);
        for (step, figures) in &self.steps {
            let policies = if figures[0] == 0.0 { String::new() } else { count(figures[0]) };
            grid.row([step.concat(), policies, amount(figures[1])]);
        }
        grid
    }
}

pub struct Movement {
    pub title: String,
    pub front: Front,
    pub waterfalls: Vec<Waterfall>,
    pub warnings: Vec<String>,
}
