//! The slips that mix up years and months: an `until` in years, and a monthly payment that names a year.

use super::columns::{Column, Columns, Rule, Source};
use super::names::Name;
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

    /// What a part of its rule stands for, if that part is only a name.
    pub(super) fn source_of(&self, part: &Node) -> Option<Source> {
        if let Form::Input(index) = part.form { Some(self.inputs[index].source) } else { None }
    }
}

impl Columns {
    pub fn not_in_months(&self, until: usize) -> Option<Mistake> {
        let column = &self.all[until];
        let problem = match self.not_months(column, None, true, &mut vec![false; self.all.len()])? {
            NotMonths::Number(count) => format!(
                "{count} is taken as {count} months from issue. For age {count}, write 12 * ({count} - issue_age); for {count} years, write 12 * {count}"
            ),
            NotMonths::Years(name) => format!(
                "`{name}` is in years, and `until` is in months. Multiply the years by 12, and nothing that is in months already, as in 12 * (65 - issue_age)"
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
        let problem = "this names a year and no month, so it is paid in each of that year's twelve months. To pay it once, multiply it by IF(month % 12 = 0, 1, 0)";
        self.picks_years(amount, None, is_survival, &mut vec![false; self.all.len()])
            .then(|| Mistake::at(&self.all[amount].keys, problem))
    }

    /// Whether a part of a column rests on a name that passes a test.
    fn part_rests_on(&self, column: usize, node: &Node, test: fn(Source) -> bool) -> bool {
        let passes = |source| test(source) || matches!(source, Source::Entry(entry) if self.rests_on(entry, test));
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
