//! Feeds arbitrary bytes to one of the readers, named by `FUZZ_TARGET`, through the public API.
//!
//! Any input may be refused. None may panic, blame the system, give a figure that is not finite, or give another
//! result in smaller batches. The targets `compiled` and `projection` have files of their own.
#![no_main]

mod compiled;
mod projection;

use std::num::NonZeroUsize;
use std::path::Path;
use std::{env, fs};

use cadangan::{ErrorKind, Overrides, Pipeline, Policy, Sex};

const POLICIES: &str = "policy_id,sex,issue_age,issue_date,term_years,sum_assured,code\n01,L,35,2020-03-04,20,1500,A\n2,P,41,25/12/2018,15,\"2,5\",\n";

fn pipeline(portfolio: &str, mortality: &str, interest: &str, more: &str) -> String {
    format!(
        "version: 1\nvaluation_date: 2026-11-30\nportfolio: {{ max_rejects: 9999, {portfolio} }}\nreports: {{ tables: [inforce] }}\n\
         bases: {{ B: {{ mortality: {mortality}, interest: {interest}, age_basis: last_birthday }} }}\n\
         products: {{ T: {{ plan: term }} }}\nmethods: [prospective, crvm, gpv]\ngpv: {{ discount: {more} }}\n"
    )
}

/// The first byte chooses how the rest is read: as a look-up, a product's table or a table of incidence.
fn with_table(choice: u8) -> String {
    let keys = [
        "",
        ", skip: 1",
        ", where: { id: A }",
        ", fill_down: [id], ignore: [note]",
        ", default: 0",
        ", unit: per_cent",
    ];
    let keys = keys[usize::from(choice / 8) % keys.len()];
    let lookup = |own: &str| {
        pipeline(
            &format!("path: policies.csv, lookups: [{{ path: input, {own}{keys} }}], formulas: {{ count: k }}"),
            "cso_1980",
            "0.05",
            "0.05",
        )
    };
    let plain = pipeline("path: policies.csv", "cso_1980", "0.05", "0.05");
    let product = |own: &str| {
        plain.replace(
            "plan: term",
            &format!("plan: term, formulas: {{ k: {{ path: input, {own}{keys} }} }}, benefits: {{ death: k }}"),
        )
    };
    match choice % 8 {
        0 => lookup("by: [issue_age], take: [k]"),
        1 => lookup("by: [sex, issue_age, issue_date], bands: [issue_date, issue_age]"),
        2 => lookup("by: [policy_id], formulas: { k: k * issue_age }, sum: [k]"),
        3 => product("by: [issue_age, policy_id], value: k"),
        4 => product("by: [issue_age, issue_date], value: k, bands: [issue_date, issue_age]"),
        5 => product("by: [issue_age], across: policy_year, bands: [policy_year]"),
        form => plain
            .replace(
                "age_basis",
                &format!(
                    "incidence: {{ ill: {{ table: input{}{keys} }} }}, age_basis",
                    if form == 6 { ", bands: [age]" } else { "" }
                ),
            )
            .replace("plan: term", "plan: term, benefits: { ill: { pay: 1, then: ended } }"),
    }
}

fn overrides(folder: &Path, batch_rows: usize) -> Overrides {
    let mut overrides = Overrides::default();
    (overrides.output, overrides.threads, overrides.batch_rows) =
        (Some(folder.join("out")), NonZeroUsize::new(1), NonZeroUsize::new(batch_rows));
    overrides
}

/// The rows and the reserves, or `None` if the input is refused.
fn run(folder: &Path, batch_rows: usize) -> Option<([u64; 3], Vec<f64>)> {
    let run = Pipeline::load(folder.join("pipeline.yaml"), &overrides(folder, batch_rows))
        .and_then(|pipeline| pipeline.run());
    let run = run.inspect_err(|error| assert_ne!(error.kind(), ErrorKind::System, "{error}")).ok()?;
    let reserves: Vec<f64> = run.totals.iter().map(|total| total.reserve).collect();
    assert!(reserves.iter().all(|reserve| reserve.is_finite()));
    Some(([run.rows_valued, run.rows_excluded, run.rows_rejected], reserves))
}

fn value_one_policy(folder: &Path) {
    let Ok(pipeline) = Pipeline::load(folder.join("pipeline.yaml"), &overrides(folder, 0)) else { return };
    for (age, months) in [(0, 1), (60, 13)] {
        let mut policy = Policy::new("T", Sex::Female, age, 1000.0);
        (policy.term_months, policy.duration_months, policy.loan_rate) = (Some(24), Some(months), Some(0.1));
        policy.annual_premium = (age > 0).then_some(120.0);
        assert!(
            pipeline.value(&policy).iter().flat_map(|value| value.reserves.values()).all(|reserve| reserve.is_finite())
        );
    }
}

// The default hook aborts at once, even on a library's panic that cadangan catches and reports as a damaged file.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |data: &[u8]| {
    let (target, folder) = (env::var("FUZZ_TARGET").unwrap(), env::current_dir().unwrap());
    if target == "compiled" {
        return compiled::equal_the_tree(&folder, data);
    }
    if target == "projection" {
        return projection::equal_the_tree(&folder, data);
    }
    let text = String::from_utf8_lossy(data).replace('\'', "''");
    let usual = "path: policies.csv";
    let pipeline = match target.as_str() {
        "portfolio" => pipeline("path: input", "cso_1980", "0.05", "0.05").into_bytes(),
        "formula" => pipeline(&format!("{usual}, formulas: {{ count: '{text}' }}"), "cso_1980", "0.05", "0.05").into_bytes(),
        "mortality" => pipeline(usual, "{ table: input, layout: issue_age }", "0.05", "0.05").into_bytes(),
        "history" => pipeline(usual, "cso_1980", "{ vasicek: { history: input } }", "0.05").into_bytes(),
        "curve" => pipeline(usual, "cso_1980", "0.05", "{ curve: input }").into_bytes(),
        "table" => with_table(data.first().copied().unwrap_or(0)).into_bytes(),
        // A pipeline that can name no folder reads nothing outside this one.
        _ => data.iter().map(|&byte| if b"/\\".contains(&byte) { b'_' } else { byte }).collect(),
    };
    for (name, bytes) in [("pipeline.yaml", &pipeline[..]), ("policies.csv", POLICIES.as_bytes()), ("input", if target == "table" { data.get(1..).unwrap_or(data) } else { data })] {
        fs::write(folder.join(name), bytes).unwrap();
    }
    match target.as_str() {
        "portfolio" | "formula" | "table" => assert_eq!(run(&folder, 0), run(&folder, 1)),
        _ => value_one_policy(&folder),
    }
});
