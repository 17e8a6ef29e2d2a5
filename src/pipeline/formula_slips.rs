//! The warnings about a model's formulas, once they are bound.

use indexmap::IndexSet;

use super::slips::Meant;
use super::yaml::Place;
use crate::actuarial::model::Model;
use crate::error::{listed, quoted};
use crate::product::definition::Product;
use crate::product::scope::Definition;
use crate::product::slips::Slip;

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
            root.at("formulas").warning(format!("no product, basis, assumption or treaty uses {}", listed(idle))),
        );
    }
    warnings.into_iter().collect()
}

fn of_product(place: &Place, product: &Product, meant: &Meant) -> Vec<String> {
    let (mut warnings, entries) = (Vec::new(), product.written.iter().flat_map(|written| written.formulas.keys()));
    let idle = entries.enumerate().filter(|(index, _)| !product.bound.used.contains(&Definition::Own(*index)));
    if let idle @ [_, ..] = &idle.map(|(_, name)| name).collect::<Vec<_>>()[..] {
        let (place, idle) = (place.at("formulas").name(), listed(idle));
        warnings.push(format!("`{place}`: no amount under `benefits` or `states` uses {idle}"));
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
    for (keys, name, what) in product.own_meanings() {
        let problem = format!(
            "{} is {what} here. In a product with a `fund`, `tabarru` or `after`, and in shared formulas, that name has a meaning of its own. Give this one another name before you use those",
            quoted(name)
        );
        warnings.extend(meant.warning(&place.below(&keys), problem));
    }
    warnings
}
