//! Builds result tables in the plain types that every dashboard reads.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{Array, ArrayRef, Date32Array, DictionaryArray, Float64Array, Int32Array, RecordBatch, StringArray};
use arrow_buffer::NullBuffer;
use arrow_schema::{Field, Schema};
use chrono::NaiveDate;

use crate::input::portfolio::field::Kind;

/// A table in the making. Whether a column may be empty is part of its type, and so never depends on the rows.
#[derive(Default)]
pub struct TableBuilder {
    fields: Vec<Field>,
    arrays: Vec<ArrayRef>,
}

impl TableBuilder {
    /// A name that is already there is left as it is: a group column may repeat a standard one.
    fn add(&mut self, name: &str, array: ArrayRef, may_be_empty: bool) -> &mut Self {
        if !self.has(name) {
            self.fields.push(Field::new(name, array.data_type().clone(), may_be_empty));
            self.arrays.push(array);
        }
        self
    }

    pub fn has(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.name() == name)
    }

    pub fn required(&mut self, name: &str, array: impl Array + 'static) -> &mut Self {
        self.add(name, Arc::new(array), false)
    }

    pub fn optional(&mut self, name: &str, array: impl Array + 'static) -> &mut Self {
        self.add(name, Arc::new(array), true)
    }

    pub fn doubles(&mut self, name: &str, values: Vec<f64>) -> &mut Self {
        self.required(name, Float64Array::from(values))
    }

    pub fn valuation_date(&mut self, date: Option<NaiveDate>, rows: usize) -> &mut Self {
        match date {
            Some(date) => self.required("valuation_date", Date32Array::from_value(date.to_epoch_days(), rows)),
            None => self.optional("valuation_date", Date32Array::new_null(rows)),
        }
    }

    /// Text that is never empty, as codes into `names`.
    pub fn coded(&mut self, name: &str, codes: Vec<i32>, names: &[impl AsRef<str>]) -> &mut Self {
        self.required(name, dictionary(codes.into(), names))
    }

    /// Labels in their own type. An empty label is an empty cell.
    pub fn labels(
        &mut self,
        name: &str,
        kind: Kind,
        codes: impl Iterator<Item = u32>,
        names: &[impl AsRef<str>],
    ) -> &mut Self {
        fn parsed<T: std::str::FromStr + Copy>(
            codes: impl Iterator<Item = u32>,
            names: &[impl AsRef<str>],
        ) -> impl Iterator<Item = Option<T>> {
            let values: Vec<Option<T>> = names.iter().map(|name| name.as_ref().parse().ok()).collect();
            codes.map(move |code| values[code as usize])
        }
        match kind {
            Kind::Integer => self.optional(name, parsed::<i32>(codes, names).collect::<Int32Array>()),
            Kind::Double => self.optional(name, parsed::<f64>(codes, names).collect::<Float64Array>()),
            Kind::Date => self.optional(name, dates(parsed(codes, names))),
            Kind::Text => {
                let keys: Vec<i32> = codes.map(|code| code as i32).collect();
                let is_named = |&key: &i32| !names[key as usize].as_ref().is_empty();
                let has_blank = names.iter().any(|name| name.as_ref().is_empty());
                let nulls = has_blank.then(|| keys.iter().map(is_named).collect::<NullBuffer>());
                self.optional(name, dictionary(Int32Array::new(keys.into(), nulls), names))
            }
        }
    }

    pub fn finish(self) -> RecordBatch {
        RecordBatch::try_new(Arc::new(Schema::new(self.fields)), self.arrays)
            .expect("every column has a value for every row")
    }
}

fn dictionary(keys: Int32Array, names: &[impl AsRef<str>]) -> DictionaryArray<Int32Type> {
    DictionaryArray::new(keys, Arc::new(StringArray::from_iter_values(names)))
}

pub fn dates(dates: impl Iterator<Item = Option<NaiveDate>>) -> Date32Array {
    dates.map(|date| date.map(|date| date.to_epoch_days())).collect()
}
