//! One step of a compiled product: an operation on whole columns.

use crate::formula::{Node, Type};
use crate::product::columns::Input;
use crate::product::names::Name;
use crate::product::paced::Pace;
use crate::product::table::LookupTable;

/// What a figure depends on, and so when it has to be worked out again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    #[default]
    Product,
    Policy,
    Premium,
    /// The discount of a scenario, or its shock to a fund.
    Market,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    /// A name that does not change with time, or a column of the portfolio.
    Given(Input),
    /// A name that does. `age` takes `issue_age`, `calendar_year` its first, `instalment` any premium share, and `premiums_paid` takes `instalment`.
    OverTime(Name),
    ByYear(Vec<f64>),
    /// Takes the keys.
    Lookup(LookupTable),
    /// One node of a tree, whose inputs are the step's arguments.
    Apply(Node),
    /// Its argument, which must not be empty.
    Filled,
    /// An entry of `formulas`, a month earlier.
    Previous(usize),
    /// Takes the entry's own formula, whether the sum goes on from last month, and this month's term.
    RunningSum,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub operation: Operation,
    /// Earlier steps.
    pub arguments: Vec<usize>,
    pub of: Type,
    pub pace: Pace,
    pub reach: Reach,
    pub follows_previous: bool,
    pub can_be_empty: bool,
    /// Whether a later month rests on it, so that it is needed from issue on.
    pub needs_the_past: bool,
}
