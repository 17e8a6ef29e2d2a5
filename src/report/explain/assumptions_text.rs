//! The assumptions and the rates that `gpv` used for one policy, by policy year, as text.

use std::ops::Range;

use super::assumed::{AssumedColumn, AssumedColumns};
use super::by_year::{add_years, years};
use super::multipliers::Rated;
use super::subject::Subject;
use crate::actuarial::assumptions::Lapses;
use crate::actuarial::projection::Projection;
use crate::actuarial::risks::Risks;
use crate::actuarial::rules::rates::Rates;
use crate::basis::shock::Shock;
use crate::product::assumed::Assumption;
use crate::product::promises::ACTIVE;
use crate::report::grid::{Grid, amount, percent, with_decimals};

pub fn grids(subject: &Subject, projections: &[Projection<f64>; 2]) -> [Grid; 3] {
    let end = projections.iter().map(|own| own.sheet.until(0, ACTIVE)).max().unwrap_or(0);
    let months = subject.first_month()..end;
    [
        settings(&projections[0]),
        by_year(&AssumedColumns::new(subject, projections), months.clone()),
        rates(subject, &projections[0], months),
    ]
}

fn settings(best: &Projection<f64>) -> Grid {
    let (assumptions, mut grid) = (best.assumptions, Grid::new("gpv: its settings", 2, [""; 0]));
    let who_lapses = match assumptions.lapses {
        Lapses::WhilePaying => "while a premium is still to fall due, or there is a surrender value",
        Lapses::Always => "always in active, and elsewhere while there is a premium to pay or a surrender value",
        Lapses::InEveryState => "always, in every state",
    };
    grid.fact("lapses", who_lapses);
    let from = assumptions.expenses.as_of.map_or("the valuation date".into(), |date| date.to_string());
    grid.fact("inflation", &format!("{} a year, from {from}", percent(assumptions.expenses.inflation)));
    let margins = assumptions.margins;
    let margins = [
        ("mortality", margins.mortality),
        ("incidence", margins.incidence),
        ("lapse", margins.lapse),
        ("expenses", margins.expenses),
        ("interest", margins.interest),
    ];
    let given = margins.iter().filter(|own| own.1 != 0.0).map(|(name, margin)| format!("{name} {}", percent(*margin)));
    grid.fact("margins", &given.reduce(|all, next| format!("{all}, {next}")).unwrap_or("none".into()));
    grid
}

fn by_year(assumed: &AssumedColumns, months: Range<usize>) -> Grid {
    let is_used = |assumption: Assumption| {
        let mut columns = assumed.0.iter().filter(|own| own.assumption == assumption);
        assumption == Assumption::Lapse || columns.any(|own| own.figures.iter().flatten().any(|&figure| figure != 0.0))
    };
    let columns: Vec<&AssumedColumn> = assumed.0.iter().filter(|own| is_used(own.assumption)).collect();
    let title = "gpv: assumptions by policy year, before margins and inflation. One that changes within a year shows its least and its most";
    let mut grid = Grid::new(title, 0, ["years"].into_iter().chain(columns.iter().map(|own| own.header.as_str())));
    let rows: Vec<Vec<String>> =
        years(months.clone()).map(|year| columns.iter().map(|own| extent(own, year.clone())).collect()).collect();
    add_years(&mut grid, months.start / 12, &rows);
    grid
}

fn extent(column: &AssumedColumn, months: Range<usize>) -> String {
    let shown = if column.is_money() { amount } else { percent };
    let figures = || column.figures[months.clone()].iter().flatten().copied();
    match [f64::min, f64::max].map(|pick| figures().reduce(pick).map(shown)) {
        [Some(least), Some(most)] if least != most => format!("{least} to {most}"),
        [least, _] => least.unwrap_or("-".into()),
    }
}

fn rates(subject: &Subject, best: &Projection<f64>, months: Range<usize>) -> Grid {
    let risks = Risks::of_gpv(subject.model, subject.policy, Shock::default(), months.start);
    let (rates, years) =
        (Rates::new(&subject.block, vec![risks], months.start), months.start / 12..months.end.div_ceil(12));
    let shown = |decimals: usize, figure: &dyn Fn(usize) -> f64| -> Vec<String> {
        years.clone().map(|year| with_decimals(figure(year), decimals)).collect()
    };
    let (mut columns, mut of_events) = (Vec::new(), Vec::new());
    for rated in Rated::all(&risks) {
        let (label, multipliers) = (rated.label(&risks), rated.multipliers(&subject.block, &risks));
        let times = (format!("{label}: multiplier"), shown(6, &|year| multipliers[year]));
        if rated.name.is_none() {
            columns.push(times);
            continue;
        }
        let given = rated.rates_as_given(&risks);
        of_events.extend(multipliers[years.clone()].iter().any(|&multiplier| multiplier != 1.0).then_some(times));
        of_events.push((format!("{label}: rate"), shown(8, &|year| given[year] * multipliers[year])));
    }
    for death in subject.product().deaths() {
        for (state, (name, promised)) in subject.product().state_names().iter().zip(&best.promises.states).enumerate() {
            let header = match promised.mortality_factor {
                Some(factor) => format!("{} in {name} (× {factor}): rate", death.key()),
                None if state == ACTIVE => format!("{}: rate", death.key()),
                None => continue,
            };
            let (q, _) = rates.of_death(&death, promised.mortality_factor, years.clone());
            columns.push((header, shown(8, &|year| q.at(year))));
        }
    }
    columns.extend(of_events);
    let title = "gpv: yearly rates by policy year, after the multipliers and the policy's rating, and before margins";
    let mut grid = Grid::new(title, 0, ["year"].into_iter().chain(columns.iter().map(|(header, _)| header.as_str())));
    for (row, year) in years.enumerate() {
        grid.row([(year + 1).to_string()].into_iter().chain(columns.iter().map(|(_, own)| own[row].clone())));
    }
    grid
}
