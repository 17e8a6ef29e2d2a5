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

/// The limit is for one policy over all its months, whichever policies are valued beside it.
#[test]
fn a_policy_with_too_much_text_is_rejected_among_any_neighbours() {
    let entries: Vec<String> =
        (0..10).map(|entry| format!("t{entry}: \"note || CAST(policy_year AS TEXT)\"")).collect();
    let product = format!(
        "  NOTED: {{ plan: term, formulas: {{ {} }}, benefits: {{ death: LENGTH(t9) }} }}\nmethods:",
        entries.join(", ")
    );
    let row = |(id, years): (usize, u32)| format!("{id},NOTED,male,20,2026-03-01,{years},1000,{}\n", "x".repeat(9000));
    let rows: String = [1, 60, 1].into_iter().enumerate().map(row).collect();
    let policies = format!("policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,note\n{rows}");
    let scratch = Scratch::with(&(edit(PIPELINE, "methods:", &product) + "  max_rejects: 1\n"), policies);
    for flags in [&[][..], &["--batch-rows", "1"]] {
        scratch.run_with(flags).exits(0, &["line 3", "limit of 50,000,000 bytes of text"]);
        assert_eq!(scratch.table("policies").texts("policy_id"), ["0", "2"]);
    }
}
