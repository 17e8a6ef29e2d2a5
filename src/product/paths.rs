//! Checks the ways through a product's states, so that nobody is immortal or dies twice.

use super::columns::Columns;
use super::promises::{ACTIVE, Decrement};
use super::states::{EventRules, StateRules};
use super::written::{Mistake, below};

/// For each state: whether events that pass a test lead to it from one of `starts`.
fn reached(states: &[StateRules], starts: Vec<usize>, passes: impl Fn(&EventRules) -> bool) -> Vec<bool> {
    let (mut reached, mut waiting) = (vec![false; states.len()], starts);
    while let Some(state) = waiting.pop() {
        if !std::mem::replace(&mut reached[state], true) {
            waiting.extend(states[state].events.iter().filter(|event| passes(event)).filter_map(|event| event.then));
        }
    }
    reached
}

pub fn check(states: &[StateRules], columns: &Columns) -> Result<(), Mistake> {
    if let Some(state) = reached(states, vec![ACTIVE], |_| true).iter().position(|is_reached| !is_reached) {
        let problem =
            format!("no event leads here from `active`. Give one `then: {}`, or remove this state", states[state].name);
        return Err(Mistake::at(&states[state].keys, problem));
    }
    let is_used =
        |death: &Decrement| states.iter().flat_map(|state| &state.events).any(|event| event.decrement == *death);
    let numbered: Vec<Decrement> = (0..3).map(Decrement::DeathOf).filter(is_used).collect();
    if !numbered.is_empty()
        && let Some(state) =
            states.iter().find(|state| state.events.iter().any(|event| event.decrement == Decrement::Death))
    {
        let problem = "a product has either `death` or numbered deaths, and every plan but `custom` has `death`. Use `plan: custom`, with `death_1`";
        return Err(Mistake::at(&below(&state.keys, "death"), problem));
    }
    for death in if numbered.is_empty() { vec![Decrement::Death] } else { numbered } {
        check_death(states, &death)?;
    }
    let matures = states[ACTIVE].maturity.is_some_and(|column| columns.all[column].text.trim().parse() != Ok(0.0));
    let problem = "`active` has a `maturity`, so this state needs its own. Give it, or write `maturity: 0`";
    match states.iter().find(|state| matures && state.maturity.is_none()) {
        Some(state) => Err(Mistake::at(&state.keys, problem)),
        None => Ok(()),
    }
}

fn check_death(states: &[StateRules], death: &Decrement) -> Result<(), Mistake> {
    let (name, is_death) = (death.key(), |event: &&EventRules| event.decrement == *death);
    let before = reached(states, vec![ACTIVE], |event| event.decrement != *death);
    let leads_to = states.iter().flat_map(|state| &state.events).filter(is_death).filter_map(|event| event.then);
    let after = reached(states, leads_to.collect(), |_| true);
    for (index, state) in states.iter().enumerate() {
        match state.events.iter().find(is_death) {
            None if before[index] => {
                let problem = format!(
                    "`{name}` is missing, so that life could never die in this state. Add it, as `{name}: 0` if it pays nothing"
                );
                return Err(Mistake::at(&state.keys, problem));
            }
            Some(event)
                if after[index] && event.causes.iter().chain([&event.payment]).any(|payment| payment.pay.is_some()) =>
            {
                let problem = "a policy can be in this state after this same death, which would then pay again. Send that death to a state of its own";
                return Err(Mistake::at(&below(&state.keys, &name), problem));
            }
            _ => {}
        }
    }
    Ok(())
}
