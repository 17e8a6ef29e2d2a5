//! The workbook's projection of `gpv`. It has a row for each month from issue.

use super::book::{Entry, MONEY, RATE, Tab, formula};
use super::chances::{Chances, sum};
use super::discounting::{paid_discount, spot};
use super::product_sheet;
use super::subject::{PRODUCT, Subject};
use crate::actuarial::assumptions::Lapses;
use crate::actuarial::projection::Projection;
use crate::actuarial::risks::Risks;
use crate::basis::by_year;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::names::name_of;
use crate::product::layout::ROUNDING;
use crate::product::promises::ACTIVE;

/// One projection. The product's sheet comes before it if `gpv` lays that out over other months, or if it is a plan's.
pub fn sheets(subject: &Subject, projection: &Projection<f64>, position: Position, with_margins: bool) -> Vec<Tab> {
    let (name, prefix) = if with_margins { ("GPV_with_margins", "padded_") } else { ("GPV_best_estimate", "best_") };
    let (formulas, span, own_prefix) =
        (subject.product().formulas(), projection.promises.spans[0], format!("{prefix}own_"));
    let mut sheets = Vec::new();
    if span.rows > subject.months() || subject.own_formulas().is_none() {
        let cells = subject.product().cells(subject.policy, span, subject.priced.charged_premium);
        sheets.push(product_sheet::sheet(subject, &cells, &format!("{name}_product"), &own_prefix));
    }

    let times = |margin: &str| if with_margins { format!("*(1+margin_{margin})") } else { String::new() };
    let (assumptions, timing) = (projection.assumptions, projection.sheet.discount.timing);
    let (first, end, states) = (position.months as usize, span.rows, &formulas.states);
    let shock = if with_margins { assumptions.with_margins(Shock::default()) } else { Shock::default() };
    let chances = Chances {
        formulas,
        promises: &projection.promises,
        risks: Risks::of_gpv(subject.model, subject.policy, shock, first),
        prefix,
        product: if sheets.is_empty() { PRODUCT } else { &own_prefix },
        multipliers: [format!("gpv_multiplier{}", times("mortality")), format!("1{}", times("incidence"))],
    };
    let note = "Each row is a policy month: premiums, expenses and income at its start, then events, survival and lapses. It starts at the valuation date.";
    let mut sheet = Tab::table(name, note, end.max(timing.paid_at(end as u32 - 1) as usize) + 1);
    let key = |column: &str| format!("{prefix}{column}");
    let from_now =
        |month: usize, text: &str| if month < first { Entry::Number(0.0) } else { formula(text.replace('#', prefix)) };
    let at_start = |month: usize, text: &str| {
        let is_ahead = month > first || projection.sheet.is_unpaid_at(position);
        if is_ahead { chances.within(month, text) } else { Entry::Number(0.0) }
    };
    sheet.numbered(&key("j"), "month j", 0);
    sheet.column(&key("time"), "years from now", RATE, |month| {
        from_now(month, "({#j}-months_completed-month_fraction)/12")
    });
    sheet.column(&key("spot"), "spot rate", RATE, |month| {
        let spot = spot(&assumptions.discount, (month as f64 - position.in_months()) / 12.0, "{#time}");
        from_now(month, &format!("{spot}+gpv_spread{}", if with_margins { "+margin_interest" } else { "" }))
    });
    sheet.column(&key("v"), "v", RATE, |month| from_now(month, "(1+{#spot})^(-{#time})"));
    sheet.column(&key("paid"), "v when a claim is paid", RATE, |month| {
        chances.within(month, &paid_discount(timing, month, 0))
    });
    let targets = chances.add_to(&mut sheet);

    for (state, rules) in states.iter().enumerate() {
        let (promised, until) = (&projection.promises.states[state], projection.sheet.until(0, state));
        let mut add = |column: &str, header: &str, pattern, entry: &dyn Fn(usize) -> Entry| {
            sheet.column(&key(&format!("{column}{state}")), &format!("{}: {header}", rules.name), pattern, entry);
        };
        add("force", "policies at the start", RATE, &|month| match month {
            _ if month == first => formula(if state == subject.state() { "policy_count" } else { "0" }),
            _ if month < until || month == end => {
                from_now(month, &format!("{{#left{state}-1}}*(1-{{#lapse{state}-1}})"))
            }
            _ => Entry::Number(0.0),
        });
        let sources = (0..states.len()).filter(|&from| targets[from].contains(&state));
        let left = sum(sources.map(|from| format!("{{#force{from}}}*{{#to{from}_{state}}}")));
        add("left", "policies after the events", RATE, &|month| chances.within(month, &left));
        let may_be_assumed = state == ACTIVE && rules.surrender.or(rules.income).is_none();
        let assumed = assumptions.surrender_value.as_ref().filter(|_| may_be_assumed);
        add("surrender", "surrender value", MONEY, &|month| {
            let of_reserve = assumed.map(|value| {
                let month = month.min(subject.months() - 1);
                let (share, method) = (by_year(value.share.list(), month / 12), name_of(value.method));
                let reserve = if subject.own_formulas().is_some() { "{active" } else { "sum_assured*{reserve" };
                format!("{share}*MAX(0,{reserve}_{method}@{}}})", month + 1)
            });
            chances.within(month, &of_reserve.unwrap_or_else(|| chances.amount(state, rules.surrender)))
        });
        let last_premium = (0..until).rfind(|&month| promised.share_paid.at(month) > 0.0).unwrap_or(0);
        add("lapse", "chance of lapse", RATE, &|month| {
            let monthly =
                format!("1-(1-MIN(1,{}{}))^(1/12)", by_year(assumptions.lapse.list(), month / 12), times("lapse"));
            match month {
                _ if month + 1 >= until => Entry::Number(0.0),
                _ if month < last_premium || state == ACTIVE && assumptions.lapses == Lapses::Always => {
                    chances.within(month, &monthly)
                }
                _ => chances.within(
                    month,
                    &format!("IF({{#surrender{state}}}>{ROUNDING:E}*(sum_assured+annual_premium),{monthly},0)"),
                ),
            }
        });
    }

    let over_states = |each: &dyn Fn(usize) -> String| sum((0..states.len()).map(each));
    let premiums = over_states(&|state| format!("{{#force{state}}}*annual_premium*{}", chances.share_paid(state)));
    let in_force = over_states(&|state| format!("{{#force{state}}}"));
    let expenses = format!(
        "(({in_force})*expense_per_policy/12*(1+inflation)^{{#time}}+expense_of_premium*{{#premiums}}){}",
        times("expenses")
    );
    let income = over_states(&|state| format!("{{#force{state}}}*{}", chances.amount(state, states[state].income)));
    for (column, text) in [("premiums", premiums), ("expenses", expenses), ("income", income)] {
        sheet.column(&key(column), column, MONEY, |month| at_start(month, &text));
    }
    sheet.column(&key("commission"), "commission", MONEY, |month| {
        chances.within(month, &format!("{}*{{#premiums}}", by_year(assumptions.commission.list(), month / 12)))
    });
    let claims = over_states(&|state| format!("{{#force{state}}}*{{#claims{state}}}"));
    let survival = over_states(&|state| format!("{{#left{state}}}*{}", chances.amount(state, states[state].survival)));
    let surrenders = over_states(&|state| format!("{{#left{state}}}*{{#lapse{state}}}*{{#surrender{state}}}"));
    for (column, text) in [("claims", claims), ("survival", survival), ("surrenders", surrenders)] {
        sheet.column(&key(column), column, MONEY, |month| chances.within(month, &text));
    }
    let maturities = over_states(&|state| format!("{{#force{state}}}*{}", chances.maturity(state)));
    sheet.column(&key("maturities"), "maturities", MONEY, |month| {
        from_now(month, if month == end { &maturities } else { "0" })
    });
    sheet.column(&key("value"), "present value of outgo less income", MONEY, |month| match month < end {
        true => from_now(month, "({#commission}+{#expenses}+{#income}-{#premiums})*{#v}+{#claims}*{#paid}+({#survival}+{#surrenders})*{#v+1}"),
        false => from_now(month, "{#maturities}*{#v}"),
    });
    sheets.push(sheet);
    sheets
}
