//! Any file as a table: a header, and batches of rows. The file's content decides its format, never its name.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::cell::Row;
use super::column::Column;
use super::guard::guarded;
use super::header::{self, Recogniser};
use super::options::ReadOptions;
use super::parquet::{ParquetFile, Slice};
use super::raw_batch::{Lines, RawBatch, SetAside, Wanted};
use super::text::{Chunk, TextFile, decode_unmarked, open_bytes};
use super::{per_cent, workbook};
use crate::error::{Error, Result, quoted};
use crate::limits;

/// One batch's share of a file, cheap to hand out and costly to decode.
pub enum Piece {
    Text(Chunk),
    Rows(Range<usize>),
    Parquet(Slice, u64),
}

#[derive(Debug)]
pub(super) enum Source {
    Text(TextFile),
    Sheet { name: String, titles: Vec<Row>, header_line: u64, rows: Arc<Vec<Row>>, totals: Vec<Row> },
    Parquet(ParquetFile),
}

impl Source {
    fn in_memory(header_line: u64, rows: Arc<Vec<Row>>) -> Self {
        Self::Sheet { name: String::new(), titles: Vec::new(), header_line, rows, totals: Vec::new() }
    }
}

#[derive(Debug)]
pub struct Table {
    pub path: PathBuf,
    /// For a message: the path, and the sheet if a setting named one.
    pub place: PathBuf,
    pub headers: Vec<String>,
    pub(super) source: Source,
    /// Sheets of the workbook that look like tables too.
    pub passed_over: Vec<String>,
    pub counts_from_1904: bool,
    stamp: Option<(u64, SystemTime)>,
}

pub(super) fn first_bytes(path: &Path) -> Result<Vec<u8>> {
    let failed = |cause| Error::reading(path, &cause);
    // A pipe can be read only once, and reading takes more than one look.
    if !path.metadata().map_err(failed)?.is_file() {
        return Err(Error::in_file(path, "this is not an ordinary file. Name a CSV, Excel or Parquet file"));
    }
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(4).read_to_end(&mut bytes)).map_err(failed)?;
    Ok(bytes)
}

impl Table {
    pub fn open(path: &Path, options: &ReadOptions, recognise: Recogniser) -> Result<Self> {
        let (stamp, mut passed_over, mut counts_from_1904) = (stamp(path), Vec::new(), false);
        let (headers, source) = match &first_bytes(path)?[..] {
            b"PAR1" => {
                let file = guarded(path, || ParquetFile::open(path, options.time_zone))?;
                (file.headers(), Source::Parquet(file))
            }
            magic @ (b"PK\x03\x04" | b"\xD0\xCF\x11\xE0") => {
                let read = || workbook::read(path, magic[0] == b'P', options.sheet.as_deref(), recognise);
                let sheet = guarded(path, read)?;
                let (name, mut titles) = (sheet.name, sheet.rows);
                (passed_over, counts_from_1904) = (sheet.passed_over, sheet.counts_from_1904);
                let (index, _) = header::find(&titles, recognise).ok_or_else(|| {
                    Error::in_file(path, format!("the sheet {} is empty. Name another with `sheet`", quoted(&name)))
                })?;
                let mut rows = titles.split_off(index + 1);
                let header = titles.remove(index);
                let totals = rows.extract_if(.., |row| header::is_footer(row.cells(), header.values.len())).collect();
                let rows = Arc::new(rows);
                (header::names(&header), Source::Sheet { name, titles, header_line: header.line, rows, totals })
            }
            _ => {
                let file = TextFile::open(path, options, recognise)?;
                (file.headers(), Source::Text(file))
            }
        };
        if headers.len() > limits::COLUMNS {
            let problem = format!(
                "there are {} columns, which is over the limit of {}. Export fewer columns",
                headers.len(),
                limits::COLUMNS
            );
            return Err(Error::in_file(path, problem));
        }
        let table =
            Self { path: path.into(), place: path.into(), headers, source, passed_over, counts_from_1904, stamp };
        Ok(if options.sheet.is_some() { Self { place: table.name().into(), ..table } } else { table })
    }

    /// Rows that come from a program, not a file.
    pub fn in_memory(headers: Vec<String>, rows: Vec<Row>) -> Self {
        let source = Source::in_memory(0, Arc::new(rows));
        Self {
            path: PathBuf::new(),
            place: PathBuf::new(),
            headers,
            source,
            passed_over: Vec::new(),
            counts_from_1904: false,
            stamp: None,
        }
    }

    /// Some of this table's rows, as a table that is held in memory.
    pub fn with_rows(&self, rows: Arc<Vec<Row>>) -> Self {
        Self {
            path: self.path.clone(),
            place: self.place.clone(),
            source: Source::in_memory(self.header_line(), rows),
            counts_from_1904: self.counts_from_1904,
            ..Self::in_memory(self.headers.clone(), Vec::new())
        }
    }

    pub fn columns(&self) -> Range<usize> {
        0..self.headers.len()
    }

    /// Whether the file is no longer the one that was opened.
    pub fn has_changed(&self) -> bool {
        stamp(&self.path) != self.stamp
    }

    /// What was detected, in words.
    pub fn describe(&self) -> String {
        match &self.source {
            Source::Text(file) => file.describe(),
            Source::Sheet { name, header_line, .. } => {
                format!("Excel workbook, sheet `{name}`, header on row {header_line}")
            }
            Source::Parquet(_) => "Parquet".into(),
        }
    }

    /// Its path, and its sheet if it has one.
    pub fn name(&self) -> String {
        match &self.source {
            Source::Sheet { name, .. } if !name.is_empty() => {
                format!("{}, sheet {}", self.path.display(), quoted(name))
            }
            _ => self.path.display().to_string(),
        }
    }

    /// An error about the table's columns, placed at its header.
    pub fn header_error(&self, problem: impl std::fmt::Display) -> Error {
        match self.source {
            Source::Parquet(_) => Error::in_file(&self.path, problem),
            _ => Error::at_line(&self.place, self.header_line(), format!("{problem}{}", self.limit_of_titles())),
        }
    }

    /// A warning about the file as a whole.
    pub fn warning(&self, problem: impl std::fmt::Display) -> String {
        format!("{}: {problem}", self.place.display())
    }

    /// What to add to an error about the header, if the file starts with more titles than are looked through.
    pub fn limit_of_titles(&self) -> String {
        let is_past = match &self.source {
            Source::Text(file) => file.has_only_titles,
            Source::Sheet { titles, rows, totals, .. } => {
                let is_near_the_top = |row: &&Row| row.line <= self.header_line() + 2 * limits::TITLE_ROWS as u64;
                header::are_only_titles(titles.iter().chain(rows.iter()).chain(totals).filter(is_near_the_top))
            }
            Source::Parquet(_) => false,
        };
        if !is_past {
            return String::new();
        }
        format!(
            ". If the header is further down, remove some titles: the limit is {} rows above it",
            limits::TITLE_ROWS
        )
    }

    /// Parquet's rows count from 1, as if its header were line 0.
    pub fn header_line(&self) -> u64 {
        match &self.source {
            Source::Text(TextFile { header: Row { line, .. }, .. }) | Source::Sheet { header_line: line, .. } => *line,
            Source::Parquet(_) => 0,
        }
    }

    /// Each setting that was given and means nothing for this file, with its warning.
    pub fn idle_settings(&self, options: &ReadOptions) -> Vec<(&'static str, String)> {
        let why = |key: &str| match (key, &self.source) {
            ("sheet", Source::Text(_) | Source::Parquet(_)) => Some("which is not a workbook"),
            ("delimiter" | "encoding", Source::Sheet { .. } | Source::Parquet(_)) => Some("which is not a text file"),
            ("encoding", Source::Text(file)) if file.overrules_its_setting() => Some("which marks its own encoding"),
            _ => None,
        };
        let warning = |&key: &&'static str| Some((key, options.idle_in(key, &self.path, why(key)?)));
        options.given.iter().filter_map(warning).collect()
    }

    pub fn estimated_rows(&self) -> Option<u64> {
        match &self.source {
            Source::Text(file) => file.estimated_rows(),
            Source::Sheet { rows, .. } => Some(rows.len() as u64),
            Source::Parquet(file) => Some(file.rows()),
        }
    }

    /// The size from which a column no longer keeps every digit of a whole number that it stores as a float.
    pub fn rounded_from(&self, column: usize) -> f64 {
        match &self.source {
            Source::Parquet(file) if file.holds_single_floats(column) => f64::from(1 << f32::MANTISSA_DIGITS),
            _ => crate::formula::LONG,
        }
    }

    pub fn holds_durations(&self, column: usize) -> bool {
        matches!(&self.source, Source::Parquet(file) if file.holds_durations(column))
    }

    pub fn cells_in_per_cent(&self) -> Result<per_cent::Cells> {
        match &self.source {
            Source::Sheet { name, .. } => guarded(&self.path, || {
                Ok(per_cent::cells(&self.path, first_bytes(&self.path)?[0] == b'P', name).unwrap_or_default())
            }),
            _ => Ok(Default::default()),
        }
    }

    /// The rows of a workbook's sheet; none for any other file.
    pub fn sheet_rows(&self) -> &[Row] {
        if let Source::Sheet { rows, .. } = &self.source { rows } else { &[] }
    }

    /// From now on, a row that fills one of these columns is data, even if it starts with a word such as "Total".
    pub fn take_as_data(&mut self, columns: Vec<usize>) {
        match &mut self.source {
            Source::Text(file) => file.telling_columns = columns,
            Source::Sheet { rows, totals, .. } => {
                let data: Vec<Row> = totals.extract_if(.., |row| header::fills_any(row.cells(), &columns)).collect();
                if !data.is_empty() {
                    Arc::make_mut(rows).extend(data);
                    Arc::make_mut(rows).sort_by_key(|row| row.line);
                }
            }
            Source::Parquet(_) => {}
        }
    }

    /// The rows above the header.
    pub fn titles(&self) -> &[Row] {
        match &self.source {
            Source::Text(TextFile { titles, .. }) | Source::Sheet { titles, .. } => titles,
            Source::Parquet(_) => &[],
        }
    }

    /// The filled cells of those rows.
    pub fn title_texts(&self) -> impl Iterator<Item = String> {
        self.titles().iter().flat_map(Row::filled).map(|cell| cell.to_string())
    }

    /// Whether this is a sheet filled to Excel's last row, which is what a longer table looks like once cut off.
    pub fn fills_its_sheet(&self) -> bool {
        matches!(&self.source, Source::Sheet { rows, .. } if rows.last().is_some_and(|row| [1 << 16, 1 << 20].contains(&row.line)))
    }

    /// The file in pieces of about `rows` rows. `wanted` is in the file's order.
    pub fn pieces(&self, wanted: &[Wanted], rows: usize) -> Result<Box<dyn Iterator<Item = Result<Piece>> + Send>> {
        Ok(match &self.source {
            Source::Text(file) => Box::new(file.chunks(rows)?.map(|chunk| chunk.map(Piece::Text))),
            Source::Sheet { rows: all, .. } => {
                let count = all.len();
                let starts = (0..count.max(1)).step_by(rows);
                Box::new(starts.map(move |start| Ok(Piece::Rows(start..count.min(start + rows)))))
            }
            Source::Parquet(file) => {
                Box::new(file.slices(wanted, rows)?.map(|slice| slice.map(|(slice, row)| Piece::Parquet(slice, row))))
            }
        })
    }

    pub fn decode(&self, piece: Piece, wanted: &[Wanted]) -> Result<RawBatch> {
        let indexes = wanted.iter().map(|column| column.index);
        match (&self.source, piece) {
            (Source::Text(file), Piece::Text(chunk)) => file.batch(chunk, self.headers.len(), indexes),
            (Source::Parquet(file), Piece::Parquet(slice, first_row)) => file.batch(slice, first_row, wanted),
            (Source::Sheet { rows, totals, .. }, Piece::Rows(range)) => {
                let line = |row: usize| rows.get(row).map_or(u64::MAX, |row| row.line);
                let lines = if range.start == 0 { 0 } else { line(range.start) }..line(range.end);
                let [from, to] = [lines.start, lines.end].map(|line| totals.partition_point(|row| row.line < line));
                Ok(RawBatch {
                    rows: range.len(),
                    columns: indexes.map(|index| Column::Rows(rows.clone(), range.clone(), index)).collect(),
                    lines: Lines::Listed(range.map(line).collect()),
                    set_aside: totals[from..to.max(from)].iter().cloned().map(SetAside::Footer).collect(),
                })
            }
            _ => unreachable!("a piece is decoded by the table that made it"),
        }
    }

    /// The batches in order, on this thread.
    pub fn batches<'a>(
        &'a self,
        wanted: &'a [Wanted],
        rows: usize,
    ) -> Result<impl Iterator<Item = Result<RawBatch>> + 'a> {
        Ok(self.pieces(wanted, rows)?.map(|piece| self.decode(piece?, wanted)))
    }
}

/// A whole text file of at most `limit` bytes, in whatever encoding it was saved.
pub fn read_text(path: &Path, limit: u64, remedy: &str) -> Result<String> {
    first_bytes(path)?;
    let bytes = open_bytes(path, limit + 1)?;
    if bytes.len() as u64 > limit {
        return Err(Error::in_file(path, format!("the file is over the limit of {} MiB. {remedy}", limit >> 20)));
    }
    Ok(decode_unmarked(bytes))
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}
