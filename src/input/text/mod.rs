//! Delimited text: finds its encoding, delimiter and header, and cuts it into chunks that any core can parse.

mod chunks;
pub mod records;
mod separator;
mod stream;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, UTF_8};

pub use chunks::{Chunk, Chunks};
pub use records::{Records, count_lines};
pub use separator::refuse_other_formats;
pub use stream::{decode_unmarked, open_bytes};

use self::separator::Separator;
use super::column::Column;
use super::header::{self, Recogniser};
use super::options::ReadOptions;
use super::words;
use crate::error::{Error, Result};
use crate::input::cell::{Cell, Row};
use crate::input::raw_batch::{Lines, RawBatch, SetAside};
use crate::limits;

const SAMPLE_BYTES: usize = 1 << 17;

#[derive(Debug)]
pub struct TextFile {
    path: PathBuf,
    stated_encoding: Option<&'static Encoding>,
    /// Unset while the file has shown nothing but ASCII.
    encoding: Arc<OnceLock<&'static Encoding>>,
    separator: Separator,
    /// The columns that most rows fill.
    width: usize,
    /// A row that fills one of these is no row of totals.
    pub telling_columns: Vec<usize>,
    gzip: bool,
    bytes_per_line: usize,
    /// With the trailing delimiters that the header or most rows have. One more, even an empty one, is a moved cell.
    most_fields: usize,
    pub has_only_titles: bool,
    pub titles: Vec<Row>,
    pub header: Row,
}

impl TextFile {
    pub fn open(path: &Path, options: &ReadOptions, recognise: Recogniser) -> Result<Self> {
        let stream = stream::open(path, options.encoding)?;
        let (gzip, encoding) = (stream.gzip, stream.encoding.map_or_else(OnceLock::new, OnceLock::from));
        let sample = decode_unmarked(read_sample(path, stream.text)?);

        let first_line = sample.split(['\r', '\n']).next().unwrap_or("");
        let declared =
            first_line.trim_start_matches('"').to_lowercase().strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        refuse_other_formats(path, &sample)?;
        let stated = options.delimiter.or(declared.filter(u8::is_ascii));
        let (separator, index, mut titles) = separator::choose(path, &sample, stated, recognise)?;
        let mut lengths: Vec<usize> = titles[index..].iter().map(|row| row.values.len()).collect();
        lengths[1..].sort_unstable();
        let most_fields = lengths[0].max(lengths[lengths.len() / 2]);
        // A last column may have values and no name.
        let is_usually_filled = |column: &usize| {
            let rows = titles[index + 1..].iter().filter(|row| row.values.len() == lengths[0]);
            2 * rows.filter(|row| row.cell(*column) != Cell::Empty).count() > titles.len() - index - 1
        };
        let width = (0..lengths[0]).rfind(is_usually_filled).map_or(0, |last| last + 1);
        let has_only_titles = header::are_only_titles(titles.iter());
        let header = titles.swap_remove(index);
        titles.truncate(index);
        Ok(Self {
            path: path.into(),
            stated_encoding: options.encoding,
            encoding: Arc::new(encoding),
            separator,
            width,
            telling_columns: Vec::new(),
            gzip,
            most_fields,
            bytes_per_line: sample.len() / (count_lines(sample.as_bytes()) as usize).max(1),
            has_only_titles,
            titles,
            header,
        })
    }

    pub fn headers(&self) -> Vec<String> {
        let mut names = header::names(&self.header);
        names.resize(names.len().max(self.width), String::new());
        names
    }

    /// Whether the file's first bytes show another encoding than the one that was set.
    pub fn overrules_its_setting(&self) -> bool {
        // `utf-16` stands for both byte orders.
        let family = |encoding: &'static Encoding| encoding.name().trim_end_matches(['L', 'B', 'E']);
        self.stated_encoding.map(family) != self.encoding.get().copied().map(family)
    }

    pub fn is_spaced(&self) -> bool {
        matches!(self.separator, Separator::Spaces(_))
    }

    pub fn describe(&self) -> String {
        let delimiter = self.separator.name();
        let encoding = self.encoding.get().unwrap_or(&UTF_8).name();
        let packing = if self.gzip { "gzip, " } else { "" };
        format!("{packing}{encoding} text, {delimiter} delimited, header on line {}", self.header.line)
    }

    pub fn estimated_rows(&self) -> Option<u64> {
        let bytes = std::fs::metadata(&self.path).ok().filter(|_| !self.gzip)?.len();
        Some(bytes / self.bytes_per_line.max(1) as u64)
    }

    /// Chunks of about `rows` rows.
    pub fn chunks(&self, rows: usize) -> Result<Chunks> {
        let stream = stream::open(&self.path, self.stated_encoding)?;
        let bytes = rows.saturating_mul(self.bytes_per_line).clamp(1, 4 << 20);
        let delimiter = self.separator.in_file();
        Ok(Chunks::new(self.path.clone(), stream, (delimiter, self.most_fields), bytes, self.encoding.clone()))
    }

    pub fn records(&self, chunk: Chunk) -> Result<Records> {
        let first_line = chunk.first_line;
        let (text, delimiter) = self.separator.prepare(chunk.decode(&self.path)?);
        Records::parse_all(&self.path, text, delimiter, first_line)
    }

    /// The chunk's data rows as columns. A row with too many or too few fields is set aside: its cells may have moved.
    pub fn batch(&self, chunk: Chunk, width: usize, wanted: impl Iterator<Item = usize>) -> Result<RawBatch> {
        let records = self.records(chunk)?;
        let (mut rows, mut lines, mut set_aside) = (Vec::with_capacity(records.count()), Vec::new(), Vec::new());
        lines.reserve(records.count());
        for record in 0..records.count() {
            let (fields, line) = (records.fields(record), records.line(record));
            let cell = |field| Cell::of_text(records.field(field));
            let cells = fields.clone().map(cell);
            let starts_as_data = fields.len() > 1
                && !words::is_totals_label(records.field(fields.start))
                && [fields.start, fields.start + 1].iter().all(|&field| records.starts_plainly(field));
            if line <= self.header.line || !starts_as_data && cells.clone().all(|cell| cell == Cell::Empty) {
                continue;
            }
            let fits = (width..=self.most_fields).contains(&fields.len())
                && fields.clone().skip(width).all(|field| cell(field) == Cell::Empty);
            if !starts_as_data
                && header::is_footer(cells.clone(), width)
                && !header::fills_any(cells, &self.telling_columns)
            {
                set_aside.push(SetAside::Footer(records.row(record)));
            } else if fits {
                rows.push(fields.start as u32);
                lines.push(line);
            } else {
                set_aside.push(SetAside::Misshapen(records.row(record)));
            }
        }
        let (records, rows) = (Arc::new(records), Arc::new(rows));
        let columns = wanted.map(|field| Column::Fields(records.clone(), rows.clone(), field)).collect();
        Ok(RawBatch { rows: rows.len(), columns, lines: Lines::Listed(lines), set_aside })
    }
}

/// Whole lines from the top of the file: enough to hold the titles and the header.
fn read_sample(path: &Path, mut text: impl Read) -> Result<Vec<u8>> {
    let mut sample = Vec::new();
    loop {
        let read = text.by_ref().take(SAMPLE_BYTES as u64).read_to_end(&mut sample);
        let is_whole = read.map_err(|cause| Error::reading(path, &cause))? < SAMPLE_BYTES;
        if memchr::memchr(0, &sample[..sample.len().min(64)]).is_some() {
            let formats = "Save it as CSV, an Excel workbook or Parquet";
            return Err(Error::in_file(path, format!("this is not text, a workbook or Parquet. {formats}")));
        }
        if is_whole {
            return Ok(sample);
        }
        if count_lines(&sample) > limits::TITLE_ROWS as u64 || sample.len() > 2 * limits::LINE_BYTES {
            let end = memchr::memrchr2(b'\n', b'\r', &sample).map_or(0, |last| last + 1);
            if sample.len() - end > limits::LINE_BYTES {
                return Err(records::too_long(path, count_lines(&sample) + 1));
            }
            sample.truncate(end);
            return Ok(sample);
        }
    }
}
