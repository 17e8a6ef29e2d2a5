//! `manifest.json`: what a folder of results was computed from. It has no clock time, so equal runs give equal bytes.

use serde_json::{Map, Value, json};

use super::publish::Staging;
use super::summary::Summary;
use crate::error::Result;
use crate::pipeline::sources::Input;
use crate::results::record::{FORMAT_VERSION, MANIFEST, Record, StoredColumn};
use crate::results::tables;
use crate::valuation::job::Job;

/// Writes the manifest last, so that it can list the other files.
pub fn write(staging: &Staging, kind: &str, parts: impl IntoIterator<Item = Value>) -> Result<()> {
    let mut files = staging.files()?;
    files.push(MANIFEST.into());
    let head = json!({
        "format_version": FORMAT_VERSION,
        "program": "cadangan",
        "version": env!("CARGO_PKG_VERSION"),
        "kind": kind,
        "files": files,
    });
    let fields_of = |part| if let Value::Object(fields) = part { Some(fields) } else { None };
    let fields = [head].into_iter().chain(parts).filter_map(fields_of);
    staging.write(MANIFEST, format!("{:#}\n", Value::Object(fields.flatten().collect())).as_bytes())
}

pub fn of_run(job: &Job, summary: &Summary, portfolio: Vec<Input>) -> [Value; 2] {
    let (settings, control) = (job.settings, summary.control.total());
    let by_currency = summary.control.0.iter().filter(|(currency, _)| !currency.is_empty()).map(|(currency, tally)| {
        let totals =
            json!({ "rows": tally.map(|part| part.rows), "sum_assured": tally.map(|part| part.sum_assured.value()) });
        (currency.clone(), totals)
    });
    let statistics = summary.statistics.iter().map(|(currency, statistics)| json!({ "currency": Some(currency).filter(|name| !name.is_empty()), "liability": statistics }));
    let described = json!({
        "name": settings.name,
        "valuation_date": settings.valuation_date(),
        "engine": if settings.is_plain { "plain" } else { "fast where it applies" },
        "rows": control.map(|part| part.rows),
        "sum_assured": control.map(|part| part.sum_assured.value()),
        "by_currency": by_currency.collect::<Map<_, _>>(),
        "warnings": summary.warnings,
        "inputs": settings.sources.inputs.iter().cloned().chain(portfolio).collect::<Vec<_>>(),
        "pipeline": without_nulls(json!(settings.filled)),
        "fitted_rates": settings.sources.fits,
        "simulation": settings.simulation.map(|simulation| json!({ "model": simulation, "results": statistics.collect::<Vec<_>>() })),
    });
    let group_by = job.group_by.iter().map(|column| StoredColumn { name: column.name.clone(), kind: column.kind });
    let record = Record {
        valuation_date: settings.valuation_date(),
        group_by: group_by.collect(),
        totals: summary.totals.clone(),
        model: tables::stored(&settings.model),
    };
    [described, json!(record)]
}

/// Drops the keys that do not apply. Under `columns` and as a `default`, a null says something.
fn without_nulls(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(without_nulls).collect(),
        Value::Object(fields) => {
            let given = fields.into_iter().filter(|(key, value)| !value.is_null() || key == "default");
            let pruned = |(key, value): (String, Value)| match key.as_str() {
                "columns" | "default" => (key, value),
                _ => (key, without_nulls(value)),
            };
            given.map(pruned).collect()
        }
        other => other,
    }
}
