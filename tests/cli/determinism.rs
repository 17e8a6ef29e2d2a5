//! Results must not depend on how the work is split.

use crate::harness::*;

const TABLES: [&str; 8] =
    ["policies", "reserves", "inforce", "liability", "runoff", "sensitivities", "cashflows", "distribution"];

#[test]
fn any_thread_count_batch_size_and_format_give_the_same_digits() {
    let pipeline = edit(&read(project("pipelines/monthly.yaml")), "../outputs/monthly", "out");
    let pipeline = edit(&edit(&pipeline, "[parquet, csv, xlsx, html]", "[parquet]"), "[product, branch]", "[plan]");
    let scratch = Scratch::with(&edit(&pipeline, "paths: 2000", "paths: 300"), "");
    for file in ["policies.csv", "policies.parquet"] {
        scratch.cadangan(&["generate", "--policies", "250", "--seed", "9", "--out", file]).ok();
    }
    let run = |file, threads, rows| {
        scratch.run_with(&["--portfolio", file, "--threads", threads, "--batch-rows", rows]).ok();
        (scratch.files("out"), TABLES.map(|table| scratch.table(table)))
    };
    let (files, tables) = run("policies.csv", "1", "37");
    assert!(run("policies.csv", "5", "37").0 == files, "even the bytes are the same at another thread count");
    for (file, threads, rows) in
        [("policies.csv", "2", "1"), ("policies.csv", "3", "100000"), ("policies.parquet", "4", "60")]
    {
        for ((name, table), expected) in TABLES.iter().zip(run(file, threads, rows).1).zip(&tables) {
            assert!(table == *expected, "{name} differs for {file} on {threads} threads in batches of {rows}");
        }
    }
}

#[test]
fn the_first_of_a_repeated_id_stands_wherever_the_batches_end() {
    let row = |index: usize| format!("{},TERM,male,35,2020-03-04,20,12,{}\n", index % 40, index + 1);
    let policies = POLICIES.lines().next().unwrap().to_string() + "\n" + &(0..100).map(row).collect::<String>();
    let scratch = Scratch::with(&format!("{PIPELINE}  max_rejects: 60\n"), policies);
    for rows in ["1", "7", "1000"] {
        scratch.run_with(&["--threads", "3", "--batch-rows", rows]).ok();
        assert_eq!(scratch.table("policies").numbers("sum_assured"), (1..=40).map(f64::from).collect::<Vec<_>>());
        let exceptions = Table::read(scratch.result("exceptions.csv"));
        assert_eq!(exceptions.numbers("line"), (42..=101).map(f64::from).collect::<Vec<_>>());
        assert!(exceptions.texts("reason")[59].contains("line 21 stands"));
    }
}
