//! Changes in words.

use std::fmt::Display;

use crate::money::Money;
use crate::pipeline::file::Scale;
use crate::report::grid::with_decimals;
use crate::results::booked::Booked;

/// How a liability has changed since a date.
pub fn since(scale: Scale, date: impl Display, now: &Booked, before: &Booked) -> String {
    let subject = |own: &Money| {
        if now.is_comparable_with(before) {
            "it".into()
        } else {
            format!("the part that is held in {}", own.currency())
        }
    };
    let changes = now.beside(before).into_iter().map(|pair| format!("{} {}", subject(&pair[0]), change(scale, &pair)));
    format!("Since {date} {}.", changes.collect::<Vec<_>>().join(", and "))
}

/// As in "rose by IDR 812.3 million (2.7%)".
fn change(scale: Scale, [now, before]: &[Money; 2]) -> String {
    let (by, currency) =
        (now.amount() - before.amount(), if now.currency().is_empty() { before } else { now }.currency());
    if by.abs() < 0.005 {
        return "did not change".into();
    }
    let share =
        (before.amount() != 0.0).then(|| format!(" ({}%)", with_decimals(100.0 * (by / before.amount()).abs(), 1)));
    format!(
        "{} by {}{}",
        if by > 0.0 { "rose" } else { "fell" },
        scale.in_words(currency, by.abs()),
        share.unwrap_or_default()
    )
}

pub fn totals(scale: Scale, totals: &[Money]) -> String {
    joined(totals.iter().map(|total| scale.in_words(total.currency(), total.amount())).collect())
}

/// The few largest rises and falls among some named amounts.
pub fn largest(scale: Scale, currency: &str, mut amounts: Vec<(String, f64)>) -> Vec<String> {
    const MOST: usize = 3;
    amounts.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let least = amounts.first().map_or(0.0, |own| 0.02 * own.1.abs()).max(0.005);
    let sentence = |(lead, sign): (&str, f64)| {
        let own = amounts.iter().filter(|own| own.1 * sign >= least).take(MOST);
        let parts: Vec<String> =
            own.map(|(name, amount)| format!("{name} ({})", scale.in_words(currency, amount.abs()))).collect();
        (!parts.is_empty()).then(|| format!("{lead} {}.", joined(parts)))
    };
    [("It was raised most by", 1.0), ("It was lowered most by", -1.0)].into_iter().filter_map(sentence).collect()
}

fn joined(mut parts: Vec<String>) -> String {
    match parts.pop() {
        Some(last) if !parts.is_empty() => format!("{} and {last}", parts.join(", ")),
        last => last.unwrap_or_default(),
    }
}
