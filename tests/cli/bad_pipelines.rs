//! A bad pipeline stops the run before any work, with its line and the remedy.

use crate::harness::*;

#[track_caller]
fn assert_refused(pipeline: &str, words: &[&str]) {
    let scratch = Scratch::with(pipeline, POLICIES);
    scratch.run().exits(2, words);
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_wrong_value_is_named_with_its_line() {
    let cases: [(&str, &str, &[&str]); 19] = [
        ("interest: 0.05", "interest: 5.5", &["pipeline.yaml, line 5", "bases.main.interest", "write 0.055"]),
        ("interest: 0.05", "interest: 5.5%", &["line 5", "0.055"]),
        ("interest: 0.05", "interest: 0,05", &["line 5", "decimal point"]),
        ("interest: 0.05", "interest: .nan", &["line 5", "not a yearly rate"]),
        ("interest: 0.05", "interest: { by_policy_year: [0.05, 6] }", &["line 5", "by_policy_year.1", "0.06"]),
        ("interest: 0.05", "interest: { vasicek: { speed: 0.2 } }", &["line 5", "vasicek.mean", "missing"]),
        ("interest: 0.05", "intrest: 0.05", &["line 5", "unknown key `intrest`", "Did you mean `interest`"]),
        ("cso_1980", "cso1980", &["line 5", "built-in `cso_1980`"]),
        ("cso_1980", "{ table: cso_1980, multipler: 2 }", &["line 5", "Did you mean `multiplier`"]),
        ("cso_1980", "{ law: gompertz, a: 1, b: 0.0001, c: 1.1 }", &["line 5", "mortality.a", "does not apply"]),
        ("plan: term", "plan: term, basis: mian", &["line 7", "no basis `mian`", "Did you mean `main`"]),
        ("plan: term", "plan: term, loan: {}", &["line 7", "`credit_life`"]),
        ("plan: term", "plan: term, expenses: { collection: 5 }", &["line 7", "write 0.05"]),
        ("ENDOW:", "TERM:", &["line 8", "given twice"]),
        ("[prospective]", "[prospectiv]", &["line 9", "Did you mean `prospective`"]),
        ("[prospective]", "[zillmer]", &["line 7", "needs an allowance"]),
        ("[prospective]", "[gpv]", &["line 9", "`discount`"]),
        ("2026-11-30", "2026-11-31", &["line 2", "not a date"]),
        ("version: 1", "version: 2", &["line 1", "version 1"]),
    ];
    for (old, new, words) in cases {
        assert_refused(&edit(PIPELINE, old, new), words);
    }
}

#[test]
fn a_wrong_section_is_named_with_its_line() {
    let cases: [(&str, &[&str]); 9] = [
        ("flor: none", &["line 12", "Did you mean `floor`"]),
        ("\tfloor: none", &["line 12", "not valid YAML"]),
        ("  decimal: semicolon", &["line 12", "`point` or `comma`"]),
        ("  columns: { mortality_factr: x }", &["line 12", "Did you mean `mortality_factor`"]),
        ("reports:\n  group_by:\n    - product\n    - brunch", &["line 15", "no column `brunch`"]),
        ("reports: { group_by: [method] }", &["line 12", "a column of the results"]),
        ("reports: { tables: [distribution] }", &["line 12", "needs a `simulation`"]),
        ("sensitivities: { down: { interest_shift: -1 } }", &["line 12", "write -0.01"]),
        ("sensitivities: { more: { lapse_multiplier: 2 } }", &["line 12", "without the method `gpv`"]),
    ];
    for (added, words) in cases {
        assert_refused(&format!("{PIPELINE}{added}\n"), words);
    }
    assert_refused(&edit(PIPELINE, "methods: [prospective]\n", ""), &["`methods` is missing"]);
    assert_refused(
        &edit(PIPELINE, "bases:\n", "bases:\n  other: { mortality: sult, interest: 0 }\n"),
        &["line 8", "`basis` is needed"],
    );
    assert_refused(&edit(PIPELINE, "policies.csv", "absent.csv"), &["absent.csv", "no such file"]);
    assert_refused("", &["`version` is missing"]);
}

#[test]
fn an_acquisition_expense_of_zero_is_an_allowance_and_none_is_not() {
    let with = |expenses: &str| {
        edit(&edit(PIPELINE, "[prospective]", "[zillmer]"), "{ plan:", &format!("{{ expenses: {expenses}, plan:"))
    };
    Scratch::with(&with("{ acquisition: 0 }"), POLICIES).run().ok();
    assert_refused(&with("{ collection: 0.1 }"), &["needs an allowance"]);
}

#[test]
fn a_likely_slip_gets_a_warning_or_its_own_remedy() {
    let slips = edit(PIPELINE, "0.05", "0.55") + "sensitivities: { heavy: { mortality_multiplier: 110 } }\n";
    Scratch::with(&slips, POLICIES).run().exits(0, &["`bases.main.interest`: 0.55 is unusual", "For 110%, write 1.1"]);
    assert_refused(&format!("{PIPELINE}keep: x\n"), &["Indent it under `portfolio`"]);
    assert_refused(&edit(PIPELINE, "policies.csv", "\"C:\\Users\\p.csv\""), &["single quotes"]);
    Scratch::with(PIPELINE, POLICIES).cadangan(&["run", "policies.csv"]).exits(2, &["--portfolio"]);
}

#[test]
fn a_pipeline_saved_by_windows_is_read() {
    let utf16: Vec<u8> =
        format!("\u{FEFF}{}", PIPELINE.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let scratch = Scratch::with(PIPELINE, POLICIES);
    let expected = scratch.valued("policies");
    assert_eq!(scratch.write("pipeline.yaml", utf16).valued("policies"), expected);
}

#[test]
fn no_way_of_writing_yaml_switches_off_a_later_guard() {
    let scratch = Scratch::fault("yaml_second_parser_stops");
    scratch.run_file("meant.yaml").quiet();
    let (text, wrapped) = (read(scratch.path("p.yaml")), "[product,\n  sex]");
    for form in [wrapped, "[product,\n    sex]", "[product, sex\n]", "[\"product\"# note\n    ]", "[product,\tsex]"] {
        let text = edit(&text, wrapped, form);
        scratch
            .write("p.yaml", &text)
            .run_file("p.yaml")
            .exits(2, &["`gpv.expenses.per_policy`", "could be 150 or 150000"]);
        scratch
            .write("p.yaml", edit(&text, "{plan: endowment}", "{plan: short_term, benefits: {death: 1}}"))
            .run_file("p.yaml")
            .exits(2, &["`products.E.benefits`"]);
    }
}

#[test]
fn a_reserve_is_never_lost_in_rounding_at_a_negative_rate() {
    let at = |rate: &str| {
        Scratch::with(
            &edit(&edit(PIPELINE, "0.05", rate), "plan: endowment", "plan: whole_life"),
            edit(&edit(POLICIES, ",15,", ",,"), ",10,", ",,"),
        )
        .run()
    };
    at("-0.5").exits(3, &["2 rows", "lost in rounding", "write -0.005"]);
    at("-0.28").exits(0, &["billionth of the sum assured"]);
    at("-0.05").quiet();
}
