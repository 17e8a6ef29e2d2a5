//! The workbook's inputs of the gross premium valuation, its two projections, and what they come to.

use super::assumed::AssumedColumns;
use super::book::{DATE, Entry, MONEY, RATE, Tab, WHOLE, formula};
use super::excel::serial;
use super::gpv_parts;
use super::gpv_products::Products;
use super::gpv_sheet::GpvSheet;
use super::subject::Subject;
use crate::actuarial::assumptions::Assumptions;
use crate::actuarial::projection::Projection;
use crate::basis::calendar::Position;
use crate::product::columns::Column;

/// Also adds the single inputs and the results to `inputs`, and each live column of formulas to `shown`.
pub fn sheets<'a>(
    subject: &Subject<'a>,
    projections: &[Projection<f64>; 2],
    position: Position,
    inputs: &mut Tab,
    shown: &mut Vec<&'a Column>,
) -> Vec<Tab> {
    let Assumptions { discount, margins, .. } = projections[0].assumptions;
    inputs.input("gpv_spread", RATE, discount.spread, "gpv: added to every rate on the sheet Curve");
    add_inflation(subject, projections[0].assumptions, inputs);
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
    let assumed = AssumedColumns::new(subject, projections);
    let mut sheets = vec![assumed.sheet(), curve];
    for (projection, with_margins) in projections.iter().zip([false, true]) {
        let products = Products::new(subject, projection, &assumed, with_margins);
        sheets.extend(products.sheets(position, shown));
        let mut projected = GpvSheet::new(&products, &assumed, position);
        let treaties = with_margins.then(|| gpv_parts::add(&mut projected, inputs)).flatten();
        sheets.extend([projected.sheet].into_iter().chain(treaties));
    }
    sheets
}

/// `inflated_years` is how long inflation has run by the valuation date.
fn add_inflation(subject: &Subject, assumptions: &Assumptions, inputs: &mut Tab) {
    let meaning = "gpv: of the expenses per policy and per claim";
    inputs.input("inflation", RATE, assumptions.expenses.inflation, meaning);
    let meaning = "gpv: the years of inflation up to the valuation date";
    let Some((as_of, issued)) = assumptions.expenses.as_of.zip(subject.policy.issue_date()) else {
        return inputs.fixed("inflated_years", RATE, 0.0, meaning);
    };
    inputs.input("as_of", DATE, serial(as_of), "gpv: the date that inflation runs from");
    inputs.fixed("issue_date", DATE, serial(issued), "the policy's months count from here");
    let apart = "(12*(YEAR(as_of)-YEAR(issue_date))+MONTH(as_of)-MONTH(issue_date))";
    let months = format!("{apart}-IF(EDATE(issue_date,{apart})>as_of,1,0)");
    inputs.value("as_of_months", WHOLE, formula(months), "the policy months completed at as_of");
    let [last, next] = ["EDATE(issue_date,as_of_months)", "EDATE(issue_date,as_of_months+1)"];
    let years = format!("(months_completed+month_fraction-as_of_months-(as_of-{last})/({next}-{last}))/12");
    inputs.value("inflated_years", RATE, formula(years), meaning);
}
