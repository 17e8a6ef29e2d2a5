//! The booked liability: the run's own provisions and the other reserves, converted, and beside the earlier date's.

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use chrono::NaiveDate;
use polars::prelude::lit;

use super::frame::{CURRENCY, Frame, Measure, column};
use super::stored;
use crate::error::{Error, Result, listed, quoted};
use crate::input::labels::Labels;
use crate::input::other_reserves::OtherReserve;
use crate::input::parquet::to_column;
use crate::input::portfolio::field::Kind;
use crate::input::words;
use crate::money::{Conversion, Purse};
use crate::pipeline::Settings;
use crate::pipeline::booking::ProvisionKind;
use crate::pipeline::reports::{GroupColumn, later_name};
use crate::results::booked::{Booked, Previous};
use crate::results::folder::ResultFolder;
use crate::valuation::table_builder::TableBuilder;
use crate::valuation::totals::exact_sum::ExactSum;

pub const PREVIOUS: &str = "previous_reporting_amount";

pub struct Provisions<'a> {
    settings: &'a Settings,
    date: NaiveDate,
    own: &'a RecordBatch,
    /// The currency of each of the other reserves.
    currencies: Vec<String>,
    pub booked: Booked,
    earlier: Option<&'a ResultFolder>,
    pub previous: Option<Previous>,
    pub warnings: Vec<String>,
}

fn labels(table: &RecordBatch, name: &str) -> Labels {
    let own = table.column_by_name(name).and_then(|array| to_column(array).ok());
    own.map_or_else(|| Labels::blank(table.num_rows()), |own| own.labels())
}

/// With `exchange_rate`, `reporting_amount` and `reporting_ceded`. They are empty where a currency has no rate.
pub fn converted(rows: &Frame, conversion: &Conversion) -> Result<Frame> {
    let at_the_rate = |name: &str| column(name) * column("exchange_rate");
    let rows = rows.joined_by_currency("exchange_rate", |currency| conversion.rate(currency))?;
    rows.with([("reporting_amount", at_the_rate("amount")), ("reporting_ceded", at_the_rate("ceded"))])
}

impl<'a> Provisions<'a> {
    /// `own` is the run's liability by kind.
    pub fn new(settings: &'a Settings, date: NaiveDate, own: &'a RecordBatch) -> Result<Self> {
        let (booking, currencies) = (&settings.booking, labels(own, CURRENCY));
        let mut sums = vec![None::<ExactSum>; currencies.names.len()];
        let amounts =
            own.column_by_name("amount").map_or(&[][..], |array| array.as_primitive::<Float64Type>().values());
        currencies
            .codes
            .iter()
            .zip(amounts)
            .for_each(|(&code, &amount)| sums[code as usize].get_or_insert_default().add(amount));
        let reporting = booking.currency.as_deref().unwrap_or_default();
        let mut by_currency = Purse::default();
        for (currency, sum) in currencies.names.iter().zip(sums).filter_map(|(name, sum)| Some((name, sum?))) {
            by_currency.add(if currency.is_empty() { reporting } else { currency }, sum.value());
        }
        let rows = &booking.other_reserves.rows;
        let currencies =
            rows.iter().map(|row| currency_of(settings, row, &by_currency, date)).collect::<Result<Vec<_>>>()?;
        rows.iter().zip(&currencies).for_each(|(row, currency)| by_currency.add(currency, row.amount));
        let (method, conversion) = (settings.model.methods[booking.method], booking.conversion(&by_currency, date)?);
        let booked = Booked { method, conversion, by_currency };
        Ok(Self {
            settings,
            date,
            own,
            currencies,
            booked,
            earlier: None,
            previous: None,
            warnings: near_misses(settings, own),
        })
    }

    /// Takes in the latest earlier date. If that was not booked in this run's currency, the pipeline's rates convert it.
    pub fn compare_with(&mut self, earlier: &'a ResultFolder) -> Result<()> {
        let (booking, Some(valuation_date)) = (&self.settings.booking, earlier.date()) else { return Ok(()) };
        let mut booked = earlier.booked(Some(self.booked.method))?;
        if booking.currency.is_some() && booked.conversion.currency != booking.currency {
            let needed = format!(
                "{} has no amounts in the reporting currency, so they are converted at that date's rates.",
                earlier.home.display()
            );
            booked.conversion = booking
                .conversion(&booked.by_currency, valuation_date)
                .map_err(|error| error.reworded(|text| format!("{needed} {text}")))?;
            if !booked.conversion.exchange_rates.is_empty() && !booking.has_dated_rates() {
                self.warnings.push(format!("{valuation_date} was run without these exchange rates, so its amounts are converted at today's. To use its own, give `reports.exchange_rates` as a table with dates"));
            }
        }
        // A currency that has just gone still has a movement.
        for currency in booked.conversion.exchange_rates.keys().filter(|_| booking.currency.is_some()) {
            let rate = booking.rate(currency, self.date).ok();
            self.booked.conversion.exchange_rates.extend(rate.map(|rate| (currency.clone(), rate)));
        }
        self.previous = Some(Previous { valuation_date, fingerprint: earlier.fingerprint()?, booked });
        self.earlier = Some(earlier);
        Ok(())
    }

    /// A warning of the other reserves that the earlier date had and this one lacks, from the [table](Self::table).
    pub fn kinds_gone(&self, table: &Frame) -> Result<Option<String>> {
        let (Some(previous), own) = (&self.previous, &self.settings.booking.other_reserves.rows) else {
            return Ok(None);
        };
        let is_gone = |kind: &String| !ProvisionKind::is_computed(kind) && own.iter().all(|row| row.kind != *kind);
        let gone: Vec<String> = table.sum_by(&["kind"], &[])?.texts("kind")?.into_iter().filter(is_gone).collect();
        let date = previous.valuation_date;
        Ok((!gone.is_empty()).then(|| format!("{date} had other reserves of the kind {}, and this date has none. If that is right, give them a row with 0", listed(gone))))
    }

    fn groups(&self) -> impl Iterator<Item = &GroupColumn> {
        self.settings.reports.group_by.iter().filter(|own| !own.is_currency())
    }

    fn other_reserves(&self) -> Result<Frame> {
        let rows = &self.settings.booking.other_reserves.rows;
        let mut table = TableBuilder::default();
        let mut add =
            |name: &str, kind: Kind, texts: Vec<&String>| _ = table.labels(name, kind, 0..rows.len() as u32, &texts);
        for (index, group) in self.groups().enumerate() {
            add(&later_name(&group.name), group.kind, rows.iter().map(|row| &row.groups[index]).collect());
        }
        add(CURRENCY, Kind::Text, self.currencies.iter().collect());
        add("kind", Kind::Text, rows.iter().map(|row| &row.kind).collect());
        table.doubles("amount", rows.iter().map(|row| row.amount).collect());
        table.doubles("ceded", rows.iter().map(|row| row.ceded).collect());
        Frame::of(&table.finish())
    }

    /// The table `provisions`. What only the earlier date had keeps a row, so that its column adds up to that date's total.
    pub fn table(&self) -> Result<Frame> {
        let reporting = self.booked.conversion.currency.as_deref();
        let mut parts = vec![stored::with_currency(&Frame::of(self.own)?, reporting)?, self.other_reserves()?];
        let is_comparable = |previous: &&Previous| self.booked.is_comparable_with(&previous.booked);
        let earlier = self.earlier.zip(self.previous.as_ref().filter(is_comparable));
        if let Some((folder, Previous { booked, .. })) = earlier {
            let rows = converted(&stored::provisions(folder, booked)?, &booked.conversion)?
                .filter(column("amount").neq(lit(0.0)))?;
            let rows =
                rows.with([(PREVIOUS, column("reporting_amount")), ("amount", lit(0.0)), ("ceded", lit(0.0))])?;
            parts.push(stored::with_currency(&rows, reporting)?);
        }
        let previous = if earlier.is_some() { column(PREVIOUS).fill_null(lit(0.0)) } else { stored::no_figure() };
        let groups: Vec<String> = self.groups().map(|own| later_name(&own.name)).collect();
        let keys: Vec<&str> = groups.iter().map(String::as_str).chain([CURRENCY, "kind"]).collect();
        let rows = Frame::stack(&parts)?
            .with([(PREVIOUS, previous)])?
            .sum_by(&keys, &["amount", "ceded", PREVIOUS].map(Measure::of))?;
        let mut rows = converted(&rows, &self.booked.conversion)?;
        if self.booked.total().is_some() {
            let or_nothing = |name| (name, column(name).fill_null(lit(0.0)));
            rows = rows.with(["reporting_amount", "reporting_ceded"].map(or_nothing))?;
        }
        let figures = ["amount", "ceded", "exchange_rate", "reporting_amount", "reporting_ceded", PREVIOUS];
        rows.select(&[&keys[..], &figures].concat())?.dated("valuation_date", self.date)
    }
}

/// A row that names none is in the reporting currency, or else in the portfolio's only one.
fn currency_of(settings: &Settings, row: &OtherReserve, own: &Purse, date: NaiveDate) -> Result<String> {
    let (booking, of_policies) = (&settings.booking, own.currencies().collect::<Vec<_>>());
    let refuse = |problem: String| Error::at_line(&booking.other_reserves.path, row.line, problem);
    match (row.currency.as_str(), &booking.currency, &of_policies[..]) {
        ("", Some(reporting), _) => Ok(reporting.clone()),
        ("", None, [only]) => Ok(only.to_string()),
        ("", None, _) => Err(refuse(format!(
            "this amount has no currency, and the policies are in {}. Add a column `currency`, or set `reports.currency`",
            listed(of_policies)
        ))),
        (named, None, [""]) => Err(refuse(format!(
            "this amount is in {}, and the policies have no currency. Say which they are in with `reports.currency`",
            quoted(named)
        ))),
        (named, None, _) => Ok(named.into()),
        (named, Some(_), _) => match booking.rate(named, date) {
            Ok(_) => Ok(named.into()),
            Err(error) => Err(refuse(format!("the currency {} has no exchange rate. {error}", quoted(named)))),
        },
    }
}

/// An other reserve whose group is a policies' group but for its spelling would get a row of its own.
fn near_misses(settings: &Settings, own: &RecordBatch) -> Vec<String> {
    let reserves = &settings.booking.other_reserves;
    let groups = settings.reports.group_by.iter().filter(|group| !group.is_currency() && !reserves.rows.is_empty());
    let near_miss = |(index, group): (usize, &GroupColumn)| {
        let known = labels(own, &later_name(&group.name)).names;
        let mut others = reserves.rows.iter().filter(|row| !known.contains(&row.groups[index]));
        others.find_map(|row| {
            let alike = known.iter().find(|name| words::loosely(name) == words::loosely(&row.groups[index]))?;
            let problem =
                format!("makes a separate group, but the policies have {}. Spell them in the same way", quoted(alike));
            Some(Error::at_cell(&reserves.path, row.line, &group.name, &row.groups[index], problem).to_string())
        })
    };
    groups.enumerate().filter_map(near_miss).collect()
}
