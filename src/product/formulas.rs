//! A product written as formulas, checked and ready to be laid out for any policy.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::columns::{Columns, Source};
use super::paths;
use super::plan::Plan;
use super::promises::{Decrement, Span};
use super::states::{self, StateRules};
use super::written::{Mistake, Written};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub struct Formulas {
    pub written: Written,
    pub columns: Columns,
    pub states: Vec<StateRules>,
    /// Whether the value of its benefits changes with the premium, and whether any surrender value does.
    pub benefits_follow_the_premium: bool,
    pub surrenders_follow_the_premium: bool,
}

impl TryFrom<Written> for Formulas {
    type Error = Mistake;

    fn try_from(written: Written) -> Result<Self, Mistake> {
        let mut columns = Columns::of_formulas(&written)?;
        let states = states::states_of(&written, &mut columns)?;
        columns.check_previous()?;
        paths::check(&states, &columns)?;
        let amounts = (written.formulas.len()..columns.all.len()).filter(|&column| columns.follows_the_premium(column));
        let (surrenders, benefits): (Vec<usize>, Vec<usize>) =
            amounts.partition(|&column| states.iter().any(|state| state.surrender == Some(column)));
        Ok(Self {
            written,
            columns,
            states,
            benefits_follow_the_premium: !benefits.is_empty(),
            surrenders_follow_the_premium: !surrenders.is_empty(),
        })
    }
}

impl From<Formulas> for Written {
    fn from(formulas: Formulas) -> Self {
        formulas.written
    }
}

impl Formulas {
    /// A plan as it stands. Short-term cover promises nothing here.
    pub fn of_plan(plan: Plan) -> &'static Self {
        static PLANS: LazyLock<[Formulas; 5]> = LazyLock::new(|| {
            [Plan::Term, Plan::Endowment, Plan::PureEndowment, Plan::WholeLife, Plan::CreditLife].map(|plan| {
                let (causes, incidence, formulas, benefits, states) = Default::default();
                let written = Written { plan, lifelong: false, causes, incidence, formulas, benefits, states };
                Formulas::try_from(written).expect("a plan's formulas are sound")
            })
        });
        PLANS.iter().find(|own| own.written.plan == plan).unwrap_or(&PLANS[0])
    }

    /// The spans of some policies on rates that would give new policies `others`. One runs on if they let the lives live
    /// longer. It stops when nobody is left, unless something can be paid after an event.
    pub fn spans_on(&self, own: &[Span], others: &[Span]) -> Vec<Span> {
        let goes_on = self.states.iter().flat_map(|state| &state.events).any(|event| event.then.is_some());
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

    /// The columns that are not entries of `formulas`.
    fn amounts(&self) -> std::ops::Range<usize> {
        self.written.formulas.len()..self.columns.all.len()
    }

    /// The entries of `formulas` that no amount needs.
    pub fn idle_entries(&self) -> Vec<&String> {
        let is_needed = |entry: usize| {
            let is_entry = |source| source == Source::Entry(entry) || source == Source::Previous(entry);
            self.amounts().any(|amount| self.columns.rests_on(amount, is_entry))
        };
        self.written.formulas.keys().enumerate().filter(|(entry, _)| !is_needed(*entry)).map(|(_, name)| name).collect()
    }
}
