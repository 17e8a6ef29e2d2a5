//! Finds the cells that a workbook shows in per cent. A header such as `qx (%)` does not apply to them again.

use std::io::Read;
use std::path::Path;

use calamine::Xlsx;
use foldhash::HashMap;

/// By line and column: what the cell's stored number is a share of. That is 1 where the format itself multiplies by 100.
pub type Cells = HashMap<(u64, usize), u32>;

/// `None` if the formats cannot be read, and so none is known to be in per cent.
pub fn cells(path: &Path, is_zip: bool, sheet: &str) -> Option<Cells> {
    if is_zip { in_xlsx(path, sheet) } else { in_xls(path, sheet) }
}

/// A `%` multiplies by 100, unless it is quoted or escaped, or only sets a width. Then it is a label, as `‰` always is.
fn share_of(format: &str) -> Option<u32> {
    let mut before = ' ';
    let mut unquoted = format.split('"').step_by(2).flat_map(str::chars);
    let multiplies = unquoted.any(|c| !"\\_*".contains(std::mem::replace(&mut before, c)) && c == '%');
    match () {
        _ if multiplies => Some(1),
        _ if format.contains('‰') => Some(1000),
        _ => format.replace("_%", "").contains('%').then_some(100),
    }
}

fn in_xlsx(path: &Path, sheet: &str) -> Option<Cells> {
    let mut book: Xlsx<_> = calamine::open_workbook(path).ok()?;
    let mut reader = book.worksheet_cells_reader(sheet).ok()?;
    let styles: Vec<Option<u32>> =
        reader.styles().iter().map(|style| share_of(&style.number_format.as_ref()?.format_code)).collect();
    let has_any = styles.iter().any(Option::is_some);
    let mut cells = Cells::default();
    while has_any && let Some((row, column, style)) = reader.next_style_id().ok()? {
        cells.extend(styles[style].map(|per| ((u64::from(row) + 1, column as usize), per)));
    }
    Some(cells)
}

/// The records of an `.xls` stream up to the end of its first part: each one's kind and its data.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    const END: u16 = 0x000A;
    let next = move || {
        let (kind, length) = (word(stream, 0)?, usize::from(word(stream, 2)?));
        let (data, rest) = stream.get(4..)?.split_at_checked(length)?;
        stream = rest;
        Some((kind, data))
    };
    std::iter::from_fn(next).take_while(|(kind, _)| *kind != END)
}

fn word(data: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*data.get(at..)?.first_chunk()?))
}

/// Text after a byte that says whether its letters take one byte or two.
fn text(data: &[u8]) -> String {
    match data {
        [flags, letters @ ..] if flags & 1 == 1 => String::from_utf16_lossy(
            &letters.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect::<Vec<_>>(),
        ),
        _ => data.iter().skip(1).map(|&byte| char::from(byte)).collect(),
    }
}

/// The library that reads an `.xls` keeps its formats to itself. The records' numbers are those of Microsoft's [MS-XLS].
fn in_xls(path: &Path, sheet: &str) -> Option<Cells> {
    const FORMULA: u16 = 0x0006;
    const SHEET: u16 = 0x0085;
    const SHORT_NUMBERS: u16 = 0x00BD;
    const STYLE: u16 = 0x00E0;
    const NUMBER: u16 = 0x0203;
    const SHORT_NUMBER: u16 = 0x027E;
    const FORMAT: u16 = 0x041E;
    const BUILT_IN_PER_CENT: [(u16, u32); 2] = [(9, 1), (10, 1)];

    let mut stream = Vec::new();
    cfb::open(path).ok()?.open_stream("Workbook").ok()?.read_to_end(&mut stream).ok()?;
    let (mut formats, mut styles, mut start) = (HashMap::from_iter(BUILT_IN_PER_CENT), Vec::new(), None);
    for (kind, data) in records(&stream) {
        match kind {
            FORMAT => formats.extend(word(data, 0).zip(share_of(&text(data.get(4..)?)))),
            STYLE => styles.push(word(data, 2)?),
            SHEET if text(data.get(7..)?) == sheet => start = Some(u32::from_le_bytes(*data.first_chunk()?) as usize),
            _ => {}
        }
    }
    let mut cells = Cells::default();
    for (kind, data) in records(stream.get(start?..)?) {
        let count = match kind {
            FORMULA | NUMBER | SHORT_NUMBER => 1,
            SHORT_NUMBERS => data.len().saturating_sub(6) / 6,
            _ => 0,
        };
        for place in 0..count {
            let format = styles.get(usize::from(word(data, 4 + 6 * place)?));
            let cell = (u64::from(word(data, 0)?) + 1, usize::from(word(data, 2)?) + place);
            cells.extend(format.and_then(|format| Some((cell, *formats.get(format)?))));
        }
    }
    Some(cells)
}
