//! The assumptions of `gpv` that are amounts: each a number, a list by policy year, a formula or a table.

use std::ops::Index;

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::bounds::Bounds;

#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Assumption {
    Lapse,
    ExtraLapse,
    Commission,
    Initial,
    PerPolicy,
    OfPremium,
    PerClaim,
    SurrenderShare,
}

impl Assumption {
    /// Its setting below `gpv`.
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Lapse => &["lapse"],
            Self::ExtraLapse => &["extra_lapse"],
            Self::Commission => &["commission"],
            Self::Initial => &["expenses", "initial"],
            Self::PerPolicy => &["expenses", "per_policy"],
            Self::OfPremium => &["expenses", "of_premium"],
            Self::PerClaim => &["expenses", "per_claim"],
            Self::SurrenderShare => &["surrender_value", "share"],
        }
    }

    pub fn bounds(self) -> Bounds {
        match self {
            Self::Lapse | Self::ExtraLapse => Bounds::Share(1.0),
            Self::Commission | Self::SurrenderShare => Bounds::Share(2.0),
            Self::OfPremium => Bounds::Share(0.99),
            Self::Initial | Self::PerPolicy | Self::PerClaim => Bounds::Money,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Assumed {
    Number(f64),
    /// The last goes on, and none is 0.
    ByYear(Vec<f64>),
    /// A formula or a table, by its place among the [shared](super::shared::Shared) amounts.
    Worked {
        amount: usize,
    },
}

impl Default for Assumed {
    fn default() -> Self {
        Self::Number(0.0)
    }
}

impl Assumed {
    pub fn amount(&self) -> Option<usize> {
        if let Self::Worked { amount } = *self { Some(amount) } else { None }
    }

    /// By policy year. Empty for a formula or a table.
    pub fn list(&self) -> &[f64] {
        match self {
            Self::Number(number) => std::slice::from_ref(number),
            Self::ByYear(list) => list,
            Self::Worked { .. } => &[],
        }
    }

    pub fn is_nothing(&self) -> bool {
        self.amount().is_none() && self.list().iter().all(|&figure| figure == 0.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ByAssumption<T>([T; Assumption::VARIANTS.len()]);

impl<T> ByAssumption<T> {
    pub fn each(mut of: impl FnMut(Assumption) -> T) -> Self {
        Self(std::array::from_fn(|place| of(Assumption::VARIANTS[place])))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Assumption, &T)> {
        Assumption::VARIANTS.iter().copied().zip(&self.0)
    }
}

impl<T> Index<Assumption> for ByAssumption<T> {
    type Output = T;

    fn index(&self, assumption: Assumption) -> &T {
        &self.0[assumption as usize]
    }
}
