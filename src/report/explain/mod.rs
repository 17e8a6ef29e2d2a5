//! One policy's working, as text and as a workbook with live formulas.

mod assumed;
mod assumptions_text;
mod book;
pub mod brief;
mod by_year;
mod chances;
mod discounting;
mod excel;
mod fund_sheet;
mod fund_text;
mod gpv_inputs;
mod gpv_parts;
mod gpv_products;
mod gpv_sheet;
mod gpv_text;
mod multipliers;
mod net_sheets;
mod policy_sheet;
mod premium_sheet;
mod product_sheet;
mod state_sheets;
pub mod subject;
mod table_sheets;
pub mod text;
mod unearned;
mod valuation_sheet;
pub mod workbook;
