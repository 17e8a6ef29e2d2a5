//! The workbook's columns of each month's transitions.

use std::collections::{BTreeMap, BTreeSet};

use super::book::{Entry, MONEY, RATE, Tab, formula};
use super::multipliers::{Rated, years_until};
use super::net_sheets::{death_rates, first_death};
use super::product_sheet::cell;
use crate::actuarial::assumptions::Fractions;
use crate::actuarial::block::Block;
use crate::actuarial::risks::Risks;
use crate::actuarial::unvalued::Owner;
use crate::product::promises::{ACTIVE, Decrement, Promises};
use crate::product::states::{Payment, StateRules};

/// Excel allows a formula 8,192 characters, so a longer sum than this goes on in another column.
const LONGEST_SUM: usize = 2500;

/// How one sheet's formulas refer to the product's columns, and to each other.
pub struct Chances<'a> {
    pub block: &'a Block<'a, f64>,
    pub states: &'a [StateRules],
    pub promises: &'a Promises<f64>,
    pub risks: Risks<'a>,
    /// Of this sheet's keys, and of those of the product's sheet.
    pub prefix: &'a str,
    pub product: &'a str,
    /// What follows a rate of death, and of any other event, to give it its margin.
    pub margins: [String; 2],
    /// For a product with a fund: the cell that is 1 until that runs out.
    pub goes_on: Option<String>,
}

/// What a month's events can do.
pub struct Transitions {
    /// The states that each state can lead to.
    pub targets: Vec<Vec<usize>>,
    pub hits: Vec<Hit>,
}

/// One of a state's events, for a policy that started the month in `start`.
pub struct Hit {
    pub start: usize,
    pub state: usize,
    pub place: usize,
    pub chance: String,
}

impl Chances<'_> {
    /// A formula in the months from the first to the last row of the policy's sheet, while any fund lasts, and else 0.
    pub fn within(&self, month: usize, text: &str) -> Entry {
        if !(self.risks.first_month..self.promises.spans[0].rows).contains(&month) {
            return Entry::Number(0.0);
        }
        let text = text.replace('#', self.prefix);
        formula(self.goes_on.as_ref().map(|goes_on| format!("IF({goes_on}=1,{text},0)")).unwrap_or(text))
    }

    /// `value` in the months in which an event or a cause can happen, and 0 in the others.
    pub fn while_possible(&self, payment: &Payment, value: &str) -> String {
        let (value, after) = (self.before(payment.until, value), cell(self.product, payment.after, ""));
        payment.after.map(|_| format!("IF({{{}month}}-1<{after},0,{value})", self.product)).unwrap_or(value)
    }

    /// `value` before the month that a column gives, and 0 from then on.
    pub fn before(&self, until: Option<usize>, value: &str) -> String {
        let month = format!("{{{}month}}", self.product);
        until.map_or(value.into(), |_| format!("IF({month}-1<{},{value},0)", cell(self.product, until, "")))
    }

    /// One of a state's amounts, for as long as the state lasts.
    pub fn amount(&self, state: usize, column: Option<usize>) -> String {
        self.before(column.and(self.states[state].until), &cell(self.product, column, "0"))
    }

    /// The share of a year's premium that is paid in a state.
    pub fn share_paid(&self, state: usize) -> String {
        let (rules, due) = (&self.states[state], format!("{{{}due}}", self.product));
        let share =
            rules.premium_share.map(|_| format!("IF({due}>0,{due}*{},0)", cell(self.product, rules.premium_share, "")));
        self.before(rules.until, &share.unwrap_or(due))
    }

    pub fn maturity(&self, state: usize) -> String {
        let (span, lasts) = (self.promises.spans[0], self.promises.states[state].lasts as usize);
        let written = &self.risks.product().formulas().written;
        let is_promised = state != ACTIVE
            || written.benefits.contains_key("maturity")
            || written.plan.maturity(span.can_be_survived) > 0.0;
        match self.states[state].maturity.filter(|_| is_promised && lasts == span.rows) {
            Some(column) => format!("{{{}c{column}@{}}}", self.product, lasts - 1),
            None => "0".into(),
        }
    }

    /// The yearly rate of a cause or an incidence, or the yearly number of claims that repeat.
    fn add_table(&self, sheet: &mut Tab, key: &str, name: &str, life: usize, repeats: bool) {
        let rated = Rated { name: Some(name), life };
        let (rates, times) = (rated.rates_as_given(&self.risks), rated.key(&self.risks));
        let header = format!("{name}, life {}: {}", life + 1, if repeats { "number a year" } else { "q" });
        sheet.column(&format!("{}{key}", self.prefix), &header, RATE, |month| {
            let (year, margin) = (month / 12, &self.margins[1]);
            let rate = format!("{}*{{{times}@{year}}}{margin}", rates.get(year).unwrap_or(&0.0));
            self.within(month, &if repeats { rate } else { format!("MIN(1,{rate})") })
        });
    }

    /// What the keys of an event's rates start with. A state with a `mortality_factor` has its own for each death.
    fn rates_of(&self, index: usize, decrement: &Decrement, state: usize) -> String {
        match self.states[state].mortality_factor.filter(|_| decrement.is_death()) {
            Some(_) => format!("e{index}_{state}"),
            None => format!("e{index}"),
        }
    }

    /// Each event's yearly rate `{e}q`, and its chance `{e}m` in what is left of the month.
    fn add_rates(&self, sheet: &mut Tab) {
        for (index, decrement) in self.risks.decrements().into_iter().enumerate() {
            let key = format!("e{index}");
            if let Some(name) = decrement.table() {
                self.add_table(sheet, &format!("{key}q"), name, decrement.life(), decrement.repeats());
                self.add_chance(sheet, &key, &decrement.key(), decrement);
                continue;
            }
            let (prefix, lives) = (format!("{}{key}", self.prefix), self.risks.lives_of(decrement));
            let rates = death_rates(sheet, &prefix, &self.risks, lives, &self.margins[0], |month| month / 12);
            self.add_chance(sheet, &key, &decrement.key(), decrement);
            for (state, rules) in self.states.iter().enumerate() {
                let Some(factor) = rules.mortality_factor else { continue };
                let (key, name) =
                    (self.rates_of(index, decrement, state), format!("{} in {}", decrement.key(), rules.name));
                let raised = |rate: &String| format!("IF({rate}<1,MIN(1,{rate}*{{{}c{factor}@0}}),1)", self.product);
                let rate = first_death(rates.iter().map(raised));
                sheet.column(&format!("{}{key}q", self.prefix), &format!("{name}: q"), RATE, |month| {
                    self.within(month, &rate)
                });
                self.add_chance(sheet, &key, &name, decrement);
            }
        }
        for (index, name) in self.causes().into_iter().enumerate() {
            self.add_table(sheet, &format!("cause{index}"), name, 0, false);
        }
    }

    fn add_chance(&self, sheet: &mut Tab, key: &str, name: &str, decrement: &Decrement) {
        let years = decrement.is_death().then(|| years_until(decrement, self.block, &self.risks));
        let header = format!("{name}: {}", if decrement.repeats() { "number" } else { "chance" });
        sheet.column(&format!("{}{key}m", self.prefix), &header, RATE, |month| {
            let is_now = self.risks.owner == Owner::Gpv && month == self.risks.first_month;
            let (left, q) = (if is_now { "(1-month_fraction)" } else { "1" }, format!("{{#{key}q}}"));
            let is_certain = years.is_some_and(|years| month / 12 >= years);
            let chance = match self.risks.fractions() {
                _ if decrement.repeats() => format!("{left}*{q}/12"),
                Fractions::Uniform if is_certain => left.into(),
                Fractions::Uniform => format!("{left}*{q}/(12-{q}*{})", month % 12),
                Fractions::ConstantForce if is_certain => "1".into(),
                Fractions::ConstantForce => format!("1-(1-{q})^({left}/12)"),
            };
            self.within(month, &chance)
        });
    }

    fn causes(&self) -> BTreeSet<&str> {
        let events = self.states.iter().flat_map(|state| &state.events);
        events.flat_map(|event| &event.causes).map(|cause| cause.name.as_str()).collect()
    }

    fn payment(&self, own: &Payment, causes: &[Payment], q: &str) -> String {
        let extra = |cause: &Payment| {
            let index = self.causes().into_iter().position(|name| name == cause.name).unwrap_or_default();
            let paid = format!("IF({q}=0,0,MIN(1,{{#cause{index}}}/{q}))*{}", cell(self.product, cause.pay, "0"));
            self.while_possible(cause, &paid)
        };
        [cell(self.product, own.pay, "0")].into_iter().chain(causes.iter().map(extra)).collect::<Vec<_>>().join("+")
    }

    /// Adds the rates, and for each state `s` the columns `claims{s}` and `to{s}_{t}`.
    pub fn add_to(&self, sheet: &mut Tab) -> Transitions {
        self.add_rates(sheet);
        let (states, mut targets, mut hits) = (self.states, Vec::new(), Vec::new());
        let mut add = |key: String, header: String, pattern, text: &str| {
            sheet.column(&format!("{}{key}", self.prefix), &header, pattern, |month| self.within(month, text));
            format!("{{#{key}}}")
        };
        for (start, rules) in states.iter().enumerate() {
            let (mut chances, mut claims) = (BTreeMap::from([(start, self.before(rules.until, "1"))]), "0".to_string());
            for (index, decrement) in self.risks.decrements().into_iter().enumerate() {
                for (from, exposed) in chances.clone() {
                    let Some(place) = states[from].events.iter().position(|event| event.decrement == *decrement) else {
                        continue;
                    };
                    let (event, rates) = (&states[from].events[place], self.rates_of(index, decrement, from));
                    let header = format!("from {}: {} in {}", rules.name, event.payment.name, states[from].name);
                    let chance = self.while_possible(&event.payment, &format!("({exposed})*{{#{rates}m}}"));
                    let hit = add(format!("hit{start}_{index}_{from}"), header, RATE, &chance);
                    let paid = self.payment(&event.payment, &event.causes, &format!("{{#{rates}q}}"));
                    hits.push(Hit { start, state: from, place, chance: hit.clone() });
                    claims += &format!("+IF({hit}>0,{hit}*({paid}),0)");
                    if !decrement.repeats() {
                        chances.entry(from).and_modify(|chance| *chance += &format!("-{hit}"));
                    }
                    if let Some(then) = event.then.filter(|_| !decrement.repeats()) {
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
        Transitions { targets, hits }
    }
}

/// The sum of some terms, which may be none.
pub fn sum(terms: impl IntoIterator<Item = String>) -> String {
    let terms: Vec<String> = terms.into_iter().collect();
    if terms.is_empty() { "0".into() } else { terms.join("+") }
}
