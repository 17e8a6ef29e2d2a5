//! Each mistake is refused with its place and its remedy, and writes nothing.

use crate::harness::*;

/// Makes one change to a case, closes its dates in order, and expects the one at `failing` to be refused.
#[track_caller]
fn refused(case: &str, (file, old, new): (&str, &str, &str), failing: usize, words: &[&str]) -> Scratch {
    let scratch = Scratch::case(case);
    let dates = scratch.dates();
    dates[..failing].iter().for_each(|date| _ = scratch.close(date).ok());
    scratch.change(file, old, new).close(&dates[failing]).exits(2, words);
    assert!(!scratch.path(&format!("out/ifrs17/{}", dates[failing])).exists());
    scratch
}

#[test]
fn a_missing_opening_names_the_date_to_close_first() {
    let scratch = Scratch::case("example_7");
    let outcome = scratch
        .close("2026-12-31")
        .exits(2, &["pipeline.yaml, line 4", "needs an opening", "there is no close before it"]);
    scratch.close(&outcome.flags("--valuation-date")[1]).ok();
    scratch.close("2026-12-31").ok();
    scratch.close("2027-12-30").exits(2, &["the last day of a month", "Close 2027-12-31 instead"]);
}

#[test]
fn a_gap_in_the_actuals() {
    let words = [
        "actuals.csv, line 2, column `month`: `2026-01-31` is followed by a missing month",
        "2026-02-28",
        "a row with 0",
    ];
    let scratch = refused("every_model", ("actuals.csv", "2026-03-31", "2026-04-30"), 2, &words);
    let with_zeros = |date: &str| {
        let commas = ",".repeat(read(scratch.path("actuals.csv")).lines().next().unwrap().split(',').count() - 3);
        scratch.write("actuals.csv", format!("{}{date},old,0{commas}\n", read(scratch.path("actuals.csv"))))
    };
    with_zeros("2026-02-15")
        .close("2026-03-31")
        .exits(2, &["`2026-02-15` is followed by a missing month", "ends on 2026-03-31"]);
    with_zeros("2026-03-01").close("2026-03-31").ok();
}

#[test]
fn actuals_that_belong_to_nothing_or_lack_a_column() {
    for (change, words) in [
        (
            ("2026-12-31,BERJANGKA IDR lama,,,", "2026-12-31,,P99,,"),
            &["line 2, column `policy_id`: `P99` is not a contract"][..],
        ),
        (("2026-12-31,BERJANGKA IDR lama,,,", "2026-12-31,,P01,surplus,"), &["line 2, column `treaty`", "lama/quota"]),
        (("2026-12-31,BERJANGKA IDR lama,,,", "2026-12-31,,,,"), &["line 2, column `group`"]),
        (("4982470.37", "n/a?"), &["line 2, column `premiums`"]),
        (("fund_return", "note"), &["`variable_fee`, which needs the period's `fund_return`"]),
        ((",claims,", ",note,"), &["`premium_allocation`, which needs the period's `claims`"]),
    ] {
        refused("from_policies", ("actuals.csv", change.0, change.1), 1, words);
    }
}

#[test]
fn balances_that_do_not_fit_their_groups() {
    for (change, words) in [
        (("BERJANGKA USD lama,", "BERJANGKA USD,"), &["transition.csv, line 4, column `group`", "is not a group"][..]),
        (("BERJANGKA USD lama,", "BERJANGKA IDR lama,"), &["line 4", "already has a row above"]),
        (("8860121,,", "8860121,5,"), &["line 2, column `loss_component`", "never both"]),
        (("8860121,,", "-8860121,,"), &["line 2, column `csm`", "is below 0"]),
        (("493637,289100,", "493637,289100,6.5"), &["line 2, column `locked_in_rate`", "write 0.065"]),
    ] {
        refused("from_policies", ("transition.csv", change.0, change.1), 0, words);
    }
}

#[test]
fn flows_whose_months_do_not_follow_the_close() {
    let scratch = Scratch::case("example_7");
    scratch.close("2025-12-31").ok();
    for (row, problem) in [
        ("g,,2026-12-31,claims,0,1", "column `month`: `2026-12-31` is not after the close of 2026-12-31"),
        ("g,,2027-01-30,claims,0,1", "column `month`: `2027-01-30` is not the last day of a month. Write 2027-01-31"),
        ("g,,2177-01-31,claims,0,1", "column `month`: `2177-01-31` is over the limit of 1800 months"),
        ("g,2025-12-31,2027-01-31,claims,0,1", "column `issue_month`: `2025-12-31` is not in the period"),
        ("g,2026-06-30,2026-05-31,claims,0,1", "column `month`: `2026-05-31` is before its `issue_month`"),
        ("g,,2027-01-31,claim,0,1", "column `kind`: `claim` is not a kind"),
        ("g,,2027-01-31,units,0,-1", "column `at_end`: `-1` is below 0"),
    ] {
        scratch.write("flows_2026-12-31.csv", format!("group,issue_month,month,kind,at_start,at_end\n{row}\n"));
        scratch.close("2026-12-31").exits(2, &[&format!("flows_2026-12-31.csv, line 2, {problem}")]);
    }
    let rows: String = (0..=10_000).map(|group| format!("g{group},2027-01-31,claims,0,1\n")).collect();
    scratch.write("flows_2026-12-31.csv", format!("group,month,kind,at_start,at_end\n{rows}"));
    scratch.close("2026-12-31").exits(2, &["line 10002", "the limit of 10000 groups"]);
}

#[test]
fn policies_that_cannot_be_measured() {
    let pipeline = |old, new| ("pipeline.yaml", old, new);
    refused(
        "from_policies",
        pipeline("group: audited_group", "group: \"'all'\""),
        0,
        &["a group has one", "`portfolio` or `group`"],
    );
    refused(
        "from_policies",
        pipeline("oci: true", "models: { PAYDI: general }"),
        1,
        &["had `variable_fee` as its model"],
    );
    refused("from_policies", pipeline("oci: true", "risk_adjustment: undiscounted"), 1, &["never restated"]);
    let own_rate = "  products: { MURAH: { discount: 0.03 } }\n  segments:";
    refused("from_policies", pipeline("  segments:", own_rate), 0, &["`ifrs17.discount`", "need one curve"]);

    let scratch = Scratch::case("from_policies");
    scratch.change(
        "pipeline.yaml",
        "MURAH: { plan: term }",
        "MURAH: { plan: term, benefits: { tabarru: 0.5 * instalment } }",
    );
    let keep = scratch
        .change("pipeline.yaml", "  transition:", "  # transition:")
        .close(DATE)
        .exits(2, &["has `tabarru`"])
        .advice("keep");
    scratch.change("pipeline.yaml", "oci: true", &keep).close(DATE).ok().prints(&["Left out by `keep`: "]);
    assert!(scratch.closed(DATE, "contracts").texts("group").iter().all(|group| !group.starts_with("MURAH")));

    let scratch = Scratch::case("from_policies");
    let tolerant = "portfolio: { path: \"portfolio_{valuation_date}.csv\", max_rejects: 5 }";
    scratch.change("pipeline.yaml", "portfolio: portfolio_{valuation_date}.csv", tolerant).close(DATE).ok();
    scratch.change("portfolio_2026-12-31.csv", "male,42,2026-06-06", "male,x,2026-06-06");
    scratch.close("2026-12-31").exits(2, &["policy `P01` was in force at the opening and is now rejected"]);
}

/// Example 7, with its first year closed, and its actuals in a folder.
fn with_a_folder_of_actuals(files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::case("example_7");
    scratch.write("actuals/2026.csv", read(scratch.path("actuals.csv")).lines().take(2).collect::<Vec<_>>().join("\n"));
    scratch.change("pipeline.yaml", "actuals.csv", "actuals");
    scratch.dates()[..2].iter().for_each(|date| _ = scratch.close(date).ok());
    let group = scratch.closed("2026-12-31", "groups").texts("group")[0].to_string();
    files.iter().for_each(|(name, text)| _ = scratch.write(&format!("actuals/{name}"), text.replace("GROUP", &group)));
    scratch
}

#[test]
fn a_month_needs_no_day() {
    for month in ["2027-12", "Des 2027", "12/2027", "202712", "2027-12-05"] {
        let scratch = with_a_folder_of_actuals(&[("a.csv", &format!("month,group,claims\n{month},GROUP,77\n"))]);
        scratch.close("2027-12-31").ok();
        assert_eq!(scratch.closed("2027-12-31", "reconciliation").only("line", "paid").numbers("amount"), [-77.0; 2]);
    }
}

#[test]
fn actuals_that_would_be_lost_or_counted_twice() {
    let claims = "month,group,claims,paid\n2027-12-31,GROUP,77,7\n";
    let year: String = (1..12).map(|month| format!("2027-{month:02}-01,GROUP,1\n")).collect();
    for (other, code, words) in [
        (claims, 2, &["b.csv: this has the same content as", "a.csv"][..]),
        (&format!("month,group,claims\n{year}"), 2, &["b.csv, line 2", "has no column `paid`, though another month"]),
        ("month,group,expenses\n2027-12-31,GROUP,20\n", 0, &["b.csv: another file has a column `paid`"]),
        ("month,group,claims\n2026-12-30,GROUP,5\n", 0, &["closed with 200.00 of `claims`, and now has 205.00"]),
    ] {
        with_a_folder_of_actuals(&[("a.csv", claims), ("b.csv", other)]).close("2027-12-31").exits(code, words);
    }
}

#[test]
fn changes_that_move_a_whole_balance_into_one_period_get_a_warning() {
    for ((file, old, new), warning) in [
        (("pipeline.yaml", "oci: true", "oci: false"), "the whole effect of the change falls in this period"),
        (("pipeline.yaml", "oci: true", "oci: true\n  coverage_units: 0"), "all the margin has been released"),
        (("pipeline.yaml", "oci: true", "oci: true\n  keep: policy_id <> 'P02'"), "count as having ended: `P02`"),
        (
            ("pipeline.yaml", "reinsurance:", "reinsurance:\n  late: { pays: 0.1 * claim }"),
            "change of estimate: `BERJANGKA IDR lama/late`",
        ),
        (("portfolio_2026-12-31.csv", "P02,", "P2,"), "since issue are expected in this period: `P2`"),
    ] {
        let scratch = Scratch::case("from_policies");
        scratch.close(DATE).ok();
        scratch.change(file, old, new).close("2026-12-31").exits(0, &[warning]);
    }
}
