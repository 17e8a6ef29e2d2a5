//! The section `portfolio`, as it is written.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::input::choice::Unit;
use crate::input::options::Tidying;
use crate::pipeline::forms::{Either, Words, given};
use crate::pipeline::read_keys::{ReadKeys, section_with_file, section_with_table};

section_with_file! {
    PortfolioSection {
        /// A file, a folder or a glob. Give this or `sources`.
        pub path: Option<String>,
        /// Each system's extract, by name. The `lookups`, `formulas` and `keep` beside `sources` then apply to each, after its own.
        #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
        pub sources: IndexMap<String, Either<String, PortfolioSection>>,
        /// Our column's name, and the file's header for it. `null` leaves the column unmatched.
        #[serde(default)]
        pub columns: IndexMap<String, Option<String>>,
        #[serde(default)]
        pub lookups: Vec<LookupSection>,
        /// New columns as SQL expressions, computed in order.
        #[serde(default)]
        #[cfg_attr(test, schemars(with = "IndexMap<String, serde_json::Value>"))]
        pub formulas: IndexMap<String, String>,
        /// A SQL condition. Other rows are excluded, and counted.
        pub keep: Option<String>,
        /// A formula that gives the reason of a row which `keep` left out, such as its status.
        pub exit_reason: Option<String>,
        /// How many rejected rows a run may have and still write results.
        #[serde(default)]
        pub max_rejects: u64,
        /// What `P` means in a column of sexes with no `L` or `W` to settle it.
        pub p_means: Option<MeaningOfP>,
    }
}

impl From<String> for PortfolioSection {
    fn from(path: String) -> Self {
        Self { path: Some(path), ..Self::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum MeaningOfP {
    Perempuan,
    Pria,
}

section_with_table! {
    /// A side table whose other columns are added to each row that matches it.
    LookupSection {
        pub path: String,
        /// The columns that must be equal in both files.
        pub by: Vec<String>,
        /// Our name for a column of the side table, and its header there.
        #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
        pub columns: IndexMap<String, String>,
        /// The keys that match the greatest value not above them, in this order.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub bands: Vec<String>,
        /// For a row that matches none: one value for every column that is added, or a map by column. `null` gives empty cells. Without it, the row is rejected.
        #[serde(default, deserialize_with = "given", skip_serializing_if = "Option::is_none")]
        pub default: Option<serde_json::Value>,
        /// The columns to add. Default: all but the keys, or those under `sum` if there are any.
        pub take: Option<Vec<String>>,
        /// The unit of the columns that are added, which are then read as fractions.
        pub unit: Option<Unit>,
        /// The side table's own look-ups.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub lookups: Vec<LookupSection>,
        /// New columns of the side table, computed in order after its look-ups.
        #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
        #[cfg_attr(test, schemars(with = "IndexMap<String, serde_json::Value>"))]
        pub formulas: IndexMap<String, String>,
        /// The columns that are added up over the rows that match.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub sum: Vec<String>,
    }
}
