//! What a file's cells show about its shaping.

use std::collections::BTreeMap;

use super::extract::Extract;
use super::shape::Shaped;
use crate::formula::slips::Spellings;
use crate::formula::{Look, Type};
use crate::input::cell::Cell;

/// A longer look-up is keyed by ids.
const MOST_SPELLED_KEYS: usize = 10_000;
impl Extract<'_> {
    /// For each column that formulas test for a word, or that is the key of a look-up with a `default`: those words.
    pub(super) fn find_spellings(&self) -> BTreeMap<usize, Spellings> {
        let mut all = BTreeMap::<usize, Spellings>::new();
        let [own_lookups, own_formulas, own_keeps] = self.shaping.own();
        let setting = |is_own: bool, keys: &[&str]| -> Vec<String> {
            self.shaping.section(is_own).into_iter().chain(keys.iter().map(|&key| key.into())).collect()
        };
        let formulas = (0..).zip(&self.formulas);
        let formulas =
            formulas.map(|(index, own)| (own, setting(index < own_formulas, &["formulas", &own.definition.name])));
        let keeps = (0..).zip(&self.keeps).map(|(index, keep)| (keep, setting(index < own_keeps, &["keep"])));
        for (formula, setting) in formulas.chain(keeps) {
            for (input, test) in formula.tree.root.tests_of_parts() {
                all.entry(formula.tree.inputs[input].column).or_default().add_test(test, &setting);
            }
            for (input, word) in formula.tree.root.tested_words() {
                all.entry(formula.tree.inputs[input].column).or_default().add(word, &setting);
            }
        }
        for (index, table) in self.shaping.lookups.iter().map(|lookup| &lookup.table).enumerate() {
            if table.default_row.is_none() || table.held.rows.len() > MOST_SPELLED_KEYS {
                continue;
            }
            let in_its_list = index.checked_sub(own_lookups).unwrap_or(index).to_string();
            let setting = setting(index < own_lookups, &["lookups", &in_its_list, "by"]);
            for (&own, &column) in table.key_columns.iter().zip(&self.lookup_keys[index]) {
                let words = table.held.cells(own).map(Cell::label).filter(|word| word.contains(char::is_alphabetic));
                words.for_each(|word| all.entry(column).or_default().add(&word, &setting));
            }
        }
        all
    }

    /// Tells of each row with a cell that misses such a word by its case alone: the setting, and the problem.
    pub fn note_other_cases(&self, shaped: &Shaped, mut note: impl FnMut(usize, &[String], &str)) {
        for (&column, spellings) in &self.spellings {
            let labels = shaped.at(column).labels();
            let missed: Vec<_> =
                labels.names.iter().map(|cell| spellings.missed_by(&self.scope.entries[column].name, cell)).collect();
            for row in 0..if missed.iter().any(Option::is_some) { shaped.rows } else { 0 } {
                missed[labels.codes[row] as usize].as_ref().inspect(|(setting, problem)| note(row, setting, problem));
            }
        }
    }

    /// Whether a column that products read as numbers holds dates such as `20200115`.
    pub fn holds_digit_dates(&self, policy_column: usize) -> bool {
        self.policy_inputs[policy_column].is_some_and(|input| {
            input.read_as == Type::Number && self.looks(input.column).is_ok_and(|look| look == Look::DigitDates)
        })
    }
}
