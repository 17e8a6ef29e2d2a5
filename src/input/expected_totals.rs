//! The source systems' own figures for their extracts.

use chrono::NaiveDate;

use super::list::{CURRENCY, DATE, Key, List, ListFile, any_of};
use super::words;
use crate::error::{Result, choices};

pub const KEYS: [Key; 5] = [
    Key("source", "system sumber sistem"),
    Key("rows", "records baris jumlahbaris"),
    Key("sum_assured", "uangpertanggungan up"),
    CURRENCY,
    DATE,
];

pub struct Expected {
    /// Its place among the sources.
    pub source: usize,
    /// `None` for all of its currencies together.
    pub currency: Option<String>,
    pub rows: Option<f64>,
    pub sum_assured: Option<f64>,
    /// The file and the line.
    pub place: String,
}

/// `sources` is empty for a portfolio of one extract.
pub fn read(file: &ListFile, date: Option<NaiveDate>, sources: &[&str]) -> Result<(Vec<Expected>, List)> {
    let mut list = List::open(file, "a table of expected totals", &|header| any_of(&KEYS, header))?;
    list.held.drop_totals();
    list.held.tidy_rows()?;
    let [source, rows, sum_assured, currency, dated] = KEYS;
    let source_column = if sources.len() > 1 { Some(list.required(source)?) } else { list.optional(source)? };
    let sum_column = list.optional(sum_assured)?;
    let rows_column = if sum_column.is_none() { Some(list.required(rows)?) } else { list.optional(rows)? };
    let (currency, dated) = (list.optional(currency)?, list.optional(dated)?);
    let (names, currencies) = (list.texts(source_column)?, list.texts(currency)?);
    let (counts, sums) = (list.numbers(rows_column)?, list.numbers(sum_column)?);

    let mut all: Vec<Expected> = Vec::new();
    for row in list.rows_of(dated, date, "Add this date's figures")? {
        let held = &list.held;
        let named = sources
            .iter()
            .position(|own| *own == names[row])
            .or(sources.iter().position(|own| words::are_alike(own, &names[row])));
        let source = match source_column {
            Some(column) if named.is_none() && !sources.is_empty() => {
                return Err(held.cell_error(
                    row,
                    column,
                    format!("is not a source. {}", choices(&names[row], sources.iter().copied())),
                ));
            }
            _ => named.unwrap_or(0),
        };
        let figures = rows_column.or(sum_column).unwrap_or(0);
        if counts[row].or(sums[row]).is_none() {
            return Err(list.lacks_figure(row, figures, "Give the figure, or remove the row"));
        }
        if counts[row].is_some_and(|count| count < 0.0 || count.fract() != 0.0) {
            return Err(held.cell_error(
                row,
                figures,
                "is not a number of rows. Give a whole number, or check `decimal`",
            ));
        }
        let currency = Some(currencies[row].to_uppercase()).filter(|name| !name.is_empty());
        if all.iter().any(|own| own.source == source && own.currency == currency) {
            return Err(held.cell_error(
                row,
                source_column.unwrap_or(figures),
                "is in a second row for the same extract. Keep one, or name the column of dates under `columns`",
            ));
        }
        let place = format!("{}, line {}", held.table.path.display(), held.rows[row].line);
        all.push(Expected { source, currency, rows: counts[row], sum_assured: sums[row], place });
    }
    if all.is_empty() {
        return Err(list.held.table.header_error("there is no row under the header. Add each system's figures"));
    }
    let unchecked = (0..sources.len()).filter(|&source| all.iter().all(|own| own.source != source));
    let mut doubts: Vec<String> = unchecked
        .map(|source| format!("there is no row for the source `{}`, so it is not checked. Add one", sources[source]))
        .collect();
    if let Some((key, unused)) =
        [(rows, rows_column), (sum_assured, sum_column)].iter().find(|own| own.1.is_none()).zip(list.unused().first())
    {
        doubts.push(format!(
            "there is no column `{}`, so that is not checked. If it is `{}`, name it under `columns`",
            key.0.0,
            list.held.label(*unused)
        ));
    }
    let doubts: Vec<String> = doubts.into_iter().map(|doubt| list.held.table.warning(doubt)).collect();
    list.held.warnings.extend(doubts);
    Ok((all, list))
}
