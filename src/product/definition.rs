//! A product as a pipeline offers it: a plan, and any formulas that change it.

use super::bound::{Bound, Wanted};
use super::cells::Cells;
use super::columns::{Columns, PolicyColumn};
use super::formulas::Formulas;
use super::gpv_formulas::GpvFormulas;
use super::library::Library;
use super::names::LaterName;
use super::plan::{ClaimTiming, Expenses, Loan, Plan, Repayment, Zillmer};
use super::policy::{Extras, Policy};
use super::promises::{Decrement, Span};
use super::scope::ACTIVE_NAME;
use super::short_term::ShortTerm;
use super::written::{MORTALITY_FACTOR, Mistake, TABARRU, Written};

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
    /// `None` for a plan that has no formula.
    pub written: Option<Box<Written>>,
    pub short_term: Option<ShortTerm>,
    /// These two are [bound](Self::bind) from the rest. The first is `None` for a plan as it stands.
    pub own_formulas: Option<Box<Formulas>>,
    pub bound: Bound,
}

impl Product {
    pub fn bind(&mut self, wanted: &Wanted, library: &Library) -> Result<(), Mistake> {
        let of_plan = Written::of_plan(self.plan);
        let written = self.written.as_deref().unwrap_or(&of_plan);
        let (bound, net) = Bound::new(written, self.short_term, wanted, library)?;
        (self.bound, self.own_formulas) = (bound, net.filter(|_| written.changes_its_plan()).map(Box::new));
        Ok(())
    }

    /// Each later name that has a meaning of its own here: the setting, the name, and what it is.
    pub fn own_meanings(&self) -> Vec<(Vec<String>, &str, &'static str)> {
        let Some(written) = self.written.as_deref() else { return Vec::new() };
        let entries = written.formulas.keys().filter(|name| LaterName::of(name).is_some());
        let entries = entries.map(|name| (vec!["formulas".into(), name.clone()], name.as_str(), "the product's entry"));
        let is_later = |name: &str| LaterName::of(name).is_some_and(|name| name != LaterName::State);
        let columns = self.policy_columns().iter().filter(|column| is_later(&column.name));
        let columns = columns.map(|column| (column.used_at.clone(), column.name.as_str(), "the portfolio's column"));
        let is_used = |key: &&str| written.is_an_event_of_the_basis(key) && written.has_event(key);
        let events = [TABARRU, MORTALITY_FACTOR].into_iter().filter(is_used);
        entries.chain(columns).chain(events.map(|key| (Vec::new(), key, "the basis's event"))).collect()
    }

    /// Each of its sheets of formulas, once.
    pub fn sheets(&self) -> Vec<&Columns> {
        self.own_formulas.iter().map(|formulas| &formulas.columns).chain(self.bound.sheets()).collect()
    }

    pub fn has_fund(&self) -> bool {
        self.written.as_ref().is_some_and(|written| written.fund.is_some())
    }

    pub fn has_tabarru(&self) -> bool {
        self.written.as_ref().is_some_and(|written| written.has_tabarru())
    }

    /// Whether the net premium methods value it. If not, it holds one reserve under every method.
    pub fn has_net_reserves(&self) -> bool {
        self.short_term.is_none() && !self.has_fund()
    }

    /// `None` if `gpv` needs no formula beyond those of the net premium methods.
    pub fn gpv_formulas(&self, policy: &Policy) -> Option<&GpvFormulas> {
        self.bound.gpv.get(policy.segment.map_or(0, |segment| 1 + usize::from(segment)))?.as_deref()
    }

    /// Its own formulas, or its plan's.
    pub fn formulas(&self) -> &Formulas {
        self.own_formulas.as_deref().unwrap_or_else(|| Formulas::of_plan(self.plan))
    }

    /// Its formulas worked out for a policy.
    pub fn cells<'a>(&'a self, policy: &'a Policy, span: Span, premium: f64) -> Cells<'a> {
        Cells::new(&self.formulas().columns, self.loan, policy, span, premium, None)
    }

    fn decrements(&self) -> impl Iterator<Item = &Decrement> {
        self.own_formulas.iter().flat_map(|formulas| formulas.decrements())
    }

    /// The lives, counted from 0, whose own deaths it tells apart.
    pub fn named_deaths(&self) -> &[usize] {
        self.own_formulas.as_ref().map_or(&[], |formulas| &formulas.named_deaths)
    }

    /// The deaths that its cover lasts until: each that it names, or else the first.
    pub fn deaths(&self) -> impl Iterator<Item = Decrement> {
        let named = self.named_deaths();
        named.iter().copied().map(Decrement::DeathOf).chain(named.is_empty().then_some(Decrement::Death))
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
        let others = self.written.iter().flat_map(|written| written.states.keys());
        [ACTIVE_NAME].into_iter().chain(others.map(String::as_str)).collect()
    }

    pub fn policy_columns(&self) -> &[PolicyColumn] {
        &self.bound.policy_columns
    }

    /// Whether two of its policies are the same, once the formulas of their rows have been worked out.
    pub fn values_alike(&self, policies: [&Policy; 2]) -> bool {
        let extras = policies.map(|policy| {
            let Extras { cells, issue_date, fund_value, commission, claims_ratio } = policy.extras.as_deref()?;
            Some((
                &cells[..self.bound.columns_in_sheets.min(cells.len())],
                issue_date,
                fund_value,
                commission,
                claims_ratio,
            ))
        });
        let [one, other] = policies.map(|policy| Policy { extras: None, ..*policy });
        one == other && extras[0] == extras[1]
    }

    /// Whether its cover lasts as long as the table does, whatever term a row gives.
    pub fn is_lifelong(&self) -> bool {
        self.plan == Plan::WholeLife || self.own_formulas.as_ref().is_some_and(|formulas| formulas.written.lifelong)
    }

    pub fn needs_loan_rate(&self) -> bool {
        self.plan == Plan::CreditLife && self.loan.repayment == Repayment::Annuity
    }
}
