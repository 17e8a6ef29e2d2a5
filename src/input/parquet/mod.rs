//! Parquet, as Spark, DuckDB, pandas and Polars write it.

mod cells;
mod notes;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Date32Array, RecordBatch};

use arrow_array::types::Int64Type;
use arrow_schema::{DataType, Field, Schema, TimeUnit};

use chrono::{DateTime, FixedOffset, NaiveDate};
use chrono_tz::Tz;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type as PhysicalType;
use parquet::file::metadata::ColumnChunkMetaData;

pub use self::cells::to_column;
use self::cells::{cast, sixteen_bytes};
use self::notes::Note;
use crate::error::{Error, Result, quoted};
use crate::input::column::Column;
use crate::input::date;
use crate::input::guard::guarded;
use crate::input::raw_batch::{Lines, RawBatch, Wanted};

#[derive(Debug)]
pub struct ParquetFile {
    path: PathBuf,
    /// Types as Parquet itself declares them, whatever the writer's own notes say.
    metadata: ArrowReaderMetadata,
    notes: Vec<Note>,
    time_zone: Option<Tz>,
}

/// Rows for one batch: decoded already, or left for a worker to decode.
pub enum Slice {
    Decoded(RecordBatch),
    Undecoded(ParquetRecordBatchReader),
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(path, format!("cannot be read as Parquet: {cause}. Export the file again"))
}

impl ParquetFile {
    pub fn open(path: &Path, time_zone: Option<Tz>) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::reading(path, &cause))?;
        let plain = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = ArrowReaderMetadata::load(&file, plain).map_err(|cause| damaged(path, cause))?;
        Ok(Self { path: path.into(), notes: notes::of_columns(&metadata), metadata, time_zone })
    }

    pub fn holds_durations(&self, column: usize) -> bool {
        self.notes.get(column) == Some(&Note::Duration)
    }

    pub fn headers(&self) -> Vec<String> {
        self.metadata.schema().fields().iter().map(|field| field.name().clone()).collect()
    }

    pub fn holds_single_floats(&self, column: usize) -> bool {
        self.metadata.schema().fields().get(column).is_some_and(|field| *field.data_type() == DataType::Float32)
    }

    pub fn rows(&self) -> u64 {
        self.metadata.metadata().file_metadata().num_rows().max(0) as u64
    }

    /// The file as slices of at most `rows` rows, each with the number of its first row. `wanted` is in file order.
    pub fn slices(
        &self,
        wanted: &[Wanted],
        rows: usize,
    ) -> Result<impl Iterator<Item = Result<(Slice, u64)>> + Send + use<>> {
        let path = self.path.clone();
        let typed = ArrowReaderOptions::new().with_schema(Arc::new(self.schema_to_read(wanted)));
        let metadata = ArrowReaderMetadata::try_new(self.metadata.metadata().clone(), typed)
            .map_err(|cause| damaged(&path, cause))?;
        let mask = ProjectionMask::roots(metadata.parquet_schema(), wanted.iter().map(|column| column.index));
        let sizes: Vec<usize> =
            metadata.metadata().row_groups().iter().map(|group| group.num_rows().max(0) as usize).collect();
        let mut groups = sizes.into_iter().enumerate().filter(|&(_, size)| size > 0).peekable();
        let mut next_row = 1;
        let mut large_group: Option<ParquetRecordBatchReader> = None;

        let mut next = move || loop {
            let first_row = next_row;
            // A row group too large for one batch can only be decoded from its start, so that is done here.
            if let Some(reader) = &mut large_group
                && let Some(batch) =
                    guarded(&path, || reader.next().transpose().map_err(|cause| damaged(&path, cause)))?
            {
                next_row += batch.num_rows() as u64;
                return Ok(Some((Slice::Decoded(batch), first_row)));
            }
            large_group = None;
            let Some((first, mut size)) = groups.next() else { return Ok(None) };
            let mut indexes = vec![first];
            while let Some((index, more)) = groups.next_if(|&(_, more)| size + more <= rows) {
                indexes.push(index);
                size += more;
            }
            // Each reader has its own handle: clones of one would share a position.
            let file = File::open(&path).map_err(|cause| Error::reading(&path, &cause))?;
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata.clone());
            let builder = builder.with_projection(mask.clone()).with_row_groups(indexes);
            let builder = builder.with_batch_size(size.div_ceil(size.div_ceil(rows)));
            let reader = guarded(&path, || builder.build().map_err(|cause| damaged(&path, cause)))?;
            if size <= rows {
                next_row += size as u64;
                return Ok(Some((Slice::Undecoded(reader), first_row)));
            }
            large_group = Some(reader);
        };
        Ok(std::iter::from_fn(move || next().transpose()))
    }

    /// Text that repeats stays dictionary coded, and Spark's timestamps are read in a unit that holds any year.
    fn schema_to_read(&self, wanted: &[Wanted]) -> Schema {
        let stored = self.metadata.parquet_schema().root_schema().get_fields();
        let field = |(index, field): (usize, &Arc<Field>)| {
            let repeats =
                wanted.iter().any(|column| column.index == index && column.repeats) && !self.seems_empty(index);
            let data_type = match field.data_type() {
                DataType::Utf8 if repeats => DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into()),
                DataType::Timestamp(..) if stored[index].get_physical_type() == PhysicalType::INT96 => {
                    DataType::Timestamp(TimeUnit::Microsecond, None)
                }
                other => other.clone(),
            };
            field.as_ref().clone().with_data_type(data_type)
        };
        Schema::new(self.metadata.schema().fields().iter().enumerate().map(field).collect::<Vec<_>>())
    }

    /// The library is slow to read a column whose dictionary is empty as one that is coded. A wrong guess costs only time.
    fn seems_empty(&self, column: usize) -> bool {
        const HEADER_BYTES: i64 = 16;
        let has_no_word = |chunk: &ColumnChunkMetaData| {
            let dictionary = chunk.dictionary_page_offset();
            dictionary.is_some_and(|start| chunk.data_page_offset().saturating_sub(start) <= HEADER_BYTES)
        };
        self.metadata.metadata().row_groups().iter().all(|group| group.columns().get(column).is_some_and(has_no_word))
    }

    pub fn batch(&self, slice: Slice, first_row: u64, wanted: &[Wanted]) -> Result<RawBatch> {
        let batch = match slice {
            Slice::Decoded(batch) => batch,
            Slice::Undecoded(mut reader) => guarded(&self.path, || {
                let batch = reader.next().ok_or_else(|| damaged(&self.path, "a row group has lost its rows"))?;
                batch.map_err(|cause| damaged(&self.path, cause))
            })?,
        };
        let column = |(array, wanted): (&ArrayRef, &Wanted)| {
            let header = self.metadata.schema().field(wanted.index).name();
            let refuse = |what: &str| {
                let problem = format!(
                    "column `{header}` {what}, which is not text, a number or a date. Export it as one of those"
                );
                Error::in_file(&self.path, problem)
            };
            match (array.data_type(), &self.notes[wanted.index]) {
                (DataType::Timestamp(unit, _), _) => self.days(array, *unit, wanted.index, first_row),
                (_, Note::Period) => Err(refuse("has the type of a pandas period")),
                (DataType::FixedSizeBinary(16), note) => {
                    sixteen_bytes(array, note).ok_or_else(|| refuse("has the type of 16 plain bytes"))
                }
                (other, _) => to_column(array).map_err(|_| refuse(&format!("has the type {other}"))),
            }
        };
        let columns = batch.columns().iter().zip(wanted).map(column).collect::<Result<_>>()?;
        Ok(RawBatch { rows: batch.num_rows(), columns, lines: Lines::From(first_row), set_aside: Vec::new() })
    }

    /// Timestamps as the day on which they fall, in their own zone.
    fn days(&self, array: &ArrayRef, unit: TimeUnit, column: usize, first_row: u64) -> Result<Column> {
        let per_second = 1000_i64.pow(unit as u32);
        let zone = if let Note::Zone(zone) = &self.notes[column] { Some(&**zone) } else { None };
        let offset = zone.and_then(|zone| zone.trim_start_matches("UTC").parse::<FixedOffset>().ok());
        let is_utc = offset.is_some_and(|offset| offset.local_minus_utc() == 0)
            || zone.is_some_and(|zone| zone.ends_with("UTC") || zone.ends_with("GMT") || zone == "Z");
        let offset = offset.filter(|_| !is_utc);
        let named = zone.filter(|_| !is_utc).and_then(|zone| zone.parse().ok()).or(self.time_zone);
        let header = self.metadata.schema().field(column).name();
        if let Some(zone) = zone.filter(|_| !is_utc && offset.is_none() && named.is_none()) {
            let zone = quoted(zone);
            let problem = format!(
                "column `{header}` is in the time zone {zone}, which is not known. Name it with `time_zone`, such as `Asia/Jakarta`"
            );
            return Err(Error::in_file(&self.path, problem));
        }
        let day = |(row, ticks): (usize, Option<i64>)| {
            let Some(ticks) = ticks else { return Ok(None) };
            let Some(instant) = DateTime::from_timestamp(ticks.div_euclid(per_second), 0) else {
                return Ok(Some(i32::MAX));
            };
            let date: NaiveDate = match (zone, offset) {
                (None, _) => instant.date_naive(),
                (_, Some(offset)) => instant.with_timezone(&offset).date_naive(),
                _ => date::of_instant(instant, named)
                    .map_err(|problem| Error::at_cell(&self.path, first_row + row as u64, header, instant, problem))?,
            };
            Ok(Some(date.to_epoch_days()))
        };
        let ticks = cast(array, DataType::Int64).map_err(|cause| damaged(&self.path, cause))?;
        let days: Result<Date32Array> = ticks.as_primitive::<Int64Type>().iter().enumerate().map(day).collect();
        days.map(Column::Dates)
    }
}
