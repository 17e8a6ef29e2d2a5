//! A folder of results, opened for its manifest and its tables.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow_array::{RecordBatch, RecordBatchReader};
use chrono::NaiveDate;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::booked::{Booked, Previous};
use super::record::{FORMAT_VERSION, MANIFEST, MethodTotal, StoredColumn, damaged};
use super::signature::{self, Signature};
use crate::actuarial::method::Method;
use crate::error::{Error, Result};
use crate::input::files;
use crate::input::guard::guarded;
use crate::money::{Conversion, Purse};
use crate::names::name_of;
use crate::pipeline::booking::usual_method;

/// The kinds of folder, as a manifest names them. The last three are also their folders' names in an output.
pub const RUN: &str = "run";
pub const MOVEMENT: &str = "movement";
pub const IFRS17: &str = "ifrs17";
pub const HISTORY: &str = "history";

#[derive(Clone)]
pub struct ResultFolder {
    /// Where its files are, and where they are once it is published.
    pub path: PathBuf,
    pub home: PathBuf,
    pub manifest: Value,
    pub signature: Option<Arc<Signature>>,
}

/// The folders in another that are named for a date and have a manifest, from the earliest.
pub fn dated(parent: &Path) -> Result<Vec<(NaiveDate, PathBuf)>> {
    let entries = match fs::read_dir(Path::new(".").join(parent)) {
        Err(_) if !parent.is_dir() => return Ok(Vec::new()),
        entries => entries.map_err(|cause| Error::reading(parent, &cause))?,
    };
    let of_entry = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let date = name.parse().ok().filter(|date: &NaiveDate| date.to_string() == name)?;
        Some((date, parent.join(name))).filter(|(_, path)| path.join(MANIFEST).exists())
    };
    let mut found: Vec<_> = entries.flatten().filter_map(of_entry).collect();
    found.sort();
    Ok(found)
}

impl ResultFolder {
    /// A signed folder's hashes are checked first.
    pub fn open(folder: &Path) -> Result<Self> {
        let signature = signature::verify(folder)?.map(Arc::new);
        let path = folder.join(MANIFEST);
        if !path.is_file() {
            let problem = "this is not a result folder: it has no manifest.json. Name the folder of one date, such as outputs/monthly/2026-11-30";
            return Err(Error::in_file(folder, problem));
        }
        let text = fs::read(&path).map_err(|cause| Error::reading(&path, &cause))?;
        let manifest: Value = serde_json::from_slice(&text).map_err(|cause| damaged(&path, cause))?;
        if let Some(version) = manifest["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION.into()) {
            let problem =
                format!("a newer cadangan wrote this folder, in format {version}. Upgrade cadangan to read it");
            return Err(Error::in_file(&path, problem));
        }
        Ok(Self { path: folder.into(), home: folder.into(), manifest, signature })
    }

    /// The same for a run that must be of the date that its folder is named for.
    pub fn of_date(folder: &Path, date: NaiveDate) -> Result<Self> {
        let opened = Self::open(folder)?;
        if opened.manifest["kind"] != RUN || opened.date() != Some(date) {
            return Err(Error::in_file(
                folder,
                format!("this is not the valuation of {date}, though it has that name. Move it out of this folder"),
            ));
        }
        Ok(opened)
    }

    /// A part of the manifest, found by its JSON pointer.
    pub fn part<T: DeserializeOwned>(&self, pointer: &str) -> Result<T> {
        T::deserialize(self.manifest.pointer(pointer).unwrap_or(&Value::Null))
            .map_err(|cause| damaged(&self.path.join(MANIFEST), cause))
    }

    pub fn date(&self) -> Option<NaiveDate> {
        self.part("/valuation_date").ok()
    }

    pub fn groups(&self) -> Result<Vec<StoredColumn>> {
        self.part("/group_by")
    }

    pub fn inputs<'s>(&'s self, role: &'s str) -> impl Iterator<Item = &'s Value> {
        self.manifest["inputs"].as_array().into_iter().flatten().filter(move |input| input["role"] == role)
    }

    pub fn previous(&self) -> Result<Option<Previous>> {
        self.part("/previous")
    }

    /// The liability of an earlier folder as this run converted it, if this run rests on that folder as it now is.
    pub fn booked_of_earlier(&self, earlier: &Self) -> Result<Option<Booked>> {
        let Some(previous) = self.previous()?.filter(|own| Some(own.valuation_date) == earlier.date()) else {
            return Ok(None);
        };
        Ok((previous.fingerprint == earlier.fingerprint()?).then_some(previous.booked))
    }

    /// Whether this movement is the one between these two runs, as they now are.
    pub fn joins(&self, runs: [&Self; 2]) -> Result<bool> {
        for (role, run) in ["opening", "closing"].into_iter().zip(runs) {
            let Some(input) = self.inputs(role).next() else { return Ok(false) };
            // An earlier release kept only the hash of each manifest.
            let is_same = match input["fingerprint"].as_str() {
                Some(fingerprint) => fingerprint == run.fingerprint()?,
                None => input["sha256"] == run.hash_of_manifest()?,
            };
            if !is_same || self.manifest[format!("{role}_date")] != run.manifest["valuation_date"] {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn hash_of_manifest(&self) -> Result<String> {
        files::sha256(&self.path.join(MANIFEST), &AtomicBool::new(false))
    }

    /// A folder of an earlier release booked nothing. It counts under the `wanted` method if it has that.
    pub fn booked(&self, wanted: Option<Method>) -> Result<Booked> {
        if let Some(booked) = self.part("/booked")? {
            return Ok(booked);
        }
        let methods: Vec<Method> = self.part("/model/methods")?;
        let method = wanted.filter(|wanted| methods.contains(wanted)).or(methods.get(usual_method(&methods)).copied());
        let method = method.ok_or_else(|| damaged(&self.path.join(MANIFEST), "it has no method"))?;
        let mut by_currency = Purse::default();
        for total in self.part::<Vec<MethodTotal>>("/totals")?.iter().filter(|total| total.method == name_of(method)) {
            by_currency.add(total.currency.as_deref().unwrap_or_default(), total.reserve);
        }
        Ok(Booked { method, conversion: Conversion::without_rates(&by_currency), by_currency })
    }

    /// It is the same for two runs with the same figures, whatever their paths, formats and earlier dates.
    pub fn fingerprint(&self) -> Result<String> {
        let liability = self.path.join("liability.parquet");
        let liability = liability.is_file().then(|| files::sha256(&liability, &AtomicBool::new(false))).transpose()?;
        let extracts: Vec<_> = self.inputs("portfolio").map(|input| &input["sha256"]).collect();
        let parts = ["rows", "group_by", "totals", "booked", "other_reserves"].map(|key| &self.manifest[key]);
        Ok(files::sha256_of(json!([parts, liability, extracts]).to_string().as_bytes()))
    }

    /// `None` if the folder was written without it.
    pub fn table(&self, name: &str) -> Result<Option<RecordBatch>> {
        self.columns_of(name, |_| true)
    }

    pub fn columns_of(&self, name: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Option<RecordBatch>> {
        let name = format!("{name}.parquet");
        let path = self.path.join(&name);
        if !self.part::<Vec<String>>("/files")?.contains(&name) {
            return Ok(None);
        }
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::in_file(&path, format!("cannot be read: {cause}. Restore the file, or run that date again"))
        };
        let read = || -> std::result::Result<RecordBatch, Box<dyn std::error::Error>> {
            let plain = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
            let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(File::open(&path)?, plain)?;
            let wanted = builder.schema().fields().iter().enumerate().filter(|(_, field)| is_wanted(field.name()));
            let mask = ProjectionMask::roots(builder.parquet_schema(), wanted.map(|(index, _)| index));
            let reader = builder.with_projection(mask).with_batch_size(crate::limits::BATCH_ROWS).build()?;
            let schema = reader.schema();
            Ok(arrow_select::concat::concat_batches(&schema, &reader.collect::<std::result::Result<Vec<_>, _>>()?)?)
        };
        guarded(&path, || read().map_err(|cause| unreadable(&cause))).map(Some)
    }
}
