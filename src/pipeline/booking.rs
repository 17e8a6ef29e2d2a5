//! The settings that make one total: the booked method, the reporting currency and the other reserves.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::Serialize;
use strum::VariantArray;

use super::file::{ListSetting, ReportsSection, Scale};
use super::lists::OwnKey;
use super::reports::GroupColumn;
use super::sources::Sources;
use super::yaml::Place;
use super::{check, lists};
use crate::actuarial::method::Method;
use crate::error::{Error, Result, listed, quoted};
use crate::input::exchange_rates::{self, ExchangeRates};
use crate::input::other_reserves::{self, OtherReserves};
use crate::input::words;
use crate::money::{Conversion, Purse};
use crate::names::name_of;

/// The kinds of provision that a run computes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum ProvisionKind {
    PremiumReserve,
    Tabarru,
    Units,
    UnearnedPremium,
}

impl ProvisionKind {
    pub fn is_computed(kind: &str) -> bool {
        Self::VARIANTS.iter().any(|own| name_of(own) == kind)
    }
}

enum Rates {
    ByCurrency(BTreeMap<String, f64>),
    Table(Box<ExchangeRates>),
}

pub struct Booking {
    /// Its place among the model's methods.
    pub method: usize,
    pub currency: Option<String>,
    rates: Rates,
    pub other_reserves: OtherReserves,
    pub scale: Option<Scale>,
    place: Place,
}

/// The place of the method that is booked if none is named.
pub fn usual_method(methods: &[Method]) -> usize {
    methods.iter().position(|&method| method == Method::Gpv).unwrap_or(0)
}

impl Booking {
    pub fn resolve(
        place: &Place,
        section: &ReportsSection,
        methods: &[Method],
        groups: &[GroupColumn],
        sources: &mut Sources,
    ) -> Result<Self> {
        let (place, date) = (place.clone(), sources.valuation_date);
        let mut booking = Self {
            method: usual_method(methods),
            currency: section.currency.as_deref().map(|name| words::trim(name).to_uppercase()),
            rates: Rates::ByCurrency(BTreeMap::new()),
            other_reserves: OtherReserves::default(),
            scale: section.scale,
            place: place.clone(),
        };
        // Without a date there is no liability to book.
        let Some(date) = date else { return Ok(booking) };
        if let Some(method) = section.method {
            let problem = format!(
                "`{}` is not among `methods`. Add it there, or choose one of {}",
                name_of(method),
                listed(methods.iter().map(name_of))
            );
            booking.method =
                methods.iter().position(|&own| own == method).ok_or_else(|| place.at("method").error(problem))?;
        }
        if booking.currency.as_ref().is_some_and(String::is_empty) {
            return Err(place.at("currency").error("this is empty. Name a currency, such as IDR"));
        }
        if let Some(given) = &section.exchange_rates {
            let problem = "the rates need a currency to be in. Set `reports.currency`, as in `currency: IDR`";
            let currency = booking.currency.as_deref().ok_or_else(|| place.at("exchange_rates").error(problem))?;
            booking.rates = rates(&place.at("exchange_rates"), given, currency, sources)?;
        }
        if let Some(setting) = &section.other_reserves {
            let groups: Vec<_> =
                groups.iter().filter(|own| !own.is_currency()).map(|own| (own.name.as_str(), own.kind)).collect();
            let names: Vec<&str> =
                other_reserves::KEYS.iter().map(|key| key.0).chain(groups.iter().map(|own| own.0)).collect();
            let file = lists::file(&place.at("other_reserves"), setting, (&names, OwnKey::Across("kind")), sources)?;
            let computed: Vec<String> = ProvisionKind::VARIANTS.iter().map(name_of).collect();
            let (reserves, list) = other_reserves::read(&file, date, &groups, &computed)?;
            lists::record("other reserves", &list, sources)?;
            booking.other_reserves = reserves;
        }
        Ok(booking)
    }

    /// Whether the rates can differ from one date to another.
    pub fn has_dated_rates(&self) -> bool {
        matches!(&self.rates, Rates::Table(table) if table.is_dated())
    }

    pub fn rate(&self, currency: &str, date: NaiveDate) -> Result<f64> {
        match &self.rates {
            _ if currency.is_empty() || self.currency.as_deref() == Some(currency) => Ok(1.0),
            Rates::Table(table) => table.at(currency, date),
            Rates::ByCurrency(rates) => rates.get(currency).copied().ok_or_else(|| self.lacks(currency, rates)),
        }
    }

    fn lacks(&self, currency: &str, rates: &BTreeMap<String, f64>) -> Error {
        let given: String = rates.iter().map(|(name, rate)| format!("{}: {rate}, ", words::in_yaml(name))).collect();
        self.place.at("exchange_rates").error(format!(
            "there is no rate for {}. Give what one unit of it is worth in {}, as in `exchange_rates: {{ {given}{}: RATE }}`, or correct the currency where it is used",
            quoted(currency),
            self.currency.as_deref().unwrap_or_default(),
            words::in_yaml(currency)
        ))
    }

    /// With a reporting currency, each of these amounts needs a rate.
    pub fn conversion(&self, amounts: &Purse, date: NaiveDate) -> Result<Conversion> {
        let Some(reporting) = &self.currency else { return Ok(Conversion::without_rates(amounts)) };
        let others = amounts.currencies().filter(|name| !name.is_empty() && name != reporting);
        let exchange_rates = others.map(|name| Ok((name.into(), self.rate(name, date)?))).collect::<Result<_>>()?;
        Ok(Conversion { currency: self.currency.clone(), exchange_rates })
    }
}

fn rates(place: &Place, given: &serde_json::Value, reporting: &str, sources: &mut Sources) -> Result<Rates> {
    let Some(map) = given.as_object().filter(|map| !map.contains_key("path")) else {
        let setting: ListSetting = serde_json::from_value(given.clone()).map_err(|cause| {
            place.error(
                format!("give a map such as {{ USD: 16500 }}, or a table with its `path`: {cause}")
                    .replace("field", "key"),
            )
        })?;
        let file = lists::file(
            place,
            &setting,
            (&exchange_rates::KEYS.map(|key| key.0), OwnKey::Across("currency")),
            sources,
        )?;
        let table = ExchangeRates::read(&file, reporting)?;
        lists::record("exchange rates", &table.list, sources)?;
        return Ok(Rates::Table(table.into()));
    };
    let mut rates = BTreeMap::new();
    for (name, rate) in map {
        let (place, name) = (place.at(name), words::trim(name).to_uppercase());
        let problem =
            "this is not a rate. Give a plain number above 0, such as 16500. A table of rates needs its `path`";
        let rate =
            check::amount(&place, rate.as_f64().filter(|&rate| rate > 0.0).ok_or_else(|| place.error(problem))?)?;
        if name == reporting && rate != 1.0 {
            return Err(place.error("this is the reporting currency, whose rate is 1. Give what one unit of each other currency is worth in it"));
        }
        if rates.insert(name, rate).is_some() {
            return Err(place.error("this currency is here twice. Keep one"));
        }
    }
    Ok(Rates::ByCurrency(rates))
}
