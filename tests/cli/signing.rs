//! A signed month.

use sha2::{Digest, Sha256};

use crate::harness::*;

const FOLDER: &str = "out/2026-10-31";

fn signed() -> Scratch {
    let scratch = Scratch::months("reports: { views: { all: { table: provisions, values: [amount] } } }\n");
    MONTHS[..2].iter().for_each(|date| _ = scratch.close(date).quiet());
    scratch.cadangan(&["sign", FOLDER, "--by", "=Actuary", "--note", "final, at last"]).quiet();
    scratch
}

#[test]
fn no_command_replaces_a_signed_month_until_that_is_withdrawn() {
    let scratch = signed();
    let (before, signature) = (scratch.files("out"), read(scratch.path("out/2026-10-31/signature.json")));
    let signature: serde_json::Value = serde_json::from_str(&signature).unwrap();
    for name in ["liability.parquet", "views/all.parquet", "manifest.json"] {
        let hash: String =
            Sha256::digest(&before[&format!("{OCTOBER}/{name}")]).iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(signature["files"][name], hash);
    }
    let movement = ["movement", "out/2026-09-30", FOLDER, "--output", "out/movement/2026-10-31"];
    let commands: [&[&str]; 3] = [&["run", "pipeline.yaml", "--valuation-date", OCTOBER], &movement, &["sign", FOLDER]];
    commands
        .iter()
        .for_each(|command| _ = scratch.cadangan(command).exits(2, &["was signed by =Actuary", "sign --withdraw"]));
    for file in ["out/2026-10-31/report", "out/2026-10-31/new/one", "out/movement/2026-10-31/movement"] {
        scratch
            .cadangan(&["explain", FOLDER, "--policy", "001", "--xlsx", &format!("{file}.xlsx")])
            .exits(2, &["nothing can be written to"]);
    }
    scratch.run_with(&["--output", FOLDER]).exits(2, &["nothing can be written to"]);
    let refusal = scratch.close_with(OCTOBER, &["--accept-controls"]).exits(2, &["sign --withdraw"]);
    assert_eq!(scratch.files("out"), before);
    scratch.close(DATE).quiet();

    scratch.cadangan(&refusal.flags("cadangan sign")[1..].iter().map(String::as_str).collect::<Vec<_>>()).quiet();
    scratch.close(OCTOBER).quiet();
    let log = Table::read(scratch.path("out/signatures.csv"));
    assert_eq!((log.texts("action"), log.distinct("valuation_date")), (vec!["signed", "withdrawn"], vec![OCTOBER]));
    assert_eq!((log.texts("by")[0], log.texts("note")[0]), ("'=Actuary", "final, at last"));
    scratch.cadangan(&["sign", "--withdraw", FOLDER]).exits(2, &["this is not signed"]);
}

#[test]
fn a_changed_file_in_a_signed_folder_stops_every_command_that_reads_it() {
    let scratch = signed();
    let commands: [&[&str]; 5] = [
        &["close", "pipeline.yaml"],
        &["run", "pipeline.yaml"],
        &["history", "out"],
        &["explain", FOLDER, "--policy", "001"],
        &["movement", "out/2026-09-30", FOLDER, "--output", "elsewhere"],
    ];
    let before = scratch.files("out");
    for name in ["exceptions.csv", "views/all.parquet", "signature.json"] {
        let (path, bytes) = (format!("{FOLDER}/{name}"), &before[&format!("{OCTOBER}/{name}")]);
        scratch.write(&path, [bytes, &b" "[..]].concat());
        commands
            .iter()
            .for_each(|command| _ = scratch.cadangan(command).exits(2, &[&format!("{name}: this has changed since")]));
        std::fs::remove_file(scratch.path(&path)).unwrap();
        scratch.close(DATE).exits(2, &[&format!("{name}: this has been removed")]);
        scratch.close(OCTOBER).exits(2, &["sign --withdraw"]);
        scratch.write(&path, bytes);
    }
    assert_eq!(scratch.files("out"), before);
    scratch
        .write("out/2026-10-31/Thumbs.db", "")
        .write("out/2026-10-31/notes.txt", "")
        .close(DATE)
        .exits(2, &["notes.txt: this has been added"]);
    std::fs::remove_file(scratch.path("out/2026-10-31/notes.txt")).unwrap();
    scratch
        .write("out/movement/2026-10-31/movement.html", "")
        .close(DATE)
        .exits(2, &["movement.html: this has changed"]);

    std::fs::remove_dir_all(scratch.path(FOLDER)).unwrap();
    scratch.close(OCTOBER).exits(2, &["sign --withdraw"]);
    scratch.cadangan(&["sign", "--withdraw", FOLDER]).quiet();
    scratch.close(OCTOBER).quiet();
}

#[test]
fn signing_a_month_that_rests_on_old_figures_says_so() {
    let scratch = Scratch::months("");
    MONTHS[1..].iter().for_each(|date| _ = scratch.close(date).quiet());
    scratch.change("policies_2026-10-31.csv", "250000", "260000").close(OCTOBER).ok();
    scratch
        .cadangan(&["sign", "out/2026-11-30"])
        .exits(0, &["2026-11-30 is based on the old figures of 2026-10-31", "sign --withdraw"]);
}
