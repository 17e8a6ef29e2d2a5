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
        assert!(exceptions.texts("reason")[59].contains("line 21 is the one that is kept"));
    }
}

/// Alone in a batch, a row meets the quick checks first. Among odd rows, it meets only the full rules.
#[test]
fn a_rows_verdict_does_not_depend_on_its_neighbours() {
    let shared: [(&str, &[&str]); 7] = [
        ("product", &["TERM", "WHOLE", "LOAN", "", "OTHER"]),
        ("sex", &["male", "F", "", "x"]),
        ("issue_age", &["35", "0", "150", "151", "291", "-1", "35.5", "", "x", "1e12"]),
        ("premium_years", &["5", "", "0", "20", "21", "9999", "10000", "357913942", "-1", "2.5"]),
        ("premium_frequency", &["12", "", "single", "3"]),
        ("sum_assured", &["1000", "0", "-0", "-1", "1e18", "2e18", "", "x"]),
        ("currency", &["IDR", "", "NULL"]),
    ];
    let by_years = [
        ("issue_date", &["2020-03-04", "", "9999-12-31", "2020-02-30", "2030-01-01"][..]),
        ("term_years", &["20", "", "0", "-1", "30", "31", "151", "152", "20.5", "x", "357913961"]),
    ];
    let by_months = [
        ("duration_months", &["80", "", "-1", "18120", "18121", "-18121", "1.5", "-2147483648"][..]),
        ("term_months", &["240", "", "0", "361", "1812", "1813", "-240"]),
    ];
    let products =
        "  WHOLE: { plan: whole_life }\n  LOAN: { plan: credit_life, loan: { repayment: bullet } }\nmethods:";
    for timing in [by_years, by_months] {
        let columns = [&shared[..], &timing].concat();
        let mut rows = Vec::new();
        for (product, (odd, (_, cells))) in ["TERM", "WHOLE", "LOAN"]
            .into_iter()
            .flat_map(|product| columns.iter().enumerate().map(move |column| (product, column)))
        {
            for cell in *cells {
                let mut row: Vec<&str> = columns.iter().map(|(_, cells)| cells[0]).collect();
                row[0] = product;
                row[odd] = cell;
                rows.push(format!("POLICY{},{}\n", rows.len(), row.join(",")));
            }
        }
        let ordinary = rows[0].split_once(',').unwrap().1.to_string();
        rows.extend(
            ["NULL", "\\N", "#VALUE!", "1.23457E+15", "A+123", "", &"9".repeat(1001)]
                .map(|id| format!("{id},{ordinary}")),
        );
        let names: Vec<&str> = columns.iter().map(|(name, _)| *name).collect();
        let pipeline = edit(PIPELINE, "methods:", products) + "  max_rejects: 1000\n";
        let scratch = Scratch::with(&pipeline, format!("policy_id,{}\n{}", names.join(","), rows.concat()));
        let run = |flags: &[&str]| {
            let warnings = scratch.run_with(flags).ok().stderr;
            (warnings, read(scratch.result("exceptions.csv")), scratch.table("inforce"), scratch.table("liability"))
        };
        let together = run(&[]);
        assert!(together.1.lines().count() > 80 && together.2.rows.len() > 50);
        assert_eq!(run(&["--batch-rows", "1"]), together);
    }
}

#[test]
fn the_plain_engine_gives_the_same_tables() {
    let more = "gpv: { discount: 0.06, lapse: [0.1], surrender_value: { method: crvm, share: [0, 0.9] }, margins: { mortality: 0.1 } }\n\
                sensitivities: { down: { interest_shift: -0.01, mortality_multiplier: 1.5 } }\n";
    let [fast, plain] = [&[][..], &["--plain"]].map(|flags| {
        let scratch = Scratch::reference(|pipeline| {
            edit(pipeline, "methods: [", "methods: [gpv, ").replace("tables:", "# ") + more
        });
        scratch.run_with(flags).ok();
        scratch
    });
    assert_eq!(plain.manifest()["engine"], "plain");
    assert_ne!(fast.table("policies"), plain.table("policies"), "two engines do not agree in every last digit");
    let policies = fast.table("policies");
    for name in ["policies", "reserves", "inforce", "liability", "runoff", "sensitivities", "cashflows"] {
        let [fast_table, plain_table] = [&fast, &plain].map(|scratch| scratch.table(name));
        assert_eq!(fast_table.rows.len(), plain_table.rows.len(), "{name}");
        let id = fast_table.headers.iter().position(|header| header == "policy_id");
        for (fast_row, plain_row) in fast_table.rows.iter().zip(&plain_table.rows) {
            // The bound is a share of the row's own sum assured, and for a group that of the smallest policy.
            let own = id.map(|id| policies.only("policy_id", &fast_row[id]));
            let size =
                own.as_ref().unwrap_or(&policies).numbers("sum_assured").into_iter().fold(f64::INFINITY, f64::min);
            for (fast, plain) in fast_row.iter().zip(plain_row).filter(|(fast, plain)| fast != plain) {
                assert_close(fast.parse().unwrap(), plain.parse().unwrap(), 1e-9 * size);
            }
        }
    }
}

/// A policy's neighbours in its lanes change with the order of the rows and with the batch size.
#[test]
fn a_policy_has_the_same_digits_among_any_neighbours() {
    let scratch = Scratch::products(|pipeline| {
        let methods = pipeline.lines().find(|line| line.starts_with("methods:")).unwrap();
        edit(
            pipeline,
            methods,
            "methods: [fackler, zillmer, illinois, gpv]\nsensitivities: { up: { mortality_multiplier: 2 } }",
        )
    });
    let tables = |flags: &[&str]| {
        scratch.run_with(flags).ok();
        ["policies", "reserves", "liability", "runoff", "sensitivities", "cashflows"].map(|name| {
            let mut rows = scratch.table(name).rows;
            rows.sort();
            rows
        })
    };
    let expected = tables(&["--threads", "1"]);
    assert_eq!(tables(&["--plain"]), expected);
    let portfolio = read(scratch.path("policies.csv"));
    let (header, rows) = portfolio.split_once('\n').unwrap();
    scratch.write("policies.csv", [header].into_iter().chain(rows.lines().rev()).collect::<Vec<_>>().join("\n"));
    assert_eq!(tables(&["--threads", "2", "--batch-rows", "7"]), expected);
}
