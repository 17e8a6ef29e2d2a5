//! Column chunks for the kinds of column that are nearly in Parquet's form already.
//!
//! The library's writer copies each figure three times and looks each label up again in a dictionary of its own.
//! Here it only writes the pages' headers. `docs/architecture.md` gives the time that this saves.

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Int32Type};
use arrow_array::{Array, StringArray};
use arrow_schema::DataType;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::Page;
use parquet::errors::Result;
use parquet::schema::types::ColumnDescPtr;

use super::chunk::Chunk;
use super::keys;
use crate::number::{Lanes, wide};

const PAGE_VALUES: usize = 1 << 17;
/// Few enough that a page of text is still in the cache when it is compressed.
const PAGE_TEXTS: usize = 1 << 13;
/// A longer dictionary is worth compressing.
const FEW_LABELS: usize = 256;

/// A chunk for a column of figures, labels, ids or one date, with no empty cell. `None` for any other.
///
/// `is_by_year` says that the table has a row for each year of each policy. Its labels then come in runs, and its whole
/// numbers are years.
pub fn chunk(column: &ColumnDescPtr, array: &dyn Array, is_by_year: bool) -> Option<Result<Chunk>> {
    if array.null_count() > 0 || array.is_empty() || cfg!(target_endian = "big") {
        return None;
    }
    let (rows, is_optional) = (array.len(), column.max_def_level() > 0);
    Some(match array.data_type() {
        DataType::Dictionary(..) => {
            let coded = array.as_dictionary_opt::<Int32Type>()?;
            let compression =
                if coded.values().len() > FEW_LABELS { Compression::SNAPPY } else { Compression::UNCOMPRESSED };
            let pages = label_pages(coded.keys().values(), coded.values().as_string(), is_by_year, is_optional);
            Chunk::new(column, compression, rows, pages)
        }
        DataType::Int32 if is_by_year => {
            let pages = year_pages(array.as_primitive::<Int32Type>().values(), is_optional)?;
            Chunk::new(column, Compression::SNAPPY, rows, pages)
        }
        _ if is_optional => return None,
        DataType::Float64 | DataType::Int32 => Chunk::new(column, Compression::UNCOMPRESSED, rows, plain_pages(array)),
        DataType::Utf8 => Chunk::new(column, Compression::SNAPPY, rows, text_pages(array.as_string())),
        DataType::Date32 => {
            let days = array.as_primitive::<Date32Type>().values();
            let day = Some(days[0]).filter(|&first| days.iter().fold(true, |all, &day| all & (day == first)))?;
            Chunk::new(column, Compression::UNCOMPRESSED, rows, constant_pages(day, rows))
        }
        _ => return None,
    })
}

fn data_page(buf: Bytes, values: usize, encoding: Encoding) -> Page {
    let (def_level_encoding, rep_level_encoding) = (Encoding::RLE, Encoding::RLE);
    Page::DataPage {
        buf,
        num_values: values as u32,
        encoding,
        def_level_encoding,
        rep_level_encoding,
        statistics: None,
    }
}

/// Plain encoding is the values' own bytes.
fn plain_pages(array: &dyn Array) -> Vec<Page> {
    let (data, width) = (array.to_data(), array.data_type().primitive_width().unwrap_or(0));
    let page = |first: usize| {
        let values = PAGE_VALUES.min(array.len() - first);
        let bytes = data.buffers()[0].slice_with_length((data.offset() + first) * width, values * width);
        data_page(bytes.into(), values, Encoding::PLAIN)
    };
    (0..array.len()).step_by(PAGE_VALUES).map(page).collect()
}

/// Each text after its length.
fn plain_texts(texts: &StringArray) -> Bytes {
    const SHORT: usize = 16;
    let (source, ends) = (texts.value_data(), texts.value_offsets());
    let size = 4 * texts.len() + (ends[texts.len()] - ends[0]) as usize;
    let (mut bytes, mut next) = (vec![0; size + SHORT], 0);
    for (&start, &end) in ends.iter().zip(&ends[1..]) {
        let (text, length, room) = (&source[start as usize..], (end - start) as usize, &mut bytes[next..]);
        room[..4].copy_from_slice(&(length as u32).to_le_bytes());
        // A copy of a fixed size needs no call, and the next text overwrites the excess.
        match text.first_chunk::<SHORT>().filter(|_| length <= SHORT) {
            Some(padded) => room[4..4 + SHORT].copy_from_slice(padded),
            None => room[4..4 + length].copy_from_slice(&text[..length]),
        }
        next += 4 + length;
    }
    bytes.truncate(size);
    bytes.into()
}

fn text_pages(texts: &StringArray) -> impl Iterator<Item = Page> {
    (0..texts.len()).step_by(PAGE_TEXTS).map(|first| {
        let values = PAGE_TEXTS.min(texts.len() - first);
        data_page(plain_texts(&texts.slice(first, values)), values, Encoding::PLAIN)
    })
}

fn dictionary_page(buf: Bytes, values: usize) -> Page {
    Page::DictionaryPage { buf, num_values: values as u32, encoding: Encoding::PLAIN, is_sorted: false }
}

fn constant_pages(value: i32, rows: usize) -> [Page; 2] {
    let keys = data_page(keys::constant(rows).into(), rows, Encoding::RLE_DICTIONARY);
    [dictionary_page(value.to_le_bytes().to_vec().into(), 1), keys]
}

/// The pages of a dictionary's keys. `encode` makes the body of each.
fn key_pages(keys: &[i32], encode: impl Fn(&[i32]) -> Vec<u8>) -> impl Iterator<Item = Page> {
    keys.chunks(PAGE_VALUES).map(move |keys| data_page(encode(keys).into(), keys.len(), Encoding::RLE_DICTIONARY))
}

fn label_pages(keys: &[i32], names: &StringArray, repeats: bool, is_optional: bool) -> impl Iterator<Item = Page> {
    let bits = names.len().max(2).next_power_of_two().ilog2() as usize;
    let encode = if repeats { keys::in_runs } else { keys::packed };
    let dictionary = dictionary_page(plain_texts(names), names.len());
    [dictionary].into_iter().chain(key_pages(keys, move |keys| encode(keys, bits, is_optional)))
}

/// The dictionary is every number from the least to the greatest. `None` if a byte cannot tell those apart.
fn year_pages(years: &[i32], is_optional: bool) -> Option<impl Iterator<Item = Page>> {
    let span = |(least, greatest): (i32, i32), &year: &i32| (least.min(year), greatest.max(year));
    let (least, greatest) = wide!(Lanes, years.iter().fold((i32::MAX, i32::MIN), span));
    let count = usize::from(u8::try_from(greatest.abs_diff(least)).ok()?) + 1;
    let dictionary = dictionary_page((least..=greatest).flat_map(i32::to_le_bytes).collect(), count);
    let encode = move |years: &[i32]| keys::in_bytes(years.iter().map(|year| (year - least) as u8), is_optional);
    Some([dictionary].into_iter().chain(key_pages(years, encode)))
}

#[cfg(test)]
mod tests {
    use arrow_array::cast::AsArray;
    use arrow_array::types::{Date32Type, Float64Type};
    use arrow_array::{Int32Array, RecordBatch, StringArray};
    use chrono::NaiveDate;
    use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

    use super::PAGE_VALUES;
    use crate::input::portfolio::field::Kind;
    use crate::report::parquet::{Compress, ParquetWriter, encode};
    use crate::valuation::table_builder::TableBuilder;

    fn read_back(table: &RecordBatch) -> RecordBatch {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = ParquetWriter::new(file.path().into());
        writer.append(encode(table, Compress::Labels).unwrap()).unwrap();
        writer.finish().unwrap();
        ParquetRecordBatchReader::try_new(file.reopen().unwrap(), table.num_rows()).unwrap().next().unwrap().unwrap()
    }

    #[test]
    fn the_library_reads_back_every_width_of_key_and_more_than_one_page() {
        let sizes = [1, 2, 3, 8, 9, 17, 64, 65, 256, 257, 5000, 70_000].map(|labels| (labels, labels + 70));
        for (labels, rows) in sizes.into_iter().chain([(5, PAGE_VALUES + 3)]) {
            let names: Vec<String> = (0..labels).map(|label| format!("é{label}")).collect();
            let (codes, figures) =
                ((0..rows).map(|row| (row * 7 % labels) as u32), (0..rows).map(|row| row as f64 / 3.0));
            let mut table = TableBuilder::default();
            table.coded("required", codes.clone().map(|code| code as i32).collect(), &names);
            table.labels("optional", Kind::Text, codes.clone(), &names).doubles("figure", figures.clone().collect());
            let ids: Vec<String> = (0..rows).map(|row| format!("{}{row}", "é".repeat(row % 11))).collect();
            table
                .required("id", StringArray::from(ids.clone()))
                .valuation_date(NaiveDate::from_epoch_days(20_787), rows);
            let read = read_back(&table.finish().slice(1, rows - 1));
            for column in &read.columns()[..2] {
                assert!(
                    column
                        .as_string::<i32>()
                        .iter()
                        .eq(codes.clone().skip(1).map(|code| Some(names[code as usize].as_str())))
                );
            }
            assert!(read.column(2).as_primitive::<Float64Type>().values().iter().copied().eq(figures.skip(1)));
            assert!(read.column(3).as_string::<i32>().iter().flatten().eq(&ids[1..]));
            assert_eq!(read.column(4).as_primitive::<Date32Type>().values()[..], vec![20_787; rows - 1]);
        }
    }

    #[test]
    fn the_library_reads_back_a_table_by_year() {
        // The last two sets of years are too far apart for a byte.
        for (policies, longest) in [(1, 1), (3, 9), (300, 256), (70_000, 5), (300, 257), (2, 1000)] {
            let ids: Vec<String> = (0..policies).map(|policy| format!("P{policy}")).collect();
            let rows = (0..policies).flat_map(|policy| (0..longest - policy % longest).map(move |year| (policy, year)));
            let (owners, years): (Vec<i32>, Vec<i32>) = rows.unzip();
            let mut table = TableBuilder::default();
            table.coded("policy_id", owners.clone(), &ids).required("policy_year", Int32Array::from(years.clone()));
            table.optional("valuation_year", Int32Array::from_iter_values(years.iter().map(|year| 1990 + year)));
            let table = table.finish();

            let read = read_back(&table);
            let expected = owners.iter().map(|&owner| Some(ids[owner as usize].as_str()));
            assert!(read.column(0).as_string::<i32>().iter().eq(expected));
            assert_eq!(read.columns()[1..], table.columns()[1..]);
        }
    }
}
