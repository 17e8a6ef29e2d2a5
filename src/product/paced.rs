//! A figure that has only as many rows as it has values: one, one a year, or one a month.

use std::rc::Rc;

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
    rows: Rc<[N]>,
}

impl<N: Number> Paced<N> {
    pub fn new(pace: Pace, first_row: usize, rows: impl Iterator<Item = N>) -> Self {
        let rows: Rc<[N]> = rows.collect();
        Self { pace, first_row, rows: if rows.is_empty() { Rc::new([N::ZERO]) } else { rows } }
    }

    pub fn by_year(list: &[f64]) -> Self {
        Self::new(Pace::Yearly, 0, list.iter().take(crate::basis::mortality::YEARS).map(|&figure| N::all(figure)))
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
        let mut above: Option<(N, N)> = None;
        let result = |&row: &N| {
            let result = above.filter(|above| above.0 == row).map_or_else(|| function(row), |above| above.1);
            above = Some((row, result));
            result
        };
        Self::new(self.pace, self.first_row, self.rows.iter().map(result))
    }
}
