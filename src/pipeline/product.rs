//! One product of a pipeline, checked.

use super::file::ProductSection;
use super::sources::Sources;
use super::yaml::Place;
use super::{amounts, check, formulas};
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::basis::mortality::YEARS;
use crate::error::{Result, choices, listed, quoted};
use crate::product::definition::Product;
use crate::product::plan::{ClaimTiming, Zillmer};
use crate::product::short_term::{CLAIMS_RATIO, COMMISSION, ShortTerm};

pub fn resolve(
    place: &Place,
    name: &str,
    section: &mut ProductSection,
    model: &Model,
    sources: &mut Sources,
) -> Result<Product> {
    let short_term = short_term(place, section, sources)?;
    let names = model.bases.iter().map(|basis| basis.name.as_str());
    let basis = match (&section.basis, &model.bases[..]) {
        (None, [_]) => 0,
        (None, _) if short_term.is_some() => 0,
        (None, _) => {
            let problem = format!("there are several bases, so `basis` is needed. Name one of {}", listed(names));
            return Err(place.error(problem));
        }
        (Some(basis), _) => model.basis_named(basis).ok_or_else(|| {
            place.at("basis").error(format!("there is no basis {}. {}", quoted(basis), choices(basis, names)))
        })?,
    };
    let own_basis = model.bases.get(basis as usize).filter(|_| short_term.is_none());
    section.basis = own_basis.map(|basis| basis.name.clone());

    let written =
        own_basis.map_or(Ok(None), |basis| formulas::resolve(place, section, basis, sources))?.map(Into::into);
    let is_credit = section.plan.covers_a_loan();
    check::unused(place, &[("loan", section.loan.is_some() && !is_credit)], "to any plan but `credit_life`")?;
    section.loan = section.loan.or(is_credit.then(Default::default));
    let has_fund = section.fund.is_some();
    let of_pricing = [("expenses", section.expenses.is_some()), ("zillmer", section.zillmer.is_some())];
    let context = "to a product with a `fund`, whose premium is given and whose expenses are under `gpv`";
    check::unused(place, &of_pricing.map(|(key, is_given)| (key, is_given && has_fund)), context)?;
    if has_fund && !model.methods.contains(&Method::Gpv) {
        return Err(place
            .at("fund")
            .error("a fund is valued under `gpv`. Add `gpv` to the `methods`, with its section"));
    }
    let usual_timing = if has_fund { ClaimTiming::EndOfMonth } else { section.plan.usual_claim_timing() };
    let death_benefit_paid = section.death_benefit_paid.unwrap_or(usual_timing);
    section.death_benefit_paid = short_term.is_none().then_some(death_benefit_paid);
    if death_benefit_paid == ClaimTiming::StartOfMonth {
        let problem = "`start_of_month` is for `gpv.death_benefit_paid` only. Use `immediately` here";
        return Err(place.at("death_benefit_paid").error(problem));
    }
    if let Some(expenses) = section.expenses {
        let place = place.at("expenses");
        for (key, share) in [
            ("acquisition", expenses.acquisition),
            ("collection", expenses.collection),
            ("maintenance", expenses.maintenance),
        ] {
            check::share(&place.at(key), share, 0.99)?;
        }
    }

    let is_stated = |&share: &f64| share > 0.0 || place.at("expenses").at("acquisition").is_given();
    let acquisition = section.expenses.map(|expenses| expenses.acquisition).filter(is_stated);
    let place = place.at("zillmer");
    let stated = section.zillmer.clone().unwrap_or_default();
    if stated.years.is_some_and(|years| !(1..=YEARS as u32).contains(&years)) {
        let problem = "this must be a number of years, 1 or more. Leave it out for the whole premium term";
        return Err(place.at("years").error(problem));
    }
    let allowance = stated.allowance.or(acquisition);
    let allowance = allowance.map(|allowance| check::share(&place.at("allowance"), allowance, 0.99)).transpose()?;
    if allowance.is_some() {
        section.zillmer.get_or_insert_default().allowance = allowance;
    }
    Ok(Product {
        name: name.into(),
        plan: section.plan,
        basis,
        death_benefit_paid,
        loan: section.loan.unwrap_or_default(),
        expenses: section.expenses,
        zillmer: allowance.map(|allowance| Zillmer { allowance, years: stated.years }),
        gpv: 0,
        gpv_by_segment: Vec::new(),
        written,
        short_term,
        own_formulas: None,
        bound: Default::default(),
    })
}

fn short_term(place: &Place, section: &mut ProductSection, sources: &mut Sources) -> Result<Option<ShortTerm>> {
    if !section.plan.is_short_term() {
        let own = [
            ("renews", section.renews.is_some()),
            ("commission", section.commission.is_some()),
            ("claims_ratio", section.claims_ratio.is_some()),
        ];
        return check::unused(place, &own, "to any plan but `short_term`").map(|()| None);
    }
    let others = ["death_benefit_paid", "expenses", "zillmer", "lifelong", "formulas", "fund", "benefits", "states"];
    check::unused(place, &others.map(|key| (key, place.at(key).is_given())), "to `short_term`")?;
    let mut of_row =
        |key: &str, setting, bounds| amounts::number_or_shared(&place.at(key), setting, (bounds, 0.0), sources);
    let (commission, commission_of_row) =
        of_row("commission", &*section.commission.get_or_insert_with(|| amounts::number(0.0)), COMMISSION)?;
    let ratio = section.claims_ratio.as_ref().map(|ratio| of_row("claims_ratio", ratio, CLAIMS_RATIO)).transpose()?;
    let (claims_ratio, claims_ratio_of_row) = (ratio.map(|ratio| ratio.0), ratio.and_then(|ratio| ratio.1));
    let renews = *section.renews.get_or_insert(false);
    Ok(Some(ShortTerm { renews, commission, claims_ratio, commission_of_row, claims_ratio_of_row }))
}
