//! A closing run's policy, as the opening run's model would have it.

use super::comparison::Comparison;
use crate::actuarial::of_row::work_out_row;
use crate::product::policy::{Extras, Policy};

/// It gets the opening product, state, segment and columns of the same names. It keeps the basis it had, so that moving
/// to another counts as a change of basis. `None` if the opening model has no such product or state.
pub fn on_opening_model(comparison: &Comparison, policy: &Policy, before: &Policy) -> Option<Policy> {
    let [opening, closing] = comparison.runs.map(|run| run.model());
    let (new, mut policy) = (closing.product(policy), policy.clone());
    let is_same_product = new.name == opening.product(before).name;
    if is_same_product {
        (policy.product, policy.basis) = (before.product, before.basis);
        policy.term_months = before.term_months.map(|months| policy.term_months.unwrap_or(months));
        if !new.needs_loan_rate() {
            policy.loan_rate = before.loan_rate;
        }
    } else {
        let basis = closing.bases.get(policy.basis as usize).and_then(|basis| opening.basis_named(&basis.name));
        policy.product = opening.product_named(&new.name)?;
        policy.basis = basis.unwrap_or(opening.product(&policy).basis);
    }
    let old = opening.product(&policy);
    let is_other_plan = (old.plan, old.is_lifelong()) != (new.plan, new.is_lifelong());
    if !is_same_product && is_other_plan
        || old.short_term.is_some() != new.short_term.is_some()
        || !is_same_product && old.has_fund() != new.has_fund()
    {
        return None;
    }
    if policy.state > 0 {
        let state = new.state_names()[usize::from(policy.state)];
        policy.state = old.state_names().iter().position(|&name| name == state)? as u8;
    }
    let place_of =
        |segment: u8| opening.segments.iter().position(|name| *name == closing.segments[usize::from(segment)]);
    let is_still_known = |segment: u8| closing.segments.contains(&opening.segments[usize::from(segment)]);
    policy.segment = match policy.segment.map(place_of) {
        Some(Some(segment)) => Some(segment as u8),
        None if !closing.segments.is_empty() && before.segment.is_none_or(is_still_known) => None,
        // A segment that only one of the runs knows is a change of basis.
        _ => before.segment,
    };
    let cell = |(index, column)| match new.policy_columns().iter().position(|own| own == column) {
        Some(place) => Some(policy.copy_of_column(place)),
        None => is_same_product.then(|| before.copy_of_column(index)),
    };
    let cells = match &policy.extras {
        Some(extras) if old.policy_columns() == new.policy_columns() => extras.cells.clone(),
        _ => old.policy_columns().iter().enumerate().map(cell).collect::<Option<_>>()?,
    };
    let fund_value = if new.has_fund() { policy.fund_value() } else { before.fund_value() };
    let extras = Some(Extras { cells, ..Extras::default() }).filter(|extras| !extras.cells.is_empty());
    if policy.extras.as_deref() != extras.as_ref() {
        policy.extras = extras.map(Into::into);
    }
    if comparison.needs_issue_dates {
        policy.count_back_from(&comparison.runs[1].clock);
    }
    // The terms of short-term cover are part of the basis. A fund's value is data, wherever its price comes from.
    match old.has_fund() {
        true => policy.extras_mut().fund_value = fund_value,
        false => work_out_row(opening, &mut policy).ok()?,
    }
    Some(policy)
}
