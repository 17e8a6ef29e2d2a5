//! What a user may say about a table of rates: which column is which, and the unit of its rates.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::held::Held;
use super::words;
use crate::error::{Result, choices, quoted};
use crate::names::name_of;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Age,
    Rate,
    Male,
    Female,
    Survivors,
    Sex,
    /// A list: the columns by policy year, and then the ultimate one.
    Select,
    Tenor,
    TenorMonths,
    DiscountFactor,
    Date,
    Year,
    Month,
    /// A list of columns that are set aside.
    Ignore,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    #[serde(alias = "fractions")]
    Fraction,
    #[serde(alias = "percent", alias = "per cent")]
    PerCent,
    #[serde(alias = "permille", alias = "per mille")]
    PerMille,
}

impl Unit {
    /// What a rate is a share of.
    pub fn per(self) -> u32 {
        match self {
            Self::Fraction => 1,
            Self::PerCent => 100,
            Self::PerMille => 1000,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub columns: BTreeMap<Role, Vec<String>>,
    pub unit: Option<Unit>,
    /// Whether the rates are deaths over the years lived, `m`, and not over the lives at the start, `q`.
    pub central_rates: Option<bool>,
    /// A cause or an incidence may have `bands` and a `default`, and need not end in 1.
    pub is_of_events: bool,
    /// A table of `frequencies`, whose rates may be above 1.
    pub are_counts: bool,
    pub bands: Vec<String>,
    pub default: Option<f64>,
}

/// The columns that were named, by their places.
pub struct Chosen(BTreeMap<Role, Vec<usize>>);

impl Chosen {
    pub fn all(&self, role: Role) -> &[usize] {
        self.0.get(&role).map_or(&[], Vec::as_slice)
    }

    pub fn one(&self, role: Role) -> Option<usize> {
        self.all(role).first().copied()
    }

    pub fn role_of(&self, column: usize) -> Option<Role> {
        self.0.iter().find(|(_, columns)| columns.contains(&column)).map(|(&role, _)| role)
    }
}

impl Choice {
    /// The first of its keys that was given.
    pub fn first_key(&self) -> Option<&'static str> {
        let keys = [
            ("columns", !self.columns.is_empty()),
            ("unit", self.unit.is_some()),
            ("central_rates", self.central_rates.is_some()),
            ("bands", !self.bands.is_empty()),
            ("default", self.default.is_some()),
        ];
        keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
    }

    pub fn names(&self, header: &str) -> bool {
        self.columns.values().flatten().any(|name| words::are_alike(name, header))
    }

    /// `roles` are those that this kind of table has.
    pub fn find(&self, held: &Held, roles: &[Role]) -> Result<Chosen> {
        let labels: Vec<String> = held.table.columns().map(|column| held.label(column)).collect();
        let mut chosen = Chosen(BTreeMap::new());
        for (&role, names) in &self.columns {
            let fail =
                |problem: String| Err(held.table.header_error(format!("`columns.{}`: {problem}", name_of(role))));
            if !roles.contains(&role) {
                return fail(format!("this file has no such column. {}", choices_of(role, roles)));
            }
            if names.len() != 1 && !matches!(role, Role::Select | Role::Ignore) {
                return fail("this takes one header. Keep one".into());
            }
            for name in names {
                let matching = |is_it: &dyn Fn(usize) -> bool| {
                    (0..labels.len()).filter(|&column| is_it(column)).collect::<Vec<_>>()
                };
                let exact = matching(&|column| [&labels[column], &format!("column {}", column + 1)].contains(&name));
                let alike = matching(&|column| words::are_alike(&labels[column], name));
                let ((&[column], _) | (&[], &[column])) = (&exact[..], &alike[..]) else {
                    let known = choices(name, labels.iter().map(String::as_str));
                    return fail(format!("there is not exactly one column {}. {known}", quoted(name)));
                };
                if chosen.role_of(column).is_some() {
                    return fail(format!("{} is named twice. Name it only once", quoted(name)));
                }
                chosen.0.entry(role).or_default().push(column);
            }
        }
        let used = chosen.0.iter().filter(|(role, _)| **role != Role::Ignore).flat_map(|(_, columns)| columns);
        held.check_not_ignored(&used.copied().collect::<Vec<_>>())?;
        chosen.0.entry(Role::Ignore).or_default().extend(&held.ignored);
        Ok(chosen)
    }

    /// The setting that names these columns too, ready to paste.
    pub fn with_columns(&self, held: &Held, more: impl IntoIterator<Item = (Role, String)>) -> String {
        let mut columns = self.columns.clone();
        more.into_iter().for_each(|(role, name)| columns.entry(role).or_default().push(name));
        let entries: Vec<_> = columns.into_iter().map(|(role, names)| (name_of(role), names)).collect();
        held.options.map_setting("columns", &entries)
    }
}

fn choices_of(role: Role, roles: &[Role]) -> String {
    let names: Vec<String> = roles.iter().map(name_of).collect();
    choices(&name_of(role), names.iter().map(String::as_str))
}
