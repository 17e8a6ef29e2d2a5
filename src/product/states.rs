//! A product's states and events, with each amount as a column of its sheet.

use super::binding::Binder;
use super::columns::Source;
use super::promises::{ACTIVE, Decrement};
use super::scope::ACTIVE_NAME;
use super::written::{Amount, Benefit, Keys, MORTALITY_FACTOR, Mistake, TABARRU, Written, below};
use crate::error::{choices, quoted};
use crate::limits;

pub const ENDED: &str = "ended";
pub const DEATHS: [&str; 4] = ["death", "death_1", "death_2", "death_3"];
pub const OTHER_KEYS: [&str; 6] = ["premium_share", "income", "survival", "surrender", "maturity", "until"];

pub const NOT_ONE_NUMBER_OF_MONTHS: &str = "this is one number of months from issue, so it cannot change with time. To stop at age 70, write 12 * (70 - issue_age)";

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
    pub mortality_factor: Option<usize>,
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

/// What an event or a cause pays, and from and until when.
#[derive(Clone, Debug)]
pub struct Payment {
    pub name: String,
    pub pay: Option<usize>,
    pub after: Option<usize>,
    pub until: Option<usize>,
}

/// An incidence's keys: one for each life.
pub fn incidence_keys(name: &str) -> [String; 3] {
    [name.into(), format!("{name}_2"), format!("{name}_3")]
}

/// `active` comes first.
pub fn states_of(binder: &mut Binder) -> Result<Vec<StateRules>, Mistake> {
    let (scope, mut states) = (binder.scope, Vec::<StateRules>::new());
    let mut builder = Builder { written: scope.written, binder, state: ACTIVE };
    for (index, (name, own)) in scope.states.iter().enumerate() {
        let keys = scope.keys_of_state(index);
        let mut taken = [ENDED, ""].into_iter().chain(scope.states[..index].iter().map(|(name, _)| *name));
        if taken.any(|other| other.eq_ignore_ascii_case(name)) {
            let problem =
                "this name is already used. `benefits` describes `active`; give any other state a name of its own";
            return Err(Mistake::at(&keys, problem));
        }
        if states.len() == limits::STATES {
            let problem =
                format!("a product may have up to the limit of {} states. Make it two products", limits::STATES);
            return Err(Mistake::at(&keys, problem));
        }
        builder.state = index;
        states.push(builder.state(name, keys, own)?);
    }
    binder.columns.premium_share = states[ACTIVE].premium_share;
    Ok(states)
}

/// Only that of `active`, for a sheet that has `instalment` and no benefits.
pub fn add_premium_share(binder: &mut Binder) -> Result<(), Mistake> {
    let (scope, key) = (binder.scope, "premium_share");
    if let Some(share) = scope.states[ACTIVE].1.get(key).and_then(|benefit| benefit.pay.as_ref()) {
        binder.columns.premium_share = Some(binder.amount(&below(&scope.keys_of_state(ACTIVE), key), share.into())?);
    }
    Ok(())
}

struct Builder<'a, 's> {
    written: &'a Written,
    binder: &'a mut Binder<'s>,
    state: usize,
}

impl Builder<'_, '_> {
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
                TABARRU | MORTALITY_FACTOR
                    if self.written.is_an_event_of_the_basis(key) && self.written.has_a_later_key() =>
                {
                    let problem =
                        "this is a key of a state, and also an event of the basis. Give the event another name";
                    return Err(Mistake::at(&keys, problem));
                }
                // It is a column of the sheet of `gpv` alone.
                TABARRU if !self.written.is_an_event_of_the_basis(key) => not_negative(&keys, alone(&keys, benefit)?)?,
                MORTALITY_FACTOR if !self.written.is_an_event_of_the_basis(key) => {
                    state.mortality_factor = Some(self.mortality_factor(&keys, alone(&keys, benefit)?)?)
                }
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
        not_negative(keys, amount)?;
        self.binder.amount(keys, amount.into())
    }

    fn mortality_factor(&mut self, keys: &[String], amount: &Amount) -> Result<usize, Mistake> {
        let column = self.amount(keys, amount)?;
        let problem = match () {
            _ if self.state == ACTIVE => {
                "this is for another state. For `active`, use the portfolio's `mortality_factor`, or the table's `multiplier`"
            }
            _ if self.binder.columns.changes_with_time(column) => {
                "this is one number for each policy, so it cannot change with time. Use `issue_age` in place of `age`"
            }
            _ => return Ok(column),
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
            self.binder.columns.rests_on(column, |source| matches!(source, Source::Entry(_) | Source::Previous(_)));
        let problem = match () {
            _ if self.binder.columns.follows_the_fund(column) => {
                "the premium goes into the fund, so its share cannot depend on the fund. For a premium holiday with known dates, use `month` and the row's columns"
            }
            _ if self.binder.columns.follows_the_premium(column) => {
                "the premium is worked out from this share, so the share cannot use `annual_premium`, `instalment` or `premiums_paid`. Make the share a column under `portfolio.formulas`, and name that column here"
            }
            _ if uses_entries => {
                "this is worked out before `formulas`, so it cannot use an entry. Copy the entry's formula here"
            }
            _ => return Ok(column),
        };
        Err(Mistake::at(keys, problem))
    }

    fn until(&mut self, keys: &[String], amount: &Amount) -> Result<usize, Mistake> {
        let column = self.amount(keys, amount)?;
        match self.binder.columns.changes_with_time(column) {
            true => Err(Mistake::at(keys, NOT_ONE_NUMBER_OF_MONTHS)),
            false => Ok(column),
        }
    }

    fn payment(&mut self, keys: &[String], name: &str, benefit: &Benefit) -> Result<Payment, Mistake> {
        let pay = benefit.pay.as_ref().map(|pay| self.amount(keys, pay)).transpose()?;
        let until = benefit.until.as_ref().map(|until| self.until(&below(keys, "until"), until)).transpose()?;
        let after = benefit.after.as_ref().map(|after| self.until(&below(keys, "after"), after)).transpose()?;
        let pays_something = |&column: &usize| self.binder.columns.all[column].text.trim().parse() != Ok(0.0);
        Ok(Payment { name: name.into(), pay: pay.filter(pays_something), after, until })
    }

    fn decrement(&self, key: &str) -> Result<Decrement, String> {
        let Written { causes, incidence, frequencies, .. } = self.written;
        if frequencies.iter().any(|name| name == key) {
            return Ok(Decrement::Repeated(key.into()));
        }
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
                let events = causes.iter().chain(&of_lives).chain(frequencies).map(String::as_str);
                let known = OTHER_KEYS.into_iter().chain([TABARRU, MORTALITY_FACTOR]).chain(DEATHS).chain(events);
                format!(
                    "this is not a key of a state. {}. A new event needs its rates under the basis's `causes`, `incidence` or `frequencies`",
                    choices(key, known)
                )
            }),
        }
    }

    fn event(&mut self, keys: &[String], key: &str, benefit: &Benefit) -> Result<EventRules, Mistake> {
        let decrement = self.decrement(key).map_err(|problem| Mistake::at(keys, problem))?;
        if decrement.is_death() && benefit.until.is_some() {
            let problem = "a death can always happen, so it has no `until`. To stop paying for it, write IF(month <= …, amount, 0)";
            return Err(Mistake::at(&below(keys, "until"), problem));
        }
        if decrement.is_death() && benefit.after.is_some() {
            let problem = "a death can always happen, so it has no `after`. To pay nothing for it at first, write IF(month > …, amount, 0)";
            return Err(Mistake::at(&below(keys, "after"), problem));
        }
        let then = match benefit.then.as_deref() {
            None if decrement.repeats() => Some(self.state),
            Some(_) if decrement.repeats() => {
                let problem = "a claim that repeats leaves the policy in its state. Remove this, or put the table under `incidence`";
                return Err(Mistake::at(&below(keys, "then"), problem));
            }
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

fn not_negative(keys: &[String], amount: &Amount) -> Result<(), Mistake> {
    let is_negative = match amount {
        Amount::Number(number) => *number < 0.0,
        Amount::ByYear(list) => list.iter().any(|number| *number < 0.0),
        Amount::Formula(_) => false,
    };
    if is_negative { Err(Mistake::at(keys, "this is negative. Give 0 or more")) } else { Ok(()) }
}

/// The amount of a key that is not an event.
fn alone<'b>(keys: &[String], benefit: &'b Benefit) -> Result<&'b Amount, Mistake> {
    let amount =
        benefit.pay.as_ref().filter(|_| benefit.then.is_none() && benefit.until.is_none() && benefit.after.is_none());
    let problem = "only an event has `then`, `after` and `until`. Give one amount here, and use IF to limit its months";
    amount.ok_or_else(|| Mistake::at(keys, problem))
}
