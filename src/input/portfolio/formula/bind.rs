//! Walks a formula, giving each use of a column its type and refusing what cannot be computed row by row.

use sqlparser::ast::{
    BinaryOperator, CastKind, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, UnaryOperator,
    Value,
};

use super::types::Type::{Date, Number, Text, Truth};
use super::types::{self, Argument, Columns, FUNCTIONS, Look, Type};
use super::{Input, rewrite};
use crate::error::{choices, quoted};
use crate::limits;

/// Renames the expression's columns, and returns what each new name stands for.
pub fn bind(expression: &mut Expr, wanted: Option<Type>, columns: Columns) -> Result<Vec<Input>, String> {
    let mut binder = Binder { columns, inputs: Vec::new(), depth: 0, is_lenient: false };
    binder.bind_part(expression, wanted)?;
    Ok(binder.inputs)
}

struct Binder<'a> {
    columns: Columns<'a>,
    inputs: Vec<Input>,
    depth: usize,
    is_lenient: bool,
}

impl Binder<'_> {
    fn look(&self, expression: &Expr) -> Look {
        types::look(expression, self.columns, self.depth)
    }

    /// Binds an expression whose value must be of this type.
    fn bind(&mut self, expression: &mut Expr, wanted: Type) -> Result<(), String> {
        match (self.look(expression), wanted) {
            (Look::Certain(Text), Number | Date) if !matches!((&expression, wanted), (Expr::Value(_), Date)) => {
                Err(format!(
                    "{} is text, not a number or a date. Make it a formula of its own, which the next can then read as the file's own cells are read",
                    quoted(&expression)
                ))
            }
            (Look::Certain(Number), Text) => self.bind(expression, Number).and_then(|()| rewrite::as_text(expression)),
            (_, Number) => self.bind_part(expression, Some(Number)).and_then(|()| rewrite::as_double(expression)),
            _ => self.bind_part(expression, Some(wanted)),
        }
    }

    fn bind_all<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e mut Expr>,
        wanted: Type,
    ) -> Result<(), String> {
        expressions.into_iter().try_for_each(|expression| self.bind(expression, wanted))
    }

    fn bind_ordered(&mut self, expressions: Vec<&mut Expr>) -> Result<(), String> {
        let looks: Vec<Look> = expressions.iter().map(|expression| self.look(expression)).collect();
        self.bind_all(expressions, types::ordered(looks.into_iter())?)
    }

    /// For values that are tested for equality or chosen among.
    fn bind_alike(&mut self, expressions: Vec<&mut Expr>, wanted: Option<Type>) -> Result<(), String> {
        let shared = types::shared(expressions.iter().map(|expression| self.look(expression)));
        let is_computed = |expression: &&mut Expr| {
            !matches!(expression, Expr::Value(_)) && self.look(expression) == Look::Certain(Number)
        };
        if shared == Look::Certain(Text) && wanted != Some(Text) && expressions.iter().any(is_computed) {
            return Err("text and a computed number are mixed here. Write a number without quotes".into());
        }
        let of = if let Look::Certain(certain) = shared { certain } else { wanted.unwrap_or(shared.as_type()) };
        self.bind_all(expressions, of)
    }

    fn bind_leniently(&mut self, expression: &mut Expr, wanted: Type) -> Result<(), String> {
        self.is_lenient = matches!(expression, Expr::Identifier(_));
        self.bind(expression, wanted)
    }

    fn bind_column(&mut self, name: &mut Ident, wanted: Option<Type>) -> Result<(), String> {
        let (column, look) = (self.columns)(&name.value)?;
        if (look.as_type(), wanted) == (Date, Some(Number)) {
            return Err(format!(
                "{} holds dates, not numbers. Use EXTRACT(year FROM …) or + INTERVAL '1 year'",
                quoted(&name.value)
            ));
        }
        let input = Input {
            column,
            read_as: wanted.unwrap_or(look.as_type()),
            is_lenient: std::mem::take(&mut self.is_lenient),
        };
        let index = self.inputs.iter().position(|known| *known == input).unwrap_or(self.inputs.len());
        if index == self.inputs.len() {
            self.inputs.push(input);
        }
        *name = Ident::new(format!("c{index}"));
        Ok(())
    }

    /// `wanted` only guides how the columns within are read.
    fn bind_part(&mut self, expression: &mut Expr, wanted: Option<Type>) -> Result<(), String> {
        self.depth += 1;
        if self.depth > limits::FORMULA_NESTING {
            return Err(format!(
                "the formula is nested past the limit of {} levels. Split it into several",
                limits::FORMULA_NESTING
            ));
        }
        match expression {
            Expr::Identifier(name) => self.bind_column(name, wanted)?,
            Expr::Value(value) => match &value.value {
                Value::Number(..) => rewrite::as_double(expression)?,
                Value::SingleQuotedString(text) if wanted == Some(Date) => *expression = rewrite::date(text)?,
                _ => {}
            },
            Expr::TypedString(typed) => {
                *expression = rewrite::date(&typed.value.clone().into_string().unwrap_or_default())?
            }
            Expr::Nested(inner) => self.bind_part(inner, wanted)?,
            Expr::BinaryOp { left, op, right } => self.bind_operator(left, op, right)?,
            Expr::UnaryOp { op: UnaryOperator::Not, expr }
            | Expr::IsTrue(expr)
            | Expr::IsFalse(expr)
            | Expr::IsNotTrue(expr)
            | Expr::IsNotFalse(expr) => {
                self.bind(expr, Truth)?;
            }
            Expr::UnaryOp { expr, .. } | Expr::Ceil { expr, .. } | Expr::Floor { expr, .. } => {
                self.bind(expr, Number)?
            }
            Expr::IsNull(inner) | Expr::IsNotNull(inner) => match **inner {
                Expr::Identifier(_) => self.bind_leniently(inner, Text)?,
                _ => self.bind_part(inner, None)?,
            },
            Expr::IsDistinctFrom(left, right) | Expr::IsNotDistinctFrom(left, right) => {
                self.bind_alike(vec![left, right], None)?
            }
            Expr::Between { expr, low, high, .. } => self.bind_ordered(vec![expr, low, high])?,
            Expr::InList { expr, list, .. } if list.iter().all(|member| self.look(member) != Look::Certain(Date)) => {
                self.bind_alike([&mut **expr].into_iter().chain(list).collect(), None)?;
            }
            Expr::Like { expr, pattern, .. } | Expr::ILike { expr, pattern, .. } => {
                self.bind_all([&mut **expr, pattern], Text)?
            }
            Expr::Extract { expr, .. } => self.bind(expr, Date)?,
            Expr::Cast { expr, data_type, kind, .. } => match types::cast_type(data_type) {
                // Digits cut out of a code have no decimal mark to mistake.
                Number if data_type.to_string().contains("INT") && self.look(expr) == Look::Certain(Text) => {
                    self.bind(expr, Text)?
                }
                target if *kind == CastKind::TryCast => self.bind_leniently(expr, target)?,
                target => self.bind(expr, target)?,
            },
            Expr::Trim { expr, .. } => self.bind(expr, Text)?,
            Expr::Substring { expr, substring_from, substring_for, .. } => {
                self.bind(expr, Text)?;
                substring_from.iter_mut().chain(substring_for).try_for_each(|bound| self.bind_whole(bound))?;
            }
            Expr::Case { operand, conditions, else_result, .. } => {
                let (tests, mut results): (Vec<_>, Vec<_>) =
                    conditions.iter_mut().map(|when| (&mut when.condition, &mut when.result)).unzip();
                match operand {
                    Some(operand) => self.bind_alike([&mut **operand].into_iter().chain(tests).collect(), None)?,
                    None => self.bind_all(tests, Truth)?,
                }
                results.extend(else_result.as_deref_mut());
                self.bind_alike(results, wanted)?;
            }
            Expr::Function(function) => {
                if let Some(rewritten) = self.bind_function(function, wanted)? {
                    *expression = rewritten;
                }
            }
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

    fn bind_operator(&mut self, left: &mut Expr, operator: &BinaryOperator, right: &mut Expr) -> Result<(), String> {
        use BinaryOperator::*;
        match operator {
            _ if matches!(right, Expr::Interval(_)) => self.bind(left, Date),
            Divide | Modulo | DuckIntegerDivide => {
                self.bind_all([left, &mut *right], Number).and_then(|()| rewrite::as_divisor(right))
            }
            Plus | Minus | Multiply => self.bind_all([left, right], Number),
            StringConcat => self.bind_all([left, right], Text),
            And | Or | Xor => self.bind_all([left, right], Truth),
            Lt | LtEq | Gt | GtEq => self.bind_ordered(vec![left, right]),
            Eq | NotEq => self.bind_alike(vec![left, right], None),
            other => Err(format!("`{other}` cannot be used in a formula. For a power, use POWER(x, y)")),
        }
    }

    /// A position within text, which Polars wants as an integer.
    fn bind_whole(&mut self, expression: &mut Expr) -> Result<(), String> {
        if expression.to_string().parse::<i32>().is_err() {
            self.bind(expression, Number)?;
            *expression = super::parse(&format!("CAST({expression} AS BIGINT)"))?;
        }
        Ok(())
    }

    /// Returns what is to stand in the function's place, if anything is.
    fn bind_function(&mut self, function: &mut Function, wanted: Option<Type>) -> Result<Option<Expr>, String> {
        let name = function.name.to_string().to_uppercase();
        let known = types::signature(function).filter(|_| function.over.is_none() && function.filter.is_none());
        let (Some((_, _, kinds)), FunctionArguments::List(list)) = (known, &mut function.args) else {
            let known = FUNCTIONS.iter().flat_map(|(names, ..)| names.split(' '));
            return Err(format!(
                "{} is not a function of one row that formulas have. {}",
                quoted(&name),
                choices(&name, known)
            ));
        };
        let (mut alike, mut typed, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        for (index, argument) in list.args.iter_mut().enumerate() {
            let FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) = argument else {
                return Err(format!("{} takes plain arguments", quoted(&name)));
            };
            match kinds[index.min(kinds.len() - 1)] {
                Argument::Alike => alike.push(argument),
                Argument::Of(expected) => self.bind(argument, expected).map(|()| typed.push(argument))?,
                Argument::Size => {
                    let size = argument
                        .to_string()
                        .parse()
                        .ok()
                        .filter(|size: &i32| size.unsigned_abs() as usize <= limits::LABEL_BYTES);
                    sizes.push(
                        size.ok_or_else(|| format!("{name} takes a whole number up to {} here", limits::LABEL_BYTES))?,
                    );
                }
            }
        }
        match (name.as_str(), &mut typed[..], &sizes[..]) {
            ("ROUND" | "TRUNC", [number], [] | [_]) => {
                return rewrite::to_places(&name, number, sizes.iter().sum()).map(Some);
            }
            ("MOD", [_, divisor], _) => rewrite::as_divisor(divisor)?,
            ("LEAST" | "GREATEST", ..) => self.bind_ordered(alike)?,
            _ => self.bind_alike(alike, wanted)?,
        }
        Ok(None)
    }
}
