//! What happened in a period, by group.

use std::collections::BTreeMap;

use serde::Serialize;
use strum::VariantArray;

use super::flows::{Amounts, Kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Column {
    Premiums,
    Acquisition,
    InvestmentComponent,
    Claims,
    Expenses,
    EarlierClaims,
    Received,
    Paid,
    FundReturn,
}

pub const COLUMNS: usize = Column::VARIANTS.len();

impl Column {
    /// The kind of flow whose actual amount it is.
    pub fn kind(self) -> Option<Kind> {
        (self as usize <= Self::Expenses as usize).then(|| Kind::VARIANTS[self as usize])
    }
}

/// A period's rows, added up.
#[derive(Default)]
pub struct Reported {
    pub has: [bool; COLUMNS],
    pub by_group: BTreeMap<String, [f64; COLUMNS]>,
}

/// One group's, with something in the place of each column that is missing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Actuals {
    /// What fell due or was incurred.
    pub flows: Amounts,
    pub earlier_claims: f64,
    pub received: f64,
    pub paid: f64,
    pub fund_return: f64,
}

impl Reported {
    pub fn of(&self, group: &str, expected: &Amounts) -> Actuals {
        let given = |column: Column| {
            self.has[column as usize].then(|| self.by_group.get(group).map_or(0.0, |own| own[column as usize]))
        };
        let (mut flows, earlier_claims) = (Amounts::default(), given(Column::EarlierClaims).unwrap_or(0.0));
        for (column, kind) in Column::VARIANTS.iter().filter_map(|&column| Some((column, column.kind()?))) {
            flows[kind] = given(column).unwrap_or(expected[kind]);
        }
        Actuals {
            flows,
            earlier_claims,
            received: given(Column::Received).unwrap_or(flows[Kind::Premiums]),
            paid: given(Column::Paid).unwrap_or(flows.outgo() + earlier_claims),
            fund_return: given(Column::FundReturn).unwrap_or(0.0),
        }
    }
}
