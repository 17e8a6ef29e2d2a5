//! Amounts that know their currency. Two currencies meet only through a [`Conversion`].
//!
//! A currency's name is empty where the portfolio has no such column. That is then the reporting currency.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// One amount in one currency. It has no `+`.
#[derive(Clone, Debug, PartialEq)]
pub struct Money {
    currency: String,
    amount: f64,
}

impl Money {
    pub fn currency(&self) -> &str {
        &self.currency
    }

    /// Whether the two are in one currency.
    pub fn is_like(&self, other: &Self) -> bool {
        self.currency == other.currency || self.currency.is_empty() || other.currency.is_empty()
    }

    pub fn amount(&self) -> f64 {
        self.amount
    }
}

/// An amount for each currency. It has no total.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Purse(BTreeMap<String, f64>);

impl Purse {
    pub fn add(&mut self, currency: &str, amount: f64) {
        *self.0.entry(currency.into()).or_default() += amount;
    }

    pub fn currencies(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    fn each(&self) -> impl Iterator<Item = Money> {
        self.0.iter().map(|(currency, &amount)| Money { currency: currency.clone(), amount })
    }
}

/// What one unit of each other currency is worth in the reporting one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conversion {
    pub currency: Option<String>,
    pub exchange_rates: BTreeMap<String, f64>,
}

impl Conversion {
    /// Without a reporting currency, amounts that are all in one currency are reported in that.
    pub fn without_rates(amounts: &Purse) -> Self {
        let only = amounts.currencies().next().filter(|name| amounts.0.len() == 1 && !name.is_empty());
        Self { currency: only.map(String::from), exchange_rates: BTreeMap::new() }
    }

    pub fn rate(&self, currency: &str) -> Option<f64> {
        let is_reporting = currency.is_empty() || self.currency.as_deref() == Some(currency);
        if is_reporting { Some(1.0) } else { self.exchange_rates.get(currency).copied() }
    }

    /// `None` if a currency has no rate.
    pub fn total(&self, amounts: &Purse) -> Option<Money> {
        let amount = amounts.each().try_fold(0.0, |total, own| Some(total + own.amount * self.rate(&own.currency)?))?;
        Some(Money { currency: self.currency.clone().unwrap_or_default(), amount })
    }

    /// The total if there is one, and otherwise each currency apart.
    pub fn totals(&self, amounts: &Purse) -> Vec<Money> {
        self.total(amounts).map_or_else(|| amounts.each().collect(), |total| vec![total])
    }
}

/// Two sets of amounts side by side: as totals if both come to one in the same currency, and otherwise by currency.
pub fn side_by_side([one, other]: [(&Purse, &Conversion); 2]) -> Vec<[Money; 2]> {
    let are_alike = |[one, other]: &[Money; 2]| one.is_like(other);
    if let Some(totals) = one.1.total(one.0).zip(other.1.total(other.0)).map(<[Money; 2]>::from).filter(are_alike) {
        return vec![totals];
    }
    let mut all = one.0.clone();
    other.0.currencies().for_each(|currency| all.add(currency, 0.0));
    let of = |purse: &Purse, currency: &str| Money {
        currency: currency.into(),
        amount: purse.0.get(currency).copied().unwrap_or(0.0),
    };
    all.currencies().map(|currency| [of(one.0, currency), of(other.0, currency)]).collect()
}
