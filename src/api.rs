//! What an embedding program needs. Every struct is non-exhaustive, so that later releases can add to it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use crate::basis::mortality::Sex;
use crate::error::Error;
use crate::input::cell::{Cell, Value};
use crate::input::portfolio::field::Field;
use crate::names::name_of;
use crate::pipeline::{Overrides, Settings};
use crate::run::jobs::{self, Outcome};
use crate::valuation::job::Job;
use crate::valuation::single;

/// A pipeline file, read and checked, with its tables loaded.
pub struct Pipeline {
    settings: Settings,
}

/// What a run came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The folder that holds the results.
    pub folder: PathBuf,
    /// The rows that have a reserve.
    pub rows_valued: u64,
    /// The rows that are not in force, or that `keep` left out.
    pub rows_excluded: u64,
    /// The rows that could not be valued, up to `max_rejects`.
    pub rows_rejected: u64,
    /// The liability under each method, in each currency. Empty without a valuation date.
    pub totals: Vec<Total>,
    /// What the command would have printed as warnings.
    pub warnings: Vec<String>,
}

/// The whole portfolio's liability under one method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Total {
    /// `None` if the portfolio has no such column.
    pub currency: Option<String>,
    /// As the pipeline file names it.
    pub method: String,
    /// After any floor.
    pub reserve: f64,
}

/// One policy. Each field means what the portfolio column of its name means, and has the same default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Policy {
    /// A key of the pipeline's `products`.
    pub product: String,
    /// One to three lives, each with its age at issue. Short-term cover needs none.
    pub lives: Vec<(Sex, u32)>,
    /// For credit life, the loan.
    pub sum_assured: f64,
    /// Not needed for whole life.
    pub term_months: Option<u32>,
    /// This or `duration_months` is needed if the pipeline has a valuation date.
    pub issue_date: Option<NaiveDate>,
    /// Completed months at the valuation date.
    pub duration_months: Option<u32>,
    /// Default: the whole term.
    pub premium_years: Option<u32>,
    /// `"1"`, `"2"`, `"4"`, `"12"` or `"single"`.
    pub premium_frequency: Option<String>,
    /// The nominal yearly rate of an annuity loan.
    pub loan_rate: Option<f64>,
    /// The premium charged, for `gpv`.
    pub annual_premium: Option<f64>,
    /// Default: the product's.
    pub basis: Option<String>,
    /// A health rating. Default: 1.
    pub mortality_factor: Option<f64>,
    /// Any other portfolio column, by name: `state`, `segment`, `end_date`, or one that the product's formulas read. Write a number
    /// with a decimal point and no separators, and a date as `2026-11-30`.
    pub columns: BTreeMap<String, String>,
}

impl Policy {
    /// A policy on one life, with every other field left to its default.
    pub fn new(product: impl Into<String>, sex: Sex, issue_age: u32, sum_assured: f64) -> Self {
        Self {
            product: product.into(),
            lives: vec![(sex, issue_age)],
            sum_assured,
            term_months: None,
            issue_date: None,
            duration_months: None,
            premium_years: None,
            premium_frequency: None,
            loan_rate: None,
            annual_premium: None,
            basis: None,
            mortality_factor: None,
            columns: BTreeMap::new(),
        }
    }

    /// As a portfolio's row, so that it meets the very same checks.
    fn row(&self) -> Vec<(String, Value)> {
        let whole = |number: Option<u32>| number.map(|number| Cell::Integer(number.into()));
        let cells = [
            (Field::PolicyId, Some(Cell::Text("given"))),
            (Field::Product, Some(Cell::of_text(&self.product))),
            (Field::SumAssured, Some(Cell::Number(self.sum_assured))),
            (Field::TermMonths, whole(self.term_months)),
            (Field::IssueDate, self.issue_date.map(|date| Cell::Date(date.to_epoch_days()))),
            (Field::DurationMonths, whole(self.duration_months)),
            (Field::PremiumYears, whole(self.premium_years)),
            (Field::PremiumFrequency, self.premium_frequency.as_deref().map(Cell::of_text)),
            (Field::LoanRate, self.loan_rate.map(Cell::Number)),
            (Field::AnnualPremium, self.annual_premium.map(Cell::Number)),
            (Field::Basis, self.basis.as_deref().map(Cell::of_text)),
            (Field::MortalityFactor, self.mortality_factor.map(Cell::Number)),
        ];
        let other = |(name, text): (&String, &String)| {
            // A number is handed over as one, so that `1.035` is not in doubt. A code keeps its leading zeros.
            let number = text.parse().ok().filter(|number: &f64| number.is_finite() && text.contains('.'));
            (name.clone(), number.map_or(Cell::of_text(text), Cell::Number).into())
        };
        let life = |(life, &(sex, age)): (u8, &(Sex, u32))| {
            [(Field::Sex(life), Some(Cell::Text(sex.name()))), (Field::IssueAge(life), whole(Some(age)))]
        };
        cells
            .into_iter()
            .chain((0..).zip(&self.lives).flat_map(life))
            .map(|(field, cell)| (field.name().into(), cell.unwrap_or(Cell::Empty).into()))
            .chain(self.columns.iter().map(other))
            .collect()
    }
}

/// One policy's premiums and reserves, after any floor on the policy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PolicyValue {
    /// A yearly amount.
    pub net_premium: f64,
    /// A yearly amount; the net premium if the product has no expenses.
    pub gross_premium: f64,
    /// At the valuation date, by method. Empty without a date.
    pub reserves: BTreeMap<String, f64>,
    /// At issue and at each anniversary, by method (all but `gpv`).
    pub terminal_reserves: BTreeMap<String, Vec<f64>>,
}

impl Pipeline {
    /// Reads a pipeline file and the tables that it names. The portfolio is not opened until [`run`](Self::run).
    pub fn load(path: impl AsRef<Path>, overrides: &Overrides) -> Result<Self, Error> {
        Settings::load(path.as_ref(), overrides).map(|settings| Self { settings })
    }

    /// Values the portfolio and publishes the results, as `cadangan run` does. Nothing is printed.
    pub fn run(&self) -> Result<Run, Error> {
        let Outcome { valued, folder, warnings, .. } = jobs::run(&Job::open(&self.settings)?, &|_, _| {})?;
        let summary = valued.summary;
        let rows = summary.counted.control.total().map(|tally| tally.rows);
        let totals = summary.totals.into_iter().map(|total| Total {
            currency: total.currency,
            method: total.method,
            reserve: total.reserve,
        });
        Ok(Run {
            folder,
            rows_valued: rows.valued,
            rows_excluded: rows.excluded,
            rows_rejected: rows.rejected,
            totals: totals.collect(),
            warnings: [summary.warnings, warnings].concat(),
        })
    }

    /// Values one policy on the pipeline's bases. One that a run would exclude or reject is an error.
    pub fn value(&self, policy: &Policy) -> Result<PolicyValue, Error> {
        if policy.lives.len() > 3 || policy.lives.is_empty() && !self.settings.model.has_short_term() {
            return Err(Error::input("a policy has one, two or three lives"));
        }
        let (values, terminal) = single::value(&self.settings, policy.row())?;
        let model = &self.settings.model;
        let dated = model
            .methods
            .iter()
            .zip((0..model.methods.len()).flat_map(|method| values.floored(model, method).into_owned()));
        Ok(PolicyValue {
            net_premium: values.net_premium[0],
            gross_premium: values.gross_premium.first().copied().unwrap_or(values.net_premium[0]),
            reserves: dated.map(|(method, reserve)| (name_of(method), reserve)).collect(),
            terminal_reserves: model.net_methods().map(name_of).zip(terminal).collect(),
        })
    }
}
