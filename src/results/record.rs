//! A result folder's format, and the part of its manifest that is read again.

use std::fmt::Display;
use std::path::Path;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::input::portfolio::field::Kind;

/// The version of a result folder's layout.
pub const FORMAT_VERSION: u32 = 1;
pub const MANIFEST: &str = "manifest.json";
pub const EXCEPTIONS: &str = "exceptions.csv";
pub const EXIT_REASONS: &str = "exit_reasons.csv";

/// The part of a manifest from which its figures can be computed again.
#[derive(Serialize, Deserialize)]
pub struct Record {
    pub valuation_date: Option<NaiveDate>,
    pub group_by: Vec<StoredColumn>,
    pub totals: Vec<MethodTotal>,
    /// In the form of [`tables::stored`](super::tables::stored).
    pub model: serde_json::Value,
}

pub fn damaged(path: &Path, cause: impl Display) -> Error {
    Error::in_file(path, format!("this is not the manifest of a valuation: {cause}. Run that valuation again"))
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredColumn {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: Kind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MethodTotal {
    pub currency: Option<String>,
    pub method: String,
    pub reserve: f64,
}
