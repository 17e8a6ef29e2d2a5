//! How long a row's cover and its premiums last. Of the ways to say each, the first that the row fills wins.

use chrono::NaiveDate;

use super::decoded::Rows;
use super::doubts::Doubt;
use super::draft::{Verdict, reject};
use super::ranges::Wholes;
use crate::basis::calendar::{Issue, Position};
use crate::basis::mortality::OLDEST_AGE;
use crate::input::portfolio::field::Field;
use crate::product::policy::Policy;

pub const LONGEST_TERM_MONTHS: u32 = 12 * (OLDEST_AGE + 1);
/// A loan that lasts more years than this may have its months in the column of years.
pub const LONGEST_USUAL_LOAN_YEARS: u32 = 30;
/// Systems write 99 or 999 for premiums that last for life.
const MOST_PREMIUM_YEARS: u32 = 9999;

impl Rows<'_> {
    /// Leaves the term `None` for cover that lasts for life.
    #[inline(always)]
    pub(super) fn set_term(
        &self,
        row: usize,
        policy: &mut Policy,
        doubt: &mut impl FnMut(Doubt, usize),
    ) -> Verdict<()> {
        let product = self.model.product(policy);
        policy.term_months = None;
        if product.is_lifelong() {
            return Ok(());
        }
        let months = if let Some(months) = self.stated_term(row, doubt)? {
            months
        } else if let Some(end) = self.end_dates.at(row)? {
            policy.end_date = product.short_term.map(|_| end);
            months_to_reach(end, policy)?
        } else {
            months_to_age(&self.term_to_age, row, policy)?
                .ok_or_else(|| self.neither(Field::TermYears, Field::TermMonths))?
        };
        if product.plan.covers_a_loan() && months > 12 * LONGEST_USUAL_LOAN_YEARS && self.term_years.is_filled(row) {
            doubt(Doubt::LongLoan, row);
        }
        policy.term_months = Some(months);
        Ok(())
    }

    #[inline(always)]
    fn stated_term(&self, row: usize, doubt: &mut impl FnMut(Doubt, usize)) -> Verdict<Option<u32>> {
        let months = self.term_months.whole(row, 1, LONGEST_TERM_MONTHS);
        let Some(years) = self.term_years.whole(row, 1, LONGEST_TERM_MONTHS / 12)? else {
            return Ok(months?.map(|months| months as u32));
        };
        if !months.is_ok_and(|months| months.is_none_or(|months| months == 12 * years)) {
            doubt(Doubt::Disagreement("term_years", "term_months"), row);
        }
        Ok(Some(12 * years as u32))
    }

    /// The term that a row of cover for life gives all the same, with its column.
    pub fn ignored_term(&self, row: usize, policy: &Policy) -> Option<(Field, u32)> {
        let whole = |column: &Wholes, months: u32| {
            Some((column.0, months * column.whole(row, 1, LONGEST_TERM_MONTHS).ok()?? as u32))
        };
        let to_date = || Some((Field::EndDate, months_to_reach(self.end_dates.at(row).ok()??, policy).ok()?));
        let to_age = || Some((Field::TermToAge, months_to_age(&self.term_to_age, row, policy).ok()??));
        whole(&self.term_years, 12).or_else(|| whole(&self.term_months, 1)).or_else(to_date).or_else(to_age)
    }

    /// `None` when premiums are paid for the whole term, as they always are for short-term cover.
    #[inline(always)]
    pub(super) fn premium_term(&self, row: usize, policy: &Policy) -> Verdict<Option<u32>> {
        let (field, months) = if self.model.product(policy).short_term.is_some() {
            return Ok(None);
        } else if let Some(years) = self.premium_years.whole(row, 1, MOST_PREMIUM_YEARS)? {
            (Field::PremiumYears, 12 * years as u32)
        } else if let Some(months) = self.premium_months.whole(row, 1, 12 * MOST_PREMIUM_YEARS)? {
            (Field::PremiumMonths, months as u32)
        } else if let Some(months) = months_to_age(&self.premium_to_age, row, policy)? {
            (Field::PremiumToAge, months)
        } else {
            return Ok(None);
        };
        match policy.term_months {
            None if field == Field::PremiumYears && months > LONGEST_TERM_MONTHS && months.is_multiple_of(12 * 12) => {
                Err(reject(
                    field,
                    "is too long for a term in years, and looks like months. Divide it by 12 under `portfolio.formulas`",
                ))
            }
            Some(term) if months > term => Err(reject(
                field,
                format!("is longer than the term of {term} months. Shorten it, or leave it empty for the whole term"),
            )),
            _ => Ok(Some(months)),
        }
    }
}

/// The fewest whole policy months that reach a date.
fn months_to_reach(end: NaiveDate, policy: &Policy) -> Verdict<u32> {
    let Issue::On(start) = policy.issue else {
        return Err(reject(Field::EndDate, "gives no term without an `issue_date`. Add one"));
    };
    match Position::between(start, end).in_months().ceil() as u32 {
        0 => Err(reject(Field::EndDate, format!("is not after the issue date, {start}. Correct one of them"))),
        months if months > LONGEST_TERM_MONTHS => {
            Err(reject(Field::EndDate, "gives a term longer than any life. Correct the date"))
        }
        months => Ok(months),
    }
}

fn months_to_age(ages: &Wholes, row: usize, policy: &Policy) -> Verdict<Option<u32>> {
    let Some(age) = ages.whole(row, 1, OLDEST_AGE + 1)? else { return Ok(None) };
    match policy.lives[0].map(|life| i32::from(life.age)) {
        Some(at_issue) if age > at_issue => Ok(Some(12 * (age - at_issue) as u32)),
        Some(at_issue) => {
            Err(reject(ages.0, format!("is not above the age at issue, {at_issue}. Correct one of them")))
        }
        None => Err(reject(
            ages.0,
            "cannot give a term, because this cover has no insured life. Give the term, or an `end_date`",
        )),
    }
}
