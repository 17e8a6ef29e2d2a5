//! The slips that mix up years and months: an `until` in years, and a monthly payment that names a year.

use super::columns::{Column, Columns, Rule, Source};
use super::names::Name;
use super::scope::Definition;
use super::table::{LookupTable, Miss};
use super::written::Mistake;
use crate::formula::{Comparison, Form, Function, Node, Value, is_result};

/// What an `until` takes for months, and is likely not.
enum NotMonths {
    Number(f64),
    Years(String),
}

/// Nobody counts 24 or 36 as an age, and 3 or 6 is as likely months as years.
fn is_like_an_age(count: f64) -> bool {
    (5.0..=110.0).contains(&count) && (count % 5.0 == 0.0 || count % 6.0 != 0.0)
}

pub(super) fn is_zero(node: &Node) -> bool {
    matches!(node.form, Form::Literal(Value::Number(0.0)))
}

impl Column {
    pub(super) fn root(&self) -> Option<&Node> {
        if let Rule::Formula(root) = &self.rule { Some(root) } else { None }
    }

    /// A step of a fund, or the cap on what a treaty pays.
    pub(super) fn is_our_own_rule(&self) -> bool {
        matches!(self.definition, Some(Definition::FundStep(_) | Definition::Recovery(_)))
    }

    /// What a part of its rule stands for, if that part is only a name.
    pub(super) fn source_of(&self, part: &Node) -> Option<Source> {
        if let Form::Input(index) = part.form { Some(self.inputs[index].source) } else { None }
    }
}

impl Columns {
    pub fn not_in_months(&self, until: usize) -> Option<Mistake> {
        let column = &self.all[until];
        let key = column.keys.last()?;
        let problem = match self.not_months(column, None, true, &mut vec![false; self.all.len()])? {
            NotMonths::Number(count) if key == "after" => format!(
                "{count} is taken as {count} months from issue, and not as days or years. For 90 days, write 3; for {count} years, write 12 * {count}"
            ),
            NotMonths::Number(count) => format!(
                "{count} is taken as {count} months from issue. For age {count}, write 12 * ({count} - issue_age); for {count} years, write 12 * {count}"
            ),
            NotMonths::Years(name) => format!(
                "`{name}` is in years, and `{key}` is in months. Multiply the years by 12, and nothing that is in months already, as in 12 * (65 - issue_age)"
            ),
        };
        Some(Mistake::at(&column.keys, problem))
    }

    /// Follows the parts that reach the result unscaled. `is_alone` until something is added to the part.
    fn not_months(&self, column: &Column, part: Option<&Node>, is_alone: bool, seen: &mut [bool]) -> Option<NotMonths> {
        let number = |count: f64| (is_alone && is_like_an_age(count)).then_some(NotMonths::Number(count));
        let Some(node) = part.or(column.root()) else { return column.text.trim().parse().ok().and_then(number) };
        match &node.form {
            Form::Literal(value) => number(value.number()),
            Form::Input(input) => match column.inputs[*input].source {
                Source::Name(name @ (Name::IssueAge(_) | Name::TermYears | Name::PremiumYears)) => {
                    Some(NotMonths::Years(name.text().into()))
                }
                Source::Entry(entry) if !std::mem::replace(&mut seen[entry], true) => {
                    self.not_months(&self.all[entry], None, is_alone, seen)
                }
                Source::Policy(index) => {
                    let name = &self.of_policy[index].name;
                    let says = |known: &[&str]| name.to_lowercase().split([' ', '_']).any(|word| known.contains(&word));
                    (says(&["age", "usia", "umur", "year", "years", "tahun"]) && !says(&["month", "months", "bulan"]))
                        .then(|| NotMonths::Years(name.clone()))
                }
                _ => None,
            },
            Form::Apply(Function::ADD | Function::SUBTRACT, parts) => {
                parts.iter().find_map(|part| self.not_months(column, Some(part), false, seen))
            }
            Form::Apply(function, parts) => (0..parts.len())
                .filter(|&index| is_result(*function, index, parts.len()))
                .find_map(|index| self.not_months(column, Some(&parts[index]), is_alone, seen)),
            Form::Among(..) => None,
        }
    }

    /// An income may well run for some years, so a range of years counts only for `survival`.
    pub fn paid_twelve_times(&self, amount: usize, is_survival: bool) -> Option<Mistake> {
        let remedy = match self.all[amount].root() {
            Some(_) => "multiply it by IF(month % 12 = 0, 1, 0)",
            None => "put it under `formulas`, and write IF(month % 12 = 0, its_name, 0) here",
        };
        let problem = format!(
            "this names a year and no month, so it is paid in each of that year's twelve months. To pay it once, {remedy}"
        );
        self.picks_years(amount, None, is_survival, &mut vec![false; self.all.len()])
            .then(|| Mistake::at(&self.all[amount].keys, problem))
    }

    /// A treaty's premium that picks a year, or that is a table's rate for an age with nothing to make it a month's.
    pub(super) fn yearly_premium(&self, premium: usize) -> Option<Mistake> {
        let behind: Vec<&Column> = self.written_behind(premium).into_iter().map(|own| &self.all[own]).collect();
        let is_by_age = |column: &&Column| {
            let is_age = |source| matches!(source, Source::Name(Name::Age(_)));
            matches!(column.rule, Rule::Lookup(..)) && column.inputs.iter().any(|input| is_age(input.source))
        };
        let is_a_twelfth = |node: &Node| matches!(node.form, Form::Literal(Value::Number(number)) if [12.0, 1200.0, 12_000.0].contains(&number) || (0.083..0.084).contains(&number));
        let knows_of_months = |column: &&Column| {
            let words = format!("{} {}", column.keys.last().map_or("", String::as_str), column.text).to_lowercase();
            ["month", "bulan", "instalment", "previous"].iter().any(|word| words.contains(word))
                || column.root().is_some_and(|root| root.count(&is_a_twelfth) > 0)
        };
        let is_yearly = behind.iter().any(is_by_age) && !behind.iter().any(knows_of_months)
            || self.picks_years(premium, None, false, &mut vec![false; self.all.len()]);
        let first = if self.all[premium].root().is_some() { "" } else { "Put it under `formulas`, and name it here. " };
        let problem = format!(
            "this looks like a year's premium, and it is paid in each of the twelve months. {first}To pay it once a year, write IF(month % 12 = 1, …, 0) around it; to spread it, divide it by 12"
        );
        is_yearly.then(|| Mistake::at(&self.all[premium].keys, problem))
    }

    /// A column and the entries that it uses. A fund or a claim is only an amount here, however it comes about.
    pub(super) fn written_behind(&self, column: usize) -> Vec<usize> {
        let (mut seen, mut waiting, mut behind) = (vec![false; self.all.len()], vec![column], Vec::new());
        while let Some(own) = waiting.pop() {
            let is_a_claim = matches!(self.all[own].definition, Some(Definition::Benefit { .. }));
            if std::mem::replace(&mut seen[own], true) || self.all[own].is_our_own_rule() || is_a_claim {
                continue;
            }
            behind.push(own);
            waiting.extend(self.all[own].inputs.iter().filter_map(|input| match input.source {
                Source::Entry(entry) | Source::Previous(entry) => Some(entry),
                _ => None,
            }));
        }
        behind
    }

    /// Whether a part of a column rests on a name that passes a test.
    fn part_rests_on(&self, column: usize, node: &Node, test: fn(Source) -> bool) -> bool {
        let names_it = |&entry: &usize| self.all[entry].inputs.iter().any(|input| test(input.source));
        let passes = |source| {
            test(source) || matches!(source, Source::Entry(entry) if self.written_behind(entry).iter().any(names_it))
        };
        node.count(&|part| self.all[column].source_of(part).is_some_and(passes)) > 0
    }

    /// Whether a part can tell one month of a year from the next. A bound such as `month < 240` cannot.
    fn picks_months(&self, column: usize, node: &Node) -> bool {
        let is_month = |part: &Node| self.all[column].source_of(part) == Some(Source::Name(Name::Month));
        match &node.form {
            Form::Apply(Function::Compare(test), parts)
                if !matches!(test, Comparison::Equal | Comparison::Unequal) && parts.iter().any(is_month) =>
            {
                false
            }
            Form::Input(_) => self.part_rests_on(column, node, |source| {
                matches!(source, Source::Name(Name::Month | Name::Instalment) | Source::Previous(_))
            }),
            _ => node.children().iter().any(|part| self.picks_months(column, part)),
        }
    }

    /// Whether a column, or a part of it, is 0 except in some whole years. `seen` keeps each entry to one visit.
    fn picks_years(&self, index: usize, part: Option<&Node>, is_survival: bool, seen: &mut [bool]) -> bool {
        let is_monthly = |node: &Node| self.picks_months(index, node);
        let is_yearly = |node: &Node| {
            !is_monthly(node)
                && self.part_rests_on(index, node, |source| {
                    matches!(source, Source::Name(Name::PolicyYear | Name::CalendarYear | Name::Age(_)))
                })
        };
        let column = &self.all[index];
        let Some(node) = part.or(column.root()) else {
            return match &column.rule {
                Rule::ByYear(list) if is_survival => {
                    list[0] == 0.0 && list.windows(2).any(|years| years[0] > 0.0 && years[1] == 0.0)
                }
                Rule::ByYear(list) => list.windows(3).any(|years| years[0] == 0.0 && years[1] > 0.0 && years[2] == 0.0),
                Rule::Lookup(keys, LookupTable { miss: Miss::Gives(0.0), contents, .. }) => {
                    contents.banding.is_none() && keys.iter().any(is_yearly) && !keys.iter().any(is_monthly)
                }
                _ => false,
            };
        };
        let mut picks = |part: &Node| self.picks_years(index, Some(part), is_survival, seen);
        match &node.form {
            Form::Input(_) if let Some(Source::Entry(entry)) = column.source_of(node) => {
                !std::mem::replace(&mut seen[entry], true) && self.picks_years(entry, None, is_survival, seen)
            }
            Form::Apply(Function::Between, _) if is_survival => is_yearly(node),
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
}
