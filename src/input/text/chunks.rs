//! Cuts a stream at the ends of records. This is the only part of reading text that is not parallel.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use memchr::{memchr, memchr_iter, memchr2, memrchr2};

use super::records::{count_lines, too_long};
use super::stream::Stream;
use crate::error::{Error, Result};
use crate::limits;

/// Whole records, not yet decoded.
pub struct Chunk {
    bytes: Vec<u8>,
    pub first_line: u64,
    is_windows_1252: bool,
}

impl Chunk {
    pub fn decode(self, path: &Path) -> Result<String> {
        if self.is_windows_1252 {
            return Ok(WINDOWS_1252.decode_without_bom_handling(&self.bytes).0.into_owned());
        }
        String::from_utf8(self.bytes).map_err(|error| {
            let line = self.first_line + count_lines(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
            let remedy = "Save the file as UTF-8, or set `encoding` (such as `windows-1252`)";
            Error::at_line(path, line, format!("this line is not UTF-8, though the file is read as UTF-8. {remedy}"))
        })
    }
}

pub struct Chunks {
    path: PathBuf,
    stream: Stream,
    delimiter: u8,
    fields: usize,
    target_bytes: usize,
    encoding: Arc<OnceLock<&'static Encoding>>,
    pending: Vec<u8>,
    line: u64,
    finished: bool,
}

impl Chunks {
    pub(super) fn new(
        path: PathBuf,
        stream: Stream,
        (delimiter, fields): (u8, usize),
        target_bytes: usize,
        encoding: Arc<OnceLock<&'static Encoding>>,
    ) -> Self {
        Self { path, stream, delimiter, fields, target_bytes, encoding, pending: Vec::new(), line: 1, finished: false }
    }

    fn read_chunk(&mut self) -> Result<Option<Chunk>> {
        let mut bytes = std::mem::take(&mut self.pending);
        let end = loop {
            let wanted = self.target_bytes.max(bytes.len());
            bytes.reserve(wanted);
            let read = self.stream.text.by_ref().take(wanted as u64).read_to_end(&mut bytes);
            self.finished = read.map_err(|cause| Error::reading(&self.path, &cause))? < wanted;
            let end = self.last_record_end(&bytes)?;
            if end > 0 || self.finished {
                break end;
            }
        };
        self.pending = bytes.split_off(end);
        let is_decoded = self.stream.encoding.is_some();
        if !is_decoded && self.encoding.get().is_none() && !bytes.is_ascii() {
            let first_line = bytes.split(|byte| matches!(byte, b'\n' | b'\r')).find(|line| !line.is_ascii());
            self.encoding
                .get_or_init(|| if str::from_utf8(first_line.unwrap_or(&[])).is_ok() { UTF_8 } else { WINDOWS_1252 });
        }
        let first_line = self.line;
        self.line += count_lines(&bytes);
        let is_windows_1252 = !is_decoded && self.encoding.get() == Some(&WINDOWS_1252);
        Ok((!bytes.is_empty()).then_some(Chunk { bytes, first_line, is_windows_1252 }))
    }

    /// Two stray quotes in one column, such as ditto marks, enclose exactly the delimiters of the rows between them.
    /// The line that the first is on is then a whole row too, if that quote is only a character.
    fn holds_whole_rows(&self, before: &[u8], quoted: &[u8]) -> bool {
        let delimiters = |bytes: &[u8]| memchr_iter(self.delimiter, bytes).count();
        let line_before = &before[memrchr2(b'\n', b'\r', before).map_or(0, |end| end + 1)..];
        let earlier: usize = line_before.split(|&byte| byte == b'"').step_by(2).map(delimiters).sum();
        let rest_of_line = &quoted[..memchr2(b'\n', b'\r', quoted).unwrap_or(quoted.len())];
        self.fields >= 4
            && delimiters(quoted) == count_lines(quoted) as usize * (self.fields - 1)
            && earlier + delimiters(rest_of_line) == self.fields - 1
    }

    /// Where the last whole record ends. A stray quote would swallow the rows after it, so it is an error here.
    fn last_record_end(&self, bytes: &[u8]) -> Result<usize> {
        let line_of = |offset: usize| self.line + count_lines(&bytes[..offset]);
        let stray_quote = |offset: usize| {
            let remedy = "Close it, remove it, or write it twice inside a quoted cell";
            let problem = format!("a quote opens a cell here and does not close it. {remedy}");
            Error::at_line(&self.path, line_of(offset), problem)
        };
        let ends_field = |byte: u8| byte == self.delimiter || matches!(byte, b'\n' | b'\r');
        // The last byte may be half of a `\r\n` or of a doubled quote.
        let known = if self.finished { bytes.len() } else { bytes.len().saturating_sub(1) };
        let (mut end, mut unquoted_from, mut at) = (0, 0, 0);
        let mut pass_unquoted = |from: usize, to: usize| {
            if let Some(last) = memrchr2(b'\n', b'\r', &bytes[from..to]) {
                end = from + last + 1;
            }
        };
        let unclosed = loop {
            let Some(open) = bytes.get(at..known).and_then(|rest| memchr(b'"', rest)).map(|found| at + found) else {
                pass_unquoted(unquoted_from, known);
                break None;
            };
            at = open + 1;
            if open > 0 && !ends_field(bytes[open - 1]) {
                continue;
            }
            pass_unquoted(unquoted_from, open);
            let close = loop {
                match bytes.get(at..known).and_then(|rest| memchr(b'"', rest)).map(|found| at + found) {
                    Some(quote) if bytes.get(quote + 1) == Some(&b'"') => at = quote + 2,
                    close => break close,
                }
            };
            let Some(close) = close else { break Some(open) };
            (at, unquoted_from) = (close + 1, close + 1);
            let closes_cell = bytes.get(at).is_none_or(|&next| ends_field(next));
            let inside = &bytes[open..close];
            if memchr2(b'\n', b'\r', inside).is_some()
                && (!closes_cell || self.holds_whole_rows(&bytes[..open], inside))
            {
                return Err(stray_quote(open));
            }
        };
        match unclosed {
            Some(open) if self.finished || bytes.len() - open > limits::LINE_BYTES => Err(stray_quote(open)),
            _ if self.finished => Ok(bytes.len()),
            _ if bytes.len() - end > limits::LINE_BYTES + 2 => Err(too_long(&self.path, line_of(end))),
            _ => Ok(end + usize::from(end > 0 && bytes[end - 1] == b'\r' && bytes[end] == b'\n')),
        }
    }
}

impl Iterator for Chunks {
    type Item = Result<Chunk>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.finished {
            return None;
        }
        let chunk = self.read_chunk();
        self.finished |= chunk.is_err();
        chunk.transpose()
    }
}
