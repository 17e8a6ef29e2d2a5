//! What one unit of each currency is worth in the reporting currency, perhaps by date.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::list::{CURRENCY, DATE, Figure, Key, List, ListFile, any_of};
use crate::error::{Error, Result, listed, quoted};
use crate::limits::OLDEST_DAYS;

pub const KEYS: [Key; 3] = [CURRENCY, Key("rate", "exchangerate kurs kurstengah midrate middlerate"), DATE];
/// Banks' tables give the yen by the hundred.
const UNITS: Key = Key("units", "nilai unit per");

/// One currency's rows and columns, each with its rate unless the cell is empty.
type ByDate = BTreeMap<Option<NaiveDate>, (usize, usize, Option<f64>)>;

pub struct ExchangeRates {
    pub list: List,
    is_dated: bool,
    is_across: bool,
    rows: BTreeMap<String, ByDate>,
}

impl ExchangeRates {
    pub fn read(file: &ListFile, reporting: &str) -> Result<Self> {
        let mut list = List::open(file, "a table of exchange rates", &|header| any_of(&KEYS, header))?;
        list.held.tidy_numbers()?;
        let [currency, rate, date] = KEYS;
        let (columns, date_column) = (list.figure_columns(file, [currency, rate])?, list.optional(date)?);
        let (figures, dates) = (list.figures(columns)?, list.dates(date_column)?);
        let mut rows = BTreeMap::<String, ByDate>::new();
        for Figure { row, column, value, name, name_column } in figures {
            let (currency, refuse) =
                (name.to_uppercase(), |problem: String| Err(list.held.cell_error(row, column, problem)));
            match (value, date_column.filter(|_| dates[row].is_none())) {
                _ if currency.is_empty() => return Err(list.lacks(row, name_column.unwrap_or(column))),
                (_, Some(column)) => return Err(list.lacks(row, column)),
                (Some(rate), _) if rate <= 0.0 => {
                    return refuse("is not a rate: it must be above 0. Correct it".into());
                }
                (Some(rate), _) if currency == reporting && rate != 1.0 => {
                    return refuse(format!(
                        "is the rate of {}, the reporting currency, which must be 1. Give what one unit of each currency is worth in it",
                        quoted(reporting)
                    ));
                }
                _ => {}
            }
            let (first, _, known) =
                *rows.entry(currency.clone()).or_default().entry(dates[row]).or_insert((row, column, value));
            if known != value {
                let used: Vec<usize> = [Some(column), name_column, date_column].into_iter().flatten().collect();
                let remedy = list
                    .held
                    .offer_to_narrow([first, row], &used)
                    .map_or("Keep one, or name the column of dates under `columns`".into(), |(_, offer)| {
                        format!("It seems that {offer}")
                    });
                return refuse(format!(
                    "is a second rate for {}: line {} has another. {remedy}",
                    quoted(&currency),
                    list.held.rows[first].line
                ));
            }
        }
        Ok(Self { list, is_dated: date_column.is_some(), is_across: file.is_across, rows })
    }

    pub fn is_dated(&self) -> bool {
        self.is_dated
    }

    /// The latest rate up to a date.
    pub fn at(&self, currency: &str, date: NaiveDate) -> Result<f64> {
        let (held, name) = (&self.list.held, quoted(currency));
        let Some(by_date) = self.rows.get(currency) else {
            let problem = format!(
                "there is no rate for {name}, only for {}. {}, or correct the currency where it is used",
                listed(self.rows.keys()),
                match self.is_across {
                    true =>
                        format!("Name its column, as in `columns: {{ {}: HEADER }}`", super::words::in_yaml(currency)),
                    false => "Add a row for it".into(),
                }
            );
            return Err(held.table.header_error(problem));
        };
        let Some((latest, &(row, column, rate))) = by_date.range(..=Some(date)).next_back() else {
            return Err(held
                .table
                .header_error(format!("there is no rate for {name} on or before {date}. Add a row for that date")));
        };
        if let Some(latest) = latest.filter(|&latest| (date - latest).num_days() > OLDEST_DAYS) {
            let problem = format!(
                "the latest rate for {name} up to {date} is dated {latest}, and a rate may be at most {OLDEST_DAYS} days old. Add a row for {date}"
            );
            return Err(Error::at_line(&held.table.place, held.rows[row].line, problem));
        }
        let by_the_many = self.list.unused().into_iter().find(|&column| {
            UNITS.matches(held.header(column))
                && held.cell(row, column).label().parse().is_ok_and(|units: f64| units > 1.0)
        });
        if let Some(column) = by_the_many {
            let ignore = held.options.setting("ignore", format!("[{}]", super::words::in_yaml(&held.label(column))));
            return Err(held.cell_error(row, column, format!("seems to be the number of units that the rate is for. Give the rate of one unit, and 1 here. If it is something else, set {ignore}")));
        }
        rate.ok_or_else(|| self.list.lacks_figure(row, column, "Give the rate"))
    }
}
