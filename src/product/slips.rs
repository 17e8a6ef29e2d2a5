//! What is valid in a product, and is likely not what its writer meant. Each is told from the product alone.

use super::columns::{Column, Columns, Rule, Source};
use super::formulas::Formulas;
use super::names::LaterName;
use super::promises::{ACTIVE, Promises};
use super::slips_in_time::is_zero;
use super::states::StateRules;
use super::table::{LookupTable, Miss};
use super::written::Mistake;
use crate::formula::slips::{Spellings, doubtful_number};
use crate::formula::{Form, Formula, Function, Node, Value};
use crate::monthly::Monthly;
use crate::number::Number;

/// A slip, and whether its own words say how to show that it is meant.
pub struct Slip {
    pub at: Mistake,
    pub says_how_it_is_meant: bool,
}

impl Column {
    /// Whether it is written as nothing but zeros.
    pub fn says_nothing_is_paid(&self) -> bool {
        self.root().is_some_and(is_zero)
            || matches!(&self.rule, Rule::ByYear(list) if list.iter().all(|&number| number == 0.0))
    }
}

impl Formulas {
    pub fn slips(&self) -> Vec<Slip> {
        let left_out = self.states.iter().flat_map(|state| self.left_out_of(state));
        let plain = left_out.chain(self.columns.slips_in_texts());
        let untils = self.states.iter().flat_map(|state| {
            let payments = state.events.iter().flat_map(|event| event.causes.iter().chain([&event.payment]));
            payments.flat_map(|payment| [payment.after, payment.until]).chain([state.until]).flatten()
        });
        let monthly = self.states.iter().flat_map(|state| [(state.survival, true), (state.income, false)]);
        let others = untils
            .filter_map(|column| self.columns.not_in_months(column))
            .chain(monthly.filter_map(|(column, is_survival)| self.columns.paid_twelve_times(column?, is_survival)));
        let slip = |says_how_it_is_meant| move |at| Slip { at, says_how_it_is_meant };
        plain.map(slip(true)).chain(others.map(slip(false))).collect()
    }

    fn left_out_of(&self, state: &StateRules) -> Vec<Mistake> {
        let (active, is_nothing) =
            (&self.states[ACTIVE], |column: usize| self.columns.all[column].says_nothing_is_paid());
        // Once the life has died and the premiums have stopped, nobody is left to surrender.
        let is_settled =
            !state.events.iter().any(|event| event.decrement.is_death()) && state.premium_share.is_some_and(is_nothing);
        let keys = [
            ("surrender", active.surrender.filter(|_| !is_settled), state.surrender),
            ("survival", active.survival, state.survival),
            ("income", active.income, state.income),
        ];
        let left_out = keys
            .into_iter()
            .filter(|(_, in_active, own)| own.is_none() && in_active.is_some_and(|column| !is_nothing(column)));
        let slip = |key: &str| {
            let remedy = format!("Give it, or write `{key}: 0` if that is meant");
            let problem = format!("`active` has `{key}` and this state does not, so nothing is paid here. {remedy}");
            Mistake::at(&state.keys, problem)
        };
        left_out.map(|(key, ..)| slip(key)).collect()
    }

    /// Each column that is a payment, and whether any of some `promises` has it above 0 in a `lane`.
    pub fn payments<N: Number>(&self, promises: Option<&Promises<N>>, lanes: &[usize]) -> Vec<(usize, bool)> {
        let is_above_zero = |figures: N| lanes.iter().any(|&lane| figures.lane(lane) > 0.0);
        let is_paid = |amounts: &Monthly<N>| amounts.months().any(|month| is_above_zero(amounts.at(month)));
        let mut payments = Vec::new();
        for (index, rules) in self.states.iter().enumerate() {
            let state = promises.map(|promises| &promises.states[index]);
            let mut add =
                |column: Option<usize>, is_paid: bool| payments.extend(column.map(|column| (column, is_paid)));
            add(rules.income, state.is_some_and(|state| is_paid(&state.income)));
            add(rules.survival, state.is_some_and(|state| is_paid(&state.survival)));
            add(rules.surrender, state.and_then(|state| state.surrender.as_ref()).is_some_and(is_paid));
            add(rules.maturity, state.is_some_and(|state| is_paid(&state.maturity)));
            for (place, own) in rules.events.iter().enumerate() {
                let event = state.map(|state| &state.events[place]);
                add(own.payment.pay, event.is_some_and(|event| is_paid(&event.own.pay)));
                // An event that pays nothing still has to be able to happen.
                let can_happen = event.is_some_and(|event| is_above_zero(event.own.until));
                add(own.payment.until.filter(|_| own.payment.pay.is_none()), can_happen);
                for (place, cause) in own.causes.iter().enumerate() {
                    add(cause.pay, event.is_some_and(|event| is_paid(&event.causes[place].pay)));
                }
            }
        }
        payments
    }
}

impl Columns {
    pub fn slips_in_texts(&self) -> impl Iterator<Item = Mistake> {
        self.all.iter().filter_map(|column| {
            let problem = doubtful_number(&column.text)
                .filter(|_| column.root().is_some())
                .or_else(|| column.root()?.word_in_the_wrong_case())?;
            Some(Mistake::at(&column.keys, problem))
        })
    }

    /// Whether an amount may be another in the sheet of `gpv`.
    pub fn asks_if_under_gpv(&self, column: usize) -> bool {
        let is_it = |name: &&str| LaterName::of(name) == Some(LaterName::UnderGpv);
        let asks = |&own: &usize| {
            let text = &self.all[own].text;
            text.to_lowercase().contains("under_gpv")
                && Formula::parse_monthly(text).is_ok_and(|formula| formula.names().iter().any(is_it))
        };
        self.written_behind(column).iter().any(asks)
    }

    /// The first setting that reads the portfolio's `state`.
    pub fn reading_the_state_column(&self) -> Option<&[String]> {
        let is_it = |source| matches!(source, Source::Policy(own) if LaterName::of(&self.of_policy[own].name) == Some(LaterName::State));
        self.all
            .iter()
            .find(|column| column.inputs.iter().any(|input| is_it(input.source)))
            .map(|column| &column.keys[..])
    }

    /// The words that its formulas and tables test each portfolio column for.
    pub fn spellings(&self) -> Vec<(usize, Spellings)> {
        let mut all: Vec<Option<Spellings>> = self.of_policy.iter().map(|_| None).collect();
        for column in &self.all {
            let mut words = column.root().map(Node::tested_words).unwrap_or_default();
            // Without a `default`, a key in another case rejects its policy.
            if let Rule::Lookup(keys, table) = &column.rule
                && table.miss != Miss::Rejects
            {
                let rows = table.contents.values.keys();
                for (word, key) in rows.flat_map(|row| row.splitn(keys.len(), LookupTable::SEPARATOR).zip(keys)) {
                    let is_a_word = word.contains(char::is_alphabetic) && !["true", "false"].contains(&word);
                    if is_a_word && let Form::Input(input) = key.form {
                        words.push((input, word));
                    }
                }
            }
            for (input, test) in column.root().map(Node::tests_of_parts).unwrap_or_default() {
                self.column_behind(column.inputs[input].source)
                    .inspect(|&own| all[own].get_or_insert_default().add_test(test, &column.keys));
            }
            for (input, word) in words {
                self.column_behind(column.inputs[input].source)
                    .inspect(|&own| all[own].get_or_insert_default().add(word, &column.keys));
            }
        }
        all.into_iter().enumerate().filter_map(|(column, spellings)| Some((column, spellings?))).collect()
    }

    fn column_behind(&self, source: Source) -> Option<usize> {
        match source {
            Source::Policy(column) => Some(column),
            Source::Entry(entry) => self.renamed(entry),
            _ => None,
        }
    }

    /// The first setting that adds to a portfolio column or takes from it.
    pub fn adding_to(&self, policy_column: usize) -> Option<&[String]> {
        let adds = |column: &&Column| {
            let is_it = |part: &Node| {
                column.source_of(part).and_then(|source| self.column_behind(source)) == Some(policy_column)
            };
            column.root().is_some_and(|root| root.count(&|node| matches!(&node.form, Form::Apply(Function::ADD | Function::SUBTRACT, parts) if parts.iter().any(is_it))) > 0)
        };
        // Whoever divides by 10,000 knows that the dates are digits.
        let counts_years = |node: &Node| matches!(node.form, Form::Literal(Value::Number(10_000.0 | 0.0001)));
        let knows = self.all.iter().filter_map(Column::root).any(|root| root.count(&counts_years) > 0);
        self.all.iter().find(adds).filter(|_| !knows).map(|column| &column.keys[..])
    }
}
