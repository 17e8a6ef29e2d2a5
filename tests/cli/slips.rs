//! Pipelines that are valid and wrong. The slip draws a warning with its place, and what was meant draws none.

use crate::harness::*;

/// Follows the advice to list a setting under `meant`.
fn say_it_is_meant(scratch: &Scratch, pipeline: &str, outcome: &Outcome) {
    scratch.write(pipeline, format!("{}{}\n", read(scratch.path(pipeline)), outcome.advice("meant:")));
}

#[test]
fn each_written_product_draws_one_warning_until_it_is_meant() {
    for (folder, place, words, meant) in [
        (
            "surrender_left_out_of_state",
            "line 14: `products.WRITTEN.states.ill`",
            "`surrender: 0`",
            Some(("maturity: sum_assured }\n  MEANT", "maturity: sum_assured, surrender: 0 }\n  MEANT")),
        ),
        (
            "survival_left_out_of_state",
            "line 14: `products.WRITTEN.states.waived`",
            "`survival: 0`",
            Some(("death: sum_assured }\n  MEANT", "death: sum_assured, survival: 0 }\n  MEANT")),
        ),
        (
            "decimal_comma_list",
            "line 12: `products.WRITTEN.formulas.share`",
            "write 0.2",
            Some(("0,2, 0,4, 0,6, 0,8", "0, 2, 0, 4, 0, 6, 0, 8")),
        ),
        ("until_as_age", "line 11: `products.WRITTEN.benefits.illness.until`", "12 * (70 - issue_age)", None),
        ("never_paid", "line 11: `products.WRITTEN.benefits.survival`", "0 for every policy", None),
        ("survival_by_year", "line 11: `products.WRITTEN.benefits.survival`", "twelve months", None),
        ("text_case", "line 12: `products.WRITTEN.benefits.death`", "`level` never matches `Level`", None),
        ("whole_life_term", "line 10: `products.WRITTEN.plan`", "`term_to_age` is ignored", None),
    ] {
        let scratch = Scratch::fault(folder);
        let outcome = scratch.run_file("p.yaml").exits(0, &[place, words]);
        let figures = scratch.policies();
        assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
        for flags in [&[][..], &["--plain", "--batch-rows", "1"]] {
            assert_eq!(scratch.cadangan(&[&["check", "p.yaml"], flags].concat()).ok().stderr, outcome.stderr);
        }
        match meant {
            Some((old, new)) => _ = scratch.change("p.yaml", old, new),
            None => say_it_is_meant(&scratch, "p.yaml", &outcome),
        }
        assert_all_close(&scratch.policies_of("p.yaml").numbers("gpv"), &figures.numbers("gpv"), 1e-3);
    }
}

#[test]
fn the_remedy_for_a_slip_gives_what_was_meant() {
    for (folder, old, new) in [
        ("until_as_age", "until: 70", "until: 12 * (70 - issue_age)"),
        (
            "survival_by_year",
            "policy_year = 15, 0.02 * sum_assured, 0)",
            "policy_year = 15, 0.02 * sum_assured, 0) * IF(month % 12 = 0, 1, 0)",
        ),
        ("text_case", "cover = 'level'", "UPPER(cover) = 'LEVEL'"),
        ("whole_life_term", "whole_life", "endowment"),
    ] {
        let reserves = Scratch::fault(folder).change("p.yaml", old, new).policies_of("p.yaml").numbers("gpv");
        assert_close(reserves[0], reserves[1], 1e-6);
    }
}

fn with_product(product: &str) -> Scratch {
    let pipeline = edit(
        &edit(PIPELINE, "cso_1980", "cso_1980, incidence: { illness: 0.01 }"),
        "{ plan: term }",
        &format!("{{ plan: term, {product} }}"),
    );
    let scratch = Scratch::with(
        &pipeline,
        "policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,cover,to_age\n1,TERM,male,35,2020-03-04,30,1000,Level,65\n",
    );
    scratch.write("k.csv", "cover,k\nLEVEL,2\n").write("y.csv", "policy_year,k\n5,2\n");
    scratch
}

#[test]
fn other_slips_of_the_same_kinds_are_caught() {
    for (product, words) in [
        (
            "benefits: { income: 5, illness: { then: ill } }, states: { ill: { premium_share: 0, death: 1 } }",
            "`income: 0`",
        ),
        ("benefits: { death: [0,5] }", "`0,5` is read as two"),
        ("benefits: { death: [1,500, 2,500] }", "`1,500` is read as two"),
        ("benefits: { death: 'GREATEST(sum_assured, 0,5 * sum_assured)' }", "`0,5` is read as two"),
        ("benefits: { death: sum_assured + 500.000 }", "Write 500000"),
        ("benefits: { illness: { pay: 1, then: ended, until: 60 } }", "60 months"),
        ("formulas: { last: 65 }, benefits: { illness: { pay: 1, then: ended, until: last } }", "65 months"),
        ("benefits: { illness: { pay: 1, then: ended, until: 65 - issue_age } }", "`issue_age` is in years"),
        ("benefits: { illness: { pay: 1, then: ended, until: 12 * 65 - issue_age } }", "`issue_age` is in years"),
        ("benefits: { illness: { pay: 1, then: ended, until: 'LEAST(65, term_months)' } }", "65 months"),
        ("benefits: { illness: { pay: 1, then: ended, until: \"IF(sex = 'male', 65, 60)\" } }", "65 months"),
        ("benefits: { illness: { pay: 1, then: ended, until: to_age } }", "`to_age` is in years"),
        ("benefits: { illness: { then: ended, until: 12 * (issue_age - 60) } }", "0 for every policy"),
        ("benefits: { survival: 'IF(policy_year % 3 = 0 AND month < term_months, 1, 0)' }", "twelve months"),
        ("benefits: { survival: 'IF(policy_year BETWEEN 12 AND 15, 1, 0)' }", "twelve months"),
        ("formulas: { share: [0, 0.1, 0.1, 0] }, benefits: { survival: share }", "twelve months"),
        ("benefits: { death: \"IF(cover LIKE 'lev%', 1, 2)\" }", "`lev%` never matches `Level`"),
        ("benefits: { death: \"IF(LEFT(cover, 3) IN ('LEV', 'FLA'), 1, 2)\" }", "never matches `Level`"),
        ("benefits: { death: \"IF(TRIM(UPPER(cover)) LIKE 'Lev%', 1, 2)\" }", "UPPER never gives"),
        (
            "benefits: { illness: { then: ill } }, states: { ill: { premium_share: 0, death: 1, until: term_years } }",
            "`term_years` is in years",
        ),
        ("benefits: { maturity: 'IF(age = 65, 1, 0)' }", "0 for every policy"),
        ("benefits: { illness: { pay: 'IF(month > 24, 1, 0)', then: ended, until: 24 } }", "0 for every policy"),
        ("benefits: { survival: 'IF(policy_year IN (5, 10), 1, 0)' }", "twelve months"),
        ("benefits: { survival: 'IF(policy_year % 5 = 0, 1, 0)' }", "twelve months"),
        ("benefits: { income: 'CASE age WHEN 55 THEN 1 ELSE 0 END' }", "twelve months"),
        ("benefits: { survival: 'IF(month = 60, 1, 0) + IF(age = 55, 1, 0)' }", "twelve months"),
        ("formulas: { share: [0, 0, 0.2, 0] }, benefits: { survival: share * sum_assured }", "twelve months"),
        ("formulas: { due: policy_year = 5 }, benefits: { survival: 'IF(due, 1, 0)' }", "twelve months"),
        (
            "formulas: { k: { path: y.csv, by: [policy_year], value: k, default: 0 } }, benefits: { survival: k }",
            "twelve months",
        ),
        ("benefits: { death: \"IF(TRIM(cover) IN ('LEVEL', 'FLAT'), 1, 2)\" }", "`LEVEL` never matches `Level`"),
        (
            "formulas: { c: cover }, benefits: { death: \"CASE c WHEN 'level' THEN 1 ELSE 2 END\" }",
            "`level` never matches",
        ),
        (
            "formulas: { k: { path: k.csv, by: [cover], value: k, default: 1 } }, benefits: { death: k }",
            "`LEVEL` never matches",
        ),
        ("benefits: { death: \"IF(UPPER(cover) = 'Level', 1, 2)\" }", "UPPER never gives `Level`"),
    ] {
        with_product(product).run().exits(0, &["line 7: `products.TERM.", words]);
    }
    for product in [
        "benefits: { death: [0,0.5,1] }",
        "benefits: { death: [5,4,3] }",
        "benefits: { illness: { pay: 1, then: ended, until: 24 } }",
        "benefits: { illness: { pay: 1, then: ended, until: 12 * 5 } }",
        "benefits: { illness: { pay: 1, then: ended, until: premium_months } }",
        "benefits: { illness: { then: ended, until: 'LEAST(premium_months - 10, 12 * (to_age - issue_age))' } }",
        "benefits: { income: 'IF(policy_year BETWEEN 12 AND 15, 1, 0)' }",
        "benefits: { death: \"IF(cover ILIKE 'lev%' AND LEFT(cover, 1) = 'L', 1, 2)\" }",
        "benefits: { income: 'IF(age >= 55, 1, 0)' }",
        "benefits: { income: 'IF(policy_year = 1, 0, 1)' }",
        "benefits: { survival: 'IF(policy_year = 5 AND month % 12 = 0, 1, 0)' }",
        "formulas: { share: [0, 0, 0.2, 0] }, benefits: { survival: 'IF(month % 12 = 0, share, 0)' }",
        "benefits: { death: \"IF(cover IN ('level', 'Level'), 1, 2)\", surrender: 0 }",
    ] {
        with_product(product).run().quiet();
    }
}

#[test]
fn a_portfolios_own_formulas_and_lists_are_watched_too() {
    let shaped = |keys: &str| {
        let scratch = with_product("benefits: { death: 1 }");
        scratch.write("pipeline.yaml", format!("{}  {keys}\n", read(scratch.path("pipeline.yaml")))).run()
    };
    shaped("keep: cover <> 'LEVEL'").exits(0, &["`portfolio.keep`", "`LEVEL` never matches `Level`"]);
    shaped("keep: LOWER(cover) <> 'LEVEL'").exits(0, &["`portfolio.keep`", "LOWER never gives"]);
    shaped("formulas: { sum_assured: 'LEAST(sum_assured, 1,500)' }")
        .exits(0, &["`portfolio.formulas.sum_assured`", "two numbers"]);
    shaped("lookups: [{ path: k.csv, by: [cover], default: 1 }]")
        .exits(0, &["`LEVEL` never matches `Level`", "no policy matches a row of k.csv"]);
    shaped("keep: cover = 'Level'\ngpv: { discount: 0.05, lapse: [0,1] }").exits(0, &["`gpv.lapse`", "write 0.1"]);
    shaped("keep: cover = 'Level'\nmeant: [portfolio.kept]").exits(2, &["`meant.0`", "no such setting"]);
    Scratch::fault("commas_in_least").run_file("p.yaml").exits(0, &["line 12", "`50,000` is read as two numbers"]);
}

#[test]
fn a_term_that_stands_for_life_is_not_a_slip() {
    let scratch = Scratch::fault("whole_life_term");
    scratch.change("p.csv", ",85\nMEANT", ",99\nMEANT").run_file("p.yaml").quiet();
    scratch.change("p.csv", "2021-11-15,,10,12,100000000,9000000,99", "2021-11-15,20,10,12,100000000,9000000,");
    scratch.run_file("p.yaml").exits(0, &["`term_years` is ignored in 1 row"]);
}

#[test]
fn a_blank_segment_and_a_negative_ceded_amount_are_named() {
    let scratch = Scratch::fault("blank_segment");
    scratch
        .run_file("p.yaml")
        .exits(0, &["line 9: `gpv.segments`", "p.csv, line 3", "`lapse`, `commission`, `expenses`"]);
    scratch
        .change("p.yaml", "0.06,", "0.06, lapse: [0], commission: [0], expenses: { per_policy: 0 },")
        .run_file("p.yaml")
        .quiet();

    let scratch = Scratch::fault("retained_above_gross");
    let outcome = scratch.run_file("p.yaml").exits(0, &["`retained` is larger than the reserve"]);
    assert_eq!(scratch.cadangan(&["check", "p.yaml"]).stderr, outcome.stderr);
    scratch.change("p.yaml", "floor: product", &outcome.advice("floor:")).run_file("p.yaml").quiet();
    assert_eq!(Table::read(scratch.path("out/2026-10-31/liability.parquet")).sum("retained"), 0.0);
    say_it_is_meant(scratch.change("p.yaml", "floor: policy", "floor: product"), "p.yaml", &outcome);
    scratch.run_file("p.yaml").quiet();
}

#[test]
fn an_extracts_own_totals_are_held_against_its_rows() {
    let scratch = Scratch::fault("total_row");
    let outcome = scratch
        .change("p.yaml", "[gpv]", "[prospective]")
        .change("p.yaml", "gpv: { discount: 0.06 }\n", "")
        .run_file("p.yaml");
    let outcome = outcome.exits(0, &["p.csv, line 4, column `sum_assured`", "`900000000`", "add up to 200000000"]);
    let rows: Vec<String> = read(scratch.path("p.csv")).lines().map(String::from).collect();
    let run = |lines: &[&str]| {
        scratch.write("p.csv", format!("{}\n{}\n", rows[0], lines.join("\n"))).cadangan(&[
            "run",
            "p.yaml",
            "--batch-rows",
            "1",
        ])
    };
    let (one, two) = (rows[1].as_str(), rows[2].as_str());
    run(&[one, two, "Jumlah,,,,,200.000.000"]).quiet();
    run(&[one, "Subtotal,,,,,100000000", two, "Subtotal,,,,,100000000", "Grand total,,,,,200000000"]).quiet();
    run(&["Total,,,,,200000000", one, two, "(2 rows affected)"]).quiet();
    run(&[one, "Subtotal,,,,,150000000", two]).exits(0, &["line 3", "own total"]);
    run(&[one, two, "(9 rows affected)"]).exits(0, &["own count, but it has 2 rows"]);
    say_it_is_meant(&scratch, "p.yaml", &outcome);
    run(&[one, two, &rows[3]]).quiet();
}

#[test]
fn check_shows_each_products_yearly_benefits() {
    Scratch::fault("survival_by_year").cadangan(&["check", "p.yaml"]).prints(&[
        "Product WRITTEN, policy WRITTEN.",
        "state years premiums death survival maturity active 1-10 9,000,000.00 100,000,000.00 0.00 0.00",
        "active 15 0.00 100,000,000.00 24,000,000.00 0.00",
        "active 15 0.00 100,000,000.00 2,000,000.00 0.00",
    ]);
    let states = Scratch::fault("surrender_left_out_of_state").cadangan(&["check", "p.yaml"]);
    states.prints(&[
        "active 2 4,000,000.00 50,000,000.00 100,000,000.00 6,400,000.00 0.00 active … active 19",
        "ill 1-19 4,000,000.00 - 100,000,000.00 - 0.00",
    ]);
    Scratch::with(PIPELINE, POLICIES)
        .cadangan(&["check", "pipeline.yaml"])
        .prints(&["Product TERM, policy 001.", "Product ENDOW, policy 002."]);
}

#[test]
fn the_sample_draws_no_warning() {
    let scratch = Scratch::new();
    scratch.cadangan(&["init", "."]).ok();
    for date in [DATE, "2026-12-31"] {
        scratch.cadangan(&["check", "monthly.yaml", "--valuation-date", date]).quiet();
    }
}
