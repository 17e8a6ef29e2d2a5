//! The commonest functions, on lanes. True is 1 and false is 0, and three codes stand for what is no number.

use std::cmp::Ordering::{Equal, Greater, Less};

use crate::formula::digits::are_near;
use crate::formula::{Comparison, LONG, NumberFunction};
use crate::number::{Lanes, Number, Truth};

pub const EMPTY: f64 = f64::INFINITY;
/// As in the tree, that matters only where the cell is needed.
pub const FAILED: f64 = f64::NEG_INFINITY;
/// Text, a date or a long number, which is kept beside the lanes. As a result, it means that the tree must be asked.
pub const OTHER: f64 = f64::NAN;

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
