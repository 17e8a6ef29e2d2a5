//! What a manager reads first: a few sentences, and small tables whose amounts are scaled.

use super::grid::{Grid, amount, count, with_decimals};
use crate::booked::frame::{CURRENCY, Frame, Measure};
use crate::booked::views::LaidOut;
use crate::error::Result;
use crate::money::Money;
use crate::names::name_of;
use crate::pipeline::file::Scale;

#[derive(Clone, Debug)]
pub enum Entry {
    Text(String),
    /// Shown in the scale.
    Amount(f64),
    /// Shown as it is.
    Figure(f64),
    Share(f64),
    Blank,
}

/// A table that keeps its figures as numbers, for a page, a sheet or the terminal.
#[derive(Clone, Debug, Default)]
pub struct Statement {
    pub title: String,
    pub headers: Vec<String>,
    pub label_columns: usize,
    pub rows: Vec<Vec<Entry>>,
    /// How many of the last rows are totals.
    pub totals: usize,
    /// Of its amounts. Empty if there is none, or a column gives it.
    pub currency: String,
}

/// Words and statements that belong together.
#[derive(Clone, Debug, Default)]
pub struct Topic {
    pub id: &'static str,
    pub title: String,
    pub sentences: Vec<String>,
    pub statements: Vec<Statement>,
}

/// How a page opens, and a workbook's first sheet.
#[derive(Clone, Debug)]
pub struct Front {
    pub scale: Scale,
    pub headline: String,
    /// The first goes with the headline and the chart.
    pub topics: Vec<Topic>,
}

impl Front {
    pub fn topic(&self, id: &str) -> Option<&Topic> {
        self.topics.iter().find(|topic| topic.id == id)
    }

    pub fn views(&self) -> impl Iterator<Item = &Statement> {
        self.topic("views").into_iter().flat_map(|topic| &topic.statements)
    }
}

impl Scale {
    /// The largest that leaves the total at least four digits.
    pub fn chosen(given: Option<Self>, totals: &[Money]) -> Self {
        given.unwrap_or(Self::of_size(totals.iter().map(|total| total.amount().abs()).fold(f64::INFINITY, f64::min)))
    }

    pub fn of_size(size: f64) -> Self {
        let fits = |scale: &Self| size >= 1000.0 * scale.divisor();
        [Self::Billions, Self::Millions, Self::Thousands].into_iter().find(fits).unwrap_or(Self::Units)
    }

    pub fn divisor(self) -> f64 {
        [1.0, 1e3, 1e6, 1e9][self as usize]
    }

    pub fn decimals(self) -> usize {
        if self == Self::Units { 2 } else { 1 }
    }

    /// As in "IDR 30,577.4 million". An amount that the scale would round to nothing takes a smaller one.
    pub fn in_words(self, currency: &str, amount: f64) -> String {
        let scales = [Self::Billions, Self::Millions, Self::Thousands].into_iter();
        let scale = scales
            .filter(|own| own.divisor() <= self.divisor())
            .find(|own| amount.abs() >= own.divisor())
            .unwrap_or(Self::Units);
        let word = ["", "thousand", "million", "billion"][scale as usize];
        [currency, &with_decimals(amount / scale.divisor(), scale.decimals()), word].join(" ").trim().into()
    }
}

/// A column's name, or a kind's, as a reader would write it.
pub fn spaced(name: &str) -> String {
    name.replace('_', " ")
}

impl Statement {
    pub fn new(title: impl Into<String>, label_columns: usize, headers: &[&str], currency: &str) -> Self {
        let headers = headers.iter().map(|&header| header.into()).collect();
        Self { title: title.into(), headers, label_columns, currency: currency.into(), ..Self::default() }
    }

    /// With what its amounts are in.
    pub fn full_title(&self, scale: Scale) -> String {
        let has_amounts = self.rows.iter().flatten().any(|entry| matches!(entry, Entry::Amount(_)));
        let scale = if scale == Scale::Units { String::new() } else { name_of(scale) };
        match [self.currency.as_str(), &scale].join(" ").trim() {
            unit if has_amounts && !unit.is_empty() => format!("{} ({unit})", self.title),
            _ => self.title.clone(),
        }
    }

    /// Each row's labels with its amount under a header, without the totals.
    pub fn column(&self, header: &str) -> Vec<(String, f64)> {
        let place = self.headers.iter().rposition(|own| own == header);
        let label = |entry: &Entry| if let Entry::Text(text) = entry { Some(text.clone()) } else { None };
        let of_row = |row: &Vec<Entry>| match row[place?] {
            Entry::Amount(amount) => Some((row.iter().filter_map(label).collect::<Vec<_>>().join(" · "), amount)),
            _ => None,
        };
        self.rows[..self.rows.len() - self.totals].iter().filter_map(of_row).collect()
    }

    pub fn grid(&self, scale: Scale) -> Grid {
        let shown = |entry: &Entry| match *entry {
            Entry::Text(ref text) => text.clone(),
            Entry::Amount(figure) => with_decimals(figure / scale.divisor(), scale.decimals()),
            Entry::Figure(figure) if figure.abs() < 1e6 => count(figure),
            Entry::Figure(figure) => amount(figure).trim_end_matches(".00").into(),
            Entry::Share(share) => format!("{}%", with_decimals(100.0 * share, 1)),
            Entry::Blank => String::new(),
        };
        let mut grid =
            Grid { totals: self.totals, ..Grid::new(self.full_title(scale), self.label_columns, &self.headers) };
        self.rows.iter().for_each(|row| _ = grid.row(row.iter().map(shown)));
        grid
    }

    /// Adds a row for each value of `key`, and then the totals. `amounts` makes a row's from its sums of the `measures`.
    pub fn add_sums(
        &mut self,
        table: &Frame,
        key: &str,
        measures: &[Measure],
        amounts: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<()> {
        for keys in [&[key][..], &[]] {
            let rows = table.sum_by(keys, measures)?;
            let labels = if keys.is_empty() { vec!["Total".into(); rows.height()] } else { rows.texts(key)? };
            let currencies = rows.has(CURRENCY).then(|| rows.texts(CURRENCY)).transpose()?;
            let sums = measures.iter().map(|own| rows.figures(own.name())).collect::<Result<Vec<_>>>()?;
            for (row, label) in labels.into_iter().enumerate() {
                let label = if label.is_empty() {
                    "(none)".into()
                } else if key == "kind" {
                    spaced(&label)
                } else {
                    label
                };
                let labels =
                    [label].into_iter().chain(currencies.as_ref().map(|all| all[row].clone())).map(Entry::Text);
                let amounts = amounts(&sums.iter().map(|all| all[row].unwrap_or_default()).collect::<Vec<_>>());
                self.rows.push(labels.chain(amounts.into_iter().map(Entry::Amount)).collect());
            }
            self.totals = rows.height();
        }
        Ok(())
    }

    /// `reporting` is the currency of converted amounts.
    pub fn of_view(view: &LaidOut, reporting: &str) -> Result<Self> {
        let rows = match &view.row_totals {
            Some(totals) => view.rows.beside(totals, view.keys)?,
            None => view.rows.clone(),
        };
        let (headers, figures) = (rows.names(), view.are_counts.len());
        let entries = |frame: &Frame| -> Result<Vec<Vec<Entry>>> {
            let mut rows = vec![Vec::new(); frame.height()];
            let names = frame.names();
            let (keys, figures) = names.split_at(names.len() - figures);
            for (place, header) in headers[..view.keys].iter().enumerate() {
                let of_totals = || vec![if place == 0 { "Total".into() } else { String::new() }; frame.height()];
                let texts = if keys.contains(header) { frame.texts(header)? } else { of_totals() };
                rows.iter_mut().zip(texts).for_each(|(row, text)| row.push(Entry::Text(text)));
            }
            for (name, &is_count) in figures.iter().zip(&view.are_counts) {
                let entry = |figure: Option<f64>| {
                    figure.map_or(Entry::Blank, if is_count { Entry::Figure } else { Entry::Amount })
                };
                rows.iter_mut().zip(frame.figures(name)?).for_each(|(row, figure)| row.push(entry(figure)));
            }
            Ok(rows)
        };
        let totals = view.totals.as_ref().map(entries).transpose()?.unwrap_or_default();
        let currency = if view.is_converted { reporting } else { "" };
        Ok(Self {
            totals: totals.len(),
            rows: [entries(&rows)?, totals].concat(),
            ..Self::new(&view.name, view.keys, &headers, currency)
        })
    }
}
