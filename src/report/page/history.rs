//! The page of the history: the trend, and actual against expected over any months.

use maud::{Markup, html};
use serde_json::json;

use super::parts::{Chart, Shape, chart, page, table};
use crate::booked::frame::{Frame, Measure};
use crate::booked::history::History;
use crate::error::Result;
use crate::names::name_of;
use crate::pipeline::file::Scale;
use crate::report::front::{since, totals};
use crate::report::statement::{Entry, Statement, spaced};

const MOST_GROUPS: usize = 40;

/// `line` is the first group of the latest date.
pub fn of_history(title: &str, history: &History, line: Option<&str>, scale: Option<Scale>) -> Result<String> {
    let (Some((first, earliest)), Some((last, latest))) = (history.dates.first(), history.dates.last()) else {
        let content = html! { section .lead { p { "There is no valuation here. The IFRS 17 closes are stacked in groups_by_date.parquet." } } };
        return Ok(page(title, &history.warnings, content, html! {}));
    };
    let scale = Scale::chosen(scale, &latest.totals());
    let content = html! {
        section .lead #trend {
            h2 { "The booked liability at " (last) " is " (totals(scale, &latest.totals())) "." }
            p { @if first == last { "This is the only date so far." } @else { (since(scale, first, latest, earliest)) } }
            div .beside { (trend(history)?) (table(&by_date(history).grid(scale))) }
        }
        @if let Some(rows) = history.tables.get("experience").filter(|rows| rows.height() > 0) { (experience(rows, line)?) }
    };
    Ok(page(title, &history.warnings, content, html! {}))
}

fn by_date(history: &History) -> Statement {
    let mut statement = Statement::new("By date", 3, &["date", "method", "currency", "booked", "change"], "");
    for (index, (date, booked)) in history.dates.iter().enumerate().rev() {
        let pairs = index.checked_sub(1).map(|index| booked.beside(&history.dates[index].1)).unwrap_or_default();
        for total in booked.totals() {
            let change = pairs.iter().find(|pair| pair[0] == total).map(|[now, before]| now.amount() - before.amount());
            let labels = [date.to_string(), name_of(booked.method), total.currency().into()].map(Entry::Text);
            statement.rows.push(
                labels
                    .into_iter()
                    .chain([Entry::Amount(total.amount()), change.map_or(Entry::Blank, Entry::Amount)])
                    .collect(),
            );
        }
    }
    statement
}

/// In the latest date's reporting currency, over the dates that have it. Without one, each currency has a chart.
fn trend(history: &History) -> Result<Markup> {
    let (Some((_, latest)), provisions) = (history.dates.last(), &history.tables["provisions"]) else {
        return Ok(html! {});
    };
    let mut charts = Vec::new();
    for total in latest.totals() {
        let is_shown = |text: &str| {
            history.dates.iter().any(|(date, own)| date.to_string() == text && own.is_comparable_with(latest))
        };
        let (rows, value) = match latest.total() {
            Some(_) => (provisions.only("valuation_date", is_shown)?, "reporting_amount"),
            None => (provisions.only("currency", |own| own == total.currency())?, "amount"),
        };
        let rows = rows.sum_by(&["valuation_date", "kind"], &[Measure::of(value)])?;
        let kinds: indexmap::IndexSet<String> = rows.texts("kind")?.into_iter().collect();
        let headers: Vec<_> = kinds.iter().enumerate().map(|(place, kind)| (kind.clone(), place.to_string())).collect();
        let wide = rows.pivot(&["valuation_date"], "kind", value, &headers)?;
        let series =
            |(kind, name): &(String, String)| Ok((spaced(kind), wide.figures(name)?.into_iter().flatten().collect()));
        let columns = Chart {
            shape: Shape::Columns,
            labels: wide.texts("valuation_date")?,
            series: headers.iter().map(series).collect::<Result<_>>()?,
        };
        charts.push(chart(&crate::report::grid::in_currency("Provisions by kind", total.currency()), &columns));
    }
    Ok(html! { @for chart in charts { (chart) } })
}

/// The page's script adds up the months that the reader picks.
fn experience(rows: &Frame, line: Option<&str>) -> Result<Markup> {
    let is_short =
        |line: &&str| rows.has(line) && rows.sum_by(&[line], &[]).is_ok_and(|own| own.height() <= MOST_GROUPS);
    let line = line.filter(is_short);
    let keys: Vec<&str> = ["closing_date", "decrement"].into_iter().chain(line).collect();
    let totals = rows.sum_by(&keys, &["expected", "actual"].map(Measure::of))?;
    let months = rows.sum_by(&["closing_date"], &[])?.texts("closing_date")?;
    let data = json!({
        "dates": totals.texts("closing_date")?,
        "decrements": totals.texts("decrement")?,
        "groups": line.map(|line| totals.texts(line)).transpose()?,
        "expected": totals.figures("expected")?,
        "actual": totals.figures("actual")?,
    });
    let choice = |label: &str, id: &str, chosen: usize| {
        html! { label { (label) " " select #(id) { @for (index, month) in months.iter().enumerate() { option selected[index == chosen] { (month) } } } } " " }
    };
    Ok(html! {
        section .topic #experience data-rows=(data.to_string()) {
            h2 { "Actual against expected" }
            p { "The interval holds the true ratio 95 times in 100. If 100% is outside it, the difference is probably not due to chance." }
            nav { (choice("Months closed from", "from", 0)) (choice("to", "to", months.len() - 1)) }
            div .beside {
                @for (decrement, title) in [("death", "Deaths"), ("lapse", "Lapses and surrenders")] {
                    div .grid {
                        h3 { (title) }
                        div .scroll tabindex="0" { table {
                            thead { tr { th .words { (line.unwrap_or_default()) } @for header in ["expected", "actual", "ratio", "95% interval"] { th { (header) } } } }
                            tbody data-decrement=(decrement) {}
                        } }
                    }
                }
            }
        }
    })
}
