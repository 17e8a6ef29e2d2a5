//! The parts that every page is made of.

use indexmap::IndexMap;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde::Serialize;

use crate::report::grid::{Grid, count, with_decimals};

/// Past this many rows a page would be slow; the tables beside it have them all.
pub const MOST_ROWS: usize = 5_000;
/// A shorter table is shown whole, as every step of a movement must be.
const ROWS_WORTH_A_FILTER: usize = 20;
const MOST_WARNINGS: usize = 100;
/// Inside a section, as `page.css` lays it out.
const PAGE_PIXELS: usize = 1134;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    /// Side by side, lying down, for long labels.
    Bars,
    Lines,
    /// Standing, and stacked.
    Columns,
    /// The labels are numbers.
    Histogram,
    Waterfall,
}

#[derive(Serialize)]
pub struct Chart {
    pub(super) shape: Shape,
    pub(super) labels: Vec<String>,
    pub(super) series: Vec<(String, Vec<f64>)>,
}

pub fn chart(caption: &str, chart: &Chart) -> Markup {
    let height = match chart.shape {
        Shape::Bars => 90 + chart.labels.len() * (14 + 8 * chart.series.len()),
        Shape::Waterfall => 60 + chart.labels.len() * 30,
        Shape::Lines | Shape::Columns | Shape::Histogram => 320,
    };
    html! {
        figure {
            figcaption { (caption) }
            div .chart style={ "height:" (height) "px" } {
                canvas role="img" aria-label=(caption) data-chart=(serde_json::json!(chart).to_string()) {}
            }
        }
    }
}

/// About how many pixels wide a table is, in the widest of the usual fonts. Headers and words can wrap.
fn width(grid: &Grid) -> usize {
    let column = |index: usize| {
        let longest =
            grid.rows.iter().filter_map(|row| row.get(index)).map(|cell| cell.chars().count()).max().unwrap_or(0);
        20 + 8 * if index < grid.label_columns { longest.min(20) } else { longest.max(9) }
    };
    (0..grid.headers.len()).map(column).sum()
}

/// The same amounts to the nearest whole, if some are in billions.
fn without_decimals(grid: &Grid) -> Option<Grid> {
    let number = |cell: &str| cell.replace(',', "").parse::<f64>().ok();
    let mut figures = grid.rows.iter().flat_map(|row| row.iter().skip(grid.label_columns));
    figures.any(|cell| number(cell).is_some_and(|number| number.abs() >= 1e9)).then_some(())?;
    let mut rounded = Grid { title: format!("{}, to the nearest whole", grid.title), ..grid.clone() };
    for cell in rounded.rows.iter_mut().flat_map(|row| row.iter_mut().skip(grid.label_columns)) {
        *cell = number(cell).map_or(cell.clone(), |number| with_decimals(number, 0));
    }
    Some(rounded)
}

pub fn table(grid: &Grid) -> Markup {
    let rounded = (width(grid) > PAGE_PIXELS).then(|| without_decimals(grid)).flatten();
    let grid = rounded.as_ref().unwrap_or(grid);
    html! {
        div .grid .wide[width(grid) > PAGE_PIXELS / 2 - 14] {
            h3 { (grid.title) }
            @if grid.rows.len() > ROWS_WORTH_A_FILTER {
                input type="search" placeholder={ "Filter " (count(grid.rows.len() as f64)) " rows" } aria-label="Filter rows";
            }
            div .scroll tabindex="0" {
                table {
                    thead { tr { @for (index, header) in grid.headers.iter().enumerate() { th .words[index < grid.label_columns] { (header) } } } }
                    tbody {
                        @for (place, row) in grid.rows.iter().enumerate() {
                            tr .total[place + grid.totals >= grid.rows.len()] { @for (index, cell) in row.iter().enumerate() { td .words[index < grid.label_columns] { (cell) } } }
                        }
                    }
                }
            }
        }
    }
}

/// Keeps the rows with the largest `size`, largest first, and says so in the title if any is left out.
pub fn largest_first<T>(rows: &mut Vec<T>, most: usize, title: &str, size: impl Fn(&T) -> f64) -> String {
    let all = rows.len();
    rows.sort_by(|a, b| size(b).abs().total_cmp(&size(a).abs()));
    rows.truncate(most);
    if all > most {
        format!("{title}: the {} largest of {}", count(most as f64), count(all as f64))
    } else {
        title.into()
    }
}

/// A message, with what it has in backticks as code.
pub fn in_prose(text: &str) -> Markup {
    html! { @for (index, part) in text.split('`').enumerate() { @if index % 2 == 1 { code { (part) } } @else { (part) } } }
}

/// Folded away under their count, and grouped by the file that each speaks of.
fn folded(warnings: &[String]) -> Markup {
    let mut by_file = IndexMap::<&str, Vec<&String>>::new();
    for warning in warnings.iter().take(MOST_WARNINGS) {
        let lead = warning.split([',', ':']).find(|part| part.len() > 1).unwrap_or_default();
        let file = lead
            .rsplit(['/', '\\'])
            .next()
            .filter(|name| name.rsplit_once('.').is_some_and(|(_, ending)| ending.chars().all(char::is_alphanumeric)));
        by_file.entry(file.unwrap_or("The results")).or_default().push(warning);
    }
    let more = (warnings.len() > MOST_WARNINGS).then_some("; manifest.json has them all");
    html! {
        section .warnings { details {
            summary { (count(warnings.len() as f64)) @if warnings.len() == 1 { " warning" } @else { " warnings" } (more.unwrap_or_default()) }
            @for (file, own) in by_file { h3 { (file) " (" (own.len()) ")" } ul { @for warning in own { li { (in_prose(warning)) } } } }
        } }
    }
}

/// The warnings come after the `front`, and before the `details`.
pub fn page(title: &str, warnings: &[String], front: Markup, details: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";
                link rel="icon" href="data:,";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                header { h1 { (title) } }
                main {
                    (front)
                    @if !warnings.is_empty() { (folded(warnings)) }
                    (details)
                }
                footer { "cadangan " (env!("CARGO_PKG_VERSION")) ". The inputs behind these figures are in manifest.json." }
                script { (PreEscaped(include_str!("vendor/chart.umd.min.js"))) }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    };
    page.into_string()
}
