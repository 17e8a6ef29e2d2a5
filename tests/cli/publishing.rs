//! Results appear whole or not at all.

use std::process::{Child, Stdio};

use crate::harness::*;

fn after_one_run() -> Scratch {
    let scratch = Scratch::with(PIPELINE, POLICIES);
    scratch.run().ok();
    scratch
}

/// Starts a run that takes a while, and returns once it has begun to write.
fn start_long_run(scratch: &Scratch) -> Child {
    let rows: String = (0..200_000).map(|id| format!("{id},TERM,male,35,2020-03-04,20,12,1000\n")).collect();
    scratch.write("long.csv", format!("{}\n{rows}", POLICIES.lines().next().unwrap()));
    let mut child = scratch
        .command(&["run", "pipeline.yaml", "--portfolio", "long.csv", "--batch-rows", "100"])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while !scratch.path(&format!("out/.{DATE}.cadangan-partial/policies.parquet")).exists() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before it could be caught");
        std::thread::yield_now();
    }
    child
}

#[test]
fn a_second_run_is_kept_out_and_a_killed_one_changes_nothing() {
    let scratch = after_one_run();
    let (all, results) = (scratch.files("out"), scratch.files(&format!("out/{DATE}")));
    let mut first = start_long_run(&scratch);
    let second = scratch.run();
    first.kill().unwrap();
    first.wait().unwrap();
    second.exits(2, &["another run is writing"]);
    assert!(scratch.files(&format!("out/{DATE}")) == results);
    assert!(scratch.files("out") != all);

    scratch.run().ok();
    assert!(scratch.files("out") == all, "a rerun clears what the killed run left");
}

#[test]
#[cfg(unix)]
fn a_failed_write_leaves_the_earlier_results() {
    let scratch = after_one_run();
    let before = scratch.files("out");
    // A limit on the size of files makes writes fail as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 4; exec '{}' run pipeline.yaml", env!("CARGO_BIN_EXE_cadangan"));
    Outcome::of(std::process::Command::new("sh").args(["-c", &script]).current_dir(scratch.path("")))
        .exits(1, &["cannot write", "free space"]);
    assert!(scratch.files("out") == before);
}

#[test]
fn a_refused_run_lists_its_rows_beside_the_earlier_results() {
    let scratch = after_one_run();
    let before = scratch.files("out");
    scratch
        .write("policies.csv", edit(POLICIES, "female", "?"))
        .run()
        .exits(3, &["line 3", "column `sex`", "`?`", "max_rejects"]);
    let mut after = scratch.files("out");
    let listed = after.remove(&format!("{DATE}.exceptions.csv")).unwrap();
    assert_eq!(Table::of_csv(str::from_utf8(&listed).unwrap()).texts("policy_id"), ["002"]);
    assert!(after == before);

    scratch.write("policies.csv", POLICIES).run().ok();
    assert!(scratch.files("out") == before, "the list goes once the run succeeds");
}

#[test]
fn a_rerun_leaves_no_table_of_the_run_before() {
    let scratch = after_one_run();
    scratch.write("pipeline.yaml", format!("{PIPELINE}reports: {{ tables: [liability] }}\n")).run().ok();
    assert_eq!(
        scratch.files(&format!("out/{DATE}")).into_keys().collect::<Vec<_>>(),
        ["exceptions.csv", "liability.parquet", "manifest.json"]
    );
}

#[test]
#[cfg(unix)]
fn a_rerun_keeps_the_folders_permissions() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = after_one_run();
    std::fs::set_permissions(scratch.result(""), std::fs::Permissions::from_mode(0o700)).unwrap();
    scratch.run().ok();
    assert_eq!(scratch.result("").metadata().unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn explain_replaces_only_its_own_workbook() {
    let scratch = Scratch::with(PIPELINE, POLICIES);
    let explain = |file| scratch.cadangan(&["explain", "pipeline.yaml", "--policy", "001", "--xlsx", file]);
    explain("ours.xlsx").ok();
    explain("ours.xlsx").ok();
    scratch.write("theirs.xlsx", "an extract");
    explain("theirs.xlsx").exits(2, &["did not write it"]);
    assert_eq!(read(scratch.path("theirs.xlsx")), "an extract");
}

#[test]
fn nothing_of_anyone_elses_is_deleted() {
    for (scratch, file) in [(Scratch::with(PIPELINE, POLICIES), "manifest.json"), (after_one_run(), "notes.txt")] {
        let before = scratch.write(&format!("out/{DATE}/{file}"), "{}").files("out");
        scratch.run().exits(2, &[file, "Move them"]);
        assert!(scratch.files("out") == before);
    }
    Scratch::with(PIPELINE, POLICIES).write("out", "a file").run().exits(2, &["is a file"]);
}

#[test]
fn a_file_that_is_open_is_replaced_whole_or_named() {
    let scratch = after_one_run();
    let (before, open) = (scratch.files("out"), std::fs::File::open(scratch.result("liability.parquet")).unwrap());
    scratch.change("policies.csv", "250000", "350000");
    if cfg!(windows) {
        scratch.run().exits(2, &["liability.parquet", "another program has this file open"]);
        assert!(scratch.files("out") == before);
        drop(open);
    }
    assert_eq!(scratch.valued("liability").sum("sum_assured"), 1_851_500.5);
    assert!(scratch.files("out").keys().eq(before.keys()));
}

#[test]
#[cfg(windows)]
fn a_workbook_or_a_list_of_rejects_that_is_open_is_named() {
    let scratch = Scratch::with(PIPELINE, edit(POLICIES, "female", "?"));
    let explain = || scratch.cadangan(&["explain", "pipeline.yaml", "--policy", "001", "--xlsx", "ours.xlsx"]);
    explain().ok();
    scratch.run().exits(3, &[]);
    let _open =
        ["ours.xlsx", "out/2026-11-30.exceptions.csv"].map(|name| std::fs::File::open(scratch.path(name)).unwrap());
    explain().exits(2, &["ours.xlsx", "another program has this file open"]);
    scratch.run().exits(2, &["exceptions.csv", "another program has this file open"]);
}

#[test]
fn a_run_leaves_nothing_beside_its_folder() {
    assert!(after_one_run().files("out").keys().all(|name| name.starts_with(DATE)));
}

#[cfg(unix)]
#[test]
fn old_results_that_a_colleague_owns_block_no_rerun() {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let scratch = Scratch::fault("rerun_by_colleague");
    let set_mode =
        |name: &str, mode| std::fs::set_permissions(scratch.path(name), Permissions::from_mode(mode)).unwrap();
    std::fs::create_dir(scratch.path("out")).unwrap();
    set_mode("", 0o755);
    set_mode("out", 0o775);
    scratch.run_file("p.yaml").quiet();
    let month = scratch.result("").metadata().unwrap();
    assert_eq!(
        month.mode() & 0o020,
        month.mode() >> 1 & 0o020,
        "a group that may read the results may also remove them"
    );

    // What a colleague's run leaves: files that cannot be removed, and a lock that cannot be written.
    let (partial, lock) = (format!("out/.{DATE}.cadangan-partial"), format!("out/.{DATE}.cadangan-lock"));
    scratch.write(&format!("{partial}/manifest.json"), "").write(&lock, "");
    set_mode(&partial, 0o555);
    set_mode(&lock, 0o444);
    for _ in 0..3 {
        let mut command = scratch.command(&["run", "p.yaml"]);
        if month.uid() == 0 {
            command.uid(65_534).gid(month.gid());
        }
        Outcome::of(&mut command).quiet();
    }
    set_mode(&format!("out/.{DATE}.cadangan-old-1"), 0o755);
    scratch.run_file("p.yaml").quiet();
    assert_eq!(std::fs::read_dir(scratch.path("out")).unwrap().count(), 1);
}
