//! Finds the entries that add to their own `PREVIOUS`. Such a sum is kept apart, so that it does not drift.

use crate::formula::digits::RunningSum;
use crate::formula::{Comparison, Form, Function, LONG, Node, NumberFunction, Type, Value};

/// An entry's formula, taken apart. Its value is the `term`, plus its value a month earlier if the sum `goes_on`.
#[derive(Clone, Debug)]
pub struct Running {
    pub goes_on: Node,
    pub term: Node,
}

fn literal(of: Type, value: Value<'static>) -> Node {
    Node { of, form: Form::Literal(value) }
}

fn applied(function: Function, arguments: Vec<Node>, of: Type) -> Node {
    Node { of, form: Form::Apply(function, arguments) }
}

impl Running {
    /// `None` unless the formula only adds to the input that `is_previous`, or chooses among such sums.
    pub fn of(root: &Node, is_previous: &impl Fn(usize) -> bool) -> Option<Self> {
        let is_a_step = |node: &Node| matches!(node.form, Form::Apply(Function::ADD | Function::SUBTRACT, _));
        (looks_back(root, is_previous) && root.count(&is_a_step) > 0).then(|| Self::of_part(root, is_previous))?
    }

    /// Takes a month's `step`: whether the sum goes on, and the term. Returns the entry's value. Where that is `None`, as
    /// in a month without ordinary numbers, the formula's own value stands.
    pub fn add(sum: &mut Option<RunningSum>, month: usize, step: Option<(bool, f64)>) -> Option<f64> {
        let before = sum.take();
        let (goes_on, term) = step?;
        let total = sum.insert(if goes_on && month > 0 { before? } else { RunningSum::default() }).add(term);
        sum.take_if(|_| total.abs() >= LONG);
        sum.map(|_| total)
    }

    pub fn always_goes_on(&self) -> bool {
        matches!(self.goes_on.form, Form::Literal(Value::Truth(true)))
    }

    fn of_part(node: &Node, is_previous: &impl Fn(usize) -> bool) -> Option<Self> {
        let is_free = |node: &Node| !looks_back(node, is_previous);
        let plus = |sum: &Node, term: Node| {
            let sum = Self::of_part(sum, is_previous)?;
            let is_first = matches!(sum.term.form, Form::Literal(Value::Number(0.0)));
            let term = if is_first { term } else { applied(Function::ADD, vec![sum.term, term], Type::Number) };
            Some(Self { term, ..sum })
        };
        let whole =
            |goes_on: bool, term: Node| Some(Self { goes_on: literal(Type::Truth, Value::Truth(goes_on)), term });
        if is_free(node) {
            return whole(false, node.clone());
        }
        let Form::Apply(function, parts) = &node.form else {
            return whole(true, literal(Type::Number, Value::Number(0.0)));
        };
        match (*function, &parts[..]) {
            (Function::ADD, [sum, term] | [term, sum]) if is_free(term) => plus(sum, term.clone()),
            (Function::SUBTRACT, [sum, term]) if is_free(term) => {
                plus(sum, applied(Function::Number(NumberFunction::Negate), vec![term.clone()], Type::Number))
            }
            (Function::Coalesce, [sum @ Node { form: Form::Input(_), .. }, _]) if !is_free(sum) => {
                Self::of_part(sum, is_previous)
            }
            // A cap or a floor starts the sum again from itself.
            (Function::Least | Function::Greatest, [sum, limit] | [limit, sum]) if is_free(limit) => {
                let test = if *function == Function::Least { Comparison::Less } else { Comparison::Greater };
                let is_within = applied(Function::Compare(test), vec![sum.clone(), limit.clone()], Type::Truth);
                let choice = applied(Function::Case, vec![is_within, sum.clone(), limit.clone()], Type::Number);
                Self::of_part(&choice, is_previous)
            }
            (Function::Case, _) => {
                let part = |(index, part): (usize, &Node)| match index % 2 == 0 && index + 1 < parts.len() {
                    true => Some((part.clone(), part.clone())),
                    false => Self::of_part(part, is_previous).map(|sum| (sum.goes_on, sum.term)),
                };
                let (goes_on, term) = parts.iter().enumerate().map(part).collect::<Option<_>>()?;
                Some(Self {
                    goes_on: applied(Function::Case, goes_on, Type::Truth),
                    term: applied(Function::Case, term, Type::Number),
                })
            }
            _ => None,
        }
    }
}

fn looks_back(node: &Node, is_previous: &impl Fn(usize) -> bool) -> bool {
    node.count(&|node| matches!(node.form, Form::Input(index) if is_previous(index))) > 0
}
