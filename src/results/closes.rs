//! The IFRS 17 closes of an output, opened again.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Float64Type};
use arrow_array::{Array, RecordBatch};
use chrono::NaiveDate;
use strum::VariantArray;

use super::carried::{CARRIED, Carried};
use super::folder::{IFRS17, ResultFolder, dated};
use super::record::MANIFEST;
use super::signature;
use crate::basis::calendar::month_number;
use crate::error::{Error, Result};
use crate::ifrs17::flows::{Flows, Kind};
use crate::input::files;
use crate::limits;
use crate::names::name_of;

pub const CONTRACTS: &str = "contracts";
pub const EXPECTED: &str = "expected";
pub const GROUPS: &str = "groups";

pub fn close_in(output: &Path, date: NaiveDate) -> PathBuf {
    output.join(IFRS17).join(date.to_string())
}

/// The dates that have a close, or had one when they were signed.
pub fn dates_in(output: &Path) -> Result<Vec<NaiveDate>> {
    let mut dates: Vec<NaiveDate> = dated(&output.join(IFRS17))?.into_iter().map(|own| own.0).collect();
    let was_signed = |run: &Path| signature::read(run).is_ok_and(|own| own.is_some_and(|own| !own.ifrs17.is_empty()));
    dates.extend(dated(output)?.into_iter().filter(|(_, run)| was_signed(run)).map(|own| own.0));
    dates.sort();
    dates.dedup();
    Ok(dates)
}

/// Of all that the next close reads.
pub fn fingerprint(folder: &Path) -> Result<String> {
    let paths =
        [CARRIED.into(), format!("{CONTRACTS}.parquet"), format!("{EXPECTED}.parquet")].map(|name| folder.join(name));
    let hashes = paths.iter().filter(|path| path.exists()).map(|path| files::sha256(path, &Default::default()));
    Ok(files::sha256_of(hashes.collect::<Result<String>>()?.as_bytes()))
}

#[derive(Clone)]
pub struct StoredClose {
    pub date: NaiveDate,
    pub folder: ResultFolder,
}

impl StoredClose {
    /// If its date is signed, its hashes are checked first.
    pub fn open(output: &Path, date: NaiveDate) -> Result<Self> {
        let (run, path) = (output.join(date.to_string()), close_in(output, date));
        if let Some(signed) = signature::read(&run)?.filter(|signed| !signed.ifrs17.is_empty()) {
            signature::compare(&run, &path, &signed.ifrs17)?;
        }
        let folder = ResultFolder::open(&path)?;
        if folder.manifest["kind"] != IFRS17 || folder.date() != Some(date) {
            let problem =
                format!("this is not the IFRS 17 close of {date}, though it has that name. Move it out of this folder");
            return Err(Error::in_file(&path, problem));
        }
        Ok(Self { date, folder })
    }

    pub fn damaged(&self, file: &str, cause: impl std::fmt::Display) -> Error {
        let problem = format!("{cause}. Restore it from a copy, or close {} again", self.date);
        Error::in_file(&self.folder.path.join(file), problem)
    }

    /// What it has kept, once that is known to be as it was written.
    pub fn carried(&self) -> Result<Carried> {
        if self.folder.manifest["fingerprint"] != fingerprint(&self.folder.path)? {
            let cause = format!("{CARRIED}, {CONTRACTS}.parquet or {EXPECTED}.parquet is not as this close wrote it");
            return Err(self.damaged("", cause));
        }
        let text = fs::read(self.folder.path.join(CARRIED)).map_err(|cause| self.damaged(CARRIED, cause))?;
        serde_json::from_slice(&text).map_err(|cause| self.damaged(CARRIED, cause))
    }

    /// Each group's closing view.
    pub fn views(&self) -> Result<BTreeMap<String, Flows>> {
        let columns = ["group", "issue_month", "month", "kind", "at_start", "at_end"];
        let table = self.folder.columns_of(EXPECTED, |name| columns.contains(&name))?;
        let views = table.and_then(|table| closing_views(&table, self.date));
        views.ok_or_else(|| self.damaged(MANIFEST, "this close has no expected flows"))
    }

    /// A warning if it rests on other figures than the close before it, or the run of its date, now has.
    pub fn staleness(&self, earlier: Option<&Self>, run: Option<&ResultFolder>) -> Result<Option<String>> {
        let (date, manifest) = (self.date, &self.folder.manifest);
        let is_changed = |earlier: &&Self| manifest["opening"]["fingerprint"] != earlier.folder.manifest["fingerprint"];
        let of_run = run.filter(|_| !manifest["run"].is_null()).map(ResultFolder::fingerprint).transpose()?;
        let cause = match earlier.filter(is_changed) {
            Some(earlier) => format!("it does not start from the close of {} as that now is", earlier.date),
            None if of_run.is_some_and(|own| manifest["run"]["fingerprint"] != own) => {
                "that date has been run again".into()
            }
            None => return Ok(None),
        };
        Ok(Some(format!(
            "the IFRS 17 close of {date} is based on old figures: {cause}. Close it again, with `--valuation-date {date}`, and then each later one"
        )))
    }
}

fn closing_views(table: &RecordBatch, date: NaiveDate) -> Option<BTreeMap<String, Flows>> {
    let texts = |name| table.column_by_name(name)?.as_string_opt::<i32>();
    let figures = |name| table.column_by_name(name)?.as_primitive_opt::<Float64Type>();
    let (groups, kinds, at_start, at_end) = (texts("group")?, texts("kind")?, figures("at_start")?, figures("at_end")?);
    let (issued, months) =
        (table.column_by_name("issue_month")?, table.column_by_name("month")?.as_primitive_opt::<Date32Type>()?);
    let (names, mut views) = (Vec::from_iter(Kind::VARIANTS.iter().map(name_of)), BTreeMap::<&str, Flows>::new());
    let ahead = month_number(date) + 1..=month_number(date) + limits::FLOW_MONTHS;
    for row in (0..table.num_rows()).filter(|&row| issued.is_null(row)) {
        let Some(kind) = names.iter().position(|name| name == kinds.value(row)) else { continue };
        let month =
            Some(month_number(NaiveDate::from_epoch_days(months.value(row))?)).filter(|own| ahead.contains(own))?;
        views.entry(groups.value(row)).or_default().add(
            month,
            Kind::VARIANTS[kind],
            [at_start.value(row), at_end.value(row)],
        );
    }
    Some(views.into_iter().map(|(name, flows)| (name.into(), flows)).collect())
}
