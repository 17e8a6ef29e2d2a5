//! The commonest functions, on lanes. True is 1 and false is 0, and three codes stand for what is no number.

use std::cmp::Ordering::{Equal, Greater, Less};

use crate::formula::digits::are_near;
use crate::formula::{Comparison, Function, LONG, NumberFunction};
use crate::number::{Lanes, Number, Truth};

pub const EMPTY: f64 = f64::INFINITY;
/// As in the tree, that matters only where the cell is needed.
pub const FAILED: f64 = f64::NEG_INFINITY;
/// Text, a date or a long number, which is kept beside the lanes. As a result, it means that the tree must be asked.
pub const OTHER: f64 = f64::NAN;

/// Numbers that are within this share of each other may be the same to the tree.
const LAST_DIGITS: f64 = 2e-14;

#[inline(always)]
fn is_number(x: Lanes) -> Truth<Lanes> {
    x.size().is_below(Lanes::all(EMPTY))
}

/// The `result` of a function that needs both arguments, where it `is_sure`.
#[inline(always)]
fn strictly(x: Lanes, y: Lanes, result: Lanes, is_sure: Truth<Lanes>) -> Lanes {
    let [long, empty, failed, other] = [LONG, EMPTY, FAILED, OTHER].map(Lanes::all);
    if (is_sure & (x.size() + y.size() + result.size()).is_below(long)).holds_in_all() {
        return result;
    }
    // Whole numbers that grow long keep every digit.
    let has_grown = x.size().is_below(long) & y.size().is_below(long) & long.is_at_most(result.size());
    let number = is_number(result).pick((is_sure & !has_grown).pick(result, other), failed);
    let code = (x.is(x) & y.is(y)).pick((x.is(failed) | y.is(failed)).pick(failed, empty), other);
    (is_number(x) & is_number(y)).pick(number, code)
}

#[inline(always)]
pub fn surely(x: Lanes, y: Lanes, result: Lanes) -> Lanes {
    strictly(x, y, result, Truth::each(|_| true))
}

/// Numbers that may be written alike are left to the tree.
#[inline(always)]
fn are_apart(x: Lanes, y: Lanes) -> Truth<Lanes> {
    Truth::each(|lane| !are_near(x.0[lane], y.0[lane]))
}

#[inline(always)]
pub fn add(x: Lanes, y: Lanes) -> Lanes {
    strictly(x, y, x + y, are_apart(x, y * -1.0))
}

#[inline(always)]
pub fn subtract(x: Lanes, y: Lanes) -> Lanes {
    strictly(x, y, x - y, are_apart(x, y))
}

/// `x * y / z`. If the product is a long number, the tree divides it with every digit, which shows only in a quotient
/// that is long or nearly whole.
#[inline(always)]
pub fn proportion(x: Lanes, y: Lanes, z: Lanes) -> Lanes {
    let (product, long) = (x * y, Lanes::all(LONG));
    let rounded = surely(x, y, product);
    let stepwise = surely(rounded, z, rounded / z);
    if product.size().is_below(long).holds_in_all() {
        return stepwise;
    }
    let quotient = product / z;
    let has_every_digit = is_number(product) & is_number(z) & quotient.size().is_below(long * 0.5);
    let is_in_doubt = is_nearly_whole(x) | is_nearly_whole(y) | is_nearly_whole(z) | is_nearly_whole(quotient);
    (has_every_digit & !is_in_doubt).pick(quotient, stepwise)
}

#[inline(always)]
fn is_nearly_whole(x: Lanes) -> Truth<Lanes> {
    let gap = Lanes::each(|lane| x.0[lane] - x.0[lane].round_ties_even()).size();
    Lanes::ZERO.is_below(gap) & gap.is_at_most(x.size() * LAST_DIGITS)
}

/// A comparison, `LEAST` or `GREATEST` where an argument may be a long number. Its `nearest` double serves, unless the
/// other is close to it, or it is the result.
#[inline(always)]
pub fn order_long(function: Function, [x, nearest_x]: [Lanes; 2], [y, nearest_y]: [Lanes; 2]) -> Lanes {
    let is_less = nearest_x.is_below(nearest_y);
    let result = match function {
        Function::Compare(comparison) => compare(comparison, nearest_x, nearest_y),
        Function::Least => is_less.pick(x, y),
        _ => is_less.pick(y, x),
    };
    let is_close = (nearest_x - nearest_y).size().is_at_most(nearest_x.size() * LAST_DIGITS);
    let are_numbers = is_number(nearest_x) & is_number(nearest_y);
    let is_long = !(x.is(x) & y.is(y));
    are_numbers.pick((is_close & is_long).pick(Lanes::all(OTHER), result), surely(nearest_x, nearest_y, result))
}

/// Any other function of numbers. Neighbouring lanes with the same arguments share one call.
#[inline(always)]
pub fn calculate(function: NumberFunction, x: Lanes, second: Option<Lanes>) -> Lanes {
    let (y, mut result) = (second.unwrap_or_default(), 0.0);
    let bits = |lane: usize| (x.0[lane].to_bits(), y.0[lane].to_bits());
    let mut results = Lanes::ZERO;
    for lane in 0..Lanes::LANES {
        if (lane == 0 || bits(lane) != bits(lane - 1)) && x.0[lane].is_finite() && y.0[lane].is_finite() {
            result = function.of(x.0[lane], second.map(|_| y.0[lane]));
        }
        results.0[lane] = result;
    }
    surely(x, y, results)
}

#[inline(always)]
pub fn compare(comparison: Comparison, x: Lanes, y: Lanes) -> Lanes {
    let truth = |order| Lanes::all(f64::from(comparison.holds(order)));
    strictly(x, y, x.is_below(y).pick(truth(Less), x.is(y).pick(truth(Equal), truth(Greater))), are_apart(x, y))
}

/// `OR` if `decisive` is 1, and `AND` if it is 0. One decisive part settles it, even if the other has failed.
#[inline(always)]
pub fn settle(decisive: f64, x: Lanes, y: Lanes) -> Lanes {
    let decisive = Lanes::all(decisive);
    (x.is(decisive) | y.is(decisive)).pick(decisive, surely(x, y, Lanes::ONE - decisive))
}

#[inline(always)]
pub fn choose(condition: Lanes, yes: Lanes, no: Lanes) -> Lanes {
    condition.is(Lanes::ONE).pick(yes, condition.is(Lanes::all(FAILED)).pick(condition, no))
}

#[inline(always)]
pub fn if_empty(x: Lanes, instead: Lanes) -> Lanes {
    x.is(Lanes::all(EMPTY)).pick(instead, x)
}

/// Whether `x` is this number or code.
#[inline(always)]
pub fn is_just(x: Lanes, wanted: f64) -> Lanes {
    x.is(Lanes::all(FAILED)).pick(x, x.is(Lanes::all(wanted)).then(Lanes::ONE))
}
