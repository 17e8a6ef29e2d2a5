//! What each name means in one product's formulas, and in the shared ones when they are worked out for it.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::fund::{FundKey, FundStep, MarketName, named};
use super::library::{Library, Text};
use super::names::{LaterName, Name};
use super::written::{Amount, Entry, Keys, Mistake, TOP, Written};
use crate::formula::Formula;
use crate::limits;
use crate::names::name_of;

/// Anything that becomes a column of a sheet, and that a formula can refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    /// Entries of the product's `formulas`, and of the pipeline's.
    Own(usize),
    Shared(usize),
    /// One of the [shared](super::shared::Shared) amounts.
    Amount(usize),
    /// What a key of a state pays.
    Benefit {
        state: usize,
        key: usize,
    },
    FundKey(FundKey),
    FundStep(FundStep),
    /// What a treaty pays, from this amount.
    Recovery(usize),
}

/// Who wrote a formula.
#[derive(Clone, Copy, PartialEq)]
pub enum Author {
    Product,
    Pipeline,
    /// It is one of our own rules.
    Rule(Definition),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Name(Name),
    Later(LaterName),
    Entry(Definition),
    /// It is the portfolio's.
    Column,
}

/// All that some formulas name, however indirectly. A fund's own steps are not followed.
#[derive(Default)]
pub struct Reached {
    pub definitions: HashSet<Definition>,
    pub later_names: Vec<LaterName>,
    pub names: Vec<Name>,
    pub looks_back: bool,
}

impl Reached {
    pub fn has(&self, name: LaterName) -> bool {
        self.later_names.contains(&name)
    }
}

pub struct Scope<'a> {
    pub written: &'a Written,
    pub library: &'a Library<'a>,
    /// Each state's name and keys, with those that the plan fills in. `active` comes first.
    pub states: Vec<(&'a str, Keys)>,
    has_a_later_key: bool,
    reached: RefCell<HashMap<Definition, Rc<Reached>>>,
}

pub const ACTIVE_NAME: &str = "active";

impl<'a> Scope<'a> {
    pub fn new(written: &'a Written, library: &'a Library<'a>) -> Result<Self, Mistake> {
        let has_a_later_key = written.has_a_later_key();
        let keys = |name: &str| vec!["formulas".into(), name.into()];
        check_names(written.formulas.keys(), keys, has_a_later_key)?;
        let others = written.states.iter().map(|(name, keys)| (name.as_str(), keys.clone()));
        let states = [(ACTIVE_NAME, with_the_plan(written)?)].into_iter().chain(others).collect();
        Ok(Self { written, library, states, has_a_later_key, reached: RefCell::default() })
    }

    /// The setting of a state, from the product down.
    pub fn keys_of_state(&self, state: usize) -> Vec<String> {
        if state == 0 { vec!["benefits".into()] } else { vec!["states".into(), self.states[state].0.into()] }
    }

    pub fn keys(&self, definition: Definition) -> Vec<String> {
        let shared = self.library.shared;
        let name = |entries: &IndexMap<String, Entry>, index| entries.keys()[index].clone();
        match definition {
            Definition::Own(index) => vec!["formulas".into(), name(&self.written.formulas, index)],
            Definition::Shared(index) => vec![TOP.into(), "formulas".into(), name(&shared.formulas, index)],
            Definition::Amount(index) | Definition::Recovery(index) => {
                [&[TOP.into()], &shared.amounts[index].keys[..]].concat()
            }
            Definition::Benefit { state, key } => {
                [self.keys_of_state(state), vec![self.states[state].1.keys()[key].clone()]].concat()
            }
            Definition::FundKey(key) => vec!["fund".into(), name_of(key)],
            Definition::FundStep(step) => vec!["fund".into(), name_of(step)],
        }
    }

    pub fn text(&self, definition: Definition) -> (Text<'_>, Author) {
        let (shared, fund) = (self.library.shared, |key| self.written.fund.as_ref()?.get(&key));
        match definition {
            Definition::Own(index) => ((&self.written.formulas[index]).into(), Author::Product),
            Definition::Shared(index) => ((&shared.formulas[index]).into(), Author::Pipeline),
            Definition::Amount(index) => ((&shared.amounts[index].entry).into(), Author::Pipeline),
            Definition::Benefit { state, key } => {
                (self.states[state].1[key].pay.as_ref().map_or(Text::Number(0.0), Text::from), Author::Product)
            }
            Definition::FundKey(key) => (fund(key).map_or(Text::Number(0.0), Text::from), Author::Product),
            Definition::FundStep(step) => {
                (Text::Formula(step.formula(|key| fund(key).is_some())), Author::Rule(definition))
            }
            Definition::Recovery(_) => (Text::Formula("LEAST(as_written, claim)"), Author::Rule(definition)),
        }
    }

    pub fn meaning(&self, name: &str, author: Author) -> Meaning {
        let of_rule = match author {
            Author::Rule(Definition::Recovery(pays)) if name == "as_written" => {
                Some(Meaning::Entry(Definition::Amount(pays)))
            }
            Author::Rule(Definition::FundStep(_)) => named(name)
                .map(Definition::FundStep)
                .or_else(|| named(name).map(Definition::FundKey))
                .map(Meaning::Entry)
                .or_else(|| named::<MarketName>(name).map(|name| Meaning::Name(Name::Market(name)))),
            _ => None,
        };
        if let Some(meaning) = of_rule.or_else(|| Name::of(name).map(Meaning::Name)) {
            return meaning;
        }
        let own = self.written.entry_named(name).map(Definition::Own);
        match LaterName::of(name) {
            Some(later) if author != Author::Product || self.has_a_later_key => Meaning::Later(later),
            Some(later) if own.is_none() && self.has_given_up(later) => Meaning::Later(later),
            _ => own
                .or_else(|| self.library.shared.entry_named(name).map(Definition::Shared))
                .map_or(Meaning::Column, Meaning::Entry),
        }
    }

    /// `state` is the portfolio's column wherever it is not asked for by state.
    fn has_given_up(&self, name: LaterName) -> bool {
        name == LaterName::State || self.written.later_names.contains(&name_of(name))
    }

    pub fn reach<'t>(&'t self, texts: impl IntoIterator<Item = (Text<'t>, Author)>) -> Reached {
        let (mut reached, mut waiting) = (Reached::default(), Vec::from_iter(texts));
        while let Some((text, author)) = waiting.pop() {
            for name in self.library.names_in(text) {
                let inner = Formula::previous_of(&name);
                reached.looks_back |= inner.is_some();
                match self.meaning(inner.unwrap_or(&name), author) {
                    Meaning::Entry(entry) if reached.definitions.insert(entry) => waiting.push(self.text(entry)),
                    Meaning::Later(name) if !reached.has(name) => reached.later_names.push(name),
                    Meaning::Name(name) if !reached.names.contains(&name) => reached.names.push(name),
                    _ => {}
                }
            }
        }
        reached
    }

    pub fn reach_of(&self, definition: Definition) -> Rc<Reached> {
        let of_one = || Rc::new(self.reach([self.text(definition)]));
        self.reached.borrow_mut().entry(definition).or_insert_with(of_one).clone()
    }

    /// The first of the product's own settings that names `fund`, if it has none. That may be a column that is missing.
    pub fn first_to_lack_a_fund(&self) -> Option<Vec<String>> {
        let of_state = |(state, (_, keys)): (usize, &(&str, Keys))| {
            (0..keys.len()).map(move |key| Definition::Benefit { state, key })
        };
        let mut own = (0..self.written.formulas.len())
            .map(Definition::Own)
            .chain(self.states.iter().enumerate().flat_map(of_state));
        let is_the_fund = |name: &String| self.meaning(name, Author::Product) == Meaning::Later(LaterName::Fund);
        let names_it = |&own: &Definition| self.library.names_in(self.text(own).0).iter().any(is_the_fund);
        own.find(names_it).filter(|_| self.written.fund.is_none()).map(|own| self.keys(own))
    }

    /// Every amount of the states whose key passes a test.
    pub fn amounts_of_states(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<(Text<'_>, Author)> {
        let benefits = self.states.iter().flat_map(|(_, keys)| keys).filter(|(key, _)| is_wanted(key));
        let amounts = benefits.flat_map(|(_, benefit)| [&benefit.pay, &benefit.until, &benefit.after]).flatten();
        amounts.map(|amount| (amount.into(), Author::Product)).collect()
    }
}

/// For a product's entries, or the pipeline's.
pub fn check_names<'n>(
    names: impl Iterator<Item = &'n String> + Clone,
    keys: impl Fn(&str) -> Vec<String>,
    has_later_names: bool,
) -> Result<(), Mistake> {
    for (index, name) in names.clone().enumerate() {
        if index == limits::FORMULAS {
            let problem = format!("`formulas` may have up to the limit of {index} formulas. Combine some");
            return Err(Mistake::at(&keys(name), problem));
        }
        let is_repeated = names.clone().take(index).any(|earlier| earlier.eq_ignore_ascii_case(name));
        if is_repeated || Name::of(name).is_some() || has_later_names && LaterName::of(name).is_some() {
            return Err(Mistake::at(&keys(name), "this name already has a meaning in formulas. Choose another"));
        }
    }
    Ok(())
}

fn with_the_plan(written: &Written) -> Result<Keys, Mistake> {
    let (mut benefits, (death, maturity)) = (written.benefits.clone(), written.plan.as_formulas());
    if let Some(death) = death {
        let given = benefits.entry("death".into()).or_insert_with(|| Amount::Formula(death.into()).into());
        if given.pay.is_none() && death != "0" {
            let problem =
                "this replaces the plan's death benefit, so it needs `pay`. Write `pay: 0` if it pays nothing";
            return Err(Mistake::at(&["benefits".into(), "death".into()], problem));
        }
    }
    if let Some(maturity) = maturity {
        benefits.entry("maturity".into()).or_insert_with(|| Amount::Formula(maturity.into()).into());
    }
    Ok(benefits)
}
