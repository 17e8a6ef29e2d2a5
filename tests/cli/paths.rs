//! Paths as people write them, on Windows too.

use crate::harness::*;

#[test]
fn the_command_that_init_suggests_can_be_typed_as_it_is() {
    let scratch = Scratch::new();
    let suggested =
        |folder: &str| scratch.cadangan(&["init", folder]).ok().stdout.lines().last().unwrap().trim().to_string();
    assert_eq!(suggested("plain"), format!("cadangan run plain{}monthly.yaml", std::path::MAIN_SEPARATOR));
    let command = suggested("R&D (Ani's) tutup buku").replacen(
        "cadangan run",
        &format!("\"{}\" check", env!("CARGO_BIN_EXE_cadangan")),
        1,
    );
    Outcome::of(shell(&command).current_dir(scratch.path(""))).prints(&["ready to run"]);
}

#[cfg(unix)]
fn shell(line: &str) -> std::process::Command {
    let mut command = std::process::Command::new("sh");
    command.args(["-c", line]);
    command
}

#[cfg(windows)]
fn shell(line: &str) -> std::process::Command {
    let mut command = std::process::Command::new("cmd");
    std::os::windows::process::CommandExt::raw_arg(&mut command, format!("/s /c \"{line}\""));
    command
}

#[test]
fn a_pipeline_may_have_backslashes_spaces_and_a_pattern() {
    let (header, rows) = POLICIES.split_once('\n').unwrap();
    let pipeline = edit(
        &edit(PIPELINE, "policies.csv", r"'data polis\{valuation_date}\cabang *.CSV'"),
        "output: out",
        r"output: hasil\tutup buku",
    );
    let scratch = Scratch::new();
    scratch.write("Valuasi (2026)/pipeline.yaml", pipeline);
    for (row, branch) in rows.lines().zip(["Medan", "Bogor", "Süd"]) {
        scratch
            .write(&format!("Valuasi (2026)/data polis/{DATE}/cabang {branch}.csv"), format!("{header}\r\n{row}\r\n"));
    }
    let whole_path = scratch.path("Valuasi (2026)").join("pipeline.yaml");
    scratch.cadangan(&["run", whole_path.to_str().unwrap()]).ok();
    let policies = Table::read(scratch.path(&format!("Valuasi (2026)/hasil/tutup buku/{DATE}/policies.parquet")));
    assert_eq!(policies.texts("policy_id"), ["002", "001", "003"]);
}

#[test]
fn a_pattern_on_the_command_line_needs_no_shell_to_expand_it() {
    let scratch = Scratch::with(PIPELINE, "");
    let pattern = scratch.write("my data/a.csv", POLICIES).path("my data").join("?.csv");
    scratch.run_with(&["--portfolio", pattern.to_str().unwrap()]).ok();
    assert_eq!(scratch.table("policies").rows.len(), 3);
}

#[test]
fn a_backslash_in_double_quotes_is_explained() {
    for path in [r#""data\new.csv""#, r#""C:\Users\ani.csv""#, r#""data\tabel.csv""#] {
        Scratch::with(&edit(PIPELINE, "policies.csv", path), "")
            .run()
            .exits(2, &["line 11", "backslash", "single quotes"]);
    }
}

#[test]
fn a_path_takes_the_valuation_date_in_the_form_that_it_asks_for() {
    let with = |path: &str| Scratch::with(&edit(PIPELINE, "policies.csv", path), "");
    with("p{valuation_date:%Y}/{valuation_date:%d.%m.%y}_{valuation_date}.csv")
        .write("p2026/30.11.26_2026-11-30.csv", POLICIES)
        .run()
        .ok();
    for unknown in
        ["a{valuation_date:%Q}.csv", "a{valuation_date:YYYYMM}.csv", "a{valuation_date:%}", "a{valuation_date.csv"]
    {
        with(unknown).run().exits(2, &["line 11", "unknown form of the date", "%Y%m"]);
    }
}
