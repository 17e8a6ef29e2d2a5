//! Finds what parts a text file's cells, and names the formats that are text and yet no table.

use std::path::Path;

use super::records::Records;
use crate::error::{Error, Result};
use crate::input::cell::Row;
use crate::input::header::{self, Recogniser};
use crate::limits;

const DELIMITERS: [(u8, &str); 4] = [(b',', "comma"), (b';', "semicolon"), (b'\t', "tab"), (b'|', "pipe")];

#[derive(Clone, Copy, Debug)]
pub enum Separator {
    Delimiter(u8),
    /// Columns lined up with at least this many spaces between them.
    Spaces(usize),
}

impl Separator {
    pub fn name(self) -> String {
        let Self::Delimiter(delimiter) = self else { return "space".into() };
        let known = DELIMITERS.iter().find(|(byte, _)| *byte == delimiter).map(|(_, name)| name.to_string());
        known.unwrap_or_else(|| format!("`{}`", char::from(delimiter)))
    }

    /// The byte that comes before a cell in the file.
    pub fn in_file(self) -> u8 {
        if let Self::Delimiter(delimiter) = self { delimiter } else { b' ' }
    }

    /// The text with one delimiter between its cells, and that delimiter.
    pub fn prepare(self, text: String) -> (String, u8) {
        let Self::Spaces(fewest) = self else { return (text, self.in_file()) };
        let (mut delimited, mut spaces, mut is_quoted) = (String::with_capacity(text.len()), 0, false);
        for c in text.chars() {
            if c == ' ' && !is_quoted {
                spaces += 1;
                continue;
            }
            let is_at_edge = matches!(c, '\r' | '\n') || delimited.is_empty() || delimited.ends_with(['\r', '\n']);
            delimited.extend((spaces > 0 && !is_at_edge).then_some(if spaces < fewest { ' ' } else { '\t' }));
            delimited.push(c);
            (spaces, is_quoted) = (0, is_quoted != (c == '"'));
        }
        (delimited, b'\t')
    }
}

/// The separator under which the top of the file looks most like a table, the place of its header, and those rows.
pub fn choose(
    path: &Path,
    sample: &str,
    stated: Option<u8>,
    recognise: Recogniser,
) -> Result<(Separator, usize, Vec<Row>)> {
    let delimiters = DELIMITERS.map(|(byte, _)| Separator::Delimiter(byte));
    let all = [&delimiters[..], &[Separator::Spaces(2), Separator::Spaces(1)]].concat();
    let (mut candidates, mut evenly_parted) = (Vec::new(), Vec::new());
    for separator in stated.map_or(all, |byte| vec![Separator::Delimiter(byte)]) {
        let (text, delimiter) = separator.prepare(sample.into());
        let is_spaced = matches!(separator, Separator::Spaces(_));
        let rows: Vec<Row> = match Records::parse(path, &text, delimiter, 1, limits::TITLE_ROWS + 1) {
            Err(_) if is_spaced => continue,
            records => records?.rows().collect(),
        };
        let Some((index, likeness)) = header::find(&rows, recognise) else { continue };
        let (width, below) = (rows[index].values.len(), &rows[index + 1..]);
        let fits = |row: &&Row| row.values.len() > 1 && (!is_spaced || row.values.len() == width);
        let parts_the_rows = width > 1 && 2 * below.iter().filter(fits).count() >= below.len().max(1);
        // Any text has spaces, so they count only if the rows line up and no delimiter does as well.
        let rank = (parts_the_rows && likeness.recognised > 0, likeness.recognised, !is_spaced, likeness);
        let parts_every_row = !is_spaced && parts_the_rows && below.iter().all(|row| row.values.len() == width);
        evenly_parted.extend(parts_every_row.then_some(rows[index].line));
        let is_even = parts_every_row && likeness.recognised > 0;
        if parts_the_rows || !is_spaced {
            candidates.push((rank, is_even, (separator, index, rows)));
        }
    }
    // Notes in a table's cells may look like a header when they are split at their own spaces or commas.
    let line = |(_, index, rows): &(Separator, usize, Vec<Row>)| rows[*index].line;
    let first_table = candidates.iter().filter(|(_, is_even, _)| *is_even).map(|(.., found)| line(found)).min();
    // A delimiter that is in the header alone is part of a name, if another parts that line and every row.
    candidates.retain(|(.., found @ (_, index, rows))| {
        !evenly_parted.contains(&line(found)) || rows[index + 1..].iter().any(|row| row.values.len() > 1)
    });
    let not_within_it =
        candidates.into_iter().filter(|(.., found)| first_table.is_none_or(|first| line(found) <= first));
    let best = not_within_it.rev().max_by_key(|(rank, ..)| *rank).map(|(.., found)| found);
    best.ok_or_else(|| Error::in_file(path, "the file is empty. It needs a header and at least one row"))
}

/// Systems save web pages and XML under a spreadsheet's name.
pub fn refuse_other_formats(path: &Path, start: &str) -> Result<()> {
    let start: String = start.trim_start().chars().take(2000).flat_map(char::to_lowercase).collect();
    let is_markup = start.starts_with('<') && !start.contains("<xtbml") || start.starts_with("mime-version:");
    let html_tags = ["<html", "<table", "<!doctype html", "text/html", "<meta", "<style"];
    let kind = match () {
        _ if is_markup && html_tags.iter().any(|tag| start.contains(tag)) => {
            "a web page (HTML), whatever its name. Open it in a spreadsheet, and save it as .xlsx or CSV"
        }
        _ if is_markup && start.contains("office:spreadsheet") => {
            "a spreadsheet in XML. Open it, and save it as .xlsx or CSV"
        }
        _ if start.starts_with("%pdf") => "a PDF document. Export the table as CSV, Excel or Parquet",
        _ if ["{\"", "[{", "[\n", "{\n", "[\r", "{\r"].iter().any(|opening| start.starts_with(opening)) => {
            "JSON. Export the table as CSV, Excel or Parquet"
        }
        _ => return Ok(()),
    };
    Err(Error::in_file(path, format!("this is {kind}")))
}
