//! Excel workbooks: picks the sheet that holds the table, and reads its cells with their own types.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use calamine::{Data, Reader, Xls, Xlsx};
use chrono::NaiveDate;

use super::cell::{Cell, Row, Value};
use super::header::{self, Recogniser};
use super::words::UNCOMPUTED;
use crate::error::{Error, Result, choices, listed, quoted};
use crate::limits;

struct Workbook {
    format: Format,
    /// Whether a program wrote it that does not compute formulas, and stores 0 or empty text as their results.
    has_placeholders: bool,
}

enum Format {
    Xlsx(Box<Xlsx<BufReader<File>>>),
    Xls(Box<Xls<BufReader<File>>>),
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(path, format!("cannot be read as an Excel workbook: {cause}. Save it as .xlsx without a password"))
}

pub struct Sheet {
    pub name: String,
    /// Those that have anything in them.
    pub rows: Vec<Row>,
    /// Other sheets that look like tables, if the choice was not the user's.
    pub passed_over: Vec<String>,
    pub counts_from_1904: bool,
}

pub fn read(path: &Path, is_zip: bool, sheet: Option<&str>, recognise: Recogniser) -> Result<Sheet> {
    let open = || File::open(path).map(BufReader::new).map_err(|cause| Error::reading(path, &cause));
    let mut workbook = if is_zip {
        check_unpacked_size(path, open()?)?;
        let format = Format::Xlsx(Box::new(Xlsx::new(open()?).map_err(|cause| unreadable(path, cause))?));
        Workbook { format, has_placeholders: asks_to_be_computed(open()?) }
    } else {
        let format = Format::Xls(Box::new(Xls::new(open()?).map_err(|cause| unreadable(path, cause))?));
        Workbook { format, has_placeholders: !has_summary(path)? }
    };
    let sheets = match &workbook.format {
        Format::Xlsx(book) => book.sheets_metadata(),
        Format::Xls(book) => book.sheets_metadata(),
    };
    let worksheets = sheets.iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
    let names: Vec<String> = worksheets.map(|sheet| sheet.name.clone()).collect();
    let mut passed_over = Vec::new();
    let name = match sheet {
        Some(wanted) => {
            names.iter().find(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase()).ok_or_else(|| {
                let choices = choices(wanted, names.iter().map(String::as_str));
                Error::in_file(path, format!("there is no sheet {}. {choices}", quoted(wanted)))
            })?
        }
        None => only_table(path, &mut workbook, &names, recognise, &mut passed_over)?,
    };
    let counts_from_1904 = match &workbook.format {
        Format::Xlsx(book) => book.has_1904_epoch(),
        Format::Xls(book) => book.has_1904_epoch(),
    };
    passed_over.retain(|other| other != name);
    Ok(Sheet { name: name.clone(), rows: workbook.rows(path, name, usize::MAX)?, passed_over, counts_from_1904 })
}

/// A spreadsheet drops this request once it has computed the workbook and saved it.
fn asks_to_be_computed(file: BufReader<File>) -> bool {
    let mut settings = String::new();
    if let Ok(mut archive) = zip::ZipArchive::new(file)
        && let Ok(part) = archive.by_name("xl/workbook.xml")
    {
        _ = part.take(limits::XML_BYTES).read_to_string(&mut settings);
    }
    ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\""].iter().any(|request| settings.contains(request))
}

/// Spreadsheets save an `.xls` with a stream of this name, and the libraries that only write one do not.
fn has_summary(path: &Path) -> Result<bool> {
    let name: Vec<u8> = "SummaryInformation".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let bytes = std::fs::read(path).map_err(|cause| Error::reading(path, &cause))?;
    Ok(memchr::memmem::find(&bytes, &name).is_some())
}

/// The one sheet whose header names the columns looked for.
fn only_table<'a>(
    path: &Path,
    workbook: &mut Workbook,
    names: &'a [String],
    recognise: Recogniser,
    tables: &mut Vec<String>,
) -> Result<&'a String> {
    let mut filled = Vec::new();
    for name in names {
        let top = workbook.rows(path, name, limits::TITLE_ROWS + 1)?;
        if top.iter().filter(|row| row.filled().count() >= 4).count() >= 2 {
            tables.push(name.clone());
        }
        filled.extend(header::find(&top, recognise).map(|(_, likeness)| (name, likeness.recognised)));
    }
    // A sheet of notes may happen to name a column or two; a second table names most of them.
    let most = filled.iter().map(|&(_, recognised)| recognised).max().unwrap_or(0);
    filled.retain(|&(_, recognised)| 2 * recognised > most || most == 0);
    match filled[..] {
        [(name, _)] => Ok(name),
        [] => Err(Error::in_file(path, "the workbook is empty. It needs a header and at least one row")),
        _ => {
            let names = listed(filled.iter().map(|(name, _)| name));
            let problem = format!(
                "more than one sheet could hold the table: {names}. Name one with `sheet`. If a portfolio runs over several, save each as a file in one folder"
            );
            Err(Error::in_file(path, problem))
        }
    }
}

/// A small file can unpack to any size, whatever its directory says, so the parts are measured too.
fn check_unpacked_size(path: &Path, file: BufReader<File>) -> Result<()> {
    let mut archive = zip::ZipArchive::new(file).map_err(|cause| unreadable(path, cause))?;
    let mut left = limits::WORKBOOK_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|cause| unreadable(path, cause))?;
        let size = match part.size() {
            stated if stated > left => stated,
            _ => io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(|cause| unreadable(path, cause))?,
        };
        left = left.checked_sub(size).ok_or_else(|| {
            let limit = limits::WORKBOOK_UNPACKED_BYTES >> 20;
            let problem = format!("the workbook unpacks to more than the limit of {limit} MiB. Export it as CSV");
            Error::in_file(path, problem)
        })?;
    }
    Ok(())
}

impl Workbook {
    fn rows(&mut self, path: &Path, sheet: &str, most: usize) -> Result<Vec<Row>> {
        let mut grid = Grid { path, rows: Vec::new(), cells: 0 };
        let is_uncomputed = |result: &Data| match result {
            Data::Empty => true,
            Data::Float(0.0) | Data::Int(0) => self.has_placeholders,
            Data::DateTime(time) => self.has_placeholders && time.as_f64() == 0.0,
            Data::String(text) => self.has_placeholders && text.is_empty(),
            _ => false,
        };
        let uncomputed = Data::String(UNCOMPUTED.into());
        match &mut self.format {
            // Cell by cell: one stray cell in a far corner would make a dense range enormous.
            Format::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(|cause| unreadable(path, cause))?;
                while let Some(cell) =
                    cells.next_cell_with_formula_metadata().map_err(|cause| unreadable(path, cause))?
                {
                    match Data::from(cell.value) {
                        result if cell.formula.is_some() && is_uncomputed(&result) => {
                            grid.put(cell.pos, &uncomputed)?
                        }
                        value => grid.put(cell.pos, &value)?,
                    }
                    if grid.rows.len() > most {
                        break;
                    }
                }
            }
            Format::Xls(book) => {
                let range = book.worksheet_range(sheet).map_err(|cause| unreadable(path, cause))?;
                let (top, left) = range.start().unwrap_or((0, 0));
                let formulas = book.worksheet_formula(sheet).map_err(|cause| unreadable(path, cause))?;
                for (row, column, data) in range.used_cells() {
                    let place = (top + row as u32, left + column as u32);
                    let is_formula = formulas.get_value(place).is_some_and(|formula| !formula.is_empty());
                    grid.put(place, if is_formula && is_uncomputed(data) { &uncomputed } else { data })?;
                }
            }
        }
        grid.rows.truncate(most);
        Ok(grid.rows)
    }
}

struct Grid<'a> {
    path: &'a Path,
    rows: Vec<Row>,
    cells: usize,
}

impl Grid<'_> {
    fn put(&mut self, (row, column): (u32, u32), data: &Data) -> Result<()> {
        let (line, column, value) = (u64::from(row) + 1, column as usize, value_of(data));
        if value.cell() == Cell::Empty {
            return Ok(());
        }
        if column >= limits::COLUMNS || self.cells > limits::WORKBOOK_CELLS {
            let (columns, cells) = (limits::COLUMNS, limits::WORKBOOK_CELLS);
            let problem =
                format!("the sheet is over the limit of {columns} columns or {cells} cells. Export the table as CSV");
            return Err(Error::at_line(self.path, line, problem));
        }
        let width = self.rows.last().map_or(0, |last| last.values.len());
        if self.rows.last().is_none_or(|last| last.line != line) {
            self.rows.push(Row { line, values: Vec::with_capacity(width) });
        }
        if let Some(last) = self.rows.last_mut() {
            self.cells += (column + 1).saturating_sub(last.values.len());
            last.set(column, value);
        }
        Ok(())
    }
}

fn value_of(data: &Data) -> Value {
    match data {
        Data::Empty => Cell::Empty.into(),
        Data::Int(integer) => Cell::Integer(*integer).into(),
        Data::Float(number) => Cell::Number(*number).into(),
        Data::String(text) | Data::DateTimeIso(text) => Cell::of_text(text).into(),
        // Serials before March 1900 are times of day or a spreadsheet's empty date, not dates.
        Data::DateTime(time) if time.is_datetime() && (61.0..3e6).contains(&time.as_f64()) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into());
            date.map_or(Cell::Number(time.as_f64()), |date| Cell::Date(date.to_epoch_days())).into()
        }
        Data::DateTime(time) => Cell::Number(time.as_f64()).into(),
        Data::Bool(_) | Data::DurationIso(_) | Data::Error(_) => Cell::of_text(&data.to_string()).into(),
    }
}
