//! Numbers as people read them.

/// With thousands separated, and never a negative zero.
pub fn with_decimals(number: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", number.abs());
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    let sign = if number < 0.0 && digits.contains(|digit| !matches!(digit, '0' | '.')) { "-" } else { "" };
    format!("{sign}{}{fraction}", groups.join(","))
}

pub fn amount(number: f64) -> String {
    with_decimals(number, 2)
}

/// With decimals only if it has any, as a number of policies may.
pub fn count(number: f64) -> String {
    with_decimals(number, if (number - number.round()).abs() < 0.005 { 0 } else { 2 })
}

/// A count with the words that agree with it, as in "1 policy was" and "2 policies were".
pub fn counted(number: u64, one: &str, several: &str) -> String {
    format!("{} {}", count(number as f64), if number == 1 { one } else { several })
}

pub fn percent(share: f64) -> String {
    format!("{}%", with_decimals(100.0 * share, 4))
}
