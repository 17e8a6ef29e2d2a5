//! The section `ifrs17` as it is written, and the pipeline that has only that.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::amounts::{AmountSetting, DiscountSection};
use super::reports::{Format, ListSetting, Scale};
use crate::ifrs17::group::ProductModel;
use crate::pipeline::forms::{Either, IsoDate};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct Ifrs17Section {
    /// Without it, or before its date, a close writes only the groups and their expected flows.
    pub transition: Option<TransitionSection>,
    /// A table, a folder or a glob with `month`, `group` or `policy_id`, and what fell due and was paid.
    pub actuals: Option<ListSetting>,
    /// As `gpv.discount`, which is the default.
    pub discount: Option<Either<f64, DiscountSection>>,
    /// The curves of some currencies.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub currencies: IndexMap<String, CurrencySection>,
    /// A formula of the row. Default: `product`.
    pub portfolio: Option<String>,
    /// A formula of the row. Where it is not empty, it is the whole name of the group.
    pub group: Option<String>,
    /// A condition. Other rows are counted and left out.
    pub keep: Option<String>,
    /// By product. Default: `variable_fee` for a fund without `credited`, else `general`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub models: IndexMap<String, ProductModel>,
    /// Default: `sum_assured + fund`, and `loan_balance` for credit life.
    pub coverage_units: Option<AmountSetting>,
    pub discount_units: bool,
    /// Whether a change of rates goes to other comprehensive income.
    pub oci: bool,
    pub risk_adjustment: RiskAdjustment,
    /// The share by which a treaty's expected claims are cut.
    pub non_performance: f64,
    /// Expected flows from another system. The pipeline then has no portfolio.
    pub cashflows: Option<ListSetting>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct TransitionSection {
    /// The last day of a month.
    #[cfg_attr(test, schemars(with = "String"))]
    pub date: IsoDate,
    /// A table with `group`, `csm`, `loss_component`, `acquisition`, `incurred_claims`, `premiums_due` and `locked_in_rate`.
    pub balances: Option<ListSetting>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct CurrencySection {
    pub discount: Either<f64, DiscountSection>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum RiskAdjustment {
    #[default]
    Discounted,
    Undiscounted,
}

/// A pipeline with `ifrs17.cashflows`. Its keys mean what they do in any other.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlowsFile {
    pub version: u32,
    pub name: Option<String>,
    pub valuation_date: Option<IsoDate>,
    pub output: Option<String>,
    pub ifrs17: Ifrs17Section,
    #[serde(default)]
    pub reports: FlowsReports,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlowsReports {
    pub formats: Option<Vec<Format>>,
    pub currency: Option<String>,
    pub exchange_rates: Option<serde_json::Value>,
    pub scale: Option<Scale>,
}
