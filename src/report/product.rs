//! A product's formulas, states and events, in words.

use super::grid::Grid;
use crate::names::name_of;
use crate::product::definition::Product;
use crate::product::formulas::Formulas;
use crate::product::states::{EventRules, Payment};

/// `None` for a plan as it stands.
pub fn in_words(product: &Product) -> Option<Grid> {
    let formulas = product.own_formulas.as_ref()?;
    let lasts = if formulas.written.lifelong { ", for life" } else { "" };
    let timing = name_of(product.death_benefit_paid);
    let title = format!("Product {}: plan {}{lasts}; events are paid {timing}", product.name, name_of(product.plan));
    let mut grid = Grid::new(title, 3, [""; 0]);
    let text = |column: usize| formulas.columns.all[column].text.split_whitespace().collect::<Vec<_>>().join(" ");
    let entries = formulas.columns.all.iter().enumerate().filter(|(_, column)| column.definition.is_some());
    for (column, name) in entries.filter_map(|(index, column)| Some((index, column.keys.last()?))) {
        grid.row(["formula", name, &text(column)]);
    }
    for state in &formulas.states {
        let mut row = |key: &str, words: String| _ = grid.row([&format!("in {}", state.name), key, &words]);
        let share = state.premium_share.map_or("1".into(), text);
        let premiums = match share.as_str() {
            "0" => "are not paid".into(),
            "1" => "are paid in full".into(),
            _ => format!("are paid at a share of {share}"),
        };
        row("premiums", premiums);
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
    Some(grid)
}

fn paid(payment: &Payment, text: &impl Fn(usize) -> String) -> String {
    let until = payment.until.map(|column| format!(", in the first {} months", text(column)));
    format!("pays {}{}", payment.pay.map_or("nothing".into(), text), until.unwrap_or_default())
}

fn outcome(formulas: &Formulas, event: &EventRules) -> String {
    event.then.map_or("the policy ends".into(), |state| format!("then {}", formulas.states[state].name))
}
