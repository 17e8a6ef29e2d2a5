//! What one unit of each currency is worth in the reporting currency, perhaps by date.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::list::{CURRENCY, DATE, Key, List, ListFile, any_of};
use crate::error::{Error, Result, listed, quoted};

pub const KEYS: [Key; 3] = [CURRENCY, Key("rate", "exchangerate kurs kurstengah midrate middlerate"), DATE];
/// Banks' tables give the yen by the hundred.
const UNITS: Key = Key("units", "nilai unit per");
const OLDEST_DAYS: i64 = 7;

/// One currency's rows, each with its rate unless the cell is empty.
type ByDate = BTreeMap<Option<NaiveDate>, (usize, Option<f64>)>;

pub struct ExchangeRates {
    pub list: List,
    rate_column: usize,
    is_dated: bool,
    rows: BTreeMap<String, ByDate>,
}

impl ExchangeRates {
    pub fn read(file: &ListFile, reporting: &str) -> Result<Self> {
        let mut list = List::open(file, "a table of exchange rates", &|header| any_of(&KEYS, header))?;
        list.held.tidy_numbers()?;
        let [currency, rate, date] = KEYS;
        let (currency_column, rate_column, date_column) =
            (list.required(currency)?, list.required(rate)?, list.optional(date)?);
        let (currencies, rates, dates) =
            (list.texts(Some(currency_column))?, list.numbers(Some(rate_column))?, list.dates(date_column)?);
        let mut rows = BTreeMap::<String, ByDate>::new();
        for (row, currency) in currencies.iter().map(|name| name.to_uppercase()).enumerate() {
            let refuse = |problem: String| Err(list.held.cell_error(row, rate_column, problem));
            match (rates[row], date_column.filter(|_| dates[row].is_none())) {
                _ if currency.is_empty() => return Err(list.lacks(row, currency_column)),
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
            let (first, known) =
                *rows.entry(currency.clone()).or_default().entry(dates[row]).or_insert((row, rates[row]));
            if known != rates[row] {
                let used: Vec<usize> = [currency_column, rate_column].into_iter().chain(date_column).collect();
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
        Ok(Self { list, rate_column, is_dated: date_column.is_some(), rows })
    }

    pub fn is_dated(&self) -> bool {
        self.is_dated
    }

    /// The latest rate up to a date.
    pub fn at(&self, currency: &str, date: NaiveDate) -> Result<f64> {
        let (held, name) = (&self.list.held, quoted(currency));
        let Some(by_date) = self.rows.get(currency) else {
            let problem = format!(
                "there is no rate for {name}, only for {}. Add a row for it, or correct the currency where it is used",
                listed(self.rows.keys())
            );
            return Err(held.table.header_error(problem));
        };
        let Some((latest, &(row, rate))) = by_date.range(..=Some(date)).next_back() else {
            return Err(held
                .table
                .header_error(format!("there is no rate for {name} on or before {date}. Add a row for that date")));
        };
        if let Some(latest) = latest.filter(|&latest| (date - latest).num_days() > OLDEST_DAYS) {
            let problem = format!(
                "the latest rate for {name} up to {date} is dated {latest}, and a rate may be at most {OLDEST_DAYS} days old. Add a row for {date}"
            );
            return Err(Error::at_line(&held.table.path, held.rows[row].line, problem));
        }
        let by_the_many = self.list.unused().into_iter().find(|&column| {
            UNITS.matches(held.header(column))
                && held.cell(row, column).label().parse().is_ok_and(|units: f64| units > 1.0)
        });
        if let Some(column) = by_the_many {
            let ignore = held.options.setting("ignore", format!("[{}]", super::words::in_yaml(&held.label(column))));
            return Err(held.cell_error(row, column, format!("seems to be the number of units that the rate is for. Give the rate of one unit, and 1 here. If it is something else, set {ignore}")));
        }
        rate.ok_or_else(|| self.list.lacks_figure(row, self.rate_column, "Give the rate"))
    }
}
