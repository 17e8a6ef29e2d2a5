//! One policy's working as a workbook. Its formulas follow the definitions month by month, not the engine's short
//! cuts, so recalculating it is an independent check.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::book::{self, Entry, MONEY, RATE, Tab, WHOLE, formula};
use super::subject::Subject;

use super::{gpv_inputs, net_sheets, policy_sheet, premium_sheet, state_sheets, unearned};
use crate::actuarial::interim::{Blend, Interim};
use crate::actuarial::method::Method;
use crate::basis::calendar::Position;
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
    let mut inputs = policy_sheet::inputs(subject);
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
    if let Some(position) = subject.found.position {
        if let Some(projections) = &subject.projections {
            sheets.extend(gpv_inputs::sheets(subject, projections, position, &mut inputs));
        }
        sheets.push(valuation(subject, position));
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

fn valuation(subject: &Subject, position: Position) -> Tab {
    let found = subject.found;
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
    sheet.column("engine", "as cadangan computed it", MONEY, |row| Entry::Number(found.floored(row)));
    sheet.filled("gap", "difference", MONEY, "{now}-{engine}");
    sheet
}
