//! `manifest.json`: what a folder of results was computed from. It has no clock time, so equal runs give equal bytes.

use serde_json::{Map, Value, json};

use super::publish::Staging;
use super::summary::Summary;
use crate::booked::books::Books;
use crate::error::Result;
use crate::input::files::sha256_of;
use crate::pipeline::controls::OnFailure;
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

pub fn of_run(job: &Job, summary: &Summary, books: &Books, portfolio: Vec<Input>) -> [Value; 5] {
    let settings = job.settings;
    let statistics = summary.statistics.iter().map(|(currency, statistics)| json!({ "currency": Some(currency).filter(|name| !name.is_empty()), "liability": statistics }));
    let named = json!({
        "name": settings.name,
        "valuation_date": settings.valuation_date(),
        "engine": if settings.is_plain { "plain" } else { "fast where it applies" },
    });
    let by_source = settings.portfolio.iter().zip(&summary.counted.by_source);
    let by_source: Map<_, _> =
        by_source.filter_map(|(source, own)| Some((source.name()?.into(), own.0.described()))).collect();
    let other_reserves = settings.booking.other_reserves.rows.iter();
    let other_reserves: Vec<_> =
        other_reserves.map(|row| (&row.groups, &row.currency, &row.kind, row.amount, row.ceded)).collect();
    let failed: Vec<&String> = books.controls.problems().collect();
    let is_accepted = books.controls.on_failure == OnFailure::IsAccepted;
    let of_close = json!({
        "by_source": Some(by_source).filter(|all| !all.is_empty()),
        "booked": books.booked,
        "other_reserves": (!other_reserves.is_empty()).then(|| json!({ "rows": other_reserves.len(), "sha256": sha256_of(json!(other_reserves).to_string().as_bytes()) })),
        "previous": books.previous,
        "controls": { "failed": failed, "accept_controls": is_accepted, "dated_curves": settings.sources.dated_curves },
    });
    let described = json!({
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
    [named, summary.counted.control.described(), of_close, described, json!(record)]
}

/// Drops the keys that do not apply. Under `columns` and as a `default`, a null says something.
pub fn without_nulls(value: Value) -> Value {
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
