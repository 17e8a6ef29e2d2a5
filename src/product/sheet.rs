//! One policy's money by state and month, as an actuary would lay it out. It knows nothing of chances or interest.

use super::policy::Frequency;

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
}

impl Decrement {
    pub fn is_death(&self) -> bool {
        !matches!(self, Self::Incidence { .. })
    }

    /// The life that it names; the first, for the first death.
    pub fn life(&self) -> usize {
        match self {
            Self::Death => 0,
            Self::DeathOf(life) | Self::Incidence { life, .. } => *life,
        }
    }

    /// As a state's key.
    pub fn key(&self) -> String {
        match self {
            Self::Death => "death".into(),
            Self::DeathOf(life) => format!("death_{}", life + 1),
            Self::Incidence { name, life: 0 } => name.clone(),
            Self::Incidence { name, life } => format!("{name}_{}", life + 1),
        }
    }
}

/// A figure for each policy month.
pub type Monthly = Vec<f64>;

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub decrement: Decrement,
    pub pay: Monthly,
    /// The state that it leads to; `None` ends the policy.
    pub then: Option<usize>,
    /// It cannot happen from this month on.
    pub until: usize,
    pub causes: Vec<Cause>,
}

/// What a death pays in addition, if it is due to a cause.
#[derive(Clone, Debug, PartialEq)]
pub struct Cause {
    pub name: String,
    pub pay: Monthly,
    pub until: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// The month at which a policy in this state has ended.
    pub until: usize,
    pub premium_share: Monthly,
    /// Paid at the start of the month.
    pub income: Monthly,
    pub events: Vec<Event>,
    /// Paid at the end of the month.
    pub survival: Monthly,
    /// Paid on a lapse at the end of the month. `None` leaves it to the assumptions of `gpv`.
    pub surrender: Option<Monthly>,
    /// Paid when the last row ends.
    pub maturity: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {
    pub span: Span,
    pub frequency: Frequency,
    pub states: Vec<State>,
}

impl State {
    /// A state in which premiums are paid in full, and a death ends the policy.
    pub fn insured(death: Monthly, maturity: f64) -> Self {
        let rows = death.len();
        Self {
            until: rows,
            premium_share: vec![1.0; rows],
            income: vec![0.0; rows],
            events: vec![Event {
                decrement: Decrement::Death,
                pay: death,
                then: None,
                until: rows,
                causes: Vec::new(),
            }],
            survival: vec![0.0; rows],
            surrender: None,
            maturity,
        }
    }

    pub fn event(&self, decrement: &Decrement, month: usize) -> Option<&Event> {
        self.events.iter().find(|event| event.decrement == *decrement && month < event.until)
    }
}

impl Sheet {
    /// Whether every event ends the policy, so that nothing is paid once the lives have died.
    fn ends_at_any_event(&self) -> bool {
        self.states.iter().flat_map(|state| &state.events).all(|event| event.then.is_none())
    }

    /// Its span on rates that would give a new policy `other`. It runs on if they let the lives live longer, and stops
    /// when nobody is left.
    pub fn span_on(&self, other: Span) -> Span {
        match other.rows {
            longer if longer > self.span.rows => other,
            _ if !self.ends_at_any_event() => self.span,
            rows => Span { rows, can_be_survived: other.can_be_survived, ..self.span },
        }
    }

    /// The share of a yearly premium that a policy in this state pays at the start of a month.
    pub fn share_paid(&self, state: usize, month: usize) -> f64 {
        let is_due = month < self.span.premium_months;
        if is_due { self.frequency.share_due(month as u32) * self.states[state].premium_share[month] } else { 0.0 }
    }
}
