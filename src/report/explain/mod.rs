//! One policy's working, as text and as a workbook with live formulas.

mod book;
pub mod by_year;
mod chances;
mod discounting;
mod excel;
mod gpv_inputs;
mod gpv_sheet;
mod gpv_text;
mod net_sheets;
mod policy_sheet;
mod premium_sheet;
mod product_sheet;
mod state_sheets;
pub mod subject;
mod table_sheets;
pub mod text;
mod unearned;
pub mod workbook;
