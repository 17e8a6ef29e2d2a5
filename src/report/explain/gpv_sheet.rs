//! The workbook's projection of `gpv`. It has a row for each month from issue.

use std::collections::BTreeMap;

use super::assumed::AssumedColumns;
use super::book::{Entry, MONEY, RATE, Tab, formula};
use super::chances::{Chances, Transitions, sum};
use super::discounting::{paid_discount, spot};
use super::gpv_products::Products;
use super::product_sheet::cell;
use crate::actuarial::assumptions::Lapses;
use crate::actuarial::risks::Risks;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::names::name_of;
use crate::product::assumed::Assumption;
use crate::product::layout::ROUNDING;
use crate::product::promises::ACTIVE;

/// So many terms stay within the length that Excel allows a formula.
const MOST_TERMS: usize = 30;

pub struct GpvSheet<'p, 'a> {
    pub products: &'p Products<'p, 'a>,
    pub chances: Chances<'p>,
    pub sheet: Tab,
    assumed: &'p AssumedColumns,
    position: Position,
    /// The state and the place of each event that can happen. Its column `count{state}_{place}` says how often.
    pub events: Vec<(usize, usize)>,
}

/// When in its month an amount is paid. What fell due at the start of the current month may have been paid already.
#[derive(Clone, Copy, PartialEq)]
pub enum Paid {
    AtStart,
    Later,
}

impl<'p, 'a> GpvSheet<'p, 'a> {
    pub fn new(products: &'p Products<'p, 'a>, assumed: &'p AssumedColumns, position: Position) -> Self {
        let Products { subject, projection, with_margins, .. } = *products;
        let shock = if with_margins { projection.assumptions.with_margins(Shock::default()) } else { Shock::default() };
        let chances = Chances {
            block: &subject.block,
            states: products.states(),
            promises: &projection.promises,
            risks: Risks::of_gpv(subject.model, subject.policy, shock, position.months as usize),
            prefix: products.prefix,
            product: &products.benefits,
            margins: ["mortality", "incidence"].map(|name| margin(products, name)),
            goes_on: products.of_fund("goes_on"),
        };
        let note = "Each row is a policy month: premiums, expenses and income at its start, then events, survival and lapses. It starts at the valuation date.";
        let end = projection.promises.spans[0].rows;
        let rows = end.max(projection.sheet.discount.timing.paid_at(end as u32 - 1) as usize) + 1;
        let sheet = Tab::table(products.name, note, rows);
        let mut own = Self { products, chances, sheet, assumed, position, events: Vec::new() };
        own.add_discount();
        let transitions = own.chances.add_to(&mut own.sheet);
        (0..own.chances.states.len()).for_each(|state| own.add_state(state, &transitions));
        own.add_counts(&transitions);
        own.add_flows();
        own
    }

    fn key(&self, column: &str) -> String {
        format!("{}{column}", self.products.prefix)
    }

    fn assumed(&self, assumption: Assumption, state: usize) -> String {
        self.assumed.key(assumption, state, &self.products.formulas).map_or("0".into(), |key| format!("{{{key}}}"))
    }

    pub fn over_states(&self, each: impl Fn(usize) -> String) -> Vec<String> {
        (0..self.chances.states.len()).map(each).collect()
    }

    /// A column from the month of the valuation date to the sheet's last row.
    fn add_from_now(&mut self, column: &str, header: &str, pattern: &'static str, text: impl Fn(usize) -> String) {
        let (first, prefix) = (self.position.months as usize, self.products.prefix);
        self.sheet.column(&self.key(column), header, pattern, |month| {
            if month < first { Entry::Number(0.0) } else { formula(text(month).replace('#', prefix)) }
        });
    }

    /// A column of money that adds up some terms in each month of the cover.
    pub fn add_sum(&mut self, column: &str, header: &str, paid: Paid, mut terms: Vec<String>) {
        while terms.len() > MOST_TERMS {
            let part = format!("{column}_part{}", terms.len());
            self.add_sum(&part, &format!("{header}, so far"), paid, terms.drain(..MOST_TERMS).collect());
            terms.insert(0, format!("{{#{part}}}"));
        }
        let is_behind = paid == Paid::AtStart && !self.products.projection.sheet.is_unpaid_at(self.position);
        let (first, text) = (self.position.months as usize + usize::from(is_behind), sum(terms));
        self.sheet.column(&self.key(column), header, MONEY, |month| {
            if month < first { Entry::Number(0.0) } else { self.chances.within(month, &text) }
        });
    }

    fn add_discount(&mut self) {
        let (&Products { projection, with_margins, .. }, now) = (self.products, self.position.in_months());
        self.sheet.numbered(&self.key("j"), "month j", 0);
        self.add_from_now("time", "years from now", RATE, |_| "({#j}-months_completed-month_fraction)/12".into());
        self.add_from_now("spot", "spot rate", RATE, |month| {
            let spot = spot(&projection.assumptions.discount, (month as f64 - now) / 12.0, "{#time}");
            format!("{spot}+gpv_spread{}", if with_margins { "+margin_interest" } else { "" })
        });
        self.add_from_now("v", "v", RATE, |_| "(1+{#spot})^(-{#time})".into());
        self.sheet.column(&self.key("paid"), "v when a claim is paid", RATE, |month| {
            self.chances.within(month, &paid_discount(projection.sheet.discount.timing, month, 0))
        });
        self.add_from_now("inflated", "growth of expenses", RATE, |_| "(1+inflation)^(inflated_years+{#time})".into());
    }

    /// The policies in a state as a month starts, before a fund is tested.
    fn arriving(&self, state: usize, month: usize) -> Option<String> {
        let promises = self.chances.promises;
        if month == self.position.months as usize {
            return (state == self.products.subject.state()).then(|| "policy_count".into());
        }
        let lasts = month < promises.states[state].lasts as usize || month == promises.spans[0].rows;
        lasts.then(|| format!("{{#left{state}-1}}*(1-{{#lapse{state}-1}})"))
    }

    fn add_state(&mut self, state: usize, transitions: &Transitions) {
        let (chances, end) = (&self.chances, self.chances.promises.spans[0].rows);
        let sources = (0..chances.states.len()).filter(|&from| transitions.targets[from].contains(&state));
        let left = sum(sources.map(|from| format!("{{#force{from}}}*{{#to{from}_{state}}}")));
        let force = |month: usize| match self.arriving(state, month) {
            Some(policies) if month == end => formula(policies.replace('#', chances.prefix)),
            Some(policies) => chances.within(month, &policies),
            None => Entry::Number(0.0),
        };
        let premiums = format!("{{#force{state}}}*annual_premium*{}", chances.share_paid(state));
        let lapses = self.lapses(state);
        let columns: [(_, _, _, &dyn Fn(usize) -> Entry); 5] = [
            ("force", "policies at the start", RATE, &force),
            ("due", "premiums due", MONEY, &|month| chances.within(month, &premiums)),
            ("left", "policies after the events", RATE, &|month| chances.within(month, &left)),
            ("surrender", "surrender value", MONEY, &|month| chances.within(month, &self.surrender(state, month))),
            ("lapse", "chance of lapse", RATE, &|month| lapses[month].clone()),
        ];
        let columns = columns.map(|(column, header, pattern, entry)| {
            let entries: Vec<Entry> = (0..self.sheet.rows()).map(entry).collect();
            (
                self.key(&format!("{column}{state}")),
                format!("{}: {header}", chances.states[state].name),
                pattern,
                entries,
            )
        });
        for (key, header, pattern, entries) in columns {
            self.sheet.column(&key, &header, pattern, |month| entries[month].clone());
        }
    }

    fn surrender(&self, state: usize, month: usize) -> String {
        let Products { subject, projection, formulas, .. } = self.products;
        let share = self.assumed.key(Assumption::SurrenderShare, state, formulas).filter(|_| state == ACTIVE);
        let Some((share, value)) = share.zip(projection.assumptions.surrender_value.as_ref()) else {
            return self.chances.amount(state, self.chances.states[state].surrender);
        };
        let (month, method) = (month.min(subject.months() - 1), name_of(value.method));
        let reserve = if subject.own_formulas().is_some() { "{active" } else { "sum_assured*{reserve" };
        format!("{{{share}@{month}}}*MAX(0,{reserve}_{method}@{}}})", month + 1)
    }

    fn lapses(&self, state: usize) -> Vec<Entry> {
        let (promised, rule) = (&self.chances.promises.states[state], self.products.projection.assumptions.lapses);
        let lasts = promised.lasts as usize;
        let last_premium = (0..lasts).rfind(|&month| promised.share_paid.at(month) > 0.0).unwrap_or(0);
        let [yearly, extra] = [Assumption::Lapse, Assumption::ExtraLapse]
            .map(|own| format!("(1-MIN(1,{}{}))", self.assumed(own, state), margin(self.products, "lapse")));
        let chance = format!("1-{yearly}^(1/12)*{extra}");
        let for_its_value = format!("IF({{#surrender{state}}}>{ROUNDING:E}*(sum_assured+annual_premium),{chance},0)");
        let is_always = rule == Lapses::InEveryState || rule == Lapses::Always && state == ACTIVE;
        let in_month = |month| match month {
            _ if month + 1 >= lasts => Entry::Number(0.0),
            _ if is_always || month < last_premium => self.chances.within(month, &chance),
            _ => self.chances.within(month, &for_its_value),
        };
        (0..self.sheet.rows()).map(in_month).collect()
    }

    fn add_counts(&mut self, transitions: &Transitions) {
        let mut counts: BTreeMap<(usize, usize), Vec<String>> = BTreeMap::new();
        for hit in &transitions.hits {
            counts.entry((hit.state, hit.place)).or_default().push(format!("{{#force{}}}*{}", hit.start, hit.chance));
        }
        for ((state, place), terms) in counts {
            let (rules, text) = (&self.chances.states[state], sum(terms));
            let header = format!("{}: number of {}", rules.name, rules.events[place].payment.name);
            let key = self.key(&format!("count{state}_{place}"));
            self.sheet.column(&key, &header, RATE, |month| self.chances.within(month, &text));
            self.events.push((state, place));
        }
    }

    /// An amount for each time that an event happens. It need have no value in a month in which the event cannot.
    pub fn on_each(&self, (state, place): (usize, usize), amount: &str) -> String {
        format!("IF({{#count{state}_{place}}}>0,{{#count{state}_{place}}}*{amount},0)")
    }

    /// What an event pays without its causes, if anything.
    pub fn own_pay(&self, (state, place): (usize, usize)) -> Option<String> {
        let pay = self.chances.states[state].events[place].payment.pay;
        pay.map(|_| cell(self.chances.product, pay, "0"))
    }

    fn add_flows(&mut self) {
        let (chances, states, times) = (&self.chances, self.chances.states, margin(self.products, "expenses"));
        let assumed = |assumption, state: usize| chances.before(states[state].until, &self.assumed(assumption, state));
        let expenses = self.over_states(|state| {
            let [per_policy, of_premium] =
                [Assumption::PerPolicy, Assumption::OfPremium].map(|own| assumed(own, state));
            let initial = match self.position.months {
                0 => format!("+IF({{#j}}=0,{},0)", assumed(Assumption::Initial, state)),
                _ => String::new(),
            };
            format!("({{#force{state}}}*({per_policy}/12*{{#inflated}}{initial})+{of_premium}*{{#due{state}}}){times}")
        });
        let settling = |&event: &(usize, usize)| {
            let (pay, each) = (self.own_pay(event)?, self.assumed(Assumption::PerClaim, event.0));
            Some(self.on_each(event, &format!("IF({pay}>0,{each}*{{#inflated}}{times},0)")))
        };
        let in_force = format!("({})", sum(self.over_states(|state| format!("{{#force{state}}}"))));
        let for_each_policy = |key: &str| self.products.of_fund(key).map(|amount| format!("{in_force}*{amount}"));
        let mut income =
            self.over_states(|state| format!("{{#force{state}}}*{}", chances.amount(state, states[state].income)));
        income.extend(for_each_policy("withdrawn"));
        let commission =
            self.over_states(|state| format!("{}*{{#due{state}}}", assumed(Assumption::Commission, state)));
        let claims = self.over_states(|state| format!("{{#force{state}}}*{{#claims{state}}}"));
        let survival =
            self.over_states(|state| format!("{{#left{state}}}*{}", chances.amount(state, states[state].survival)));
        let surrenders = self.over_states(|state| format!("{{#left{state}}}*{{#lapse{state}}}*{{#surrender{state}}}"));
        let mut flows = vec![
            ("premiums", "premiums", Paid::AtStart, self.over_states(|state| format!("{{#due{state}}}"))),
            ("expenses", "expenses", Paid::AtStart, expenses),
            ("income", "income", Paid::AtStart, income),
            ("commission", "commission", Paid::AtStart, commission),
            ("claims", "claims", Paid::Later, claims),
            ("settling", "expenses of claims", Paid::Later, self.events.iter().filter_map(settling).collect()),
            ("survival", "survival", Paid::Later, survival),
            ("surrenders", "surrenders", Paid::Later, surrenders),
        ];
        flows.extend(for_each_policy("gain").map(|gain| ("gain", "investment gain", Paid::Later, vec![gain])));
        flows.into_iter().for_each(|(column, header, paid, terms)| self.add_sum(column, header, paid, terms));
        self.add_ends_and_value();
    }

    fn add_ends_and_value(&mut self) {
        let end = self.chances.promises.spans[0].rows;
        let mut value = "({#commission}+{#expenses}+{#income}-{#premiums})*{#v}+({#claims}+{#settling})*{#paid}+({#survival}+{#surrenders})*{#v+1}".to_string();
        if let Some(paid_out) = self.products.of_fund("paid_out") {
            let arriving = |month| sum((0..self.chances.states.len()).filter_map(|state| self.arriving(state, month)));
            let by_month: Vec<String> = (0..end).map(|month| format!("({})*{paid_out}", arriving(month))).collect();
            self.add_from_now("run_out", "paid as the fund runs out", MONEY, |month| {
                by_month.get(month).cloned().unwrap_or("0".into())
            });
            value += "+{#run_out}*{#v}-{#gain}*{#v+1}";
        }
        let maturities = sum(self.over_states(|state| {
            format!("IF({{#force{state}}}>0,{{#force{state}}}*{},0)", self.chances.maturity(state))
        }));
        self.add_from_now("maturities", "maturities", MONEY, |month| {
            if month == end { &maturities } else { "0" }.into()
        });
        self.add_from_now("value", "present value of outgo less income", MONEY, |month| {
            if month < end { &value } else { "{#maturities}*{#v}" }.into()
        });
    }
}

/// What follows an assumption in a formula, to give it its margin.
fn margin(products: &Products, name: &str) -> String {
    if products.with_margins { format!("*(1+margin_{name})") } else { String::new() }
}
