//! Lays a table out as a form wants it: some rows, perhaps a column across, and totals.

use indexmap::IndexSet;

use super::frame::{CURRENCY, Frame, Measure};
use crate::error::{Result, choices, listed, quoted};
use crate::input::words;
use crate::limits;
use crate::names::name_of;
use crate::pipeline::views::View;

/// Each value of these columns is the whole portfolio again, so their rows add up to nothing.
const ALTERNATIVES: [&str; 5] = ["method", "scenario", "valuation_year", "step", "decrement"];
const NO_NAME: &str = "(blank)";

pub struct LaidOut {
    pub name: String,
    /// How many of the columns name a row.
    pub keys: usize,
    pub rows: Frame,
    /// Whether all its money is in the reporting currency.
    pub is_converted: bool,
    /// For each column of figures, with those of `row_totals`: whether it is a count, and not money.
    pub are_counts: Vec<bool>,
    /// If the columns across can be added: each row's total of each value, after the same keys.
    pub row_totals: Option<Frame>,
    /// If the rows can be added: the same columns with their totals, and for keys only the currency, if they need it.
    pub totals: Option<Frame>,
    pub warnings: Vec<String>,
}

struct Layout<'v> {
    table: Frame,
    across: Option<&'v str>,
    values: Vec<Measure<'v>>,
    /// For each value: each text across, and its column's name.
    headers: Vec<Vec<(String, String)>>,
}

impl Layout<'_> {
    /// The keys of a row, with the currency if they need it.
    fn keys<'k>(&self, rows: &[&'k str]) -> Vec<&'k str> {
        if self.across == Some(CURRENCY) { rows.into() } else { self.table.keys_for(rows, &self.values) }
    }

    fn by(&self, rows: &[&str]) -> Result<Frame> {
        let keys = self.keys(rows);
        let Some(across) = self.across else { return self.table.sum_by(&keys, &self.values) };
        let long = self.table.sum_by(&[&keys[..], &[across]].concat(), &self.values)?;
        let mut parts = self
            .values
            .iter()
            .zip(&self.headers)
            .map(|(value, headers)| long.pivot(&keys, across, value.name(), headers));
        let first = parts.next().unwrap_or_else(|| long.select(&keys));
        parts.try_fold(first?, |wide, more| wide.beside(&more?, keys.len()))
    }

    fn across_all(&self, rows: &[&str], names: &[String]) -> Result<Frame> {
        let rename = |name: &str| {
            self.values.iter().position(|own| own.name() == name).map_or(name.into(), |place| names[place].clone())
        };
        self.table.sum_by(&self.keys(rows), &self.values)?.renamed(rename)
    }
}

/// `method` is the one that is booked. A view that does not speak of methods shows that one.
pub fn lay_out(view: &View, table: &Frame, method: &str) -> Result<LaidOut> {
    let (section, names, table_name) = (&view.value, table.names(), name_of(view.value.table));
    let find = |name: &String| {
        let found = names.iter().find(|own| *own == name).or(names.iter().find(|own| words::are_alike(own, name)));
        let missing =
            || format!("`{table_name}` has no column {}. {}", quoted(name), choices(name, names.iter().copied()));
        found.copied().ok_or_else(|| (view.blame)(&missing()))
    };
    let all = |names: &[String]| names.iter().map(find).collect::<Result<Vec<_>>>();
    let (rows, values, across) =
        (all(&section.rows)?, all(&section.values)?, section.across.as_ref().map(find).transpose()?);
    let keys: Vec<&str> = rows.iter().copied().chain(across).collect();
    let is_figure = |name: &&str| table.holds_figures(name) && *name != "exchange_rate";
    if let Some(value) = values.iter().find(|value| !is_figure(value) || keys.contains(value)) {
        let figures = listed(names.iter().copied().filter(is_figure).filter(|name| !keys.contains(name)));
        return Err((view.blame)(&format!(
            "{} cannot be added up. Under `values`, choose among {figures}",
            quoted(value)
        )));
    }
    if keys.iter().chain(&values).collect::<IndexSet<_>>().len() < keys.len() + values.len() {
        return Err((view.blame)("this names a column twice. Keep one"));
    }

    let (mut kept, mut warnings, mut chosen) = (table.clone(), Vec::new(), keys.clone());
    for (name, wanted) in &section.conditions {
        let (name, wanted) = (find(name)?, &wanted.0);
        let known: IndexSet<String> = table.texts(name)?.into_iter().collect();
        for value in wanted.iter().filter(|value| !known.contains(*value)) {
            let known = choices(value, known.iter().map(String::as_str));
            warnings.push(
                (view.blame)(&format!("`where` finds no row with {} in {}. {known}", quoted(value), quoted(name)))
                    .to_string(),
            );
        }
        kept = kept.only(name, |text| wanted.iter().any(|value| value == text))?;
        // Some steps may well be added up, but no two methods.
        chosen.extend((wanted.len() == 1 || name == "step").then_some(name));
    }
    if table.has("method")
        && !chosen.contains(&"method")
        && !section.conditions.keys().any(|name| words::are_alike(name, "method"))
    {
        kept = kept.only("method", |own| own == method)?;
        chosen.push("method");
    }
    if let Some(name) = ALTERNATIVES.iter().find(|name| table.has(name) && !chosen.contains(name)) {
        return Err((view.blame)(&format!(
            "the rows of each `{name}` cannot be added together. Put it under `rows` or `across`, or choose one with `where`"
        )));
    }
    if let Some(value) = values
        .iter()
        .find(|value| value.starts_with("reporting_") && kept.figures(value).is_ok_and(|own| own.contains(&None)))
    {
        return Err((view.blame)(&format!(
            "the amounts are in several currencies, so `{value}` is empty. Set `reports.currency` and `reports.exchange_rates`, or show `amount`"
        )));
    }

    let mut layout = Layout {
        table: kept,
        across,
        values: values.iter().map(|name| Measure::of(name)).collect(),
        headers: Vec::new(),
    };
    let mut taken: Vec<String> = layout.keys(&rows).iter().map(|name| name.to_lowercase()).collect();
    let mut name_for = |label: &str, value: &str| {
        let mut name = if values.len() > 1 { format!("{value}_{label}") } else { label.into() };
        while taken.contains(&name.to_lowercase()) {
            name += "_";
        }
        taken.push(name.to_lowercase());
        name
    };
    let texts: IndexSet<String> =
        across.map(|across| layout.table.texts(across)).transpose()?.into_iter().flatten().collect();
    if texts.len() * values.len() > limits::VIEW_COLUMNS {
        return Err((view.blame)(&format!(
            "this is over the limit of {} columns. Put the column of `across` under `rows`",
            limits::VIEW_COLUMNS
        )));
    }
    for value in &values {
        layout.headers.push(
            texts
                .iter()
                .map(|text| (text.clone(), name_for(if text.is_empty() { NO_NAME } else { text }, value)))
                .collect(),
        );
    }
    let total_names: Vec<String> = values.iter().map(|value| name_for("total", value)).collect();
    if texts.is_empty() {
        layout.across = None;
    }

    let is_in_own_currency = layout.values.iter().any(|own| own.is_in_own_currency());
    let adds_across = layout
        .across
        .is_some_and(|across| !(ALTERNATIVES.contains(&across) || across == CURRENCY && is_in_own_currency));
    let row_totals = adds_across.then(|| layout.across_all(&rows, &total_names)).transpose()?;
    let adds_down = layout.keys(&rows) != layout.keys(&[]) && !rows.iter().any(|name| ALTERNATIVES.contains(name));
    let totals = adds_down.then(|| match adds_across {
        true => layout.by(&[])?.beside(&layout.across_all(&[], &total_names)?, layout.keys(&[]).len()),
        false => layout.by(&[]),
    });
    let counts = |each: usize| layout.values.iter().flat_map(move |own| std::iter::repeat_n(own.is_count(), each));
    Ok(LaidOut {
        name: view.name.clone(),
        keys: layout.keys(&rows).len(),
        rows: layout.by(&rows)?,
        are_counts: counts(texts.len().max(1)).chain(counts(usize::from(adds_across))).collect(),
        is_converted: !is_in_own_currency,
        row_totals,
        totals: totals.transpose()?,
        warnings,
    })
}
