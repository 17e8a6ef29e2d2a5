//! A figure that has only as many rows as it has values: one, one a year, or one a month.

use std::rc::Rc;

use crate::monthly::Rows;
use crate::number::Number;

/// How often a figure changes, and so how many rows it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    #[default]
    Once,
    Yearly,
    Monthly,
}

impl Pace {
    #[inline(always)]
    pub fn row(self, month: usize) -> usize {
        match self {
            Self::Once => 0,
            Self::Yearly => month / 12,
            Self::Monthly => month,
        }
    }

    pub fn first_month(self, row: usize) -> usize {
        if self == Self::Yearly { 12 * row } else { row }
    }

    /// The month after a row's last.
    pub fn end(self, row: usize) -> usize {
        if self == Self::Once { i32::MAX as usize } else { self.first_month(row + 1) }
    }
}

/// It has at least one row. The first also stands for earlier months, and the last goes on.
#[derive(Clone, Debug)]
pub struct Paced<N> {
    pace: Pace,
    first_row: usize,
    rows: Rc<Rows<N>>,
}

impl<N: Number> Paced<N> {
    pub fn new(pace: Pace, first_row: usize, rows: Rows<N>) -> Self {
        Self { pace, first_row, rows: Rc::new(if rows.is_empty() { Rows::of_zeros(1) } else { rows }) }
    }

    pub fn by_year(list: &[f64]) -> Self {
        let mut rows = Rows::to_be_written(list.len().min(crate::basis::mortality::YEARS));
        rows.iter_mut().zip(list).for_each(|(row, &figure)| *row = N::all(figure));
        Self::new(Pace::Yearly, 0, rows)
    }

    #[inline(always)]
    pub fn at(&self, month: usize) -> N {
        self.rows[self.pace.row(month).saturating_sub(self.first_row).min(self.rows.len() - 1)]
    }

    pub fn is_nothing(&self) -> bool {
        self.rows.iter().all(|row| *row == N::ZERO)
    }

    /// A row that equals the one above shares its result.
    pub fn map(&self, function: impl Fn(N) -> N) -> Self {
        let mut results = Rows::to_be_written(self.rows.len());
        for (place, &row) in self.rows.iter().enumerate() {
            results[place] = if place > 0 && self.rows[place - 1] == row { results[place - 1] } else { function(row) };
        }
        Self::new(self.pace, self.first_row, results)
    }
}
