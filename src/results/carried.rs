//! What an IFRS 17 close keeps for the next one, beside its tables.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::basis::curve::Curve;
use crate::ifrs17::actuals::COLUMNS;
use crate::ifrs17::balances::Balances;
use crate::ifrs17::discount::DatedCurve;
use crate::ifrs17::group::Groups;
use crate::ifrs17::results::YearToDate;

pub const CARRIED: &str = "carried.json";

#[derive(Serialize, Deserialize)]
pub struct Carried {
    pub first_close: NaiveDate,
    pub non_performance: f64,
    pub curves: Curves,
    /// Every group so far.
    pub groups: Groups,
    /// `None` before the transition.
    pub measured: Option<Measured>,
}

#[derive(Serialize, Deserialize)]
pub struct Measured {
    pub transition: NaiveDate,
    pub discounts_risk: bool,
    pub has_oci: bool,
    /// The totals of each month that has been closed, by its last day, to notice a later change in them.
    pub actuals: BTreeMap<NaiveDate, [f64; COLUMNS]>,
    pub reporting_currency: Option<String>,
    pub exchange_rates: BTreeMap<String, f64>,
    /// Those that any group has locked in.
    pub curves: Vec<DatedCurve>,
    /// These two are by group. A treaty's balances are its reinsurer's.
    pub balances: BTreeMap<String, Balances>,
    pub year_to_date: BTreeMap<String, YearToDate>,
}

/// A product, and any segment.
pub type User = (String, Option<String>);

/// The curves of one date.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Curves {
    /// Each currency that has its own, or that had contracts.
    pub by_currency: BTreeMap<String, Curve>,
    pub general: Option<Curve>,
    /// Without that: those of `gpv`. A currency that first appears in the next close finds its opening curve here.
    pub of_gpv: Vec<(Curve, Vec<User>)>,
}

impl Curves {
    pub fn of_currency(&self, currency: &str) -> Option<&Curve> {
        self.by_currency.get(currency).or(self.general.as_ref())
    }

    pub fn of_contract(&self, currency: &str, user: &User) -> Option<&Curve> {
        self.of_currency(currency).or_else(|| Some(&self.of_gpv.iter().find(|own| own.1.contains(user))?.0))
    }
}
