//! One thread's engine for products written as formulas.

use super::compiled::Compiled;
use crate::actuarial::cashflow::CashFlows;
use crate::actuarial::engine::{Engine, Figures, Refused, Rolled, RunOff, Standing};
use crate::actuarial::method::Method;
use crate::actuarial::plain::Plain;
use crate::basis::calendar::Position;
use crate::fast::plans::pricer::Scenario;
use crate::fast::trail::Trail;
use crate::product::policy::Policy;
use crate::product::sheet::Sheet;

/// Leaves to the plain engine each policy that it has no answer for.
pub struct Designs<'a> {
    pub compiled: Compiled<'a>,
    plain: Plain<'a>,
    trail: Trail,
}

impl<'a> Designs<'a> {
    /// The unshocked scenario comes first.
    pub fn new(scenarios: &'a [Scenario<'a>], plain: Plain<'a>) -> Self {
        Self { compiled: Compiled::new(scenarios), plain, trail: Trail::default() }
    }
}

impl Engine for Designs<'_> {
    fn value(&mut self, policies: &[Policy], positions: &[Position], figures: &mut Figures) -> Vec<Refused> {
        let refused = |(index, policy)| {
            let (position, rows) = (positions.get(index).copied(), figures.rows());
            if self.compiled.append(policy, position, figures).is_some() {
                return None;
            }
            figures.truncate(rows);
            Some((index, self.plain.append_all(policy, position, figures).err()?))
        };
        policies.iter().enumerate().filter_map(refused).collect()
    }

    fn standings(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        at: Position,
        origin: Position,
        standings: &mut Vec<Standing>,
    ) -> Option<()> {
        self.compiled
            .standings(policy, methods, [at, origin], standings)
            .or_else(|| self.plain.standings(policy, methods, at, origin, standings))
    }

    fn show_sheet(&mut self, policy: &Policy, to: &mut dyn FnMut(&Sheet)) {
        match self.compiled.sheet(policy) {
            Some(sheet) => to(sheet),
            None => self.plain.show_sheet(policy, to),
        }
    }

    fn terminal_reserves(&mut self, policy: &Policy, columns: &mut [Vec<f64>]) -> usize {
        self.compiled
            .terminal_reserves(policy, columns)
            .unwrap_or_else(|| self.plain.terminal_reserves(policy, columns))
    }

    fn forecast(
        &mut self,
        policy: &Policy,
        now: Position,
        mut run_off: Option<&mut RunOff>,
        mut flows: Option<&mut CashFlows>,
    ) {
        if self.compiled.forecast(policy, now, &mut self.trail, run_off.as_deref_mut(), flows.as_deref_mut()).is_none()
        {
            self.plain.forecast(policy, now, run_off, flows);
        }
    }

    fn rolls(
        &mut self,
        policy: &Policy,
        methods: &[Method],
        from: Position,
        to: Position,
        rolls: &mut Vec<Rolled>,
    ) -> Option<bool> {
        self.compiled
            .rolls(policy, methods, [from, to], rolls)
            .or_else(|| self.plain.rolls(policy, methods, from, to, rolls))
    }
}
