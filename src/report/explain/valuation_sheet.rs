//! The workbook's sheet of the reserve at the valuation date, under each method.

use super::book::{Entry, MONEY, RATE, Tab, WHOLE, formula};
use super::chances::sum;
use super::state_sheets;
use super::subject::Subject;
use crate::actuarial::interim::{Blend, Interim};
use crate::actuarial::method::Method;
use crate::basis::calendar::Position;
use crate::names::name_of;

pub fn sheet(subject: &Subject, position: Position) -> Tab {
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
    let holds_gpv = |row: usize| model.methods[row] == Method::Gpv || subject.product().has_fund();
    let net = |text: &dyn Fn(&str) -> String, row: usize| {
        if holds_gpv(row) { Entry::Text(String::new()) } else { formula(text(&name_of(model.methods[row]))) }
    };
    sheet.column("method", "method", WHOLE, |row| Entry::Text(name_of(model.methods[row])));
    sheet.column("from", &format!("W({from})"), MONEY, |row| {
        net(&|name| format!("{scale}*{{reserve_{name}@{from}}}"), row)
    });
    sheet.column("to", &format!("W({to})"), MONEY, |row| net(&|name| format!("{scale}*{{reserve_{name}@{to}}}"), row));
    sheet.column("share", "weight of the later", RATE, |row| net(&|_| share.clone(), row));
    sheet.column("held", "income held", MONEY, |row| net(&|name| format!("{scale}*({})", held(name)), row));
    let unfloored = |row: usize| {
        if holds_gpv(row) { "gpv_best_estimate+gpv_margin" } else { "(1-{share})*{from}+{share}*{to}+{held}" }
    };
    sheet.column("now", "reserve", MONEY, |row| match holds_gpv(row) {
        true => formula(if model.floor.is_on_policies() { "gpv_floored" } else { unfloored(row) }),
        false => subject.floored(unfloored(row), Some(month as usize)),
    });
    if model.floor.is_on_policies() {
        sheet.column("floor", "of which floor added", MONEY, |row| formula(format!("{{now}}-({})", unfloored(row))));
    }
    let has_treaties = !subject.treaties().is_empty();
    if found.ceded_share.is_some() || has_treaties {
        sheet.column("ceded", "ceded", MONEY, |row| {
            let of_treaties = (has_treaties && model.methods[row] == Method::Gpv).then(|| "gpv_reinsured".into());
            formula(sum(found.ceded_share.map(|_| "ceded_share*{now}".into()).into_iter().chain(of_treaties)))
        });
        sheet.filled("retained", "retained", MONEY, "{now}-{ceded}");
    }
    sheet.column("engine", "as cadangan computed it", MONEY, |row| Entry::Number(found.floored(row)));
    sheet.filled("gap", "difference", MONEY, "{now}-{engine}");
    sheet
}
