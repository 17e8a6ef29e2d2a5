//! Extracts that could be misread, and what `check` must refuse. The files are in `tests/faults`.

use crate::harness::*;

#[test]
fn run_says_what_stood_in_and_what_it_left_unused() {
    let scratch = Scratch::fault("optional_column");
    scratch
        .run_file("p.yaml")
        .exits(0, &["premium_years: prem_term", "premium_frequency: prem_freq", "count: pols_if_init"])
        .prints(&["premium_years no column, so the whole term", "(not used) `prem_term`, `prem_freq`, `pols_if_init`"]);
    scratch.run_file("mapped.yaml").prints(&["1,510,432.47"]);
    let policies = read(scratch.path("p.csv"));
    for header in ["PREM_PAYBL_Y", "Jangka Waktu Pembayaran", "Periode Bayar", "Jumlah Peserta", "joint_age"] {
        scratch
            .write("p.csv", edit(&policies, "prem_term", header))
            .run_file("p.yaml")
            .exits(0, &[&format!("`{header}` was not matched")]);
    }
    scratch.write("p.csv", edit(&policies, "prem_term", "X17")).run_file("p.yaml").prints(&["(not used) `X17`"]);
}

#[test]
fn advice_is_safe_to_follow() {
    let scratch = Scratch::fault("wrong_advice");
    let follow = |pipeline: &str, old: &str, kept: &str, code: i32| {
        let advice = scratch.run_file(pipeline).exits(code, &[]).advice("portfolio.").replace("portfolio.", "");
        scratch.change(pipeline, old, &format!("{kept}, {advice} }}")).run_file(pipeline)
    };
    follow("p.yaml", "p.csv", "{ path: p.csv", 0).prints(&["186,782.71"]).quiet();
    scratch.run_file("followed.yaml").exits(3, &["`240`", "looks like months", "\"premium_term_months\" / 12"]);
    follow("q.yaml", "q.csv", "{ path: q.csv", 2).ok();
    assert_eq!(scratch.table("inforce").texts("policy_id"), ["K-1"]);
    follow("q2.yaml", "PESERTA } }", "PESERTA }", 0).ok();
    assert_eq!(scratch.table("inforce").numbers("mortality_factor"), [1.0]);
    scratch.run_file("q3.yaml").exits(0, &["`EXTRA MORTALITY` is taken as `mortality_factor` without any change"]);
}

#[test]
fn half_converted_dates_get_a_warning() {
    Scratch::fault("half_converted_dates")
        .run_file("p.yaml")
        .exits(0, &["swapped day and month", "line 3 may have been typed as 2020-12-01"]);
}

#[test]
fn errors_and_uncomputed_formulas_are_rejected() {
    Scratch::fault("excel_new_errors")
        .run_file("p.yaml")
        .exits(3, &["`#SPILL!` is not a value", "`#CALC!` is not a value"]);
    let errors = "NULL! DIV/0! VALUE! REF! NAME? NUM! N/A GETTING_DATA SPILL! CONNECT! BLOCKED! UNKNOWN! FIELD! CALC! BUSY! PYTHON!";
    let rows: String = errors.split(' ').map(|error| format!("#{error},TERM,male,35,2020-03-04,20,12,1\n")).collect();
    Scratch::with(PIPELINE, format!("{POLICIES}{rows}")).run().exits(3, &["16 rows were rejected"]);
    for folder in ["xlsx_placeholder_formula_result", "xls_uncomputed_formula"] {
        Scratch::fault(folder).run_file("p.yaml").exits(3, &["1 row was", "policy `P1`", "not computed"]);
    }
}

#[test]
fn dates_keep_their_epoch_and_their_zone() {
    for (folder, rows) in [("xls_1904_integer_serial", 2), ("categorical_timestamp_zone", 1)] {
        let scratch = Scratch::fault(folder);
        scratch.run_file("p.yaml").ok();
        assert_eq!(scratch.table("inforce").texts("issue_date"), vec!["2020-01-31"; rows], "{folder}");
    }
}

#[test]
fn policies_are_told_from_totals_and_trailers() {
    let scratch = Scratch::fault("policy_taken_for_totals");
    scratch.run_file("p.yaml").prints(&["valued 2", "excluded 0"]);
    scratch
        .change("p.csv", "Dwiguna", "Total Care,2,,60,,40,200\nDwiguna")
        .run_file("p.yaml")
        .prints(&["valued 2", "excluded 1"]);
    Scratch::fault("valid_multiline_cell_refused").run_file("p.yaml").prints(&["valued 2"]);
    for (folder, pipelines) in [("end_marker", &["p", "q"][..]), ("database_trailers", &["psql", "sqlcmd", "sqlplus"])]
    {
        for pipeline in pipelines {
            Scratch::fault(folder).run_file(&format!("{pipeline}.yaml")).prints(&[
                "valued 1",
                "excluded 1",
                "rejected 0",
            ]);
        }
    }
    let ruled = edit(POLICIES, "\n001", "\n---------,-------,---,---,----,---,---,-----\n001");
    Scratch::with(PIPELINE, ruled).run().prints(&["valued 3", "excluded 1"]);
    let looked_up = Scratch::with(
        &format!("{PIPELINE}  lookups: [{{ path: l.csv, by: [policy_id] }}]\n"),
        POLICIES.replace("003", "Total Care"),
    );
    looked_up.write("l.csv", "policy_id,count\n001,1\n002,2\nTotal Care,3\n");
    assert_eq!(looked_up.valued("inforce").numbers("count"), [1.0, 2.0, 3.0]);
}

#[test]
fn t_is_true_unless_it_stands_beside_y() {
    let scratch = Scratch::fault("database_trailers");
    scratch
        .change("bool.csv", ",t\n", ",t\nP2,M,30,2020-01-31,20,7,f\n")
        .run_file("bool.yaml")
        .prints(&["valued 1 100,000,000.00"]);
    scratch.change("bool.csv", ",f\n", ",y\n").run_file("bool.yaml").prints(&["valued 1 7.00"]);
}

#[test]
fn other_formats_are_read_or_named() {
    Scratch::fault("unnamed_formats").run_file("p.yaml").exits(2, &["p.xls", "a web page"]);
    Scratch::fault("delta_partition_folder").run_file("p.yaml").exits(2, &["a Delta table"]);
    let lined_up: String = POLICIES
        .lines()
        .map(|line| line.split(',').map(|cell| format!("{cell:>19}")).collect::<String>() + "\n")
        .collect();
    let unnamed = POLICIES.replace('\n', ",x\n").replacen(",x", ",", 1);
    for policies in [lined_up, unnamed] {
        assert_eq!(
            Scratch::with(PIPELINE, policies).valued("policies"),
            Scratch::with(PIPELINE, POLICIES).valued("policies")
        );
    }
}

#[test]
fn check_refuses_what_run_would() {
    let refused_by_both = |scratch: &Scratch, words: &[&str]| {
        let [check, run] =
            ["check", "run"].map(|command| scratch.cadangan(&[command, "pipeline.yaml"]).exits(2, words));
        assert_eq!(check.stderr, run.stderr);
    };
    refused_by_both(
        Scratch::with(PIPELINE, POLICIES).write(&format!("out/{DATE}/notes.txt"), "mine"),
        &["`notes.txt`"],
    );
    refused_by_both(Scratch::with(PIPELINE, POLICIES).write("out", ""), &["this is a file"]);
    let wild = "simulation: { vasicek: { speed: 0, mean: -0.9, volatility: 0.5, initial: -0.9 }, paths: 2000 }\n";
    let lifelong = POLICIES.replace(",35,2020-03-04,20,", ",0,2026-03-04,99,");
    refused_by_both(&Scratch::with(&format!("{PIPELINE}{wild}"), lifelong), &["no finite value"]);
}

#[cfg(unix)]
#[test]
fn a_rerun_keeps_out_whoever_was_kept_out() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let scratch = Scratch::with(PIPELINE, POLICIES);
    scratch.run().ok();
    let paths = [("", 0o750), ("policies.parquet", 0o600), ("manifest.json", 0o640)].map(|(name, mode)| {
        // Only some users may give a file away, and the modes are worth testing for all.
        _ = chown(scratch.result(name), None, Some(4321));
        std::fs::set_permissions(scratch.result(name), PermissionsExt::from_mode(mode)).unwrap();
        scratch.result(name)
    });
    let access = || paths.each_ref().map(|path| path.metadata().map(|file| (file.mode(), file.gid())).unwrap());
    let before = access();
    scratch.write("pipeline.yaml", format!("{PIPELINE}reports: {{ formats: [csv] }}\n")).run().ok();
    assert_eq!(access(), before);
    assert_eq!(scratch.result("liability.csv").metadata().unwrap().mode() & 0o777, 0o640);
}

#[test]
fn parquets_annotations_are_honoured() {
    let cell = |folder: &str, column: &str| {
        let scratch = Scratch::fault(folder);
        scratch.run_file("p.yaml").quiet();
        scratch.table("inforce").texts(column)[0].to_string()
    };
    assert_eq!(cell("timestamp_seconds_zone", "issue_date"), "2020-01-31");
    assert_eq!(cell("sixteen_bytes_not_uuid", "policy_id"), "1");
    assert_eq!(cell("decimal_76_38", "sum_assured").parse(), Ok(100_000_000.0));
}

#[test]
fn a_limit_that_is_met_is_named() {
    let titled = |titles: usize| Scratch::with(PIPELINE, "Laporan bulanan\n".repeat(titles) + POLICIES).run();
    titled(100).quiet();
    titled(101).exits(2, &["the limit is 100 rows"]);
    Scratch::new()
        .write("t.csv", "Catatan\n".repeat(101) + "age,qx\n40,1\n")
        .commutation("t.csv", NO_FLAGS)
        .exits(2, &["the limit is 100 rows"]);
    Scratch::with(PIPELINE, edit(POLICIES, "2020-03-04", "2201-01-01")).run().exits(3, &["1850 to 2200"]);
    Scratch::with(&edit(PIPELINE, DATE, "2201-01-01"), POLICIES).run().exits(2, &["1850 to 2200"]);
}
