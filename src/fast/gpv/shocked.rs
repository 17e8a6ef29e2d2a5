//! One set of assumptions under the shock of each lane.

use crate::actuarial::assumptions::{Assumptions, DueToday, constant_monthly_rate};
use crate::basis::by_year;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::fast::lanes::{LANES, Lanes};

/// A scenario has two lanes: with margins, and then without.
pub const SCENARIOS_IN_A_PASS: usize = LANES / 2;

pub struct PolicyYear {
    pub commission: f64,
    /// What a premium of 1 costs in commission and expenses, less itself.
    pub premium_outgo: Lanes,
    pub monthly_lapse: Lanes,
}

pub struct ShockedSet<'a> {
    pub assumptions: &'a Assumptions,
    /// Whether all the lanes are the same.
    pub has_one_shock: bool,
    pub interest_shift: Lanes,
    pub mortality: Lanes,
    pub incidence: Lanes,
    /// Before inflation.
    pub monthly_expense: Lanes,
    pub premium_expense: Lanes,
    /// The last goes on.
    pub years: Vec<PolicyYear>,
}

impl<'a> ShockedSet<'a> {
    /// Lanes that are left over repeat the first scenario.
    pub fn new(assumptions: &'a Assumptions, scenarios: &[Shock]) -> Self {
        let lanes = |part: fn(Shock) -> f64| {
            Lanes::each(|lane| {
                let shock = *scenarios.get(lane / 2).unwrap_or(&scenarios[0]);
                part(if lane % 2 == 0 { assumptions.with_margins(shock) } else { shock })
            })
        };
        let (Assumptions { commission, lapse, expenses, .. }, dearer) =
            (assumptions, lanes(|shock| shock.expense_multiplier));
        let premium_expense = expenses.of_premium * dearer;
        let year = |year: usize| PolicyYear {
            commission: by_year(commission, year),
            premium_outgo: by_year(commission, year) + premium_expense - 1.0,
            monthly_lapse: (by_year(lapse, year) * lanes(|shock| shock.lapse_multiplier))
                .map_distinct(|yearly| constant_monthly_rate(1.0 - yearly.min(1.0))),
        };
        Self {
            assumptions,
            has_one_shock: scenarios.len() == 1 && !assumptions.has_margins(),
            interest_shift: lanes(|shock| shock.interest_shift),
            mortality: lanes(|shock| shock.mortality_multiplier),
            incidence: lanes(|shock| shock.incidence_multiplier),
            monthly_expense: expenses.per_policy / 12.0 * dearer,
            premium_expense,
            years: (0..commission.len().max(lapse.len()).max(1)).map(year).collect(),
        }
    }

    /// Whether what falls due at `position` is still to be paid.
    #[inline(always)]
    pub fn is_unpaid_at(&self, position: Position) -> bool {
        position.fraction == 0.0 && self.assumptions.due_on_valuation_date == DueToday::Unpaid
    }

    /// Whether two sets can share their timelines.
    pub fn keeps_time_like(&self, other: &Self) -> bool {
        let [own, others] = [self, other]
            .map(|set| (&set.assumptions.discount, set.interest_shift, set.assumptions.expenses.inflation));
        own == others
    }
}
