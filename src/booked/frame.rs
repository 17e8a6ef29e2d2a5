//! A finished table in Polars. Its one way to add rows keeps currencies apart, and gives the same digits on any threads.

use std::collections::BTreeSet;

use arrow_array::{Float64Array, Int32Array, RecordBatch, StringArray};
use arrow_schema::DataType as ArrowType;
use chrono::NaiveDate;
use polars::frame::PivotColumnNaming;
use polars::prelude::{
    BooleanChunked, Column, DataFrame, DataType, Expr, Float64Chunked, GroupsIndicator, Int32Chunked, IntoColumn,
    IntoLazy, JoinArgs, JoinType, LazyFrame, NewChunkedArray, PolarsError, StringChunked, UnionArgs, by_name,
    concat_lf_diagonal, element, lit,
};

use polars_ops::frame::MaintainOrderJoin;

use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::input::parquet::to_column;
use crate::valuation::table_builder::{TableBuilder, dates};
use crate::valuation::totals::exact_sum::ExactSum;

pub const CURRENCY: &str = "currency";

/// A column that can be added up. Its name alone says whether it is money in each row's own currency.
#[derive(Clone, Copy)]
pub struct Measure<'n>(&'n str);

impl<'n> Measure<'n> {
    pub fn of(name: &'n str) -> Self {
        Self(name)
    }

    pub fn name(self) -> &'n str {
        self.0
    }

    pub fn is_count(self) -> bool {
        ["policies", "exposure", "expected", "actual"].contains(&self.0)
    }

    /// Whatever is not known to be converted, or a count, is taken to be.
    pub fn is_in_own_currency(self) -> bool {
        !self.is_count() && !["reporting_amount", "reporting_ceded", "previous_reporting_amount"].contains(&self.0)
    }
}

/// A column by its very name. Polars' own `col` would take some of a user's headers for patterns.
pub fn column(name: &str) -> Expr {
    Expr::Column(name.into())
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("a table of results is not as cadangan wrote it: {cause}. Run its date again"))
}

impl From<PolarsError> for Error {
    fn from(cause: PolarsError) -> Self {
        failed(cause)
    }
}

#[derive(Clone)]
pub struct Frame {
    rows: DataFrame,
    /// These columns hold dates as text, which spares the build the calendars of Polars.
    dates: BTreeSet<String>,
}

impl Frame {
    pub fn of(table: &RecordBatch) -> Result<Self> {
        let (mut columns, mut dates) = (Vec::new(), BTreeSet::new());
        for (field, array) in table.schema_ref().fields().iter().zip(table.columns()) {
            let (name, own) = (field.name().into(), to_column(array).map_err(failed)?);
            let numbers = own.cells().map(|cell| match cell {
                Cell::Number(number) => Some(number),
                Cell::Integer(whole) => Some(whole as f64),
                _ => None,
            });
            dates.extend((*field.data_type() == ArrowType::Date32).then(|| field.name().clone()));
            columns.push(match field.data_type() {
                ArrowType::Float64 => Float64Chunked::from_iter_options(name, numbers).into_column(),
                ArrowType::Int32 => {
                    Int32Chunked::from_iter_options(name, numbers.map(|whole| Some(whole? as i32))).into_column()
                }
                _ => {
                    let texts = own.cells().map(|cell| (cell != Cell::Empty).then(|| cell.to_string()));
                    StringChunked::from_iter_options(name, texts).into_column()
                }
            });
        }
        Ok(Self { rows: DataFrame::new(table.num_rows(), columns)?, dates })
    }

    pub fn table(&self) -> Result<RecordBatch> {
        let mut table = TableBuilder::default();
        for own in self.rows.columns() {
            let name = own.name().as_str();
            match own.dtype() {
                DataType::Float64 => table.optional(name, own.f64()?.iter().collect::<Float64Array>()),
                DataType::Int32 => table.optional(name, own.i32()?.iter().collect::<Int32Array>()),
                _ if self.dates.contains(name) => {
                    table.optional(name, dates(own.str()?.iter().map(|text| text?.parse().ok())))
                }
                _ => table.optional(name, own.cast(&DataType::String)?.str()?.iter().collect::<StringArray>()),
            };
        }
        Ok(table.finish())
    }

    pub fn height(&self) -> usize {
        self.rows.height()
    }

    pub fn names(&self) -> Vec<&str> {
        self.rows.columns().iter().map(|own| own.name().as_str()).collect()
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().contains(&name)
    }

    pub fn holds_figures(&self, name: &str) -> bool {
        self.rows.column(name).is_ok_and(|own| *own.dtype() == DataType::Float64)
    }

    /// As a spreadsheet shows them, and empty for an empty cell.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        if self.holds_figures(name) {
            return Ok(self
                .figures(name)?
                .into_iter()
                .map(|own| own.map(|own| own.to_string()).unwrap_or_default())
                .collect());
        }
        let texts = self.rows.column(name)?.cast(&DataType::String)?;
        Ok(texts.str()?.iter().map(|text| text.unwrap_or_default().into()).collect())
    }

    pub fn figures(&self, name: &str) -> Result<Vec<Option<f64>>> {
        Ok(self.rows.column(name)?.f64()?.iter().collect())
    }

    fn then(&self, steps: impl FnOnce(LazyFrame) -> LazyFrame) -> Result<Self> {
        Ok(Self { rows: steps(self.rows.clone().lazy()).collect()?, dates: self.dates.clone() })
    }

    /// With columns that are added or replaced, each worked out row by row.
    pub fn with<const N: usize>(&self, columns: [(&str, Expr); N]) -> Result<Self> {
        self.then(|rows| rows.with_columns(columns.map(|(name, formula)| formula.alias(name))))
    }

    /// With a first column that has one date in every row.
    pub fn dated(mut self, name: &str, date: NaiveDate) -> Result<Self> {
        self = self.without(name)?;
        let days = StringChunked::from_iter_values(name.into(), std::iter::repeat_n(date.to_string(), self.height()));
        self.rows.insert_column(0, days.into_column())?;
        self.dates.insert(name.into());
        Ok(self)
    }

    pub fn select(&self, names: &[&str]) -> Result<Self> {
        Ok(Self { rows: self.rows.select(names.iter().copied())?, dates: self.dates.clone() })
    }

    pub fn without(&self, name: &str) -> Result<Self> {
        self.select(&self.names().into_iter().filter(|&own| own != name).collect::<Vec<_>>())
    }

    pub fn renamed(mut self, rename: impl Fn(&str) -> String) -> Result<Self> {
        self.rows.set_column_names(&self.names().into_iter().map(&rename).collect::<Vec<_>>())?;
        Ok(Self { dates: self.dates.iter().map(|name| rename(name)).collect(), ..self })
    }

    pub fn filter(&self, condition: Expr) -> Result<Self> {
        self.then(|rows| rows.filter(condition))
    }

    /// The rows whose cell in a column, as text, passes a test.
    pub fn only(&self, name: &str, test: impl Fn(&str) -> bool) -> Result<Self> {
        let kept = BooleanChunked::from_iter_values("".into(), self.texts(name)?.iter().map(|text| test(text)));
        Ok(Self { rows: self.rows.filter(&kept)?, dates: self.dates.clone() })
    }

    /// Rows with equal keys keep their order, and empty cells come last.
    pub fn sorted(&self, keys: &[&str]) -> Result<Self> {
        let stable = polars::prelude::SortMultipleOptions::new().with_maintain_order(true).with_nulls_last(true);
        let rows = if keys.is_empty() { self.rows.clone() } else { self.rows.sort(keys.iter().copied(), stable)? };
        Ok(Self { rows, dates: self.dates.clone() })
    }

    /// One under another. A column that a table lacks is empty in its rows, and one of several types becomes text.
    pub fn stack(frames: &[Self]) -> Result<Self> {
        let type_of = |frame: &Self, name: &str| {
            Some((frame.rows.column(name).ok()?.dtype().clone(), frame.dates.contains(name)))
        };
        let is_mixed = |frame: &Self, name: &str| {
            frames.iter().filter_map(|other| type_of(other, name)).any(|own| Some(own) != type_of(frame, name))
        };
        let (mut parts, mut dates) = (Vec::new(), BTreeSet::new());
        for frame in frames {
            let mixed: Vec<&str> = frame.names().into_iter().filter(|name| is_mixed(frame, name)).collect();
            dates.extend(frame.dates.iter().filter(|name| frame.has(name) && !mixed.contains(&name.as_str())).cloned());
            let as_text: Vec<Expr> = mixed.into_iter().map(|name| column(name).cast(DataType::String)).collect();
            parts.push(frame.rows.clone().lazy().with_columns(as_text));
        }
        let in_order = UnionArgs { parallel: false, rechunk: true, ..UnionArgs::default() };
        Ok(Self { rows: concat_lf_diagonal(parts, in_order)?.collect()?, dates })
    }

    /// With a column `name` that has a figure for each row's currency.
    pub fn joined_by_currency(&self, name: &str, figure: impl Fn(&str) -> Option<f64>) -> Result<Self> {
        let currencies = self.select(&[CURRENCY])?.sum_by(&[CURRENCY], &[])?;
        let figures = currencies.texts(CURRENCY)?.into_iter().map(|currency| figure(&currency));
        let side = currencies.rows.hstack(&[Float64Chunked::from_iter_options(name.into(), figures).into_column()])?;
        let left =
            JoinArgs { nulls_equal: true, maintain_order: MaintainOrderJoin::Left, ..JoinArgs::new(JoinType::Left) };
        self.then(|rows| rows.join(side.lazy(), [column(CURRENCY)], [column(CURRENCY)], left))
    }

    /// With these amounts at each currency's rate. They are then all in one currency, so that column goes.
    pub fn converted(&self, amounts: &[&str], rate: impl Fn(&str) -> Option<f64>) -> Result<Self> {
        if !self.has(CURRENCY) {
            return Ok(self.clone());
        }
        let at_the_rate: Vec<Expr> =
            amounts.iter().map(|&name| (column(name) * column("its rate")).alias(name)).collect();
        self.joined_by_currency("its rate", rate)?.then(|rows| rows.with_columns(at_the_rate))?.without(CURRENCY)
    }

    /// The keys that adding up these measures needs: `keys`, and the currency unless all are converted or counts.
    pub fn keys_for<'k>(&self, keys: &[&'k str], measures: &[Measure]) -> Vec<&'k str> {
        let needs_currency =
            measures.iter().any(|own| own.is_in_own_currency()) && self.has(CURRENCY) && !keys.contains(&CURRENCY);
        keys.iter().copied().chain(needs_currency.then_some(CURRENCY)).collect()
    }

    /// A row for each combination of [those keys](Self::keys_for), in the order in which they first come. A sum of
    /// empty cells alone is empty.
    pub fn sum_by(&self, keys: &[&str], measures: &[Measure]) -> Result<Self> {
        let keys = self.keys_for(keys, measures);
        let (mut columns, groups): (Vec<Column>, Vec<Vec<usize>>) = if keys.is_empty() {
            (Vec::new(), vec![(0..self.height()).collect()])
        } else {
            let grouped = self.rows.group_by_stable(keys)?;
            let rows = |group| match group {
                GroupsIndicator::Idx((_, rows)) => rows.iter().map(|&row| row as usize).collect(),
                GroupsIndicator::Slice([first, count]) => (first as usize..(first + count) as usize).collect(),
            };
            (
                grouped.keys(),
                grouped.get_groups().iter().map(rows).filter(|rows: &Vec<usize>| !rows.is_empty()).collect(),
            )
        };
        for measure in measures {
            // The sums of Polars depend on how it shares the rows among its threads.
            let figures = self.figures(measure.name())?;
            let sum = |rows: &Vec<usize>| {
                let mut terms = rows.iter().filter_map(|&row| figures[row]).peekable();
                terms.peek().is_some().then(|| terms.fold(ExactSum::default(), ExactSum::plus).value())
            };
            columns
                .push(Float64Chunked::from_iter_options(measure.name().into(), groups.iter().map(sum)).into_column());
        }
        Ok(Self { rows: DataFrame::new(groups.len(), columns)?, dates: self.dates.clone() })
    }

    /// For a table that has each combination of `keys` and `across` once: the keys, and `value` under each of the
    /// `headers`. Each is a text of `across`, and the name of its column. A cell with no row is 0.
    pub fn pivot(&self, keys: &[&str], across: &str, value: &str, headers: &[(String, String)]) -> Result<Self> {
        // Places stand in for the names, which are the user's text and may be anything.
        let place_of = |text: &String| headers.iter().position(|(own, _)| own == text).map(|place| format!("c{place}"));
        let mut long = self
            .select(keys)?
            .renamed(|name| format!("k{}", keys.iter().position(|&key| key == name).unwrap_or(0)))?
            .rows
            .columns()
            .to_vec();
        let index: Vec<String> = long.iter().map(|own| own.name().to_string()).chain(["all".into()]).collect();
        long.push(Int32Chunked::from_vec("all".into(), vec![0; self.height()]).into_column());
        long.push(
            StringChunked::from_iter_options("on".into(), self.texts(across)?.iter().map(place_of)).into_column(),
        );
        long.push(self.rows.column(value)?.clone().with_name("value".into()));
        let places: Vec<String> = (0..headers.len()).map(|place| format!("c{place}")).collect();
        let on = DataFrame::new(
            places.len(),
            vec![StringChunked::from_iter_values("on".into(), places.iter()).into_column()],
        )?;
        let named = |names: &[&str]| by_name(names.iter().copied(), true, false);
        let index: Vec<&str> = index.iter().map(String::as_str).collect();
        let cell = element().first().fill_null(lit(0.0));
        let wide = DataFrame::new(self.height(), long)?.lazy().pivot(
            named(&["on"]),
            on.into(),
            named(&index),
            named(&["value"]),
            cell,
            true,
            "_".into(),
            PivotColumnNaming::Auto,
        );
        let mut rows = wide.collect()?.drop("all")?;
        rows.set_column_names(
            &keys.iter().copied().chain(headers.iter().map(|(_, name)| name.as_str())).collect::<Vec<_>>(),
        )?;
        Ok(Self { rows, dates: self.dates.iter().filter(|name| keys.contains(&name.as_str())).cloned().collect() })
    }

    /// With the columns of another table that has the same rows, from its `first` on.
    pub fn beside(&self, other: &Self, first: usize) -> Result<Self> {
        Ok(Self { rows: self.rows.hstack(&other.rows.columns()[first..])?, dates: self.dates.clone() })
    }
}
