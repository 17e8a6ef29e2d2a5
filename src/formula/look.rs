//! The type that each part of a formula appears to have, before any is settled.

use super::function::Function;
use super::parse::Syntax;
use super::value::Type::{self, Date, Number, Text, Truth};
use super::value::Value;

/// How sure a type is, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Look {
    /// Nothing but empty cells so far.
    Blank,
    /// Digits, some with a leading zero.
    Code,
    /// Dates such as `20200115`, which a formula may also use as numbers.
    DigitDates,
    /// From a column's first rows.
    Seems(Type),
    /// From what a column means.
    Known(Type),
    /// From the formula itself.
    Certain(Type),
}

/// Finds a column, and says what its values look like.
pub type Resolver<'a> = &'a dyn Fn(&str) -> Result<(usize, Look), String>;

impl Look {
    pub fn as_type(self) -> Type {
        match self {
            Self::Blank | Self::Code => Text,
            Self::DigitDates => Number,
            Self::Seems(of) | Self::Known(of) | Self::Certain(of) => of,
        }
    }

    pub(super) fn of(syntax: &Syntax, columns: Resolver) -> Self {
        let look = |part: &Syntax| Self::of(part, columns);
        Self::Certain(match syntax {
            Syntax::Name(name) => return columns(name).map_or(Self::Blank, |(_, look)| look),
            Syntax::Literal(Value::Empty) => return Self::Blank,
            Syntax::Literal(Value::Number(_) | Value::Long(_)) => Number,
            Syntax::Literal(Value::Truth(_)) => Truth,
            Syntax::Literal(text) if text.text().len() == 10 && text.text().parse::<chrono::NaiveDate>().is_ok() => {
                Date
            }
            Syntax::Literal(_) => Text,
            Syntax::Cast { to, .. } => *to,
            Syntax::Apply(Function::ADD | Function::SUBTRACT, parts) if look(&parts[0]).as_type() == Date => {
                if look(&parts[1]).as_type() == Date { Number } else { Date }
            }
            Syntax::Apply(Function::Concat, _) => Text,
            Syntax::Apply(function, parts) => match function.signature() {
                Some((.., result)) => result,
                None if (0..parts.len()).any(|index| is_result(*function, index, parts.len())) => {
                    let results =
                        parts.iter().enumerate().filter(|(index, _)| is_result(*function, *index, parts.len()));
                    return Self::shared(results.map(|(_, part)| look(part)));
                }
                None => Truth,
            },
        })
    }

    /// The type of values that are tested for equality or chosen among. Where they disagree it is text, which loses nothing.
    pub(super) fn shared(looks: impl Iterator<Item = Self>) -> Self {
        let looks: Vec<Self> = looks.filter(|&look| look != Self::Blank).collect();
        match looks.iter().copied().max().unwrap_or(Self::Blank) {
            _ if looks.contains(&Self::Certain(Text)) => Self::Certain(Text),
            Self::Seems(surest) if looks.iter().any(|look| look.as_type() != surest) => Self::Seems(Text),
            surest => surest,
        }
    }

    /// The type of values that are put in order. Dates and numbers must never be ordered as text.
    pub(super) fn ordered(looks: &[Self]) -> Result<Type, String> {
        match looks.iter().copied().max().unwrap_or(Self::Blank) {
            Self::Certain(Text) if looks.iter().any(|look| look.as_type() != Text) => {
                Err("a date or a number is compared with text. Write a date as '2026-11-30', and a number without quotes".into())
            }
            Self::Blank => Err("the columns compared here start with empty cells. Say what they hold with CAST(… AS DATE) or CAST(… AS DOUBLE)".into()),
            Self::Code => Ok(Number),
            surest => Ok(surest.as_type()),
        }
    }
}

/// Whether one of a function's `count` arguments may become its result.
pub fn is_result(function: Function, index: usize, count: usize) -> bool {
    match function {
        Function::Case => index % 2 == 1 || index + 1 == count,
        Function::Switch => index > 0 && index.is_multiple_of(2) || index + 1 == count,
        Function::Coalesce | Function::NullIf | Function::Least | Function::Greatest => true,
        _ => false,
    }
}
