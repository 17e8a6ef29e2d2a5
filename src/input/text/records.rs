//! A chunk of delimited text split into fields, with the line that each record starts on.

use std::ops::Range;
use std::path::Path;

use csv_core::{ReadRecordResult, ReaderBuilder};
use memchr::{memchr, memchr_iter};

use crate::error::{Error, Result};
use crate::input::cell::{Cell, Row};
use crate::limits;

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const ZEROS: u64 = EACH_BYTE * b'0' as u64;

#[derive(Debug)]
pub struct Records {
    /// Every field, unquoted, with `gap` bytes after each.
    text: String,
    gap: usize,
    /// Where each field starts in `text`, and where the last ends.
    bounds: Vec<u32>,
    /// Each record's first field, and the number of fields in all.
    first_fields: Vec<u32>,
    lines: Vec<u64>,
}

/// Line ends of any kind: `\n`, `\r\n` or `\r`.
pub fn count_lines(bytes: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n')).count();
    (memchr_iter(b'\n', bytes).count() + lone_returns) as u64
}

pub fn too_long(path: &Path, line: u64) -> Error {
    let limit = limits::LINE_BYTES >> 20;
    let problem = format!("the line is longer than the limit of {limit} MiB. Check that the file is a table");
    Error::at_line(path, line, problem)
}

impl Records {
    pub fn parse_all(path: &Path, text: String, delimiter: u8, first_line: u64) -> Result<Self> {
        Self::split_in_place(text, delimiter, first_line)
            .or_else(|text| Self::parse(path, &text, delimiter, first_line, usize::MAX))
    }

    /// Text without quotes has nothing to unescape, so it is enough to note where its delimiters and line ends are.
    /// Anything else, or anything past a limit, is handed back for the full parser.
    fn split_in_place(text: String, delimiter: u8, first_line: u64) -> Result<Self, String> {
        let bytes = text.as_bytes();
        let has_lone_return = memchr_iter(b'\r', bytes).any(|at| bytes.get(at + 1) != Some(&b'\n'));
        if !text.ends_with('\n') || has_lone_return || memchr(b'"', bytes).is_some() {
            return Err(text);
        }
        let (mut bounds, mut first_fields) = (Vec::with_capacity(bytes.len() / 5), vec![0]);
        bounds.push(0);
        for (block, start) in bytes.chunks(64).zip((1..).step_by(64)) {
            let (before, mut line_ends) = (bounds.len() as u32, places(block, b'\n'));
            let ends = places(block, delimiter) | line_ends;
            let mut left = ends;
            bounds.extend((0..ends.count_ones()).map(|_| {
                let end = start + left.trailing_zeros();
                left &= left - 1;
                end
            }));
            while line_ends != 0 {
                first_fields.push(before + (ends & ((1 << line_ends.trailing_zeros()) - 1)).count_ones());
                line_ends &= line_ends - 1;
            }
        }
        let is_too_large = |record: &[u32]| {
            let length = bounds[record[1] as usize] - bounds[record[0] as usize];
            (record[1] - record[0]) as usize > limits::COLUMNS || length as usize > limits::LINE_BYTES
        };
        if first_fields.windows(2).any(is_too_large) {
            return Err(text);
        }
        let lines = (first_line..first_line + first_fields.len() as u64 - 1).collect();
        Ok(Self { text, gap: 1, bounds, first_fields, lines })
    }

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
                    let problem = format!(
                        "the line has more than the limit of {} columns. Export fewer columns",
                        limits::COLUMNS
                    );
                    return Err(Error::at_line(path, line(), problem));
                }
            }
            bounds.extend(ends[..fields].iter().map(|end| (record_start + end) as u32));
            first_fields.push(bounds.len() as u32 - 1);
            starts.push(start);
        }
        output.truncate(written);
        let text = String::from_utf8(output).map_err(|_| Error::in_file(path, "the delimiter splits a character"))?;
        Ok(Self { text, gap: 0, bounds, first_fields, lines: lines_of(input, &starts, first_line) })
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

    #[inline(always)]
    pub fn field(&self, field: usize) -> &str {
        &self.text[self.bounds[field] as usize..self.bounds[field + 1] as usize - self.gap]
    }

    #[inline(always)]
    fn bytes(&self, field: usize) -> &[u8] {
        &self.text.as_bytes()[self.bounds[field] as usize..self.bounds[field + 1] as usize - self.gap]
    }

    /// Whether a field starts with a letter or a digit, and so is neither empty nor padded in front.
    #[inline(always)]
    pub fn starts_plainly(&self, field: usize) -> bool {
        self.bytes(field).first().is_some_and(u8::is_ascii_alphanumeric)
    }

    /// The bytes from a field's start on, unless the text ends too soon, and the field's length.
    #[inline(always)]
    fn leading<const N: usize>(&self, field: usize) -> Option<([u8; N], usize)> {
        let &[start, next] = self.bounds.get(field..)?.first_chunk()?;
        Some((*self.text.as_bytes().get(start as usize..)?.first_chunk()?, (next - start) as usize - self.gap))
    }

    /// A field of up to 15 bytes as one number, which is equal only for equal fields.
    #[inline(always)]
    pub fn packed(&self, field: usize) -> Option<u128> {
        static MASKS: [[u8; 16]; 2] = [[0xFF; 16], [0; 16]];
        let (bytes, length) = self.leading(field).filter(|&(_, length)| length < 16)?;
        let mask = u128::from_le_bytes(*MASKS.as_flattened()[16 - length..].first_chunk()?);
        Some(u128::from_le_bytes(bytes) & mask | (length as u128) << 120)
    }

    /// The value of a field of up to eight digits and nothing else, or NaN for an empty one.
    #[inline(always)]
    pub fn short_number(&self, field: usize) -> Option<f64> {
        let (bytes, length) = self.leading::<8>(field).filter(|&(_, length)| length <= 8)?;
        // Shifting drops what follows the field, and puts zeros before it.
        let digits = (u64::from_le_bytes(bytes) ^ ZEROS).unbounded_shl(64 - 8 * length as u32);
        Some([f64::NAN, eight_digits(digits)?.into()][usize::from(length > 0)])
    }

    /// The value of a field of one to fourteen digits, after which it may have `.0` if `allows_point`.
    #[inline(always)]
    pub fn long_number(&self, field: usize, allows_point: bool) -> Option<f64> {
        let (bytes, length) = self.leading::<16>(field)?;
        let has_point = allows_point && self.bytes(field).ends_with(b".0");
        let length = Some(length - 2 * usize::from(has_point)).filter(|length| (1..=14).contains(length))?;
        let digits = (u128::from_le_bytes(bytes) ^ (u128::from(ZEROS) << 64 | u128::from(ZEROS))) << (128 - 8 * length);
        Some(f64::from(eight_digits(digits as u64)?) * 1e8 + f64::from(eight_digits((digits >> 64) as u64)?))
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

/// The number whose digits are these bytes, first in the lowest, found without a branch on each.
#[inline(always)]
fn eight_digits(digits: u64) -> Option<u32> {
    if (digits | digits.wrapping_add(EACH_BYTE * 6)) & (EACH_BYTE * 0xF0) != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some(fours as u32 * 10_000 + (fours >> 32) as u32)
}

/// A bit for each of up to 64 bytes that equals `wanted`. The comparison vectorises on any processor.
#[inline(always)]
fn places(block: &[u8], wanted: u8) -> u64 {
    let mut hits = [0_u8; 64];
    hits.iter_mut().zip(block).for_each(|(hit, &byte)| *hit = u8::from(byte == wanted));
    let eight_bits = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    hits.as_chunks().0.iter().enumerate().fold(0, |bits, (index, eight)| bits | eight_bits(eight) << (8 * index))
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
