//! One policy's working as a workbook. Its formulas follow the definitions month by month, not the engine's short
//! cuts, so recalculating it is an independent check.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::book::{self, Entry, MONEY, RATE, Tab, WHOLE, formula};
use super::subject::Subject;

use super::{gpv_inputs, net_sheets, premium_sheet, product_sheet, state_sheets, unearned};
use crate::actuarial::interim::{Blend, Interim};
use crate::actuarial::method::{AtIssue, Method};
use crate::basis::calendar::Position;
use crate::basis::interest::Interest;
use crate::error::{Error, Result};
use crate::names::name_of;
use crate::report::publish::write_bytes;
use crate::report::xlsx::failed;
use crate::valuation::find::Found;

/// Writes the workbook. It replaces an earlier one of its kind, and no other file.
pub fn write(found: &Found, path: &Path) -> Result<()> {
    let is_ours = || {
        let (mut archive, mut properties) = (zip::ZipArchive::new(File::open(path).ok()?).ok()?, String::new());
        archive.by_name("docProps/core.xml").ok()?.take(1 << 16).read_to_string(&mut properties).ok()?;
        Some(properties.contains(book::AUTHOR))
    };
    if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xlsx")) {
        return Err(Error::in_file(path, "a workbook's name must end in .xlsx"));
    }
    if path.metadata().is_ok_and(|file| file.len() > 0) && is_ours() != Some(true) {
        return Err(Error::in_file(path, "this file exists, and `explain` did not write it. Choose another name"));
    }
    write_bytes(path, &workbook(found)?)
}

fn long_term(subject: &Subject) -> Vec<Tab> {
    let found = subject.found;
    let mut inputs = inputs(subject, found.position);
    let mut sheets = vec![net_sheets::rates(subject), net_sheets::months(subject), premium_sheet::premiums(subject)];
    match subject.own_formulas() {
        Some(formulas) => {
            sheets.extend(state_sheets::net(subject, formulas));
            // The product's own formulas are what a reader checks first.
            sheets[..4].rotate_right(1);
        }
        None => sheets.extend((!subject.methods.is_empty()).then(|| net_sheets::monthly_reserves(subject))),
    }
    sheets.extend((!subject.methods.is_empty()).then(|| net_sheets::terminal_reserves(subject)));
    if let Some(position) = found.position {
        if let Some(projections) = &subject.projections {
            sheets.extend(gpv_inputs::sheets(subject, projections, position, &mut inputs));
        }
        sheets.push(valuation(subject, found, position));
    }
    sheets.insert(0, inputs);
    sheets
}

fn workbook(found: &Found) -> Result<Vec<u8>> {
    let mut sheets = match found.model.product(&found.policy).short_term {
        Some(_) => vec![unearned::sheet(found)],
        None => long_term(&Subject::new(found)),
    };
    let mut row = Tab::table("Row", &format!("As read from {}", found.place), found.cells.len());
    row.column("row_field", "column", WHOLE, |index| Entry::Text(found.cells[index].0.name().into()));
    row.column("row_header", "from", WHOLE, |index| Entry::Text(found.cells[index].1.clone()));
    row.column("row_value", "value", WHOLE, |index| Entry::Text(found.cells[index].2.chars().take(1000).collect()));
    sheets.push(row);
    book::save(&format!("Policy {}", found.id), &sheets).map_err(failed)
}

fn inputs(subject: &Subject, position: Option<Position>) -> Tab {
    use Entry::{Input, Text};
    let policy = subject.policy;
    let (product, basis) = (subject.product(), subject.model.basis(policy));
    let mut sheet = Tab::values(
        "Policy",
        "Change a yellow cell and everything follows. In Excel, choose Enable Editing to see the figures.",
    );
    match basis.interest {
        Interest::Flat(rate) => sheet.input("interest", RATE, rate, "yearly effective interest rate"),
        Interest::ByPolicyYear(_) => {}
        Interest::Vasicek(model) => {
            sheet.input("vasicek_initial", RATE, model.initial, "the rate at issue");
            sheet.input("vasicek_mean", RATE, model.mean, "the rate that it tends to");
            sheet.input("vasicek_speed", RATE, model.speed, "how fast");
        }
    }
    sheet.input("interest_shift", RATE, 0.0, "added to the rate of every policy year on the sheet Rates");
    sheet.input("sum_assured", MONEY, policy.sum_assured, "for one policy");
    sheet.input("policy_count", MONEY, policy.count, "the policies that the row stands for");
    sheet.value("total_assured", MONEY, formula("sum_assured*policy_count"), "the results are for all of them");
    sheet.value(
        "product_name",
        WHOLE,
        Text(product.name.clone()),
        &format!("{}, death benefit paid {}", name_of(product.plan), name_of(product.death_benefit_paid)),
    );
    sheet.value("basis_name", WHOLE, Text(basis.name.clone()), "its table is on the sheet Rates");
    sheet.fixed("multiplier", RATE, basis.mortality.multiplier, "the basis's multiple of the table");
    sheet.fixed("mortality_factor", RATE, policy.mortality_factor, "the policy's health rating");
    sheet.fixed("cover_months", WHOLE, subject.months() as f64, "n");
    let premium_months = subject.at_issue().premium_months();
    sheet.fixed("premium_months", WHOLE, premium_months, "h");
    sheet.fixed(
        "instalments",
        WHOLE,
        12 / policy.frequency.interval(),
        "k, a year; a single premium is one yearly premium",
    );
    let (premium, meaning) = match (policy.annual_premium, subject.own_formulas()) {
        (Some(given), _) => (Input(given), "the premium charged for one policy"),
        (None, Some(formulas)) if formulas.benefits_follow_the_premium => (
            Input(subject.priced.charged_premium),
            "the premium charged for one policy. After a change, set it to gross_rate until the two agree",
        ),
        (None, Some(_)) => (formula("gross_rate"), "the premium charged for one policy"),
        (None, None) => (formula("sum_assured*gross_rate"), "the premium charged for one policy"),
    };
    sheet.value("annual_premium", MONEY, premium, meaning);
    product_sheet::add_inputs(subject, &mut sheet);
    if let Some(share) = subject.found.ceded_share {
        sheet.input("ceded_share", RATE, share, "the share that is reinsured");
    }
    if subject.own_formulas().is_none() {
        let maturity = product.plan.maturity(subject.span().can_be_survived);
        sheet.fixed("maturity", WHOLE, maturity, "paid at month n, per unit sum assured");
    }
    if product.plan.covers_a_loan() {
        sheet.fixed("loan_months", WHOLE, policy.term_months.unwrap_or(0), &name_of(product.loan.repayment));
    }
    if product.needs_loan_rate() {
        sheet.input("loan_rate", RATE, policy.loan_rate, "nominal yearly rate of the loan");
    }
    let expenses = product.expenses.unwrap_or_default();
    sheet.input("acquisition", RATE, expenses.acquisition, "expense at issue, per unit sum assured");
    sheet.input("collection", RATE, expenses.collection, "expense as a share of each gross premium");
    sheet.input("maintenance", RATE, expenses.maintenance, "expense each year, per unit sum assured");
    if subject.methods.contains(&Method::Zillmer) {
        let zillmer = product.zillmer.unwrap_or_default();
        sheet.input("zillmer_allowance", RATE, zillmer.allowance, "per unit sum assured");
        sheet.fixed("zillmer_months", WHOLE, zillmer.months(premium_months), "z, over which it is paid off");
    }
    if let Some(position) = position {
        sheet.fixed("months_completed", WHOLE, position.months, "d, at the valuation date");
        sheet.fixed("month_fraction", RATE, position.fraction, "f, the share of the next month that has run");
    }
    sheet
}

fn valuation(subject: &Subject, found: &Found, position: Position) -> Tab {
    let (model, frequency, month) = (subject.model, subject.policy.frequency, position.months as u32);
    let Blend { from, to, interim, .. } = model.interim_of(subject.policy).blend(position, subject.months() as u32);
    let due = frequency.latest_due(month);
    let covers_to = to.min(due + frequency.interval());
    let share = match interim {
        Interim::Exact => "month_fraction".into(),
        Interim::Interpolated => format!("(months_completed+month_fraction-{from})/{}", to - from),
        Interim::Mean => "0.5".into(),
    };
    let (scale, survival) =
        (subject.scale(), state_sheets::survival_in(subject, month).map(|paid| format!("+month_fraction*{paid}")));
    let held = |name: &str| match interim {
        Interim::Exact => {
            format!("(1-month_fraction)*{{income_{name}@{month}}}{}", survival.as_deref().unwrap_or_default())
        }
        Interim::Interpolated => {
            format!("({covers_to}-months_completed-month_fraction)/{}*{{income_{name}@{due}}}", covers_to - due)
        }
        Interim::Mean => {
            (from..to).map(|due| format!("{}{{income_{name}@{due}}}/2", if due > month { "-" } else { "+" })).collect()
        }
    };

    let note = format!(
        "The step to the valuation date (interim: {}). The last two columns hold only while no yellow cell is changed.",
        name_of(interim)
    );
    let mut sheet = Tab::table("Valuation", &note, model.methods.len());
    let net = |text: &dyn Fn(&str) -> String, row: usize| match model.methods[row] {
        Method::Gpv => Entry::Text(String::new()),
        method => formula(text(&name_of(method))),
    };
    sheet.column("method", "method", WHOLE, |row| Entry::Text(name_of(model.methods[row])));
    sheet.column("from", &format!("W({from})"), MONEY, |row| {
        net(&|name| format!("{scale}*{{reserve_{name}@{from}}}"), row)
    });
    sheet.column("to", &format!("W({to})"), MONEY, |row| net(&|name| format!("{scale}*{{reserve_{name}@{to}}}"), row));
    sheet.column("share", "weight of the later", RATE, |row| net(&|_| share.clone(), row));
    sheet.column("held", "income held", MONEY, |row| net(&|name| format!("{scale}*({})", held(name)), row));
    let unfloored = |row: usize| {
        if model.methods[row] == Method::Gpv {
            "gpv_best_estimate+gpv_margin"
        } else {
            "(1-{share})*{from}+{share}*{to}+{held}"
        }
    };
    sheet.column("now", "reserve", MONEY, |row| subject.floored(unfloored(row), Some(month as usize)));
    if model.floor.is_on_policies() {
        sheet.column("floor", "of which floor added", MONEY, |row| formula(format!("{{now}}-({})", unfloored(row))));
    }
    if found.ceded_share.is_some() {
        sheet.filled("ceded", "ceded", MONEY, "ceded_share*{now}");
        sheet.filled("retained", "retained", MONEY, "{now}-{ceded}");
    }
    sheet.column("engine", "as cadangan computed it", MONEY, |row| {
        Entry::Number(model.floor.raise(found.reserves[row], found.surrender_value))
    });
    sheet.filled("gap", "difference", MONEY, "{now}-{engine}");
    sheet
}
