//! Dates that a file writes as digits, such as `20200115`. They look like numbers, and do not add up as numbers do.

use super::dates;
use super::function::Function;
use super::look::{Look, Resolver, is_result};
use super::numbers::NumberFunction::{Abs, Add, Divide, DivideDown, Modulo, Negate, Subtract};
use super::parse::{Formula, Syntax};
use super::value::{Type, Value};

/// What such a date grows by in a year. A formula that counts in these knows that it has digits, and is left alone.
const A_YEAR: f64 = 10_000.0;

/// Whether the arguments of a function are counted in years of digits, given whether its result is.
fn counts_its_parts(function: Function, parts: &[Syntax], is_counted: bool) -> bool {
    let is = |part: &Syntax, wanted: f64| matches!(part, Syntax::Literal(Value::Number(number)) if *number == wanted);
    match function {
        Function::Number(Divide | DivideDown | Modulo) => is_in_years(&parts[1]),
        Function::MULTIPLY => parts.iter().any(|part| is(part, 1.0 / A_YEAR)),
        Function::Compare(_) | Function::Between => parts.iter().any(is_in_years),
        Function::Number(Add | Subtract | Negate | Abs) => is_counted,
        _ => is_counted && is_result(function, parts.len() - 1, parts.len()),
    }
}

fn counted_names<'s>(syntax: &'s Syntax, is_counted: bool, names: &mut Vec<&'s str>) {
    match syntax {
        Syntax::Name(name) if is_counted => names.push(name),
        Syntax::Apply(function, parts) => {
            parts.iter().for_each(|part| counted_names(part, counts_its_parts(*function, parts, is_counted), names))
        }
        Syntax::Cast { inner, .. } => counted_names(inner, is_counted, names),
        _ => {}
    }
}

impl Formula {
    /// Of named formulas in their order: whether a later one counts its result in years of digits.
    pub fn are_counted_in_digits(formulas: &[(&str, &Self)]) -> Vec<bool> {
        let (mut names, plain) = (Vec::new(), |name: &str| name.to_lowercase().replace([' ', '_'], ""));
        let mut all = vec![false; formulas.len()];
        for (index, (name, formula)) in formulas.iter().enumerate().rev() {
            all[index] = names.contains(&plain(name));
            let mut own = Vec::new();
            counted_names(&formula.syntax, all[index], &mut own);
            names.extend(own.into_iter().map(plain));
        }
        all
    }
}

/// The formula with each such date read as a date, where days are added to it or another date is taken from it.
pub(super) fn as_dates(syntax: &Syntax, columns: Resolver, is_counted: bool) -> Syntax {
    let each = |function: Function, parts: &[Syntax]| {
        let are_counted = counts_its_parts(function, parts, is_counted);
        parts.iter().map(|part| as_dates(part, columns, are_counted)).collect::<Vec<_>>()
    };
    match syntax {
        Syntax::Apply(function @ (Function::ADD | Function::SUBTRACT), parts) if !is_counted => {
            let mut parts = each(*function, parts);
            let is_date = |part: &Syntax| Look::of(part, columns).as_type() == Type::Date;
            let has_date = parts.iter().any(|part| holds_digits(part, columns) || is_date(part));
            if has_date && !parts.iter().any(is_in_years) {
                for part in parts.iter_mut().filter(|part| holds_digits(part, columns) || is_written_date(part)) {
                    let inner = part.clone().into();
                    *part = Syntax::Cast { inner, to: Type::Date, is_whole: false, is_lenient: false };
                }
            }
            if *function == Function::ADD && is_date(&parts[1]) {
                parts.swap(0, 1);
            }
            Syntax::Apply(*function, parts)
        }
        Syntax::Apply(function, parts) => Syntax::Apply(*function, each(*function, parts)),
        &Syntax::Cast { ref inner, to, is_whole, is_lenient } => {
            Syntax::Cast { inner: as_dates(inner, columns, is_counted).into(), to, is_whole, is_lenient }
        }
        Syntax::Literal(_) | Syntax::Name(_) => syntax.clone(),
    }
}

fn holds_digits(syntax: &Syntax, columns: Resolver) -> bool {
    match syntax {
        Syntax::Name(_) => Look::of(syntax, columns) == Look::DigitDates,
        Syntax::Apply(function, parts) => (0..parts.len())
            .any(|index| is_result(*function, index, parts.len()) && holds_digits(&parts[index], columns)),
        _ => false,
    }
}

fn is_written_date(syntax: &Syntax) -> bool {
    matches!(syntax, Syntax::Literal(Value::Number(digits)) if *digits > 1e7 && dates::of_number(*digits).is_some())
}

/// Whether it is a multiple of [`A_YEAR`] by its form.
pub(super) fn is_in_years(syntax: &Syntax) -> bool {
    match syntax {
        Syntax::Literal(Value::Number(number)) => *number != 0.0 && number % A_YEAR == 0.0,
        Syntax::Apply(Function::MULTIPLY, parts) => parts.iter().any(is_in_years),
        _ => false,
    }
}
