//! A plan's sheet for the gross premium valuation.

use super::contract::Contract;
use super::income::at_least_zero;
use crate::actuarial::assumptions::SurrenderValue;
use crate::actuarial::method::AtIssue;
use crate::actuarial::model::Model;
use crate::basis::by_year;
use crate::basis::mortality::YEARS;
use crate::fast::gpv::projector::Terms;
use crate::fast::lanes::wide;
use crate::fast::year::twelve;
use crate::product::policy::{Frequency, Policy};
use crate::product::sheet::{ACTIVE, Sheet, Span, State};

/// Working space with room for the longest cover. Each policy overwrites only the months that it has left.
pub struct PlanSheet {
    sheet: Sheet,
    /// Whose it is, and from which month. A movement asks for the same policy at both of its dates.
    filled: (Policy, usize),
}

impl PlanSheet {
    pub fn new() -> Self {
        let sheet = Sheet {
            span: Span::default(),
            frequency: Frequency::Yearly,
            states: vec![State::insured(vec![0.0; 12 * YEARS], 0.0)],
        };
        Self { sheet, filled: (Policy::BLANK, usize::MAX) }
    }
}

pub struct PlanTerms<'a> {
    pub model: &'a Model,
    pub policy: &'a Policy,
    pub contract: &'a Contract<'a>,
    pub sheet: &'a mut PlanSheet,
}

impl Terms for PlanTerms<'_> {
    fn annual_premium(&self) -> f64 {
        self.policy.annual_premium.unwrap_or_else(|| self.policy.sum_assured * self.contract.gross_premium())
    }

    fn sheet_on(&mut self, span: Span, first_month: usize) -> Option<&Sheet> {
        let Self { model, policy, contract, sheet: PlanSheet { sheet, filled } } = self;
        if span.rows <= first_month {
            return None;
        }
        if sheet.span == span && filled.1 <= first_month && filled.0 == **policy {
            return Some(sheet);
        }
        *filled = (policy.clone(), first_month);
        (sheet.span, sheet.frequency) = (span, policy.frequency);
        let (active, amount) = (&mut sheet.states[ACTIVE], policy.sum_assured);
        (active.until, active.events[0].until) = (span.rows, span.rows);
        active.maturity = amount * contract.product.plan.maturity(span.can_be_survived);
        let (claims, value) =
            (&mut active.events[0].pay[first_month..span.rows], &model.assumptions(policy)?.surrender_value);
        if value.is_none() {
            active.surrender = None;
        }
        wide(
            #[inline(always)]
            || {
                contract.fill_claims(amount, first_month, claims);
                let Some(SurrenderValue { method, share }) = value else { return };
                let values = active.surrender.get_or_insert_with(|| vec![0.0; 12 * YEARS]);
                let last = contract.cover_months as usize - 1;
                let (income, by_years) = (contract.income(*method), values.as_chunks_mut::<12>().0);
                for (year, values) in by_years[..=last / 12].iter_mut().enumerate().skip(first_month.min(last) / 12) {
                    let (paid, reserves) = (by_year(share, year) * amount, contract.month_ends(&income, year));
                    *values = twelve(|month| paid * at_least_zero(reserves[month]));
                }
                // The basis's table may end before the one that `gpv` uses; its last value then goes on.
                let last_value = by_year(share, last / 12) * amount * contract.maturity;
                values[last..span.rows.max(last + 1).next_multiple_of(12)].fill(last_value);
            },
        );
        Some(sheet)
    }
}
