//! `columns`, `lookups`, `formulas` and `keep`.

use crate::harness::*;

/// What a formula gives for each of the three policies, as the name of a group.
fn evaluate(formula: &str) -> Vec<String> {
    let policies = POLICIES
        .replace("assured\n", "assured,Kode Cabang,NILAI,TGL\n")
        .replace(".5\n", ".5,01,\"1.000,5\",31/12/2019\n");
    let policies = policies.replace("250000\n", "250000,02,2.000,01/02/2021\n").replace(",1500\n", ",1500,10,,\n");
    let shaping = format!(
        "  formulas:\n    result: >-\n      {formula}\nreports: {{ group_by: [result], tables: [policies] }}\n"
    );
    Scratch::with(&format!("{PIPELINE}{shaping}"), policies)
        .valued("policies")
        .texts("result")
        .into_iter()
        .map(String::from)
        .collect()
}

#[test]
fn formulas_compute_as_a_spreadsheet_does() {
    for (formula, expected) in [
        ("issue_age / 2", ["17.5", "20.5", "14"]),
        ("term_years / 30.0", ["0.6666666666666666", "0.5", "0.3333333333333333"]),
        ("1 / 8 + 1e1 + 4000000000 * 4000000000 * 0", ["10.125"; 3]),
        ("ROUND(issue_age / 2 + 1, 0)", ["19", "22", "15"]),
        ("(issue_age + 14) / 49 = 1", ["true", "false", "false"]),
        ("(issue_age + 14) % 49 + MOD(issue_age + 14, 49)", ["0", "12", "84"]),
        (
            "IF(issue_age > 0, 1000000, 1) * IF(issue_age > 0, 15000, 1) + POWER(10, 10) + POWER(2, -1)",
            ["25000000000.5"; 3],
        ),
        ("LENGTH(product) - LENGTH(sex)", ["0", "-1", "1"]),
        ("EXTRACT(month FROM issue_date) * EXTRACT(day FROM issue_date)", ["12", "300", "58"]),
        (
            "ROUND(1.005, 2) || ' ' || TRUNC(4.35, 2) || ' ' || ROUND(sum_assured, -3)",
            ["1.01 4.35 1500000", "1.01 4.35 250000", "1.01 4.35 2000"],
        ),
        ("policy_id || '-' || LPAD(term_years + 100, 4, '0')", ["001-0120", "002-0115", "003-0110"]),
        ("CAST(SUBSTR(policy_id, 2, LENGTH(policy_id) - 1) AS INT) + TRY_CAST(product AS DOUBLE) IS NULL", ["true"; 3]),
        ("TGL < issue_date", ["true", "false", ""]),
        ("TGL BETWEEN DATE '2019-01-01' AND '2020-01-01'", ["true", "false", ""]),
        ("kode_cabang < term_years", ["true", "true", "false"]),
        ("IF(product = 'TERM', 12, 'single')", ["12", "single", "single"]),
        ("FLOOR(issue_age / 10) * 10", ["30", "40", "20"]),
        ("nilai * 2", ["2001", "4000", ""]),
        ("COALESCE(NILAI, 0) + 1", ["1001.5", "2001", "1"]),
        ("policy_id || '/' || \"Kode Cabang\"", ["001/01", "002/02", "003/10"]),
        ("kode_cabang", ["01", "02", "10"]),
        ("kode_cabang = '01' OR kode_cabang > 5", ["true", "false", "true"]),
        ("term_years IN (10, 15) AND product NOT IN ('TERM')", ["false", "true", "true"]),
        (
            "CASE WHEN TGL >= '2020-01-01' THEN 'new' WHEN TGL IS NULL THEN 'none' ELSE 'old' END",
            ["old", "new", "none"],
        ),
        ("CASE product WHEN 'TERM' THEN 1 ELSE 0.5 END", ["1", "0.5", "0.5"]),
        ("EXTRACT(year FROM issue_date) + term_years", ["2040", "2033", "2034"]),
        ("issue_date + INTERVAL '1 year'", ["2021-03-04", "2019-12-25", "2025-02-28"]),
        ("UPPER(LEFT(sex, 1)) || SUBSTR(product, 1, 2)", ["MTE", "FEN", "MEN"]),
        ("IF(issue_age BETWEEN 30 AND 40, LEAST(issue_age, 33), CAST(NILAI AS INT))", ["33", "2000", ""]),
        ("product LIKE 'END%'", ["false", "true", "true"]),
    ] {
        assert_eq!(evaluate(formula), expected, "{formula}");
    }
}

#[test]
fn a_row_alone_in_its_batch_is_divided_as_exactly() {
    let scratch = Scratch::with(&format!("{PIPELINE}  formulas: {{ count: (issue_age + 14) / 49 }}\n"), POLICIES);
    scratch.run_with(&["--batch-rows", "1"]).ok();
    assert_eq!(scratch.table("inforce").numbers("count"), [1.0, 55.0 / 49.0, 42.0 / 49.0]);
}

#[test]
fn a_bad_formula_is_reported_with_its_place() {
    for (formula, words) in [
        ("sum_asured * 2", "Did you mean `sum_assured`"),
        ("sum_assured *", "not a valid SQL expression"),
        ("1 2", "is not expected here"),
        ("SUM(sum_assured)", "not available in formulas"),
        ("(SELECT 1)", "cannot be used"),
        ("issue_date * 2", "holds dates"),
        ("'a' + 1", "is text"),
        ("CAST(TRIM(sum_assured) AS DOUBLE)", "a formula of its own"),
        ("IF(sex = 'male', '0', issue_age * 0.9)", "are mixed"),
        ("issue_date > '31/12/2020'", "'2026-11-30'"),
        ("LPAD(sex, 300000000, '0')", "up to 1000"),
        ("ROUND(1, 2, 3)", "takes 1 or 2 arguments"),
    ] {
        let pipeline = format!("{PIPELINE}  formulas:\n    fine: \"1\"\n    count: \"{formula}\"\n");
        Scratch::with(&pipeline, POLICIES)
            .run()
            .exits(2, &["pipeline.yaml, line 14", "portfolio.formulas.count", words]);
    }
    Scratch::with(&format!("{PIPELINE}  keep: issue_age + 1\n"), POLICIES)
        .run()
        .exits(2, &["line 12", "not a condition"]);
}

#[test]
fn what_a_formula_cannot_compute_rejects_the_row() {
    let pipeline = format!("{PIPELINE}  formulas: {{ count: \"(term_years - 15) / (issue_age - 41)\" }}\n");
    let outcome = Scratch::with(&pipeline, POLICIES.replace(",10,", ",ten,")).run();
    outcome.exits(
        3,
        &[
            "line 3, policy `002`, column `count`: `0 / 0` divides by zero",
            "line 4, policy `003`, column `term_years`: `ten` is not a number",
        ],
    );
}

#[test]
fn a_look_up_adds_columns_rejects_a_miss_and_refuses_two_matches() {
    let shaping = "  lookups: [{ path: lines.csv, by: [product, term_years], fill_down: [product] }]\n  formulas: { count: share * 2 }\n";
    let scratch = Scratch::with(&format!("{PIPELINE}{shaping}reports: {{ group_by: [line] }}\n"), POLICIES);
    let lines = "Produk;term_years;line;share\nTERM;20;risk;0,5\nENDOW;15;savings;1,5\n;10;short;2\n";
    let liability = scratch.write("lines.csv", lines).valued("liability");
    assert_eq!(
        (liability.texts("line"), liability.numbers("policies")),
        (vec!["risk", "savings", "short"], vec![1.0, 3.0, 4.0])
    );

    scratch
        .write("lines.csv", lines.replace(";10;", ";11;"))
        .run()
        .exits(3, &["line 4, policy `003`", "`ENDOW, 10` has no match", "lines.csv"]);
    scratch
        .write("lines.csv", format!("{lines}TERM;20;again;1\n"))
        .run()
        .exits(2, &["lines.csv, line 5", "line 2 too", "matches twice"]);
}

#[test]
fn a_key_that_many_rows_repeat_finds_the_same_row_for_each() {
    let (codes, bands) = (["7", "07", "7.0", " 7 ", "A"], ["plain", "padded", "plain", "plain", "letter"]);
    let row = |index: usize| format!("P{index:03},TERM,M,35,2020-03-04,20,1000,{}\n", codes[index % 5]);
    let header = "policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,code\n";
    let shaping = "  lookups: [{ path: bands.csv, by: [product, code] }]\nreports: { group_by: [band] }\n";
    let scratch =
        Scratch::with(&format!("{PIPELINE}{shaping}"), header.to_string() + &(0..100).map(row).collect::<String>());
    scratch.write("bands.csv", "product,code,band\nTERM,A,letter\nTERM,07,padded\nTERM,7,plain\nENDOW,7,other\n");
    for batch_rows in ["100", "3"] {
        scratch.run_with(&["--batch-rows", batch_rows]).ok();
        assert_eq!(scratch.table("policies").texts("band"), bands.repeat(20), "{batch_rows}");
    }
}

#[test]
fn keep_excludes_rows_without_judging_them() {
    let policies = POLICIES.replace('\n', ",INFORCE\n").replacen("INFORCE", "STATUS", 1)
        + "001,OLD,?,,,,,700,LAPSED\n009,TERM,,,,,,300,\n";
    let scratch = Scratch::with(&format!("{PIPELINE}  keep: STATUS = 'INFORCE'\n"), policies);
    scratch.run().prints(&["valued 3", "excluded 2 1,000.00"]);
    let exceptions = Table::read(scratch.result("exceptions.csv"));
    assert_eq!([exceptions.texts("column"), exceptions.texts("value")].concat(), ["STATUS", "STATUS", "LAPSED", ""]);

    let unreadable = Scratch::with(
        &format!("{PIPELINE}  keep: COALESCE(sum_assured, 0) > 0\n"),
        POLICIES.replace("250000", "25O000"),
    );
    unreadable.run().exits(3, &["`25O000` is not a number"]);
}

/// The ids that `keep` keeps, with these cells in a further column `X`.
fn kept(cells: [&str; 3], keep: &str) -> (Outcome, Scratch) {
    let lines = POLICIES.lines().zip(["X"].into_iter().chain(cells)).map(|(line, cell)| format!("{line},{cell}\n"));
    let scratch = Scratch::with(&format!("{PIPELINE}  keep: >-\n    {keep}\n"), lines.collect::<String>());
    (scratch.run(), scratch)
}

#[test]
fn keep_sees_empty_cells_dates_and_guards_as_people_mean_them() {
    for (cells, keep, ids) in [
        (["NULL", "-", "2025-01-01"], "X IS NULL", "001 002"),
        (["\\N", "NA", "x"], "COALESCE(X, 'x') = 'x'", "001 003"),
        (["9999-12-31", "43480", "25/03/2019"], "X > issue_date", "001 002"),
        (["life", "3", "30"], "CASE WHEN X = 'life' THEN TRUE ELSE X > 10 END", "001 003"),
    ] {
        let (outcome, scratch) = kept(cells, keep);
        assert_eq!(outcome.prints(&["does not meet `keep`"]).stderr, "");
        assert_eq!(scratch.table("policies").texts("policy_id").join(" "), ids, "{keep}");
    }
    kept(["life", "3O", "30"], "CASE WHEN X = 'life' THEN TRUE ELSE X > 10 END").0.exits(3, &["`3O` is not a number"]);
    kept(["A", "#N/A", "A"], "X = 'A'").0.exits(3, &["`#N/A` is not a value"]);
    kept(["A", "B", "A"], "'X' <> 'B'").0.exits(2, &["uses no column"]);
}

#[test]
fn a_look_ups_numbers_keep_its_own_conventions_under_another_name() {
    let shaping = "  decimal: point\n  lookups: [{ path: l.csv, by: [product], decimal: comma }]\n  formulas: { other: share, count: other * 2 }\n";
    let scratch = Scratch::with(&format!("{PIPELINE}{shaping}"), POLICIES);
    assert_eq!(
        scratch.write("l.csv", "product;share\nTERM;1,500\nENDOW;2\n").valued("inforce").numbers("count"),
        [3.0, 4.0, 4.0]
    );
}

#[test]
fn the_indonesian_example_equals_its_clean_form() {
    let scratch = Scratch::with(
        &edit(&edit(PIPELINE, "0.05", "0.055"), "methods:", "  WHOLE: { plan: whole_life }\nmethods:"),
        "policy_id,product,sex,issue_age,issue_date,term_years,premium_years,premium_frequency,sum_assured\n\
         000101-1,ENDOW,male,30,2015-03-01,20,10,1,150000000\n\
         000101-2,TERM,male,30,2015-03-01,20,10,1,300000000\n\
         000102-1,WHOLE,female,32,2011-02-28,,20,12,250000000\n\
         000103-1,ENDOW,female,31,2019-07-15,15,,single,42750500\n\
         000104-1,TERM,male,31,2022-01-31,10,10,2,1000000000\n\
         000107-1,ENDOW,female,29,2024-04-20,10,,single,100000000\n",
    );
    let expected = scratch.valued("policies");
    scratch
        .cadangan(&["run", &project("pipelines/indonesian_extract/pipeline.yaml"), "--output", "out"])
        .prints(&["read 9", "excluded 3"]);
    for column in ["policy_id", "net_premium", "prospective"] {
        assert_eq!(scratch.table("policies").texts(column), expected.texts(column));
    }
}

#[test]
fn a_policy_without_a_status_or_without_cover_gets_a_warning() {
    let header = POLICIES.lines().next().unwrap();
    let rows = "1,TERM,male,35,2020-03-04,20,12,0,IF\n2,TERM,male,35,2020-03-04,20,12,900,\n3,TERM,male,35,2020-03-04,20,12,0,LPS\n";
    Scratch::with(&format!("{PIPELINE}  keep: STS = 'IF'\n"), format!("{header},STS\n{rows}")).run().exits(
        0,
        &[
            "the sum assured is 0 in 1 row (first: policies.csv, line 2)",
            "`keep` is neither true nor false in 1 row (first: policies.csv, line 3)",
        ],
    );
}

#[test]
fn the_advice_for_a_dash_and_for_a_spreadsheets_max_works() {
    let policies = format!(
        "{},REAS (%)\n1,TERM,male,35,2020-03-04,20,12,900,-\n2,TERM,male,35,2020-03-04,20,12,900,40\n",
        POLICIES.lines().next().unwrap()
    );
    let with = |formula: &str| {
        Scratch::with(&format!("{PIPELINE}  formulas:\n    ceded_share: '{formula} / 100'\n"), &policies)
    };
    let advice = r#"COALESCE(TRY_CAST("REAS (%)" AS DOUBLE), 0)"#;
    with(r#""REAS (%)""#).run().exits(3, &[advice]);
    with(&format!("MAX({advice}, 0)")).run().exits(2, &["GREATEST(a, b)"]);
    assert_eq!(with(&format!("GREATEST({advice}, 0)")).valued("inforce").numbers("ceded_share"), [0.0, 0.4]);
}
