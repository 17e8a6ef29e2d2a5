//! Checks a SQL expression and prepares it for Polars.
//!
//! A text file has no types, so each use of a column takes the type that its place in the expression asks for:
//! `UP * 1000` reads numbers, and `NO || '-' || RIDER` reads text with its leading zeros. Only functions of one row are
//! allowed, because an aggregate would change with the batch size.

use sqlparser::ast::{
    BinaryOperator, DataType, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, UnaryOperator,
    Value,
};
use sqlparser::dialect::GenericDialect;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use crate::error::{choices, quoted};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Number,
    Text,
    Date,
    Truth,
}

/// An expression over columns named `c0`, `c1`…, and the scope's column and type behind each.
#[derive(Clone, Debug)]
pub struct Prepared {
    pub sql: String,
    pub inputs: Vec<(usize, Type)>,
}

/// Finds a column, and says what its values look like.
pub type Columns<'a> = &'a dyn Fn(&str) -> Result<(usize, Type), String>;

/// A column of ones, which every formula's frame has.
pub const ONES: &str = "ones";

use Type::{Date, Number, Text, Truth};

/// Name, result and arguments; the last argument's type goes on. `None` is the type of the other arguments.
type Signature = (&'static str, Option<Type>, &'static [Option<Type>]);

const FUNCTIONS: [Signature; 11] = [
    ("abs exp ln log log10 mod pow power round sign sqrt trunc", Some(Number), &[Some(Number)]),
    ("coalesce greatest ifnull least nullif", None, &[None]),
    ("if", None, &[Some(Truth), None]),
    ("concat concat_ws initcap lower ltrim replace rtrim upper", Some(Text), &[Some(Text)]),
    ("left right", Some(Text), &[Some(Text), Some(Number)]),
    ("lpad rpad", Some(Text), &[Some(Text), Some(Number), Some(Text)]),
    ("split_part", Some(Text), &[Some(Text), Some(Text), Some(Number)]),
    ("length strpos", Some(Number), &[Some(Text)]),
    ("ends_with regexp_like starts_with", Some(Truth), &[Some(Text)]),
    ("date_part", Some(Number), &[Some(Text), Some(Date)]),
    ("strftime", Some(Text), &[Some(Date), Some(Text)]),
];

fn parse(sql: &str) -> Result<Expr, String> {
    let invalid = |cause: &dyn std::fmt::Display| {
        let cause = cause.to_string().replace("sql parser error: ", "").replace("Line: 1, Column:", "character");
        format!(
            "this is not a valid SQL expression ({cause}). Put text in 'single quotes', and a column with spaces in \"double quotes\""
        )
    };
    let parser = Parser::new(&GenericDialect).with_recursion_limit(limits::FORMULA_NESTING);
    let mut parser = parser.try_with_sql(sql).map_err(|cause| invalid(&cause))?;
    let expression = parser.parse_expr().map_err(|cause| invalid(&cause))?;
    match parser.peek_token().token {
        Token::EOF => Ok(expression),
        extra => Err(invalid(&format!("`{extra}` is left over"))),
    }
}

pub fn prepare(sql: &str, result: Option<Type>, columns: Columns) -> Result<Prepared, String> {
    if sql.len() > limits::FORMULA_BYTES {
        return Err(format!(
            "the formula passes the limit of {} characters. Split it, or use a look-up",
            limits::FORMULA_BYTES
        ));
    }
    let mut expression = parse(sql)?;
    // A column that is only given another name keeps its text as it is.
    let result = result.or(matches!(expression, Expr::Identifier(_)).then_some(Text));
    let mut binder = Binder { columns, inputs: Vec::new(), depth: 0 };
    binder.bind(&mut expression, result)?;
    Ok(Prepared { sql: expression.to_string(), inputs: binder.inputs })
}

fn signature(function: &Function) -> Option<Signature> {
    let name = function.name.to_string().to_lowercase();
    FUNCTIONS.into_iter().find(|(names, ..)| names.split(' ').any(|known| known == name))
}

fn is_arithmetic(operator: &BinaryOperator) -> bool {
    use BinaryOperator::*;
    matches!(operator, Plus | Minus | Multiply | Divide | Modulo | DuckIntegerDivide)
}

fn cast_type(target: &DataType) -> Type {
    match target.to_string().to_lowercase() {
        name if name.contains("char") || name.contains("text") || name.contains("string") => Text,
        name if name.contains("date") || name.contains("time") => Date,
        name if name.contains("bool") => Truth,
        _ => Number,
    }
}

struct Binder<'a> {
    columns: Columns<'a>,
    inputs: Vec<(usize, Type)>,
    depth: usize,
}

impl Binder<'_> {
    /// The type that an expression appears to have, and whether that is certain or only how a column looks.
    fn apparent(&self, expression: &Expr, depth: usize) -> Option<(Type, bool)> {
        let inner = |expression: &Expr| self.apparent(expression, depth + 1);
        let certain = match expression {
            _ if depth > limits::FORMULA_NESTING => return None,
            Expr::Identifier(name) => return Some(((self.columns)(&name.value).ok()?.1, false)),
            Expr::Nested(expression) => return inner(expression),
            Expr::Case { conditions, else_result, .. } => {
                return self
                    .shared(conditions.iter().map(|when| &when.result).chain(else_result.as_deref()), depth + 1);
            }
            Expr::Function(function) => match (signature(function)?, &function.args) {
                ((_, Some(result), _), _) => result,
                ((_, None, types), FunctionArguments::List(list)) => {
                    let arguments = list.args.iter().skip(types.len() - 1).filter_map(|argument| match argument {
                        FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) => Some(argument),
                        _ => None,
                    });
                    return self.shared(arguments, depth + 1);
                }
                _ => return None,
            },
            Expr::Value(value) => match &value.value {
                Value::Number(..) => Number,
                Value::Boolean(_) => Truth,
                Value::SingleQuotedString(text) if text.parse::<chrono::NaiveDate>().is_ok() => Date,
                Value::Null => return None,
                _ => Text,
            },
            Expr::BinaryOp { right, .. } if matches!(**right, Expr::Interval(_)) => Date,
            Expr::BinaryOp { op, .. } if is_arithmetic(op) => Number,
            Expr::BinaryOp { op: BinaryOperator::StringConcat, .. } | Expr::Substring { .. } | Expr::Trim { .. } => {
                Text
            }
            Expr::UnaryOp { op: UnaryOperator::Not, .. } => Truth,
            Expr::UnaryOp { .. } | Expr::Extract { .. } | Expr::Ceil { .. } | Expr::Floor { .. } => Number,
            Expr::Cast { data_type, .. } => cast_type(data_type),
            Expr::TypedString(typed) => cast_type(&typed.data_type),
            _ => Truth,
        };
        Some((certain, true))
    }

    /// The type of expressions that are compared or chosen among.
    fn shared<'e>(&self, expressions: impl Iterator<Item = &'e Expr>, depth: usize) -> Option<(Type, bool)> {
        let types: Vec<(Type, bool)> = expressions.filter_map(|expression| self.apparent(expression, depth)).collect();
        let first = *types.first()?;
        let agreed = if types.iter().all(|other| other.0 == first.0) { first } else { (Text, false) };
        types.iter().copied().find(|&(_, certain)| certain).or(Some(agreed))
    }

    fn bind_alike(&mut self, mut expressions: Vec<&mut Expr>, wanted: Option<Type>) -> Result<(), String> {
        let apparent = self.shared(expressions.iter().map(|expression| &**expression), self.depth);
        let wanted = match apparent {
            Some((certain, true)) if wanted != Some(Date) => Some(certain),
            _ => wanted.or(apparent.map(|(looks, _)| looks)),
        };
        expressions.iter_mut().try_for_each(|expression| self.bind(expression, wanted))
    }

    fn bind(&mut self, expression: &mut Expr, wanted: Option<Type>) -> Result<(), String> {
        self.depth += 1;
        if self.depth > limits::FORMULA_NESTING {
            return Err(format!(
                "the formula is nested past the limit of {} levels. Split it into several",
                limits::FORMULA_NESTING
            ));
        }
        match expression {
            Expr::Identifier(name) => {
                let (column, looks) = (self.columns)(&name.value)?;
                if (looks, wanted) == (Date, Some(Number)) {
                    return Err(format!(
                        "{} holds dates, not numbers. Use EXTRACT(year FROM …) or + INTERVAL '1 year'",
                        quoted(&name.value)
                    ));
                }
                let input = (column, wanted.unwrap_or(looks));
                let index = self.inputs.iter().position(|known| *known == input).unwrap_or(self.inputs.len());
                if index == self.inputs.len() {
                    self.inputs.push(input);
                }
                *name = Ident::new(format!("c{index}"));
            }
            Expr::Value(value) => match &mut value.value {
                // Polars reads no exponent.
                Value::Number(digits, _) if digits.contains(['e', 'E']) || digits.len() > 18 => {
                    let number = digits
                        .parse::<f64>()
                        .ok()
                        .filter(|number| number.is_finite())
                        .ok_or("a number is too large")?;
                    *digits = if number.fract() == 0.0 { format!("{number:.1}") } else { number.to_string() };
                }
                Value::SingleQuotedString(text) if wanted == Some(Date) => {
                    let date: chrono::NaiveDate = text
                        .parse()
                        .map_err(|_| format!("{} is not a date. Write it as '2026-11-30'", quoted(&text)))?;
                    *expression = parse(&format!("DATE '{date}'"))?;
                }
                _ => {}
            },
            Expr::TypedString(_) | Expr::Interval(_) => {}
            Expr::Nested(inner) => self.bind(inner, wanted)?,
            Expr::BinaryOp { left, op, right } => match op {
                _ if matches!(**right, Expr::Interval(_)) => self.bind(left, Some(Date))?,
                _ if is_arithmetic(op) => {
                    self.bind_operand(left)?;
                    self.bind_operand(right)?;
                    if matches!(op, BinaryOperator::Divide | BinaryOperator::Modulo | BinaryOperator::DuckIntegerDivide)
                    {
                        as_column(right)?;
                    }
                }
                BinaryOperator::StringConcat => {
                    [left, right].into_iter().try_for_each(|side| self.bind(side, Some(Text)))?
                }
                BinaryOperator::And | BinaryOperator::Or | BinaryOperator::Xor => {
                    [left, right].into_iter().try_for_each(|side| self.bind(side, Some(Truth)))?;
                }
                _ => self.bind_alike(vec![left, right], None)?,
            },
            Expr::UnaryOp { op: UnaryOperator::Not, expr }
            | Expr::IsTrue(expr)
            | Expr::IsFalse(expr)
            | Expr::IsNotTrue(expr)
            | Expr::IsNotFalse(expr) => {
                self.bind(expr, Some(Truth))?;
            }
            Expr::UnaryOp { expr, .. } | Expr::Ceil { expr, .. } | Expr::Floor { expr, .. } => {
                self.bind(expr, Some(Number))?
            }
            Expr::IsNull(inner) | Expr::IsNotNull(inner) => self.bind(inner, Some(Text))?,
            Expr::IsDistinctFrom(left, right) | Expr::IsNotDistinctFrom(left, right) => {
                self.bind_alike(vec![left, right], None)?
            }
            Expr::Between { expr, low, high, .. } => self.bind_alike(vec![expr, low, high], None)?,
            Expr::InList { expr, list, .. } => {
                self.bind_alike([&mut **expr].into_iter().chain(list.iter_mut()).collect(), None)?;
                list.iter_mut().for_each(as_double);
                self.widen(expr, list.first())?;
            }
            Expr::Like { expr, pattern, .. } | Expr::ILike { expr, pattern, .. } => {
                [expr, pattern].into_iter().try_for_each(|side| self.bind(side, Some(Text)))?;
            }
            Expr::Extract { expr, .. } => self.bind(expr, Some(Date))?,
            Expr::Cast { expr, data_type, .. } => self.bind(expr, Some(cast_type(data_type)))?,
            Expr::Trim { expr, .. } => self.bind(expr, Some(Text))?,
            Expr::Substring { expr, substring_from, substring_for, .. } => {
                self.bind(expr, Some(Text))?;
                substring_from.iter_mut().chain(substring_for).try_for_each(|bound| self.bind(bound, Some(Number)))?;
            }
            Expr::Case { operand, conditions, else_result, .. } => {
                let (tests, mut results): (Vec<_>, Vec<_>) =
                    conditions.iter_mut().map(|when| (&mut when.condition, &mut when.result)).unzip();
                match operand {
                    Some(operand) => self.bind_alike([&mut **operand].into_iter().chain(tests).collect(), None)?,
                    None => tests.into_iter().try_for_each(|test| self.bind(test, Some(Truth)))?,
                }
                results.extend(else_result.as_deref_mut());
                self.bind_alike(results, wanted)?;
            }
            Expr::Function(function) => self.bind_function(function, wanted)?,
            other => {
                return Err(format!(
                    "{} cannot be used in a formula. Use columns, operators, CASE and functions of one row",
                    quoted(other)
                ));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    /// Arithmetic is done in doubles, as in a spreadsheet, so that nothing overflows or is cut to a whole number.
    fn bind_operand(&mut self, operand: &mut Expr) -> Result<(), String> {
        if self.apparent(operand, self.depth) == Some((Text, true)) {
            return Err(format!(
                "{} is text, and cannot be used in arithmetic. Use CAST(… AS DOUBLE), or || to join text",
                quoted(&operand)
            ));
        }
        self.bind(operand, Some(Number))?;
        as_double(operand);
        Ok(())
    }

    /// Polars tests membership only between numbers of one type.
    fn widen(&self, tested: &mut Expr, member: Option<&Expr>) -> Result<(), String> {
        if member.is_some_and(|member| self.apparent(member, self.depth) == Some((Number, true))) {
            *tested = parse(&format!("CAST({tested} AS DOUBLE)"))?;
        }
        Ok(())
    }

    fn bind_function(&mut self, function: &mut Function, wanted: Option<Type>) -> Result<(), String> {
        let name = function.name.to_string();
        let known = signature(function).filter(|_| function.over.is_none() && function.filter.is_none());
        let (Some((_, _, types)), FunctionArguments::List(list)) = (known, &mut function.args) else {
            let known = FUNCTIONS.iter().flat_map(|(names, ..)| names.split(' '));
            return Err(format!(
                "{} is not a function of one row that formulas have. {}",
                quoted(&name),
                choices(&name, known)
            ));
        };
        let mut alike = Vec::new();
        for (index, argument) in list.args.iter_mut().enumerate() {
            let FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) = argument else {
                return Err(format!("{} takes plain arguments", quoted(&name)));
            };
            match types[index.min(types.len() - 1)] {
                Some(_) if index == 1 && name.eq_ignore_ascii_case("mod") => {
                    self.bind_operand(argument).and_then(|()| as_column(argument))?
                }
                Some(expected) => self.bind(argument, Some(expected))?,
                None => alike.push(argument),
            }
        }
        self.bind_alike(alike, wanted)
    }
}

/// Polars divides by a constant by multiplying with its rounded inverse, which makes 49 / 49 less than 1.
/// It divides properly by a column.
fn as_column(divisor: &mut Expr) -> Result<(), String> {
    *divisor = parse(&format!("(({divisor}) * {ONES})"))?;
    Ok(())
}

fn as_double(expression: &mut Expr) {
    match expression {
        Expr::UnaryOp { expr, .. } => as_double(expr),
        Expr::Value(value) => {
            if let Value::Number(digits, _) = &mut value.value
                && !digits.contains('.')
            {
                digits.push_str(".0");
            }
        }
        _ => {}
    }
}
