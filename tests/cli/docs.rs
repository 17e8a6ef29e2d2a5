//! The manual's examples and the project's pipelines must run.

use std::path::Path;

use crate::harness::*;

/// Each fenced block: the words after its backticks, and its text.
fn blocks(page: &str) -> Vec<(Vec<&str>, &str)> {
    let fenced = page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.map(|(kind, text)| (kind.split(' ').collect(), text)).collect()
}

/// A block that names a file is saved, a shell block is run, and other YAML replaces its keys in the sample pipeline.
/// A block marked `printed` is what the last command printed, with no warning.
fn run_examples(page: &str) -> usize {
    let (scratch, page) = (Scratch::new(), read(project(page)));
    // On Windows, the insurer sample's `Asumsi.xlsx` would be the same file.
    if page.contains("asumsi.xlsx") {
        scratch.write("asumsi.xlsx", std::fs::read(project("pipelines/workbook/asumsi.xlsx")).unwrap());
    }
    let (mut ran, mut last) = (0, None::<Outcome>);
    for (kind, text) in blocks(&page) {
        match kind[..] {
            ["text", "printed"] => {
                let outcome = last.take().unwrap().quiet();
                text.lines().fold(outcome, |outcome, line| {
                    outcome.prints(&[line.split_whitespace().collect::<Vec<_>>().join(" ").as_str()])
                });
            }
            [_, name] => _ = scratch.write(name, text),
            ["sh"] => {
                for line in text.lines().filter_map(|line| line.strip_prefix("cadangan ")) {
                    last = Some(scratch.cadangan(&line.split(' ').collect::<Vec<_>>()).ok());
                    ran += 1;
                }
            }
            ["yaml"] => {
                let sample = read(project("pipelines/monthly.yaml"))
                    .replace("../outputs", "outputs")
                    .replace("../", &project(""));
                let [mut pipeline, changes] =
                    [&sample, text].map(|yaml| serde_yaml::from_str::<serde_yaml::Mapping>(yaml).unwrap());
                pipeline.insert("reports".into(), serde_yaml::from_str("{ tables: [liability] }").unwrap());
                pipeline.extend(changes);
                scratch.write("pipeline.yaml", serde_yaml::to_string(&pipeline).unwrap()).run().quiet();
                ran += 1;
            }
            _ => {}
        }
    }
    ran
}

fn pages() -> Vec<String> {
    let names = std::fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    names.filter(|name| name.ends_with(".md")).chain(["README.md".into()]).collect()
}

#[test]
fn every_example_runs() {
    let ran: usize = std::thread::scope(|scope| {
        let runs: Vec<_> = pages().into_iter().map(|page| scope.spawn(move || run_examples(&page))).collect();
        runs.into_iter().map(|run| run.join().unwrap()).sum()
    });
    assert!(ran >= 46, "only {ran} examples were found");
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        for link in read(project(&page))
            .split("](")
            .skip(1)
            .map(|rest| rest.split_once(')').unwrap().0)
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { project(&page).into() } else { Path::new(&project(&page)).with_file_name(file) };
            assert!(target.exists(), "{page}: {link}");
            let is_anchor = |line: &str| {
                line.starts_with('#') && line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-") == anchor
            };
            assert!(anchor.is_empty() || read(target).lines().any(is_anchor), "{page}: {link}");
        }
    }
}

/// Those that need a table are run where their figures are tested: in `published`, and in `tests/python`.
#[test]
fn every_pipeline_runs_or_asks_for_its_licensed_table() {
    for pipeline in glob::glob(&project("pipelines/**/*.yaml")).unwrap().map(Result::unwrap) {
        let (outcome, text) =
            (Scratch::new().cadangan(&["run", pipeline.to_str().unwrap(), "--output", "out"]), read(&pipeline));
        match text.contains("Needs your own") || text.contains("not part of this project") {
            true => outcome.exits(2, &["there is no file"]),
            false => outcome.ok(),
        };
    }
}

#[test]
fn the_command_prints_the_schema_beside_the_pipelines() {
    assert!(Scratch::new().cadangan(&["schema"]).ok().stdout == read(project("pipelines/pipeline.schema.json")));
}
