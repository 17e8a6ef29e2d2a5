//! How a page opens: the headline, a few sentences and one chart, and then each topic.

use maud::{Markup, html};

use super::parts::{MOST_ROWS, in_prose, table};
use crate::pipeline::file::Scale;
use crate::report::grid::count;
use crate::report::statement::{Front, Statement, Topic};

/// Their tables are for an auditor, and wait under the topic's words.
const FOLDED: [&str; 2] = ["controls", "assumptions"];

pub fn front(front: &Front, chart: Option<Markup>) -> Markup {
    let Some((first, others)) = front.topics.split_first() else { return html! {} };
    html! {
        section .lead #(first.id) {
            h2 { (front.headline) }
            p { @for sentence in &first.sentences { (in_prose(sentence)) " " } }
            div .beside { @if let Some(chart) = chart { (chart) } (statements(first, front.scale)) }
        }
        @for topic in others.iter().filter(|topic| topic.sentences.len() + topic.statements.len() > 0) {
            section .topic #(topic.id) {
                h2 { (topic.title) }
                @for sentence in &topic.sentences { p { (in_prose(sentence)) } }
                @if !FOLDED.contains(&topic.id) {
                    div .beside { (statements(topic, front.scale)) }
                } @else if let Some(statement) = topic.statements.first() {
                    details { summary { "Show all " (count(statement.rows.len() as f64)) } (statements(topic, front.scale)) }
                }
            }
        }
    }
}

fn statements(topic: &Topic, scale: Scale) -> Markup {
    let shown = |statement: &Statement| {
        let (mut grid, rows) = (statement.grid(scale), statement.rows.len() - statement.totals);
        if rows > MOST_ROWS {
            grid.title += &format!(": the first {} of {}", count(MOST_ROWS as f64), count(rows as f64));
            grid.rows.drain(MOST_ROWS..rows);
        }
        table(&grid)
    };
    html! { @for statement in &topic.statements { (shown(statement)) } }
}
