//! The section `reports`, as it is written.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::actuarial::method::Method;
use crate::input::options::Tidying;
use crate::pipeline::forms::{Either, Words};
use crate::pipeline::read_keys::{ReadKeys, section_with_file, section_with_table};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ReportsSection {
    /// Any portfolio column, and `plan`, `basis` and `issue_year`. Default: `[product]`.
    pub group_by: Option<Vec<String>>,
    /// Default: every table that applies.
    pub tables: Option<Vec<TableName>>,
    /// Parquet is always written.
    pub formats: Option<Vec<Format>>,
    /// The method that is booked. Default: `gpv` if it is there, else the first.
    pub method: Option<Method>,
    /// The reporting currency, such as `IDR`.
    pub currency: Option<String>,
    /// What one unit of each other currency is worth in it: a map, or a table with `currency`, `rate` and perhaps `date`.
    #[cfg_attr(test, schemars(with = "Option<ExchangeRates>"))]
    pub exchange_rates: Option<serde_json::Value>,
    /// A table of amounts that are worked out elsewhere: `kind`, `amount`, and perhaps `ceded`, `currency`, `date` and any of the groups.
    pub other_reserves: Option<ListSetting>,
    /// Named pivots of the results.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub views: IndexMap<String, ViewSection>,
    /// For the page and the workbook's first sheet. Default: chosen from the total.
    pub scale: Option<Scale>,
}

/// Only the schema uses this: serde would lose a wrong key's name in it.
#[cfg(test)]
#[derive(schemars::JsonSchema)]
#[serde(untagged)]
#[expect(dead_code)]
enum ExchangeRates {
    Table(Box<ListSetting>),
    ByCurrency(IndexMap<String, f64>),
}

pub type ListSetting = Either<String, ListSection>;

section_with_table! {
    /// A table whose columns have fixed meanings.
    ListSection {
        pub path: String,
        /// Our name for a column, and the file's header for it.
        #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
        pub columns: IndexMap<String, String>,
        /// `currency` for exchange rates with a column for each currency, or `kind` for other reserves with one for each kind.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub across: Option<String>,
        /// For a list of exits: the reason of every row, such as `death`.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub reason: Option<String>,
    }
}

impl From<String> for ListSection {
    fn from(path: String) -> Self {
        Self { path, ..Self::default() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ViewSection {
    pub table: ViewedTable,
    /// The columns that name a row.
    #[serde(default)]
    pub rows: Vec<String>,
    /// A column whose values each get a column.
    pub across: Option<String>,
    /// The columns that are added up.
    pub values: Vec<String>,
    /// Keeps only the rows with these values: for each column, one value or a list.
    #[serde(default, rename = "where", skip_serializing_if = "IndexMap::is_empty")]
    pub conditions: IndexMap<String, Words>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::VariantArray)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum ViewedTable {
    Provisions,
    Liability,
    Runoff,
    Sensitivities,
    Cashflows,
    Reinsurance,
    Movement,
    ProvisionsMovement,
    BasisChanges,
    Experience,
}

impl ViewedTable {
    /// `None` for a table of the movement.
    pub fn of_run(self) -> Option<TableName> {
        Some(match self {
            Self::Provisions => TableName::Provisions,
            Self::Liability => TableName::Liability,
            Self::Runoff => TableName::Runoff,
            Self::Sensitivities => TableName::Sensitivities,
            Self::Cashflows => TableName::Cashflows,
            Self::Reinsurance => TableName::Reinsurance,
            Self::Movement | Self::ProvisionsMovement | Self::BasisChanges | Self::Experience => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Scale {
    Units,
    Thousands,
    Millions,
    Billions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, strum::VariantArray)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum TableName {
    Policies,
    Reserves,
    Inforce,
    Liability,
    Runoff,
    Sensitivities,
    Cashflows,
    Distribution,
    Reinsurance,
    Provisions,
    Controls,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Parquet,
    Csv,
    Xlsx,
    Html,
    PolicyCsv,
}
