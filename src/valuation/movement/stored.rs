//! A result folder, opened again: the rates it was valued on, and its policies.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;
use serde::Deserialize;

use crate::actuarial::model::Model;
use crate::basis::calendar::Clock;
use crate::error::{Error, Result, quoted};
use crate::formula::Formula;
use crate::input::files::PortfolioFile;
use crate::input::labels::Labels;
use crate::input::options::{ReadOptions, Style};
use crate::input::portfolio::definition::{Blame, Definition};
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::{Field, Kind};
use crate::input::portfolio::matching::Needs;
use crate::input::portfolio::shape::{Fault, Selection};
use crate::input::portfolio::shaping::Shaping;
use crate::input::table::{Piece, Table};
use crate::input::words::looks_like_formula;
use crate::pipeline::columns::{further_name, kept_names, needs_of, policy_columns, requested_fields};
use crate::pipeline::file::Format;
use crate::pipeline::reports::{GroupColumn, GroupKey};
use crate::product::columns::PolicyColumn;
use crate::product::policy::Policy;
use crate::results::folder::ResultFolder;
use crate::results::record::{EXCEPTIONS, EXIT_REASONS, MANIFEST, MethodTotal, Record, StoredColumn, damaged};
use crate::results::tables;
use crate::valuation::long_numbers::ALL_DIGITS;
use crate::valuation::rows::decoded::Rows;
use crate::valuation::rows::draft::Draft;

/// By method: the total, and the size of the amounts behind it.
pub type Reported = BTreeMap<String, (f64, f64)>;

pub struct StoredRun {
    pub folder: PathBuf,
    /// Where it is once it is published.
    pub home: PathBuf,
    model: Model,
    pub columns: Vec<StoredColumn>,
    totals: Vec<MethodTotal>,
    pub clock: Clock,
    /// Of the policies valued, over all currencies.
    pub sum_assured: f64,
    pub rows: u64,
    /// The formats that the run's pipeline asked for.
    pub formats: Vec<Format>,
    /// Of its portfolio's files.
    pub fingerprints: Vec<serde_json::Value>,
    shaping: Shaping,
    groups: Vec<Definition<()>>,
    /// Of its in-force table.
    headers: Vec<String>,
    /// The name there of each column that formulas read.
    kept: Vec<(PolicyColumn, String)>,
}

/// One batch of a stored run's policies.
pub struct Policies {
    pub ids: arrow_array::StringArray,
    pub policies: Vec<Policy>,
    /// The product's labels, then each group column's.
    pub labels: Vec<Labels>,
}

impl StoredRun {
    pub fn open(results: &ResultFolder) -> Result<Self> {
        let (folder, manifest) = (results.path.as_path(), &results.manifest);
        let path = folder.join(MANIFEST);
        let formats = Vec::deserialize(&manifest["pipeline"]["reports"]["formats"]).unwrap_or_default();
        let sum_assured = manifest["sum_assured"]["valued"].as_f64().unwrap_or(0.0);
        let fingerprints = results.inputs("portfolio").map(|input| input["sha256"].clone()).collect();
        let Record { valuation_date, group_by: columns, totals, model } = results.part("")?;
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
        let names = kept_names(&model, columns.iter().map(|column| &column.name));
        let kept = policy_columns(&model).into_iter().map(|(column, _)| column.clone()).zip(names).collect();
        let (folder, clock) = (folder.into(), Clock::new(date));
        let rows = manifest["rows"]["valued"].as_u64().unwrap_or(0);
        Ok(Self {
            rows,
            home: results.home.clone(),
            folder,
            model,
            columns,
            totals,
            clock,
            sum_assured,
            fingerprints,
            formats,
            shaping,
            groups,
            headers,
            kept,
        })
    }

    /// From now on its policies are read for another `model`, and labelled by these columns or `formulas` in place of its groups.
    pub fn read_for(&mut self, model: Model, labels: &[String], formulas: Vec<Definition<Formula>>) {
        let path = self.home.join("inforce.parquet");
        let blame: Blame = Arc::new(move |problem: &str| Error::in_file(&path, problem));
        self.groups =
            labels.iter().map(|name| Definition { name: name.clone(), value: (), blame: blame.clone() }).collect();
        self.columns = labels.iter().map(|name| StoredColumn { name: name.clone(), kind: Kind::Text }).collect();
        (self.model, self.shaping.formulas) = (model, formulas);
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Leaves only the groups that both runs have. A currency can go only from a run that has just one.
    pub fn keep_shared_groups(runs: [&mut Self; 2]) {
        let all = [0, 1].map(|run| runs[run].columns.clone());
        for run in runs {
            let has_one_currency = run.totals.iter().all(|total| total.currency == run.totals[0].currency);
            let is_needed = |column: &StoredColumn| column.name == Field::Currency.name() && !has_one_currency;
            run.columns.retain(|column| is_needed(column) || all.iter().all(|columns| columns.contains(column)));
        }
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
        let own = |group: &StoredColumn| self.groups.iter().find(|own| own.name == group.name);
        let required = vec![&[Field::PolicyId][..], &[Field::Product], &[Field::Sex(0)]];
        let mut needs =
            Needs { required, extras: like.columns.iter().filter_map(own).collect(), ..needs_of(self.model()) };
        for column in &mut needs.policy_columns {
            let name = self.kept.iter().find(|(own, _)| own == column).map_or(&column.name, |own| &own.1).clone();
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
        for row in (0..shaped.rows).filter(|_| !shaped.keeps_every_row()) {
            if let Selection::Faulty(Fault { column, value, reason, .. }) = shaped.selection(row) {
                let problem =
                    format!("policy {}, column `{column}`: {} {reason}", quoted(rows.ids.value(row)), quoted(value));
                return Err(Error::in_file(&self.home, problem));
            }
        }
        let mut draft = Draft::default();
        draft.start(0..shaped.rows as u32);
        rows.read(&mut draft, |_, _| {});
        if let Some(&(row, _)) = draft.refused.first() {
            return Err(self.changed(rows.ids.value(row as usize)));
        }
        let groups = (0..self.columns.len()).map(|index| inforce.extra(&shaped, index));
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
        let mut ids = HashSet::default();
        self.each_row(EXCEPTIONS, [2, 3], |id, status| ids.extend((status == "rejected").then(|| id.into())))?;
        Ok(ids)
    }

    /// Visits the id of each row that `keep` left out, with what `exit_reason` gave for it.
    pub fn each_exit_reason(&self, visit: impl FnMut(&str, &str)) -> Result<()> {
        if self.folder.join(EXIT_REASONS).exists() { self.each_row(EXIT_REASONS, [0, 1], visit) } else { Ok(()) }
    }

    fn each_row(&self, file: &str, columns: [usize; 2], mut visit: impl FnMut(&str, &str)) -> Result<()> {
        let path = self.folder.join(file);
        let unreadable =
            |cause: csv::Error| Error::in_file(&path, format!("cannot be read: {cause}. Run that valuation again"));
        for record in csv::Reader::from_path(&path).map_err(unreadable)?.into_records() {
            let record = record.map_err(unreadable)?;
            let cell = |column| {
                record
                    .get(column)
                    .map(|text| text.strip_prefix('\'').filter(|bare| looks_like_formula(bare)).unwrap_or(text))
            };
            if let [Some(first), Some(second)] = columns.map(cell) {
                visit(first, second);
            }
        }
        Ok(())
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
