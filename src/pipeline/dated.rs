//! Fills the valuation date into a path, a header or a formula.

use chrono::{Datelike, NaiveDate};

use crate::error::quoted;

pub const DATE_MARK: &str = "{valuation_date";
pub const SET_A_DATE: &str = "Set `valuation_date`, or pass --valuation-date";

const INDONESIAN_MONTHS: &str =
    "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember";

pub fn fill_in(text: &str, date: Option<NaiveDate>) -> Result<String, String> {
    let (mut filled, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once(DATE_MARK) {
        let date = date.ok_or_else(|| format!("{} needs a valuation date. {SET_A_DATE}", quoted(text)))?;
        let written = after.split_once('}').and_then(|(form, after)| Some((in_form(date, form)?, after)));
        let (written, after) = written.ok_or_else(|| {
            format!(
                "{} has an unknown form of the date. Write `{{valuation_date}}`, or one such as `{{valuation_date:%Y%m}}` from %Y, %y, %m and %d. For the month's name, write `{{valuation_date:%B}}`, or `{{valuation_date:id:%B}}` in Indonesian",
                quoted(text)
            )
        })?;
        filled += &format!("{before}{written}");
        rest = after;
    }
    Ok(filled + rest)
}

/// Only a date is filled in, so that text in quotes stays as it is written.
pub fn fill_in_formula(text: &str, date: Option<NaiveDate>) -> Result<String, String> {
    const LITERAL: &str = "date '{valuation_date}'";
    let mut filled = text.to_string();
    while let Some(start) = filled.to_ascii_lowercase().find(LITERAL) {
        let date = date.ok_or_else(|| format!("this needs a valuation date. {SET_A_DATE}"))?;
        filled.replace_range(start..start + LITERAL.len(), &format!("DATE '{date}'"));
    }
    Ok(filled)
}

fn in_form(date: NaiveDate, form: &str) -> Option<String> {
    let pattern = if form.is_empty() { "%Y-%m-%d" } else { form.strip_prefix(':')? };
    let has_a_name = ["%B", "%b", "%^"].iter().any(|code| pattern.contains(code));
    let (pattern, name) = match pattern.strip_prefix("id:").filter(|_| has_a_name) {
        Some(pattern) => (pattern, INDONESIAN_MONTHS.split(' ').nth(date.month0() as usize)?.into()),
        None => (pattern, date.format("%B").to_string()),
    };
    let (start, codes) = pattern.split_once('%')?;
    let mut written = start.to_string();
    for part in codes.split('%') {
        let (code, rest) = part.split_at_checked(1 + usize::from(part.starts_with('^')))?;
        written += &match code {
            "Y" | "y" | "m" | "d" => date.format(&format!("%{code}")).to_string(),
            "B" => name.clone(),
            "b" => name[..3].into(),
            "^B" => name.to_uppercase(),
            "^b" => name[..3].to_uppercase(),
            _ => return None,
        };
        written += rest;
    }
    Some(written)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_of_the_date_is_written_out() {
        let fill = |form: &str| fill_in(&format!("a{{valuation_date{form}}}.csv"), "2027-08-31".parse().ok());
        for (form, written) in [
            ("", "2027-08-31"),
            (":%d.%m.%y", "31.08.27"),
            (":%B %Y", "August 2027"),
            (":%^b%y", "AUG27"),
            (":id:%B %Y", "Agustus 2027"),
            (":id:%^B", "AGUSTUS"),
            (":id:%b-%y", "Agu-27"),
            (":id:%Y", "id:2027"),
        ] {
            assert_eq!(fill(form), Ok(format!("a{written}.csv")));
        }
        for form in [":", ":Y", "%Y", ":%", ":%%", ":%H", ":%^Y", ":%é", ":%^é"] {
            assert!(fill(form).is_err(), "{form}");
        }
    }
}
