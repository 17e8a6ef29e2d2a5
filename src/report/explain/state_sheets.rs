//! The workbook's sheets for a product with states and events: its transitions, and the recursion.
//!
//! Every sheet has a row for each month from issue. Amounts are money for one policy.

use super::book::{COLUMN, Entry, MONEY, RATE, Tab, formula};
use super::chances::{Chances, sum};
use super::net_sheets::income_rate;
use super::product_sheet::ProductSheet;
use super::subject::{PRODUCT, Subject};
use crate::actuarial::method::Method;
use crate::actuarial::reserve::smallest_forward_d;
use crate::actuarial::risks::Risks;
use crate::names::name_of;
use crate::product::formulas::Formulas;
use crate::product::promises::ACTIVE;

/// The product's formulas, its transitions, and each method's reserves.
pub fn net(subject: &Subject, formulas: &Formulas) -> [Tab; 3] {
    let end = subject.months();
    let cells = subject.product().cells(subject.policy, subject.span(), subject.premium);
    let chances = Chances {
        block: &subject.block,
        states: &formulas.states,
        promises: &subject.priced().promises,
        risks: Risks::of_basis(subject.model, subject.policy),
        prefix: "net_",
        product: PRODUCT,
        margins: Default::default(),
        goes_on: None,
    };
    let mut transitions = Tab::table("Events", "Each month's events act in turn, from left to right.", end);
    transitions.numbered("event_month", "month j", 0);
    let targets = chances.add_to(&mut transitions).targets;

    let note =
        "For one policy. W is the reserve in a state at the start of a month, before that month's premium and income.";
    let smallest_d = smallest_forward_d(&subject.at_issue());
    let mut net = Net { chances, targets, sheet: Tab::table("Monthly", note, end + 1), end, smallest_d };
    net.sheet.numbered("month", "month j", 0);
    net.add_annuities();
    net.work_back("benefits", "value of benefits", true, &|chances, state| {
        chances.amount(state, formulas.states[state].income)
    });
    net.work_back("annuity", "value of instalments", false, &|chances, state| chances.share_paid(state));
    subject.methods.iter().for_each(|&method| net.add_method(method, subject.state()));
    [ProductSheet::whole(subject.product(), &cells, PRODUCT).sheet("Product"), transitions, net.sheet]
}

struct Net<'a> {
    chances: Chances<'a>,
    /// The states that each state can lead to in a month.
    targets: Vec<Vec<usize>>,
    sheet: Tab,
    end: usize,
    smallest_d: f64,
}

impl Net<'_> {
    fn add(&mut self, key: &str, header: &str, pattern: &'static str, text: &str) {
        self.sheet.column(key, header, pattern, |month| self.chances.within(month, text));
    }

    /// The chance of each state, and from that `a(u)` and the maintenance annuity.
    fn add_annuities(&mut self) {
        let states = self.chances.states;
        for (state, rules) in states.iter().enumerate() {
            let sources = (0..states.len()).filter(|&from| self.targets[from].contains(&state));
            let arriving = sum(sources.map(|from| format!("{{in{from}-1}}*{{net_to{from}_{state}-1}}")));
            let header = format!("chance of being in {}", rules.name);
            self.sheet.starting_at(&format!("in{state}"), &header, RATE, f64::from(state == ACTIVE), &arriving);
        }
        let paid = sum((0..states.len()).map(|state| format!("{{in{state}}}*{}", self.chances.share_paid(state))));
        let still_in = |state: usize| self.chances.before(states[state].until, &format!("{{in{state}}}"));
        let in_force = sum((0..states.len()).map(still_in));
        self.add("paying", "instalments expected", RATE, &paid);
        self.add("kept", "maintenance expected", RATE, &format!("({in_force})*{{due}}"));
        self.sheet.tail_sum("paying_from", "value at issue of instalments from j", "{paying}*{v}");
        self.sheet.tail_sum("kept_from", "value at issue of maintenance from j", "{kept}*{v}");
        self.sheet.column("stays", "D in active", RATE, |month| {
            formula(if month == 0 { "1" } else { "{stays-1}*{net_to0_0-1}*{v}/{v-1}" })
        });
    }

    /// The value at the month's start of its claims, its `survival`, and what `later` gives for each state at its end.
    fn after_start(&self, state: usize, has_benefits: bool, later: impl Fn(usize) -> String) -> String {
        let survival = |to: usize| self.chances.amount(to, self.chances.states[to].survival.filter(|_| has_benefits));
        let survivors =
            sum(self.targets[state].iter().map(|&to| format!("{{#to{state}_{to}}}*({}+{})", survival(to), later(to))));
        let claims = if has_benefits { format!("{{#claims{state}}}*{{paid}}+") } else { String::new() };
        format!("({claims}{{v+1}}*({survivors}))/{{v}}")
    }

    /// Adds the column `{key}{s}` for each state.
    fn work_back(&mut self, key: &str, header: &str, has_benefits: bool, at_start: &dyn Fn(&Chances, usize) -> String) {
        for (state, rules) in self.chances.states.iter().enumerate() {
            let later = self.after_start(state, has_benefits, |to| format!("{{{key}{to}+1}}"));
            let (text, maturity) =
                (format!("{}+{later}", at_start(&self.chances, state)), self.chances.maturity(state));
            self.sheet.column(&format!("{key}{state}"), &format!("{header} in {}", rules.name), COLUMN, |month| {
                if month == self.end && has_benefits { formula(&maturity) } else { self.chances.within(month, &text) }
            });
        }
    }

    /// `reserve_{method}` and `income_{method}` are for the state that the policy is in, and `active_{method}` for `active`.
    fn add_method(&mut self, method: Method, now: usize) {
        let (name, states) = (name_of(method), self.chances.states);
        let (premiums, maintenance) = income_rate(method);
        self.add(&format!("rate_{name}"), &format!("{name}: yearly premium"), MONEY, &premiums);
        let income = |chances: &Chances, state: usize| {
            let kept = chances.before(states[state].until, &format!("sum_assured*({maintenance})*{{due}}"));
            let benefit = chances.amount(state, states[state].income);
            format!("({{rate_{name}}}*{}-{kept}-{benefit})", chances.share_paid(state))
        };
        let key = format!("W_{name}");
        self.work_back(&key, &format!("{name}: W"), true, &|chances, state| format!("-{}", income(chances, state)));
        let header = format!("{name}: income less outgo in {}", states[now].name);
        self.add(&format!("income_{name}"), &header, MONEY, &income(&self.chances, now));

        let active = format!("active_{name}");
        let forwards = if method.runs_forwards() {
            let cost =
                self.after_start(ACTIVE, true, |to| if to == ACTIVE { "0".into() } else { format!("{{{key}{to}+1}}") });
            let saved = format!("{}-{cost}", income(&self.chances, ACTIVE));
            self.add(&format!("saved_{name}"), &format!("{name}: premium less cost"), MONEY, &saved);
            if method == Method::Retrospective {
                let step = "{fund-1}+{saved_retrospective-1}*{stays-1}";
                self.sheet.column("fund", "premiums less cost of cover so far", MONEY, |month| {
                    formula(if month == 0 { "0" } else { step })
                });
                Some("{fund}/{stays}".into())
            } else {
                Some(format!("({{{active}-1}}+{{saved_{name}-1}})*{{stays-1}}/{{stays}}"))
            }
        } else {
            None
        };
        self.sheet.column(&active, &format!("{name}: reserve in active"), MONEY, |month| match &forwards {
            None => formula(format!("{{{key}0}}")),
            Some(_) if month == 0 => Entry::Number(0.0),
            Some(own) => formula(format!("IF({{stays}}<{},{{{key}0}},{own})", self.smallest_d)),
        });
        let own = if now == ACTIVE { format!("{{{active}}}") } else { format!("{{{key}{now}}}") };
        self.sheet.filled(&format!("reserve_{name}"), &format!("{name}: this policy's reserve"), MONEY, &own);
    }
}

/// What the month's `survival` is for the state that the policy is in.
pub fn survival_in(subject: &Subject, month: u32) -> Option<String> {
    let column = subject.product().own_formulas.as_ref()?.states[subject.state()].survival?;
    Some(format!("{{{PRODUCT}c{column}@{month}}}"))
}
