//! What earlier releases stored must keep working. The fixtures are never regenerated.

use crate::harness::*;

/// `docs/architecture.md` says what each one has.
const FIXTURES: [&str; 3] = ["v1", "v1_whole_book", "v1_tables"];

fn path_in(fixture: &str, path: &str) -> String {
    project(&format!("tests/compatibility/{fixture}/{path}"))
}

fn run(scratch: &Scratch, fixture: &str, date: &str) {
    scratch.cadangan(&["run", &path_in(fixture, "pipeline.yaml"), "--output", "out", "--valuation-date", date]).ok();
}

/// Every key that the old manifest has.
fn assert_keys_remain(old: &serde_json::Value, new: &serde_json::Value) {
    for (key, value) in old.as_object().into_iter().flatten() {
        assert_keys_remain(value, new.get(key).unwrap_or_else(|| panic!("the manifest has lost `{key}`")));
    }
}

#[test]
fn a_version_1_pipeline_still_gives_its_files_columns_and_figures() {
    FIXTURES.into_iter().for_each(assert_same_results);
}

fn assert_same_results(name: &str) {
    let (scratch, fixture) = (Scratch::new(), |path: &str| path_in(name, path));
    run(&scratch, name, DATE);
    let stored = serde_json::from_str(&read(fixture("results/2026-11-30/manifest.json"))).unwrap();
    assert_keys_remain(&stored, &scratch.manifest());
    let files = stored["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap());
    for file in files.filter(|file| file.ends_with(".parquet")) {
        // A billionth of the smallest sum assured.
        assert_same_table(&fixture(&format!("results/2026-11-30/{file}")), &Table::read(scratch.result(file)), 1e-6);
    }
}

/// The new table may have more columns.
fn assert_same_table(file: &str, new: &Table, tolerance: f64) {
    let old = Table::read(file);
    assert_eq!(old.rows.len(), new.rows.len(), "{file}");
    for column in &old.headers {
        for (old, new) in old.texts(column).into_iter().zip(new.texts(column)) {
            let is_close =
                old.parse::<f64>().is_ok_and(|old| new.parse::<f64>().is_ok_and(|new| (old - new).abs() < tolerance));
            assert!(old == new || is_close, "{file}, {column}: {old} is now {new}");
        }
    }
}

#[test]
fn a_version_1_result_folder_still_opens_and_is_still_ours_to_replace() {
    FIXTURES.into_iter().for_each(assert_folder_opens);
}

fn assert_folder_opens(name: &str) {
    let (scratch, fixture) = (Scratch::new(), |path: &str| path_in(name, path));
    run(&scratch, name, "2027-01-31");
    scratch.cadangan(&["movement", &fixture("results/2026-11-30"), "out/2027-01-31", "--output", "moved"]).ok();
    let (movement, stored) = (
        Table::read(scratch.path("moved/movement.parquet")),
        Table::read(fixture("results/2026-11-30/liability.parquet")),
    );
    assert_close(movement.only("step", "opening").sum("amount"), stored.sum("reserve"), 1e-6);
    assert_close(
        movement
            .only("method", if name == "v1" { "illinois" } else { "crvm" })
            .only("step", "basis_change")
            .sum("amount"),
        0.0,
        1e-6,
    );

    for file in std::fs::read_dir(fixture("results/2026-11-30")).unwrap().map(Result::unwrap) {
        scratch.write(&format!("out/{DATE}/{}", file.file_name().display()), std::fs::read(file.path()).unwrap());
    }
    run(&scratch, name, DATE);
}

const SIGNED: &str = "tests/compatibility/v1_signed_close";
const SIGNED_DATES: [&str; 2] = ["2026-11-30", "2026-12-31"];

fn close_signed(scratch: &Scratch, date: &str) -> Outcome {
    scratch.cadangan(&["close", "pipeline.yaml", "--output", "results", "--valuation-date", date])
}

#[test]
fn a_stored_signature_still_holds() {
    let scratch = Scratch::copy_of(SIGNED);
    let explain = |id: &str| scratch.cadangan(&["explain", "results/2026-12-31", "--policy", id]);
    // A treaty, a fund, and the second source.
    ["P01", "P16", "P35"].into_iter().for_each(|id| _ = explain(id).ok());
    SIGNED_DATES.into_iter().for_each(|date| _ = close_signed(&scratch, date).exits(2, &["signed by Actuary"]));
    scratch.change("results/2026-12-31/exit_reasons.csv", "Batal", "Wafat");
    explain("P01").exits(2, &["exit_reasons.csv", "was signed"]);
}

/// Its policies are those of `tests/ifrs17/from_policies`, so that case has the next month's figures.
#[test]
fn the_next_month_closes_on_a_stored_signed_close() {
    let (scratch, next) = (Scratch::copy_of(SIGNED), "2027-01-31");
    let (before, table) =
        (scratch.files("results"), |name: &str| Table::read(scratch.path(&format!("results/{name}.parquet"))));
    close_signed(&scratch, next).ok();
    let after = scratch.files("results");
    assert!(before.iter().all(|(name, bytes)| name.starts_with("history/") || after[name] == *bytes));

    let opening = table("movement/2027-01-31/provisions_movement").only("step", "opening");
    assert_close(opening.sum("reporting_amount"), table("2026-12-31/provisions").sum("reporting_amount"), 1e-3);
    assert_eq!(table("history/provisions_by_date").distinct("valuation_date"), [&SIGNED_DATES[..], &[next]].concat());
    assert_eq!(table("history/movement_by_date").distinct("closing_date"), [SIGNED_DATES[1], next]);
    let groups = table("ifrs17/2027-01-31/groups");
    let expected = Table::read(project("tests/ifrs17/from_policies/expected_groups.csv")).only("valuation_date", next);
    for group in expected.texts("group") {
        for column in &expected.headers[3..] {
            assert_close(groups.only("group", group).sum(column), expected.only("group", group).sum(column), 1e-3);
        }
    }
}

#[test]
fn a_stored_close_that_is_withdrawn_and_closed_again_has_its_files_columns_and_figures() {
    let scratch = Scratch::copy_of(SIGNED);
    let stored = scratch.files("results");
    for date in SIGNED_DATES {
        scratch.cadangan(&["sign", "--withdraw", &format!("results/{date}")]).ok();
        close_signed(&scratch, date).ok();
        // On another system a last digit may differ, and replacing such figures adds controls.
        scratch.close(date).ok();
    }
    for (name, bytes) in stored.iter().filter(|(name, _)| !name.contains("signature")) {
        let new = scratch.path(&format!("out/{name}"));
        assert!(new.exists(), "{name}");
        if name.ends_with(".parquet") {
            assert_same_table(&project(&format!("{SIGNED}/results/{name}")), &Table::read(new), 1e-3);
        } else if name.ends_with("manifest.json") {
            assert_keys_remain(&serde_json::from_slice(bytes).unwrap(), &serde_json::from_str(&read(new)).unwrap());
        }
    }
}
