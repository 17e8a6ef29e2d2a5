//! One policy's benefits in every state and in few rows, for `check`.

use std::ops::Range;

use indexmap::IndexSet;

use super::by_year::{HOW_TO_READ, Promised, label_of_years};
use super::fund_text::ending;
use super::subject::{alone, project};
use crate::actuarial::model::Model;
use crate::actuarial::pricing::Priced;
use crate::actuarial::reserve::AsCharged;
use crate::basis::calendar::Clock;
use crate::product::policy::Policy;
use crate::report::grid::{Grid, amount};

const MOST_BRIEF_ROWS: usize = 30;

/// `None` for short-term cover, which has no sheet.
pub fn in_brief(model: &Model, clock: Option<&Clock>, id: &str, policy: &Policy) -> Option<Grid> {
    let (product, block) = (Some(model.product(policy)).filter(|own| own.short_term.is_none())?, alone(model, policy));
    let title = format!("Product {}, policy {id}", product.name);
    if product.has_fund() {
        // A fund has no past, so its benefits are known only from the valuation date on.
        let [best, _] = project(&block, &AsCharged::new(&block), clock?.position(policy.issue))?;
        let title = format!("{title}, from the valuation date at best estimate; {}", ending(&best));
        return Some(grid(&title, &Promised::under_gpv(product, &best, policy.annual_premium.unwrap_or(0.0))));
    }
    let differs = product.gpv_formulas(policy).is_some_and(|own| own.states.is_some());
    let title = if differs { format!("{title}, where `under_gpv` is false") } else { title };
    Some(grid(&title, &Promised::from_issue(&Priced::new(&block))))
}

fn grid(title: &str, promised: &Promised) -> Grid {
    let (state_names, first_year) = (promised.product.state_names(), promised.first_month / 12);
    let states: Vec<_> = (0..state_names.len()).map(|index| promised.columns(index)).collect();
    let names: IndexSet<&str> = states.iter().flatten().map(|(name, _)| name.as_str()).collect();
    let mut grid =
        Grid::new(format!("{title}. {HOW_TO_READ}"), 2, ["state", "years"].into_iter().chain(names.iter().copied()));
    for (state, columns) in state_names.into_iter().zip(&states) {
        let figure = |name: &str, year: usize| {
            columns.iter().find(|(own, _)| own == name).map_or("-".into(), |(_, figures)| amount(figures[year]))
        };
        let rows: Vec<Vec<String>> =
            (0..columns[0].1.len()).map(|year| names.iter().map(|name| figure(name, year)).collect()).collect();
        let mut shown = 0;
        for years in telling_years(&rows) {
            if std::mem::replace(&mut shown, years.end) < years.start {
                grid.row([state, "…"]);
            }
            let label = label_of_years(first_year + years.start..first_year + years.end);
            grid.row([state.into(), label].into_iter().chain(rows[years.start].iter().cloned()));
        }
    }
    grid
}

/// The stretches of equal years. Of many, it keeps the first two, the last, and those where a payment starts or stops.
fn telling_years(rows: &[Vec<String>]) -> Vec<Range<usize>> {
    let lengths = rows.chunk_by(|one, next| one == next).map(<[_]>::len);
    let all: Vec<Range<usize>> =
        lengths.scan(0, |start, length| Some(std::mem::replace(start, *start + length)..*start)).collect();
    let paid = |index: usize| rows[all[index].start].iter().map(|figure| *figure != amount(0.0)).collect::<Vec<_>>();
    let is_telling = |&index: &usize| {
        let is_at_an_end = index < 2 || index + 1 == all.len();
        all.len() <= 6 || is_at_an_end || paid(index) != paid(index - 1) || paid(index) != paid(index + 1)
    };
    let mut telling: Vec<usize> = (0..all.len()).filter(is_telling).collect();
    telling.drain(telling.len().min(MOST_BRIEF_ROWS).saturating_sub(1)..telling.len().saturating_sub(1));
    telling.into_iter().map(|index| all[index].clone()).collect()
}
