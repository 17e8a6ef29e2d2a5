//! A product's states and events, with each amount as a column of its sheet.

use super::columns::{Columns, Source};
use super::promises::{ACTIVE, Decrement};
use super::written::{Amount, Benefit, Keys, Mistake, Written, below};
use crate::error::{choices, quoted};
use crate::limits;

pub const ACTIVE_NAME: &str = "active";
pub const ENDED: &str = "ended";
pub const DEATHS: [&str; 4] = ["death", "death_1", "death_2", "death_3"];
pub const OTHER_KEYS: [&str; 6] = ["premium_share", "income", "survival", "surrender", "maturity", "until"];

/// Every `usize` that is not a state is an index into the sheet's columns.
#[derive(Clone, Debug, Default)]
pub struct StateRules {
    pub name: String,
    /// The setting, from the product down.
    pub keys: Vec<String>,
    pub premium_share: Option<usize>,
    pub income: Option<usize>,
    pub survival: Option<usize>,
    pub surrender: Option<usize>,
    pub maturity: Option<usize>,
    pub until: Option<usize>,
    pub events: Vec<EventRules>,
}

#[derive(Clone, Debug)]
pub struct EventRules {
    pub decrement: Decrement,
    pub payment: Payment,
    /// A state; `None` ends the policy.
    pub then: Option<usize>,
    pub causes: Vec<Payment>,
}

/// What an event or a cause pays, and until when.
#[derive(Clone, Debug)]
pub struct Payment {
    pub name: String,
    pub pay: Option<usize>,
    pub until: Option<usize>,
}

/// An incidence's keys: one for each life.
pub fn incidence_keys(name: &str) -> [String; 3] {
    [name.into(), format!("{name}_2"), format!("{name}_3")]
}

/// `active` comes first.
pub fn states_of(written: &Written, columns: &mut Columns) -> Result<Vec<StateRules>, Mistake> {
    let mut benefits = written.benefits.clone();
    let (death, maturity) = written.plan.as_formulas();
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
    let mut builder = Builder { written, columns };
    let mut states = vec![builder.state(ACTIVE_NAME, vec!["benefits".into()], &benefits)?];
    for (index, (name, own)) in written.states.iter().enumerate() {
        let keys = vec!["states".into(), name.clone()];
        let mut taken =
            [ACTIVE_NAME, ENDED, ""].into_iter().chain(written.states.keys().take(index).map(String::as_str));
        if taken.any(|other| other.eq_ignore_ascii_case(name)) {
            let problem = "this name is taken. `benefits` describes `active`; give any other state a name of its own";
            return Err(Mistake::at(&keys, problem));
        }
        if states.len() == limits::STATES {
            let problem =
                format!("a product may have up to the limit of {} states. Make it two products", limits::STATES);
            return Err(Mistake::at(&keys, problem));
        }
        states.push(builder.state(name, keys, own)?);
    }
    Ok(states)
}

struct Builder<'a> {
    written: &'a Written,
    columns: &'a mut Columns,
}

impl Builder<'_> {
    fn state(&mut self, name: &str, keys: Vec<String>, given: &Keys) -> Result<StateRules, Mistake> {
        let (mut state, mut causes) = (StateRules { name: name.into(), keys, ..StateRules::default() }, Vec::new());
        for (key, benefit) in given {
            let keys = below(&state.keys, key);
            match key.as_str() {
                "premium_share" => state.premium_share = Some(self.premium_share(&keys, benefit)?),
                "income" => state.income = Some(self.monthly(&keys, benefit)?),
                "survival" => state.survival = Some(self.monthly(&keys, benefit)?),
                "surrender" => state.surrender = Some(self.amount(&keys, alone(&keys, benefit)?)?),
                "maturity" => state.maturity = Some(self.amount(&keys, alone(&keys, benefit)?)?),
                "until" if name == ACTIVE_NAME => {
                    let problem = "`active` lasts for the policy's term. Remove this, or put it on an event";
                    return Err(Mistake::at(&keys, problem));
                }
                "until" => state.until = Some(self.until(&keys, alone(&keys, benefit)?)?),
                _ if self.written.causes.contains(key) && benefit.then.is_some() => {
                    let problem = "a cause only adds to a death benefit. Put `then` on the death";
                    return Err(Mistake::at(&below(&keys, "then"), problem));
                }
                _ if self.written.causes.contains(key) => causes.push(self.payment(&keys, key, benefit)?),
                _ => state.events.push(self.event(&keys, key, benefit)?),
            }
        }
        let is_first_life =
            |event: &&mut EventRules| matches!(event.decrement, Decrement::Death | Decrement::DeathOf(0));
        match (state.events.iter_mut().find(is_first_life), causes.first()) {
            (Some(death), _) => death.causes = causes,
            (None, Some(cause)) => {
                let problem = "a cause adds to `death` or `death_1`. Give this state that event";
                return Err(Mistake::at(&below(&state.keys, &cause.name), problem));
            }
            (None, None) => {}
        }
        if state.premium_share.is_none() && name != ACTIVE_NAME {
            let problem = "this state needs `premium_share`. Write 1 if premiums go on in it, or 0 if they stop";
            return Err(Mistake::at(&state.keys, problem));
        }
        Ok(state)
    }

    fn amount(&mut self, keys: &[String], amount: &Amount) -> Result<usize, Mistake> {
        let is_negative = match amount {
            Amount::Number(number) => *number < 0.0,
            Amount::ByYear(list) => list.iter().any(|number| *number < 0.0),
            Amount::Formula(_) => false,
        };
        let column = self.columns.add(self.written, keys, amount)?;
        let problem = match self.columns.all[column].of {
            _ if is_negative => "this is negative. Give 0 or more".into(),
            crate::formula::Type::Number => return Ok(column),
            other => format!("this gives {}, where a number is needed. Use IF(…, amount, 0)", other.in_words()),
        };
        Err(Mistake::at(keys, problem))
    }

    fn monthly(&mut self, keys: &[String], benefit: &Benefit) -> Result<usize, Mistake> {
        match alone(keys, benefit)? {
            Amount::ByYear(_) => Err(Mistake::at(
                keys,
                "a list would be paid in all twelve months of each year. Put it under `formulas`, and write IF(month % 12 = 0, its_name, 0) here",
            )),
            amount => self.amount(keys, amount),
        }
    }

    fn premium_share(&mut self, keys: &[String], benefit: &Benefit) -> Result<usize, Mistake> {
        let column = self.amount(keys, alone(keys, benefit)?)?;
        let uses_entries =
            self.columns.rests_on(column, |source| matches!(source, Source::Entry(_) | Source::Previous(_)));
        let problem = match () {
            _ if self.columns.follows_the_premium(column) => {
                "the premium is worked out from this share, so the share cannot use `annual_premium`, `instalment` or `premiums_paid`. Make the share a column under `portfolio.formulas`, and name that column here"
            }
            _ if uses_entries => {
                "this comes before `formulas`, so it cannot use an entry. Write the entry's formula out here"
            }
            _ => return Ok(column),
        };
        Err(Mistake::at(keys, problem))
    }

    fn until(&mut self, keys: &[String], amount: &Amount) -> Result<usize, Mistake> {
        let column = self.amount(keys, amount)?;
        match self.columns.changes_with_time(column) {
            true => Err(Mistake::at(
                keys,
                "this is one number of months from issue, so it cannot change with time. To stop at age 70, write 12 * (70 - issue_age)",
            )),
            false => Ok(column),
        }
    }

    fn payment(&mut self, keys: &[String], name: &str, benefit: &Benefit) -> Result<Payment, Mistake> {
        let pay = benefit.pay.as_ref().map(|pay| self.amount(keys, pay)).transpose()?;
        let until = benefit.until.as_ref().map(|until| self.until(&below(keys, "until"), until)).transpose()?;
        let pays_something = |&column: &usize| self.columns.all[column].text.trim().parse() != Ok(0.0);
        Ok(Payment { name: name.into(), pay: pay.filter(pays_something), until })
    }

    fn decrement(&self, key: &str) -> Result<Decrement, String> {
        let Written { causes, incidence, .. } = self.written;
        let of_incidence = |name: &String| {
            let life = incidence_keys(name).iter().position(|own| own == key)?;
            Some(Decrement::Incidence { name: name.clone(), life })
        };
        let is_of_a_later_life = |cause: &&String| incidence_keys(cause)[1..].iter().any(|own| own == key);
        if let Some(cause) =
            causes.iter().find(is_of_a_later_life).filter(|_| incidence.iter().find_map(of_incidence).is_none())
        {
            return Err(format!(
                "a cause adds to the death of the first life only, so there is no {} for another life. Make the life that has this cover the first one, or give its cover a row of its own",
                quoted(cause)
            ));
        }
        match DEATHS.iter().position(|death| *death == key) {
            Some(0) => Ok(Decrement::Death),
            Some(life) => Ok(Decrement::DeathOf(life - 1)),
            None => incidence.iter().find_map(of_incidence).ok_or_else(|| {
                let of_lives: Vec<String> = incidence.iter().flat_map(|name| incidence_keys(name)).collect();
                let known = OTHER_KEYS.into_iter().chain(DEATHS).chain(causes.iter().chain(&of_lives).map(String::as_str));
                format!(
                    "this is not a key of a state. {}. A new event needs its rates under the basis's `causes` or `incidence`",
                    choices(key, known)
                )
            }),
        }
    }

    fn event(&mut self, keys: &[String], key: &str, benefit: &Benefit) -> Result<EventRules, Mistake> {
        let decrement = self.decrement(key).map_err(|problem| Mistake::at(keys, problem))?;
        if decrement.is_death() && benefit.until.is_some() {
            let problem = "a death can always happen. To stop paying for it, write IF(month <= …, amount, 0)";
            return Err(Mistake::at(&below(keys, "until"), problem));
        }
        let then = match benefit.then.as_deref() {
            None if !decrement.is_death() => {
                let problem = "the life survives this event, so say what follows: write { pay: …, then: ended }, or name a state in `then`";
                return Err(Mistake::at(keys, problem));
            }
            None | Some(ENDED) => None,
            Some(ACTIVE_NAME) => Some(ACTIVE),
            Some(state) if let Some(index) = self.written.states.get_index_of(state) => Some(1 + index),
            Some(state) => {
                let known = [ACTIVE_NAME, ENDED].into_iter().chain(self.written.states.keys().map(String::as_str));
                let choices = choices(state, known);
                let problem = format!("there is no state {}. {choices}, or add it under `states`", quoted(state));
                return Err(Mistake::at(&below(keys, "then"), problem));
            }
        };
        Ok(EventRules { decrement, payment: self.payment(keys, key, benefit)?, then, causes: Vec::new() })
    }
}

/// The amount of a key that is not an event.
fn alone<'b>(keys: &[String], benefit: &'b Benefit) -> Result<&'b Amount, Mistake> {
    let amount = benefit.pay.as_ref().filter(|_| benefit.then.is_none() && benefit.until.is_none());
    let problem = "only an event has `then` and `until`. Give one amount here, and use IF to limit its months";
    amount.ok_or_else(|| Mistake::at(keys, problem))
}
