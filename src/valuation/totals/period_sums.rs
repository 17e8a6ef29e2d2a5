//! Exact sums of several figures by period, to which a policy adds whole columns.

use super::exact_sum::ExactSum;
use crate::number::keep_the_loop;

/// So many terms are added at once.
const AT_ONCE: usize = 8;

/// One figure's sums with their parts apart, which lets the compiler add to them with vector instructions.
#[derive(Clone, Default)]
struct Figure {
    high: Vec<f64>,
    low: Vec<f64>,
}

#[derive(Clone)]
pub struct PeriodSums {
    figures: Vec<Figure>,
    /// There are at least so many, even if the last hold only zeros.
    fewest_periods: usize,
}

impl PeriodSums {
    pub fn new(figures: usize) -> Self {
        Self { figures: vec![Figure::default(); figures], fewest_periods: 0 }
    }

    pub fn keep_at_least(&mut self, periods: usize) {
        self.fewest_periods = self.fewest_periods.max(periods);
    }

    /// Adds some terms to a figure, from period `first` on. Returns how many sums there are more than before.
    #[inline(always)]
    pub fn add(&mut self, figure: usize, first: usize, rows: &[f64]) -> usize {
        let (Figure { high, low }, end) = (&mut self.figures[figure], first + rows.len().next_multiple_of(AT_ONCE));
        let growth = end.saturating_sub(high.len());
        if growth > 0 {
            high.resize(end, 0.0);
            low.resize(end, 0.0);
        }
        let (whole, rest) = rows.as_chunks::<AT_ONCE>();
        let (high, low) = (high[first..end].as_chunks_mut().0, low[first..end].as_chunks_mut().0);
        for ((high, low), rows) in high.iter_mut().zip(&mut *low).zip(whole) {
            add_terms(high, low, |row| rows[row]);
            keep_the_loop();
        }
        if let (Some(high), Some(low)) = (high.get_mut(whole.len()), low.get_mut(whole.len())) {
            add_terms(high, low, |row| rest.get(row).copied().unwrap_or(0.0));
        }
        growth
    }

    /// By period, and then by figure, up to the last period to which anything was added.
    pub fn into_rows(self) -> Vec<ExactSum> {
        let used =
            |Figure { high, low }: &Figure| high.iter().zip(low).rposition(|(high, low)| *high != 0.0 || *low != 0.0);
        let periods =
            self.figures.iter().filter_map(used).fold(self.fewest_periods, |periods, last| periods.max(last + 1));
        let mut rows = vec![ExactSum::default(); periods * self.figures.len()];
        for (slot, Figure { high, low }) in self.figures.iter().enumerate() {
            for ((row, &high), &low) in rows.chunks_mut(self.figures.len()).zip(high).zip(low) {
                row[slot] = ExactSum::of_parts(high, low);
            }
        }
        rows
    }
}

#[inline(always)]
fn add_terms(high: &mut [f64; AT_ONCE], low: &mut [f64; AT_ONCE], term: impl Fn(usize) -> f64) {
    let (mut highs, mut lows) = (*high, *low);
    for place in 0..AT_ONCE {
        (highs[place], lows[place]) = ExactSum::of_parts(highs[place], lows[place]).plus(term(place)).parts();
    }
    (*high, *low) = (highs, lows);
}
