//! Computes a formula for a whole batch with Polars.
//!
//! The expression is built from the formula's tree, and only from operators to which Polars gives the tree's meaning.
//! For any other function it calls the tree's own. A batch in which some step fails, even on a branch that is not
//! taken, is handed back to be computed a row at a time.

use chrono::NaiveDate;
use polars::prelude::{
    BooleanChunked, Column, DataFrame, DataType, Expr, Field, Float64Chunked, Int32Chunked, IntoColumn, IntoLazy, NULL,
    NewChunkedArray, PolarsError, PolarsResult, StringChunked, coalesce, col, lit, when,
};

use crate::formula::{Comparison, Form, Function, LONG, Node, Tree, Type, Value};

/// Polars takes twice as long to plan each further choice, and holds every branch's values at once.
const MOST_CHOICES: usize = 6;
const MOST_NODES: usize = 64;

/// The formula's value in each row, from those of its inputs. `None` if the batch must be computed by rows.
pub fn evaluate<'v, T>(
    tree: &Tree,
    rows: usize,
    input: impl Fn(usize, usize) -> Option<Value<'v>>,
    collect: impl FnOnce(&mut dyn Iterator<Item = Value>) -> T,
) -> Option<T> {
    let is_choice = |node: &Node| matches!(node.form, Form::Apply(Function::Case, _));
    if tree.root.count(&is_choice) > MOST_CHOICES || tree.root.count(&|_| true) > MOST_NODES {
        return None;
    }
    let columns = tree.inputs.iter().enumerate().map(|(index, read)| {
        Ok(column_of(read.read_as, (0..rows).map(|row| input(index, row)))?.with_name(format!("c{index}").into()))
    });
    let frame = DataFrame::new(rows, columns.collect::<PolarsResult<_>>().ok()?).ok()?;
    let frame = frame.lazy().without_optimizations().with_column(expression(&tree.root)?.alias("result"));
    let frame = frame.collect().ok()?;
    Some(collect(&mut values(frame.column("result").ok()?).ok()?))
}

fn data_type(of: Type) -> DataType {
    match of {
        Type::Text => DataType::String,
        Type::Truth => DataType::Boolean,
        Type::Number => DataType::Float64,
        Type::Date => DataType::Int32,
    }
}

fn by_rows() -> PolarsError {
    PolarsError::ComputeError("a step fails, or needs more digits than a double has".into())
}

fn is_ordinary(value: &Value) -> bool {
    !matches!(value, Value::Number(_) | Value::Long(_)) || value.number().abs() < LONG
}

/// `None` stands for a value that could not be had.
fn column_of<'v>(of: Type, values: impl Iterator<Item = Option<Value<'v>>>) -> PolarsResult<Column> {
    let mut is_whole = true;
    let values = values.map(|value| {
        let value = value.filter(is_ordinary);
        is_whole &= value.is_some();
        value.filter(|value| !matches!(value, Value::Empty))
    });
    let column = match of {
        Type::Number => with_gaps(values.map(|value| value.map_or(f64::NAN, |value| value.number())).collect()),
        Type::Date => values.map(|value| Some(value?.date().to_epoch_days())).collect::<Int32Chunked>().into_column(),
        Type::Truth => values.map(|value| value?.truth()).collect::<BooleanChunked>().into_column(),
        Type::Text => {
            let texts = values.map(|value| if let Some(Value::Text(text)) = value { Some(text) } else { None });
            texts.collect::<StringChunked>().into_column()
        }
    };
    if is_whole { Ok(column) } else { Err(by_rows()) }
}

/// NaN stands for an empty cell. Most columns have none, and are then taken as they are.
fn with_gaps(numbers: Vec<f64>) -> Column {
    if !numbers.iter().fold(false, |any, number| any | number.is_nan()) {
        return Float64Chunked::from_vec("".into(), numbers).into_column();
    }
    numbers.into_iter().map(|number| (!number.is_nan()).then_some(number)).collect::<Float64Chunked>().into_column()
}

fn values(column: &Column) -> PolarsResult<Box<dyn Iterator<Item = Value<'_>> + '_>> {
    fn filled<'v, T>(cell: Option<T>, value: impl Fn(T) -> Value<'v>) -> Value<'v> {
        cell.map_or(Value::Empty, value)
    }
    Ok(match column.dtype() {
        DataType::Float64 => Box::new(column.f64()?.iter().map(|cell| filled(cell, Value::Number))),
        DataType::Boolean => Box::new(column.bool()?.iter().map(|cell| filled(cell, Value::Truth))),
        DataType::Int32 => {
            Box::new(column.i32()?.iter().map(|cell| filled(cell.and_then(NaiveDate::from_epoch_days), Value::Date)))
        }
        _ => Box::new(column.str()?.iter().map(|cell| filled(cell, |text| Value::Text(text.into())))),
    })
}

fn expression(node: &Node) -> Option<Expr> {
    let of = data_type(node.of);
    let parts = node.children().iter().map(expression).collect::<Option<Vec<Expr>>>()?;
    let part = |index: usize| parts[index].clone();
    Some(match &node.form {
        Form::Input(index) => col(format!("c{index}")),
        Form::Literal(value) if !is_ordinary(value) => return None,
        Form::Literal(Value::Empty) => lit(NULL).cast(of),
        Form::Literal(Value::Text(text)) => lit(text.as_ref()),
        Form::Literal(Value::Truth(truth)) => lit(*truth),
        Form::Literal(Value::Date(date)) => lit(date.to_epoch_days()).cast(of),
        Form::Literal(number) => lit(number.number()).cast(of),
        Form::Apply(Function::MULTIPLY, _) => ordinary(part(0) * part(1)),
        // Polars would let the last bit of a number decide.
        Form::Apply(Function::Compare(comparison), compared) if compared[0].of != Type::Number => match comparison {
            Comparison::Equal => part(0).eq(part(1)),
            Comparison::Unequal => part(0).neq(part(1)),
            Comparison::Less => part(0).lt(part(1)),
            Comparison::AtMost => part(0).lt_eq(part(1)),
            Comparison::Greater => part(0).gt(part(1)),
            Comparison::AtLeast => part(0).gt_eq(part(1)),
        },
        Form::Apply(Function::And, _) => part(0).and(part(1)),
        Form::Apply(Function::Or, _) => part(0).or(part(1)),
        Form::Apply(Function::Not, _) => part(0).not(),
        Form::Apply(Function::IsEmpty, _) => part(0).is_null(),
        Form::Apply(Function::Coalesce, _) => coalesce(&parts),
        Form::Apply(Function::Case, _) if parts.len() == 3 => when(part(0)).then(part(1)).otherwise(part(2)),
        _ => own_function(node, &parts),
    })
}

/// Lets numbers through if none is too long for a double.
fn ordinary(numbers: Expr) -> Expr {
    let check = |column: Column| {
        let are_short =
            column.f64()?.downcast_iter().all(|chunk| chunk.values().iter().all(|number| number.abs() < LONG));
        if are_short { Ok(column) } else { Err(by_rows()) }
    };
    numbers.map(check, |_, field| Ok(field.clone()))
}

/// The node's own meaning, applied to columns that hold its arguments.
fn own_function(node: &Node, arguments: &[Expr]) -> Expr {
    let (of, mut step) = (node.of, node.clone());
    for (index, argument) in step.children_mut().iter_mut().enumerate() {
        argument.form = Form::Input(index);
    }
    let apply = move |columns: &mut [Column]| {
        if let Form::Apply(function, _) = step.form
            && let Some(numbers) = of_filled_numbers(function, columns)
        {
            return numbers;
        }

        let arguments =
            columns.iter().map(|column| Ok(values(column)?.collect())).collect::<PolarsResult<Vec<Vec<_>>>>()?;
        // A constant comes as a column of one row.
        let rows = arguments.iter().map(Vec::len).max().unwrap_or(0);
        let argument = |index: usize, row: usize| arguments[index].get(row).unwrap_or(&arguments[index][0]).borrowed();
        column_of(of, (0..rows).map(|row| step.value(&|index| Ok(argument(index, row))).ok()))
    };
    let field = move |_: &_, fields: &[Field]| Ok(Field::new(fields[0].name().clone(), data_type(of)));
    arguments[0].clone().map_many(apply, &arguments[1..], field)
}

/// The same for numbers, without making a value of each. `None` if an argument has an empty cell.
fn of_filled_numbers(function: Function, arguments: &[Column]) -> Option<PolarsResult<Column>> {
    let arguments: Vec<&[f64]> =
        arguments.iter().map(|column| column.f64().ok()?.cont_slice().ok()).collect::<Option<_>>()?;
    let rows = arguments.iter().map(|numbers| numbers.len()).max()?;
    let at = |numbers: &[f64], row: usize| *numbers.get(row).unwrap_or(&numbers[0]);
    let function = match function {
        Function::Number(function) => function,
        Function::Compare(test) => {
            let truths = (0..rows).map(|row| test.holds_for(at(arguments[0], row), at(arguments[1], row)));
            return Some(Ok(BooleanChunked::from_iter_values("".into(), truths).into_column()));
        }
        _ => return None,
    };
    let result = |row| function.of(at(arguments[0], row), arguments.get(1).map(|second| at(second, row)));
    let results: Vec<f64> = (0..rows).map(result).collect();
    let are_ordinary = results.iter().all(|number| number.abs() < LONG);
    Some(if are_ordinary { Ok(with_gaps(results)) } else { Err(by_rows()) })
}
