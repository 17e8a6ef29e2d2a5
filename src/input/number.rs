//! Numbers as people write them: `1.234,5`, `1,234.5`, `Rp 500.000,-`, `5.25 %`.

use super::options::Style;
use super::words;

/// What one cell can mean, before its column has been decided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading<T> {
    Empty,
    Unreadable,
    /// The same in either style.
    Plain(T),
    /// Readable in this style only.
    Only(Style, T),
    /// One value in each style.
    Either([T; 2]),
    /// Not to be read at all without a setting; the text says which.
    NeedsSetting(&'static str),
}

impl<T: PartialEq + Copy> Reading<T> {
    pub fn of(first: Option<T>, second: Option<T>) -> Self {
        match (first, second) {
            (Some(a), Some(b)) if a == b => Self::Plain(a),
            (Some(a), Some(b)) => Self::Either([a, b]),
            (Some(a), None) => Self::Only(Style::First, a),
            (None, Some(b)) => Self::Only(Style::Second, b),
            (None, None) => Self::Unreadable,
        }
    }

    /// The value, if it can be read in only one way.
    pub fn sure(self) -> Option<T> {
        if let Self::Plain(value) | Self::Only(_, value) = self { Some(value) } else { None }
    }

    /// The two values that it could be, which are the same if it is sure.
    pub fn possible(self) -> Option<[T; 2]> {
        if let Self::Either(values) = self { Some(values) } else { self.sure().map(|value| [value; 2]) }
    }
}

/// What a column's numbers can be, which may settle how to read them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Any,
    /// Ages, terms and rates are below a thousand, so `1.125` cannot be 1125.
    Small,
}

#[inline(always)]
pub fn read(text: &str, size: Size) -> Reading<f64> {
    // Most cells are digits, perhaps with `.0` after them.
    let (digits, has_point) = text.strip_suffix(".0").map_or((text, false), |digits| (digits, true));
    if (1..=15).contains(&digits.len()) {
        let add = |sum: u64, byte: u8| byte.is_ascii_digit().then(|| sum * 10 + u64::from(byte - b'0'));
        if let Some(whole) = digits.bytes().try_fold(0, add) {
            return if has_point {
                Reading::Only(Style::First, whole as i64 as f64)
            } else {
                Reading::Plain(whole as i64 as f64)
            };
        }
    }
    read_decimal(text, size)
}

fn read_decimal(text: &str, size: Size) -> Reading<f64> {
    if let Some((whole, fraction)) = text.split_once('.')
        && (fraction.len() != 3 || whole == "0")
        && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
        && let Some(value) = text.parse::<f64>().ok().filter(|value| value.is_finite())
    {
        return Reading::Only(Style::First, value);
    }
    read_dressed(text, size)
}

fn read_dressed(text: &str, size: Size) -> Reading<f64> {
    // In a column of amounts a dash is an accountant's zero, so there it is not taken for an empty cell.
    if text.is_empty() || words::means_empty(text) || text == "-" && size == Size::Small {
        return Reading::Empty;
    }
    let (text, rupiah_outside) = strip_rupiah(text);
    let (text, negative) = strip_sign(text);
    let (text, rupiah_inside) = strip_rupiah(text);
    let text = text.strip_suffix(",-").or_else(|| text.strip_suffix(".-")).unwrap_or(text);
    let (text, shift) = match (text.strip_suffix('%'), text.strip_suffix('‰')) {
        (Some(rest), _) => (rest.trim_end(), -2),
        (_, Some(rest)) => (rest.trim_end(), -3),
        _ => (text, 0),
    };
    let (digits, exponent) = match text.split_once(['e', 'E']) {
        Some((digits, exponent)) => match exponent.parse::<i16>() {
            Ok(exponent) => (digits, Some(i32::from(exponent))),
            Err(_) => return Reading::Unreadable,
        },
        None => (text, None),
    };
    let as_style = |decimal: char, thousands: char| {
        let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
        let is_separator = |c: char| c == thousands || c.is_whitespace() || matches!(c, '\'' | '’');
        let groups: Vec<&str> = whole.split(is_separator).collect();
        let is_grouped = exponent.is_none()
            && (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let whole = groups.concat();
        let is_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        if !is_digits || groups.len() > 1 && !is_grouped {
            return None;
        }
        // Shifting in the text keeps 5.25% the same double as 0.0525.
        let value: f64 = format!("{whole}.{fraction}e{}", exponent.unwrap_or(0) + shift).parse().ok()?;
        value.is_finite().then_some(if negative { 0.0 - value } else { value })
    };
    match Reading::of(as_style('.', ','), as_style(',', '.')) {
        // Rupiah have no third decimal.
        Reading::Either([a, b]) if rupiah_outside || rupiah_inside || size == Size::Small || shift != 0 => {
            let takes_larger = rupiah_outside || rupiah_inside;
            if (a.abs() > b.abs()) == takes_larger {
                Reading::Only(Style::First, a)
            } else {
                Reading::Only(Style::Second, b)
            }
        }
        reading => reading,
    }
}

fn strip_rupiah(text: &str) -> (&str, bool) {
    let has = |prefix: &&str| text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix));
    match ["rp.", "rp", "idr"].into_iter().find(has) {
        Some(prefix) => (text[prefix.len()..].trim_start(), true),
        None => (text, false),
    }
}

fn strip_sign(text: &str) -> (&str, bool) {
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    match bracketed.or_else(|| text.strip_prefix(['-', '−'])) {
        Some(rest) => (rest.trim(), true),
        None => (text.strip_prefix('+').unwrap_or(text), false),
    }
}

/// The value of a whole number that fits; anything for another, so the caller compares the two.
///
/// Adding 1.5 × 2^52 leaves the number in a double's lowest bits, which is much quicker than a saturating cast.
#[inline(always)]
pub fn low_bits(number: f64) -> i32 {
    (number + 6_755_399_441_055_744.0).to_bits() as i32
}

/// Whether every number is at most `limit` in size, which NaN is not. It counts because counting vectorises.
pub fn are_within(numbers: &[f64], limit: f64) -> bool {
    numbers.iter().filter(|number| number.abs() <= limit).count() == numbers.len()
}

/// Moving the point in the text keeps 5.25 per cent the same double as 0.0525.
pub fn as_fraction(rate: f64, per: u32) -> f64 {
    format!("{rate}e-{}", per.ilog10()).parse().unwrap_or(rate)
}
