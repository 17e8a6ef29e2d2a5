//! No setting is passed over: for each table and format, it is honoured, or a message names it.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};

use crate::harness::*;

/// Each setting with a value that no file below can be read with, unless the setting is passed over.
const SETTINGS: [(&str, &str); 19] = [
    ("sheet", "Other"),
    ("encoding", "utf-16"),
    ("delimiter", "pipe"),
    ("decimal", "comma"),
    ("date_format", "month_first"),
    ("time_zone", "Pacific/Kiritimati"),
    ("skip", "9"),
    ("where", "{ other: 1 }"),
    ("latest", "other"),
    ("fill_down", "[other]"),
    ("ignore", "[other]"),
    ("columns", "{ rate: other }"),
    ("unit", "per_mille"),
    ("layout", "attained_age"),
    ("central_rates", "true"),
    ("bands", "[other]"),
    ("default", "0.5"),
    ("take", "[other]"),
    ("sum", "[other]"),
];

const BASE: &str = "\
version: 1
valuation_date: 2026-11-30
output: out
portfolio: { path: policies.csv, max_rejects: 9 }
bases:
  b: { mortality: cso_1980, interest: 0.05, incidence: { illness: 0.01 } }
products:
  T: { plan: term, formulas: { k: 1 }, benefits: { illness: { pay: k * sum_assured, then: ended } } }
methods: [prospective, gpv]
gpv: { discount: 0.06 }
";
const BOOK: &str = "\
policy_id,sex,issue_age,issue_date,term_years,sum_assured,annual_premium
1,male,40,25/12/2025,3,1000.5,900.5
2,male,40,2026-01-01T12:00:00Z,2,1000.5,900.5
3,male,40,2025-01-01,3,1000.5,900.5
";
const RATES: &str = "age,qx\n40,0.002\n41,0.003\n42,1\n";
const SELECT: &str = "issue age,1,ultimate\n39,0.001,0.002\n40,0.002,0.003\n41,0.003,1\n";

/// What a setting is written in place of, that setting with `@` for the further key, and its file.
const TABLES: [(&str, &str, &str); 12] = [
    ("path: policies.csv", "path: t@", BOOK),
    ("mortality: cso_1980", "mortality: { table: t@ }", RATES),
    ("mortality: cso_1980", "mortality: { male: t, female: t@ }", SELECT),
    ("mortality: cso_1980", "mortality: { table: t@ }", "age,lx\n40,1000.5\n41,998.5\n42,990.5\n43,0\n"),
    ("illness: 0.01", "illness: { table: t@ }", "age,qx\n40,0.002\n41,0.003\n"),
    ("discount: 0.06", "discount: { curve: t@ }", "tenor,spot\n1,0.05\n5,0.06\n"),
    ("discount: 0.06", "discount: { curve: t@ }", "tenor,discount factor\n1,0.95\n5,0.75\n"),
    (
        "interest: 0.05",
        "interest: { vasicek: { history: t@ } }",
        "date,rate\n25/01/2021,8.5\n25/02/2021,7\n25/03/2021,6.5\n25/04/2021,5.5\n2021-05-31T12:00:00Z,5.75\n",
    ),
    ("k: 1", "k: { path: t, by: [policy_id], value: rate@ }", "policy_id,rate\n1,0.5\n"),
    (
        "k: 1",
        "k: { path: t, by: [issue_date], value: rate, bands: [issue_date]@ }",
        "issue_date,rate\n25/12/2025,0.5\n2026-01-01T12:00:00Z,0.25\n",
    ),
    ("max_rejects: 9", "max_rejects: 9, lookups: [{ path: t, by: [policy_id]@ }]", "policy_id,count\n1,2.5\n"),
    (
        "max_rejects: 9",
        "max_rejects: 9, lookups: [{ path: t, by: [issue_date], bands: [issue_date]@ }]",
        "issue_date,count\n25/12/2025,0.5\n2026-01-01T12:00:00Z,0.25\n",
    ),
];

/// A table in each format, with every cell as text.
fn formats(csv: &str) -> [Vec<u8>; 4] {
    let table = Table::of_csv(csv);
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write_row(0, 0, &table.headers).unwrap().write_row_matrix(1, 0, &table.rows).unwrap();
    let columns =
        table.headers.iter().map(|header| (header, Arc::new(StringArray::from(table.texts(header))) as ArrayRef));
    let (batch, mut parquet) = (RecordBatch::try_from_iter(columns).unwrap(), Vec::new());
    let mut writer = parquet::arrow::ArrowWriter::try_new(&mut parquet, batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
    [csv.into(), format!("\u{FEFF}{csv}").into(), workbook.save_to_buffer().unwrap(), parquet]
}

/// Adds each setting in turn. It must change a figure, stop the run, or be named in a warning.
fn assert_none_is_passed_over(old: &str, new: &str, file: &[u8]) {
    let scratch = Scratch::with("", BOOK);
    let run = |more: &str| {
        let outcome = scratch.write("pipeline.yaml", edit(BASE, old, &new.replace('@', more))).write("t", file).run();
        let figures = (outcome.code == Some(0)).then(|| scratch.policies());
        (outcome, figures)
    };
    let (outcome, expected) = run("");
    outcome.ok();
    for (key, value) in SETTINGS {
        let (outcome, figures) = run(&format!(", {key}: {value}"));
        let is_named =
            outcome.stderr.lines().any(|line| line.contains(&format!("{key}`")) && line.contains("has no effect"));
        assert!(matches!(outcome.code, Some(0 | 2)), "{new} with {key}: {}", outcome.stderr);
        assert!(
            figures != expected || is_named,
            "{new} passes over {key}, in {:?}",
            String::from_utf8_lossy(&file[..file.len().min(30)])
        );
    }
}

#[test]
fn no_table_passes_over_a_setting_in_any_format() {
    std::thread::scope(|scope| {
        for tables in TABLES.chunks(4) {
            scope.spawn(move || {
                for (old, new, csv) in tables {
                    formats(csv).iter().for_each(|file| assert_none_is_passed_over(old, new, file));
                }
            });
        }
    });
}

#[test]
fn nor_does_a_published_table_or_a_setting_without_a_file() {
    let aggregate = read(project("tests/faults/xtbml_shapes/group.xml"));
    let select = read(project("tests/faults/xtbml_shapes/select.xml")).replacen("0.002", "0.0015", 1);
    let export = "Table Name:,Made up\nContent Type:,Insured Lives Mortality\nTable #,1\nAxisName:,Age\nRow\\Column,1\n40,0.002\n41,0.003\n42,1\n";
    for file in [&aggregate, &select, export] {
        assert_none_is_passed_over("mortality: cso_1980", "mortality: { table: t@ }", file.as_bytes());
    }
    for (old, new) in [
        ("mortality: cso_1980", "mortality: { table: cso_1980@ }"),
        ("mortality: cso_1980", "mortality: { law: de_moivre, omega: 100@ }"),
        ("discount: 0.06", "discount: { rate: 0.06@ }"),
        ("interest: 0.05", "interest: { vasicek: { speed: 0.2, mean: 0.05, volatility: 0.01, initial: 0.04@ } }"),
    ] {
        assert_none_is_passed_over(old, new, b"");
    }
}

#[test]
fn nor_does_a_list_of_exits() {
    let scratch = Scratch::with(PIPELINE, POLICIES);
    scratch.run().ok();
    let month = format!("out/{DATE}");
    for file in formats("policy_id,reason\n001,death\n") {
        for flag in [
            "--sheet=Other",
            "--encoding=utf-16",
            "--delimiter=pipe",
            "--decimal=comma",
            "--date-format=iso",
            "--time-zone=UTC",
            "--where=other=1",
            "--fill-down=other",
            "--columns=reason=other",
        ] {
            let outcome = scratch
                .write("t", &file)
                .cadangan(&["movement", &month, &month, "--output", "moved", "--exits", "t", flag]);
            let name = flag.split_once('=').unwrap().0;
            assert!(
                outcome.code == Some(2) || outcome.stderr.contains(&format!("`{name}` has no effect")),
                "{flag}: {}",
                outcome.stderr
            );
        }
    }
}
