//! An array of any type as a column of cells.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, Decimal128Type, Decimal256Type, Float32Type, Int8Type, Int16Type, Int32Type, UInt8Type,
    UInt16Type, UInt32Type,
};
use arrow_array::{Array, ArrayRef, Float64Array, PrimitiveArray};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::ArrowError;
use arrow_schema::DataType;

use super::notes::Note;
use crate::input::column::Column;

pub fn cast(array: &dyn Array, to: DataType) -> Result<ArrayRef, ArrowError> {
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
        Int8 => Ok(Column::Wholes(widened::<Int8Type, _>(array))),
        Int16 => Ok(Column::Wholes(widened::<Int16Type, _>(array))),
        UInt8 => Ok(Column::Wholes(widened::<UInt8Type, _>(array))),
        UInt16 => Ok(Column::Wholes(widened::<UInt16Type, _>(array))),
        UInt32 => Ok(Column::Numbers(widened::<UInt32Type, _>(array))),
        Float16 | Null => via(Float64),
        // Long whole numbers are often ids, which must keep every digit.
        Decimal128(_, 0) => {
            array.as_primitive::<Decimal128Type>().try_unary(i64::try_from).map(Column::Integers).or_else(|_| via(Utf8))
        }
        UInt64 | Decimal256(_, 0) => via(Int64).or_else(|_| via(Utf8)),
        Decimal128(_, scale) => Ok(Column::Numbers(decimals(array, *scale)).with_digits(long_wholes(array, *scale))),
        Decimal32(precision, scale) | Decimal64(precision, scale) => via(Decimal128(*precision, *scale)),
        Decimal256(_, scale) => Ok(wide_decimals(array, *scale)),
        Boolean | Binary => via(Utf8),

        other => Err(ArrowError::CastError(other.to_string())),
    }
}

/// Ages and terms often have these types, and the library's casts are built without optimisation.
fn widened<Narrow: ArrowPrimitiveType, Wide: ArrowPrimitiveType<Native: From<Narrow::Native>>>(
    array: &ArrayRef,
) -> PrimitiveArray<Wide> {
    array.as_primitive::<Narrow>().unary(Into::into)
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

fn wide_decimals(array: &ArrayRef, scale: i8) -> Column {
    let array = array.as_primitive::<Decimal256Type>();
    let numbers: Float64Array =
        array.unary(|digits| format!("{digits}e{}", -i32::from(scale)).parse().unwrap_or(f64::NAN));
    let zeros = "0".repeat(scale.max(0) as usize);
    let long = |row: usize| Some((row, array.value(row).to_string().strip_suffix(&zeros)?.parse().ok()?));
    let is_long = |&row: &usize| array.is_valid(row) && numbers.value(row).abs() >= crate::formula::LONG;
    let long = (0..array.len()).filter(is_long).filter_map(long).collect();
    Column::Numbers(numbers).with_digits(long)
}

/// Sixteen bytes are what the writer's note says, or else a UUID or text. `None` if they seem to be a number without a note.
pub fn sixteen_bytes(array: &ArrayRef, note: &Note) -> Option<Column> {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let uuid = |id: &[u8]| [&id[..4], &id[4..6], &id[6..8], &id[8..10], &id[10..]].map(hex).join("-");
    let text = |bytes: &[u8]| {
        let unpadded = str::from_utf8(bytes).ok().map(|text| text.trim_end_matches('\0'));
        let words = unpadded.filter(|text| text.len() > 3 && !text.contains(char::is_control));
        match note {
            Note::WideInteger { is_signed: true } => Some(i128::from_le_bytes(bytes.try_into().ok()?).to_string()),
            Note::WideInteger { is_signed: false } => Some(u128::from_le_bytes(bytes.try_into().ok()?).to_string()),
            Note::Uuid => Some(uuid(bytes)),
            _ if let Some(words) = words.filter(|words| words.is_ascii()) => Some(words.into()),
            _ if bytes.starts_with(&[0; 8]) || bytes.ends_with(&[0; 8]) => None,
            _ => Some(uuid(bytes)),
        }
    };
    let cells =
        array.as_fixed_size_binary().iter().map(|bytes| bytes.map_or(Some(None), |bytes| text(bytes).map(Some)));
    cells.collect::<Option<_>>().map(Column::Text)
}
