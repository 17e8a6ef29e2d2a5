//! Parquet, as Spark, DuckDB, pandas and Polars write it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Date32Array, Float64Array, RecordBatch};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Decimal128Type, Field, Float32Type, Int32Type, Int64Type, Schema, TimeUnit};
use arrow::error::ArrowError;
use chrono::{DateTime, FixedOffset, NaiveDate};
use chrono_tz::Tz;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type as PhysicalType;
use parquet::file::metadata::ColumnChunkMetaData;

use super::column::Column;
use super::date;
use super::guard::guarded;
use super::raw_batch::{Lines, RawBatch, Wanted};
use crate::error::{Error, Result};

#[derive(Debug)]
pub struct ParquetFile {
    path: PathBuf,
    /// Types as Parquet itself declares them, whatever the writer's own notes say.
    metadata: ArrowReaderMetadata,
    /// For each column, the zone of its timestamps if they are instants and not times on a wall clock.
    zones: Vec<Option<Arc<str>>>,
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

fn zone_of(data_type: &DataType) -> Option<Arc<str>> {
    match data_type {
        DataType::Timestamp(_, zone) => zone.clone(),
        DataType::Dictionary(_, values) => zone_of(values),
        _ => None,
    }
}

impl ParquetFile {
    pub fn open(path: &Path, time_zone: Option<Tz>) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::reading(path, &cause))?;
        let plain = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let metadata = ArrowReaderMetadata::load(&file, plain).map_err(|cause| damaged(path, cause))?;
        let noted = ArrowReaderMetadata::try_new(metadata.metadata().clone(), ArrowReaderOptions::new());
        let noted = noted.unwrap_or_else(|_| metadata.clone());
        let stored = metadata.parquet_schema().root_schema().get_fields().iter().zip(metadata.schema().fields());
        let zones = stored.zip(noted.schema().fields()).map(|((stored, declared), noted)| {
            let is_sparks = stored.is_primitive() && stored.get_physical_type() == PhysicalType::INT96;
            zone_of(noted.data_type()).or(zone_of(declared.data_type())).or(is_sparks.then(|| "UTC".into()))
        });
        Ok(Self { path: path.into(), zones: zones.collect(), metadata, time_zone })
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
            chunk
                .dictionary_page_offset()
                .is_some_and(|start| chunk.data_page_offset().saturating_sub(start) <= HEADER_BYTES)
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
            if let DataType::Timestamp(unit, _) = array.data_type() {
                return self.days(array, *unit, wanted.index, first_row);
            }
            to_column(array).map_err(|_| {
                let problem = format!("has the type {}, which is not text, a number or a date", array.data_type());
                Error::in_file(&self.path, format!("column `{header}` {problem}. Export it as one of those"))
            })
        };
        let columns = batch.columns().iter().zip(wanted).map(column).collect::<Result<_>>()?;
        Ok(RawBatch { rows: batch.num_rows(), columns, lines: Lines::From(first_row), set_aside: Vec::new() })
    }

    /// Timestamps as the day on which they fall, in their own zone.
    fn days(&self, array: &ArrayRef, unit: TimeUnit, column: usize, first_row: u64) -> Result<Column> {
        let per_second = 1000_i64.pow(unit as u32);
        let zone = self.zones[column].as_deref();
        let offset =
            zone.and_then(|zone| zone.parse::<FixedOffset>().ok()).filter(|offset| offset.local_minus_utc() != 0);
        let named = zone
            .filter(|zone| !zone.contains("UTC") && !zone.ends_with("GMT"))
            .and_then(|zone| zone.parse().ok())
            .or(self.time_zone);
        let day = |(row, ticks): (usize, Option<i64>)| {
            let Some(ticks) = ticks else { return Ok(None) };
            let Some(instant) = DateTime::from_timestamp(ticks.div_euclid(per_second), 0) else {
                return Ok(Some(i32::MAX));
            };
            let date: NaiveDate = match (zone, offset) {
                (None, _) => instant.date_naive(),
                (_, Some(offset)) => instant.with_timezone(&offset).date_naive(),
                _ => date::of_instant(instant, named).map_err(|problem| {
                    let header = self.metadata.schema().field(column).name();
                    Error::at_cell(&self.path, first_row + row as u64, header, instant, problem)
                })?,
            };
            Ok(Some(date.to_epoch_days()))
        };
        let ticks = cast(array, DataType::Int64).map_err(|cause| damaged(&self.path, cause))?;
        ticks
            .as_primitive::<Int64Type>()
            .iter()
            .enumerate()
            .map(day)
            .collect::<Result<Date32Array>>()
            .map(Column::Dates)
    }
}

fn cast(array: &dyn Array, to: DataType) -> Result<ArrayRef, ArrowError> {
    cast_with_options(array, &to, &CastOptions { safe: false, ..CastOptions::default() })
}

pub fn to_column(array: &ArrayRef) -> Result<Column, ArrowError> {
    use DataType::*;
    let via = |to| to_column(&cast(array, to)?);
    match array.data_type() {
        Utf8 => Ok(Column::Text(array.as_string().clone())),
        Float64 => Ok(Column::Numbers(array.as_primitive().clone())),
        Int64 => Ok(Column::Integers(array.as_primitive().clone())),
        Date32 => Ok(Column::Dates(array.as_primitive().clone())),
        Int32 => Ok(Column::Wholes(array.as_primitive().clone())),
        Dictionary(..) => {
            let coded = array.as_dictionary::<Int32Type>();
            Ok(Column::Coded(coded.keys().clone(), coded.values().as_string().clone()))
        }
        // 0.155 as a single float is 0.155, not the 0.1550000012 that widening would make of it.
        Float32 => Ok(Column::Numbers(array.as_primitive::<Float32Type>().unary(|number| match number.fract() {
            0.0 => number.into(),
            _ => number.to_string().parse().unwrap_or(f64::NAN),
        }))),
        Int8 | Int16 | UInt8 | UInt16 => via(Int32),
        UInt32 | Float16 | Null => via(Float64),
        // Long whole numbers are often ids, which must keep every digit.
        UInt64 | Decimal128(_, 0) | Decimal256(_, 0) => via(Int64).or_else(|_| via(Utf8)),
        Decimal128(_, scale) => Ok(Column::Numbers(decimals(array, *scale)).with_digits(long_wholes(array, *scale))),
        Decimal32(precision, scale) | Decimal64(precision, scale) | Decimal256(precision, scale) => {
            via(Decimal128(38.min(*precision), *scale))
        }
        Boolean | Binary => via(Utf8),
        // A UUID.
        FixedSizeBinary(16) => {
            let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
            let text = |id: &[u8]| [&id[..4], &id[4..6], &id[6..8], &id[8..10], &id[10..]].map(hex).join("-");
            Ok(Column::Text(array.as_fixed_size_binary().iter().map(|id| id.map(text)).collect()))
        }
        other => Err(ArrowError::CastError(other.to_string())),
    }
}

/// The nearest double to each decimal. Dividing gives it only while both numbers are exact.
fn decimals(array: &ArrayRef, scale: i8) -> Float64Array {
    let divisor: f64 = format!("1e{scale}").parse().unwrap_or(f64::NAN);
    array.as_primitive::<Decimal128Type>().unary(|digits| match digits.unsigned_abs() {
        ..0x20_0000_0000_0000 if (0..=22).contains(&scale) => digits as f64 / divisor,
        _ => format!("{digits}e{}", -i32::from(scale)).parse().unwrap_or(f64::NAN),
    })
}

/// The rows that hold a whole number too long for a double, as an id may be.
fn long_wholes(array: &ArrayRef, scale: i8) -> Vec<(usize, i128)> {
    let Some(unit) = u32::try_from(scale).ok().and_then(|scale| 10_i128.checked_pow(scale)) else { return Vec::new() };
    let shortest = unit.unsigned_abs().saturating_mul(crate::formula::LONG as u128);
    let long = |digits: i128| (digits.unsigned_abs() >= shortest && digits % unit == 0).then(|| digits / unit);
    let cells = array.as_primitive::<Decimal128Type>().iter().enumerate();
    cells.filter_map(|(row, digits)| Some((row, long(digits?)?))).collect()
}
