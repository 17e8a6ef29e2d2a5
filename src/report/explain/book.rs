//! A small way to write a workbook of formulas by name instead of by cell address.
//!
//! In a formula, `{key}` is the column `key` in the same row, `{key+1}` and `{key-1}` its neighbours, `{key@3}` its
//! row 3, and `{key:}` the whole column. Single values get defined names, which formulas use as they are.

use std::collections::HashMap;

use rust_xlsxwriter::utility::column_number_to_name;
use rust_xlsxwriter::{DocProperties, Format, Formula, Workbook, Worksheet, XlsxError};

use crate::report::xlsx::header_format;

pub const WHOLE: &str = "0";
pub const MONEY: &str = "#,##0.00";
pub const COLUMN: &str = "#,##0.000000";
pub const RATE: &str = "0.0000000000";
pub const DATE: &str = "yyyy-mm-dd";

pub const AUTHOR: &str = "cadangan explain";

/// A title, a note and the headers come first on every sheet.
const FIRST_ROW: usize = 3;
const LONGEST_FORMULA: usize = 8192;

#[derive(Clone)]
pub enum Entry {
    Text(String),
    Number(f64),
    /// A number that the reader may change.
    Input(f64),
    Formula(String),
}

pub fn formula(text: impl Into<String>) -> Entry {
    Entry::Formula(text.into())
}

struct Column {
    key: String,
    header: String,
    /// A pattern for each entry.
    entries: Vec<(Entry, &'static str)>,
}

pub struct Tab {
    name: String,
    note: String,
    rows: usize,
    columns: Vec<Column>,
    /// The defined name of each row, in a sheet of single values.
    names: Vec<String>,
}

impl Tab {
    pub fn table(name: &str, note: &str, rows: usize) -> Self {
        Self { name: name.into(), note: note.into(), rows, columns: Vec::new(), names: Vec::new() }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn column(&mut self, key: &str, header: &str, pattern: &'static str, entry: impl Fn(usize) -> Entry) {
        let entries = (0..self.rows).map(|row| (entry(row), pattern)).collect();
        self.columns.push(Column { key: key.into(), header: header.into(), entries });
    }

    /// A column of months or years, which counts up from `first`.
    pub fn numbered(&mut self, key: &str, header: &str, first: usize) {
        self.column(key, header, WHOLE, |row| Entry::Number((first + row) as f64));
    }

    /// A column with one formula in every row.
    pub fn filled(&mut self, key: &str, header: &str, pattern: &'static str, text: &str) {
        self.column(key, header, pattern, |_| formula(text));
    }

    /// A column that starts at `first`, and has one formula in every later row.
    pub fn starting_at(&mut self, key: &str, header: &str, pattern: &'static str, first: f64, text: &str) {
        self.column(key, header, pattern, |row| if row == 0 { Entry::Number(first) } else { formula(text) });
    }

    /// A column that adds up another from each row to the last.
    pub fn tail_sum(&mut self, key: &str, header: &str, term: &str) {
        let last = self.rows - 1;
        self.column(key, header, COLUMN, |row| {
            formula(if row == last { term.into() } else { format!("{term}+{{{key}+1}}") })
        });
    }

    pub fn values(name: &str, note: &str) -> Self {
        let mut sheet = Self::table(name, note, 0);
        let column = |header: &str| Column { key: String::new(), header: header.into(), entries: Vec::new() };
        sheet.columns.extend(["name", "value", "meaning"].map(column));
        sheet
    }

    pub fn value(&mut self, name: &str, pattern: &'static str, entry: Entry, meaning: &str) {
        self.labelled(name, name, pattern, entry, meaning);
    }

    /// A number that the reader may change.
    pub fn input(&mut self, name: &str, pattern: &'static str, number: f64, meaning: &str) {
        self.value(name, pattern, Entry::Input(number), meaning);
    }

    /// A number that the reader is not meant to change.
    pub fn fixed(&mut self, name: &str, pattern: &'static str, number: impl Into<f64>, meaning: &str) {
        self.value(name, pattern, Entry::Number(number.into()), meaning);
    }

    /// A value whose label is a user's, and so may not do as a defined name.
    pub fn labelled(&mut self, name: &str, label: &str, pattern: &'static str, entry: Entry, meaning: &str) {
        self.names.push(name.into());
        let row = [Entry::Text(label.into()), entry, Entry::Text(meaning.into())];
        self.columns.iter_mut().zip(row).for_each(|(column, entry)| column.entries.push((entry, pattern)));
    }
}

struct Addresses<'a>(HashMap<&'a str, (&'a Tab, String)>);

impl Addresses<'_> {
    fn resolve(&self, text: &str, here: &Tab, row: usize) -> String {
        let mut parts = text.split(['{', '}']);
        let mut resolved = String::from("=");
        while let Some(plain) = parts.next() {
            resolved += plain;
            let Some(reference) = parts.next() else { break };
            let (key, place) = reference.split_at(reference.find(['+', '-', '@', ':']).unwrap_or(reference.len()));
            let (sheet, letters) = &self.0[key];
            if sheet.name != here.name {
                resolved += &format!("{}!", sheet.name);
            }
            let top = FIRST_ROW + 1;
            resolved += &match place.strip_prefix('@').and_then(|row| row.parse::<usize>().ok()) {
                Some(fixed) => format!("${letters}${}", top + fixed),
                None if place == ":" => format!("${letters}${top}:${letters}${}", top + sheet.rows - 1),
                None => format!("{letters}{}", (top + row) as i64 + place.parse().unwrap_or(0)),
            };
        }
        resolved
    }
}

pub fn save(title: &str, sheets: &[Tab]) -> Result<Vec<u8>, XlsxError> {
    let mut addresses = Addresses(HashMap::new());
    for sheet in sheets {
        for (index, column) in (0..).zip(&sheet.columns) {
            addresses.0.insert(&column.key, (sheet, column_number_to_name(index)));
        }
    }
    let mut workbook = Workbook::new();
    workbook.set_properties(&DocProperties::new().set_author(AUTHOR));
    for sheet in sheets {
        for (row, name) in sheet.names.iter().enumerate() {
            workbook.define_name(name, &format!("={}!$B${}", sheet.name, FIRST_ROW + 1 + row))?;
        }
        write(workbook.add_worksheet(), title, sheet, &addresses)?;
    }
    workbook.save_to_buffer()
}

fn write(page: &mut Worksheet, title: &str, sheet: &Tab, addresses: &Addresses) -> Result<(), XlsxError> {
    // With no stored results, every spreadsheet program computes the formulas itself on opening.
    page.set_name(&sheet.name)?.set_formula_result_default("");
    page.write_string_with_format(0, 0, title, &Format::new().set_bold())?.write_string(1, 0, &sheet.note)?;
    page.set_freeze_panes(FIRST_ROW as u32, 1)?.set_row_height(FIRST_ROW as u32 - 1, 32)?;
    for (index, column) in (0..).zip(&sheet.columns) {
        page.write_string_with_format(FIRST_ROW as u32 - 1, index, &column.header, &header_format().set_text_wrap())?;
        let mut width = 12;
        for (row, (entry, pattern)) in column.entries.iter().enumerate() {
            let (at, format) = ((FIRST_ROW + row) as u32, Format::new().set_num_format(*pattern));
            width = width.max(match entry {
                Entry::Text(text) => text.chars().count().min(90) + 2,
                _ if *pattern == WHOLE => 0,
                _ => 20,
            });
            match entry {
                Entry::Text(text) => page.write_string(at, index, text)?,
                Entry::Number(number) => page.write_number_with_format(at, index, *number, &format)?,
                Entry::Input(number) => {
                    let blue_on_yellow = format.set_font_color(0x0000FF).set_background_color(0xFFF2CC);
                    page.write_number_with_format(at, index, *number, &blue_on_yellow)?
                }
                Entry::Formula(text) => match addresses.resolve(text, sheet, row) {
                    text if text.chars().count() > LONGEST_FORMULA => {
                        return Err(XlsxError::ParameterError(format!(
                            "`{}` needs a formula past Excel's limit of {LONGEST_FORMULA} characters",
                            column.header
                        )));
                    }
                    text => page.write_formula_with_format(at, index, Formula::new(text), &format)?,
                },
            };
        }
        page.set_column_width(index, width as f64)?;
    }
    Ok(())
}
