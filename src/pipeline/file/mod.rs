//! The pipeline file as it is written. The JSON Schema is generated from these types, doc comments included.

mod amounts;
mod close;
mod ifrs17;
mod portfolio;
mod reports;
pub mod schema;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use self::amounts::{AmountSetting, DiscountSection, TableSection};
pub use self::close::{ControlsSection, ExitReason, MovementSection, PathOrList};
pub use self::ifrs17::{FlowsFile, Ifrs17Section, RiskAdjustment};
pub use self::portfolio::{LookupSection, MeaningOfP, PortfolioSection};
pub use self::reports::{Format, ListSection, ListSetting, ReportsSection, Scale, TableName, ViewSection, ViewedTable};
use super::forms::{Either, IsoDate, Words, given};
use super::read_keys::{ReadKeys, section_with_file, section_with_table};
use crate::actuarial::assumptions::{DueToday, Fractions, Lapses};
use crate::actuarial::floor::Floor;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::basis::calendar::AgeBasis;
use crate::basis::shock::{Margins, Shock};
use crate::basis::vasicek::{Estimator, Step};
use crate::input::choice::{Role, Unit};
use crate::input::mortality::tables::Layout;
use crate::input::options::Tidying;
use crate::product::plan::{ClaimTiming, Expenses, Loan, Plan};
use crate::product::written::{Amount, Benefit};

/// A cadangan pipeline. Paths are relative to this file, and `{valuation_date}` or `{valuation_date:%Y%m}` in a path, a sheet or a table's header is filled in.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, schemars(title = "cadangan pipeline"))]
pub struct PipelineFile {
    /// The version of this file's format: 1.
    pub version: u32,
    /// Default: the file's name without its ending.
    pub name: Option<String>,
    /// Without one, only premiums and terminal reserves are produced.
    #[cfg_attr(test, schemars(with = "Option<String>"))]
    pub valuation_date: Option<IsoDate>,
    /// Default: `outputs/<name>` under the current folder.
    pub output: Option<String>,
    pub portfolio: Either<String, PortfolioSection>,
    /// Entries that every product, basis, assumption and treaty can use, in any order.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub formulas: IndexMap<String, AmountSetting>,
    /// Not needed if every product is `short_term`.
    #[serde(default)]
    pub bases: IndexMap<String, BasisSection>,
    pub products: IndexMap<String, ProductSection>,
    pub methods: Vec<Method>,
    #[serde(default)]
    pub interim: Interim,
    #[serde(default)]
    pub floor: Floor,
    /// Named shocks, each revaluing the portfolio on shifted bases.
    #[serde(default)]
    pub sensitivities: IndexMap<String, Shock>,
    pub gpv: Option<GpvSection>,
    /// Treaties, by name. They count under `gpv` only.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub reinsurance: IndexMap<String, TreatySection>,
    pub simulation: Option<SimulationSection>,
    #[serde(default)]
    pub reports: ReportsSection,
    /// With this section, a control that fails stops the run. Without it, it warns.
    pub controls: Option<ControlsSection>,
    /// For `close`: why policies left.
    pub movement: Option<MovementSection>,
    /// For `close` and `ifrs17`: the groups of contracts, their expected flows and their measurement.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ifrs17: Option<Ifrs17Section>,
    /// The settings that are as their writer meant, though they look like slips. Each warning gives the name to list.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub meant: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct BasisSection {
    /// A built-in table (`cso_1980`, `sult`), a name in the tables folder, a path, or a map.
    pub mortality: MortalitySetting,
    /// A yearly effective rate as a fraction, or a map.
    pub interest: Either<f64, InterestSection>,
    /// Required when ages come from birth dates.
    pub age_basis: Option<AgeBasis>,
    /// The part of the yearly death rate that is due to each cause.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub causes: EventRates,
    /// The yearly rates of events that the life survives. In a month they act in this order.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub incidence: EventRates,
    /// How many claims a year the first life makes, of each kind that repeats, such as days in hospital.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub frequencies: EventRates,
}

pub type EventRates = IndexMap<String, Either<RateOrTable, MortalitySection>>;

/// One yearly rate for every age, or a table as `mortality` takes it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "give one yearly rate, or a table by age")]
pub enum RateOrTable {
    Rate(f64),
    Table(String),
}

pub type MortalitySetting = Either<String, MortalitySection>;

section_with_table! {
    /// One of `table`, `law`, or `male` with `female`.
    MortalitySection {
        /// Outside `mortality`, it may be one rate for every age.
        #[cfg_attr(test, schemars(with = "Option<RateOrTable>"))]
        pub table: Option<String>,
        pub male: Option<Box<MortalitySetting>>,
        pub female: Option<Box<MortalitySetting>>,
        pub law: Option<LawName>,
        pub omega: Option<f64>,
        pub a: Option<f64>,
        pub b: Option<f64>,
        pub c: Option<f64>,
        pub k: Option<f64>,
        pub n: Option<f64>,
        /// Scales every rate; 1.1 is 110% of the table. A list, a formula or a table is read for each life and policy year.
        pub multiplier: Option<AmountSetting>,
        /// What the rows of a select table stand for.
        pub layout: Option<Layout>,
        /// Whether the file has central rates `m`, which are converted to `q`. Default: as its title or header says.
        pub central_rates: Option<bool>,
        /// For a cause or an incidence: `[age]` if each rate holds until the next age in the table.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub bands: Vec<String>,
        /// For a cause or an incidence: the rate, as a fraction, at the ages that the table lacks.
        #[serde(default, deserialize_with = "given", skip_serializing_if = "Option::is_none")]
        #[cfg_attr(test, schemars(with = "Option<f64>"))]
        pub default: Option<Option<f64>>,
        /// The header of each column, where it is not recognised: `age`, `rate`, `male`, `female`, `survivors`, `sex`, `select`, `ignore`.
        pub columns: Option<IndexMap<Role, Words>>,
        /// The unit of the rates, where the file does not say it.
        pub unit: Option<Unit>,
    }
}

impl From<String> for MortalitySection {
    fn from(table: String) -> Self {
        Self { table: Some(table), ..Self::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum LawName {
    DeMoivre,
    Gompertz,
    Makeham,
    Weibull,
}

/// One of `by_policy_year` and `vasicek`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct InterestSection {
    /// The last rate goes on.
    pub by_policy_year: Option<Vec<f64>>,
    /// The model's expected path.
    pub vasicek: Option<VasicekSection>,
}

section_with_table! {
    /// The parameters, or a `history` to fit them to.
    VasicekSection {
        pub speed: Option<f64>,
        pub mean: Option<f64>,
        pub volatility: Option<f64>,
        pub initial: Option<f64>,
        /// A file of dates and rates, or its name in the tables folder.
        pub history: Option<String>,
        #[cfg_attr(test, schemars(with = "Option<String>"))]
        pub from: Option<IsoDate>,
        /// Default: the valuation date.
        #[cfg_attr(test, schemars(with = "Option<String>"))]
        pub to: Option<IsoDate>,
        pub step: Option<Step>,
        pub estimator: Option<Estimator>,
        /// The header of each column, where it is not recognised: `date`, `year`, `month`, `rate`, `ignore`.
        pub columns: Option<IndexMap<Role, Words>>,
        /// The unit of the rates, where the file does not say it.
        pub unit: Option<Unit>,
        /// The same as `columns.rate`.
        pub rate_column: Option<String>,
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ProductSection {
    pub plan: Plan,
    /// Optional when there is one basis.
    pub basis: Option<String>,
    /// Default: `end_of_month` for credit life and with a fund, `end_of_year` for other plans.
    pub death_benefit_paid: Option<ClaimTiming>,
    pub expenses: Option<Expenses>,
    pub zillmer: Option<ZillmerSection>,
    pub loan: Option<Loan>,
    /// For `short_term`: the cover starts again at the end of each term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub renews: Option<bool>,
    /// For `short_term`: the share of the premium that is not held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commission: Option<AmountSetting>,
    /// For `short_term`: expected claims and expenses, as a share of the premium.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub claims_ratio: Option<AmountSetting>,
    /// For `plan: custom`: the cover lasts for life, and needs no term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lifelong: Option<bool>,
    /// Named columns of the product's sheet, computed in order for each month.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub formulas: IndexMap<String, AmountSetting>,
    /// An account that belongs to the policy, as in a unit-linked plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fund: Option<FundSection>,
    /// The state `active`, in which every policy starts.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub benefits: StateSection,
    /// Any other states.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub states: IndexMap<String, StateSection>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct FundSection {
    /// One policy's fund on the valuation date: a formula of the row, such as a column's name.
    pub value: AmountSetting,
    /// Added at the start of each month.
    pub paid_in: Option<AmountSetting>,
    /// Taken next. If the fund cannot pay them, the policy ends.
    pub charges: Option<AmountSetting>,
    /// Taken after the charges, and paid as `income` is.
    pub withdrawal: Option<AmountSetting>,
    /// The yearly rate that the company earns on what is invested. Default: `market_return`.
    pub growth: Option<AmountSetting>,
    /// The yearly rate that the policy gets. Default: `growth`.
    pub credited: Option<AmountSetting>,
    /// A yearly share of the fund; a twelfth is taken at the end of each month.
    pub fee: Option<AmountSetting>,
    /// Added at the end of the month.
    pub bonus: Option<AmountSetting>,
    /// The number of policy months in which the policy goes on even if the fund cannot pay its charges.
    pub guaranteed_until: Option<AmountSetting>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct TreatySection {
    /// The key of the event that it covers. Default: `death`.
    pub event: Option<String>,
    /// Default: every product that has the event.
    pub products: Option<Vec<String>>,
    /// What the reinsurer pays of the `claim`, and never more than that.
    pub pays: AmountSetting,
    /// Paid to the reinsurer at the start of each month. It can use `pays`. Default: 0.
    pub premium: Option<AmountSetting>,
}

/// `premium_share`, `income`, `survival`, `surrender`, `maturity`, `until`, `tabarru`, `mortality_factor`, and the events.
pub type StateSection = IndexMap<String, Either<Amount, Benefit>>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ZillmerSection {
    /// A share of the sum assured. Default: the product's acquisition expense.
    pub allowance: Option<f64>,
    /// The years over which it is paid off. Default: the premium term.
    pub years: Option<u32>,
}

/// The gross premium valuation's assumptions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct GpvSection {
    /// Default: the policy's basis.
    pub mortality: Option<MortalitySetting>,
    /// One yearly effective rate, or a spot curve.
    pub discount: Option<Either<f64, DiscountSection>>,
    /// A yearly rate.
    pub lapse: Option<AmountSetting>,
    /// A further share that lapses at the end of the month.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub extra_lapse: Option<AmountSetting>,
    /// A share of each premium.
    pub commission: Option<AmountSetting>,
    pub expenses: Option<ExpensesSection>,
    pub surrender_value: Option<SurrenderSection>,
    pub margins: Option<Margins>,
    pub deaths: Option<Fractions>,
    pub due_on_valuation_date: Option<DueToday>,
    /// Default: the product's.
    pub death_benefit_paid: Option<ClaimTiming>,
    /// These three replace the basis's, name by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub causes: Option<EventRates>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incidence: Option<EventRates>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequencies: Option<EventRates>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lapses: Option<Lapses>,
    /// Any of these keys for the rows whose `segment` has that name. A product's own key comes first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub segments: Option<IndexMap<String, GpvSection>>,
    /// Any of these keys for one product. A key replaces the general one whole.
    pub products: Option<IndexMap<String, GpvSection>>,
}

/// The expenses of keeping a policy in force.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct ExpensesSection {
    /// Paid at issue, and not inflated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub initial: Option<AmountSetting>,
    /// A year; a twelfth is paid at the start of each policy month.
    pub per_policy: Option<AmountSetting>,
    /// A share of each premium.
    pub of_premium: Option<AmountSetting>,
    /// Paid with each event that pays anything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub per_claim: Option<AmountSetting>,
    /// Yearly growth of `per_policy` and `per_claim`.
    pub inflation: f64,
    /// The date whose prices those two are in. Default: the valuation date.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, schemars(with = "Option<String>"))]
    pub as_of: Option<IsoDate>,
}

/// What a policy that lapses is paid: a share of its reserve, never below zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct SurrenderSection {
    pub method: Method,
    pub share: AmountSetting,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct SimulationSection {
    pub vasicek: VasicekSection,
    /// Default: 10,000.
    pub paths: Option<u32>,
    /// Default: 1.
    pub seed: Option<u64>,
}
