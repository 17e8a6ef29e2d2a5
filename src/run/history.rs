//! Writes the files of an output's history.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde_json::json;

use crate::booked::history::{History, Month};
use crate::error::{Error, Result};
use crate::pipeline::reports::later_name;
use crate::report::publish::Staging;
use crate::report::{manifest, page, parquet};
use crate::results::closes::{StoredClose, dates_in};
use crate::results::folder::{HISTORY, MOVEMENT, ResultFolder, dated};
use crate::results::record::MANIFEST;
use crate::results::signature;

pub const PAGE: &str = "history.html";

pub fn folder_in(output: &Path) -> PathBuf {
    output.join(HISTORY)
}

/// Whether there is a history to keep up to date. A folder of that name may also be the user's own.
pub fn exists_in(output: &Path) -> bool {
    ResultFolder::open(&folder_in(output)).is_ok_and(|folder| folder.manifest["kind"] == HISTORY)
}

pub fn has_no_dates(output: &Path) -> Error {
    Error::in_file(
        output,
        "no date's results are here. Name the folder that holds each date's, such as outputs/monthly",
    )
}

pub fn movement_in(output: &Path, date: NaiveDate) -> PathBuf {
    output.join(MOVEMENT).join(date.to_string())
}

/// Folders that are open already, or are about to be published, and so are not read from their places.
#[derive(Default)]
pub struct Known {
    pub runs: Vec<ResultFolder>,
    pub movement: Option<(NaiveDate, ResultFolder)>,
    pub ifrs17: Option<StoredClose>,
}

/// The dates of an output that are `wanted`, in order.
pub fn months(output: &Path, known: &Known, wanted: impl Fn(NaiveDate) -> bool) -> Result<Vec<Month>> {
    let mut runs: BTreeMap<_, _> = known.runs.iter().filter_map(|run| Some((run.date()?, run.clone()))).collect();
    for (date, path) in
        dated(output)?.into_iter().filter(|(date, _)| wanted(*date) && !runs.contains_key(date)).collect::<Vec<_>>()
    {
        runs.insert(date, ResultFolder::of_date(&path, date)?);
    }
    let month = |(date, run): (NaiveDate, ResultFolder)| {
        let path = movement_in(output, date);
        if let Some(signed) = run.signature.as_ref().filter(|signed| !signed.movement.is_empty()) {
            signature::compare(&run.path, &path, &signed.movement)?;
        }
        let movement = match &known.movement {
            Some((own, movement)) if *own == date => Some(movement.clone()),
            _ => path.join(MANIFEST).exists().then(|| ResultFolder::open(&path)).transpose()?,
        };
        Ok(Month { date, run, movement: movement.filter(|own| own.manifest["kind"] == MOVEMENT) })
    };
    runs.into_iter().map(month).collect()
}

/// The IFRS 17 closes of an output, in order.
fn closes(output: &Path, known: &Known) -> Result<Vec<StoredClose>> {
    let others = dates_in(output)?.into_iter().filter(|&date| known.ifrs17.as_ref().is_none_or(|own| own.date != date));
    let mut closes = others.map(|date| StoredClose::open(output, date)).collect::<Result<Vec<_>>>()?;
    closes.extend(known.ifrs17.clone());
    closes.sort_by_key(|own| own.date);
    Ok(closes)
}

/// Writes every file of the history's folder, and publishes none.
pub fn stage(output: &Path, known: &Known, staging: &Staging) -> Result<History> {
    let (months, closes) = (months(output, known, |_| true)?, closes(output, known)?);
    let latest = months.last().map(|own| &own.run).or(closes.last().map(|own| &own.folder));
    let (latest, mut history) = (latest.ok_or_else(|| has_no_dates(output))?, History::of(&months)?);
    history.add_groups(&closes, &months)?;
    for (name, rows) in &history.tables {
        parquet::write(staging.path(&format!("{name}_by_date.parquet")), &rows.table()?)?;
    }
    let groups = if months.is_empty() { Vec::new() } else { latest.groups()? };
    let line = groups.iter().map(|own| later_name(&own.name)).find(|name| name != "currency");
    let title = format!("{}: history", latest.manifest["name"].as_str().unwrap_or_default());
    staging.write(
        PAGE,
        page::of_history(&title, &history, line.as_deref(), latest.part("/pipeline/reports/scale")?)?.as_bytes(),
    )?;
    let date = |(month, (_, booked)): (&Month, &(_, _))| {
        Ok(json!({ "valuation_date": month.date, "fingerprint": month.run.fingerprint()?, "booked": booked }))
    };
    let dates = months.iter().zip(&history.dates).map(date).collect::<Result<Vec<_>>>()?;
    manifest::write(
        staging,
        HISTORY,
        [json!({ "dates": dates, "movements": history.movements, "warnings": history.warnings })],
    )?;
    Ok(history)
}
