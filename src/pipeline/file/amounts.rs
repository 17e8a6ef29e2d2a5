//! An amount and a discount, as they are written in any section.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::basis::curve::Interpolation;
use crate::input::choice::{Role, Unit};
use crate::input::options::Tidying;
use crate::pipeline::forms::{Either, Words, given};
use crate::pipeline::read_keys::{ReadKeys, section_with_file, section_with_table};
use crate::product::written::Amount;

/// A number, a list by policy year, a formula or a table.
pub type AmountSetting = Either<Amount, Box<TableSection>>;

section_with_table! {
    /// A table in which an entry finds its value. Give one of `value` and `across`.
    TableSection {
        pub path: String,
        /// The names whose values pick a row.
        pub by: Vec<String>,
        /// The column of values.
        pub value: Option<String>,
        /// For a grid: the key whose values are its headers.
        pub across: Option<String>,
        /// Our name for a column, and the file's header for it.
        #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
        pub columns: IndexMap<String, String>,
        /// The keys that match the greatest value not above them, in this order.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub bands: Vec<String>,
        /// The value for a key that has no row; `null` gives an empty cell. Without it, the policy is rejected.
        #[serde(default, deserialize_with = "given", skip_serializing_if = "Option::is_none")]
        pub default: Option<Option<f64>>,
        /// The unit of the values, which are then read as fractions.
        pub unit: Option<Unit>,
    }
}

section_with_table! {
    /// One of `curve` and `rate`.
    DiscountSection {
        /// A file of tenors in years and yearly effective spot rates, or its name in the tables folder.
        pub curve: Option<String>,
        pub rate: Option<f64>,
        /// Added to every rate.
        #[serde(default)]
        pub spread: f64,
        #[serde(default)]
        pub interpolation: Interpolation,
        /// The header of each column, where it is not recognised: `tenor`, `tenor_months`, `rate`, `discount_factor`, `ignore`.
        pub columns: Option<IndexMap<Role, Words>>,
        /// The unit of the rates, where the file does not say it.
        pub unit: Option<Unit>,
        /// The same as `columns.rate`.
        pub rate_column: Option<String>,
    }
}
