//! A column with a figure for each policy month, and the rows at which it is read.

use std::ops::{Deref, DerefMut, Range};
use std::rc::Rc;

use crate::number::{LANES, Number, keep_the_loop, wide};
use crate::transpose::{SIDE, from_lanes};

/// A list whose memory goes to the next one that is made, while it is still in the processor's cache.
#[derive(Debug)]
pub struct Rows<N> {
    /// It never gets shorter, so that a longer list need not clear it.
    figures: Vec<N>,
    rows: usize,
    give_back: fn(Vec<N>),
}

impl<N: Number> Rows<N> {
    pub fn of_zeros(rows: usize) -> Self {
        let mut zeros = Self::to_be_written(rows);
        zeros.fill(N::ZERO);
        zeros
    }

    /// With whatever figures its memory holds, for a caller that writes every row.
    pub fn to_be_written(rows: usize) -> Self {
        let mut figures = N::room(rows);
        figures.resize(figures.len().max(rows), N::ZERO);
        Self { figures, rows, give_back: N::give_back }
    }
}

impl<N> Drop for Rows<N> {
    fn drop(&mut self) {
        (self.give_back)(std::mem::take(&mut self.figures));
    }
}

impl<N> Deref for Rows<N> {
    type Target = [N];

    #[inline(always)]
    fn deref(&self) -> &[N] {
        &self.figures[..self.rows]
    }
}

impl<N> DerefMut for Rows<N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [N] {
        &mut self.figures[..self.rows]
    }
}

/// It is 0 outside the months that it holds. A clone shares its figures.
#[derive(Clone, Debug, Default)]
pub struct Monthly<N> {
    first: usize,
    figures: Option<Rc<Rows<N>>>,
}

/// A [`Monthly`] over a range of months, from each month's figure. Whatever the months change is named after them.
macro_rules! monthly {
    ($months:expr, |$month:ident| $figure:expr) => {
        $crate::monthly::monthly!($months, &mut (), |_kept, $month| $figure)
    };
    ($months:expr, $kept:expr, |$own:ident, $month:ident| $figure:expr) => {
        $crate::monthly::Monthly::of(
            $months,
            $kept,
            #[inline(always)]
            |$own, $month: usize| $figure,
        )
    };
}
pub(crate) use monthly;

impl<N> Monthly<N> {
    pub const NONE: Self = Self { first: 0, figures: None };
}

impl<N: Number> Monthly<N> {
    pub fn new(first: usize, figures: Rows<N>) -> Self {
        Self { first, figures: (!figures.is_empty()).then(|| Rc::new(figures)) }
    }

    /// The zeros at its end are left off, so that no walk reads them. `figure` may keep something in `kept`.
    #[inline(always)]
    pub fn of<K, F: Fn(&mut K, usize) -> N>(months: Range<usize>, kept: &mut K, figure: F) -> Self {
        let mut figures = Rows::to_be_written(months.len());
        wide!(N, {
            // Called through a pointer, it keeps the knowledge that its arguments do not overlap when it is inlined.
            let fill: fn(&mut [N], usize, &mut K, &F) = fill;
            fill(&mut figures, months.start, kept, &figure);
            while figures.last().is_some_and(|last: &N| last.is(N::ZERO).holds_in_all()) {
                figures.rows -= 1;
            }
        });
        Self::new(months.start, figures)
    }

    /// From each lane's own figures, and the month of its first.
    pub fn of_lanes(months: Range<usize>, lanes: &[(usize, &[f64])]) -> Self {
        // Each lane's list is followed for so many rows at once.
        const ROWS: usize = 4 * SIDE;
        let mut figures = Rows::<N>::to_be_written(months.len().next_multiple_of(ROWS));
        let mut padded = [[0.0; ROWS]; LANES];
        wide!(N, {
            for (rows, start) in figures.as_chunks_mut::<ROWS>().0.iter_mut().zip(months.clone().step_by(ROWS)) {
                let mut parts = [&[0.0; ROWS]; LANES];
                for ((part, padded), &(first, own)) in parts.iter_mut().zip(&mut padded).zip(&lanes[..N::LANES]) {
                    *part = window(own, start as isize - first as isize, padded);
                }
                for (square, rows) in rows.as_chunks_mut().0.iter_mut().enumerate() {
                    from_lanes(
                        rows,
                        #[inline(always)]
                        |lane| parts[lane].as_chunks().0[square],
                    );
                    keep_the_loop();
                }
            }
        });
        figures.rows = months.len();
        Self::new(months.start, figures)
    }

    pub fn months(&self) -> Range<usize> {
        self.first..self.first + self.view().rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.figures.is_none()
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, N> {
        View { first: self.first, rows: self.figures.as_ref().map_or(&[], |rows| rows) }
    }

    #[inline(always)]
    pub fn at<R: Row<N>>(&self, row: R) -> R::Figure {
        self.view().at(row)
    }
}

#[inline(always)]
fn fill<N, K, F: Fn(&mut K, usize) -> N>(rows: &mut [N], first: usize, kept: &mut K, figure: &F) {
    // An exit that cannot be foreseen does what `keep_the_loop` does, and still lets what is constant leave the loop.
    let never = std::hint::black_box(usize::MAX);
    for (row, month) in rows.iter_mut().zip(first..) {
        *row = figure(kept, month);
        if month.wrapping_mul(month) == never {
            break;
        }
    }
}

/// A list's figures from a place on, with 0 outside the list.
#[inline(always)]
fn window<'w, const LENGTH: usize>(list: &'w [f64], start: isize, padded: &'w mut [f64; LENGTH]) -> &'w [f64; LENGTH] {
    let list = list.get(start.max(0) as usize..).unwrap_or_default();
    if let Some(whole) = list.first_chunk().filter(|_| start >= 0) {
        return whole;
    }
    *padded = [0.0; LENGTH];
    let room = &mut padded[LENGTH.min((-start).max(0) as usize)..];
    let count = room.len().min(list.len());
    if count > 0 {
        room[..count].copy_from_slice(&list[..count]);
    }
    padded
}

/// A column, borrowed.
#[derive(Clone, Copy)]
pub struct View<'c, N> {
    first: usize,
    pub rows: &'c [N],
}

impl<'c, N: Number> View<'c, N> {
    #[inline(always)]
    fn row(self, month: usize) -> Option<&'c N> {
        self.rows.get(month.wrapping_sub(self.first))
    }

    #[inline(always)]
    pub fn at<R: Row<N>>(self, row: R) -> R::Figure {
        row.read(self).unwrap_or(R::Figure::ZERO)
    }
}

/// Where a column is read: at one month in every lane, which is a `usize`, at a [`LaneMonth`], or at [`OwnMonths`].
pub trait Row<N>: Copy {
    type Figure: Number;

    /// `None` stands for 0.
    fn read(self, column: View<N>) -> Option<Self::Figure>;
    /// The same lanes in other months.
    fn moved(self, to: impl Fn(usize) -> usize) -> Self;
    /// Its own lanes of a figure.
    fn part_of(self, lanes: &N) -> Self::Figure;

    #[inline(always)]
    fn next(self) -> Self {
        self.moved(|month| month + 1)
    }
}

/// A row whose lanes are all in one month.
pub trait OneMonth<N>: Row<N> {
    fn month(self) -> usize;
    fn part_of_mut(self, lanes: &mut N) -> &mut Self::Figure;
}

impl<N: Number> Row<N> for usize {
    type Figure = N;

    #[inline(always)]
    fn read(self, column: View<N>) -> Option<N> {
        column.row(self).copied()
    }

    #[inline(always)]
    fn moved(self, to: impl Fn(usize) -> usize) -> Self {
        to(self)
    }

    #[inline(always)]
    fn part_of(self, lanes: &N) -> N {
        *lanes
    }
}

impl<N: Number> OneMonth<N> for usize {
    #[inline(always)]
    fn month(self) -> usize {
        self
    }

    #[inline(always)]
    fn part_of_mut(self, lanes: &mut N) -> &mut N {
        lanes
    }
}

#[derive(Clone, Copy, Debug)]
pub struct LaneMonth {
    pub lane: usize,
    pub month: usize,
}

impl<N: Number> Row<N> for LaneMonth {
    type Figure = f64;

    #[inline(always)]
    fn read(self, column: View<N>) -> Option<f64> {
        Some(column.row(self.month)?.lane(self.lane))
    }

    #[inline(always)]
    fn moved(self, to: impl Fn(usize) -> usize) -> Self {
        Self { month: to(self.month), ..self }
    }

    #[inline(always)]
    fn part_of(self, lanes: &N) -> f64 {
        lanes.lane(self.lane)
    }
}

impl<N: Number> OneMonth<N> for LaneMonth {
    #[inline(always)]
    fn month(self) -> usize {
        self.month
    }

    #[inline(always)]
    fn part_of_mut(self, lanes: &mut N) -> &mut f64 {
        &mut lanes.lanes_mut()[self.lane]
    }
}

/// Each lane in a month of its own.
#[derive(Clone, Copy, Debug)]
pub struct OwnMonths([u32; LANES]);

impl OwnMonths {
    /// The lanes after the last are in month 0.
    pub fn of(months: impl Iterator<Item = usize>) -> Self {
        let mut own = [0; LANES];
        own.iter_mut().zip(months).for_each(|(own, month)| *own = month as u32);
        Self(own)
    }

    #[inline(always)]
    pub fn as_number<N: Number>(self) -> N {
        N::each(|lane| f64::from(self.0[lane] as i32))
    }
}

impl<N: Number> Row<N> for OwnMonths {
    type Figure = N;

    /// Kept apart from its callers, which would otherwise be slow to compile.
    #[inline(never)]
    fn read(self, column: View<N>) -> Option<N> {
        Some(wide!(N, N::each(|lane| column.row(self.0[lane] as usize).unwrap_or(&N::ZERO).lane(lane))))
    }

    #[inline(always)]
    fn moved(mut self, to: impl Fn(usize) -> usize) -> Self {
        self.0.iter_mut().for_each(|month| *month = to(*month as usize) as u32);
        self
    }

    #[inline(always)]
    fn part_of(self, lanes: &N) -> N {
        *lanes
    }
}
