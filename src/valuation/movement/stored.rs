//! A result folder, opened again: the rates it was valued on, and its policies.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use serde::Deserialize;

use crate::actuarial::model::Model;
use crate::basis::calendar::Clock;
use crate::error::{Error, Result, quoted};
use crate::input::files::PortfolioFile;
use crate::input::labels::Labels;
use crate::input::options::{ReadOptions, Style};
use crate::input::portfolio::definition::Definition;
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::matching::Needs;
use crate::input::portfolio::shaping::Shaping;
use crate::input::table::{Piece, Table};
use crate::input::words::looks_like_formula;
use crate::pipeline::columns::{further_name, kept_names, needs_of, requested_fields};
use crate::pipeline::file::Format;
use crate::pipeline::reports::{GroupColumn, GroupKey};
use crate::product::policy::Policy;
use crate::results::record::{EXCEPTIONS, MANIFEST, MethodTotal, Record, StoredColumn, damaged};
use crate::results::tables;
use crate::valuation::long_numbers::ALL_DIGITS;
use crate::valuation::rows::decoded::Rows;
use crate::valuation::rows::draft::Draft;

/// By method: the total, and the size of the amounts behind it.
pub type Reported = BTreeMap<String, (f64, f64)>;

pub struct StoredRun {
    pub folder: PathBuf,
    model: Model,
    pub columns: Vec<StoredColumn>,
    totals: Vec<MethodTotal>,
    pub clock: Clock,
    /// Of the policies valued, over all currencies.
    pub sum_assured: f64,
    /// The formats that the run's pipeline asked for.
    pub formats: Vec<Format>,
    /// Of its portfolio's files.
    pub fingerprints: Vec<serde_json::Value>,
    shaping: Shaping,
    groups: Vec<Definition<()>>,
    /// Of its in-force table.
    headers: Vec<String>,
}

/// One batch of a stored run's policies.
pub struct Policies {
    pub ids: arrow::array::StringArray,
    pub policies: Vec<Policy>,
    /// The product's labels, then each group column's.
    pub labels: Vec<Labels>,
}

impl StoredRun {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        if !path.is_file() {
            let problem = "this is not a result folder: it has no manifest.json. Name the folder of one date, such as outputs/monthly/2026-11-30";
            return Err(Error::in_file(folder, problem));
        }
        let text = std::fs::read(&path).map_err(|cause| Error::reading(&path, &cause))?;
        let manifest: serde_json::Value = serde_json::from_slice(&text).map_err(|cause| damaged(&path, cause))?;
        let formats = Vec::deserialize(&manifest["pipeline"]["reports"]["formats"]).unwrap_or_default();
        let sum_assured = manifest["sum_assured"]["valued"].as_f64().unwrap_or(0.0);
        let inputs = manifest["inputs"].as_array().into_iter().flatten();
        let fingerprints =
            inputs.filter(|input| input["role"] == "portfolio").map(|input| input["sha256"].clone()).collect();
        let Record { valuation_date, group_by: columns, totals, model } = Record::read(&path, manifest)?;
        let model = tables::opened(model).map_err(|cause| damaged(&path, cause))?;
        let date = valuation_date.ok_or_else(|| {
            Error::in_file(folder, "this run has no valuation date, so it has no liability. Run it with one")
        })?;
        let inforce = folder.join("inforce.parquet");
        if !inforce.is_file() {
            let problem = "this run has no inforce.parquet. Run it again with `inforce` among `reports.tables`";
            return Err(Error::in_file(folder, problem));
        }

        // Every field is named outright, so that a group column such as `gender` is not taken for one.
        let headers = Table::open(&inforce, &Default::default(), &|_| false)?.headers;
        let blame = Arc::new(move |problem: &str| Error::in_file(&inforce, problem));
        let column = |field: Field| Definition {
            name: field.name().into(),
            value: headers.iter().find(|header| *header == field.name()).cloned(),
            blame: blame.clone(),
        };
        let group = |column: &StoredColumn| Definition { name: column.name.clone(), value: (), blame: blame.clone() };
        let groups = columns.iter().map(group).collect();
        let fields = Field::ALL.into_iter().chain(requested_fields(&model));
        let further = Field::FURTHER.map(|field| {
            let name = further_name(field, columns.iter().map(|column| &column.name));
            Definition { value: headers.contains(&name).then_some(name), ..column(field) }
        });
        let options = ReadOptions { decimal: Some(Style::First), ..ReadOptions::default() };
        let shaping = Shaping { options, columns: fields.map(column).chain(further).collect(), ..Shaping::default() };
        let (folder, clock) = (folder.into(), Clock::new(date));
        Ok(Self { folder, model, columns, totals, clock, sum_assured, fingerprints, formats, shaping, groups, headers })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn group_by(&self) -> Vec<GroupColumn> {
        let column = |(index, column): (usize, &StoredColumn)| GroupColumn {
            name: column.name.clone(),
            key: GroupKey::Extra(index),
            kind: column.kind,
        };
        self.columns.iter().enumerate().map(column).collect()
    }

    /// The in-force table, with its group columns in the order that `like` has them.
    pub fn inforce(&self, like: &Self) -> Result<Extract<'_>> {
        let own = |group: &Definition<()>| self.groups.iter().find(|own| own.name == group.name);
        let required = vec![&[Field::PolicyId][..], &[Field::Product], &[Field::Sex(0)]];
        let mut needs =
            Needs { required, extras: like.groups.iter().filter_map(own).collect(), ..needs_of(self.model()) };
        let names = kept_names(self.model(), self.groups.iter().map(|group| &group.name));
        for (column, name) in needs.policy_columns.iter_mut().zip(names) {
            // An earlier release may have read a column as another type, and so kept it under its own name only.
            if let Some(kept) = [name.clone() + ALL_DIGITS, name].into_iter().find(|name| self.headers.contains(name)) {
                column.name = kept;
            }
        }
        let file = PortfolioFile { path: self.folder.join("inforce.parquet"), partitions: Vec::new() };
        Extract::open(&file, &self.shaping, &needs)
    }

    pub fn policies(&self, inforce: &Extract, piece: Piece) -> Result<Policies> {
        let shaped = inforce.shape(piece)?;
        let rows = Rows::decode(self.model(), Some(&self.clock), inforce, &shaped)?;
        let mut draft = Draft::default();
        draft.start(0..shaped.rows as u32);
        rows.read(&mut draft, |_, _| {});
        if let Some(&(row, _)) = draft.refused.first() {
            return Err(self.changed(rows.ids.value(row as usize)));
        }
        let groups = (0..self.groups.len()).map(|index| inforce.extra(&shaped, index));
        let labels = inforce.column(&shaped, Field::Product).into_iter().chain(groups).map(|column| column.labels());
        Ok(Policies { policies: draft.policies, labels: labels.collect(), ids: rows.ids })
    }

    pub fn changed(&self, id: &str) -> Error {
        let id = quoted(id);
        let problem =
            format!("policy {id} no longer fits this run, so the folder has been changed. Run that valuation again");
        Error::in_file(&self.folder, problem)
    }

    /// The ids of the rows that this run rejected. They were in force, though they have no reserve.
    pub fn rejected_ids(&self) -> Result<HashSet<String>> {
        let path = self.folder.join(EXCEPTIONS);
        let unreadable =
            |cause: csv::Error| Error::in_file(&path, format!("cannot be read: {cause}. Run that valuation again"));
        let mut ids = HashSet::default();
        for record in csv::Reader::from_path(&path).map_err(unreadable)?.into_records() {
            let record = record.map_err(unreadable)?;
            if let (Some(id), Some("rejected")) = (record.get(2), record.get(3)) {
                ids.insert(id.strip_prefix('\'').filter(|bare| looks_like_formula(bare)).unwrap_or(id).into());
            }
        }
        Ok(ids)
    }

    /// Each method's total as the folder reports it, for each file that does.
    pub fn reported(&self) -> Result<Vec<(PathBuf, Reported)>> {
        let totals = |rows: &mut dyn Iterator<Item = (String, f64)>| {
            let mut totals = Reported::new();
            for (method, reserve) in rows {
                let (total, size) = totals.entry(method).or_default();
                (*total, *size) = (*total + reserve, *size + reserve.abs());
            }
            totals
        };
        let in_manifest = totals(&mut self.totals.iter().map(|total| (total.method.clone(), total.reserve)));
        let mut reported = vec![(self.folder.join(MANIFEST), in_manifest)];
        let path = self.folder.join("liability.parquet");
        if path.is_file() {
            let table = Table::open(&path, &Default::default(), &|_| false)?;
            let wanted = ["method", "reserve"].map(|name| table.headers.iter().position(|header| header == name));
            let [Some(method), Some(reserve)] = wanted else {
                return Err(table.header_error("this is not a liability table. Run that valuation again"));
            };
            let wanted = [method, reserve].map(|index| crate::input::raw_batch::Wanted { index, repeats: true });
            let mut rows = Vec::new();
            for batch in table.batches(&wanted, crate::limits::BATCH_ROWS)? {
                let batch = batch?;
                let reserves = batch.columns[1].cells().map(|cell| cell.label().parse().unwrap_or(f64::NAN));
                rows.extend(batch.columns[0].cells().map(|cell| cell.to_string()).zip(reserves));
            }
            reported.push((path, totals(&mut rows.into_iter())));
        }
        Ok(reported)
    }
}
