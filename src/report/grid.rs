//! A small table for people to read, in a terminal or on a page.

use std::fmt::{self, Display};

use comfy_table::{CellAlignment, Table, presets};

use crate::error::printable;

#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub title: String,
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns hold words; the rest hold figures, and are set to the right.
    pub label_columns: usize,
}

impl Grid {
    pub fn new(
        title: impl Into<String>,
        label_columns: usize,
        headers: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let headers = headers.into_iter().map(Into::into).collect();
        Self { title: title.into(), headers, rows: Vec::new(), label_columns }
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

/// With thousands separated, and never a negative zero.
pub fn with_decimals(number: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", number.abs());
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    let sign = if number < 0.0 && digits.contains(|digit| !matches!(digit, '0' | '.')) { "-" } else { "" };
    format!("{sign}{}{fraction}", groups.join(","))
}

pub fn amount(number: f64) -> String {
    with_decimals(number, 2)
}

/// A number of policies, which may have a fraction.
pub fn count(number: f64) -> String {
    with_decimals(number, if (number - number.round()).abs() < 0.005 { 0 } else { 2 })
}

pub fn percent(share: f64) -> String {
    format!("{}%", with_decimals(100.0 * share, 4))
}

/// A title with its currency, where the portfolio has one.
pub fn in_currency(title: &str, currency: &str) -> String {
    if currency.is_empty() { title.into() } else { format!("{title} ({currency})") }
}
