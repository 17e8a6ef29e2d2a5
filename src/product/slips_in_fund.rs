//! The slips in a fund and in a treaty.

use super::columns::{Columns, Source};
use super::definition::Product;
use super::fund::{FundKey, FundStep};
use super::gpv_formulas::GpvFormulas;
use super::promises::ACTIVE;
use super::scope::Definition;
use super::states::{EventRules, StateRules};
use super::written::Mistake;

impl Product {
    pub fn slips_in_fund_and_treaties(&self) -> Vec<Mistake> {
        // These formulas are the same under every set of assumptions.
        let Some(sheet) = self.bound.gpv.iter().flatten().next() else { return Vec::new() };
        let premiums = sheet.by_state.iter().flat_map(|state| &state.treaties).map(|terms| terms.premium);
        let mut slips: Vec<Mistake> = premiums.filter_map(|column| sheet.columns.yearly_premium(column)).collect();
        for &(key, column) in sheet.fund.iter().flat_map(|fund| &fund.keys) {
            slips.extend(match key {
                FundKey::GuaranteedUntil => sheet.columns.not_in_months(column),
                FundKey::Bonus => sheet.columns.paid_twelve_times(column, true),
                FundKey::Withdrawal => sheet.columns.paid_twelve_times(column, false),
                _ => None,
            });
        }
        slips.extend(sheet.fund.iter().flat_map(|_| never_paid_out(sheet, self.is_lifelong())));
        slips
    }
}

fn never_paid_out(GpvFormulas { columns, states, .. }: &GpvFormulas, is_lifelong: bool) -> Vec<Mistake> {
    let states = states.as_deref().unwrap_or_default();
    let pays_it = |column: Option<usize>| column.is_some_and(|column| columns.uses_the_fund(column));
    let event_pays_it = |event: &EventRules| event.causes.iter().chain([&event.payment]).any(|own| pays_it(own.pay));
    let state_pays_it = |state: &StateRules| {
        state.events.iter().any(event_pays_it) || pays_it(state.surrender) || pays_it(state.maturity)
    };
    if !states.iter().any(state_pays_it) {
        let problem = "no event, `surrender` or `maturity` uses `fund`, so the company keeps it. Pay it out under `benefits`, as in `death: sum_assured + fund`, `surrender: fund` and `maturity: fund`";
        return vec![Mistake::at(&["fund".into()], problem)];
    }
    // A policy that was paid its fund on the way into a state has none left there.
    let mut still_has_it = vec![false; states.len()];
    let mut waiting = vec![ACTIVE];
    while let Some(state) = waiting.pop() {
        if !std::mem::replace(&mut still_has_it[state], true) {
            waiting.extend(
                states[state].events.iter().filter(|event| !event_pays_it(event)).filter_map(|event| event.then),
            );
        }
    }
    let slip = |(state, _): (&StateRules, bool)| {
        if !state_pays_it(state) {
            let problem = "nothing in this state uses `fund`, so the company keeps the fund of a policy that ends in it. Add `fund` to its events, its `surrender` and its `maturity`";
            return Some(Mistake::at(&state.keys, problem));
        }
        let keys = state.maturity.map_or(&state.keys, |column| &columns.all[column].keys);
        let problem = "the fund is not paid at maturity, so the company keeps it. Write `maturity: fund`, with anything else that is paid then";
        (!is_lifelong && state.until.is_none() && !pays_it(state.maturity)).then(|| Mistake::at(keys, problem))
    };
    states.iter().zip(still_has_it).filter(|(_, has_it)| *has_it).filter_map(slip).collect()
}

impl Columns {
    fn uses_the_fund(&self, column: usize) -> bool {
        self.rests_on(column, |source| {
            let Source::Entry(entry) = source else { return false };
            matches!(self.all[entry].definition, Some(Definition::FundStep(FundStep::Fund | FundStep::FundStart)))
        })
    }
}
