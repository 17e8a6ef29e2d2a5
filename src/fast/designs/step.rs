//! One step of a compiled product: an operation on whole columns.

use crate::formula::{Function, Node, Type};
use crate::product::columns::Input;
use crate::product::names::Name;
use crate::product::table::{LookupTable, Miss};

/// How often a figure changes, and so how many rows it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    #[default]
    Once,
    Yearly,
    Monthly,
}

impl Pace {
    #[inline(always)]
    pub fn row(self, month: usize) -> usize {
        match self {
            Self::Once => 0,
            Self::Yearly => month / 12,
            Self::Monthly => month,
        }
    }

    pub fn first_month(self, row: usize) -> usize {
        if self == Self::Yearly { 12 * row } else { row }
    }
}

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
    /// A name that does. `instalment` takes any premium share, and `premiums_paid` takes `instalment`.
    OverTime(Name),
    ByYear(&'a [f64]),
    /// Takes the keys.
    Lookup(&'a LookupTable),
    /// The tree's own meaning, a row at a time. The node's inputs are the step's arguments.
    Plainly(Node),
    /// Its argument, which must not be empty.
    Filled,
    /// An entry of `formulas`, a month earlier.
    Previous(usize),
    /// Takes whether the sum goes on from last month, and this month's term.
    RunningSum,
    /// Its argument, at a faster pace.
    Repeat,
    /// A function of one or two columns of numbers at the step's own pace.
    Apply(Function),
    /// A condition, and what it gives if true and if false.
    Choose,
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
}

impl Step<'_> {
    /// Whether it may give something that a number cannot hold.
    pub fn keeps_values(&self) -> bool {
        matches!(
            self.operation,
            Operation::Given(_)
                | Operation::Plainly(_)
                | Operation::Filled
                | Operation::Lookup(LookupTable { miss: Miss::Empty, .. })
        )
    }
}
