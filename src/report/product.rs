//! A product's formulas, fund, states and events, and what all products share, in words.

use super::grid::Grid;
use crate::error::listed;
use crate::names::name_of;
use crate::product::definition::Product;
use crate::product::formulas::Formulas;
use crate::product::fund::FundKey;
use crate::product::shared::Shared;
use crate::product::states::{EventRules, Payment};
use crate::product::written::{Amount, Entry, TABARRU, setting};

/// `None` for a plan that has no formula.
pub fn in_words(product: &Product) -> Option<Grid> {
    let written =
        product.written.as_deref().filter(|own| product.own_formulas.is_some() || !own.formulas.is_empty())?;
    let lasts = if written.lifelong { ", for life" } else { "" };
    let timing =
        product.short_term.is_none().then(|| format!("; events are paid {}", name_of(product.death_benefit_paid)));
    let title =
        format!("Product {}: plan {}{lasts}{}", product.name, name_of(product.plan), timing.unwrap_or_default());
    let mut grid = Grid::new(title, 3, [""; 0]);
    for (name, entry) in &written.formulas {
        grid.row(["formula", name, &entry_in_words(entry)]);
    }
    if let Some(keys) = &written.fund {
        for (&key, entry) in keys {
            grid.row(["fund", &name_of(key), &of_fund(key, &entry_in_words(entry))]);
        }
        if !keys.contains_key(&FundKey::Growth) {
            grid.row(["fund", "growth", &of_fund(FundKey::Growth, "market_return")]);
        }
        grid.row(["fund", "reserve", "the product holds its gpv under every method"]);
    }
    product.own_formulas.iter().for_each(|formulas| add_states(formulas, &mut grid));
    Some(grid)
}

/// The pipeline's own formulas, each assumption that is worked out, and the treaties. `None` if it has none.
pub fn shared_in_words(shared: &Shared) -> Option<Grid> {
    let mut grid = Grid::new("Shared formulas, assumptions and treaties", 3, [""; 0]);
    for (name, entry) in &shared.formulas {
        grid.row(["formula", name, &entry_in_words(entry)]);
    }
    let is_of_a_treaty = |place: usize| shared.treaties.iter().any(|own| [own.pays, own.premium].contains(&place));
    for (_, own) in shared.amounts.iter().enumerate().filter(|(place, _)| !is_of_a_treaty(*place)) {
        grid.row(["assumption", &setting(&own.keys), &entry_in_words(&own.entry)]);
    }
    for treaty in &shared.treaties {
        let [pays, premium] = [treaty.pays, treaty.premium].map(|place| entry_in_words(&shared.amounts[place].entry));
        let mut row = |key: &str, words: String| _ = grid.row([&format!("treaty {}", treaty.name), key, &words]);
        row("event", format!("{}, in {}", treaty.event, treaty.products.join(", ")));
        row("pays", format!("{pays}, at most the claim"));
        row("premium", format!("{premium}, at the start of each month in which the event can happen"));
    }
    (!grid.rows.is_empty()).then_some(grid)
}

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn amount_in_words(amount: &Amount) -> String {
    match amount {
        Amount::Number(number) => number.to_string(),
        Amount::ByYear(list) => format!("{list:?} by policy year"),
        Amount::Formula(text) => on_one_line(text),
    }
}

fn entry_in_words(entry: &Entry) -> String {
    match entry {
        Entry::Amount(amount) => amount_in_words(amount),
        Entry::Table(table) => format!("from {}, by {}", table.file, listed(table.by.iter().map(|(name, _)| name))),
    }
}

fn of_fund(key: FundKey, amount: &str) -> String {
    match key {
        FundKey::Value => format!("is {amount} on the valuation date"),
        FundKey::PaidIn => format!("adds {amount}, at the start of each month"),
        FundKey::Charges => format!("takes {amount}, at the start of each month; the policy ends if it cannot"),
        FundKey::Withdrawal => format!("pays out {amount}, after the charges"),
        FundKey::Growth => format!("earns {amount} a year"),
        FundKey::Credited => format!("gives the policy {amount} a year"),
        FundKey::Fee => format!("takes a share of {amount} a year"),
        FundKey::Bonus => format!("adds {amount}, at the end of each month"),
        FundKey::GuaranteedUntil => {
            format!("in the first {amount} months, the policy goes on even if the fund cannot pay the charges")
        }
    }
}

fn add_states(formulas: &Formulas, grid: &mut Grid) {
    let (written, text) = (&formulas.written, |column: usize| on_one_line(&formulas.columns.all[column].text));
    for (state, keys) in formulas.states.iter().zip([&written.benefits].into_iter().chain(written.states.values())) {
        let mut row = |key: &str, words: String| _ = grid.row([&format!("in {}", state.name), key, &words]);
        let share = state.premium_share.map_or("1".into(), text);
        let premiums = match share.as_str() {
            "0" => "are not paid".into(),
            "1" => "are paid in full".into(),
            _ => format!("are paid at a share of {share}"),
        };
        row("premiums", premiums);
        if let Some(tabarru) = keys.get(TABARRU).and_then(|own| own.pay.as_ref()).filter(|_| written.has_tabarru()) {
            row(
                TABARRU,
                format!("gives the participants' risk fund {}, at the start of each month", amount_in_words(tabarru)),
            );
        }
        state.mortality_factor.inspect(|&column| {
            row("mortality_factor", format!("each death rate is multiplied by {}, up to 1", text(column)))
        });
        state.income.inspect(|&column| row("income", format!("pays {}, at the start of each month", text(column))));
        for event in &state.events {
            row(&event.payment.name, format!("{}; {}", paid(&event.payment, &text), outcome(formulas, event)));
            for cause in &event.causes {
                row(&cause.name, format!("as the cause of death, also {}", paid(cause, &text)));
            }
        }
        for (key, column, when) in [
            ("survival", state.survival, "at the end of each month"),
            ("surrender", state.surrender, "on a lapse"),
            ("maturity", state.maturity, "at the end of the cover"),
        ] {
            column.inspect(|&column| row(key, format!("pays {}, {when}", text(column))));
        }
        state.until.inspect(|&column| row("until", format!("the policy ends {} months from issue", text(column))));
    }
}

fn paid(payment: &Payment, text: &impl Fn(usize) -> String) -> String {
    let after = payment.after.map(|column| format!(", after a waiting period of {} months", text(column)));
    let until = payment.until.map(|column| format!(", in the first {} months", text(column)));
    format!(
        "pays {}{}{}",
        payment.pay.map_or("nothing".into(), text),
        after.unwrap_or_default(),
        until.unwrap_or_default()
    )
}

fn outcome(formulas: &Formulas, event: &EventRules) -> String {
    if event.decrement.repeats() {
        return "the claim can be made again and again".into();
    }
    event.then.map_or("the policy ends".into(), |state| format!("then {}", formulas.states[state].name))
}
