//! Adds each lane of a column to its own sums, from its own first period.

use super::period_sums::PeriodSums;
use crate::monthly::{LaneMonth, Monthly};
use crate::number::{LANES, Number, keep_the_loop, wide};
use crate::transpose::{SIDE, into_lanes};

/// Where a lane is added. Its months from the `earliest` up to that of the `first_period` all fall into that period.
pub struct Target {
    pub lane: usize,
    pub sums: usize,
    pub earliest: usize,
    pub first_period: usize,
}

/// So many rows stay in the nearest cache while each lane is added.
const ROWS: usize = 16 * SIDE;

/// Working space for some rows of a column. One square more keeps the lanes in different sets of the cache.
pub type ByLane = [[[f64; SIDE]; ROWS / SIDE + 1]; LANES];

/// Returns how many sums there are more than before.
pub fn add_column<N: Number>(
    sums: &mut [PeriodSums],
    figure: usize,
    column: &Monthly<N>,
    targets: &[Target],
    by_lane: &mut ByLane,
) -> usize {
    let (months, mut growth) = (column.months(), 0);
    for target in targets {
        for month in target.earliest..target.first_period {
            let early = column.at(LaneMonth { lane: target.lane, month });
            growth += if early == 0.0 { 0 } else { sums[target.sums].add(figure, 0, &[early]) };
        }
    }
    wide!(N, {
        for (index, rows) in column.view().rows.chunks(ROWS).enumerate() {
            let (start, (squares, rest)) = (months.start + index * ROWS, rows.as_chunks());
            let mut last = [N::ZERO; SIDE];
            last[..rest.len()].copy_from_slice(rest);
            for (place, square) in squares.iter().chain([&last]).take(rows.len().div_ceil(SIDE)).enumerate() {
                into_lanes(
                    square,
                    #[inline(always)]
                    |lane, figures| by_lane[lane][place] = figures,
                );
                keep_the_loop();
            }
            for target in targets {
                let own = &by_lane[target.lane].as_flattened()[..rows.len()];
                if let Some(own) = own.get(target.first_period.saturating_sub(start)..) {
                    growth += sums[target.sums].add(figure, start.saturating_sub(target.first_period), own);
                }
            }
        }
    });
    growth
}
