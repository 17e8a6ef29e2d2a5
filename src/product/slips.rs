//! What is valid in a product, and is likely not what its writer meant. Each is told from the product alone.

use super::columns::{Column, Rule, Source};
use super::design::Design;
use super::names::Name;
use super::sheet::{ACTIVE, Sheet};
use super::states::StateRules;
use super::table::{LookupTable, Miss};
use super::written::{Entry, Mistake};
use crate::formula::slips::{Spellings, doubtful_number};
use crate::formula::{Comparison, Form, Function, Node, Value};

/// A slip, and whether its own words say how to show that it is meant.
pub struct Slip {
    pub at: Mistake,
    pub says_how_it_is_meant: bool,
}

fn is_zero(node: &Node) -> bool {
    matches!(node.form, Form::Literal(Value::Number(0.0)))
}

impl Column {
    fn root(&self) -> Option<&Node> {
        if let Rule::Formula(root) = &self.rule { Some(root) } else { None }
    }

    /// Whether it is written as nothing but zeros.
    pub fn says_nothing_is_paid(&self) -> bool {
        self.root().is_some_and(is_zero)
            || matches!(&self.rule, Rule::ByYear(list) if list.iter().all(|&number| number == 0.0))
    }
}

impl Design {
    pub fn slips(&self) -> Vec<Slip> {
        let of_text = |column: &Column| {
            let problem = doubtful_number(&column.text)
                .filter(|_| column.root().is_some())
                .or_else(|| column.root()?.word_in_the_wrong_case())?;
            Some(Mistake::at(&column.keys, problem))
        };
        let plain = self
            .states
            .iter()
            .flat_map(|state| self.left_out_of(state))
            .chain(self.columns.all.iter().filter_map(of_text));
        let untils = self.states.iter().flat_map(|state| {
            let payments = state.events.iter().flat_map(|event| event.causes.iter().chain([&event.payment]));
            payments.map(|payment| payment.until).chain([state.until]).flatten()
        });
        let monthly = self.states.iter().flat_map(|state| [state.survival, state.income]).flatten();
        let others = untils
            .filter_map(|column| self.not_in_months(column))
            .chain(monthly.filter_map(|column| self.paid_twelve_times(column)));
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
            Mistake::at(
                &state.keys,
                format!(
                    "`active` has `{key}` and this state does not, so nothing is paid here. Give it, or write `{key}: 0` if that is meant"
                ),
            )
        };
        left_out.map(|(key, ..)| slip(key)).collect()
    }

    /// The column, and the entries that it rests on.
    fn behind(&self, column: usize) -> impl Iterator<Item = &Column> {
        let is_behind = move |&entry: &usize| self.columns.rests_on(column, |source| source == Source::Entry(entry));
        [column]
            .into_iter()
            .chain((0..self.written.formulas.len()).filter(is_behind))
            .map(|index| &self.columns.all[index])
    }

    fn not_in_months(&self, until: usize) -> Option<Mistake> {
        let column = &self.columns.all[until];
        let named = match (column.root(), &column.inputs[..]) {
            (Some(Node { form: Form::Input(_), .. }), [input]) if let Source::Entry(entry) = input.source => {
                &self.columns.all[entry]
            }
            _ => column,
        };
        let counts_years =
            |source| matches!(source, Source::Name(Name::IssueAge(_) | Name::TermYears | Name::PremiumYears));
        let is_in_years = |column: &Column| {
            let mut parts = column.root().into_iter().flat_map(Node::parts);
            parts.all(|node| {
                matches!(
                    node.form,
                    Form::Literal(_)
                        | Form::Input(_)
                        | Form::Apply(Function::ADD | Function::SUBTRACT | Function::Least | Function::Greatest, _)
                )
            }) && !matches!(column.rule, Rule::Lookup(_))
        };
        let problem = match named.text.trim().parse::<f64>().ok() {
            // Nobody counts 24 or 36 as an age, and 3 or 6 is as likely months as years.
            Some(count @ 5.0..=110.0) if count % 5.0 == 0.0 || count % 6.0 != 0.0 => {
                format!(
                    "this is {count} months from issue. For age {count}, write 12 * ({count} - issue_age); for {count} years, write 12 * {count}"
                )
            }
            None if self.columns.rests_on(until, counts_years) && self.behind(until).all(is_in_years) => {
                format!("this counts years, and `until` is in months. Write 12 * ({})", column.text.trim())
            }
            _ => return None,
        };
        Some(Mistake::at(&column.keys, problem))
    }

    fn paid_twelve_times(&self, amount: usize) -> Option<Mistake> {
        let problem = "this names a year and no month, so it is paid in each of that year's twelve months. To pay it once, multiply it by IF(month % 12 = 0, 1, 0)";
        self.picks_years(amount, None, &mut vec![false; self.columns.all.len()])
            .then(|| Mistake::at(&self.columns.all[amount].keys, problem))
    }

    /// Whether a part of a column rests on a name that passes a test.
    fn part_rests_on(&self, column: usize, node: &Node, test: fn(Source) -> bool) -> bool {
        let passes =
            |source| test(source) || matches!(source, Source::Entry(entry) if self.columns.rests_on(entry, test));
        node.count(
            &|node| matches!(node.form, Form::Input(index) if passes(self.columns.all[column].inputs[index].source)),
        ) > 0
    }

    /// Whether a column, or a part of it, is 0 except in some whole years. `seen` keeps each entry to one visit.
    fn picks_years(&self, index: usize, part: Option<&Node>, seen: &mut [bool]) -> bool {
        let is_monthly = |node: &Node| {
            self.part_rests_on(index, node, |source| {
                matches!(source, Source::Name(Name::Month | Name::Instalment) | Source::Previous(_))
            })
        };
        let is_yearly = |node: &Node| {
            !is_monthly(node)
                && self.part_rests_on(index, node, |source| {
                    matches!(source, Source::Name(Name::PolicyYear | Name::Age(_)))
                })
        };
        let column = &self.columns.all[index];
        let Some(node) = part.or(column.root()) else {
            return match (&column.rule, self.written.formulas.get_index(index)) {
                (Rule::ByYear(list), _) => {
                    list.windows(3).any(|years| years[0] == 0.0 && years[1] > 0.0 && years[2] == 0.0)
                }
                (Rule::Lookup(keys), Some((_, Entry::Table(LookupTable { miss: Miss::Gives(0.0), contents, .. })))) => {
                    contents.banding.is_none() && keys.iter().any(is_yearly) && !keys.iter().any(is_monthly)
                }
                _ => false,
            };
        };
        let mut picks = |part: &Node| self.picks_years(index, Some(part), seen);
        match &node.form {
            Form::Input(input) => match column.inputs[*input].source {
                Source::Entry(entry) => {
                    !std::mem::replace(&mut seen[entry], true) && self.picks_years(entry, None, seen)
                }
                _ => false,
            },
            Form::Among(subject, _) => is_yearly(subject),
            Form::Apply(Function::Compare(Comparison::Equal) | Function::Same | Function::In, _) => is_yearly(node),
            Form::Apply(Function::ADD | Function::Or, parts) => parts.iter().any(picks),
            Form::Apply(Function::Case, parts) => {
                let (conditions, ends_in_zero) =
                    (parts[..parts.len() - 1].iter().step_by(2), is_zero(&parts[parts.len() - 1]));
                let by_condition = parts.chunks_exact(2).any(|choice| {
                    !is_monthly(&choice[0])
                        && (picks(&choice[1]) || ends_in_zero && !is_monthly(&choice[1]) && picks(&choice[0]))
                });
                by_condition || !conditions.into_iter().any(is_monthly) && picks(&parts[parts.len() - 1])
            }
            Form::Apply(Function::Switch, parts) => {
                is_yearly(&parts[0]) && is_zero(&parts[parts.len() - 1]) && !is_monthly(node)
            }
            Form::Apply(
                Function::Number(_) | Function::And | Function::Convert { .. } | Function::Coalesce | Function::Least,
                parts,
            ) => !is_monthly(node) && parts.iter().any(picks),
            _ => false,
        }
    }

    /// The words that its formulas and tables test each portfolio column for.
    pub fn spellings(&self) -> Vec<(usize, Spellings)> {
        let mut all: Vec<Option<Spellings>> = self.columns.of_policy.iter().map(|_| None).collect();
        for (index, column) in self.columns.all.iter().enumerate() {
            let mut words = column.root().map(Node::tested_words).unwrap_or_default();
            // Without a `default`, a key in another case rejects its policy.
            if let (Rule::Lookup(keys), Some((_, Entry::Table(table)))) =
                (&column.rule, self.written.formulas.get_index(index))
                && table.miss != Miss::Rejects
            {
                let parts = table
                    .contents
                    .values
                    .keys()
                    .flat_map(|key| key.splitn(keys.len(), LookupTable::SEPARATOR).zip(keys));
                words.extend(
                    parts
                        .filter(|(word, _)| word.contains(char::is_alphabetic) && !["true", "false"].contains(word))
                        .filter_map(
                            |(word, key)| if let Form::Input(input) = key.form { Some((input, word)) } else { None },
                        ),
                );
            }
            for (input, word) in words {
                self.policy_column(column.inputs[input].source)
                    .inspect(|&own| all[own].get_or_insert_default().add(word, &column.keys));
            }
        }
        all.into_iter().enumerate().filter_map(|(column, spellings)| Some((column, spellings?))).collect()
    }

    fn policy_column(&self, source: Source) -> Option<usize> {
        match source {
            Source::Policy(column) => Some(column),
            Source::Entry(entry) => self.columns.renamed(entry),
            _ => None,
        }
    }

    /// The first setting that adds to a portfolio column or takes from it.
    pub fn adding_to(&self, policy_column: usize) -> Option<&[String]> {
        let adds = |column: &&Column| {
            let is_it = |part: &Node| matches!(part.form, Form::Input(index) if self.policy_column(column.inputs[index].source) == Some(policy_column));
            column.root().is_some_and(|root| root.count(&|node| matches!(&node.form, Form::Apply(Function::ADD | Function::SUBTRACT, parts) if parts.iter().any(is_it))) > 0)
        };
        self.columns.all.iter().find(adds).map(|column| &column.keys[..])
    }

    /// Each column that is a payment, with its amounts in a policy's sheet, if one is given.
    pub fn payments<'s>(&self, sheet: Option<&'s Sheet>) -> Vec<(usize, &'s [f64])> {
        let mut payments = Vec::new();
        for (index, rules) in self.states.iter().enumerate() {
            let state = sheet.map(|sheet| &sheet.states[index]);
            let mut add = |column: Option<usize>, amounts: Option<&'s [f64]>| {
                payments.extend(column.map(|column| (column, amounts.unwrap_or(&[]))))
            };
            add(rules.income, state.map(|state| &state.income[..]));
            add(rules.survival, state.map(|state| &state.survival[..]));
            add(rules.surrender, state.and_then(|state| state.surrender.as_deref()));
            add(rules.maturity, state.map(|state| std::slice::from_ref(&state.maturity)));
            for (place, own) in rules.events.iter().enumerate() {
                let event = state.map(|state| &state.events[place]);
                add(own.payment.pay, event.map(|event| &event.pay[..]));
                own.causes
                    .iter()
                    .enumerate()
                    .for_each(|(place, cause)| add(cause.pay, event.map(|event| &event.causes[place].pay[..])));
            }
        }
        payments
    }
}
