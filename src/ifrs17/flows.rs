//! Expected amounts by kind and calendar month.

use std::collections::BTreeMap;
use std::iter::Sum;
use std::ops::{Index, IndexMut, RangeBounds};

use serde::Serialize;
use strum::VariantArray;

/// A calendar month's [number](crate::basis::calendar::month_number). As a time, it is that month's end.
pub type Month = i32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Premiums,
    Acquisition,
    InvestmentComponent,
    Claims,
    Expenses,
    Risk,
    Units,
}

pub const KINDS: usize = Kind::VARIANTS.len();

/// A figure for each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Amounts(pub [f64; KINDS]);

impl Index<Kind> for Amounts {
    type Output = f64;

    fn index(&self, kind: Kind) -> &f64 {
        &self.0[kind as usize]
    }
}

impl IndexMut<Kind> for Amounts {
    fn index_mut(&mut self, kind: Kind) -> &mut f64 {
        &mut self.0[kind as usize]
    }
}

impl Sum for Amounts {
    fn sum<All: Iterator<Item = Self>>(all: All) -> Self {
        all.fold(Self::default(), |sum, more| Self(std::array::from_fn(|kind| sum.0[kind] + more.0[kind])))
    }
}

impl Amounts {
    /// `C`: claims and expenses.
    pub fn cost(&self) -> f64 {
        self[Kind::Claims] + self[Kind::Expenses]
    }

    /// `C + R`: what revenue pays for (B124).
    pub fn service(&self) -> f64 {
        self.cost() + self[Kind::Risk]
    }

    /// `C + I`
    pub fn outgo(&self) -> f64 {
        self.cost() + self[Kind::InvestmentComponent]
    }

    /// `N − R`: outflows less inflows.
    pub fn cash(&self) -> f64 {
        self[Kind::Acquisition] + self.outgo() - self[Kind::Premiums]
    }

    /// `N`: the fulfilment cash flows (32(a)).
    pub fn net(&self) -> f64 {
        self.cash() + self[Kind::Risk]
    }

    /// Of all the money, whichever way it goes.
    pub fn size(&self) -> f64 {
        self.0[..Kind::Units as usize].iter().map(|amount| amount.abs()).sum()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Flows {
    first: Month,
    /// For each month from the first: what falls at its start, and at its end.
    months: Vec<[Amounts; 2]>,
}

impl Flows {
    pub fn add(&mut self, month: Month, kind: Kind, [at_start, at_end]: [f64; 2]) {
        if self.months.is_empty() {
            self.first = month;
        } else if month < self.first {
            self.months.splice(0..0, (month..self.first).map(|_| Default::default()));
            self.first = month;
        }
        let place = (month - self.first) as usize;
        self.months.resize(self.months.len().max(place + 1), Default::default());
        self.months[place][0][kind] += at_start;
        self.months[place][1][kind] += at_end;
    }

    /// Adds all of some others.
    pub fn merge(&mut self, more: &Self) {
        more.rows().for_each(|(month, kind, amounts)| self.add(month, kind, amounts));
    }

    /// How many it has room for.
    pub fn months(&self) -> usize {
        self.months.len()
    }

    pub fn by_month(&self) -> impl Iterator<Item = (Month, &[Amounts; 2])> {
        (self.first..).zip(&self.months)
    }

    /// Each month and kind that has any amount.
    pub fn rows(&self) -> impl Iterator<Item = (Month, Kind, [f64; 2])> {
        let of_month = |(month, amounts): (Month, &[Amounts; 2])| {
            let amounts = *amounts;
            Kind::VARIANTS.iter().map(move |&kind| (month, kind, amounts.map(|own| own[kind])))
        };
        self.by_month().flat_map(of_month).filter(|(.., amounts)| *amounts != [0.0; 2])
    }

    pub fn has(&self, kinds: &[Kind]) -> bool {
        self.rows().any(|(_, kind, _)| kinds.contains(&kind))
    }

    /// The sum over some months of each amount times the `factor` of its time.
    pub fn weighted(&self, months: impl RangeBounds<Month>, factor: impl Fn(Month) -> f64) -> Amounts {
        let of_month = |(month, [at_start, at_end]): (Month, &[Amounts; 2])| {
            let factors = [month - 1, month].map(&factor);
            Amounts(std::array::from_fn(|kind| at_start.0[kind] * factors[0] + at_end.0[kind] * factors[1]))
        };
        self.by_month().filter(|(month, _)| months.contains(month)).map(of_month).sum()
    }

    pub fn sum(&self, months: impl RangeBounds<Month>) -> Amounts {
        self.weighted(months, |_| 1.0)
    }

    pub fn scale(&mut self, kind: Kind, factor: f64) {
        self.months.as_flattened_mut().iter_mut().for_each(|amounts| amounts[kind] *= factor);
    }
}

/// All that short-term cover has, at the date of a close.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
#[expect(clippy::enum_variant_names, reason = "they are the names in the results")]
pub enum Unexpired {
    UnearnedPremium,
    DeferredAcquisition,
    UnexpiredRisk,
}

/// What one group expects at a close.
#[derive(Clone, Debug, Default)]
pub struct Expected {
    /// The closing view, `V1`.
    pub closing: Flows,
    /// `V*`: the same on the opening's curve, if that differs.
    pub on_opening_curve: Option<Flows>,
    /// Each month's new contracts, from their issue.
    pub new: BTreeMap<Month, Flows>,
    /// By [`Unexpired`].
    pub unexpired: [f64; 3],
}

impl Expected {
    pub fn is_empty(&self) -> bool {
        self.unexpired == [0.0; 3] && self.new.values().chain([&self.closing]).all(|own| own.rows().next().is_none())
    }
}
