//! What a valuation asks of the mathematics. `plain.rs` answers for every policy, and `fast/` for those that it covers.
//!
//! Every amount here is the total for all the policies that a row stands for.

use super::cashflow::CashFlows;
use super::method::Method;
use super::model::{Floor, Model};
use super::rollforward::Roll;
use super::unvalued::Unvalued;
use crate::basis::calendar::Position;
use crate::product::policy::Policy;
use crate::product::sheet::Sheet;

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
    /// The same rows under each sensitivity.
    pub shocked: Vec<Shocked>,
    /// Whether [`Engine::forecast_row`] will be asked for every row. An engine may then leave `gpv` as NaN until that.
    pub awaits_forecast: bool,
}

#[derive(Debug, Default)]
pub struct Shocked {
    pub figures: Figures,
    /// The rows of which the shock leaves nobody alive by the valuation date. Their net premium reserve is the death
    /// benefit.
    pub past: Vec<usize>,
    /// The first row that has no value under the shock. The figures are then of no use.
    pub refused: Option<Refused>,
}

impl Figures {
    pub fn new(model: &Model, rows: usize) -> Self {
        let column = || Vec::with_capacity(rows);
        let reserves = model.methods.iter().map(|_| column()).collect();
        Self { sum_assured: column(), net_premium: column(), reserves, ..Self::default() }
    }

    pub fn with_sensitivities(model: &Model, rows: usize, sensitivities: usize) -> Self {
        let shocked = (0..sensitivities).map(|_| Shocked { figures: Self::new(model, rows), ..Shocked::default() });
        Self { shocked: shocked.collect(), ..Self::new(model, rows) }
    }

    /// Drops what comes after the first `rows`.
    pub fn truncate(&mut self, rows: usize) {
        let Self {
            sum_assured,
            net_premium,
            gross_premium,
            reserves,
            best_estimate,
            surrender_values,
            risk_added,
            shocked,
            ..
        } = self;
        let columns = [sum_assured, net_premium, gross_premium, best_estimate, surrender_values, risk_added];
        columns.into_iter().chain(reserves).for_each(|column| column.truncate(rows));
        shocked.iter_mut().for_each(|shocked| shocked.figures.truncate(rows));
    }

    pub fn rows(&self) -> usize {
        self.sum_assured.len()
    }

    /// One method's reserves, after any floor on the policy.
    pub fn floored(&self, floor: Floor, method: usize) -> Vec<f64> {
        let surrender_values = self.surrender_values.iter().chain(std::iter::repeat(&0.0));
        self.reserves[method]
            .iter()
            .zip(surrender_values)
            .map(|(&reserve, &value)| floor.raise(reserve, value))
            .collect()
    }
}

/// One row's run-off, by years from the valuation date.
#[derive(Debug, Default)]
pub struct RunOff {
    /// The policies expected in force without lapses, and the same under `gpv`.
    pub policies: Vec<f64>,
    pub policies_under_gpv: Vec<f64>,
    /// For each of the model's methods: the reserve that is expected, after any floor on the policy.
    pub reserves: Vec<Vec<f64>>,
}

impl RunOff {
    pub fn columns(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        [&mut self.policies, &mut self.policies_under_gpv].into_iter().chain(&mut self.reserves)
    }
}

/// A row's reserve under one method, before any floor.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    /// With `interim: exact`, which is what rolls forward.
    pub exact: f64,
    /// With the run's own `interim`.
    pub stated: f64,
    /// As in [`Figures`].
    pub surrender_value: f64,
    pub risk_added: f64,
}

/// One method's reserve at the start of a period, its roll, and the reserve that it reaches, or what is paid if the cover ends sooner.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rolled {
    pub opening: Standing,
    pub roll: Roll,
    pub reserve: f64,
}

/// A policy's place among those that were handed over, and why it has no reserve.
pub type Refused = (usize, Unvalued);

/// `positions` is empty without a valuation date. `terminal_reserves` and `forecast` are for policies that have been valued.
pub trait Engine {
    /// Appends the figures of the policies that can be valued on the unshocked basis, also under each
    /// sensitivity. Returns the other policies.
    fn value(&mut self, policies: &[Policy], positions: &[Position], figures: &mut Figures) -> Vec<Refused>;

    /// Each method's reserve at `at`, with the time of `gpv` counted from `origin`. `None` if the policy has none then.
    fn standings(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        at: Position,
        origin: Position,
        standings: &mut Vec<Standing>,
    ) -> Option<()>;

    /// Appends the reserve at issue and at each anniversary, after any floor on the policy, to each net method's column.
    /// Returns how many there are.
    fn terminal_reserves(&mut self, policy: &Policy, columns: &mut [Vec<f64>]) -> usize;

    /// Shows the sheet of a product that is written as formulas.
    fn show_sheet(&mut self, _policy: &Policy, _to: &mut dyn FnMut(&Sheet)) {}

    /// Appends to whichever of the two is asked for.
    fn forecast(&mut self, policy: &Policy, now: Position, run_off: Option<&mut RunOff>, flows: Option<&mut CashFlows>);

    /// The same for a row of `figures`, which it completes.
    fn forecast_row(
        &mut self,
        policy: &Policy,
        now: Position,
        run_off: Option<&mut RunOff>,
        flows: Option<&mut CashFlows>,
        _row: usize,
        _figures: &mut Figures,
    ) {
        self.forecast(policy, now, run_off, flows);
    }

    /// Fills in each method's roll from `from` to `to`. Returns whether the cover ends before that.
    fn rolls(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        from: Position,
        to: Position,
        rolls: &mut Vec<Rolled>,
    ) -> Option<bool>;
}
