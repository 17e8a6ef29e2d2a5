//! What a manifest keeps about the booked liability.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::actuarial::method::Method;
use crate::money::{Conversion, Money, Purse};

/// A run's booked liability, with any other reserves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Booked {
    pub method: Method,
    #[serde(flatten)]
    pub conversion: Conversion,
    pub by_currency: Purse,
}

impl Booked {
    /// One, unless its currencies are not converted.
    pub fn totals(&self) -> Vec<Money> {
        self.conversion.totals(&self.by_currency)
    }

    pub fn total(&self) -> Option<Money> {
        self.conversion.total(&self.by_currency)
    }

    /// Whether both come to a total, in one currency.
    pub fn is_comparable_with(&self, other: &Self) -> bool {
        self.total().zip(other.total()).is_some_and(|(own, other)| own.is_like(&other))
    }

    /// This liability and another, in pairs that can be compared.
    pub fn beside(&self, other: &Self) -> Vec<[Money; 2]> {
        crate::money::side_by_side([self, other].map(|own| (&own.by_currency, &own.conversion)))
    }
}

/// The latest earlier date, as a run saw it. For a folder without a reporting currency, it has the rates that were used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Previous {
    pub valuation_date: NaiveDate,
    /// That folder's [fingerprint](super::folder::ResultFolder::fingerprint).
    pub fingerprint: String,
    #[serde(flatten)]
    pub booked: Booked,
}
