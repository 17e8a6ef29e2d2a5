//! One step of a compiled product: an operation on whole columns.

use crate::formula::{Node, Type};
use crate::product::columns::Input;
use crate::product::layout::Pace;
use crate::product::names::Name;
use crate::product::table::LookupTable;

/// What a figure depends on, and so when it has to be worked out again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    #[default]
    Product,
    Policy,
    Premium,
}

#[derive(Clone, Debug)]
pub enum Operation<'a> {
    /// A name that does not change with time, or a column of the portfolio.
    Given(Input),
    /// A name that does. `age` takes `issue_age`, `instalment` any premium share, and `premiums_paid` takes `instalment`.
    OverTime(Name),
    ByYear(&'a [f64]),
    /// Takes the keys.
    Lookup(&'a LookupTable),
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
pub struct Step<'a> {
    pub operation: Operation<'a>,
    /// Earlier steps.
    pub arguments: Vec<usize>,
    pub of: Type,
    pub pace: Pace,
    pub reach: Reach,
    pub follows_previous: bool,
    pub can_be_empty: bool,
}
