//! The parts of a reserve that a floor or a test of the product's total must know, and the floors on one policy.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::method::Method;
use crate::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Part {
    /// It is no part of the reserve, but may be its floor.
    SurrenderValue,
    /// These two belong to the policyholders. The rest of a reserve is the company's own.
    Units,
    Tabarru,
    /// These two are for short-term cover. The second is its unexpired risk less its reserve.
    UnexpiredPremium,
    RiskAboveReserve,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ByPart<T>(pub [T; Part::VARIANTS.len()]);

pub type Parts = ByPart<f64>;

impl<T> ByPart<T> {
    pub fn each(mut of_part: impl FnMut(Part) -> T) -> Self {
        Self(std::array::from_fn(|place| of_part(Part::VARIANTS[place])))
    }
}

impl<T> Index<Part> for ByPart<T> {
    type Output = T;

    fn index(&self, part: Part) -> &T {
        &self.0[part as usize]
    }
}

impl<T> IndexMut<Part> for ByPart<T> {
    fn index_mut(&mut self, part: Part) -> &mut T {
        &mut self.0[part as usize]
    }
}

impl<N: Number> ByPart<N> {
    pub fn lane(&self, lane: usize) -> Parts {
        Parts::each(|part| self[part].lane(lane))
    }
}

impl Parts {
    pub fn of_surrender_value(value: f64) -> Self {
        Self::each(|part| if part == Part::SurrenderValue { value } else { 0.0 })
    }

    pub fn times(self, policies: f64) -> Self {
        Self(self.0.map(|part| policies * part))
    }

    /// What is left of a reserve for the company.
    pub fn rest_of(&self, reserve: f64) -> f64 {
        reserve - self[Part::Units] - self[Part::Tabarru]
    }
}

/// The net premium methods all have the same parts, and `gpv` has its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Side {
    Net,
    Gpv,
}

impl From<Method> for Side {
    fn from(method: Method) -> Self {
        if method == Method::Gpv { Self::Gpv } else { Self::Net }
    }
}

/// Where reserves are raised: to zero, or to each policy's surrender value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Floor {
    #[default]
    None,
    Policy,
    Product,
    SurrenderValue,
}

impl Floor {
    pub fn is_on_policies(self) -> bool {
        matches!(self, Self::Policy | Self::SurrenderValue)
    }

    /// One policy's reserve as every table shows it. A surplus in one part cannot pay for another.
    #[inline]
    pub fn raise(self, reserve: f64, parts: &Parts) -> f64 {
        if !self.is_on_policies() {
            return reserve;
        }
        let (tabarru, rest) = (parts[Part::Tabarru], parts.rest_of(reserve));
        let raised =
            if tabarru < 0.0 || rest < 0.0 { parts[Part::Units] + tabarru.max(0.0) + rest.max(0.0) } else { reserve };
        if self == Self::SurrenderValue && raised < parts[Part::SurrenderValue] {
            parts[Part::SurrenderValue]
        } else {
            raised
        }
    }

    /// The same for a plan, whose reserve has no parts.
    #[inline]
    pub fn of_policy(self, reserve: f64) -> f64 {
        self.raise(reserve, &Parts::default())
    }
}
