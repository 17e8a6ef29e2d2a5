//! A run's model, as IFRS 17 projects it.

use indexmap::IndexMap;

use super::request::Request;
use crate::actuarial::assumptions::DueToday;
use crate::actuarial::floor::Floor;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::basis::curve::Curve;
use crate::error::{Result, quoted};
use crate::ifrs17::group::GroupModel;
use crate::pipeline::ifrs17::{Ifrs17, KEY_OF_UNITS};
use crate::product::definition::Product;
use crate::product::fund::FundKey;
use crate::product::plan::ClaimTiming;
use crate::product::shared::Placed;
use crate::product::written::{Amount, Entry};
use crate::results::carried::User;

/// For the closing view, and for new contracts, whose first premium is unpaid.
pub fn projected(of_run: &Model, Request { settings, prices_of, run, .. }: &Request) -> Result<[Model; 2]> {
    let mut model = Model { floor: Floor::None, ..of_run.clone() };
    if model.has_gpv() {
        model.methods = vec![Method::Gpv];
    } else if model.products.iter().any(|product| product.short_term.is_none()) {
        let problem = format!("{} was run without the method `gpv`. Run that date again", run.home.display());
        return Err(settings.place.error(problem));
    }
    for set in &mut model.gpv {
        set.death_benefit_paid = Some(ClaimTiming::EndOfMonth);
        set.expenses.as_of.get_or_insert(*prices_of);
    }
    for fund in model.products.iter_mut().filter_map(|product| product.written.as_mut()?.fund.as_mut()) {
        fund.shift_remove(&FundKey::Growth);
    }
    let units = ["sum_assured + fund", "loan_balance"].map(|usual| {
        let entry = settings.coverage_units.clone().unwrap_or(Entry::Amount(Amount::Formula(usual.into())));
        model.shared.amounts.push(Placed { keys: settings.place.at(KEY_OF_UNITS).keys().into(), entry });
        model.shared.amounts.len() - 1
    });
    (model.shared.coverage_units, model.shared.projected_units) = (None, Some(units));
    model.bind().map_err(|(_, mistake)| settings.place.at(KEY_OF_UNITS).error(mistake.problem))?;
    let mut at_issue = model.clone();
    at_issue.gpv.iter_mut().for_each(|set| set.due_on_valuation_date = DueToday::Unpaid);
    Ok([model, at_issue])
}

pub fn model_of(product: &Product, settings: &Ifrs17) -> GroupModel {
    let fund = product.written.as_ref().and_then(|written| written.fund.as_ref());
    match settings.section.models.get(&product.name) {
        _ if product.short_term.is_some() => GroupModel::PremiumAllocation,
        Some(&model) => model.into(),
        None if fund.is_some_and(|keys| !keys.contains_key(&FundKey::Credited)) => GroupModel::VariableFee,
        None => GroupModel::General,
    }
}

/// Each curve of `gpv`, and who has it.
pub fn curves_of_gpv(model: &Model) -> Vec<(Curve, Vec<User>)> {
    let mut all = IndexMap::<String, (Curve, Vec<User>)>::new();
    for product in model.products.iter().filter(|product| product.short_term.is_none()) {
        let segments = [None].into_iter().chain(model.segments.iter().cloned().map(Some));
        for (set, segment) in product.gpv_sets().filter_map(|set| model.gpv.get(set)).zip(segments) {
            let users =
                &mut all.entry(format!("{:?}", set.discount)).or_insert_with(|| (set.discount.clone(), Vec::new())).1;
            users.push((product.name.clone(), segment));
        }
    }
    all.into_values().filter(|(curve, _)| !curve.points.is_empty()).collect()
}

/// How a message names a currency's contracts.
pub fn in_currency(currency: &str) -> String {
    if currency.is_empty() { "the contracts".into() } else { format!("the contracts in {}", quoted(currency)) }
}
