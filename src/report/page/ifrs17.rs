//! The page of an IFRS 17 close.

use maud::html;

use super::front::front;
use super::parts::{Chart, Shape, chart, page};
use crate::report::grid::in_currency;
use crate::report::statement::Front;

pub fn of_ifrs17(title: &str, opening: &Front, warnings: &[String]) -> String {
    let run_off = opening.topic("csm_runoff").and_then(|topic| topic.statements.first()).map(|statement| {
        let (labels, amounts) = statement.column("issued").into_iter().unzip();
        let caption = in_currency("The margin that each year ahead will release", &statement.currency);
        chart(&caption, &Chart { shape: Shape::Columns, labels, series: vec![("contracts issued".into(), amounts)] })
    });
    page(title, warnings, front(opening, run_off), html! {})
}
