//! The workbook's columns of each month's transitions.

use std::collections::{BTreeMap, BTreeSet};

use super::book::{Entry, MONEY, RATE, Tab, formula};
use super::net_sheets::death_rates;
use super::product_sheet::cell;
use crate::actuarial::assumptions::Fractions;
use crate::actuarial::risks::Risks;
use crate::actuarial::unvalued::Owner;
use crate::basis::mortality::YEARS;
use crate::product::formulas::Formulas;
use crate::product::promises::{Decrement, Promises};
use crate::product::states::Payment;

/// Excel allows a formula 8,192 characters, so a longer sum than this goes on in another column.
const LONGEST_SUM: usize = 2500;

/// How one sheet's formulas refer to the product's columns, and to each other.
pub struct Chances<'a> {
    pub formulas: &'a Formulas,
    pub promises: &'a Promises<f64>,
    pub risks: Risks<'a>,
    /// Of this sheet's keys, and of those of the product's sheet.
    pub prefix: &'a str,
    pub product: &'a str,
    /// What the tables of deaths, and of other events, are multiplied by.
    pub multipliers: [String; 2],
}

impl Chances<'_> {
    /// A formula in the months from the first to the last row of the policy's sheet, and 0 in the others.
    pub fn within(&self, month: usize, text: &str) -> Entry {
        let is_within = (self.risks.first_month..self.promises.spans[0].rows).contains(&month);
        if is_within { formula(text.replace('#', self.prefix)) } else { Entry::Number(0.0) }
    }

    /// `value` before the month that a column gives, and 0 from then on.
    pub fn before(&self, until: Option<usize>, value: &str) -> String {
        let month = format!("{{{}month}}", self.product);
        until.map_or(value.into(), |_| format!("IF({month}-1<{},{value},0)", cell(self.product, until, "")))
    }

    /// One of a state's amounts, for as long as the state lasts.
    pub fn amount(&self, state: usize, column: Option<usize>) -> String {
        self.before(column.and(self.formulas.states[state].until), &cell(self.product, column, "0"))
    }

    /// The share of a year's premium that is paid in a state.
    pub fn share_paid(&self, state: usize) -> String {
        let (rules, due) = (&self.formulas.states[state], format!("{{{}due}}", self.product));
        let share =
            rules.premium_share.map(|_| format!("IF({due}>0,{due}*{},0)", cell(self.product, rules.premium_share, "")));
        self.before(rules.until, &share.unwrap_or(due))
    }

    pub fn maturity(&self, state: usize) -> String {
        let (rules, (end, maturity)) = (&self.formulas.states[state], self.promises.end_of(0, state));
        match rules.maturity.filter(|_| maturity != 0.0) {
            Some(column) => format!("{{{}c{column}@{}}}", self.product, end - 1),
            None => "0".into(),
        }
    }

    fn add_table(&self, sheet: &mut Tab, key: &str, name: &str, life: usize) {
        let Risks { model, policy, owner, .. } = self.risks;
        let table = model.event_rates(policy, name, owner == Owner::Gpv).zip(policy.lives[life]);
        let rate = |year: usize| table.and_then(|(table, life)| table.rate_as_given(life, year));
        sheet.column(&format!("{}{key}", self.prefix), &format!("{name}, life {}: q", life + 1), RATE, |month| {
            self.within(month, &format!("MIN(1,{}*{})", rate(month / 12).unwrap_or(0.0), self.multipliers[1]))
        });
    }

    /// Each event's yearly rate `{e}q`, and its chance `{e}m` in what is left of the month.
    fn add_rates(&self, sheet: &mut Tab) {
        let (policy, prefix) = (self.risks.policy, self.prefix);
        for (index, decrement) in self.risks.decrements().into_iter().enumerate() {
            let years =
                decrement.is_death().then(|| self.risks.first_month / 12 + self.risks.survival(decrement, YEARS).len());
            let lives = match decrement {
                Decrement::Death => policy.lives,
                _ => [policy.lives[decrement.life()], None, None],
            };
            match decrement {
                Decrement::Incidence { name, life } => self.add_table(sheet, &format!("e{index}q"), name, *life),
                _ => {
                    let key = format!("{prefix}e{index}");
                    death_rates(sheet, &key, self.risks.mortality(), lives, &self.multipliers[0], |month| month / 12);
                }
            }
            sheet.column(&format!("{prefix}e{index}m"), &format!("{}: chance", decrement.key()), RATE, |month| {
                let is_now = self.risks.owner == Owner::Gpv && month == self.risks.first_month;
                let (left, q) = (if is_now { "(1-month_fraction)" } else { "1" }, format!("{{#e{index}q}}"));
                let chance = match self.risks.fractions() {
                    Fractions::Uniform if years.is_some_and(|years| month / 12 >= years) => left.into(),
                    Fractions::Uniform => format!("{left}*{q}/(12-{q}*{})", month % 12),
                    Fractions::ConstantForce => format!("1-(1-{q})^({left}/12)"),
                };
                self.within(month, &chance)
            });
        }
        for (index, name) in self.causes().into_iter().enumerate() {
            self.add_table(sheet, &format!("cause{index}"), name, 0);
        }
    }

    fn causes(&self) -> BTreeSet<&str> {
        let events = self.formulas.states.iter().flat_map(|state| &state.events);
        events.flat_map(|event| &event.causes).map(|cause| cause.name.as_str()).collect()
    }

    fn payment(&self, own: &Payment, causes: &[Payment], q: &str) -> String {
        let extra = |cause: &Payment| {
            let index = self.causes().into_iter().position(|name| name == cause.name).unwrap_or_default();
            let paid = format!("IF({q}=0,0,MIN(1,{{#cause{index}}}/{q}))*{}", cell(self.product, cause.pay, "0"));
            self.before(cause.until, &paid)
        };
        [cell(self.product, own.pay, "0")].into_iter().chain(causes.iter().map(extra)).collect::<Vec<_>>().join("+")
    }

    /// Adds the rates, and for each state `s` the columns `claims{s}` and `to{s}_{t}`. Returns each state's `t`.
    pub fn add_to(&self, sheet: &mut Tab) -> Vec<Vec<usize>> {
        self.add_rates(sheet);
        let (states, mut targets) = (&self.formulas.states, Vec::new());
        let mut add = |key: String, header: String, pattern, text: &str| {
            sheet.column(&format!("{}{key}", self.prefix), &header, pattern, |month| self.within(month, text));
            format!("{{#{key}}}")
        };
        for (start, rules) in states.iter().enumerate() {
            let (mut chances, mut claims) = (BTreeMap::from([(start, self.before(rules.until, "1"))]), "0".to_string());
            for (index, decrement) in self.risks.decrements().into_iter().enumerate() {
                for (from, exposed) in chances.clone() {
                    let Some(event) = states[from].events.iter().find(|event| event.decrement == *decrement) else {
                        continue;
                    };
                    let header = format!("from {}: {} in {}", rules.name, event.payment.name, states[from].name);
                    let chance = self.before(event.payment.until, &format!("({exposed})*{{#e{index}m}}"));
                    let hit = add(format!("hit{start}_{index}_{from}"), header, RATE, &chance);
                    let paid = self.payment(&event.payment, &event.causes, &format!("{{#e{index}q}}"));
                    claims += &format!("+IF({hit}>0,{hit}*({paid}),0)");
                    chances.entry(from).and_modify(|chance| *chance += &format!("-{hit}"));
                    if let Some(then) = event.then {
                        *chances.entry(then).or_insert("0".into()) +=
                            &format!("+{}", self.before(states[then].until, &hit));
                    }
                    let sums = chances
                        .iter_mut()
                        .map(|(to, sum)| (format!("to {}", states[*to].name), to.to_string(), RATE, sum));
                    for (name, key, pattern, sum) in
                        sums.chain([("expected claims".into(), "claims".into(), MONEY, &mut claims)])
                    {
                        if sum.len() > LONGEST_SUM {
                            let header = format!("from {}: {name}, so far", rules.name);
                            *sum = add(format!("part{start}_{index}_{from}_{key}"), header, pattern, sum);
                        }
                    }
                }
            }
            add(format!("claims{start}"), format!("from {}: expected claims", rules.name), MONEY, &claims);
            for (to, chance) in &chances {
                add(format!("to{start}_{to}"), format!("from {} to {}", rules.name, states[*to].name), RATE, chance);
            }
            targets.push(chances.into_keys().collect());
        }
        targets
    }
}

/// The sum of some terms, which may be none.
pub fn sum(terms: impl IntoIterator<Item = String>) -> String {
    let terms: Vec<String> = terms.into_iter().collect();
    if terms.is_empty() { "0".into() } else { terms.join("+") }
}
