//! What each cell of a row may hold, and what to say when it holds something else.

use chrono::NaiveDate;

use super::decoded::{LifeColumns, Rows, index_of};
use super::doubts::Doubt;
use super::draft::{Refusal, Verdict, reject};
use super::terms::LONGEST_TERM_MONTHS;
use crate::basis::calendar::{Issue, Position};
use crate::basis::mortality::{Life, OLDEST_AGE};
use crate::error::{choices, quoted};
use crate::input::portfolio::field::Field;
use crate::input::words;
use crate::limits;
use crate::product::policy::{Frequency, Policy};

pub const LONGEST_DURATION_MONTHS: u32 = 10 * LONGEST_TERM_MONTHS;

impl Rows<'_> {
    #[inline(always)]
    pub(super) fn check_labels(&self, row: usize) -> Verdict<()> {
        let ends = self.ids.value_offsets();
        let id = &self.ids.value_data()[ends[row] as usize..ends[row + 1] as usize];
        let is_rounded = words::is_rounded_number(id)
            || self.ids_rounded_from.is_some_and(|size| self.cell(row, Field::PolicyId).has_lost_digits(size));
        match id.len() {
            0 => Err(missing(Field::PolicyId)),
            _ if matches!(id, b"NULL" | b"null" | b"\\N")
                || matches!(id[0], b'#' | b'E') && words::is_spreadsheet_error(self.ids.value(row)) =>
            {
                Err(missing(Field::PolicyId))
            }
            length if length > limits::LABEL_BYTES => Err(too_long(Field::PolicyId)),
            _ if is_rounded => Err(reject(Field::PolicyId, words::LOST_DIGITS)),
            _ if self.currencies.as_ref().is_some_and(|labels| labels.name(row).is_empty()) => {
                Err(missing(Field::Currency))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn product(&self, row: usize) -> Verdict<u32> {
        let products = &self.model.products;
        match self.products.get(row) {
            Ok(Some(index)) => Ok(index),
            Ok(None) if products.len() == 1 => Ok(0),
            _ => Err(self.unknown(row, Field::Product, products.iter().map(|product| product.name.as_str()))),
        }
    }

    pub(super) fn basis(&self, row: usize) -> Verdict<Option<u32>> {
        let names = self.model.bases.iter().map(|basis| basis.name.as_str());
        self.bases.get(row).map_err(|()| self.unknown(row, Field::Basis, names))
    }

    pub(super) fn state(&self, row: usize, policy: &Policy) -> Verdict<u8> {
        let (name, product) = (self.states.as_ref().map_or("", |labels| labels.name(row)), self.model.product(policy));
        let known = product.state_names().into_iter();
        match index_of(name, known.clone()) {
            Some(state) => Ok(state as u8),
            None if name.is_empty() || name == "-" || words::means_empty(name) => Ok(0),
            None => Err(reject(
                Field::State,
                format!("is not a state of {}. {}", quoted(&product.name), choices(name, known)),
            )),
        }
    }

    pub(super) fn segment(&self, row: usize) -> Verdict<Option<u8>> {
        let unknown = |()| self.unknown(row, Field::Segment, self.model.segments.iter().map(String::as_str));
        Ok(self.segments.get(row).map_err(unknown)?.map(|segment| segment as u8))
    }

    pub(super) fn frequency(&self, row: usize) -> Verdict<Option<Frequency>> {
        let unknown = |()| reject(Field::PremiumFrequency, "is not a premium frequency. Give 1, 2, 4, 12 or `single`");
        self.frequencies.get(row).map_err(unknown)
    }

    pub(super) fn sum_assured(&self, row: usize, policy: &Policy) -> Verdict<f64> {
        let default = self.model.product(policy).short_term.map(|_| 0.0);
        self.sum_assured.amount(row, limits::LARGEST_AMOUNT)?.or(default).ok_or_else(|| missing(Field::SumAssured))
    }

    pub(super) fn check_ceded_share(&self, row: usize) -> Verdict<()> {
        match self.ceded_share.amount(row, f64::MAX)? {
            Some(share) if share > 1.0 => {
                Err(reject(Field::CededShare, "is above 1. Give the share as a fraction: 0.4 for 40%"))
            }
            _ => Ok(()),
        }
    }

    /// In a pipeline with short-term cover or a fund, a file need not have the columns that only one kind of row needs.
    pub(super) fn check_kind(&self, policy: &Policy) -> Verdict<()> {
        match self.model.product(policy).short_term {
            None if policy.lives[0].is_none() => Err(missing(Field::Sex(0))),
            Some(_) if !matches!(policy.issue, Issue::On(_)) => Err(missing(Field::IssueDate)),
            _ if policy.annual_premium.is_none() && !self.model.product(policy).has_net_reserves() => {
                Err(missing(Field::AnnualPremium))
            }
            _ => Ok(()),
        }
    }

    #[inline(always)]
    pub(super) fn mortality_factor(&self, row: usize, doubt: &mut impl FnMut(Doubt, usize)) -> Verdict<f64> {
        let factor = self.mortality_factor.amount(row, limits::LARGEST_COUNT)?.unwrap_or(1.0);
        if factor == 0.0 || factor >= 25.0 {
            doubt(Doubt::OddRating, row);
        }
        Ok(factor)
    }

    #[cold]
    fn unknown<'n>(&self, row: usize, field: Field, known: impl Iterator<Item = &'n str> + Clone) -> Box<Refusal> {
        let choices = choices(&self.cell(row, field).label(), known);
        reject(field, format!("is not a {} of the pipeline. {choices}", field.name()))
    }

    #[inline(always)]
    pub(super) fn issue(&self, row: usize, doubt: &mut impl FnMut(Doubt, usize)) -> Verdict<Issue> {
        let months = self.duration_months.whole(row, -(LONGEST_DURATION_MONTHS as i32), LONGEST_DURATION_MONTHS);
        let Some(date) = self.issue_dates.at(row)? else {
            return match (months?, self.clock) {
                (Some(months), _) => Ok(Issue::MonthsAgo(months)),
                (None, None) => Ok(Issue::Unknown),
                (None, Some(_)) => Err(self.neither(Field::IssueDate, Field::DurationMonths)),
            };
        };
        if !matches!(months, Ok(None))
            && let Some(Position { months: counted, .. }) = self.clock.and_then(|clock| clock.position(Issue::On(date)))
            && months.ok() != Some(Some(counted))
        {
            doubt(Doubt::Disagreement("issue_date", "duration_months"), row);
        }
        Ok(Issue::On(date))
    }

    /// Blames whichever of a pair the file has.
    #[cold]
    pub(super) fn neither(&self, first: Field, second: Field) -> Box<Refusal> {
        let field = if self.extract.has(first) || !self.extract.has(second) { first } else { second };
        reject(field, format!("is not allowed: the row needs `{}` or `{}`. Fill one in", first.name(), second.name()))
    }

    #[inline(always)]
    pub(super) fn life(
        &self,
        row: usize,
        LifeColumns { number, sexes, ages, births }: &LifeColumns,
        policy: &Policy,
        doubt: &mut impl FnMut(Doubt, usize),
    ) -> Verdict<Option<Life>> {
        if self.model.product(policy).short_term.is_some() {
            return Ok(None);
        }
        let Ok(sex) = sexes.get(row) else {
            return Err(reject(Field::Sex(*number), "is not a sex. Write male or female (or M/F, L/P, pria/wanita)"));
        };
        let age = match (ages.whole(row, 0, OLDEST_AGE)?, births.at(row)) {
            (age, Ok(None)) => age,
            (None, birth) => birth?.map(|birth| self.age_from(birth, births.0, policy)).transpose()?,
            (Some(age), birth) => {
                let can_compare =
                    self.model.basis(policy).age_basis.is_some() && policy.issue.date(self.clock).is_some();
                if can_compare
                    && birth.ok().flatten().and_then(|birth| self.age_from(birth, births.0, policy).ok()) != Some(age)
                {
                    doubt(Doubt::Disagreement(ages.0.name(), births.0.name()), row);
                }
                Some(age)
            }
        };
        match (sex, age) {
            (Some(sex), Some(age)) => Ok(Some(Life { sex, age: age as u8 })),
            (None, None) if *number > 0 => Ok(None),
            (None, _) => Err(missing(Field::Sex(*number))),
            (_, None) => Err(self.neither(ages.0, births.0)),
        }
    }

    fn age_from(&self, birth: NaiveDate, field: Field, &Policy { basis, issue, .. }: &Policy) -> Verdict<i32> {
        let age_basis = self.model.bases[basis as usize].age_basis.ok_or(Refusal::NoAgeBasis { basis })?;
        let issued =
            issue.date(self.clock).ok_or_else(|| reject(field, "gives no age without an `issue_date`. Add one"))?;
        match age_basis.age(birth, issued) {
            _ if birth > issued => {
                Err(reject(field, format!("is after the issue date, {issued}. Correct one of them")))
            }
            age if age > OLDEST_AGE as i32 => {
                Err(reject(field, format!("makes the age at issue {age}. Correct the date")))
            }
            age => Ok(age),
        }
    }

    #[inline(always)]
    pub(super) fn loan_rate(&self, row: usize, policy: &Policy) -> Verdict<f64> {
        if !self.model.product(policy).needs_loan_rate() {
            return Ok(0.0);
        }
        match self.loan_rate.amount(row, f64::MAX)? {
            None => Err(reject(
                Field::LoanRate,
                "is not allowed: an annuity loan needs its rate. Give it as a fraction, such as 0.155",
            )),
            Some(1.0..) => {
                Err(reject(Field::LoanRate, "is 100% or more. Give the yearly rate as a fraction: 0.155 for 15.5%"))
            }
            Some(rate) => Ok(rate),
        }
    }
}

#[cold]
fn missing(field: Field) -> Box<Refusal> {
    reject(field, format!("is not allowed: the row needs its `{}`. Fill it in", field.name()))
}

#[cold]
fn too_long(field: Field) -> Box<Refusal> {
    let limit = limits::LABEL_BYTES;
    reject(
        field,
        format!("is longer than the limit of {limit} bytes. Check that the row's cells are under the right headers"),
    )
}
