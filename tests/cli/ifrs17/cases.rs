//! The cases of `tests/ifrs17`, whose figures are published or were computed independently.

use std::collections::BTreeMap;

use crate::harness::*;

/// Each figure, by the cells that name its row and then its column.
type Figures = BTreeMap<Vec<String>, f64>;

fn figures(table: &Table, keys: &[&str], columns: &[&String], date: Option<&str>) -> Figures {
    let (cells, mut all) = (Vec::from_iter(keys.iter().map(|key| table.texts(key))), Figures::new());
    let dates = date.map_or_else(|| table.texts("valuation_date"), |date| vec![date; table.rows.len()]);
    for column in columns {
        for (row, figure) in table.numbers(column).into_iter().enumerate() {
            let key = [dates[row]].into_iter().chain(cells.iter().map(|own| own[row])).chain([column.as_str()]);
            *all.entry(key.map(String::from).collect()).or_default() += figure;
        }
    }
    all
}

/// A row that either side lacks is 0. The first of the `keys` is the group.
#[track_caller]
fn assert_table(
    scratch: &Scratch,
    (file, table): (&str, &dyn Fn(&str) -> Table),
    keys: &[&str],
    tolerance: impl Fn(&str) -> f64,
) {
    let expected = Table::read(scratch.path(&format!("expected_{file}.csv")));
    let columns: Vec<&String> = expected.headers[1..].iter().filter(|own| !keys.contains(&own.as_str())).collect();
    let ours: Figures =
        scratch.dates().iter().flat_map(|date| figures(&table(date), keys, &columns, Some(date))).collect();
    let expected = figures(&expected, keys, &columns, None);
    let wrong = |key: &Vec<String>| {
        let [own, right] = [&ours, &expected].map(|all| all.get(key).copied().unwrap_or(0.0));
        ((own - right).abs() > tolerance(&key[1])).then(|| format!("\n{key:?}: {own}, not {right}"))
    };
    let wrong: Vec<String> =
        expected.keys().chain(ours.keys().filter(|key| !expected.contains_key(*key))).filter_map(wrong).collect();
    assert!(
        wrong.is_empty(),
        "{} of {} in {file}: {}",
        wrong.len(),
        expected.len(),
        wrong[..wrong.len().min(40)].concat()
    );
}

fn closed(name: &str) -> Scratch {
    let scratch = Scratch::case(name);
    scratch.dates().iter().for_each(|date| _ = scratch.at("ifrs17", date).ok());
    scratch
}

#[test]
fn random_flows_under_every_model_and_choice() {
    let (every, other) = (closed("every_model"), closed("other_choices"));
    for (scratch, name, keys) in [
        (&every, "groups", &["group", "model"][..]),
        (&other, "groups", &["group", "model"]),
        (&every, "new_business", &["group"]),
        (&every, "csm_runoff", &["group", "year"]),
        (&every, "reconciliation", &["group", "table", "component", "line"]),
    ] {
        assert_table(scratch, (name, &|date| scratch.closed(date, name)), keys, |_| 1e-6);
    }
    let rows: usize = every.dates().iter().map(|date| every.closed(date, "groups").rows.len()).sum();
    assert_eq!(rows, Table::read(every.path("expected_groups.csv")).rows.len());
}

#[test]
fn the_published_examples() {
    for name in ["example_2a", "example_2b", "example_7", "example_8", "open_cohort"] {
        let scratch = closed(name);
        let printed = Table::read(scratch.path("printed.csv"));
        for (date, column) in printed
            .texts("valuation_date")
            .into_iter()
            .flat_map(|date| printed.headers[1..].iter().map(move |own| (date, own)))
        {
            // Each printed figure is a whole number, worked out from earlier rounded ones.
            assert_close(
                scratch.closed(date, "groups").sum(column),
                printed.only("valuation_date", date).sum(column),
                1.5,
            );
        }
    }
}

/// The case adds up the months after the next by calendar year.
fn by_year(mut flows: Table, date: &str) -> Table {
    let next = date.parse::<chrono::NaiveDate>().unwrap() + chrono::Days::new(32);
    let column = flows.headers.iter().position(|header| header == "month").unwrap();
    for month in flows.rows.iter_mut().map(|row| &mut row[column]).filter(|month| **month >= next.to_string()) {
        *month = format!("{}-12-31", &month[..4]);
    }
    flows
}

#[test]
fn policies_give_their_groups_flows_and_balances() {
    for flags in [NO_FLAGS, &["--plain"]] {
        let scratch = Scratch::case("from_policies");
        for date in scratch.dates() {
            scratch.close_with(&date, flags).exits(0, &["the risk adjustment is negative", "DWIGUNA"]);
        }
        let flows = Table::read(scratch.path("expected_flows.csv"));
        let mut sizes = BTreeMap::<(&str, &str), f64>::new();
        for row in flows.rows.iter().filter(|row| row[4] != "units") {
            *sizes.entry((&row[1], &row[0])).or_default() +=
                row[5..].iter().map(|own| own.parse::<f64>().unwrap().abs()).sum::<f64>();
        }
        let tolerance =
            |group: &str| 1e-9 * sizes.iter().filter(|own| own.0.0 == group).map(|own| *own.1).fold(0.0, f64::max);
        let expected = |date: &str| by_year(scratch.closed(date, "expected"), date);
        assert_table(&scratch, ("flows", &expected), &["group", "issue_month", "month", "kind"], tolerance);
        for (name, keys) in [("groups", &["group", "model"][..]), ("new_business", &["group"])] {
            assert_table(&scratch, (name, &|date| scratch.closed(date, name)), keys, tolerance);
        }
        let contracts = Table::read(scratch.path("expected_contracts.csv"));
        for date in scratch.dates() {
            let (mut ours, mut right) =
                (scratch.closed(&date, "contracts"), contracts.only("valuation_date", &date).rows);
            right.iter_mut().for_each(|row| _ = row.remove(0));
            [&mut ours.rows, &mut right].into_iter().for_each(|rows| rows.sort());
            assert_eq!((&ours.headers[..], ours.rows), (&contracts.headers[1..], right));
        }
    }
}
