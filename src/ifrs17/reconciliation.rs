//! From the opening balances to the closing ones (100, 101). Every line comes from its own step, so their sum is a check.

use serde::Serialize;
use strum::VariantArray;

use super::balances::{Balances, Closed, Working};
use super::flows::Kind;
use super::group::GroupModel;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
#[expect(clippy::enum_variant_names, reason = "they are the names in the results")]
pub enum Component {
    RemainingCoverage,
    LossComponent,
    IncurredClaims,
    PresentValue,
    RiskAdjustment,
    Csm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Line {
    Opening,
    Revenue,
    Amortised,
    CurrentService,
    PastService,
    NewContracts,
    FutureService,
    InvestmentComponent,
    Finance,
    Received,
    Acquisition,
    Paid,
    Exchange,
    Closing,
}

impl Component {
    /// The paragraph that asks for its table.
    pub fn table(self) -> i32 {
        if (self as usize) < Self::PresentValue as usize { 100 } else { 101 }
    }

    pub fn all_of(model: GroupModel) -> &'static [Self] {
        &Self::VARIANTS[..if model == GroupModel::PremiumAllocation { 3 } else { 6 }]
    }
}

type ByComponent = [f64; Component::VARIANTS.len()];

/// In the group's own currency, in which `exchange` is nothing.
pub struct Reconciliation([ByComponent; Line::VARIANTS.len()]);

fn components(own: &Balances) -> ByComponent {
    let remaining_coverage = own.liability - own.loss_component - own.incurred_claims;
    let present_value = own.present_value + own.incurred_claims - own.premiums_due;
    [remaining_coverage, own.loss_component, own.incurred_claims, present_value, own.risk_adjustment, own.csm]
}

impl Reconciliation {
    pub fn of(opening: &Balances, Closed { balances, changes: own, working }: &Closed) -> Self {
        let Working { expected, actual, new, risk_in_future_service, risk_in_finance, .. } = *working;
        let (cost, deposits) = (actual.flows.cost(), actual.flows[Kind::InvestmentComponent]);
        let (earlier, acquisition) = (actual.earlier_claims, actual.flows[Kind::Acquisition]);
        let (future, finance) =
            (own.future_service - risk_in_future_service, own.finance - own.csm_interest - risk_in_finance);
        Self(std::array::from_fn(|line| match Line::VARIANTS[line] {
            Line::Opening => components(opening),
            Line::Revenue => [-own.revenue, 0.0, 0.0, 0.0, 0.0, 0.0],
            Line::Amortised => [own.amortised, 0.0, 0.0, 0.0, 0.0, 0.0],
            Line::CurrentService => {
                [0.0, -own.loss_release, cost, cost - expected.cost(), -expected[Kind::Risk], -own.csm_release]
            }
            Line::PastService => [0.0, 0.0, earlier, earlier, 0.0, 0.0],
            Line::NewContracts => [0.0, own.new_loss, 0.0, new.cash(), new[Kind::Risk], own.new_csm],
            Line::FutureService => [0.0, own.loss, 0.0, future, risk_in_future_service, own.loss - own.future_service],
            Line::InvestmentComponent => [-deposits, 0.0, deposits, 0.0, 0.0, 0.0],
            Line::Finance => {
                [own.finance - own.loss_finance, own.loss_finance, 0.0, finance, risk_in_finance, own.csm_interest]
            }
            Line::Received => [actual.received, 0.0, 0.0, actual.received, 0.0, 0.0],
            Line::Acquisition => [-acquisition, 0.0, 0.0, -acquisition, 0.0, 0.0],
            Line::Paid => [0.0, 0.0, -actual.paid, -actual.paid, 0.0, 0.0],
            Line::Exchange => ByComponent::default(),
            Line::Closing => components(balances),
        }))
    }

    pub fn amount(&self, line: Line, component: Component) -> f64 {
        self.0[line as usize][component as usize]
    }

    /// With the exchange `rates` of the opening and of the close.
    pub fn converted(&self, line: Line, component: Component, [before, now]: [f64; 2]) -> f64 {
        match line {
            Line::Opening => self.amount(line, component) * before,
            Line::Exchange => self.amount(Line::Opening, component) * (now - before),
            _ => self.amount(line, component) * now,
        }
    }

    /// The first component whose lines do not reach its closing balance. `size` is that of the group's flows.
    pub fn first_gap(&self, model: GroupModel, size: f64) -> Option<Component> {
        let size = size + self.0.as_flattened().iter().map(|amount| amount.abs()).sum::<f64>();
        let adds_up = |component: Component| {
            let reached: f64 = self.0[..Line::Closing as usize].iter().map(|line| line[component as usize]).sum();
            (reached - self.amount(Line::Closing, component)).abs() <= 1e-10 * size
        };
        Component::all_of(model).iter().copied().find(|&component| !adds_up(component))
    }
}
