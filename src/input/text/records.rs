//! A chunk of delimited text split into fields, with the line that each record starts on.

use std::ops::Range;
use std::path::Path;

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::chunks::count_lines;
use crate::error::{Error, Result};
use crate::input::column::{Cell, Row};
use crate::limits;

#[derive(Debug)]
pub struct Records {
    /// Every field, unquoted, end to end.
    text: String,
    /// Where each field starts in `text`, and where the last ends.
    bounds: Vec<u32>,
    /// Each record's first field, and the number of fields in all.
    first_fields: Vec<u32>,
    lines: Vec<u64>,
}

pub fn too_long(path: &Path, line: u64) -> Error {
    let limit = limits::LINE_BYTES >> 20;
    Error::at_line(
        path,
        line,
        format!("the line is longer than the limit of {limit} MiB. Check that the file is a table"),
    )
}

impl Records {
    /// Parses up to `most` records.
    pub fn parse(path: &Path, text: &str, delimiter: u8, first_line: u64, most: usize) -> Result<Self> {
        let input = text.as_bytes();
        let mut reader = ReaderBuilder::new().delimiter(delimiter).build();
        let (mut output, mut ends) = (vec![0; input.len() + 1], vec![0; limits::COLUMNS]);
        let (mut bounds, mut first_fields, mut starts) = (Vec::with_capacity(input.len() / 5), vec![0], Vec::new());
        bounds.push(0);
        let (mut read, mut written) = (0, 0);
        while starts.len() < most {
            let start = read + input[read..].iter().take_while(|byte| matches!(byte, b'\n' | b'\r')).count();
            let (record_start, mut fields) = (written, 0);
            let outcome = loop {
                let (outcome, more_read, more_written, more_fields) =
                    reader.read_record(&input[read..], &mut output[written..], &mut ends[fields..]);
                (read, written, fields) = (read + more_read, written + more_written, fields + more_fields);
                if outcome != ReadRecordResult::InputEmpty {
                    break outcome;
                }
            };
            let line = || first_line + count_lines(&input[..start]);
            match outcome {
                ReadRecordResult::End => break,
                _ if read.saturating_sub(start) > limits::LINE_BYTES => return Err(too_long(path, line())),
                ReadRecordResult::Record => {}
                _ => {
                    let problem =
                        format!("the line has more than the limit of {} columns. Export fewer", limits::COLUMNS);
                    return Err(Error::at_line(path, line(), problem));
                }
            }
            bounds.extend(ends[..fields].iter().map(|end| (record_start + end) as u32));
            first_fields.push(bounds.len() as u32 - 1);
            starts.push(start);
        }
        output.truncate(written);
        let text = String::from_utf8(output).map_err(|_| Error::in_file(path, "the delimiter splits a character"))?;
        Ok(Self { text, bounds, first_fields, lines: lines_of(input, &starts, first_line) })
    }

    pub fn count(&self) -> usize {
        self.lines.len()
    }

    #[inline]
    pub fn line(&self, record: usize) -> u64 {
        self.lines[record]
    }

    #[inline]
    pub fn fields(&self, record: usize) -> Range<usize> {
        self.first_fields[record] as usize..self.first_fields[record + 1] as usize
    }

    #[inline]
    pub fn field(&self, field: usize) -> &str {
        &self.text[self.bounds[field] as usize..self.bounds[field + 1] as usize]
    }

    pub fn row(&self, record: usize) -> Row {
        let values = self.fields(record).map(|field| Cell::of_text(self.field(field)).into()).collect();
        Row { line: self.line(record), values }
    }

    /// The records that have anything in them.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        (0..self.count()).map(|record| self.row(record)).filter(|row| row.filled().next().is_some())
    }
}

fn lines_of(input: &[u8], starts: &[usize], first_line: u64) -> Vec<u64> {
    let records = starts.len() as u64;
    let has_one_line_each = starts.last().is_none_or(|&last| count_lines(&input[..last]) == records - 1);
    if has_one_line_each {
        return (first_line..first_line + records).collect();
    }
    let (mut line, mut counted) = (first_line, 0);
    let next_line = |&start: &usize| {
        line += count_lines(&input[counted..start]);
        counted = start;
        line
    };
    starts.iter().map(next_line).collect()
}
