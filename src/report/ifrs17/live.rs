//! One group's close as live formulas. It states the rules again, as an independent check of the measurement.

use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet, XlsxError};
use strum::VariantArray;

use crate::ifrs17::flows::{Amounts, Flows, Kind, Month};
use crate::ifrs17::group::GroupModel;
use crate::ifrs17::period::Period;
use crate::ifrs17::results::{FIGURES, GroupResult};
use crate::names::name_of;
use crate::report::xlsx::header_format;

/// The first row of figures, counted from 1. A note and the headers are above it.
const FIRST: usize = 3;
const MONEY: &str = "#,##0.00";
const FACTOR: &str = "0.00000000";

/// Each flow's further columns. `#` is its row, and a letter is a column: `E` to `K` are the kinds.
const OF_A_FLOW: [(&str, &str); 13] = [
    ("cash", "F#+G#+H#+I#-E#"),
    ("to its start, on the opening curve", "INDEX(opening_curve,D#+1)/INDEX(opening_curve,B#+1)"),
    ("to its start, locked in", "INDEX(locked_curve,D#+1)/INDEX(locked_curve,B#+1)"),
    ("to the close, locked in", "INDEX(locked_curve,D#+1)/INDEX(locked_curve,months+1)"),
    ("to the close, on the closing curve", "INDEX(closing_curve,D#+1)/INDEX(closing_curve,months+1)"),
    ("net at its start", "L#*M#+J#*IF(discounts_risk=1,M#,1)"),
    ("outgo at its start", "(G#+H#+I#)*M#"),
    ("service at its start, locked in", "(H#+I#)*N#+J#*IF(discounts_risk=1,N#,1)"),
    ("service, locked in", "(H#+I#)*O#+J#*IF(discounts_risk=1,O#,1)"),
    ("net, locked in", "L#*O#+J#*IF(discounts_risk=1,O#,1)"),
    ("cash now", "L#*P#"),
    ("risk now", "J#*IF(discounts_risk=1,P#,1)"),
    ("units counted", "K#*IF(discounts_units=1,O#,1)"),
];

/// Each step's name and formula. `{Q period}` is the sum of a column of the flows over some of their rows: `parts`,
/// those of them in the `period` or in the `rest`, or one view.
const STEPS: &str = "\
new_weight = {R new}
new_csm = csm_with_new-opening_csm
new_loss = loss_with_new-opening_loss_component
csm_interest = IF(variable_fee=1,0,SUM(interest_by_month))
expected_service = {H period}+{I period}+{J period}
pool = {S parts}
loss_share = IF(pool>0,loss_with_new/pool,0)
loss_finance = IF(variable_fee=1,0,loss_share*({T rest}+expected_service-pool))
loss_allocated = MIN(loss_share*expected_service,loss_with_new+loss_finance)
loss_before = loss_with_new+loss_finance-loss_allocated
present_value = {V closing}
risk_adjustment = {W closing}
estimate = {U revised}-({U rest})
variance = {E period}-actual_premiums+actual_acquisition-({F period})+actual_investment_component-({G period})
change = present_value+risk_adjustment+{L period}+{J period}-({Q parts})
future_service = IF(variable_fee=1,change+variance-fund_return,estimate+variance)
finance = IF(variable_fee=1,fund_return,change-estimate+csm_interest)
margin_left = csm_with_new+csm_interest-loss_before-future_service
loss = MAX(-margin_left,0)-loss_before
loss_component = IF(cover_goes_on=1,MAX(-margin_left,0),0)
loss_release = loss_allocated+MAX(-margin_left,0)-loss_component
units_share = IF({X closing}=0,1,({X period})/({X period}+{X closing}))
csm_release = units_share*MAX(margin_left,0)
csm = MAX(margin_left,0)-csm_release
amortised = units_share*(opening_acquisition+actual_acquisition+{F closing}-{F opening})
acquisition = opening_acquisition+actual_acquisition+{F closing}-{F opening}-amortised
incurred_claims = opening_incurred_claims+actual_claims+actual_expenses+actual_investment_component+earlier_claims-paid
premiums_due = opening_premiums_due+actual_premiums-received
liability = present_value+risk_adjustment+csm+incurred_claims-premiums_due
accumulated_oci = IF(has_oci=1,present_value+risk_adjustment-{U closing},0)
oci = accumulated_oci-opening_accumulated_oci
revenue = expected_service-loss_release+csm_release+amortised
service_expense = actual_claims+actual_expenses+earlier_claims-loss_release+amortised+new_loss+loss
profit = revenue-service_expense-(finance-oci)";

pub fn add(workbook: &mut Workbook, period: &Period, result: &GroupResult) -> Result<(), XlsxError> {
    let (views, mut rows) = (&period.expected, Vec::<(&str, Month, Month, Month, Amounts)>::new());
    let parts = period
        .parts()
        .enumerate()
        .map(|(place, (start, flows))| (if place == 0 { "opening" } else { "new" }, start, flows));
    let closing: [(&str, &Flows); 2] =
        [("closing", &views.closing), ("revised", views.on_opening_curve.as_ref().unwrap_or(&views.closing))];
    for (view, start, flows) in parts.chain(closing.map(|(view, flows)| (view, period.to, flows))) {
        for (month, [at_start, at_end]) in flows.by_month() {
            let timed =
                [(month - 1, *at_start), (month, *at_end)].into_iter().filter(|own| own.1 != Amounts::default());
            rows.extend(timed.map(|(time, amounts)| (view, start, month, time, amounts)));
        }
    }
    let (last, sum) = (rows.iter().map(|row| row.2).fold(period.to, Month::max), Sums(FIRST + rows.len()));
    close(workbook, period, result, sum)?;
    new_contracts(workbook, period, sum)?;
    curves(workbook, period, last)?;

    let kinds: Vec<String> = Kind::VARIANTS.iter().map(name_of).collect();
    let headers = ["view", "start", "month", "time"]
        .into_iter()
        .chain(kinds.iter().map(String::as_str))
        .chain(OF_A_FLOW.map(|own| own.0));
    let note = "Times are in months from the opening. `revised` is the closing view, projected on the opening curve.";
    let sheet = start(workbook, "close_flows", note, headers)?;
    for (row, (view, start, month, time, amounts)) in (FIRST..).zip(rows) {
        sheet.write_string(row as u32 - 1, 0, view)?.write_row(
            row as u32 - 1,
            1,
            [start, month, time].map(|own| own - period.from),
        )?;
        sheet.write_row_with_format(row as u32 - 1, 4, amounts.0, &input(MONEY))?;
        for (column, (header, text)) in (11..).zip(OF_A_FLOW) {
            formula(sheet, (row, column), text, if header.starts_with("to ") { FACTOR } else { MONEY })?;
        }
    }
    Ok(())
}

/// Sums over the sheet of flows, which has no row from this one on.
#[derive(Clone, Copy)]
struct Sums(usize);

impl Sums {
    fn of(self, column: &str, view: &str, condition: Option<(&str, &str)>) -> String {
        let range = |column: &str| format!("close_flows!${column}${FIRST}:${column}${}", self.0);
        let condition = condition.map(|(column, test)| format!(",{},{test}", range(column))).unwrap_or_default();
        format!("SUMIFS({},{},\"{view}\"{condition})", range(column), range("A"))
    }

    fn filled_in(self, formula: &str) -> String {
        let part = |(place, text): (usize, &str)| {
            let Some((column, rows)) = text.split_once(' ').filter(|_| place % 2 == 1) else { return text.into() };
            let of_parts = |test: Option<&str>| {
                ["opening", "new"].map(|view| self.of(column, view, test.map(|test| ("C", test)))).join("+")
            };
            match rows {
                "parts" => of_parts(None),
                "period" => of_parts(Some("\"<=\"&months")),
                "rest" => of_parts(Some("\">\"&months")),
                view => self.of(column, view, None),
            }
        };
        formula.split(['{', '}']).enumerate().map(part).collect()
    }
}

fn close(workbook: &mut Workbook, period: &Period, result: &GroupResult, sums: Sums) -> Result<(), XlsxError> {
    let (opening, actual, has_variable_fee) =
        (period.opening, &result.closed.working.actual, period.model == GroupModel::VariableFee);
    let goes_on = period.expected.closing.has(&[Kind::Claims, Kind::Expenses, Kind::Risk, Kind::Units]);
    let facts = [
        ("months", f64::from(period.to - period.from)),
        ("variable_fee", has_variable_fee.into()),
        ("discounts_risk", period.choices.discounts_risk.into()),
        ("discounts_units", period.choices.discounts_units.into()),
        ("has_oci", (period.choices.has_oci && !has_variable_fee).into()),
        ("cover_goes_on", goes_on.into()),
        ("opening_weight", if has_variable_fee { 0.0 } else { opening.locked_in.weight }),
        ("opening_csm", opening.csm),
        ("opening_loss_component", opening.loss_component),
        ("opening_acquisition", opening.acquisition),
        ("opening_incurred_claims", opening.incurred_claims),
        ("opening_premiums_due", opening.premiums_due),
        ("opening_accumulated_oci", opening.accumulated_oci),
        ("earlier_claims", actual.earlier_claims),
        ("received", actual.received),
        ("paid", actual.paid),
        ("fund_return", actual.fund_return),
    ];
    let actuals = Kind::VARIANTS[..Kind::Risk as usize]
        .iter()
        .map(|&kind| (format!("actual_{}", name_of(kind)), actual.flows[kind]));
    let inputs: Vec<(String, f64)> =
        facts.into_iter().map(|(name, figure)| (name.into(), figure)).chain(actuals).collect();
    let steps: Vec<(&str, &str)> = STEPS.lines().filter_map(|line| line.split_once(" = ")).collect();
    for (row, name) in (FIRST..).zip(inputs.iter().map(|own| own.0.as_str()).chain(steps.iter().map(|own| own.0))) {
        workbook.define_name(name, &format!("=close!$B${row}"))?;
    }
    let note = format!("The close of the group {}, in its own currency. A yellow cell is an input.", result.name);
    let sheet = start(workbook, "close", &note, ["name", "value", "in the results", "difference"])?;
    sheet.set_column_width(0, 30)?;
    for (row, (name, figure)) in (FIRST as u32 - 1..).zip(&inputs) {
        sheet.write_string(row, 0, name)?.write_number_with_format(row, 1, *figure, &input(MONEY))?;
    }
    for (row, (name, text)) in (FIRST + inputs.len()..).zip(steps) {
        sheet.write_string(row as u32 - 1, 0, name)?;
        formula(sheet, (row, 1), &sums.filled_in(text), if name.ends_with("_share") { FACTOR } else { MONEY })?;
        if let Some((_, figure)) = FIGURES.split(' ').zip(result.figures()).find(|own| own.0 == name) {
            sheet.write_number_with_format(row as u32 - 1, 2, figure, &Format::new().set_num_format(MONEY))?;
            formula(sheet, (row, 3), "B#-C#", MONEY)?;
        }
    }
    Ok(())
}

fn new_contracts(workbook: &mut Workbook, period: &Period, sums: Sums) -> Result<(), XlsxError> {
    let last = FIRST + period.expected.new.len();
    workbook.define_name("csm_with_new", &format!("=close_new!$C${last}"))?;
    workbook.define_name("loss_with_new", &format!("=close_new!$D${last}"))?;
    workbook.define_name("interest_by_month", &format!("=close_new!$F${FIRST}:$F${last}"))?;
    let headers = ["start", "net value", "csm", "loss component", "added to the csm", "its interest"];
    let sheet = start(workbook, "close_new", "The opening, and then each month's new contracts.", headers)?;
    for (row, (start, _)) in (FIRST..).zip(period.parts()) {
        sheet.write_number(row as u32 - 1, 0, start - period.from)?;
        let left = format!("C{0}-D{0}-B#", row - 1);
        let texts = match row {
            FIRST => ["0", "opening_csm", "opening_loss_component", "C#"].map(String::from),
            _ => [
                sums.of("Q", "new", Some(("B", "A#"))),
                format!("MAX({left},0)"),
                format!("MAX(-({left}),0)"),
                format!("C#-C{}", row - 1),
            ],
        };
        let interest = "E#*(INDEX(locked_curve,A#+1)/INDEX(locked_curve,months+1)-1)";
        (1..)
            .zip(texts.iter().map(String::as_str).chain([interest]))
            .try_for_each(|(column, text)| formula(sheet, (row, column), text, MONEY))?;
    }
    Ok(())
}

fn curves(workbook: &mut Workbook, period: &Period, last: Month) -> Result<(), XlsxError> {
    let end = FIRST + (last - period.from) as usize;
    for (name, column) in [("opening_curve", 'B'), ("closing_curve", 'C'), ("locked_curve", 'E')] {
        workbook.define_name(name, &format!("=close_curves!${column}${FIRST}:${column}${end}"))?;
    }
    let locked_in =
        Some(&period.opening.locked_in).filter(|own| !own.shares.is_empty() && period.model == GroupModel::General);
    let before = locked_in.map_or_else(|| period.at_opening().clone(), |own| own.factors(period.curves));
    let headers = ["time", "opening curve", "closing curve", "locked in at the opening", "locked in"];
    let sheet = start(
        workbook,
        "close_curves",
        "Discount factors. Only the ratio of two in one column has a meaning.",
        headers,
    )?;
    for (row, month) in (FIRST..).zip(period.from..=last) {
        let factors = [period.at_opening(), period.at_closing(), &before].map(|own| own.at(month));
        sheet.write_number(row as u32 - 1, 0, month - period.from)?.write_row_with_format(
            row as u32 - 1,
            1,
            factors,
            &input(FACTOR),
        )?;
        let mixed = "IF(opening_weight+new_weight=0,D#,EXP((opening_weight*LN(D#)+new_weight*LN(B#))/(opening_weight+new_weight)))";
        formula(sheet, (row, 4), mixed, FACTOR)?;
    }
    Ok(())
}

fn start<'w, 'h>(
    workbook: &'w mut Workbook,
    name: &str,
    note: &str,
    headers: impl IntoIterator<Item = &'h str>,
) -> Result<&'w mut Worksheet, XlsxError> {
    // With no stored results, every spreadsheet program computes the formulas itself on opening.
    let sheet = workbook.add_worksheet().set_name(name)?.set_formula_result_default("");
    sheet.write_string(0, 0, note)?.write_row_with_format(1, 0, headers, &header_format().set_text_wrap())?;
    sheet.set_freeze_panes(2, 1)?.set_row_height(1, 32)?.set_column_range_width(1, 24, 20)
}

fn input(pattern: &str) -> Format {
    Format::new().set_num_format(pattern).set_font_color(0x0000FF).set_background_color(0xFFF2CC)
}

fn formula(sheet: &mut Worksheet, (row, column): (usize, u16), text: &str, pattern: &str) -> Result<(), XlsxError> {
    let formula = Formula::new(text.replace('#', &row.to_string()));
    sheet.write_formula_with_format(row as u32 - 1, column, formula, &Format::new().set_num_format(pattern)).map(drop)
}
