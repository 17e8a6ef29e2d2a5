//! The policy that is explained, worked out alone.

use super::book::{Entry, formula};
use super::multipliers;
use crate::actuarial::block::Block;
use crate::actuarial::floor::Floor;
use crate::actuarial::gpv::Projector;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::actuarial::pricing::{Priced, PricedLane};
use crate::actuarial::projection::Projection;
use crate::actuarial::reserve::{AsCharged, NetBasis};
use crate::actuarial::risks::Risks;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::commutation::pricer::whole_life;
use crate::product::cells::Cells;
use crate::product::definition::Product;
use crate::product::formulas::Formulas;
use crate::product::gpv_formulas::GpvFormulas;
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
    pub block: Block<'a, f64>,
    /// `None` for a product with a fund, which no net premium method values.
    priced: Option<Priced<'a, f64>>,
    /// The yearly premium that is charged.
    pub premium: f64,
    span: Span,
    /// The net premium methods that are asked for, and any that a surrender value rests on.
    pub methods: Vec<Method>,
    /// Under `gpv`: at best estimate, and with margins.
    pub projections: Option<[Projection<'a, f64>; 2]>,
}

pub fn alone<'a>(model: &'a Model, policy: &'a Policy) -> Block<'a, f64> {
    Block::alone(model, policy, &whole_life)
}

/// At best estimate, and with margins. `None` without `gpv` or a valuation date.
pub fn project<'a>(
    block: &Block<'a, f64>,
    basis: &dyn NetBasis<f64>,
    now: Option<Position>,
) -> Option<[Projection<'a, f64>; 2]> {
    let projector = Projector::new(block, basis, now.as_slice(), now.as_slice())?;
    let shocks = [Shock::default(), projector.assumptions.with_margins(Shock::default())];
    Some(shocks.map(|shock| projector.project(shock, usize::MAX)))
}

impl<'a> Subject<'a> {
    pub fn new(found: &'a Found<'a>) -> Self {
        let (model, policy, block) = (found.model, &found.policy, alone(found.model, &found.policy));
        let (priced, as_charged) =
            (block.product().has_net_reserves().then(|| Priced::new(&block)), AsCharged::new(&block));
        let (basis, methods): (&dyn NetBasis<f64>, _) = match &priced {
            Some(priced) => (priced, model.methods_needed(policy)),
            None => (&as_charged, Vec::new()),
        };
        let (premium, span, projections) =
            (basis.charged_premium(), basis.spans()[0], project(&block, basis, found.position));
        Self { found, model, policy, block, priced, premium, span, methods, projections }
    }

    pub fn priced(&self) -> &Priced<'a, f64> {
        self.priced.as_ref().expect("the net premium methods are not shown for a product with a fund")
    }

    /// The month that holds the valuation date.
    pub fn first_month(&self) -> usize {
        self.found.position.map_or(0, |now| now.months as usize)
    }

    /// The places of the treaties that cover it.
    pub fn treaties(&self) -> Vec<usize> {
        self.projections.iter().flat_map(|[_, margined]| margined.treaties()).collect()
    }

    pub fn gpv_formulas(&self) -> Option<&'a GpvFormulas> {
        self.product().gpv_formulas(self.policy)
    }

    /// Whether it has a fund, or its benefits use `under_gpv`.
    pub fn has_own_benefits_under_gpv(&self) -> bool {
        self.gpv_formulas().is_some_and(|own| own.states.is_some())
    }

    /// The formulas that only `gpv` has, as one of its projections meets them.
    pub fn gpv_cells(&self, projection: &Projection<f64>) -> Option<Cells<'a>> {
        let (span, market) = (projection.promises.spans[0], projection.market.clone());
        Some(Cells::new(&self.gpv_formulas()?.columns, self.product().loan, self.policy, span, self.premium, market))
    }

    pub fn product(&self) -> &'a Product {
        self.model.product(self.policy)
    }

    pub fn at_issue(&self) -> PricedLane<'_, 'a, f64> {
        self.priced().lane(0)
    }

    /// The state that it is in now.
    pub fn state(&self) -> usize {
        self.policy.state.into()
    }

    pub fn span(&self) -> Span {
        self.span
    }

    /// The month at which its basis's table ends, or its term does if that pays on after the deaths.
    pub fn end_of_table(&self) -> usize {
        let risks = Risks::of_basis(self.model, self.policy);
        let years = self.product().deaths().map(|death| multipliers::years_until(&death, &self.block, &risks)).max();
        risks.end(12 * years.unwrap_or(0))
    }

    pub fn own_formulas(&self) -> Option<&'a Formulas> {
        self.model.product(self.policy).own_formulas.as_deref()
    }

    /// What the workbook's rates and reserves are multiplied by. A plan's are per unit sum assured, and any other
    /// product's are money for one policy.
    pub fn scale(&self) -> &'static str {
        if self.own_formulas().is_some() { "policy_count" } else { "total_assured" }
    }

    /// A formula for a net premium reserve after any floor on the policy. `month` is the row whose surrender value counts, if one does.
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
