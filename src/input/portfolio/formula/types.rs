//! The type that each part of a formula appears to have.

use sqlparser::ast::{
    BinaryOperator, DataType, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, UnaryOperator, Value,
};

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    Text,
    Truth,
    Number,
    Date,
}

/// How sure a type is, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Look {
    /// Nothing but empty cells so far.
    Blank,
    /// Digits, some with a leading zero.
    Code,
    /// From a column's first rows.
    Seems(Type),
    /// From what a column means.
    Known(Type),
    /// From the formula itself.
    Certain(Type),
}

impl Look {
    pub fn as_type(self) -> Type {
        match self {
            Self::Blank | Self::Code => Text,
            Self::Seems(of) | Self::Known(of) | Self::Certain(of) => of,
        }
    }
}

/// Finds a column, and says what its values look like.
pub type Columns<'a> = &'a dyn Fn(&str) -> Result<(usize, Look), String>;

use Type::{Date, Number, Text, Truth};

#[derive(Clone, Copy, PartialEq)]
pub enum Argument {
    Of(Type),
    /// A whole number written in the formula, such as a length.
    Size,
    /// Of one type with the other such arguments, which is the result's too.
    Alike,
}

use Argument::{Alike, Of, Size};

/// Names, result and arguments; the last kind of argument goes on.
pub type Signature = (&'static str, Option<Type>, &'static [Argument]);

pub const FUNCTIONS: [Signature; 12] = [
    ("abs exp ln log10 mod pow power sign sqrt", Some(Number), &[Of(Number)]),
    ("round trunc", Some(Number), &[Of(Number), Size]),
    ("coalesce greatest ifnull least nullif", None, &[Alike]),
    ("if", None, &[Of(Truth), Alike]),
    ("concat concat_ws initcap lower ltrim replace rtrim upper", Some(Text), &[Of(Text)]),
    ("left right", Some(Text), &[Of(Text), Size]),
    ("lpad rpad", Some(Text), &[Of(Text), Size, Of(Text)]),
    ("split_part", Some(Text), &[Of(Text), Of(Text), Size]),
    ("length strpos", Some(Number), &[Of(Text)]),
    ("ends_with regexp_like starts_with", Some(Truth), &[Of(Text)]),
    ("date_part", Some(Number), &[Of(Text), Of(Date)]),
    ("strftime", Some(Text), &[Of(Date), Of(Text)]),
];

pub fn signature(function: &Function) -> Option<Signature> {
    let name = function.name.to_string().to_lowercase();
    FUNCTIONS.into_iter().find(|(names, ..)| names.split(' ').any(|known| known == name))
}

pub fn is_arithmetic(operator: &BinaryOperator) -> bool {
    use BinaryOperator::*;
    matches!(operator, Plus | Minus | Multiply | Divide | Modulo | DuckIntegerDivide)
}

pub fn cast_type(target: &DataType) -> Type {
    match target.to_string().to_lowercase() {
        name if name.contains("char") || name.contains("text") || name.contains("string") => Text,
        name if name.contains("date") || name.contains("time") => Date,
        name if name.contains("bool") => Truth,
        _ => Number,
    }
}

pub fn look(expression: &Expr, columns: Columns, depth: usize) -> Look {
    Look::Certain(match expression {
        _ if depth > limits::FORMULA_NESTING => return Look::Blank,
        Expr::Identifier(name) => return columns(&name.value).map_or(Look::Blank, |(_, look)| look),
        Expr::Nested(expression) => return look(expression, columns, depth + 1),
        Expr::Case { conditions, else_result, .. } => {
            let results = conditions.iter().map(|when| &when.result).chain(else_result.as_deref());
            return shared(results.map(|result| look(result, columns, depth + 1)));
        }
        Expr::Function(function) => match (signature(function), &function.args) {
            (Some((_, Some(result), _)), _) => result,
            (Some((_, None, kinds)), FunctionArguments::List(list)) => {
                return shared(list.args.iter().skip(kinds.len() - 1).map(|argument| match argument {
                    FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) => look(argument, columns, depth + 1),
                    _ => Look::Blank,
                }));
            }
            _ => return Look::Blank,
        },
        Expr::Value(value) => match &value.value {
            Value::Number(..) => Number,
            Value::Boolean(_) => Truth,
            Value::SingleQuotedString(text) if text.len() == 10 && text.parse::<chrono::NaiveDate>().is_ok() => Date,
            Value::Null => return Look::Blank,
            _ => Text,
        },
        Expr::BinaryOp { right, .. } if matches!(**right, Expr::Interval(_)) => Date,
        Expr::BinaryOp { op, .. } if is_arithmetic(op) => Number,
        Expr::BinaryOp { op: BinaryOperator::StringConcat, .. } | Expr::Substring { .. } | Expr::Trim { .. } => Text,
        Expr::UnaryOp { op: UnaryOperator::Not, .. } => Truth,
        Expr::UnaryOp { .. } | Expr::Extract { .. } | Expr::Ceil { .. } | Expr::Floor { .. } => Number,
        Expr::Cast { data_type, .. } => cast_type(data_type),
        Expr::TypedString(typed) => cast_type(&typed.data_type),
        _ => Truth,
    })
}

/// The type of values that are tested for equality or chosen among. Where they disagree it is text, which loses nothing.
pub fn shared(looks: impl Iterator<Item = Look>) -> Look {
    let looks: Vec<Look> = looks.filter(|&look| look != Look::Blank).collect();
    match looks.iter().copied().max().unwrap_or(Look::Blank) {
        _ if looks.contains(&Look::Certain(Text)) => Look::Certain(Text),
        Look::Seems(surest) if looks.iter().any(|look| look.as_type() != surest) => Look::Seems(Text),
        surest => surest,
    }
}

/// The type of values that are put in order. Dates and numbers must never be ordered as text.
pub fn ordered(looks: impl Iterator<Item = Look> + Clone) -> Result<Type, String> {
    match looks.clone().max().unwrap_or(Look::Blank) {
        Look::Certain(Text) if looks.clone().any(|look| look.as_type() != Text) => {
            Err("a date or a number is compared with text. Write a date as '2026-11-30', and a number without quotes".into())
        }
        Look::Blank => Err("the columns compared here start with empty cells. Say what they hold with CAST(… AS DATE) or CAST(… AS DOUBLE)".into()),
        Look::Code => Ok(Number),
        surest => Ok(surest.as_type()),
    }
}
