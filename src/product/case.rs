//! Some policies of one product, with all that a sheet of formulas can ask of them.

use std::borrow::Cow;

use super::bounds::Bounds;
use super::cells::{Cells, Fault};
use super::columns::Columns;
use super::fund::Market;
use super::paced::Pace;
use super::plan::Loan;
use super::policy::Policy;
use super::promises::Span;
use crate::number::Number;

/// A sheet of formulas that has been worked out.
pub trait Worked<N: Clone> {
    /// A figure's rows, counted from issue. One that is no number is not finite.
    fn results(&self, column: usize) -> (Pace, Cow<'_, [N]>);
}

/// A lane each.
#[derive(Clone, Copy)]
pub struct Case<'a, N> {
    pub loan: Loan,
    pub columns: &'a Columns,
    pub policies: &'a [&'a Policy],
    pub spans: &'a [Span],
    pub premium: N,
    /// Whether that is only a step towards the premium. It may be far off, so amounts may be negative, and surrenders
    /// play no part.
    pub is_trial: bool,
    /// Earlier months are neither laid out nor checked.
    pub starts: N,
    pub market: Option<&'a Market<N>>,
}

/// The first figure of a policy that is needed and is not sound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flaw {
    pub lane: usize,
    pub column: usize,
    pub month: usize,
    pub bounds: Bounds,
}

/// By column; nothing for one that is not a figure.
pub struct Plain<N>(Vec<(Pace, Vec<N>)>);

impl<N: Clone> Worked<N> for Plain<N> {
    fn results(&self, column: usize) -> (Pace, Cow<'_, [N]>) {
        (self.0[column].0, Cow::from(&self.0[column].1))
    }
}

impl<'a, N: Number> Case<'a, N> {
    pub fn cells(&self, lane: usize) -> Cells<'a> {
        let (premium, market) = (self.premium.lane(lane), self.market.map(|market| market.lane(lane)));
        Cells::new(self.columns, self.loan, self.policies[lane], self.spans[lane], premium, market)
    }

    /// The earliest of the starts.
    pub fn first_month(&self) -> usize {
        self.starts.earliest()
    }

    /// The share of a yearly amount that falls due in each month of a policy year.
    pub fn shares_due(&self) -> [N; 12] {
        std::array::from_fn(|month| N::each(|lane| self.policies[lane].frequency.shares_due()[month]))
    }

    pub fn each_span(&self, months: impl Fn(Span) -> usize) -> N {
        N::each(|lane| months(self.spans[lane]) as f64)
    }

    /// From the formulas' trees, a policy at a time.
    pub fn work_out_plainly(&self) -> Plain<N> {
        let (columns, rows) = (self.columns, self.each_span(|span| span.rows).latest());
        let room = |column: usize| match columns.changes_with_time(column) {
            true => (Pace::Monthly, vec![N::all(f64::NAN); rows]),
            false => (Pace::Once, vec![N::ZERO]),
        };
        let mut figures = vec![(Pace::Once, Vec::new()); columns.all.len()];
        columns.figures().for_each(|column| figures[column] = room(column));
        for lane in 0..N::LANES {
            let is_repeated = lane > 0 && std::ptr::eq(self.policies[lane], self.policies[lane - 1]);
            let cells = (!is_repeated).then(|| self.cells(lane));
            for (column, (_, results)) in figures.iter_mut().enumerate() {
                for (month, row) in results.iter_mut().enumerate().take(self.spans[lane].rows) {
                    let own = |cells: &Cells| cells.cell(column, month).map_or(f64::NAN, |value| value.number());
                    row.lanes_mut()[lane] = cells.as_ref().map_or_else(|| row.lane(lane - 1), own);
                }
            }
        }
        Plain(figures)
    }

    /// Only the tree knows why.
    pub fn fault(&self, Flaw { lane, column, month, bounds }: Flaw) -> Fault {
        self.cells(lane).why_unsound(column, month, bounds)
    }
}
