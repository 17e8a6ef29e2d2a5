//! The slips that show only in a valuation's totals.

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;

use super::totals::tables::GroupTables;
use crate::actuarial::floor::Floor;
use crate::error::listed;
use crate::names::name_of;
use crate::pipeline::Settings;
use crate::pipeline::file::TableName;
use crate::pipeline::slips::{NEGATIVE_CEDED, TABARRU_SURPLUS};

pub fn of_totals(settings: &Settings, totals: &GroupTables) -> Vec<String> {
    let Some(liability) = totals.table(TableName::Liability) else { return Vec::new() };
    let ceded = negative_ceded(settings, liability, totals.table(TableName::Reinsurance));
    ceded.into_iter().chain(tabarru_surplus(settings, liability)).collect()
}

fn figures<'t>(table: &'t RecordBatch, name: &str) -> Option<&'t [f64]> {
    Some(table.column_by_name(name)?.as_primitive_opt::<Float64Type>()?.values())
}

/// The methods under which a figure is below zero in some row of `liability`, in words.
fn negative_under(settings: &Settings, liability: &RecordBatch, figure: impl Fn(usize) -> f64) -> Option<String> {
    let (methods, sums_assured) = (&settings.model.methods, figures(liability, "sum_assured")?);
    // The rows go through the methods of each group in turn.
    let is_negative = |method: &usize| {
        (*method..liability.num_rows()).step_by(methods.len()).any(|row| figure(row) < -1e-9 * sums_assured[row])
    };
    let names: Vec<String> = (0..methods.len()).filter(is_negative).map(|method| name_of(methods[method])).collect();
    (!names.is_empty()).then(|| listed(names))
}

/// A negative reserve is ceded too, which makes the insurer's own part larger than the whole. A treaty may rightly
/// cost more than it pays.
fn negative_ceded(settings: &Settings, liability: &RecordBatch, treaties: Option<&RecordBatch>) -> Option<String> {
    let (model, ceded) = (&settings.model, figures(liability, "ceded")?);
    let (values, count) = (treaties.and_then(|table| figures(table, "value")), model.shared.treaties.len());
    let of_treaties = |row: usize| {
        let (group, method) = (row / model.methods.len(), row % model.methods.len());
        let values = values.filter(|_| model.gpv_slot() == Some(method));
        values.map_or(0.0, |values| values[group * count..][..count].iter().sum())
    };
    // A little more is taken off, so that the treaties' rounding cannot look like a share.
    let of_shares = |row: usize| ceded[row] - of_treaties(row) * (1.0 + 1e-9);
    let methods = negative_under(settings, liability, |row| ceded[row].max(of_shares(row)))?;
    let warning = format!(
        "in `liability`, `ceded` is negative under {methods}, so `retained` is larger than the reserve. The reinsurer has its share of negative reserves too; `floor: policy` raises them to 0 first"
    );
    settings.sources.meant.unless(NEGATIVE_CEDED, warning)
}

fn tabarru_surplus(settings: &Settings, liability: &RecordBatch) -> Option<String> {
    let tabarru = figures(liability, "tabarru").filter(|_| settings.model.floor == Floor::None)?;
    let methods = negative_under(settings, liability, |row| tabarru[row])?;
    let warning = format!(
        "in `liability`, `tabarru` is negative under {methods}. That surplus belongs to the participants, and yet it lowers the reserve. `floor: product` or `floor: policy` raises that part to 0 on its own"
    );
    settings.sources.meant.unless(TABARRU_SURPLUS, warning)
}
