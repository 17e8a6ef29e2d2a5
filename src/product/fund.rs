//! A fund: its keys, and the steps of its month. The steps are formulas, because a charge may depend on the fund.

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::bounds::Bounds;
use crate::monthly::{LaneMonth, Monthly, monthly};
use crate::names::name_of;
use crate::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum FundKey {
    Value,
    PaidIn,
    Charges,
    Withdrawal,
    Growth,
    Credited,
    Fee,
    Bonus,
    GuaranteedUntil,
}

impl FundKey {
    pub fn bounds(self) -> Bounds {
        match self {
            Self::Growth | Self::Credited => Bounds::Rate,
            Self::Fee => Bounds::Fee,
            _ => Bounds::Money,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum FundStep {
    /// The part of a year that the month has left.
    Years,
    MarketReturn,
    /// In the valuation date's month, unless what falls due on that day is unpaid.
    IsInvestedAlready,
    Before,
    FundStart,
    Ends,
    AfterCharges,
    Withdrawn,
    Invested,
    /// What 1 that is invested grows to: for the company, and for the policy.
    Earned,
    Given,
    Fund,
    Gain,
    Units,
}

impl FundStep {
    /// It can name another step, a key, or a [`MarketName`].
    pub fn formula(self, has: impl Fn(FundKey) -> bool) -> &'static str {
        match self {
            Self::Years => "IF(month = month_now, share_left, 1) / 12",
            Self::MarketReturn => "POWER(market_growth, 1 / years) - 1",
            Self::IsInvestedAlready => "month = month_now AND due_is_paid = 1",
            Self::Before => "IF(month = month_now, value_now, PREVIOUS(fund))",
            Self::FundStart => "IF(is_invested_already, value_now, before + paid_in)",
            Self::Ends => {
                "IF(NOT is_invested_already AND month - 1 >= guaranteed_until AND fund_start < charges, 1, 0)"
            }
            Self::AfterCharges => "GREATEST(0, fund_start - charges)",
            Self::Withdrawn if has(FundKey::Withdrawal) => {
                "IF(is_invested_already, 0, LEAST(after_charges, withdrawal))"
            }
            Self::Withdrawn => "0",
            Self::Invested => "IF(is_invested_already, value_now, after_charges - withdrawn)",
            Self::Earned if has(FundKey::Growth) => "POWER(1 + growth, years)",
            Self::Earned => "market_growth",
            Self::Given if has(FundKey::Credited) => "POWER(1 + credited, years)",
            Self::Given => "earned",
            Self::Fund => "invested * given * (1 - fee * years) + bonus",
            Self::Gain if has(FundKey::Growth) => "invested * (earned - market_growth)",
            Self::Gain => "0",
            Self::Units => "IF(month = month_now, value_now, invested)",
        }
    }
}

/// What a projection tells the steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum MarketName {
    /// The fund's `value`, after any shock.
    ValueNow,
    /// The `month` that holds the valuation date, and the share of it that is left.
    MonthNow,
    ShareLeft,
    /// 1 or 0.
    DueIsPaid,
    /// What 1 grows to at the discount rate, over what is left of the month.
    MarketGrowth,
}

/// The one of some variants that has this name.
pub fn named<T: VariantArray + Serialize + Copy>(name: &str) -> Option<T> {
    T::VARIANTS.iter().copied().find(|variant| name_of(variant) == name)
}

/// The figures of each [`MarketName`].
#[derive(Clone, Debug)]
pub struct Market<N> {
    pub value_now: N,
    pub month_now: N,
    pub share_left: N,
    pub due_is_paid: N,
    pub growth: Monthly<N>,
}

impl<N: Number> Market<N> {
    #[inline(always)]
    pub fn at(&self, name: MarketName, month: usize) -> N {
        match name {
            MarketName::ValueNow => self.value_now,
            MarketName::MonthNow => self.month_now,
            MarketName::ShareLeft => self.share_left,
            MarketName::DueIsPaid => self.due_is_paid,
            MarketName::MarketGrowth => self.growth.at(month),
        }
    }

    pub fn lane(&self, lane: usize) -> Market<f64> {
        Market {
            value_now: self.value_now.lane(lane),
            month_now: self.month_now.lane(lane),
            share_left: self.share_left.lane(lane),
            due_is_paid: self.due_is_paid.lane(lane),
            growth: monthly!(self.growth.months(), |month| self.growth.at(LaneMonth { lane, month })),
        }
    }

    /// The first month, from 0, whose payments at its start are still to come.
    pub fn first_whole_month(&self) -> N {
        self.month_now - N::ONE + self.due_is_paid
    }
}

/// A fund's columns in its product's sheet.
#[derive(Clone, Debug)]
pub struct FundColumns {
    /// The keys that are given, but for `value`.
    pub keys: Vec<(FundKey, usize)>,
    pub before: usize,
    pub ends: usize,
    pub withdrawn: usize,
    pub fund: usize,
    pub gain: usize,
    pub units: usize,
}
