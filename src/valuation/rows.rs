//! Turns a row into a policy, or says exactly why it is not one.

use arrow::array::StringArray;
use chrono::NaiveDate;

use super::draft::{Draft, Refusal, Verdict, reject};
use super::ranges::{Dates, Numbers};
use super::remarks::Remark;
use crate::actuarial::calendar::{Clock, Issue, Position};
use crate::actuarial::model::Model;
use crate::actuarial::mortality::OLDEST_AGE;
use crate::actuarial::plan::Plan;
use crate::actuarial::policy::{Frequency, Life, Policy, Sex};
use crate::error::{Result, choices};
use crate::input::column::{Cell, Column, Labels};
use crate::input::portfolio::field::Field;
use crate::input::portfolio::{Coded, Extract, Shaped};
use crate::input::words;
use crate::limits;

const LONGEST_TERM_MONTHS: u32 = 12 * (OLDEST_AGE + 1);

/// A name from the pipeline, as written or in another case.
fn index_of<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Option<u32> {
    let alike: Vec<usize> = known
        .clone()
        .enumerate()
        .filter(|(_, known)| known.eq_ignore_ascii_case(name))
        .map(|(index, _)| index)
        .collect();
    known
        .into_iter()
        .position(|known| known == name)
        .or(alike.first().copied().filter(|_| alike.len() == 1))
        .map(|index| index as u32)
}

/// One batch's fields, decoded.
pub struct Rows<'a> {
    model: &'a Model,
    clock: Option<&'a Clock>,
    extract: &'a Extract<'a>,
    shaped: &'a Shaped,
    pub ids: StringArray,
    /// Whether the ids may have been stored as floating-point numbers.
    ids_may_be_rounded: bool,
    pub currencies: Option<Labels>,
    products: Coded<u32>,
    bases: Coded<u32>,
    frequencies: Coded<Frequency>,
    lives: Vec<(u8, Coded<Sex>, Numbers, Dates)>,
    issue_dates: Dates,
    sum_assured: Numbers,
    count: Numbers,
    duration_months: Numbers,
    term_years: Numbers,
    term_months: Numbers,
    premium_years: Numbers,
    loan_rate: Numbers,
    annual_premium: Numbers,
    mortality_factor: Numbers,
}

impl<'a> Rows<'a> {
    pub fn decode(
        model: &'a Model,
        clock: Option<&'a Clock>,
        extract: &'a Extract<'a>,
        shaped: &'a Shaped,
    ) -> Result<Self> {
        use Field::*;
        let column = |field| extract.column(shaped, field);
        let numbers = |field| extract.numbers(shaped, field).map(|values| Numbers(field, values));
        let dates = |field| extract.dates(shaped, field).map(|values| Dates(field, values));
        let has_life =
            |&life: &u8| [Sex(life), IssueAge(life), BirthDate(life)].into_iter().any(|field| extract.has(field));
        let life = |life| Ok((life, extract.sexes(shaped, life)?, numbers(IssueAge(life))?, dates(BirthDate(life))?));
        let mut currencies = column(Currency).map(Column::labels);
        currencies.iter_mut().flat_map(|labels| &mut labels.names).for_each(|name| {
            *name = if words::means_empty(name) { String::new() } else { name.to_uppercase() };
        });
        Ok(Self {
            model,
            clock,
            extract,
            shaped,
            ids: column(PolicyId).map_or_else(|| StringArray::new_null(shaped.rows), Column::texts),
            ids_may_be_rounded: !matches!(
                column(PolicyId),
                Some(Column::Text(_) | Column::Fields(..) | Column::Integers(_))
            ),
            currencies,
            products: Coded::new(column(Product), |name| {
                index_of(name, model.products.iter().map(|product| product.name.as_str()))
            }),
            bases: Coded::new(column(Basis), |name| {
                index_of(name, model.bases.iter().map(|basis| basis.name.as_str()))
            }),
            frequencies: Coded::new(column(PremiumFrequency), words::frequency),
            lives: (0..3).filter(has_life).map(life).collect::<Result<_>>()?,
            issue_dates: dates(IssueDate)?,
            sum_assured: numbers(SumAssured)?,
            count: numbers(Count)?,
            duration_months: numbers(DurationMonths)?,
            term_years: numbers(TermYears)?,
            term_months: numbers(TermMonths)?,
            premium_years: numbers(PremiumYears)?,
            loan_rate: numbers(LoanRate)?,
            annual_premium: numbers(AnnualPremium)?,
            mortality_factor: numbers(MortalityFactor)?,
        })
    }

    pub fn cell(&self, row: usize, field: Field) -> Cell<'a> {
        self.extract.column(self.shaped, field).map_or(Cell::Empty, |column| column.cell(row))
    }

    /// The column that gave a field its value: an age may come from a birth date, and a term from its months.
    pub fn source_of(&self, row: usize, field: Field) -> Field {
        let other = match field {
            Field::IssueAge(life) => Field::BirthDate(life),
            Field::TermYears => Field::TermMonths,
            field => field,
        };
        if self.cell(row, field) == Cell::Empty && self.cell(row, other) != Cell::Empty { other } else { field }
    }

    pub fn birth_date(&self, row: usize, life: u8) -> Option<NaiveDate> {
        self.lives.iter().find(|(number, ..)| *number == life)?.3.at(row).ok()?
    }

    /// The row's sum assured for the control totals, whether or not the row is valid.
    #[inline]
    pub fn stated_sum_assured(&self, row: usize) -> f64 {
        let (each, count) = (self.sum_assured.at(row), self.count.at(row));
        let count = if count.abs() <= limits::LARGEST_COUNT { count } else { 1.0 };
        if each.abs() <= limits::LARGEST_AMOUNT { each * count } else { 0.0 }
    }

    /// Fills in a draft's policies. `remark` is told of anything worth a warning, and its row.
    pub fn read(&self, draft: &mut Draft, mut remark: impl FnMut(Remark, usize)) {
        let Self { sum_assured, count, premium_years, annual_premium, mortality_factor, .. } = self;
        let (products, bases) = (&self.model.products, &self.model.bases);
        draft.fill(|row, _| self.check_labels(row));
        draft.fill(|row, policy| {
            policy.product = match self.products.get(row) {
                Ok(Some(index)) => index,
                Ok(None) if products.len() == 1 => 0,
                _ => {
                    return Err(self.unknown(
                        row,
                        Field::Product,
                        products.iter().map(|product| product.name.as_str()),
                    ));
                }
            };
            let product = self.model.product(policy);
            let basis = self
                .bases
                .get(row)
                .map_err(|()| self.unknown(row, Field::Basis, bases.iter().map(|basis| basis.name.as_str())))?;
            policy.basis = basis.unwrap_or(product.basis);
            let unknown =
                |()| reject(Field::PremiumFrequency, "is not a premium frequency. Give 1, 2, 4, 12 or `single`");
            let usual = if product.plan == Plan::CreditLife { Frequency::Single } else { Frequency::Yearly };
            policy.frequency = self.frequencies.get(row).map_err(unknown)?.unwrap_or(usual);
            Ok(())
        });
        draft.fill(|row, policy| self.issue(row, &mut remark).map(|issue| policy.issue = issue));
        for life in &self.lives {
            draft.fill(|row, policy| {
                self.life(row, life, policy, &mut remark).map(|read| policy.lives[usize::from(life.0)] = read)
            });
        }
        draft.fill(|row, policy| {
            let plan = self.model.product(policy).plan;
            if plan != Plan::WholeLife {
                policy.term_months = Some(self.term(row, &mut remark)?);
            }
            if plan == Plan::CreditLife && policy.term_months > Some(360) && !self.term_years.at(row).is_nan() {
                remark(Remark::LongLoan, row);
            }
            Ok(())
        });
        draft.fill(|row, policy| {
            policy.sum_assured =
                sum_assured.amount(row, limits::LARGEST_AMOUNT)?.ok_or_else(|| missing(Field::SumAssured))?;
            Ok(())
        });
        if premium_years.is_given() {
            draft.fill(|row, policy| {
                self.premium_months(row, policy.term_months).map(|months| policy.premium_months = months)
            });
        }
        if products.iter().any(|product| product.needs_loan_rate()) {
            draft.fill(|row, policy| self.loan_rate(row, policy).map(|rate| policy.loan_rate = rate));
        }
        if annual_premium.is_given() {
            draft.fill(|row, policy| {
                annual_premium.amount(row, limits::LARGEST_AMOUNT).map(|premium| policy.annual_premium = premium)
            });
        }
        if count.is_given() {
            draft.fill(|row, policy| {
                count.amount(row, limits::LARGEST_COUNT).map(|count| policy.count = count.unwrap_or(1.0))
            });
        }
        if mortality_factor.is_given() {
            draft.fill(|row, policy| {
                policy.mortality_factor = mortality_factor.amount(row, limits::LARGEST_COUNT)?.unwrap_or(1.0);
                if policy.mortality_factor == 0.0 || policy.mortality_factor >= 25.0 {
                    remark(Remark::OddRating, row);
                }
                Ok(())
            });
        }
    }

    #[inline(always)]
    fn check_labels(&self, row: usize) -> Verdict<()> {
        let ends = self.ids.value_offsets();
        let id = &self.ids.value_data()[ends[row] as usize..ends[row + 1] as usize];
        let is_rounded = matches!(id, [_, b'.' | b',', .., b'E', b'+', _, _])
            || self.ids_may_be_rounded
                && matches!(self.cell(row, Field::PolicyId), Cell::Number(number) if number.abs() >= 1e15);
        match id.len() {
            0 => Err(missing(Field::PolicyId)),
            _ if matches!(id, b"NULL" | b"null" | b"\\N")
                || id[0] == b'#' && words::is_spreadsheet_error(self.ids.value(row)) =>
            {
                Err(missing(Field::PolicyId))
            }
            length if length > limits::LABEL_BYTES => Err(too_long(Field::PolicyId)),
            _ if is_rounded => {
                Err(reject(Field::PolicyId, "has lost digits by being stored as a number. Export the ids as text"))
            }
            _ if self.currencies.as_ref().is_some_and(|labels| labels.name(row).is_empty()) => {
                Err(missing(Field::Currency))
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn unknown<'n>(&self, row: usize, field: Field, known: impl Iterator<Item = &'n str> + Clone) -> Box<Refusal> {
        reject(
            field,
            format!("is not a {} of the pipeline. {}", field.name(), choices(&self.cell(row, field).label(), known)),
        )
    }

    #[inline(always)]
    fn issue(&self, row: usize, remark: &mut impl FnMut(Remark, usize)) -> Verdict<Issue> {
        let longest = 10 * LONGEST_TERM_MONTHS;
        let months = self.duration_months.whole(row, -(longest as i32), longest);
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
            remark(Remark::Disagreement("issue_date", "duration_months"), row);
        }
        Ok(Issue::On(date))
    }

    /// Blames whichever of a pair the file has.
    #[cold]
    fn neither(&self, first: Field, second: Field) -> Box<Refusal> {
        let field = if self.extract.has(first) || !self.extract.has(second) { first } else { second };
        reject(field, format!("is not enough: the row needs `{}` or `{}`. Fill one in", first.name(), second.name()))
    }

    #[inline(always)]
    fn life(
        &self,
        row: usize,
        (number, sexes, ages, births): &(u8, Coded<Sex>, Numbers, Dates),
        policy: &Policy,
        remark: &mut impl FnMut(Remark, usize),
    ) -> Verdict<Option<Life>> {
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
                    remark(Remark::Disagreement(ages.0.name(), births.0.name()), row);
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
    fn term(&self, row: usize, remark: &mut impl FnMut(Remark, usize)) -> Verdict<u32> {
        let months = self.term_months.whole(row, 1, LONGEST_TERM_MONTHS);
        let Some(years) = self.term_years.whole(row, 1, LONGEST_TERM_MONTHS / 12)? else {
            return months?
                .map(|months| months as u32)
                .ok_or_else(|| self.neither(Field::TermYears, Field::TermMonths));
        };
        if !months.is_ok_and(|months| months.is_none_or(|months| months == 12 * years)) {
            remark(Remark::Disagreement("term_years", "term_months"), row);
        }
        Ok(12 * years as u32)
    }

    #[inline(always)]
    fn premium_months(&self, row: usize, term_months: Option<u32>) -> Verdict<Option<u32>> {
        // Systems write 99 or 999 for premiums that last for life.
        let months = self.premium_years.whole(row, 1, 9999)?.map(|years| 12 * years as u32);
        match term_months {
            Some(term) if months.unwrap_or(0) > term => Err(reject(
                Field::PremiumYears,
                format!("is longer than the term of {term} months. Shorten it, or leave it empty for the whole term"),
            )),
            _ => Ok(months),
        }
    }

    #[inline(always)]
    fn loan_rate(&self, row: usize, policy: &Policy) -> Verdict<f64> {
        if !self.model.product(policy).needs_loan_rate() {
            return Ok(0.0);
        }
        match self.loan_rate.amount(row, f64::MAX)? {
            None => Err(reject(
                Field::LoanRate,
                "is not enough: an annuity loan needs its rate. Give it as a fraction, such as 0.155",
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
    reject(field, format!("is not enough: the row needs its `{}`. Fill it in", field.name()))
}

#[cold]
fn too_long(field: Field) -> Box<Refusal> {
    reject(
        field,
        format!("is longer than the limit of {} bytes. Check that the row's cells have not moved", limits::LABEL_BYTES),
    )
}
