//! The sections `controls` and `movement`, as they are written.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::reports::{ListSection, ListSetting};
use crate::pipeline::forms::Either;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ControlsSection {
    /// The share by which rows, sums assured and the booked liability may change. Default: 0.2.
    pub max_change: Option<f64>,
    /// A table of the source systems' own figures: `source`, `rows` and `sum_assured`, and perhaps `currency` and `date`.
    pub expected: Option<ListSetting>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct MovementSection {
    /// One or more tables, each a file, a folder or a glob, with `policy_id`, `reason`, and perhaps `date` and `paid`.
    pub exits: Option<Either<PathOrList, ListSection>>,
    /// What other words for a reason mean.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub reasons: IndexMap<String, ExitReason>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum PathOrList {
    Path(String),
    List(Vec<ListSetting>),
}

impl<'de> Deserialize<'de> for PathOrList {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Form;
        impl<'de> serde::de::Visitor<'de> for Form {
            type Value = PathOrList;
            fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.write_str("a path, a table, or a list of those")
            }
            fn visit_str<E>(self, path: &str) -> Result<PathOrList, E> {
                Ok(PathOrList::Path(path.into()))
            }
            fn visit_seq<S: serde::de::SeqAccess<'de>>(self, list: S) -> Result<PathOrList, S::Error> {
                Vec::deserialize(serde::de::value::SeqAccessDeserializer::new(list)).map(PathOrList::List)
            }
        }
        deserializer.deserialize_any(Form)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum ExitReason {
    Death,
    Lapse,
    Surrender,
    Maturity,
}
