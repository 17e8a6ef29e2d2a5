//! Input past a stated limit is refused.

use std::io::Write;

use crate::harness::*;

#[test]
fn pipelines() {
    let aliases: String = (1..12)
        .map(|level| format!("a{level}: &a{level} [{}]\n", vec![format!("*a{}", level - 1); 9].join(", ")))
        .collect();
    for (added, words) in [
        ("# padding\n".repeat(110_000), "limit of 1 MiB"),
        (format!("name: {}", "[".repeat(500_000)), "limit of 32 levels"),
        (format!("name: {}{}", "[".repeat(40), "]".repeat(40)), "limit of 32 levels"),
        (format!("a0: &a0 [x]\n{aliases}"), "limit"),
        (format!("  formulas: {{ count: \"{}1{}\" }}", "(".repeat(500), ")".repeat(500)), "limit"),
        (format!("  formulas: {{ count: \"1{}\" }}", "+1".repeat(9000)), "limit of 100 levels"),
        (format!("  formulas: {{ count: \"{}\" }}", "1".repeat(30_000)), "limit of 20000"),
    ] {
        Scratch::with(&format!("{PIPELINE}{added}\n"), POLICIES).run().exits(2, &[words]);
    }
}

#[test]
fn lines_and_columns() {
    let long = "x".repeat(3 << 20);
    for (policies, words) in [
        (long.clone(), "limit of 1 MiB"),
        (
            format!("{POLICIES}{}{long}\n", "\n".repeat(200_000)),
            "line 200005: the line is longer than the limit of 1 MiB",
        ),
        (format!("{}\n", ",".repeat(3000)), "limit of 2000 columns"),
        (format!("{POLICIES}{}{}\n", "\n".repeat(200_000), ",".repeat(3000)), "limit of 2000 columns"),
    ] {
        Scratch::with(PIPELINE, policies).run().exits(2, &[words]);
    }
}

#[test]
fn workbooks() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("xl/sharedStrings.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(b"<sst/>").unwrap();
    let mut bytes = archive.finish().unwrap().into_inner();
    // The unpacked size in the zip's directory.
    let entry = bytes.windows(4).position(|start| start == b"PK\x01\x02").unwrap();
    bytes[entry + 24..entry + 28].copy_from_slice(&2_000_000_000_u32.to_le_bytes());
    Scratch::with(PIPELINE, bytes).run().exits(2, &["limit of 1024 MiB"]);

    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "policy_id").unwrap().write(1_048_575, 16_383, "far").unwrap();
    Scratch::with(PIPELINE, workbook.save_to_buffer().unwrap()).run().exits(2, &["limit of 2000 columns"]);
}
