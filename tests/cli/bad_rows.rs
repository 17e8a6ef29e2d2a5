//! Every row is valued, excluded or rejected, and says which.

use crate::harness::*;

const HEADER: &str = "policy_id,product,sex,issue_age,birth_date,sex_2,issue_age_2,issue_date,term_years,term_months,\
                      premium_years,premium_frequency,sum_assured,loan_rate,count,basis,mortality_factor";
const GOOD: &str = "X,TERM,male,35,,,,2020-03-04,20,,,12,1000,,,,";

fn pipeline() -> String {
    edit(PIPELINE, "methods:", "  WHOLE: { plan: whole_life }\n  LOAN: { plan: credit_life }\nmethods:")
        + "  max_rejects: 100\n"
}

/// A good row with some cells changed, written as `column=value` with spaces between.
fn row(id: usize, changes: &str) -> String {
    let mut cells: Vec<String> = GOOD.split(',').map(String::from).collect();
    cells[0] = id.to_string();
    for (column, value) in changes.split_whitespace().map(|change| change.split_once('=').unwrap()) {
        cells[HEADER.split(',').position(|header| header == column).unwrap()] = value.into();
    }
    cells.join(",") + "\n"
}

fn portfolio<'a>(changes: impl IntoIterator<Item = &'a str>) -> String {
    format!("{HEADER}\n") + &changes.into_iter().enumerate().map(|(id, changes)| row(id, changes)).collect::<String>()
}

#[test]
fn each_bad_row_is_listed_with_its_place_value_and_reason() {
    // The last change in each is the cell that must be blamed.
    let cases = [
        ("term_years=1 issue_age=100", "rejected", "the mortality table allows only the ages"),
        ("issue_age=-1", "rejected", "whole number"),
        ("issue_age=35.5", "rejected", "fractional age"),
        ("issue_age=abc", "rejected", "not a number"),
        ("issue_age=", "rejected", "needs `issue_age` or `birth_date`"),
        ("issue_age=81 term_years=20", "rejected", "is too long for a life aged"),
        ("issue_age= birth_date=2021-01-01", "rejected", "after the issue date"),
        ("issue_age= birth_date=1900-01-01", "rejected", "the mortality table allows only the ages"),
        ("issue_date=2021-02-29", "rejected", "not a possible date"),
        ("issue_date=2020", "rejected", "not a possible date"),
        ("issue_date=", "rejected", "needs `issue_date` or `duration_months`"),
        ("product=TREM", "rejected", "Did you mean `TERM`"),
        ("basis=other", "rejected", "not a basis"),
        ("sex=x", "rejected", "not a sex"),
        ("sex_2=female issue_age_2=", "rejected", "needs `issue_age_2`"),
        ("issue_age_2=30 sex_2=", "rejected", "needs its `sex_2`"),
        ("sum_assured=-5", "rejected", "negative"),
        ("sum_assured=NaN", "rejected", "cannot be read as a number"),
        ("sum_assured=inf", "rejected", "cannot be read as a number"),
        ("sum_assured=1e300", "rejected", "limit"),
        ("sum_assured=", "rejected", "needs its `sum_assured`"),
        ("count=#N/A", "rejected", "cannot be read as a number"),
        ("mortality_factor=-1", "rejected", "negative"),
        ("premium_years=21", "rejected", "longer than the term"),
        ("premium_years=0", "rejected", "`single`"),
        ("premium_frequency=3", "rejected", "not a premium frequency"),
        ("term_years=2.5", "rejected", "`term_months`"),
        ("term_years=0", "rejected", "whole number from 1"),
        ("product=LOAN loan_rate=15.5", "rejected", "0.155"),
        ("product=LOAN loan_rate=", "rejected", "needs its rate"),
        ("policy_id=0", "rejected", "line 2 is the one that is kept"),
        ("policy_id=", "rejected", "needs its `policy_id`"),
        ("policy_id=1.23457E+11", "rejected", "lost digits"),
        ("product=WHOLE issue_age=90 issue_date=2016-11-30", "rejected", "table has ended"),
        ("mortality_factor=1000 issue_date=2020-03-04", "rejected", "table has ended"),
        ("issue_date=2006-11-30", "excluded", "expired"),
        ("issue_date=2026-12-01", "excluded", "not yet issued"),
    ];
    let scratch = Scratch::with(&pipeline(), portfolio([""].into_iter().chain(cases.iter().map(|case| case.0))));
    scratch.run().exits(0, &["rejected rows have no reserve"]);
    let exceptions = Table::read(scratch.result("exceptions.csv"));
    assert_eq!(exceptions.headers, ["file", "line", "policy_id", "status", "column", "value", "reason"]);
    assert_eq!(exceptions.rows.len(), cases.len());
    for (index, (row, (changes, status, reason))) in exceptions.rows.iter().zip(cases).enumerate() {
        let (column, value) = changes.split(' ').next_back().unwrap().split_once('=').unwrap();
        assert_eq!(
            [&row[0], &row[1], &row[3], &row[4], &row[5]],
            ["policies.csv", &(index + 3).to_string(), status, column, value]
        );
        assert!(row[6].contains(reason), "{changes}: {}", row[6]);
    }
    // Of the 35 rejected, one states -5 and four have no amount that can be read.
    let manifest = scratch.manifest();
    assert_eq!(manifest["rows"], serde_json::json!({"read": 38, "valued": 1, "excluded": 2, "rejected": 35}));
    assert_eq!(
        manifest["sum_assured"],
        serde_json::json!({"read": 32995.0, "valued": 1000.0, "excluded": 2000.0, "rejected": 29995.0})
    );
}

#[test]
fn rows_at_the_edges_are_valued() {
    let edges = [
        "issue_date=2026-11-30",
        "issue_date=2006-12-01",
        "issue_age=80",
        "product=WHOLE issue_age=99 term_years=junk premium_years=99 issue_date=2026-01-01",
        "count=0",
        "count=2.5 sum_assured=400",
    ];
    let policies = Scratch::with(&pipeline(), portfolio(edges)).valued("policies");
    assert_eq!(policies.numbers("duration_months"), [0.0, 239.0, 80.0, 10.0, 80.0, 80.0]);
    assert_eq!(policies.numbers("sum_assured"), [1000.0, 1000.0, 1000.0, 1000.0, 0.0, 1000.0]);
}

#[test]
fn ages_follow_the_age_basis() {
    // Issued on 2020-03-04: a day short of 30 years and 6 months, exactly that, and exactly 30.
    let rows =
        ["issue_age= birth_date=1989-09-05", "issue_age= birth_date=1989-09-04", "issue_age= birth_date=1990-03-04"];
    for (basis, ages) in
        [("last_birthday", [30.0; 3]), ("nearest_birthday", [30.0, 31.0, 30.0]), ("next_birthday", [31.0; 3])]
    {
        let scratch = Scratch::with(&edit(&pipeline(), "nearest_birthday", basis), portfolio(rows));
        assert_eq!(scratch.valued("inforce").numbers("issue_age"), ages);
    }
    Scratch::with(&edit(&pipeline(), ", age_basis: nearest_birthday", ""), portfolio(rows))
        .run()
        .exits(2, &["line 5", "`age_basis` is needed"]);
}

#[test]
fn the_first_of_a_pair_wins_and_disagreements_are_counted() {
    let scratch = Scratch::with(
        &pipeline(),
        portfolio(["birth_date=1960-01-01 term_months=12", "birth_date=1985-01-01 term_months=240", "term_months=7"]),
    );
    scratch.run().exits(
        0,
        &["`issue_age` and `birth_date` disagree in 1 row", "`term_years` and `term_months` disagree in 2 rows"],
    );
    assert_eq!(scratch.table("inforce").numbers("issue_age"), [35.0; 3]);
    assert_eq!(scratch.table("inforce").numbers("term_months"), [240.0; 3]);
}

#[test]
fn a_duration_in_months_is_a_date_on_a_month_boundary() {
    let header = "policy_id,product,sex,issue_age,term_years,sum_assured";
    let by_date = Scratch::with(PIPELINE, format!("{header},issue_date\n1,ENDOW,male,30,10,1000,2024-09-30\n"));
    let by_months = Scratch::with(
        PIPELINE,
        format!("{header},duration_months\n1,ENDOW,male,30,10,1000,26\n2,ENDOW,male,30,10,1000,-1\n"),
    );
    assert_eq!(by_months.valued("policies"), by_date.valued("policies"));
    assert_eq!(by_months.table("reserves"), by_date.table("reserves"));
    assert_eq!(by_months.manifest()["rows"]["excluded"], 1);
}

#[test]
fn a_row_whose_cells_have_moved_is_rejected() {
    let policies = format!("{POLICIES}004,TERM,male,35,2020-03-04,20,12,1,500\n005,TERM,male,35,2020-03-04,20,12\n");
    let outcome = Scratch::with(PIPELINE, policies).run();
    outcome.exits(
        3,
        &["line 5, policy `004`", "has 9 fields and the header has 8", "line 6, policy `005`", "has 7 fields"],
    );
}

#[test]
fn a_moved_cell_is_noticed_even_when_the_last_column_is_empty() {
    let policies = POLICIES.replace('\n', ",\n").replacen(",\n", ",note\n", 1).replace("250000", "250,000");
    Scratch::with(PIPELINE, policies).run().exits(3, &["line 3", "has 10 fields"]);
}

#[test]
fn a_portfolio_with_nothing_to_value_is_an_error() {
    for (policies, words) in [
        (String::new(), "empty"),
        (portfolio([]), "no policy to value"),
        (portfolio(["issue_date=1990-01-01"]), "excluded: 1"),
    ] {
        let scratch = Scratch::with(&pipeline(), policies);
        scratch.run().exits(2, &[words]);
        assert!(!scratch.result("").exists());
    }
}

#[test]
fn currencies_are_never_added_together() {
    let policies = "policy_id,product,sex,issue_age,duration_months,term_years,sum_assured,currency\n\
                    1,ENDOW,male,30,24,10,1000000,IDR\n2,ENDOW,male,30,24,10,100,usd\n3,ENDOW,male,30,24,10,100,USD\n";
    let simulation =
        "simulation: { vasicek: { speed: 0.2, mean: 0.05, volatility: 0.01, initial: 0.05 }, paths: 10 }\n";
    let scratch = Scratch::with(&format!("{PIPELINE}{simulation}"), policies);
    assert!(!scratch.run().prints(&["Liability (IDR)", "Liability (USD)"]).stdout.contains("1,000,200"));
    assert_eq!(scratch.table("liability").numbers("sum_assured"), [1e6, 200.0]);
    for table in ["policies", "inforce", "runoff", "cashflows", "distribution"] {
        assert!(scratch.table(table).texts("currency").contains(&"USD"), "{table}");
    }
    assert_eq!(scratch.manifest()["by_currency"]["USD"]["sum_assured"]["valued"], 200.0);
}
