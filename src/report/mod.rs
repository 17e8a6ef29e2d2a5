//! Everything that is written: tables, the manifest, workbooks, pages, and the step that makes them appear at once.

pub mod csv;
mod disk;
pub mod explain;
pub mod front;
pub mod grid;
pub mod ifrs17;
pub mod lock;
pub mod manifest;
pub mod page;
pub mod parquet;
pub mod policy_table;
pub mod product;
pub mod publish;
pub mod statement;
pub mod statement_sheets;
pub mod summary;
pub mod tables;
pub mod unused_rows;
pub mod view;
pub mod waterfall;
pub mod xlsx;
