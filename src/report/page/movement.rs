//! The page of a movement: the booked movement, and then a waterfall for each method.

use maud::{Markup, html};

use super::front::front;
use super::parts::{Chart, MOST_ROWS, Shape, chart, largest_first, page, table};
use crate::pipeline::reports::GroupColumn;
use crate::report::grid::{Grid, in_currency};
use crate::report::statement::{Front, Statement};
use crate::report::view::{Totals, View, by_first_key, pivot};
use crate::report::waterfall::{Movement, Waterfall};

pub fn of_movement(movement: &Movement, view: &View, group_by: &[GroupColumn]) -> String {
    let groups: Vec<&str> =
        group_by.iter().map(|column| column.name.as_str()).filter(|&name| name != "currency").collect();
    let totals = view.by_currency(&[&["method"], &groups[..], &["step"]].concat(), &["amount"]);
    let totals: indexmap::IndexMap<_, _> =
        totals.into_iter().map(|(currency, totals)| (currency, by_first_key(totals))).collect();
    let most_groups = (3 * MOST_ROWS / movement.waterfalls.len().max(1)).min(MOST_ROWS);
    let content = html! {
        h2 .part { "Each method and currency, without other reserves" }
        nav {
            label {
                "Method "
                select #method {
                    @for waterfall in &movement.waterfalls { option { (in_currency(&waterfall.method, &waterfall.currency)) } }
                }
            }
        }
        @for (index, waterfall) in movement.waterfalls.iter().enumerate() {
            section .method hidden[index > 0] {
                div .beside { (steps_chart(waterfall)) (table(&waterfall.grid())) }
                @if !groups.is_empty() {
                    (table(&by_group(&totals[&waterfall.currency][&waterfall.method], &groups, most_groups)))
                }
            }
        }
    };
    page(&movement.title, &movement.warnings, front(&movement.front, booked_chart(&movement.front)), content)
}

fn booked_chart(opening: &Front) -> Option<Markup> {
    let steps = Statement { totals: 0, ..opening.topics.first()?.statements.first()?.clone() };
    let (labels, amounts) = steps.column("amount").into_iter().unzip();
    let caption =
        format!("{}. The axis may not start at zero.", in_currency("From one date to the next", &steps.currency));
    Some(chart(&caption, &Chart { shape: Shape::Waterfall, labels, series: vec![("booked".into(), amounts)] }))
}

fn steps_chart(waterfall: &Waterfall) -> Markup {
    let labels = waterfall.steps.keys().map(|step| step.concat().replace('_', " ")).collect();
    let series = vec![(waterfall.method.clone(), waterfall.steps.values().map(|figures| figures[1]).collect())];
    let caption = "From the opening reserve to the closing one. The axis may not start at zero.";
    chart(caption, &Chart { shape: Shape::Waterfall, labels, series })
}

fn by_group(totals: &Totals, groups: &[&str], most: usize) -> Grid {
    let (steps, amounts) = pivot(totals, 0);
    let mut rows: Vec<_> = amounts.into_iter().collect();
    let title = largest_first(&mut rows, most, "Groups, by the size of their change", |(_, amounts)| {
        amounts[amounts.len() - 1] - amounts[0]
    });
    let mut grid = Grid::new(title, groups.len(), groups.iter().map(|name| name.to_string()).chain(steps));
    rows.into_iter().for_each(|(key, amounts)| _ = grid.amounts(key, amounts));
    grid
}
