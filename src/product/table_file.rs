//! Where a table's values stand in its file. A result folder does not keep this.

use crate::used::Used;

#[derive(Debug)]
pub struct TableFile {
    /// The path, and the sheet of a workbook.
    pub name: String,
    pub has_unit: bool,
    /// The keys that go down the file. A grid has one more, across it.
    pub keys: Vec<String>,
    pub rows: Vec<FileRow>,
    /// The row of each of the table's values, and then of each empty cell that has a band.
    pub row_of_cell: Vec<usize>,
    pub used: Used,
}

#[derive(Debug)]
pub struct FileRow {
    pub line: u64,
    /// As the file spells them.
    pub keys: String,
    pub has_a_value: bool,
}

impl TableFile {
    pub fn line_of(&self, cell: usize) -> u64 {
        self.rows[self.row_of_cell[cell]].line
    }
}
