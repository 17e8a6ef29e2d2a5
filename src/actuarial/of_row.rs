//! The figures that formulas give once for each row: a fund's `value`, and the terms of short-term cover.

use super::model::Model;
use super::risks::{Risks, check_in_force};
use super::unearned::Unexpired;
use super::unvalued::Unvalued;
use crate::basis::calendar::Position;
use crate::product::bounds::Bounds;
use crate::product::fund::FundKey;
use crate::product::policy::Policy;
use crate::product::promises::Span;
use crate::product::scope::Definition;
use crate::product::short_term::{CLAIMS_RATIO, COMMISSION};

pub fn work_out_row(model: &Model, policy: &mut Policy) -> Result<(), Unvalued> {
    let product = model.product(policy);
    if product.bound.of_row.is_empty() {
        return Ok(());
    }
    let months = policy.term_months.unwrap_or(0) as usize;
    let span = match product.short_term {
        Some(_) => Span { cover_months: months, premium_months: months, ..Span::default() },
        None => Risks::of_basis(model, policy).span_on_the_table(),
    };
    let figure = |definition: Option<Definition>, bounds: Bounds| {
        let figure = definition.map(|definition| product.bound.of_row(definition, bounds, policy, span));
        figure.transpose().map_err(|fault| Unvalued::Formula(fault.into()))
    };
    let value = figure(product.has_fund().then_some(Definition::FundKey(FundKey::Value)), Bounds::Money)?;
    let commission =
        figure(product.short_term.and_then(|cover| cover.commission_of_row).map(Definition::Amount), COMMISSION)?;
    let ratio =
        figure(product.short_term.and_then(|cover| cover.claims_ratio_of_row).map(Definition::Amount), CLAIMS_RATIO)?;
    let extras = policy.extras_mut();
    (extras.fund_value, extras.commission, extras.claims_ratio) = (value.unwrap_or(0.0), commission, ratio);
    Ok(())
}

/// A row that is not in force needs no such figure, and is refused for that.
pub fn why_first(model: &Model, policy: &Policy, position: Option<Position>, why: Unvalued) -> Unvalued {
    let in_force = match (model.product(policy).short_term, position) {
        (Some(_), Some(now)) => Unexpired::in_force(model, policy, now).map(drop),
        (Some(_), None) => Ok(()),
        (None, _) => check_in_force(model, policy, position),
    };
    in_force.err().unwrap_or(why)
}
