//! The settings of `reports.views`.

use strum::VariantArray;

use super::check;
use super::file::{ReportsSection, TableName, ViewSection, ViewedTable};
use super::yaml::Place;
use crate::error::Result;
use crate::input::portfolio::definition::Definition;
use crate::limits;
use crate::names::name_of;

/// Excel's limit for a sheet's name.
const LONGEST_NAME: usize = 31;
/// The workbook's other sheets, a name that Excel keeps, and those that Windows gives no file.
const TAKEN: &str =
    "summary controls distribution policies reserves inforce history con prn aux nul com1 com2 com3 lpt1 lpt2 lpt3";

pub type View = Definition<ViewSection>;

/// Whether a name is safe for a file and for a sheet.
pub fn is_plain_name(name: &str) -> bool {
    let is_plain = |letter: char| letter.is_alphanumeric() || "_-".contains(letter);
    name.starts_with(char::is_alphanumeric) && name.chars().all(is_plain) && name.encode_utf16().count() <= LONGEST_NAME
}

/// `tables` are those that the run computes. Its columns are known only once a table is made.
pub fn resolve(place: &Place, section: &ReportsSection, tables: &[TableName]) -> Result<Vec<View>> {
    check::count(place, section.views.len(), limits::VIEWS, "Keep fewer")?;
    let mut taken: Vec<String> =
        TAKEN.split(' ').map(String::from).chain(ViewedTable::VARIANTS.iter().map(name_of)).collect();
    let mut views = Vec::new();
    for (name, view) in &section.views {
        let own = place.at(name);
        if !is_plain_name(name) {
            return Err(own.error(format!(
                "this names a file and a sheet. Use up to {LONGEST_NAME} letters, digits, `_` and `-`"
            )));
        }
        if taken.contains(&name.to_lowercase()) {
            return Err(
                own.error(format!("another sheet or file has this name. Choose another, such as `{name}_view`"))
            );
        }
        taken.push(name.to_lowercase());
        if view.values.is_empty() {
            return Err(own
                .at("values")
                .error("this is empty. Name the columns to add up, such as [reporting_amount]"));
        }
        check::distinct(&own.at("rows"), &view.rows)?;
        check::distinct(&own.at("values"), &view.values)?;
        if view.across.as_ref().is_some_and(|across| view.rows.contains(across)) {
            return Err(own.at("across").error("this is under `rows` too. Keep it in one place"));
        }
        if let Some(table) =
            view.table.of_run().filter(|table| !tables.contains(table) && *table != TableName::Liability)
        {
            let problem =
                format!("this run has no table `{}`. Add it to `reports.tables`, with what it needs", name_of(table));
            return Err(own.at("table").error(problem));
        }
        views.push(View { name: name.clone(), value: view.clone(), blame: own.blame() });
    }
    Ok(views)
}
