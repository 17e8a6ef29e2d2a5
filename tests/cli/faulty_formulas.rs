//! Formulas that could be misread. The files are in `tests/faults`, and `tests/python` holds every function against DuckDB.

use crate::harness::*;

fn inforce(folder: &str) -> Table {
    let scratch = Scratch::fault(folder);
    scratch.run_file("p.yaml").ok();
    scratch.table("inforce")
}

#[test]
fn functions_mean_what_the_manual_says() {
    let short = inforce("right_short_text");
    assert_eq!(
        (short.texts("k"), short.numbers("sum_assured")),
        (vec!["UL-25", "125", "1250"], vec![25e6, 125e6, 1250e6])
    );
    let multiples = inforce("floor_ceil_second_argument");
    assert_eq!((multiples.sum("sum_assured"), multiples.sum("up")), (1_234_000.0, 1_235_000.0));
    assert_eq!(inforce("is_not_true_null").texts("policy_id"), ["P1", "P2"]);
    assert_eq!(inforce("cast_number_as_date").texts("issue_date"), ["2020-01-31"; 2]);
    let texts = inforce("text_functions");
    assert_eq!(["strpos_", "log_", "substr_"].map(|column| texts.texts(column)[0]), ["3", "3", "12"]);
}

#[test]
fn an_empty_cell_or_a_failed_step_is_never_hidden() {
    Scratch::fault("least_greatest_empty")
        .run_file("p.yaml")
        .exits(3, &["1 row was", "policy `P2`", "needs its `sum_assured`"]);
    let scratch = Scratch::fault("division_by_zero_hidden");
    scratch.run_file("p.yaml").exits(3, &["1 row was", "policy `P1`", "`0 / 0` divides by zero"]);
    let pipeline = read(scratch.path("p.yaml"));
    let with = |formulas: &str| {
        scratch
            .write("p.yaml", edit(&pipeline, "\"sum_assured\": \"sum_assured * LEAST(PAID / DUE, 1)\"", formulas))
            .run_file("p.yaml")
    };
    for hiding in [
        "IF(PAID / DUE > 1, 1, 2)",
        "COALESCE(PAID / DUE, 1)",
        "1 / (1 / DUE)",
        "POWER(LN(PAID), 0)",
        "LENGTH(1 % DUE)",
    ] {
        with(&format!("count: \"{hiding}\"")).exits(3, &["1 row was", "policy `P1`"]);
    }
    with("share: PAID / DUE, product: \"IF(share > 0, 'E', 'E')\"").exits(3, &["policy `P1`, column `share`: `0 / 0`"]);
    for guarded in
        ["share: PAID / DUE, count: \"IF(DUE = 0, 1, share)\"", "count: \"IF(PAID / DUE > 0 AND DUE > 0, 0.5, 1)\""]
    {
        with(guarded).ok();
        assert_eq!(scratch.table("inforce").numbers("count"), [1.0, 0.5]);
    }
    // No row here is a loan, so none needs its rate.
    with("loan_rate: PAID / DUE").ok();
}

#[test]
fn long_ids_keep_every_digit() {
    assert_eq!(inforce("long_id_compared_as_double").texts("policy_id"), ["20260000000000002", "20260000000000009"]);
    assert_eq!(
        inforce("long_id_rounded_through_formula").texts("policy_id"),
        ["20260000000000001-0", "20260000000000013-0"]
    );
    let scratch = Scratch::fault("long_id_compared_as_double");
    let formulas = "\"formulas\": { \"policy_id\": \"CAST(policy_id AS BIGINT) * 100 + policy_id % 7\" }";
    scratch.change("p.yaml", "\"keep\": \"policy_id NOT IN (20260000000000001)\"", formulas).run_file("p.yaml").ok();
    let expected = [1, 2, 9].map(|last| 20_260_000_000_000_000_i64 + last).map(|id| (id * 100 + id % 7).to_string());
    assert_eq!(scratch.table("inforce").texts("policy_id"), expected);
}

#[test]
fn an_id_that_has_lost_digits_is_rejected() {
    let scratch = Scratch::fault("float32_id");
    scratch.run_file("p.yaml").exits(3, &["has lost digits"]);
    scratch.change("p.yaml", "\"p.parquet\"", "p.parquet, formulas: { policy_id: \"policy_id || '-1'\" }");
    scratch.run_file("p.yaml").exits(3, &["has lost digits"]);
    let pipeline = format!("{PIPELINE}  formulas: {{ policy_id: \"'A' || policy_id\" }}\n");
    Scratch::with(&pipeline, POLICIES.replace("002,", "2.026E+16,")).run().exits(3, &["line 3", "has lost digits"]);
}

#[test]
fn formulas_at_the_limits_pass_and_deeper_ones_are_refused() {
    let scratch = Scratch::fault("nested_if_hang");
    for pipeline in ["p24.yaml", "p25.yaml"] {
        scratch.run_file(pipeline).prints(&["valued 1 1.00"]);
    }
    let nested =
        |opening: &str, levels: usize, closing: &str| format!("{}7{}", opening.repeat(levels), closing.repeat(levels));
    let wide = format!("CASE {} ELSE 7 END", "WHEN issue_age = 0 THEN 1 ".repeat(760));
    let run = |formula: &str| {
        Scratch::with(&format!("{PIPELINE}  formulas: {{ sum_assured: \"{formula}\" }}\n"), POLICIES).run()
    };
    for formula in [
        nested("IF(issue_age = 0, 1, ", 100, ")"),
        nested("CASE WHEN sex = 'x' THEN 1 ELSE ", 100, " END"),
        nested("0 + ", 99, ""),
        wide,
    ] {
        run(&formula).prints(&["valued 3 21.00"]);
    }
    for formula in [nested("ABS(", 150, ")"), nested("(", 5000, ")"), nested("1+", 9000, "")] {
        run(&formula).exits(2, &["limit of 100 levels"]);
    }
    run(&nested("1 IN (VALUES (", 40, "")).exits(2, &["portfolio.formulas.sum_assured"]);
    for opening in ["CAST(", "NOT(", "CASE(", "TRIM(", "FLOOR(", "INTERVAL("] {
        run(&nested(opening, 90, "")).exits(2, &["not a valid SQL expression"]);
    }
}

/// The reserve of a folder's one policy, which both engines must give.
#[track_caller]
fn reserve(scratch: &Scratch, pipeline: &str) -> f64 {
    scratch.run_file(pipeline).ok();
    let fast = scratch.policies().sum("prospective");
    scratch.cadangan(&["run", pipeline, "--output", "out", "--plain"]).ok();
    assert_close(scratch.policies().sum("prospective"), fast, 1e-3);
    fast
}

#[test]
fn the_last_bit_decides_no_step() {
    for (folder, expected) in [("premiums_paid_threshold", 1_150_451.85), ("ceil_floor_last_bit", 42_134.52)] {
        let scratch = Scratch::fault(folder);
        assert_all_close(&[reserve(&scratch, "p.yaml"), reserve(&scratch, "same.yaml")], &[expected; 2], 0.005);
    }
    // Each is true as written, and false in binary. `x` is 100, in a portfolio's rows and in a product's months.
    let truths = [
        "CEIL(1.1 * x) = 110",
        "FLOOR(0.29 * x) = 29",
        "TRUNC(0.29 * x) = 29",
        "0.29 * x // 1 = 29",
        "MOD(0.003 * x, 0.1) = 0",
        "0.07 * x <= 7",
        "0.57 * x IN (57, 60)",
        "0.57 * x BETWEEN 57 AND 58",
        "CASE 0.57 * x WHEN 57 THEN true ELSE false END",
        "CAST(0.58 * x AS INT) = 58",
        "SIGN(1.1 * x - 110) = 0",
        "'K' || 1.1 * x = 'K110'",
    ];
    let rows: String = (0..300).map(|id| format!("{id},TERM,male,35,2020-03-04,20,1000,100\n")).collect();
    let policies = format!("policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,x\n{rows}");
    let expected = Scratch::with(PIPELINE, &policies).valued("policies").sum("prospective");
    for truth in truths {
        let monthly = format!(
            "{{ plan: term, formulas: {{ x: 100 + 0 * month }}, benefits: {{ death: \"IF({truth}, sum_assured, 0)\" }} }}"
        );
        let scratch =
            Scratch::with(&format!("{}  keep: \"{truth}\"\n", edit(PIPELINE, "{ plan: term }", &monthly)), &policies);
        for flags in [&["--batch-rows", "300"][..], &["--batch-rows", "100", "--plain"]] {
            scratch.run_with(flags).quiet();
            assert_close(scratch.policies().sum("prospective"), expected, 1e-6);
        }
    }
}

#[test]
fn until_and_a_century_of_sums_are_as_written() {
    let product = |benefits: &str| {
        let pipeline = edit(
            &edit(PIPELINE, "cso_1980", "sult, incidence: { illness: 0.01 }"),
            "{ plan: term }",
            &format!(
                "{{ plan: term, formulas: {{ sum: PREVIOUS(sum) + 0.1, capped: 'LEAST(PREVIOUS(capped) + 0.1, 110)' }}, benefits: {{ {benefits} }} }}"
            ),
        );
        let policies = "policy_id,product,sex,issue_age,issue_date,term_years,premium_frequency,sum_assured,annual_premium\n1,TERM,male,0,2026-01-04,100,12,1000,1100000.01\n";
        reserve(&Scratch::with(&pipeline, policies), "pipeline.yaml")
    };
    let stopping = |until: &str| product(&format!("illness: {{ pay: sum, then: ended, until: {until} }}"));
    assert_eq!(stopping("1.1 * 120"), stopping("132"));
    let exact =
        "IF(sum = month / 10 AND capped = LEAST(sum, 110) AND premiums_paid = month * annual_premium / 12, 1, 1000)";
    assert_close(product(&format!("survival: \"{exact}\"")), product("survival: 1 + 0 * sum"), 1e-9);
}

#[test]
fn a_date_in_digits_is_added_to_as_a_date() {
    let scratch = Scratch::fault("compact_date_arithmetic");
    assert_close(reserve(&scratch, "p.yaml"), 23_195_935.89, 0.005);
    assert_close(reserve(scratch.change("p.yaml", "p.csv", "iso.csv"), "p.yaml"), 23_195_935.89, 0.005);

    let years = format!("{PIPELINE}  formulas: {{ term_years: ROUND((end - start) / 365.25) }}\n");
    let policies = "policy_id,product,sex,issue_age,issue_date,start,end,sum_assured\n1,TERM,male,35,2020-01-15,20200115,20400115,1\n";
    assert_eq!(Scratch::with(&years, policies).valued("inforce").texts("term_years"), ["20"]);

    let product = |start: &str| {
        format!(
            "{{ plan: term, benefits: {{ death: \"IF(EXTRACT(month FROM CAST({start} + 90 AS DATE)) = 4, 1, 2)\" }} }}"
        )
    };
    let scratch = Scratch::with(&edit(&years, "{ plan: term }", &product("start")), policies);
    let advice = scratch.run().exits(0, &["`products.TERM.benefits.death`", "dates such as 20200115"]).stderr;
    assert!(advice.contains("CAST(start AS DATE)"));
    let followed = scratch
        .change("pipeline.yaml", "start + 90", "CAST(start AS DATE) + 90")
        .policies_of("pipeline.yaml")
        .sum("prospective");
    assert_close(followed, reserve(&Scratch::with(&years, policies), "pipeline.yaml"), 1e-12);
}

#[test]
fn whoever_counts_in_ten_thousands_keeps_the_digits() {
    let policies = "policy_id,product,sex,issue_date,term_years,sum_assured,birth,start,tgl_a,tgl_b,bonus_to_date\n\
                1,TERM,male,2020-06-15,20,1000,19800310,20200615,19800310,20200615,5000\n";
    for formulas in [
        "gap: start - birth, issue_age: FLOOR(gap / 10000)",
        "issue_age: 'FLOOR(GREATEST(ABS(birth - start), 0) * 0.0001)'",
        "issue_age: (start - birth + 600) // 10000",
        "issue_age: 'IF(start - birth >= 400000, 40, 1)'",
        "days: start - birth, issue_age: FLOOR(days / 365.25)",
    ] {
        let scratch = Scratch::with(&format!("{PIPELINE}  formulas: {{ {formulas} }}\n"), policies);
        assert_eq!(scratch.valued("inforce").texts("issue_age"), ["40"], "{formulas}");
    }
    let paying = |product: &str| {
        let pipeline = edit(PIPELINE, "{ plan: term }", &format!("{{ plan: term, {product} }}"))
            + "  formulas: { issue_age: 40 }\n";
        Scratch::with(&pipeline, policies).policies_of("pipeline.yaml").sum("prospective")
    };
    for product in [
        "formulas: { gap: tgl_b - tgl_a }, benefits: { death: gap // 10000 * 150 }",
        "benefits: { death: (start - birth) // 10000 * 150 }",
        "benefits: { death: sum_assured + bonus_to_date }",
    ] {
        assert_close(paying(product), paying("benefits: { death: 6000 }"), 1e-9);
    }
}

#[test]
fn xor_and_joining_have_their_usual_precedence() {
    let scratch = Scratch::fault("xor_and_concat_precedence");
    let results = ["p.yaml", "compare.yaml", "concat.yaml"]
        .map(|pipeline| scratch.policies_of(pipeline).texts("f")[0].to_string());
    assert_eq!(results, ["true", "true", "K8"]);
}

#[test]
fn ordinary_formulas_are_valued() {
    for (folder, formula, same) in [
        ("product_date_plus_days", "IF(EXTRACT(year FROM issue_date + 90) > 2019, 2, 1)", "1"),
        ("entry_of_boolean_column", "IF(has_rider, 2, 1)", "2 + 0 * CAST(has_rider AS INT)"),
        ("entry_of_boolean_column", "IF(has_rider, 2, 1)", "1 + CAST(rider AS INT) + 0 * has_rider"),
    ] {
        let scratch = Scratch::fault(folder);
        let written = reserve(&scratch, "p.yaml");
        assert!(written > 0.0);
        assert_close(reserve(scratch.change("p.yaml", formula, &format!("({same})")), "p.yaml"), written, 1e-6);
    }
    // Rounding the refund moves it by at most 500, and the premium by far less.
    let scratch = Scratch::fault("rounded_refund_unsolved");
    let rounded = scratch.policies_of("p.yaml").sum("net_premium");
    assert_close(
        scratch.change("p.yaml", "ROUND(premiums_paid, -3)", "premiums_paid").policies_of("p.yaml").sum("net_premium"),
        rounded,
        500.0 / 18.0,
    );
}

#[test]
fn a_message_names_the_true_cause() {
    Scratch::fault("accident_second_life").run_file("p.yaml").exits(2, &["the death of the first life only"]);
    let scratch = Scratch::fault("premium_share_message");
    scratch.run_file("p.yaml").exits(2, &["cannot use `annual_premium`", "`portfolio.formulas`"]);
    scratch.change("p.yaml", "\"0.004 * sum_assured / annual_premium\"", "share");
    scratch.change(
        "p.yaml",
        "portfolio: p.csv",
        "portfolio: { path: p.csv, formulas: { share: 0.004 * sum_assured / annual_premium } }",
    );
    scratch.run_file("p.yaml").ok();
    assert_close(scratch.table("inforce").sum("share"), 0.4 / 9.0, 1e-15);
}
