//! `init`, `generate`, `check`, `commutation` and `explain`, the flags, and the shape of the results.

use crate::harness::*;

#[test]
fn init_writes_the_projects_own_sample_and_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.cadangan(&["init", "demo"]).prints(&["cadangan run demo"]);
    for (name, bytes) in scratch.files("demo/data") {
        assert!(read(project(&format!("data/{name}"))).as_bytes() == bytes, "{name}");
    }
    scratch.cadangan(&["check", "demo/monthly.yaml"]).prints(&["valued 3,000", "`birth_date`", "ready to run"]);
    assert!(!scratch.path("demo/outputs").exists());
    scratch.cadangan(&["init", "demo"]).exits(2, &["overwrites nothing"]);
}

#[test]
fn generate_follows_its_seed() {
    let scratch = Scratch::new();
    let generate = |seed| {
        scratch.cadangan(&["generate", "--policies", "200", "--seed", seed, "--out", "new/p.csv"]).ok();
        Table::read(scratch.path("new/p.csv"))
    };
    assert_eq!(generate("3").rows.len(), 200);
    assert_eq!(generate("3"), generate("3"));
    assert_ne!(generate("3"), generate("4"));
    scratch.cadangan(&["generate", "--policies", "1", "--out", "p.xlsx"]).exits(2, &[".csv or .parquet"]);
}

#[test]
fn check_reports_rejects_and_writes_nothing() {
    let scratch = Scratch::with(PIPELINE, edit(POLICIES, "female", "?"));
    assert!(scratch.cadangan(&["check", "pipeline.yaml"]).exits(3, &["line 3"]).stdout.contains("comma delimited"));
    assert!(!scratch.path("out").exists());
}

#[test]
fn commutation_columns_are_the_textbooks() {
    let arguments =
        ["commutation", "--mortality", "cso_1980", "--interest", "0.04", "--sex", "female", "--issue-age", "30"];
    let (table, rates) = (Table::of_csv(&Scratch::new().cadangan(&arguments).ok().stdout), cso_1980("female"));
    assert_eq!(table.headers, ["age", "qx", "lx", "dx", "Dx", "Nx", "Cx", "Mx"]);
    assert_eq!(table.numbers("qx"), rates[30..]);
    let (mut alive, [d, n, c, m]) = (100_000.0, ["Dx", "Nx", "Cx", "Mx"].map(|column| table.numbers(column)));
    for (row, age) in (30..100).enumerate() {
        assert_close(d[row], alive / 1.04_f64.powi(age), 1e-9);
        assert_close(c[row], alive * rates[age as usize] / 1.04_f64.powi(age + 1), 1e-9);
        assert_close(n[row], d[row..].iter().sum(), 1e-8);
        assert_close(m[row], c[row..].iter().sum(), 1e-9);
        alive *= 1.0 - rates[age as usize];
    }
    Scratch::new().cadangan(&["commutation", "--mortality", "sult", "--interest", "5"]).exits(2, &["0.055"]);
}

#[test]
fn flags_override_the_file_and_the_date_fills_in_paths() {
    let scratch = Scratch::new();
    scratch
        .write("job/pipeline.yaml", edit(PIPELINE, "policies.csv", "'{valuation_date}.csv'"))
        .write("job/2025-06-30.csv", POLICIES);
    scratch.cadangan(&["run", "job/pipeline.yaml", "--valuation-date", "2025-06-30", "--output", "elsewhere"]).ok();
    assert_eq!(
        Table::read(scratch.path("elsewhere/2025-06-30/policies.parquet")).numbers("duration_months"),
        [63.0, 78.0, 16.0]
    );
}

#[test]
fn results_have_the_promised_columns() {
    let scratch = Scratch::with(
        &format!("{PIPELINE}reports: {{ group_by: [issue_year, sex] }}\nsensitivities: {{ same: {{}} }}\n"),
        POLICIES,
    );
    scratch.run().ok();
    for (table, headers) in [
        (
            "policies",
            "valuation_date policy_id product issue_year sex duration_months sum_assured net_premium prospective",
        ),
        ("reserves", "policy_id policy_year valuation_year prospective"),
        ("liability", "valuation_date issue_year sex method policies sum_assured net_premium reserve"),
        ("runoff", "valuation_date valuation_year issue_year sex method policies reserve"),
        (
            "sensitivities",
            "valuation_date issue_year sex method scenario policies sum_assured net_premium reserve change",
        ),
        (
            "cashflows",
            "valuation_date month issue_year sex premiums claims maturities surrenders commission expenses present_value survival_benefits",
        ),
    ] {
        assert_eq!(scratch.table(table).headers.join(" "), headers);
    }
    assert_eq!(scratch.table("policies").texts("policy_id"), ["001", "002", "003"]);
    assert_eq!(scratch.table("liability").texts("issue_year"), ["2018", "2020", "2024"]);
    assert_eq!(
        scratch.table("reserves").only("policy_id", "003").only("policy_year", "10").texts("valuation_year"),
        ["2034"]
    );
    assert_eq!(scratch.table("cashflows").texts("month")[0], "2026-12-31");

    let manifest = scratch.manifest();
    assert_eq!(manifest["format_version"], 1);
    assert_eq!(manifest["pipeline"]["products"]["TERM"]["death_benefit_paid"], "end_of_year");
    assert_eq!(manifest["model"]["bases"][0]["mortality"]["male"]["qx"][0], 0.00418);
    // From `sha256sum`.
    assert_eq!(manifest["inputs"][1]["sha256"], "d895cb9dcfe16801baff64d389e4b8769e5e578533167e912c4c4adbf3b4b0a3");
}

#[test]
fn without_a_date_there_are_premiums_and_terminal_reserves() {
    let policies = "policy_id,product,sex,issue_age,term_years,sum_assured\n1,ENDOW,female,40,12,1\n";
    let scratch =
        Scratch::with(&edit(&edit(PIPELINE, "valuation_date: 2026-11-30\n", ""), "output: out\n", ""), policies);
    scratch.run().ok();
    let files: Vec<String> = scratch.files("outputs/pipeline/undated").into_keys().collect();
    assert_eq!(files, ["exceptions.csv", "inforce.parquet", "manifest.json", "policies.parquet", "reserves.parquet"]);
    let reserves = Table::read(scratch.path("outputs/pipeline/undated/reserves.parquet"));
    assert_eq!(reserves.texts("valuation_year"), [""; 13]);
    for (ours, theirs) in
        reserves.numbers("prospective").into_iter().zip(textbook_endowment(&cso_1980("female")[40..52], |_| 0.05).1)
    {
        assert_close(ours, theirs, 1e-12);
    }
}

#[test]
fn explain_shows_the_figures_that_a_run_gives() {
    let scratch = Scratch::reference(str::to_string);
    let explain = |id| scratch.cadangan(&["explain", "pipeline.yaml", "--policy", id]);
    explain("000002").prints(&[
        "policies.csv, line 4",
        "male aged 29 and female aged 50 and male aged 37",
        "106,603,828.25",
        "P > P20",
        "W(4)",
        "illinois 37,579,929.04",
    ]);
    explain("000001").prints(&["P ≤ P20, so full preliminary term"]);
    explain("2").exits(2, &["no policy `2`", "Did you mean `000002`"]);
    scratch
        .cadangan(&["explain", "pipeline.yaml", "--policy", "000000", "--valuation-date", "2030-01-01"])
        .exits(2, &["excluded", "expired"]);
}

#[test]
fn every_command_has_an_example() {
    let scratch = Scratch::new();
    let help = scratch.cadangan(&["--help"]).ok().stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&command| command != "help").collect();
    assert_eq!(commands.len(), 14);
    for command in commands {
        scratch.cadangan(&[command, "--help"]).prints(&[&format!("Example: cadangan {command}")]);
    }
    scratch.cadangan(&["completions", "bash"]).prints(&["fit-rates", "--valuation-date"]);
}
