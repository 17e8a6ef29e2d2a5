//! What a Parquet file's writer noted about each column, beyond the type that Parquet itself declares.
//!
//! The library drops a note that it cannot apply, and with one such note all the others. So they are read here, one by one.

use std::sync::Arc;

use arrow_schema::DataType;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::basic::{LogicalType, Type as PhysicalType};

#[derive(Clone, Debug, PartialEq)]
pub enum Note {
    Nothing,
    /// Timestamps that are instants, and not times on a wall clock.
    Zone(Arc<str>),
    Uuid,
    /// Polars' integers of 128 bits.
    WideInteger {
        is_signed: bool,
    },
    /// A length of time, counted in a unit that the number does not show.
    Duration,
    /// The count of a pandas period since 1970, which looks like a spreadsheet's date.
    Period,
}

pub fn of_columns(metadata: &ArrowReaderMetadata) -> Vec<Note> {
    let stored = metadata.parquet_schema().root_schema().get_fields();
    let noted = writers_notes(metadata).filter(|notes| notes.len() == stored.len()).unwrap_or_default();
    let note = |(index, stored): (usize, &Arc<parquet::schema::types::Type>)| match (
        noted.get(index),
        metadata.schema().field(index).data_type(),
    ) {
        (Some(note), _) if *note != Note::Nothing => note.clone(),
        (_, DataType::Timestamp(_, Some(zone))) => Note::Zone(zone.clone()),
        _ if stored.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) => Note::Uuid,
        // Spark's timestamps.
        _ if stored.is_primitive() && stored.get_physical_type() == PhysicalType::INT96 => Note::Zone("UTC".into()),
        _ => Note::Nothing,
    };
    stored.iter().enumerate().map(note).collect()
}

fn writers_notes(metadata: &ArrowReaderMetadata) -> Option<Vec<Note>> {
    let pairs = metadata.metadata().file_metadata().key_value_metadata()?;
    let bytes =
        BASE64_STANDARD.decode(pairs.iter().find(|pair| pair.key == ARROW_SCHEMA_META_KEY)?.value.as_ref()?).ok()?;
    // Newer writers put a marker and a length first.
    let message = if bytes.starts_with(&[0xFF; 4]) { bytes.get(8..)? } else { &bytes };
    let note = |field: arrow_ipc::Field| {
        let extension =
            field.custom_metadata().into_iter().flatten().find(|pair| pair.key() == Some("ARROW:extension:name"));
        match extension.and_then(|pair| pair.value()) {
            Some("pandas.period") => Note::Period,
            Some("arrow.uuid") => Note::Uuid,
            _ if let Some(zone) =
                field.type_as_timestamp().and_then(|time| time.timezone()).filter(|zone| !zone.is_empty()) =>
            {
                Note::Zone(zone.into())
            }
            _ if let Some(integer) = field.type_as_int().filter(|integer| integer.bitWidth() == 128) => {
                Note::WideInteger { is_signed: integer.is_signed() }
            }
            _ if field.type_as_duration().is_some() => Note::Duration,
            _ => Note::Nothing,
        }
    };
    Some(arrow_ipc::root_as_message(message).ok()?.header_as_schema()?.fields()?.iter().map(note).collect())
}
