//! The warnings about a model's formulas, once they are bound.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::slips::Meant;
use super::yaml::Place;
use crate::actuarial::model::Model;
use crate::error::{listed, quoted};
use crate::product::definition::Product;
use crate::product::scope::Definition;
use crate::product::slips::Slip;
use crate::product::written::TABARRU;

pub fn of_model(root: &Place, model: &Model, meant: &Meant) -> Vec<String> {
    // A shared formula is bound for many products.
    let mut warnings = IndexSet::new();
    for product in &model.products {
        warnings.extend(of_product(&root.at("products").at(&product.name), product, meant));
    }
    let is_idle = |(index, _): &(usize, &String)| {
        !model.products.iter().any(|product| product.bound.used.contains(&Definition::Shared(*index)))
    };
    if let idle @ [_, ..] =
        &model.shared.formulas.keys().enumerate().filter(is_idle).map(|(_, name)| name).collect::<Vec<_>>()[..]
    {
        warnings.insert(
            root.at("formulas").warning(format!("no product, basis, assumption or treaty uses {}. A formula that makes a column of the extract goes under `portfolio`", listed(idle))),
        );
    }
    warnings.into_iter().collect()
}

/// The figures that seem to be in per cent.
pub fn in_size(root: &Place, model: &Model, meant: &Meant) -> Vec<String> {
    let mut warnings = IndexSet::new();
    for product in &model.products {
        let (place, slips) = (root.at("products").at(&product.name), product.slips_in_size());
        warnings.extend(slips.into_iter().filter_map(|slip| meant.warning(&place.below(&slip.keys), slip.problem)));
    }
    warnings.into_iter().collect()
}

/// What a product has that the methods, or the simulation, pass over.
pub fn beyond_the_methods(root: &Place, model: &Model, is_simulated: bool, meant: &Meant) -> Vec<String> {
    let mut warnings = Vec::new();
    for product in model.products.iter().filter(|product| product.has_tabarru() && !model.has_gpv()) {
        let place = root.at("products").at(&product.name);
        let others = product.state_names().into_iter().skip(1).map(|name| place.at("states").at(name));
        let given =
            [place.at("benefits")].into_iter().chain(others).map(|state| state.at(TABARRU)).find(Place::is_given);
        let problem = "this has no effect, because only `gpv` separates the tabarru' part. Add `gpv` to the `methods`, with its section";
        warnings.extend(meant.warning(&given.unwrap_or(place), problem));
    }
    if is_simulated && model.has_funds() {
        let names = listed(model.products.iter().filter(|product| product.has_fund()).map(|product| &product.name));
        let problem = format!(
            "a product with a `fund` is held at its `gpv` on every path, so the distribution does not show the risk of {names}. To see how interest moves a fund and its guarantees, use `sensitivities`"
        );
        warnings.extend(meant.warning(&root.at("simulation"), problem));
    }
    warnings
}

fn of_product(place: &Place, product: &Product, meant: &Meant) -> Vec<String> {
    let (mut warnings, entries) = (Vec::new(), product.written.iter().flat_map(|written| written.formulas.keys()));
    let idle = entries.enumerate().filter(|(index, _)| !product.bound.used.contains(&Definition::Own(*index)));
    if let idle @ [_, ..] = &idle.map(|(_, name)| name).collect::<Vec<_>>()[..] {
        let problem = format!("no benefit, fund, assumption or treaty uses {}", listed(idle));
        warnings.push(place.at("formulas").warning(problem));
    }
    let of_others = product.bound.sheets().into_iter().flat_map(|sheet| sheet.slips_in_texts());
    let own = product.own_formulas.iter().flat_map(|formulas| formulas.slips());
    for Slip { at, says_how_it_is_meant } in own.chain(of_others.map(|at| Slip { at, says_how_it_is_meant: true })) {
        let place = place.below(&at.keys);
        warnings.extend(match says_how_it_is_meant {
            true => Some(place.warning(at.problem)),
            false => meant.warning(&place, at.problem),
        });
    }
    for slip in product.slips_in_fund_and_treaties() {
        warnings.extend(meant.warning(&place.below(&slip.keys), slip.problem));
    }
    let multipliers = product.bound.multipliers.values();
    for keys in multipliers.filter_map(|lives| lives[0].columns.reading_the_state_column()).collect::<BTreeSet<_>>() {
        let problem = "in a multiplier, `state` is the portfolio's column, so the rates do not change when a policy changes its state. For heavier mortality in a state, give that state a `mortality_factor`";
        warnings.extend(meant.warning(&place.below(keys), problem));
    }
    if let Some(keys) = &product.bound.lacks_a_fund {
        let problem = "`fund` is 0 here, because the product has no `fund`. If a column of the extract is meant, copy it to another name, as in `portfolio.formulas: { fund_value: Fund }`, and use that";
        warnings.extend(meant.warning(&place.below(keys), problem));
    }
    for (keys, name, what) in product.own_meanings() {
        let problem = format!(
            "{} is {what} here. In a product with a `fund`, `tabarru` or `after`, and in shared formulas, that name has a meaning of its own. Give this one another name before you use those",
            quoted(name)
        );
        warnings.extend(meant.warning(&place.below(&keys), problem));
    }
    warnings
}
