//! The whole liability: short-term cover, the floor of surrender values, reinsurance, and other ways to give a term.

use crate::harness::*;

const SHORT_TERM: &str = "\
version: 1
valuation_date: 2026-11-30
output: out
portfolio: { path: policies.csv, max_rejects: 9 }
products:
  PLAIN: { plan: short_term }
  RENEWS: { plan: short_term, renews: true }
  COSTLY: { plan: short_term, commission: 0.2, claims_ratio: 0.95 }
methods: [prospective, zillmer]
";
const HEADER: &str = "policy_id,product,issue_date,term_months,end_date,premium_frequency,annual_premium\n";

fn movement(scratch: &Scratch, opening: &str, closing: &str) -> Table {
    scratch.run_with(&["--valuation-date", closing]).ok();
    scratch.cadangan(&["movement", &format!("out/{opening}"), &format!("out/{closing}"), "--output", "moved"]).ok();
    Table::read(scratch.path("moved/movement.parquet")).only("method", "prospective")
}

#[test]
fn unearned_premiums_worked_by_hand() {
    for (date, row, expected) in [
        // 1 December to 1 March is 91 days of 366: February 2028 has 29.
        ("2027-12-01", "PLAIN,2027-03-01,12,,1,3660", 910.0),
        ("2028-02-29", "PLAIN,2027-03-01,12,,1,3660", 10.0),
        // The quarter runs from 30 November to 29 February, and the next to 31 May.
        ("2027-12-31", "PLAIN,2027-08-31,12,,4,3640", 600.0),
        ("2028-02-29", "PLAIN,2027-08-31,12,,4,3640", 910.0),
        ("2028-03-31", "PLAIN,2027-08-31,12,,4,3680", 610.0),
        // The last quarter of a ten-month term has only December in it.
        ("2026-12-21", "PLAIN,2026-03-01,10,,4,1240", 110.0),
        ("2026-11-30", "PLAIN,2026-01-01,36,,single,1096", 763.0),
        ("2026-11-30", "PLAIN,2026-11-26,,2026-12-03,single,700", 300.0),
        ("2026-11-30", "COSTLY,2026-11-26,,2026-12-03,single,700", 240.0),
        // The fourth year of cover that began on a leap day runs from 28 February 2027 to 29 February 2028.
        ("2028-01-31", "RENEWS,2024-02-29,12,,1,3660", 290.0),
        ("2026-02-10", "RENEWS,2025-10-31,1,,12,3360", 180.0),
        ("2026-11-30", "RENEWS,2020-01-15,,2020-07-14,single,1840", 460.0),
    ] {
        let scratch = Scratch::with(SHORT_TERM, format!("{HEADER}1,{row}\n"));
        scratch.run_with(&["--valuation-date", date]).ok();
        let table = |name: &str| Table::read(scratch.path(&format!("out/{date}/{name}.parquet")));
        ["prospective", "zillmer"]
            .iter()
            .for_each(|method| assert_close(table("policies").sum(method), expected, 1e-9));
        assert_close(table("cashflows").sum("present_value"), expected, 1e-9);
        assert_eq!(table("reserves").rows.len(), 0);
    }
}

#[test]
fn twelve_monthly_movements_earn_the_premium() {
    let ends = "2027-05-31 2027-06-30 2027-07-31 2027-08-31 2027-09-30 2027-10-31 2027-11-30 2027-12-31 2028-01-31 2028-02-29 2028-03-31 2028-04-30 2028-05-31";
    let ends: Vec<&str> = ends.split(' ').collect();
    let rows =
        "1,PLAIN,2027-05-31,12,,1,1000\n2,RENEWS,2025-05-31,12,,4,1000\n3,COSTLY,2027-05-31,,2028-05-20,2,1000\n";
    let scratch = Scratch::with(SHORT_TERM, format!("{HEADER}{rows}"));
    scratch.run_with(&["--valuation-date", ends[0]]).ok();
    let mut earned = [0.0; 3];
    for pair in ends.windows(2) {
        let movement = movement(&scratch, pair[0], pair[1]);
        assert_close(movement.sum("amount"), 2.0 * movement.only("step", "closing").sum("amount"), 1e-9);
        for (earned, product) in earned.iter_mut().zip(["PLAIN", "RENEWS", "COSTLY"]) {
            *earned -= movement.only("product", product).only("step", "earned").sum("amount");
        }
    }
    assert_all_close(&earned, &[1000.0, 1000.0, 800.0], 1e-9);
}

#[test]
fn each_addition_and_the_reinsurers_share_stand_apart() {
    let pipeline = edit(
        &edit(
            PIPELINE,
            "methods: [prospective]",
            "  COSTLY: { plan: short_term, commission: 0.2, claims_ratio: 0.95 }\nmethods: [prospective, zillmer, gpv]",
        ),
        "{ plan: endowment }",
        "{ plan: endowment, zillmer: { allowance: 0.5 } }",
    )
    .replace("  TERM: { plan: term }\n", "")
        + "floor: policy\ngpv: { discount: 0.05 }\nsensitivities: { up: { interest_shift: 0.01 } }\nreports: { group_by: [product, branch] }\n";
    let policies = "policy_id,product,branch,sex,issue_age,Tanggal Mulai,term_years,Tanggal Akhir,sum_assured,annual_premium,ceded_share\n\
                    1,ENDOW,A,male,40,2025-11-30,10,?,1000,,0.25\n2,COSTLY,A,,,2026-11-26,,2026-12-03,5000,700,0.5\n3,COSTLY,B,-,,2026-11-26,,2026-12-03,5000,1400,\n";
    let scratch = Scratch::with(&pipeline, policies);
    scratch.run().prints(&["floor added", "unexpired risk added", "ceded", "retained"]);
    let (premium, reserves) = textbook_endowment(&cso_1980("male")[40..50], |_| 0.05);
    let liability = scratch.table("liability");
    let figures =
        |table: &Table| ["reserve", "unexpired_risk_added", "ceded", "retained"].map(|column| table.sum(column));
    let held = 1000.0 * (reserves[1] + premium);
    assert_all_close(
        &figures(&liability.only("product", "ENDOW").only("method", "prospective")),
        &[held, 0.0, 0.25 * held, 0.75 * held],
        1e-9,
    );
    let floored = liability.only("product", "ENDOW").only("method", "zillmer");
    assert!(figures(&floored) == [0.0; 4] && floored.sum("floor_added") > 0.0);
    for (table, method) in [(liability, "gpv"), (scratch.table("sensitivities"), "prospective")] {
        let cover = table.only("product", "COSTLY").only("method", method);
        assert_all_close(&figures(&cover.only("branch", "A")), &[285.0, 45.0, 120.0, 165.0], 1e-9);
        assert_all_close(&figures(&cover.only("branch", "B")), &[570.0, 90.0, 0.0, 570.0], 1e-9);
    }
    assert_all_close(&scratch.table("policies").numbers("gpv")[1..], &[240.0, 480.0], 1e-9);
    scratch.cadangan(&["explain", "pipeline.yaml", "--policy", "2", "--xlsx", "2.xlsx"]).prints(&[
        "7 days, of which 3 are left",
        "45.00",
        "120.00",
        "165.00",
    ]);

    let moved = movement(&scratch, DATE, "2026-12-02").only("product", "COSTLY");
    let steps =
        ["opening", "earned", "unexpired_risk_added", "closing"].map(|step| moved.only("step", step).sum("amount"));
    assert_all_close(&steps, &[855.0, -480.0, -90.0, 285.0], 1e-9);
}

#[test]
fn no_policy_is_held_below_its_surrender_value() {
    let scratch = Scratch::products(|pipeline| format!("{pipeline}floor: surrender_value\n"));
    let (policies, expected) =
        (scratch.valued("policies"), Table::read(project("tests/products/expected_policies_floored.csv")));
    let (unfloored, liability) =
        (Table::read(project("tests/products/expected_policies.csv")), scratch.table("liability"));
    for method in ["zillmer", "gpv"] {
        for ((actual, wanted), size) in
            policies.numbers(method).into_iter().zip(expected.numbers(method)).zip(policies.numbers("sum_assured"))
        {
            assert_close(actual, wanted, 1e-9 * size);
        }
        assert_close(
            liability.only("method", method).sum("floor_added"),
            expected.sum(method) - unfloored.sum(method),
            0.01,
        );
        assert_close(
            scratch.table("runoff").only("method", method).only("valuation_year", "2026").sum("reserve"),
            expected.sum(method),
            0.01,
        );
    }
    // After a year of full preliminary term, a savings account is held at 60% of its two instalments with interest.
    let reserves = scratch.table("reserves");
    assert_eq!(reserves.only("policy_id", "00001").numbers("zillmer")[0], 0.0);
    assert_close(
        reserves.only("policy_id", "00014").numbers("fpt")[1],
        0.6 * 0.6 * 18_750_000.0 * (1.035 + 1.035_f64.sqrt()) / 2.0,
        1e-3,
    );
    movement(&scratch, DATE, "2026-12-31").only("step", "floor");
}

#[test]
fn every_way_to_give_a_term_gives_the_same_policy() {
    let header = "policy_id,product,sex,issue_age,issue_date,term_months,end_date,term_to_age,premium_years,premium_months,premium_to_age,sum_assured\n";
    let terms = [
        "36,,,2,,",
        "36,2040-01-01,99,2,7,99",
        ",2028-03-25,99,,24,99",
        ",2028-03-24,,,,42",
        ",2028-02-26,,,24,",
        ",,43,,,42",
    ];
    let rows: String =
        terms.iter().enumerate().map(|(id, terms)| format!("{id},ENDOW,male,40,2025-03-25,{terms},1000\n")).collect();
    let scratch = Scratch::with(
        &format!("{PIPELINE}reports: {{ group_by: [premium_months] }}\n"),
        format!("{header}{rows}9,ENDOW,male,40,2025-03-25,36,,,,18,,1000\n"),
    );
    let reserves = scratch.valued("policies").numbers("prospective");
    assert!(reserves[..6].iter().all(|&reserve| reserve == reserves[0]), "{reserves:?}");
    assert_eq!(movement(&scratch, DATE, "2026-12-31").only("step", "data_changes").sum("amount"), 0.0);

    let scratch = Scratch::fault("end_date");
    scratch.run_file("p.yaml").ok();
    assert_eq!(scratch.table("inforce").texts("term_months"), ["60"]);
}

#[test]
fn dates_of_expiry_beside_a_term_change_nothing() {
    let clean = Scratch::with(PIPELINE, POLICIES).valued("policies");
    for (headers, cells) in [(",Maturity Date", ",01/02/2030"), (",Maturity Date,End Date", ",never,1")] {
        let lines = POLICIES
            .lines()
            .enumerate()
            .map(|(line, text)| format!("{text}{}\n", if line == 0 { headers } else { cells }));
        assert_eq!(Scratch::with(PIPELINE, lines.collect::<String>()).valued("policies"), clean);
    }
}

#[test]
fn a_bad_value_rejects_its_row_and_the_totals_add_up() {
    let rows = [
        ("PLAIN,2026-06-01,12,,1,100,1.5", "is above 1"),
        ("PLAIN,2026-06-01,12,,1,100,-0.1", "is negative"),
        ("PLAIN,2026-06-01,,2026-05-31,1,100,", "is not after the issue date"),
        ("PLAIN,2026-06-01,,2026-06-01,1,100,", "is not after the issue date"),
        ("PLAIN,2026-06-01,12,,1,,", "needs its `annual_premium`"),
        ("PLAIN,2026-11-23,,2026-11-30,1,100,", "has expired"),
        ("RENEWS,2026-12-01,12,,1,100,", "not yet issued"),
    ];
    let policies: String = rows.iter().enumerate().map(|(id, (row, _))| format!("{id},{row},10\n")).collect();
    let scratch = Scratch::with(
        SHORT_TERM,
        format!("{},ceded_share,sum_assured\n{policies}9,PLAIN,2026-06-01,12,,1,100,1,10\n", HEADER.trim()),
    );
    scratch.run().ok();
    let exceptions = Table::read(scratch.result("exceptions.csv"));
    rows.iter()
        .zip(exceptions.texts("reason"))
        .for_each(|((_, words), reason)| assert!(reason.contains(words), "{reason}"));
    assert_eq!(
        ["read", "valued", "excluded", "rejected"]
            .map(|part| scratch.manifest()["sum_assured"][part].as_f64().unwrap()),
        [80.0, 10.0, 20.0, 50.0]
    );

    let mixed = edit(
        SHORT_TERM,
        "products:",
        "bases: { b: { mortality: sult, interest: 0.05 } }\nproducts:\n  LIFE: { plan: term, zillmer: { allowance: 0 } }",
    );
    let scratch = Scratch::with(
        &edit(&mixed, "max_rejects: 9", "max_rejects: 0"),
        format!("{},sum_assured\n1,LIFE,2026-06-01,12,,1,100,10\n", HEADER.trim()),
    );
    scratch.run().exits(3, &["needs its `sex`"]);
    scratch
        .change("pipeline.yaml", "renews: true", "expenses: { collection: 0.1 }")
        .run()
        .exits(2, &["does not apply to `short_term`"]);
    Scratch::with(&edit(PIPELINE, "plan: term", "plan: term, renews: true"), POLICIES)
        .run()
        .exits(2, &["any plan but `short_term`"]);
}

#[test]
fn a_lapse_rate_that_can_have_no_effect_is_a_warning() {
    let policies = "policy_id,product,sex,issue_age,duration_months,term_years,premium_frequency,sum_assured,annual_premium\n\
                    1,TERM,male,40,5,10,single,1000,50\n2,ENDOW,male,40,5,10,single,1000,700\n3,ENDOW,male,40,5,10,1,1000,90\n";
    let scratch = Scratch::with(
        &format!("{}gpv: {{ discount: 0.05, lapse: [0.1] }}\n", edit(PIPELINE, "[prospective]", "[gpv]")),
        policies,
    );
    let warned = scratch.run().exits(0, &["no effect on `TERM` in 1 row", "`lapses: always`"]);
    assert!(!warned.stderr.contains("ENDOW"));
    let before = scratch.table("policies").numbers("gpv")[0];
    scratch.change("pipeline.yaml", "lapse: [0.1]", "lapse: [0.1], lapses: always").run().quiet();
    assert!(scratch.table("policies").numbers("gpv")[0] < 0.8 * before);
}
