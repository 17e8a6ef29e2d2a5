//! The work that Polars does: evaluating formulas and joining look-ups. No other module touches it.

use arrow::array::{Date32Array, Float64Array, StringArray};
use polars::prelude::{
    AnyValue, BooleanChunked, DataFrame, DataType, Expr, Float64Chunked, FunctionExpr, Int32Chunked, IntoColumn,
    IntoLazy, JoinArgs, JoinType, MaintainOrderJoin, PolarsError, PolarsResult, RoundMode, StringChunked,
    UInt32Chunked, col,
};

use super::formula::{ONES, Type};
use crate::input::column::Column;

/// A formula's input.
pub enum Values<'a> {
    /// One that is not finite is an empty cell.
    Numbers(Vec<f64>),
    Texts(Vec<Option<std::borrow::Cow<'a, str>>>),
    /// Days since 1970.
    Dates(Vec<Option<i32>>),
    Truths(Vec<Option<bool>>),
}

impl Values<'_> {
    pub fn none(of: Type) -> Self {
        match of {
            Type::Number => Self::Numbers(vec![f64::NAN]),
            Type::Text => Self::Texts(vec![None]),
            Type::Date => Self::Dates(vec![None]),
            Type::Truth => Self::Truths(vec![None]),
        }
    }

    fn into_column(self, index: usize) -> polars::prelude::Column {
        let column = match self {
            Self::Numbers(numbers) if numbers.iter().all(|number| number.is_finite()) => {
                Float64Chunked::from_vec("".into(), numbers).into_column()
            }
            Self::Numbers(numbers) => numbers
                .into_iter()
                .map(|number| number.is_finite().then_some(number))
                .collect::<Float64Chunked>()
                .into_column(),
            Self::Texts(texts) => texts.iter().map(Option::as_deref).collect::<StringChunked>().into_column(),
            Self::Dates(days) => days.into_iter().collect::<Int32Chunked>().into_date().into_column(),
            Self::Truths(truths) => truths.into_iter().collect::<BooleanChunked>().into_column(),
        };
        column.with_name(format!("c{index}").into())
    }
}

fn plainly(error: PolarsError) -> String {
    error.to_string().lines().next().unwrap_or_default().to_string()
}

#[derive(Clone, Debug)]
pub struct Compiled(Expr);

impl Compiled {
    pub fn new(sql: &str) -> Result<Self, String> {
        let expression = polars::sql::sql_expr(sql).map_err(plainly)?;
        // Polars rounds halves to even, and a spreadsheet away from zero.
        Ok(Self(expression.map_expr(|expression| match expression {
            Expr::Function { input, function: FunctionExpr::Round { decimals, .. } } => {
                Expr::Function { input, function: FunctionExpr::Round { decimals, mode: RoundMode::HalfAwayFromZero } }
            }
            other => other,
        })))
    }

    /// The formula's value in each of `rows` rows. Truth is written as the text `true` or `false`.
    pub fn evaluate(&self, inputs: Vec<Values>, rows: usize) -> Result<(Column, Type), String> {
        let evaluate = || -> PolarsResult<_> {
            // Polars takes a column of one row for a constant, which it divides by less exactly.
            let height = rows.max(2);
            let ones = Float64Chunked::from_vec(ONES.into(), vec![1.0; height]).into_column();
            let columns = inputs.into_iter().enumerate().map(|(index, values)| match values.into_column(index) {
                column if rows < height => column.extend_constant(AnyValue::Null, height - rows),
                column => Ok(column),
            });
            let frame = DataFrame::new(height, columns.chain([Ok(ones)]).collect::<PolarsResult<_>>()?)?;
            let frame = frame.lazy().with_column(self.0.clone().alias("result")).collect()?;
            let result = frame.column("result")?.slice(0, rows);
            Ok(match result.dtype() {
                DataType::Boolean => {
                    let keys = result.bool()?.iter().map(|truth| truth.map(i32::from)).collect();
                    (Column::Coded(keys, StringArray::from(vec!["false", "true"])), Type::Truth)
                }
                DataType::Date | DataType::Datetime(..) => {
                    let days = result.cast(&DataType::Date)?.cast(&DataType::Int32)?;
                    (Column::Dates(days.i32()?.iter().collect::<Date32Array>()), Type::Date)
                }
                numeric if numeric.is_numeric() => {
                    let doubles = result.cast(&DataType::Float64)?;
                    let whole = doubles.f64()?.cont_slice().map(|numbers| Float64Array::from(numbers.to_vec()));
                    (
                        Column::Numbers(whole.or_else(|_| doubles.f64().map(|numbers| numbers.iter().collect()))?),
                        Type::Number,
                    )
                }
                _ => (Column::Text(result.cast(&DataType::String)?.str()?.iter().collect()), Type::Text),
            })
        };
        evaluate().map_err(plainly)
    }
}

/// The distinct keys of a look-up table, each with its row.
#[derive(Debug)]
pub struct Keys(DataFrame);

fn keyed(keys: Vec<Values>, rows: Vec<u32>, row_name: &str) -> PolarsResult<DataFrame> {
    let (height, rows) = (rows.len(), UInt32Chunked::from_vec(row_name.into(), rows).into_column());
    DataFrame::new(
        height,
        keys.into_iter().enumerate().map(|(index, keys)| keys.into_column(index)).chain([rows]).collect(),
    )
}

impl Keys {
    pub fn new(keys: Vec<Values>, rows: Vec<u32>) -> Result<Self, String> {
        keyed(keys, rows, "theirs").map(Self).map_err(plainly)
    }

    /// The look-up row that each of `rows` rows matches.
    pub fn join(&self, keys: Vec<Values>, rows: usize) -> Result<Vec<Option<u32>>, String> {
        let join = || -> PolarsResult<_> {
            let on: Vec<Expr> = (0..keys.len()).map(|index| col(format!("c{index}"))).collect();
            let arguments = JoinArgs { maintain_order: MaintainOrderJoin::Left, ..JoinArgs::new(JoinType::Left) };
            let ours = keyed(keys, (0..rows as u32).collect(), "ours")?.lazy();
            let joined = ours.join(self.0.clone().lazy(), &on, &on, arguments).collect()?;
            Ok(joined.column("theirs")?.u32()?.iter().collect())
        };
        join().map_err(plainly)
    }
}
