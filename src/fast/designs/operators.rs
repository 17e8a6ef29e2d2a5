//! Functions of whole columns of numbers. True is 1 and false is 0.
//!
//! NaN stands for a cell that is not an ordinary number: it is empty, it has failed, or it has too many digits. As in the
//! formula's tree, that matters only where the cell is needed.

use std::cmp::Ordering::{Equal, Greater, Less};

use crate::formula::digits::are_near;
use crate::formula::{Comparison, Function, LONG, NumberFunction};

pub const UNKNOWN: f64 = f64::NAN;

#[inline(always)]
pub fn ordinary(number: f64) -> f64 {
    if number.abs() < LONG { number } else { UNKNOWN }
}

#[inline(always)]
fn both_known(x: f64, y: f64, result: f64) -> f64 {
    if x.is_nan() | y.is_nan() { UNKNOWN } else { result }
}

#[inline(always)]
fn each(results: &mut [f64], [x, y]: [&[f64]; 2], function: impl Fn(f64, f64) -> f64) {
    for ((result, &x), &y) in results.iter_mut().zip(x).zip(y) {
        *result = function(x, y);
    }
}

/// As [`each`], for a `function` that is right unless `x` is near `y` times `sign`. If it is in any row, the column is
/// worked out again with the numbers `as_written`, which cannot use vector instructions.
#[inline(always)]
fn each_unless_near(
    results: &mut [f64],
    [x, y]: [&[f64]; 2],
    sign: f64,
    as_written: &dyn Fn(f64, f64) -> f64,
    function: impl Fn(f64, f64) -> f64,
) {
    let mut is_near = false;
    for ((result, &x), &y) in results.iter_mut().zip(x).zip(y) {
        is_near |= are_near(x, sign * y);
        *result = function(x, y);
    }
    if is_near {
        each(results, [x, y], as_written);
    }
}

#[inline(always)]
fn compare(comparison: Comparison, arguments: [&[f64]; 2], results: &mut [f64]) {
    let test = |x: f64, y: f64, holds: bool| both_known(x, y, f64::from(holds));
    let as_written = &|x, y| test(x, y, comparison.holds_for(x, y));
    let [if_less, if_equal, if_greater] = [Less, Equal, Greater].map(|order| comparison.holds(order));
    let holds = |x: f64, y: f64| (x < y) & if_less | (x == y) & if_equal | (x > y) & if_greater;
    each_unless_near(results, arguments, 1.0, as_written, |x, y| test(x, y, holds(x, y)));
}

/// Each arm is its own loop, so that the compiler sees the function and can use vector instructions for it.
#[inline(always)]
pub fn apply(function: Function, first: &[f64], second: Option<&[f64]>, results: &mut [f64]) {
    use NumberFunction::{Add, Divide, DivideDown, Modulo, Multiply, Subtract};
    let arguments = [first, second.unwrap_or(first)];
    match function {
        Function::Number(Add) => {
            each_unless_near(results, arguments, -1.0, &|x, y| ordinary(Add.of(x, Some(y))), |x, y| ordinary(x + y))
        }
        Function::Number(Subtract) => {
            each_unless_near(results, arguments, 1.0, &|x, y| ordinary(Subtract.of(x, Some(y))), |x, y| ordinary(x - y))
        }
        Function::Number(Multiply) => each(results, arguments, |x, y| ordinary(Multiply.of(x, Some(y)))),
        Function::Number(Divide) => each(results, arguments, |x, y| ordinary(Divide.of(x, Some(y)))),
        Function::Number(DivideDown) => each(results, arguments, |x, y| ordinary(DivideDown.of(x, Some(y)))),
        Function::Number(Modulo) => each(results, arguments, |x, y| ordinary(Modulo.of(x, Some(y)))),
        Function::Number(other) => {
            each(results, arguments, |x, y| both_known(x, y, ordinary(other.of(x, second.map(|_| y)))))
        }
        Function::Compare(comparison) => compare(comparison, arguments, results),
        Function::Least => each(results, arguments, |x, y| both_known(x, y, if y < x { y } else { x })),
        Function::Greatest => each(results, arguments, |x, y| both_known(x, y, if y < x { x } else { y })),
        Function::Not => each(results, arguments, |x, _| 1.0 - x),
        Function::And => {
            each(results, arguments, |x, y| if (x == 0.0) | (y == 0.0) { 0.0 } else { both_known(x, y, 1.0) })
        }
        Function::Or => {
            each(results, arguments, |x, y| if (x == 1.0) | (y == 1.0) { 1.0 } else { both_known(x, y, 0.0) })
        }
        _ => results.fill(UNKNOWN),
    }
}

#[inline(always)]
pub fn choose([conditions, if_true, if_false]: [&[f64]; 3], results: &mut [f64]) {
    for (((result, &condition), &yes), &no) in results.iter_mut().zip(conditions).zip(if_true).zip(if_false) {
        *result = both_known(condition, condition, if condition == 1.0 { yes } else { no });
    }
}
