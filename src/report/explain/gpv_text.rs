//! One policy's gross premium valuation, as text.

use super::subject::Subject;
use crate::actuarial::floor::{Part, Side};
use crate::actuarial::forward::{Start, Tally};
use crate::actuarial::payment::{ByKind, PaymentKind};
use crate::actuarial::projection::Projection;
use crate::actuarial::sheet::Payments;
use crate::basis::calendar::Position;
use crate::monthly::OneMonth;
use crate::number::Number;
use crate::report::grid::{Grid, amount};

#[derive(Default)]
struct Expected {
    first_month: usize,
    /// By years ahead: each kind's amount, and the present value of them all.
    years: Vec<(ByKind<f64>, f64)>,
    present_values: ByKind<f64>,
}

impl<R: OneMonth<f64>> Tally<f64, R> for Expected {
    fn paid(&mut self, payments: &Payments<f64>, row: R, paid_at: R, policies: R::Figure, discount: R::Figure) {
        let year = (paid_at.month() - self.first_month).saturating_sub(1) / 12;
        self.years.resize(self.years.len().max(year + 1), Default::default());
        for &(kind, ref amounts) in &payments.0 {
            let amount = (policies * amounts.at(row)).lane(0);
            self.years[year].0[kind.shown_as()] += amount;
            self.years[year].1 += kind.sign() * amount * discount.lane(0);
            self.present_values[kind.shown_as()] += amount * discount.lane(0);
        }
    }
}

pub fn grids(subject: &Subject, projections: &[Projection<f64>; 2], now: Position) -> [Grid; 2] {
    let (policies, state) = (subject.policy.count, subject.state());
    let shown = PaymentKind::shown(subject.product().has_fund());
    let headers = |first: &'static str, last: &'static str| {
        [first].into_iter().chain(shown.iter().map(|kind| kind.column())).chain([last])
    };
    let row = |(by_kind, last): (ByKind<f64>, f64)| {
        shown.iter().map(|&kind| by_kind[kind]).chain([last]).collect::<Vec<f64>>()
    };
    let [(_, best), (years, margined)] = projections.each_ref().map(|projection| {
        let mut expected = Expected { first_month: now.months as usize, ..Expected::default() };
        projection.walk(&[Start { state, now, policies }], &mut expected);
        (expected.years, row((expected.present_values, policies * projection.reserves(&[now])[state])))
    });

    let premium = amount(subject.premium);
    let title =
        format!("gpv: expected cash flows with margins, on a charged premium of {premium} a year for each policy");
    let mut flows = Grid::new(title, 0, headers("years ahead", "present value"));
    for (year, figures) in years.into_iter().enumerate().filter(|(_, figures)| *figures != Default::default()) {
        flows.amounts([(year + 1).to_string()], row(figures));
    }
    let mut values = Grid::new("gpv: present values", 1, headers("", "reserve"));
    values.amounts(["best estimate"], best.clone());
    values.amounts(["margin"], margined.iter().zip(best).map(|(with, without)| with - without));
    values.amounts(["with margins"], margined);
    [flows, values]
}

/// `None` if all of the reserve is the company's own.
pub fn parts(subject: &Subject) -> Option<Grid> {
    let (found, product) = (subject.found, subject.product());
    let (reserve, parts) = (found.reserves[found.model.gpv_slot()?], &found.parts[Side::Gpv as usize]);
    let mut grid = Grid::new("gpv: its parts, with margins and before any floor", 1, ["part", "amount"]);
    for (name, part, is_there) in
        [("units", Part::Units, product.has_fund()), ("tabarru'", Part::Tabarru, product.has_tabarru())]
    {
        if is_there {
            grid.amounts([name], [parts[part]]);
        }
    }
    grid.amounts(["the company's own"], [parts.rest_of(reserve)]).amounts(["gpv"], [reserve]);
    (product.has_fund() || product.has_tabarru()).then_some(grid)
}

pub fn treaties(subject: &Subject) -> Option<Grid> {
    let title = "gpv: treaties, as present values with margins. No floor acts on them";
    let mut grid = Grid::new(title, 2, ["treaty", "event", "pays", "premium", "value"]);
    for place in subject.treaties() {
        let (treaty, [pays, premium]) = (&subject.model.shared.treaties[place], subject.found.treaties[place]);
        grid.amounts([&treaty.name, &treaty.event], [pays, premium, pays - premium]);
    }
    (!grid.rows.is_empty()).then_some(grid)
}
