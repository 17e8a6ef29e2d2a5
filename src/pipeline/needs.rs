//! The columns that a run asks of each of the portfolio's files.

use super::columns::needs_of;
use super::reports::{GroupKey, Reports};
use crate::actuarial::model::Model;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::matching::Needs;

pub fn needs<'a>(model: &Model, reports: &'a Reports, is_dated: bool) -> Needs<'a> {
    use Field::*;
    let products = model.products.iter();
    let grouped = |field: Field| reports.group_by.iter().any(|column| column.key == GroupKey::Field(field));
    let is_long_term = !model.has_short_term();
    let is_short_term = products.clone().all(|product| product.short_term.is_some());
    let required: [(&[Field], bool); 11] = [
        (&[IssueDate], is_short_term),
        (&[AnnualPremium], products.clone().all(|product| !product.has_net_reserves())),
        (&[PolicyId], true),
        (&[Sex(0)], is_long_term),
        (&[IssueAge(0), BirthDate(0)], is_long_term),
        (&[SumAssured], is_long_term),
        (&[Product], products.len() > 1),
        (&[IssueDate, DurationMonths], is_dated),
        (&[TermYears, TermMonths, EndDate, TermToAge], products.clone().all(|product| !product.is_lifelong())),
        (&[LoanRate], products.clone().all(|product| product.needs_loan_rate())),
        (&[Currency], grouped(Currency)),
    ];
    let mut optional = vec![Product, PremiumYears, PremiumFrequency, Currency, Count, MortalityFactor];
    optional.extend([Sex(1), IssueAge(1), BirthDate(1)]);
    optional.extend([PremiumToAge, CededShare]);
    optional.extend((model.has_gpv() || model.has_formula_products() || !is_long_term).then_some(AnnualPremium));
    optional.extend([Sex(0), IssueAge(0), SumAssured].into_iter().filter(|_| !is_long_term && !is_short_term));
    let has_terms = products.clone().any(|product| !product.is_lifelong());
    optional.extend(products.clone().any(|product| product.needs_loan_rate()).then_some(LoanRate));
    let required = required.into_iter().filter_map(|(fields, is_needed)| is_needed.then_some(fields)).collect();
    Needs {
        required,
        optional,
        has_terms,
        extras: reports.extras.iter().chain(&reports.kept).collect(),
        ..needs_of(model)
    }
}
