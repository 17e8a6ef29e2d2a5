//! One file of a portfolio, with its columns matched to their meanings.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use indexmap::IndexMap;
use serde::Serialize;

use super::definition::Definition;
use super::field::Field;
use super::scope::{Origin, Scope};
use super::shaping::Shaping;
use crate::basis::mortality::Sex;
use crate::error::{Error, Result};
use crate::formula::slips::Spellings;
use crate::formula::{Formula, Input, LONG, Tree};
use crate::input::cell::Row;
use crate::input::convention::Decisions;
use crate::input::raw_batch::Wanted;
use crate::input::table::Table;

/// A formula bound to one file's columns.
pub struct Bound<'a> {
    pub(super) definition: &'a Definition<Formula>,
    pub(super) tree: Tree,
}

impl Bound<'_> {
    /// The columns that it reads.
    pub(super) fn columns(&self) -> impl Iterator<Item = usize> {
        self.tree.inputs.iter().map(|input| input.column)
    }
}

pub struct Extract<'a> {
    pub table: Table,
    pub shaping: &'a Shaping,
    pub(super) scope: Scope,
    pub(super) wanted: Vec<Wanted>,
    /// For each look-up, the columns that hold its key.
    pub(super) lookup_keys: Vec<Vec<usize>>,
    pub(super) formulas: Vec<Bound<'a>>,
    pub(super) keeps: Vec<Bound<'a>>,
    pub(super) exit_reason: Option<Bound<'a>>,
    /// For each column: the first `keep` that depends on it, however indirectly.
    pub(super) feeds_keep: Vec<Option<usize>>,
    /// The first of the columns that the steps of every source make.
    pub(super) first_shared: usize,
    /// The columns that a shared step or a report names and this source lacks, each with the error if all do.
    pub absent: Vec<(String, Error)>,
    pub(super) fields: Vec<(Field, usize)>,
    /// The further columns that reports group by, in the order asked for.
    pub(super) extras: Vec<usize>,
    pub(super) requested: Vec<Field>,
    /// For each column that products' formulas read: how, if the file has it.
    pub(super) policy_inputs: Vec<Option<Input>>,
    pub(super) decisions: Vec<Decisions>,
    pub(super) sexes: SexEvidence,
    pub(super) spellings: BTreeMap<usize, Spellings>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Default)]
pub struct SexEvidence {
    /// From the first `L` or `W` in the file.
    pub(super) meaning_of_p: OnceLock<Result<Option<Sex>>>,
    /// A line on which `L`, `W` and `P` each occur. All three in one file settle nothing.
    pub(super) seen: [OnceLock<u64>; 3],
}

impl SexEvidence {
    pub fn describe(&self) -> Option<String> {
        let sex = (*self.meaning_of_p.get()?.as_ref().ok()?)?;
        Some(if sex == Sex::Female { "P for perempuan, beside L" } else { "P for pria, beside W" }.into())
    }
}

/// What was detected in a file, for `check` and the manifest.
#[derive(Clone, Debug, Serialize)]
pub struct Detected {
    pub format: String,
    /// Each field, and how it was matched.
    pub columns: IndexMap<&'static str, String>,
    pub unused: Vec<String>,
}

impl Extract<'_> {
    pub(super) fn source(&self, field: Field) -> Option<usize> {
        self.fields.iter().find(|(known, _)| *known == field).map(|&(_, column)| column)
    }

    pub fn has(&self, field: Field) -> bool {
        self.source(field).is_some()
    }

    pub fn has_policy_column(&self, index: usize) -> bool {
        self.policy_inputs[index].is_some()
    }

    /// Says that the file lacks a column, and which it has.
    pub fn missing(&self, name: &str) -> String {
        self.in_this_file(self.scope.missing(name))
    }

    pub(super) fn in_this_file(&self, problem: String) -> String {
        format!("in {}, {problem}", self.table.path.display())
    }

    /// Whether the file has the field, or another way to give it.
    pub(super) fn can_give(&self, field: Field) -> bool {
        self.has(field) || field.stand_ins().iter().any(|&other| self.has(other))
    }

    /// The size from which a column no longer keeps every digit of a whole number that it stores as a float.
    pub(super) fn rounded_from(&self, column: usize) -> f64 {
        match self.scope.entries[column].origin {
            Origin::File(index) => self.table.rounded_from(index),
            Origin::Lookup { lookup, column } => self.shaping.lookups[lookup].held().table.rounded_from(column),
            _ => LONG,
        }
    }

    pub fn ids_rounded_from(&self) -> f64 {
        self.source(Field::PolicyId).map_or(LONG, |column| self.rounded_from(column))
    }

    /// The field's name as the user knows it.
    pub fn header(&self, field: Field) -> &str {
        self.source(field).map_or(field.name(), |column| &self.scope.entries[column].name)
    }

    /// A field's cell in a row that was set aside, as far as the row has one.
    pub fn stray_cell(&self, row: &Row, field: Field) -> String {
        match self.source(field).map(|column| &self.scope.entries[column].origin) {
            Some(Origin::File(index)) => row.cell(*index).to_string(),
            _ => String::new(),
        }
    }

    /// The fields that the file lacks, with what stands in for each.
    pub fn defaults(&self) -> impl Iterator<Item = (Field, &'static str)> {
        let fields = Field::ALL.into_iter().chain(self.requested.iter().copied());
        fields.filter(|&field| !self.can_give(field)).filter_map(|field| Some((field, field.default()?)))
    }

    /// The headers of the file and of its look-ups that nothing reads.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let is_read = |origin: &Origin| matches!(origin, Origin::File(_) | Origin::Lookup { .. });
        let entries = self.scope.entries.iter().zip(self.used());
        entries
            .filter(move |(entry, is_used)| !is_used && !entry.name.is_empty() && is_read(&entry.origin))
            .map(|(entry, _)| entry.name.as_str())
    }

    /// Call this after reading: how numbers and dates are written is decided on the way.
    pub fn detected(&self) -> Detected {
        let describe = |&(field, column): &(Field, usize)| {
            let entry = &self.scope.entries[column];
            let source = match entry.origin {
                Origin::File(_) | Origin::Absent => format!("`{}`", entry.name),
                Origin::Partition(_) => format!("the folder name `{}=`", entry.name),
                Origin::Lookup { lookup, .. } => {
                    format!("`{}` of {}", entry.name, self.shaping.lookups[lookup].held().table.path.display())
                }
                Origin::Formula(index) => format!("the formula {}", self.formulas[index].definition.value.text),
            };
            let decided =
                if field == Field::Sex(0) { self.sexes.describe() } else { self.decisions[column].describe() };
            (field.name(), decided.map_or(source.clone(), |decided| format!("{source}, with {decided}")))
        };
        let defaults = self.defaults().map(|(field, default)| (field.name(), format!("no column, so {default}")));
        Detected {
            format: self.table.describe(),
            columns: self.fields.iter().map(describe).chain(defaults).collect(),
            unused: self.unused().map(String::from).collect(),
        }
    }
}
