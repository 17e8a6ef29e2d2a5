//! Arithmetic, as a spreadsheet does it.

use super::digits::{LONG, alike, first_place, whole_if_alike};
use super::value::Type::Number;
use super::value::{Outcome, Signature, Value, failure};

const MOST_PLACES: f64 = 15.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumberFunction {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `//`
    DivideDown,
    Modulo,
    Power,
    Negate,
    Abs,
    Sign,
    Sqrt,
    Exp,
    Ln,
    Log10,
    /// These two may be given a number of places.
    Round,
    Trunc,
    /// These two may be given a multiple.
    Floor,
    Ceil,
}

use NumberFunction::*;

impl NumberFunction {
    pub(super) fn signature(self) -> Signature {
        match self {
            Add | Subtract | Multiply | Divide | DivideDown | Modulo | Power => (&[Number, Number], 2, Number),
            Round | Trunc | Floor | Ceil => (&[Number, Number], 1, Number),
            Negate | Abs | Sign | Sqrt | Exp | Ln | Log10 => (&[Number], 1, Number),
        }
    }

    pub(super) fn apply(self, arguments: &[Value]) -> Outcome<'static> {
        let (x, y) = (arguments[0].number(), arguments.get(1).map(Value::number));
        let result = self.of(x, y);
        if !result.is_finite() {
            return Err(failure(self.written(arguments), self.problem(y)));
        }
        let is_long = x.abs().max(y.unwrap_or(0.0).abs()).max(result.abs()) >= LONG;
        Ok(is_long.then(|| self.exactly(arguments)).flatten().map_or(Value::Number(result), Value::whole))
    }

    /// Not finite where the function has no value.
    #[inline]
    pub fn of(self, x: f64, second: Option<f64>) -> f64 {
        let y = second.unwrap_or(0.0);
        match self {
            // What is left of two numbers that would be written alike is only rounding.
            Add if alike(x, -y) => 0.0,
            Subtract if alike(x, y) => 0.0,
            Add => x + y,
            Subtract => x - y,
            Multiply => x * y,
            Divide => x / y,
            DivideDown => quotient(x, y).floor(),
            Modulo => remainder(x, y),
            Power => x.powf(y),
            Negate => -x,
            Abs => x.abs(),
            Sign if x == 0.0 => 0.0,
            Sign => x.signum(),
            Sqrt => x.sqrt(),
            Exp => x.exp(),
            Ln => x.ln(),
            Log10 => x.log10(),
            Round => to_places(x, y, f64::round),
            Trunc => to_places(x, y, f64::trunc),
            Floor => second.map_or_else(|| whole_if_alike(x).floor(), |step| to_multiple(x, step, f64::floor)),
            Ceil => second.map_or_else(|| whole_if_alike(x).ceil(), |step| to_multiple(x, step, f64::ceil)),
        }
    }

    /// The result with every digit, where both it and the arguments are whole.
    fn exactly(self, arguments: &[Value]) -> Option<i128> {
        let x = arguments[0].exact_whole()?;
        let y = arguments.get(1).map_or(Some(None), |y| y.exact_whole().map(Some))?;
        let down = |y: i128| x.checked_mul(y.signum())?.checked_div_euclid(y.checked_abs()?);
        match (self, y) {
            (Add, Some(y)) => x.checked_add(y),
            (Subtract, Some(y)) => x.checked_sub(y),
            (Multiply, Some(y)) => x.checked_mul(y),
            (Divide, Some(y)) => x.checked_div(y).filter(|quotient| quotient * y == x),
            (DivideDown, Some(y)) => down(y),
            (Modulo, Some(y)) => x.checked_sub(y.checked_mul(down(y)?)?),
            (Power, Some(y)) => x.checked_pow(y.try_into().ok()?),
            (Negate, _) => x.checked_neg(),
            (Abs, _) => x.checked_abs(),
            (Round | Trunc, None | Some(0..)) | (Floor | Ceil, None) => Some(x),
            _ => None,
        }
    }

    fn written(self, arguments: &[Value]) -> String {
        let values: Vec<String> = arguments.iter().map(Value::to_string).collect();
        match self {
            Add => values.join(" + "),
            Subtract => values.join(" - "),
            Multiply => values.join(" * "),
            Divide => values.join(" / "),
            DivideDown => values.join(" // "),
            Modulo => values.join(" % "),
            _ => format!("{}({})", format!("{self:?}").to_uppercase(), values.join(", ")),
        }
    }

    fn problem(self, second: Option<f64>) -> &'static str {
        match self {
            Divide | DivideDown | Modulo if second == Some(0.0) => "divides by zero. Test the divisor first with IF",
            Round | Trunc => "needs a whole number of places, up to 15",
            Floor | Ceil => "needs a multiple above zero, such as 1000",
            _ => "has no finite value. Test the numbers first with IF",
        }
    }
}

fn are_whole(x: f64, y: f64) -> bool {
    x.trunc() == x && y.trunc() == y
}

/// Whole numbers have no rounding to forgive, and their quotient may need more than 15 digits.
#[inline]
fn quotient(x: f64, y: f64) -> f64 {
    if are_whole(x, y) { x / y } else { whole_if_alike(x / y) }
}

#[inline]
fn remainder(x: f64, y: f64) -> f64 {
    let quotient = quotient(x, y);
    let left = x - y * quotient.floor();
    match () {
        _ if are_whole(x, y) || !left.is_finite() => left,
        _ if quotient.fract() == 0.0 => 0.0,
        // It has no digit past the last that `x` is written with.
        _ => match 10_f64.powi(14 - first_place(x.abs())) {
            scale if (left * scale).abs() < LONG => (left * scale).round() / scale,
            _ => left,
        },
    }
}

/// A number that would be written as a whole or a half is taken for it, so that 1.005 rounds as it is written.
fn half_if_alike(scaled: f64) -> f64 {
    let nearest = (2.0 * scaled).round() / 2.0;
    if alike(scaled, nearest) && scaled.abs() < 1e14 { nearest } else { scaled }
}

fn to_places(x: f64, places: f64, to_whole: fn(f64) -> f64) -> f64 {
    let places = whole_if_alike(places);
    let scale = 10_f64.powi(places.abs() as i32);
    match places {
        _ if places.fract() != 0.0 || places.abs() > MOST_PLACES => f64::NAN,
        ..0.0 => to_whole(half_if_alike(x / scale)) * scale,
        // A double has no digit that far along.
        _ if x.abs() * scale >= 1.0 / f64::EPSILON => x,
        _ => to_whole(half_if_alike(x * scale)) / scale,
    }
}

fn to_multiple(x: f64, step: f64, to_whole: fn(f64) -> f64) -> f64 {
    let (steps, per_unit) = (to_whole(quotient(x, step)), 1.0 / step);
    match step {
        ..=0.0 => f64::NAN,
        // Three tenths is 3 / 10, which 3 × 0.1 is not.
        _ if per_unit.fract() == 0.0 => steps / per_unit,
        _ => steps * step,
    }
}
