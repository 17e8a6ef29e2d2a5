//! The warnings of a valuation, in words.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use chrono::NaiveDate;
use indexmap::IndexMap;

use super::rows::doubts::Doubt;
use super::slips::{only_in_segments, place_of};
use super::totals::groups::Cells;
use crate::error::{Result, listed, nearest, quoted};
use crate::figures::counted;
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::Field;
use crate::input::table::Table;
use crate::pipeline::Settings;
use crate::pipeline::columns::{policy_columns, requested_fields};
use crate::product::assumed::Assumption;
use crate::product::definition::Product;
use crate::product::names::{LaterName, Name};
use crate::product::policy::Policy;

/// Each source's files.
pub fn by_source<'e, 'a>(extracts: &'e [Extract<'a>]) -> impl Iterator<Item = &'e [Extract<'a>]> {
    extracts.chunk_by(|one, other| std::ptr::eq(one.shaping, other.shaping))
}

/// A file that has a field and one that lacks it, if there are both: the second, and the difference in words.
fn difference<'e>(extracts: &'e [Extract], field: Field) -> Option<(&'e Table, String)> {
    let [with, without] = [true, false].map(|has| extracts.iter().find(|extract| extract.has(field) == has));
    let words = format!("there is no column `{}`, but {} has one", field.name(), with?.table.path.display());
    Some((&without?.table, words))
}

/// What can be said before any row is read. A name that no file has is an error, as is a currency that only some have.
pub fn of_files(settings: &Settings, extracts: &[Extract]) -> Result<Vec<String>> {
    let mut warnings: Vec<String> = extracts.iter().flat_map(|extract| extract.warnings.iter().cloned()).collect();
    if let Some((without, difference)) = difference(extracts, Field::Currency) {
        let formula = "Give each source its currency, as in `formulas: { currency: \"'IDR'\" }`";
        let remedy = if settings.has_sources() { formula } else { "Give every file its currency" };
        return Err(without.header_error(format!("{difference}. {remedy}")));
    }
    let lacks = |extract: &Extract, name: &String| extract.absent.iter().any(|(own, _)| own == name);
    if let Some((_, error)) = extracts[0].absent.iter().find(|(name, _)| extracts.iter().all(|own| lacks(own, name))) {
        return Err(error.clone());
    }
    for files in by_source(extracts) {
        // In a folder of several formats, a setting may be for some files only.
        let idle: Vec<_> = files.iter().map(|extract| extract.table.idle_settings(&extract.shaping.options)).collect();
        let is_always_idle =
            |(key, _): &&(&str, String)| idle.iter().all(|own| own.iter().any(|(other, _)| other == key));
        warnings.extend(idle[0].iter().filter(is_always_idle).map(|(_, warning)| warning.clone()));
        let fields = Field::ALL.into_iter().chain([Field::CededShare]).chain(requested_fields(&settings.model));
        let differences = fields.filter_map(|field| difference(files, field));
        warnings.extend(differences.map(|(without, words)| format!("{}: {words}", without.path.display())));
    }

    for (index, (column, product)) in policy_columns(&settings.model).into_iter().enumerate() {
        if !extracts.iter().any(|extract| extract.has_policy_column(index)) {
            let entries = product.written.iter().flat_map(|written| written.formulas.keys());
            let entries = entries.chain(settings.model.shared.formulas.keys()).map(String::as_str);
            let known = Name::ALL.into_iter().map(|(name, _)| name).chain(entries);
            let hint =
                nearest(&column.name, known).map(|name| format!("Did you mean {}? ", quoted(name))).unwrap_or_default();
            let place = LaterName::of(&column.name).and_then(LaterName::out_of_place);
            let hint = place.map_or(hint, |place| format!("It {place}. "));
            let problem = format!(
                "{} is not a name that formulas know. {hint}Define it under `formulas`, or add it to the portfolio: {}",
                quoted(&column.name),
                extracts[0].missing(&column.name)
            );
            return Err(place_of(settings, product).below(&column.used_at).error(problem));
        }
    }

    for source in &settings.portfolio {
        let name = source.path.file_name().unwrap_or_default().to_string_lossy();
        let named_date = (0..name.len()).find_map(|start| {
            NaiveDate::parse_from_str(name.get(start..start + 10).filter(|text| text.starts_with("20"))?, "%Y-%m-%d")
                .ok()
        });
        if let Some((named, date)) = named_date.zip(settings.valuation_date()).filter(|(named, date)| named != date) {
            warnings
                .push(format!("the portfolio's name says {named}, but it is valued at {date}. Check --valuation-date"));
        }
    }

    let is_unloaded = |product: &&Product| product.expenses.is_none() && product.has_net_reserves();
    let unloaded: Vec<_> = settings.model.products.iter().filter(is_unloaded).map(|product| &product.name).collect();
    if settings.model.has_gpv() && !unloaded.is_empty() && !extracts.iter().any(|own| own.has(Field::AnnualPremium)) {
        warnings.push(format!("`gpv` takes the net premium as charged for {}: there is no `annual_premium` column, and no `expenses` to add to the net premium", listed(unloaded)));
    }
    Ok(warnings)
}

/// An expense that is a number or a list is the same whatever the policy's currency.
pub fn currency_warnings(settings: &Settings, cells: &Cells) -> Vec<String> {
    let (model, gpv, mixed) = (&settings.model, settings.root.at("gpv"), cells.products_in_several_currencies());
    let mut settings_at_fault = IndexMap::<Vec<String>, Vec<&String>>::new();
    for product in model.products.iter().filter(|product| product.short_term.is_none() && mixed.contains(&product.name))
    {
        let own = gpv.at("products").at(&product.name);
        let section = if own.at("expenses").is_given() { own } else { gpv.clone() };
        for expense in [Assumption::Initial, Assumption::PerPolicy, Assumption::PerClaim] {
            let mut amounts = product.gpv_sets().filter_map(|set| model.gpv.get(set)).map(|set| set.amount(expense));
            let first = amounts.next().filter(|first| first.list().iter().any(|&amount| amount > 0.0));
            if first.is_some_and(|first| amounts.all(|amount| amount == first)) {
                let place = expense.keys().iter().fold(section.clone(), |place, key| place.at(key));
                settings_at_fault.entry(place.keys().into()).or_default().push(&product.name);
            }
        }
    }
    let warning = |(keys, products): (Vec<String>, Vec<&String>)| {
        let problem = format!(
            "this is charged as the same number in every currency for {}. Write a formula, as in `\"IF(currency = 'USD', 12, 150000)\"`, or a table by `currency`",
            listed(products)
        );
        settings.sources.meant.warning(&settings.root.below(&keys), problem)
    };
    settings_at_fault.into_iter().filter_map(warning).collect()
}

/// A `default` would hide keys that are all spelled otherwise.
pub fn unmatched_lookups(settings: &Settings) -> impl Iterator<Item = String> {
    let lookups = settings.portfolio.iter().flat_map(|source| &source.shaping.lookups);
    let unmatched = lookups.filter(|lookup| {
        lookup.table.default_row.is_some_and(|rows| rows > 0) && !lookup.has_matched.load(Ordering::Relaxed)
    });
    unmatched.map(|lookup| {
        let path = lookup.held().table.path.display();
        (lookup.blame)(&format!(
            "no policy matches a row of {path}, so all have its `default`. Check that both files spell the keys in the same way"
        ))
        .to_string()
    })
}

/// Which of the table warnings these policies give cause for.
pub fn sex_warnings(settings: &Settings, policies: &[Policy]) -> Vec<usize> {
    let (model, mut found) = (&settings.model, BTreeSet::new());
    for policy in if settings.table_warnings.all().any(Option::is_some) { policies } else { &[] } {
        let gpv = model.has_gpv().then(|| model.bases.len() + model.gpv_index(policy));
        for table in [policy.basis as usize].into_iter().chain(gpv) {
            found.extend(policy.lives().map(|life| 2 * table + life.sex as usize));
        }
    }
    found.into_iter().collect()
}

pub fn in_words(
    settings: &Settings,
    extracts: &[Extract],
    doubt: Doubt,
    (rows, file, line): (u64, usize, u64),
) -> Option<String> {
    let (meant, product_at) = (&settings.sources.meant, |index: u32| &settings.model.products[index as usize]);
    let rows =
        format!("{} (first: {}, line {line})", counted(rows, "row", "rows"), extracts[file].table.path.display());
    Some(match doubt {
        // That is for a control.
        Doubt::Footer(_) => return None,
        Doubt::IgnoredTerm { product, column } => {
            let problem = format!("the cover lasts for life, so `{column}` is ignored in {rows}, where it ends sooner. For cover that ends then, use `plan: endowment` or `term`, or `custom` without `lifelong`");
            return meant.warning(&place_of(settings, product_at(product)).at("plan"), problem);
        }
        Doubt::OtherCase { setting, problem } => {
            return meant.warning(&settings.root.below(&setting), format!("{problem} in {rows}. Spell them in the same way, or compare UPPER(…) with capitals"));
        }
        Doubt::BlankSegment { product } => settings.root.at("gpv").at("segments").warning(format!(
            "{} has no `segment` in {rows}. So these rows get no {}, although every segment has that. Fill it in, or give those keys under `gpv` itself, as 0 if that is meant",
            quoted(&product_at(product).name),
            listed(only_in_segments(settings, product_at(product)))
        )),
        Doubt::FewDigits => format!("interest is so far below zero that rounding may move a reserve by more than a billionth of the sum assured, in {rows}. Check the rates and their shifts: for -0.5%, write -0.005"),
        Doubt::Disagreement(used, other) => format!("`{used}` and `{other}` disagree in {rows}; `{used}` was used"),
        Doubt::NoSumAssured => format!("the sum assured is 0 in {rows}. They are valued with that. Check the extract"),
        Doubt::Undecided => format!(
            "`keep` is neither true nor false in {rows}, because a cell is empty. They are excluded, and have no reserve. To decide for them, use COALESCE in `keep`"
        ),
        Doubt::LongLoan => extracts[file].shaping.redirect(&format!(
            "a loan runs for more than 30 years in {rows}. If the term is in months, match it to `term_months` under `portfolio.columns`"
        )),
        Doubt::PremiumBelowNet => format!(
            "the net premium is above `annual_premium` in {rows}, so the net premium methods assume more premium than is paid. Check the premium and the product's formulas"
        ),
        Doubt::Lapse { product, .. } => format!(
            "`lapse` has no effect on {} in {rows}, which have no premium left to pay and no surrender value. If such policies do end early, as loans do, set `lapses: always` for it under `gpv.products`",
            quoted(&product_at(product).name)
        ),
        Doubt::OddRating => format!(
            "`mortality_factor` is 0, or 25 or more, in {rows}. It multiplies the table: 1 is standard, and 150% is 1.5"
        ),
        Doubt::ShockedPastTheEnd(index) => {
            let name = quoted(&settings.sensitivities[index].0);
            format!(
                "under {name}, nobody survives to the valuation date in {rows}; their net premium reserves are taken as the death benefit"
            )
        }
    })
}
