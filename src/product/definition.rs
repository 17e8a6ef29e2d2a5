//! A product as a pipeline offers it: a plan, and any formulas that change it.

use std::sync::Arc;

use super::cells::Cells;
use super::columns::PolicyColumn;
use super::formulas::Formulas;
use super::plan::{ClaimTiming, Expenses, Loan, Plan, Repayment, Zillmer};
use super::policy::Policy;
use super::promises::{Decrement, Span};
use super::short_term::ShortTerm;
use super::states::ACTIVE_NAME;
use super::table::{Contents, LookupTable};
use super::written::Entry;

#[derive(Clone, Debug)]
pub struct Product {
    pub name: String,
    pub plan: Plan,
    /// An index into the model's bases. Short-term cover does not use it.
    pub basis: u32,
    pub death_benefit_paid: ClaimTiming,
    pub loan: Loan,
    pub expenses: Option<Expenses>,
    pub zillmer: Option<Zillmer>,
    /// An index into the model's gross premium assumptions.
    pub gpv: usize,
    /// The same for each of the model's segments.
    pub gpv_by_segment: Vec<usize>,
    /// `None` for a plan as it stands.
    pub own_formulas: Option<Box<Formulas>>,
    pub short_term: Option<ShortTerm>,
}

impl Product {
    /// Its own formulas, or its plan's.
    pub fn formulas(&self) -> &Formulas {
        self.own_formulas.as_deref().unwrap_or_else(|| Formulas::of_plan(self.plan))
    }

    /// Its formulas worked out for a policy.
    pub fn cells<'a>(&'a self, policy: &'a Policy, span: Span, premium: f64) -> Cells<'a> {
        Cells::new(self.formulas(), self.loan, policy, span, premium)
    }

    fn decrements(&self) -> impl Iterator<Item = &Decrement> {
        self.own_formulas.iter().flat_map(|formulas| formulas.decrements())
    }

    /// The lives, counted from 0, whose own deaths it tells apart.
    pub fn named_deaths(&self) -> Vec<usize> {
        (0..3).filter(|&life| self.decrements().any(|known| *known == Decrement::DeathOf(life))).collect()
    }

    /// The deaths that its cover lasts until: each that it names, or else the first.
    pub fn deaths(&self) -> Vec<Decrement> {
        match self.named_deaths() {
            lives if lives.is_empty() => vec![Decrement::Death],
            lives => lives.into_iter().map(Decrement::DeathOf).collect(),
        }
    }

    /// Whether a state lists no death, as one does that is only reached after it.
    pub fn outlasts_its_lives(&self, state: usize) -> bool {
        let state = self.own_formulas.as_ref().and_then(|formulas| formulas.states.get(state));
        state.is_some_and(|state| !state.events.iter().any(|event| event.decrement.is_death()))
    }

    /// A life that its events name, and that the policy does not have.
    pub fn missing_life(&self, policy: &Policy) -> Option<usize> {
        self.decrements().map(Decrement::life).find(|&life| policy.lives[life].is_none())
    }

    /// The places of all the assumptions that its policies may have.
    pub fn gpv_sets(&self) -> impl Iterator<Item = usize> + '_ {
        [self.gpv].into_iter().chain(self.gpv_by_segment.iter().copied())
    }

    pub fn state_names(&self) -> Vec<&str> {
        let others = self.own_formulas.iter().flat_map(|formulas| formulas.written.states.keys());
        [ACTIVE_NAME].into_iter().chain(others.map(String::as_str)).collect()
    }

    pub fn policy_columns(&self) -> &[PolicyColumn] {
        self.own_formulas.as_ref().map_or(&[], |formulas| &formulas.columns.of_policy)
    }

    /// Whether its cover lasts as long as the table does, whatever term a row gives.
    pub fn is_lifelong(&self) -> bool {
        self.plan == Plan::WholeLife || self.own_formulas.as_ref().is_some_and(|formulas| formulas.written.lifelong)
    }

    pub fn needs_loan_rate(&self) -> bool {
        self.plan == Plan::CreditLife && self.loan.repayment == Repayment::Annuity
    }
}

/// Each table of some products, with its product's name and its entry's.
fn tables(products: &mut [Product]) -> impl Iterator<Item = ([String; 2], &mut LookupTable)> {
    products.iter_mut().flat_map(|Product { name, own_formulas, .. }| {
        let entries = own_formulas.iter_mut().flat_map(|formulas| &mut formulas.written.formulas);
        entries.filter_map(|(entry, own)| {
            if let Entry::Table(table) = own { Some(([name.clone(), entry.clone()], table)) } else { None }
        })
    })
}

/// Points each later use of a table at the first, so that a result folder keeps it once.
pub fn note_shared_tables(products: &mut [Product]) {
    let mut first_uses: Vec<([String; 2], Arc<Contents>)> = Vec::new();
    for (place, table) in tables(products) {
        let first = first_uses.iter().find(|(_, contents)| Arc::ptr_eq(contents, &table.contents));
        table.same_as = first.map(|(place, _)| place.clone());
        first_uses.extend(table.same_as.is_none().then(|| (place, table.contents.clone())));
    }
}

/// Undoes that for products read from a result folder. `None` if a first use is missing.
pub fn share_stored_tables(products: &mut [Product]) -> Option<()> {
    let mut first_uses: Vec<([String; 2], LookupTable)> = Vec::new();
    for (place, table) in tables(products) {
        match &table.same_as {
            Some(first) => {
                table.contents =
                    first_uses.iter().find(|(known, own)| known == first && own.by == table.by)?.1.contents.clone()
            }
            None => first_uses.push((place, table.clone())),
        }
    }
    Some(())
}
