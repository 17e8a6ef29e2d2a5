//! A portfolio from several systems.

use crate::harness::*;

const SOURCES: &str = "\
  sources:
    life: { path: policies.csv, keep: \"policy_id <> '003'\" }
    bank:
      path: bank.csv
      columns: { policy_id: REK, issue_date: MULAI }
      formulas: { product: \"'TERM'\", sum_assured: RIBU * 1000 }
  lookups: [{ path: lines.csv, by: [product] }]
  formulas: { office: \"COALESCE(branch, 'head') || '-' || source\" }
  keep: line <> 'closed'
reports: { group_by: [source, line, office, branch] }
";
const BANK: &str = "REK;sex;issue_age;MULAI;term_years;RIBU;branch\nB1;male;45;17/08/2021;10;2,5;Medan\n";

fn scratch() -> Scratch {
    let scratch = Scratch::with(&edit(PIPELINE, "  path: policies.csv\n", &format!("  {SOURCES}")), POLICIES);
    scratch.write("bank.csv", BANK).write("lines.csv", "product,line\nTERM,risk\nENDOW,saving\n");
    scratch
}

#[test]
fn sources_give_what_one_clean_extract_does() {
    let scratch = scratch();
    scratch.run().quiet().prints(&["life 3 2 1 0 1,751,500.50", "bank 1 1 0 0 2,500.00"]);
    let clean = edit(POLICIES, "003,ENDOW,male,28,2024-02-29,10,4,1500", "B1,TERM,male,45,2021-08-17,10,1,2500");
    let policies = scratch.table("policies");
    assert_eq!(policies.texts("prospective"), Scratch::with(PIPELINE, clean).valued("policies").texts("prospective"));
    assert_eq!(policies.texts("office"), ["head-life", "head-life", "Medan-bank"]);
    assert_eq!(
        (policies.texts("line"), policies.texts("branch")),
        (vec!["risk", "saving", "risk"], vec!["", "", "Medan"])
    );
    assert_eq!(scratch.manifest()["by_source"]["bank"]["sum_assured"]["valued"], 2500.0);

    scratch.write("other.csv", edit(BANK, "B1", "B2")).run_with(&["--portfolio", "bank=other.csv"]).quiet();
    assert_eq!(scratch.table("inforce").only("source", "bank").texts("policy_id"), ["B2"]);
    scratch.run_with(&["--portfolio", "other.csv"]).exits(2, &["Write NAME=PATH, with one of `life`, `bank`"]);
    scratch
        .run_with(&["--portfolio", "life=policies.csv", "--portfolio", "bnak=other.csv"])
        .exits(2, &["Did you mean `bank`?"]);
}

#[test]
fn a_row_that_its_source_leaves_out_needs_nothing_of_the_shared_steps() {
    let scratch = scratch();
    scratch.change("policies.csv", "003,ENDOW", "003,OLD").run().quiet();
    scratch.change("policies.csv", "002,ENDOW", "002,OLD").run().exits(3, &["line 3", "has no match in the look-up"]);
}

#[test]
fn a_formula_without_a_value_does_not_take_a_shared_look_ups_default() {
    let scratch = scratch();
    scratch.change(
        "pipeline.yaml",
        "by: [product] }]",
        "by: [product] }, { path: sizes.csv, by: [size], default: none }]",
    );
    scratch.change("pipeline.yaml", "RIBU * 1000 }", "RIBU * 1000, size: 1 / (issue_age - 45) }").change(
        "pipeline.yaml",
        "[source, line,",
        "[band, line,",
    );
    scratch.write("sizes.csv", "size,band\n1,small\n").run().exits(3, &["bank.csv, line 2"]);
}

#[test]
fn an_id_in_two_sources_is_refused_and_the_advice_keeps_both() {
    let scratch = scratch();
    scratch.change("bank.csv", "B1", "002").change("pipeline.yaml", "  keep: line", "  max_rejects: 9\n  keep: line");
    let refusal = scratch
        .run()
        .exits(2, &["bank.csv, line 2, column `REK`: `002` is an id in two sources", "`life` (policies.csv, line 3)"]);
    assert!(!scratch.result("").exists());
    let advice = refusal.advice("formulas:");
    scratch
        .change("pipeline.yaml", "formulas: { product", &format!("{}, product", advice.trim_end_matches(" }")))
        .run()
        .quiet();
    assert_eq!(scratch.table("policies").texts("policy_id"), ["001", "002", "bank-002"]);
}

#[test]
fn a_source_that_is_wrong_is_named() {
    for (old, new, words) in [
        ("path: bank.csv", "path: bank_*.csv", "`portfolio.sources.bank`: bank_*.csv: no portfolio file is there"),
        ("path: bank.csv", "path: gone.csv", "`portfolio.sources.bank`: gone.csv: no such file"),
        ("path: bank.csv", "max_rejects: 1\n      path: bank.csv", "this is for the whole portfolio"),
        ("  sources:", "  sheet: a\n  sources:", "`portfolio.sheet`: this does not apply beside `sources`"),
        ("COALESCE(branch", "COALESCE(brnach", "there is no column `brnach`"),
        ("office, branch]", "office, region]", "there is no column `region`"),
        (", issue_date: MULAI", "", "`portfolio.sources.bank.columns"),
        ("RIBU * 1000", "RIBU * 1000, currency: \"'IDR'\"", "Give each source its currency"),
    ] {
        scratch().change("pipeline.yaml", old, new).run().exits(2, &[words]);
    }
}
