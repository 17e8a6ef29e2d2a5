//! A file as people really save it gives the same result as a clean one, or a message that names the cause.

use std::io::Write;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use arrow::datatypes::{DataType, TimeUnit};
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet};

use crate::harness::*;

fn clean() -> Table {
    Scratch::with(PIPELINE, POLICIES).valued("inforce")
}

/// The clean portfolio with semicolons, and with one column's three cells replaced.
fn with_column(column: &str, cells: [&str; 3]) -> String {
    let mut table = Table::of_csv(POLICIES);
    let index = table.headers.iter().position(|header| header == column).unwrap();
    table.rows.iter_mut().zip(cells).for_each(|(row, cell)| row[index] = cell.into());
    [&table.headers].into_iter().chain(&table.rows).map(|row| row.join(";") + "\n").collect()
}

#[track_caller]
fn assert_same(expected: &Table, settings: &str, policies: impl AsRef<[u8]>) {
    let scratch = Scratch::with(&format!("{PIPELINE}  {settings}\n"), &policies);
    assert_eq!(scratch.valued("inforce"), *expected, "{}", String::from_utf8_lossy(policies.as_ref()));
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn delimiters_encodings_line_ends_and_titles() {
    let expected = clean();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(POLICIES.as_bytes()).unwrap();
    let texts = [
        POLICIES.replace(',', ";"),
        POLICIES.replace(',', "\t"),
        POLICIES.replace(',', "|"),
        POLICIES.replace(',', " , "),
        POLICIES.replace(",TERM", ", \"TERM\""),
        POLICIES.replace('\n', "\r\n"),
        POLICIES.replace('\n', "\r"),
        POLICIES.replace('\n', ",\n"),
        POLICIES.replace('\n', "\n\n,,,,,,,\n"),
        POLICIES.trim_end().into(),
        POLICIES.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect(),
        POLICIES.replace("\n001,", "\n=\"001\","),
        format!("\u{FEFF}{POLICIES}"),
        format!("sep=~\n{}", POLICIES.replace(',', "~")),
        format!("PT Rekaan, Tbk\nDaftar polis; per 30/11/2026\n\nProduct,all\n{POLICIES}"),
    ];
    let marked = format!("\u{FEFF}{POLICIES}");
    let bytes = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(POLICIES, u16::to_le_bytes),
        gzip.finish().unwrap(),
    ];
    for form in texts.map(String::into_bytes).into_iter().chain(bytes) {
        assert_same(&expected, "", form);
    }
}

#[test]
fn windows_1252_is_told_from_utf_8() {
    let pipeline = format!("{PIPELINE}reports: {{ group_by: [policy_id] }}\n");
    let latin: Vec<u8> = POLICIES.replace("003", "café").chars().map(|letter| letter as u8).collect();
    assert_eq!(Scratch::with(&pipeline, &latin).valued("liability").texts("policy_id")[2], "café");
    let mixed = [POLICIES.replace("003", "café").as_bytes(), b"\xE9,TERM,male,35,2020-03-04,20,12,1\n"].concat();
    Scratch::with(&pipeline, mixed).run().exits(2, &["line 5", "not UTF-8", "`encoding`"]);
}

#[test]
fn a_row_of_totals_is_excluded_and_counts_as_zero() {
    for totals in [
        "TOTAL,,,,,,,1751500.5",
        ",Jumlah,,,,,,\"Rp 1.751.500,50\"",
        "Grand Total: 3 policies",
        ",,,,,,,1751500.5",
        "Dicetak oleh: admin",
    ] {
        let scratch = Scratch::with(PIPELINE, format!("{POLICIES}\n{totals}\n"));
        scratch.run().prints(&["read 4 1,751,500.50", "excluded 1 0.00"]);
        assert_eq!(Table::read(scratch.result("exceptions.csv")).texts("line"), ["6"]);
    }
    assert_eq!(Scratch::with(PIPELINE, POLICIES.replace("003", "TOTAL")).valued("policies").rows.len(), 3);
}

#[test]
fn a_stray_quote_never_swallows_rows() {
    for policies in
        [POLICIES.replace("\n002", "\n\"002"), POLICIES.replace("\n002", "\n\"002").replace("\n003", "\n\"003")]
    {
        Scratch::with(PIPELINE, policies).run().exits(2, &["line 3", "quote"]);
    }
    let ditto = POLICIES.replace("ENDOW", "\"");
    Scratch::with(PIPELINE, ditto).run().exits(2, &["line 3", "quote"]);
    let two_lines = POLICIES.replace("001", "\"0\n1\"").replace("male,28", "?,28");
    Scratch::with(PIPELINE, two_lines).run().exits(3, &["line 5, policy `003`"]);
}

#[test]
fn headers_in_either_language() {
    let (expected, body) = (clean(), POLICIES.split_once('\n').unwrap().1);
    for header in [
        "No. Polis,Produk,Jenis Kelamin,Usia Masuk,Tanggal Terbit,Masa Asuransi (tahun),Cara Bayar,Uang Pertanggungan (Rp)",
        " POLICY_NO ,Product\u{200B},Gender,age_at_entry,IssueDate,policy term,Payment-Freq,Sum\u{A0}Insured",
    ] {
        assert_same(&expected, "", format!("{header}\n{body}"));
    }
    let two = POLICIES.replace("premium_frequency", "gender");
    Scratch::with(PIPELINE, two).run().exits(2, &["line 1", "`sex`, `gender`", "portfolio.columns"]);
    for bare in ["age", "Usia"] {
        let policies = POLICIES.replace("issue_age", bare);
        Scratch::with(PIPELINE, &policies).run().exits(2, &["may be the current age", &format!("issue_age: {bare}")]);
        assert_same(&expected, &format!("columns: {{ issue_age: {bare} }}"), policies);
    }
    Scratch::with(PIPELINE, POLICIES.replace("premium_frequency", "premium_frequncy"))
        .run()
        .exits(0, &["`premium_frequncy` was not matched"]);
}

#[test]
fn numbers_are_decided_for_the_column() {
    let expected = clean();
    for cells in [
        ["1.500.000,50", "250.000", "1.500"],
        ["1,500,000.50", "250,000", "1,500"],
        ["1500000,5", "250000", "1500,00"],
        ["1 500 000,5", "250\u{A0}000", "1 500"],
        ["Rp 1.500.000,50", "Rp250.000,-", "IDR 1.500"],
        ["1.5000005E+06", "2.5e5", "+1500"],
    ] {
        assert_same(&expected, "", with_column("sum_assured", cells));
    }
    assert_same(&expected, "", with_column("issue_age", ["35.0", "41.00", "28"]));

    let unsettled = with_column("sum_assured", ["1500000", "250000", "1.500"]);
    Scratch::with(PIPELINE, &unsettled)
        .run()
        .exits(2, &["line 4", "column `sum_assured`", "1.5 or 1500", "`decimal: comma`"]);
    for (setting, value) in [("comma", 1500.0), ("point", 1.5)] {
        assert_eq!(
            Scratch::with(&format!("{PIPELINE}  decimal: {setting}\n"), &unsettled)
                .valued("inforce")
                .numbers("sum_assured")[2],
            value
        );
    }
    let percent = POLICIES.replace('\n', ",125%\n").replacen("125%", "mortality_factor", 1);
    assert_eq!(Scratch::with(PIPELINE, percent).valued("inforce").numbers("mortality_factor"), [1.25; 3]);
}

#[test]
fn a_late_row_settles_a_column_or_contradicts_it() {
    let rows = |first: &str, rest: &str, last: &str| {
        let row = |id: usize| {
            format!(
                "{id};TERM;male;35;20;{}\n",
                if id == 0 {
                    first
                } else if id == 9000 {
                    last
                } else {
                    rest
                }
            )
        };
        "policy_id;product;sex;issue_age;term_years;issue_date;sum_assured\n".to_string()
            + &(0..=9000).map(row).collect::<String>()
    };
    let pipeline = format!("{PIPELINE}reports: {{ tables: [inforce] }}\n");
    let run = |policies: String| {
        let scratch = Scratch::with(&pipeline, policies);
        (scratch.run_with(&["--batch-rows", "500", "--threads", "3"]), scratch)
    };
    let (outcome, scratch) = run(rows("03/04/2020;1.500", "03/04/2020;1.500", "03/25/2020;2.000.000"));
    outcome.ok();
    let first = scratch.table("inforce").only("policy_id", "0");
    assert_eq!([first.texts("issue_date"), first.texts("sum_assured")].concat(), ["2020-03-04", "1500.0"]);
    run(rows("25/03/2020;1", "03/04/2020;1", "03/25/2020;1"))
        .0
        .exits(2, &["line 9002", "`25/03/2020` on line 2", "date_format"]);
    run(rows("2020-03-04;2,5", "2020-03-04;7", "2020-03-04;2.5"))
        .0
        .exits(2, &["line 9002", "`2,5` on line 2", "decimal"]);
}

#[test]
fn dates_are_decided_for_the_column() {
    let expected = clean();
    for cells in [
        ["04/03/2020", "25/12/2018", "29/02/2024"],
        ["3/4/2020", "12/25/2018", "2/29/2024"],
        ["04.03.2020", "25-12-2018", "2024/02/29"],
        ["20200304", "20181225000000", "20240229"],
        ["43894", "43459.75", "45351"],
        ["2020-03-04 00:00:00", "2018-12-25T23:59:59.999+07:00", "2/29/2024 11:30 PM"],
        ["4 Maret 2020", "25 Des 2018", "Kamis, 29 Februari 2024"],
        ["March 4th, 2020", "25-Dec-2018", "29FEB2024:00:00:00"],
    ] {
        assert_same(&expected, "", with_column("issue_date", cells));
    }
    for (cells, cause, setting) in [
        (["04/03/2020", "2018-12-25", "2024-02-29"], "2020-03-04 or 2020-04-03", "date_format: day_first"),
        (["040320", "25-Dec-18", "29/02/24"], "two-digit year", "date_format: dd/mm/yy"),
        (["2020-03-03T17:00:00Z", "2018-12-25", "2024-02-29"], "next day in Indonesia", "time_zone: Asia/Jakarta"),
    ] {
        let policies = with_column("issue_date", cells);
        Scratch::with(PIPELINE, &policies)
            .run()
            .exits(2, &["line 2", "column `issue_date`", cause, setting.split(':').next().unwrap()]);
        assert_same(&expected, setting, policies);
    }
}

#[test]
fn sexes_and_frequencies_in_words() {
    let expected = clean();
    for cells in [
        ["M", "F", "m"],
        ["L", "P", "L"],
        ["P", "W", "P"],
        ["Pria", "Wanita", "PRIA"],
        ["Laki-laki", "Perempuan", "laki laki"],
    ] {
        assert_same(&expected, "", with_column("sex", cells));
    }
    for cells in [["Monthly", "annual", "quarterly"], ["Bulanan", "TAHUNAN", "triwulan"], ["12.0", "", "4"]] {
        assert_same(&expected, "", with_column("premium_frequency", cells));
    }
    for cells in [["male", "P", "male"], ["L", "P", "W"]] {
        Scratch::with(PIPELINE, with_column("sex", cells)).run().exits(2, &["line 3", "p_means"]);
    }
    assert_same(&expected, "p_means: perempuan", with_column("sex", ["male", "P", "male"]));
}

fn fill_sheet(sheet: &mut Worksheet) {
    let table = Table::of_csv(POLICIES);
    sheet.write(0, 0, "Daftar polis").unwrap().write_row(2, 1, &table.headers).unwrap().write(6, 1, "Total").unwrap();
    for (row, cells) in (3..).zip(&table.rows) {
        for (column, cell) in (1..).zip(cells) {
            match (cell.parse::<f64>(), ExcelDateTime::parse_from_str(cell)) {
                (Ok(number), _) if column > 1 => sheet.write(row, column, number),
                (_, Ok(date)) if column == 5 => {
                    sheet.write_with_format(row, column, date, &Format::new().set_num_format("dd/mm/yy"))
                }
                _ => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
}

#[test]
fn workbooks_with_a_choice_of_sheet() {
    let (expected, mut workbook) = (clean(), Workbook::new());
    workbook.add_worksheet().set_name("Catatan").unwrap().write(0, 0, "Product").unwrap();
    fill_sheet(workbook.add_worksheet().set_name("November").unwrap());
    assert_same(&expected, "", workbook.save_to_buffer().unwrap());

    fill_sheet(workbook.add_worksheet().set_name("Oktober").unwrap());
    let bytes = workbook.save_to_buffer().unwrap();
    Scratch::with(PIPELINE, &bytes).run().exits(2, &["`November`, `Oktober`", "`sheet`"]);
    Scratch::with(&format!("{PIPELINE}  sheet: Novembr\n"), &bytes).run().exits(2, &["Did you mean `November`"]);
    assert_same(&expected, "sheet: november", bytes);
}

#[test]
fn a_workbook_hides_no_sheet() {
    let mut workbook = Workbook::new();
    fill_sheet(workbook.add_worksheet().set_name("Individu").unwrap());
    workbook.add_worksheet().set_name("Kredit").unwrap().write_row_matrix(0, 0, [["a", "b", "c", "d"]; 2]).unwrap();
    Scratch::with(PIPELINE, workbook.save_to_buffer().unwrap()).run().exits(0, &["sheets were not read: `Kredit`"]);
}

#[test]
fn rows_above_a_second_header_are_not_titles() {
    let second = POLICIES.replace("\n00", "\n10").replace('\n', ",1\n").replacen(",1\n", ",count\n", 1);
    Scratch::with(&format!("{PIPELINE}  max_rejects: 9\n"), format!("{POLICIES}{second}"))
        .run()
        .prints(&["read 7", "valued 3"]);
}

#[test]
fn what_a_file_may_mean_but_does_not_say_gets_a_warning() {
    let with_status = POLICIES.replace('\n', ",LAPSE\n").replacen("LAPSE", "Status Polis", 1);
    let loan = edit(PIPELINE, "plan: term", "plan: credit_life, loan: { repayment: bullet }");
    for (pipeline, policies, words) in [
        (PIPELINE, with_status, "lapsed policies are valued too"),
        (PIPELINE, format!("(dalam ribuan rupiah)\n{POLICIES}"), "amounts are in thousands or millions"),
        (&loan, POLICIES.replace(",20,", ",36,"), "match it to `term_months`"),
    ] {
        Scratch::with(pipeline, policies).run().exits(0, &[words]);
    }
    Scratch::with(PIPELINE, "")
        .write("p_2026-12-31.csv", POLICIES)
        .run_with(&["--portfolio", "p_2026-12-31.csv"])
        .exits(0, &["name says 2026-12-31"]);
    Scratch::with(PIPELINE, POLICIES.replace("sum_assured", "UP (Rp juta)"))
        .run()
        .exits(2, &["\"UP (Rp juta)\" * 1000000"]);
}

fn parquet(types: &[(&str, DataType)], compression: Compression) -> Vec<u8> {
    let table = Table::of_csv(POLICIES);
    let column = |header: &String| {
        let text: ArrayRef = Arc::new(StringArray::from(table.texts(header)));
        let typed =
            types.iter().find(|(name, _)| name == header).map(|(_, to)| arrow::compute::cast(&text, to).unwrap());
        (header.clone(), typed.unwrap_or(text))
    };
    let batch = RecordBatch::try_from_iter(table.headers.iter().map(column)).unwrap();
    let properties =
        WriterProperties::builder().set_compression(compression).set_max_row_group_row_count(Some(2)).build();
    let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn parquet_types_and_codecs() {
    use Compression::*;
    use DataType::*;
    let (expected, coded) = (clean(), Dictionary(Int8.into(), Utf8.into()));
    let forms = [
        (vec![("sum_assured", Decimal128(38, 18)), ("issue_age", Decimal128(3, 0)), ("issue_date", Date32)], SNAPPY),
        (
            vec![("sum_assured", Decimal128(12, 2)), ("issue_age", Float64), ("premium_frequency", Float32)],
            ZSTD(Default::default()),
        ),
        (
            vec![("product", coded.clone()), ("policy_id", coded), ("sex", LargeUtf8), ("issue_age", UInt8)],
            GZIP(Default::default()),
        ),
        (vec![("issue_date", Timestamp(TimeUnit::Nanosecond, None)), ("term_years", Int64), ("sex", Binary)], LZ4_RAW),
        (
            vec![("issue_date", Timestamp(TimeUnit::Millisecond, Some("+07:00".into()))), ("sex", Utf8View)],
            BROTLI(Default::default()),
        ),
    ];
    for (types, compression) in forms {
        assert_same(&expected, "", parquet(&types, compression));
    }
    let whole = parquet(&[], UNCOMPRESSED);
    Scratch::with(PIPELINE, &whole[..whole.len() / 2]).run().exits(2, &["cannot be read as Parquet"]);
}

#[test]
fn folders_globs_and_hive_partitions() {
    let (expected, scratch, table) = (clean(), Scratch::with(PIPELINE, ""), Table::of_csv(POLICIES));
    for (index, row) in table.rows.iter().enumerate() {
        let without_product = |cells: &[String]| [&cells[..1], &cells[2..]].concat().join(",");
        scratch.write(
            &format!("parts/n={index}/product={}/part.csv", row[1]),
            without_product(&table.headers) + "\n" + &without_product(row),
        );
    }
    scratch.write("parts/_SUCCESS", "").write("parts/n=0/.part.csv.crc", "x").write("parts/notes.pdf", "%PDF");
    scratch.run_with(&["--portfolio", "parts"]).exits(0, &["notes.pdf was not read"]);
    assert_eq!(scratch.table("inforce"), expected);
    scratch.run_with(&["--portfolio", "parts/**/*.csv"]).ok();
    assert_eq!(scratch.table("inforce"), expected);
    scratch
        .write("parts/_old/x.csv", "")
        .run_with(&["--portfolio", "parts/*/*/*.CSV"])
        .exits(0, &["_old was not read"]);
    assert_eq!(scratch.table("inforce"), expected);
    scratch.run_with(&["--portfolio", "parts/n=0/product=TERM/*"]).prints(&["valued 1"]);
    scratch.run_with(&["--portfolio", "parts/*.parquet"]).exits(2, &["no portfolio file"]);
    scratch
        .write("parts/z.csv", POLICIES)
        .run_with(&["--portfolio", "parts"])
        .exits(3, &["z.csv, line 2", "line 2 of parts"]);
}

#[test]
fn check_and_the_manifest_say_what_was_detected() {
    let scratch = Scratch::with(
        PIPELINE,
        with_column("issue_date", ["04/03/2020", "25/12/2018", "29/02/2024"]).replace("sex", "Gender"),
    );
    scratch.cadangan(&["check", "pipeline.yaml"]).prints(&[
        "UTF-8 text, semicolon delimited",
        "sex `Gender`",
        "the day first, as line 3 shows",
    ]);
    scratch.run().ok();
    assert_eq!(scratch.manifest()["inputs"][1]["detected"]["columns"]["sex"], "`Gender`");
}
