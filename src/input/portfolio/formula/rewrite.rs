//! Where Polars would compute otherwise than a spreadsheet, the expression is rewritten so that it does not.

use chrono::NaiveDate;
use sqlparser::ast::{Expr, Value};

use super::parse;
use crate::error::quoted;

/// A column of ones, which every formula's frame has.
pub const ONES: &str = "ones";

/// Arithmetic is in doubles, so that no whole number overflows or wraps round.
pub fn as_double(expression: &mut Expr) -> Result<(), String> {
    match expression {
        Expr::UnaryOp { expr, .. } | Expr::Nested(expr) => as_double(expr)?,
        Expr::Identifier(_) | Expr::BinaryOp { .. } => {}
        Expr::Value(value) => {
            if let Value::Number(digits, _) = &mut value.value {
                // Polars reads no exponent, and takes digits without a point for an integer.
                let number =
                    digits.parse::<f64>().ok().filter(|number| number.is_finite()).ok_or("a number is too large")?;
                *digits = if number.fract() == 0.0 { format!("{number:.1}") } else { number.to_string() };
            }
        }
        _ => *expression = parse(&format!("CAST({expression} AS DOUBLE)"))?,
    }
    Ok(())
}

/// Polars divides by a constant by multiplying with its rounded inverse, which makes 49 / 49 less than 1.
/// It divides properly by a column.
pub fn as_divisor(divisor: &mut Expr) -> Result<(), String> {
    *divisor = parse(&format!("(({divisor}) * {ONES})"))?;
    Ok(())
}

/// A whole number joins text without `.0`.
pub fn as_text(number: &mut Expr) -> Result<(), String> {
    *number = parse(&format!("RTRIM(RTRIM(CAST(CAST({number} AS DOUBLE) AS VARCHAR), '0'), '.')"))?;
    Ok(())
}

pub fn date(text: &str) -> Result<Expr, String> {
    let date: NaiveDate =
        text.parse().map_err(|_| format!("{} is not a date. Write it as '2026-11-30'", quoted(text)))?;
    parse(&format!("CAST({} AS DATE)", date.to_epoch_days()))
}

/// `ROUND` or `TRUNC` to any place, tens and thousands too. The nudge of two last bits lets 1.005, whose double is a
/// little less, round as it is written.
pub fn to_places(function: &str, number: &Expr, places: i32) -> Result<Expr, String> {
    if places.abs() > 15 {
        return Err(format!("{function} takes up to 15 places"));
    }
    let scale = 10_u64.pow(places.unsigned_abs());
    let (times, over) = (format!("* {scale}.0"), format!("/ ({scale}.0 * {ONES})"));
    let (apply, undo) = if places < 0 { (over, times) } else { (times, over) };
    parse(&format!("({function}(({number}) {apply} * 1.0000000000000004) {undo})"))
}
