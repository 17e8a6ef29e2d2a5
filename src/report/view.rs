//! Reads a finished table back, for the reports that show it.

use arrow_array::RecordBatch;
use indexmap::IndexMap;

use crate::input::cell::Cell;
use crate::input::column::Column;
use crate::input::labels::Labels;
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
    fn totals(&self, keys: &[&str], measures: &[&str]) -> Totals {
        let blank = || Labels::blank(self.rows);
        let keys: Vec<Labels> =
            keys.iter().map(|key| self.columns.get(*key).map_or_else(blank, Column::labels)).collect();
        let (of_row, first_rows) = Labels::combinations(&keys.iter().collect::<Vec<_>>());
        // A label may be listed twice, so two combinations may be one key.
        let mut totals = Totals::new();
        let mut place = |&row: &usize| {
            let key = keys.iter().map(|labels| labels.name(row).to_string()).collect();
            totals.insert_full(key, vec![0.0; measures.len()]).0
        };
        let places: Vec<usize> = first_rows.iter().map(&mut place).collect();
        for (index, measure) in measures.iter().enumerate() {
            for (cell, &combination) in self.columns[*measure].cells().zip(&of_row) {
                if let Cell::Number(number) = cell {
                    totals[places[combination as usize]][index] += number;
                }
            }
        }
        totals
    }

    /// The same for each currency apart, which is the only way that anything else may add them. They are in the order of the currencies.
    pub fn by_currency(&self, keys: &[&str], measures: &[&str]) -> IndexMap<String, Totals> {
        let mut currencies = by_first_key(self.totals(&[&["currency"], keys].concat(), measures));
        currencies.sort_keys();
        currencies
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
