//! A formula's tree, in a spreadsheet's own words.

use crate::formula::{Comparison, Form, Function, Node, NumberFunction, Type, Value};

/// Excel allows 8,192 characters and 64 levels, and a reference grows when it becomes an address.
const LONGEST: usize = 3000;
const DEEPEST: usize = 55;

/// `None` if a spreadsheet has no sure way to say it. `input` gives the reference for each input.
pub fn of(root: &Node, input: &dyn Fn(usize) -> String) -> Option<String> {
    let text = written(root, input)?;
    let depths = text.bytes().scan(0_usize, |depth, byte| {
        *depth = (*depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        Some(*depth)
    });
    let fits = depths.max().unwrap_or(0) <= DEEPEST;
    fits.then_some(text)
}

/// Days since 30 December 1899.
pub fn serial(date: chrono::NaiveDate) -> f64 {
    f64::from(date.to_epoch_days() + 25_569)
}

fn literal(value: &Value) -> Option<String> {
    match value {
        Value::Number(number) if *number < 0.0 => Some(format!("({value})")),
        Value::Number(_) => Some(value.to_string()),
        // Braces mark the book's own references.
        Value::Text(text) if text.len() < 250 && !text.contains(['{', '}']) && !text.contains(char::is_control) => {
            Some(format!("\"{}\"", text.replace('"', "\"\"")))
        }
        Value::Truth(truth) => Some(if *truth { "TRUE()" } else { "FALSE()" }.into()),
        Value::Date(date) => Some(serial(*date).to_string()),
        _ => None,
    }
}

/// A spreadsheet's `=` ignores the case of text.
fn equal(of: Type, left: &str, right: &str) -> String {
    if of == Type::Text { format!("EXACT({left},{right})") } else { format!("({left}={right})") }
}

/// An empty cell is blank, or `""` for a life that the policy lacks. Text may be `""` without being empty.
fn is_empty(of: Type, name: &str) -> String {
    if of == Type::Text && !name.starts_with('"') { format!("ISBLANK({name})") } else { format!("({name}=\"\")") }
}

fn written(node: &Node, input: &dyn Fn(usize) -> String) -> Option<String> {
    let parts = || node.children().iter().map(|child| written(child, input)).collect::<Option<Vec<_>>>();
    let any = |tests: Vec<String>| (tests.len() < 250).then(|| format!("OR({})", tests.join(",")));
    let text = match &node.form {
        Form::Literal(value) => literal(value)?,
        Form::Input(index) => input(*index),
        Form::Among(subject, list) => {
            let value = written(subject, input)?;
            any(list.iter().map(|member| Some(equal(subject.of, &value, &literal(member)?))).collect::<Option<_>>()?)?
        }
        Form::Apply(function, arguments) => {
            let (parts, of) = (parts()?, arguments[0].of);
            let choices = |tests: Vec<String>, results: Vec<&String>| {
                let pairs = tests.iter().zip(&results).rev();
                pairs.fold(parts[parts.len() - 1].clone(), |otherwise, (test, result)| {
                    format!("IF({test},{result},{otherwise})")
                })
            };
            let every_other = |first: usize| parts[first..parts.len() - 1].iter().step_by(2);
            let is_name = |node: &Node| matches!(node.form, Form::Input(_));
            match (function, &parts[..]) {
                (Function::Number(function), _) => number(*function, &parts),
                (Function::Compare(Comparison::Equal), [a, b]) => equal(of, a, b),
                (Function::Compare(Comparison::Unequal), [a, b]) => format!("NOT({})", equal(of, a, b)),
                (Function::Compare(_) | Function::Between | Function::Least | Function::Greatest, _)
                    if of == Type::Text =>
                {
                    return None;
                }
                (Function::Least | Function::Greatest, _) if of == Type::Truth => return None,
                (Function::Compare(Comparison::Less), [a, b]) => format!("({a}<{b})"),
                (Function::Compare(Comparison::AtMost), [a, b]) => format!("({a}<={b})"),
                (Function::Compare(Comparison::Greater), [a, b]) => format!("({a}>{b})"),
                (Function::Compare(Comparison::AtLeast), [a, b]) => format!("({a}>={b})"),
                (Function::Between, [value, low, high]) => format!("AND({value}>={low},{value}<={high})"),
                (Function::Least, _) => format!("MIN({})", parts.join(",")),
                (Function::Greatest, _) => format!("MAX({})", parts.join(",")),
                (Function::Not, [test]) => format!("NOT({test})"),
                // One decisive side settles these, even if the other has no value.
                (Function::And, [a, b]) => format!("IF(IFERROR({a},TRUE()),IF({b},{a},FALSE()),FALSE())"),
                (Function::Or, [a, b]) => format!("IF(IFERROR({a},FALSE()),TRUE(),IF({b},TRUE(),{a}))"),
                (Function::In, [value, list @ ..]) => {
                    any(list.iter().map(|member| equal(of, value, member)).collect())?
                }
                (Function::Case, _) => choices(every_other(0).cloned().collect(), every_other(1).collect()),
                (Function::Switch, [value, ..]) => choices(
                    every_other(1).map(|candidate| equal(of, value, candidate)).collect(),
                    every_other(2).collect(),
                ),
                (Function::IsEmpty, [name]) if is_name(&arguments[0]) => is_empty(arguments[0].of, name),
                (Function::Coalesce, [names @ .., _]) if arguments[..names.len()].iter().all(is_name) => choices(
                    names.iter().map(|name| format!("NOT({})", is_empty(of, name))).collect(),
                    names.iter().collect(),
                ),
                (Function::Convert { to: Type::Number, .. }, [test]) if of == Type::Truth => format!("IF({test},1,0)"),
                _ => return None,
            }
        }
    };
    (text.len() <= LONGEST).then_some(text)
}

fn number(function: NumberFunction, parts: &[String]) -> String {
    use NumberFunction::*;
    let (x, second) = (&parts[0], parts.get(1).map(String::as_str));
    let y = second.unwrap_or("0");
    match function {
        Add => format!("({x}+{y})"),
        Subtract => format!("({x}-{y})"),
        Multiply => format!("{x}*{y}"),
        Divide => format!("({x}/({y}))"),
        DivideDown => format!("INT({x}/({y}))"),
        Negate => format!("(-({x}))"),
        Modulo => remainder(x, y),
        // Excel has no value for 0 to the power of 0.
        Power if [x.as_str(), y].iter().any(|part| part.parse::<f64>().is_ok_and(|number| number != 0.0)) => {
            format!("POWER({x},{y})")
        }
        Power => format!("IF({y}=0,1,POWER({x},{y}))"),
        Round => format!("ROUND({x},{y})"),
        Trunc => format!("TRUNC({x},{y})"),
        Floor => second.map_or(format!("INT({x})"), |step| format!("INT({x}/({step}))*{step}")),
        Ceil => second.map_or(format!("(-INT(-({x})))"), |step| format!("(-INT(-({x})/({step})))*{step}")),
        Abs | Sign | Sqrt | Exp | Ln | Log10 => format!("{}({x})", format!("{function:?}").to_uppercase()),
    }
}

/// Excel's own `MOD` lets the last bit decide, where its `INT` and its comparisons go by 15 digits.
fn remainder(x: &str, y: &str) -> String {
    match x.ends_with("month}") && !x.contains(['(', '*']) && y.parse::<u32>().is_ok() {
        true => format!("MOD({x},{y})"),
        false => format!("IF({x}/({y})=INT({x}/({y})),0,ROUND(MOD({x},{y}),14-INT(LOG10(ABS({x})))))"),
    }
}
