//! The aggregate tables as one Excel workbook, a sheet each.

use arrow_array::RecordBatch;
use arrow_schema::DataType;
use rust_xlsxwriter::{Format, FormatAlign, Workbook, Worksheet, XlsxError};

use super::grid::amount;
pub use super::statement_sheets::header_format;
use super::statement_sheets::{FirstSheet, first_sheet, sheet_of_view};
use super::view::View;
use crate::error::{Error, Result};
use crate::input::cell::Cell;

/// Excel's rows, less the header. A longer table goes on in a further sheet.
const ROWS_IN_A_SHEET: usize = (1 << 20) - 1;
/// Excel's serial number for the first day of 1970, and for the first day that it counts rightly.
const EPOCH_SERIAL: i32 = 25_569;
const FIRST_TRUE_SERIAL: i32 = 61;

pub fn failed(cause: XlsxError) -> Error {
    Error::system(format!("cannot make the workbook: {cause}"))
}

pub fn workbook(front: Option<FirstSheet>, tables: &[(String, &RecordBatch)]) -> Result<Vec<u8>> {
    workbook_with(front, tables, |_| Ok(()))
}

/// `more` adds further sheets.
pub fn workbook_with(
    front: Option<FirstSheet>,
    tables: &[(String, &RecordBatch)],
    more: impl FnOnce(&mut Workbook) -> Result<(), XlsxError>,
) -> Result<Vec<u8>> {
    let mut workbook = with_sheets_of(front, tables, ROWS_IN_A_SHEET).map_err(failed)?;
    more(&mut workbook).and_then(|()| workbook.save_to_buffer()).map_err(failed)
}

fn with_sheets_of(
    front: Option<FirstSheet>,
    tables: &[(String, &RecordBatch)],
    rows_in_a_sheet: usize,
) -> Result<Workbook, XlsxError> {
    let mut workbook = Workbook::new();
    // Figures hardly compress, however long the search for patterns.
    workbook.set_zip_compression_level(2);
    if let Some(first) = front {
        first_sheet(workbook.add_worksheet(), first)?;
        first.front.views().try_for_each(|view| sheet_of_view(workbook.add_worksheet(), view))?;
    }
    for (name, table) in tables {
        for (part, start) in (0..table.num_rows().max(1)).step_by(rows_in_a_sheet).enumerate() {
            let name = if part == 0 { name.clone() } else { format!("{name} {}", part + 1) };
            let sheet = workbook.add_worksheet().set_name(name)?;
            fill(sheet, &table.slice(start, rows_in_a_sheet.min(table.num_rows() - start)))?;
        }
    }
    Ok(workbook)
}

fn fill(sheet: &mut Worksheet, table: &RecordBatch) -> Result<(), XlsxError> {
    let view = View::new(table);
    for (index, (name, column)) in view.columns.iter().enumerate() {
        let (pattern, align) = match table.column(index).data_type() {
            DataType::Float64 => ("#,##0.00", FormatAlign::Right),
            DataType::Int32 => ("0", FormatAlign::Center),
            DataType::Date32 => ("yyyy-mm-dd", FormatAlign::Center),
            _ => ("@", FormatAlign::Left),
        };
        let (index, format) = (index as u16, Format::new().set_num_format(pattern));
        sheet.set_column_format(index, &format)?;
        // The filter's button covers the right end of a header.
        let indent = if align == FormatAlign::Right { 2 } else { 0 };
        sheet.write_string_with_format(0, index, name, &header_format().set_align(align).set_indent(indent))?;
        let (mut longest, mut largest) = (name.chars().count() + 3, 0.0_f64);
        for (row, cell) in (1..).zip(column.cells()) {
            match cell {
                Cell::Empty => continue,
                Cell::Number(number) => {
                    largest = largest.max(number.abs());
                    sheet.write_number(row, index, number)?
                }
                Cell::Date(days) if days + EPOCH_SERIAL >= FIRST_TRUE_SERIAL => {
                    sheet.write_number(row, index, days + EPOCH_SERIAL)?
                }
                _ => {
                    longest = longest.max(cell.label().chars().count());
                    sheet.write_string(row, index, cell.label())?
                }
            };
        }
        sheet.set_column_width(index, (longest.max(amount(-largest).len()).clamp(10, 60) + 2) as f64)?;
    }
    sheet.set_freeze_panes(1, 0)?.autofilter(0, 0, view.rows as u32, view.columns.len() as u16 - 1)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use calamine::Reader;

    use super::*;
    use crate::valuation::table_builder::TableBuilder;

    #[test]
    fn a_table_longer_than_a_sheet_goes_on_in_the_next() {
        let mut table = TableBuilder::default();
        table.doubles("reserve", vec![1.0, 2.0, 3.0, 4.0, 5.0]);
        let bytes = with_sheets_of(None, &[("runoff".into(), &table.finish())], 2).unwrap().save_to_buffer().unwrap();
        let sheets = calamine::Xlsx::new(std::io::Cursor::new(bytes)).unwrap().worksheets();
        let cells = |(name, range): &(String, calamine::Range<_>)| {
            format!(
                "{name}: {}",
                range.cells().map(|cell: (_, _, &calamine::Data)| cell.2.to_string()).collect::<Vec<_>>().join(" ")
            )
        };
        assert_eq!(
            sheets.iter().map(cells).collect::<Vec<_>>(),
            ["runoff: reserve 1 2", "runoff 2: reserve 3 4", "runoff 3: reserve 5"]
        );
    }
}
