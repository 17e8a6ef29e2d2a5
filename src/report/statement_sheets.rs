//! Statements in a workbook: its first sheet, and a sheet for each view. Each figure keeps all its digits.

use rust_xlsxwriter::{Format, FormatAlign, FormatBorder, Worksheet, XlsxError};

use super::statement::{Entry, Front, Statement, Topic};
use crate::pipeline::file::Scale;

const BRAND: u32 = 0x1F4E5F;
/// A sentence is merged over so many columns, which hold about so many letters.
const TEXT_COLUMNS: u16 = 7;
const LETTERS_IN_A_LINE: usize = 135;
/// Excel's limit for a cell, with room to spare.
const LONGEST_TEXT: usize = 10_000;
/// A longer view is whole on its own sheet.
const MOST_ROWS: usize = 100;

#[derive(Clone, Copy)]
pub struct FirstSheet<'a> {
    pub title: &'a str,
    pub front: &'a Front,
    pub warnings: &'a [String],
}

pub fn header_format() -> Format {
    Format::new().set_bold().set_font_color(0xFFFFFF).set_background_color(BRAND)
}

pub fn first_sheet(sheet: &mut Worksheet, FirstSheet { title, front, warnings }: FirstSheet) -> Result<(), XlsxError> {
    sheet.set_name("summary")?.set_screen_gridlines(false).set_landscape().set_print_fit_to_pages(1, 0);
    sheet.set_column_width(0, 36)?.set_column_range_width(1, 30, 19)?;
    let heading = |size: u32| Format::new().set_bold().set_font_size(size).set_font_color(BRAND);
    sheet.write_string_with_format(0, 0, shortened(title), &heading(11))?;
    sheet.write_string_with_format(1, 0, shortened(&front.headline), &heading(15))?;
    sheet.set_row_height(1, 24)?;
    let sentences = warnings.iter().take(MOST_ROWS).cloned().collect();
    let (warnings, mut row) =
        (Topic { title: format!("Warnings ({})", warnings.len()), sentences, ..Topic::default() }, 2);
    for topic in
        front.topics.iter().chain([&warnings]).filter(|topic| topic.sentences.len() + topic.statements.len() > 0)
    {
        if !topic.title.is_empty() {
            sheet.write_string_with_format(row + 1, 0, &topic.title, &heading(13))?;
            row += 2;
        }
        for sentence in &topic.sentences {
            row = paragraph(sheet, row, 0, &sentence.replace('`', ""))?;
        }
        for statement in topic.statements.iter().filter(|own| own.rows.len() <= MOST_ROWS || topic.id != "views") {
            sheet.write_string_with_format(row + 1, 0, statement.full_title(front.scale), &Format::new().set_bold())?;
            row = write(sheet, row + 2, statement, front.scale)?;
        }
    }
    Ok(())
}

/// In units, as the tables beside it are.
pub fn sheet_of_view(sheet: &mut Worksheet, view: &Statement) -> Result<(), XlsxError> {
    sheet.set_name(&view.title)?.set_freeze_panes(1, 0)?.set_column_range_width(
        0,
        view.headers.len() as u16 - 1,
        23,
    )?;
    sheet.set_landscape().set_print_fit_to_pages(1, 0);
    write(sheet, 0, view, Scale::Units).map(drop)
}

fn shortened(text: &str) -> String {
    text.chars().take(LONGEST_TEXT).collect()
}

/// Returns the next row.
fn paragraph(sheet: &mut Worksheet, row: u32, column: u16, text: &str) -> Result<u32, XlsxError> {
    let wrapped = Format::new().set_text_wrap().set_align(FormatAlign::Top);
    sheet.merge_range(row, column, row, TEXT_COLUMNS - 1, &shortened(text), &wrapped)?;
    // A spreadsheet does not fit a merged row to its text.
    let lines = text.chars().count().div_ceil(LETTERS_IN_A_LINE - 35 * usize::from(column)).clamp(1, 25);
    sheet.set_row_height(row, 15.0 * lines as f64)?;
    Ok(row + 1)
}

/// Returns the next row.
fn write(sheet: &mut Worksheet, first: u32, statement: &Statement, scale: Scale) -> Result<u32, XlsxError> {
    let is_all_words = statement.label_columns == statement.headers.len();
    for (column, header) in (0..).zip(&statement.headers) {
        let align = if usize::from(column) < statement.label_columns { FormatAlign::Left } else { FormatAlign::Right };
        sheet.write_string_with_format(first, column, shortened(header), &header_format().set_align(align))?;
    }
    for (index, (row, entries)) in (first + 1..).zip(&statement.rows).enumerate() {
        let is_total = index + statement.totals >= statement.rows.len();
        let plain = if is_total { Format::new().set_bold().set_border_top(FormatBorder::Thin) } else { Format::new() };
        for (column, entry) in (0..).zip(entries) {
            let (number, pattern) = match *entry {
                Entry::Text(ref text) if is_all_words && column == 1 => {
                    paragraph(sheet, row, column, text)?;
                    continue;
                }
                Entry::Text(ref text) => {
                    sheet.write_string_with_format(
                        row,
                        column,
                        shortened(text),
                        &plain.clone().set_align(FormatAlign::Top),
                    )?;
                    continue;
                }
                Entry::Blank => continue,
                Entry::Amount(amount) => {
                    (amount / scale.divisor(), if scale.decimals() == 1 { "#,##0.0" } else { "#,##0.00" })
                }
                Entry::Figure(figure) => (figure, if figure.fract() == 0.0 { "#,##0" } else { "#,##0.00" }),
                Entry::Share(share) => (share, "0.0%"),
            };
            sheet.write_number_with_format(row, column, number, &plain.clone().set_num_format(pattern))?;
        }
    }
    Ok(first + 1 + statement.rows.len() as u32)
}
