//! Reads a finished table back, for the reports that show it.

use arrow::array::RecordBatch;
use indexmap::IndexMap;

use crate::input::column::{Cell, Column};
use crate::input::parquet::to_column;

pub struct View {
    pub rows: usize,
    pub columns: IndexMap<String, Column>,
}

/// Totals by key, in the order in which the keys first appear.
pub type Totals = IndexMap<Vec<String>, Vec<f64>>;

impl View {
    pub fn new(table: &RecordBatch) -> Self {
        let names = table.schema_ref().fields().iter().map(|field| field.name().clone());
        let columns = table.columns().iter().map(|array| to_column(array).expect("results have plain types"));
        Self { rows: table.num_rows(), columns: names.zip(columns).collect() }
    }

    pub fn has(&self, column: &str) -> bool {
        self.columns.contains_key(column)
    }

    /// Adds up `measures` over the rows that share `keys`. A key that the table lacks is empty.
    pub fn totals(&self, keys: &[&str], measures: &[&str]) -> Totals {
        let keys: Vec<_> = keys.iter().map(|key| self.columns.get(*key).map(Column::labels)).collect();
        let measures: Vec<&Column> = measures.iter().map(|measure| &self.columns[*measure]).collect();
        let mut totals = IndexMap::<Vec<&str>, Vec<f64>, foldhash::fast::RandomState>::default();
        let mut key = Vec::new();
        for row in 0..self.rows {
            key.clear();
            key.extend(keys.iter().map(|labels| labels.as_ref().map_or("", |labels| labels.name(row))));
            let index = totals
                .get_index_of(&key)
                .unwrap_or_else(|| totals.insert_full(key.clone(), vec![0.0; measures.len()]).0);
            for (total, measure) in totals[index].iter_mut().zip(&measures) {
                if let Cell::Number(number) = measure.cell(row) {
                    *total += number;
                }
            }
        }
        totals.into_iter().map(|(key, totals)| (key.into_iter().map(String::from).collect(), totals)).collect()
    }
}

/// Splits totals by their first key.
pub fn by_first_key(totals: Totals) -> IndexMap<String, Totals> {
    let mut parts = IndexMap::<String, Totals>::new();
    for (mut key, figures) in totals {
        parts.entry(key.remove(0)).or_default().insert(key, figures);
    }
    parts
}

/// One measure as a table: a row for each key but its last part, and a column for each last part.
pub fn pivot(totals: &Totals, measure: usize) -> (Vec<String>, Totals) {
    let columns: indexmap::IndexSet<&String> = totals.keys().filter_map(|key| key.last()).collect();
    let mut rows = Totals::new();
    for (key, figures) in totals {
        if let Some((column, row)) = key.split_last() {
            rows.entry(row.to_vec()).or_insert_with(|| vec![0.0; columns.len()])
                [columns.get_index_of(column).unwrap_or(0)] = figures[measure];
        }
    }
    (columns.into_iter().cloned().collect(), rows)
}
