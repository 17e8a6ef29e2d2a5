//! A formula with its names bound and its types settled, and what it means.

use std::cmp::Ordering;

use super::function::{Comparison, Function};
use super::value::{Failure, LOST_DIGITS, Outcome, Type, Value, failure};
use super::{dates, text};

/// One way in which a formula reads a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub column: usize,
    pub read_as: Type,
    /// Whether the formula itself deals with odd cells: `TRY_CAST` with unreadable ones, `IS NULL` with `NA` and `-`.
    pub is_lenient: bool,
}

#[derive(Clone, Debug)]
pub struct Tree {
    pub root: Node,
    pub inputs: Vec<Input>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub of: Type,
    pub form: Form,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Literal(Value<'static>),
    /// An index into the tree's inputs.
    Input(usize),
    Apply(Function, Vec<Node>),
    /// `IN` with a list that is written out, in rising order, so that a long list costs little.
    Among(Box<Node>, Vec<Value<'static>>),
}

impl Node {
    /// The value in one row. Only what is needed is computed, so only that can fail.
    pub fn value<'a>(&'a self, input: &impl Fn(usize) -> Outcome<'a>) -> Outcome<'a> {
        match &self.form {
            Form::Literal(value) => Ok(value.borrowed()),
            Form::Input(index) => input(*index),
            Form::Apply(function, arguments) => function.apply(arguments.len(), |index| arguments[index].value(input)),
            Form::Among(node, list) => match node.value(input)? {
                Value::Empty => Ok(Value::Empty),
                rounded if rounded.may_have_lost_digits() => Err(failure(rounded, LOST_DIGITS)),
                value => Ok(Value::Truth(list.binary_search_by(|member| member.order_as_written(&value)).is_ok())),
            },
        }
    }

    pub fn children(&self) -> &[Self] {
        match &self.form {
            Form::Apply(_, arguments) => arguments,
            Form::Among(node, _) => std::slice::from_ref(node),
            Form::Literal(_) | Form::Input(_) => &[],
        }
    }

    pub fn children_mut(&mut self) -> &mut [Self] {
        match &mut self.form {
            Form::Apply(_, arguments) => arguments,
            Form::Among(node, _) => std::slice::from_mut(node),
            Form::Literal(_) | Form::Input(_) => &mut [],
        }
    }

    /// How many of this node and those below it pass a test.
    pub fn count(&self, test: &impl Fn(&Self) -> bool) -> usize {
        usize::from(test(self)) + self.children().iter().map(|child| child.count(test)).sum::<usize>()
    }
}

type Truth = Result<Option<bool>, Box<Failure>>;

fn compared(left: &Value, comparison: Comparison, right: Outcome) -> Truth {
    Ok(left.compare(&right?)?.map(|order| comparison.holds(order)))
}

/// `OR` if `decisive` is true, and `AND` if it is false. One decisive part settles it, even if another has failed.
fn settle(decisive: bool, parts: impl Iterator<Item = Truth>) -> Outcome<'static> {
    let mut otherwise = Ok(Value::Truth(!decisive));
    for part in parts {
        match part {
            Ok(Some(truth)) if truth == decisive => return Ok(Value::Truth(decisive)),
            Ok(Some(_)) => {}
            Ok(None) => otherwise = otherwise.and(Ok(Value::Empty)),
            Err(failure) => otherwise = otherwise.and(Err(failure)),
        }
    }
    otherwise
}

impl Function {
    /// The meaning of each function. `argument` computes one of its `count` arguments.
    pub fn apply<'a>(self, count: usize, argument: impl Fn(usize) -> Outcome<'a>) -> Outcome<'a> {
        let truth = |index: usize| argument(index).map(|value| value.truth());
        match self {
            Self::And => settle(false, (0..count).map(truth)),
            Self::Or => settle(true, (0..count).map(truth)),
            Self::IsTrue => Ok(Value::Truth(truth(0)? == Some(true))),
            Self::IsEmpty => Ok(Value::Truth(argument(0)? == Value::Empty)),
            Self::Same => {
                let (left, right) = (argument(0)?, argument(1)?);
                Ok(Value::Truth(left.compare(&right)?.map_or(left == right, Ordering::is_eq)))
            }
            Self::Between => {
                let (value, bounds) = (argument(0)?, [(1, Comparison::AtLeast), (2, Comparison::AtMost)]);
                settle(false, bounds.into_iter().map(|(bound, test)| compared(&value, test, argument(bound))))
            }
            Self::In => {
                let value = argument(0)?;
                settle(true, (1..count).map(|member| compared(&value, Comparison::Equal, argument(member))))
            }
            Self::Case => {
                for condition in (0..count - 1).step_by(2) {
                    if truth(condition)? == Some(true) {
                        return argument(condition + 1);
                    }
                }
                argument(count - 1)
            }
            Self::Switch => {
                let value = argument(0)?;
                for candidate in (1..count - 1).step_by(2) {
                    if compared(&value, Comparison::Equal, argument(candidate))? == Some(true) {
                        return argument(candidate + 1);
                    }
                }
                argument(count - 1)
            }
            Self::Coalesce => {
                (0..count).map(argument).find(|value| *value != Ok(Value::Empty)).unwrap_or(Ok(Value::Empty))
            }
            Self::NullIf => {
                let value = argument(0)?;
                Ok(if compared(&value, Comparison::Equal, argument(1))? == Some(true) { Value::Empty } else { value })
            }
            Self::Concat => {
                let Value::Text(separator) = argument(0)? else { return Ok(Value::Empty) };
                let parts = (1..count).map(argument).collect::<Result<Vec<_>, _>>()?;
                let filled: Vec<&str> = parts.iter().filter(|part| **part != Value::Empty).map(Value::text).collect();
                text::within_limit(filled.join(&separator))
            }
            _ => match count {
                1 => self.strictly(&mut [argument(0)?]),
                2 => self.strictly(&mut [argument(0)?, argument(1)?]),
                _ => self.strictly(&mut (0..count).map(argument).collect::<Result<Vec<_>, _>>()?),
            },
        }
    }

    /// The functions that need every argument, and are empty if one is.
    fn strictly<'a>(self, arguments: &mut [Value<'a>]) -> Outcome<'a> {
        if arguments.iter().any(|argument| matches!(argument, Value::Empty)) {
            return Ok(Value::Empty);
        }
        let take = |value: Option<&mut Value<'a>>| {
            Ok(value.map_or(Value::Empty, |value| std::mem::replace(value, Value::Empty)))
        };
        match self {
            Self::Number(function) => function.apply(arguments),
            Self::Text(function) => function.apply(arguments),
            Self::Date(function) => function.apply(arguments),
            Self::Compare(test) => {
                Ok(Value::Truth(arguments[0].compare(&arguments[1])?.is_some_and(|order| test.holds(order))))
            }
            Self::Least => take(arguments.iter_mut().min_by(|a, b| a.order(b))),
            Self::Greatest => take(arguments.iter_mut().max_by(|a, b| a.order(b))),
            Self::Not => Ok(Value::Truth(arguments[0] == Value::Truth(false))),
            Self::Convert { to, is_lenient: true } => Ok(convert(&arguments[0], to).unwrap_or(Value::Empty)),
            Self::Convert { to, .. } => convert(&arguments[0], to),
            _ => unreachable!("`apply` has the functions that may leave an argument alone"),
        }
    }
}

/// Typing lets through only the conversions that are listed here.
fn convert(value: &Value, to: Type) -> Outcome<'static> {
    match (value, to) {
        (_, Type::Text) if value.may_have_lost_digits() => Err(failure(value, LOST_DIGITS)),
        (_, Type::Text) => Ok(Value::Text(value.to_string().into())),
        (Value::Truth(truth), _) => Ok(Value::Number(f64::from(*truth))),
        (Value::Date(date), _) => Ok(Value::Number(dates::serial(*date))),
        (Value::Text(digits), _) => {
            let whole = digits.trim().parse().map(Value::whole);
            whole.map_err(|_| failure(value, "is not a whole number. Use TRY_CAST where text may not convert"))
        }
        (_, Type::Date) => dates::of_number(value.number())
            .map(Value::Date)
            .ok_or_else(|| failure(value, "is not a date. Give a spreadsheet's serial, or digits such as 20261130")),
        _ => Ok(Value::Truth(value.number() != 0.0)),
    }
}
