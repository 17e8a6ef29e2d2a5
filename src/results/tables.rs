//! Keeps each table of a stored model once. A later use points to the first.

use std::sync::Arc;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::model::{Stored, StoredModel};
use crate::actuarial::model::Model;
use crate::names::name_of;
use crate::product::definition::Product;
use crate::product::table::{Contents, LookupTable};
use crate::product::written::Entry;

const SAME_AS: &str = "same_as";

/// A model as a manifest has it.
pub fn stored(model: &Model) -> Value {
    let mut model = model.clone();
    let mut first_uses: Vec<([String; 2], Arc<Contents>)> = Vec::new();
    for (place, table) in look_ups(&mut model) {
        let first = first_uses.iter().find(|(_, contents)| Arc::ptr_eq(contents, &table.contents));
        table.same_as = first.map(|(place, _)| place.clone());
        first_uses.extend(table.same_as.is_none().then(|| (place, table.contents.clone())));
    }
    let (mut stored, mut first_uses) = (json!(StoredModel::of(&model)), HashMap::default());
    for (pointer, rates) in tables_of_rates(&mut stored) {
        let first = first_uses.entry(rates.to_string()).or_insert_with(|| pointer.clone());
        if *first != pointer {
            *rates = json!({ SAME_AS: first });
        }
    }
    stored
}

/// Undoes that, and binds the formulas. An error says what is wrong.
pub fn opened(mut stored: Value) -> Result<Model, String> {
    let (mut first_uses, misfit) = (HashMap::default(), "its products, bases and methods do not fit together");
    for (pointer, rates) in tables_of_rates(&mut stored) {
        match rates[SAME_AS].as_str() {
            Some(first) => *rates = first_uses.get(first).cloned().ok_or(misfit)?,
            None => _ = first_uses.insert(pointer, rates.clone()),
        }
    }
    let mut model: Model = serde_json::from_value::<StoredModel>(stored).map_err(|cause| cause.to_string())?.open();
    let mut first_uses: Vec<([String; 2], LookupTable)> = Vec::new();
    for (place, table) in look_ups(&mut model) {
        let Some(first) = &table.same_as else {
            first_uses.push((place, table.clone()));
            continue;
        };
        let first = first_uses.iter().find(|(known, own)| known == first && own.by == table.by).ok_or(misfit)?;
        table.contents = first.1.contents.clone();
    }
    if !model.is_consistent() {
        return Err(misfit.into());
    }
    model.bind().map_err(|(_, mistake)| mistake.to_string())?;
    Ok(model)
}

/// Each table of a formula, with its product's name, or none for a shared one, and its setting.
fn look_ups(Model { products, shared, .. }: &mut Model) -> impl Iterator<Item = ([String; 2], &mut LookupTable)> {
    let of_products = products.iter_mut().flat_map(|Product { name, written, .. }| {
        let entries = written.iter_mut().flat_map(|written| {
            let fund = written.fund.iter_mut().flatten().map(|(key, entry)| (format!("fund.{}", name_of(key)), entry));
            written.formulas.iter_mut().map(|(name, entry)| (name.clone(), entry)).chain(fund)
        });
        entries.map(|(setting, entry)| ([name.clone(), setting], entry))
    });
    let formulas = shared.formulas.iter_mut().map(|(name, entry)| (format!("formulas.{name}"), entry));
    let amounts = shared.amounts.iter_mut().map(|amount| (amount.keys.join("."), &mut amount.entry));
    let shared = formulas.chain(amounts).map(|(setting, entry)| ([String::new(), setting], entry));
    of_products.chain(shared).filter_map(|(place, entry)| match entry {
        Entry::Table(table) => Some((place, table)),
        Entry::Amount(_) => None,
    })
}

/// Each sex's table of rates and each curve, with its JSON pointer.
fn tables_of_rates(model: &mut Value) -> Vec<(String, &mut Value)> {
    fn find<'v>(value: &'v mut Value, pointer: String, found: &mut Vec<(String, &'v mut Value)>) {
        let holds = |key: &str| value[key].is_array();
        if holds("qx") || holds("points") || value[SAME_AS].is_string() {
            return found.push((pointer, value));
        }
        match value {
            Value::Array(items) => {
                items.iter_mut().enumerate().for_each(|(key, item)| find(item, format!("{pointer}/{key}"), found))
            }
            Value::Object(fields) => {
                fields.iter_mut().for_each(|(key, field)| find(field, format!("{pointer}/{key}"), found))
            }
            _ => {}
        }
    }
    let mut found = Vec::new();
    let owners =
        model.as_object_mut().into_iter().flatten().filter(|(key, _)| ["bases", "gpv"].contains(&key.as_str()));
    owners.for_each(|(key, owner)| find(owner, format!("/{key}"), &mut found));
    found
}
