//! The keys that say how to read a file, which every section that names one has.

use crate::input::options::Tidying;

/// How to read a file where detection cannot decide, as written.
#[derive(Clone, Debug, Default)]
pub struct ReadKeys {
    pub sheet: Option<String>,
    pub encoding: Option<String>,
    pub delimiter: Option<String>,
    pub decimal: Option<String>,
    pub date_format: Option<String>,
    pub time_zone: Option<String>,
    pub tidying: Tidying,
}

/// Declares a section that names a file, adding the keys that say how to read it.
/// Serde cannot both flatten a shared struct and refuse unknown keys.
macro_rules! section_with_file {
    ($(#[$about:meta])* $name:ident { $($fields:tt)* }) => {
        $(#[$about])*
        #[derive(Clone, Debug, Default, Serialize, Deserialize)]
        #[cfg_attr(test, derive(schemars::JsonSchema))]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($fields)*
            /// The workbook's sheet, where more than one could hold the table.
            pub sheet: Option<String>,
            /// `utf-8`, `utf-16`, `windows-1252` or another standard label.
            pub encoding: Option<String>,
            /// `comma`, `semicolon`, `tab`, `pipe` or one character.
            pub delimiter: Option<String>,
            /// `point` or `comma`.
            pub decimal: Option<String>,
            /// `day_first`, `month_first`, or a pattern such as `dd/mm/yy`.
            pub date_format: Option<String>,
            /// The zone in which UTC timestamps become dates, such as `Asia/Jakarta`.
            pub time_zone: Option<String>,
        }

        impl $name {
            pub fn file_keys(&self) -> ReadKeys {
                let Self { sheet, encoding, delimiter, decimal, date_format, time_zone, .. } = self.clone();
                ReadKeys { sheet, encoding, delimiter, decimal, date_format, time_zone, ..ReadKeys::default() }
            }
        }
    };
}

/// The same for a table that is held whole, adding the keys that say which of its rows and columns count.
macro_rules! section_with_table {
    ($(#[$about:meta])* $name:ident { $($fields:tt)* }) => {
        section_with_file! {
            $(#[$about])*
            $name {
                $($fields)*
                /// How many rows under the header are not data, such as a row of units.
                pub skip: Option<u32>,
                /// Columns whose empty cells repeat the value above.
                #[serde(default, skip_serializing_if = "Vec::is_empty")]
                pub fill_down: Vec<String>,
                /// Keeps only the rows with these values: for each header, one value or a list.
                #[serde(default, rename = "where", skip_serializing_if = "IndexMap::is_empty")]
                pub conditions: IndexMap<String, Words>,
                /// A column of dates. Only the rows of its latest date up to the valuation date are kept.
                #[serde(skip_serializing_if = "Option::is_none")]
                pub latest: Option<String>,
                /// Columns that are set aside.
                #[serde(default, skip_serializing_if = "Vec::is_empty")]
                pub ignore: Vec<String>,
            }
        }

        impl $name {
            pub fn read_keys(&self) -> ReadKeys {
                let Self { skip, fill_down, conditions, latest, ignore, .. } = self.clone();
                let conditions = conditions.into_iter().map(|(name, values)| (name, values.0)).collect();
                let skip = skip.map(|rows| rows as usize);
                let tidying = Tidying { skip, fill_down, conditions, latest, ignore, names: Vec::new() };
                ReadKeys { tidying, ..self.file_keys() }
            }
        }
    };
}

pub(super) use {section_with_file, section_with_table};
