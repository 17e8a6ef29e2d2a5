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
        let (old, new) =
            (Table::read(fixture(&format!("results/2026-11-30/{file}"))), Table::read(scratch.result(file)));
        assert_eq!(old.rows.len(), new.rows.len(), "{file}");
        for column in &old.headers {
            for (old, new) in old.texts(column).into_iter().zip(new.texts(column)) {
                // A billionth of the smallest sum assured.
                let is_close =
                    old.parse::<f64>().is_ok_and(|old| new.parse::<f64>().is_ok_and(|new| (old - new).abs() < 1e-6));
                assert!(old == new || is_close, "{file}, {column}: {old} is now {new}");
            }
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
