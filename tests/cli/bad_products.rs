//! Mistakes in a product stop the run, and a formula that fails for one policy rejects its row.

use crate::harness::*;

/// `PIPELINE` with `TERM` written out from line 8 on.
fn with_product(lines: &str) -> Scratch {
    let basis = "age_basis: nearest_birthday, causes: { accident: 0.001 }, incidence: { illness: 0.01 }";
    let product = format!("TERM:\n    {}", lines.replace('\n', "\n    "));
    let pipeline = edit(&edit(PIPELINE, "TERM: { plan: term }", &product), "age_basis: nearest_birthday", basis);
    Scratch::with(&pipeline, POLICIES)
}

#[test]
fn a_mistake_is_named_with_its_line_and_its_remedy() {
    let ill = "plan: term\nbenefits: { illness: { then: ill } }\nstates:\n  ill: ";
    for (lines, line, words) in [
        ("plan: term\nbenefits:\n  death: sum_asured", 10, "Did you mean `sum_assured`"),
        ("plan: term\nbenefits:\n  deth: 1", 10, "Did you mean `death`"),
        ("plan: term\nformulas:\n  a: b + 1\n  b: a\nbenefits: { death: b }", 10, "could form a loop"),
        ("plan: term\nformulas:\n  age: 3", 10, "already has a meaning"),
        ("plan: term\nbenefits:\n  death: PREVIOUS(month)", 10, "PREVIOUS takes an entry"),
        ("plan: custom\nbenefits: { maturity: 1 }", 9, "`death` is missing"),
        ("plan: term\nstates:\n  lost: { premium_share: 0, death: 0 }", 10, "no event leads here"),
        (&format!("{ill}{{ premium_share: 0 }}"), 11, "`death` is missing"),
        (&format!("{ill}{{ death: 0 }}"), 11, "needs `premium_share`"),
        (&format!("{ill}{{ premium_share: 0, death: 0 }}").replace("term", "endowment"), 11, "needs its own"),
        ("plan: term\nbenefits:\n  death: { pay: 1, then: active }", 10, "would then pay again"),
        ("plan: term\nbenefits:\n  death: { then: ended }", 10, "needs `pay`"),
        ("plan: term\nbenefits:\n  death: { pay: 1, until: 12 }", 10, "a death can always happen"),
        ("plan: term\nbenefits:\n  death_2: 1", 9, "Use `plan: custom`"),
        ("plan: term\nbenefits:\n  illness: 1", 10, "say what follows"),
        ("plan: term\nbenefits:\n  illness: { then: il }", 10, "there is no state `il`"),
        ("plan: term\nbenefits:\n  accident: { pay: 1, then: ended }", 10, "Put `then` on the death"),
        ("plan: term\nbenefits:\n  accident: { pay: 1, until: 70 - age }", 10, "cannot change with time"),
        ("plan: term\nbenefits:\n  survival: [1, 2]", 10, "all twelve months"),
        ("plan: term\nbenefits:\n  premium_share: annual_premium", 10, "the premium is worked out from this share"),
        ("plan: term\nbenefits:\n  death: month > 3", 10, "where a number is needed"),
        ("plan: term\nbenefits:\n  death: -1", 10, "negative"),
        ("plan: term\nbenefits:\n  death: 150.000", 10, "could be 150 or 150000"),
        ("plan: term\nbenefits:\n  death: IF(sex = 'L', 1, 2)", 10, "one of `male`, `female`"),
        ("plan: term\nbenefits:\n  death: loan_balance", 10, "is for `plan: credit_life`"),
        ("plan: term\nbenefits:\n  death: 5% * sum_assured", 10, "For 5%, write 0.05"),
        ("plan: term\nbenefits:\n  death: sum_assured * 110% + 5", 10, "For 5%, write 0.05"),
        ("plan: term\nlifelong: true", 9, "any plan but `custom`"),
    ] {
        let scratch = with_product(lines);
        for command in ["check", "run"] {
            scratch.cadangan(&[command, "pipeline.yaml"]).exits(2, &[&format!("line {line}"), words]);
        }
        assert!(!scratch.path("out").exists());
    }
    let scratch = with_product("plan: term");
    scratch.change("pipeline.yaml", "accident", "illness_2").run().exits(2, &["line 5", "already has a meaning"]);
}

#[test]
fn a_product_past_a_limit_is_refused() {
    let many = |count: usize, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    let states = many(20, &|state| format!("\n  s{state}: {{ premium_share: 0, death: 0 }}"));
    with_product(&format!("plan: term\nstates:{states}")).run().exits(2, &["limit of 20 states"]);
    with_product(&format!("plan: term\nformulas:{}", many(201, &|entry| format!("\n  f{entry}: 1"))))
        .run()
        .exits(2, &["limit of 200 formulas"]);
    let scratch = with_product(
        "plan: term\nformulas: { t: { path: t.csv, by: [issue_age], across: month } }\nbenefits: { death: t }",
    );
    let grid = format!(
        "issue_age{}\n{}",
        many(1000, &|month| format!(",{month}")),
        many(201, &|age| format!("{age}{}\n", ",1".repeat(1000)))
    );
    scratch.write("t.csv", grid).run().exits(2, &["limit of 200000 values"]);
}

#[test]
fn a_formula_that_fails_rejects_the_row_only_where_it_is_used() {
    let table = "formulas: { cash: { path: cash.csv, by: [issue_age], across: policy_year } }\nbenefits:\n  death:";
    for (lines, words) in [
        ("benefits: { death: 1 / (30 - month) + 1 }", &["divides by zero", "`benefits.death`, month 30"][..]),
        ("benefits: { survival: 100 - month }", &["`-1` is negative", "`benefits.survival`, month 101"]),
        ("benefits: { death: 'CASE WHEN month < 5 THEN 1 END' }", &["Give every CASE its ELSE", "month 5"]),
        ("benefits: { death: issue_age_2 }", &["`issue_age_2`", "an empty cell"]),
        (&format!("{table} cash"), &["`35 | 3`", "cash.csv", "`formulas.cash`, month 25"]),
        ("benefits: { illness_2: { then: ended } }", &["the product names life 2"]),
        ("benefits: { premium_share: 0 }", &["no premium to pay"]),
        ("benefits: { maturity: 3 * premiums_paid }", &["no premium above 0"]),
    ] {
        let scratch = with_product(&format!("plan: term\n{lines}"));
        scratch
            .write("cash.csv", "Usia masuk,Tahun 1,Tahun 2,Tahun 3\n35,1,2,\n")
            .run()
            .exits(3, &[&["line 2, policy `001`"], words].concat());
    }
    let scratch = with_product(&format!("plan: term\n{table} IF(month <= 24, cash, 0)"));
    scratch.write("cash.csv", "Usia masuk,Tahun 1,Tahun 2,Tahun 3\n35,1,2,\n").run().ok();
    scratch.write("cash.csv", "issue_age,1,2\n35,1,2\n35,1,3\n").run().exits(2, &["line 3", "a second value"]);
    scratch
        .write("cash.csv", "issue_age,1,2,note\n35,1,2,3\n")
        .run()
        .exits(2, &["line 1", "the header `note`", "`ignore`"]);
    let by_entry = with_product(
        "plan: term\nformulas: { y: 2, cash: { path: cash.csv, by: [issue_age], across: y } }\nbenefits: { death: cash }",
    );
    by_entry.write("cash.csv", "issue_age,Year 1,Year 2\n35,1,2\n").run().ok();
    by_entry.write("cash.csv", "issue_age;1;2\n35;1,25;1,375\n").run().ok();
    assert_eq!(
        by_entry.manifest()["model"]["products"][0]["design"]["formulas"]["cash"]["table"]["values"]["35 | 2"],
        1.375
    );
    by_entry.write("cash.csv", "issue_age,1,2,#REF!\n35,1,2,3\n").run().exits(2, &["line 1", "the header `#REF!`"]);
    scratch.write("cash.csv", "issue_age,1,2\nyoung,1,2\n").run().exits(2, &["line 2", "`young`", "is not a number"]);
}

#[test]
fn a_state_a_segment_or_an_age_that_is_not_known_rejects_its_row() {
    let scratch = Scratch::products(|pipeline| {
        edit(pipeline, "portfolio: policies.csv", "portfolio: { path: policies.csv, max_rejects: 9 }")
            + "  tables: [policies]\n"
    });
    scratch.change("policies.csv", "00002,KEMBALI,active", "00002,KEMBALI,waived").change(
        "policies.csv",
        "00007,TAHAPAN,active,bank",
        "00007,TAHAPAN,active,banks",
    );
    scratch.change(
        "policies.csv",
        "female,27,,,2025-11-18,10,5,2,265000000,22083333,,0.025",
        "female,27,,,2025-11-18,10,5,2,265000000,22083333,,lots",
    );
    scratch.change("policies.csv", "2020-07-03", "2010-07-03");
    let young = read(scratch.path("illness.csv")).lines().take(62).collect::<Vec<_>>().join("\n");
    scratch.write("illness.csv", young).run().exits(0, &["the net premium is above `annual_premium`"]);
    let exceptions = Table::read(scratch.result("exceptions.csv"));
    for (id, status, words) in [
        ("00002", "rejected", "is not a state of `KEMBALI`"),
        ("00007", "rejected", "Did you mean `bank`"),
        ("00018", "rejected", "is not a number"),
        ("00034", "rejected", "`illness` at age 61"),
        ("00056", "excluded", "in this state it lasts 180 months"),
    ] {
        let row = exceptions.only("policy_id", id);
        assert!(row.texts("status") == [status] && row.texts("reason")[0].contains(words), "{row:?}");
    }
}
