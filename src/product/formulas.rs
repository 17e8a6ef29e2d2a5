//! A product written as formulas, checked and ready to be laid out for any policy.

use std::sync::LazyLock;

use foldhash::HashSet;

use super::binding::Binder;
use super::columns::Columns;
use super::library::Library;
use super::paths;
use super::plan::Plan;
use super::promises::{Decrement, Span};
use super::scope::Scope;
use super::shared::Shared;
use super::states::{self, StateRules};
use super::written::{Mistake, Written};

/// As the net premium methods see it.
#[derive(Clone, Debug)]
pub struct Formulas {
    pub written: Written,
    pub columns: Columns,
    pub states: Vec<StateRules>,
    /// The lives whose own deaths it tells apart.
    pub named_deaths: Vec<usize>,
    /// Whether the value of its benefits changes with the premium, and whether any surrender value does.
    pub benefits_follow_the_premium: bool,
    pub surrenders_follow_the_premium: bool,
}

impl Formulas {
    /// `binder` may hold entries already.
    pub(super) fn new(mut binder: Binder) -> Result<Self, Mistake> {
        let states = states::states_of(&mut binder)?;
        let Binder { scope, columns, .. } = binder;
        paths::check(&states, &columns)?;
        let amounts = columns.figures().filter(|&column| columns.follows_the_premium(column));
        let (surrenders, benefits): (Vec<usize>, Vec<usize>) =
            amounts.partition(|&column| states.iter().any(|state| state.surrender == Some(column)));
        let is_named = |&life: &usize| {
            states.iter().flat_map(|state| &state.events).any(|event| event.decrement == Decrement::DeathOf(life))
        };
        Ok(Self {
            named_deaths: (0..3).filter(is_named).collect(),
            written: scope.written.clone(),
            columns,
            states,
            benefits_follow_the_premium: !benefits.is_empty(),
            surrenders_follow_the_premium: !surrenders.is_empty(),
        })
    }

    /// A plan as it stands. Short-term cover promises nothing here.
    pub fn of_plan(plan: Plan) -> &'static Self {
        static PLANS: LazyLock<[Formulas; 5]> = LazyLock::new(|| {
            [Plan::Term, Plan::Endowment, Plan::PureEndowment, Plan::WholeLife, Plan::CreditLife].map(|plan| {
                let (written, shared) = (Written::of_plan(plan), Shared::default());
                let library = Library::new(&shared, Vec::new());
                let bind = |scope| Formulas::new(Binder::new(&scope, &HashSet::default(), false));
                Scope::new(&written, &library).and_then(bind).expect("a plan's formulas are sound")
            })
        });
        PLANS.iter().find(|own| own.written.plan == plan).unwrap_or(&PLANS[0])
    }

    /// The spans of some policies on rates that would give new policies `others`. One runs on if they let the lives live
    /// longer. It stops when nobody is left, unless something can be paid after an event.
    pub fn spans_on(&self, own: &[Span], others: &[Span]) -> Vec<Span> {
        let goes_on = self
            .states
            .iter()
            .flat_map(|state| &state.events)
            .any(|event| event.then.is_some() && !event.decrement.repeats());
        let span = |(&own, &other): (&Span, &Span)| match other.rows {
            longer if longer > own.rows => other,
            _ if goes_on => own,
            rows => Span { rows, can_be_survived: other.can_be_survived, ..own },
        };
        own.iter().zip(others).map(span).collect()
    }

    pub fn decrements(&self) -> impl Iterator<Item = &Decrement> {
        self.states.iter().flat_map(|state| &state.events).map(|event| &event.decrement)
    }
}
