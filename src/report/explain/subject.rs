//! The policy that is explained, worked out alone.

use super::book::{Entry, formula};
use crate::actuarial::block::Block;
use crate::actuarial::floor::Floor;
use crate::actuarial::gpv::Projector;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::pricing::{Priced, PricedLane};
use crate::actuarial::projection::Projection;
use crate::actuarial::risks::Risks;
use crate::basis::mortality::YEARS;
use crate::basis::shock::Shock;
use crate::commutation::pricer::whole_life;
use crate::product::definition::Product;
use crate::product::formulas::Formulas;
use crate::product::policy::Policy;
use crate::product::promises::Span;
use crate::valuation::find::Found;

/// Commutation columns are shown for this many lives at issue.
pub const RADIX: f64 = 100_000.0;

/// What the keys of the product's own sheet start with.
pub const PRODUCT: &str = "own_";

pub struct Subject<'a> {
    pub found: &'a Found<'a>,
    pub model: &'a Model,
    pub policy: &'a Policy,
    pub priced: Priced<'a, f64>,
    /// The net premium methods that are asked for, and any that a surrender value rests on.
    pub methods: Vec<Method>,
    /// Under `gpv`: at best estimate, and with margins.
    pub projections: Option<[Projection<'a, f64>; 2]>,
}

pub fn priced_alone<'a>(model: &'a Model, policy: &'a Policy) -> Priced<'a, f64> {
    Priced::new(&Block::alone(model, policy, &whole_life))
}

impl<'a> Subject<'a> {
    pub fn new(found: &'a Found<'a>) -> Self {
        let (model, policy, now) = (found.model, &found.policy, found.position.as_slice());
        let priced = priced_alone(model, policy);
        let projections = Projector::new(&priced.block, &priced, now, now).map(|projector| {
            [Shock::default(), projector.assumptions.with_margins(Shock::default())]
                .map(|shock| projector.project(shock, usize::MAX))
        });
        Self { found, model, policy, priced, methods: model.methods_needed(policy), projections }
    }

    pub fn product(&self) -> &'a Product {
        self.model.product(self.policy)
    }

    pub fn at_issue(&self) -> PricedLane<'_, 'a, f64> {
        self.priced.lane(0)
    }

    /// The state that it is in now.
    pub fn state(&self) -> usize {
        self.policy.state.into()
    }

    pub fn span(&self) -> Span {
        self.priced.promises.spans[0]
    }

    /// The month at which its basis's table ends, or its term does if that pays on after the deaths.
    pub fn end_of_table(&self) -> usize {
        let risks = Risks::of_basis(self.model, self.policy);
        risks.end(risks.end_of_lives(YEARS))
    }

    pub fn own_formulas(&self) -> Option<&'a Formulas> {
        self.model.product(self.policy).own_formulas.as_deref()
    }

    /// What the workbook's rates and reserves are multiplied by. A plan's are per unit sum assured, and any other
    /// product's are money for one policy.
    pub fn scale(&self) -> &'static str {
        if self.own_formulas().is_some() { "policy_count" } else { "total_assured" }
    }

    /// A formula for a reserve after any floor on the policy. `month` is the row whose surrender value counts, if one does.
    pub fn floored(&self, amount: &str, month: Option<usize>) -> Entry {
        let column = self.own_formulas().and_then(|formulas| formulas.states[self.state()].surrender);
        formula(match (self.model.floor, column.zip(month)) {
            (Floor::SurrenderValue, Some((column, month))) => {
                format!("MAX(policy_count*{{{PRODUCT}c{column}@{month}}},{amount})")
            }
            (floor, _) if floor.is_on_policies() => format!("MAX(0,{amount})"),
            _ => amount.into(),
        })
    }

    /// `n`
    pub fn months(&self) -> usize {
        self.span().rows
    }
}
