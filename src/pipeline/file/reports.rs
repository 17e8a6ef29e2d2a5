//! The section `reports`, as it is written.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReportsSection {
    /// Any portfolio column, and `plan`, `basis` and `issue_year`. Default: `[product]`.
    pub group_by: Option<Vec<String>>,
    /// Default: every table that applies.
    pub tables: Option<Vec<TableName>>,
    /// Parquet is always written.
    pub formats: Option<Vec<Format>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Parquet,
    Csv,
    Xlsx,
    Html,
    PolicyCsv,
}
