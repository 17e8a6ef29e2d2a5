//! The workbook's assumptions of the gross premium valuation, and its two projections: at best estimate and with margins.

use super::book::{Entry, MONEY, RATE, Tab, formula};
use super::gpv_sheet;
use super::subject::Subject;
use crate::actuarial::assumptions::Assumptions;
use crate::actuarial::projection::Projection;
use crate::basis::calendar::Position;

/// Also adds the assumptions and the two results to `inputs`.
pub fn sheets(
    subject: &Subject,
    [best, margined]: &[Projection<f64>; 2],
    position: Position,
    inputs: &mut Tab,
) -> Vec<Tab> {
    use Entry::{Input, Number};
    let Assumptions { discount, expenses, margins, .. } = best.assumptions;

    inputs.value(
        "gpv_multiplier",
        RATE,
        Number(subject.model.gpv_mortality(subject.policy).multiplier),
        "gpv: multiple of its table",
    );
    inputs.value("gpv_spread", RATE, Input(discount.spread), "gpv: added to every rate on the sheet Curve");
    inputs.value("expense_per_policy", MONEY, Input(expenses.per_policy), "gpv: a year");
    inputs.value("expense_of_premium", RATE, Input(expenses.of_premium), "gpv: a share of each premium");
    inputs.value("inflation", RATE, Input(expenses.inflation), "gpv: of the expense per policy");
    for (name, margin) in [
        ("mortality", margins.mortality),
        ("incidence", margins.incidence),
        ("lapse", margins.lapse),
        ("expenses", margins.expenses),
        ("interest", margins.interest),
    ] {
        inputs.value(&format!("margin_{name}"), RATE, Input(margin), "gpv: margin");
    }
    inputs.value("gpv_best_estimate", MONEY, formula("SUM({best_value:})"), "gpv: the result without margins");
    inputs.value("gpv_margin", MONEY, formula("SUM({padded_value:})-gpv_best_estimate"), "gpv: what the margins add");

    let mut curve = Tab::table("Curve", "The spot rates that gpv discounts at.", discount.points.len());
    curve
        .column("tenor", "years", MONEY, |row| Number(discount.points[row].0))
        .column("spot", "rate", RATE, |row| Input(discount.points[row].1));
    let projected = |projection, with_margins| gpv_sheet::sheets(subject, projection, position, with_margins);
    [curve].into_iter().chain(projected(best, false)).chain(projected(margined, true)).collect()
}
