//! Binds a formula's names, and gives each of its parts a type.
//!
//! A text file has no types, so each use of a column takes the type that its place in the formula asks for:
//! `UP * 1000` reads numbers, and `NO || '-' || RIDER` reads text with its leading zeros.

use chrono::NaiveDate;

use super::dates::DateFunction;
use super::digit_dates::{as_dates, is_in_years};
use super::function::{Comparison, Function};
use super::look::{Look, Resolver, is_result};
use super::parse::{Formula, Syntax};
use super::tree::{Form, Input, Node, Tree};
use super::value::Type::{self, Date, Number, Text, Truth};
use super::value::{Failure, Value};
use crate::error::quoted;

type Typed<T = Node> = Result<T, String>;

impl Formula {
    /// `wanted` only guides how the columns are read: the result may be of another type.
    pub fn bind(&self, mut wanted: Option<Type>, columns: Resolver) -> Typed<Tree> {
        if let (Syntax::Name(name), None) = (&self.syntax, wanted) {
            // A column that is only given another name keeps its text as it is.
            wanted = Some(if let Look::Known(known) = columns(name)?.1 { known } else { Text });
        }
        let mut binder = Binder { columns, inputs: Vec::new() };
        let root = binder.node(&as_dates(&self.syntax, columns, self.is_counted_in_digits), wanted)?;
        Ok(Tree { root, inputs: binder.inputs })
    }
}

struct Binder<'a> {
    columns: Resolver<'a>,
    inputs: Vec<Input>,
}

fn applied(function: Function, arguments: Vec<Node>, of: Type) -> Node {
    Node { of, form: Form::Apply(function, arguments) }
}

fn converted(node: Node, to: Type, is_lenient: bool) -> Node {
    if node.of == to { node } else { applied(Function::Convert { to, is_lenient }, vec![node], to) }
}

impl Binder<'_> {
    fn look(&self, syntax: &Syntax) -> Look {
        Look::of(syntax, self.columns)
    }

    /// A part whose value must be of this type.
    fn as_type(&mut self, syntax: &Syntax, wanted: Type) -> Typed {
        let node = self.node(syntax, Some(wanted))?;
        let part = match syntax {
            Syntax::Literal(value) => quoted(value),
            _ => "a part of this formula".into(),
        };
        match (node.of, wanted) {
            (own, _) if own == wanted => Ok(node),
            (Text, Number | Date) => Err(format!(
                "{part} is text, not a number or a date. Make it a formula of its own. A later formula can then read that column as a number or a date"
            )),
            (Date, Number) => Err(format!(
                "{part} is a date, not a number. Use EXTRACT(year FROM …). If a column's digits are not a date, write CAST(… AS DOUBLE) around it"
            )),
            (Truth, Date) | (Text | Number | Date, Truth) => Err(format!(
                "{part} is {}, where {} is needed. Compare it with something, or use CAST",
                node.of.in_words(),
                wanted.in_words()
            )),
            _ => Ok(converted(node, wanted, false)),
        }
    }

    fn input(&mut self, name: &str, wanted: Option<Type>, is_lenient: bool) -> Typed {
        let (column, look) = (self.columns)(name)?;
        if (look.as_type(), wanted) == (Date, Some(Number)) {
            let remedy = "Use EXTRACT(year FROM …) or + INTERVAL '1 year'";
            return Err(format!("{} holds dates, not numbers. {remedy}", quoted(name)));
        }
        let read_as = if let Look::Certain(of) = look { of } else { wanted.unwrap_or(look.as_type()) };
        let input = Input { column, read_as, is_lenient };
        let index = self.inputs.iter().position(|known| *known == input).unwrap_or(self.inputs.len());
        self.inputs.extend((index == self.inputs.len()).then_some(input));
        Ok(Node { of: read_as, form: Form::Input(index) })
    }

    fn node(&mut self, syntax: &Syntax, wanted: Option<Type>) -> Typed {
        let literal = |of, value| Node { of, form: Form::Literal(value) };
        match syntax {
            Syntax::Name(name) => self.input(name, wanted, false),
            Syntax::Literal(Value::Empty) => Ok(literal(wanted.unwrap_or(Text), Value::Empty)),
            Syntax::Literal(Value::Text(text)) if wanted == Some(Date) => match text.parse() {
                Ok(date) => Ok(literal(Date, Value::Date(date))),
                Err(_) => Err(format!("{} is not a date. Write it as '2026-11-30'", quoted(text))),
            },
            Syntax::Literal(text @ Value::Text(_)) => Ok(literal(Text, text.clone())),
            Syntax::Literal(value) => Ok(literal(self.look(syntax).as_type(), value.clone())),
            Syntax::Cast { inner, to, is_whole, is_lenient } => self.cast(inner, *to, *is_whole, *is_lenient),
            Syntax::Apply(function, parts) => self.call(*function, parts, wanted),
        }
    }

    fn cast(&mut self, inner: &Syntax, to: Type, is_whole: bool, is_lenient: bool) -> Typed {
        let node = match (inner, self.look(inner), to) {
            // Digits cut out of a code have no decimal mark to mistake.
            (_, Look::Certain(Text), Number) if is_whole => self.as_type(inner, Text)?,
            (_, Look::Certain(Date), Number) => self.as_type(inner, Date)?,
            (_, Look::Certain(Number), Truth | Date | Text) => self.as_type(inner, Number)?,
            (Syntax::Name(name), look, _) if !matches!(look, Look::Certain(_)) => {
                self.input(name, Some(to), is_lenient)?
            }
            _ => self.as_type(inner, to)?,
        };
        Ok(converted(node, to, is_lenient))
    }

    fn call(&mut self, function: Function, parts: &[Syntax], wanted: Option<Type>) -> Typed {
        if matches!(function, Function::ADD | Function::SUBTRACT) {
            // Where a date is wanted, a column of unknown type holds one, unless the other side counts in a date's digits.
            let is_open = |part: &Syntax| !matches!(self.look(part), Look::Certain(_) | Look::Known(_));
            let gives_a_date = wanted == Some(Date) && !parts.iter().any(is_in_years);
            let is_moved = |date: &Syntax, days: &Syntax| gives_a_date && is_open(date) && !is_open(days);
            if self.look(&parts[0]).as_type() == Date || is_moved(&parts[0], &parts[1]) {
                return self.date_arithmetic(function, &parts[0], &parts[1], wanted);
            }
        }
        if let Some((types, _, result)) = function.signature() {
            let arguments =
                parts.iter().zip(types).map(|(part, &of)| self.as_type(part, of)).collect::<Typed<Vec<_>>>()?;
            check_settings(function, &arguments)?;
            return Ok(applied(function, arguments, result));
        }
        let is_result = |index: usize| is_result(function, index, parts.len());
        let of_kind = |results: bool| {
            (0..parts.len()).filter(move |&index| is_result(index) == results).map(|index| &parts[index])
        };
        let looks = || parts.iter().map(|part| self.look(part)).collect::<Vec<_>>();
        // The type of the arguments that are only tested, and that of the result.
        let (tested, result) = match function {
            Function::IsEmpty => {
                let inner = match &parts[0] {
                    Syntax::Name(name) => self.input(name, Some(Text), true)?,
                    other => self.node(other, None)?,
                };
                return Ok(applied(function, vec![inner], Truth));
            }
            Function::Concat => (Text, Text),
            Function::Compare(Comparison::Equal | Comparison::Unequal) | Function::Same | Function::In => {
                (self.alike(of_kind(false), None)?, Truth)
            }
            Function::Compare(_) | Function::Between if looks().iter().all(|&look| look == Look::DigitDates) => {
                (Date, Truth)
            }
            Function::Compare(_) | Function::Between => (Look::ordered(&looks())?, Truth),
            Function::Least | Function::Greatest => (Truth, Look::ordered(&looks())?),
            Function::Switch => (self.alike(of_kind(false), None)?, self.alike(of_kind(true), wanted)?),
            _ => (Truth, self.alike(of_kind(true), wanted)?),
        };
        let typed = |(index, part)| self.as_type(part, if is_result(index) { result } else { tested });
        let arguments = parts.iter().enumerate().map(typed).collect::<Typed<Vec<_>>>()?;
        Ok(if function == Function::In { among(arguments) } else { applied(function, arguments, result) })
    }

    /// The one type of values that are tested for equality or chosen among.
    fn alike<'s>(&self, parts: impl Iterator<Item = &'s Syntax>, wanted: Option<Type>) -> Typed<Type> {
        let looks: Vec<(&Syntax, Look)> = parts.map(|part| (part, self.look(part))).collect();
        let is_computed =
            |(part, look): &(&Syntax, Look)| !matches!(part, Syntax::Literal(_)) && *look == Look::Certain(Number);
        match Look::shared(looks.iter().map(|&(_, look)| look)) {
            Look::Certain(Text) if wanted != Some(Text) && looks.iter().any(is_computed) => {
                Err("text and a computed number are mixed here. Write a number without quotes".into())
            }
            Look::Certain(certain) => Ok(certain),
            shared => Ok(wanted.unwrap_or(shared.as_type())),
        }
    }

    /// A date less another is days, and a date and days is a date. A column of numbers could hold either.
    fn date_arithmetic(&mut self, function: Function, date: &Syntax, other: &Syntax, wanted: Option<Type>) -> Typed {
        let date = self.as_type(date, Date)?;
        match (self.look(other), function) {
            (look, Function::SUBTRACT) if look.as_type() == Date => {
                Ok(applied(Function::Date(DateFunction::DaysBetween), vec![date, self.as_type(other, Date)?], Number))
            }
            (look, _)
if matches!(look, Look::Certain(Number) | Look::Known(Number))
|| look == Look::Seems(Number) && (function == Function::ADD || wanted == Some(Date)) => {
                let zero = Node { of: Number, form: Form::Literal(Value::Number(0.0)) };
                let days = applied(function, vec![zero, self.as_type(other, Number)?], Number);
                Ok(applied(Function::Date(DateFunction::AddDays), vec![date, days], Date))
            }
            _ => Err("one side holds dates, and the other could be days or dates. Say which with CAST(… AS INT) or CAST(… AS DATE)".into()),
        }
    }
}

/// `IN`, as a sorted list if every member is written out.
fn among(mut arguments: Vec<Node>) -> Node {
    let written = |node: &Node| match &node.form {
        Form::Literal(value) if *value != Value::Empty && !value.may_have_lost_digits() => Some(value.clone()),
        _ => None,
    };
    let Some(mut list) = arguments[1..].iter().map(written).collect::<Option<Vec<_>>>() else {
        return applied(Function::In, arguments, Truth);
    };
    list.sort_by(|a, b| a.order(b));
    Node { of: Truth, form: Form::Among(arguments.swap_remove(0).into(), list) }
}

/// Tries a function on a harmless value if its settings are written out, so that a wrong one shows before any row.
fn check_settings(function: Function, arguments: &[Node]) -> Typed<()> {
    use super::numbers::NumberFunction::{Ceil, Floor, Round, Trunc};
    let subject = match function {
        Function::Number(Round | Trunc | Floor | Ceil) | Function::Text(_) | Function::Date(DateFunction::Format) => 0,
        Function::Date(DateFunction::Part) => 1,
        _ => return Ok(()),
    };
    let argument = |index: usize| match (&arguments[index].form, arguments[index].of) {
        (_, Number) if index == subject => Ok(Value::Number(1.0)),
        (_, Date) if index == subject => Ok(Value::Date(NaiveDate::default())),
        _ if index == subject => Ok(Value::Text("…".into())),
        (Form::Literal(value), _) => Ok(value.borrowed()),
        _ => Ok(Value::Empty),
    };
    match function.apply(arguments.len(), argument).map_err(|failure| *failure) {
        Err(Failure::Step { step, problem }) => Err(format!("{} {problem}", quoted(step))),
        _ => Ok(()),
    }
}
