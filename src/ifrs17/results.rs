//! One group's close as the results show it: with a treaty's signs reversed, and with its exchange differences (30).

use serde::{Deserialize, Serialize};

use super::balances::{Balances, Closed};
use super::group::Group;
use super::reconciliation::Reconciliation;

/// What the statement of profit or loss adds up, in the reporting currency.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct YearToDate {
    pub revenue: f64,
    pub service_expense: f64,
    pub finance: f64,
    pub oci: f64,
    pub exchange: f64,
    pub exchange_oci: f64,
}

impl YearToDate {
    pub fn plus(self, more: Self) -> Self {
        Self {
            revenue: self.revenue + more.revenue,
            service_expense: self.service_expense + more.service_expense,
            finance: self.finance + more.finance,
            oci: self.oci + more.oci,
            exchange: self.exchange + more.exchange,
            exchange_oci: self.exchange_oci + more.exchange_oci,
        }
    }
}

pub struct GroupResult {
    pub name: String,
    pub group: Group,
    /// `None` at the transition.
    pub opening: Option<Balances>,
    pub closed: Closed,
    /// At the opening, and now.
    pub exchange_rates: [f64; 2],
    /// That of the calendar year's earlier closes.
    pub earlier_in_year: YearToDate,
}

/// The names of [`GroupResult::figures`].
pub const FIGURES: &str = "present_value risk_adjustment csm loss_component unearned incurred_claims premiums_due \
    liability acquisition accumulated_oci new_csm new_loss csm_interest loss_finance loss_release future_service loss \
    csm_release amortised revenue service_expense finance oci profit exchange_rate exchange exchange_oci";

impl GroupResult {
    /// One of the measurement's figures, with the sign that it has in the results.
    pub fn signed(&self, figure: f64) -> f64 {
        self.group.sign() * figure + 0.0
    }

    pub fn reported(&self, figure: f64) -> f64 {
        self.signed(figure * self.exchange_rates[1])
    }

    pub fn figures(&self) -> Vec<f64> {
        let (Closed { balances: now, changes: own, .. }, period) = (&self.closed, self.in_period());
        let measured = [now.present_value, now.risk_adjustment, now.csm, now.loss_component, now.unearned];
        let others = [now.incurred_claims, now.premiums_due, now.liability, now.acquisition, now.accumulated_oci];
        let steps =
            [own.new_csm, own.new_loss, own.csm_interest, own.loss_finance, own.loss_release, own.future_service];
        let released = [own.loss, own.csm_release, own.amortised];
        let result = [own.revenue, own.service_expense, own.finance, own.oci, own.profit()];
        let all = [&measured[..], &others, &steps, &released, &result].concat().into_iter().map(|own| self.signed(own));
        all.chain([self.exchange_rates[1], period.exchange, period.exchange_oci]).collect()
    }

    pub fn in_period(&self) -> YearToDate {
        let (own, [before, now]) = (&self.closed.changes, self.exchange_rates);
        let exchange = |of: fn(&Balances) -> f64| self.signed(self.opening.as_ref().map_or(0.0, of) * (now - before));
        YearToDate {
            revenue: self.reported(own.revenue),
            service_expense: self.reported(own.service_expense),
            finance: self.reported(own.finance),
            oci: self.reported(own.oci),
            exchange: exchange(|opening| opening.liability),
            exchange_oci: exchange(|opening| opening.accumulated_oci),
        }
    }

    /// (B137) The sum of the closes, none of which is restated.
    pub fn year_to_date(&self) -> YearToDate {
        self.earlier_in_year.plus(self.in_period())
    }

    pub fn reconciliation(&self) -> Option<Reconciliation> {
        Some(Reconciliation::of(self.opening.as_ref()?, &self.closed))
    }

    pub fn has_new_contracts(&self) -> bool {
        !self.closed.working.new_loss_by_month.is_empty()
    }

    /// The values of the new contracts' premiums, acquisition, outgo and risk, and then their margin and their loss (107).
    pub fn new_business(&self) -> [f64; 6] {
        use super::flows::Kind::{Acquisition, Premiums, Risk};
        let Closed { changes, working, .. } = &self.closed;
        let new = working.new;
        [new[Premiums], new[Acquisition], new.outgo(), new[Risk], changes.new_csm, changes.new_loss]
    }

    /// The margin that each year ahead releases (109).
    pub fn run_off(&self) -> impl Iterator<Item = f64> {
        self.closed.working.run_off.iter().map(|share| share * self.closed.balances.csm)
    }
}
