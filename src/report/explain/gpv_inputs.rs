//! The workbook's assumptions of the gross premium valuation, and its two projections: at best estimate and with margins.

use super::book::{Entry, MONEY, RATE, Tab, formula};
use super::gpv_sheet;
use super::subject::Subject;
use crate::actuarial::assumptions::Assumptions;
use crate::actuarial::projection::Projection;
use crate::basis::by_year;
use crate::basis::calendar::Position;

/// Also adds the assumptions and the two results to `inputs`.
pub fn sheets(
    subject: &Subject,
    [best, margined]: &[Projection<f64>; 2],
    position: Position,
    inputs: &mut Tab,
) -> Vec<Tab> {
    let Assumptions { discount, expenses, margins, .. } = best.assumptions;

    let multiplier = subject.model.gpv_mortality(subject.policy).multiplier;
    inputs.fixed("gpv_multiplier", RATE, multiplier, "gpv: multiple of its table");
    inputs.input("gpv_spread", RATE, discount.spread, "gpv: added to every rate on the sheet Curve");
    inputs.input("expense_per_policy", MONEY, by_year(expenses.per_policy.list(), 0), "gpv: a year");
    inputs.input("expense_of_premium", RATE, by_year(expenses.of_premium.list(), 0), "gpv: a share of each premium");
    inputs.input("inflation", RATE, expenses.inflation, "gpv: of the expense per policy");
    for (name, margin) in [
        ("mortality", margins.mortality),
        ("incidence", margins.incidence),
        ("lapse", margins.lapse),
        ("expenses", margins.expenses),
        ("interest", margins.interest),
    ] {
        inputs.input(&format!("margin_{name}"), RATE, margin, "gpv: margin");
    }
    inputs.value("gpv_best_estimate", MONEY, formula("SUM({best_value:})"), "gpv: the result without margins");
    inputs.value("gpv_margin", MONEY, formula("SUM({padded_value:})-gpv_best_estimate"), "gpv: what the margins add");

    let mut curve = Tab::table("Curve", "The spot rates that gpv discounts at.", discount.points.len());
    curve.column("tenor", "years", MONEY, |row| Entry::Number(discount.points[row].0));
    curve.column("spot", "rate", RATE, |row| Entry::Input(discount.points[row].1));
    let projected = |projection, with_margins| gpv_sheet::sheets(subject, projection, position, with_margins);
    [curve].into_iter().chain(projected(best, false)).chain(projected(margined, true)).collect()
}
