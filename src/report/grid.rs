//! A small table for people to read, in a terminal or on a page.

use std::fmt::{self, Display};

use comfy_table::{CellAlignment, Table, presets};

use crate::error::printable;
pub use crate::figures::{amount, count, percent, with_decimals};

#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub title: String,
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns hold words; the rest hold figures, and are set to the right.
    pub label_columns: usize,
    /// How many of the last rows are totals.
    pub totals: usize,
}

impl Grid {
    pub fn new(
        title: impl Into<String>,
        label_columns: usize,
        headers: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let headers = headers.into_iter().map(Into::into).collect();
        Self { title: title.into(), headers, rows: Vec::new(), label_columns, totals: 0 }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Into<String>>) -> &mut Self {
        self.rows.push(cells.into_iter().map(Into::into).collect());
        self
    }

    /// A row that names something, and says it in words.
    pub fn fact(&mut self, name: &str, words: &str) {
        self.row([name, words]);
    }

    /// A row of labels followed by amounts.
    pub fn amounts(
        &mut self,
        labels: impl IntoIterator<Item = impl Into<String>>,
        amounts: impl IntoIterator<Item = f64>,
    ) -> &mut Self {
        self.row(labels.into_iter().map(Into::into).chain(amounts.into_iter().map(amount)))
    }
}

impl Display for Grid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let safe = |cells: &[String]| cells.iter().map(|cell| printable(cell)).collect::<Vec<_>>();
        let mut table = Table::new();
        table.load_style(presets::NOTHING).add_rows(self.rows.iter().map(|row| safe(row)));
        if !self.headers.is_empty() {
            table.set_header(safe(&self.headers));
        }
        for column in table.column_iter_mut().skip(self.label_columns) {
            column.set_cell_alignment(CellAlignment::Right);
        }
        writeln!(out, "\n{}\n{}", printable(&self.title), table.trim_fmt())
    }
}

/// A title with its currency, where the portfolio has one.
pub fn in_currency(title: &str, currency: &str) -> String {
    if currency.is_empty() { title.into() } else { format!("{title} ({currency})") }
}
