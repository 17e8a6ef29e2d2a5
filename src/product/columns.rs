//! The columns of a sheet of formulas: one for each entry that is used, and one for each amount.

use super::names::Name;
use super::running::Running;
use super::scope::Definition;
use super::table::LookupTable;
use crate::formula::{Form, Node, Type};

/// A column of the portfolio, in the way that a formula reads it.
#[derive(Clone, Debug)]
pub struct PolicyColumn {
    pub name: String,
    pub read_as: Type,
    /// Whether the formula itself deals with a cell that cannot be read.
    pub is_lenient: bool,
    /// The setting that first uses it.
    pub used_at: Vec<String>,
}

impl PartialEq for PolicyColumn {
    fn eq(&self, other: &Self) -> bool {
        self.name.eq_ignore_ascii_case(&other.name)
            && (self.read_as, self.is_lenient) == (other.read_as, other.is_lenient)
    }
}

/// What a name in a formula stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Name(Name),
    /// Indexes into the sheet's columns.
    Entry(usize),
    Previous(usize),
    /// An index into the product's policy columns.
    Policy(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Input {
    pub source: Source,
    pub read_as: Type,
    /// Only a formula that says what an empty cell means may meet one.
    pub may_be_empty: bool,
}

#[derive(Clone, Debug)]
pub enum Rule {
    ByYear(Vec<f64>),
    Formula(Node),
    /// Each key is a formula.
    Lookup(Vec<Node>, LookupTable),
}

#[derive(Clone, Debug)]
pub struct Column {
    /// The setting: from the product down, or from the [top](super::written::TOP).
    pub keys: Vec<String>,
    /// The rule as a message shows it.
    pub text: String,
    pub of: Type,
    pub rule: Rule,
    /// What the rule's trees read.
    pub inputs: Vec<Input>,
    /// For an entry that adds to its own `PREVIOUS`.
    pub running: Option<Running>,
    /// `None` for an amount that no formula refers to.
    pub definition: Option<Definition>,
    /// The state that it is worked out for, if it differs by state.
    pub state: Option<String>,
    /// Whether it is read from the sheet, and is not only a step on the way.
    pub is_a_figure: bool,
}

/// Each comes after those that it uses, but for `PREVIOUS`.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub all: Vec<Column>,
    pub of_policy: Vec<PolicyColumn>,
    /// That of `active`, which `instalment` rests on.
    pub premium_share: Option<usize>,
    pub covers_a_loan: bool,
}

impl Columns {
    pub fn figures(&self) -> impl Iterator<Item = usize> {
        (0..self.all.len()).filter(|&column| self.all[column].is_a_figure)
    }

    /// The portfolio column that an entry only gives another name to.
    pub fn renamed(&self, entry: usize) -> Option<usize> {
        match self.all.get(entry).map(|column| (&column.rule, &column.inputs[..]))? {
            (Rule::Formula(Node { form: Form::Input(_), .. }), [input]) => match input.source {
                Source::Policy(column) => Some(column),
                Source::Entry(earlier) => self.renamed(earlier),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether any name behind a column passes a test, however indirectly.
    pub fn rests_on(&self, column: usize, test: impl Fn(Source) -> bool) -> bool {
        let (mut seen, mut waiting) = (vec![false; self.all.len()], vec![column]);
        while let Some(column) = waiting.pop() {
            for input in &self.all[column].inputs {
                match input.source {
                    source if test(source) => return true,
                    Source::Entry(entry) | Source::Previous(entry) if !std::mem::replace(&mut seen[entry], true) => {
                        waiting.push(entry)
                    }
                    _ => {}
                }
            }
        }
        false
    }

    pub fn changes_with_time(&self, column: usize) -> bool {
        let is_yearly = |column: usize| matches!(&self.all[column].rule, Rule::ByYear(list) if list.len() > 1);
        is_yearly(column)
            || self.rests_on(column, |source| match source {
                Source::Name(name) => name.changes_with_time(),
                Source::Entry(entry) => is_yearly(entry),
                Source::Previous(_) => true,
                Source::Policy(_) => false,
            })
    }

    pub fn follows_the_fund(&self, column: usize) -> bool {
        self.rests_on(column, |source| matches!(source, Source::Name(Name::Market(_))))
    }

    /// The first column with this definition.
    pub fn place_of(&self, definition: Definition) -> Option<usize> {
        self.all.iter().position(|column| column.definition == Some(definition))
    }

    pub fn follows_the_premium(&self, column: usize) -> bool {
        self.rests_on(column, |source| matches!(source, Source::Name(name) if name.follows_the_premium()))
    }
}
