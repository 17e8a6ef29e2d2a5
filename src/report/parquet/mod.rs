//! Writes Parquet: row groups are encoded on any thread, and appended in order.

mod chunk;
mod keys;
mod pages;
mod streamed;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Schema};
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnPath, TypePtr};

use self::chunk::Chunk;
use self::streamed::StreamedFile;
use crate::error::{Error, Result};
use crate::limits;

pub struct RowGroup {
    schema: TypePtr,
    columns: Vec<Column>,
}

enum Column {
    ByLibrary(Box<ArrowColumnChunk>),
    ByPages(Box<Chunk>),
}

/// Whether a table's figures are worth compressing. Computed ones are not, unless most are zero or repeat.
#[derive(Clone, Copy, PartialEq)]
pub enum Compress {
    Labels,
    Everything,
}

fn properties(schema: &Schema) -> WriterProperties {
    let mut builder = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_write_batch_size(1 << 13);
    for field in schema.fields().iter().filter(|field| !matches!(field.data_type(), DataType::Dictionary(..))) {
        builder = builder.set_column_dictionary_enabled(ColumnPath::new(vec![field.name().clone()]), false);
    }
    builder.build()
}

pub fn encode(rows: &RecordBatch, compress: Compress) -> Result<RowGroup> {
    let encode = || -> Result<RowGroup, ParquetError> {
        let described = ArrowSchemaConverter::new().convert(rows.schema_ref())?;
        let schema = described.root_schema_ptr();
        let writer = SerializedFileWriter::new(io::sink(), schema.clone(), Arc::new(properties(rows.schema_ref())))?;
        let writers = ArrowRowGroupWriterFactory::try_new(&writer, rows.schema())?.create_column_writers(0)?;
        let (mut columns, is_by_year) = (Vec::new(), rows.column_by_name("policy_year").is_some());
        for (index, (field, mut writer)) in rows.schema_ref().fields().iter().zip(writers).enumerate() {
            let (array, is_distinct) = (rows.column(index), compress == Compress::Labels);
            let by_pages = is_distinct.then(|| pages::chunk(&described.column(index), array, is_by_year)).flatten();
            columns.push(match by_pages.transpose()? {
                Some(chunk) => Column::ByPages(chunk.into()),
                None => {
                    compute_leaves(field, array)?.iter().try_for_each(|leaf| writer.write(leaf))?;
                    Column::ByLibrary(writer.close()?.into())
                }
            });
        }
        Ok(RowGroup { schema, columns })
    };
    encode().map_err(|cause| Error::system(format!("cannot encode a table: {cause}")))
}

/// The file is made with the first row group, which gives its schema.
pub struct ParquetWriter {
    path: PathBuf,
    writer: Option<SerializedFileWriter<StreamedFile>>,
}

impl ParquetWriter {
    pub fn new(path: PathBuf) -> Self {
        Self { path, writer: None }
    }

    pub fn append(&mut self, group: RowGroup) -> Result<()> {
        let append = || -> Result<(), ParquetError> {
            let writer = match &mut self.writer {
                Some(writer) => writer,
                none => {
                    let file = StreamedFile::create(&self.path)?;
                    none.insert(SerializedFileWriter::new(file, group.schema, Arc::default())?)
                }
            };
            let mut row_group = writer.next_row_group()?;
            group.columns.into_iter().try_for_each(|column| match column {
                Column::ByLibrary(chunk) => chunk.append_to_row_group(&mut row_group),
                Column::ByPages(chunk) => chunk.append_to(&mut row_group),
            })?;
            row_group.close().map(drop)
        };
        append().map_err(|cause| failed(&self.path, &cause))
    }

    pub fn finish(self) -> Result<()> {
        let finish = |writer: SerializedFileWriter<StreamedFile>| Ok(writer.into_inner()?.finish()?);
        self.writer.map_or(Ok(()), finish).map_err(|cause| failed(&self.path, &cause))
    }
}

fn failed(path: &Path, cause: &ParquetError) -> Error {
    Error::writing(path, cause.to_string().trim_start_matches("External: "))
}

/// Writes a table that is already whole.
pub fn write(path: PathBuf, rows: &RecordBatch) -> Result<()> {
    let (mut writer, size) = (ParquetWriter::new(path), 8 * limits::BATCH_ROWS);
    for start in (0..rows.num_rows().max(1)).step_by(size) {
        writer.append(encode(&rows.slice(start, size.min(rows.num_rows() - start)), Compress::Everything)?)?;
    }
    writer.finish()
}
