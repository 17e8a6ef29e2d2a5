//! Opens a text file through gzip and any declared encoding.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

use crate::error::{Error, Result};

pub struct Stream {
    /// UTF-8 if `encoding` is known; otherwise the file's own bytes, in UTF-8 or Windows-1252.
    pub text: Box<dyn Read + Send>,
    pub encoding: Option<&'static Encoding>,
    pub gzip: bool,
}

pub fn open(path: &Path, stated: Option<&'static Encoding>) -> Result<Stream> {
    let failed = |cause| Error::reading(path, &cause);
    let mut bytes: Box<dyn BufRead + Send> = Box::new(BufReader::new(File::open(path).map_err(failed)?));
    let gzip = bytes.fill_buf().map_err(failed)?.starts_with(&[0x1f, 0x8b]);
    if gzip {
        bytes = Box::new(BufReader::new(MultiGzDecoder::new(bytes)));
    }
    let start = bytes.fill_buf().map_err(failed)?;
    let (marked, mark_length) = Encoding::for_bom(start).unzip();
    let unmarked = match start {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let encoding = marked.or(unmarked).or(stated);
    bytes.consume(mark_length.unwrap_or(0));
    let text: Box<dyn Read + Send> = match encoding {
        Some(encoding) if encoding != UTF_8 => {
            Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes))
        }
        _ => Box::new(bytes),
    };
    Ok(Stream { text, encoding, gzip })
}

/// Up to `most` bytes of a text file, unpacked, and as UTF-8 if the file marks its encoding.
pub fn open_bytes(path: &Path, most: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open(path, None)?.text.take(most).read_to_end(&mut bytes).map_err(|cause| Error::reading(path, &cause))?;
    Ok(bytes)
}

/// Text that is not valid UTF-8 is what Windows saves.
pub fn decode_unmarked(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into())
}
