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
    /// The [cells](extreme_cells) that tell the most about its scale.
    pub extremes: Vec<usize>,
    pub used: Used,
}

#[derive(Debug)]
pub struct FileRow {
    pub line: u64,
    /// As the file spells them.
    pub keys: String,
    pub has_a_value: bool,
}

/// The places of the largest value, the least, and the least above 0.
pub fn extreme_cells<'v>(values: impl Iterator<Item = &'v f64> + Clone) -> Vec<usize> {
    let (cells, by_size) = (values.enumerate(), |one: &(usize, &f64), other: &(usize, &f64)| one.1.total_cmp(other.1));
    let largest = cells.clone().min_by(|one, other| by_size(other, one));
    let extremes = [largest, cells.clone().min_by(by_size), cells.filter(|cell| *cell.1 > 0.0).min_by(by_size)];
    extremes.into_iter().flatten().map(|(cell, _)| cell).collect()
}

impl TableFile {
    pub fn line_of(&self, cell: usize) -> u64 {
        self.rows[self.row_of_cell[cell]].line
    }
}
