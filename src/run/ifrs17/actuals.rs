//! Gives each row of the actuals its group, and checks that every model has the columns that it needs.

use std::collections::BTreeMap;

use foldhash::HashMap;
use strum::VariantArray;

use crate::error::{Result, listed, nearest, quoted};
use crate::ifrs17::actuals::{Column, Reported};
use crate::ifrs17::close::Book;
use crate::ifrs17::flows::Unexpired;
use crate::ifrs17::group::{GroupModel, Groups, of_treaty};
use crate::input::ifrs17::actuals::ActualRows;
use crate::names::name_of;
use crate::pipeline::ifrs17::Ifrs17;

/// What follows a name that is no group.
pub fn no_such_group(name: &str, groups: &Groups) -> String {
    let hint = nearest(name, groups.keys().map(String::as_str)).map(|near| format!(" Did you mean {}?", quoted(near)));
    format!(
        "is not a group of this close or of an earlier one.{} Correct it, or remove the row",
        hint.unwrap_or_default()
    )
}

pub fn by_group(rows: &ActualRows, groups: &Groups, groups_of_ids: &HashMap<String, String>) -> Result<Reported> {
    let mut by_group = BTreeMap::<String, [f64; _]>::new();
    for (owner, own) in &rows.by_owner {
        let [of_name, of_its_treaty] = &own.places;
        let problem = "is not a contract of this close or of an earlier one. Check the id, with any leading zeros, or give the row its `group`";
        let name = match owner.is_a_policy {
            true => groups_of_ids.get(&owner.name).ok_or_else(|| of_name.error(problem))?,
            false => Some(&owner.name)
                .filter(|name| groups.contains_key(*name))
                .ok_or_else(|| of_name.error(no_such_group(&owner.name, groups)))?,
        };
        let covering = groups.iter().filter(|(_, group)| group.covers.as_ref() == Some(name)).map(|own| own.0);
        let problem = || {
            format!(
                "has no group that covers {}. Those that do: {}. Correct it, or remove the row",
                quoted(name),
                listed(covering)
            )
        };
        let name = match owner.treaty.as_str() {
            "" => name.clone(),
            treaty => Some(of_treaty(name, treaty))
                .filter(|own| groups.contains_key(own))
                .ok_or_else(|| of_its_treaty.error(problem()))?,
        };
        by_group.entry(name).or_default().iter_mut().zip(own.amounts).for_each(|(sum, amount)| *sum += amount);
    }
    Ok(Reported { has: rows.has, by_group })
}

/// Returns a warning if any column is taken as expected.
pub fn check_columns(reported: &Reported, book: &Book, settings: &Ifrs17) -> Result<Option<String>> {
    let (place, lacks) = (settings.place.at("actuals"), |column: &Column| !reported.has[*column as usize]);
    let remedy =
        if settings.actuals.is_some() { "Add that column" } else { "Add this key, and a table with that column" };
    for (name, group) in book.groups {
        let period = book.period(name);
        let is_deferred = period.opening.acquisition != 0.0
            || period.expected.unexpired[Unexpired::DeferredAcquisition as usize] != 0.0;
        let has_cover = !period.expected.is_empty()
            || period.opening_view.months() > 0
            || period.opening.unearned != 0.0
            || is_deferred;
        let needed = match group.model {
            GroupModel::VariableFee if has_cover => &[Column::FundReturn][..],
            GroupModel::PremiumAllocation if has_cover => {
                &[Column::Premiums, Column::Claims, Column::Acquisition][..2 + usize::from(is_deferred)]
            }
            _ => &[],
        };
        if let Some(column) = needed.iter().copied().find(lacks) {
            let (name, model, column) = (quoted(name), name_of(group.model), name_of(column));
            return Err(place
                .error(format!("the group {name} is under `{model}`, which needs the period's `{column}`. {remedy}")));
        }
    }
    let missing: Vec<String> =
        Column::VARIANTS.iter().filter(|own| own.kind().is_some() && lacks(own)).map(name_of).collect();
    let problem = || {
        format!(
            "there is no column {}, so each is taken to be as expected. Add them, even if they are empty",
            listed(&missing)
        )
    };
    Ok((!missing.is_empty()).then(|| place.warning(problem())))
}
