//! Accounts for every row: the control totals, and a record of each row that was not valued.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::exact_sum::ExactSum;
use crate::error::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// Rightly left out: not in force, not wanted, or not a policy.
    Excluded,
    /// Could not be valued.
    Rejected,
}

#[derive(Clone, Debug)]
pub struct Exception {
    /// An index into the portfolio's files.
    pub file: usize,
    pub line: u64,
    pub policy_id: String,
    pub status: Status,
    pub column: String,
    pub value: String,
    pub reason: String,
    pub sum_assured: f64,
    /// Its code among the batch's currencies.
    pub currency: Option<u32>,
    /// For a row that `keep` left out: what the formula `exit_reason` gives.
    pub exit_reason: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Split<T> {
    pub read: T,
    pub valued: T,
    pub excluded: T,
    pub rejected: T,
}

impl<T: Copy> Split<T> {
    pub const NAMES: [&'static str; 4] = ["read", "valued", "excluded", "rejected"];

    pub fn values(self) -> [T; 4] {
        [self.read, self.valued, self.excluded, self.rejected]
    }

    pub fn map<U>(self, each: impl Fn(T) -> U) -> Split<U> {
        let [read, valued, excluded, rejected] = self.values().map(each);
        Split { read, valued, excluded, rejected }
    }

    pub fn part(&mut self, status: Status) -> &mut T {
        match status {
            Status::Excluded => &mut self.excluded,
            Status::Rejected => &mut self.rejected,
        }
    }
}

/// Rows and their sum assured.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub rows: u64,
    pub sum_assured: ExactSum,
}

impl Tally {
    #[inline]
    pub fn count(&mut self, sum_assured: f64) {
        self.rows += 1;
        self.sum_assured.add(sum_assured);
    }

    pub fn of(amounts: &[f64]) -> Self {
        Self { rows: amounts.len() as u64, sum_assured: ExactSum::of(amounts) }
    }

    pub fn merge(&mut self, other: Self) {
        self.rows += other.rows;
        self.sum_assured.merge(other.sum_assured);
    }
}

impl Split<Tally> {
    pub fn merge(&mut self, other: Self) {
        let Self { read, valued, excluded, rejected } = self;
        [read, valued, excluded, rejected].into_iter().zip(other.values()).for_each(|(tally, more)| tally.merge(more));
    }

    /// `read` is counted on its own, before any row is judged, so this can fail.
    pub fn balances(&self) -> bool {
        let parts = [self.valued, self.excluded, self.rejected];
        let amounts = parts.map(|part| part.sum_assured.value());
        let gap = self.read.sum_assured.value() - amounts.iter().sum::<f64>();
        self.read.rows == parts.iter().map(|part| part.rows).sum::<u64>()
            && gap.abs() <= 1e-12 * amounts.iter().map(|amount| amount.abs()).sum::<f64>()
    }
}

/// Control totals by currency. The key is empty where a row has none.
#[derive(Clone, Debug, Default)]
pub struct Control(pub BTreeMap<String, Split<Tally>>);

impl Control {
    pub fn add(&mut self, currency: &str, more: Split<Tally>) {
        if more.read.rows > 0 {
            self.0.entry(currency.into()).or_default().merge(more);
        }
    }

    /// As a manifest has it.
    pub fn described(&self) -> Value {
        let of = |tally: Split<Tally>| json!({ "rows": tally.map(|part| part.rows), "sum_assured": tally.map(|part| part.sum_assured.value()) });
        let named = self.0.iter().filter(|(currency, _)| !currency.is_empty());
        let mut described = of(self.total());
        described["by_currency"] = named.map(|(currency, tally)| (currency.clone(), of(*tally))).collect();
        described
    }

    /// Over all currencies, where the amounts are a check figure and not money.
    pub fn total(&self) -> Split<Tally> {
        self.0.values().fold(Split::default(), |mut total, &part| {
            total.merge(part);
            total
        })
    }
}

/// What a valuation counted, for its controls.
#[derive(Clone, Debug, Default)]
pub struct Counted {
    pub control: Control,
    /// The same for each source, and how many of its rows are totals or notes.
    pub by_source: Vec<(Control, u64)>,
    /// The files that have such a row.
    pub with_own_totals: Vec<usize>,
}

/// How many rows were not valued for each cause: their status, the column, and the cause in a few words.
#[derive(Clone, Debug, Default)]
pub struct Causes(pub BTreeMap<(Status, String, String), u64>);

impl Causes {
    /// Past this many, further causes are counted together.
    const MOST: usize = 20;

    pub fn count(&mut self, row: &Exception) {
        // The first clause has the cause, and what follows is particular to the row.
        let clause = row.reason.split(". ").next().unwrap_or_default().replace("is not allowed: ", "");
        let words = clause.split(':').next().unwrap_or_default().split(' ');
        let words: Vec<&str> =
            words.map(|word| if word.starts_with(|c: char| c.is_ascii_digit()) { "…" } else { word }).collect();
        let is_due_to_keep = row.reason.contains("`keep`") && row.status == Status::Excluded;
        let value = if is_due_to_keep { quoted(&row.value) + " " } else { String::new() };
        let key = (row.status, row.column.clone(), value + &words.join(" "));
        let has_room = self.0.len() < Self::MOST || self.0.contains_key(&key);
        let key = if has_room { key } else { (row.status, String::new(), "other causes".into()) };
        *self.0.entry(key).or_default() += 1;
    }
}
