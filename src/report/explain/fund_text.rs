//! A fund's month, step by step, as text.

use std::ops::Range;

use super::by_year::years;
use super::subject::Subject;
use crate::actuarial::projection::Projection;
use crate::product::cells::Cells;
use crate::product::fund::{FundKey, FundStep};
use crate::product::scope::Definition;
use crate::report::grid::{Grid, amount};

/// The months go on to the next anniversary after so many.
const FEWEST_MONTHS: usize = 3;

/// What a row of several months shows of a column.
#[derive(Clone, Copy)]
enum OfYear {
    First,
    Total,
    Last,
    Nothing,
}

const COLUMNS: [(&str, OfYear); 11] = [
    ("brought forward", OfYear::First),
    ("paid in", OfYear::Total),
    ("fund_start", OfYear::Nothing),
    ("charges", OfYear::Total),
    ("withdrawal", OfYear::Total),
    ("invested", OfYear::Nothing),
    ("growth", OfYear::Total),
    ("fee", OfYear::Total),
    ("bonus", OfYear::Total),
    ("fund", OfYear::Last),
    ("company's gain", OfYear::Total),
];

/// None for a product without a fund.
pub fn grids(subject: &Subject, projections: &[Projection<f64>; 2]) -> Vec<Grid> {
    let margined = &projections[1];
    let Some((fund, cells)) = margined.promises.fund.as_ref().zip(subject.gpv_cells(margined)) else {
        return Vec::new();
    };
    let (first, end) = (subject.first_month(), fund.runs_out as usize);
    let title = "The fund of one policy, with margins: its first months, and then each policy year's totals";
    let mut steps = Grid::new(title, 1, [""].into_iter().chain(COLUMNS.map(|(header, _)| header)));
    let by_year_from = (first + FEWEST_MONTHS).next_multiple_of(12).min(end);
    for month in first..by_year_from {
        steps.amounts([format!("month {}", month + 1)], of_month(&cells, month));
    }
    for months in years(by_year_from..end) {
        steps.row([format!("year {}", months.start / 12 + 1)].into_iter().chain(of_year(&cells, months)));
    }

    let mut facts = Grid::new("How the fund starts and ends", 2, [""; 0]);
    let so_far = match subject.found.position.is_some_and(|now| margined.sheet.is_unpaid_at(now)) {
        true => format!("month {} is still to have every step", first + 1),
        false => format!("month {} has had what is paid in, its charges and its withdrawal", first + 1),
    };
    facts.fact("value now", &format!("{}; {so_far}", amount(subject.policy.fund_value())));
    for (name, projection) in ["best estimate", "with margins"].into_iter().zip(projections) {
        facts.fact(name, &ending(projection));
    }
    [facts].into_iter().chain((first < end).then_some(steps)).collect()
}

pub fn ending(projection: &Projection<f64>) -> String {
    let promises = &projection.promises;
    match promises.fund.as_ref().filter(|fund| (fund.runs_out as usize) < promises.spans[0].rows) {
        None => "the fund lasts to the end of the cover".into(),
        Some(fund) => format!(
            "the fund runs out: it cannot pay the charges of month {}, in policy year {}, so the policy ends then and is paid the {} that is left",
            fund.runs_out + 1.0,
            fund.runs_out as usize / 12 + 1,
            amount(fund.left)
        ),
    }
}

fn of_month(cells: &Cells, month: usize) -> [f64; COLUMNS.len()] {
    let figure = |definition: Definition| {
        let cell = cells.columns.place_of(definition).and_then(|column| cells.cell(column, month).ok());
        cell.map_or(0.0, |value| value.number())
    };
    let (step, key) = (|step| figure(Definition::FundStep(step)), |key| figure(Definition::FundKey(key)));
    let [before, start, withdrawn, invested] =
        [FundStep::Before, FundStep::FundStart, FundStep::Withdrawn, FundStep::Invested].map(step);
    let grown = invested * step(FundStep::Given);
    [
        before,
        start - before,
        start,
        start - withdrawn - invested,
        withdrawn,
        invested,
        grown - invested,
        grown * key(FundKey::Fee) * step(FundStep::Years),
        key(FundKey::Bonus),
        step(FundStep::Fund),
        step(FundStep::Gain),
    ]
}

fn of_year(cells: &Cells, months: Range<usize>) -> [String; COLUMNS.len()] {
    let months: Vec<_> = months.map(|month| of_month(cells, month)).collect();
    std::array::from_fn(|column| match COLUMNS[column].1 {
        OfYear::First => amount(months[0][column]),
        OfYear::Total => amount(months.iter().map(|month| month[column]).sum()),
        OfYear::Last => amount(months[months.len() - 1][column]),
        OfYear::Nothing => String::new(),
    })
}
