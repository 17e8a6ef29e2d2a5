//! A cell that can be blamed once its table has been put away, when the groups are known.

use std::path::Path;
use std::sync::Arc;

use crate::error::Error;
use crate::input::list::{Key, List};

pub const GROUP: Key = Key("group", "grup kelompok");
pub const MONTH: Key = Key("month", "bulan periode period");

#[derive(Clone)]
pub struct CellPlace {
    path: Arc<Path>,
    line: u64,
    column: String,
    pub value: String,
}

impl CellPlace {
    pub fn of(list: &List, row: usize, column: usize) -> Self {
        let held = &list.held;
        let (column, value) = (held.header(column).into(), held.cell(row, column).to_string());
        Self { path: held.table.path.as_path().into(), line: held.rows[row].line, column, value }
    }

    /// `problem` follows its value.
    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::at_cell(&self.path, self.line, &self.column, &self.value, problem)
    }
}
