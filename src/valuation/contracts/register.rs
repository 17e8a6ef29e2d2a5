//! The table `contracts`: every contract so far, with its group.

use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::cast::AsArray;
use arrow_array::types::Date32Type;
use arrow_array::{BooleanArray, Date32Array, RecordBatch, StringArray};
use chrono::NaiveDate;
use hashbrown::HashTable;
use indexmap::IndexSet;

use crate::error::Result;
use crate::results::closes::{CONTRACTS, StoredClose};
use crate::results::record::MANIFEST;
use crate::valuation::repeats::hash;
use crate::valuation::table_builder::TableBuilder;

#[derive(Clone, Copy)]
pub struct Contract<'c> {
    pub id: &'c str,
    pub group: &'c str,
    /// Both are of its latest term.
    pub issue_date: NaiveDate,
    pub first_close: NaiveDate,
    pub is_in_force: bool,
}

pub fn table(contracts: &[Contract]) -> RecordBatch {
    let (mut table, mut groups) = (TableBuilder::default(), IndexSet::<_, foldhash::fast::RandomState>::default());
    let codes = contracts.iter().map(|own| groups.insert_full(own.group).0 as i32).collect();
    let dates = |date: fn(&Contract) -> NaiveDate| {
        Date32Array::from_iter_values(contracts.iter().map(|own| date(own).to_epoch_days()))
    };
    table.required("policy_id", StringArray::from_iter_values(contracts.iter().map(|own| own.id)));
    table.coded("group", codes, &Vec::from_iter(groups));
    table.required("issue_date", dates(|own| own.issue_date)).required("first_close", dates(|own| own.first_close));
    table.required("in_force", BooleanArray::from(Vec::from_iter(contracts.iter().map(|own| own.is_in_force))));
    table.finish()
}

/// The opening's, found by id.
pub struct Register {
    texts: [StringArray; 2],
    dates: [Date32Array; 2],
    in_force: BooleanArray,
    by_id: HashTable<u32>,
    is_claimed: Vec<AtomicBool>,
}

impl Register {
    pub fn of(close: &StoredClose) -> Result<Self> {
        let problem = "this close has no contracts, as it was made from `ifrs17.cashflows`";
        close
            .folder
            .table(CONTRACTS)?
            .and_then(|table| Self::of_table(&table))
            .ok_or_else(|| close.damaged(MANIFEST, problem))
    }

    fn of_table(table: &RecordBatch) -> Option<Self> {
        let texts = |name| table.column_by_name(name)?.as_string_opt::<i32>().cloned();
        let dates = |name| table.column_by_name(name)?.as_primitive_opt::<Date32Type>().cloned();
        let (ids, mut by_id) = (texts("policy_id")?, HashTable::with_capacity(table.num_rows()));
        let hash_of = |&row: &u32| hash(ids.value(row as usize));
        (0..table.num_rows() as u32).for_each(|row| _ = by_id.insert_unique(hash_of(&row), row, hash_of));
        Some(Self {
            texts: [ids, texts("group")?],
            dates: [dates("issue_date")?, dates("first_close")?],
            in_force: table.column_by_name("in_force")?.as_boolean_opt()?.clone(),
            by_id,
            is_claimed: (0..table.num_rows()).map(|_| AtomicBool::new(false)).collect(),
        })
    }

    fn row(&self, row: usize) -> Contract<'_> {
        let [id, group] = self.texts.each_ref().map(|own| own.value(row));
        let [issue_date, first_close] =
            self.dates.each_ref().map(|own| NaiveDate::from_epoch_days(own.value(row)).unwrap_or_default());
        Contract { id, group, issue_date, first_close, is_in_force: self.in_force.value(row) }
    }

    fn find(&self, id: &str) -> Option<usize> {
        self.by_id.find(hash(id), |&row| self.texts[0].value(row as usize) == id).map(|&row| row as usize)
    }

    pub fn had_in_force(&self, id: &str) -> bool {
        self.find(id).is_some_and(|row| self.in_force.value(row))
    }

    /// The contract with this id, which from now on counts as in force.
    pub fn claim(&self, id: &str) -> Option<Contract<'_>> {
        let row = self.find(id)?;
        self.is_claimed[row].store(true, Ordering::Relaxed);
        Some(self.row(row))
    }

    /// As the opening had them.
    pub fn unclaimed(&self) -> impl Iterator<Item = Contract<'_>> {
        (0..self.is_claimed.len()).filter(|&row| !self.is_claimed[row].load(Ordering::Relaxed)).map(|row| self.row(row))
    }
}
