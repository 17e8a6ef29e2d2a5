//! From a formula's text to the few forms that the rest of the module knows.

use sqlparser::ast::{
    self, BinaryOperator, CastKind, DataType, ExactNumberInfo, Expr, FunctionArg, FunctionArgExpr, FunctionArguments,
    Interval, TrimWhereField, UnaryOperator,
};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

use super::dates::{self, DateFunction};
use super::dialect::Formulas;
use super::function::{Comparison, Function};
use super::numbers::NumberFunction;
use super::text::TextFunction;
use super::value::{Type, Value};
use crate::error::{choices, quoted};
use crate::limits;

/// A formula as it was written, and as it was understood.
#[derive(Clone, Debug)]
pub struct Formula {
    pub text: String,
    /// Whether its result goes on to be divided by 10,000, so that dates written as digits stay digits in it.
    pub is_counted_in_digits: bool,
    pub(super) syntax: Syntax,
}

#[derive(Clone, Debug)]
pub(super) enum Syntax {
    Literal(Value<'static>),
    Name(String),
    Apply(Function, Vec<Syntax>),
    /// `is_whole` if the type is an integer, which text may be cast to.
    Cast {
        inner: Box<Syntax>,
        to: Type,
        is_whole: bool,
        is_lenient: bool,
    },
}

type Parsed<T = Syntax> = Result<T, String>;

impl Formula {
    pub fn parse(text: &str) -> Parsed<Self> {
        let formula = Self::parse_monthly(text)?;
        match formula.names().into_iter().any(|name| Self::previous_of(name).is_some()) {
            true => Err("PREVIOUS is for a product's formulas, which have a row for each month. Remove it".into()),
            false => Ok(formula),
        }
    }

    /// `PREVIOUS(x)` is read as one name. This gives its `x`.
    pub fn previous_of(name: &str) -> Option<&str> {
        name.strip_prefix("PREVIOUS(")?.strip_suffix(')')
    }

    /// Each name that it uses, in rising order.
    pub fn names(&self) -> Vec<&str> {
        let (mut names, mut waiting) = (std::collections::BTreeSet::new(), vec![&self.syntax]);
        while let Some(part) = waiting.pop() {
            match part {
                Syntax::Name(name) => _ = names.insert(name.as_str()),
                Syntax::Apply(_, parts) => waiting.extend(parts),
                Syntax::Cast { inner, .. } => waiting.push(inner),
                Syntax::Literal(_) => {}
            }
        }
        names.into_iter().collect()
    }

    /// A formula that has a value in each month, and so may use `PREVIOUS`.
    pub fn parse_monthly(text: &str) -> Parsed<Self> {
        if text.len() > limits::FORMULA_BYTES && text.chars().count() > limits::FORMULA_BYTES {
            let limit = limits::FORMULA_BYTES;
            return Err(format!("the formula is over the limit of {limit} characters. Split it, or use a look-up"));
        }
        // The parser recurses with large frames, more than some threads have room for.
        let read = || syntax(&sql(text)?, 1);
        let syntax = std::thread::scope(|scope| {
            let parsing = std::thread::Builder::new().stack_size(64 << 20).spawn_scoped(scope, read);
            parsing.ok().and_then(|parsing| parsing.join().ok()).unwrap_or_else(|| Err(too_deep()))
        })?;
        Ok(Self { text: text.into(), is_counted_in_digits: false, syntax })
    }
}

fn sql(text: &str) -> Parsed<Expr> {
    let invalid = |cause: ParserError| {
        if cause == ParserError::RecursionLimitExceeded {
            return too_deep();
        }
        if text.as_bytes().windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b'%') && !text.contains('\'') {
            return "`%` gives the remainder of a division. For 5%, write 0.05".into();
        }
        let cause = cause.to_string().replace("sql parser error: ", "").replace("Line: 1, Column:", "character");
        format!(
            "this is not a valid SQL expression ({cause}). Put text in 'single quotes', and a column with spaces in \"double quotes\""
        )
    };
    let dialect = Formulas::default();
    let parser = Parser::new(&dialect).with_recursion_limit(2 * limits::FORMULA_NESTING + 10);
    let mut parser = parser.try_with_sql(text).map_err(invalid)?;
    let expression = parser.parse_expr().map_err(invalid)?;
    if is_per_cent(text) {
        return Err(
            "`%` gives the remainder of a division. For 5%, write 0.05; for a remainder, put a space before `%`".into(),
        );
    }
    match parser.peek_token().token {
        Token::EOF => Ok(expression),
        extra => Err(invalid(ParserError::ParserError(format!("`{extra}` is not expected here")))),
    }
}

/// `110% - 5` is valid SQL, as the remainder of 110 and −5. Nobody means that.
fn is_per_cent(text: &str) -> bool {
    let is_sign = |(place, _): (usize, &str)| {
        text[..place].ends_with(|c: char| c.is_ascii_digit())
            && (text[place + 1..].starts_with(" - ") || text[place + 1..].starts_with(" + "))
    };
    !text.contains(['\'', '"']) && text.match_indices('%').any(is_sign)
}

fn too_deep() -> String {
    format!("the formula is nested deeper than the limit of {} levels. Split it into several", limits::FORMULA_NESTING)
}

fn unusable(part: impl std::fmt::Display) -> String {
    format!("{} cannot be used in a formula. Use columns, operators, CASE and functions of one row", quoted(part))
}

fn apply<const N: usize>(function: Function, arguments: [Syntax; N]) -> Syntax {
    Syntax::Apply(function, arguments.into())
}

fn not_if(is_negated: bool, test: Syntax) -> Syntax {
    if is_negated { apply(Function::Not, [test]) } else { test }
}

fn number(value: f64) -> Syntax {
    Syntax::Literal(Value::Number(value))
}

fn text(value: impl ToString) -> Syntax {
    Syntax::Literal(Value::Text(value.to_string().into()))
}

/// `depth` counts the operations that the expression is inside, and itself.
fn syntax(expression: &Expr, depth: usize) -> Parsed {
    if depth > limits::FORMULA_NESTING + 2 {
        return Err(too_deep());
    }
    let part = |inner: &Expr| syntax(inner, depth + 1);
    let of = |function: Function, parts: &[&Expr]| {
        Parsed::Ok(Syntax::Apply(function, parts.iter().map(|inner| part(inner)).collect::<Parsed<_>>()?))
    };
    Ok(match expression {
        Expr::Identifier(name) => Syntax::Name(name.value.clone()),
        Expr::Value(value) => Syntax::Literal(literal(&value.value)?),
        Expr::TypedString(typed) => cast(Syntax::Literal(literal(&typed.value.value)?), &typed.data_type, false)?,
        Expr::Nested(inner) => syntax(inner, depth)?,
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => of(Function::Not, &[expr])?,
        Expr::UnaryOp { op: UnaryOperator::Plus, expr } => apply(Function::MULTIPLY, [part(expr)?, number(1.0)]),
        Expr::UnaryOp { op: UnaryOperator::Minus, expr } => match part(expr)? {
            Syntax::Literal(Value::Number(size)) => number(-size),
            inner => apply(Function::Number(NumberFunction::Negate), [inner]),
        },
        Expr::BinaryOp { left, op, right } => match (&**right, op) {
            (Expr::Interval(interval), BinaryOperator::Plus) => moved(part(left)?, interval, 1.0, depth)?,
            (Expr::Interval(interval), BinaryOperator::Minus) => moved(part(left)?, interval, -1.0, depth)?,
            (_, BinaryOperator::Xor) => apply(
                Function::Compare(Comparison::Unequal),
                [of(Function::Not, &[left])?, of(Function::Not, &[right])?],
            ),
            _ => of(operator(op)?, &[left, right])?,
        },
        Expr::IsTrue(inner) => of(Function::IsTrue, &[inner])?,
        Expr::IsNotTrue(inner) => not_if(true, of(Function::IsTrue, &[inner])?),
        Expr::IsFalse(inner) => apply(Function::IsTrue, [of(Function::Not, &[inner])?]),
        Expr::IsNotFalse(inner) => not_if(true, apply(Function::IsTrue, [of(Function::Not, &[inner])?])),
        Expr::IsNull(inner) => of(Function::IsEmpty, &[inner])?,
        Expr::IsNotNull(inner) => not_if(true, of(Function::IsEmpty, &[inner])?),
        Expr::IsNotDistinctFrom(left, right) => of(Function::Same, &[left, right])?,
        Expr::IsDistinctFrom(left, right) => not_if(true, of(Function::Same, &[left, right])?),
        Expr::Between { expr, negated, low, high } => not_if(*negated, of(Function::Between, &[expr, low, high])?),
        Expr::InList { expr, list, negated } => {
            not_if(*negated, of(Function::In, &[&**expr].into_iter().chain(list).collect::<Vec<_>>())?)
        }
        Expr::Like { negated, any: false, expr, pattern, escape_char: None } => {
            not_if(*negated, of(Function::Text(TextFunction::Like), &[expr, pattern])?)
        }
        Expr::ILike { negated, any: false, expr, pattern, escape_char: None } => {
            let lower = |inner: &Expr| of(Function::Text(TextFunction::Lower), &[inner]);
            not_if(*negated, apply(Function::Text(TextFunction::Like), [lower(expr)?, lower(pattern)?]))
        }
        Expr::Extract { field, expr, .. } => {
            apply(Function::Date(DateFunction::Part), [text(field.to_string().trim_matches('\'')), part(expr)?])
        }
        Expr::Cast { expr, data_type, kind, format: None, array: false } => {
            cast(part(expr)?, data_type, matches!(kind, CastKind::TryCast | CastKind::SafeCast))?
        }
        Expr::Trim { expr, trim_where, trim_what, trim_characters } => {
            let function = match trim_where {
                Some(TrimWhereField::Leading) => TextFunction::Ltrim,
                Some(TrimWhereField::Trailing) => TextFunction::Rtrim,
                _ => TextFunction::Trim,
            };
            let parts = [&**expr].into_iter().chain(trim_what.as_deref()).chain(trim_characters.iter().flatten());
            counted("TRIM", of(Function::Text(function), &parts.collect::<Vec<_>>())?)?
        }
        Expr::Substring { expr, substring_from, substring_for, .. } => {
            let start = substring_from.as_deref().map_or(Ok(number(1.0)), part);
            let parts = [part(expr), start].into_iter().chain(substring_for.as_deref().map(part));
            Syntax::Apply(Function::Text(TextFunction::Substr), parts.collect::<Parsed<_>>()?)
        }
        Expr::Case { operand, conditions, else_result, .. } => {
            let pairs = conditions.iter().flat_map(|when| [&when.condition, &when.result]);
            let otherwise = else_result.as_deref().map_or(Ok(Syntax::Literal(Value::Empty)), part);
            let parts = operand.as_deref().into_iter().chain(pairs).map(part).chain([otherwise]);
            let function = if operand.is_some() { Function::Switch } else { Function::Case };
            Syntax::Apply(function, parts.collect::<Parsed<_>>()?)
        }
        Expr::Function(function) => call(function, depth)?,
        other => return Err(unusable(other)),
    })
}

fn literal(value: &ast::Value) -> Parsed<Value<'static>> {
    match value {
        ast::Value::Number(digits, false) => Value::of_digits(digits)
            .or_else(|| digits.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Number))
            .ok_or_else(|| format!("{} is too large a number", quoted(digits))),
        ast::Value::SingleQuotedString(text) => Ok(Value::Text(text.clone().into())),
        ast::Value::Boolean(truth) => Ok(Value::Truth(*truth)),
        ast::Value::Null => Ok(Value::Empty),
        other => Err(unusable(other)),
    }
}

fn operator(operator: &BinaryOperator) -> Parsed<Function> {
    use BinaryOperator::*;
    Ok(match operator {
        Plus => Function::ADD,
        Minus => Function::SUBTRACT,
        Multiply => Function::MULTIPLY,
        Divide => Function::Number(NumberFunction::Divide),
        DuckIntegerDivide => Function::Number(NumberFunction::DivideDown),
        Modulo => Function::Number(NumberFunction::Modulo),
        StringConcat => Function::Text(TextFunction::Join),
        And => Function::And,
        Or => Function::Or,
        Eq => Function::Compare(Comparison::Equal),
        NotEq => Function::Compare(Comparison::Unequal),
        Lt => Function::Compare(Comparison::Less),
        LtEq => Function::Compare(Comparison::AtMost),
        Gt => Function::Compare(Comparison::Greater),
        GtEq => Function::Compare(Comparison::AtLeast),
        other => return Err(format!("`{other}` cannot be used in a formula. For a power, use POWER(x, y)")),
    })
}

/// A date moved by an interval, forwards if `sign` is 1.
fn moved(date: Syntax, interval: &Interval, sign: f64, depth: usize) -> Parsed {
    let unknown = || format!("{} is not an interval. Write one such as INTERVAL '1 year 6 months'", quoted(interval));
    let unit = interval.leading_field.as_ref().map(ToString::to_string).unwrap_or_default();
    match syntax(&interval.value, depth + 1)? {
        _ if interval.last_field.is_some() => Err(unknown()),
        Syntax::Literal(Value::Text(length)) => {
            let (months, days) = dates::interval(&format!("{length} {unit}")).ok_or_else(unknown)?;
            let date = apply(Function::Date(DateFunction::AddMonths), [date, number(sign * months)]);
            Ok(apply(Function::Date(DateFunction::AddDays), [date, number(sign * days)]))
        }
        count => {
            let (function, size) = dates::unit(&unit).ok_or_else(unknown)?;
            Ok(apply(Function::Date(function), [date, apply(Function::MULTIPLY, [count, number(sign * size)])]))
        }
    }
}

fn cast(inner: Syntax, target: &DataType, is_lenient: bool) -> Parsed {
    let name = target.to_string().to_lowercase();
    let is = |words: &[&str]| words.iter().any(|word| name.contains(word)) && !name.contains(['[', '<']);
    let is_whole = is(&["int", "signed"]) && !is(&["interval", "point"]);
    let to = match () {
        _ if is(&["char", "text", "string"]) => Type::Text,
        _ if is(&["date", "timestamp"]) => Type::Date,
        _ if is(&["bool"]) => Type::Truth,
        _ if is_whole || is(&["double", "float", "real", "dec", "numeric"]) => Type::Number,
        _ => {
            return Err(format!(
                "{} is not a type that formulas know. Use DOUBLE, INT, VARCHAR, DATE or BOOLEAN",
                quoted(target)
            ));
        }
    };
    let converted = Syntax::Cast { inner: inner.into(), to, is_whole, is_lenient };
    let rounded = |places: f64, converted| apply(Function::Number(NumberFunction::Round), [converted, number(places)]);
    Ok(match target {
        _ if is_whole => apply(Function::Number(NumberFunction::Trunc), [converted]),
        DataType::Decimal(digits) | DataType::Numeric(digits) | DataType::Dec(digits) => match digits {
            ExactNumberInfo::None => converted,
            ExactNumberInfo::Precision(_) => rounded(0.0, converted),
            ExactNumberInfo::PrecisionAndScale(_, places) => rounded((*places as f64).min(15.0), converted),
        },
        _ => converted,
    })
}

fn call(call: &ast::Function, depth: usize) -> Parsed {
    let name = call.name.to_string().to_uppercase();
    let function = match name.as_str() {
        "IF" | "PREVIOUS" => Function::Case,
        "CONCAT" => Function::Concat,
        "MAX" | "MIN" => {
            let ours = if name == "MAX" { "GREATEST" } else { "LEAST" };
            return Err(format!(
                "`{name}` is not available in formulas. Write {ours}(a, b) for a spreadsheet's {name}"
            ));
        }
        _ if let Some(&(_, function)) = Function::NAMED.iter().find(|(known, _)| *known == name) => function,
        _ => {
            let known = ["IF", "CONCAT"].into_iter().chain(Function::NAMED.map(|(name, _)| name));
            let choices = choices(&name, known);
            return Err(format!("{} is not available in formulas. {choices}", quoted(&name)));
        }
    };
    let is_plain = call.over.is_none()
        && call.filter.is_none()
        && call.within_group.is_empty()
        && call.null_treatment.is_none()
        && matches!(call.parameters, FunctionArguments::None);
    let not_plain = || {
        format!(
            "{} takes only values, with commas between them. Remove any other words from its brackets",
            quoted(&name)
        )
    };
    let list = match &call.args {
        FunctionArguments::List(list) if is_plain && list.clauses.is_empty() && list.duplicate_treatment.is_none() => {
            list
        }
        _ => return Err(not_plain()),
    };
    let argument = |argument: &FunctionArg| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) => syntax(argument, depth + 1),
        _ => Err(not_plain()),
    };
    let mut arguments = list.args.iter().map(argument).collect::<Parsed<Vec<_>>>()?;
    match name.as_str() {
        "IF" if arguments.len() != 3 => return Err("IF takes a condition and two results. Give all three".into()),
        "CONCAT" => arguments.insert(0, text("")),
        "PREVIOUS" => {
            let problem = "PREVIOUS takes the name of one entry of `formulas`. Make an entry for what it should give";
            let [Syntax::Name(entry)] = &arguments[..] else { return Err(problem.into()) };
            return Ok(Syntax::Name(format!("PREVIOUS({entry})")));
        }
        _ => {}
    }
    counted(&name, Syntax::Apply(function, arguments))
}

fn counted(name: &str, call: Syntax) -> Parsed {
    let Syntax::Apply(function, arguments) = &call else { return Ok(call) };
    match function.arity() {
        (fewest, most) if (fewest..=most).contains(&arguments.len()) => Ok(call),
        (_, usize::MAX) => Err(format!("{name} has too few arguments. Add the missing ones")),
        (1, 1) => Err(format!("{name} takes 1 argument, not {}", arguments.len())),
        (fewest, most) if fewest == most => Err(format!("{name} takes {most} arguments, not {}", arguments.len())),
        (fewest, most) => Err(format!("{name} takes {fewest} or {most} arguments, not {}", arguments.len())),
    }
}
