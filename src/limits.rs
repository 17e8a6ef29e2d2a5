//! How large an input may be. `docs/limits.md` states the same figures.

pub const PIPELINE_BYTES: u64 = 1 << 20;
pub const PIPELINE_NESTING: usize = 32;
/// Values in a pipeline once its YAML aliases are expanded.
pub const PIPELINE_VALUES: usize = 200_000;
/// Of one product, and also those that are shared.
pub const FORMULAS: usize = 200;
/// Columns of one product's sheet. An entry that follows `state` or a treaty has one for each.
pub const SHEET_COLUMNS: usize = 3_000;
/// Shared formulas, assumptions and treaties, counted for each product, segment and state that uses them.
pub const BOUND_BYTES: usize = 20_000_000;
pub const TREATIES: usize = 20;
pub const FORMULA_BYTES: usize = 20_000;
pub const FORMULA_NESTING: usize = 100;
/// Text that a formula joins together.
pub const FORMULA_TEXT_BYTES: usize = 10_000;
/// Text in all the entries of a product, over all the months of one policy.
pub const POLICY_TEXT_BYTES: usize = 50_000_000;
pub const BASES: usize = 1_000;
/// Of one product, with `active`.
pub const STATES: usize = 20;
pub const PRODUCT_COLUMNS: usize = 100;
pub const PRODUCT_TABLE_KEYS: usize = 10;
pub const PRODUCT_TABLE_VALUES: usize = 200_000;
/// In one list of `causes`, `incidence` or `frequencies`.
pub const EVENT_TABLES: usize = 20;
pub const SEGMENTS: usize = 100;
pub const GROUP_COLUMNS: usize = 50;
pub const VIEWS: usize = 100;
/// The values of a view's `across`, times its `values`.
pub const VIEW_COLUMNS: usize = 1_000;
pub const SCENARIOS: usize = 100;
pub const SIMULATION_PATHS: u32 = 1_000_000;

pub const LINE_BYTES: usize = 1 << 20;
pub const COLUMNS: usize = 2_000;
pub const TITLE_ROWS: usize = 100;
pub const WORKBOOK_UNPACKED_BYTES: u64 = 1 << 30;
pub const WORKBOOK_CELLS: usize = 30_000_000;
pub const XML_BYTES: u64 = 16 << 20;
pub const XML_NESTING: usize = 32;
pub const SOURCES: usize = 100;
pub const PORTFOLIO_FILES: usize = 10_000;
pub const FOLDER_DEPTH: usize = 20;
/// Rows of a mortality table, rate history or curve.
pub const RATE_ROWS: usize = 100_000;
pub const LOOKUP_ROWS: usize = 2_000_000;
/// Cells of a table that is held whole: any of the two kinds above.
pub const HELD_CELLS: usize = 20_000_000;
/// Length of a policy id or a group's name.
pub const LABEL_BYTES: usize = 1_000;

pub const GROUPS: usize = 1_000_000;
/// Running totals over all groups: liabilities, run-off years and cash flow months together.
pub const TOTALS: usize = 40_000_000;
/// Under IFRS 17.
pub const CONTRACT_GROUPS: usize = 10_000;
/// How far after a close its flows may lie.
pub const FLOW_MONTHS: i32 = 1_800;
/// Months of flows over all groups, in the closing view and for each month's new contracts.
pub const GROUP_MONTHS: usize = 3_000_000;
pub const LARGEST_AMOUNT: f64 = 1e18;
pub const LARGEST_COUNT: f64 = 1e12;

pub const THREADS: usize = 256;
pub const BATCH_ROWS: usize = 1 << 17;

/// Any other year in a date is a placeholder or a slip.
pub const YEARS: std::ops::RangeInclusive<i32> = 1850..=2200;
/// The same, as a message says it.
pub const DATES: &str = "within the limits of 1850 to 2200";
/// The age of the latest exchange rate or price up to a valuation date.
pub const OLDEST_DAYS: i64 = 7;
