//! What policies are promised, by state and month. It knows nothing of chances or interest.

use crate::monthly::{LaneMonth, Monthly};
use crate::number::Number;

/// The state in which every policy starts.
pub const ACTIVE: usize = 0;

/// How long a policy runs, in months from issue.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Span {
    /// `n`
    pub cover_months: usize,
    /// `h`
    pub premium_months: usize,
    /// The months that are laid out: `n`, or fewer if a shock lets nobody live that long.
    pub rows: usize,
    pub can_be_survived: bool,
}

/// What can happen to a life.
#[derive(Clone, Debug, PartialEq)]
pub enum Decrement {
    /// The first death among the policy's lives.
    Death,
    /// Lives count from 0.
    DeathOf(usize),
    /// An event that the life survives, named as in the basis.
    Incidence { name: String, life: usize },
    /// A claim that the first life can make again and again, named as in the basis's `frequencies`.
    Repeated(String),
}

impl Decrement {
    pub fn is_death(&self) -> bool {
        matches!(self, Self::Death | Self::DeathOf(_))
    }

    pub fn repeats(&self) -> bool {
        matches!(self, Self::Repeated(_))
    }

    /// The name of its table of rates, unless it is a death.
    pub fn table(&self) -> Option<&str> {
        match self {
            Self::Incidence { name, .. } | Self::Repeated(name) => Some(name),
            Self::Death | Self::DeathOf(_) => None,
        }
    }

    /// The life that it names; the first, for the first death.
    pub fn life(&self) -> usize {
        match self {
            Self::Death | Self::Repeated(_) => 0,
            Self::DeathOf(life) | Self::Incidence { life, .. } => *life,
        }
    }

    /// As a state's key.
    pub fn key(&self) -> String {
        match self {
            Self::Death => "death".into(),
            Self::DeathOf(life) => format!("death_{}", life + 1),
            Self::Incidence { name, life: 0 } | Self::Repeated(name) => name.clone(),
            Self::Incidence { name, life } => format!("{name}_{}", life + 1),
        }
    }
}

/// States, events and causes are in the order of the product's [rules](super::states::StateRules).
#[derive(Clone, Debug)]
pub struct Promises<N> {
    /// By lane.
    pub spans: Vec<Span>,
    /// The share of a yearly amount that falls due in each month of a policy year.
    pub due: [N; 12],
    pub states: Vec<StatePromises<N>>,
    pub fund: Option<FundPromises<N>>,
}

/// A fund, from the valuation date on. It is the same in every state.
#[derive(Clone, Debug)]
pub struct FundPromises<N> {
    /// The month at whose start it cannot pay its charges, or else the end of the cover. What is `left` is then paid.
    pub runs_out: N,
    pub left: N,
    pub withdrawn: Monthly<N>,
    pub at_month_ends: Monthly<N>,
    /// What the company earns on it above the discount rate.
    pub gain: Monthly<N>,
    /// Its value now, and in each later month the amount that is invested.
    pub units: Monthly<N>,
}

/// Every amount is 0 from the month in which it can no longer be paid.
#[derive(Clone, Debug)]
pub struct StatePromises<N> {
    /// The month at which a policy in this state has ended.
    pub until: N,
    /// The same if no fund runs out.
    pub lasts: N,
    /// What each life's death rate is multiplied by.
    pub mortality_factor: Option<N>,
    /// The share of a yearly premium that is paid at the start of the month, for as long as the state `lasts`.
    pub share_paid: Monthly<N>,
    /// Paid at the start of the month.
    pub income: Monthly<N>,
    pub events: Vec<EventPromises<N>>,
    /// Paid at the end of the month.
    pub survival: Monthly<N>,
    /// Paid on a lapse at the end of the month. `None` leaves it to the assumptions of `gpv`.
    pub surrender: Option<Monthly<N>>,
    /// Paid at the start of the month after the last.
    pub maturity: Monthly<N>,
}

#[derive(Clone, Debug)]
pub struct EventPromises<N> {
    pub own: Claim<N>,
    /// What a death pays in addition, if it is due to a cause.
    pub causes: Vec<Claim<N>>,
}

#[derive(Clone, Debug)]
pub struct Claim<N> {
    pub pay: Monthly<N>,
    /// It can happen from the first of these months, and not from the second on.
    pub after: N,
    pub until: N,
}

impl<N: Number> Promises<N> {
    /// Every figure of it that changes a chance.
    pub fn ends(&self) -> impl Iterator<Item = N> {
        self.states.iter().flat_map(|state| {
            let of_events = state.events.iter().flat_map(|event| [event.own.after, event.own.until]);
            of_events.chain([state.until]).chain(state.mortality_factor)
        })
    }

    /// What the product itself pays on a lapse.
    pub fn surrender_value(&self, state: usize, row: LaneMonth) -> f64 {
        self.states[state].surrender.as_ref().map_or(0.0, |values| values.at(row))
    }

    /// The end of a state's months, and what is then paid.
    pub fn end_of(&self, lane: usize, state: usize) -> (usize, f64) {
        let (state, month) = (&self.states[state], self.states[state].until.lane(lane) as usize);
        (month, state.maturity.at(LaneMonth { lane, month }))
    }
}
