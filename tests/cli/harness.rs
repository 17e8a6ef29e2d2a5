//! Runs the command, and reads what it wrote.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use arrow::util::display::array_value_to_string;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

pub const DATE: &str = "2026-11-30";

pub const OCTOBER: &str = "2026-10-31";
pub const MONTHS: [&str; 3] = ["2026-09-30", OCTOBER, DATE];

/// A pipeline for `POLICIES`, to which a test may add keys.
pub const PIPELINE: &str = "\
version: 1
valuation_date: 2026-11-30
output: out
bases:
  main: { mortality: cso_1980, interest: 0.05, age_basis: nearest_birthday }
products:
  TERM: { plan: term }
  ENDOW: { plan: endowment }
methods: [prospective]
portfolio:
  path: policies.csv
";

pub const POLICIES: &str = "\
policy_id,product,sex,issue_age,issue_date,term_years,premium_frequency,sum_assured
001,TERM,male,35,2020-03-04,20,12,1500000.5
002,ENDOW,female,41,2018-12-25,15,1,250000
003,ENDOW,male,28,2024-02-29,10,4,1500
";

pub const NO_FLAGS: &[&str] = &[];

pub fn project(path: &str) -> String {
    // Tests that were built on Linux get their drive letter here.
    let root = std::path::absolute(env!("CARGO_MANIFEST_DIR")).unwrap();
    format!("{}/{path}", root.to_str().unwrap().replace('\\', "/"))
}

pub fn shared(path: &str) -> String {
    project(&format!("../shared/{path}"))
}

pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(&path).unwrap_or_else(|cause| panic!("{}: {cause}", path.as_ref().display()))
}

/// Replaces text that must be there.
#[track_caller]
pub fn edit(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no {old:?} in {text}");
    text.replace(old, new)
}

/// A pipeline up to its sensitivities, which come last and take long.
pub fn without_shocks(pipeline: &str) -> String {
    pipeline.split("sensitivities:").next().unwrap().into()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_all_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (&actual, &expected) in actual.iter().zip(expected) {
        assert_close(actual, expected, tolerance);
    }
}

pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0, &[])
    }

    /// Asserts the exit code, and that stderr has each of `words`.
    #[track_caller]
    pub fn exits(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in: {}", self.stderr);
        }
        self
    }

    /// Asserts success without a warning, but for that of replacing unlike results: tests run many books in one folder.
    #[track_caller]
    pub fn quiet(self) -> Self {
        let warnings = self.stderr.lines().filter(|line| !line.contains("in the results that this run replaces"));
        assert_eq!((self.code, warnings.collect::<Vec<_>>().join("\n").as_str()), (Some(0), ""));
        self
    }

    /// That setting as the flags that a shell would make of it.
    #[track_caller]
    pub fn flags(&self, start: &str) -> Vec<String> {
        let advice = self.advice(start);
        let parts = advice.split('"').enumerate();
        parts
            .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
            .map(String::from)
            .collect()
    }

    /// The first setting that the message shows which starts so.
    #[track_caller]
    pub fn advice(&self, start: &str) -> String {
        let found = self.stderr.split('`').skip(1).step_by(2).find(|quoted| quoted.starts_with(start));
        found.unwrap_or_else(|| panic!("no `{start}` in: {}", self.stderr)).into()
    }

    /// Asserts success, and that stdout has each of `words`, whatever the spacing.
    #[track_caller]
    pub fn prints(self, words: &[&str]) -> Self {
        let this = self.ok();
        let text = this.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
        for word in words {
            assert!(text.contains(word), "no {word:?} in: {}", this.stdout);
        }
        this
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `pipeline.yaml` and `policies.csv`.
    pub fn with(pipeline: &str, policies: impl AsRef<[u8]>) -> Self {
        let scratch = Self::new();
        scratch.write("pipeline.yaml", pipeline).write("policies.csv", policies);
        scratch
    }

    /// The reference case, writing to `out`, with its pipeline edited.
    pub fn reference(change: impl Fn(&str) -> String) -> Self {
        let pipeline = edit(
            &read(project("tests/reference/pipeline.yaml")),
            "portfolio: portfolio.csv",
            "output: out\nportfolio: policies.csv",
        );
        Self::with(&change(&pipeline), read(project("tests/reference/portfolio.csv")))
    }

    /// The fourteen reference products, writing to `out`, with their pipeline edited.
    pub fn products(change: impl Fn(&str) -> String) -> Self {
        let file = |name: &str| read(project(&format!("tests/products/{name}")));
        let pipeline = edit(&file("pipeline.yaml"), "portfolio: portfolio.csv", "output: out\nportfolio: policies.csv");
        let scratch = Self::with(&change(&pipeline), file("portfolio.csv"));
        scratch.write("illness.csv", file("illness.csv")).write("cash_values.csv", file("cash_values.csv"));
        scratch
    }

    /// The reference case of assumptions, funds and treaties, writing to `out`, with its pipeline edited.
    pub fn projection(change: impl Fn(&str) -> String) -> Self {
        let file = |name: &str| read(project(&format!("tests/projection/{name}")));
        let pipeline = edit(&file("pipeline.yaml"), "portfolio: portfolio.csv", "output: out\nportfolio: policies.csv");
        let scratch = Self::with(&change(&pipeline), file("portfolio.csv"));
        for name in ["curve.csv", "lapse.csv", "products.csv", "rates.csv"] {
            scratch.write(name, file(name));
        }
        scratch
    }

    /// A copy of one folder of `tests/faults`.
    pub fn fault(folder: &str) -> Self {
        Self::copy_of(&format!("tests/faults/{folder}"))
    }

    pub fn copy_of(folder: &str) -> Self {
        let (scratch, root) = (Self::new(), project(folder));
        for file in glob::glob(&format!("{root}/**/*")).unwrap().map(Result::unwrap).filter(|path| path.is_file()) {
            scratch.write(file.strip_prefix(&root).unwrap().to_str().unwrap(), fs::read(&file).unwrap());
        }
        scratch
    }

    /// The second sample.
    pub fn insurer() -> Self {
        let scratch = Self::new();
        scratch.cadangan(&["init", ".", "--insurer"]).quiet();
        scratch
    }

    /// `POLICIES` at three month ends, each in a file of its own, with more keys at the top of the pipeline.
    pub fn months(keys: &str) -> Self {
        let scratch = Self::new();
        scratch.write(
            "pipeline.yaml",
            keys.to_string() + &edit(PIPELINE, "policies.csv", "policies_{valuation_date}.csv"),
        );
        for (index, date) in MONTHS.iter().enumerate() {
            scratch.write(&format!("policies_{date}.csv"), POLICIES.to_string() + &"\n".repeat(index));
        }
        scratch
    }

    pub fn run_file(&self, pipeline: &str) -> Outcome {
        self.cadangan(&["run", pipeline, "--output", "out"])
    }

    /// Runs a pipeline without a warning, and returns its table of policies, with a date or without.
    #[track_caller]
    pub fn policies_of(&self, pipeline: &str) -> Table {
        self.run_file(pipeline).quiet();
        self.policies()
    }

    pub fn policies(&self) -> Table {
        let undated = self.path("out/undated/policies.parquet");
        if undated.exists() { Table::read(undated) } else { self.table("policies") }
    }

    pub fn commutation(&self, file: &str, flags: &[impl AsRef<str>]) -> Outcome {
        let flags = flags.iter().map(AsRef::as_ref);
        self.cadangan(
            &["commutation", "--mortality", file, "--interest", "0.06"].into_iter().chain(flags).collect::<Vec<_>>(),
        )
    }

    #[track_caller]
    pub fn rates(&self, file: &str, flags: &[impl AsRef<str>]) -> Vec<f64> {
        Table::of_csv(&self.commutation(file, flags).ok().stdout).numbers("qx")
    }

    pub fn change(&self, file: &str, old: &str, new: &str) -> &Self {
        self.write(file, edit(&read(self.path(file)), old, new))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cadangan"));
        command.args(arguments).current_dir(self.0.path()).env_remove("CADANGAN_TABLES");
        command
    }

    pub fn cadangan(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    pub fn run(&self) -> Outcome {
        self.run_with(&[])
    }

    pub fn run_with(&self, flags: &[&str]) -> Outcome {
        self.cadangan(&[&["run", "pipeline.yaml"], flags].concat())
    }

    pub fn close(&self, date: &str) -> Outcome {
        self.close_with(date, &[])
    }

    pub fn close_with(&self, date: &str, flags: &[&str]) -> Outcome {
        self.cadangan(&[&["close", "pipeline.yaml", "--output", "out", "--valuation-date", date], flags].concat())
    }

    /// A Parquet file below `out`, named without its ending.
    pub fn stored(&self, path: &str) -> Table {
        Table::read(self.path(&format!("out/{path}.parquet")))
    }

    /// A table of the movement that ends at [`DATE`].
    pub fn moved(&self, table: &str) -> Table {
        self.stored(&format!("movement/{DATE}/{table}"))
    }

    /// Runs, and returns one of the tables.
    #[track_caller]
    pub fn valued(&self, table: &str) -> Table {
        self.run().ok();
        self.table(table)
    }

    pub fn result(&self, file: &str) -> PathBuf {
        self.path(&format!("out/{DATE}/{file}"))
    }

    pub fn table(&self, name: &str) -> Table {
        Table::read(self.result(&format!("{name}.parquet")))
    }

    pub fn manifest(&self) -> serde_json::Value {
        serde_json::from_str(&read(self.result("manifest.json"))).unwrap()
    }

    /// Every file below a folder, with its bytes.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            match entry.path().is_dir() {
                true => files.extend(
                    self.files(&format!("{folder}/{name}"))
                        .into_iter()
                        .map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)),
                ),
                false => _ = files.insert(name, fs::read(entry.path()).unwrap()),
            }
        }
        files
    }
}

/// A Parquet or CSV file with every cell as text, which keeps every digit of a double.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn read(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        if path.extension().unwrap() == "csv" {
            return Self::of_csv(&read(path));
        }
        let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
        let headers = reader.schema().fields().iter().map(|field| field.name().clone()).collect();
        let mut rows = Vec::new();
        for batch in reader.build().unwrap().map(Result::unwrap) {
            let row = |row| batch.columns().iter().map(|column| array_value_to_string(column, row).unwrap()).collect();
            rows.extend((0..batch.num_rows()).map(row));
        }
        Self { headers, rows }
    }

    pub fn of_csv(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let headers = reader.headers().unwrap().iter().map(String::from).collect();
        Self {
            headers,
            rows: reader.records().map(|record| record.unwrap().iter().map(String::from).collect()).collect(),
        }
    }

    #[track_caller]
    fn index(&self, column: &str) -> usize {
        self.headers
            .iter()
            .position(|header| header == column)
            .unwrap_or_else(|| panic!("no {column} in {:?}", self.headers))
    }

    pub fn texts(&self, column: &str) -> Vec<&str> {
        let index = self.index(column);
        self.rows.iter().map(|row| row[index].as_str()).collect()
    }

    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.texts(column).into_iter().map(|text| text.parse().unwrap()).collect()
    }

    pub fn sum(&self, column: &str) -> f64 {
        self.numbers(column).into_iter().sum()
    }

    /// Without those that are there twice.
    pub fn distinct(&self, column: &str) -> Vec<&str> {
        let mut seen = std::collections::BTreeSet::new();
        self.texts(column).into_iter().filter(|text| seen.insert(*text)).collect()
    }

    /// The rows with this value, of which there must be some.
    #[track_caller]
    pub fn only(&self, column: &str, value: &str) -> Self {
        let index = self.index(column);
        let rows: Vec<_> = self.rows.iter().filter(|row| row[index] == value).cloned().collect();
        assert!(!rows.is_empty(), "no row has {column} = {value}");
        Self { headers: self.headers.clone(), rows }
    }
}

/// The yearly rates of a column of the built-in table's own file, from age 0.
pub fn cso_1980(sex: &str) -> Vec<f64> {
    Table::read(project("src/input/mortality/cso_1980.csv")).numbers(sex)
}

/// The net premium and terminal reserves of a yearly endowment of 1, by the textbook's backward recursion.
pub fn textbook_endowment(death_rates: &[f64], interest: impl Fn(usize) -> f64) -> (f64, Vec<f64>) {
    let mut values = vec![(1.0, 0.0)];
    for (year, q) in death_rates.iter().enumerate().rev() {
        let ((assurance, annuity), v) = (values[0], 1.0 / (1.0 + interest(year)));
        values.insert(0, (v * (q + (1.0 - q) * assurance), 1.0 + v * (1.0 - q) * annuity));
    }
    let premium = values[0].0 / values[0].1;
    (premium, values.iter().map(|(assurance, annuity)| assurance - premium * annuity).collect())
}
