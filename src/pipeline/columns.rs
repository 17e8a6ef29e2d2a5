//! The portfolio columns that a model asks for, beyond those that every pipeline reads.

use crate::actuarial::model::Model;
use crate::formula::Type;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::matching::Needs;
use crate::input::words;
use crate::product::columns::PolicyColumn;
use crate::product::definition::Product;

/// Elsewhere, a column with one of these names is the user's own.
pub fn requested_fields(model: &Model) -> Vec<Field> {
    let has_states = model.products.iter().any(|product| product.state_names().len() > 1);
    let fields = [(Field::State, has_states), (Field::Segment, !model.segments.is_empty())];
    fields.into_iter().filter_map(|(field, is_read)| is_read.then_some(field)).collect()
}

/// The name under which `inforce` keeps one of [`Field::FURTHER`]. A group of that name has the file's own text.
pub fn further_name<'a>(field: Field, mut groups: impl Iterator<Item = &'a String>) -> String {
    let is_taken = groups.any(|name| words::plain(name) == words::plain(field.name()));
    format!("{}{}", field.name(), if is_taken { "_as_understood" } else { "" })
}

/// Each column that any product's formulas read, with the first product that does.
pub fn policy_columns(model: &Model) -> Vec<(&PolicyColumn, &Product)> {
    let mut columns: Vec<(&PolicyColumn, &Product)> = Vec::new();
    for product in &model.products {
        for column in product.policy_columns() {
            if !columns.iter().any(|(known, _)| *known == column) {
                columns.push((column, product));
            }
        }
    }
    columns
}

/// What a model asks of any file.
pub fn needs_of<'a>(model: &Model) -> Needs<'a> {
    let policy_columns = policy_columns(model).into_iter().map(|(column, _)| column.clone()).collect();
    Needs { requested: requested_fields(model), policy_columns, ..Needs::default() }
}

/// The name under which `inforce` keeps each of the [`policy_columns`]: its own, unless that table has it already.
pub fn kept_names<'a>(model: &Model, groups: impl Iterator<Item = &'a String>) -> Vec<String> {
    let fields = Field::ALL.into_iter().chain(Field::FURTHER).chain(requested_fields(model));
    let of_fields = fields.map(|field| words::plain(field.name()));
    let mut taken: Vec<String> = of_fields.chain(groups.map(|name| words::plain(name))).collect();
    let name = |(column, _): (&PolicyColumn, &Product)| {
        let ending = match column.read_as {
            Type::Text => "_as_text",
            Type::Truth => "_as_condition",
            Type::Number => "_as_number",
            Type::Date => "_as_date",
        };
        let mut name = column.name.clone();
        while taken.contains(&words::plain(&name)) {
            name += ending;
        }
        taken.push(words::plain(&name));
        name
    };
    policy_columns(model).into_iter().map(name).collect()
}
