//! A column of cells in whatever shape its file gave, and the views of it that need no decision.

use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{
    Array, ArrowPrimitiveType, Date32Array, Float64Array, Int32Array, Int64Array, PrimitiveArray, StringArray,
};

use super::cell::{Cell, Row, Value};
use super::labels::Labels;
use super::number::low_bits;
use super::text::records::Records;
use super::words;

#[derive(Clone, Debug)]
pub enum Column {
    /// One field of each of the records listed.
    Fields(Arc<Records>, Arc<Vec<u32>>, usize),
    Rows(Arc<Vec<Row>>, Range<usize>, usize),
    Text(StringArray),
    Coded(Int32Array, StringArray),
    Numbers(Float64Array),
    /// Numbers that are stored as small integers.
    Wholes(Int32Array),
    Integers(Int64Array),
    Dates(Date32Array),
    /// Cells of several kinds.
    Mixed(Arc<Vec<Value>>),
    /// The same value in this many rows.
    Constant(Value, usize),
    /// Rows picked from another column, as by a look-up.
    Picked(Arc<Column>, Arc<Vec<Option<u32>>>),
}

impl Column {
    /// These rows hold long whole numbers, of which a double would lose digits.
    pub fn with_digits(self, long: Vec<(usize, i128)>) -> Self {
        if long.is_empty() {
            return self;
        }
        let mut values: Vec<_> = self.cells().map(Into::into).collect();
        long.into_iter().for_each(|(row, digits)| values[row] = Cell::Text(&digits.to_string()).into());
        Self::Mixed(Arc::new(values))
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Fields(_, rows, _) => rows.len(),
            Self::Rows(_, range, _) => range.len(),
            Self::Text(array) => array.len(),
            Self::Coded(keys, _) => keys.len(),
            Self::Numbers(array) => array.len(),
            Self::Wholes(array) => array.len(),
            Self::Integers(array) => array.len(),
            Self::Dates(array) => array.len(),
            Self::Mixed(values) => values.len(),
            Self::Constant(_, rows) => *rows,
            Self::Picked(_, rows) => rows.len(),
        }
    }

    #[inline(always)]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Fields(records, rows, field) => Cell::of_text(records.field(rows[row] as usize + field)),
            _ => self.other_cell(row),
        }
    }

    fn other_cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Rows(rows, range, column) => rows[range.start + row].cell(*column),
            Self::Text(array) if array.is_valid(row) => Cell::of_text(array.value(row)),
            Self::Coded(keys, names) if keys.is_valid(row) => Cell::of_text(names.value(keys.value(row) as usize)),
            Self::Numbers(array) if array.is_valid(row) => Cell::Number(array.value(row)),
            Self::Wholes(array) if array.is_valid(row) => Cell::Number(array.value(row).into()),
            Self::Integers(array) if array.is_valid(row) => Cell::Integer(array.value(row)),
            Self::Dates(array) if array.is_valid(row) => Cell::Date(array.value(row)),
            Self::Mixed(values) => values[row].cell(),
            Self::Constant(value, _) => value.cell(),
            Self::Picked(column, rows) => rows[row].map_or(Cell::Empty, |row| column.cell(row as usize)),
            _ => Cell::Empty,
        }
    }

    #[inline]
    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.rows()).map(
            #[inline(always)]
            |row| self.cell(row),
        )
    }

    pub fn labels(&self) -> Labels {
        match self {
            Self::Coded(keys, names) => {
                let name = |key| if key < names.len() { words::trim(names.value(key)).into() } else { String::new() };
                match keys.nulls() {
                    None => Labels::from_keys(keys.values().iter().map(|&key| key as usize), names.len(), name),
                    Some(_) => {
                        let keys = keys.iter().map(|key| key.map_or(names.len(), |key| key as usize));
                        Labels::from_keys(keys, names.len() + 1, name)
                    }
                }
            }
            Self::Numbers(numbers) if let Some(labels) = small_labels(numbers, whole_or_negative) => labels,
            Self::Wholes(numbers) if let Some(labels) = small_labels(numbers, i64::from) => labels,
            Self::Integers(numbers) if let Some(labels) = small_labels(numbers, |number| number) => labels,
            Self::Constant(value, rows) => Labels::from_keys((0..*rows).map(|_| 0), 1, |_| value.cell().to_string()),
            Self::Fields(records, rows, field) => Labels::from_fields(records, rows, *field),
            _ => Labels::from_cells(self.cells()),
        }
    }

    /// Each row's label, for a column in which most rows differ.
    pub fn texts(&self) -> StringArray {
        if let Self::Text(array) = self
            && array.null_count() == 0
            && (is_bare(array.value_data()) || array.iter().flatten().all(|text| words::trim(text).len() == text.len()))
        {
            return array.clone();
        }
        let mut texts = StringBuilder::with_capacity(self.rows(), 12 * self.rows());
        if let Self::Integers(integers) = self
            && integers.null_count() == 0
        {
            integers.values().iter().for_each(|&integer| texts.append_value(itoa::Buffer::new().format(integer)));
            return texts.finish();
        }
        for cell in self.cells() {
            match cell {
                Cell::Text(text) => texts.append_value(text),
                Cell::Integer(integer) => texts.append_value(itoa::Buffer::new().format(integer)),
                // Written into the builder, which the empty value then closes.
                _ => write!(texts, "{cell}").map_or((), |()| texts.append_value("")),
            }
        }
        texts.finish()
    }
}

/// Whether text has nothing in it that trimming could remove.
fn is_bare(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |all, byte| all & (b'#'..=b'~').contains(byte))
}

/// Labels without hashing, if the column is full of small whole numbers.
fn small_labels<T: ArrowPrimitiveType>(
    numbers: &PrimitiveArray<T>,
    whole: impl Fn(T::Native) -> i64,
) -> Option<Labels> {
    let keys = numbers.values().iter().map(|&number| whole(number) as u64);
    let bound = keys.clone().fold(0, |bits, key| bits | key);
    (numbers.null_count() == 0 && bound < 1 << 12)
        .then(|| Labels::from_keys(keys.map(|key| key as usize), bound as usize + 1, |key| key.to_string()))
}

#[inline(always)]
fn whole_or_negative(number: f64) -> i64 {
    if f64::from(low_bits(number)) == number { low_bits(number).into() } else { -1 }
}
