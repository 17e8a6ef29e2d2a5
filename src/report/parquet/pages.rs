//! Column chunks for the two kinds of column that are already in Parquet's form.
//!
//! The library's writer copies each figure three times and looks each label up again in a dictionary of its own,
//! which was a tenth of a run's time. Here it only frames the pages.

use arrow::array::{Array, AsArray, Int32Array, StringArray};
use arrow::datatypes::{DataType, Int32Type};
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

const PAGE_VALUES: usize = 1 << 17;
/// A larger dictionary belongs to a column of ids, which the library's runs and compression serve better.
const MOST_LABELS: usize = 256;

/// An uncompressed chunk for a column of figures or of few labels, with no empty cell. `None` for any other.
pub fn chunk(column: &ColumnDescPtr, array: &dyn Array) -> Option<Result<(Bytes, ColumnCloseResult)>> {
    if array.null_count() > 0 || array.is_empty() || cfg!(target_endian = "big") {
        return None;
    }
    let is_optional = column.max_def_level() > 0;
    let pages = match array.data_type() {
        DataType::Float64 | DataType::Int32 if !is_optional => plain_pages(array),
        DataType::Dictionary(..) => {
            let coded = array.as_dictionary_opt::<Int32Type>().filter(|coded| coded.values().len() <= MOST_LABELS)?;
            dictionary_pages(coded.keys(), coded.values().as_string(), is_optional)
        }
        _ => return None,
    };
    Some(frame(column, pages, array.len()))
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
        data_page(
            data.buffers()[0].slice_with_length((data.offset() + first) * width, values * width).into(),
            values,
            Encoding::PLAIN,
        )
    };
    (0..array.len()).step_by(PAGE_VALUES).map(page).collect()
}

fn dictionary_pages(keys: &Int32Array, names: &StringArray, is_optional: bool) -> Vec<Page> {
    let entries =
        names.iter().flatten().flat_map(|name| (name.len() as u32).to_le_bytes().into_iter().chain(name.bytes()));
    let dictionary = Page::DictionaryPage {
        buf: entries.collect(),
        num_values: names.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    let bits = names.len().max(2).next_power_of_two().ilog2() as usize;
    let page = |keys: &[i32]| {
        let mut bytes = Vec::with_capacity(keys.len() + 32);
        if is_optional {
            // The definition levels: their length, then one run that says that every cell is filled.
            let run = [run_header(keys.len() << 1), vec![1]].concat();
            bytes.extend((run.len() as u32).to_le_bytes().into_iter().chain(run));
        }
        // The keys: their width, then one bit-packed run of groups of eight.
        bytes.push(bits as u8);
        bytes.extend(run_header(keys.len().div_ceil(8) << 1 | 1));
        for eight in keys.chunks(8) {
            let (packed, end) =
                (eight.iter().rev().fold(0, |packed, &key| packed << bits | key as u64), bytes.len() + bits);
            bytes.extend(packed.to_le_bytes());
            bytes.truncate(end);
        }
        data_page(bytes.into(), keys.len(), Encoding::RLE_DICTIONARY)
    };
    [dictionary].into_iter().chain(keys.values().chunks(PAGE_VALUES).map(page)).collect()
}

/// Seven bits to a byte, lowest first.
fn run_header(mut number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

fn frame(column: &ColumnDescPtr, pages: Vec<Page>, rows: usize) -> Result<(Bytes, ColumnCloseResult)> {
    let mut sink = TrackedWrite::new(Vec::with_capacity(pages.iter().map(|page| page.buffer().len() + 64).sum()));
    let (mut writer, has_dictionary) = (SerializedPageWriter::new(&mut sink), pages[0].is_dictionary_page());
    let write = |page: Page| {
        let size = page.buffer().len();
        Ok(writer.write_page(CompressedPage::new(page, size))?.offset as i64)
    };
    let offsets = pages.into_iter().map(write).collect::<Result<Vec<i64>>>()?;
    let bytes = Bytes::from(sink.into_inner()?);
    let metadata = ColumnChunkMetaData::builder(column.clone())
        .set_encodings(
            [Encoding::PLAIN, Encoding::RLE]
                .into_iter()
                .chain(has_dictionary.then_some(Encoding::RLE_DICTIONARY))
                .collect(),
        )
        .set_num_values(rows as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(bytes.len() as i64)
        .set_dictionary_page_offset(has_dictionary.then_some(0))
        .set_data_page_offset(offsets[usize::from(has_dictionary)])
        .build()?;
    let (bytes_written, rows_written) = (bytes.len() as u64, rows as u64);
    Ok((
        bytes,
        ColumnCloseResult {
            bytes_written,
            rows_written,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        },
    ))
}

#[cfg(test)]
mod tests {
    use arrow::array::AsArray;
    use arrow::datatypes::Float64Type;
    use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

    use super::PAGE_VALUES;
    use crate::input::portfolio::field::Kind;
    use crate::report::parquet::{Figures, ParquetWriter, encode};
    use crate::valuation::columns::Columns;

    #[test]
    fn the_library_reads_back_every_width_of_key_and_more_than_one_page() {
        let sizes = [1, 2, 3, 8, 9, 17, 64, 65, 256, 257].map(|labels| (labels, labels + 70));
        for (labels, rows) in sizes.into_iter().chain([(5, PAGE_VALUES + 3)]) {
            let names: Vec<String> = (0..labels).map(|label| format!("é{label}")).collect();
            let (codes, figures) =
                ((0..rows).map(|row| (row * 7 % labels) as u32), (0..rows).map(|row| row as f64 / 3.0));
            let mut table = Columns::default();
            table.coded("required", codes.clone().map(|code| code as i32).collect(), &names);
            table.labels("optional", Kind::Text, codes.clone(), &names).doubles("figure", figures.clone().collect());
            let file = tempfile::NamedTempFile::new().unwrap();
            let mut writer = ParquetWriter::new(file.path().into());
            writer.append(encode(&table.finish().slice(1, rows - 1), Figures::Distinct).unwrap()).unwrap();
            writer.finish().unwrap();

            let read =
                ParquetRecordBatchReader::try_new(file.reopen().unwrap(), rows).unwrap().next().unwrap().unwrap();
            for column in &read.columns()[..2] {
                assert!(
                    column
                        .as_string::<i32>()
                        .iter()
                        .eq(codes.clone().skip(1).map(|code| Some(names[code as usize].as_str())))
                );
            }
            assert!(read.column(2).as_primitive::<Float64Type>().values().iter().copied().eq(figures.skip(1)));
        }
    }
}
