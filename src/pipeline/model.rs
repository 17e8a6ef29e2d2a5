//! The bases, products, methods and shocks of a pipeline, checked and turned into a [`Model`].

use super::file::PipelineFile;
use super::gpv::{self, lowest_discount_rate};
use super::mortality::{self, SexWarnings};
use super::sources::Sources;
use super::yaml::Place;
use super::{amounts, check, events, interest, product, treaties, unusual};
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::{Basis, Model};
use crate::basis::mortality::YEARS;
use crate::basis::shock::Shock;
use crate::error::{Result, listed, quoted};
use crate::limits;
use crate::product::bounds::Bounds;
use crate::product::written::TOP;

/// The warnings of each basis's mortality, and of each set of gross premium assumptions.
#[derive(Debug, Default)]
pub struct TableWarnings {
    pub bases: Vec<SexWarnings>,
    pub gpv: Vec<SexWarnings>,
}

impl TableWarnings {
    /// Two for each basis, then two for each set of assumptions: one for each sex.
    pub fn all(&self) -> impl Iterator<Item = &Option<String>> {
        self.bases.iter().chain(&self.gpv).flatten()
    }
}

pub fn resolve(root: &Place, file: &mut PipelineFile, sources: &mut Sources) -> Result<(Model, TableWarnings)> {
    let needs_basis = file.products.values().any(|product| !product.plan.is_short_term());
    for (key, is_empty) in [
        ("bases", file.bases.is_empty() && needs_basis),
        ("products", file.products.is_empty()),
        ("methods", file.methods.is_empty()),
    ] {
        if is_empty {
            return Err(root.at(key).error("this is missing or empty. Give at least one"));
        }
    }
    check::count(&root.at("bases"), file.bases.len(), limits::BASES, "Use `mortality_factor` for ratings")?;
    check::distinct(&root.at("methods"), &file.methods)?;
    let mut model = Model {
        methods: file.methods.clone(),
        interim: file.interim,
        floor: file.floor,
        products: Vec::new(),
        bases: Vec::new(),
        gpv: Vec::new(),
        segments: Vec::new(),
        shared: Default::default(),
    };
    check::count(&root.at("formulas"), file.formulas.len(), limits::FORMULAS, "Combine some")?;
    sources.shared_names = file.formulas.keys().cloned().collect();
    for (name, setting) in &file.formulas {
        let entry = amounts::entry(&root.at("formulas").at(name), setting, None, &[], sources)?;
        sources.shared.formulas.insert(name.clone(), entry);
    }
    let mut warnings = TableWarnings::default();
    for (name, section) in &mut file.bases {
        let place = root.at("bases").at(name);
        let interest = interest::resolve(&place.at("interest"), &mut section.interest, sources)?;
        let (mortality, sex_warnings) = mortality::resolve(&place.at("mortality"), &mut section.mortality, sources)?;
        events::check_names(&place, section)?;
        model.bases.push(Basis {
            name: name.clone(),
            interest,
            age_basis: section.age_basis,
            mortality,
            causes: events::resolve(&place, "causes", &section.causes, sources)?,
            incidence: events::resolve(&place, "incidence", &section.incidence, sources)?,
            frequencies: events::resolve(&place, "frequencies", &section.frequencies, sources)?,
        });
        warnings.bases.push(sex_warnings);
    }
    for (name, section) in &mut file.products {
        let product = product::resolve(&root.at("products").at(name), name, section, &model, sources)?;
        model.products.push(product);
    }
    if !needs_basis && file.methods.contains(&Method::Gpv) {
        file.gpv.get_or_insert_default();
    }
    match (file.methods.contains(&Method::Gpv), &mut file.gpv) {
        (true, Some(section)) => gpv::resolve(&root.at("gpv"), section, &mut model, &mut warnings.gpv, sources)?,
        (true, None) => {
            let problem = "`gpv` needs its assumptions. Add a `gpv` section, with at least `discount`";
            return Err(root.at("methods").error(problem));
        }
        (false, Some(_)) => {
            sources.warnings.push("the `gpv` section is not used, because `gpv` is not among the `methods`".into())
        }
        (false, None) => {}
    }
    treaties::resolve(&root.at("reinsurance"), &mut file.reinsurance, &model, sources)?;
    if let Some(setting) = file.ifrs17.as_ref().and_then(|section| section.coverage_units.as_ref()) {
        let place = root.at("ifrs17").at("coverage_units");
        sources.shared.coverage_units = Some(amounts::shared(&place, setting, Bounds::Money, sources)?);
    }
    model.shared = std::mem::take(&mut sources.shared);
    bind(root, &mut model)?;
    for product in model.products.iter().filter(|product| product.zillmer.is_none() && product.has_net_reserves()) {
        let sets = product.gpv_sets().filter_map(|set| model.gpv.get(set));
        let surrender = sets.filter_map(|assumptions| assumptions.surrender_value.as_ref());
        if model.methods.iter().chain(surrender.map(|value| &value.method)).any(|&method| method == Method::Zillmer) {
            let remedy = "Give it `zillmer: { allowance: … }` (0 is allowed) or `expenses: { acquisition: … }`";
            let problem = format!("the method `zillmer` needs an allowance. {remedy}");
            return Err(root.at("products").at(&product.name).error(problem));
        }
    }
    shocks(root, file, &model, &mut sources.warnings)?;
    if model.interim != Interim::Exact && model.has_formula_products() {
        let designed =
            listed(model.products.iter().filter(|product| product.own_formulas.is_some()).map(|product| &product.name));
        sources.warnings.push(format!(
            "`interim` does not apply to a product with `benefits` or `states`, so it is `exact` for {designed}"
        ));
    }
    sources.warnings.extend(unusual::numbers(root, file, &model, &sources.meant));
    Ok((model, warnings))
}

fn bind(root: &Place, model: &mut Model) -> Result<()> {
    let Err((product, mistake)) = model.bind() else { return Ok(()) };
    let name = product.map_or("", |product| &model.products[product].name);
    let place = root.at("products").at(name).below(&mistake.keys);
    // A shared formula can be right for one product and wrong for another.
    match product.is_some() && model.products.len() > 1 && mistake.keys.first().is_some_and(|key| key == TOP) {
        true => Err(place.error(format!("for the product {}, {}", quoted(name), mistake.problem))),
        false => Err(place.error(mistake.problem)),
    }
}

fn shocks(root: &Place, file: &PipelineFile, model: &Model, warnings: &mut Vec<String>) -> Result<()> {
    let place = root.at("sensitivities");
    check::count(&place, file.sensitivities.len(), limits::SCENARIOS, "Split them over several runs")?;
    let basis_rates = model.bases.iter().flat_map(|basis| (0..YEARS).map(|year| basis.interest.rate(year)));
    let lowest = basis_rates.chain(model.gpv.iter().map(lowest_discount_rate)).fold(f64::INFINITY, f64::min);
    for (name, shock) in &file.sensitivities {
        let place = place.at(name);
        let Shock {
            interest_shift,
            mortality_multiplier,
            incidence_multiplier,
            lapse_multiplier,
            expense_multiplier,
            ..
        } = *shock;
        let margins = shock.margins.map(|margins| check::margins(&place.at("margins"), margins)).transpose()?;
        let with_its_margins =
            model.gpv.iter().map(|set| set.discount.lowest_rate() + margins.map_or(0.0, |own| own.interest));
        let lowest = with_its_margins.fold(lowest, f64::min);
        if lowest + check::rate(&place.at("interest_shift"), interest_shift)? <= -1.0 {
            let problem = "this takes a rate to -100% or below. For one point down, write -0.01";
            return Err(place.at("interest_shift").error(problem));
        }
        check::at_least(&place.at("mortality_multiplier"), mortality_multiplier, 0.0)?;
        check::at_least(&place.at("incidence_multiplier"), incidence_multiplier, 0.0)?;
        let gpv_only = [("lapse_multiplier", lapse_multiplier), ("expense_multiplier", expense_multiplier)];
        for (key, multiplier) in gpv_only {
            check::at_least(&place.at(key), multiplier, 0.0)?;
        }
        let idle = gpv_only.map(|(key, multiplier)| (key, multiplier != 1.0 && !model.has_gpv()));
        check::unused(&place, &idle, "without the method `gpv`")?;
        check::unused(&place, &[("margins", margins.is_some() && !model.has_gpv())], "without the method `gpv`")?;
        if check::at_least(&place.at("fund_multiplier"), shock.fund_multiplier, 0.0)? != 1.0 && !model.has_funds() {
            warnings.push(place.at("fund_multiplier").warning("this has no effect, because no product has a `fund`"));
        }
    }
    Ok(())
}
