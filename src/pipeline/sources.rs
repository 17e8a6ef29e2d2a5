//! Finds the files that a pipeline names, and keeps a record of each one read.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use chrono::{Datelike, NaiveDate};
use indexmap::IndexMap;
use serde::Serialize;

use super::dated;
use super::read_keys::ReadKeys;
use super::slips::Meant;
use super::yaml::{BACKSLASH_IN_QUOTES, Place};
use crate::basis::vasicek::Fit;
use crate::error::{Error, Result, listed, quoted};
use crate::input::choice::Choice;
use crate::input::files;
use crate::input::options::{self, ReadOptions};
use crate::product::shared::Shared;
use crate::product::table::LookupTable;
use crate::product::table_file::TableFile;

/// A file that the results depend on.
#[derive(Clone, Debug, Serialize)]
pub struct Input {
    pub role: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    pub path: String,
    pub sha256: String,
    /// Of what was read from a workbook or a curve, which stays the same when the file is saved again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content_sha256: Option<String>,
    pub detected: serde_json::Value,
}

#[derive(Clone, Debug, Serialize)]
pub struct FittedRates {
    pub setting: String,
    pub history: String,
    pub sha256: String,
    #[serde(flatten)]
    pub fit: Fit,
}

#[derive(Debug, Default)]
pub struct Sources {
    /// The folder that paths are relative to.
    pub folder: PathBuf,
    pub tables: Vec<PathBuf>,
    pub valuation_date: Option<NaiveDate>,
    pub inputs: Vec<Input>,
    /// The curves that the valuation date picks.
    pub dated_curves: Vec<Input>,
    pub fits: Vec<FittedRates>,
    pub warnings: Vec<String>,
    pub meant: Meant,
    /// The tables that products have read, by all that decides how.
    pub product_tables: HashMap<String, LookupTable>,
    /// The file of each of those, with each setting that reads it.
    pub table_files: Vec<(String, Arc<TableFile>)>,
    /// The names of the pipeline's own `formulas`, and all that is shared so far.
    pub shared_names: Vec<String>,
    pub shared: Shared,
}

impl Sources {
    pub fn fill_in(&self, text: &str) -> Result<String, String> {
        dated::fill_in(text, self.valuation_date)
    }

    /// A path from the caller, which is relative to the current folder.
    pub fn given_path(&self, path: &Path) -> Result<PathBuf> {
        path.to_str().map_or(Ok(path.into()), |text| self.fill_in(text).map(PathBuf::from).map_err(Error::input))
    }

    pub fn path(&self, path: &str) -> Result<PathBuf, String> {
        if path.contains(char::is_control) {
            return Err(BACKSLASH_IN_QUOTES.into());
        }
        // A pipeline written on Windows should run anywhere.
        let path = self.fill_in(path)?;
        let as_written = self.folder.join(&path);
        Ok(tidy(&if as_written.exists() { as_written } else { self.folder.join(path.replace('\\', "/")) }))
    }

    /// The files that a name can mean: a path, or else a table in a tables folder, with or without its ending.
    pub fn find(&self, name: &str) -> Result<Vec<PathBuf>, String> {
        let beside = self.path(name)?;
        if beside.is_file() {
            return Ok(vec![beside]);
        }
        let name = self.fill_in(name)?;
        let in_folder = |folder: &PathBuf| {
            let paths = ["", ".csv", ".xlsx", ".xml"].map(|ending| folder.join(format!("{name}{ending}")));
            Some(paths.into_iter().filter(|path| path.is_file()).collect::<Vec<_>>()).filter(|found| !found.is_empty())
        };
        self.tables.iter().find_map(in_folder).ok_or_else(|| match &self.tables[..] {
            [] => format!(
                "there is no file {}. Give its path, or name the folder that holds it with --tables or CADANGAN_TABLES",
                quoted(beside.display())
            ),
            folders => format!(
                "there is no file {}, and no {name}.csv, .xlsx or .xml in {}. Check the name, and the folder given with --tables",
                quoted(beside.display()),
                listed(folders.iter().map(|folder| folder.display()))
            ),
        })
    }

    /// Reads a named file and records it. Copies of it in other formats must agree, or which is meant is unknown.
    pub fn read<T>(
        &mut self,
        role: &'static str,
        paths: &[PathBuf],
        read: impl Fn(&Path) -> Result<(T, String)>,
        agree: impl Fn(&T, &T) -> bool,
    ) -> Result<T> {
        let (content, detected) = read(&paths[0])?;
        for other in &paths[1..] {
            if !agree(&content, &read(other)?.0) {
                let problem = format!(
                    "{} has the same name and different rates. Give the name with its extension, such as .csv",
                    other.display()
                );
                return Err(Error::in_file(&paths[0], problem));
            }
        }
        self.record(role, &paths[0], detected)?;
        Ok(content)
    }

    /// The file's record moves to the end of `inputs`.
    pub fn record(&mut self, role: &'static str, path: &Path, detected: String) -> Result<()> {
        let (sha256, path) = (files::sha256(path, &AtomicBool::new(false))?, path.display().to_string());
        let detected = serde_json::json!({ "format": detected });
        self.inputs.retain(|input| input.path != path || input.detected != detected);
        self.inputs.push(Input { role, source: None, path, sha256, content_sha256: None, detected });
        Ok(())
    }

    pub fn options(&self, place: &Place, keys: ReadKeys) -> Result<ReadOptions> {
        self.options_or(keys, |key, problem| place.at(key).error(problem))
    }

    /// The same with `columns`. A header may have the date in it.
    pub fn options_naming(
        &self,
        place: &Place,
        keys: ReadKeys,
        columns: &IndexMap<String, String>,
    ) -> Result<ReadOptions> {
        let mut options = self.options(place, keys)?;
        for (name, header) in columns {
            let header = self.fill_in(header).map_err(|problem| place.at("columns").at(name).error(problem))?;
            options.tidying.names.push((name.clone(), header));
        }
        Ok(options)
    }

    /// The same for the `columns` of a table of rates.
    pub fn dated_headers(&self, place: &Place, mut choice: Choice) -> Result<Choice> {
        for header in choice.columns.values_mut().flatten() {
            *header = self.fill_in(header).map_err(|problem| place.at("columns").error(problem))?;
        }
        Ok(choice)
    }

    /// Checks the keys of a section that, as it stands, names no file.
    pub fn without_a_file(&mut self, place: &Place, keys: ReadKeys, subject: &str) -> Result<()> {
        let idle = self.options(place, keys)?.without_a_table(subject).map_err(|problem| place.error(problem))?;
        self.warnings.extend(idle.into_iter().map(|warning| place.warning(warning)));
        Ok(())
    }

    pub fn options_or(&self, mut keys: ReadKeys, fail: impl Fn(&str, String) -> Error) -> Result<ReadOptions> {
        fn parse<T>(text: &Option<String>, read: fn(&str) -> Result<T, String>) -> Result<Option<T>, String> {
            text.as_deref().map(|text| read(text).map_err(|problem| format!("{} {problem}", quoted(text)))).transpose()
        }
        for value in keys.tidying.conditions.iter_mut().flat_map(|(_, values)| values) {
            *value = self.fill_in(value).map_err(|problem| fail("where", problem))?;
        }
        if keys.tidying.latest.is_some() && self.valuation_date.is_none() {
            return Err(fail("latest", format!("this needs a valuation date. {}", dated::SET_A_DATE)));
        }
        let given = [
            ("sheet", &keys.sheet),
            ("encoding", &keys.encoding),
            ("delimiter", &keys.delimiter),
            ("decimal", &keys.decimal),
            ("date_format", &keys.date_format),
            ("time_zone", &keys.time_zone),
        ];
        Ok(ReadOptions {
            given: given.into_iter().filter_map(|(key, value)| value.as_ref().map(|_| key)).collect(),
            is_by_flags: false,
            encoding: parse(&keys.encoding, options::encoding).map_err(|problem| fail("encoding", problem))?,
            delimiter: parse(&keys.delimiter, options::delimiter).map_err(|problem| fail("delimiter", problem))?,
            decimal: parse(&keys.decimal, options::decimal).map_err(|problem| fail("decimal", problem))?,
            date_format: parse(&keys.date_format, options::date_format)
                .map_err(|problem| fail("date_format", problem))?
                .unwrap_or_default(),
            time_zone: parse(&keys.time_zone, options::time_zone).map_err(|problem| fail("time_zone", problem))?,
            sheet: keys
                .sheet
                .map(|sheet| self.fill_in(&sheet))
                .transpose()
                .map_err(|problem| fail("sheet", problem))?,
            tidying: keys.tidying,
            valuation_date: self.valuation_date,
            latest_year: self.valuation_date.map(|date| date.year() + 1),
        })
    }
}

/// `pipelines/../data` as `data`, for messages. Only a real folder is dropped: `..` after a link leads elsewhere.
fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        let can_step_back = tidy.file_name().is_some() && tidy.symlink_metadata().is_ok_and(|folder| folder.is_dir());
        match part {
            std::path::Component::ParentDir if can_step_back => _ = tidy.pop(),
            _ => tidy.push(part),
        }
    }
    if tidy.as_os_str().is_empty() { ".".into() } else { tidy }
}
