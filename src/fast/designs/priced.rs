//! One policy with its premium found, and the terms that it gives to `gpv`.

use super::contract::{Contract, NetBasis};
use super::sheets::{DesignTerms, Sheets};
use crate::actuarial::engine::Standing;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::basis::by_year;
use crate::basis::calendar::Position;
use crate::fast::gpv::projector::Projector;
use crate::fast::lanes::wide;
use crate::product::policy::Policy;
use crate::product::sheet::ACTIVE;

pub struct Priced<'p, 'a> {
    pub policy: &'p Policy,
    pub sheets: &'p mut Sheets<'a>,
    pub base: &'p NetBasis<'a>,
    pub sensitivities: &'p mut [NetBasis<'a>],
    pub projector: &'p mut Projector<'a>,
    pub assumed_surrenders: &'p mut Vec<f64>,
}

impl<'a> Priced<'_, 'a> {
    pub fn contract(&self) -> Contract<'_> {
        self.base.contract(self.policy, &self.sheets.own)
    }

    /// What the product itself pays on a lapse in a month, for all the row's policies.
    pub fn surrender_value(&self, state: usize, month: usize) -> f64 {
        self.policy.count * self.contract().product.own_surrender_value(&self.sheets.own, state, month)
    }

    pub fn for_gpv(&mut self, model: &Model, first: Position) -> (&mut Projector<'a>, DesignTerms<'_, 'a>) {
        let (contract, values) = (self.base.contract(self.policy, &self.sheets.own), &mut *self.assumed_surrenders);
        let assumed = model.assumptions(self.policy).and_then(|assumptions| assumptions.surrender_value.as_ref());
        values.clear();
        if let Some(assumed) = assumed.filter(|_| self.sheets.own.states[ACTIVE].surrender.is_none()) {
            let rows = self.sheets.own.span.rows;
            let reserves = contract.reserves(assumed.method, rows);
            values.resize(rows, 0.0);
            wide(
                #[inline(always)]
                || {
                    for (month, value) in values.iter_mut().enumerate().skip((first.months as usize).min(rows - 1)) {
                        *value = by_year(&assumed.share, month / 12) * reserves.at_month(ACTIVE, month + 1).max(0.0);
                    }
                },
            );
        }
        (
            self.projector,
            DesignTerms { policy: self.policy, sheets: self.sheets, assumed_surrenders: self.assumed_surrenders },
        )
    }

    /// Without `gpv`, the answer is of no use.
    pub fn on_gpv<T: Default>(
        &mut self,
        model: &Model,
        first: Position,
        ask: impl FnOnce(&mut Projector, &mut DesignTerms) -> Option<T>,
    ) -> Option<T> {
        let (projector, mut terms) = self.for_gpv(model, first);
        if model.has_gpv() { ask(projector, &mut terms) } else { Some(T::default()) }
    }

    pub fn net_standing(&self, method: Method, at: Position) -> Standing {
        let (state, month) = (usize::from(self.policy.state), at.months as usize);
        self.standing(self.policy.count * self.contract().reserves(method, month + 1).at(state, at), at)
    }

    pub fn standing(&self, reserve: f64, at: Position) -> Standing {
        let surrender_value = self.surrender_value(self.policy.state.into(), at.months as usize);
        Standing { exact: reserve, stated: reserve, surrender_value, risk_added: 0.0 }
    }
}
