//! One column of a row group, held as its pages and their headers so that no figure is copied on its way to the file.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use bytes::{Buf, Bytes};
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::writer::{SerializedPageWriter, SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// More than the header of a page without statistics can take.
const HEADER_BYTES: usize = 128;

pub struct Chunk {
    parts: Parts,
    metadata: ColumnChunkMetaData,
}

impl Chunk {
    /// `compression` is Snappy or none. A dictionary's page comes first.
    pub fn new(
        column: &ColumnDescPtr,
        compression: Compression,
        rows: usize,
        pages: impl IntoIterator<Item = Page>,
    ) -> Result<Self> {
        let (mut parts, mut compressor, mut scratch) = (Parts::default(), snap::raw::Encoder::new(), Vec::new());
        let (mut plain_size, mut dictionary_size) = (0, None);
        for mut page in pages {
            let (size, is_dictionary) = (page.buffer().len(), page.is_dictionary_page());
            if let (Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. }, Compression::SNAPPY) =
                (&mut page, compression)
            {
                scratch.resize(scratch.len().max(snap::raw::max_compress_len(size)), 0);
                let length = compressor.compress(buf, &mut scratch)?;
                *buf = Bytes::copy_from_slice(&scratch[..length]);
            }
            let (body, header) = (page.buffer().clone(), header(CompressedPage::new(page, size))?);
            plain_size += header.len() + size;
            parts.0.extend([header, body]);
            dictionary_size = dictionary_size.or(is_dictionary.then(|| parts.len() as i64));
        }
        let encodings =
            [Encoding::PLAIN, Encoding::RLE].into_iter().chain(dictionary_size.map(|_| Encoding::RLE_DICTIONARY));
        let metadata = ColumnChunkMetaData::builder(column.clone())
            .set_compression(compression)
            .set_encodings(encodings.collect())
            .set_num_values(rows as i64)
            .set_total_compressed_size(parts.len() as i64)
            .set_total_uncompressed_size(plain_size as i64)
            .set_dictionary_page_offset(dictionary_size.map(|_| 0))
            .set_data_page_offset(dictionary_size.unwrap_or(0))
            .build()?;
        Ok(Self { parts, metadata })
    }

    pub fn append_to(self, row_group: &mut SerializedRowGroupWriter<impl Write + Send>) -> Result<()> {
        let closed = ColumnCloseResult {
            bytes_written: self.parts.len(),
            rows_written: self.metadata.num_values() as u64,
            metadata: self.metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        row_group.append_column(&self.parts, closed)
    }
}

/// The library writes a header only together with its page, so all but the start of that is thrown away.
fn header(page: CompressedPage) -> Result<Bytes> {
    struct Start(Vec<u8>);
    impl Write for Start {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.extend(bytes.iter().take(HEADER_BYTES - self.0.len()));
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (mut sink, body) = (TrackedWrite::new(Start(Vec::new())), page.compressed_size());
    SerializedPageWriter::new(&mut sink).write_page(page)?;
    let length = sink.bytes_written() - body;
    let start = sink.into_inner()?.0;
    let too_long = || ParquetError::General("a page's header is too long".into());
    start.get(..length).map(Bytes::copy_from_slice).ok_or_else(too_long)
}

/// Bytes that read as if they were in one piece.
#[derive(Clone, Default)]
struct Parts(VecDeque<Bytes>);

impl Read for Parts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.0.pop_front_if(|part| part.is_empty()).is_some() {}
        self.0.front_mut().map_or(Ok(0), |part| part.reader().read(buffer))
    }
}

impl Length for Parts {
    fn len(&self) -> u64 {
        self.0.iter().map(|part| part.len() as u64).sum()
    }
}

impl ChunkReader for Parts {
    type T = Self;

    fn get_read(&self, start: u64) -> Result<Self> {
        let mut rest = self.clone();
        io::copy(&mut rest.by_ref().take(start), &mut io::sink())?;
        Ok(rest)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
