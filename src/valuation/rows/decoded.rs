//! One batch's fields, decoded into numbers, dates and codes.

use std::borrow::Cow;

use arrow_array::StringArray;
use chrono::NaiveDate;

use super::ranges::{Dates, Numbers, Wholes};
use crate::actuarial::model::Model;
use crate::basis::calendar::Clock;
use crate::basis::mortality::Sex;
use crate::error::Result;
use crate::input::cell::Cell;
use crate::input::column::Column;
use crate::input::labels::Labels;
use crate::input::number::are_within;
use crate::input::portfolio::evaluate::PolicyColumns;
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::sexes::Coded;
use crate::input::portfolio::shape::Shaped;
use crate::input::words;
use crate::limits;
use crate::pipeline::columns::policy_columns;
use crate::product::policy::Frequency;

/// A name from the pipeline, as written or in another case.
pub(super) fn index_of<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Option<u32> {
    let mut alike = known.clone().enumerate().filter(|(_, known)| known.eq_ignore_ascii_case(name));
    let only_alike = alike.next().filter(|_| alike.next().is_none()).map(|(index, _)| index);
    known.into_iter().position(|known| known == name).or(only_alike).map(|index| index as u32)
}

/// The columns of one of the insured lives, which count from 0.
pub struct LifeColumns {
    pub number: u8,
    pub sexes: Coded<Sex>,
    pub ages: Wholes,
    pub births: Dates,
}

/// One batch's fields, decoded.
pub struct Rows<'a> {
    pub(super) model: &'a Model,
    pub(super) clock: Option<&'a Clock>,
    pub(super) extract: &'a Extract<'a>,
    pub(super) shaped: &'a Shaped,
    pub ids: StringArray,
    /// If the ids may have been stored as floating-point numbers: the size from which they have lost digits.
    pub(super) ids_rounded_from: Option<f64>,
    /// Whether no id can be a rounded number or a spreadsheet's error, and no currency is missing.
    pub(super) labels_look_right: bool,
    pub(super) needs_loan_rates: bool,
    pub(super) has_short_term: bool,
    pub(super) needs_issue_dates: bool,
    pub(super) has_formulas_of_rows: bool,
    pub currencies: Option<Labels>,
    pub(super) products: Coded<u32>,
    pub(super) bases: Coded<u32>,
    pub(super) frequencies: Coded<Frequency>,
    pub(super) lives: Vec<LifeColumns>,
    pub(super) issue_dates: Dates,
    pub(super) sum_assured: Numbers,
    pub(super) count: Numbers,
    pub(super) duration_months: Wholes,
    pub(super) term_years: Wholes,
    pub(super) term_months: Wholes,
    pub(super) premium_years: Wholes,
    pub(super) end_dates: Dates,
    pub(super) term_to_age: Wholes,
    pub(super) premium_months: Wholes,
    pub(super) premium_to_age: Wholes,
    pub(super) ceded_share: Numbers,
    pub(super) loan_rate: Numbers,
    pub(super) annual_premium: Numbers,
    pub(super) mortality_factor: Numbers,
    pub(super) states: Option<Labels>,
    pub(super) segments: Coded<u32>,
    pub(super) policy_columns: PolicyColumns<'a>,
    /// For each product, the places of its own among those columns.
    pub(super) columns_by_product: Vec<Vec<usize>>,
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
        let numbers = |field| Numbers::decode(extract, shaped, field);
        let wholes = |field| Wholes::decode(extract, shaped, field);
        let dates = |field| extract.dates(shaped, field).map(|values| Dates(field, values));
        let has_life =
            |&life: &u8| [Sex(life), IssueAge(life), BirthDate(life)].into_iter().any(|field| extract.has(field));
        let life = |number| {
            let sexes = extract.sexes(shaped, number)?;
            Ok(LifeColumns { number, sexes, ages: wholes(IssueAge(number))?, births: dates(BirthDate(number))? })
        };
        let all_columns = policy_columns(model);
        let place_of = |own| all_columns.iter().position(|(column, _)| *column == own);
        let mut currencies = column(Currency).map(Column::labels);
        currencies.iter_mut().flat_map(|labels| &mut labels.names).for_each(|name| {
            let is_missing = words::means_empty(name) || words::is_spreadsheet_error(name);
            *name = if is_missing { String::new() } else { name.to_uppercase() };
        });
        let ids = column(PolicyId).map_or_else(|| StringArray::new_null(shaped.rows), Column::texts);
        let ids_may_be_rounded = !matches!(
            column(PolicyId),
            Some(Column::Text(_) | Column::Fields(..) | Column::Integers(_) | Column::Wholes(_))
        );
        let labels_look_right = !ids_may_be_rounded
            && memchr::memchr3(b'+', b'#', b':', ids.value_data()).is_none()
            && !currencies.iter().flat_map(|labels| &labels.names).any(String::is_empty);
        let product_names = model.products.iter().map(|product| product.name.as_str());
        let basis_names = model.bases.iter().map(|basis| basis.name.as_str());
        let columns_by_product =
            model.products.iter().map(|product| product.policy_columns().iter().filter_map(place_of).collect());
        let mut rows = Self {
            model,
            has_short_term: model.has_short_term(),
            needs_issue_dates: model.needs_issue_dates(),
            has_formulas_of_rows: model.products.iter().any(|product| !product.bound.of_row.is_empty()),
            clock,
            extract,
            shaped,
            ids,
            ids_rounded_from: ids_may_be_rounded.then(|| extract.ids_rounded_from()),
            labels_look_right,
            needs_loan_rates: model.products.iter().any(|product| product.needs_loan_rate()),
            currencies,
            products: Coded::new(column(Product), |name| index_of(name, product_names.clone())),
            bases: Coded::new(column(Basis), |name| index_of(name, basis_names.clone())),
            frequencies: Coded::new(column(PremiumFrequency), words::frequency),
            lives: (0..3).filter(has_life).map(life).collect::<Result<_>>()?,
            issue_dates: dates(IssueDate)?,
            sum_assured: numbers(SumAssured)?,
            count: numbers(Count)?,
            duration_months: wholes(DurationMonths)?,
            term_years: wholes(TermYears)?,
            term_months: wholes(TermMonths)?,
            premium_years: wholes(PremiumYears)?,
            end_dates: Dates(EndDate, Vec::new()),
            term_to_age: Wholes(TermToAge, Vec::new()),
            premium_months: wholes(PremiumMonths)?,
            premium_to_age: wholes(PremiumToAge)?,
            ceded_share: numbers(CededShare)?,
            loan_rate: numbers(LoanRate)?,
            annual_premium: numbers(AnnualPremium)?,
            mortality_factor: numbers(MortalityFactor)?,
            states: column(State).map(Column::labels),
            segments: Coded::new(column(Segment), |name| index_of(name, model.segments.iter().map(String::as_str))),
            policy_columns: extract.policy_columns(shaped)?,
            columns_by_product: columns_by_product.collect(),
        };
        // These two are read only if a row needs them, so that nothing in them can stop a file that gives its terms.
        if (extract.has(EndDate) || extract.has(TermToAge)) && (0..shaped.rows).any(|row| rows.lacks_term(row)) {
            (rows.end_dates, rows.term_to_age) = (dates(EndDate)?, wholes(TermToAge)?);
        } else if model.products.iter().any(|product| product.is_lifelong()) {
            // Only a warning rests on these.
            rows.end_dates.1 = dates(EndDate).map(|dates| dates.1).unwrap_or_default();
            rows.term_to_age.1 = wholes(TermToAge).map(|ages| ages.1).unwrap_or_default();
        }
        Ok(rows)
    }

    fn lacks_term(&self, row: usize) -> bool {
        let needs_term = || {
            self.products.get(row).is_ok_and(|index| !self.model.products[index.unwrap_or(0) as usize].is_lifelong())
        };
        !self.term_years.is_filled(row) && !self.term_months.is_filled(row) && needs_term()
    }

    /// For a row that has been valued.
    pub fn ceded_share(&self, row: usize) -> f64 {
        self.ceded_share.at(row).max(0.0)
    }

    pub fn cell(&self, row: usize, field: Field) -> Cell<'a> {
        self.extract.column(self.shaped, field).map_or(Cell::Empty, |column| column.cell(row))
    }

    /// The column that gave a field its value: an age may come from a birth date, and a term from its months.
    pub fn source_of(&self, row: usize, field: Field) -> Field {
        let mut ways = [field].into_iter().chain(field.stand_ins().iter().copied());
        ways.find(|&way| self.cell(row, way) != Cell::Empty).unwrap_or(field)
    }

    pub fn birth_date(&self, row: usize, life: u8) -> Option<NaiveDate> {
        self.lives.iter().find(|columns| columns.number == life)?.births.at(row).ok()?
    }

    pub fn stated_sums_assured(&self) -> Cow<'_, [f64]> {
        let amounts = &self.sum_assured.1[..];
        match self.sum_assured.is_given() && !self.count.is_given() && are_within(amounts, limits::LARGEST_AMOUNT) {
            true => amounts.into(),
            false => (0..self.shaped.rows).map(|row| self.stated_sum_assured(row)).collect(),
        }
    }

    /// The row's sum assured for the control totals, whether or not the row is valid.
    #[inline]
    pub fn stated_sum_assured(&self, row: usize) -> f64 {
        let (each, count) = (self.sum_assured.at(row), self.count.at(row));
        let count = if count.abs() <= limits::LARGEST_COUNT { count } else { 1.0 };
        if each.abs() <= limits::LARGEST_AMOUNT { each * count } else { 0.0 }
    }
}
