//! Dates that a file writes as digits, such as `20200115`. They look like numbers, and do not add up as numbers do.

use super::dates;
use super::function::Function;
use super::look::{Look, Resolver, is_result};
use super::numbers::NumberFunction::{Divide, DivideDown};
use super::parse::Syntax;
use super::value::{Type, Value};

/// What such a date grows by in a year. A formula that counts in these knows that it has digits, and is left alone.
const A_YEAR: f64 = 10_000.0;

/// The formula with each such date read as a date, where days are added to it or another date is taken from it.
pub(super) fn as_dates(syntax: &Syntax, columns: Resolver) -> Syntax {
    let each = |parts: &[Syntax]| parts.iter().map(|part| as_dates(part, columns)).collect::<Vec<_>>();
    match syntax {
        Syntax::Apply(function @ Function::Number(Divide | DivideDown), parts)
            if is_in_years(&parts[1]) && matches!(parts[0], Syntax::Apply(Function::SUBTRACT, _)) =>
        {
            Syntax::Apply(*function, parts.clone())
        }
        Syntax::Apply(function @ (Function::ADD | Function::SUBTRACT), parts) => {
            let (mut parts, is_date) = (each(parts), |part: &Syntax| Look::of(part, columns).as_type() == Type::Date);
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
        Syntax::Apply(function, parts) => Syntax::Apply(*function, each(parts)),
        &Syntax::Cast { ref inner, to, is_whole, is_lenient } => {
            Syntax::Cast { inner: as_dates(inner, columns).into(), to, is_whole, is_lenient }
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
