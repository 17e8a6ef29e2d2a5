//! The page of one valuation.

use maud::{Markup, html};

use super::front::front;
use super::parts::{Chart, MOST_ROWS, Shape, chart, largest_first, page, table};
use crate::actuarial::payment::PaymentKind;
use crate::input::cell::Cell;
use crate::names::name_of;
use crate::pipeline::file::TableName;
use crate::report::grid::{Grid, count, in_currency};
use crate::report::statement::Front;
use crate::report::summary::{Summary, by_source, control_totals, treaties};
use crate::report::view::{Totals, View, pivot};
use crate::valuation::job::Job;
use crate::valuation::totals::control::Exception;
use crate::valuation::totals::tables::GroupTables;

const GROUPS_CHARTED: usize = 12;
const HISTOGRAM_BARS: usize = 40;

pub fn of_run(
    job: &Job,
    summary: &Summary,
    opening: Option<&Front>,
    group_tables: &GroupTables,
    exceptions: &[Exception],
) -> String {
    let view = |name| group_tables.table(name).filter(|_| job.settings.clock.is_some()).map(View::new);
    let groups: Vec<&str> =
        job.group_by.iter().map(|column| column.name.as_str()).filter(|&name| name != "currency").collect();
    let content = html! {
        section #totals {
            h2 { "Totals by method" }
            div .beside { @for grid in &summary.liability { (table(grid)) } }
            @if let Some(negatives) = &summary.negatives { p { (negatives) } }
        }
        @if let Some(view) = view(TableName::Liability).filter(|_| !groups.is_empty()) {
            section #groups { h2 { "Liability by group" } (by_group(&view, &groups)) }
        }
        @if let Some(view) = view(TableName::Reinsurance) {
            section #treaties {
                h2 { "Reinsurance" }
                div .beside { @for grid in &summary.treaties { (table(grid)) } }
                @if !groups.is_empty() { @for grid in treaties_by_group(&view, &groups) { (table(&grid)) } }
            }
        }
        @if let Some(view) = view(TableName::Runoff) {
            section #runoff { h2 { "Run-off" } (run_off(&view)) }
        }
        @if let Some(view) = view(TableName::Sensitivities) {
            section #sensitivities {
                h2 { "Sensitivities" }
                div .beside { @for (change, grid) in changes(&view).zip(&summary.sensitivities) { (change) (table(grid)) } }
            }
        }
        @if let Some(view) = view(TableName::Cashflows) {
            section #cashflows { h2 { "Cash flows" } (cash_flows(&view)) }
        }
        @if let Some(view) = view(TableName::Distribution) {
            section #distribution {
                h2 { "Distribution under random interest" }
                div .beside { @for (histogram, grid) in histograms(&view, summary).zip(summary.simulation()) { (histogram) (table(&grid)) } }
            }
        }
        section #control {
            h2 { "Control totals and exceptions" }
            div .beside { (table(&control_totals(&summary.counted.control))) @if let Some(grid) = by_source(job.settings, &summary.counted) { (table(&grid)) } @if let Some(causes) = &summary.causes { (table(causes)) } }
            @if exceptions.is_empty() { p { "Every row was valued." } } @else { details { summary { "Show the rows that were not valued" } (table(&exception_grid(summary, exceptions))) } }
        }
    };
    let opening = opening.map(|opening| front(opening, first_chart(opening))).unwrap_or_default();
    page(&summary.title, &summary.warnings, opening, content)
}

/// The change by line, or by kind. In a first month, the amounts themselves.
fn first_chart(opening: &Front) -> Option<Markup> {
    let statement = opening.topic("provisions")?.statements.last().filter(|own| own.label_columns == 1)?;
    let has_change = statement.headers[1..].iter().any(|header| header == "change");
    let (name, mut rows) = if has_change {
        ("Change", statement.column("change"))
    } else {
        ("Provisions", statement.column(&statement.headers[1]))
    };
    let caption = in_currency(&format!("{name} {}", statement.title.replacen("By", "by", 1)), &statement.currency);
    let caption = largest_first(&mut rows, GROUPS_CHARTED, &caption, |row| row.1);
    let (labels, amounts) = rows.into_iter().unzip();
    Some(chart(&caption, &Chart { shape: Shape::Bars, labels, series: vec![(name.to_lowercase(), amounts)] }))
}

/// A chart with a series for each column of a pivot.
fn chart_of<'a>(
    shape: Shape,
    columns: &[String],
    rows: impl Iterator<Item = (&'a Vec<String>, &'a Vec<f64>)> + Clone,
) -> Chart {
    let series =
        |(index, name): (usize, &String)| (name.clone(), rows.clone().map(|(_, figures)| figures[index]).collect());
    let labels = rows.clone().map(|(key, _)| key.join(" · ")).collect();
    Chart { shape, labels, series: columns.iter().enumerate().map(series).collect() }
}

fn by_group(view: &View, groups: &[&str]) -> Markup {
    let parts: Vec<&str> = ["units", "tabarru"].into_iter().filter(|part| view.has(part)).collect();
    let section = |(currency, totals): (String, Totals)| {
        let [(methods, reserves), (_, policies), (_, sums_assured)] = [0, 1, 2].map(|measure| pivot(&totals, measure));
        let mut rows: Vec<_> = reserves.iter().collect();
        let title = largest_first(&mut rows, MOST_ROWS, &in_currency("Groups", &currency), |(_, reserves)| reserves[0]);
        let headers =
            groups.iter().copied().chain(["policies", "sum assured"]).chain(methods.iter().map(String::as_str));
        let of_gpv = parts.iter().map(|part| format!("{part} in gpv"));
        let mut grid = Grid::new(title, groups.len(), headers.map(String::from).chain(of_gpv));
        for &(key, reserves) in &rows {
            let labels = key.iter().cloned().chain([count(policies[key][0])]);
            let of_gpv = totals.get(&[&key[..], &["gpv".into()]].concat()).map_or(&[][..], |figures| &figures[3..]);
            grid.amounts(labels, [sums_assured[key][0]].iter().chain(reserves).chain(of_gpv).copied());
        }
        let caption = if rows.len() > GROUPS_CHARTED { "The largest groups" } else { "Reserve by group" };
        let bars = chart_of(Shape::Bars, &methods, rows.iter().copied().take(GROUPS_CHARTED));
        html! { (chart(&in_currency(caption, &currency), &bars)) (table(&grid)) }
    };
    let totals = view
        .by_currency(&[groups, &["method"]].concat(), &[&["reserve", "policies", "sum_assured"], &parts[..]].concat());
    html! { @for section in totals.into_iter().map(section) { (section) } }
}

fn treaties_by_group(view: &View, groups: &[&str]) -> Vec<Grid> {
    let mut grids = treaties(view, "Treaties by group", groups);
    grids.retain(|grid| !grid.rows.is_empty());
    for grid in grids.iter_mut().filter(|grid| grid.rows.len() > MOST_ROWS) {
        grid.title += &format!(": the first {} of {}", count(MOST_ROWS as f64), count(grid.rows.len() as f64));
        grid.rows.truncate(MOST_ROWS);
    }
    grids
}

fn run_off(view: &View) -> Markup {
    html! {
        @for (currency, totals) in view.by_currency(&["valuation_year", "method"], &["reserve"]) {
            @let (methods, years) = pivot(&totals, 0);
            (chart(&in_currency("Expected reserve of today's policies", &currency), &chart_of(Shape::Lines, &methods, years.iter())))
        }
    }
}

fn changes(view: &View) -> impl Iterator<Item = Markup> {
    view.by_currency(&["scenario", "method"], &["change"]).into_iter().map(|(currency, totals)| {
        let (methods, scenarios) = pivot(&totals, 0);
        chart(&in_currency("Change in the reserve", &currency), &chart_of(Shape::Bars, &methods, scenarios.iter()))
    })
}

fn cash_flows(view: &View) -> Markup {
    let columns: Vec<&str> =
        PaymentKind::shown(view.has(PaymentKind::Gain.column())).iter().map(|kind| kind.column()).collect();
    let yearly = |(currency, months): (String, Totals)| {
        let mut years = Totals::new();
        for (month, flows) in months {
            let totals =
                years.entry(vec![month[0].chars().take(4).collect()]).or_insert_with(|| vec![0.0; flows.len()]);
            let signed = |(index, flow): (usize, f64)| PaymentKind::ALL[index].sign() * flow;
            totals.iter_mut().zip(flows.into_iter().enumerate().map(signed)).for_each(|(total, flow)| *total += flow);
        }
        years.sort_keys();
        let mut flows =
            chart_of(Shape::Columns, &columns.iter().map(|&column| column.into()).collect::<Vec<_>>(), years.iter());
        flows.series.retain(|(_, amounts)| amounts.iter().any(|&amount| amount != 0.0));
        let has_gain = flows.series.iter().any(|(name, _)| name == PaymentKind::Gain.column());
        let income = if has_gain { "premiums and investment gains" } else { "premiums" };
        chart(&in_currency(&format!("Expected outgo by year, with {income} below the line"), &currency), &flows)
    };
    html! { @for chart in view.by_currency(&["month"], &columns).into_iter().map(yearly) { (chart) } }
}

fn histograms(view: &View, summary: &Summary) -> impl Iterator<Item = Markup> {
    let liability = |cell| if let Cell::Number(number) = cell { number } else { 0.0 };
    let liabilities: Vec<f64> = view.columns["liability"].cells().map(liability).collect();
    let paths = liabilities.len() / summary.statistics.len().max(1);
    summary.statistics.iter().enumerate().map(move |(index, (currency, _))| {
        let values = &liabilities[index * paths..][..paths];
        let (low, high) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        let bars = if high > low { HISTOGRAM_BARS } else { 1 };
        let (width, mut counts) = ((high - low) / bars as f64, vec![0.0; bars]);
        values.iter().for_each(|value| counts[(((value - low) / width) as usize).min(bars - 1)] += 1.0);
        let labels = (0..bars).map(|bar| (low + (bar as f64 + 0.5) * width).to_string()).collect();
        let histogram = Chart { shape: Shape::Histogram, labels, series: vec![("paths".into(), counts)] };
        chart(&in_currency("Paths by liability", currency), &histogram)
    })
}

fn exception_grid(summary: &Summary, exceptions: &[Exception]) -> Grid {
    let control = summary.counted.control.total();
    let all = control.rejected.rows + control.excluded.rows;
    let title = match exceptions.len() as u64 {
        shown if shown < all => format!("Exceptions: {shown} of {}; exceptions.csv has them all", count(all as f64)),
        _ => "Exceptions".into(),
    };
    let mut grid = Grid::new(title, 6, ["line", "policy", "status", "column", "value", "reason"]);
    for row in exceptions {
        let value: String = row.value.chars().take(200).collect();
        grid.row([&row.line.to_string(), &row.policy_id, &name_of(row.status), &row.column, &value, &row.reason]);
    }
    grid
}
