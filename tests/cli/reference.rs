//! 54 policies, one of them expired, whose values were computed independently, as sums over months.

use crate::harness::*;

fn expected(name: &str) -> Table {
    Table::read(project(&format!("tests/reference/expected_{name}.csv")))
}

/// Every figure must be within a billionth of its policy's sum assured.
fn assert_matches(actual: &Table, expected_table: &Table) {
    let policies = expected("policies");
    assert_eq!(actual.texts("policy_id"), expected_table.texts("policy_id"));
    let sums_assured: Vec<f64> =
        actual.texts("policy_id").iter().map(|id| policies.only("policy_id", id).sum("sum_assured")).collect();
    for column in &expected_table.headers[1..] {
        let tolerance = |row: usize| if column == "policy_year" { 0.0 } else { 1e-9 * sums_assured[row] };
        for (row, (ours, theirs)) in actual.numbers(column).into_iter().zip(expected_table.numbers(column)).enumerate()
        {
            assert!((ours - theirs).abs() <= tolerance(row), "{column}, row {row}: {ours} for {theirs}");
        }
    }
}

#[test]
fn premiums_reserves_and_run_off() {
    let scratch = Scratch::reference(str::to_string);
    assert_matches(&scratch.valued("policies"), &expected("policies"));
    assert_matches(&scratch.table("reserves"), &expected("reserves"));

    let (run_off, totals) = (scratch.table("runoff"), expected("runoff"));
    assert_eq!(run_off.texts("valuation_year").into_iter().max(), totals.texts("valuation_year").into_iter().max());
    // The smallest policy's tolerance, though each total is over many.
    let tolerance = 1e-9 * 18_000_000.0;
    for row in &totals.rows {
        assert_close(
            run_off.only("valuation_year", &row[0]).only("method", &row[1]).sum("reserve"),
            row[2].parse().unwrap(),
            tolerance,
        );
    }
    for method in &expected("reserves").headers[2..] {
        assert_close(
            scratch.table("liability").only("method", method).sum("reserve"),
            expected("policies").sum(method),
            tolerance,
        );
    }
    assert_close(scratch.table("cashflows").sum("present_value"), expected("policies").sum("prospective"), tolerance);
}

#[test]
fn interpolated_and_mean_reserves() {
    for interim in ["interpolated", "mean"] {
        let scratch = Scratch::reference(|pipeline| format!("{pipeline}interim: {interim}\n"));
        assert_matches(&scratch.valued("policies"), &expected(&format!("policies_{interim}")));
    }
}

#[test]
fn the_policy_floor_applies_in_every_table() {
    let scratch = Scratch::reference(|pipeline| format!("{pipeline}floor: policy\n"));
    scratch.run().prints(&["raised to zero", "zillmer 12"]);
    let floored =
        |table: &str| expected(table).numbers("zillmer").into_iter().map(|reserve| reserve.max(0.0)).sum::<f64>();
    assert_close(scratch.table("policies").sum("zillmer"), floored("policies"), 0.01);
    assert_close(scratch.table("reserves").sum("zillmer"), floored("reserves"), 0.01);
    assert_close(
        scratch.table("runoff").only("method", "zillmer").only("valuation_year", "2026").sum("reserve"),
        floored("policies"),
        0.01,
    );
    let liability = scratch.table("liability").only("method", "zillmer");
    assert_close(liability.sum("reserve"), floored("policies"), 0.01);
    assert_close(liability.sum("floor_added"), floored("policies") - expected("policies").sum("zillmer"), 0.01);
}

#[test]
fn the_product_floor_is_shared_among_the_groups_that_are_negative() {
    let unfloored = Scratch::reference(str::to_string).valued("liability").only("method", "zillmer");
    let floored = Scratch::reference(|pipeline| format!("{pipeline}floor: product\n"))
        .valued("liability")
        .only("method", "zillmer");
    let mut raised = 0;
    for product in unfloored.texts("product") {
        let before = unfloored.only("product", product).numbers("reserve");
        let (total, negative) =
            (before.iter().sum::<f64>(), before.iter().map(|reserve| reserve.min(0.0)).sum::<f64>());
        assert_close(floored.only("product", product).sum("reserve"), total.max(0.0), 1e-4);
        for (added, reserve) in floored.only("product", product).numbers("floor_added").into_iter().zip(before) {
            assert_close(added, if total < 0.0 { -total * reserve.min(0.0) / negative } else { 0.0 }, 1e-4);
            raised += usize::from(added > 0.0);
        }
    }
    assert!(raised > 0);

    let by_branch = |pipeline: &str| edit(pipeline, "[product, branch]", "[branch]") + "floor: product\n";
    assert_close(
        Scratch::reference(by_branch).valued("liability").only("method", "zillmer").sum("reserve"),
        floored.sum("reserve"),
        1e-4,
    );
}

#[test]
fn the_in_force_table_values_to_the_same_figures() {
    let scratch = Scratch::reference(str::to_string);
    let policies = scratch.valued("policies");
    std::fs::copy(scratch.result("inforce.parquet"), scratch.path("again.parquet")).unwrap();
    assert_eq!(scratch.run_with(&["--portfolio", "again.parquet"]).ok().stderr, "");
    assert_eq!(scratch.table("policies"), policies);
}
