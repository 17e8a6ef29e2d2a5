//! Every operation that a formula can ask for, with the types that it takes and gives.

use std::cmp::Ordering;

use super::dates::DateFunction;
use super::digits::alike;
use super::numbers::NumberFunction;
use super::text::TextFunction;
use super::value::Signature;
use super::value::Type::{self, Date, Number, Text, Truth};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    /// For two finite numbers, as they would be written.
    pub fn holds_for(self, x: f64, y: f64) -> bool {
        self.holds(if alike(x, y) { Ordering::Equal } else { x.total_cmp(&y) })
    }

    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    /// These three kinds, and the five after them, are empty if any argument is.
    Number(NumberFunction),
    Text(TextFunction),
    Date(DateFunction),
    Compare(Comparison),
    Least,
    Greatest,
    Not,
    /// From one type to another. `TRY_CAST` is lenient: what does not convert is empty.
    Convert {
        to: Type,
        is_lenient: bool,
    },
    And,
    Or,
    IsTrue,
    IsEmpty,
    /// `IS NOT DISTINCT FROM`
    Same,
    /// A value, and its lowest and highest.
    Between,
    /// A value, then the list.
    In,
    /// Conditions and their results in turn, then what it is otherwise.
    Case,
    /// A value, its candidates and their results in turn, then what it is otherwise.
    Switch,
    Coalesce,
    NullIf,
    /// A separator, then texts, of which the empty ones are left out.
    Concat,
}

impl Function {
    pub const ADD: Self = Self::Number(NumberFunction::Add);
    pub const SUBTRACT: Self = Self::Number(NumberFunction::Subtract);
    pub const DIVIDE: Self = Self::Number(NumberFunction::Divide);
    pub const MULTIPLY: Self = Self::Number(NumberFunction::Multiply);

    /// The functions that are called by name and need no rewriting.
    pub(super) const NAMED: [(&str, Self); 39] = {
        use {NumberFunction as N, TextFunction as T};
        [
            ("ABS", Self::Number(N::Abs)),
            ("CEIL", Self::Number(N::Ceil)),
            ("CEILING", Self::Number(N::Ceil)),
            ("EXP", Self::Number(N::Exp)),
            ("FLOOR", Self::Number(N::Floor)),
            ("LN", Self::Number(N::Ln)),
            ("LOG10", Self::Number(N::Log10)),
            ("MOD", Self::Number(N::Modulo)),
            ("POWER", Self::Number(N::Power)),
            ("POW", Self::Number(N::Power)),
            ("ROUND", Self::Number(N::Round)),
            ("SIGN", Self::Number(N::Sign)),
            ("SQRT", Self::Number(N::Sqrt)),
            ("TRUNC", Self::Number(N::Trunc)),
            ("COALESCE", Self::Coalesce),
            ("IFNULL", Self::Coalesce),
            ("GREATEST", Self::Greatest),
            ("LEAST", Self::Least),
            ("NULLIF", Self::NullIf),
            ("CONCAT_WS", Self::Concat),
            ("ENDS_WITH", Self::Text(T::EndsWith)),
            ("INITCAP", Self::Text(T::Initcap)),
            ("LEFT", Self::Text(T::Left)),
            ("LENGTH", Self::Text(T::Length)),
            ("LOWER", Self::Text(T::Lower)),
            ("LPAD", Self::Text(T::Lpad)),
            ("LTRIM", Self::Text(T::Ltrim)),
            ("REGEXP_LIKE", Self::Text(T::RegexpLike)),
            ("REPLACE", Self::Text(T::Replace)),
            ("RIGHT", Self::Text(T::Right)),
            ("RPAD", Self::Text(T::Rpad)),
            ("RTRIM", Self::Text(T::Rtrim)),
            ("SPLIT_PART", Self::Text(T::SplitPart)),
            ("STARTS_WITH", Self::Text(T::StartsWith)),
            ("STRPOS", Self::Text(T::Strpos)),
            ("SUBSTR", Self::Text(T::Substr)),
            ("UPPER", Self::Text(T::Upper)),
            ("DATE_PART", Self::Date(DateFunction::Part)),
            ("STRFTIME", Self::Date(DateFunction::Format)),
        ]
    };

    /// `None` for a function whose arguments may be of any one type.
    pub(super) fn signature(self) -> Option<Signature> {
        match self {
            Self::Number(function) => Some(function.signature()),
            Self::Text(function) => Some(function.signature()),
            Self::Date(DateFunction::AddMonths | DateFunction::AddDays) => Some((&[Date, Number], 2, Date)),
            Self::Date(DateFunction::DaysBetween) => Some((&[Date, Date], 2, Number)),
            Self::Date(DateFunction::Part) => Some((&[Text, Date], 2, Number)),
            Self::Date(DateFunction::Format) => Some((&[Date, Text], 2, Text)),
            Self::Not | Self::IsTrue => Some((&[Truth], 1, Truth)),
            Self::And | Self::Or => Some((&[Truth, Truth], 2, Truth)),
            _ => None,
        }
    }

    /// The fewest and the most arguments.
    pub(super) fn arity(self) -> (usize, usize) {
        match (self.signature(), self) {
            (Some((types, fewest, _)), _) => (fewest, types.len()),
            (_, Self::NullIf) => (2, 2),
            (_, Self::Concat) => (2, usize::MAX),
            _ => (1, usize::MAX),
        }
    }
}
