//! Amounts that are worked out elsewhere, such as claims reserves.

use std::path::PathBuf;
use std::sync::Arc;

use chrono::NaiveDate;

use super::cell::{Row, Value};
use super::list::{CURRENCY, DATE, Figure, Key, List, ListFile, any_of};
use super::portfolio::field::Kind;
use super::words::{self, is_totals_label};
use crate::error::{Result, quoted};

pub const KEYS: [Key; 5] = [
    Key("kind", "jenis jeniscadangan"),
    Key("amount", "jumlah nilai nominal"),
    Key("ceded", "reasuransi asetreasuransi"),
    CURRENCY,
    DATE,
];

pub struct OtherReserve {
    pub line: u64,
    /// One for each group column, and empty where the table gives none. So is `currency`.
    pub groups: Vec<String>,
    pub currency: String,
    pub kind: String,
    pub amount: f64,
    pub ceded: f64,
}

#[derive(Default)]
pub struct OtherReserves {
    pub path: PathBuf,
    pub rows: Vec<OtherReserve>,
}

/// The rows of one date. `computed` are the kinds that the run itself gives.
pub fn read(
    file: &ListFile,
    date: NaiveDate,
    groups: &[(&str, Kind)],
    computed: &[String],
) -> Result<(OtherReserves, List)> {
    let of_groups: Vec<Key> = groups.iter().map(|(name, _)| Key(name, "")).collect();
    let mut list =
        List::open(file, "a table of other reserves", &|header| any_of(&KEYS, header) || any_of(&of_groups, header))?;
    // Only a total over every date can go unchecked: any other such row may be an amount whose name starts that way.
    let is_dated = list.held.table.headers.iter().any(|header| DATE.matches(header))
        || file.options.tidying.names.iter().any(|own| own.0 == DATE.0);
    let is_of_every_date = |row: &Row| {
        is_dated
            && row.filled().next().is_some_and(|label| {
                words::split(&label.label()).iter().all(|word| is_totals_label(word) || word == "grand")
            })
    };
    if let Some(mut row) = list.held.totals.take().filter(|row| !is_of_every_date(row)) {
        row.values.resize(list.held.table.headers.len(), Value::Empty);
        Arc::make_mut(&mut list.held.rows).push(row);
    }
    list.held.tidy_rows()?;
    let [kind, amount, ceded, currency, dated] = KEYS;
    let columns = list.figure_columns(file, [kind, amount])?;
    let (ceded, currency, dated) = (list.optional(ceded)?, list.optional(currency)?, list.optional(dated)?);
    if let Some(column) = ceded.filter(|_| file.is_across) {
        let problem = "is for all the kinds of its row, so it cannot be shared among them. Give each kind its own row, without `across`";
        return Err(list.held.table.header_error(format!("{} {problem}", quoted(list.held.label(column)))));
    }
    let group_columns = of_groups.iter().map(|&key| list.optional(key)).collect::<Result<Vec<_>>>()?;
    let labels = group_columns.iter().zip(groups).map(|(&column, &(_, kind))| labels(&list, column, kind));
    let labels = labels.collect::<Result<Vec<_>>>()?;
    let (figures, currencies, ceded) = (list.figures(columns)?, list.texts(currency)?, list.numbers(ceded)?);
    let of_date = list.rows_of(dated, Some(date), "Add this date's amounts. If there are none, add a row with 0")?;

    let mut rows: Vec<OtherReserve> = Vec::new();
    // The place of each amount that was taken.
    let mut taken: Vec<(usize, usize)> = Vec::new();
    for figure in figures.iter().filter(|figure| of_date.binary_search(&figure.row).is_ok()) {
        let Figure { row, column, name_column, .. } = *figure;
        let amount = figure.value.ok_or_else(|| list.lacks_figure(row, column, "Give the amount, or 0"))?;
        let amounts = |is_part: &dyn Fn(&(usize, usize)) -> bool| {
            Vec::from_iter(taken.iter().zip(&rows).filter(|(place, _)| is_part(place)).map(|(_, own)| own.amount))
        };
        let mut named = [Some(0), name_column].into_iter().chain(group_columns.iter().copied()).flatten();
        let total_row = named.find(|&column| names_a_total(&list.held.cell(row, column).label()));
        if name_column.is_none() && names_a_total(&figure.name) {
            if total_row.is_some() || is_sum_of_last(&amounts(&|place| place.0 == row), amount) {
                continue;
            }
            return Err(list.held.cell_error(row, column, "seems to be a total, but it is not the sum of the amounts on its left. Correct it, or list the column under `ignore`"));
        }
        if let Some(label) = total_row {
            if is_sum_of_last(&amounts(&|place| place.1 == column), amount) {
                continue;
            }
            return Err(list.held.cell_error(row, label, "seems to name a total, but its amount is not the sum of the rows above it. Remove the row, or give it a name without `total` or `jumlah`"));
        }
        if figure.name.is_empty() {
            return Err(list.lacks(row, name_column.unwrap_or(column)));
        }
        if computed.iter().any(|own| words::are_alike(own, &figure.name)) {
            let problem =
                "is a kind that the run itself computes. Give this amount another kind, such as `manual_adjustment`";
            return Err(list.name_error(figure, problem));
        }
        if let Some(column) = currency.filter(|_| currencies[row].is_empty()) {
            return Err(list.lacks(row, column));
        }
        taken.push((row, column));
        rows.push(OtherReserve {
            line: list.held.rows[row].line,
            groups: labels.iter().map(|labels| labels[row].clone()).collect(),
            currency: currencies[row].to_uppercase(),
            kind: figure.name.clone(),
            amount,
            ceded: ceded[row].unwrap_or(0.0),
        });
    }
    let mut of_amounts = figures.iter().take_while(|figure| figure.row == 0).map(|figure| figure.column);
    let scaled = of_amounts.find(|&column| list.doubt_about_scale(column).is_some());
    list.note_doubts("the date, the currency or a group", scaled);
    Ok((OtherReserves { path: list.held.table.place.clone(), rows }, list))
}

/// A spreadsheet's subtotals have the word last, as in "IBNR Total".
fn names_a_total(label: &str) -> bool {
    is_totals_label(label) || words::split(label).last().is_some_and(|word| is_totals_label(word))
}

/// Whether an amount is the sum of some at the end of a list.
fn is_sum_of_last(amounts: &[f64], amount: f64) -> bool {
    let mut sums = amounts.iter().rev().scan(0.0, |sum, own| {
        *sum += own;
        Some(*sum)
    });
    sums.any(|sum| (sum - amount).abs() <= 0.5 + 1e-12 * amount.abs())
}

/// As the results spell a group of this kind.
fn labels(list: &List, column: Option<usize>, kind: Kind) -> Result<Vec<String>> {
    let Some(place) = column.filter(|_| kind != Kind::Text) else { return list.texts(column) };
    if kind == Kind::Date {
        return Ok(list
            .dates(column)?
            .into_iter()
            .map(|date| date.map(|date| date.to_string()).unwrap_or_default())
            .collect());
    }
    let label = |(row, number): (usize, Option<f64>)| match number {
        Some(number) if kind == Kind::Integer && f64::from(number as i32) != number => {
            Err(list.held.cell_error(row, place, "is not a whole number, as this group's values are. Correct it"))
        }
        _ => Ok(number.map(|number| number.to_string()).unwrap_or_default()),
    };
    list.numbers(column)?.into_iter().enumerate().map(label).collect()
}
